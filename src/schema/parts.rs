//! The parts that the results of several commands have.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::Datum;
use crate::engine::{Summary, TimeUnit};
use crate::experiment::{Sensitivities, Turn};
use crate::number::Bounds;
use crate::number::decimal::outwards_in_full;
use crate::source::{Error, ErrorKind, Trace, TraceStep};

/// All but the name is missing if the model was not explored.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct ModelData {
    pub name: String,
    pub kind: Option<String>,
    pub states: Option<usize>,
    pub transitions: Option<usize>,
    pub time_unit: Option<TimeUnit>,
    pub reductions: Option<Vec<String>>,
}

impl ModelData {
    pub fn new(name: &str, summary: Option<&Summary>) -> Self {
        Self {
            name: name.to_owned(),
            kind: summary.map(|summary| summary.kind().to_owned()),
            states: summary.map(|summary| summary.states),
            transitions: summary.map(|summary| summary.transitions),
            time_unit: summary.map(|summary| summary.time_unit),
            reductions: summary.map(|summary| summary.reductions().map(String::from).collect()),
        }
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct BoundsData {
    pub lower: Datum,
    pub upper: Datum,
}

impl From<Bounds> for BoundsData {
    fn from(bounds: Bounds) -> Self {
        let [lower, upper] = outwards_in_full(bounds).map(Datum::decimal);
        Self { lower, upper }
    }
}

#[skip_serializing_none]
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct ErrorData {
    pub kind: String,
    pub message: String,
    pub file: Option<String>,
    pub line: Option<usize>,
    pub column: Option<usize>,
    pub hint: Option<String>,
    pub trace: Option<TraceData>,
}

impl From<&Error> for ErrorData {
    fn from(error: &Error) -> Self {
        let kind = match error.kind() {
            ErrorKind::Input => "input",
            ErrorKind::IllDefined => "ill-defined",
            ErrorKind::Unsupported => "unsupported",
            ErrorKind::Violation => "violation",
            ErrorKind::Limit => "limit",
            ErrorKind::Internal => "internal",
        };
        let place = error.place();
        Self {
            kind: kind.to_owned(),
            message: error.message().to_owned(),
            line: place.as_ref().map(|place| place.line),
            column: place.as_ref().map(|place| place.column),
            file: place.map(|place| place.file),
            hint: error.hint().map(String::from),
            trace: error.trace().map(TraceData::from),
        }
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct TraceData(Vec<TraceStepData>);

#[skip_serializing_none]
#[derive(Clone, Debug, Deserialize, Serialize)]
struct TraceStepData {
    event: Option<String>,
    state: IndexMap<String, String>,
}

impl From<&Trace> for TraceData {
    fn from(trace: &Trace) -> Self {
        let step =
            |step: &TraceStep| TraceStepData { event: step.event.clone(), state: step.state.iter().cloned().collect() };
        Self(trace.steps.iter().map(step).collect())
    }
}

impl From<TraceData> for Trace {
    fn from(TraceData(steps): TraceData) -> Self {
        let step = |TraceStepData { event, state }| TraceStep { event, state: state.into_iter().collect() };
        Self { steps: steps.into_iter().map(step).collect(), ..Self::default() }
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct FindData {
    constant: String,
    found: bool,
    low: EndData,
    high: EndData,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
struct EndData {
    value: Datum,
    holds: Option<bool>,
}

impl From<&Turn> for FindData {
    fn from(turn: &Turn) -> Self {
        let [low, high] = turn.ends.map(|(value, holds)| EndData { value: Datum::number(value), holds });
        Self { constant: turn.name.to_string(), found: turn.is_found(), low, high }
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct SensitivityData {
    of: String,
    estimates: IndexMap<String, Option<f64>>,
}

impl From<&Sensitivities> for SensitivityData {
    fn from(all: &Sensitivities) -> Self {
        let estimates = all.elasticities.iter().map(|(name, percent)| (name.to_string(), *percent)).collect();
        Self { of: all.subject.clone(), estimates }
    }
}

/// None in place of an empty list.
pub fn unless_empty<T>(items: impl IntoIterator<Item = T>) -> Option<Vec<T>> {
    Some(Vec::from_iter(items)).filter(|items| !items.is_empty())
}
