//! A table, as aligned text and as CSV.

use std::fmt::Write;

use crate::schema::{Datum, Verdict};

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    /// May come from the user, so it is escaped wherever it goes.
    Text(String),
    /// A number as the program has formatted it, and not text from the input.
    Number(String),
    Verdict(Verdict),
}

pub fn datum_cell(datum: Option<&Datum>) -> Cell {
    match datum {
        None => Cell::EMPTY,
        Some(Datum::Text(text)) => Cell::text(text),
        Some(other) => Cell::number(other),
    }
}

impl Cell {
    pub const EMPTY: Self = Self::Text(String::new());

    pub fn text(text: impl Into<String>) -> Self {
        Self::Text(text.into())
    }

    pub fn number(number: impl ToString) -> Self {
        Self::Number(number.to_string())
    }

    pub fn as_str(&self) -> &str {
        match self {
            Self::Text(text) | Self::Number(text) => text,
            Self::Verdict(verdict) => verdict.name(),
        }
    }
}

/// Every row has a cell for each heading.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TextTable {
    pub headings: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
}

impl TextTable {
    pub fn new<S: Into<String>>(headings: impl IntoIterator<Item = S>) -> Self {
        Self { headings: headings.into_iter().map(S::into).collect(), rows: Vec::new() }
    }

    /// With a column for each constant in the middle, renamed if another has its name.
    pub fn around<'a>(before: &[&str], constants: impl IntoIterator<Item = &'a str>, after: &[&str]) -> Self {
        let heading = |name| match before.contains(&name) || after.contains(&name) {
            true => format!("const {name}"),
            false => name.to_owned(),
        };
        let own = |&heading: &&str| heading.to_owned();
        Self::new(before.iter().map(own).chain(constants.into_iter().map(heading)).chain(after.iter().map(own)))
    }

    pub fn without_empty_columns(mut self) -> Self {
        let is_used = |at: usize| self.rows.iter().any(|row| !row[at].as_str().is_empty());
        let used: Vec<bool> = (0..self.headings.len()).map(is_used).collect();
        fn keep<T>(items: &mut Vec<T>, used: &[bool]) {
            let mut used = used.iter();
            items.retain(|_| used.next() == Some(&true));
        }
        keep(&mut self.headings, &used);
        self.rows.iter_mut().for_each(|row| keep(row, &used));
        self
    }

    /// Indented columns, flush left so that the leading digits of numbers line up.
    pub fn to_text(&self) -> String {
        const WIDEST_ALIGNED: usize = 100;
        let headings = self.headings.iter().map(|heading| one_line(heading)).collect();
        let rows = self.rows.iter().map(|row| row.iter().map(|cell| one_line(cell.as_str())).collect());
        let lines: Vec<Vec<String>> = std::iter::once(headings).chain(rows).collect();
        let width =
            |at: usize| lines.iter().map(|line| line[at].chars().count()).max().unwrap_or(0).min(WIDEST_ALIGNED);
        let widths: Vec<usize> = (0..self.headings.len()).map(width).collect();
        let mut text = String::new();
        for line in &lines {
            for (cell, &width) in line.iter().zip(&widths) {
                let _ = write!(text, "  {cell:width$}");
            }
            text.truncate(text.trim_end_matches(' ').len());
            text.push('\n');
        }
        text
    }

    pub fn to_csv(&self) -> String {
        super::in_memory(|out| write_csv(out, &self.headings, &self.rows))
    }
}

pub fn write_csv(
    out: &mut impl std::io::Write,
    headings: &[String],
    rows: impl IntoIterator<Item = impl AsRef<[Cell]>>,
) -> std::io::Result<()> {
    // The cause tells whether the reader has merely gone away.
    let cause = |error: csv::Error| match error.into_kind() {
        csv::ErrorKind::Io(cause) => cause,
        other => std::io::Error::other(format!("{other:?}")),
    };
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(out);
    let field = |cell: &Cell| if let Cell::Text(text) = cell { defused(text) } else { cell.as_str().to_owned() };
    writer.write_record(headings.iter().map(|heading| defused(heading))).map_err(cause)?;
    rows.into_iter().try_for_each(|row| writer.write_record(row.as_ref().iter().map(field))).map_err(cause)?;
    writer.flush()
}

/// The text with each run of white space or control characters as one space.
pub fn one_line(text: &str) -> String {
    let words = text.split(|character: char| character.is_whitespace() || character.is_control());
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

/// An apostrophe keeps a spreadsheet from taking the text for a formula.
fn defused(text: &str) -> String {
    let text = one_line(text);
    if text.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']) { format!("'{text}") } else { text }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_cannot_become_a_formula_but_a_number_stays_one() {
        let mut table = TextTable::new(["@name", "value"]);
        table.rows.push(vec![Cell::text("\t=SUM(1,2)"), Cell::number(-0.5)]);
        assert_eq!(table.to_csv(), "'@name,value\n\"'=SUM(1,2)\",-0.5\n");
    }

    #[test]
    fn columns_line_up_by_characters() {
        let mut table = TextTable::new(["λ", "unused", "value"]);
        table.rows.push(vec![Cell::text("µµµ"), Cell::EMPTY, Cell::number(1)]);
        assert_eq!(table.without_empty_columns().to_text(), "  λ    value\n  µµµ  1\n");
    }
}
