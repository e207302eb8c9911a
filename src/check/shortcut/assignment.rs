//! What a shortcut is given, and what it hands back.

use std::sync::Arc;

use crate::check::CheckOptions;
use crate::check::conclusion::Conclusion;
use crate::check::task::{Task, conclude_all};
use crate::control::Control;
use crate::engine::{Exploration, ExploredModel, Summary};
use crate::ir::Network;

/// For each task, its results and the model that they were found on.
pub type Findings = Vec<(Summary, Vec<Conclusion>)>;

pub struct Assignment<'a> {
    pub network: &'a Arc<Network>,
    pub exploration: &'a Exploration,
    pub tasks: &'a [&'a Task],
    pub options: &'a CheckOptions,
    pub control: &'a Control,
}

impl Assignment<'_> {
    /// None if an error has a trace, since a path through blocks need not be a run of the model.
    pub fn on_quotient(&self, quotient: &ExploredModel) -> Option<Findings> {
        let has_trace = |each: &Conclusion| each.answer.as_ref().is_err_and(|error| error.trace().is_some());
        let mut findings = Vec::from_iter(self.tasks.iter().map(|_| None));
        conclude_all(quotient, self.tasks, self.options, self.control, &mut |task, summary, conclusions| {
            let position = self.tasks.iter().position(|known| std::ptr::eq(*known, task));
            if let Some((position, summary)) = position.zip(summary).filter(|_| !conclusions.iter().any(has_trace)) {
                findings[position] = Some((summary.clone(), conclusions));
            }
        });
        findings.into_iter().collect()
    }

    pub fn is_settled_by(&self, findings: &Findings) -> bool {
        let is_settled = |each: &Conclusion, task: &Task| each.answer.is_ok() && each.is_settled(&task.formula);
        (findings.iter().zip(self.tasks))
            .all(|((_, conclusions), task)| conclusions.iter().all(|each| is_settled(each, task)))
    }
}
