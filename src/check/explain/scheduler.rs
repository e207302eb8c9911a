//! Finds the operator of a property whose scheduler is wanted.

use crate::check::eval::Evaluation;
use crate::engine::{Scheduler, Scope};
use crate::ir::{Expr, Time};
use crate::logic::query::{self, children};
use crate::logic::{Formula, Ltl, LtlNode, Optimum, Path, TimeBound, split_time_bound};
use crate::markov::StateId;
use crate::source::{Error, Result};

/// An optimal scheduler from these states, or why there is none.
pub fn scheduler(evaluation: &mut Evaluation, formula: &Formula, starts: &[StateId]) -> Result<Scheduler> {
    let has_operator = |part: &&Formula| query::subformulas(part).any(query::is_operator);
    match (formula, &children(formula).into_iter().filter(has_operator).collect::<Vec<_>>()[..]) {
        _ if query::is_operator(formula) => of_operator(evaluation, formula, starts),
        (Formula::Filter(_, operand, range), _) => {
            let starts = evaluation.filter_range(range)?.states;
            scheduler(evaluation, operand, &starts)
        }
        (Formula::Apply(..) | Formula::Threshold(..), [only]) => scheduler(evaluation, only, starts),
        _ => Err(Error::unsupported("the property is not about one `P`, `S`, `R` or `T`")),
    }
}

/// A step-bounded until as an LTL formula, whose automaton counts the steps.
fn counting_steps(path: &Path, bound: &TimeBound) -> Option<Path> {
    match path {
        Path::Not(inner) => Some(Path::Not(Box::new(counting_steps(inner, bound)?))),
        Path::Until { stay, goal, windows } if windows.is_empty() && *bound != TimeBound::NONE => {
            let (mut formula, (from, to)) = (Ltl::default(), bound.ticks());
            let stay = match *stay == Formula::Atom(Expr::bool(true)) {
                true => formula.add(LtlNode::Constant(true)),
                false => formula.add_atom(stay.clone(), "stay"),
            };
            let goal = formula.add_atom(goal.clone(), "goal");
            formula.add(LtlNode::Until { stay, goal, from, to });
            Some(Path::Ltl { formula, windows: Vec::new() })
        }
        _ => None,
    }
}

fn of_operator(evaluation: &mut Evaluation, operator: &Formula, states: &[StateId]) -> Result<Scheduler> {
    let optimum = query::optimum(operator).unwrap_or(Optimum::Min);
    let (operator, bound) = split_time_bound(operator, evaluation.model().network());
    let counting = match (&operator, evaluation.model().network().time) {
        (Formula::Probability(own, path), Time::Discrete) => {
            counting_steps(path, &bound).map(|path| Formula::Probability(*own, Box::new(path)))
        }
        _ => None,
    };
    let (operator, bound) = counting.map_or((operator, bound), |counting| (counting, TimeBound::NONE));
    let resolved = evaluation.resolve(&operator, vec![bound], optimum)?;
    if !resolved.is_decided() {
        return Err(Error::limit("an operand is undecided in some state"));
    }
    let decisions = evaluation.engine.optimal_decisions(&resolved.sure_question(Scope { optimum, states }))?;
    Ok(Scheduler { optimum, decisions })
}
