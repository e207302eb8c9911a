//! Flags, the terminal and the exit status. Nothing else prints or reads the environment.
//!
//! Each command has a file with its flags, `Args`, and a `run` that returns its status.

mod arguments;
mod artifacts;
mod batch;
mod build;
mod check;
mod completions;
mod convert;
mod cut_sets;
mod example;
mod flags;
mod output;
mod process;
mod progress;
mod refine;
mod roles;
mod simulate;
mod supervisor;
mod worker;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use self::flags::{Format, Formatted};
use self::process::{exit_code, invocation};
use crate::check::Status;
use crate::source::Error;

const AFTER_HELP: &str = "\
`OP` stands for the states in which the system works, so P=? [G<=t OP] is its reliability up to time t.

To start:
  pebmc example eventb -o pair.peb
  pebmc check pair.peb -p 'P=? [G<=1000 OP]'

Exit status:
  0  everything was computed, and holds
  1  a property, invariant or refinement is violated
  2  bad input or usage, an ill-defined model, or an unsupported feature
  3  a limit was hit, or a verdict is undecided";

/// A probabilistic model checker whose numbers come with bounds that hold
#[derive(Parser)]
#[command(name = "pebmc", version, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Compute properties of one model, or rank several
    Check(Formatted<check::Args>),
    /// Explore all states, check the invariants, and count
    Build(Formatted<build::Args>),
    /// Decide whether a design is a correct refinement of another, and at least as reliable
    Refine(Formatted<refine::Args>),
    /// List the minimal cut sets of a fault tree, and the importance of its events
    CutSets(Formatted<cut_sets::Args>),
    /// Run the checks and refinements of a file of jobs, here or on a Slurm cluster
    Batch(Formatted<batch::Args>),
    #[command(name = worker::COMMAND, hide = true)]
    Worker,
    /// Write a model, and its properties, for another tool
    Convert(Formatted<convert::Args>),
    /// Write a starter model in one of the languages
    Example(example::Args),
    /// Step through a model: at a prompt, at random, or along a trace
    Simulate(simulate::Args),
    /// Print a script of completions for a shell
    Completions(completions::Args),
}

impl Command {
    fn run(self) -> Status {
        let (result, format) = match self {
            Self::Check(Formatted { args, format }) => (check::run(args, format), format),
            Self::Build(Formatted { args, format }) => (build::run(args, format), format),
            Self::Refine(Formatted { args, format }) => (refine::run(args, format), format),
            Self::CutSets(Formatted { args, format }) => (cut_sets::run(args, format), format),
            Self::Batch(Formatted { args, format }) => (batch::run(&args, format), format),
            Self::Convert(Formatted { args, format }) => (convert::run(args, format), format),
            Self::Worker => (worker::run(), Format::Text),
            Self::Simulate(args) => (simulate::run(args), Format::Text),
            Self::Example(args) => (example::run(args), Format::Text),
            Self::Completions(args) => (completions::run(args, Cli::command()), Format::Text),
        };
        result.unwrap_or_else(|error| output::fail(&error, format))
    }
}

/// The whole `pebmc` program. It is public for the binary alone, and no part of the library's surface.
pub fn main() -> ExitCode {
    run().into()
}

/// The same inside an interpreter, whose script `program` has these arguments. It is public for the Python
/// package alone. It ends the process, since work that was stopped may still be running.
pub fn main_as(program: PathBuf, arguments: Vec<OsString>) -> ! {
    process::start_as(program, arguments);
    std::process::exit(run().into())
}

fn run() -> u8 {
    let words = std::iter::once("pebmc".into()).chain(invocation().arguments.iter().cloned());
    exit_code(Cli::try_parse_from(words).map_or_else(|usage| refuse(&usage), |cli| cli.command.run()))
}

/// Shows help or a usage error. Whoever asked for JSON gets a document even now.
fn refuse(usage: &clap::Error) -> Status {
    let _ = usage.print();
    if !usage.use_stderr() {
        return Status::Passed;
    }
    let words: Vec<String> = invocation().arguments.iter().map(|word| word.to_string_lossy().to_lowercase()).collect();
    if words.iter().any(|word| word == "--format=json") || words.windows(2).any(|pair| pair == ["--format", "json"]) {
        let _ = output::print(&crate::report::json::failure(&usage_error(usage)));
    }
    Status::Error
}

fn usage_error(usage: &clap::Error) -> Error {
    Error::input(usage.to_string().split("\n\n").next().unwrap_or_default().trim_start_matches("error: "))
}
