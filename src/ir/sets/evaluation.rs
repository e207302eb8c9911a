//! What all operations on sets share.

use crate::ir::{Evaluator, Value};
use crate::source::Error;

/// An evaluator at work in one state.
pub struct Sets<'a> {
    pub eval: &'a mut Evaluator,
    pub state: &'a [Value],
}

pub fn undecided(what: &str) -> Error {
    Error::unsupported(format!("cannot decide {what}, as a set is infinite or too large"))
        .with_hint("restrict the set to a finite range")
}
