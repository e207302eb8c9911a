//! What the form of an expression tells about it.

use crate::ir::{Clause, Evaluator, Expr, LocalId, Op, SetOp, Type};

/// Hands out locals that are not in use.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Locals(u32);

impl Locals {
    pub fn fresh_id(&mut self) -> LocalId {
        self.0 += 1;
        LocalId(self.0 - 1)
    }

    pub fn fresh(&mut self, ty: Type) -> Expr {
        Expr::local(self.fresh_id(), ty)
    }
}

pub fn local_of(expr: &Expr) -> Option<LocalId> {
    if let Op::Local(local) = *expr.op() { Some(local) } else { None }
}

pub fn mentions(expr: &Expr, unknown: &Expr) -> bool {
    expr.has_locals() && (local_of(expr) == local_of(unknown) || expr.children().any(|part| mentions(part, unknown)))
}

pub fn set_of(op: SetOp, args: Vec<Expr>, element: &Type) -> Expr {
    Expr::new(Op::Set(op), args, Type::set(element.clone()))
}

/// Half 0 or half 1 of a pair.
pub fn pair_half(pair: &Expr, half: usize) -> Expr {
    match (pair.op(), pair.ty()) {
        (Op::Pair, _) => pair.args()[half].clone(),
        (_, Type::Pair(types)) if half == 0 => Expr::new(Op::First, vec![pair.clone()], types.0.clone()),
        (_, Type::Pair(types)) => Expr::new(Op::Second, vec![pair.clone()], types.1.clone()),
        _ => pair.clone(),
    }
}

/// Whether an expression is defined wherever its names are.
pub fn is_total(expr: &Expr) -> bool {
    match expr.op() {
        Op::Named(_) => true,
        Op::Divide | Op::Quotient | Op::NaturalModulo | Op::Power => {
            let is_positive = expr.args()[1].as_literal().and_then(|value| value.as_scalar()).is_some_and(|n| n > 0);
            is_positive && *expr.op() != Op::NaturalModulo && is_total(&expr.args()[0])
        }
        Op::Set(SetOp::Apply | SetOp::Least | SetOp::Greatest | SetOp::IntersectionOfAll) => false,
        _ => expr.children().all(is_total),
    }
}

/// Conjuncts that together say that a predicate is false.
pub fn refutation(predicate: &Expr) -> Vec<Expr> {
    let opposite = |op| vec![Expr::apply(op, predicate.args()).at(predicate.span())];
    match (predicate.op(), predicate.args()) {
        (Op::Not, [inner]) => vec![inner.clone()],
        (Op::Implies, [premise, conclusion]) => [vec![premise.clone()], refutation(conclusion)].concat(),
        (Op::Or, parts) => parts.iter().flat_map(refutation).collect(),
        (Op::Equal, _) => opposite(Op::NotEqual),
        (Op::NotEqual, _) => opposite(Op::Equal),
        (Op::Less, _) => opposite(Op::GreaterOrEqual),
        (Op::LessOrEqual, _) => opposite(Op::Greater),
        (Op::Greater, _) => opposite(Op::LessOrEqual),
        (Op::GreaterOrEqual, _) => opposite(Op::Less),
        _ => vec![predicate.clone().negation()],
    }
}

/// Whether a name ranges over so many sets that going through them takes noticeable time.
pub fn has_vast_source(clauses: &[Clause]) -> bool {
    const MAX_TRIED: f64 = 1e4;
    clauses.iter().any(|clause| matches!(clause, Clause::Each(_, family) if has_more_sets(family, MAX_TRIED)))
}

/// Whether it is a constant family of more sets than that.
pub fn has_more_sets(family: &Expr, most: f64) -> bool {
    family.is_constant()
        && matches!(family.ty().element(), Some(Type::Set(_)))
        && Evaluator::default().count_elements(family, &[]).is_ok_and(|count| count > most)
}
