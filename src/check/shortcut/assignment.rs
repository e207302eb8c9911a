//! What a shortcut is given, and what it hands back.

use std::sync::Arc;

use crate::check::CheckOptions;
use crate::check::conclusion::Conclusion;
use crate::check::task::Task;
use crate::control::Control;
use crate::engine::{Exploration, Summary};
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
    pub fn is_settled_by(&self, findings: &Findings) -> bool {
        let is_settled = |each: &Conclusion, task: &Task| each.answer.is_ok() && each.is_settled(&task.formula);
        (findings.iter().zip(self.tasks))
            .all(|((_, conclusions), task)| conclusions.iter().all(|each| is_settled(each, task)))
    }
}
