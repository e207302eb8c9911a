//! Gives decision diagrams their turns beside the full search, until they have lumped the model.

use std::cell::LazyCell;
use std::sync::Arc;

use crate::control::Control;
use crate::engine::{Explorable, Exploration, ExploredModel, Reduction};
use crate::explore::{Halt, Lumper, Request};
use crate::ir::{Network, Symmetry};
use crate::logic::query::subformulas;
use crate::logic::{FilterKind, Formula};

/// The steps on diagrams that are always allowed, for each state that the full search has stored.
const FREE_STEPS: f64 = 0.25;
/// The same once that search has hit a limit, so that there is nothing to hold up.
const STEPS_AT_A_LIMIT: f64 = 1.0;
/// The most steps for each stored state, however large the model is.
const MAX_STEPS: f64 = 32.0;
/// The same if partial exploration has closed in, and so should soon have its next turn.
const MAX_STEPS_BESIDE_PARTIAL: f64 = 4.0;
/// The steps for each state that the full search will need grow in proportion to those states, since that search
/// becomes ever less likely to end in time and memory. With this many they are one.
const STATES_WORTH_A_STEP_EACH: f64 = 64e6;

/// How many steps on diagrams a turn may have spent, together with the earlier ones. A step takes about a quarter of
/// the time in which the full search stores a state.
#[derive(Clone, Copy)]
pub struct Budget {
    least: f64,
    most: f64,
}

impl Budget {
    /// `stored` must not depend on the threads, or else the output would.
    pub fn new(stored: usize, is_at_limit: bool, has_partial_closed_in: bool) -> Self {
        let [least, most] = match (is_at_limit, has_partial_closed_in) {
            (true, _) => [STEPS_AT_A_LIMIT, MAX_STEPS],
            (false, true) => [FREE_STEPS, MAX_STEPS_BESIDE_PARTIAL],
            (false, false) => [FREE_STEPS, MAX_STEPS],
        };
        Self { least: least * stored as f64, most: most * stored as f64 }
    }

    /// The diagrams count the states long before they have lumped them, and so tell how many the full search needs.
    fn steps(self, needed: f64) -> u64 {
        (needed * needed / STATES_WORTH_A_STEP_EACH).clamp(self.least, self.most) as u64
    }
}

pub struct Diagrams<'a> {
    network: &'a Arc<Network>,
    exploration: Exploration,
    /// Whether a formula depends on how many states count as initial.
    counts_states: bool,
    lumper: Option<Lumper>,
    is_finished: bool,
}

impl<'a> Diagrams<'a> {
    /// None unless the request names all that the formulas ask of states, and the model may be finite.
    pub fn new(
        Explorable { network, exploration }: &'a Explorable,
        formulas: &[&Formula],
        mentions_op: bool,
    ) -> Option<Self> {
        // A state with its dead variables reset may be unreachable, and so in no block.
        let mut request = Request { dead: None, ..exploration.request.clone() };
        // The warnings about `OP` test it on its own.
        request.distinguished.as_mut()?.extend(network.label("OP").filter(|_| mentions_op).cloned());
        let counts_states = formulas.iter().flat_map(|formula| subformulas(formula)).any(counts_states);
        let exploration = Exploration { request, ..exploration.clone() };
        network.growth.is_none().then_some(Self {
            network,
            exploration,
            counts_states,
            lumper: None,
            is_finished: false,
        })
    }

    /// Goes on where the last turn paused. The quotient is given once at most.
    pub fn turn(&mut self, budget: Budget, control: &Control) -> Option<ExploredModel> {
        if self.is_finished {
            return None;
        }
        control.phase("lumping on decision diagrams");
        let quotient = self.quotient(budget, control);
        let steps = self.lumper.as_ref().map_or(0, Lumper::steps);
        if !matches!(quotient, Err(Halt::OutOfWork)) {
            (self.lumper, self.is_finished) = (None, true);
        }
        match &quotient {
            Ok(_) => control.remark(&format!("decision diagrams took {steps} steps")),
            Err(halt) => {
                control.remark(&format!("no decision diagrams after {steps} steps: {}", halt.reason()));
                control.phase("exploring");
            }
        }
        // A hidden start may lead to several states that count as initial, and a block may hold any number of them.
        let has_hidden_start =
            |model: &ExploredModel| model.space.markov.initial.iter().any(|&state| model.hidden[state as usize]);
        quotient.ok().filter(|model| !(self.counts_states && has_hidden_start(model)))
    }

    fn quotient(&mut self, budget: Budget, control: &Control) -> Result<ExploredModel, Halt> {
        let (network, request) = (self.network, &self.exploration.request);
        let largest_orbit = LazyCell::new(|| largest_orbit(network, request));
        let allowance = |states: f64| {
            let is_large = budget.steps(states) > budget.steps(0.0);
            budget.steps(if is_large { states.min(f64::MAX) / *largest_orbit } else { 0.0 })
        };
        let lumper = match &mut self.lumper {
            Some(lumper) => lumper,
            none => none.insert(Lumper::new(network, request, &allowance, control)?),
        };
        let blocks = lumper.lump(&allowance)?;
        let mut model = ExploredModel::of_blocks(network, self.exploration.clone(), blocks, &control.quiet())
            .map_err(|_| Halt::Stopped)?;
        model.summary.reductions.push(Reduction::by_diagrams(lumper.state_count()));
        Ok(model)
    }
}

/// The most states for which the full search stores only one.
fn largest_orbit(network: &Network, request: &Request) -> f64 {
    let atoms = request.distinguished.as_deref().unwrap_or_default();
    let symmetry = Symmetry::find(network, atoms, &request.rewards, request.branches);
    let classes = symmetry.sorts.iter().flat_map(|sort| symmetry.class_sizes(sort));
    classes.flat_map(|size| 1..=size).map(|factor| factor as f64).product()
}

fn counts_states(formula: &Formula) -> bool {
    use FilterKind::{Exists, ForAll, Max, Min, Range};
    matches!(formula, Formula::Filter(kind, ..) if !matches!(kind, Min | Max | Range | ForAll | Exists))
}
