//! `--plot` and `--report`.

use std::path::PathBuf;

use super::output;
use crate::check::Status;
use crate::report::html::{self, Provenance};
use crate::report::{Banner, Document, plot};
use crate::source::{Error, Files, Result};

#[derive(clap::Args, Clone, Debug, Default)]
pub struct Artifacts {
    /// Draw the curves, with a log-scale view of small probabilities
    #[arg(long, value_name = "FILE.svg", value_parser = |text: &str| ending_in(text, &["svg"]))]
    pub plot: Option<PathBuf>,

    /// Write one self-contained page with verdicts, tables, curves, traces and the inputs' hashes
    #[arg(long, value_name = "FILE.html", value_parser = |text: &str| ending_in(text, &["html", "htm"]))]
    pub report: Option<PathBuf>,
}

/// Keeps a forgotten file name from making the next argument, a model, the output.
pub fn ending_in(text: &str, extensions: &[&str]) -> Result<PathBuf, String> {
    let path = PathBuf::from(text);
    match path.extension().is_some_and(|own| extensions.iter().any(|known| own.eq_ignore_ascii_case(known))) {
        true => Ok(path),
        false => Err(format!("the file's name must end in .{}", extensions[0])),
    }
}

impl Artifacts {
    pub fn are_wanted(&self) -> bool {
        self.plot.is_some() || self.report.is_some()
    }

    /// Writes the files that were asked for. Call it after printing: it only tells of its own
    /// failures, and returns the status with those counted in.
    pub fn write(&self, banner: &Banner, status: Status, document: &Document, files: &Files) -> Status {
        let report = self.report.as_ref().map(|path| {
            let arguments =
                super::process::invocation().arguments.iter().map(|word| word.to_string_lossy().into_owned());
            let provenance = Provenance { command: Some(command_line(arguments)), inputs: files.digests() };
            output::write_file(path, &html::page(banner, document, &provenance)?, files)
        });
        let plot = self.plot.as_ref().and_then(|path| match document.plots()[..] {
            [] if status != Status::Passed => {
                output::tell(format_args!("note: there is no curve to draw in {}", path.display()));
                None
            }
            [] => Some(Err(Error::input("there is no curve for --plot to draw")
                .with_hint("give a constant of a numeric property a range, as in --const t=0:10:100"))),
            ref plots => Some(plot::svg(plots).and_then(|picture| output::write_file(path, &picture, files))),
        });
        let failures = report.into_iter().chain(plot).filter_map(Result::err);
        failures.inspect(|error| output::tell(error)).map(|error| Status::of(&error)).fold(status, Status::max)
    }
}

/// The command with these arguments, as a POSIX shell would take it.
pub fn command_line(arguments: impl IntoIterator<Item = String>) -> String {
    let words = arguments.into_iter().map(|word| shell_word(&word));
    std::iter::once("pebmc".to_owned()).chain(words).collect::<Vec<_>>().join(" ")
}

pub fn shell_word(word: &str) -> String {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "-_./:=,+@%".contains(letter);
    if !word.is_empty() && word.chars().all(is_plain) {
        word.to_owned()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}
