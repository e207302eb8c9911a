//! Lumps on decision diagrams, and answers on the quotient.

use std::cell::LazyCell;

use super::{FIRST_TRY, Findings, GROWTH, Shortcuts, partial};
use crate::check::conclusion::Conclusion;
use crate::check::network::{Task, conclude_all};
use crate::engine::{ExploredModel, Reduction, Summary};
use crate::explore::{Halt, Lumper, Request};
use crate::ir::{Network, Symmetry};
use crate::logic::query::subformulas;
use crate::logic::{FilterKind, Formula};

/// The steps on diagrams that are always allowed, for each state that the full search has stored.
const FREE_STEPS: f64 = 0.25;
/// The same once that search has hit a limit, so that there is nothing to hold up.
const STEPS_AT_A_LIMIT: f64 = 1.0;
/// The most steps for each stored state, however large the model is.
const MAX_STEPS: f64 = 32.0;
/// The same if partial exploration has closed in, and so should soon have its next turn.
const MAX_STEPS_BESIDE_PARTIAL: f64 = 4.0;
/// The steps for each state that the full search will need grow in proportion to those states, since that search
/// becomes ever less likely to end in time and memory. With this many they are one.
const STATES_WORTH_A_STEP_EACH: f64 = 64e6;

pub struct Progress {
    /// About the states that the full search has at the next try. Their exact number depends on the threads.
    stored: f64,
    lumper: Option<Lumper>,
}

impl Progress {
    /// None unless the request names all that the formulas ask of states, and the model may be finite.
    pub fn start(request: &Request, network: &Network) -> Option<Self> {
        (request.distinguished.is_some() && network.growth.is_none())
            .then_some(Self { stored: FIRST_TRY as f64, lumper: None })
    }
}

/// How many steps on diagrams a try may have spent, together with the earlier ones. A step takes about a quarter of
/// the time in which the full search stores a state.
#[derive(Clone, Copy)]
struct Budget {
    least: f64,
    most: f64,
}

impl Budget {
    /// The diagrams count the states long before they have lumped them, and so tell how many the full search needs.
    fn steps(self, needed: f64) -> u64 {
        (needed * needed / STATES_WORTH_A_STEP_EACH).clamp(self.least, self.most) as u64
    }
}

impl Shortcuts<'_> {
    /// Whether all tasks are answered. It goes on where the last try paused.
    pub(super) fn try_diagrams(&mut self, is_at_limit: bool) -> bool {
        let Some(findings) = self.by_diagrams(is_at_limit) else { return false };
        self.findings = Some(findings);
        true
    }

    fn by_diagrams(&mut self, is_at_limit: bool) -> Option<Findings> {
        let mut progress = self.diagrams.take()?;
        self.control.phase("lumping on decision diagrams");
        let has_closed_in = self.progress.as_ref().is_some_and(partial::Progress::has_closed_in);
        let budget = Budget {
            least: progress.stored * if is_at_limit { STEPS_AT_A_LIMIT } else { FREE_STEPS },
            most: progress.stored * if has_closed_in && !is_at_limit { MAX_STEPS_BESIDE_PARTIAL } else { MAX_STEPS },
        };
        match self.quotient(&mut progress, budget) {
            Ok(model) => self.findings_on(&model),
            Err(halt) => {
                let steps = progress.lumper.as_ref().map_or(0, Lumper::steps);
                self.control.remark(&format!("no decision diagrams after {steps} steps: {}", halt.reason()));
                self.control.phase("exploring");
                progress.stored *= GROWTH as f64;
                self.diagrams = Some(progress).filter(|_| halt == Halt::OutOfWork);
                None
            }
        }
    }

    fn quotient(&self, progress: &mut Progress, budget: Budget) -> Result<ExploredModel, Halt> {
        let mut request = self.request.clone();
        if self.tasks.iter().any(|task| task.mentions_op) {
            // The warnings about `OP` test it on its own.
            request.distinguished.iter_mut().for_each(|atoms| atoms.extend(self.network.label("OP").cloned()));
        }
        let largest_orbit = LazyCell::new(|| self.largest_orbit());
        let allowance = |states: f64| {
            let is_large = budget.steps(states) > budget.steps(0.0);
            budget.steps(if is_large { states.min(f64::MAX) / *largest_orbit } else { 0.0 })
        };
        let lumper = match &mut progress.lumper {
            Some(lumper) => lumper,
            none => none.insert(Lumper::new(self.network, &request, &allowance, self.control)?),
        };
        let blocks = lumper.lump(&allowance)?;
        let mut model = ExploredModel::of_blocks(self.network, &request, blocks, &self.control.quiet())
            .map_err(|_| Halt::Stopped)?;
        self.control.remark(&format!("decision diagrams took {} steps", lumper.steps()));
        model.summary.reductions.push(Reduction::by_diagrams(lumper.state_count()));
        Ok(model)
    }

    /// The most states for which the full search stores only one.
    fn largest_orbit(&self) -> f64 {
        let Request { distinguished, rewards, branches, .. } = self.request;
        let symmetry = Symmetry::find(self.network, distinguished.as_deref().unwrap_or_default(), rewards, *branches);
        let classes = symmetry.sorts.iter().flat_map(|sort| symmetry.class_sizes(sort));
        classes.flat_map(|size| 1..=size).map(|factor| factor as f64).product()
    }

    /// None if an error has a trace, since a path through blocks need not be a run of the model.
    fn findings_on(&self, model: &ExploredModel) -> Option<Findings> {
        // A hidden start may lead to several states that count as initial, and a block may hold any number of them.
        let has_hidden_start = model.space.markov.initial.iter().any(|&state| model.hidden[state as usize]);
        if has_hidden_start && self.tasks.iter().any(|task| subformulas(&task.formula).any(counts_states)) {
            return None;
        }
        let mut findings = Vec::from_iter(self.tasks.iter().map(|_| None));
        let mut record = |task: &Task, summary: Option<&Summary>, conclusions: Vec<Conclusion>| {
            let has_trace = |each: &Conclusion| each.answer.as_ref().is_err_and(|error| error.trace().is_some());
            let position = self.tasks.iter().position(|known| std::ptr::eq(*known, task));
            if let Some((position, summary)) = position.zip(summary).filter(|_| !conclusions.iter().any(has_trace)) {
                findings[position] = Some((summary.clone(), conclusions));
            }
        };
        conclude_all(model, self.tasks, self.options, self.control, &mut record);
        findings.into_iter().collect()
    }
}

fn counts_states(formula: &Formula) -> bool {
    use FilterKind::{Exists, ForAll, Max, Min, Range};
    matches!(formula, Formula::Filter(kind, ..) if !matches!(kind, Min | Max | Range | ForAll | Exists))
}
