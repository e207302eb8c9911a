//! Checks formulas on one network, with as few explorations as will serve them.

use std::sync::Arc;

use super::conclusion::Conclusion;
use super::options::CheckOptions;
use super::precision::conclude;
use super::shortcut::Shortcuts;
use super::{request, warnings};
use crate::control::Control;
use crate::engine::{Exploration, ExploredModel, Summary, discard};
use crate::explore::Request;
use crate::ir::Network;
use crate::logic::Formula;
use crate::logic::query::{ltl, subformulas};
use crate::source::{Error, ErrorKind, Result};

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
pub type Record<'a> = dyn FnMut(&Task, Option<&Summary>, Vec<Conclusion>) + 'a;

/// Explores once for all tasks. If that fails, those that need less get an exploration of their own.
pub fn check_network(
    network: &Arc<Network>,
    tasks: &[Task],
    options: &CheckOptions,
    control: &Control,
    record: &mut Record,
) {
    if tasks.is_empty() {
        return;
    }
    let mut tasks: Vec<&Task> = tasks.iter().collect();
    tasks.sort_by_key(|task| task.property);
    let joint = request::joint(tasks.iter().map(|task| &task.request));
    let Err(joint_error) = explore_and_conclude(network, &joint, &tasks, options, control, record) else { return };
    while let Some(request) = tasks.first().map(|task| &task.request).filter(|_| control.check().is_ok()) {
        let alike: Vec<&Task> = tasks.extract_if(.., |task| task.request == *request).collect();
        let checked = if *request == joint {
            Err(joint_error.clone())
        } else {
            explore_and_conclude(network, request, &alike, options, control, record)
        };
        if let Err(error) = checked {
            alike.iter().for_each(|task| record(task, None, vec![Err(error.clone()).into()]));
        }
    }
}

/// Fails only if the exploration does.
pub(super) fn explore_and_conclude(
    network: &Arc<Network>,
    request: &Request,
    tasks: &[&Task],
    options: &CheckOptions,
    control: &Control,
    record: &mut Record,
) -> Result<()> {
    let mut request = request.clone();
    if options.trace {
        // A trace shows every move, so no state may be stepped over.
        request.observed = None;
    }
    if options.distribution {
        request.stop = None;
    }
    // A loop among orbits need not be a loop of the model as written.
    let has_lasso = |task: &&Task| options.trace && subformulas(&task.formula).any(|part| ltl(part).is_some());
    if !options.reduces() || tasks.iter().any(has_lasso) {
        request.distinguished = None;
    }
    let exploration = Exploration { request, is_symbolic: !options.symbolic.is_empty() };
    let mut shortcuts = Shortcuts::new(network, &exploration.request, tasks, options, control);
    let mut is_answered = false;
    let explored = ExploredModel::watched(network, &exploration, control, &mut |stored| {
        is_answered = shortcuts.answer_beside(stored);
        if is_answered { Err(Error::limit("the rest of the states are not needed")) } else { Ok(()) }
    });
    let model = match explored {
        Err(limit) if limit.kind() == ErrorKind::Limit => {
            let is_answered = is_answered || control.check().is_ok() && shortcuts.answer_within(usize::MAX);
            for (task, (summary, conclusions)) in tasks.iter().zip(shortcuts.findings.ok_or(limit.clone())?) {
                let judged = |each: Conclusion| {
                    if is_answered || each.is_settled(&task.formula) { each } else { each.stopped_by(&limit) }
                };
                record(task, Some(&summary), conclusions.into_iter().map(judged).collect());
            }
            return Ok(());
        }
        explored => explored?,
    };
    let warning = tasks.iter().any(|task| task.mentions_op).then(|| warnings::about_op(&model, control)).flatten();
    for tasks in tasks.chunk_by(|a, b| a.property == b.property) {
        let formulas: Vec<&Formula> = tasks.iter().map(|task| &task.formula).collect();
        conclude(&model, &formulas, options, control, &mut |at, summary, mut conclusions| {
            let warning = warning.iter().filter(|_| tasks[at].mentions_op);
            conclusions.iter_mut().for_each(|each| each.notes.extend(warning.clone().cloned()));
            record(tasks[at], Some(summary), conclusions);
        });
    }
    discard(model);
    Ok(())
}
