//! Runs jobs side by side, each in a process of its own, within a budget of cores and memory.

use std::collections::{BTreeMap, VecDeque};
use std::io::{self, BufRead, BufReader, PipeReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Sender};
use std::time::{Duration, Instant};

use super::job::Limits;
use super::ledger::{JobResult, Ledger};
use super::record::{Assignment, Fault, Record};
use super::store::Store;
use crate::control::Control;
use crate::source::Error;

/// How often the pool looks for a request to stop.
const TICK: Duration = Duration::from_millis(50);
/// A worker keeps its own limit on time. One that overruns it by this much is killed.
const GRACE: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub cores: usize,
    pub memory: Option<u64>,
}

pub enum Event<'a> {
    Finished(&'a JobResult),
    /// The result is reported all the same.
    NotStored(Error),
}

pub struct Pool<'a> {
    /// The program and the argument that start a worker.
    pub worker: (&'a Path, &'a str),
    /// The folder of the batch file.
    pub folder: &'a Path,
    pub budget: Budget,
    pub store: Option<&'a Store>,
}

/// A job's position, and the cores and memory that are set aside for it.
#[derive(Clone, Copy)]
struct QueuedJob {
    job: usize,
    share: Budget,
}

struct Running {
    child: Child,
    share: Budget,
    started: Instant,
}

/// From the thread that listens to one worker.
enum Message {
    Found(Box<Record>, Option<Error>),
    /// With the first thing that the worker printed besides records.
    Ended(Option<String>),
}

impl Pool<'_> {
    /// Runs the unfinished jobs in their order, until all have ended or `control` is stopped.
    pub fn run(&self, ledger: &mut Ledger, control: &Control, tell: &mut dyn FnMut(Event)) {
        let unfinished = ledger.unfinished();
        unfinished.iter().for_each(|&at| ledger.jobs[at].set_stop(None));
        let task = |&job: &usize| QueuedJob { job, share: self.share(ledger.jobs[job].job.limits, unfinished.len()) };
        let mut queue: VecDeque<QueuedJob> = unfinished.iter().map(task).collect();
        let mut running: BTreeMap<usize, Running> = BTreeMap::new();
        let (sender, receiver) = mpsc::channel();
        while !(queue.is_empty() && running.is_empty()) {
            let is_stopped = control.check().is_err();
            if is_stopped {
                queue.clear();
            }
            while let Some(&task) = queue.front().filter(|task| self.has_room(task.share, &running)) {
                queue.pop_front();
                let job = &mut ledger.jobs[task.job];
                match self.start(job, task, &sender) {
                    Ok(child) => {
                        drop(running.insert(task.job, Running { child, share: task.share, started: Instant::now() }))
                    }
                    Err(cause) => self.record_loss(job, &format!("the job's process cannot start: {cause}"), tell),
                }
            }
            for (&at, worker) in &mut running {
                let timeout = ledger.jobs[at].job.limits.timeout;
                if is_stopped || timeout.is_some_and(|timeout| worker.started.elapsed() > timeout + GRACE) {
                    let _ = worker.child.kill();
                }
            }
            match receiver.recv_timeout(TICK) {
                Ok((at, Message::Found(record, unstored))) => {
                    ledger.jobs[at].add(&record);
                    unstored.into_iter().for_each(|error| tell(Event::NotStored(error)));
                }
                Ok((at, Message::Ended(last_words))) => {
                    let Some(worker) = running.remove(&at) else { continue };
                    let retry = self.conclude(&mut ledger.jobs[at], worker, last_words, control, tell);
                    queue.extend(retry.map(|share| QueuedJob { job: at, share }));
                }
                Err(_) => {}
            }
        }
    }

    /// What a job asks for, or else an even part of the cores and as much of the memory.
    fn share(&self, limits: Limits, jobs: usize) -> Budget {
        let Budget { cores: all_cores, memory: all_memory } = self.budget;
        let cores = limits.threads.unwrap_or(all_cores / jobs).clamp(1, all_cores);
        let memory = match (limits.max_memory, all_memory) {
            (Some(wanted), _) => Some(wanted.min(all_memory.unwrap_or(wanted))),
            (None, all) => all.map(|all| if cores == all_cores { all } else { all / all_cores as u64 * cores as u64 }),
        };
        Budget { cores, memory }
    }

    fn has_room(&self, share: Budget, running: &BTreeMap<usize, Running>) -> bool {
        let shares = || running.values().map(|worker| worker.share).chain([share]);
        let memory = shares().filter_map(|share| share.memory).fold(0, u64::saturating_add);
        shares().map(|share| share.cores).sum::<usize>() <= self.budget.cores
            && self.budget.memory.is_none_or(|all| memory <= all)
    }

    fn start(
        &self,
        result: &JobResult,
        QueuedJob { job: at, share }: QueuedJob,
        sender: &Sender<(usize, Message)>,
    ) -> io::Result<Child> {
        let job = &result.job;
        let assignment = Assignment {
            spec: job.spec_with(|_| true),
            limits: Limits { threads: Some(share.cores), max_memory: share.memory, ..job.limits },
            known: result.known(),
        };
        let line = serde_json::to_string(&assignment)? + "\n";
        let (output, output_end) = io::pipe()?;
        let listener = Listener { template: blank_record(result), key: result.key.clone(), store: self.store.cloned() };
        let mut child = (Command::new(self.worker.0).arg(self.worker.1).current_dir(self.folder))
            .stdin(Stdio::piped())
            .stdout(output_end.try_clone()?)
            .stderr(output_end)
            .spawn()?;
        // A worker that does not take its assignment has died, which its listener reports.
        let _ = child.stdin.as_mut().map(|input| input.write_all(line.as_bytes()));
        let sender = sender.clone();
        std::thread::Builder::new()
            .spawn(move || listener.listen(output, |message| drop(sender.send((at, message)))))?;
        Ok(child)
    }

    /// Returns the whole budget if the job ran out of a share that it had not asked for.
    fn conclude(
        &self,
        job: &mut JobResult,
        mut worker: Running,
        last_words: Option<String>,
        control: &Control,
        tell: &mut dyn FnMut(Event),
    ) -> Option<Budget> {
        let exit = worker.child.wait().map_or_else(|cause| cause.to_string(), |status| status.to_string());
        job.time = Some(job.time.unwrap_or_default() + worker.started.elapsed());
        let was_cramped = job.job.limits.max_memory.is_none() && worker.share.memory < self.budget.memory;
        match job.stop() {
            _ if control.check().is_err() => {}
            Some(stop) if stop.out_of_memory && was_cramped => {
                job.set_stop(None);
                return Some(Budget {
                    cores: job.job.limits.threads.map_or(self.budget.cores, |_| worker.share.cores),
                    ..self.budget
                });
            }
            None if !job.is_finished() => {
                let words = last_words.map(|words| format!(": {words}")).unwrap_or_default();
                self.record_loss(job, &format!("the job's process was killed or crashed ({exit}){words}"), tell);
            }
            _ => tell(Event::Finished(job)),
        }
        None
    }

    fn record_loss(&self, job: &mut JobResult, message: &str, tell: &mut dyn FnMut(Event)) {
        let record = Record { stop: Some(Fault::lost(message)), ..blank_record(job) };
        job.add(&record);
        self.store
            .and_then(|store| store.write(&job.key, &record).err())
            .into_iter()
            .for_each(|error| tell(Event::NotStored(error)));
        tell(Event::Finished(job));
    }
}

fn blank_record(result: &JobResult) -> Record {
    Record { job: result.job.name.clone(), max_states: result.job.limits.max_states, ..Record::default() }
}

struct Listener {
    template: Record,
    key: String,
    store: Option<Store>,
}

impl Listener {
    /// Stores each record before it tells of it.
    fn listen(self, output: PipeReader, send: impl Fn(Message)) {
        let mut last_words = None;
        for line in BufReader::new(output).split(b'\n').map_while(Result::ok) {
            match serde_json::from_slice::<Record>(&line) {
                Ok(record) => {
                    let record =
                        Record { job: self.template.job.clone(), max_states: self.template.max_states, ..record };
                    let unstored = self.store.as_ref().and_then(|store| store.write(&self.key, &record).err());
                    send(Message::Found(Box::new(record), unstored));
                }
                // Half a record says nothing.
                Err(_) if line.is_empty() || line.starts_with(b"{") => {}
                Err(_) => drop(last_words.get_or_insert_with(|| String::from_utf8_lossy(&line).into_owned())),
            }
        }
        send(Message::Ended(last_words));
    }
}
