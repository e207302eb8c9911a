//! Runs work on a pool of threads, and stops it at a limit or on Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use rayon::ThreadPool;
use signal_hook::consts::{SIGABRT, SIGINT};

use super::flags::Resources;

use super::progress::Progress;
use crate::check::Status;
use crate::control::{self, Control, memory};
use crate::source::{Error, Result};

/// How often the limits are looked at.
const TICK: Duration = Duration::from_millis(10);
/// How long stopped work may take to return before it is left behind.
const GRACE: Duration = Duration::from_millis(300);
/// Stopped work that still grows is left behind at this multiple of the limit on memory.
const MEMORY_OVERSHOOT: f64 = 1.05;

/// The limits count from its creation. A process has at most one.
pub struct Supervisor {
    control: Control,
    pool: ThreadPool,
    progress: Arc<Progress>,
    started: Instant,
    timeout: Option<Duration>,
    max_memory: Option<u64>,
    is_out_of_memory: AtomicBool,
}

impl Supervisor {
    pub fn new(resources: &Resources) -> Result<Self> {
        let progress = Arc::new(Progress::new(resources));
        let control = Control::new(resources.max_states, Some(progress.clone()));
        stop_on(&[SIGINT], control.clone());
        let address_space = memory::address_space();
        if address_space.is_some() {
            // A single request, or a shrunken stack, can run out between two looks at the memory. Rust says so and aborts.
            let status = super::process::exit_code(Status::Undecided).into();
            let _ = signal_hook::flag::register_conditional_shutdown(SIGABRT, status, Arc::new(AtomicBool::new(true)));
        }
        Ok(Self {
            pool: control::thread_pool_within(resources.threads, address_space.unwrap_or(usize::MAX))?,
            started: Instant::now(),
            timeout: resources.timeout,
            max_memory: resources.max_memory.or_else(memory::default_limit),
            is_out_of_memory: AtomicBool::new(false),
            control,
            progress,
        })
    }

    pub fn control(&self) -> &Control {
        &self.control
    }

    /// The system's record of the peak can lag behind, so it cannot tell this.
    pub fn is_out_of_memory(&self) -> bool {
        self.is_out_of_memory.load(Ordering::Relaxed)
    }

    /// Waits for the work. If that is stopped and does not return in time, the reason is returned
    /// while it still runs: the caller prints what is known, and the end of the process ends it.
    pub fn run<T: Send + 'static>(&self, work: impl FnOnce(&Control) -> Result<T> + Send + 'static) -> Result<T> {
        let (sender, receiver) = mpsc::channel();
        let control = self.control.clone();
        self.pool.spawn(move || {
            if let Ok(result) = catch_unwind(AssertUnwindSafe(|| work(&control))) {
                let _ = sender.send(result);
            }
        });
        let mut stopped_at = None;
        let result = loop {
            match receiver.recv_timeout(TICK) {
                Ok(result) => break result,
                Err(RecvTimeoutError::Disconnected) => break Err(self.crashed()),
                Err(RecvTimeoutError::Timeout) => {}
            }
            let resident = memory::resident().unwrap_or(0);
            self.progress.refresh(resident);
            self.enforce_limits(resident);
            let is_overshooting =
                self.max_memory.is_some_and(|limit| resident as f64 > limit as f64 * MEMORY_OVERSHOOT);
            if let Err(reason) = self.control.check()
                && (stopped_at.get_or_insert_with(Instant::now).elapsed() > GRACE || is_overshooting)
            {
                break Err(reason);
            }
        };
        self.progress.finish();
        result
    }

    fn enforce_limits(&self, resident: u64) {
        if let Some(timeout) = self.timeout.filter(|&timeout| self.started.elapsed() >= timeout) {
            self.control.time_out(timeout);
        }
        if let Some(limit) = self.max_memory.filter(|&limit| resident > limit) {
            self.is_out_of_memory.store(true, Ordering::Relaxed);
            self.control.run_out_of_memory(limit);
        }
    }

    fn crashed(&self) -> Error {
        let error = Error::internal();
        self.control.stop(error.clone());
        error
    }
}

/// A second Ctrl-C ends the process at once, as when it waits to print. One that follows closely
/// does not count, since some programs signal both a process and its group.
pub fn stop_on(signals: &[i32], control: Control) {
    const ECHO: Duration = Duration::from_secs(1);
    let is_raised = Arc::new(AtomicBool::new(false));
    // Without the handler, Ctrl-C still ends the process.
    signals.iter().for_each(|&signal| drop(signal_hook::flag::register(signal, is_raised.clone())));
    std::thread::spawn(move || {
        let mut first = None;
        loop {
            std::thread::sleep(TICK);
            if !is_raised.swap(false, Ordering::Relaxed) {
                continue;
            }
            let hint = "--verbose shows where the time goes; smaller constants or a larger --epsilon shorten the work";
            control.stop(Error::limit("interrupted").with_hint(hint));
            if first.get_or_insert_with(Instant::now).elapsed() > ECHO {
                std::process::exit(super::process::exit_code(Status::Undecided).into());
            }
        }
    });
}
