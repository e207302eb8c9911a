//! Rewrites expressions with the few operators on which PRISM, Storm and JANI agree.

use hashbrown::HashMap;

use crate::ir::{Evaluator, Expr, Facts, Op, Reward, Type, Value, Variable};
use crate::number::{Rational, rational};
use crate::source::{Error, Result};

/// A longer literal is written as the nearest double, which is all that other tools keep.
const MAX_LITERAL_LENGTH: usize = 40;
/// The most nodes in one expression once its formulas are written out.
const MAX_NODES: usize = 5_000_000;
const EULER: &str = "2.718281828459045";

pub struct Basic<'a> {
    variables: &'a [Variable],
    /// Constants and formulas by their addresses, which the originals keep from being used again.
    named: HashMap<usize, (Expr, Expr)>,
}

/// A number that [`Basic`] has left, in a form that keeps its type.
pub fn literal_text(value: &Value, ty: &Type) -> String {
    match (value, value.show(ty)) {
        (Value::Real(number), text) if text.len() > MAX_LITERAL_LENGTH || text.contains('/') => {
            format!("{:e}", rational::to_f64(number))
        }
        (_, text) if *ty == Type::Real && !text.contains('.') => text + ".0",
        (_, text) => text,
    }
}

pub(super) fn conditional(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
    match condition.as_literal() {
        Some(&Value::Bool(truth)) => [otherwise, then][usize::from(truth)].clone(),
        _ => Expr::apply(Op::If, [condition, then, otherwise]),
    }
}

pub(super) fn is_number(expr: &Expr, number: i64) -> bool {
    expr.as_literal() == Some(&Value::Int(number))
}

/// A sum or a product without its neutral operands.
pub(super) fn folded(op: Op, operands: impl IntoIterator<Item = Expr>) -> Expr {
    let neutral = i64::from(op == Op::Multiply);
    let mut kept: Vec<Expr> = operands.into_iter().filter(|operand| !is_number(operand, neutral)).collect();
    match kept.len() {
        0 => Expr::int(neutral),
        1 => kept.remove(0),
        _ => Expr::apply(op, kept),
    }
}

/// Flattening marks ill-defined cases with a selection that fails. No target has such a thing.
fn is_undefined(expr: &Expr) -> bool {
    *expr.op() == Op::Select && is_number(&expr.args()[0], -1)
}

fn literal(value: &Value, ty: &Type) -> Result<Expr> {
    let small = |part: Rational| rational::to_i64(&part).filter(|&part| i32::try_from(part).is_ok()).map(Expr::int);
    Ok(match (value, ty) {
        (&Value::Int(at), Type::Enum(enumeration)) => match enumeration.elements.get(at as usize) {
            Some(name) => Expr::int(at).named(name.clone()),
            None => Expr::int(at),
        },
        (Value::Real(number), _) if value.show(ty).contains('/') => {
            let parts = small(number.numerator().clone().into()).zip(small(number.denominator().clone().into()));
            parts.map_or_else(
                || Expr::real(Rational::clone(number)),
                |parts| Expr::apply(Op::Divide, <[_; 2]>::from(parts)),
            )
        }
        (Value::Bool(_) | Value::Int(_) | Value::Real(_), _) => Expr::literal(value.clone(), ty.clone()),
        _ => return Err(inexpressible("an expression works on sets, pairs or lists")),
    })
}

impl<'a> Basic<'a> {
    pub fn new(variables: &'a [Variable]) -> Self {
        Self { variables, named: HashMap::new() }
    }

    pub fn reward(&mut self, reward: &Reward) -> Result<Reward> {
        let per_move = reward.per_move.iter().map(|(action, amount)| Ok((*action, self.expr(amount)?)));
        Ok(Reward {
            name: reward.name.clone(),
            per_move: per_move.collect::<Result<_>>()?,
            per_time: self.expr(&reward.per_time)?,
        })
    }

    pub fn expr(&mut self, expr: &Expr) -> Result<Expr> {
        let args = expr.args();
        let rewritten = match expr.op() {
            Op::Literal(value) => literal(value, expr.ty()),
            Op::Variable(_) | Op::Open(_) => Ok(expr.clone()),
            Op::Named(_) if matches!(args[0].ty(), Type::Enum(_)) && !expr.reads_state() => self.expr(&args[0]),
            Op::Named(_) => self.definition(expr),
            // A branch that can only fail gets the weight 0, and goes.
            Op::If if is_undefined(&args[2]) && args[0].as_literal() == Some(&Value::Bool(false)) => {
                self.expr(&args[2])
            }
            Op::If if is_undefined(&args[2]) => self.expr(&args[1]),
            Op::If if is_undefined(&args[1]) => self.expr(&args[2]),
            Op::Exp | Op::Log if !expr.reads_state() && !expr.is_open() => {
                literal(&Evaluator::constant(expr)?, expr.ty())
            }
            _ => {
                args.iter().map(|arg| self.expr(arg)).collect::<Result<_>>().and_then(|args| self.operation(expr, args))
            }
        };
        match rewritten.or_else(|error| {
            Evaluator::constant(expr).map_err(|_| error).and_then(|value| literal(&value, expr.ty()))
        })? {
            large if large.size() > MAX_NODES => Err(inexpressible("an expression grows too large")),
            basic => Ok(basic),
        }
    }

    fn definition(&mut self, expr: &Expr) -> Result<Expr> {
        if let Some((_, known)) = self.named.get(&expr.address()) {
            return Ok(known.clone());
        }
        let basic = Expr::new(expr.op().clone(), vec![self.expr(&expr.args()[0])?], expr.ty().clone());
        self.named.insert(expr.address(), (expr.clone(), basic.clone()));
        Ok(basic)
    }

    fn operation(&self, original: &Expr, mut args: Vec<Expr>) -> Result<Expr> {
        let is_natural = || original.args().iter().all(|arg| Facts::of(arg, self.variables).low >= 0);
        let ratio = |args: &[Expr]| Expr::apply(Op::Divide, args);
        let euler = || Expr::real(rational::parse_decimal(EULER).expect("it is a decimal"));
        Ok(match (original.op(), args.len()) {
            (Op::And, _) => Expr::all(args),
            (Op::Or, _) => Expr::any(args),
            (op @ (Op::Add | Op::Multiply), 0) => folded(op.clone(), []),
            (Op::Add | Op::Multiply | Op::Min | Op::Max, 1) => args.remove(0),
            (Op::Select, _) => selection(&args[0], &args[1..]),
            (Op::Abs, _) => Expr::apply(Op::Max, [args[0].clone(), Expr::apply(Op::Negate, args)]),
            (Op::Exp, _) => Expr::apply(Op::Power, [euler(), args.remove(0)]),
            (Op::Log, 1) => Expr::apply(Op::Log, [args.remove(0), euler()]),
            (Op::Power, _) if *original.ty() == Type::Real && args.iter().all(|arg| *arg.ty() != Type::Real) => {
                Expr::apply(Op::Power, [ratio(&[args.remove(0), Expr::int(1)]), args.remove(0)])
            }
            (Op::NaturalModulo, _) => Expr::apply(Op::Modulo, args),
            (Op::Modulo, _) if !is_natural() => {
                let multiple = Expr::apply(Op::Multiply, [args[1].clone(), Expr::apply(Op::Floor, [ratio(&args)])]);
                Expr::apply(Op::Subtract, [args.remove(0), multiple])
            }
            (Op::Quotient, _) if is_natural() => Expr::apply(Op::Floor, [ratio(&args)]),
            (Op::Quotient, _) => {
                let is_negative = Expr::apply(Op::Less, [ratio(&args), Expr::int(0)]);
                conditional(is_negative, Expr::apply(Op::Ceil, [ratio(&args)]), Expr::apply(Op::Floor, [ratio(&args)]))
            }
            (Op::Local(_) | Op::Pair | Op::First | Op::Second | Op::Set(_) | Op::List(_) | Op::Native(_), _)
            | (Op::ForAll(_) | Op::Exists(_) | Op::Collect(_), _) => {
                return Err(inexpressible("an expression works on sets, lists or a datatype"));
            }
            (op, _) => Expr::apply(op.clone(), args),
        })
    }
}

/// A table as ranges of its index, or as a balanced tree of conditions.
fn selection(index: &Expr, values: &[Expr]) -> Expr {
    let (index, offset) = match (index.op(), index.args().get(1).and_then(Expr::as_literal)) {
        (Op::Subtract, Some(&Value::Int(shift))) if i32::try_from(shift).is_ok() => (&index.args()[0], shift),
        _ => (index, 0),
    };
    let mut runs: Vec<(i64, i64, &Expr)> = Vec::new();
    for run in values.chunk_by(|one, next| one == next) {
        let first = runs.last().map_or(offset, |&(_, last, _)| last + 1);
        runs.push((first, first + run.len() as i64 - 1, &run[0]));
    }
    let compared = |op, position| Expr::apply(op, [index.clone(), Expr::int(position)]);
    if !values.iter().all(|value| matches!(value.as_literal(), Some(Value::Bool(_)))) {
        return tree(&runs, &compared);
    }
    let inside = |&(first, last, _): &(i64, i64, &Expr)| match first == last {
        true => compared(Op::Equal, first),
        false => Expr::all([compared(Op::GreaterOrEqual, first), compared(Op::LessOrEqual, last)]),
    };
    Expr::any(runs.iter().filter(|(.., value)| **value == Expr::bool(true)).map(inside))
}

fn tree(runs: &[(i64, i64, &Expr)], compared: &impl Fn(Op, i64) -> Expr) -> Expr {
    match runs.split_at(runs.len() / 2) {
        ([], only) => only.first().map_or(Expr::int(0), |&(.., value)| value.clone()),
        (lower, upper) => conditional(compared(Op::Less, upper[0].0), tree(lower, compared), tree(upper, compared)),
    }
}

pub fn inexpressible(reason: impl Into<String>) -> Error {
    Error::unsupported(reason)
}
