//! Compiles simplified expressions.

use super::binary::{Binary, arithmetic};
use super::code::{Code, Sum, Test};
use super::memo::{Leaf, Memo, Yield};
use crate::explore::layout::{Field, Layout};
use crate::ir::{Expr, Facts, Op, Simplifier, Type, Value, VariableId, without_fractions};

pub struct Compiler<'a> {
    pub layout: &'a Layout,
    pub simplifier: Simplifier<'a>,
    memos: usize,
}

impl<'a> Compiler<'a> {
    pub fn new(layout: &'a Layout) -> Self {
        Self { layout, simplifier: Simplifier::new(&layout.variables), memos: 0 }
    }

    pub fn simplify_and_compile(&mut self, expr: &Expr) -> Code {
        let simple = self.simplifier.simplify(expr);
        self.compile(&simple)
    }

    pub(super) fn facts(&self, expr: &Expr) -> Facts {
        Facts::of(expr, &self.layout.variables)
    }

    /// The field of an expression that is just a variable.
    pub(super) fn field(&self, expr: &Expr) -> Option<Field> {
        if let Op::Variable(id) = expr.op() { Some(self.layout.fields[id.0]) } else { None }
    }

    /// Compiles a simplified expression of a scalar type.
    pub(super) fn compile(&mut self, expr: &Expr) -> Code {
        let args = expr.args();
        if let Some(value) = expr.as_literal().and_then(Value::as_scalar) {
            return Code::Constant(value);
        }
        if let Some(field) = self.field(expr) {
            return if *expr.ty() == Type::Bool { test(&field, 1, 1) } else { Code::Field(field) };
        }
        if !args.iter().all(|arg| arg.ty().is_scalar()) {
            return self.on_integers(expr).unwrap_or_else(|| self.memoised(expr));
        }
        match expr.op() {
            Op::Not => self.compile(&args[0]).negated(),
            Op::And => Code::all(self.operands(args)),
            Op::Or => Code::any(self.operands(args)),
            Op::If => match (self.compile(&args[0]), self.compile(&args[1]), self.compile(&args[2])) {
                (condition, Code::Constant(1), Code::Constant(0)) => condition,
                (condition, then, otherwise) => Code::Select([condition, otherwise, then].into()),
            },
            Op::Select => Code::Select(args.iter().map(|arg| self.compile(arg)).collect()),
            Op::Equal => self.comparison(Binary::Equal, &args[0], &args[1]),
            Op::NotEqual => self.comparison(Binary::NotEqual, &args[0], &args[1]),
            Op::Less => self.comparison(Binary::Less, &args[0], &args[1]),
            Op::Greater => self.comparison(Binary::Less, &args[1], &args[0]),
            Op::LessOrEqual => self.comparison(Binary::LessOrEqual, &args[0], &args[1]),
            Op::GreaterOrEqual => self.comparison(Binary::LessOrEqual, &args[1], &args[0]),
            Op::Add | Op::Subtract | Op::Negate if self.facts(expr).total => {
                let mut sum = Sum::default();
                self.add_terms(&mut sum, expr, 1);
                Code::Sum(Box::new(sum))
            }
            Op::Negate => binary(Binary::Subtract, Code::Constant(0), self.compile(&args[0])),
            Op::Floor | Op::Ceil => self.compile(&args[0]),
            op => match arithmetic(op) {
                Some(op) => {
                    let operands = args.iter().map(|arg| self.compile(arg)).collect::<Vec<_>>();
                    operands.into_iter().reduce(|left, right| binary(op, left, right)).unwrap_or(Code::Constant(0))
                }
                None => self.memoised(expr),
            },
        }
    }

    /// A comparison of fractions as one of integers, if those cannot overflow.
    fn on_integers(&mut self, expr: &Expr) -> Option<Code> {
        use Op::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
        let compares = matches!(expr.op(), Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual);
        let scaled = self.simplifier.simplify(&without_fractions(Some(expr).filter(|_| compares)?)?);
        self.facts(&scaled).total.then(|| self.compile(&scaled))
    }

    /// The operands of a junction, with tests moved ahead of all that cannot fail.
    pub(super) fn operands(&mut self, args: &[Expr]) -> Vec<Code> {
        let movable = args.iter().take_while(|arg| self.facts(arg).total).count();
        let mut operands: Vec<Code> = args.iter().map(|arg| self.compile(arg)).collect();
        operands[..movable].sort_by_key(|operand| !matches!(operand, Code::Test(_)));
        operands
    }

    fn add_terms(&mut self, sum: &mut Sum, expr: &Expr, factor: i64) {
        let constant = |arg: &Expr| arg.as_literal().and_then(Value::as_scalar);
        match (expr.op(), expr.args()) {
            (Op::Add, terms) => terms.iter().for_each(|term| self.add_terms(sum, term, factor)),
            (Op::Negate, [term]) => self.add_terms(sum, term, factor.wrapping_neg()),
            (Op::Subtract, [left, right]) => {
                self.add_terms(sum, left, factor);
                self.add_terms(sum, right, factor.wrapping_neg());
            }
            (Op::Multiply, [left, right]) => match (constant(left), constant(right)) {
                (Some(scale), _) => self.add_terms(sum, right, factor.wrapping_mul(scale)),
                (_, Some(scale)) => self.add_terms(sum, left, factor.wrapping_mul(scale)),
                _ => sum.add(self.compile(expr), factor),
            },
            _ => sum.add(self.compile(expr), factor),
        }
    }

    fn comparison(&mut self, op: Binary, left: &Expr, right: &Expr) -> Code {
        const FAR: i128 = 1 << 100;
        let strict = i128::from(matches!(op, Binary::Less));
        let (field, value, range) = match (self.compile(left), self.compile(right)) {
            (Code::Field(field), Code::Constant(value)) => (field, value, (-FAR, i128::from(value) - strict)),
            (Code::Constant(value), Code::Field(field)) => (field, value, (i128::from(value) + strict, FAR)),
            (left, right) => return binary(op, left, right),
        };
        match op {
            Binary::Equal => test(&field, value.into(), value.into()),
            Binary::NotEqual => test(&field, value.into(), value.into()).negated(),
            _ => test(&field, range.0, range.1),
        }
    }

    fn memoised(&mut self, expr: &Expr) -> Code {
        Code::Memo(Box::new(self.memo(Yield::Scalar, std::slice::from_ref(expr))))
    }

    /// Leaves simplified expressions to the evaluator. Their largest parts that compile, and that
    /// cannot fail, become the key.
    pub(super) fn memo(&mut self, yields: Yield, exprs: &[Expr]) -> Memo {
        const COMPARED: usize = 64;
        let mut parts: Vec<Expr> = Vec::new();
        let mut templates = Vec::new();
        for expr in exprs {
            templates.push(expr.substitute(&mut |part| {
                if !part.reads_state() {
                    return Some(part.clone());
                }
                let is_root = matches!(yields, Yield::Scalar) && part.address() == expr.address();
                let compiles = || !is_root && part.ty().is_scalar() && !part.has_locals() && self.facts(part).total;
                (self.field(part).is_some() || compiles()).then(|| {
                    let at = parts.iter().take(COMPARED).position(|known| known == part).unwrap_or_else(|| {
                        parts.push(part.clone());
                        parts.len() - 1
                    });
                    Expr::variable(VariableId(at), part.ty().clone())
                })
            }));
        }
        let leaves = (parts.iter())
            .map(|part| {
                let Facts { low, high, .. } = self.facts(part);
                let code = self.field(part).map_or_else(|| self.compile(part), Code::Field);
                Leaf { code, low, span: high.abs_diff(low), ty: part.ty().clone() }
            })
            .collect();
        self.memos += 1;
        Memo::new(self.memos - 1, yields, templates, leaves)
    }
}

fn binary(op: Binary, left: Code, right: Code) -> Code {
    Code::Binary(op, Box::new([left, right]))
}

fn test(field: &Field, low: i128, high: i128) -> Code {
    Test::between(field, low, high).map_or(Code::Constant(0), Code::Test)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::explore::compile::code::Machine;
    use crate::ir::{Evaluator, Network, arbitrary};

    proptest! {
        #![proptest_config(crate::random_tests::seeded(600))]

        #[test]
        fn agrees_with_the_evaluator(expr in prop_oneof![arbitrary::integer(), arbitrary::truth()]) {
            let (network, layout) = (Network::default(), Layout::new(&arbitrary::variables(), false));
            let code = Compiler::new(&layout).simplify_and_compile(&expr);
            let mut machine = Machine::new(&network, &layout);
            let mut near_overflow = false;
            expr.walk(&mut |part| {
                near_overflow |= *part == Expr::int(i64::MAX);
                true
            });
            for state in arbitrary::states().chain(arbitrary::states()) {
                machine.fault = false;
                let value = code.value(&layout.pack(&state, false).unwrap(), &mut machine);
                let expected = Evaluator::default().value(&expr, &state).ok().and_then(|value| value.as_scalar());
                // A partial sum may overflow though the whole does not. A fault is then merely slow.
                if !(machine.fault && near_overflow) {
                    prop_assert_eq!((!machine.fault).then_some(value), expected);
                }
            }
        }
    }
}
