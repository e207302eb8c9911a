//! Liveness, bounds and safeness of a Petri net, from its reachable markings.

use serde_json::{Map, Value, json};

use crate::control::Control;
use crate::explore::StateSpace;
use crate::ir::Network;
use crate::markov::StateId;
use crate::source::Result;

/// What holds of a bounded net. Vanishing markings count like the others.
pub struct Behaviour {
    /// For each place, the most tokens that it ever holds.
    pub bounds: Vec<i64>,
    /// For each transition, a marking from which it can never fire again; none if it is live.
    pub dead_in: Vec<Option<StateId>>,
}

impl Behaviour {
    /// The space must have been explored with its branches.
    pub fn of(space: &StateSpace, control: &Control) -> Result<Self> {
        control.phase("finding bounds and liveness");
        let mut bounds = vec![0; space.network.variables.len()];
        for state in space.markov.states() {
            control.check()?;
            for (bound, tokens) in bounds.iter_mut().zip(space.valuation(state)) {
                *bound = tokens.as_scalar().expect("a place holds a number of tokens").max(*bound);
            }
        }
        Ok(Self { dead_in: dead_in(space, control)?, bounds })
    }

    /// The transitions that are not live, but for those that only keep the books.
    pub fn not_live<'a>(&'a self, net: &'a Network) -> impl Iterator<Item = (usize, StateId)> + 'a {
        let transitions = net.transitions.iter().flatten().map(|action| action.0 as usize);
        transitions.filter_map(|at| Some((at, self.dead_in[at]?)))
    }

    /// By their names in the JSON of `build`.
    pub fn facts(&self, net: &Network) -> Map<String, Value> {
        let not_live: Vec<&str> = self.not_live(net).map(|(at, _)| &*net.actions[at]).collect();
        let bounds =
            net.variables.iter().zip(&self.bounds).map(|(place, &bound)| (place.name.to_string(), json!(bound)));
        let facts = [
            ("live", json!(not_live.is_empty())),
            ("not_live", json!(not_live)),
            ("bounded", json!(true)),
            ("bounds", Value::Object(bounds.collect())),
            ("safe", json!(self.bounds.iter().all(|&bound| bound <= 1))),
        ];
        facts.into_iter().map(|(name, fact)| (name.to_owned(), fact)).collect()
    }
}

/// A transition is live if it fires somewhere in every bottom component.
fn dead_in(space: &StateSpace, control: &Control) -> Result<Vec<Option<StateId>>> {
    let transitions = space.network.actions.len();
    let mut dead_in = vec![None; transitions];
    let branches = space.branches.as_ref().expect("a net is explored with its branches");
    let bottoms = space.markov.bottom_components();
    let mut nearest_first: Vec<_> = bottoms.iter().map(|bottom| (bottom.iter().min().copied(), bottom)).collect();
    nearest_first.sort_unstable_by_key(|&(nearest, _)| nearest);
    let mut live: Vec<usize> = (0..transitions).collect();
    let mut last_fired_in = vec![None; transitions];
    for (nearest, bottom) in nearest_first {
        control.check()?;
        for choice in bottom.iter().flat_map(|&state| space.markov.choices(state)) {
            branches
                .actions
                .slice(branches.of(choice))
                .flatten()
                .for_each(|action| last_fired_in[action.0 as usize] = nearest);
        }
        live.extract_if(.., |at| last_fired_in[*at] != nearest).for_each(|at| dead_in[at] = nearest);
    }
    Ok(dead_in)
}
