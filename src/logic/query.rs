//! What can be told from a formula's syntax alone.

use super::formula::{FilterKind, Formula, Objective, Optimum, Path, Programme};
use super::ltl::Ltl;
use crate::ir::{Op, Type};

/// The formulas directly inside, those in paths and tests too.
pub fn children(formula: &Formula) -> Vec<&Formula> {
    match formula {
        Formula::Atom(_) | Formula::Initial | Formula::Deadlock => Vec::new(),
        Formula::Apply(_, operands) => operands.iter().collect(),
        Formula::Probability(_, path) | Formula::Ctl(_, path) => match positive(path).0 {
            Path::Next(goal) => vec![goal],
            Path::Until { stay, goal, .. } => vec![stay, goal],
            Path::Programme { stay, programme, goal, .. } => [vec![stay, goal], programme.tests()].concat(),
            Path::Ltl { formula, .. } => formula.atoms.iter().collect(),
            Path::Not(_) => Vec::new(),
        },
        Formula::LongRun(_, operand) | Formula::Threshold(operand, ..) | Formula::Quantile(operand) => vec![operand],
        Formula::Conditional(cases) => cases.iter().collect(),
        Formula::Expectation(_, _, objective) => match &**objective {
            Objective::Reach(goal) => vec![goal],
            Objective::CoSafe(ltl) => ltl.atoms.iter().collect(),
            _ => Vec::new(),
        },
        Formula::Filter(_, operand, scope) => vec![operand, scope],
    }
}

/// The formula and all inside it.
pub fn subformulas(formula: &Formula) -> impl Iterator<Item = &Formula> {
    let mut pending = vec![formula];
    std::iter::from_fn(move || pending.pop().inspect(|next| pending.extend(children(next))))
}

/// The path without its outer negations, and whether their number is odd.
pub fn positive(mut path: &Path) -> (&Path, bool) {
    let mut negated = false;
    while let Path::Not(inner) = path {
        (path, negated) = (inner, !negated);
    }
    (path, negated)
}

/// The LTL formula that stands directly inside an operator.
pub fn ltl(formula: &Formula) -> Option<&Ltl> {
    match formula {
        Formula::Probability(_, path) | Formula::Ctl(_, path) => match positive(path).0 {
            Path::Ltl { formula, .. } => Some(formula),
            _ => None,
        },
        Formula::Expectation(_, _, objective) => match &**objective {
            Objective::CoSafe(ltl) => Some(ltl),
            _ => None,
        },
        _ => None,
    }
}

/// Whether it is a `P`, `S` or `R`.
pub fn is_operator(formula: &Formula) -> bool {
    matches!(formula, Formula::Probability(..) | Formula::LongRun(..) | Formula::Expectation(..))
}

/// The `min` or `max` of a `P`, `S` or `R` that has one.
pub fn optimum(formula: &Formula) -> Option<Optimum> {
    match *formula {
        Formula::Probability(optimum, _) | Formula::LongRun(optimum, _) | Formula::Expectation(optimum, ..) => optimum,
        _ => None,
    }
}

/// Whether it is a `P`, `S` or `R` with neither `min` nor `max`.
pub fn lacks_optimum(formula: &Formula) -> bool {
    is_operator(formula) && optimum(formula).is_none()
}

pub fn is_boolean(formula: &Formula) -> bool {
    use FilterKind::{ArgMax, ArgMin, Exists, First, ForAll, Print, PrintAll, State};
    match formula {
        Formula::Atom(expr) => *expr.ty() == Type::Bool,
        Formula::Initial | Formula::Deadlock | Formula::Threshold(..) | Formula::Ctl(..) => true,
        Formula::Apply(Op::If | Op::Named(_), operands) => operands.last().is_some_and(is_boolean),
        Formula::Apply(op, _) => is_relation(op) || matches!(op, Op::Not | Op::And | Op::Or | Op::Implies),
        Formula::Filter(First | State | Print | PrintAll, operand, _) => is_boolean(operand),
        Formula::Filter(kind, ..) => matches!(kind, ArgMin | ArgMax | ForAll | Exists),
        Formula::Probability(..) | Formula::LongRun(..) | Formula::Expectation(..) => false,
        Formula::Conditional(_) | Formula::Quantile(_) => false,
    }
}

pub fn is_relation(op: &Op) -> bool {
    matches!(op, Op::Equal | Op::NotEqual | Op::Less | Op::LessOrEqual | Op::Greater | Op::GreaterOrEqual)
}

pub fn is_probability(formula: &Formula) -> bool {
    match formula {
        Formula::Probability(..) | Formula::LongRun(..) | Formula::Conditional(_) => true,
        Formula::Apply(Op::Min | Op::Max, operands) => operands.iter().all(is_probability),
        Formula::Filter(kind, operand, _) => {
            *kind != FilterKind::Sum && !is_boolean(formula) && is_probability(operand)
        }
        _ => false,
    }
}

/// Whether it has the same value in every state.
pub fn is_uniform(formula: &Formula) -> bool {
    use FilterKind::{ArgMax, ArgMin, Print, PrintAll};
    match formula {
        Formula::Atom(expr) => !expr.reads_state(),
        Formula::Apply(_, operands) => operands.iter().all(is_uniform),
        Formula::Filter(kind, ..) => !matches!(kind, ArgMin | ArgMax | Print | PrintAll),
        _ => false,
    }
}

/// Whether it has a value in a hidden state too, which is then the expectation over what follows.
pub fn looks_only_ahead(formula: &Formula) -> bool {
    match formula {
        Formula::Apply(..) | Formula::Threshold(..) => children(formula).into_iter().all(looks_only_ahead),
        Formula::Conditional(_) | Formula::Quantile(_) => true,
        _ => is_operator(formula) || is_uniform(formula),
    }
}

/// The formula with this optimum wherever it lacks one.
pub fn resolved(formula: &Formula, optimum: Optimum) -> Formula {
    let mut formula = formula.clone();
    resolve(&mut formula, optimum);
    formula
}

fn resolve(formula: &mut Formula, optimum: Optimum) {
    if let Formula::Probability(own, _) | Formula::LongRun(own, _) | Formula::Expectation(own, ..) = formula {
        own.get_or_insert(optimum);
    }
    match formula {
        Formula::Atom(_) | Formula::Initial | Formula::Deadlock => {}
        Formula::Apply(_, operands) => operands.iter_mut().for_each(|operand| resolve(operand, optimum)),
        Formula::Probability(_, path) | Formula::Ctl(_, path) => resolve_path(path, optimum),
        Formula::LongRun(_, operand) | Formula::Threshold(operand, ..) | Formula::Quantile(operand) => {
            resolve(operand, optimum)
        }
        Formula::Conditional(cases) => cases.iter_mut().for_each(|case| resolve(case, optimum)),
        Formula::Expectation(_, _, objective) => match &mut **objective {
            Objective::Reach(goal) => resolve(goal, optimum),
            Objective::CoSafe(ltl) => ltl.atoms.iter_mut().for_each(|atom| resolve(atom, optimum)),
            _ => {}
        },
        Formula::Filter(_, operand, scope) => [operand, scope].into_iter().for_each(|part| resolve(part, optimum)),
    }
}

fn resolve_path(path: &mut Path, optimum: Optimum) {
    match path {
        Path::Next(goal) => resolve(goal, optimum),
        Path::Until { stay, goal, .. } => [stay, goal].into_iter().for_each(|part| resolve(part, optimum)),
        Path::Programme { stay, programme, goal, .. } => {
            [stay, goal].into_iter().for_each(|part| resolve(part, optimum));
            resolve_tests(programme, optimum);
        }
        Path::Ltl { formula, .. } => formula.atoms.iter_mut().for_each(|atom| resolve(atom, optimum)),
        Path::Not(inner) => resolve_path(inner, optimum),
    }
}

fn resolve_tests(programme: &mut Programme, optimum: Optimum) {
    match programme {
        Programme::Step(_) => {}
        Programme::Test(test) => resolve(test, optimum),
        Programme::Sequence(parts) | Programme::Choice(parts) => {
            parts.iter_mut().for_each(|part| resolve_tests(part, optimum))
        }
        Programme::Repeat(body) => resolve_tests(body, optimum),
    }
}
