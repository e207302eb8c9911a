//! The unit of checking.

use super::request;
use crate::explore::Request;
use crate::ir::Network;
use crate::logic::Formula;

/// One property under one setting of the constants.
pub struct Task {
    pub property: usize,
    pub setting: usize,
    pub formula: Formula,
    pub request: Request,
    pub mentions_op: bool,
}

impl Task {
    pub fn new(property: usize, setting: usize, formula: Formula, mentions_op: bool, network: &Network) -> Self {
        Self { property, setting, request: request::of_formula(&formula, network), formula, mentions_op }
    }
}
