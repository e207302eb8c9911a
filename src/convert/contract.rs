//! Leaves out the states that take no time, where no property can tell.

use super::properties::Asked;
use crate::control::Control;
use crate::explore::StateSpace;
use crate::ir::{Time, Type};
use crate::logic::Formula;
use crate::logic::query;
use crate::markov::{Kind, Markov, MarkovBuilder, Rewards, StateId, StateSet};
use crate::reduce::{Removal, View, remove_instant_states};
use crate::source::Result;

/// The states that are listed, with the explored state that each stands for.
pub struct Remaining {
    pub markov: Markov,
    pub rewards: Vec<Rewards>,
    pub origins: Vec<StateId>,
}

/// Whether the instant states show `OP` and the properties nothing that the others do not.
pub fn may_contract(space: &StateSpace, asked: &[Asked], control: &Control) -> Result<bool> {
    if !space.network.instant_states_visible || !space.markov.has_instant_states() {
        return Ok(space.markov.has_instant_states());
    }
    let mut conditions: Vec<_> = space.network.label("OP").into_iter().collect();
    for part in asked.iter().flat_map(|each| &each.formula).flat_map(query::subformulas) {
        let mut inner = query::children(part).into_iter().flat_map(query::subformulas);
        match part {
            Formula::Atom(expr) if *expr.ty() == Type::Bool => conditions.push(expr),
            Formula::Filter(..) | Formula::Ctl(..) => return Ok(false),
            _ if query::is_operator(part)
                && inner.any(|each| !matches!(each, Formula::Atom(_) | Formula::Apply(..))) =>
            {
                return Ok(false);
            }
            _ => {}
        }
    }
    let sets = conditions.into_iter().map(|holds| space.satisfying(holds, control)).collect::<Result<Vec<_>>>()?;
    only_stutters(&space.markov, &sets, control)
}

/// Whether each run of instant states looks first like the state before it, and then like the one after.
fn only_stutters(markov: &Markov, sets: &[StateSet], control: &Control) -> Result<bool> {
    let alike = |one: StateId, other: StateId| sets.iter().all(|set| set[one as usize] == set[other as usize]);
    let mut will_change = markov.no_states();
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        control.check()?;
        for state in markov.states().rev().filter(|&state| markov.is_instant(state)) {
            if markov.successors(state).iter().any(|&next| will_change[next as usize] || !alike(state, next)) {
                has_grown |= !will_change.replace(state as usize, true);
            }
        }
    }
    let repeats =
        |state| markov.successors(state).iter().all(|&next| !will_change[next as usize] || alike(state, next));
    Ok(markov.states().all(repeats) && markov.initial.iter().all(|&state| !will_change[state as usize]))
}

fn retimed(markov: &Markov, time: Time) -> Result<Markov> {
    let mut builder = MarkovBuilder::new(time);
    for state in markov.states() {
        markov
            .choices(state)
            .for_each(|choice| builder.add_choice(markov.row(choice).entries().map(|(to, weight)| (to, *weight))));
        builder.end_state(markov.is_instant(state));
    }
    builder.finish(markov.initial.clone(), markov.weight_error)
}

/// The model without its instant states, if only those that start it or hold a choice are left.
///
/// The ticks of a DTMC are treated as delays whose rates sum to 1, which no removal changes.
pub fn contract(space: &StateSpace, control: &Control) -> Result<Option<Remaining>> {
    let time = space.markov.time();
    if space.markov.kind() == Kind::Mdp {
        return Ok(None);
    }
    let markov = retimed(&space.markov, Time::Continuous)?;
    let without =
        |rewards| remove_instant_states(&markov, rewards, View::Sojourns, &markov.initial, Removal::Always, control);
    let nothing = Rewards { per_time: Vec::new(), per_choice: Vec::new(), error: 0.0 };
    let Some(plain) = without(&nothing)? else { return Ok(None) };
    let mut rewards = Vec::new();
    for each in &space.rewards {
        match without(each)? {
            Some(paid)
                if paid.origins == plain.origins && paid.markov.choice_count() == plain.markov.choice_count() =>
            {
                rewards.push(paid.rewards)
            }
            _ => return Ok(None),
        }
    }
    Ok(Some(Remaining { markov: retimed(&plain.markov, time)?, rewards, origins: plain.origins }))
}
