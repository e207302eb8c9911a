//! Until within a period. One that starts later than 0 is solved from its end backwards, in two phases.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::error_terms::{self, MAX_UNDERFLOW};
use super::problem::error_bound::ErrorBound;
use super::problem::task::{BoundsByTime, Task, TerminalValues};
use super::{Period, TimedRequest, best, plan};
use crate::ir::Time;
use crate::logic::Optimum;
use crate::markov::{StateId, StateSet, members};
use crate::number::rounding::sum_error;
use crate::number::{Bounds, Probability, Rational};
use crate::solve::{Query, untimed};
use crate::source::Result;

/// The most values for all states that are held at once.
const MAX_HELD_VALUES: usize = 1 << 22;

/// The probability of being in `goal` at some time in the period, and in `stay` until then.
pub fn until(query: Query, stay: &StateSet, goal: &StateSet, periods: &[Period]) -> Result<Vec<Vec<Probability>>> {
    let until = Until { query, stay, goal };
    let length = |period: &Period| period.to.as_ref().map(|to| to - &period.from);
    let mut results = vec![Vec::new(); periods.len()];
    let (prompt, delayed): (Vec<usize>, Vec<usize>) = (0..periods.len()).partition(|&at| periods[at].from.is_zero());
    let lengths: Vec<_> = prompt.iter().map(|&at| length(&periods[at])).collect();
    prompt.iter().zip(until.within(query, &lengths)?).for_each(|(&at, row)| results[at] = row);

    let mut by_length = BTreeMap::<_, Vec<usize>>::new();
    delayed.into_iter().for_each(|at| by_length.entry(length(&periods[at])).or_default().push(at));
    let mut first_phase = |group: &[usize], task: Task| -> Result<()> {
        let starts: Vec<&Rational> = group.iter().map(|&at| &periods[at].from).collect();
        group.iter().zip(until.wait(task, &starts)?).for_each(|(&at, row)| results[at] = row);
        Ok(())
    };
    let is_plain = query.markov.time() == Time::Continuous && !query.markov.has_instant_states();
    if let Some(group) = is_plain.then(|| by_length.remove(&Some(Rational::ZERO))).flatten() {
        let arrived = goal.clone() & stay;
        let terminal_values = vec![TerminalValues::OneIn(arrived.clone()), TerminalValues::OneIn(!arrived)];
        first_phase(&group, Task::new(query.markov, query.optimum, stay.clone(), terminal_values))?;
    }
    let (lengths, groups): (Vec<_>, Vec<_>) = by_length.into_iter().unzip();
    let batch = (MAX_HELD_VALUES / query.markov.state_count().max(1)).max(1);
    for (lengths, groups) in lengths.chunks(batch).zip(groups.chunks(batch)) {
        let states: Vec<StateId> = query.markov.states().collect();
        let everywhere = Query { states: &states, epsilon: query.epsilon / 4.0, ..query };
        for (group, values) in groups.iter().zip(until.within(everywhere, lengths)?) {
            first_phase(group, until.waiting_for(&values))?;
        }
    }
    Ok(results)
}

struct Until<'a> {
    query: Query<'a>,
    stay: &'a StateSet,
    goal: &'a StateSet,
}

impl<'a> Until<'a> {
    /// For periods that start at 0.
    fn within(&self, query: Query, lengths: &[Option<Rational>]) -> Result<Vec<Vec<Probability>>> {
        let times: Vec<Rational> = lengths.iter().flatten().cloned().collect();
        let mut bounded = Vec::new().into_iter();
        if !times.is_empty() {
            let task = Task::until(query.markov, query.optimum, self.stay, self.goal);
            bounded = probabilities(plan::solve(task, TimedRequest::new(query, &times)?)?).into_iter();
        }
        let row = |length: &Option<Rational>| match length {
            Some(_) => Ok(bounded.next().expect("a row for each bounded period")),
            None => untimed::until(query, self.stay, self.goal),
        };
        lengths.iter().map(row).collect()
    }

    /// The task of staying until the period starts, given each state's value from then on.
    ///
    /// In discrete time the state at the start need not be in `stay`, so the last tick is taken here.
    fn waiting_for(&self, values: &[Probability]) -> Task<'a> {
        let Query { markov, optimum, epsilon, .. } = self.query;
        let (mut terminal_values, mut error_bound) =
            ([0.0, 1.0].map(|lost| vec![lost; values.len()]), ErrorBound::NONE);
        for state in members(self.stay).filter(|&state| !markov.is_instant(state)) {
            let sides = match markov.time() {
                Time::Continuous => [values[state as usize].value, values[state as usize].complement],
                Time::Discrete => [
                    self.tick(state, optimum, |next| values[next].value),
                    self.tick(state, optimum.opposite(), |next| values[next].complement),
                ],
            };
            for (terminal_values, bounds) in terminal_values.iter_mut().zip(sides) {
                let (middle, radius) = (bounds.middle(), (bounds.upper - bounds.lower) / 2.0);
                terminal_values[state as usize] =
                    if bounds.upper > 0.0 { middle.clamp(MAX_UNDERFLOW, 1.0) } else { 0.0 };
                if radius > epsilon * middle {
                    error_bound.underflow = error_bound.underflow.max(2.0 * radius + MAX_UNDERFLOW);
                } else if radius > 0.0 {
                    error_bound.relative = error_bound.relative.max(error_terms::middle_of_bounds(middle, radius));
                }
            }
        }
        error_bound.relative =
            error_bound.relative.max(if error_bound.underflow > MAX_UNDERFLOW { error_terms::INEXACT } else { 0.0 });
        let terminal_values =
            terminal_values.into_iter().map(|numbers| TerminalValues::Numbers(Cow::Owned(numbers))).collect();
        Task { error_bound, ..Task::new(markov, optimum, self.stay.clone(), terminal_values) }
    }

    fn tick(&self, state: StateId, optimum: Optimum, value: impl Fn(usize) -> Bounds) -> Bounds {
        let markov = self.query.markov;
        let of_choice = |choice| {
            let row = markov.row(choice);
            let first = value(row.targets[0] as usize);
            if row.targets.iter().all(|&next| value(next as usize) == first) {
                return first;
            }
            let sum =
                |end: fn(Bounds) -> f64| row.entries().map(|(next, weight)| weight * end(value(next as usize))).sum();
            let error_bound = ErrorBound::NONE.plus_relative(sum_error(markov.weight_error, row.targets.len()));
            error_bound.widen(Bounds::new(sum(|bounds| bounds.lower), sum(|bounds| bounds.upper)), 1.0)
        };
        markov.choices(state).map(of_choice).reduce(|a, b| best(optimum, a, b)).expect("every state has a choice")
    }

    fn wait(&self, task: Task, starts: &[&Rational]) -> Result<Vec<Vec<Probability>>> {
        let taken = Rational::from(u8::from(!task.is_continuous()));
        let times: Vec<Rational> = starts.iter().map(|&start| start - &taken).collect();
        Ok(probabilities(plan::solve(task, TimedRequest::new(self.query, &times)?)?))
    }
}

fn probabilities(table: BoundsByTime) -> Vec<Vec<Probability>> {
    let both = |sides: &[Bounds]| Probability::new(sides[0], sides[1]);
    table.into_iter().map(|row| row.chunks_exact(2).map(both).collect()).collect()
}
