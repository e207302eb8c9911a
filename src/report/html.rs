//! A document as one web page that needs no other file.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::plot::{self, Plot};
use super::{Banner, Block, Cell, Document, TextTable};
use crate::check::Status;
use crate::schema::Verdict;
use crate::source::{Result, Trace, TraceStep};

const STYLE: &str = include_str!("page.css");

/// A longer trace is shown by its two ends.
const MAX_STEPS: usize = 1_000;

/// What a reader needs in order to repeat the run.
pub struct Provenance {
    /// The command line that gave the results; none if the library was called.
    pub command: Option<String>,
    /// Each file that was read, with its SHA-256.
    pub inputs: BTreeMap<PathBuf, String>,
}

pub fn page(banner: &Banner, document: &Document, provenance: &Provenance) -> Result<String> {
    let command = provenance.command.as_ref().map(|command| format!("<pre>{}</pre>\n", escaped(command)));
    let mut inputs = TextTable::new(["file", "SHA-256"]);
    let input = |(path, digest): (&PathBuf, _)| vec![Cell::text(path.display().to_string()), Cell::number(digest)];
    inputs.rows.extend(provenance.inputs.iter().map(input));
    Ok(format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
{STYLE}</style>
</head>
<body class="pebmc">
<h1>{title}</h1>
<p class="banner {verdict}"><strong>{verdict}</strong> {meaning}</p>
{body}<h2>How this report was made</h2>
<p>By pebmc {version}. Each true value lies between its lower and upper bound, which are rounded outwards.</p>
{command}{inputs}</body>
</html>
"#,
        title = escaped(&banner.title),
        verdict = banner.verdict.name(),
        meaning = prose(&banner.sentence()),
        body = body(document)?,
        version = env!("CARGO_PKG_VERSION"),
        command = command.unwrap_or_default(),
        inputs = if inputs.rows.is_empty() { String::new() } else { table(&inputs) },
    ))
}

/// One element for another page, such as a notebook. Its style applies to nothing outside it.
pub fn fragment(document: &Document) -> Result<String> {
    Ok(format!("<div class=\"pebmc\">\n<style>\n{STYLE}</style>\n{}</div>\n", body(document)?))
}

/// A sentence, in which names between backticks become code.
fn prose(text: &str) -> String {
    if text.matches('`').count() % 2 == 1 {
        return escaped(text);
    }
    let part = |(at, part)| if at % 2 == 1 { format!("<code>{}</code>", escaped(part)) } else { escaped(part) };
    text.split('`').enumerate().map(part).collect()
}

/// Safe as the text of an element, or as a quoted attribute, of HTML or XML.
pub fn escaped(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '<' | '>' | '&' | '"' | '\'' => safe += &format!("&#{};", u32::from(character)),
            '\n' | '\t' => safe.push(character),
            _ if character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}') => safe.push('\u{fffd}'),
            _ => safe.push(character),
        }
    }
    safe
}

fn body(document: &Document) -> Result<String> {
    let (mut html, mut heading) = (String::new(), "");
    for each in &document.blocks {
        if let Block::Heading(text) = each {
            heading = text;
        }
        html += &block(each, heading)?;
    }
    Ok(html)
}

fn block(block: &Block, heading: &str) -> Result<String> {
    Ok(match block {
        Block::Heading(text) => format!("<h2>{}</h2>\n", escaped(text)),
        Block::Paragraph(text) | Block::Aside(text) => format!("<p>{}</p>\n", prose(text)),
        Block::Table(rows) | Block::Overview(rows) => table(rows),
        Block::Trace(caption, trace) => format!("<h3>{}</h3>\n{}", prose(caption), steps(trace)),
        Block::Plot(curves) => {
            let title = if curves.title == heading { String::new() } else { curves.title.clone() };
            let picture = plot::svg(&[&Plot { title, ..curves.clone() }])?;
            format!("<figure role=\"img\" aria-label=\"{}\">{picture}</figure>\n", escaped(&curves.title))
        }
        Block::Verbatim(verdict, text) => verbatim(*verdict, text),
        Block::Diagnostic(error) => verbatim(Verdict::new(Status::of(error), true), &error.to_string()),
    })
}

fn verbatim(verdict: Verdict, text: &str) -> String {
    format!("<pre class=\"{}\">{}</pre>\n", verdict.name(), escaped(text))
}

fn table(table: &TextTable) -> String {
    let cell = |cell: &Cell| match cell {
        Cell::Text(text) => format!("<td>{}</td>", prose(text)),
        Cell::Number(number) => format!("<td class=\"number\">{}</td>", escaped(number)),
        Cell::Verdict(verdict) => format!("<td><span class=\"{0}\">{0}</span></td>", verdict.name()),
    };
    framed(&table.headings, table.rows.iter().map(|row| row.iter().map(cell).collect()))
}

fn framed(headings: &[impl AsRef<str>], rows: impl Iterator<Item = String>) -> String {
    let headings: String = headings.iter().map(|heading| format!("<th>{}</th>", escaped(heading.as_ref()))).collect();
    let rows: String = rows.map(|cells| format!("<tr>{cells}</tr>\n")).collect();
    format!(
        "<div class=\"table\"><table>\n<thead><tr>{headings}</tr></thead>\n<tbody>\n{rows}</tbody>\n</table></div>\n"
    )
}

/// Each step shows the whole state, with what it changed marked.
fn steps(trace: &Trace) -> String {
    let left_out = MAX_STEPS / 2..trace.steps.len().saturating_sub(MAX_STEPS / 2);
    let row = |(number, step): (usize, &TraceStep)| {
        if left_out.contains(&number) {
            return (number == left_out.start)
                .then(|| format!("<td></td><td>{} more steps</td><td></td>", left_out.len()));
        }
        let assignment = |(at, pair): (usize, &(String, String))| {
            let text = escaped(&format!("{} = {}", pair.0, trace.notation.spelt(&pair.1)));
            let is_changed = number > 0 && trace.steps[number - 1].state.get(at) != Some(pair);
            if is_changed { format!("<mark>{text}</mark>") } else { text }
        };
        let state = step.state.iter().enumerate().map(assignment).collect::<Vec<_>>().join(", ");
        let event = escaped(&trace.notation.spelt(step.event.as_deref().unwrap_or("(start)")));
        Some(format!("<td class=\"number\">{number}</td><td>{event}</td><td>{state}</td>"))
    };
    framed(&["step", "event", "state, with changes marked"], trace.steps.iter().enumerate().filter_map(row))
}
