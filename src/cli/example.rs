//! `pebmc example`

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::ValueEnum;

use super::artifacts::shell_word;
use super::output;
use crate::check::Status;
use crate::source::{Error, Result};

const EXAMPLE: &str = "\
Example:
  pebmc example eventb -o pair.peb";

#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// The language
    #[arg(ignore_case = true)]
    name: Starter,

    /// Write to this new file, and not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Starter {
    /// A repairable pair that refines a single unit
    #[value(alias = "peb", alias = "event-b")]
    Eventb,
    /// Sensors that share a repairer
    Prism,
    /// A link that retries
    Jani,
    /// Disks and their repair unit
    Mioa,
    /// A disk array
    Arcade,
    /// A hardware component and its refinements
    Gspn,
    /// Two out of three components
    Mis,
    /// A fault tree of pumps with a shared spare
    #[value(alias = "dft")]
    Galileo,
}

impl Starter {
    /// A name for its file, its text, and a property to try.
    fn parts(self) -> (&'static str, &'static str, &'static str) {
        macro_rules! model {
            ($file:literal, $property:literal) => {
                ($file, include_str!(concat!("../../models/", $file)), $property)
            };
        }
        match self {
            Self::Eventb => model!("repairable.peb", "P=? [G<=1000 OP]"),
            Self::Prism => model!("sensors.prism", "P=? [G<=1000 OP]"),
            Self::Jani => model!("link.jani", "P=? [F delivered]"),
            Self::Mioa => model!("disks.mioa", "P=? [G<=1000 OP]"),
            Self::Arcade => model!("raid.arcade", "P=? [G<=1000 OP]"),
            Self::Gspn => model!("hardware.gspn", "S=? [OP]"),
            Self::Galileo => model!("pump_station.dft", "P=? [G<=1000 OP]"),
            Self::Mis => model!("two_of_three.mis", "P=? [G OP]"),
        }
    }
}

pub fn run(args: Args) -> Result<Status> {
    let (name, text, property) = args.name.parts();
    let command = |file: &str| format!("pebmc check {} -p {}", shell_word(file), shell_word(property));
    match &args.output {
        Some(path) => {
            create(path, text)?;
            output::tell(format_args!("try: {}", command(&path.to_string_lossy())));
        }
        None => {
            output::print(text)?;
            output::tell(format_args!("save this as {name}, and try: {}", command(name)));
        }
    }
    Ok(Status::Passed)
}

/// Never replaces a file, which may be the user's model by now.
fn create(path: &Path, text: &str) -> Result<()> {
    let written = std::fs::File::create_new(path).and_then(|mut file| file.write_all(text.as_bytes()));
    written.map_err(|cause| Error::input(format!("cannot create {}: {cause}", path.display())))
}
