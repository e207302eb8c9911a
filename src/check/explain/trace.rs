//! A most probable path to a property's target, or for `G` to its failure.

use crate::check::eval::{Certainty, Evaluation};
use crate::engine::{Lasso, Scope, Ticks, most_probable_lasso, most_probable_path, most_probable_trace, period};
use crate::logic::query::{self, children, positive};
use crate::logic::{Comparison, Formula, Ltl, Objective, Optimum, Path, Quantifier, TimeBound, split_time_bound};
use crate::markov::StateId;
use crate::source::{Result, Trace};

/// The latest tick at which a bound may begin, since the path is at least as long.
const MAX_WAIT: u64 = 100_000;

pub enum Witness {
    Found(Trace),
    /// The path of an LTL formula, with a sentence on what it shows.
    Explained(Trace, String),
    /// There is none, for this reason.
    Missing(&'static str),
}

impl From<Option<Trace>> for Witness {
    fn from(trace: Option<Trace>) -> Self {
        trace.map_or(Self::Missing("no path reaches the target, or the failure, in time"), Self::Found)
    }
}

/// Remembers the best path of the last operator without its time bound, which serves most points of a curve.
#[derive(Default)]
pub struct WitnessSearch {
    last_operator: Option<Formula>,
    best_path: Option<Vec<StateId>>,
}

impl WitnessSearch {
    pub fn find(&mut self, evaluation: &mut Evaluation, formula: &Formula) -> Result<Witness> {
        let (model, control) = (evaluation.model(), evaluation.engine.control);
        let markov = &model.space.markov;
        if let Some(operator) = outermost(formula)
            && let Some(ltl) =
                query::ltl(operator).filter(|_| split_time_bound(operator, model.network()).1 == TimeBound::NONE)
        {
            return lasso(evaluation, formula, operator, ltl);
        }
        let split = outermost(formula).map(|operator| split_time_bound(operator, model.network()));
        let Some((operator, bound)) = split.filter(|(operator, _)| has_target(operator)) else {
            return Ok(Witness::Missing(
                "only a path formula that ends in a target has one: F, G, until, weak until, release or a \
                 programme, outside filters and without a reward bound",
            ));
        };
        let Some(period) = period(&bound, markov.time()) else {
            return Ok(Witness::Missing("the time bound is empty"));
        };
        let ticks = Ticks::of(&period, markov.time());
        if ticks.first > MAX_WAIT {
            return Ok(Witness::Missing("the time bound begins too late"));
        }
        if self.last_operator.as_ref() == Some(&operator)
            && self.best_path.as_ref().is_none_or(|path| ticks.admit(path, markov))
        {
            return Ok(self.best_path.as_ref().map(|path| model.space.trace(path)).into());
        }
        let resolved = evaluation.resolve(&operator, vec![bound], Optimum::Max)?;
        let question = resolved.sure_question(Scope { optimum: Optimum::Max, states: &markov.initial });
        if let Some(monitor) = question.monitor {
            return Ok(most_probable_trace(&model.space, &question, monitor, ticks, control)?.into());
        }
        let search = |ticks| most_probable_path(markov, question.stay, question.goal, ticks, control);
        if self.last_operator.as_ref() != Some(&operator) {
            *self = Self { best_path: search(Ticks::ANY)?, last_operator: Some(operator.clone()) };
        }
        let path = match &self.best_path {
            Some(path) if !ticks.admit(path, markov) => search(ticks)?,
            best => best.clone(),
        };
        Ok(path.map(|path| model.space.trace(&path)).into())
    }
}

/// Shows a violation where the property wants all or most paths to satisfy the formula, or the formula is safe.
fn lasso(evaluation: &mut Evaluation, property: &Formula, operator: &Formula, ltl: &Ltl) -> Result<Witness> {
    let violates = match (property, operator) {
        (_, Formula::Ctl(quantifier, _)) => *quantifier == Quantifier::ForAll,
        (Formula::Threshold(_, comparison, _), Formula::Probability(..)) => {
            matches!(comparison, Comparison::Greater | Comparison::GreaterOrEqual)
        }
        _ => ltl.is_only_safe(),
    };
    let monitors = evaluation.ltl_monitors(&if violates { ltl.negation() } else { ltl.clone() })?;
    let found = most_probable_lasso(evaluation.model(), monitors.get(Certainty::Sure), evaluation.engine.control)?;
    let Some(Lasso { trace, repeats_after }) = found else {
        return Ok(Witness::Missing(if violates {
            "no path violates the formula"
        } else {
            "no path satisfies the formula"
        }));
    };
    let rest = repeats_after
        .map_or_else(|| "however it goes on".into(), |step| format!("if its steps after step {step} repeat for ever"));
    Ok(Witness::Explained(
        trace,
        format!("the trace {} the formula {rest}", if violates { "violates" } else { "satisfies" }),
    ))
}

/// The first operator that is evaluated in the initial states.
fn outermost(formula: &Formula) -> Option<&Formula> {
    match formula {
        Formula::Apply(..) | Formula::Threshold(..) => children(formula).into_iter().find_map(outermost),
        Formula::Filter(_, operand, scope) if **scope == Formula::Initial => outermost(operand),
        Formula::Probability(..) | Formula::Ctl(..) | Formula::Expectation(..) => Some(formula),
        _ => None,
    }
}

/// Whether an operator, with its time bound taken out, is about reaching a set of states.
fn has_target(operator: &Formula) -> bool {
    match operator {
        Formula::Probability(_, path) | Formula::Ctl(_, path) => {
            matches!(positive(path).0, Path::Until { windows, .. } | Path::Programme { windows, .. } if windows.is_empty())
        }
        Formula::Expectation(_, _, objective) => matches!(**objective, Objective::Reach(_)),
        _ => false,
    }
}
