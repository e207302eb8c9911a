//! How the process was started, and the status with which it ends.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::OnceLock;

use crate::check::Status;

/// How the program was started.
pub struct Invocation {
    /// What starts it again, if that is not this process's own executable.
    pub program: Option<PathBuf>,
    /// The words of the command line after the program's name.
    pub arguments: Vec<OsString>,
}

static INVOCATION: OnceLock<Invocation> = OnceLock::new();

pub fn invocation() -> &'static Invocation {
    INVOCATION.get_or_init(|| Invocation { program: None, arguments: std::env::args_os().skip(1).collect() })
}

/// Replaces the arguments of the process. It must come before the first call of [`invocation`].
pub fn start_as(program: PathBuf, arguments: Vec<OsString>) {
    INVOCATION.get_or_init(|| Invocation { program: Some(program), arguments });
}

pub fn exit_code(status: Status) -> u8 {
    match status {
        Status::Passed => 0,
        Status::Violated => 1,
        Status::Error => 2,
        Status::Undecided => 3,
    }
}
