//! `pebmc refine`

use std::path::PathBuf;
use std::sync::Arc;

use super::artifacts::Artifacts;
use super::flags::{Format, InquiryFlags, ModelFlags, Resources, named};
use super::output;
use super::supervisor::Supervisor;
use crate::check::Status;
use crate::lang::Model;
use crate::refine::{Chain, Criterion, Measure, Step};
use crate::report::{json, refine as report};
use crate::source::{Files, Result};

const EXAMPLES: &str = "\
Examples, after `pebmc example eventb -o pair.peb`:
  pebmc refine pair.peb::Single pair.peb::Pair --plot pair.svg
  pebmc refine pair.peb --horizon 1000";

#[derive(clap::Args, Clone)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The abstract model and then the concrete one, each a file or FILE::Name; or one model, for
    /// every step of the chain that ends in it
    #[arg(required = true, value_name = "MODEL")]
    models: Vec<PathBuf>,

    /// What the concrete model must do at least as well: reliability, or responsiveness
    #[arg(long, default_value = "reliability", value_parser = named::<Measure>)]
    pub measure: Measure,

    /// Compare only up to this time
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    horizon: Option<f64>,

    /// Explore every state of the models as written, without symmetry or any other reduction
    #[arg(long)]
    no_reduce: bool,

    #[command(flatten)]
    pub flags: ModelFlags,

    #[command(flatten)]
    inquiry: InquiryFlags,
    #[command(flatten)]
    artifacts: Artifacts,

    #[command(flatten)]
    pub resources: Resources,
}

impl Args {
    /// Each with its name on the command line.
    pub fn load(&self, files: &Files) -> Result<Vec<(String, Arc<dyn Model>)>> {
        self.models.iter().map(|file| Ok((file.display().to_string(), self.flags.load(file, files)?))).collect()
    }

    pub fn chain(&self, models: Vec<(String, Arc<dyn Model>)>) -> Result<Chain> {
        let mut chain =
            Chain::new(models, &self.flags.sweep()?, Criterion { measure: self.measure, horizon: self.horizon })?;
        chain.reduces = !self.no_reduce;
        chain.inquiring(self.inquiry.inquiry(), &self.flags.sweep()?)
    }
}

pub fn run(args: Args, format: Format) -> Result<Status> {
    let supervisor = Supervisor::new(&args.resources)?;
    let files = Arc::new(Files::default());
    let (plan, read) = (args.clone(), files.clone());
    let chain = Arc::new(supervisor.run(move |control| {
        control.phase("reading");
        plan.chain(plan.load(&read)?)
    })?);
    let draws = format == Format::Csv || args.artifacts.are_wanted();
    let step = |index| {
        let shared = chain.clone();
        let step = supervisor
            .control()
            .check()
            .and_then(|()| supervisor.run(move |control| Ok(shared.step(index, draws, control))));
        step.unwrap_or_else(|reason| chain.unfinished(index, reason))
    };
    let steps: Vec<Step> = (0..chain.step_count()).map(step).collect();
    let document = report::document(&steps, args.measure);
    output::print(&match format {
        Format::Text => document.to_text(),
        Format::Json => json::document(report::json(&steps, args.measure)),
        Format::Csv => report::csv(&steps).to_csv(),
    })?;
    let mut errors: Vec<_> = steps.iter().flat_map(Step::errors).collect();
    errors.dedup_by(|a, b| a.message() == b.message());
    errors.into_iter().for_each(output::tell);
    let status = steps.iter().map(Step::status).max().unwrap_or_default();
    let mut artifacts = args.artifacts;
    if document.plots().is_empty() && artifacts.plot.take().is_some() {
        output::tell("note: no step compares curves, so there is nothing for --plot to draw");
    }
    Ok(artifacts.write(&report::title(&steps), status, &document, &files))
}
