//! Picks the method for a system: all take turns, with doubling effort, until one has succeeded.

use super::direct::{Direct, Factoriser};
use super::iterative::{Optimistic, Ratio, RelativeIteration};
use super::method::{BestBounds, Method, Prospect, Subproblem};
use super::pair::Pair;
use super::system::Unknown;
use crate::number::Wide;
use crate::source::Result;

/// The effort of the first turns, in passes over the system.
const FIRST_EFFORT: usize = 256;
/// The user hears of each method once, and again whenever it is tried on a system of this size.
const NOTABLE_SIZE: usize = 100_000;
/// A smaller system has no work for a second thread.
const SHARED_SIZE: usize = 1 << 13;

/// Keeps its memory from one system to the next, since most are tiny.
#[derive(Default)]
pub struct Portfolio {
    factoriser: Factoriser<Wide>,
    announced: Vec<&'static str>,
    pub solution: BestBounds,
}

impl Portfolio {
    /// Leaves bounds in `solution` that hold, and that meet the target if any method can.
    pub fn solve(&mut self, subproblem: &Subproblem, ceiling: f64) -> Result<()> {
        let (system, solution) = (subproblem.system, &mut self.solution);
        solution.bounds.clear();
        solution
            .bounds
            .resize(if system.unknown == Unknown::Gain { 1 } else { system.state_count() }, Pair(0.0, ceiling));
        solution.gap = f64::INFINITY;
        solution.policy.clear();
        if subproblem.wants_policy {
            solution.policy.extend(system.first_choices());
        }
        if !system.is_nondeterministic() {
            announce(&mut self.announced, "elimination", subproblem);
            self.factoriser.solve_if_sparse(subproblem, solution)?;
            if solution.gap <= subproblem.target() {
                return Ok(());
            } else if system.size() >= SHARED_SIZE {
                // The iterations need its memory more than the next elimination does.
                self.factoriser = Factoriser::default();
            }
        }
        let mut methods: Vec<Box<dyn Method>> = match system.unknown {
            Unknown::Values => vec![Box::new(Optimistic::default())],
            Unknown::Gain => vec![Box::new(RelativeIteration::default())],
        };
        if !system.is_nondeterministic() {
            methods.push(Box::new(Ratio::default()));
        }
        methods.push(Box::new(Direct::new(system)));
        // On a thread of the pool, sharing out a sweep wakes nobody.
        if system.size() >= SHARED_SIZE {
            rayon::scope(|_| self.take_turns(methods, subproblem))
        } else {
            self.take_turns(methods, subproblem)
        }
    }

    fn take_turns(&mut self, mut methods: Vec<Box<dyn Method>>, subproblem: &Subproblem) -> Result<()> {
        let mut effort = FIRST_EFFORT;
        while !methods.is_empty() {
            for mut method in std::mem::take(&mut methods) {
                announce(&mut self.announced, method.name(), subproblem);
                let prospect = method.advance(subproblem, effort, &mut self.solution)?;
                if self.solution.gap <= subproblem.target() {
                    return Ok(());
                }
                methods.extend((prospect == Prospect::Hopeful).then_some(method));
            }
            effort = effort.saturating_mul(2);
        }
        Ok(())
    }
}

fn announce(announced: &mut Vec<&'static str>, method: &'static str, subproblem: &Subproblem) {
    if subproblem.system.size() >= NOTABLE_SIZE {
        subproblem.control.phase(&format!("{method}, component of {} states", subproblem.system.state_count()));
    } else if !announced.contains(&method) {
        announced.push(method);
        subproblem.control.phase(&format!("{method}, small components"));
    }
}
