//! Eliminates a strongly connected component of instant states without subtraction (Grassmann, Taksar and Heyman,
//! doi:10.1287/opre.33.5.1107).

use std::collections::BTreeMap;

use hashbrown::HashMap;

use crate::control::Control;
use crate::markov::StateId;
use crate::number::Semifield;
use crate::reduce::error_terms;
use crate::source::{Error, Result};

/// A cycle through states with choices is left as it is if it has more policies than this.
const MAX_POLICIES: usize = 1024;

#[derive(Clone)]
pub struct Choice<N> {
    pub entries: Vec<(StateId, N)>,
    pub earned: N,
}

pub struct State<N> {
    pub id: StateId,
    pub choices: Vec<Choice<N>>,
}

pub struct Eliminated<N> {
    /// First those with choices, then the others, which lead to the former or out of the component.
    pub states: Vec<State<N>>,
    /// The roundings that the rows have met, added up.
    roundings: usize,
}

impl<N> Eliminated<N> {
    /// The relative error of each number, given that of the model's weights.
    pub fn error(&self, weight_error: f64) -> f64 {
        error_terms::eliminated_cycle(weight_error, self.states.len(), self.roundings)
    }
}

/// Afterwards no choice leads to its own state, or to a state of the component that has one choice.
///
/// Where that takes at most `max_entries` entries, no choice leads into the component at all.
pub fn eliminate<N: Semifield>(
    mut states: Vec<State<N>>,
    max_entries: usize,
    control: &Control,
) -> Result<Eliminated<N>> {
    states.sort_by_key(|state| state.choices.len() > 1);
    let mut roundings = eliminate_leading(&mut states, control)?;
    let without_choice = states.partition_point(|state| state.choices.len() == 1);
    let choosers = &mut states[without_choice..];
    if let Some(policies) = affordable_policies(choosers, max_entries) {
        roundings += choose_among_policies(choosers, policies, control)?;
    }
    states.rotate_left(without_choice);
    Ok(Eliminated { states, roundings })
}

/// The number of ways to pick one choice in each state, if there is a cycle to break and they are few.
fn affordable_policies<N>(states: &[State<N>], max_entries: usize) -> Option<usize> {
    let policies = states.iter().try_fold(1usize, |count, state| count.checked_mul(state.choices.len()))?;
    let entries: usize = states.iter().flat_map(|state| &state.choices).map(|choice| choice.entries.len()).sum();
    (states.len() > 1 && policies <= MAX_POLICIES && policies * states.len() * entries <= max_entries)
        .then_some(policies)
}

/// Gives each state one choice for each policy: where the policy leaves the component, and what it earns until then.
///
/// Whatever the states beyond are worth, some such policy is optimal, so no value changes. Returns the most roundings
/// that one policy has met.
fn choose_among_policies<N: Semifield>(states: &mut [State<N>], policies: usize, control: &Control) -> Result<usize> {
    let mut outcomes = vec![Vec::new(); states.len()];
    let mut most_roundings = 0;
    for policy in 0..policies {
        // The policy's number has one digit for each state.
        let mut digits = policy;
        let mut chain = Vec::new();
        for State { id, choices } in states.iter() {
            chain.push(State { id: *id, choices: vec![choices[digits % choices.len()].clone()] });
            digits /= choices.len();
        }
        most_roundings = most_roundings.max(eliminate_leading(&mut chain, control)?);
        outcomes.iter_mut().zip(chain).for_each(|(outcomes, state)| outcomes.extend(state.choices));
    }
    states.iter_mut().zip(outcomes).for_each(|(state, outcomes)| state.choices = outcomes);
    Ok(most_roundings)
}

/// Eliminates all self-loops, and the leading states that have one choice. Returns the roundings that it took.
fn eliminate_leading<N: Semifield>(states: &mut [State<N>], control: &Control) -> Result<usize> {
    let leading = states.iter().take_while(|state| state.choices.len() == 1).count();
    let ranks: HashMap<StateId, usize> = states[..leading].iter().map(|state| state.id).zip(0..).collect();
    let ranked = |state: StateId| (ranks.get(&state).copied().unwrap_or(usize::MAX), state);
    // Going forwards, each row loses the states before it. Going backwards, it loses the rest.
    let forwards = (0..leading).map(|index| (index, index));
    let backwards = (0..leading).rev().chain(leading..states.len()).map(|index| (index, leading));
    let mut roundings = 0;
    for (index, ranks_to_lose) in forwards.chain(backwards) {
        control.check()?;
        let mut choices = std::mem::take(&mut states[index].choices);
        for choice in &mut choices {
            let mut row: BTreeMap<_, N> = choice.entries.drain(..).map(|(to, weight)| (ranked(to), weight)).collect();
            while let Some(first) = row.first_entry().filter(|first| first.key().0 < ranks_to_lose) {
                let ((rank, _), weight) = first.remove_entry();
                let onward = &states[rank].choices[0];
                for (target, share) in &onward.entries {
                    let sum = row.entry(ranked(*target)).or_insert_with(N::zero);
                    *sum = sum.plus(&weight.times(share));
                }
                choice.earned = choice.earned.plus(&weight.times(&onward.earned));
                // Each number of the row has met a product and a sum.
                roundings += 2;
            }
            row.remove(&ranked(states[index].id));
            // Summing the exits, rather than subtracting the loop from 1, loses no digits.
            let leaving = row.values().fold(N::zero(), |sum, weight| sum.plus(weight));
            if leaving.is_zero() {
                return Err(Error::ill_defined("instant transitions can loop for ever, so that time never passes"));
            }
            roundings += row.len() + 1;
            choice.earned = choice.earned.over(&leaving);
            choice.entries = row.into_iter().map(|((_, target), weight)| (target, weight.over(&leaving))).collect();
        }
        states[index].choices = choices;
    }
    Ok(roundings)
}
