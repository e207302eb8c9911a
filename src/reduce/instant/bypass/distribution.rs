//! A choice with its reward and a bound on its rounding errors.

use smallvec::SmallVec;

use crate::markov::StateId;
use crate::number::Scalar;
use crate::reduce::error_terms::{self, TOLERANCE, compounded, operations};

/// Where a choice leads: with probabilities, or from a state that takes time with rates.
#[derive(Clone, Debug)]
pub(super) struct Distribution<N> {
    /// By ascending target, each target once.
    pub entries: SmallVec<[(StateId, N); 4]>,
    /// The sum of weight times amount.
    pub earned: N,
    /// The relative error of each number; infinite once one has left the range of doubles.
    pub error: f64,
}

/// What takes the place of an entry's target.
pub(super) enum Onward<'a, N> {
    State(StateId),
    Distribution(&'a Distribution<N>),
}

impl<N> Onward<'_, N> {
    pub fn is(&self, state: StateId) -> bool {
        matches!(self, Self::State(own) if *own == state)
    }
}

impl<N: Scalar> Distribution<N> {
    /// Replaces each target as `onward` says.
    pub fn followed<'a>(mut self, onward: impl Fn(StateId) -> Onward<'a, N>) -> Self {
        if self.targets().all(|target| onward(target).is(target)) {
            return self;
        }
        let mut entries: SmallVec<[(StateId, N); 4]> = SmallVec::new();
        let (mut added_error, mut earnings) = (0f64, 0);
        for (target, weight) in self.entries {
            match onward(target) {
                Onward::State(target) => entries.push((target, weight)),
                Onward::Distribution(next) => {
                    added_error = added_error.max(next.error + operations::<N>(1));
                    let mut scaled = |number: &N| {
                        let product = weight.times(number);
                        if product.as_double().is_some_and(|product| !product.is_normal()) {
                            added_error = f64::INFINITY;
                        }
                        product
                    };
                    entries.extend(next.entries.iter().map(|(target, share)| (*target, scaled(share))));
                    if !next.earned.is_zero() {
                        self.earned = self.earned.plus(&scaled(&next.earned));
                        earnings += 1;
                    }
                }
            }
        }
        entries.sort_by_key(|&(target, _)| target);
        let most_terms = entries.chunk_by(|left, right| left.0 == right.0).map(<[_]>::len).max().unwrap_or(1);
        entries.dedup_by(|later, first| {
            let repeats = later.0 == first.0;
            if repeats {
                first.1 = first.1.plus(&later.1);
            }
            repeats
        });
        let error = compounded(self.error, added_error) + operations::<N>(earnings.max(most_terms - 1));
        Self { entries, earned: self.earned, error }
    }

    /// The distribution on leaving `state` at last, with all that is earned until then. None if
    /// it is never left.
    pub fn leaving(mut self, state: StateId) -> Option<Self> {
        let before = self.entries.len();
        self.entries.retain(|(target, _)| *target != state);
        if self.entries.len() < before {
            // Summing the exits, rather than subtracting the loop from 1, loses no digits.
            let exit = self.entries.iter().map(|(_, weight)| weight.clone()).reduce(|sum, next| sum.plus(&next))?;
            self.entries.iter_mut().for_each(|(_, weight)| *weight = weight.over(&exit));
            self.earned = self.earned.over(&exit);
            // A quotient has the errors of both its operands, and the roundings of the sum and the division.
            self.error = error_terms::quotient(self.error) + operations::<N>(before);
            if self.earned.as_double().is_some_and(f64::is_infinite) {
                self.error = f64::INFINITY;
            }
        }
        Some(self)
    }

    /// The only target of a distribution that is known to earn nothing.
    pub fn sure_target(&self) -> Option<StateId> {
        match self.entries[..] {
            [(target, _)] if self.earned.is_zero() && self.error.is_finite() => Some(target),
            _ => None,
        }
    }

    /// Knowing that the weights are probabilities, makes a sole one exactly 1.
    pub fn normalised(mut self) -> Self {
        if self.sure_target().is_some() {
            self.entries[0].1 = N::one();
            self.error = 0.0;
        }
        self
    }

    pub fn targets(&self) -> impl Iterator<Item = StateId> + '_ {
        self.entries.iter().map(|&(target, _)| target)
    }

    /// If the other is the same but for rounding, widens the error so that this stands for both.
    pub fn absorb(&mut self, other: &Self) -> bool {
        if !self.targets().eq(other.targets()) {
            return false;
        }
        let weights = self.entries.iter().zip(&other.entries).map(|(own, other)| (&own.1, &other.1));
        let gap = |(own, other): (&N, &N)| match (own.as_double(), other.as_double()) {
            _ if own == other => 0.0,
            (Some(own), Some(other)) => error_terms::difference(own, other),
            _ => f64::INFINITY,
        };
        let widest = weights.chain([(&self.earned, &other.earned)]).map(gap).fold(0.0, f64::max);
        let same = widest <= self.error + other.error + TOLERANCE;
        if same {
            self.error = self.error.max(compounded(other.error, widest));
        }
        same
    }
}
