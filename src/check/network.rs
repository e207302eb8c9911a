//! Checks formulas on one network, with as few explorations as will serve them.

use std::sync::Arc;

use super::conclusion::Conclusion;
use super::options::CheckOptions;
use super::shortcut::Shortcuts;
use super::task::{Record, Task, conclude_all};
use super::{request, warnings};
use crate::control::Control;
use crate::engine::{Explorable, Exploration, ExploredModel, Shrinking, discard};
use crate::explore::{Extent, Request};
use crate::ir::Network;
use crate::logic::query::{ltl, subformulas};
use crate::source::{Error, ErrorKind, Result};

/// The stored states at which tasks that may need fewer first get a search of their own. All such searches together
/// get this many times fewer, and the next try comes at this many times more.
const FIRST_TRY_ALONE: usize = 100_000;
const GROWTH: usize = 8;

/// Explores once for all tasks, which are in the order of their properties. If that fails, those that need less
/// get an exploration of their own.
pub fn check_network(
    network: &Arc<Network>,
    mut tasks: Vec<&Task>,
    options: &CheckOptions,
    control: &Control,
    record: &mut Record,
) {
    if tasks.is_empty() {
        return;
    }

    let joint = request::joint(tasks.iter().map(|task| &task.request));
    let Err(joint_error) = explore_and_conclude(network, &joint, &tasks, options, control, record) else { return };
    while let Some(alike) = take_alike(&mut tasks).filter(|_| control.check().is_ok()) {
        let request = &alike[0].request;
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

/// Takes out the first task, and all that have its request.
fn take_alike<'t>(tasks: &mut Vec<&'t Task>) -> Option<Vec<&'t Task>> {
    let request = &tasks.first()?.request;
    Some(tasks.extract_if(.., |task| task.request == *request).collect())
}

fn exploration(request: &Request, tasks: &[&Task], options: &CheckOptions) -> Exploration {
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
    Exploration { request, is_symbolic: !options.symbolic.is_empty(), ..Exploration::default() }
}

/// Fails only if the exploration does.
fn explore_and_conclude(
    network: &Arc<Network>,
    request: &Request,
    tasks: &[&Task],
    options: &CheckOptions,
    control: &Control,
    record: &mut Record,
) -> Result<()> {
    let as_written = Explorable { network: Arc::clone(network), exploration: exploration(request, tasks, options) };
    let mut shrinking = Shrinking::new(as_written, options.takes_shortcuts(), control);
    let mut modest = ModestTasks::among(tasks, request);
    loop {
        let explorable = shrinking.current();
        let mut shortcuts = Shortcuts::new(&explorable, tasks, options, control);
        let not_needed = || Error::limit("the rest of the states are not needed");
        let mut is_answered = shortcuts.answer_at_once();
        let Explorable { network: smaller, exploration } = &explorable;
        let explored = if is_answered {
            Err(not_needed())
        } else {
            ExploredModel::watched(smaller, exploration, control, &mut |extent| {
                modest.answer_beside(extent.stored, network, options, control, record);
                shrinking.watch(extent)?;
                is_answered = shortcuts.answer_beside(extent);
                if is_answered { Err(not_needed()) } else { Ok(()) }
            })
        };
        let limit = match explored {
            Ok(model) => {
                conclude_all(&model, tasks, options, control, record);
                discard(model);
                return Ok(());
            }
            Err(error) if !is_answered && shrinking.starts_again_after(&error) => continue,
            Err(error) if error.kind() != ErrorKind::Limit => return Err(error),
            Err(limit) => limit,
        };
        let is_answered = is_answered || control.check().is_ok() && shortcuts.answer_at_limit();
        for (task, (summary, conclusions)) in tasks.iter().zip(shortcuts.findings.ok_or(limit.clone())?) {
            let judged = |each: Conclusion| {
                let mut each =
                    if is_answered || each.is_settled(&task.formula) { each } else { each.stopped_by(&limit) };
                each.notes.extend(task.mentions_op.then(|| warnings::about_certain_op(network, &each)).flatten());
                each
            };
            record(task, Some(&summary), conclusions.into_iter().map(judged).collect());
        }
        return Ok(());
    }
}

/// The tasks whose own search stops sooner than the joint one. If that goes on until time or memory is up, they
/// have their results all the same.
struct ModestTasks<'t> {
    pending: Vec<&'t Task>,
    next_try: usize,
}

impl<'t> ModestTasks<'t> {
    fn among(tasks: &[&'t Task], joint: &Request) -> Self {
        let is_modest = |task: &&Task| task.request.stop.is_some() && task.request.stop != joint.stop;
        Self { pending: tasks.iter().copied().filter(is_modest).collect(), next_try: FIRST_TRY_ALONE }
    }

    fn answer_beside(
        &mut self,
        stored: usize,
        network: &Arc<Network>,
        options: &CheckOptions,
        control: &Control,
        record: &mut Record,
    ) {
        /// Each search has to compile the model again.
        const MAX_SEARCHES: usize = 16;
        if stored <= self.next_try || self.pending.is_empty() {
            return;
        }
        self.next_try = stored.saturating_mul(GROWTH);
        let groups: Vec<_> = std::iter::from_fn(|| take_alike(&mut self.pending)).take(MAX_SEARCHES).collect();
        let allowed = stored / GROWTH / groups.len();
        for alike in groups {
            let mut watcher =
                |own: Extent| if own.stored > allowed { Err(Error::limit("too many states for now")) } else { Ok(()) };
            let exploration = exploration(&alike[0].request, &alike, options);
            match ExploredModel::watched(network, &exploration, &control.quiet(), &mut watcher) {
                Ok(model) => conclude_all(&model, &alike, options, &control.quiet(), record),
                Err(_) => self.pending.extend(alike),
            }
        }
    }
}
