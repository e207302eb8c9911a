//! The minimal deterministic automaton of an intSPDL programme.
//!
//! A letter is an action together with the truth values that the tests have in the state that it
//! leaves. Only the valuations that a model has are letters, never all combinations.

mod dot;
mod nondeterministic;

use hashbrown::HashMap;

use self::nondeterministic::{Nondeterministic, START};
use super::{Programme, Quotient, Refinable};
use crate::control::Control;
use crate::ir::ActionId;
use crate::source::{Error, Result};

/// The most states before minimisation.
const MAX_STATES: usize = 100_000;
/// The most states times valuations times classes of actions.
const MAX_ENTRIES: usize = 50_000_000;
/// Stands in place of the class of an action that the programme does not see.
const OVERLOOKED: u32 = u32::MAX;

/// A truth value for each of [`Programme::tests`].
pub type Valuation = Vec<bool>;

/// States are numbered from [`Automaton::START`]. Valuations are named by their positions.
#[derive(Debug)]
pub struct Automaton {
    valuations: Vec<Valuation>,
    class_of: Vec<u32>,
    class_count: usize,
    /// The class of the actions that no step takes.
    unmentioned: Option<u32>,
    /// Whether it accepts, for each state and each valuation of the tests.
    accepts: Vec<bool>,
    /// The next state, for each state, valuation of the tests and class of actions.
    targets: Vec<u32>,
    /// The state from which nothing is accepted.
    dead: Option<u32>,
}

impl Automaton {
    pub const START: u32 = 0;

    /// There must be at least one valuation.
    pub fn new(
        programme: &Programme,
        action_count: usize,
        valuations: Vec<Valuation>,
        control: &Control,
    ) -> Result<Self> {
        Self::by_subsets(Nondeterministic::new(programme, action_count), valuations, control)?.minimised(control)
    }

    /// Lets those of the actions that no step mentions leave the programme where it is.
    pub fn overlooking(mut self, actions: impl IntoIterator<Item = ActionId>) -> Self {
        for action in actions {
            let class = &mut self.class_of[action.0 as usize];
            if Some(*class) == self.unmentioned {
                *class = OVERLOOKED;
            }
        }
        self
    }

    pub fn state_count(&self) -> usize {
        self.accepts.len() / self.valuations.len()
    }

    /// Whether the programme may end here, if the tests have this valuation.
    #[inline]
    pub fn accepts(&self, state: u32, valuation: u32) -> bool {
        self.accepts[self.row(state, valuation)]
    }

    /// A move without an action leaves the programme where it is.
    #[inline]
    pub fn next(&self, state: u32, valuation: u32, action: Option<ActionId>) -> u32 {
        match action.map_or(OVERLOOKED, |action| self.class_of[action.0 as usize]) {
            OVERLOOKED => state,
            class => self.targets[self.row(state, valuation) * self.class_count + class as usize],
        }
    }

    #[inline]
    pub fn is_dead(&self, state: u32) -> bool {
        self.dead == Some(state)
    }

    #[inline]
    fn row(&self, state: u32, valuation: u32) -> usize {
        state as usize * self.valuations.len() + valuation as usize
    }

    fn all_accepts(&self, state: u32) -> &[bool] {
        &self.accepts[self.row(state, 0)..self.row(state + 1, 0)]
    }

    fn all_targets(&self, state: u32) -> &[u32] {
        &self.targets[self.row(state, 0) * self.class_count..self.row(state + 1, 0) * self.class_count]
    }

    fn by_subsets(source: Nondeterministic, valuations: Vec<Valuation>, control: &Control) -> Result<Self> {
        let (mut subsets, mut numbers) = (vec![vec![START]], HashMap::<_, _>::from([(vec![START], Self::START)]));
        let (mut accepts, mut targets) = (Vec::new(), Vec::new());
        let entries_each = valuations.len() * source.class_count.max(1);
        let (mut next, mut nodes_held) = (0, 0);
        while let Some(subset) = subsets.get_mut(next).map(std::mem::take) {
            for valuation in &valuations {
                if subsets.len() > MAX_STATES || subsets.len() * entries_each + nodes_held > MAX_ENTRIES {
                    return Err(too_large());
                }
                control.check()?;
                let outlook = source.outlook(&subset, valuation);
                accepts.push(outlook.accepts);
                targets.extend(outlook.targets.into_iter().map(|nodes| {
                    *numbers.entry(nodes).or_insert_with_key(|nodes| {
                        nodes_held += nodes.len();
                        subsets.push(nodes.clone());
                        subsets.len() as u32 - 1
                    })
                }));
            }
            next += 1;
        }
        Ok(Self {
            valuations,
            unmentioned: source.unmentioned,
            class_of: source.class_of,
            class_count: source.class_count,
            accepts,
            targets,
            dead: None,
        })
    }

    fn minimised(self, control: &Control) -> Result<Self> {
        let mut sources = vec![Vec::new(); self.state_count()];
        for state in 0..self.state_count() as u32 {
            for &target in self.all_targets(state) {
                if sources[target as usize].last() != Some(&state) {
                    sources[target as usize].push(state);
                }
            }
        }
        let Quotient { block_of, first_states } =
            Quotient::new(&Backwards(&self, sources), self.state_count(), control)?;
        let accepts = first_states.iter().flat_map(|&state| self.all_accepts(state)).copied().collect();
        let targets = first_states.iter().flat_map(|&state| self.all_targets(state));
        let minimal = Self { accepts, targets: targets.map(|&target| block_of[target as usize]).collect(), ..self };
        let is_dead = |&state: &u32| {
            !minimal.all_accepts(state).contains(&true)
                && minimal.all_targets(state).iter().all(|&target| target == state)
        };
        Ok(Self { dead: (0..first_states.len() as u32).find(is_dead), ..minimal })
    }
}

fn too_large() -> Error {
    Error::limit(format!("the programme's automaton has more than {MAX_STATES} states or {MAX_ENTRIES} entries"))
        .with_hint("what follows a `*` and overlaps with it must be remembered, as in any*; a; any; any; any")
}

/// An automaton with the sources of the transitions into each state.
struct Backwards<'a>(&'a Automaton, Vec<Vec<u32>>);

impl<'a> Refinable for Backwards<'a> {
    type Signature = (&'a [bool], Vec<u32>);

    fn signature(&self, state: u32, blocks: &[u32]) -> Self::Signature {
        (self.0.all_accepts(state), self.0.all_targets(state).iter().map(|&target| blocks[target as usize]).collect())
    }

    fn predecessors(&self, state: u32) -> impl Iterator<Item = u32> {
        self.1[state as usize].iter().copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;
    use crate::logic::Formula;
    use crate::logic::Programme::{Choice, Sequence};

    fn step(actions: &[u32]) -> Programme {
        Programme::Step(actions.iter().copied().map(ActionId).collect())
    }

    fn repeat(body: Programme) -> Programme {
        Programme::Repeat(Box::new(body))
    }

    fn automaton(programme: &Programme, valuations: Vec<Valuation>) -> Result<Automaton> {
        Automaton::new(programme, 2, valuations, &Control::default())
    }

    /// The words whose letter `distance` before the last is action 0, which need 2^(distance + 1) states.
    fn looking_back(distance: usize) -> Programme {
        Sequence([vec![repeat(step(&[0, 1])), step(&[0])], vec![step(&[0, 1]); distance]].concat())
    }

    #[test]
    fn automata_have_as_many_states_as_their_languages_need() {
        let states = |programme| automaton(&programme, vec![Vec::new()]).unwrap().state_count();
        assert_eq!(states(repeat(Sequence(vec![repeat(step(&[0])), repeat(step(&[1]))]))), 1);
        assert_eq!(states(looking_back(4)), 32);
        assert_eq!(states(Sequence(vec![step(&[0]); 5000])), 5002);
    }

    #[test]
    fn an_exploding_automaton_is_refused() {
        assert_eq!(automaton(&looking_back(40), vec![Vec::new()]).unwrap_err().kind(), ErrorKind::Limit);
    }

    #[test]
    fn only_the_valuations_that_occur_are_looked_at() {
        let guarded = |at: u32| Sequence(vec![Programme::Test(Formula::Initial), step(&[at % 2])]);
        let one_hot = (0..60).map(|at| (0..60).map(|test| test == at).collect()).collect();
        let automaton = automaton(&Choice((0..60).map(guarded).collect()), one_hot).unwrap();
        let after = |valuation| automaton.next(Automaton::START, valuation, Some(ActionId(1)));
        assert!(automaton.accepts(after(7), 0) && automaton.is_dead(after(8)));
        assert_eq!(automaton.state_count(), 3);
    }
}
