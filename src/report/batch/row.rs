//! A result of `check` or a step of `refine`, in one shape for all tables.

use std::collections::HashMap;

use serde::Deserialize;
use serde_json::Value;

use crate::batch::{Entry, Fault, JobResult};
use crate::check::Status;
use crate::number::Bounds;
use crate::report::Cell;
use crate::report::number::nearest;

static NULL: Value = Value::Null;

/// Of a number inside a message.
const DIGITS: usize = 10;

pub struct Row<'a> {
    pub name: &'a str,
    /// The property, or the step.
    pub subject: String,
    pub constants: &'a Value,
    /// The constants that it does not depend on.
    pub ignored: &'a [String],
    pub optimum: &'a str,
    pub status: Status,
    pub value: &'a Value,
    /// Of the value, or of the number behind a verdict.
    pub lower: &'a Value,
    pub upper: &'a Value,
    pub complement: &'a Value,
    pub message: String,
    /// Those of a refinement step, as they were stored.
    pub plots: &'a [Value],
    /// All of its JSON.
    pub source: &'a Value,
}

pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or("")
}

pub fn cell(value: &Value) -> Cell {
    match value {
        Value::Null => Cell::EMPTY,
        Value::String(text) => Cell::text(text),
        other => Cell::number(other),
    }
}

fn status_in(object: &Value) -> Option<Status> {
    Status::deserialize(&object["status"]).ok()
}

impl<'a> Row<'a> {
    pub fn all_of(result: &'a JobResult) -> Vec<Self> {
        let identity = |result: &Value| format!("{} {} {}", result["property"], result["constants"], result["optimum"]);
        let before: HashMap<_, _> = result.regressions.iter().map(|each| (identity(&each.now), &each.before)).collect();
        let row = |source| match (!before.is_empty()).then(|| before.get(&identity(source))).flatten() {
            Some(before) => Self { status: Status::Violated, message: regression(before), ..Self::of_result(source) },
            None if result.job.is_refinement() => Self::of_step(source),
            None => Self::of_result(source),
        };
        let rows = |entry: &'a Entry| {
            entry.results.iter().map(|source| Self { ignored: &entry.ignored, plots: &entry.plots, ..row(source) })
        };
        result.entries().flat_map(rows).collect()
    }

    pub fn of_stop(stop: &'a Fault) -> Self {
        Self { status: stop.status, message: text(&stop.error["message"]).to_owned(), ..Self::of_result(&NULL) }
    }

    fn of_result(source: &'a Value) -> Self {
        let bounded = source.get("compared").unwrap_or(source);
        let in_symbols = source.get("function").or(source.get("exact"));
        Self {
            name: text(&source["name"]),
            subject: text(&source["property"]).to_owned(),
            constants: &source["constants"],
            ignored: &[],
            optimum: text(&source["optimum"]),
            status: status_in(source).unwrap_or(Status::Error),
            value: &source["value"],
            lower: &bounded["lower"],
            upper: &bounded["upper"],
            complement: &source["complement"],
            message: in_symbols
                .or(source["error"].get("message"))
                .into_iter()
                .chain(advice(source))
                .map(text)
                .collect::<Vec<_>>()
                .join("; "),
            plots: &[],
            source,
        }
    }

    fn of_step(source: &'a Value) -> Self {
        let half = |name: &str| {
            let half = &source[name];
            let failures = half["failures"].as_array().into_iter().flatten().map(|failure| &failure["message"]);
            let mut details: Vec<String> = failures
                .chain([&half["reason"], &half["error"]["message"]])
                .chain(advice(half))
                .filter_map(Value::as_str)
                .map(String::from)
                .collect();
            let shown = |number: &Value| number.as_f64().map(|number| nearest(number, DIGITS));
            let times = [("horizon", "up to"), ("checked_until", "it holds up to"), ("first_violation", "first at")];
            details.extend(
                times.iter().filter_map(|(field, words)| Some(format!("{words} t = {}", shown(&half[field])?))),
            );
            if let (None, Some((concrete, abstraction))) =
                (half.get("first_violation"), shown(&half["concrete"]["value"]).zip(shown(&half["abstract"]["value"])))
            {
                details.push(format!("{concrete} against {abstraction}"));
            }
            let verdict = format!("{name} {}", text(&half["verdict"]));
            if details.is_empty() { verdict } else { format!("{verdict} ({})", details.join("; ")) }
        };
        Self {
            subject: format!("{} refines {}", text(&source["concrete"]), text(&source["abstract"])),
            message: format!("{}, {}", half("functional"), half("quantitative")),
            ..Self::of_result(source)
        }
    }

    pub fn depends_on(&self, constant: &str) -> bool {
        self.ignored.iter().all(|name| name != constant)
    }

    pub fn bounds(&self) -> Option<Bounds> {
        self.lower.as_f64().zip(self.upper.as_f64()).map(|(lower, upper)| Bounds { lower, upper })
    }

    /// `mu = 0.1, t = 5, min`, with those constants that matter and for which `is_wanted`.
    pub fn setting(&self, is_wanted: impl Fn(&str) -> bool) -> String {
        let constants = self.constants.as_object().into_iter().flatten();
        let constants = constants.filter(|(name, _)| is_wanted(name) && self.depends_on(name));
        let constants = constants.map(|(name, value)| format!("{name} = {}", cell(value).as_str()));
        constants.chain((!self.optimum.is_empty()).then(|| self.optimum.to_owned())).collect::<Vec<_>>().join(", ")
    }

    /// One line on what is wrong.
    pub fn complaint(&self) -> String {
        let setting = Some(self.setting(|_| true)).filter(|setting| !setting.is_empty());
        let what = match &*self.message {
            "" if self.status == Status::Violated => "false",
            "" => self.status.name(),
            message => message,
        };
        format!("{}{}: {what}", self.subject, setting.map(|setting| format!(" ({setting})")).unwrap_or_default())
    }
}

fn regression(before: &Value) -> String {
    let before = Row::of_result(before);
    let value = match (before.complement.as_f64(), before.value.as_f64()) {
        (Some(complement), _) if complement > 0.0 && complement < 1e-4 => {
            format!("1 - {}", nearest(complement, DIGITS))
        }
        (_, Some(value)) => nearest(value, DIGITS),
        _ => format!("{} to {}", cell(before.lower).as_str(), cell(before.upper).as_str()),
    };
    format!("worse than the baseline's {value}")
}

fn advice(result: &Value) -> impl Iterator<Item = &Value> {
    result["advice"].as_array().into_iter().flatten()
}
