//! Methods whose cost does not depend on how slowly a system converges.

mod elimination;
mod factorise;
mod float;
mod policy;

pub use factorise::Factoriser;

use factorise::{Abandonment, Order};
use float::Long;
use policy::{PolicyIteration, Precision};

use super::method::{BestBounds, Method, Prospect, Subproblem};
use super::system::System;
use crate::number::Wide;
use crate::source::Result;

/// The multiplications after which a direct method is given up.
const MAX_WORK: usize = 1 << 37;
/// Finding an order of elimination alone takes about as long as so many passes.
const MIN_EFFORT: usize = 1024;

/// Elimination for a chain, and for other systems policy iteration in ever higher precision.
pub enum Direct {
    Chain(Option<Order>),
    Policies { policy: Vec<u32>, precision: Precision },
}

impl Direct {
    pub fn new(system: &System) -> Self {
        match system.is_nondeterministic() {
            true => Self::Policies { policy: Vec::new(), precision: Precision::least(system) },
            false => Self::Chain(None),
        }
    }
}

impl Method for Direct {
    fn name(&self) -> &'static str {
        match self {
            Self::Chain(_) => "elimination",
            Self::Policies { .. } => "policy iteration",
        }
    }

    fn advance(&mut self, subproblem: &Subproblem, effort: usize, solution: &mut BestBounds) -> Result<Prospect> {
        let system = subproblem.system;
        let cannot_improve =
            |solution: &BestBounds| solution.gap - subproblem.inherited <= 4.0 * system.solution_error();
        let mut work = effort.saturating_mul(system.size());
        if cannot_improve(solution) {
            return Ok(Prospect::Exhausted);
        } else if effort < MIN_EFFORT {
            return Ok(Prospect::Hopeful);
        }
        let prospect = |abandonment| match abandonment {
            Err(Abandonment::Work) if effort.saturating_mul(system.size()) < MAX_WORK => Prospect::Hopeful,
            _ => Prospect::Exhausted,
        };
        match self {
            Self::Chain(order) => {
                let order = order.get_or_insert_with(|| Order::sparse(system, system.first_choices(), None));
                Ok(prospect(Factoriser::default().solve(subproblem, Some(order), work, solution)?))
            }
            Self::Policies { policy, precision } => loop {
                let outcome = match precision.bits {
                    Wide::BITS => {
                        PolicyIteration::<Wide>::new(subproblem, *precision, &mut work).solve(policy, solution)?
                    }
                    _ => PolicyIteration::<Long>::new(subproblem, *precision, &mut work).solve(policy, solution)?,
                };
                let is_over = solution.gap <= subproblem.target() || cannot_improve(solution);
                match precision.next() {
                    Some(next) if !is_over && matches!(outcome, Ok(()) | Err(Abandonment::Trap)) => *precision = next,
                    _ => return Ok(prospect(outcome)),
                }
            },
        }
    }
}
