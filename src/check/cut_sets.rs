//! The minimal cut sets of a fault tree, and the importance of its events.

use rayon::prelude::*;

use super::{CheckOptions, Estimate, Job};
use crate::control::Control;
use crate::engine::{Number, StructureDiagram, epsilon_of_each_part};
use crate::experiment::Sweep;
use crate::lang::{Model, Part};
use crate::number::{Bounds, Probability};
use crate::source::{Error, Result};

/// How a fault tree can fail. Probabilities are those at the time `t`, and are missing if it has no value.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CutSets {
    /// How many minimal cut sets there are. Above 2^53 it is rounded.
    pub count: f64,
    /// The likeliest of them, or without probabilities the smallest.
    pub listed: Vec<CutSet>,
    /// That the top event has failed.
    pub probability: Option<Estimate>,
    /// By falling Fussell-Vesely importance.
    pub events: Vec<Importance>,
    /// The dynamic subtrees, each of which counts as one event.
    pub modules: Vec<String>,
    pub(crate) model: String,
    pub(crate) epsilon: f64,
}

/// Events that make the top event fail together, and no fewer of which do.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CutSet {
    /// In the order of the file.
    pub events: Vec<String>,
    /// That all of them have failed.
    pub probability: Option<Estimate>,
}

/// How much one event matters to the top event.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Importance {
    /// A basic event, or one of [`CutSets::modules`].
    pub event: String,
    /// That it has failed.
    pub probability: Estimate,
    /// The probability of the top event if it has failed, less that if it has not.
    pub birnbaum: Estimate,
    /// Given the top event, the probability that a minimal cut set with this event has failed.
    pub fussell_vesely: Estimate,
}

pub fn cut_sets(model: &dyn Model, sweep: &Sweep, epsilon: f64, listed: usize, control: &Control) -> Result<CutSets> {
    CheckOptions { epsilon, ..CheckOptions::default() }.validate()?;
    sweep.expect_names(&[model.constants(), vec!["t".into()]].concat())?;
    let has_time = sweep.single()?.value("t").is_some();
    let function = model.structure_function().ok_or_else(|| {
        Error::unsupported(format!("`{}` is no fault tree, so it has no cut sets", model.name()))
            .with_hint("`check --trace` shows the likeliest way to a failure of any model")
    })?;
    control.phase("finding cut sets");
    let (structure, parts) = (StructureDiagram::new(&function.failed)?, &function.parts);
    // An importance is a fraction, so each part counts above and below its bar.
    let finer = epsilon_of_each_part(epsilon, 2 * parts.len());
    let failures =
        has_time.then(|| parts.par_iter().map(|part| failure(part, sweep, finer, &control.quiet())).collect());
    let failures: Option<Vec<Probability>> = failures.transpose()?;
    let estimate = |bounds| Estimate::new(&Number::from(Probability::from_value(bounds)), false, epsilon);
    let name = |part: usize| parts[part].model.name().to_owned();
    let cut_set = |set: Vec<usize>| CutSet {
        probability: failures.as_ref().map(|all| estimate(StructureDiagram::joint(all, &set))),
        events: set.into_iter().map(name).collect(),
    };
    let mut found = CutSets {
        count: structure.cut_set_count(),
        listed: structure.cut_sets(failures.as_deref(), listed).into_iter().map(cut_set).collect(),
        probability: None,
        events: Vec::new(),
        modules: (0..parts.len()).filter(|&part| parts[part].is_module).map(name).collect(),
        model: model.name().to_owned(),
        epsilon,
    };
    if let Some(failures) = &failures {
        let (whole, importance) = structure.importance(failures, control)?;
        found.probability = Some(Estimate::new(&whole.into(), true, epsilon));
        found.events.extend(importance.iter().zip(failures).enumerate().map(|(part, (each, failure))| Importance {
            event: name(part),
            probability: estimate(failure.value),
            birnbaum: estimate(each.birnbaum),
            fussell_vesely: estimate(each.fussell_vesely),
        }));
        found.events.sort_by(|one, other| other.fussell_vesely.value.total_cmp(&one.fussell_vesely.value));
    }
    Ok(found)
}

/// If the part has choices, the bounds span its minimum and its maximum.
fn failure(part: &Part, sweep: &Sweep, epsilon: f64, control: &Control) -> Result<Probability> {
    let options = CheckOptions { epsilon, ..CheckOptions::default() };
    let job = Job::new(part.model.name(), part.model.clone(), vec![part.failure.clone()], sweep.clone(), options)?;
    job.run(control);
    let (mut sides, anything) = (Vec::new(), Bounds::new(0.0, 1.0));
    for outcome in job.outcomes(control) {
        outcome.answer.clone()?;
        let estimate = outcome.number().or(outcome.evidence());
        let complement = estimate.and_then(|estimate| estimate.complement_bounds);
        let value = estimate.map_or(anything, Estimate::bounds);
        sides.push(Number::from(Probability::new(value, complement.unwrap_or(anything))));
    }
    let both = sides.into_iter().reduce(|one, other| one.hull(&other)).expect("a property has an outcome");
    Ok(Probability::new(both.bounds(), both.complement().expect("the hull of probabilities is one")))
}
