//! A result of `check` or a step of `refine`, in one shape for all tables.

use std::collections::HashMap;

use crate::batch::{Entry, Fault, JobResult};
use crate::check::Status;
use crate::logic::Optimum;
use crate::number::decimal::nearest;
use crate::report::Block;
use crate::schema::{CheckData, Constants, Datum, ResultData, StepData, TraceData, Verdict};

/// The digits of a number inside a message.
const DIGITS: usize = 10;

#[derive(Default)]
pub struct Row<'a> {
    /// The property, or the step.
    pub subject: String,
    constants: Option<&'a Constants>,
    /// The constants that it does not depend on.
    ignored: &'a [String],
    pub status: Status,
    pub message: String,
    pub result: Option<&'a CheckData>,
    pub step: Option<&'a StepData>,
    /// Those of a refinement step, as they were stored.
    pub plots: &'a [serde_json::Value],
}

impl<'a> Row<'a> {
    pub fn all_of(job: &'a JobResult) -> Vec<Self> {
        let identity = |result: &'a CheckData| (&result.property, Vec::from_iter(&result.constants), result.optimum);
        let before: HashMap<_, _> =
            job.regressions.iter().map(|each| (identity(&each.result), &each.baseline)).collect();
        let row = |data: &'a ResultData| match data {
            ResultData::Step(step) => Self::of_step(step),
            ResultData::Check(result) => match (!before.is_empty()).then(|| before.get(&identity(result))).flatten() {
                Some(before) => {
                    Self { status: Status::Violated, message: regression(before), ..Self::of_result(result) }
                }
                None => Self::of_result(result),
            },
        };
        let rows = |entry: &'a Entry| {
            entry.results.iter().map(|data| Self { ignored: &entry.ignored, plots: &entry.plots, ..row(data) })
        };
        job.entries().flat_map(rows).collect()
    }

    pub fn of_stop(stop: &Fault) -> Self {
        Self { status: stop.status, message: stop.error.message.clone(), ..Self::default() }
    }

    fn of_result(result: &'a CheckData) -> Self {
        let failure = result.error.as_ref().map(|error| &error.message);
        let first = result.function.as_ref().or(result.exact.as_ref()).or(failure);
        Self {
            subject: result.property.clone(),
            constants: Some(&result.constants),
            status: result.status,
            message: joined(first.into_iter().chain(result.advice.iter().flatten()).cloned()),
            result: Some(result),
            ..Self::default()
        }
    }

    fn of_step(step: &'a StepData) -> Self {
        let half = |name: &str, verdict: Verdict, details: String| match &*details {
            "" => format!("{name} {}", verdict.name()),
            _ => format!("{name} {} ({details})", verdict.name()),
        };
        let (functional, quantitative) = (&step.functional, &step.quantitative);
        let failures = functional.failures.iter().flatten().map(|failure| &failure.message);
        let error = functional.error.as_ref().map(|error| &error.message);
        let functional_details = joined(failures.chain(&functional.reason).chain(error).cloned());
        Self {
            subject: format!("{} refines {}", step.concrete, step.abstraction),
            constants: step.constants.as_ref(),
            status: step.status.unwrap_or(Status::Error),
            message: format!(
                "{}, {}",
                half("functional", functional.verdict, functional_details),
                half(quantitative.measure.name(), quantitative.verdict, quantitative_details(step))
            ),
            step: Some(step),
            ..Self::default()
        }
    }

    pub fn name(&self) -> &'a str {
        self.result.and_then(|result| result.name.as_deref()).unwrap_or("")
    }

    pub fn optimum(&self) -> &'static str {
        self.result.and_then(|result| result.optimum).map_or("", Optimum::name)
    }

    pub fn verdict(&self) -> Verdict {
        Verdict::new(self.status, self.result.is_none_or(CheckData::is_verdict))
    }

    /// The value, the bounds of that or of the number behind a verdict, and the complement.
    pub fn numbers(&self) -> [Option<&'a Datum>; 4] {
        let Some(result) = self.result else { return [None; 4] };
        let [lower, upper] = result.ends().map_or([None; 2], |ends| ends.map(Some));
        [result.value.as_ref(), lower, upper, result.complement.as_ref()]
    }

    pub fn constant(&self, name: &str) -> Option<&'a Datum> {
        self.constants?.get(name)
    }

    pub fn depends_on(&self, constant: &str) -> bool {
        self.ignored.iter().all(|name| name != constant)
    }

    /// `mu = 0.1, t = 5, min`, with those constants that matter and for which `is_wanted`.
    pub fn setting(&self, is_wanted: impl Fn(&str) -> bool) -> String {
        let constants = self.constants.into_iter().flatten();
        let constants = constants.filter(|(name, _)| is_wanted(name) && self.depends_on(name));
        let constants = constants.map(|(name, value)| format!("{name} = {value}"));
        let optimum = Some(self.optimum().to_owned()).filter(|optimum| !optimum.is_empty());
        constants.chain(optimum).collect::<Vec<_>>().join(", ")
    }

    /// One line on what is wrong.
    pub fn complaint(&self) -> String {
        let setting = Some(self.setting(|_| true)).filter(|setting| !setting.is_empty());
        let what = if self.message.is_empty() { self.verdict().name() } else { &self.message };
        format!("{}{}: {what}", self.subject, setting.map(|setting| format!(" ({setting})")).unwrap_or_default())
    }

    /// A result's most probable path, and the traces of a step's failures.
    pub fn traces(&self) -> Vec<Block> {
        let block =
            |caption: &str, trace: &Option<TraceData>| Some(Block::Trace(caption.to_owned(), trace.clone()?.into()));
        let failures = self.step.into_iter().flat_map(|step| step.functional.failures.iter().flatten());
        let path = self
            .result
            .filter(|result| result.trace.is_some())
            .and_then(|result| block(format!("most probable path {}", self.setting(|_| true)).trim(), &result.trace));
        failures.filter_map(|failure| block(&failure.obligation, &failure.trace)).chain(path).collect()
    }
}

fn joined(parts: impl Iterator<Item = String>) -> String {
    parts.collect::<Vec<_>>().join("; ")
}

fn quantitative_details(step: &StepData) -> String {
    let half = &step.quantitative;
    let shown = |number: &Datum| number.finite().map(|number| nearest(number, DIGITS));
    let error = half.error.as_ref().map(|error| &error.message);
    let sentences = half.reason.iter().chain(error).chain(half.advice.iter().flatten()).cloned();
    let times =
        [(&half.horizon, "up to"), (&half.checked_until, "it holds up to"), (&half.first_violation, "first at")];
    let times = times.into_iter().filter_map(|(time, words)| Some(format!("{words} t = {}", shown(time.as_ref()?)?)));
    let values = half.concrete.as_ref().zip(half.abstraction.as_ref()).filter(|_| half.first_violation.is_none());
    let values = values.and_then(|(concrete, abstraction)| {
        Some(format!("{} against {}", shown(&concrete.value)?, shown(&abstraction.value)?))
    });
    joined(sentences.chain(times).chain(values))
}

fn regression(before: &CheckData) -> String {
    let [value, complement] = [&before.value, &before.complement].map(|number| number.as_ref()?.finite());
    let value = match (complement, value) {
        (Some(complement), _) if complement > 0.0 && complement < 1e-4 => {
            format!("1 - {}", nearest(complement, DIGITS))
        }
        (_, Some(value)) => nearest(value, DIGITS),
        _ => before.ends().map(|[lower, upper]| format!("{lower} to {upper}")).unwrap_or_default(),
    };
    format!("worse than the baseline's {value}")
}
