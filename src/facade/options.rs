//! Constants, precision and limits, and the threads that keep to them.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::Handle;
use crate::check::{CheckOptions, DEFAULT_EPSILON};
use crate::control::{self, Control, Observer, memory};
use crate::experiment::{Inquiry, Range, Sweep};
use crate::lang::Instance;
use crate::source::{Error, Result};

/// How often the limits are looked at.
const TICK: Duration = Duration::from_millis(10);

/// Constants, precision and limits. Start from [`Options::default`] and set what differs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Values for constants, written as for `--const`: `"N=3,p=0.9"`, `"t=0:10:100"` or `"N=[2,4]"`.
    /// [`Options::set`] and [`Options::sweep`] write them from values.
    pub constants: Vec<String>,
    /// Whether open carrier sets and constants of an Event-B model get small values, as with `--small`.
    pub small: bool,
    /// The range of Event-B's integer parameters that have none.
    pub integers: Option<RangeInclusive<i64>>,
    /// The relative precision of every number of [`crate::check()`]; by default 1e-6.
    pub epsilon: f64,
    /// Whether each outcome gets a most probable path.
    pub trace: bool,
    /// Whether each outcome gets a [`crate::Outcome::scheduler`].
    pub scheduler: bool,
    /// Whether each step of [`crate::refine()`] gets its [`crate::Step::curves`].
    pub curves: bool,
    /// Whether each number comes with its [`crate::Estimate::exact`] value.
    pub exact: bool,
    /// Constants that stay open, so that numbers become an [`crate::Answer::Function`] of them.
    pub symbolic: Vec<String>,
    /// Whether to solve on the quotient under strong bisimulation, which pays where a model has identical parts.
    pub lump: bool,
    /// Whether [`crate::check()`] and [`crate::refine()`] use the reductions that keep their results, as they do by
    /// default.
    pub reduce: bool,
    /// A constant, and the range in which to seek the value at which the verdict turns. See [`crate::Advice`].
    pub find: Option<(String, RangeInclusive<f64>)>,
    /// Whether to estimate how much each real constant moves the result. See [`crate::Advice`].
    pub sensitivity: bool,
    /// How many threads do the work; by default one for each core.
    pub threads: Option<usize>,
    /// Work that is not done by then ends with an error of the kind [`crate::ErrorKind::Limit`].
    pub timeout: Option<Duration>,
    /// The most states that an exploration may store, before it ends with such an error.
    pub max_states: Option<usize>,
    /// The most bytes that the whole process may have in memory, before the work ends with such an error.
    /// Only Linux tells how many that is.
    pub max_memory: Option<u64>,
    /// For another thread to watch or cancel the work.
    pub handle: Option<Handle>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            constants: Vec::new(),
            small: false,
            integers: None,
            epsilon: DEFAULT_EPSILON,
            trace: false,
            scheduler: false,
            curves: false,
            exact: false,
            symbolic: Vec::new(),
            lump: false,
            reduce: true,
            find: None,
            sensitivity: false,
            threads: None,
            timeout: None,
            max_states: None,
            max_memory: None,
            handle: None,
        }
    }
}

impl Options {
    /// Gives a constant a number, a truth value or an expression, in place of what `set` or `sweep` gave it before.
    /// A double stands for its shortest decimal, so `0.1` is exactly a tenth.
    ///
    /// ```
    /// let mut options = pebmc::Options::default();
    /// options.set("N", 2).set("p", 0.1).set("q", "1/3").sweep("N", [3, 5]);
    /// assert_eq!(options.constants, ["p=0.1", "q=1/3", "N=[3,5]"]);
    /// ```
    pub fn set(&mut self, name: &str, value: impl Display) -> &mut Self {
        let sets_only_this =
            |text: &String| Sweep::parse(&[text]).is_ok_and(|sweep| sweep.names().map(|own| &**own).eq([name]));
        self.constants.retain(|text| !sets_only_this(text));
        self.constants.push(format!("{name}={value}"));
        self
    }

    /// Gives a constant several values, each of which has results of its own.
    pub fn sweep(&mut self, name: &str, values: impl IntoIterator<Item = impl Display>) -> &mut Self {
        let values: Vec<String> = values.into_iter().map(|value| value.to_string()).collect();
        self.set(name, format_args!("[{}]", values.join(",")))
    }

    /// The limit on memory that the command line has by default: most of what the machine or the container has.
    pub fn usable_memory() -> Option<u64> {
        memory::default_limit()
    }

    pub(super) fn settings(&self) -> Result<Sweep> {
        if self.integers.as_ref().is_some_and(RangeInclusive::is_empty) {
            return Err(Error::input("the range of --integers is empty"));
        }
        let mut sweep = Sweep::parse(&self.constants)?;
        sweep.instance =
            Instance { is_small: self.small, integers: self.integers.clone().map(RangeInclusive::into_inner) };
        Ok(sweep)
    }

    pub(super) fn inquiry(&self) -> Result<Inquiry> {
        let range = |(name, ends): &(String, RangeInclusive<f64>)| {
            Range::new(name, *ends.start(), *ends.end())
                .ok_or_else(|| Error::input("--find needs a name and two finite numbers, the lesser first"))
        };
        Ok(Inquiry { find: self.find.as_ref().map(range).transpose()?, sensitivity: self.sensitivity })
    }

    pub(super) fn for_check(&self) -> Result<CheckOptions> {
        Ok(CheckOptions {
            epsilon: self.epsilon,
            trace: self.trace,
            scheduler: self.scheduler,
            exact: self.exact,
            symbolic: self.symbolic.iter().map(|name| name.as_str().into()).collect(),
            lump: self.lump,
            reduce: self.reduce,
            inquiry: self.inquiry()?,
            ..CheckOptions::default()
        })
    }

    /// Runs the work on a pool of its own, and stops it at a limit.
    pub(super) fn run<T: Send>(&self, work: impl FnOnce(&Control) -> Result<T> + Send) -> Result<T> {
        let observer = self.handle.as_ref().map(|handle| handle.0.clone() as Arc<dyn Observer>);
        let (pool, control) = (control::thread_pool(self.threads)?, &Control::new(self.max_states, observer));
        let started = Instant::now();
        let enforce_limits = move || {
            if self.handle.as_ref().is_some_and(Handle::is_cancelled) {
                control.stop(Error::limit("interrupted"));
            }
            if let Some(timeout) = self.timeout.filter(|&timeout| started.elapsed() >= timeout) {
                control.time_out(timeout);
            }
            if let Some(limit) = self.max_memory.filter(|&limit| memory::resident() > Some(limit)) {
                control.run_out_of_memory(limit);
            }
        };
        enforce_limits();
        std::thread::scope(|scope| {
            // Dropping the sender wakes the watchdog, so that the scope can end.
            let (_running, ended) = mpsc::channel::<()>();
            scope.spawn(move || {
                while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    enforce_limits();
                }
            });
            without_panic(|| pool.install(|| work(control)))
        })
    }
}

pub(super) fn without_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(Error::internal()))
}
