//! Optimistic iteration (after doi:10.1007/978-3-030-53291-8_26), with interval iteration as its finish.
//!
//! The lower lane is multiplied by `1 - slack` in every step, and the upper by `1 + slack`. Once a
//! sweep moves no value inwards by as much as the slack, the true Bellman operator would not move
//! one outwards, and so the lanes are bounds. How they got there does not matter.

use super::anderson::Anderson;
use super::patience::Patience;
use super::sweep::{Iterate, SweepRule};
use crate::number::rounding::NEGLIGIBLE;
use crate::solve::untimed::error_terms::{self, ABSOLUTE_SLACK};
use crate::solve::untimed::method::{BestBounds, Method, Prospect, Subproblem};
use crate::solve::untimed::pair::Pair;
use crate::source::Result;

/// The sweeps between two looks at the values.
const STRIDE: usize = 4;
/// The first slack suits a system that is left in about half as many steps.
const FIRST_STEPS: f64 = 1024.0;
/// The gap shows its size once the values move by less than this, and again each time they move so much less.
const SETTLING: f64 = 1e-3;
/// While a stride shrinks the movement by this factor, guessing would cost more than it gains.
const BRISK: f64 = 0.1;
/// The slack is lowered once the gap takes this share of the allowance, and then aims at half of that.
const MAX_GAP_SHARE: f64 = 0.6;

struct Slack {
    factors: Pair,
    /// Not a constant, for which the compiler would treat each lane on its own.
    ceiling: Pair,
}

impl Slack {
    fn new(slack: f64) -> Self {
        Self { factors: Pair(1.0 - slack, 1.0 + slack), ceiling: std::hint::black_box(Pair::OVERFLOWED) }
    }
}

impl SweepRule for Slack {
    #[inline]
    fn constant(&self, stored: Pair, _: usize) -> Pair {
        stored
    }

    #[inline]
    fn finish(&self, best: Pair) -> Pair {
        (best * self.factors + Pair(-ABSOLUTE_SLACK, ABSOLUTE_SLACK)).max(Pair::ZERO).min(self.ceiling)
    }
}

#[derive(Default)]
pub struct Optimistic {
    iterate: Iterate,
    anderson: Anderson,
    patience: Patience,
    sweeps: usize,
    slack: f64,
    /// The movement at which the slack is next judged by the gap.
    checkpoint: f64,
    /// The movement of the stride before; none once the guessing has begun.
    last_movement: Option<f64>,
}

/// The greatest relative changes of the last sweep, which are infinite if a value is.
#[derive(Clone, Copy, Default)]
struct Movement {
    /// In the direction that a bound must not need.
    outwards: f64,
    inwards: f64,
    gap: f64,
}

impl Movement {
    fn of(before: &[Pair], after: &[Pair]) -> Self {
        let (mut outwards, mut inwards, mut gaps, mut greatest) = (Pair::ZERO, Pair::ZERO, 0.0, Pair::ZERO);
        for (&before, &after) in before.iter().zip(after) {
            let scale = Pair::ONE / (before.min(after) + Pair::both(f64::MIN_POSITIVE));
            let (change, tolerated) = ((after - before) * Pair(-1.0, 1.0), Pair::both(ABSOLUTE_SLACK / 2.0));
            outwards = outwards.max((change - tolerated) * scale);
            inwards = inwards.max((Pair::ZERO - change - Pair::both(NEGLIGIBLE)) * scale);
            let gap = (after.1 - after.0 - NEGLIGIBLE) * scale.0;
            gaps = if gap > gaps { gap } else { gaps };
            greatest = greatest.max(before).max(after);
        }
        let outwards = if greatest.1 < f64::INFINITY { outwards.0.max(outwards.1) } else { f64::INFINITY };
        Self { outwards, inwards: inwards.0.max(inwards.1), gap: gaps }
    }

    fn join(self, other: Self) -> Self {
        let (outwards, inwards) = (self.outwards.max(other.outwards), self.inwards.max(other.inwards));
        Self { outwards, inwards, gap: self.gap.max(other.gap) }
    }
}

impl Optimistic {
    /// The gap comes to twice the slack times the steps before leaving, so it says what slack will do.
    fn adjust_slack(&mut self, subproblem: &Subproblem, survey: Movement, movement: f64, min_slack: f64) {
        self.checkpoint = movement * SETTLING;
        let excess = (survey.gap - subproblem.inherited) / subproblem.allowance;
        if excess > MAX_GAP_SHARE {
            if movement * SETTLING < self.slack {
                self.anderson.forget();
            }
            self.slack = (self.slack * (MAX_GAP_SHARE / 2.0) / excess).max(min_slack);
        }
    }

    fn guess(&mut self, movement: f64) {
        const MIN_PLAIN_SWEEPS: usize = 3 * STRIDE;
        let is_brisk = |last: &f64| self.sweeps <= MIN_PLAIN_SWEEPS || movement <= BRISK * last;
        self.last_movement = self.last_movement.filter(is_brisk).map(|_| movement);
        if self.last_movement.is_none() {
            let scale = |value: Pair| value.1 + NEGLIGIBLE;
            self.anderson.improve(&mut self.iterate.values, scale, |plain, guess| guess.max(plain * 0.25));
        }
    }

    fn offer(&self, subproblem: &Subproblem, solution: &mut BestBounds) {
        let (system, values) = (subproblem.system, &self.iterate.values);
        if solution.offer(values.iter().copied()) && subproblem.wants_policy {
            solution.policy = system.greedy_policy(values, |stored, _| stored);
        }
    }

    /// With the least slack, a sweep turns bounds into bounds.
    fn tighten(&mut self, subproblem: &Subproblem, solution: &mut BestBounds) -> Result<()> {
        const SWEEPS: usize = 64;
        let rule = Slack::new(error_terms::optimistic_reserve(subproblem.system.row_error));
        self.iterate.values.clone_from(&solution.bounds);
        for _ in 0..SWEEPS {
            subproblem.control.check()?;
            self.iterate.sweep(subproblem.system, &rule, 1);
        }
        solution.offer(self.iterate.values.iter().copied());
        Ok(())
    }
}

impl Method for Optimistic {
    fn name(&self) -> &'static str {
        "optimistic iteration"
    }

    fn advance(&mut self, subproblem: &Subproblem, effort: usize, solution: &mut BestBounds) -> Result<Prospect> {
        let system = subproblem.system;
        let reserve = error_terms::optimistic_reserve(system.row_error);
        let min_slack = 2.0 * reserve;
        if min_slack >= 1.0 {
            return Ok(Prospect::Exhausted);
        }
        if self.sweeps == 0 {
            self.iterate = Iterate::new(system);
            // From further below, a cheap cycle would look best until sweep after sweep has added up its cost.
            self.iterate.values.fill(system.least_value());
            self.slack = (subproblem.allowance / FIRST_STEPS).max(min_slack);
            (self.checkpoint, self.last_movement) = (SETTLING, Some(f64::INFINITY));
        }
        for _ in 0..effort / STRIDE {
            subproblem.control.progress(self.sweeps as u64, None)?;
            self.iterate.sweep(system, &Slack::new(self.slack), STRIDE);
            self.sweeps += STRIDE;
            let survey = self.iterate.survey(Movement::of).into_iter().fold(Movement::default(), Movement::join);
            let movement = survey.outwards.max(survey.inwards);
            self.patience.note(movement);
            let is_settled = movement <= self.slack;
            if survey.outwards <= self.slack - reserve && (is_settled || survey.gap <= subproblem.target()) {
                self.offer(subproblem, solution);
                if solution.gap <= subproblem.target() || is_settled && self.slack <= min_slack {
                    return Ok(Prospect::Exhausted);
                }
            }
            if is_settled || movement <= self.checkpoint {
                self.adjust_slack(subproblem, survey, movement, min_slack);
            }
            self.guess(movement);
        }
        let prospect = self.patience.after_turn(effort);
        if prospect == Prospect::Exhausted {
            self.tighten(subproblem, solution)?;
        }
        Ok(prospect)
    }
}
