//! The ways in which a network can start.

use indexmap::IndexSet;

use crate::ir::{Command, Effect, Initial, Interpreter, Network, Value};
use crate::number::{Bounds, Rational, rational};
use crate::source::Error;

/// The most states in which time may begin. The diagram is evaluated for each.
const MAX_STARTS: usize = 4096;

/// One initial state, or the outcomes of a probabilistic initialisation.
pub enum Start {
    /// A position in [`Starts::states`].
    Certain(usize),
    /// Such positions, each with its probability.
    Drawn(Vec<(usize, Bounds)>),
}

pub struct Starts {
    /// The states in which time begins.
    pub states: IndexSet<Vec<Value>>,
    /// One for each initial state of the network.
    pub choices: Vec<Start>,
}

impl Starts {
    /// Takes the initialisation out of the network. None if it fails or has too many outcomes.
    pub fn take_from(network: &mut Network) -> Option<Self> {
        let mut initial = IndexSet::new();
        let mut add = |state| {
            initial.insert(state);
            if initial.len() > MAX_STARTS { Err(Error::limit("too many initial states")) } else { Ok(()) }
        };
        Interpreter::new(network, &[]).for_each_initial_state(&mut add).ok()?;
        let starts = match network.preliminary_start {
            true => Self::after_drawing(network, &initial)?,
            false => Self { choices: (0..initial.len()).map(Start::Certain).collect(), states: initial },
        };
        network.initial = Initial::default();
        network.preliminary_start = false;
        Some(starts)
    }

    /// Removes the one command that the preliminary states enable, and gives its outcomes.
    fn after_drawing(network: &mut Network, preliminary: &IndexSet<Vec<Value>>) -> Option<Self> {
        let mut interpreter = Interpreter::new(network, &[]);
        let is_enabled = |command: &&Command| interpreter.is_enabled(command, &preliminary[0]).is_ok_and(|it| it);
        let drawing = network.commands().find(is_enabled).filter(|it| outcome_count(&it.effect) <= MAX_STARTS)?.clone();
        let mut starts = Self { states: IndexSet::new(), choices: Vec::new() };
        for state in preliminary {
            let [only] = &interpreter.moves::<Rational>(state).ok()?[..] else { return None };
            // The widening covers a weight that stands for an irrational number.
            let outcomes = only.outcomes.iter().map(|outcome| {
                let (position, _) = starts.states.insert_full(outcome.successor(state));
                (position, rational::to_bounds(&outcome.weight).widened(0.0))
            });
            starts.choices.push(Start::Drawn(outcomes.collect()));
            (starts.states.len() <= MAX_STARTS).then_some(())?;
        }
        drop(interpreter);
        network.automata.iter_mut().for_each(|automaton| automaton.commands.retain(|command| *command != drawing));
        Some(starts)
    }
}

/// A uniform draw counts as one outcome, since its set is not known yet.
fn outcome_count(effect: &Effect) -> usize {
    match effect {
        Effect::Parallel(parts) => parts.iter().map(outcome_count).fold(1, usize::saturating_mul),
        Effect::Draw(_, branches) => branches.iter().map(|(_, it)| outcome_count(it)).fold(0, usize::saturating_add),
        _ => 1,
    }
}
