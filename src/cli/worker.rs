//! The process that runs one job of a batch. It takes an assignment, and prints records.

use std::collections::{HashMap, HashSet};
use std::io::Read;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::flags::Resources;
use super::output;
use super::supervisor::Supervisor;
use crate::batch::{Assignment, Entry, Fault, Limits, Record, setting_key};
use crate::check::{Job, Outcome, Status};
use crate::control::Control;
use crate::experiment::Sweep;
use crate::lang::Setting;
use crate::refine::Step;
use crate::report;
use crate::schema::{Datum, ResultData, StepData};
use crate::source::{Error, Files, Name, Result};
use crate::spec::{CheckSpec, RefineSpec, Spec};

/// The hidden command that starts a worker.
pub const COMMAND: &str = "batch-worker";

/// Results that come closer together than this share a record.
const GATHERING: Duration = Duration::from_millis(50);

pub fn run() -> Result<Status> {
    let mut line = String::new();
    let _ = std::io::stdin().read_line(&mut line);
    let assignment: Assignment =
        serde_json::from_str(&line).map_err(|_| Error::input("only `pebmc batch` can start this"))?;
    // Input ends when the batch does, even if that is killed.
    std::thread::spawn(|| {
        let _ = std::io::stdin().read(&mut [0]);
        std::process::exit(super::process::exit_code(Status::Undecided).into());
    });
    let Assignment { mut spec, limits: Limits { threads, timeout, max_states, max_memory }, known } = assignment;
    let resources = Resources { threads, timeout, max_states, max_memory, verbose: false, is_silent: true };
    let worker = Worker { files: Arc::default(), optional: spec.model_mut().optional.clone(), known };
    let supervisor = Supervisor::new(&resources);
    let result = supervisor.as_ref().map_err(Error::clone).and_then(|supervisor| match spec {
        Spec::Check(spec) => worker.check(spec, supervisor),
        Spec::Refine(spec) => worker.refine(spec, supervisor),
    });
    if let Err(error) = result {
        let out_of_memory = supervisor.is_ok_and(|supervisor| supervisor.is_out_of_memory());
        worker.print(Record { stop: Some(Fault { out_of_memory, ..Fault::new(&error) }), ..Record::default() });
    }
    Ok(Status::Passed)
}

struct Worker {
    /// The constants that come from the batch's defaults.
    optional: Vec<String>,
    known: Vec<(usize, usize)>,
    files: Arc<Files>,
}

impl Worker {
    fn print(&self, record: Record) {
        // If the batch has gone, so will this process in a moment.
        let _ = serde_json::to_string(&Record { dependencies: self.files.dependencies(), ..record })
            .map(|line| output::print(&(line + "\n")));
    }

    /// Fails if the job cannot start, or is stopped.
    fn check(&self, spec: CheckSpec, supervisor: &Supervisor) -> Result<()> {
        let (sweep, files, known) = (spec.model.sweep()?, self.files.clone(), self.known.clone());
        let (job, usable): (&Job, Vec<Vec<Name>>) = supervisor.run(move |_| {
            let subjects = <[_; 1]>::try_from(spec.subjects(&files)?);
            let [subject] = subjects.map_err(|_| Error::input("a job has one model, and `props` names another"))?;
            let usable = subject.properties.chunks(1).map(|one| Job::settable(&*subject.model, one)).collect();
            Ok((&*Box::leak(Box::new(spec.job(subject)?.skipping(known))), usable))
        })?;
        let control = supervisor.control();
        let flush = || {
            let entries = self.entries(job.take_found(), &sweep, &usable, control);
            if !entries.is_empty() {
                self.print(Record { properties: Some(job.property_count()), entries, ..Record::default() });
            }
        };
        let (running, ended) = mpsc::channel::<()>();
        std::thread::scope(|scope| {
            scope.spawn(move || {
                while ended.recv_timeout(GATHERING) == Err(RecvTimeoutError::Timeout) {
                    flush();
                }
                flush();
            });
            let result = supervisor.run(move |control| {
                job.run(control);
                control.check()
            });
            drop(running);
            result
        })
    }

    /// Every step of the chain under every setting.
    fn refine(&self, mut spec: RefineSpec, supervisor: &Supervisor) -> Result<()> {
        let (sweep, plan, files) = (spec.model.sweep()?, spec.clone(), self.files.clone());
        let models = supervisor.run(move |_| plan.load(&files))?;
        let chains =
            models.iter().flat_map(|(_, last)| std::iter::successors(Some(last.clone()), |one| one.abstraction()));
        let usable: Vec<Name> = chains.flat_map(|model| model.constants()).collect();
        let known: HashSet<_> = self.known.iter().collect();
        // Settings that differ only in constants that no model has share their steps.
        let mut steps: HashMap<(usize, String), Step> = HashMap::new();
        for number in 0..sweep.count() {
            let setting = sweep.setting(number);
            spec.model.constants =
                setting.values.iter().map(|(name, value)| format!("{name}={}", value.text())).collect();
            let chain = Arc::new(spec.chain(models.clone())?);
            let mut relevant = setting.clone();
            relevant.values.retain(|(name, _)| usable.contains(name));
            for index in (0..chain.step_count()).filter(|&index| !known.contains(&(index, number))) {
                let (key, shared) = ((index, setting_key(&relevant)), chain.clone());
                let step = match steps.get(&key) {
                    Some(step) => step.clone(),
                    None => {
                        // The report of a batch is made from stored results, so the curves must be among them.
                        let draws_curves = true;
                        supervisor.run(move |control| Ok(shared.step(index, draws_curves, control)))?
                    }
                };
                supervisor.control().check()?;
                let entry = self.noting_ignored(step_entry(index, &setting, &step), &sweep, &usable);
                self.print(Record { properties: Some(chain.step_count()), entries: vec![entry], ..Record::default() });
                steps.insert(key, step);
            }
        }
        Ok(())
    }

    /// What failed once the work was stopped may have failed for that reason, and is not kept.
    fn entries(&self, found: Vec<Outcome>, sweep: &Sweep, usable: &[Vec<Name>], control: &Control) -> Vec<Entry> {
        let is_stopped = control.check().is_err();
        let entry = |outcomes: &[Outcome]| {
            let property = outcomes[0].heading.position;
            let entry = check_entry(property, &sweep.setting(outcomes[0].setting), outcomes);
            self.noting_ignored(entry, sweep, &usable[property])
        };
        let is_settled = |outcome: &Outcome| outcome.answer.is_ok() && outcome.status() != Status::Undecided;
        let groups = found.chunk_by(|a, b| (a.heading.position, a.setting) == (b.heading.position, b.setting));
        groups.filter(|outcomes| !is_stopped || outcomes.iter().all(is_settled)).map(entry).collect()
    }

    /// A default that a result does not depend on is left out of it, so that it still meets its baseline.
    fn noting_ignored(&self, mut entry: Entry, sweep: &Sweep, usable: &[Name]) -> Entry {
        entry.ignored = sweep.names().filter(|name| !usable.contains(name)).map(ToString::to_string).collect();
        for constants in entry.results.iter_mut().map(ResultData::constants_mut) {
            constants.retain(|name, _| !(entry.ignored.contains(name) && self.optional.contains(name)));
        }
        entry
    }
}

fn check_entry(property: usize, setting: &Setting, outcomes: &[Outcome]) -> Entry {
    Entry {
        property,
        setting: setting_key(setting),
        status: outcomes.iter().map(Outcome::status).max().unwrap_or_default(),
        results: outcomes.iter().map(|outcome| ResultData::Check(Box::new(outcome.into()))).collect(),
        diagnostics: report::check::errors(outcomes).iter().map(ToString::to_string).collect(),
        ..Entry::default()
    }
}

fn step_entry(index: usize, setting: &Setting, step: &Step) -> Entry {
    let constants = setting.values.iter().map(|(name, value)| (name.to_string(), Datum::constant(value.text())));
    let data = StepData { constants: Some(constants.collect()), status: Some(step.status()), ..step.into() };
    let document = report::refine::document(std::slice::from_ref(step));
    Entry {
        property: index,
        setting: setting_key(setting),
        status: step.status(),
        results: vec![ResultData::Step(Box::new(data))],
        diagnostics: step.errors().iter().map(ToString::to_string).collect(),
        plots: document.plots().into_iter().map(|plot| serde_json::json!(plot)).collect(),
        ignored: Vec::new(),
    }
}
