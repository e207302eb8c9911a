//! Picks the method for a task, by what each would cost and whether it can keep the precision.
//!
//! Every method's bounds hold, so the numbers here only tune speed.

use super::backward;
use super::backward::band::Band;
use super::backward::bellman::has_shallow_instants;
use super::error_terms;
use super::forward::krylov::{MIN_STEPS, usual_products};
use super::forward::projection::{self, FIRST_SIZE};
use super::problem::error_bound::is_settled;
use super::problem::mixture::{mean_steps, steps_to_pass};
use super::problem::submatrix::HEADROOM;
use super::problem::task::{BoundsByTime, Task};
use super::{ROUNDING_SHARE, TimedRequest, hazard, implicit, squaring};
use crate::markov::{StateId, members};
use crate::number::{Bounds, Rational, rational};
use crate::solve::kernel::{self, UNIT};
use crate::source::Result;

/// From more states than this, one run backwards is cheaper than a run forwards from each.
const MAX_SOURCES: usize = 2;

/// Transposing a larger matrix takes too much memory.
const MAX_FORWARD_ENTRIES: usize = 100_000_000;

/// Building a matrix costs about as much as this many products with it.
const BUILD_STEPS: f64 = 24.0;

/// The nanoseconds that may go into a search for a steady state, if there is no other way.
const MAX_HOPEFUL_TIME: f64 = 6e10;

/// With fewer steps than this, plain steps and Krylov steps are never far behind implicit steps.
const MIN_STEPS_FOR_IMPLICIT: f64 = 2e5;

/// A method that often ends early gets this many products before the states are ordered for implicit steps.
const FIRST_PRODUCTS: f64 = 3000.0;

/// A smaller model has no work for a second thread.
const MIN_SHARED_ENTRIES: usize = 1 << 15;

/// The nanoseconds that a product takes for each entry, and for starting.
const TIME_PER_ENTRY: f64 = 0.4;
const TIME_PER_PRODUCT: f64 = 40.0;

/// So few steps are taken whatever their rounding comes to.
const MIN_FAR_STEPS: f64 = 8.0 * MIN_STEPS;

/// Krylov steps seldom save more than this factor.
const USUAL_KRYLOV_SAVING: f64 = 10.0;

/// With more steps than this, taking them all is no more precise than squaring.
const MAX_STEPS_AFTER_SQUARING: f64 = 1e7;

/// If squaring takes fewer nanoseconds than this, nothing else is tried at far times.
const SHORT_TIME: f64 = 1e7;

/// At far times squaring is the last resort, unless it takes this many times as long as all the steps.
const MAX_SQUARING_OVERHEAD: f64 = 1e3;

pub fn solve(task: Task, request: TimedRequest) -> Result<BoundsByTime> {
    if task.markov.entry_count() < MIN_SHARED_ENTRIES {
        narrow(task, request)
    } else {
        kernel::in_pool(|| narrow(task, request))
    }
}

/// Leaves out what it can, and then solves the rest.
fn narrow(mut task: Task, request: TimedRequest) -> Result<BoundsByTime> {
    let last_time = rational::to_f64(request.last_time());
    let is_long = last_time > if task.is_continuous() { 0.0 } else { BUILD_STEPS };
    if task.has_maybe_instants() {
        task.keep_reachable(request.states);
        // Substitution copies the model several times over, which a few steps do not repay.
        if is_long || !has_shallow_instants(&task) {
            task.substitute_instant_states(last_time, request.control)?;
            task.keep_reachable(request.states);
        }
    } else if request.last_time().is_zero() {
        task.maybe.fill(false);
    }
    if is_long && task.maybe.count_ones() >= 4 * FIRST_SIZE && request.states.len() <= MAX_SOURCES && task.is_chain() {
        let maybe = maybe_states(&task, request);
        if let Some(table) = projection::on_likely_states(&task, TimedRequest { states: &maybe, ..request })? {
            return Ok(with_closed_states(&task, request, table));
        }
    }
    let mut band = None;
    if !task.is_continuous() && !task.has_maybe_instants() {
        band = Some(Band::narrow(&mut task, request.states, last_time as u64));
    } else {
        task.close_worthless();
        task.keep_reachable(request.states);
    }
    let maybe = maybe_states(&task, request);
    let table = match maybe.is_empty() {
        true => vec![Vec::new(); request.times.len()],
        false => MethodChoice::new(&task, band.as_ref()).solve(TimedRequest { states: &maybe, ..request })?,
    };
    Ok(with_closed_states(&task, request, table))
}

fn are_settled(table: &BoundsByTime, request: TimedRequest) -> bool {
    table.iter().flatten().all(|&bounds| is_settled(bounds, request.epsilon))
}

fn maybe_states(task: &Task, request: TimedRequest) -> Vec<StateId> {
    request.states.iter().copied().filter(|&state| task.is_maybe(state)).collect()
}

/// Puts the terminal values of the other queried states between the results of the maybe states.
fn with_closed_states(task: &Task, request: TimedRequest, table: BoundsByTime) -> BoundsByTime {
    let terminal_value = |side, state| match task.terminal_value(side, state) {
        terminal_value if task.error_bound.relative == 0.0 => Bounds::exactly(terminal_value),
        terminal_value => task.error_bound.around(terminal_value * UNIT, 1.0),
    };
    let fill = |row: Vec<Bounds>| {
        let (mut solved, mut whole) = (row.into_iter(), Vec::with_capacity(request.states.len() * task.sides()));
        for &state in request.states {
            match task.is_maybe(state) {
                true => whole.extend(solved.by_ref().take(task.sides())),
                false => whole.extend((0..task.sides()).map(|side| terminal_value(side, state))),
            }
        }
        whole
    };
    table.into_iter().map(fill).collect()
}

struct MethodChoice<'a> {
    task: &'a Task<'a>,
    band: Option<&'a Band>,
    states: usize,
    entries: usize,
    rate: f64,
}

impl<'a> MethodChoice<'a> {
    fn new(task: &'a Task, band: Option<&'a Band>) -> Self {
        let timed = task.timed_states();
        let entries = members(&task.maybe).map(|state| task.markov.successors(state).len()).sum();
        Self { task, band, states: timed.len(), entries, rate: task.rate_for(&timed, HEADROOM) }
    }

    fn steps(&self, time: &Rational) -> f64 {
        steps_to_pass(mean_steps(time, self.rate), self.task.is_continuous())
    }

    /// An estimate in nanoseconds.
    fn step_cost(&self) -> f64 {
        TIME_PER_ENTRY * (self.entries + self.states) as f64 + TIME_PER_PRODUCT
    }

    /// Whether the rounding of all the steps up to a time would take too much of epsilon.
    fn is_too_far(&self, time: &Rational, epsilon: f64) -> bool {
        let step_error = error_terms::expected_step(self.task.markov.weight_error, self.entries / self.states.max(1));
        self.steps(time) > (ROUNDING_SHARE * epsilon / step_error).max(MIN_FAR_STEPS)
    }

    fn solve(&self, request: TimedRequest) -> Result<BoundsByTime> {
        if self.states == 0 || !self.task.is_chain() {
            return backward::solve(self.task, request, self.band);
        }
        let steps = self.steps(request.last_time());
        let squaring = squaring::cost(self.states, self.entries, steps, request.times.len());
        let affordable_steps = squaring / self.step_cost();
        if self.is_too_far(request.last_time(), request.epsilon) {
            return self.solve_far(request, affordable_steps);
        }
        let goes_forwards =
            request.states.len() <= MAX_SOURCES && steps > MIN_STEPS && self.entries <= MAX_FORWARD_ENTRIES;
        let uses_krylov = goes_forwards && affordable_steps > usual_products(steps);
        if steps > MIN_STEPS_FOR_IMPLICIT {
            if uses_krylov && let Some(table) = projection::on_all_states(self.task, request, FIRST_PRODUCTS)? {
                return Ok(table);
            }
            let other_steps = affordable_steps.min(if uses_krylov { steps / USUAL_KRYLOV_SAVING } else { steps });
            let solver = implicit::ImplicitSolver::new(self.task, other_steps * self.step_cost(), request)?;
            let table = solver.map(|solver| solver.solve(request)).transpose()?.flatten();
            if let Some(table) = table.filter(|table| are_settled(table, request)) {
                return Ok(table);
            }
        }
        if uses_krylov {
            let max_products = if affordable_steps < steps { affordable_steps } else { f64::INFINITY };
            if let Some(table) = projection::on_all_states(self.task, request, max_products)? {
                return Ok(table);
            }
        }
        if affordable_steps < steps {
            let table = squaring::solve(self.task, request)?;
            if are_settled(&table, request) || steps > MAX_STEPS_AFTER_SQUARING {
                return Ok(table);
            }
        }
        backward::solve(self.task, request, self.band)
    }

    /// For times that no iteration can reach step by step.
    fn solve_far(&self, request: TimedRequest, affordable_steps: f64) -> Result<BoundsByTime> {
        /// The products in one step of hazard bounds.
        const VECTORS: f64 = 4.0;
        if affordable_steps * self.step_cost() < SHORT_TIME {
            return squaring::solve(self.task, request);
        }
        let is_far = |time: &Rational| self.is_too_far(time, request.epsilon);
        let (far_times, near_times): (Vec<_>, Vec<_>) = request.times.iter().cloned().partition(is_far);
        let far_request = TimedRequest { times: &far_times, ..request };
        // Squaring is sure to work, so only a share of its time is staked on the chain settling.
        const STAKE: f64 = 0.2;
        let max_steps = (STAKE * affordable_steps).min(MAX_HOPEFUL_TIME / self.step_cost()) / VECTORS;
        // Hazard bounds need one slow motion only, and implicit steps need sparse factors. The cheaper goes first.
        let mut far = hazard::solve(self.task, far_request, max_steps.min(FIRST_PRODUCTS / VECTORS))?;
        let max_time = (affordable_steps * self.step_cost()).min(MAX_HOPEFUL_TIME);
        if far.is_none()
            && let Some(solver) = implicit::ImplicitSolver::new(self.task, max_time, request)?
        {
            let steps = max_steps.min(STAKE * solver.cost() / self.step_cost() / VECTORS);
            far = hazard::solve(self.task, far_request, steps)?;
            let is_enough = |table: &BoundsByTime| are_settled(table, request) || max_time == MAX_HOPEFUL_TIME;
            if far.is_none()
                && let Some(table) = solver.solve(request)?.filter(is_enough)
            {
                return Ok(table);
            }
        }
        let far = match far.map_or_else(|| hazard::solve(self.task, far_request, max_steps), |table| Ok(Some(table)))? {
            Some(table) => table,
            None if affordable_steps < self.steps(request.last_time()) * MAX_SQUARING_OVERHEAD => {
                return squaring::solve(self.task, request);
            }
            None => return backward::solve(self.task, request, self.band),
        };
        let near = if near_times.is_empty() {
            Vec::new()
        } else {
            self.solve(TimedRequest { times: &near_times, ..request })?
        };
        let (mut far, mut near) = (far.into_iter(), near.into_iter());
        Ok(request.times.iter().filter_map(|time| if is_far(time) { far.next() } else { near.next() }).collect())
    }
}
