//! What `build` found.

use serde_json::{Value, json};

use super::number::counted;
use super::{Banner, Block, Cell, Document, TextTable};
use crate::analyse::{Census, Requirement};
use crate::schema::{ModelData, TraceData, Verdict};

pub fn json(census: &Census) -> Value {
    let mut model = json!(ModelData::new(&census.name, Some(&census.summary)));
    model["deadlocks"] = census.deadlocks.into();
    census.facts.iter().filter(|(_, fact)| !fact.is_null()).for_each(|(name, fact)| model[name] = fact.clone());
    model["never_enabled"] = json!(census.never_enabled);
    let deadlock_traces: Vec<TraceData> = census.deadlock_traces.iter().map(TraceData::from).collect();
    let mut fields = json!({ "model": model, "deadlock_traces": deadlock_traces });
    if !census.warnings.is_empty() {
        fields["warnings"] = json!(census.warnings);
    }
    if !census.requirements.is_empty() {
        fields["requirements"] = census.requirements.iter().map(requirement).collect();
    }
    fields
}

pub fn banner(census: &Census) -> Banner {
    let invariants = (census.invariants > 0).then(|| (Verdict::Holds, "the invariants".to_owned()));
    let requirements = census.requirements.iter().map(|each| (verdict(each), each.name.to_owned()));
    Banner::new(format!("States of {}", census.name), requirements.chain(invariants))
}

fn verdict(requirement: &Requirement) -> Verdict {
    if requirement.failure.is_some() { Verdict::Fails } else { Verdict::Holds }
}

fn requirement(each: &Requirement) -> Value {
    let mut fields = json!({ "name": each.name, "statement": each.statement, "verdict": verdict(each) });
    if let Some(failure) = &each.failure {
        fields["reason"] = json!(failure.reason);
        fields["trace"] = json!(TraceData::from(&failure.trace));
    }
    fields
}

fn requirements(all: &[Requirement]) -> TextTable {
    let mut table = TextTable::new(["requirement", "statement", "verdict"]);
    table.rows.extend(all.iter().map(|each| [each.name, each.statement, verdict(each).name()].map(Cell::text).into()));
    table
}

pub fn csv(census: &Census) -> TextTable {
    if !census.requirements.is_empty() {
        return requirements(&census.requirements);
    }
    let mut table = TextTable::new(["model", "kind", "states", "transitions", "deadlocks", "time_unit"]);
    table.rows.push(vec![
        Cell::text(&census.name),
        Cell::text(census.summary.kind()),
        Cell::number(census.summary.states),
        Cell::number(census.summary.transitions),
        Cell::number(census.deadlocks),
        Cell::text(census.summary.time_unit.name()),
    ]);
    table
}

pub fn document(census: &Census) -> Document {
    let mut document = Document::default();
    document.push(Block::Paragraph(super::check::describe(&census.name, &census.summary)));
    census.warnings.iter().for_each(|warning| document.push(Block::Paragraph(format!("warning: {warning}"))));
    if census.invariants > 0 {
        let verb = if census.invariants == 1 { "holds" } else { "hold" };
        document.push(Block::Paragraph(format!("{} {verb} in every state", counted(census.invariants, "invariant"))));
    }
    for (name, fact) in &census.facts {
        document.push(Block::Paragraph(format!("{}: {}", name.replace('_', " "), in_words(fact))));
    }
    if !census.never_enabled.is_empty() {
        document.push(Block::Paragraph(format!("never enabled: {}", census.never_enabled.join(", "))));
    }
    document.push(Block::Paragraph(counted(census.deadlocks, "deadlock")));
    for (trace, number) in census.deadlock_traces.iter().zip(1..) {
        document.push(Block::Trace(format!("shortest trace to deadlock {number}"), trace.clone()));
    }
    if !census.requirements.is_empty() {
        document.push(Block::Table(requirements(&census.requirements)));
    }
    for (name, failure) in census.requirements.iter().filter_map(|each| Some((each.name, each.failure.as_ref()?))) {
        document.push(Block::Trace(format!("{name} fails: {}", failure.reason), failure.trace.clone()));
    }
    document
}

fn in_words(fact: &Value) -> String {
    match fact {
        Value::Bool(truth) => if *truth { "yes" } else { "no" }.to_owned(),
        Value::String(text) => text.clone(),
        Value::Array(items) if items.is_empty() => "none".to_owned(),
        Value::Array(items) => items.iter().map(in_words).collect::<Vec<_>>().join(", "),
        Value::Object(fields) => {
            fields.iter().map(|(name, value)| format!("{name} {}", in_words(value))).collect::<Vec<_>>().join(", ")
        }
        other => other.to_string(),
    }
}
