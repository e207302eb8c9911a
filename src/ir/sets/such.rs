//! Sets given by a predicate alone, such as a lambda over an infinite domain.

use std::ops::ControlFlow;

use super::evaluation::Sets;
use super::set::{Direction, Set, Such};
use crate::ir::{Clause, Evaluator, Expr, LocalId, Op, SetOp, Type, Value};
use crate::source::Result;

impl Sets<'_> {
    fn with_element<T>(&mut self, such: &Such, element: Value, work: impl FnOnce(&mut Evaluator) -> T) -> T {
        let outer = std::mem::replace(&mut self.eval.locals, such.locals.clone());
        self.eval.bind(such.element, element);
        let result = work(self.eval);
        self.eval.locals = outer;
        result
    }

    pub(super) fn satisfies(&mut self, such: &Such, element: &Value) -> Result<bool> {
        let state = self.state;
        self.with_element(such, element.clone(), |eval| eval.truth(&such.predicate, state))
    }

    /// A superset of what the relation pairs with `known`: what an equation or a membership in its
    /// predicate allows, or else the whole type.
    pub(super) fn candidates(&mut self, such: &Such, known: &Value, direction: Direction) -> Result<Set> {
        let Type::Pair(types) = &such.ty else { return Ok(Set::of([])) };
        let (given, sought) = direction.order(Op::First, Op::Second);
        let mut solver = Solver { pair: such.element, given, sought, aliases: vec![], unknown: vec![], steps: vec![] };
        let Some(source) = solver.solve(&such.predicate) else {
            return Ok(Set::universe(direction.order(&types.0, &types.1).1));
        };
        let (state, mut found) = (self.state, Vec::new());
        let _ = self.with_element(such, Value::pair(known.clone(), known.clone()), |eval| {
            eval.solutions(&solver.steps, state, &mut |eval| {
                found.push(Sets { eval, state }.set(&source)?);
                Ok(ControlFlow::Continue(()))
            })
        })?;
        Ok(Set::union_of(found))
    }
}

/// Reads a predicate on a pair from left to right, with one half of the pair unknown.
struct Solver {
    pair: LocalId,
    given: Op,
    sought: Op,
    /// Locals that stand for the unknown half.
    aliases: Vec<LocalId>,
    /// Locals that depend on it.
    unknown: Vec<LocalId>,
    /// What comes before the answer and does not depend on it.
    steps: Vec<Clause>,
}

impl Solver {
    /// A set that holds the unknown half, to be evaluated after the steps.
    fn solve(&mut self, predicate: &Expr) -> Option<Expr> {
        let single =
            |value: &Expr| Expr::new(Op::Set(SetOp::Extension), vec![value.clone()], Type::set(value.ty().clone()));
        match (predicate.op(), predicate.args()) {
            _ if self.is_known(predicate) => {
                self.steps.push(Clause::Filter(predicate.clone()));
                None
            }
            (Op::And | Op::Named(_), parts) => parts.iter().find_map(|part| self.solve(part)),
            (Op::Exists(clauses), _) => clauses.iter().find_map(|clause| self.step(clause)),
            (Op::Set(SetOp::Member), [element, set]) if self.is_sought(element) && self.is_known(set) => {
                Some(set.clone())
            }
            (Op::Equal, [left, right]) => {
                [(left, right), (right, left)].into_iter().find_map(|(target, value)| {
                    match (target.op(), value.op(), value.args()) {
                        _ if !self.is_known(value) => None,
                        (Op::Local(local), Op::Pair, [first, second]) if *local == self.pair => {
                            Some(single(if self.sought == Op::First { first } else { second }))
                        }
                        _ => self.is_sought(target).then(|| single(value)),
                    }
                })
            }
            _ => None,
        }
    }

    fn step(&mut self, clause: &Clause) -> Option<Expr> {
        match clause {
            Clause::Filter(test) => return self.solve(test),
            _ if self.is_known(clause.expr()) => self.steps.push(clause.clone()),
            Clause::Let(local, value) if self.is_sought(value) => self.aliases.push(*local),
            Clause::Let(local, _) | Clause::Each(local, _) => self.unknown.push(*local),
        }
        None
    }

    fn is_half(&self, expr: &Expr, half: &Op) -> bool {
        expr.op() == half && *expr.args()[0].op() == Op::Local(self.pair)
    }

    fn is_sought(&self, expr: &Expr) -> bool {
        self.is_half(expr, &self.sought) || matches!(expr.op(), Op::Local(local) if self.aliases.contains(local))
    }

    fn is_known(&self, expr: &Expr) -> bool {
        match expr.op() {
            Op::Local(local) => *local != self.pair && !self.aliases.contains(local) && !self.unknown.contains(local),
            _ => {
                !expr.has_locals() || self.is_half(expr, &self.given) || expr.children().all(|part| self.is_known(part))
            }
        }
    }
}
