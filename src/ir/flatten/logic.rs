//! Builds flat expressions, folding what the assumptions decide and keeping every failure.

use super::conditions::MAX_NODES;
use super::conditions::{evaluates, negated, only_if, truth};
use super::context::Unroller;
use crate::ir::{Evaluator, Expr, Facts, Op, Type, Value};

impl Unroller<'_> {
    /// Applies an operator that evaluates all its arguments.
    pub fn node(&mut self, op: Op, args: Vec<Expr>, ty: Type) -> Expr {
        let expr = Expr::new(op, args, ty);
        if let (Op::Equal | Op::NotEqual, [left, right]) = (expr.op(), expr.args()) {
            let same = *expr.op() == Op::Equal;
            match (truth(left).map(|fixed| (fixed, right))).or(truth(right).map(|fixed| (fixed, left))) {
                Some((fixed, other)) => return if fixed == same { other.clone() } else { negated(other) },
                None if left.size() == 1 && left == right && !left.is_open() => return Expr::bool(same),
                None => {}
            }
        }
        if expr.size() > 1 && expr.args().iter().all(|arg| arg.as_literal().is_some()) {
            let mut evaluator = Evaluator::default();
            match evaluator.value(&expr, &[]) {
                Ok(_) if evaluator.has_approximated() => return expr,
                Ok(value) => return Expr::literal(value, expr.ty().clone()),
                Err(_) => {}
            }
        }
        let args: Vec<Facts> = expr.args().iter().map(|arg| self.facts(arg)).collect();
        if let Some(value) = self.facts_from(&expr, &args).constant().filter(|_| expr.ty().is_scalar()) {
            return Expr::literal(Value::from_scalar(value, expr.ty()), expr.ty().clone());
        }
        let defined: Vec<Facts> = args.iter().map(|arg| Facts { total: true, ..*arg }).collect();
        self.risks += usize::from(!self.facts_from(&expr, &defined).total);
        expr
    }

    pub fn compare(&mut self, op: Op, left: Expr, right: Expr) -> Expr {
        self.node(op, vec![left, right], Type::Bool)
    }

    pub fn all(&mut self, parts: impl IntoIterator<Item = Expr>) -> Expr {
        Expr::all(self.operands(Op::And, parts))
    }

    pub fn any(&mut self, parts: impl IntoIterator<Item = Expr>) -> Expr {
        Expr::any(self.operands(Op::Or, parts))
    }

    pub fn implies(&mut self, condition: Expr, consequence: Expr) -> Expr {
        self.any([negated(&condition), consequence])
    }

    /// The operands of `And` or `Or` that matter.
    fn operands(&mut self, op: Op, parts: impl IntoIterator<Item = Expr>) -> Vec<Expr> {
        let neutral = i64::from(op == Op::And);
        let (mut kept, mut total) = (Vec::new(), true);
        for part in parts {
            let facts = self.facts(&part);
            match facts.constant() {
                Some(value) if value == neutral => {}
                Some(value) => {
                    kept.retain(|_| !total);
                    kept.push(Expr::bool(value == 1));
                    break;
                }
                None if *part.op() == op && part.size() <= MAX_NODES => kept.extend_from_slice(part.args()),
                None => kept.push(part),
            }
            total &= facts.total;
        }
        kept.dedup_by(|next, previous| next.size() <= MAX_NODES && next == previous);
        kept
    }

    pub fn branch(&mut self, condition: Expr, then: Expr, otherwise: Expr) -> Expr {
        match (self.facts(&condition).constant(), truth(&then), truth(&otherwise)) {
            (Some(1), ..) => then,
            (Some(_), ..) => otherwise,
            (_, Some(true), _) => self.any([condition, otherwise]),
            (_, Some(false), _) => self.all([negated(&condition), otherwise]),
            (_, _, Some(true)) => self.implies(condition, then),
            (_, _, Some(false)) => self.all([condition, then]),
            _ => Expr::apply(Op::If, [condition, then, otherwise]),
        }
    }

    /// How many of the conditions hold.
    pub fn count(&mut self, conditions: impl IntoIterator<Item = Expr>) -> Expr {
        let (certain, open): (Vec<Expr>, Vec<Expr>) = (conditions.into_iter())
            .map(|condition| self.branch(condition, Expr::int(1), Expr::int(0)))
            .filter(|term| *term != Expr::int(0))
            .partition(|term| term.as_literal().is_some());
        let mut terms = open;
        if !certain.is_empty() || terms.is_empty() {
            terms.push(Expr::int(certain.len() as i64));
        }
        if terms.len() == 1 { terms.remove(0) } else { Expr::apply(Op::Add, terms) }
    }

    /// The value, or a failure unless the checks pass.
    pub fn checked(&mut self, mut checks: Vec<Expr>, value: Expr) -> Expr {
        self.risks += checks.len();
        checks.retain(|check| *check != evaluates(&value));
        if checks.is_empty() { value } else { only_if(Expr::all(checks), value) }
    }
}
