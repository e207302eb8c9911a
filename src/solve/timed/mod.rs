//! Properties bounded in time, steps or rewards. A curve is one call.
//!
//! Results are indexed by point, then by queried state. In discrete time, times are whole numbers.
//! Each property becomes a [`problem::task::Task`], for which [`plan`] picks a method.

mod backward;
mod error_terms;
mod forward;
mod hazard;
mod implicit;
mod plan;
mod problem;
mod reachability;
mod reward_bounded;
mod rewards;
mod squaring;
#[cfg(test)]
mod tests;

pub use backward::stepwise::{Stepper, Steps, best};
pub use problem::poisson::Poisson;
pub use reachability::until;
pub use reward_bounded::{Amounts, Exactly, RewardBound, reward_bounded_until, unfolded};
pub use rewards::{cumulative, instantaneous};

use super::Query;
use crate::control::Control;
use crate::markov::StateId;
use crate::number::{Rational, rational};
use crate::source::{Error, Result};

/// The greatest time bound.
const MAX_TIME: f64 = 1e300;

/// Error terms are added to first order, which needs them to be small.
const MAX_EPSILON: f64 = 1e-3;

/// The share of epsilon that the rounding of steps may take.
const ROUNDING_SHARE: f64 = 1.0 / 6.0;

/// The closed interval of time from `from` to `to`, or for ever.
#[derive(Clone, Debug, PartialEq)]
pub struct Period {
    pub from: Rational,
    pub to: Option<Rational>,
}

/// Where, when and how well a task is to be solved. There is at least one time.
#[derive(Clone, Copy)]
struct TimedRequest<'a> {
    states: &'a [StateId],
    times: &'a [Rational],
    epsilon: f64,
    control: &'a Control,
}

impl<'a> TimedRequest<'a> {
    fn new(query: Query<'a>, times: &'a [Rational]) -> Result<Self> {
        let epsilon = query.epsilon.min(MAX_EPSILON);
        let request = Self { states: query.states, times, epsilon, control: query.control };
        if rational::to_f64(request.last_time()) > MAX_TIME {
            return Err(Error::limit(format!("a time bound may be at most {MAX_TIME:e}")));
        }
        Ok(request)
    }

    fn last_time(&self) -> &'a Rational {
        self.times.iter().max().expect("a request has a time")
    }
}
