//! Results for people: a section with one table for each property.

use std::collections::{HashMap, HashSet};

use super::{MAX_ERRORS_SHOWN, errors, side_name};
use crate::check::{Answer, Constant, Estimate, Outcome, Status};
use crate::engine::{Summary, TimeUnit};
use crate::report::number::{columns, counted, digits_for};
use crate::report::{Block, Cell, Document, Table};

/// The results of one property, without repeats for constants that it does not depend on.
pub struct Section<'a> {
    pub outcomes: Vec<&'a Outcome>,
    pub has_several_models: bool,
}

pub fn describe(name: &str, summary: &Summary) -> String {
    let time = match summary.time_unit {
        TimeUnit::Continuous => "time is in the unit of the rates".to_owned(),
        unit => format!("time is in {}s", unit.name()),
    };
    let (states, transitions) = (counted(summary.states, "state"), counted(summary.transitions, "transition"));
    let reductions: Vec<&str> = summary.reductions.iter().map(|each| &*each.description).collect();
    let reduced = if reductions.is_empty() { String::new() } else { format!("; reduced by {}", reductions.join("; ")) };
    format!("{name}: {}, {states}, {transitions}; {time}{reduced}", summary.kind().to_uppercase())
}

pub fn sections(outcomes: &[Outcome]) -> Vec<Section<'_>> {
    let has_several_models = outcomes.iter().any(|outcome| outcome.model != outcomes[0].model);
    let mut sections: Vec<Section> = Vec::new();
    let mut places = HashMap::new();
    for outcome in outcomes {
        let place = *places.entry((outcome.position, outcome.property())).or_insert(sections.len());
        if place == sections.len() {
            sections.push(Section { outcomes: Vec::new(), has_several_models });
        }
        sections[place].outcomes.push(outcome);
    }
    sections.iter_mut().for_each(Section::arrange);
    sections
}

pub fn document(outcomes: &[Outcome], epsilon: f64) -> Document {
    let mut document = Document::default();
    let mut described = HashSet::new();
    for model in outcomes.chunk_by(|a, b| a.model == b.model) {
        let largest = model.iter().filter_map(|outcome| outcome.summary.as_ref()).max_by_key(|summary| summary.states);
        if let Some(summary) = largest.filter(|_| described.insert(&model[0].model)) {
            let differs = model.iter().any(|outcome| outcome.summary.as_ref().is_some_and(|other| other != summary));
            let name = format!("{}{}", model[0].model, if differs { " at its largest" } else { "" });
            document.push(Block::Paragraph(describe(&name, summary)));
        }
    }
    let sections = sections(outcomes);
    if sections.len() > 1 {
        document.push(Block::Overview(overview(&sections)));
    }
    for section in sections {
        document.push(Block::Heading(section.title()));
        document.blocks.extend(section.plot().map(Block::Plot));
        document.push(Block::Table(section.table(digits_for(epsilon))));
        section.add_details(&mut document, digits_for(epsilon));
    }
    document
}

fn overview(sections: &[Section]) -> Table {
    let mut table = Table::new(["property", "status", "results"]);
    for section in sections {
        let status = section.outcomes.iter().map(|outcome| outcome.status()).max().unwrap_or_default();
        let alike = section.outcomes.iter().filter(|outcome| outcome.status() == status).count();
        let share = format!("{alike} of {}", section.outcomes.len());
        table.rows.push(vec![
            Cell::text(section.title()),
            Cell::Verdict(status, status.name().into()),
            Cell::Number(share),
        ]);
    }
    table
}

impl<'a> Section<'a> {
    pub fn title(&self) -> String {
        let first = self.outcomes[0];
        first.name().map_or_else(|| first.property().to_owned(), |name| format!("{name}: {}", first.property()))
    }

    /// The positions of the constants whose values differ among the rows.
    pub fn axes(&self) -> Vec<usize> {
        let varies = |&at: &usize| self.outcomes.iter().any(|outcome| outcome.constants[at].varies);
        (0..self.outcomes[0].constants.len()).filter(varies).collect()
    }

    /// Drops repeats, and puts the models of one setting together, by rank.
    fn arrange(&mut self) {
        let axes = self.axes();
        let setting = |outcome: &'a Outcome| axes.iter().map(|&at| &outcome.constants[at].text).collect::<Vec<_>>();
        let mut seen = HashSet::new();
        self.outcomes.retain(|&outcome| seen.insert((&outcome.model, setting(outcome), outcome.side)));
        let mut order = HashMap::new();
        for (at, &outcome) in self.outcomes.iter().enumerate() {
            order.entry((setting(outcome), outcome.side)).or_insert(at);
        }
        let place =
            |&outcome: &&'a Outcome| (order[&(setting(outcome), outcome.side)], outcome.rank.unwrap_or(usize::MAX));
        self.outcomes.sort_by_cached_key(place);
    }

    /// What tells one row from the others: its model, the constants at these positions, and its side.
    pub fn label(&self, outcome: &Outcome, axes: &[usize]) -> String {
        let constant = |&at: &usize| format!("{} = {}", outcome.constants[at].name, outcome.constants[at].text);
        let model = self.has_several_models.then(|| outcome.model.to_string());
        let side = side_name(outcome).map(String::from);
        model.into_iter().chain(axes.iter().map(constant)).chain(side).collect::<Vec<_>>().join(", ")
    }

    fn table(&self, digits: usize) -> Table {
        let axes = self.axes();
        let names = axes.iter().map(|&at| &*self.outcomes[0].constants[at].name);
        let mut table = Table::new(
            names.chain(["", "rank", "model", "verdict"]).chain(NUMBER_HEADINGS).chain(["exact", "function", "reason"]),
        );
        for outcome in &self.outcomes {
            let mut row: Vec<Cell> = axes.iter().map(|&at| constant_cell(&outcome.constants[at])).collect();
            row.push(Cell::text(side_name(outcome).unwrap_or("")));
            row.push(outcome.rank.map_or(Cell::EMPTY, Cell::number));
            row.push(if self.has_several_models { Cell::text(&*outcome.model) } else { Cell::EMPTY });
            row.push(match &outcome.answer {
                Ok(answer) => verdict_cell(answer),
                Err(_) => Cell::Verdict(outcome.status(), outcome.status().name().into()),
            });
            row.extend(number_cells(outcome.number(), outcome.number().or(outcome.evidence.as_ref()), digits));
            row.extend(outcome.closed_form().map(|text| Cell::text(text.unwrap_or(""))));
            row.push(match &outcome.answer {
                Ok(Answer::Undecided) => Cell::text("the bounds cannot be made tight enough"),
                Ok(_) => Cell::EMPTY,
                Err(error) => Cell::text(error.message()),
            });
            table.rows.push(row);
        }
        table.without_empty_columns()
    }

    fn add_details(&self, document: &mut Document, digits: usize) {
        let axes = self.axes();
        let (mut noted, mut last_traces) = (HashSet::new(), HashMap::new());
        let errors = errors(self.outcomes.iter().copied());
        document.blocks.extend(errors.into_iter().take(MAX_ERRORS_SHOWN).cloned().map(Block::Diagnostic));
        for outcome in &self.outcomes {
            let caption = |what: &str| match self.label(outcome, &axes) {
                label if label.is_empty() => what.to_owned(),
                label => format!("{what} ({label})"),
            };
            if !outcome.listing.is_empty() {
                document.push(Block::Paragraph(format!("{}:", caption("by state"))));
                document.push(Block::Table(listing(&outcome.listing, digits)));
            }
            let is_new = |&trace: &_| last_traces.insert(&outcome.model, trace) != Some(trace);
            if let Some(trace) = outcome.trace.as_ref().filter(is_new) {
                document.push(Block::Trace(caption("most probable path"), trace.clone()));
            }
            let swept = outcome.constants.iter().filter(|constant| constant.varies);
            let place: String = swept.map(|constant| format!("{} = {}: ", constant.name, constant.text)).collect();
            outcome
                .advice
                .sentences()
                .for_each(|sentence| document.push(Block::Paragraph(format!("{place}{sentence}"))));
            for note in outcome.notes.iter().filter(|&note| noted.insert(note)) {
                document.push(Block::Paragraph(caption(note)));
            }
        }
    }
}

const NUMBER_HEADINGS: [&str; 4] = ["value", "lower", "upper", "complement"];

fn constant_cell(constant: &Constant) -> Cell {
    if constant.number().is_some() { Cell::number(&constant.text) } else { Cell::text(&constant.text) }
}

fn verdict_cell(answer: &Answer) -> Cell {
    match answer {
        Answer::Verdict(true) => Cell::Verdict(Status::Passed, "true".into()),
        Answer::Verdict(false) => Cell::Verdict(Status::Violated, "false".into()),
        Answer::Undecided => Cell::Verdict(Status::Undecided, "undecided".into()),
        Answer::Number(_) | Answer::Function(_) => Cell::EMPTY,
    }
}

/// The value of a result, and the bounds of the result or of the number behind it.
fn number_cells(result: Option<&Estimate>, bounded: Option<&Estimate>, digits: usize) -> [Cell; 4] {
    let (value, complement) = (result.map(|estimate| estimate.value), bounded.and_then(|estimate| estimate.complement));
    columns(value, bounded.map(Estimate::bounds), complement, digits).map(Cell::Number)
}

fn listing(states: &[(String, Answer)], digits: usize) -> Table {
    let mut table = Table::new(["state", "verdict"].into_iter().chain(NUMBER_HEADINGS));
    for (state, answer) in states {
        let number = if let Answer::Number(estimate) = answer { Some(estimate) } else { None };
        table.rows.push(
            [Cell::text(state), verdict_cell(answer)].into_iter().chain(number_cells(number, number, digits)).collect(),
        );
    }
    table.without_empty_columns()
}
