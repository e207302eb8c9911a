//! What is known of each job.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::time::Duration;

use hashbrown::HashMap;

use super::job::BatchJob;
use super::record::{Entry, Fault, Record, setting_key};
use super::store::{Inputs, Store};
use crate::check::Status;
use crate::schema::{CheckData, ResultData, Verdict};
use crate::source::Result;
use crate::spec::Spec;

pub struct Ledger {
    pub jobs: Vec<JobResult>,
}

pub struct JobResult {
    pub job: BatchJob,
    pub regressions: Vec<Regression>,
    /// How long this run worked on it; none if it did not.
    pub time: Option<Duration>,
    /// The files that its results came from.
    pub inputs: BTreeSet<PathBuf>,
    pub(super) key: String,
    /// The numbers of the sweep's settings, by their keys, once a result has come. A list may repeat a value.
    settings: HashMap<String, Vec<usize>>,
    properties: Option<usize>,
    /// The results so far, by the positions of their property and their setting.
    entries: BTreeMap<(usize, usize), Entry>,
    stop: Option<Fault>,
}

impl Ledger {
    pub fn new(jobs: Vec<BatchJob>, inputs: &Inputs) -> Self {
        Self { jobs: jobs.into_iter().map(|job| JobResult::new(inputs.key(&job), job)).collect() }
    }

    /// Takes what a store has that is still valid, and copies that to another, if one is given.
    pub fn load(&mut self, store: &Store, inputs: &Inputs, copy: Option<&Store>) -> Result<()> {
        let mut by_key: BTreeMap<String, Vec<&mut JobResult>> = BTreeMap::new();
        self.jobs.iter_mut().for_each(|job| by_key.entry(job.key.clone()).or_default().push(job));
        for (key, mut jobs) in by_key {
            let mut records = store.read(&key);
            records.sort_by_key(|&(written, _)| written);
            for (_, record) in records.iter().filter(|(_, record)| inputs.are_those_of(record)) {
                jobs.iter_mut().for_each(|job| job.add(record));
                copy.map_or(Ok(()), |copy| copy.write(&key, record))?;
            }
        }
        Ok(())
    }

    /// The positions of the jobs that lack a result.
    pub fn unfinished(&self) -> Vec<usize> {
        (0..self.jobs.len()).filter(|&at| !self.jobs[at].is_finished()).collect()
    }

    /// Gives this reason to each job that lacks both a result and a reason.
    pub fn explain_the_rest(&mut self, fault: &Fault) {
        for job in self.jobs.iter_mut().filter(|job| !job.is_finished()) {
            job.stop.get_or_insert_with(|| fault.clone());
        }
    }

    pub fn status(&self) -> Status {
        self.jobs.iter().map(JobResult::status).max().unwrap_or_default()
    }
}

impl JobResult {
    fn new(key: String, job: BatchJob) -> Self {
        let (regressions, inputs, settings, entries) = Default::default();
        Self { job, regressions, time: None, inputs, key, settings, properties: None, entries, stop: None }
    }

    /// A result that is undecided holds only under the limit on states that it was found under.
    pub(super) fn add(&mut self, record: &Record) {
        self.properties = record.properties.or(self.properties);
        let same_limit = record.max_states == self.job.limits.max_states;
        if self.settings.is_empty() && !record.entries.is_empty() {
            for at in 0..self.job.sweep.count() {
                self.settings.entry(setting_key(&self.job.sweep.setting(at))).or_default().push(at);
            }
        }
        let mut is_used = false;
        for entry in record.entries.iter().filter(|entry| same_limit || entry.status != Status::Undecided) {
            for &setting in self.settings.get(&entry.setting).into_iter().flatten() {
                self.entries.insert((entry.property, setting), entry.clone());
                is_used = true;
            }
        }
        if is_used {
            self.inputs.extend(record.dependencies.inputs.keys().cloned());
        }
        if record.stop.is_some() && record.job == self.job.name {
            self.stop.clone_from(&record.stop);
        }
    }

    pub(super) fn set_stop(&mut self, stop: Option<Fault>) {
        self.stop = stop;
    }

    pub(super) fn known(&self) -> Vec<(usize, usize)> {
        self.entries.keys().copied().collect()
    }

    pub fn is_finished(&self) -> bool {
        self.properties.is_some_and(|properties| self.entries.len() >= properties * self.job.sweep.count())
    }

    /// Why some results are missing.
    pub fn stop(&self) -> Option<&Fault> {
        self.stop.as_ref().filter(|_| !self.is_finished())
    }

    /// The results in the order of their properties, and for one property in that of the settings.
    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.entries.values()
    }

    pub fn results(&self) -> impl Iterator<Item = &ResultData> {
        self.entries().flat_map(|entry| &entry.results)
    }

    /// What runs the job outside a batch, where a default that nothing uses would be refused.
    pub fn spec_alone(&self) -> Spec {
        let is_used =
            |name: &String| self.entries.is_empty() || self.entries().any(|each| !each.ignored.contains(name));
        self.job.spec_with(|constant| !constant.is_default || is_used(&constant.name))
    }

    pub fn verdict(&self) -> Verdict {
        Verdict::new(self.status(), self.results().any(|result| result.as_check().is_none_or(|it| it.is_verdict())))
    }

    /// Every error, each once.
    pub fn diagnostics(&self) -> Vec<&str> {
        let mut seen = hashbrown::HashSet::new();
        let all = self.entries().flat_map(|entry| &entry.diagnostics).chain(self.stop().map(|stop| &stop.diagnostic));
        all.map(String::as_str).filter(|&diagnostic| seen.insert(diagnostic)).collect()
    }

    pub fn status(&self) -> Status {
        let missing = (!self.is_finished()).then(|| self.stop().map_or(Status::Undecided, |stop| stop.status));
        let regressed = (!self.regressions.is_empty()).then_some(Status::Violated);
        self.entries().map(|entry| entry.status).chain(missing).chain(regressed).max().unwrap_or_default()
    }
}

/// A result that is worse than the baseline's.
#[derive(Clone, Debug, serde::Deserialize, serde::Serialize)]
pub struct Regression {
    pub baseline: CheckData,
    pub result: CheckData,
}
