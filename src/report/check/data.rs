//! Results for programs: JSON and CSV, in full precision. Both are written a result at a time.

use std::io::{self, Write};

use serde::{Serialize, Serializer};

use crate::check::Outcome;
use crate::logic::Optimum;
use crate::report::table::{datum_cell, write_csv};
use crate::report::{Cell, TextTable};
use crate::schema::{CheckData, Datum};

#[derive(Serialize)]
struct Results<'a> {
    #[serde(serialize_with = "each_result")]
    results: &'a [Outcome],
}

fn results(outcomes: &[Outcome]) -> impl Iterator<Item = CheckData> {
    outcomes.iter().flat_map(Outcome::spelt_out).map(|outcome| CheckData::from(&*outcome))
}

fn each_result<S: Serializer>(outcomes: &&[Outcome], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(results(outcomes))
}

pub fn json(outcomes: &[Outcome]) -> impl Serialize {
    Results { results: outcomes }
}

/// One row for each result, and one column for each constant.
pub fn csv(out: &mut impl Write, outcomes: &[Outcome]) -> io::Result<()> {
    const BEFORE: [&str; 3] = ["model", "name", "property"];
    const AFTER: [&str; 10] =
        ["optimum", "status", "value", "lower", "upper", "complement", "rank", "error", "exact", "function"];
    let constants = outcomes.iter().take(1).flat_map(Outcome::constants).map(|(name, _)| name);
    write_csv(out, &TextTable::around(&BEFORE, constants, &AFTER).headings, results(outcomes).map(row))
}

fn row(result: CheckData) -> Vec<Cell> {
    let text = |text: Option<String>| Cell::Text(text.unwrap_or_default());
    // `inf` and `true` are the program's own words, so a spreadsheet need not be kept from them.
    let number = |datum: Option<Datum>| datum.map_or(Cell::EMPTY, Cell::number);
    let mut row = vec![Cell::Text(result.model.name), text(result.name), Cell::Text(result.property)];
    row.extend(result.constants.values().map(|value| datum_cell(Some(value))));
    row.extend([result.optimum.map_or("", Optimum::name), result.status.name()].map(Cell::text));
    let [lower, upper] = match result.compared {
        Some(reached) if result.error.is_some() => [Some(reached.lower), Some(reached.upper)],
        _ => [result.lower, result.upper],
    };
    row.extend([result.value, lower, upper, result.complement].map(number));
    row.push(result.rank.map_or(Cell::EMPTY, Cell::number));
    row.extend([result.error.map(|error| error.message), result.exact, result.function].map(text));
    row
}
