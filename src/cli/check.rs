//! `pebmc check`

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::artifacts::{Artifacts, ending_in};
use super::flags::{Format, InquiryFlags, ModelFlags, Resources, given_properties, split_model};
use super::output;
use super::supervisor::Supervisor;
use crate::check::{self, CheckOptions, DEFAULT_EPSILON, Job, Outcome, Status};
use crate::lang::{Language, Model, Property};
use crate::report::check::{self as report, MAX_ERRORS_SHOWN};
use crate::report::json;
use crate::source::{Error, Files, Result};

const EXAMPLES: &str = "\
Examples, after `pebmc example eventb -o pair.peb`:
  pebmc check pair.peb -p 'P=? [G<=t OP]' --const t=0:100:1000 --plot pair.svg
  pebmc check pair.peb::Single pair.peb::Pair -p 'T=? [F !OP]'";

#[derive(clap::Args, Clone)]
#[command(after_help = EXAMPLES, override_usage = "pebmc check [OPTIONS] <MODEL>... [PROPS]")]
pub struct Args {
    /// Models, each a file or FILE::Name, and then a file of properties
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// A property; with neither this nor a file of them, those inside the model are checked
    #[arg(short, long = "property", value_name = "FORMULA", allow_hyphen_values = true)]
    properties: Vec<String>,

    /// Check only this property, counting from 1
    #[arg(long, value_name = "NAME|NUMBER")]
    select: Vec<String>,

    #[command(flatten)]
    pub flags: ModelFlags,

    /// The relative precision of every number
    #[arg(long, value_name = "E", default_value_t = DEFAULT_EPSILON, allow_negative_numbers = true)]
    epsilon: f64,

    /// Show a most probable path to the target, or for G to the failure
    #[arg(long)]
    trace: bool,

    /// Solve on the quotient under strong bisimulation, which pays where a model has identical parts
    #[arg(long)]
    lump: bool,

    /// Explore every state of the model as written, without symmetry or any other reduction
    #[arg(long)]
    no_reduce: bool,

    /// Draw the automaton of each LTL formula and intSPDL programme, for Graphviz
    #[arg(long, value_name = "FILE.dot", value_parser = |text: &str| ending_in(text, &["dot", "gv"]))]
    automaton: Option<PathBuf>,

    /// Give each result as a fraction too
    #[arg(long)]
    exact: bool,

    /// Leave these constants open, and give each result as a function of them
    #[arg(long, value_name = "NAMES", value_delimiter = ',', conflicts_with_all = ["exact", "trace", "find", "sensitivity"])]
    symbolic: Vec<String>,

    /// Write an optimal scheduler for each property, as JSON
    #[arg(long, value_name = "FILE", value_parser = not_an_input)]
    scheduler: Option<PathBuf>,
    /// Write the probability of each state at the end of each property's time bound, or else in the long run
    #[arg(long, value_name = "FILE.csv", value_parser = |text: &str| ending_in(text, &["csv"]), conflicts_with = "symbolic")]
    distribution: Option<PathBuf>,

    #[command(flatten)]
    inquiry: InquiryFlags,
    #[command(flatten)]
    artifacts: Artifacts,

    #[command(flatten)]
    pub resources: Resources,
}

pub fn run(args: Args, format: Format) -> Result<Status> {
    let supervisor = Supervisor::new(&args.resources)?;
    let files = Arc::new(Files::default());
    let (plan, read) = (args.clone(), files.clone());
    // The jobs live until the process ends, which is the quickest way to free them.
    let jobs: &[Job] = supervisor.run(move |control| {
        control.phase("reading");
        Ok(plan.subjects(&read)?.into_iter().map(|subject| plan.job(subject)).collect::<Result<Vec<_>>>()?.leak())
    })?;
    args.automaton
        .iter()
        .chain(&args.scheduler)
        .chain(&args.distribution)
        .try_for_each(|path| output::expect_free(path, &files))?;
    // Whatever stops the work shows in the outcomes.
    let _ = supervisor.run(move |control| {
        jobs.iter().for_each(|job| job.run(control));
        Ok(())
    });
    let mut outcomes: Vec<Outcome> = jobs.iter().flat_map(|job| job.outcomes(supervisor.control())).collect();
    if jobs.len() > 1 {
        check::rank(&mut outcomes);
    }
    output::print(&match format {
        Format::Text => report::document(&outcomes, args.epsilon).to_text(),
        Format::Json => json::document(report::json(&outcomes)),
        Format::Csv => report::csv(&outcomes).to_csv(),
    })?;
    let errors = report::errors(&outcomes);
    errors.iter().take(MAX_ERRORS_SHOWN).for_each(output::tell);
    if errors.len() > MAX_ERRORS_SHOWN {
        output::tell(format_args!("... and {} more errors", errors.len() - MAX_ERRORS_SHOWN));
    }
    let mut status = outcomes.iter().map(Outcome::status).max().unwrap_or_default();
    let extras = [
        (&args.automaton, automata as fn(&[Outcome]) -> Result<String>),
        (&args.scheduler, schedulers),
        (&args.distribution, distributions),
    ];
    for (path, text) in extras.into_iter().filter_map(|(path, text)| Some((path.as_ref()?, text(&outcomes)))) {
        // A property that failed has told why already.
        let is_explained = text.is_err() && outcomes.iter().any(|outcome| outcome.answer.is_err());
        let written = text.and_then(|text| output::write_file(path, &text, &files));
        let Some(error) = written.err().filter(|_| !is_explained) else { continue };
        output::tell(&error);
        status = status.max(Status::of(&error));
    }
    if !args.artifacts.are_wanted() {
        return Ok(status);
    }
    Ok(args.artifacts.write(&report::title(&outcomes), status, &report::document(&outcomes, args.epsilon), &files))
}

/// One graph for each different automaton.
fn automata(outcomes: &[Outcome]) -> Result<String> {
    let mut seen = HashSet::new();
    let drawings = outcomes.iter().flat_map(|outcome| &outcome.automata).filter(|&drawing| seen.insert(drawing));
    Some(drawings.map(String::as_str).collect::<String>()).filter(|text| !text.is_empty()).ok_or_else(|| {
        Error::input("there is no programme or LTL formula for --automaton to draw")
            .with_hint("a programme stands between brackets, as in P=? [ true [fail; repair] OP ]")
    })
}

fn schedulers(outcomes: &[Outcome]) -> Result<String> {
    report::schedulers(outcomes).ok_or_else(|| {
        Error::input("there is no scheduler for --scheduler to write")
            .with_hint("ask for one optimum, as in Pmax=? [F done]")
    })
}

fn distributions(outcomes: &[Outcome]) -> Result<String> {
    report::distributions(outcomes).ok_or_else(|| Error::input("there is no distribution for --distribution to write"))
}

/// Keeps a forgotten file name from making the next argument, a model or its properties, the output.
fn not_an_input(text: &str) -> Result<PathBuf, String> {
    let is_input = |own: &str| own.parse::<Language>().is_ok() || ["props", "pctl", "prctl", "csl"].contains(&own);
    match Path::new(text).extension().and_then(|own| own.to_str()).is_some_and(is_input) {
        true => Err("that is the name of a model or of properties; choose one such as scheduler.json".to_owned()),
        false => Ok(text.into()),
    }
}

/// A model, and what to check on it.
pub struct Subject {
    label: String,
    pub model: Arc<dyn Model>,
    pub properties: Vec<Arc<dyn Property>>,
}

impl Args {
    pub fn job(&self, Subject { label, model, properties }: Subject) -> Result<Job> {
        Job::new(&label, model, properties, self.flags.sweep()?, self.options())
    }

    pub fn subjects(&self, files: &Files) -> Result<Vec<Subject>> {
        let sweep = self.flags.sweep()?;
        let (model_files, property_files) = self.models_and_property_files();
        if let Some(formula) = property_files.iter().find(|file| !file.exists() && file.to_string_lossy().contains('['))
        {
            return Err(
                Error::input(format!("there is no file `{}`", formula.display())).with_hint("put -p before a formula")
            );
        }
        let models = model_files.iter().map(|file| self.flags.load(file, files)).collect::<Result<Vec<_>>>()?;
        let given = given_properties(property_files, &self.properties, files)?;
        let (mut subjects, mut settable) = (Vec::new(), Vec::new());
        for (file, model) in model_files.iter().zip(&models) {
            let properties = given.clone().unwrap_or_else(|| {
                let has_time = sweep.names().any(|name| &**name == "t");
                [model.properties(), if has_time { model.properties_with_time() } else { Vec::new() }].concat()
            });
            if properties.is_empty() {
                return Err(Error::input(format!("there is no property to check on {}", file.display()))
                    .with_hint("give a file of properties, or one such as -p 'P=? [F<=10 x = 1]'"));
            }
            settable.extend(Job::settable(&**model, &properties));
            let is_namesake = |other: &&Arc<dyn Model>| other.name() == model.name();
            let has_own_name = models.iter().filter(is_namesake).count() == 1;
            let label = if has_own_name { model.name().to_owned() } else { file.display().to_string() };
            let properties = crate::experiment::select(&properties, &self.select)?;
            subjects.push(Subject { label, model: model.clone(), properties });
        }
        sweep.expect_names(&settable)?;
        Ok(subjects)
    }

    fn options(&self) -> CheckOptions {
        let symbolic = self.symbolic.iter().map(|name| name.trim().into()).collect();
        CheckOptions {
            exact: self.exact,
            symbolic,
            epsilon: self.epsilon,
            trace: self.trace,
            lump: self.lump,
            reduce: !self.no_reduce,
            automata: self.automaton.is_some(),
            scheduler: self.scheduler.is_some(),
            distribution: self.distribution.is_some(),
            inquiry: self.inquiry.inquiry(),
        }
    }

    /// The models, each once, and the files of properties. The extensions tell them apart, but the
    /// first file is a model if no other is, and with `--language` so is any with its extension.
    fn models_and_property_files(&self) -> (Vec<&PathBuf>, Vec<&PathBuf>) {
        let extension = |file: &Path| Some(split_model(file).0.extension()?.to_str()?.to_owned());
        let has_language = |file: &PathBuf| extension(file).is_some_and(|own| own.parse::<Language>().is_ok());
        let first = &self.files[0];
        let is_model = |file: &&PathBuf| match self.flags.language {
            Some(_) => {
                *file == first || has_language(file) || extension(file).is_some_and(|own| Some(own) == extension(first))
            }
            None => has_language(file) || (*file == first && !self.files.iter().any(has_language)),
        };
        let mut seen = HashSet::new();
        self.files.iter().filter(|&file| seen.insert(file)).partition(is_model)
    }
}
