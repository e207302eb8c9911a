//! Many jobs from one file: each in a process of its own, with results that outlive the run.
//!
//! `file` reads the `job`s. The `ledger` holds what is known of each, first from the `store`, then
//! from the `record`s of the workers that the `pool` runs, or that `slurm` has run elsewhere.

mod baseline;
mod file;
mod job;
mod ledger;
mod pool;
mod record;
mod slurm;
mod store;
mod summary;

pub use baseline::Baseline;
pub use file::read_jobs;
pub use job::{Limits, Shard};
pub use ledger::{JobResult, Ledger, Regression};
pub use pool::{Budget, Event, Pool};
pub use record::{Assignment, Entry, Fault, Record, setting_key};
pub use slurm::Slurm;
pub use store::{Inputs, Store};
pub use summary::BatchData;
