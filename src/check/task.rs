//! The unit of checking, and how tasks are concluded on an explored model.

use super::conclusion::Conclusion;
use super::options::CheckOptions;
use super::precision::conclude;
use super::{request, warnings};
use crate::control::Control;
use crate::engine::{ExploredModel, Summary};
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

/// Takes the results of a task, and the model that they were found on unless exploring it failed.
/// Of several results for one task, the first counts.
pub type Record<'a> = dyn FnMut(&Task, Option<&Summary>, Vec<Conclusion>) + 'a;

/// The tasks are in the order of their properties, and the model has all that they request.
pub fn conclude_all(
    model: &ExploredModel,
    tasks: &[&Task],
    options: &CheckOptions,
    control: &Control,
    record: &mut Record,
) {
    let warning = tasks.iter().any(|task| task.mentions_op).then(|| warnings::about_op(model, control)).flatten();
    for tasks in tasks.chunk_by(|a, b| a.property == b.property) {
        let formulas: Vec<&Formula> = tasks.iter().map(|task| &task.formula).collect();
        conclude(model, &formulas, options, control, &mut |at, summary, mut conclusions| {
            let warning = warning.iter().filter(|_| tasks[at].mentions_op);
            conclusions.iter_mut().for_each(|each| each.notes.extend(warning.clone().cloned()));
            record(tasks[at], Some(summary), conclusions);
        });
    }
}
