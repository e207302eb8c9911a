//! A most probable path to a goal.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hashbrown::HashMap;

use super::explored::ExploredModel;
use super::question::{Monitor, Question, Reader};
use crate::control::Control;
use crate::explore::StateSpace;
use crate::ir::Time;
use crate::markov::{Markov, StateId, StateSet};
use crate::number::rational;
use crate::reduce::Acceptance;
use crate::solve::timed::Period;
use crate::source::{Result, Trace};

/// The first and the last tick at which the goal counts.
#[derive(Clone, Copy, PartialEq)]
pub struct Ticks {
    pub first: u64,
    pub last: u64,
}

impl Ticks {
    pub const ANY: Self = Self { first: 0, last: u64::MAX };

    /// In continuous time a path fits any period but the one that allows no delay at all.
    pub fn of(period: &Period, time: Time) -> Self {
        let tick = |time| rational::to_i64(time).map_or(u64::MAX, i64::unsigned_abs);
        match (time, &period.to) {
            (Time::Discrete, to) => Self { first: tick(&period.from), last: to.as_ref().map_or(u64::MAX, tick) },
            (Time::Continuous, Some(to)) if to.is_zero() => Self { first: 0, last: 0 },
            (Time::Continuous, _) => Self::ANY,
        }
    }

    /// Whether the path ends within these ticks.
    pub fn admit(self, path: &[StateId], markov: &Markov) -> bool {
        let duration = path.iter().rev().skip(1).filter(|&&state| !markov.is_instant(state)).count();
        (self.first..=self.last).contains(&(duration as u64))
    }
}

/// A most probable run from the question's states that its monitor accepts.
pub fn most_probable_trace(
    space: &StateSpace,
    question: &Question,
    monitor: &Monitor,
    ticks: Ticks,
    control: &Control,
) -> Result<Option<Trace>> {
    let Reader::Programme(automaton) = &monitor.reader else { unreachable!("an LTL formula has a lasso") };
    let (factors, starts) = (monitor.factors(automaton, space, question)?, question.scope.states);
    let product = factors.product(starts, control)?;
    let Some(path) = most_probable_path(&product.markov, &product.stay, &product.goal, ticks, control)? else {
        return Ok(None);
    };
    let position = product.markov.initial.iter().position(|&state| state == path[0]);
    let start = starts[position.expect("the path begins in an initial state")];
    let trace = space.trace_onwards(&[start], &factors.moves_along(&product, start, &path));
    Ok(Some(trace))
}

/// A path whose steps after `repeats_after` repeat for ever. Without that, any continuation will do.
pub struct Lasso {
    pub trace: Trace,
    pub repeats_after: Option<usize>,
}

/// A most probable way from an initial state to where an LTL monitor is sure to accept, and a loop
/// there. Only if there is none is a path of probability 0 sought.
pub fn most_probable_lasso(model: &ExploredModel, monitor: &Monitor, control: &Control) -> Result<Option<Lasso>> {
    let factors = monitor.ltl_factors(model).expect("the monitor is that of an LTL formula");
    let starts = &model.space.markov.initial;
    for acceptance in [Acceptance::AlmostSure, Acceptance::SomePath] {
        let whole = factors.product(starts, acceptance, control)?;
        let product = &whole.product;
        let Some(path) = most_probable_path(&product.markov, &product.stay, &product.goal, Ticks::ANY, control)? else {
            continue;
        };
        let position = product.markov.initial.iter().position(|&state| state == path[0]);
        let mut states = factors.states_along(product, starts[position.expect("the path begins at a start")], &path);
        let (rest, again) =
            whole.jumps.get(&path[path.len() - 1]).map_or((Vec::new(), None), |&to| factors.lasso(&whole, to));
        let unshown = usize::from(model.network().preliminary_start);
        let repeats_after = again.map(|again| (states.len() - 1 + again).saturating_sub(unshown));
        states.extend(rest.into_iter().skip(1));
        return Ok(Some(Lasso { trace: model.space.trace(&states), repeats_after }));
    }
    Ok(None)
}

/// Dijkstra's search on negative logarithms. Every choice may be taken, and rates count by their shares.
///
/// A state is expanded again only if it is met after fewer ticks, or while the path must still wait.
pub fn most_probable_path(
    markov: &Markov,
    stay: &StateSet,
    goal: &StateSet,
    Ticks { first, last }: Ticks,
    control: &Control,
) -> Result<Option<Vec<StateId>>> {
    control.phase("searching for a most probable path");
    let counts_ticks = Ticks { first, last } != Ticks::ANY;
    let mut expanded: Vec<(StateId, Option<usize>)> = Vec::new();
    let mut fewest_ticks: HashMap<(StateId, u64), u64> = HashMap::new();
    // Costs are not negative, so their bits order as they do.
    let mut queue: BinaryHeap<_> = markov.initial.iter().map(|&state| Reverse((0u64, 0u64, None, state))).collect();
    while let Some(Reverse((cost, ticks, parent, state))) = queue.pop() {
        control.check()?;
        let fewest = fewest_ticks.entry((state, ticks.min(first))).or_insert(u64::MAX);
        if ticks >= *fewest {
            continue;
        }
        *fewest = ticks;
        expanded.push((state, parent));
        if goal[state as usize] && ticks >= first {
            let backwards = std::iter::successors(expanded.last(), |(_, parent)| expanded.get((*parent)?));
            let mut path: Vec<StateId> = backwards.map(|&(state, _)| state).collect();
            path.reverse();
            return Ok(Some(path));
        }
        let later = ticks + u64::from(counts_ticks && !markov.is_instant(state));
        for choice in markov.choices(state).filter(|_| stay[state as usize] && later <= last) {
            let moves = || markov.row(choice).entries().filter(|&(to, _)| to != state || !markov.has_rates(state));
            let total: f64 = moves().map(|(_, weight)| weight).sum();
            for (to, weight) in moves()
                .filter(|&(to, _)| fewest_ticks.get(&(to, later.min(first))).is_none_or(|&fewest| later < fewest))
            {
                let cost = f64::from_bits(cost) + (total.ln() - weight.ln()).abs();
                queue.push(Reverse((cost.to_bits(), later, Some(expanded.len() - 1), to)));
            }
        }
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::markov::MarkovBuilder;

    #[test]
    fn a_bound_can_force_a_less_probable_path() {
        let mut builder = MarkovBuilder::new(Time::Discrete);
        for row in [vec![(0, 0.2), (1, 0.7), (2, 0.1)], vec![(2, 1.0)], vec![(3, 1.0)], vec![(3, 1.0)]] {
            builder.add_choice(row);
            builder.end_state(false);
        }
        let markov = builder.finish(vec![0], 0.0).unwrap();
        let goal: StateSet = markov.states().map(|state| state == 2).collect();
        let path =
            |ticks| most_probable_path(&markov, &markov.all_states(), &goal, ticks, &Control::default()).unwrap();
        assert_eq!(path(Ticks::ANY), Some(vec![0, 1, 2]));
        assert_eq!(path(Ticks { first: 0, last: 1 }), Some(vec![0, 2]));
        assert_eq!(path(Ticks { first: 3, last: 3 }), Some(vec![0, 0, 1, 2]));
        assert_eq!(path(Ticks { first: 0, last: 0 }), None);
    }
}
