//! Results for programs: JSON and CSV, in full precision.

use serde_json::{Map, Value, json};

use super::{bounded, side_name};
use crate::check::{Answer, Constant, Estimate, Outcome};
use crate::number::rational;
use crate::report::number::{outwards_in_full, shortest};
use crate::report::{Cell, Table, json};

pub fn json(outcomes: &[Outcome]) -> Value {
    json!({ "results": outcomes.iter().map(result).collect::<Value>() })
}

pub fn constants(outcome: &Outcome) -> Map<String, Value> {
    outcome.constants.iter().map(|each| (each.name.to_string(), constant(each))).collect()
}

fn result(outcome: &Outcome) -> Value {
    let model = match &outcome.summary {
        Some(summary) => json::summary(&outcome.model, summary),
        None => json!({ "name": &*outcome.model }),
    };
    let mut result = json!({ "name": outcome.name(), "property": outcome.property() });
    let about = json!({
        "constants": constants(outcome),
        "model": model,
        "optimum": side_name(outcome),
        "status": outcome.status().name(),
    });
    json::extend(&mut result, about);
    json::extend(
        &mut result,
        outcome.answer.as_ref().map_or_else(|error| json!({ "error": json::error(error) }), answer),
    );
    match (&outcome.answer, &outcome.evidence) {
        (Ok(Answer::Undecided), Some(reached)) => json::extend(&mut result, bounds(reached)),
        (_, Some(compared)) => json::extend(&mut result, json!({ "compared": bounds(compared) })),
        _ => {}
    }
    json::extend(&mut result, json::advice(&outcome.advice));
    let listed = |(state, value): &(String, Answer)| {
        let mut item = json!({ "state": state });
        json::extend(&mut item, answer(value));
        item
    };
    let extras = json!({
        "rank": outcome.rank,
        "trace": outcome.trace.as_ref().map(json::trace),
        "listing": (!outcome.listing.is_empty()).then(|| outcome.listing.iter().map(listed).collect::<Value>()),
        "notes": (!outcome.notes.is_empty()).then_some(&outcome.notes),
    });
    json::extend(&mut result, extras);
    result
}

pub fn constant(constant: &Constant) -> Value {
    match (constant.number(), constant.text.to_lowercase().parse::<bool>()) {
        (Some(number), _) if constant.text.contains('/') => json::number(rational::to_f64(&number)),
        (Some(number), _) => {
            constant.text.parse().map_or_else(|_| json::decimal(&rational::to_text(&number)), Value::Number)
        }
        (_, Ok(truth)) => truth.into(),
        _ => constant.text.as_str().into(),
    }
}

fn answer(answer: &Answer) -> Value {
    match answer {
        Answer::Verdict(holds) => json!({ "value": holds }),
        Answer::Number(estimate) => {
            let mut fields = json!({ "value": json::number(estimate.value) });
            json::extend(&mut fields, bounds(estimate));
            json::extend(
                &mut fields,
                json!({ "complement": estimate.complement.map(json::number), "exact": estimate.exact }),
            );
            fields
        }
        Answer::Function(function) => json!({ "function": function }),
        Answer::Undecided => json!({}),
    }
}

fn bounds(estimate: &Estimate) -> Value {
    let [lower, upper] = outwards_in_full(estimate.bounds());
    json!({ "lower": json::decimal(&lower), "upper": json::decimal(&upper) })
}

/// One row for each result, and one column for each constant.
pub fn csv(outcomes: &[Outcome]) -> Table {
    const BEFORE: [&str; 3] = ["model", "name", "property"];
    const AFTER: [&str; 10] =
        ["optimum", "status", "value", "lower", "upper", "complement", "rank", "error", "exact", "function"];
    let constants = outcomes.iter().take(1).flat_map(Outcome::constants).map(|(name, _)| name);
    let mut table = Table::around(&BEFORE, constants, &AFTER);
    for outcome in outcomes {
        let value = match &outcome.answer {
            Ok(Answer::Verdict(holds)) => Some(holds.to_string()),
            _ => outcome.number().map(|estimate| shortest(estimate.value)),
        };
        let [lower, upper] = bounded(outcome).map(|estimate| outwards_in_full(estimate.bounds())).unwrap_or_default();
        let complement = outcome.number().and_then(|estimate| estimate.complement).map(shortest);
        let rank = outcome.rank.map(|rank| rank.to_string());
        let mut row = [&outcome.model, outcome.name().unwrap_or(""), outcome.property()].map(Cell::text).to_vec();
        row.extend(outcome.constants.iter().map(|each| match constant(each) {
            Value::Number(number) => Cell::number(number),
            _ => Cell::text(&each.text),
        }));
        row.extend([side_name(outcome).unwrap_or(""), outcome.status().name()].map(Cell::text));
        row.extend(
            [value, Some(lower), Some(upper), complement, rank].map(|each| Cell::Number(each.unwrap_or_default())),
        );
        row.push(Cell::text(outcome.answer.as_ref().err().map_or("", |error| error.message())));
        row.extend(outcome.closed_form().map(|text| Cell::text(text.unwrap_or(""))));
        table.rows.push(row);
    }
    table
}
