//! What `batch` found.

mod junit;
mod page;
mod row;

pub use junit::junit;
pub use page::{banner, document, overview};

use self::row::Row;
use super::table::datum_cell;
use super::{Cell, TextTable};
use crate::batch::Ledger;

/// A row for each result, and one more for a job that stopped short; a column for each constant.
pub fn csv(ledger: &Ledger) -> TextTable {
    const BEFORE: [&str; 3] = ["job", "name", "property"];
    const AFTER: [&str; 7] = ["optimum", "status", "value", "lower", "upper", "complement", "message"];
    let mut names: Vec<&str> = Vec::new();
    for constant in ledger.jobs.iter().flat_map(|result| &result.job.constants) {
        names.extend((!names.contains(&&*constant.name)).then_some(&*constant.name));
    }
    let mut table = TextTable::around(&BEFORE, names.iter().copied(), &AFTER);
    for result in &ledger.jobs {
        for row in Row::all_of(result).into_iter().chain(result.stop().map(Row::of_stop)) {
            let mut cells = [&*result.job.name, row.name(), &row.subject].map(Cell::text).to_vec();
            cells.extend(names.iter().map(|name| datum_cell(row.constant(name))));
            cells.extend([row.optimum(), row.status.name()].map(Cell::text));
            cells.extend(row.numbers().map(datum_cell));
            cells.push(Cell::text(row.message));
            table.rows.push(cells);
        }
    }
    table
}
