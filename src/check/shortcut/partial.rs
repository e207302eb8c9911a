//! Explores ever more of the likeliest states, until the bounds close.

use super::{FIRST_TRY, Findings, GROWTH as GROWTH_OF_TRIES, Shortcuts, width};
use crate::check::eval::is_qualitative;
use crate::check::network::Task;
use crate::check::precision::conclude;
use crate::engine::{Exploration, ExploredModel};
use crate::explore::{Focus, Request};
use crate::ir::Network;
use crate::logic::query::{children, lacks_optimum, positive};
use crate::logic::{Formula, Measure, Path};
use crate::number::rational;
use crate::source::Error;

const FIRST: Focus = Focus { min_likelihood: 1e-5, max_expanded: 1024, horizon: f64::INFINITY };
/// What each round does to the least likelihood, or else to the most states.
const DEEPENING: f64 = 1e-2;
const GROWTH: usize = 4;
/// Unless it is closing in, a round may store this share of what the full search has.
const FREE_SHARE: usize = 64;
/// It is closing in if the bounds are this near, and this much nearer than when it last was.
const NEAR: f64 = 0.5;
const NEARER: f64 = 0.25;
/// After that, rounds go on up to this many times as many states.
const PATIENCE: usize = 4;
/// At the first try the full search may be nearly done, so even then rounds end at this share of what it has.
const FIRST_SHARE: usize = 16;

pub struct Progress {
    focus: Focus,
    /// The states of the last round, and at least a quarter more than those of the one before.
    stored: usize,
    /// The width of the bounds when it was last closing in, and the states that this has earned it.
    width: f64,
    allowance: usize,
}

impl Progress {
    /// None unless bounds on the paths that leave the explored states bound each task's result.
    pub fn start(tasks: &[&Task], network: &Network) -> Option<Self> {
        let horizons = tasks.iter().map(|task| horizon(&task.formula)).collect::<Option<Vec<_>>>()?;
        let focus = Focus { horizon: horizons.into_iter().fold(0.0, f64::max), ..FIRST };
        // Whether a choice is left shows only in the states that are explored.
        let names_optimum = |task: &&Task| !lacks_optimum(&task.formula);
        let is_clear = !network.declared_nondeterministic || tasks.iter().all(names_optimum);
        is_clear.then_some(Self { focus, stored: 0, width: 1.0, allowance: 0 })
    }

    pub fn has_closed_in(&self) -> bool {
        self.allowance > 0
    }
}

/// The last time that counts, if the formula only asks for probabilities of paths from the initial states.
fn horizon(formula: &Formula) -> Option<f64> {
    match formula {
        Formula::Threshold(operand, _, bound) if !is_qualitative(operand, bound) => horizon(operand),
        Formula::Filter(_, operand, scope) if **scope == Formula::Initial => horizon(operand),
        Formula::Probability(_, path) if children(formula).iter().all(|part| matches!(part, Formula::Atom(_))) => {
            match positive(path).0 {
                Path::Next(_) => Some(f64::INFINITY),
                Path::Until { windows, .. } => {
                    let ends = windows
                        .iter()
                        .filter(|window| window.measure == Measure::Time)
                        .flat_map(|window| &window.upper);
                    Some(ends.map(|end| rational::to_f64(&end.value)).fold(f64::INFINITY, f64::min))
                }
                _ => None,
            }
        }
        _ => None,
    }
}

impl Shortcuts<'_> {
    /// Runs rounds for as long as they are cheap beside a full search of `stored` states, or are closing in.
    pub(super) fn explore_partially(&mut self, stored: usize) {
        let most = if stored < FIRST_TRY * GROWTH_OF_TRIES { stored / FIRST_SHARE } else { usize::MAX };
        let is_worth_it = |last: &mut Progress| last.stored <= last.allowance.max(stored / FREE_SHARE).min(most);
        while let Some(progress) = self.progress.take_if(is_worth_it) {
            self.progress = self.round(progress);
        }
    }

    /// None if there is no use in another.
    fn round(&mut self, last: Progress) -> Option<Progress> {
        let focus = last.focus;
        self.control.phase("exploring the likeliest states");
        let request = Request { focus: Some(focus), ..self.request.clone() };
        // Every round stores all initial states, and there may be billions.
        let most = if last.stored == 0 { FIRST_TRY } else { usize::MAX };
        let mut watcher =
            |stored| if stored > most { Err(Error::limit("too many states to begin with")) } else { Ok(()) };
        let exploration = Exploration { request, is_symbolic: false };
        let model = ExploredModel::watched(self.network, &exploration, &self.control.quiet(), &mut watcher).ok()?;
        let mut found = Vec::new();
        for tasks in self.tasks.chunk_by(|a, b| a.property == b.property) {
            let (formulas, first): (Vec<&Formula>, _) = (tasks.iter().map(|task| &task.formula).collect(), found.len());
            conclude(&model, &formulas, self.options, self.control, &mut |at, summary, conclusions| {
                found.push((first + at, (summary.clone(), conclusions)));
            });
        }
        found.sort_by_key(|(position, _)| *position);
        let findings: Findings = found.into_iter().map(|(_, finding)| finding).collect();
        let conclusions = || findings.iter().flat_map(|(_, conclusions)| conclusions);
        if conclusions().any(|each| each.answer.is_err()) {
            return None;
        }
        let (width, is_settled) = (conclusions().filter_map(width).fold(0.0, f64::max), self.are_settled(&findings));
        self.findings = Some(findings);
        let frontier = model.space.frontier.as_ref().filter(|_| !is_settled)?;
        let focus = if frontier.count_zeros() >= focus.max_expanded {
            Focus { max_expanded: focus.max_expanded.saturating_mul(GROWTH), ..focus }
        } else {
            let max_expanded = focus.max_expanded.max(GROWTH * GROWTH * frontier.count_zeros());
            Focus {
                min_likelihood: Some(focus.min_likelihood * DEEPENING).filter(|least| least.is_normal())?,
                max_expanded,
                ..focus
            }
        };
        let stored = frontier.len().max(last.stored + last.stored / GROWTH);
        let is_closing_in = width < NEAR && (last.allowance == 0 || width < NEARER * last.width);
        Some(if is_closing_in {
            Progress { focus, stored, width, allowance: PATIENCE * stored }
        } else {
            Progress { focus, stored, ..last }
        })
    }
}
