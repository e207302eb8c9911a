//! Answers without all the states, for a model that turns out to be large.
//!
//! A model of up to a million states is explored in full, so that all its invariants are tested.

mod assignment;
mod diagrams;
mod independent;
mod partial;

use self::assignment::{Assignment, Findings};
use self::diagrams::{Budget, Diagrams};
use self::partial::Rounds;
use super::CheckOptions;
use super::task::Task;
use crate::control::Control;
use crate::engine::{Explorable, MAX_FULLY_TESTED};
use crate::explore::Extent;
use crate::ir::Decoupled;

/// How many times more states there are at each further try.
const GROWTH: usize = 4;
/// With no invariant to test on the way, independent parts are tried at this many states. Errors in the parts that the
/// property does not read are then left to `build`.
const FIRST_TRY_WITHOUT_INVARIANTS: usize = 30_000;
/// At the first try the full search may be nearly done, so partial exploration gets at most this share of its states.
const FIRST_SHARE: usize = 16;

pub struct Shortcuts<'a> {
    assignment: Assignment<'a>,
    /// The states, as written, at which the next try comes.
    next_try: usize,
    /// The same for the one try that independent parts get.
    split_at: Option<usize>,
    /// None once partial exploration can do no more.
    rounds: Option<Rounds>,
    diagrams: Option<Diagrams<'a>>,
    /// The best so far.
    pub findings: Option<Findings>,
}

impl<'a> Shortcuts<'a> {
    pub fn new(
        explorable: &'a Explorable,
        tasks: &'a [&'a Task],
        options: &'a CheckOptions,
        control: &'a Control,
    ) -> Self {
        let Explorable { network, exploration } = explorable;
        let formulas: Vec<_> = tasks.iter().map(|task| &task.formula).collect();
        let mentions_op = tasks.iter().any(|task| task.mentions_op);
        Self {
            assignment: Assignment { network, exploration, tasks, options, control },
            next_try: MAX_FULLY_TESTED,
            split_at: options.takes_shortcuts().then_some(FIRST_TRY_WITHOUT_INVARIANTS),
            rounds: Rounds::start(tasks, network).filter(|_| options.takes_shortcuts()),
            diagrams: Diagrams::new(explorable, &formulas, mentions_op).filter(|_| options.takes_shortcuts()),
            findings: None,
        }
    }

    /// Whether all tasks are answered before anything is explored. That is tried where the front end has built a
    /// decoupled form, and merely to compile the network itself would take longer.
    pub fn answer_at_once(&mut self) -> bool {
        const MAX_CHEAP_NODES: usize = 10_000;
        let (network, mut nodes) = (self.assignment.network, 0);
        if let Some(Decoupled::Given(_)) = network.decoupled.as_deref() {
            network.commands().for_each(|command| command.for_each_expr(&mut |expr| nodes += expr.size()));
        }
        nodes > MAX_CHEAP_NODES && self.try_independent_parts()
    }

    /// Whether all tasks are answered, now that the full search has got so far.
    pub fn answer_beside(&mut self, Extent { stored, as_written }: Extent) -> bool {
        if self.split_at.is_some_and(|states| stored > states || as_written > MAX_FULLY_TESTED) {
            if as_written <= MAX_FULLY_TESTED && !self.assignment.network.constraints().is_empty() {
                self.split_at = Some(MAX_FULLY_TESTED);
            } else if self.try_independent_parts() {
                return true;
            }
        }
        if as_written <= self.next_try {
            return false;
        }
        // How far the search has overshot depends on the threads, and the output must not.
        let stored = self.next_try / (as_written / stored);
        let max_states = if self.next_try == MAX_FULLY_TESTED { stored / FIRST_SHARE } else { usize::MAX };
        let is_answered = self.explore_partially(stored, max_states) || self.try_diagrams(false);
        self.next_try = self.next_try.saturating_mul(GROWTH);
        if !is_answered && self.findings.is_some() {
            self.assignment.control.phase("exploring");
        }
        is_answered
    }

    /// Whether all tasks are answered, now that the full search has had to stop.
    pub fn answer_at_limit(&mut self) -> bool {
        self.try_independent_parts() || self.explore_partially(usize::MAX, usize::MAX) || self.try_diagrams(true)
    }

    fn try_independent_parts(&mut self) -> bool {
        let findings = self.split_at.take().and_then(|_| self.assignment.by_independent_parts());
        let Some(findings) = findings.filter(|findings| self.assignment.is_settled_by(findings)) else { return false };
        self.findings = Some(findings);
        true
    }

    fn try_diagrams(&mut self, is_at_limit: bool) -> bool {
        let budget = Budget::new(self.next_try, is_at_limit, self.rounds.as_ref().is_some_and(Rounds::has_closed_in));
        let quotient = self.diagrams.as_mut().and_then(|each| each.turn(budget, self.assignment.control));
        let findings = quotient.and_then(|quotient| self.assignment.on_quotient(&quotient));
        findings.map(|findings| self.findings = Some(findings)).is_some()
    }

    /// Runs rounds for as long as they are cheap beside a full search of `stored` states, or are closing in.
    fn explore_partially(&mut self, stored: usize, max_states: usize) -> bool {
        while let Some(rounds) = self.rounds.take_if(|rounds| rounds.are_worth_another(stored, max_states)) {
            self.rounds = rounds.next(&self.assignment, &mut self.findings);
        }
        self.findings.as_ref().is_some_and(|findings| self.assignment.is_settled_by(findings))
    }
}
