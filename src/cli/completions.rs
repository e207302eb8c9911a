//! `pebmc completions`

use clap_complete::Shell;

use super::output;
use crate::check::Status;
use crate::source::Result;

const EXAMPLE: &str = "\
Example:
  pebmc completions bash > ~/.local/share/bash-completion/completions/pebmc";

#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {
    /// The shell that will read the script
    shell: Shell,
}

pub fn run(args: Args, mut command: clap::Command) -> Result<Status> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "pebmc", &mut script);
    output::print(&String::from_utf8_lossy(&script))?;
    Ok(Status::Passed)
}
