//! Turns expressions into diagrams. The evaluator gives the value at each leaf, so both mean the same.

use hashbrown::HashMap;

use super::encoding::Encoding;
use super::leaf::Leaf;
use super::store::{Diagram, Store};
use super::work::{Attempt, Halt};
use crate::ir::{Evaluator, Expr, Op, SetOp, Type, Value, VariableId};

/// The value of an expression in each state, and the set of the states in which it has none.
#[derive(Clone, Copy)]
pub struct Partial {
    /// Where there is no value, its leaves mean nothing.
    pub value: Diagram,
    pub undefined: Diagram,
}

impl Partial {
    fn total(value: Diagram) -> Self {
        Self { value, undefined: Diagram::ZERO }
    }
}

pub struct Translator<'a> {
    pub store: &'a mut Store,
    pub encoding: &'a Encoding,
    variables: HashMap<VariableId, Diagram>,
    /// By address. Each expression is kept, so that no other gets its address.
    known: HashMap<usize, (Expr, Partial)>,
}

impl<'a> Translator<'a> {
    pub fn new(store: &'a mut Store, encoding: &'a Encoding) -> Self {
        Self { store, encoding, variables: HashMap::new(), known: HashMap::new() }
    }

    pub fn expr(&mut self, expr: &Expr) -> Attempt<Partial> {
        if let Some((_, known)) = self.known.get(&expr.address()) {
            return Ok(*known);
        }
        self.store.work.spend(1)?;
        let partial = self.translate(expr)?;
        self.known.insert(expr.address(), (expr.clone(), partial));
        Ok(partial)
    }

    /// The conjuncts are evaluated in order, each only where those before it hold.
    pub fn all<'e>(&mut self, conjuncts: impl IntoIterator<Item = &'e Expr>) -> Attempt<Partial> {
        conjuncts.into_iter().try_fold(Partial::total(Diagram::ONE), |so_far, conjunct| {
            let next = if so_far.value == Diagram::ZERO { so_far } else { self.expr(conjunct)? };
            self.branch(so_far, next, Partial::total(Diagram::ZERO))
        })
    }

    fn translate(&mut self, expr: &Expr) -> Attempt<Partial> {
        let [never, always] = [Diagram::ZERO, Diagram::ONE].map(Partial::total);
        match (expr.op(), expr.args()) {
            _ if expr.is_constant() => {
                let value = self.store.constant(evaluated(expr, &[])?)?;
                self.partial(value, value == Diagram::UNDEFINED)
            }
            (&Op::Variable(variable), _) => self.variable(variable).map(Partial::total),
            (Op::Named(_), [inner]) => self.expr(inner),
            (Op::Not, [inner]) => self.expr(inner).and_then(|inner| self.branch(inner, never, always)),
            (Op::And, conjuncts) => self.all(conjuncts),
            (Op::Or, disjuncts) => disjuncts.iter().try_fold(never, |so_far, disjunct| {
                let next = self.expr(disjunct)?;
                self.branch(so_far, always, next)
            }),
            (Op::Implies, [premise, conclusion]) => {
                let (premise, conclusion) = (self.expr(premise)?, self.expr(conclusion)?);
                self.branch(premise, conclusion, always)
            }
            (Op::If, [condition, then, otherwise]) => {
                let (condition, then, otherwise) = (self.expr(condition)?, self.expr(then)?, self.expr(otherwise)?);
                self.branch(condition, then, otherwise)
            }
            (Op::Select, [position, options @ ..]) => self.selection(position, options),
            (Op::Add | Op::Multiply | Op::Min | Op::Max, [first, rest @ ..]) if rest.len() > 1 => {
                let pair = |left: Expr, right: &Expr| {
                    Expr::new(expr.op().clone(), vec![left, right.clone()], expr.ty().clone())
                };
                // Each partial result is translated before the next is built on it, so that no recursion is deep.
                let whole =
                    rest.iter().try_fold(first.clone(), |left, right| self.expr(&left).map(|_| pair(left, right)));
                self.expr(&whole?)
            }
            (Op::Local(_) | Op::Open(_) | Op::Set(SetOp::Such(_)), _) => Err(Halt::Unsupported),
            (Op::ForAll(_) | Op::Exists(_) | Op::Collect(_), _) => Err(Halt::Unsupported),
            _ => self.leaf_by_leaf(expr),
        }
    }

    pub fn variable(&mut self, variable: VariableId) -> Attempt<Diagram> {
        if let Some(&known) = self.variables.get(&variable) {
            return Ok(known);
        }
        let value = self.encoding.value(self.store, variable)?;
        self.variables.insert(variable, value);
        Ok(value)
    }

    /// Only the side that the condition picks needs to have a value.
    fn branch(&mut self, condition: Partial, then: Partial, otherwise: Partial) -> Attempt<Partial> {
        let value = match (then.value, otherwise.value) {
            (Diagram::ONE, otherwise) => self.store.or(condition.value, otherwise)?,
            (then, otherwise) => self.store.choose(condition.value, then, otherwise)?,
        };
        let undefined = self.store.choose(condition.value, then.undefined, otherwise.undefined)?;
        Ok(Partial { value, undefined: self.store.or(condition.undefined, undefined)? })
    }

    fn selection(&mut self, position: &Expr, options: &[Expr]) -> Attempt<Partial> {
        let position = self.expr(position)?;
        let mut selected = Partial { value: Diagram::ZERO, undefined: Diagram::ONE };
        for (option, at) in options.iter().zip(0..) {
            let is_picked = self.store.select(position.value, |leaf| leaf.as_integer() == Some(at))?;
            let option = self.expr(option)?;
            selected = self.branch(Partial { value: is_picked, ..position }, option, selected)?;
        }
        Ok(selected)
    }

    /// Applies an operator that evaluates all its arguments, of which at most two may depend on the state.
    fn leaf_by_leaf(&mut self, expr: &Expr) -> Attempt<Partial> {
        // In the pattern, those arguments are the variables of a state of two values.
        let mut varying = Vec::new();
        let pattern = expr.map_children(&mut |argument| {
            if argument.is_constant() {
                return argument.clone();
            }
            varying.push(argument.clone());
            Expr::variable(VariableId(varying.len() - 1), argument.ty().clone())
        });
        let (first, second) = match &varying[..] {
            [only] => (self.expr(only)?, Partial::total(Diagram::ZERO)),
            [first, second] => (self.expr(first)?, self.expr(second)?),
            _ => return Err(Halt::Unsupported),
        };
        let is_truth = |at: usize| varying.get(at).is_some_and(|argument| *argument.ty() == Type::Bool);
        let mut has_gaps = false;
        let value = self.store.combine(first.value, second.value, |store, first, second| {
            store.work.spend(pattern.size())?;
            let operand = |at: usize, leaf: Diagram| match store.leaf(leaf).as_value() {
                Some(value) if !is_truth(at) => value.clone(),
                _ => Value::Bool(leaf == Diagram::ONE),
            };
            let result = evaluated(&pattern, &[operand(0, first), operand(1, second)])?;
            has_gaps |= result == Leaf::Undefined;
            store.constant(result)
        })?;
        let own = self.partial(value, has_gaps)?;
        let inherited = self.store.or(first.undefined, second.undefined)?;
        Ok(Partial { undefined: self.store.or(own.undefined, inherited)?, ..own })
    }

    /// Takes the undefined leaves out of a diagram.
    fn partial(&mut self, value: Diagram, has_gaps: bool) -> Attempt<Partial> {
        let undefined =
            if has_gaps { self.store.select(value, |leaf| *leaf == Leaf::Undefined)? } else { Diagram::ZERO };
        Ok(Partial { value: self.store.outside(value, undefined)?, undefined })
    }
}

/// An irrational number is refused, since two that only look equal must not be lumped.
fn evaluated(expr: &Expr, state: &[Value]) -> Attempt<Leaf> {
    let mut evaluator = Evaluator::default();
    match evaluator.value(expr, state) {
        _ if evaluator.has_approximated() => Err(Halt::Unsupported),
        Ok(Value::Bool(truth)) => Ok(Leaf::integer(truth.into())),
        Ok(value) => Ok(Leaf::Value(value)),
        Err(_) => Ok(Leaf::Undefined),
    }
}
