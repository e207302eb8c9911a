//! Flat conditions and checks that need no context to be built.

use crate::ir::{Expr, Op, Type, Value};

/// An expression that always fails, and that needs no more than the scalar operators.
pub fn undefined(ty: &Type) -> Expr {
    let never_taken = if *ty == Type::Bool { Value::Bool(false) } else { Value::Int(0) };
    Expr::new(Op::Select, vec![Expr::int(-1), Expr::literal(never_taken, ty.clone())], ty.clone())
}

/// The value, or a failure unless the condition holds.
pub fn only_if(condition: Expr, value: Expr) -> Expr {
    let ty = value.ty().clone();
    Expr::new(Op::If, vec![condition, value, undefined(&ty)], ty)
}

/// The check that an expression has a value.
pub fn evaluates(expr: &Expr) -> Expr {
    Expr::apply(Op::Equal, [expr.clone(), expr.clone()])
}

pub fn truth(expr: &Expr) -> Option<bool> {
    if let Some(&Value::Bool(truth)) = expr.as_literal() { Some(truth) } else { None }
}

/// The negation, pushed inwards so that a condition has one spelling.
pub fn negated(condition: &Expr) -> Expr {
    let opposite = match condition.op() {
        Op::Literal(value) => return Expr::bool(*value == Value::Bool(false)),
        Op::Not => return condition.args()[0].clone(),
        _ if condition.size() > MAX_NODES => return condition.clone().negation(),
        Op::And => return Expr::any(condition.args().iter().map(negated)),
        Op::Or => return Expr::all(condition.args().iter().map(negated)),
        Op::Equal => Op::NotEqual,
        Op::NotEqual => Op::Equal,
        Op::Less => Op::GreaterOrEqual,
        Op::LessOrEqual => Op::Greater,
        Op::Greater => Op::LessOrEqual,
        Op::GreaterOrEqual => Op::Less,
        _ => return condition.clone().negation(),
    };
    Expr::apply(opposite, condition.args())
}

/// The most nodes in an unrolled expression.
pub const MAX_NODES: usize = 50_000;
