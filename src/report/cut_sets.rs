//! What `cut-sets` found.

use serde_json::{Value, json};

use super::number::{columns, counted, digits_for};
use super::{Block, Cell, Document, TextTable};
use crate::check::{CutSet, CutSets, Estimate, Importance};
use crate::number::decimal::nearest;

/// A count below this is exact.
const MAX_EXACT_COUNT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

fn exact_count(found: &CutSets) -> Option<usize> {
    (found.count < MAX_EXACT_COUNT).then_some(found.count as usize)
}

pub fn json(found: &CutSets) -> Value {
    let number = |each: &Estimate| json!({ "value": each.value, "lower": each.lower, "upper": each.upper });
    let with_probability = |mut fields: Value, probability: &Option<Estimate>| {
        probability.iter().for_each(|each| fields["probability"] = number(each));
        fields
    };
    let cut_set = |set: &CutSet| with_probability(json!({ "events": set.events }), &set.probability);
    let event = |each: &Importance| {
        json!({
            "event": each.event,
            "probability": number(&each.probability),
            "birnbaum": number(&each.birnbaum),
            "fussell_vesely": number(&each.fussell_vesely),
        })
    };
    let fields = json!({
        "model": { "name": found.model },
        "count": exact_count(found).map_or(json!(found.count), Value::from),
        "modules": found.modules,
        "cut_sets": found.listed.iter().map(cut_set).collect::<Value>(),
        "events": found.events.iter().map(event).collect::<Value>(),
    });
    with_probability(fields, &found.probability)
}

pub fn csv(found: &CutSets) -> TextTable {
    let mut table = TextTable::new(["measure", "events", "value", "lower", "upper"]);
    let mut add = |measure: &str, events: &str, number: Option<&Estimate>| {
        let numbers = number.map(|each| [each.value, each.lower, each.upper].map(|end| format!("{end:?}")));
        let cells = [measure, events].map(Cell::text).into_iter().chain(numbers.unwrap_or_default().map(Cell::number));
        table.rows.push(cells.collect());
    };
    found.probability.iter().for_each(|top| add("top", "", Some(top)));
    found.listed.iter().for_each(|set| add("cut_set", &set.events.join(", "), set.probability.as_ref()));
    for each in &found.events {
        add("probability", &each.event, Some(&each.probability));
        add("birnbaum", &each.event, Some(&each.birnbaum));
        add("fussell_vesely", &each.event, Some(&each.fussell_vesely));
    }
    table
}

pub fn document(found: &CutSets) -> Document {
    let (mut document, digits) = (Document::default(), digits_for(found.epsilon));
    let shown = |number: &Estimate| match columns(Some(number.value), Some(number.bounds()), None, digits) {
        _ if number.bounds().is_within(found.epsilon) => nearest(number.value, digits),
        [_, lower, upper, _] => format!("{lower} to {upper}"),
    };
    let rounded = || format!("about {} minimal cut sets", nearest(found.count, digits));
    let count = exact_count(found).map_or_else(rounded, |count| counted(count, "minimal cut set"));
    let top = found.probability.as_ref().map_or("--const t=TIME adds probabilities".to_owned(), |probability| {
        format!("the top event has the probability {}", shown(probability))
    });
    document.push(Block::Paragraph(format!("{}: {count}; {top}", found.model)));
    if !found.modules.is_empty() {
        document
            .push(Block::Paragraph(format!("dynamic subtrees, each taken as one event: {}", found.modules.join(", "))));
    }
    if !found.listed.is_empty() {
        let first = if found.probability.is_some() { "likeliest" } else { "smallest" };
        let is_whole = exact_count(found) == Some(found.listed.len());
        let choice = if is_whole { String::new() } else { format!(": the {} {first}", found.listed.len()) };
        document.push(Block::Heading(format!("Minimal cut sets{choice}")));
        let mut table = TextTable::new(["probability", "size", "events"]);
        for CutSet { events, probability } in &found.listed {
            let probability = probability.as_ref().map(shown).unwrap_or_default();
            table.rows.push(vec![Cell::number(probability), Cell::number(events.len()), Cell::text(events.join(", "))]);
        }
        document.push(Block::Table(table.without_empty_columns()));
    }
    if !found.events.is_empty() {
        document.push(Block::Heading("Importance".to_owned()));
        let mut table = TextTable::new(["event", "probability", "Birnbaum", "Fussell-Vesely"]);
        for each in &found.events {
            let numbers = [&each.probability, &each.birnbaum, &each.fussell_vesely].map(shown).map(Cell::number);
            table.rows.push([Cell::text(&each.event)].into_iter().chain(numbers).collect());
        }
        document.push(Block::Table(table));
    }
    document
}
