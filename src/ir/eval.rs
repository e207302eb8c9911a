//! The tree-walking evaluator, which defines what an expression means.

use std::ops::ControlFlow;

pub(super) use super::arithmetic::mistyped;
use super::{Clause, Expr, ListOp, LocalId, Op, Type, Value, arithmetic};
use crate::number::{Rational, Scalar};
use crate::source::{Error, Result};

/// The most candidate values that one constraint may try.
const MAX_CANDIDATES: u64 = 50_000_000;
/// The same where an answer is not worth more than a second.
const MAX_CANDIDATES_IN_HASTE: u64 = 300_000;

/// Evaluates expressions exactly, in a state that has one value for each variable.
#[derive(Debug, Default)]
pub struct Evaluator {
    pub(super) locals: Vec<Option<Value>>,
    candidates: u64,
    is_impatient: bool,
    depth: u32,
    approximated: bool,
}

/// Called for each solution of a constraint, with the locals bound.
pub type Visit<'a> = dyn FnMut(&mut Evaluator) -> Result<ControlFlow<()>> + 'a;

impl Evaluator {
    /// The value of an expression that must not depend on the state.
    pub fn constant(expr: &Expr) -> Result<Value> {
        Self::default().value(expr, &[])
    }

    /// One that soon gives up on a constraint with many candidates.
    pub fn impatient() -> Self {
        Self { is_impatient: true, ..Self::default() }
    }

    /// Whether it has met an irrational number, for which a very close fraction stands.
    pub fn has_approximated(&self) -> bool {
        self.approximated
    }

    pub fn bind(&mut self, local: LocalId, value: Value) {
        let at = local.0 as usize;
        if self.locals.len() <= at {
            self.locals.resize(at + 1, None);
        }
        self.locals[at] = Some(value);
    }

    pub fn local(&self, local: LocalId) -> Option<&Value> {
        self.locals.get(local.0 as usize)?.as_ref()
    }

    pub fn value(&mut self, expr: &Expr, state: &[Value]) -> Result<Value> {
        let value = self.evaluate(expr, state).map_err(|error| error.at(expr.span()))?;
        self.approximated |= value.is_irrational();
        Ok(value)
    }

    pub fn truth(&mut self, expr: &Expr, state: &[Value]) -> Result<bool> {
        match self.value(expr, state)? {
            Value::Bool(truth) => Ok(truth),
            other => Err(mistyped("true or false", &other).at(expr.span())),
        }
    }

    pub fn integer(&mut self, expr: &Expr, state: &[Value]) -> Result<i64> {
        match self.value(expr, state)? {
            Value::Int(integer) => Ok(integer),
            other => Err(mistyped("an integer", &other).at(expr.span())),
        }
    }

    pub fn rational(&mut self, expr: &Expr, state: &[Value]) -> Result<Rational> {
        let value = self.value(expr, state)?;
        value.as_rational().ok_or_else(|| mistyped("a number", &value).at(expr.span()))
    }

    /// A weight or reward, in which open constants may stand as parameters if `N` has such.
    pub fn number<N: Scalar>(&mut self, expr: &Expr, state: &[Value]) -> Result<N> {
        const MAX_SYMBOLIC_POWER: u64 = 10_000;
        let args = expr.args();
        let by_zero = || Error::ill_defined("division by zero").at(expr.span());
        let parameter = if let Op::Open(name) = expr.op() { N::parameter(name) } else { None };
        Ok(match (expr.op(), parameter) {
            (_, Some(parameter)) => parameter,
            _ if !expr.is_open() => N::from_rational(&self.rational(expr, state)?),
            (Op::Named(_), _) => self.number(&args[0], state)?,
            (Op::If, _) => {
                let taken = if self.truth(&args[0], state)? { 1 } else { 2 };
                self.number(&args[taken], state)?
            }
            (Op::Negate, _) => N::zero().minus(&self.number(&args[0], state)?),
            (Op::Subtract, _) => self.number::<N>(&args[0], state)?.minus(&self.number(&args[1], state)?),
            (Op::Add, _) => {
                args.iter().try_fold(N::zero(), |sum, arg| Ok::<_, Error>(sum.plus(&self.number(arg, state)?)))?
            }
            (Op::Multiply, _) => {
                args.iter().try_fold(N::one(), |all, arg| Ok::<_, Error>(all.times(&self.number(arg, state)?)))?
            }
            (Op::Divide, _) => {
                let (dividend, divisor) = (self.number::<N>(&args[0], state)?, self.number::<N>(&args[1], state)?);
                if divisor.is_zero() {
                    return Err(by_zero());
                }
                dividend.over(&divisor)
            }
            (Op::Power, _) => {
                let (base, exponent) = (self.number::<N>(&args[0], state)?, self.integer(&args[1], state)?);
                if exponent.unsigned_abs() > MAX_SYMBOLIC_POWER {
                    let message = format!("a symbolic power may be at most {MAX_SYMBOLIC_POWER}");
                    return Err(Error::limit(message).at(expr.span()));
                }
                let power = (0..exponent.unsigned_abs()).fold(N::one(), |power, _| power.times(&base));
                match exponent {
                    0.. => power,
                    _ if power.is_zero() => return Err(by_zero()),
                    _ => N::one().over(&power),
                }
            }
            _ => N::from_rational(&self.rational(expr, state)?),
        })
    }

    /// Visits the solutions in order, until `visit` breaks.
    pub fn solutions(&mut self, clauses: &[Clause], state: &[Value], visit: &mut Visit) -> Result<ControlFlow<()>> {
        if self.depth == 0 {
            self.candidates = 0;
        }
        self.depth += 1;
        let flow = self.search(clauses, state, visit);
        self.depth -= 1;
        flow
    }

    fn search(&mut self, clauses: &[Clause], state: &[Value], visit: &mut Visit) -> Result<ControlFlow<()>> {
        for (at, clause) in clauses.iter().enumerate() {
            match clause {
                Clause::Filter(test) if self.truth(test, state)? => {}
                Clause::Filter(_) => return Ok(ControlFlow::Continue(())),
                Clause::Let(local, expr) => {
                    let value = self.value(expr, state)?;
                    self.bind(*local, value);
                }
                Clause::Each(local, set) => {
                    return self.for_each_element(set, state, &mut |this, element| {
                        this.candidates += 1;
                        let most = if this.is_impatient { MAX_CANDIDATES_IN_HASTE } else { MAX_CANDIDATES };
                        if this.candidates > most {
                            let message = format!("more than {most} values must be tried in one state");
                            return Err(Error::limit(message).at(set.span()).with_hint("give it a smaller range"));
                        }
                        this.bind(*local, element);
                        this.search(&clauses[at + 1..], state, visit)
                    });
                }
            }
        }
        visit(self)
    }

    fn values(&mut self, exprs: &[Expr], state: &[Value]) -> Result<Vec<Value>> {
        exprs.iter().map(|expr| self.value(expr, state)).collect()
    }

    /// Whether some operand has the wanted truth value, looking no further than the first.
    fn some_is(&mut self, wanted: bool, operands: &[Expr], state: &[Value]) -> Result<bool> {
        for operand in operands {
            if self.truth(operand, state)? == wanted {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn evaluate(&mut self, expr: &Expr, state: &[Value]) -> Result<Value> {
        let args = expr.args();
        Ok(match expr.op() {
            Op::Literal(value) => value.clone(),
            Op::Variable(id) => (state.get(id.0).cloned())
                .ok_or_else(|| Error::input("a constant is needed here, but this depends on the state"))?,
            Op::Local(id) => (self.local(*id).cloned())
                .ok_or_else(|| Error::input("a constant is needed here, but this depends on a bound name"))?,
            Op::Open(name) => {
                let hint = format!("set it with --const {name}=VALUE");
                return Err(Error::input(format!("constant `{name}` needs a value here")).with_hint(hint));
            }
            Op::Named(_) => self.value(&args[0], state)?,
            Op::Not => Value::Bool(!self.truth(&args[0], state)?),
            Op::And => Value::Bool(!self.some_is(false, args, state)?),
            Op::Or => Value::Bool(self.some_is(true, args, state)?),
            Op::Implies => Value::Bool(!self.truth(&args[0], state)? || self.truth(&args[1], state)?),
            Op::If => {
                let taken = if self.truth(&args[0], state)? { 1 } else { 2 };
                self.value(&args[taken], state)?
            }
            Op::Select => {
                let at = position(self.integer(&args[0], state)?, args.len() - 1)?;
                self.value(&args[1 + at], state)?
            }
            op @ (Op::Equal | Op::NotEqual) if args.iter().all(|arg| *arg.ty() != Type::Real) => {
                Value::Bool(self.equal(&args[0], &args[1], state)? == (*op == Op::Equal))
            }
            Op::Pair => Value::pair(self.value(&args[0], state)?, self.value(&args[1], state)?),
            Op::First | Op::Second => {
                let value = self.value(&args[0], state)?;
                let (first, second) = value.as_pair().ok_or_else(|| mistyped("a pair", &value))?;
                if *expr.op() == Op::First { first.clone() } else { second.clone() }
            }
            Op::ForAll(clauses) => {
                let flow = self.solutions(clauses, state, &mut |this| {
                    Ok(if this.truth(&args[0], state)? { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
                })?;
                Value::Bool(flow.is_continue())
            }
            Op::Exists(clauses) => {
                Value::Bool(self.solutions(clauses, state, &mut |_| Ok(ControlFlow::Break(())))?.is_break())
            }
            Op::Collect(clauses) => {
                let mut elements = Vec::new();
                let _ = self.solutions(clauses, state, &mut |this| {
                    elements.push(this.value(&args[0], state)?);
                    Ok(ControlFlow::Continue(()))
                })?;
                Value::set(elements)
            }
            Op::Set(op) => self.set_operation(*op, expr, state)?,
            Op::List(op) => list_operation(*op, self.values(args, state)?)?,
            Op::Native(native) => (native.body)(&self.values(args, state)?)?,
            op => match args {
                [left, right] => {
                    let operands = [self.value(left, state)?, self.value(right, state)?];
                    arithmetic::apply(op, &operands, expr.ty())?
                }
                _ => arithmetic::apply(op, &self.values(args, state)?, expr.ty())?,
            },
        })
    }
}

fn position(index: i64, length: usize) -> Result<usize> {
    (usize::try_from(index).ok().filter(|&at| at < length))
        .ok_or_else(|| Error::ill_defined(format!("there is no position {index} among {length} elements")))
}

fn list_operation(op: ListOp, operands: Vec<Value>) -> Result<Value> {
    let [Value::List(list), rest @ ..] = &operands[..] else {
        return Ok(Value::List(operands.into()));
    };
    Ok(match (op, rest) {
        (ListOp::Length, []) => Value::Int(list.len() as i64),
        (ListOp::Get, &[Value::Int(index)]) => list[position(index, list.len())?].clone(),
        (ListOp::Store, [Value::Int(index), element]) => {
            let mut changed = list.to_vec();
            changed[position(*index, list.len())?] = element.clone();
            Value::List(changed.into())
        }
        (ListOp::Append, [element]) => Value::List(list.iter().chain([element]).cloned().collect()),
        (ListOp::Head, []) => list.first().cloned().ok_or_else(|| Error::ill_defined("head of an empty queue"))?,
        (ListOp::Tail, []) => {
            Value::List(list.get(1..).ok_or_else(|| Error::ill_defined("removal from an empty queue"))?.into())
        }
        _ => Value::List(operands.into()),
    })
}
