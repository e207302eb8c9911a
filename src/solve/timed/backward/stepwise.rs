//! Until, one step at a time, for those who compare the steps of two models.

use super::bellman::Bellman;
use crate::logic::Optimum;
use crate::markov::{StateId, StateSet};
use crate::number::{Bounds, Probability};
use crate::solve::Query;
use crate::solve::timed::error_terms;
use crate::solve::timed::problem::submatrix::AMPLE_HEADROOM;
use crate::solve::timed::problem::task::Task;
use crate::source::Result;

/// Has a model ready, for a rate that is not yet known.
pub struct Steps<'a> {
    task: Task<'a>,
    query: Query<'a>,
}

impl<'a> Steps<'a> {
    pub fn new(query: Query<'a>, stay: &StateSet, goal: &StateSet) -> Result<Self> {
        let mut task = Task::until(query.markov, query.optimum, stay, goal);
        if task.has_maybe_instants() {
            task.substitute_instant_states(u64::MAX as f64, query.control)?;
        }
        task.keep_reachable(query.states);
        Ok(Self { task, query })
    }

    /// Whether a choice is left. In continuous time, steps then say nothing about times.
    pub fn has_choices(&self) -> bool {
        self.task.is_nondeterministic()
    }

    /// The least rate at which steps may come; 1 in discrete time.
    pub fn least_rate(&self) -> f64 {
        self.task.rate_for(&self.task.timed_states(), AMPLE_HEADROOM)
    }

    pub fn at_rate(&self, rate: f64) -> Result<Stepper> {
        let Self { task, query } = self;
        let (maybe, closed): (Vec<StateId>, Vec<_>) = query.states.iter().partition(|&&state| task.is_maybe(state));
        let side = |side| -> Result<SteppedSide> {
            let (bellman, values) = Bellman::new(task, side, task.timed_states(), rate, &maybe, query.control)?;
            let fixed = closed.iter().map(|&state| Bounds::exactly(task.terminal_value(side, state))).collect();
            let spare = values.clone();
            Ok(SteppedSide { bellman, values, spare, fixed, optimum: task.optimum_of(side) })
        };
        let error_factor = error_terms::outside_a_mixture(AMPLE_HEADROOM, task.is_continuous());
        Ok(Stepper { sides: [side(0)?, side(1)?], taken: 0.0, error_factor })
    }
}

pub struct Stepper {
    sides: [SteppedSide; 2],
    taken: f64,
    /// The factor on the error of each step.
    error_factor: f64,
}

struct SteppedSide {
    bellman: Bellman,
    values: Vec<f64>,
    spare: Vec<f64>,
    /// The values of the queried states that never move.
    fixed: Vec<Bounds>,
    optimum: Optimum,
}

impl Stepper {
    /// The entries that a step reads.
    pub fn work(&self) -> usize {
        self.sides.iter().map(|side| side.bellman.work()).sum()
    }

    /// The optimum over the queried states after the steps so far. Then takes one more.
    pub fn advance(&mut self) -> Probability {
        let [value, complement] = self.sides.each_mut().map(|side| {
            let SteppedSide { bellman, values, spare, fixed, optimum } = side;
            let error_bound = bellman.error_bound.plus_relative(self.taken * self.error_factor * bellman.step_error);
            let moving = bellman.places.iter().map(|&place| error_bound.around(values[place], 1.0));
            let best = moving.chain(fixed.iter().copied()).reduce(|a, b| best(*optimum, a, b));
            bellman.step(values, spare);
            std::mem::swap(values, spare);
            best.unwrap_or(Bounds::new(0.0, 1.0))
        });
        self.taken += 1.0;
        Probability::new(value, complement)
    }
}

/// Bounds on the better of two values.
pub fn best(optimum: Optimum, one: Bounds, other: Bounds) -> Bounds {
    let best = if optimum == Optimum::Min { f64::min } else { f64::max };
    Bounds::new(best(one.lower, other.lower), best(one.upper, other.upper))
}
