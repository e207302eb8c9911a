//! Results for people: a section with one table for each property.

use std::collections::{HashMap, HashSet};

use super::{MAX_ERRORS_SHOWN, errors};
use crate::check::{Answer, Constant, Estimate, Outcome};
use crate::engine::{Summary, TimeUnit};
use crate::logic::Optimum;
use crate::report::number::{columns, counted, digits_for};
use crate::report::{Banner, Block, Cell, Document, TextTable};
use crate::schema::Verdict;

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
    let has_several_models = outcomes.iter().any(|outcome| outcome.model() != outcomes[0].model());
    let mut sections: Vec<Section> = Vec::new();
    let mut places = HashMap::new();
    for outcome in outcomes {
        let place = *places.entry((outcome.heading.position, outcome.property())).or_insert(sections.len());
        if place == sections.len() {
            sections.push(Section { outcomes: Vec::new(), has_several_models });
        }
        sections[place].outcomes.push(outcome);
    }
    sections.iter_mut().for_each(Section::arrange);
    sections
}

/// Names each property that has the worst verdict, with the first setting under which it has.
pub fn banner(outcomes: &[Outcome]) -> Banner {
    let models: Vec<&str> = outcomes.chunk_by(|a, b| a.model() == b.model()).map(|same| same[0].model()).collect();
    let title = match models[..] {
        [only] => format!("Properties of {only}"),
        _ => format!("Comparison of {} models", models.len()),
    };
    let subject = |section: &Section| {
        let (verdict, alike) = section.worst();
        let others = if alike.len() > 1 { format!(" and {} more", alike.len() - 1) } else { String::new() };
        match section.label(alike[0], &section.axes()) {
            label if label.is_empty() => (verdict, section.title()),
            label => (verdict, format!("{} ({label}{others})", section.title())),
        }
    };
    Banner::new(title, sections(outcomes).iter().map(subject))
}

/// The constants that were not set, and have one value in all these outcomes.
fn defaults(outcomes: &[Outcome]) -> Option<String> {
    let mut explored = outcomes.iter().filter(|outcome| outcome.summary.is_some());
    let mut shared = explored.next()?.defaults.to_vec();
    explored.for_each(|outcome| shared.retain(|each| outcome.defaults.contains(each)));
    let shown: Vec<String> = shared.iter().map(|(name, value)| format!("{name} = {value}")).collect();
    (!shown.is_empty()).then(|| format!("Constants as the model has them: {}", shown.join(", ")))
}

pub fn document(outcomes: &[Outcome]) -> Document {
    let mut document = Document::default();
    let mut described = HashSet::new();
    for model in outcomes.chunk_by(|a, b| a.model() == b.model()) {
        let largest = model.iter().filter_map(|outcome| outcome.summary.as_ref()).max_by_key(|summary| summary.states);
        if let Some(summary) = largest.filter(|_| described.insert(model[0].model())) {
            let differs = model.iter().any(|outcome| outcome.summary.as_ref().is_some_and(|other| other != summary));
            let name = format!("{}{}", model[0].model(), if differs { " at its largest" } else { "" });
            document.push(Block::Paragraph(describe(&name, summary)));
            document.blocks.extend(defaults(model).map(Block::Aside));
        }
    }
    let sections = sections(outcomes);
    if sections.len() > 1 {
        document.push(Block::Overview(overview(&sections)));
    }
    for section in sections {
        document.push(Block::Heading(section.title()));
        document.blocks.extend(section.plot().map(Block::Plot));
        let digits = digits_for(section.outcomes[0].heading.epsilon);
        document.push(Block::Table(section.table(digits)));
        section.add_details(&mut document, digits);
    }
    document
}

fn overview(sections: &[Section]) -> TextTable {
    let mut table = TextTable::new(["property", "verdict", "results with that verdict"]);
    for section in sections {
        let (verdict, alike) = section.worst();
        let count = |outcomes: &[&Outcome]| outcomes.iter().map(|each| 1 + each.unreached_after).sum::<usize>();
        let share = format!("{} of {}", count(&alike), count(&section.outcomes));
        table.rows.push(vec![Cell::text(section.title()), Cell::Verdict(verdict), Cell::Number(share)]);
    }
    table
}

impl<'a> Section<'a> {
    pub fn title(&self) -> String {
        let first = self.outcomes[0];
        first.name().map_or_else(|| first.property().to_owned(), |name| format!("{name}: {}", first.property()))
    }

    /// The worst verdict, and the outcomes that have it.
    fn worst(&self) -> (Verdict, Vec<&'a Outcome>) {
        let worst = self.outcomes.iter().map(|outcome| Verdict::of(outcome)).max().expect("a section has an outcome");
        (worst, self.outcomes.iter().copied().filter(|outcome| Verdict::of(outcome) == worst).collect())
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
        self.outcomes.retain(|&outcome| seen.insert((outcome.model(), setting(outcome), outcome.side)));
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
        let model = self.has_several_models.then(|| outcome.model().to_string());
        let side = outcome.side.map(Optimum::name).map(String::from);
        model.into_iter().chain(axes.iter().map(constant)).chain(side).collect::<Vec<_>>().join(", ")
    }

    fn table(&self, digits: usize) -> TextTable {
        let axes = self.axes();
        let names = axes.iter().map(|&at| &*self.outcomes[0].constants[at].name);
        let mut table = TextTable::new(
            names.chain(["", "rank", "model", "verdict"]).chain(NUMBER_HEADINGS).chain(["exact", "function", "reason"]),
        );
        for outcome in &self.outcomes {
            let mut row: Vec<Cell> = axes.iter().map(|&at| constant_cell(&outcome.constants[at])).collect();
            row.push(Cell::text(outcome.side.map(Optimum::name).unwrap_or("")));
            row.push(outcome.rank.map_or(Cell::EMPTY, Cell::number));
            row.push(if self.has_several_models { Cell::text(outcome.model()) } else { Cell::EMPTY });
            row.push(match &outcome.answer {
                Ok(answer) => verdict_cell(answer),
                Err(_) => Cell::Verdict(Verdict::of(outcome)),
            });
            row.extend(number_cells(outcome.number(), outcome.number().or(outcome.evidence()), digits));
            row.extend(outcome.closed_form().map(|text| Cell::text(text.unwrap_or(""))));
            row.push(match &outcome.answer {
                Ok(Answer::Undecided) => Cell::text("the bounds cannot be made tight enough"),
                Ok(_) => Cell::EMPTY,
                Err(error) if outcome.unreached_after > 0 => Cell::text(format!(
                    "{}; so too for the next {}",
                    error.message(),
                    counted(outcome.unreached_after, "setting")
                )),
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
            let is_new = |&trace: &_| last_traces.insert(outcome.model(), trace) != Some(trace);
            if let Some(trace) = outcome.trace.as_ref().filter(is_new) {
                document.push(Block::Trace(caption("most probable path"), trace.clone()));
            }
            let swept = outcome.constants.iter().filter(|constant| constant.varies);
            let place: String = swept.map(|constant| format!("{} = {}: ", constant.name, constant.text)).collect();
            (outcome.advice.iter().flat_map(|advice| advice.sentences()))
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
        Answer::Verdict(true) => Cell::Verdict(Verdict::Holds),
        Answer::Verdict(false) => Cell::Verdict(Verdict::Fails),
        Answer::Undecided => Cell::Verdict(Verdict::Undecided),
        Answer::Number(_) | Answer::Function(_) => Cell::EMPTY,
    }
}

/// The value of a result, and the bounds of the result or of the number behind it.
fn number_cells(result: Option<&Estimate>, bounded: Option<&Estimate>, digits: usize) -> [Cell; 4] {
    let (value, complement) = (result.map(|estimate| estimate.value), bounded.and_then(|estimate| estimate.complement));
    columns(value, bounded.map(Estimate::bounds), complement, digits).map(Cell::Number)
}

fn listing(states: &[(String, Answer)], digits: usize) -> TextTable {
    let mut table = TextTable::new(["state", "verdict"].into_iter().chain(NUMBER_HEADINGS));
    for (state, answer) in states {
        let number = if let Answer::Number(estimate) = answer { Some(estimate) } else { None };
        table.rows.push(
            [Cell::text(state), verdict_cell(answer)].into_iter().chain(number_cells(number, number, digits)).collect(),
        );
    }
    table.without_empty_columns()
}
