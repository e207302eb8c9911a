//! What the backward methods start from.

use super::bellman::Bellman;
use crate::solve::timed::TimedRequest;
use crate::solve::timed::problem::task::Task;
use crate::source::{Error, Result};

/// Past this many steps, rounding leaves too little of a result.
const MAX_STEPS: f64 = 1e11;

/// How many entries may be read in the hope of a steady state, when the steps are too many to take.
const MAX_HOPEFUL_WORK: f64 = 2e9;

/// One side of a task, ready to be iterated.
pub struct BackwardRun<'a> {
    pub task: &'a Task<'a>,
    pub side: usize,
    pub bellman: &'a Bellman,
    pub rate: f64,
    pub request: TimedRequest<'a>,
}

impl BackwardRun<'_> {
    /// Fails if only a steady state could end the run, and none has come for a long time.
    pub fn check_hope(&self, taken: f64, wanted: f64) -> Result<()> {
        if wanted > MAX_STEPS && taken > 1e4 && taken * (self.bellman.work() + 128) as f64 > MAX_HOPEFUL_WORK {
            let message = format!("the time bound needs {wanted:.1e} steps, and {taken:.1e} show no steady state");
            return Err(Error::limit(message).with_hint("use a smaller bound, or the unbounded property"));
        }
        Ok(())
    }
}
