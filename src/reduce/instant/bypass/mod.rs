//! Drops the instant states that a property cannot see from a model in continuous time.
//!
//! An instant state is *bypassed* if the property does not depend on the visit and all its choices
//! come to the same: whatever led to it then leads to where it leads, and earns what it earns.
//! Working backwards from the states that take time, every order of independent actions turns out
//! to be the same choice, so only real choices are left.

mod decide;
mod distribution;
#[cfg(test)]
mod tests;
mod view;

use decide::Bypasses;
pub use view::View;

use crate::control::Control;
use crate::ir::Time;
use crate::markov::{Markov, MarkovBuilder, Rewards, StateId, StateSet};
use crate::number::Scalar;
use crate::source::Result;

/// A model that has the same answers under one [`View`].
pub struct Bypassed<N> {
    pub markov: Markov<N>,
    pub rewards: Rewards<N>,
    /// The state that stands for each of those that were asked about.
    pub states: Vec<StateId>,
    /// For each state, one of the original model that it stands for.
    pub origins: Vec<StateId>,
}

impl<N> Bypassed<N> {
    /// A set that the view can see, in the new numbering.
    pub fn translate(&self, set: &StateSet) -> StateSet {
        self.origins.iter().map(|&origin| set[origin as usize]).collect()
    }
}

/// When a model is built without its instant states.
#[derive(Clone, Copy, PartialEq)]
pub enum Removal {
    Always,
    /// Not if choices are left in any case, and most states too.
    WhereSolversGain,
}

/// The part of the model that `states` reach, without the instant states that make no difference.
///
/// None if time is discrete, no state is instant, rounding errors could not be bounded, or `removal` says so.
pub fn remove_instant_states<N: Scalar>(
    markov: &Markov<N>,
    rewards: &Rewards<N>,
    view: View,
    states: &[StateId],
    removal: Removal,
    control: &Control,
) -> Result<Option<Bypassed<N>>> {
    let Rewards { per_time, per_choice, .. } = rewards;
    let may_cancel = per_choice.iter().any(|amount| amount.as_double().is_some_and(|amount| amount < 0.0));
    if markov.time() == Time::Discrete || !markov.has_instant_states() || may_cancel {
        return Ok(None);
    }
    control.phase("removing instant states");
    let bypasses = Bypasses::find(markov, rewards, view, states, control)?;
    if removal == Removal::WhereSolversGain && !bypasses.are_worthwhile() {
        return Ok(None);
    }
    let mut numbering = Renumbering { numbers: vec![Renumbering::UNSEEN; markov.state_count()], origins: Vec::new() };
    let states: Vec<StateId> = states.iter().map(|&state| numbering.number(bypasses.stand_in(state))).collect();
    let initial = (0..numbering.origins.len() as StateId).collect();

    let mut builder = MarkovBuilder::new(Time::Continuous);
    let mut earned = Vec::new();
    let mut error = markov.weight_error;
    let mut next = 0;
    while let Some(&origin) = numbering.origins.get(next) {
        let choices = bypasses.remaining_choices(origin);
        for choice in &choices {
            error = error.max(choice.error);
            builder.add_choice(choice.entries.iter().map(|(to, weight)| (numbering.number(*to), weight.clone())));
            earned.push(choice.earned.clone());
        }
        if choices.is_empty() {
            earned.push(N::zero());
        }
        builder.end_state(markov.is_instant(origin));
        next += 1;
        control.check()?;
    }
    if !error.is_finite() {
        return Ok(None);
    }
    let origins = numbering.origins;
    let per_time = origins.iter().filter_map(|&origin| per_time.get(origin as usize).cloned()).collect();
    let per_choice = if per_choice.is_empty() { Vec::new() } else { earned };
    let rewards = Rewards { per_time, per_choice, error: rewards.error.max(error) };
    Ok(Some(Bypassed { markov: builder.finish(initial, error)?, rewards, states, origins }))
}

/// New numbers, in the order in which states are met.
struct Renumbering {
    numbers: Vec<StateId>,
    origins: Vec<StateId>,
}

impl Renumbering {
    const UNSEEN: StateId = StateId::MAX;

    fn number(&mut self, origin: StateId) -> StateId {
        let number = &mut self.numbers[origin as usize];
        if *number == Self::UNSEEN {
            *number = self.origins.len() as StateId;
            self.origins.push(origin);
        }
        *number
    }
}
