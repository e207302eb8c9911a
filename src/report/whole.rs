//! The results of one run, in each of the forms that the command line can give them.

use std::io::{self, Write};

use super::html::{self, Provenance};
use super::{Banner, Document, build, check, cut_sets, in_memory, json, plot, refine};
use crate::analyse::Census;
use crate::check::{CutSets, Outcome};
use crate::refine::Step;
use crate::source::Result;

/// Results as text, JSON, CSV, a picture or a page.
///
/// ```
/// use pebmc::{Model, Options, Property, Report};
///
/// let model = Model::load("models/repairable.peb")?;
/// let mut options = Options::default();
/// options.sweep("t", [0, 500, 1000]);
/// let outcomes = pebmc::check(&model, &Property::parse("P=? [G<=t OP]")?, &options)?;
/// let report = Report::of_outcomes(&outcomes);
/// assert!(report.json().contains("\"schema\": 1"));
/// assert!(report.svg()?.is_some_and(|picture| picture.starts_with("<svg")));
/// # Ok::<(), pebmc::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Report<'a>(Results<'a>);

#[derive(Clone, Copy, Debug)]
enum Results<'a> {
    Check(&'a [Outcome]),
    Refine(&'a [Step]),
    Build(&'a Census),
    CutSets(&'a CutSets),
}

impl<'a> Report<'a> {
    /// Of [`crate::check()`]. Outcomes of several models, under the same constants, are set side by side.
    pub fn of_outcomes(outcomes: &'a [Outcome]) -> Self {
        Self(Results::Check(outcomes))
    }

    /// The report on the results of [`crate::refine()`].
    pub fn of_steps(steps: &'a [Step]) -> Self {
        Self(Results::Refine(steps))
    }

    /// The report on the result of [`crate::build()`].
    pub fn of_census(census: &'a Census) -> Self {
        Self(Results::Build(census))
    }

    /// The report on the result of [`crate::cut_sets()`].
    pub fn of_cut_sets(found: &'a CutSets) -> Self {
        Self(Results::CutSets(found))
    }

    /// Tables for a terminal.
    pub fn text(&self) -> String {
        self.document().to_text()
    }

    /// What `--format json` prints.
    pub fn json(&self) -> String {
        in_memory(|out| self.write_json(out))
    }

    /// What `--format csv` prints.
    pub fn csv(&self) -> String {
        in_memory(|out| self.write_csv(out))
    }

    /// The curves, or none if there is no curve.
    pub fn svg(&self) -> Result<Option<String>> {
        let document = self.document();
        Some(document.plots()).filter(|plots| !plots.is_empty()).map(|plots| plot::svg(&plots)).transpose()
    }

    /// A web page that needs no other file.
    pub fn html(&self) -> Result<String> {
        html::page(&self.banner(), &self.document(), &Provenance { command: None, inputs: Default::default() })
    }

    /// The tables and curves as one HTML element, to be put into another page.
    pub fn html_fragment(&self) -> Result<String> {
        html::fragment(&self.document())
    }

    pub(crate) fn document(&self) -> Document {
        match self.0 {
            Results::Check(outcomes) => check::document(outcomes),
            Results::Refine(steps) => refine::document(steps),
            Results::Build(census) => build::document(census),
            Results::CutSets(found) => cut_sets::document(found),
        }
    }

    pub(crate) fn banner(&self) -> Banner {
        match self.0 {
            Results::Check(outcomes) => check::banner(outcomes),
            Results::Refine(steps) => refine::banner(steps),
            Results::Build(census) => build::banner(census),
            Results::CutSets(found) => Banner::new(format!("Cut sets of {}", found.model), []),
        }
    }

    pub(crate) fn write_json(&self, out: &mut impl Write) -> io::Result<()> {
        match self.0 {
            Results::Check(outcomes) => json::write(out, check::json(outcomes)),
            Results::Refine(steps) => json::write(out, refine::json(steps)),
            Results::Build(census) => json::write(out, build::json(census)),
            Results::CutSets(found) => json::write(out, cut_sets::json(found)),
        }
    }

    pub(crate) fn write_csv(&self, out: &mut impl Write) -> io::Result<()> {
        match self.0 {
            Results::Check(outcomes) => check::csv(out, outcomes),
            Results::Refine(steps) => out.write_all(refine::csv(steps).to_csv().as_bytes()),
            Results::Build(census) => out.write_all(build::csv(census).to_csv().as_bytes()),
            Results::CutSets(found) => out.write_all(cut_sets::csv(found).to_csv().as_bytes()),
        }
    }
}
