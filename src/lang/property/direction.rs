//! Whether a greater value of a property is the better one, where its form makes that certain.

use super::syntax::{
    Accumulated, Construct, Goal, Infix, Prefix, Queried, Query, Term, children, construct, is_ltl, quoted,
};
use crate::lang::shared::expression::{Operator, TermKind};
use crate::logic::Comparison;

/// What a formula does as `OP` becomes true in more states.
#[derive(Clone, Copy, PartialEq)]
enum Trend {
    Unmoved,
    /// It only rises if this is true, and only falls if it is false.
    Monotone(bool),
    Mixed,
}

impl Trend {
    fn reversed(self) -> Self {
        if let Self::Monotone(rises) = self { Self::Monotone(!rises) } else { self }
    }

    fn joined(self, other: Self) -> Self {
        match (self, other) {
            (Self::Unmoved, only) | (only, Self::Unmoved) => only,
            _ if self == other => self,
            _ => Self::Mixed,
        }
    }

    fn rises(self) -> Option<bool> {
        if let Self::Monotone(rises) = self { Some(rises) } else { None }
    }
}

pub fn higher_is_better(property: &Term) -> Option<bool> {
    let Query { threshold, subject, .. } = match construct(property)? {
        Construct::Query(query) => query,
        Construct::Quantile(_, verdict) => return longer_is_better(verdict),
        _ => return None,
    };
    match (threshold, subject) {
        (Some((comparison, _)), _) => Some(matches!(comparison, Comparison::Greater | Comparison::GreaterOrEqual)),
        (None, Queried::Probability(path)) if is_ltl(path) => None,
        (None, Queried::Probability(path)) => match (construct(path), trend(path)) {
            (Some(Construct::Prefix(Prefix::Always, ..)), Trend::Unmoved) => Some(true),
            (_, trend) => trend.rises(),
        },
        (None, Queried::LongRun(states)) => trend(states).rises(),
        (None, Queried::Expectation(Accumulated::Time, Goal::Path(path))) => trend(path).reversed().rises(),
        (None, Queried::Expectation(..) | Queried::Conditional(..)) => None,
    }
}

/// Whatever the threshold, the time is better long if its path is about staying in `OP`, or about leaving it.
fn longer_is_better(verdict: &Term) -> Option<bool> {
    let Construct::Query(Query { subject: Queried::Probability(path), .. }) = construct(verdict)? else { return None };
    match construct(path)? {
        Construct::Prefix(Prefix::Always, ..) => trend(path).rises(),
        Construct::Prefix(Prefix::Eventually, ..) | Construct::Infix(_, Infix::Until, ..) => {
            trend(path).reversed().rises()
        }
        _ => None,
    }
}

/// Of a path, only the goal counts, since `OP U !OP` is a failure like any other.
fn trend(term: &Term) -> Trend {
    if term.as_name().or(quoted(term)).is_some_and(|name| &**name == "OP") {
        return Trend::Monotone(true);
    }
    let of_children = || children(term).into_iter().map(trend).fold(Trend::Unmoved, Trend::joined);
    match (&term.kind, construct(term)) {
        (TermKind::Apply(Operator::Not, _), _) => of_children().reversed(),
        (TermKind::Apply(Operator::And | Operator::Or, _), _) => of_children(),
        (TermKind::Apply(Operator::Implies, sides), _) => trend(&sides[0]).reversed().joined(trend(&sides[1])),
        (_, Some(Construct::Prefix(.., goal) | Construct::Infix(.., goal))) => trend(goal),
        _ if of_children() == Trend::Unmoved => Trend::Unmoved,
        _ => Trend::Mixed,
    }
}
