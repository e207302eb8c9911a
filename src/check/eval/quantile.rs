//! `quantile(t, ...)` on an explored model.

use super::{Evaluation, is_qualitative};
use crate::check::quantile::Quantile;
use crate::engine::Number;
use crate::ir::Time;
use crate::logic::{Formula, TimeBound, ending_at, split_time_bound};
use crate::markov::StateId;
use crate::number::{Bounds, Rational};
use crate::source::Result;

impl Evaluation<'_> {
    pub(super) fn quantile(&mut self, verdict: &Formula, state: StateId) -> Result<Number> {
        let Formula::Threshold(operand, _, threshold) = verdict else { unreachable!("a quantile has a threshold") };
        let (network, epsilon) = (self.model().network(), self.engine.epsilon);
        let quantile = Quantile::of(verdict, network.time);
        let time = if is_qualitative(operand, threshold) {
            self.qualitative_quantile(&quantile, verdict, state)
        } else {
            let (shape, bound) = split_time_bound(operand, network);
            let curve = &mut |times: Option<&[Rational]>, precision| {
                let bounds =
                    times.map_or(vec![TimeBound::NONE], |times| times.iter().map(|time| bound.until(time)).collect());
                self.engine.epsilon = precision;
                Ok(self.operator(&shape, bounds, &[state])?.concat())
            };
            quantile.search(curve, epsilon)
        };
        self.engine.epsilon = epsilon;
        if time.as_ref().is_ok_and(|time| time.bounds() == Bounds::INFINITE) {
            let note =
                if quantile.is_lost { "the threshold is met at all times" } else { "the threshold is never met" };
            self.remarks.notes.push(note.into());
        }
        time
    }

    /// The graph decides. Its verdict stays the same after any delay, or after as many ticks as there are states.
    fn qualitative_quantile(&mut self, quantile: &Quantile, verdict: &Formula, state: StateId) -> Result<Number> {
        let markov = &self.model().space.markov;
        let mut has_turned = |time: usize| {
            let holds = self.truths(&ending_at(verdict, &Rational::from(time)), &[state])?[0];
            Result::Ok(holds.map(|holds| holds != quantile.is_lost))
        };
        let (mut early, mut late) = (0, if markov.time() == Time::Discrete { markov.state_count() + 1 } else { 1 });
        match (has_turned(early)?, has_turned(late)?) {
            (Some(true), _) => return quantile.at_once(),
            (_, Some(false)) => return Ok(Bounds::INFINITE.into()),
            (None, _) | (_, None) => return Ok(Bounds::new(0.0, f64::INFINITY).into()),
            (Some(false), Some(true)) => {}
        }
        while late - early > 1 {
            let middle = early.midpoint(late);
            match has_turned(middle)? {
                Some(true) => late = middle,
                Some(false) => early = middle,
                None => return Ok(Bounds::new(0.0, f64::INFINITY).into()),
            }
        }
        let is_early = quantile.is_lost || markov.time() == Time::Continuous;
        Ok(Rational::from(if is_early { early } else { late }).into())
    }
}
