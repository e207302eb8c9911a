//! Running long work: its threads, stopping it, and telling how far it is.

pub mod memory;
pub mod quantity;
mod share;

use std::sync::atomic::{AtomicBool, AtomicI64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

pub use share::share;

use crate::source::{Error, Result};

/// Stack for every thread that walks expressions. Only the pages in use take memory.
pub const STACK_BYTES: usize = 512 << 20;

/// Hears how the work goes. Calls come often, so they must be cheap.
pub trait Observer: Send + Sync {
    /// A phase begins, such as "exploring" or "uniformization, 1200 steps". The one before ends.
    fn phase(&self, description: &str);
    /// The current phase has done this many units, of a total if one is known.
    fn progress(&self, done: u64, total: Option<u64>);
    /// Something that a user who tunes a model would want to know.
    fn remark(&self, text: &str);
}

/// Passed to everything that can take long. Clones share the request to stop.
#[derive(Clone, Default)]
pub struct Control {
    stopped: Arc<OnceLock<Error>>,
    max_states: Option<usize>,
    /// Why there are too many states, where that is known.
    overflow: Option<Error>,
    /// A limit on states that the caller may lift again, and whether it was reached.
    cap: Option<(usize, Arc<AtomicBool>)>,
    /// The steps that a first try may still take; negative once it has asked for more.
    steps_left: Option<Arc<AtomicI64>>,
    observer: Option<Arc<dyn Observer>>,
}

impl Control {
    pub fn new(max_states: Option<usize>, observer: Option<Arc<dyn Observer>>) -> Self {
        Self { stopped: Arc::default(), max_states, overflow: None, cap: None, steps_left: None, observer }
    }

    /// Answers too many states with `cause`, and allows `states` unless a limit is set.
    pub fn expecting_overflow(&self, states: usize, cause: Error) -> Self {
        Self { max_states: self.max_states.or(Some(states)), overflow: Some(cause), ..self.clone() }
    }

    /// The same, for a first try that may store only so many states.
    pub fn capped(&self, states: usize) -> Self {
        Self { cap: Some((states, Arc::default())), ..self.clone() }
    }

    pub fn is_capped(&self) -> bool {
        self.cap.is_some()
    }

    pub fn has_reached_its_cap(&self) -> bool {
        self.cap.as_ref().is_some_and(|(_, is_reached)| is_reached.load(Ordering::Relaxed))
    }

    /// Does the work unless it takes more than so many steps. Unlike a limit on time, that is the same in every run.
    pub fn within_steps<T>(&self, steps: i64, work: impl FnOnce(&Self) -> Result<T>) -> Option<Result<T>> {
        let left = Arc::new(AtomicI64::new(steps));
        let result = work(&Self { steps_left: Some(Arc::clone(&left)), ..self.clone() });
        (left.load(Ordering::Relaxed) >= 0).then_some(result)
    }

    /// Like [`Control::check`], and counts one pass over a model against [`Control::within_steps`].
    pub fn take_step(&self) -> Result<()> {
        match self.steps_left.as_ref().map(|left| left.fetch_sub(1, Ordering::Relaxed)) {
            Some(..=0) => Err(Error::limit("the first try has used up its steps")),
            _ => self.check(),
        }
    }

    /// Makes every later [`Control::check`] fail with `reason`. Any thread may call it.
    pub fn stop(&self, reason: Error) {
        self.stopped.get_or_init(|| reason);
    }

    /// Stops the work because it has had all the time that it may take.
    pub fn time_out(&self, limit: Duration) {
        let error = Error::limit(format!("the time limit of {} s was reached", limit.as_secs_f64()));
        self.stop(error.with_hint("raise --timeout, or try smaller constants or a larger --epsilon"));
    }

    /// Stops the work because the process has more than this many bytes in memory.
    pub fn run_out_of_memory(&self, limit: u64) {
        let error = Error::limit(format!("the memory limit of {} was reached", memory::in_words(limit)));
        self.stop(
            error.with_hint(
                "raise --max-memory, try smaller constants, or look for a variable that grows without bound",
            ),
        );
    }

    /// One atomic load. Long loops call it every few milliseconds.
    pub fn check(&self) -> Result<()> {
        self.stopped.get().map_or(Ok(()), |reason| Err(reason.clone()))
    }

    /// Like [`Control::check`], and fails if a model has grown past the limit on states.
    pub fn check_states(&self, states: usize) -> Result<()> {
        const MAX_STATES: usize = 2_000_000_000;
        if let Some(cause) = self.overflow.as_ref().filter(|_| self.max_states < Some(states)) {
            return Err(cause.clone());
        }
        if let Some((cap, is_reached)) = self.cap.as_ref().filter(|(cap, _)| states > *cap) {
            is_reached.store(true, Ordering::Relaxed);
            return Err(Error::limit(format!("the first try has passed {cap} states")));
        }
        match self.max_states {
            Some(limit) if states > limit => Err(Error::limit(format!("the model has more than {limit} states"))
                .with_hint("raise --max-states, or look for a variable that grows without bound")),
            _ if states > MAX_STATES => Err(Error::limit(format!("the model has more than {MAX_STATES} states"))),
            _ => self.check(),
        }
    }

    /// Names the phase and its method for the progress bar and `--verbose`.
    pub fn phase(&self, description: &str) {
        if let Some(observer) = &self.observer {
            observer.phase(description);
        }
    }

    /// The same, for work that is too small or too often done to be reported.
    pub fn quiet(&self) -> Self {
        Self { observer: None, ..self.clone() }
    }

    /// Says something under `--verbose`.
    pub fn remark(&self, text: &str) {
        self.observer.iter().for_each(|observer| observer.remark(text));
    }

    /// Reports progress, then does what [`Control::check`] does.
    pub fn progress(&self, done: u64, total: Option<u64>) -> Result<()> {
        if let Some(observer) = &self.observer {
            observer.progress(done, total);
        }
        self.check()
    }
}

/// Threads with [`STACK_BYTES`] of stack each; by default one for each core.
pub fn thread_pool(threads: Option<usize>) -> Result<rayon::ThreadPool> {
    thread_pool_within(threads, usize::MAX)
}

/// The stacks shrink until they take at most a quarter of the address space.
pub fn thread_pool_within(threads: Option<usize>, address_space: usize) -> Result<rayon::ThreadPool> {
    let threads = threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from)).max(1);
    let stack = STACK_BYTES.min(address_space / 4 / threads);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(stack).build();
    pool.map_err(|cause| Error::limit(format!("cannot start threads: {cause}")).with_hint("try fewer --threads"))
}

#[cfg(test)]
mod tests {
    use super::Control;

    #[test]
    fn a_try_counts_only_if_its_steps_suffice() {
        let take = |steps: usize| move |control: &Control| (0..steps).try_for_each(|_| control.take_step());
        let control = Control::default();
        assert!(matches!(control.within_steps(3, take(3)), Some(Ok(()))));
        assert!(control.within_steps(3, take(4)).is_none());
        // Work that swallows the error has still been cut short.
        assert!(control.within_steps(3, |control| Ok(take(4)(control).is_ok())).is_none());
        assert!(take(100)(&control).is_ok());
    }
}
