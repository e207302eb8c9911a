//! `pebmc batch`

use std::path::{Path, PathBuf};

use signal_hook::consts::{SIGINT, SIGTERM};

use super::artifacts::{Artifacts, command_line, shell_word};
use super::flags::{Format, Resources};
use super::{arguments, output, supervisor, worker};
use crate::batch::{Baseline, BatchData, Budget, Event, Fault, Inputs, Ledger, Pool, Shard, Slurm, Store, read_jobs};
use crate::check::Status;
use crate::control::{Control, memory, quantity};
use crate::report::number::counted;
use crate::report::{Document, batch as report, json, one_line};
use crate::source::{Error, Files, Result};

const EXAMPLES: &str = "\
--threads, --max-memory and --timeout are for the whole batch; with --slurm, the first two are for each task.

A file of jobs:
  [[job]]
  model = \"pair.peb\"
  properties = [\"P>=0.99 [G<=t OP]\"]
  const = { t = [10, 100] }

  [[job]]
  refine = [\"pair.peb::Single\", \"pair.peb::Pair\"]

Examples:
  pebmc batch jobs.toml --out results --junit junit.xml
  pebmc batch jobs.toml --out results --slurm --partition night --time 8:00:00";

/// Without `--shards`, each job has a task of its own up to this many.
const DEFAULT_SHARDS: usize = 32;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("verbose", |arg| arg.help("Print the command that each job stands for")))]
pub struct Args {
    /// The jobs; paths in the file are relative to it
    #[arg(value_name = "JOBS.toml")]
    file: PathBuf,

    /// Store each result here as soon as it is known, and reuse those that are still valid
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// Write JUnit XML, with a test case for each job
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,

    /// Fail if a reliability is lower, beyond the bounds, than in the last run stored here
    #[arg(long, value_name = "DIR")]
    baseline: Option<PathBuf>,

    /// Run only every Nth job, starting with job I, which counts from 1
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,

    /// Compute nothing, and report what these folders hold; with --out, copy it there
    #[arg(long, value_name = "DIR", num_args = 1.., conflicts_with = "shard")]
    merge: Vec<PathBuf>,

    #[command(flatten)]
    artifacts: Artifacts,

    #[command(flatten)]
    cluster: Cluster,

    #[command(flatten)]
    resources: Resources,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Slurm")]
struct Cluster {
    /// Run the shards as a job array, wait, and merge; the nodes must see the same files [--out: pebmc-results]
    #[arg(long, conflicts_with_all = ["shard", "merge"])]
    slurm: bool,

    /// The number of tasks [default: one for each job, up to 32]
    #[arg(long, value_name = "N", requires = "slurm", value_parser = quantity::count)]
    shards: Option<usize>,

    /// The partition to run in
    #[arg(long, value_name = "NAME", requires = "slurm")]
    partition: Option<String>,

    /// The time limit of each task, as Slurm writes it: minutes, or 8:00:00
    #[arg(long, requires = "slurm")]
    time: Option<String>,

    /// Pass an option to sbatch, as in --sbatch=--account=safety
    #[arg(long, value_name = "OPTION", requires = "slurm", allow_hyphen_values = true)]
    sbatch: Vec<String>,
}

pub fn run(args: &Args, format: Format) -> Result<Status> {
    let files = Files::default();
    let folder = args.file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let inputs = Inputs { folder, files: &files };
    let mut ledger = args.ledger(&inputs)?;
    args.junit.iter().try_for_each(|path| output::expect_free(path, &files))?;
    let baseline = args.baseline.as_deref().map(|folder| Baseline::read(&Store::open(folder)?)).transpose()?;
    let out = args.out.as_deref().or(args.cluster.slurm.then_some(Path::new("pebmc-results")));
    let store = out.map(Store::create).transpose()?;
    let mut troubles = args.gather(&mut ledger, &inputs, store.as_ref())?;
    if let Some(baseline) = baseline {
        // Properties are parsed, which needs a large stack.
        let (compared, others) = crate::control::thread_pool(Some(1))?.install(|| baseline.compare(&mut ledger));
        output::tell(format_args!("compared {} with the baseline", counted(compared, "result")));
        if others > 0 {
            output::tell(format_args!("note: {others} more are new, have no number, or need the key `better`"));
        }
    }
    if args.junit.is_some() || args.artifacts.are_wanted() {
        ledger.jobs.iter().flat_map(|job| &job.inputs).for_each(|input| drop(files.digest(&folder.join(input))));
    }
    troubles.extend(args.write_files(&ledger, store.as_ref(), &files));
    output::print(&match format {
        Format::Text => {
            Document { blocks: [report::document(&ledger).blocks, report::overview(&ledger).blocks].concat() }.to_text()
        }
        Format::Json => json::document(BatchData::from(&ledger)),
        Format::Csv => report::csv(&ledger).to_csv(),
    })?;
    tell_diagnostics(&ledger);
    troubles.iter().for_each(output::tell);
    let status = troubles.iter().map(Status::of).fold(ledger.status(), Status::max);
    if !args.artifacts.are_wanted() {
        return Ok(status);
    }
    let page = Document { blocks: [report::overview(&ledger).blocks, report::document(&ledger).blocks].concat() };
    Ok(args.artifacts.write(&report::banner(&args.name(), &ledger), status, &page, &files))
}

#[cfg(unix)]
const ENDING_SIGNALS: &[i32] = &[SIGINT, SIGTERM, signal_hook::consts::SIGHUP];
#[cfg(not(unix))]
const ENDING_SIGNALS: &[i32] = &[SIGINT, SIGTERM];

impl Args {
    fn name(&self) -> String {
        self.file.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// The jobs of this shard.
    fn ledger(&self, inputs: &Inputs) -> Result<Ledger> {
        let Shard { number, count } = self.shard.unwrap_or(Shard { number: 1, count: 1 });
        let jobs = read_jobs(&inputs.files.read_text(&self.file)?)?;
        let mut jobs: Vec<_> = jobs.into_iter().skip(number - 1).step_by(count).collect();
        jobs.iter_mut().for_each(|job| job.limits.max_states = job.limits.max_states.or(self.resources.max_states));
        Ok(Ledger::new(jobs, inputs))
    }

    /// Finds the results: stored, merged or computed. Returns what went wrong besides them.
    fn gather(&self, ledger: &mut Ledger, inputs: &Inputs, store: Option<&Store>) -> Result<Vec<Error>> {
        store.map_or(Ok(()), |store| ledger.load(store, inputs, None))?;
        if !self.merge.is_empty() {
            self.merge.iter().try_for_each(|folder| ledger.load(&Store::open(folder)?, inputs, store))?;
            ledger.explain_the_rest(&Fault::lost("the merged folders lack results of this job, as it is now"));
            return Ok(Vec::new());
        }
        let control = self.control();
        let program = (super::process::invocation().program.clone().map_or_else(std::env::current_exe, Ok))
            .map_err(|cause| Error::input(format!("cannot find pebmc itself: {cause}")))?;
        let to_do = ledger.unfinished().len();
        let troubles = match store.filter(|_| self.cluster.slurm) {
            Some(store) => {
                let submitted = |array: &str| output::tell(format_args!("submitted job array {array}; waiting"));
                let losses =
                    self.slurm(&program, store, ledger.jobs.len())?.run(ledger, inputs, &control, &submitted)?;
                losses.into_iter().map(Error::limit).collect()
            }
            None => self.run_here(
                ledger,
                Pool { worker: (&program, worker::COMMAND), folder: inputs.folder, budget: self.budget(), store },
                &control,
            ),
        };
        let reason = control.check().err();
        ledger.explain_the_rest(&Fault::lost(reason.as_ref().map_or("no result was stored", Error::message)));
        if store.is_some() {
            output::tell(format_args!("{} run, {} reused", counted(to_do, "job"), ledger.jobs.len() - to_do));
        }
        Ok(troubles)
    }

    fn control(&self) -> Control {
        let control = Control::default();
        // A job array outlives this process, so every signal that can be caught must cancel it.
        supervisor::stop_on(if self.cluster.slurm { ENDING_SIGNALS } else { &[SIGINT] }, control.clone());
        if let Some(timeout) = self.resources.timeout {
            let control = control.clone();
            std::thread::spawn(move || {
                std::thread::sleep(timeout);
                control
                    .stop(Error::limit(format!("the batch's time limit of {} s was reached", timeout.as_secs_f64())));
            });
        }
        control
    }

    fn budget(&self) -> Budget {
        let cores =
            self.resources.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        Budget { cores, memory: self.resources.max_memory.or_else(memory::default_limit) }
    }

    fn run_here(&self, ledger: &mut Ledger, pool: Pool, control: &Control) -> Vec<Error> {
        let (to_do, mut done, mut unstored) = (ledger.unfinished().len(), 0, None);
        pool.run(ledger, control, &mut |event| match event {
            Event::Finished(result) => {
                done += 1;
                let (name, seconds) = (one_line(&result.job.name), result.time.unwrap_or_default().as_secs_f64());
                output::tell(format_args!("[{done}/{to_do}] {name}: {} ({seconds:.2} s)", result.verdict().name()));
                if self.resources.verbose {
                    output::tell(format_args!(
                        "  {}",
                        command_line(arguments::of_job(result)).replace(char::is_control, " ")
                    ));
                }
            }
            Event::NotStored(error) => unstored = Some(error),
        });
        unstored.into_iter().collect()
    }

    fn slurm<'a>(&self, program: &Path, store: &'a Store, jobs: usize) -> Result<Slurm<'a>> {
        /// A task stops by itself before Slurm would kill it.
        const USABLE_SHARE: f64 = 0.9;
        let word = |path: &Path| {
            let text = std::path::absolute(path).ok().and_then(|path| path.to_str().map(shell_word));
            text.ok_or_else(|| Error::input(format!("{} cannot be written in a script", path.display())))
        };
        let Resources { threads, max_states, max_memory, .. } = self.resources;
        let cores = threads.unwrap_or(1);
        let mut command =
            format!("{} batch {} --out {} --threads {cores}", word(program)?, word(&self.file)?, word(store.folder())?);
        command.extend(max_states.map(|states| format!(" --max-states {states}")));
        command.extend(max_memory.map(|bytes| format!(" --max-memory {:.0}B", bytes as f64 * USABLE_SHARE)));
        let Cluster { shards, partition, time, sbatch, .. } = &self.cluster;
        let options = [
            Some(format!("--cpus-per-task={cores}")),
            max_memory.map(|bytes| format!("--mem={}M", bytes.div_ceil(1 << 20))),
            partition.as_ref().map(|partition| format!("--partition={partition}")),
            time.as_ref().map(|time| format!("--time={time}")),
        ];
        let options = options.into_iter().flatten().chain(sbatch.iter().cloned()).collect();
        Ok(Slurm { store, shards: shards.unwrap_or(DEFAULT_SHARDS).min(jobs), options, command })
    }

    /// A run that is worse than its baseline does not take that baseline's place.
    fn write_files(&self, ledger: &Ledger, store: Option<&Store>, read: &Files) -> Vec<Error> {
        let has_regressed = ledger.jobs.iter().any(|job| !job.regressions.is_empty());
        let baseline = self.baseline.as_ref().and_then(|folder| folder.canonicalize().ok());
        let store = store.filter(|store| !has_regressed || store.folder().canonicalize().ok() != baseline);
        let summary = store.map(|store| {
            let mut summary = BatchData::from(ledger);
            summary.kept = Baseline::kept(store, ledger);
            store.write_summary(self.shard, &json::document(summary))
        });
        let junit =
            self.junit.as_ref().map(|path| output::write_file(path, &report::junit(&self.name(), ledger), read));
        summary.into_iter().chain(junit).filter_map(Result::err).collect()
    }
}

/// The first error of each job, which the report shows only in a line.
fn tell_diagnostics(ledger: &Ledger) {
    let first_errors =
        ledger.jobs.iter().filter_map(|job| Some((one_line(&job.job.name), *job.diagnostics().first()?)));
    for (name, diagnostic) in first_errors.take(crate::report::check::MAX_ERRORS_SHOWN) {
        output::tell(format_args!("in job `{name}`:\n{diagnostic}"));
    }
}
