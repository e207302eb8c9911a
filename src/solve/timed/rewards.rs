//! `C<=t` and `I=t`. The solvers take only numbers that are not negative, so signs are dealt with here.

use std::borrow::Cow;

use super::error_terms;
use super::problem::error_bound::ErrorBound;
use super::problem::task::{BoundsByTime, Task, TerminalValues};
use super::{TimedRequest, plan};
use crate::logic::Optimum;
use crate::markov::Rewards;
use crate::number::rounding::power_of_two;
use crate::number::{Bounds, Rational, rational};
use crate::solve::Query;
use crate::source::{Error, Result};

/// Amounts are scaled so that the greatest is near 1. Those that would then risk underflow are solved apart.
const WIDEST_RANGE: f64 = 1e100;

/// The expected reward earned up to each time.
pub fn cumulative(query: Query, rewards: &Rewards, times: &[Rational]) -> Result<BoundsByTime> {
    Expectation { query, times, is_cumulative: true }.of_any_sign(rewards)
}

/// The expectation of [`Rewards::per_time`] at each time.
pub fn instantaneous(query: Query, rewards: &Rewards, times: &[Rational]) -> Result<BoundsByTime> {
    let expectation = Expectation { query, times, is_cumulative: false };
    if rewards.per_choice.is_empty() {
        return expectation.of_any_sign(rewards);
    }
    expectation.of_any_sign(&Rewards {
        per_time: rewards.per_time.clone(),
        per_choice: Vec::new(),
        error: rewards.error,
    })
}

#[derive(Clone, Copy)]
struct Expectation<'a> {
    query: Query<'a>,
    times: &'a [Rational],
    is_cumulative: bool,
}

fn amounts(rewards: &Rewards) -> impl Iterator<Item = f64> + '_ {
    rewards.per_time.iter().chain(&rewards.per_choice).copied()
}

fn changed(rewards: &Rewards, change: impl Fn(f64) -> f64) -> Rewards {
    let all = |amounts: &[f64]| amounts.iter().map(|&amount| change(amount)).collect();
    Rewards { per_time: all(&rewards.per_time), per_choice: all(&rewards.per_choice), error: rewards.error }
}

fn difference(plus: Bounds, minus: Bounds) -> Bounds {
    let bounds = Bounds::new(plus.lower - minus.upper, plus.upper - minus.lower);
    if plus == Bounds::ZERO || minus == Bounds::ZERO { bounds } else { bounds.widened(0.0) }
}

impl Expectation<'_> {
    fn of_any_sign(self, rewards: &Rewards) -> Result<BoundsByTime> {
        /// Where gains and losses nearly cancel, each is solved again at this precision.
        const FINE: f64 = 1e-11;
        if amounts(rewards).all(|amount| amount >= 0.0) {
            return self.of_gains(rewards);
        }
        if amounts(rewards).all(|amount| amount <= 0.0) {
            let opposite = Self { query: Query { optimum: self.query.optimum.opposite(), ..self.query }, ..self };
            let mut table = opposite.of_gains(&changed(rewards, f64::abs))?;
            table.iter_mut().flatten().for_each(|losses| *losses = difference(Bounds::ZERO, *losses));
            return Ok(table);
        }
        let at = |epsilon| Self { query: Query { epsilon, ..self.query }, ..self }.of_mixed(rewards);
        let table = at(self.query.epsilon / 16.0)?;
        let is_good = table.iter().flatten().all(|bounds| bounds.is_within(self.query.epsilon));
        if is_good || self.query.epsilon <= FINE { Ok(table) } else { at(FINE) }
    }

    fn of_mixed(self, rewards: &Rewards) -> Result<BoundsByTime> {
        if self.query.markov.is_nondeterministic() {
            return self.by_shifting(rewards);
        }
        let mut table = self.of_gains(&changed(rewards, |amount| amount.max(0.0)))?;
        let losses = self.of_gains(&changed(rewards, |amount| (-amount).max(0.0)))?;
        table.iter_mut().flatten().zip(losses.iter().flatten()).for_each(|(sum, &loss)| *sum = difference(*sum, loss));
        Ok(table)
    }

    /// Every scheduler sees the same time pass, so an even reward for time changes no choice.
    fn by_shifting(self, rewards: &Rewards) -> Result<BoundsByTime> {
        let markov = self.query.markov;
        let at = |amounts: &[f64], index: usize| amounts.get(index).copied().unwrap_or(0.0);
        let loss = |amounts: &[f64]| amounts.iter().fold(0.0, |most: f64, amount| most.max(-amount));
        let (of_time, of_choice) = (2.0 * loss(&rewards.per_time), 2.0 * loss(&rewards.per_choice));
        // Twice the greatest loss is added, so that no sum loses digits.
        let mut shifted =
            Rewards { per_time: Vec::new(), per_choice: Vec::new(), error: error_terms::shifted_reward(rewards.error) };
        for state in markov.states() {
            let share = f64::from(u8::from(!markov.is_instant(state)));
            shifted.per_time.push(at(&rewards.per_time, state as usize) + share * of_time);
            let choices = markov.choices(state).map(|choice| at(&rewards.per_choice, choice) + share * of_choice);
            shifted.per_choice.extend(choices);
        }
        if amounts(&shifted).any(|amount| amount < 0.0) {
            return Err(Error::unsupported(
                "negative rewards on instant transitions, beside positive ones, are not supported with nondeterminism",
            ));
        }
        let mut table = self.of_gains(&shifted)?;
        for (row, time) in table.iter_mut().zip(self.times) {
            let span = if self.is_cumulative { rational::to_f64(time) } else { 1.0 };
            let added = Bounds::exactly((of_time + of_choice) * span).widened(error_terms::TOTAL_SHIFT);
            row.iter_mut().for_each(|bounds| *bounds = difference(*bounds, added));
        }
        Ok(table)
    }

    /// No scheduler earns less of the small amounts than their minimum, or more than their maximum.
    fn in_two_bands(self, rewards: &Rewards, threshold: f64) -> Result<BoundsByTime> {
        let band = |is_high| changed(rewards, |amount| if (amount >= threshold) == is_high { amount } else { 0.0 });
        let solve = |optimum, is_high| {
            let query = Query { optimum, epsilon: self.query.epsilon / 2.0, ..self.query };
            Self { query, ..self }.of_gains(&band(is_high))
        };
        let mut table = solve(self.query.optimum, true)?;
        let own = solve(self.query.optimum, false)?;
        let opposite = match self.query.markov.is_nondeterministic() {
            true => solve(self.query.optimum.opposite(), false)?,
            false => own.clone(),
        };
        for (high, (own, opposite)) in
            table.iter_mut().flatten().zip(own.iter().flatten().zip(opposite.iter().flatten()))
        {
            let (least, most) = (own.lower.min(opposite.lower), own.upper.max(opposite.upper));
            *high = match self.query.optimum {
                Optimum::Max if *high == Bounds::ZERO => *own,
                _ if *high == Bounds::ZERO && most == 0.0 => Bounds::ZERO,
                _ => Bounds::new(high.lower + least, high.upper + most).widened(0.0),
            };
        }
        Ok(table)
    }

    fn of_gains(self, rewards: &Rewards) -> Result<BoundsByTime> {
        let Query { markov, optimum, states, .. } = self.query;
        let greatest = amounts(rewards).fold(0.0, f64::max);
        if greatest == 0.0 || self.times.is_empty() {
            return Ok(vec![vec![Bounds::ZERO; states.len()]; self.times.len()]);
        }
        if !greatest.is_finite() {
            return Err(Error::limit("a reward is too great for a double"));
        }
        let threshold = greatest * WIDEST_RANGE.recip();
        if amounts(rewards).any(|amount| 0.0 < amount && amount < threshold) {
            return self.in_two_bands(rewards, threshold);
        }
        let mut task = Task::new(markov, optimum, markov.all_states(), vec![TerminalValues::OneIn(markov.no_states())]);
        if self.is_cumulative {
            task.rewards = Some(Cow::Borrowed(rewards));
        } else {
            task.terminal_values[0] = TerminalValues::Numbers(Cow::Borrowed(&rewards.per_time));
        }
        let scale = power_of_two((-greatest.log2().floor() as i32 - 1).clamp(-1022, 1022));
        (task.scale, task.error_bound) = (scale, ErrorBound::NONE.plus_relative(rewards.error));
        let mut table = plan::solve(task, TimedRequest::new(self.query, self.times)?)?;
        for bounds in table.iter_mut().flatten().filter(|bounds| **bounds != Bounds::ZERO) {
            let (lower, upper) = (bounds.lower / scale, bounds.upper / scale);
            *bounds = Bounds::new(if lower.is_normal() { lower } else { 0.0 }, upper.max(f64::MIN_POSITIVE));
        }
        Ok(table)
    }
}
