//! What `refine` found.

use serde_json::{Value, json};

use super::number::{digits_for, digits_with_nines};
use super::plot::{Curve, Plot, Point};
use super::{Banner, Block, Cell, Document, TextTable};
use crate::check::{DEFAULT_EPSILON, Estimate};
use crate::engine::TimeUnit;
use crate::number::decimal::{nearest, shortest};
use crate::refine::{Failure, Functional, Quantitative, Step};
use crate::schema::{StepData, Verdict};

pub fn banner(steps: &[Step]) -> Banner {
    let names = steps.first().map(|step| &step.abstraction).into_iter().chain(steps.iter().map(|step| &step.concrete));
    let title = format!("Refinement: {}", names.map(String::as_str).collect::<Vec<_>>().join(" ⊑ "));
    let halves = |step: &Step| {
        let subject = |half: &str| format!("{} against {} ({half})", step.concrete, step.abstraction);
        [
            (Verdict::functional(step), subject("functional")),
            (Verdict::quantitative(step), subject(step.measure.name())),
        ]
    };
    Banner::new(title, steps.iter().flat_map(halves))
}

pub fn json(steps: &[Step]) -> Value {
    json!({ "steps": steps.iter().map(StepData::from).collect::<Vec<_>>() })
}

/// A row for each time of each step's curves. A step without curves has one row, for its verdicts.
pub fn csv(steps: &[Step]) -> TextTable {
    let names = ["abstract", "concrete", "functional", "quantitative", "t"];
    let numbers = ["abstract_value", "concrete_value", "abstract_complement", "concrete_complement"];
    let mut table = TextTable::new(names.into_iter().chain(numbers));
    for step in steps {
        let mut points: Vec<_> =
            step.curves.iter().flatten().map(|(time, [a, c])| (Some(*time), Some([a, c]))).collect();
        match &step.quantitative {
            _ if !points.is_empty() => {}
            Ok(Quantitative::Fails { shown_at, abstraction, concrete, .. }) => {
                points.push((*shown_at, Some([abstraction, concrete])))
            }
            _ => points.push((None, None)),
        }
        for (time, both) in points {
            let values = [0, 1].map(|side| both.map(|both| both[side].value));
            let complements = [0, 1].map(|side| both.and_then(|both| both[side].complement));
            let numbers = [time].into_iter().chain(values).chain(complements);
            let numbers = numbers.map(|number| number.map_or(Cell::EMPTY, |number| Cell::number(shortest(number))));
            let words = [
                &step.abstraction,
                &step.concrete,
                Verdict::functional(step).name(),
                Verdict::quantitative(step).name(),
            ];
            table.rows.push(words.map(Cell::text).into_iter().chain(numbers).collect());
        }
    }
    table
}

pub fn document(steps: &[Step]) -> Document {
    let mut document = Document::default();
    for step in steps {
        document.push(Block::Heading(format!("Does {} refine {}?", step.concrete, step.abstraction)));
        let mut table = TextTable::new(["check", "verdict", "detail"]);
        let mut row = |half: &str, verdict, detail| {
            table.rows.push(vec![Cell::text(half), Cell::Verdict(verdict), Cell::Text(detail)]);
        };
        row("functional", Verdict::functional(step), functional_detail(step));
        row(step.measure.name(), Verdict::quantitative(step), quantitative_detail(step));
        document.push(Block::Table(table.without_empty_columns()));
        step.advice.sentences().for_each(|sentence| document.push(Block::Paragraph(sentence)));
        step.warnings.iter().for_each(|warning| document.push(Block::Paragraph(format!("warning: {warning}"))));
        add_functional_evidence(&mut document, step);
        add_quantitative_evidence(&mut document, step);
        step.errors().into_iter().for_each(|error| document.push(Block::Diagnostic(error.clone())));
    }
    document
}

fn functional_detail(step: &Step) -> String {
    match &step.functional {
        Ok(Functional::Holds { .. }) => String::new(),
        Ok(Functional::Fails { failures }) => {
            failures.iter().map(|each| &*each.obligation).collect::<Vec<_>>().join(", ")
        }
        Ok(Functional::Undecided { reason } | Functional::Skipped { reason }) => reason.clone(),
        Err(error) => error.message().to_owned(),
    }
}

/// Such as "iteration 12" or "time 0.25".
fn moment(step: &Step, time: f64) -> String {
    match step.time_unit {
        Some(TimeUnit::Continuous) | None => format!("time {}", nearest(time, digits_for(DEFAULT_EPSILON))),
        Some(unit) => format!("{} {}", unit.name(), shortest(time.floor())),
    }
}

fn quantitative_detail(step: &Step) -> String {
    match &step.quantitative {
        Ok(Quantitative::Holds { horizon: Some(horizon), .. }) => format!("up to {}", moment(step, *horizon)),
        Ok(Quantitative::Holds { proof: Some(proof), .. }) => format!("at all times: {proof}"),
        Ok(Quantitative::Fails { first_violation: Some(0.0), .. }) => "from the start".to_owned(),
        Ok(Quantitative::Fails { first_violation: Some(time), .. }) => format!("first at {}", moment(step, *time)),
        Ok(Quantitative::Holds { .. } | Quantitative::Fails { .. }) => String::new(),
        Ok(Quantitative::Undecided { checked_until, reason }) => {
            format!("it holds up to {}; {reason}", moment(step, *checked_until))
        }
        Ok(Quantitative::Skipped { reason }) => reason.clone(),
        Err(error) => error.message().to_owned(),
    }
}

fn add_functional_evidence(document: &mut Document, step: &Step) {
    match &step.functional {
        Ok(Functional::Holds { witness }) => {
            witness.iter().for_each(|line| document.push(Block::Paragraph(line.clone())))
        }
        Ok(Functional::Fails { failures }) => {
            for Failure { obligation, message, trace } in failures {
                document.push(Block::Paragraph(format!("{obligation}: {message}")));
                trace.iter().for_each(|trace| document.push(Block::Trace("shortest trace".to_owned(), trace.clone())));
            }
        }
        _ => {}
    }
}

fn add_quantitative_evidence(document: &mut Document, step: &Step) {
    let (measure, mut marks) = (step.measure, Vec::new());
    match &step.quantitative {
        Ok(Quantitative::Holds { tie: true, .. }) => {
            document.push(Block::Paragraph(
                "There is a tie: bounds at the tightest precision overlap, which counts as holding.".into(),
            ));
        }
        Ok(Quantitative::Undecided { .. }) => {
            document.push(Block::Paragraph("--horizon asks only about the times up to a bound.".into()))
        }
        Ok(Quantitative::Fails { first_violation, holds_until, shown_at, abstraction, concrete }) => {
            if let Some(time) = holds_until.filter(|&time| time > 0.0) {
                document.push(Block::Paragraph(format!("It is a partial refinement up to {}.", moment(step, time))));
            }
            let when = shown_at.map(|time| format!(" at {}", moment(step, time))).unwrap_or_default();
            let mut table =
                TextTable::new(["model".to_owned(), format!("{}{when}", measure.name()), "complement".to_owned()]);
            let digits = digits_to_tell_apart(abstraction, concrete);
            for (name, Estimate { value, complement, .. }) in
                [(&step.abstraction, abstraction), (&step.concrete, concrete)]
            {
                let value = Cell::number(nearest(*value, digits_with_nines(digits, *complement)));
                let complement = complement.map_or(Cell::EMPTY, |small| Cell::number(nearest(small, digits)));
                table.rows.push(vec![Cell::text(name), value, complement]);
            }
            document.push(Block::Table(table));
            marks.extend(first_violation.map(|time| (time, format!("first violation: {}", moment(step, time)))));
        }
        _ => {}
    }
    let Some(curves) = &step.curves else { return };
    let curve = |(side, label): (usize, &String)| {
        let point =
            |(x, both): &(f64, [Estimate; 2])| Point { x: *x, y: both[side].value, complement: both[side].complement };
        Curve { label: label.clone(), points: curves.iter().map(point).collect() }
    };
    document.push(Block::Plot(Plot {
        title: format!("{} against {}", step.concrete, step.abstraction),
        x_label: step.time_unit.map_or_else(String::new, |unit| format!("t ({}s)", unit.name())),
        y_label: measure.name().to_owned(),
        curves: [&step.abstraction, &step.concrete].into_iter().enumerate().map(curve).collect(),
        marks,
        threshold: None,
    }));
}

fn digits_to_tell_apart(one: &Estimate, other: &Estimate) -> usize {
    const MAX_DIGITS: usize = 13;
    let shown = |estimate: &Estimate, digits| {
        [Some(estimate.value), estimate.complement].map(|number| number.map(|number| nearest(number, digits)))
    };
    let differ = |&digits: &usize| shown(one, digits) != shown(other, digits);
    (digits_for(DEFAULT_EPSILON)..MAX_DIGITS).find(differ).unwrap_or(MAX_DIGITS)
}
