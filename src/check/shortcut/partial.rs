//! Explores ever more of the likeliest states, until the bounds close.

use super::assignment::{Assignment, Findings};
use crate::check::Answer;
use crate::check::conclusion::Conclusion;
use crate::check::eval::is_qualitative;
use crate::check::precision::conclude;
use crate::check::task::Task;
use crate::engine::{Exploration, ExploredModel, MAX_FULLY_TESTED};
use crate::explore::{Focus, Request};
use crate::ir::Network;
use crate::logic::query::{children, lacks_optimum, positive};
use crate::logic::{Formula, Measure, Path};
use crate::number::rational;

/// Unless it is closing in, a round may store this share of what the full search has.
const FREE_SHARE: usize = 64;
const UNBOUNDED_COST: usize = 16;
/// It is closing in if the bounds are this near, and this much nearer than when it last was.
const NEAR: f64 = 0.5;
const NEARER: f64 = 0.25;
/// After that, rounds go on up to this many times as many states.
const PATIENCE: usize = 4;

pub struct Rounds {
    focus: Focus,
    /// The states of the last round, and at least a quarter more than those of the one before.
    stored: usize,
    /// The width of the bounds when it was last closing in, and the states that this has earned it.
    width: f64,
    allowance: usize,
}

impl Rounds {
    /// None unless bounds on the paths that leave the explored states bound each task's result.
    pub fn start(tasks: &[&Task], network: &Network) -> Option<Self> {
        let horizons = tasks.iter().map(|task| horizon(&task.formula)).collect::<Option<Vec<_>>>()?;
        let focus = Focus::first(horizons.into_iter().fold(0.0, f64::max));
        // Whether a choice is left shows only in the states that are explored.
        let names_optimum = |task: &&Task| !lacks_optimum(&task.formula);
        let is_clear = !network.declared_nondeterministic || tasks.iter().all(names_optimum);
        is_clear.then_some(Self { focus, stored: 0, width: 1.0, allowance: 0 })
    }

    pub fn has_closed_in(&self) -> bool {
        self.allowance > 0
    }

    /// Whether the last round was small beside a full search of `stored` states, or was closing in.
    pub fn are_worth_another(&self, stored: usize, max_states: usize) -> bool {
        // Without a time bound a round is solved by iteration, which costs far more than to explore it.
        let max_states = if self.focus.horizon.is_finite() { max_states } else { max_states / UNBOUNDED_COST };
        self.stored <= self.allowance.max(stored / FREE_SHARE).min(max_states)
    }

    /// Runs a round, whose findings take the place of the last. None if there is no use in another.
    pub fn next(self, assignment: &Assignment, best: &mut Option<Findings>) -> Option<Self> {
        let Assignment { network, exploration, tasks, options, control } = *assignment;
        control.phase("exploring the likeliest states");
        let request = Request { focus: Some(self.focus), ..exploration.request.clone() };
        // Every round stores all initial states, and there may be billions.
        let quiet = if self.stored == 0 { control.quiet().capped(MAX_FULLY_TESTED) } else { control.quiet() };
        let model = ExploredModel::new(network, &Exploration { request, ..exploration.clone() }, &quiet).ok()?;
        let mut found = Vec::new();
        for tasks in tasks.chunk_by(|a, b| a.property == b.property) {
            let (formulas, first): (Vec<&Formula>, _) = (tasks.iter().map(|task| &task.formula).collect(), found.len());
            conclude(&model, &formulas, options, control, &mut |at, summary, conclusions| {
                found.push((first + at, (summary.clone(), conclusions)));
            });
        }
        found.sort_by_key(|(position, _)| *position);
        let findings: Findings = found.into_iter().map(|(_, finding)| finding).collect();
        let conclusions = || findings.iter().flat_map(|(_, conclusions)| conclusions);
        if conclusions().any(|each| each.answer.is_err()) {
            return None;
        }
        let (width, is_settled) =
            (conclusions().filter_map(width).fold(0.0, f64::max), assignment.is_settled_by(&findings));
        *best = Some(findings);
        let frontier = model.space.frontier.as_ref().filter(|_| !is_settled)?;
        let focus = self.focus.widened(frontier.count_zeros())?;
        let stored = frontier.len().max(self.stored + self.stored / 4);
        let is_closing_in = width < NEAR && (self.allowance == 0 || width < NEARER * self.width);
        Some(if is_closing_in {
            Self { focus, stored, width, allowance: PATIENCE * stored }
        } else {
            Self { focus, stored, ..self }
        })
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
                Path::Until { windows, .. } | Path::Programme { windows, .. } => {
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

/// The width of the bounds that a conclusion has, if it is about a number.
fn width(conclusion: &Conclusion) -> Option<f64> {
    let answer = if let Ok(Answer::Number(estimate)) = &conclusion.answer { Some(estimate) } else { None };
    let estimate = answer.or(conclusion.evidence.as_ref())?;
    let of_complement = estimate.complement_bounds.map_or(f64::INFINITY, |own| own.upper - own.lower);
    Some(of_complement.min(estimate.upper - estimate.lower))
}
