//! A batch for people: an overview, then a section for each job.

use std::collections::HashSet;

use serde::Deserialize;

use super::row::Row;
use crate::batch::{JobResult, Ledger};
use crate::check::Status;
use crate::report::check::{MAX_ERRORS_SHOWN, axis_label};
use crate::report::number::{columns, counted, digits_for};
use crate::report::plot::{Plot, Point, Sample};
use crate::report::table::datum_cell;
use crate::report::{Banner, Block, Cell, Document, TextTable};
use crate::schema::{Datum, Verdict};

/// A refinement has a plot for each step and setting.
const MAX_PLOTS: usize = 20;

pub fn banner(name: &str, ledger: &Ledger) -> Banner {
    Banner::new(format!("Batch {name}"), ledger.jobs.iter().map(|result| (result.verdict(), result.job.name.clone())))
}

/// One line for each job, and a count.
pub fn overview(ledger: &Ledger) -> Document {
    let mut table = TextTable::new(["job", "verdict", "results", "details"]);
    for result in &ledger.jobs {
        let (name, count) = (Cell::text(&result.job.name), Cell::number(result.results().count()));
        table.rows.push(vec![name, Cell::Verdict(result.verdict()), count, Cell::text(complaint(result))]);
    }
    let tally = |verdict: Verdict| {
        let count = ledger.jobs.iter().filter(|result| result.verdict() == verdict).count();
        let word = match verdict {
            Verdict::Holds | Verdict::Fails if count > 1 => verdict.name().trim_end_matches('s'),
            Verdict::Error => "with an error",
            _ => verdict.name(),
        };
        (count > 0).then(|| format!("{count} {word}"))
    };
    let verdicts = [Verdict::Computed, Verdict::Holds, Verdict::Fails, Verdict::Undecided, Verdict::Error];
    let tallies: Vec<String> = verdicts.into_iter().filter_map(tally).collect();
    let heading =
        [counted(ledger.jobs.len(), "job")].into_iter().chain((!tallies.is_empty()).then(|| tallies.join(", ")));
    Document {
        blocks: vec![
            Block::Heading(heading.collect::<Vec<_>>().join(": ")),
            Block::Table(table.without_empty_columns()),
        ],
    }
}

/// The sections of all jobs.
pub fn document(ledger: &Ledger) -> Document {
    let titled = |result: &JobResult| {
        let heading = Block::Heading(format!("{}: {}", result.job.name, result.verdict().name()));
        [heading].into_iter().chain(section(result).blocks)
    };
    Document { blocks: ledger.jobs.iter().flat_map(titled).collect() }
}

pub(super) fn section(result: &JobResult) -> Document {
    let mut document = Document::default();
    let (mut rows, mut seen) = (Row::all_of(result), HashSet::new());
    rows.retain(|row| seen.insert((row.name(), row.subject.clone(), row.setting(|_| true))));
    let (mut swept, mut fixed) = (Vec::new(), Vec::new());
    for name in result.job.constants.iter().map(|constant| &*constant.name) {
        let mut values = rows.iter().filter(|row| row.depends_on(name)).filter_map(|row| row.constant(name));
        match values.next() {
            Some(first) if values.any(|other| other != first) => swept.push(name),
            only => fixed.extend(only.map(|value| format!("{name} = {value}"))),
        }
    }
    let files: Vec<_> = result.job.spec.files().iter().map(|file| file.to_string_lossy()).collect();
    let (files, fixed) = (files.join(", "), fixed.join(", "));
    document.push(Block::Paragraph(if fixed.is_empty() { files } else { format!("{files}, with {fixed}") }));
    for rows in rows.chunk_by(|one, next| result.job.is_refinement() || one.subject == next.subject) {
        let swept: Vec<&str> = swept.iter().copied().filter(|name| rows[0].depends_on(name)).collect();
        if !result.job.is_refinement() {
            document.push(Block::Paragraph(title(&rows[0])));
        }
        document.blocks.extend(plot(rows, &swept, &result.job.name).map(Block::Plot));
        document.push(Block::Table(table(rows, &swept, result)));
        document.blocks.extend(rows.iter().flat_map(Row::traces).take(MAX_ERRORS_SHOWN));
    }
    let stored = rows.iter().flat_map(|row| row.plots.iter().map(move |plot| (row.setting(|_| true), plot)));
    for (setting, plot) in
        stored.take(MAX_PLOTS).filter_map(|(setting, plot)| Some((setting, Plot::deserialize(plot).ok()?)))
    {
        let title = if setting.is_empty() { plot.title.clone() } else { format!("{} ({setting})", plot.title) };
        document.push(Block::Plot(Plot { title, ..plot }));
    }
    let diagnostics = result.diagnostics().into_iter().take(MAX_ERRORS_SHOWN);
    document.blocks.extend(diagnostics.map(|diagnostic| Block::Verbatim(result.verdict(), diagnostic.to_owned())));
    document
}

/// The first of the worst things about a job; empty if it passed.
pub(super) fn complaint(result: &JobResult) -> String {
    let status = result.status();
    if status == Status::Passed {
        return String::new();
    }
    match (
        result.stop().filter(|stop| stop.status == status),
        Row::all_of(result).iter().find(|row| row.status == status),
    ) {
        (None, Some(row)) => row.complaint(),
        (stop, _) => stop.map(|stop| Row::of_stop(stop).message).unwrap_or_default(),
    }
}

fn title(row: &Row) -> String {
    if row.name().is_empty() { row.subject.clone() } else { format!("{}: {}", row.name(), row.subject) }
}

fn table(rows: &[Row], swept: &[&str], result: &JobResult) -> TextTable {
    let headings = ["step", "", "verdict", "value", "lower", "upper", "complement", "details"];
    let mut table = TextTable::new(swept.iter().copied().chain(headings));
    let digits = digits_for(result.job.epsilon());
    for row in rows {
        let [value, .., complement] = row.numbers().map(|number| number?.to_f64());
        let numbers = columns(value, row.result.and_then(|result| result.bounds()), complement, digits);
        let mut cells: Vec<Cell> = swept.iter().map(|name| datum_cell(row.constant(name))).collect();
        cells.push(Cell::text(if result.job.is_refinement() { &row.subject } else { "" }));
        cells.extend([Cell::text(row.optimum()), Cell::Verdict(row.verdict())]);
        cells.extend(numbers.into_iter().map(Cell::Number).chain([Cell::text(&row.message)]));
        table.rows.push(cells);
    }
    table.without_empty_columns()
}

/// Runs along the numeric constant with the most values.
fn plot(rows: &[Row], swept: &[&str], job: &str) -> Option<Plot> {
    let distinct = |name: &&str| rows.iter().map(|row| row.constant(name)).collect::<HashSet<_>>().len();
    let is_numeric = |name: &&str| rows.iter().all(|row| row.constant(name).and_then(Datum::finite).is_some());
    let along = swept.iter().copied().filter(is_numeric).max_by_key(distinct)?;
    let sample = |row: &Row| {
        let (result, [value, .., complement]) = (row.result?, row.numbers().map(|number| number?.finite()));
        let bounds = result.bounds()?;
        let behind_verdict = (result.is_verdict() && bounds.is_within(Sample::PRECISION)).then(|| bounds.middle());
        let point = Point { x: row.constant(along)?.finite()?, y: value.or(behind_verdict)?, complement };
        Some(Sample { curve: row.setting(|name| name != along && swept.contains(&name)), point, bounds })
    };
    let results = || rows.iter().filter_map(|row| row.result);
    let x_label = axis_label(along, &rows[0].subject, results().filter_map(|result| result.model.time_unit));
    let plot = Plot::of_samples(format!("{job}: {}", title(&rows[0])), x_label, rows.iter().filter_map(sample))?;
    Some(plot.with_threshold(results().filter_map(|result| result.threshold.as_ref()?.finite())))
}
