//! Iteration without subtraction, for chains in which what matters is rare. It is akin to sound
//! value iteration (doi:10.1007/978-3-319-96145-3_37).
//!
//! The lanes hold what sweep `k` adds to the reward, and to the probability of having left (for a
//! gain, to the time). Later sweeps only take averages of those, so the least and the greatest
//! ratio of the lanes bound all that is to come. They meet as fast as the chain mixes, however
//! long it takes to leave.

use super::patience::Patience;
use super::sweep::{Iterate, dependency_depth};
use crate::number::rounding::NEGLIGIBLE;
use crate::solve::untimed::error_terms::{self, MIN_FOR_A_TRUE_GAP};
use crate::solve::untimed::method::{BestBounds, Method, Prospect, Subproblem};
use crate::solve::untimed::pair::Pair;
use crate::solve::untimed::system::{System, Unknown};
use crate::source::Result;

/// The sweeps between two looks at the ratios.
const STRIDE: usize = 8;

#[derive(Default)]
pub struct Ratio {
    iterate: Iterate,
    /// What the sweeps before the current one have added up to.
    sums: Vec<Pair>,
    patience: Patience,
    sweeps: usize,
    error_per_sweep: f64,
}

impl Ratio {
    fn start(&mut self, system: &System) {
        self.iterate = Iterate::new(system);
        self.error_per_sweep = error_terms::ratio_sweep(dependency_depth(system.graph()), system.row_error);
        self.sweeps = 1;
        match system.unknown {
            Unknown::Gain => self.iterate.sweep(system, &|stored, _| stored, 1),
            Unknown::Values => {
                self.iterate.sweep(system, &|stored: Pair, choice: usize| Pair(stored.0, system.exits[choice]), 1);
                self.sums = vec![Pair::ZERO; system.state_count()];
            }
        }
    }

    fn step(&mut self, system: &System, is_damped: bool) {
        let share = if is_damped { 0.5 } else { 1.0 };
        self.sums.iter_mut().zip(&self.iterate.values).for_each(|(sum, &added)| *sum += added * share);
        self.iterate.sweep(system, &|_, _| Pair::ZERO, 1);
        if is_damped {
            self.iterate.damp(Pair::ZERO);
        }
        self.sweeps += 1;
    }

    /// The least and the greatest ratio, unless underflow or overflow has had a hand in one.
    fn ratios(&self) -> Option<Pair> {
        self.iterate.values.iter().try_fold(Pair(f64::INFINITY, 0.0), |range, &Pair(reward, measure)| {
            let ratio = reward / measure;
            let is_sound = reward >= NEGLIGIBLE && measure >= NEGLIGIBLE && ratio.is_normal();
            is_sound.then(|| Pair(range.0.min(ratio), range.1.max(ratio)))
        })
    }

    fn offer(&self, subproblem: &Subproblem, ratios: Pair, error: f64, solution: &mut BestBounds) {
        let ratios = ratios.widened(error_terms::ratio_of_lanes(error));
        if subproblem.system.unknown == Unknown::Gain {
            solution.offer(std::iter::once(ratios));
            return;
        }
        // The upper constants exceed the lower by at most the inherited gap, and a negligible amount.
        let is_relative = |constant: &Pair| constant.1 == 0.0 || constant.0 >= MIN_FOR_A_TRUE_GAP;
        let excess = if subproblem.system.constants.iter().all(is_relative) {
            1.0 + subproblem.inherited
        } else {
            f64::INFINITY
        };
        let bounds = |&Pair(reward, left): &Pair| {
            let left = Pair::both(left).widened(error);
            let staying = Pair(1.0 - left.1, 1.0 - left.0).max(Pair::ZERO);
            ((Pair::both(reward) + staying * ratios) * Pair(1.0, excess)).widened(error_terms::ratio_bound(error))
        };
        solution.offer(self.sums.iter().map(bounds));
    }
}

impl Method for Ratio {
    fn name(&self) -> &'static str {
        "ratio iteration"
    }

    fn advance(&mut self, subproblem: &Subproblem, effort: usize, solution: &mut BestBounds) -> Result<Prospect> {
        if self.sweeps == 0 {
            self.start(subproblem.system);
        }
        for _ in 0..effort / STRIDE {
            subproblem.control.progress(self.sweeps as u64, None)?;
            (0..STRIDE).for_each(|index| self.step(subproblem.system, index == 0));
            let error = self.sweeps as f64 * self.error_per_sweep;
            if let Some(ratios) = self.ratios() {
                self.patience.note(ratios.gap());
                self.offer(subproblem, ratios, error, solution);
            }
            if solution.gap <= subproblem.target() || solution.gap - subproblem.inherited <= 4.0 * error {
                return Ok(Prospect::Exhausted);
            }
        }
        Ok(self.patience.after_turn(effort))
    }
}
