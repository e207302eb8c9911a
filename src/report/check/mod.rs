//! What `check` found.

mod curves;
mod data;
mod distributions;
mod schedulers;
mod sections;

pub use data::{constant, csv, json};
pub use distributions::distributions;
pub use schedulers::schedulers;
pub use sections::{describe, document};

use crate::check::{Answer, Estimate, Outcome};
use crate::logic::Optimum;
use crate::source::Error;

/// A sweep can fail in a different way for each value.
pub const MAX_ERRORS_SHOWN: usize = 20;

/// The errors among the outcomes, each once.
pub fn errors<'a>(outcomes: impl IntoIterator<Item = &'a Outcome>) -> Vec<&'a Error> {
    let mut seen = std::collections::HashSet::new();
    let place = |error: &'a Error| error.span().map(|span| (span.source().name(), span.bytes()));
    let all = outcomes.into_iter().filter_map(|outcome| outcome.answer.as_ref().err());
    all.filter(|error| seen.insert((error.message(), place(error)))).collect()
}

/// The heading of a page of results.
pub fn title(outcomes: &[Outcome]) -> String {
    let models: Vec<&str> = outcomes.chunk_by(|a, b| a.model == b.model).map(|same| &*same[0].model).collect();
    match models[..] {
        [only] => format!("Properties of {only}"),
        _ => format!("Comparison of {} models", models.len()),
    }
}

fn side_name(outcome: &Outcome) -> Option<&'static str> {
    outcome.side.map(|side| if side == Optimum::Min { "min" } else { "max" })
}

/// The number whose bounds are shown with the outcome.
fn bounded(outcome: &Outcome) -> Option<&Estimate> {
    outcome.number().or(outcome.evidence.as_ref()).filter(|_| !matches!(outcome.answer, Ok(Answer::Verdict(_))))
}
