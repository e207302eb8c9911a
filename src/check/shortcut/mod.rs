//! Answers without all the states, for a model that turns out to be large.
//!
//! A model of up to a million states is explored in full, so that all its invariants are tested.

mod diagrams;
mod independent;
mod partial;

use std::sync::Arc;

use self::diagrams::{Budget, Diagrams};
use super::conclusion::Conclusion;
use super::network::{Task, conclude_all, explore_and_conclude};
use super::{Answer, CheckOptions};
use crate::control::Control;
use crate::engine::{Reduction, Summary};
use crate::explore::Request;
use crate::ir::Network;

/// The stored states at which the shortcuts are first tried, and how many times more there are at each further try.
const FIRST_TRY: usize = 1_000_000;
const GROWTH: usize = 4;
const FIRST_TRY_WITHOUT_INVARIANTS: usize = 30_000;

/// For each task, its results and the model that they were found on.
pub type Findings = Vec<(Summary, Vec<Conclusion>)>;

pub struct Shortcuts<'a> {
    network: &'a Arc<Network>,
    request: &'a Request,
    tasks: &'a [&'a Task],
    options: &'a CheckOptions,
    control: &'a Control,
    next_try: usize,
    /// Whether the shortcuts that need only one try are yet to have it.
    may_split: bool,
    may_drop_variables: bool,
    /// None once partial exploration can do no more.
    progress: Option<partial::Progress>,
    diagrams: Option<Diagrams<'a>>,
    /// About the stored states at their next turn. Unlike `next_try`, it does not depend on the threads.
    next_turn: usize,
    /// The best so far.
    pub findings: Option<Findings>,
}

impl<'a> Shortcuts<'a> {
    pub fn new(
        network: &'a Arc<Network>,
        request: &'a Request,
        tasks: &'a [&'a Task],
        options: &'a CheckOptions,
        control: &'a Control,
    ) -> Self {
        let are_allowed = options.reduces() && !options.trace && !options.exact && options.symbolic.is_empty();
        let progress = partial::Progress::start(tasks, network).filter(|_| are_allowed);
        let formulas: Vec<_> = tasks.iter().map(|task| &task.formula).collect();
        let mentions_op = tasks.iter().any(|task| task.mentions_op);
        Self {
            network,
            request,
            tasks,
            options,
            control,
            next_try: FIRST_TRY,
            may_split: are_allowed,
            may_drop_variables: are_allowed,
            progress,
            diagrams: Diagrams::new(network, request, &formulas, mentions_op).filter(|_| are_allowed),
            next_turn: FIRST_TRY,
            findings: None,
        }
    }

    /// Whether all tasks are answered, now that the full search has stored so many states.
    pub fn answer_beside(&mut self, stored: usize) -> bool {
        // With no invariant to test on the way, independent parts come much sooner. Errors in the parts that the
        // property does not read are then left to `build`.
        if stored > FIRST_TRY_WITHOUT_INVARIANTS && self.network.invariants.is_empty() && self.try_independent_parts() {
            return true;
        }
        if stored <= self.next_try {
            return false;
        }
        self.next_try = stored.saturating_mul(GROWTH);
        let is_answered = self.answer_within(stored);
        if !is_answered && self.findings.is_some() {
            self.control.phase("exploring");
        }
        is_answered
    }

    /// Whether all tasks are answered, with an effort that suits a full search of so many states.
    pub fn answer_within(&mut self, stored: usize) -> bool {
        if self.try_independent_parts() {
            return true;
        }
        if let Some(findings) =
            std::mem::take(&mut self.may_drop_variables).then(|| self.without_unread_variables()).flatten()
        {
            // The smaller network has had every other shortcut.
            self.findings = Some(findings);
            return true;
        }
        if self.findings.as_ref().is_none_or(|findings| !self.are_settled(findings)) {
            self.explore_partially(stored);
        }
        self.findings.as_ref().is_some_and(|findings| self.are_settled(findings))
            || self.try_diagrams(stored == usize::MAX)
    }

    fn try_independent_parts(&mut self) -> bool {
        if !std::mem::take(&mut self.may_split) {
            return false;
        }
        self.findings = self.by_independent_parts().filter(|findings| self.are_settled(findings));
        self.findings.is_some()
    }

    fn try_diagrams(&mut self, is_at_limit: bool) -> bool {
        let has_closed_in = self.progress.as_ref().is_some_and(partial::Progress::has_closed_in);
        let budget = Budget::new(self.next_turn, is_at_limit, has_closed_in);
        self.next_turn = self.next_turn.saturating_mul(GROWTH);
        let Some(model) = self.diagrams.as_mut().and_then(|each| each.turn(budget, self.control)) else { return false };
        // A path through blocks need not be a run of the model, so an error with a trace is left to the full search.
        let has_trace = |each: &Conclusion| each.answer.as_ref().is_err_and(|error| error.trace().is_some());
        let mut findings = Vec::from_iter(self.tasks.iter().map(|_| None));
        conclude_all(&model, self.tasks, self.options, self.control, &mut |task, summary, conclusions| {
            let position = self.tasks.iter().position(|known| std::ptr::eq(*known, task));
            if let Some((position, summary)) = position.zip(summary).filter(|_| !conclusions.iter().any(has_trace)) {
                findings[position] = Some((summary.clone(), conclusions));
            }
        });
        findings.into_iter().collect::<Option<_>>().map(|findings| self.findings = Some(findings)).is_some()
    }

    fn without_unread_variables(&self) -> Option<Findings> {
        let (network, dropped) =
            self.network.without_unread(self.request.distinguished.as_ref()?, &self.request.rewards)?;
        let mut findings = Vec::from_iter(self.tasks.iter().map(|_| None));
        let mut record = |task: &Task, summary: Option<&Summary>, conclusions| {
            let position = self.tasks.iter().position(|known| std::ptr::eq(*known, task));
            if let Some((position, mut summary)) = position.zip(summary.cloned()) {
                summary.reductions.push(Reduction::by_dropping(&dropped));
                findings[position] = Some((summary, conclusions));
            }
        };
        explore_and_conclude(&Arc::new(network), self.request, self.tasks, self.options, self.control, &mut record)
            .ok()?;
        findings.into_iter().collect()
    }

    fn are_settled(&self, findings: &Findings) -> bool {
        let is_settled = |each: &Conclusion, task: &Task| each.answer.is_ok() && each.is_settled(&task.formula);
        findings
            .iter()
            .zip(self.tasks)
            .all(|((_, conclusions), task)| conclusions.iter().all(|each| is_settled(each, task)))
    }
}

/// The width of the bounds that a conclusion has, if it is about a number.
fn width(conclusion: &Conclusion) -> Option<f64> {
    let estimate = if let Ok(Answer::Number(estimate)) = &conclusion.answer {
        Some(estimate)
    } else {
        conclusion.evidence.as_ref()
    };
    estimate.map(|estimate| {
        estimate
            .complement_bounds
            .map_or(f64::INFINITY, |own| own.upper - own.lower)
            .min(estimate.upper - estimate.lower)
    })
}
