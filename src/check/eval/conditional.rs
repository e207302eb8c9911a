//! Conditional probabilities.

use super::{Evaluation, arithmetic};
use crate::engine::Number;
use crate::ir::Op;
use crate::logic::Formula;
use crate::markov::StateId;
use crate::number::{Bounds, Probability, ROUNDING};
use crate::source::{Error, Result};

impl Evaluation<'_> {
    /// The share of the first probability in the sum of the two.
    pub(super) fn conditional_probability(&mut self, cases: &[Formula; 2], states: &[StateId]) -> Result<Vec<Number>> {
        let before = self.needs_scheduler.take();
        let (with, without) = (self.numbers(&cases[0], states)?, self.numbers(&cases[1], states)?);
        if self.needs_scheduler == Some(true) && !self.engine.expects_chain {
            return Err(Error::unsupported("conditional probabilities are not supported on models with choices"));
        }
        self.needs_scheduler = self.needs_scheduler.max(before);
        with.into_iter().zip(without).map(|(with, without)| share(with, without)).collect()
    }
}

fn share(with: Number, without: Number) -> Result<Number> {
    let (own, other) = (with.bounds(), without.bounds());
    if own == Bounds::ZERO && other == Bounds::ZERO {
        return Err(Error::ill_defined("the condition after `||` has probability 0"));
    }
    if with.function().is_some() && without.function().is_some() {
        let total = arithmetic::apply(&Op::Add, &[with.clone(), without])?;
        return arithmetic::apply(&Op::Divide, &[with, total]);
    }
    Ok(Probability::new(share_between(own, other), share_between(other, own)).into())
}

/// `a / (a + b)` rises with `a` and falls with `b`. Nothing is subtracted, so a rare condition loses no digits.
fn share_between(a: Bounds, b: Bounds) -> Bounds {
    let lower = if a.lower > 0.0 { a.lower / (a.lower + b.upper) } else { 0.0 };
    let upper = if b.lower > 0.0 { a.upper / (a.upper + b.lower) } else { 1.0 };
    match (a, b) {
        (Bounds::ZERO, _) | (_, Bounds::ZERO) => Bounds::new(lower, upper),
        _ => Bounds::new(lower, upper).widened(4.0 * ROUNDING).intersect(Bounds::new(0.0, 1.0)),
    }
}
