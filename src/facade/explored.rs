//! A model's states and matrix, kept for many questions.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use sprs::CsMatI;

use super::{Model, Options, Property, job, run};
use crate::check::{CheckOptions, Outcome};
use crate::engine::{Exploration, ExploredModel, Summary, refuse_open};
use crate::explore::Request;
use crate::ir::RewardId;
use crate::lang::Setting;
use crate::markov::StateId;
use crate::source::Result;

/// All the states of a model, numbered from 0 in the order of a breadth-first search.
///
/// It uses no reduction, since it cannot know what will be asked. [`crate::check()`] is therefore the faster
/// for one large model with alike parts.
///
/// ```
/// use pebmc::{Answer, Language, Model, Options, Property};
///
/// let text = "dtmc module m x : [0..2]; [] x=0 -> 0.25:(x'=1) + 0.75:(x'=2); endmodule";
/// let explored = pebmc::explore(&Model::parse(text, Language::Prism)?, &Options::default())?;
/// assert_eq!(explored.matrix().get(0, 1), Some(&0.25));
/// assert_eq!(explored.state(1), [("x".to_owned(), "1".to_owned())]);
///
/// let outcomes = explored.check_each_state(&Property::parse("P>0 [F x=1]")?, &Options::default())?;
/// assert_eq!(outcomes[0].by_state(), [true, true, false].map(|holds| Some(Answer::Verdict(holds))));
/// # Ok::<(), pebmc::Error>(())
/// ```
#[derive(Clone)]
pub struct Explored {
    model: Model,
    setting: Setting,
    states: Arc<ExploredModel>,
    /// The solvers use a more compact form, so this is made only when it is asked for.
    matrix: Arc<OnceLock<CsMatI<f64, u32, usize>>>,
}

/// Explores all states and checks the invariants, once for any number of properties. Each constant may have only
/// one value.
pub fn explore(model: &Model, options: &Options) -> Result<Explored> {
    options.run(|control| {
        let setting = model.setting(options)?;
        let network = Arc::new(model.0.lower(&setting)?);
        refuse_open(&network.open_constants(&[]))?;
        let rewards = (0..network.rewards.len()).map(RewardId).filter(|&id| network.open_constants(&[id]).is_empty());
        let request = Request { rewards: rewards.collect(), branches: true, ..Request::default() };
        let states = ExploredModel::new(&network, &Exploration { request, ..Exploration::default() }, control)?;
        Ok(Explored { model: model.clone(), setting, states: Arc::new(states), matrix: Arc::default() })
    })
}

impl Explored {
    /// Like [`crate::check()`]. The constants that it was explored with stay set, and the options may add those
    /// that leave the states as they are, such as time bounds.
    pub fn check(&self, properties: &[Property], options: &Options) -> Result<Vec<Outcome>> {
        self.check_with(properties, options, options.for_check()?)
    }

    /// The same, with an answer for every state in [`Outcome::by_state`].
    pub fn check_each_state(&self, properties: &[Property], options: &Options) -> Result<Vec<Outcome>> {
        self.check_with(properties, options, CheckOptions { by_state: true, ..options.for_check()? })
    }

    fn check_with(&self, properties: &[Property], options: &Options, method: CheckOptions) -> Result<Vec<Outcome>> {
        options.run(|control| {
            let sweep = options.settings()?.completed_by(&self.setting);
            Ok(run(&job(&self.model, properties, sweep, method)?.on(self.states.clone()), control))
        })
    }

    /// Its kind and size.
    pub fn summary(&self) -> &Summary {
        &self.states.summary
    }

    /// The states in which the model may start.
    pub fn initial_states(&self) -> impl Iterator<Item = usize> {
        self.states.space.markov.initial.iter().map(|&state| state as usize)
    }

    /// A row for each choice and a column for each state. Without nondeterminism, row `i` is that of state `i`.
    ///
    /// In continuous time a state that is not instant has one row, of rates. All other rows hold probabilities.
    /// A deadlock has the weight 1 to itself.
    pub fn matrix(&self) -> &CsMatI<f64, u32, usize> {
        self.matrix.get_or_init(|| self.states.space.markov.matrix())
    }

    /// The rows of a state.
    ///
    /// # Panics
    /// Like the two methods below, if the matrix has no column with this number.
    pub fn choices(&self, state: usize) -> Range<usize> {
        self.states.space.markov.choices(self.id(state))
    }

    /// Whether no time passes in a state.
    pub fn is_instant(&self, state: usize) -> bool {
        self.states.space.markov.is_instant(self.id(state))
    }

    /// Each variable's name and value in a state.
    pub fn state(&self, state: usize) -> Vec<(String, String)> {
        self.states.network().show_state(&self.states.space.valuation(self.id(state)))
    }

    fn id(&self, state: usize) -> StateId {
        assert!(state < self.states.space.markov.state_count(), "there is no state {state}");
        state as StateId
    }
}

impl fmt::Debug for Explored {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Explored").field("model", &self.model).field("summary", self.summary()).finish()
    }
}
