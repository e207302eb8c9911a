//! The parts that the JSON of all commands shares.

use serde_json::{Map, Value, json};

use crate::engine::Summary;
use crate::experiment::Advice;
use crate::source::{Error, ErrorKind, Trace, TraceStep};

/// Raised only if a field is removed or changes its meaning.
pub const SCHEMA: u32 = 1;

/// The text of a whole document with the fields of this object.
pub fn document(fields: Value) -> String {
    let mut document = json!({ "schema": SCHEMA });
    extend(&mut document, fields);
    format!("{document:#}\n")
}

/// The document of a command that could not start, or not finish.
pub fn failure(cause: &Error) -> String {
    document(json!({ "error": error(cause) }))
}

/// Adds the fields of the second object to the first, except those that are null.
pub fn extend(object: &mut Value, fields: Value) {
    if let (Value::Object(object), Value::Object(fields)) = (object, fields) {
        object.extend(fields.into_iter().filter(|(_, value)| !value.is_null()));
    }
}

/// The object without its null fields.
pub fn sparse(fields: Value) -> Value {
    let mut object = json!({});
    extend(&mut object, fields);
    object
}

/// A number with exactly these digits, or else a string such as `"inf"`.
pub fn decimal(text: &str) -> Value {
    text.parse().map_or_else(|_| text.into(), Value::Number)
}

pub fn number(value: f64) -> Value {
    decimal(&super::number::shortest(value))
}

pub fn summary(name: &str, summary: &Summary) -> Value {
    json!({
        "name": name,
        "kind": summary.kind(),
        "states": summary.states,
        "transitions": summary.transitions,
        "time_unit": summary.time_unit.name(),
        "reductions": summary.reductions.iter().map(|each| each.name).collect::<Vec<_>>(),
    })
}

/// The fields `find` and `sensitivity` where they were asked for, and `advice` with the same in words.
pub fn advice(advice: &Advice) -> Value {
    let Advice { turn, sensitivities } = advice;
    let end = |(value, holds): (f64, Option<bool>)| json!({ "value": number(value), "holds": holds });
    let find = turn.as_ref().map(|turn| {
        json!({ "constant": &*turn.name, "found": turn.is_found(), "low": end(turn.ends[0]), "high": end(turn.ends[1]) })
    });
    let sensitivity = sensitivities.as_ref().map(|all| {
        let each = all.elasticities.iter().map(|(name, percent)| (name.to_string(), json!(percent)));
        json!({ "of": all.subject, "estimates": Value::Object(each.collect()) })
    });
    let sentences = Some(advice.sentences().collect::<Vec<_>>()).filter(|all| !all.is_empty());
    sparse(json!({ "find": find, "sensitivity": sensitivity, "advice": sentences }))
}

pub fn error(error: &Error) -> Value {
    let kind = match error.kind() {
        ErrorKind::Input => "input",
        ErrorKind::IllDefined => "ill-defined",
        ErrorKind::Unsupported => "unsupported",
        ErrorKind::Violation => "violation",
        ErrorKind::Limit => "limit",
    };
    let (line, column) = error.span().map(|span| span.line_and_column()).unzip();
    sparse(json!({
        "kind": kind,
        "message": error.message(),
        "file": error.span().map(|span| span.source().name()),
        "line": line,
        "column": column,
        "hint": error.hint(),
        "trace": error.trace().map(trace),
    }))
}

pub fn trace(trace: &Trace) -> Value {
    let step = |step: &TraceStep| {
        let state: Map<String, Value> = step.state.iter().map(|(name, value)| (name.clone(), json!(value))).collect();
        sparse(json!({ "event": step.event, "state": state }))
    };
    trace.steps.iter().map(step).collect()
}

/// The inverse of [`trace`].
pub fn read_trace(steps: &Value) -> Option<Trace> {
    let step = |step: &Value| {
        let state =
            step["state"].as_object()?.iter().map(|(name, value)| Some((name.clone(), value.as_str()?.to_owned())));
        Some(crate::source::TraceStep {
            event: step["event"].as_str().map(String::from),
            state: state.collect::<Option<_>>()?,
        })
    };
    Some(Trace { steps: steps.as_array()?.iter().map(step).collect::<Option<_>>()? })
}
