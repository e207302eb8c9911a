//! Runs forwards on only the states that hold mass, and charges what leaks from them to the bounds
//! (finite state projection, Munsky and Khammash, doi:10.1063/1.2145882).

use super::krylov::usual_products;
use super::run::{ForwardRun, RunEnd};
use super::transposed::Transposed;
use crate::markov::{LikeliestFirst, StateId};
use crate::number::rational;
use crate::solve::kernel;
use crate::solve::timed::TimedRequest;
use crate::solve::timed::problem::error_bound::is_settled;
use crate::solve::timed::problem::mixture::{mean_steps, steps_to_pass};
use crate::solve::timed::problem::submatrix::{HEADROOM, Submatrix};
use crate::solve::timed::problem::task::{BoundsByTime, Task};
use crate::source::Result;

/// The states in the first attempt, and the factor by which they grow in each further one.
pub const FIRST_SIZE: usize = if cfg!(test) { 4 } else { 1024 };
const GROWTH: usize = 3;

/// What a result is taken to be worth, as a share of its ceiling, before anything is known.
const FIRST_GUESS: f64 = 1.0 / 1024.0;

/// An attempt takes some hundred products' time to set up, which is lost if it fails. So it may have only a small
/// share of the states, unless a run on all would take this many products.
const PRODUCTS_FOR_HALF: f64 = 4000.0;
const LEAST_SHARE: f64 = if cfg!(test) { 0.5 } else { 1.0 / 16.0 };

/// Tries ever more states, but gives up before it has half of them.
pub fn on_likely_states(task: &Task, request: TimedRequest) -> Result<Option<BoundsByTime>> {
    side_by_side(request, |source| {
        if !(0..task.sides()).all(|side| task.can_pay(side, source)) {
            return Ok(None);
        }
        let (maybe, mut region) = (task.maybe.count_ones(), Region::new(task, source, request));
        let mut guesses = vec![FIRST_GUESS; request.times.len()];
        let (mut size, mut share) = (FIRST_SIZE, 0.5);
        while size as f64 <= share * maybe as f64 && region.grow(size) {
            let part = arranged(task, region.states.clone());
            let transposed = Transposed::new(&part);
            announce(&part, request, &format!("the likeliest {} of {maybe}", part.timed.len()));
            let (end, peaks) =
                ForwardRun::new(&part, &transposed, source, request, &guesses).run(request, true, f64::INFINITY)?;
            match end {
                RunEnd::Finished(table) if revise(&mut guesses, &table, &part, request) => return Ok(Some(table)),
                RunEnd::Hopeless => break,
                _ => region.seed(&part.timed, &peaks),
            }
            size *= GROWTH;
            share = 0.5 * (usual_products(steps(&part, request)) / PRODUCTS_FOR_HALF).clamp(2.0 * LEAST_SHARE, 1.0);
        }
        Ok(None)
    })
}

/// Takes at most `max_products` products for each run.
pub fn on_all_states(task: &Task, request: TimedRequest, max_products: f64) -> Result<Option<BoundsByTime>> {
    let part = arranged(task, task.timed_states());
    let transposed = Transposed::new(&part);
    side_by_side(request, |source| {
        let mut guesses = vec![FIRST_GUESS; request.times.len()];
        for uses_krylov in [true, true, false] {
            announce(&part, request, &part.timed.len().to_string());
            let walk = ForwardRun::new(&part, &transposed, source, request, &guesses);
            let (RunEnd::Finished(table), _) = walk.run(request, uses_krylov, max_products)? else { break };
            if revise(&mut guesses, &table, &part, request) || !uses_krylov {
                return Ok(Some(table));
            }
        }
        Ok(None)
    })
}

fn side_by_side(
    request: TimedRequest,
    solve: impl Fn(StateId) -> Result<Option<BoundsByTime>>,
) -> Result<Option<BoundsByTime>> {
    let mut table = vec![Vec::new(); request.times.len()];
    for &source in request.states {
        let Some(columns) = solve(source)? else { return Ok(None) };
        table.iter_mut().zip(columns).for_each(|(row, sides)| row.extend(sides));
    }
    Ok(Some(table))
}

fn steps(part: &Submatrix, request: TimedRequest) -> f64 {
    steps_to_pass(mean_steps(request.last_time(), part.rate), part.task.is_continuous())
}

fn announce(part: &Submatrix, request: TimedRequest, states: &str) {
    let steps = steps(part, request);
    let method = if part.task.is_continuous() { "forward uniformization" } else { "forward iteration" };
    request.control.phase(&format!("{method} with Krylov steps on {states} states, {steps:.0} steps"));
}

/// Orders the states for the transposed matrix.
fn arranged<'a>(task: &'a Task, mut states: Vec<StateId>) -> Submatrix<'a> {
    states.sort_unstable();
    let mut entering = vec![0u8; task.markov.state_count()];
    for &target in states.iter().flat_map(|&state| task.markov.successors(state)) {
        entering[target as usize] = entering[target as usize].saturating_add(1);
    }
    kernel::arrange(&mut states, |state| entering[state as usize]);
    let rate = task.rate_for(&states, HEADROOM);
    Submatrix::new(task, states, &[], rate)
}

/// Learns from the results what they are worth. Returns whether they are good enough already.
fn revise(guesses: &mut [f64], table: &BoundsByTime, part: &Submatrix, request: TimedRequest) -> bool {
    let ceiling = part.ceiling(0.0);
    for ((guess, sides), time) in guesses.iter_mut().zip(table).zip(request.times) {
        let worth = sides.iter().filter(|bounds| !bounds.is_exact()).map(|bounds| bounds.middle());
        *guess = worth.fold(f64::INFINITY, f64::min) / ceiling.after(mean_steps(time, part.rate)).max(1.0);
    }
    table.iter().flatten().all(|&bounds| is_settled(bounds, request.epsilon))
}

/// A set of states that grows along the likeliest paths.
struct Region<'a> {
    task: &'a Task<'a>,
    states: Vec<StateId>,
    search: LikeliestFirst,
    /// The rate at which time runs out, which competes with a state's own.
    haste: f64,
}

impl<'a> Region<'a> {
    fn new(task: &'a Task, source: StateId, request: TimedRequest) -> Self {
        let search = LikeliestFirst::new(task.markov.state_count());
        let mut region = Self { task, states: Vec::new(), search, haste: 1.0 / rational::to_f64(request.last_time()) };
        if task.markov.is_instant(source) {
            task.markov.successors(source).iter().for_each(|&next| region.offer(next, f64::INFINITY));
            region.grow(task.markov.successors(source).len());
        } else {
            region.offer(source, 1.0);
        }
        region
    }

    fn offer(&mut self, state: StateId, likelihood: f64) {
        if self.task.is_maybe(state) {
            self.search.offer(state, likelihood);
        }
    }

    fn offer_successors(&mut self, state: StateId, factor: f64) {
        let markov = &self.task.markov;
        markov.row(markov.choices(state).start).entries().for_each(|(next, weight)| self.offer(next, factor * weight));
    }

    /// Starts the paths anew, from the flow that a run has seen at the region's edge.
    fn seed(&mut self, states: &[StateId], peaks: &[f64]) {
        self.search.withdraw_offers();
        states.iter().zip(peaks).for_each(|(&state, peak)| self.offer_successors(state, peak / kernel::UNIT));
    }

    /// Returns false if there was no state left to add.
    fn grow(&mut self, size: usize) -> bool {
        let before = self.states.len();
        while self.states.len() < size
            && let Some((state, likelihood)) = self.search.take()
        {
            self.states.push(state);
            self.offer_successors(state, likelihood / (self.task.outflow(state) + self.haste));
        }
        self.states.len() > before || before >= size
    }
}
