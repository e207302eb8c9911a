//! The library's functions, and the types that they take.

mod explored;
mod handle;
mod model;
mod options;
mod simulation;

use std::borrow::Cow;

pub use explored::{Explored, explore};
pub use handle::{Handle, Progress};
pub use model::{Model, Property};
pub use options::Options;
pub use simulation::{Simulation, simulate};

use crate::analyse::Census;
use crate::check::{CheckOptions, CutSets, Job, Outcome};
use crate::control::Control;
use crate::convert::{self, Conversion, ConversionRequest, Target};
use crate::experiment::Sweep;
use crate::refine::{Chain, Criterion, Step};
use crate::source::Result;

/// Checks each property under each setting of the constants, and returns the outcomes in that order.
///
/// Only bad options are an error here. A property that fails has its error in [`Outcome::answer`], and
/// does not stop the others. `=?` without `min` or `max` on a nondeterministic model has two outcomes,
/// the minimum first.
///
/// ```
/// use pebmc::{Answer, Model, Options, Property};
///
/// let model = Model::load("models/sensors.prism")?;
/// let properties = Property::parse("P>=0.99 [G<=100 OP]; P=? [F no_such_name]")?;
/// let outcomes = pebmc::check(&model, &properties, &Options::default())?;
/// assert!(matches!(outcomes[0].answer, Ok(Answer::Verdict(true))));
/// assert!(outcomes[1].answer.is_err());
/// # Ok::<(), pebmc::Error>(())
/// ```
pub fn check(model: &Model, properties: &[Property], options: &Options) -> Result<Vec<Outcome>> {
    options.run(|control| Ok(run(&job(model, properties, options.settings()?, options.for_check()?)?, control)))
}

fn job(model: &Model, properties: &[Property], sweep: Sweep, method: CheckOptions) -> Result<Job> {
    let properties: Vec<_> = properties.iter().map(|property| property.0.clone()).collect();
    sweep.expect_names(&Job::settable(&*model.0, &properties))?;
    Job::new(model.name(), model.0.clone(), properties, sweep, method)
}

fn run(job: &Job, control: &Control) -> Vec<Outcome> {
    job.run(control);
    let outcomes = job.outcomes(control);
    match outcomes.iter().all(|outcome| outcome.unreached_after == 0) {
        true => outcomes,
        false => outcomes.iter().flat_map(Outcome::spelt_out).map(Cow::into_owned).collect(),
    }
}

/// Explores all states, checks the invariants, and counts. Each constant may have only one value.
///
/// ```
/// let model = pebmc::Model::load("models/sensors.prism")?;
/// let mut options = pebmc::Options::default();
/// options.constants.push("N=5".into());
/// assert_eq!(pebmc::build(&model, &options)?.summary.states, 6);
/// # Ok::<(), pebmc::Error>(())
/// ```
pub fn build(model: &Model, options: &Options) -> Result<Census> {
    options.run(|control| crate::analyse::census(&*model.0, &model.setting(options)?, Default::default(), control))
}

/// Lists so many minimal cut sets of a fault tree. If the constant `t` is set, they have their probabilities at that
/// time, and each event has its importance.
///
/// ```
/// let tree = pebmc::Model::load("models/pump_station.dft")?;
/// let found = pebmc::cut_sets(&tree, 20, pebmc::Options::default().set("t", 1000))?;
/// assert_eq!(found.count, 4.0);
/// assert_eq!(found.listed[0].events, ["Pumping"]);
/// # Ok::<(), pebmc::Error>(())
/// ```
pub fn cut_sets(model: &Model, listed: usize, options: &Options) -> Result<CutSets> {
    options.run(|control| crate::check::cut_sets(&*model.0, &options.settings()?, options.epsilon, listed, control))
}

/// Writes a model in another format, with properties that keep their meaning. With none given, they
/// are those inside the model.
///
/// ```
/// use pebmc::{Model, Options, Property, Target};
///
/// let model = Model::load_with("models/cyclic.peb", Some("RPCS"), None)?;
/// let properties = Property::parse("P=? [F<=10 !OP]")?;
/// let written = pebmc::convert(&model, &properties, Target::Prism, &Options::default())?;
/// assert!(written.model.contains("label \"OP\""));
/// assert!(written.properties.is_some());
/// # Ok::<(), pebmc::Error>(())
/// ```
pub fn convert(model: &Model, properties: &[Property], target: Target, options: &Options) -> Result<Conversion> {
    options.run(|control| {
        let properties: Vec<_> = properties.iter().map(|property| property.0.clone()).collect();
        let sweep = options.settings()?;
        sweep.expect_names(&Job::settable(&*model.0, &properties))?;
        convert::convert(
            &ConversionRequest {
                model: &*model.0,
                properties: &properties,
                sweep: &sweep,
                target,
                explicit: false,
                quantify: false,
            },
            control,
        )
    })
}

/// Checks that each model refines the one before. A single model stands for the chain that ends in it.
///
/// Only bad options are an error here; other errors are in the half of the step that met them. It picks its own
/// precision and arithmetic, so [`Options::epsilon`], [`Options::exact`] and [`Options::lump`] play no part.
///
/// ```
/// use pebmc::{Criterion, Model, Options, Quantitative};
///
/// let tmr = Model::load_with("models/redundancy.peb", Some("TMR"), None)?;
/// let steps = pebmc::refine(&[tmr], Criterion::default(), &Options::default())?;
/// assert_eq!(steps[0].abstraction, "Simplex");
/// assert!(matches!(steps[0].quantitative, Ok(Quantitative::Fails { first_violation: Some(346_574.0), .. })));
/// # Ok::<(), pebmc::Error>(())
/// ```
pub fn refine(models: &[Model], criterion: Criterion, options: &Options) -> Result<Vec<Step>> {
    options.run(|control| {
        let models = models.iter().map(|model| (model.name().to_owned(), model.0.clone())).collect();
        let sweep = options.settings()?;
        let mut chain = Chain::new(models, &sweep, criterion)?.inquiring(options.inquiry()?, &sweep)?;
        chain.reduces = options.reduce;
        Ok((0..chain.step_count()).map(|index| chain.step(index, options.curves, control)).collect())
    })
}
