//! Stiff chains of any number of time scales, by implicit steps that grow with the time.
//!
//! The work depends on the logarithm of the stiffness, and on how sparse the chain's factors are. After a short start
//! by uniformization, each step is a [`laguerre`] series.

mod laguerre;
mod resolvent;
mod run;

use resolvent::Resolvent;
use run::{ImplicitRun, start_time};

use super::TimedRequest;
use super::backward;
use super::problem::error_bound::is_settled;
use super::problem::task::{BoundsByTime, Task};
use crate::source::Result;

/// The finest precision that is sought here. Rounding in the series leaves no room for more.
const MIN_SERIES_EPSILON: f64 = 1e-9;
/// The least result that is sought to its relative precision.
const MIN_RESULT: f64 = 1e-220;

/// What the least result is first taken to be worth. A lower guess needs shorter steps.
const FIRST_GUESS: f64 = 1e-7;
/// Nanoseconds for a multiplication, and about how many solutions and factorisations a run takes.
const NANOSECONDS: f64 = 1.0;
const USUAL_SOLUTIONS: f64 = 2000.0;
const USUAL_FACTORISATIONS: f64 = 30.0;

/// Finding the pattern costs as much as a factorisation, and is lost if another method does the work.
const MAX_FACTORISING_WORK: f64 = 1e9;

pub struct ImplicitSolver<'a> {
    task: &'a Task<'a>,
    resolvent: Resolvent<'a>,
    /// The multiplications that are left.
    work_left: f64,
}

impl<'a> ImplicitSolver<'a> {
    /// The task is a chain. None if a run is not likely to take less than so many nanoseconds.
    pub fn new(task: &'a Task<'a>, max_time: f64, request: TimedRequest) -> Result<Option<Self>> {
        let work_left = max_time / NANOSECONDS;
        if USUAL_SOLUTIONS * 24.0 * task.maybe.count_ones() as f64 > work_left {
            return Ok(None);
        }
        request.control.phase("ordering the states for implicit steps");
        let max_work = MAX_FACTORISING_WORK.min(work_left / USUAL_FACTORISATIONS);
        let solver =
            Resolvent::new(task, max_work, request.control)?.map(|resolvent| Self { task, resolvent, work_left });
        Ok(solver.filter(|solver| solver.cost() <= max_time))
    }

    /// An estimate of a run's time in nanoseconds.
    pub fn cost(&self) -> f64 {
        let resolvent = &self.resolvent;
        NANOSECONDS * (USUAL_SOLUTIONS * resolvent.solving_work() + USUAL_FACTORISATIONS * resolvent.factorising_work)
    }

    /// None if the work is spent, as when fast motions never die down. The bounds may be wider than was asked.
    pub fn solve(mut self, request: TimedRequest) -> Result<Option<BoundsByTime>> {
        let epsilon = request.epsilon.max(MIN_SERIES_EPSILON);
        let start = start_time(&self.resolvent);
        let (late, early): (Vec<_>, Vec<_>) = request.times.iter().cloned().partition(|time| *time > start);
        let late_request = TimedRequest { times: &late, epsilon, ..request };
        let mut sides = Vec::new();
        for side in 0..self.task.sides() {
            let complements = sides.first().map(|values: &BoundsByTime| -> BoundsByTime {
                values.iter().map(|row| row.iter().map(|value| value.one_minus()).collect()).collect()
            });
            let table = match complements.filter(|all| all.iter().flatten().all(|&each| is_settled(each, epsilon))) {
                Some(complements) => Some(complements),
                None if late.is_empty() => Some(BoundsByTime::new()),
                None => self.solve_side(side, late_request)?,
            };
            let Some(table) = table else { return Ok(None) };
            sides.push(table);
        }
        let side_by_side = |time: usize| {
            let sides = &sides;
            (0..request.states.len()).flat_map(|state| sides.iter().map(move |table| table[time][state])).collect()
        };
        let mut late_rows = (0..late.len()).map(side_by_side);
        let mut early_rows = match early.is_empty() {
            true => BoundsByTime::new().into_iter(),
            false => backward::solve(self.task, TimedRequest { times: &early, ..request }, None)?.into_iter(),
        };
        Ok(request.times.iter().map(|time| if *time > start { late_rows.next() } else { early_rows.next() }).collect())
    }

    /// Runs again, with lower guesses, for the times at which the absolute error keeps a result from being precise.
    fn solve_side(&mut self, side: usize, request: TimedRequest) -> Result<Option<BoundsByTime>> {
        let mut wanted: Vec<Wanted> =
            (0..request.times.len()).map(|time| Wanted { time, guess: FIRST_GUESS }).collect();
        wanted.sort_by_key(|each| std::cmp::Reverse(&request.times[each.time]));
        let mut table = vec![Vec::new(); wanted.len()];
        while !wanted.is_empty() {
            let (mut run, mut again) =
                (ImplicitRun::start(&self.resolvent, side, least_guess(&wanted), request)?, Vec::new());
            // What is asked of an early time need not be kept up for later ones.
            for (at, &Wanted { time, guess }) in wanted.iter().enumerate().rev() {
                run.guess = least_guess(&wanted[..=at]);
                let Some(results) =
                    run.reach(&mut self.resolvent, &mut self.work_left, &request.times[time], request)?
                else {
                    return Ok(table.iter().all(|row| !row.is_empty()).then_some(table));
                };
                // A value that its bounds do not tell from 0 is mostly still of the right size.
                let next =
                    |&(value, _): &(f64, _)| if value > 0.0 && value < guess { value / 8.0 } else { guess * guess };
                let unsettled = results.iter().filter(|&&(_, bounds)| !is_settled(bounds, request.epsilon));
                let lower = unsettled.filter(|&&(_, bounds)| bounds.lower < guess).map(next).fold(guess, f64::min);
                again.extend(
                    (lower < guess && guess > MIN_RESULT).then_some(Wanted { time, guess: lower.max(MIN_RESULT) }),
                );
                table[time] = results.into_iter().map(|(_, bounds)| bounds).collect();
            }
            again.reverse();
            wanted = again;
        }
        Ok(Some(table))
    }
}

/// A time by its position in the request, and what its least result is thought to be worth.
struct Wanted {
    time: usize,
    guess: f64,
}

fn least_guess(wanted: &[Wanted]) -> f64 {
    wanted.iter().map(|each| each.guess).fold(FIRST_GUESS, f64::min)
}
