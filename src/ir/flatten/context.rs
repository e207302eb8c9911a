//! What the partial evaluator knows at one point of an expression, and how much work it may still do.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use super::conditions::MAX_NODES;
use super::conditions::negated;
use super::layout::Layout;
use super::symbolic::Symbolic;
use crate::ir::{Expr, Facts, LocalId, Op, Type, VariableId};

/// The work, in nodes visited, on one command or expression, and on a whole network.
const FUEL_FOR_ONE: usize = 2_000_000;
const FUEL_FOR_ALL: usize = 20_000_000;
/// Unrolling takes time that is quadratic in the parts of a variable, so past this many it is not cheap.
pub const MAX_CHEAP_PARTS: usize = 400;
/// Older assumptions are not consulted.
const MAX_ASSUMPTIONS: usize = 48;

/// Its methods return none where something cannot be unrolled, or not within the budgets.
pub struct Unroller<'a> {
    pub layout: &'a Layout,
    /// What earlier steps of a sequential effect have assigned.
    pub written: BTreeMap<VariableId, Symbolic>,
    /// Grows whenever an expression that may fail is built.
    pub risks: usize,
    locals: HashMap<LocalId, Symbolic>,
    /// Expressions that are known to have a value, and between which bounds.
    assumptions: Vec<(Expr, i64, i64)>,
    /// Conditions that must be true, in this order, for the [`Symbolic`] values at hand to be defined.
    checks: Vec<Expr>,
    fuel: usize,
    reserve: usize,
}

impl<'a> Unroller<'a> {
    pub fn new(layout: &'a Layout) -> Self {
        Self {
            layout,
            written: BTreeMap::new(),
            risks: 0,
            locals: HashMap::new(),
            assumptions: Vec::new(),
            checks: Vec::new(),
            fuel: 0,
            reserve: FUEL_FOR_ALL,
        }
    }

    /// Starts on a new command or expression.
    pub fn refuel(&mut self) {
        let available = self.fuel + self.reserve;
        self.fuel = available.min(FUEL_FOR_ONE);
        self.reserve = available - self.fuel;
    }

    pub fn spend(&mut self, work: usize) -> Option<()> {
        self.fuel = self.fuel.saturating_sub(work);
        (self.fuel > 0).then_some(())
    }

    pub fn local(&self, local: LocalId) -> Option<&Symbolic> {
        self.locals.get(&local)
    }

    pub fn variable(&self, variable: VariableId) -> Symbolic {
        self.written.get(&variable).unwrap_or_else(|| self.layout.value(variable)).clone()
    }

    /// Without a value, the local stays in the flat expression.
    pub fn binding<T>(&mut self, local: LocalId, value: Option<Symbolic>, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.rebind(local, value);
        let result = work(self);
        self.rebind(local, outer);
        result
    }

    fn rebind(&mut self, local: LocalId, value: Option<Symbolic>) -> Option<Symbolic> {
        match value {
            Some(value) => self.locals.insert(local, value),
            None => self.locals.remove(&local),
        }
    }

    /// Forgets afterwards what `work` assumed, and returns the checks that it needs.
    pub fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> (T, Vec<Expr>) {
        let (assumptions, checks) = (self.assumptions.len(), self.checks.len());
        let result = work(self);
        self.assumptions.truncate(assumptions);
        (result, self.checks.split_off(checks))
    }

    /// For `work` that needs no checks.
    pub fn assuming<T>(&mut self, condition: &Expr, work: impl FnOnce(&mut Self) -> T) -> T {
        let scope = self.scoped(|this| {
            this.assume(condition);
            work(this)
        });
        scope.0
    }

    /// Does work whose result matters, and whose checks apply, only if the condition holds.
    pub fn under<T>(&mut self, condition: &Expr, work: impl FnOnce(&mut Self) -> T) -> T {
        let (result, checks) = self.scoped(|this| {
            this.assume(condition);
            work(this)
        });
        if !checks.is_empty() {
            let check = self.implies(condition.clone(), Expr::all(checks));
            self.require(check);
        }
        result
    }

    /// The original is ill-defined unless this is true.
    pub fn require(&mut self, condition: Expr) {
        if self.facts(&condition).constant() != Some(1) {
            self.assume(&condition);
            self.checks.push(condition);
        }
    }

    pub fn assume(&mut self, condition: &Expr) {
        match (condition.op(), condition.args()) {
            _ if condition.size() > MAX_NODES => return,
            (Op::Literal(_), _) => return,
            (Op::And, parts) => return parts.iter().for_each(|part| self.assume(part)),
            (op, [left, right]) if is_comparison(op) => self.assume_comparison(op, left, right),
            _ => {}
        }
        self.assumptions.extend([(negated(condition), 0, 0), (condition.clone(), 1, 1)]);
    }

    fn assume_comparison(&mut self, op: &Op, left: &Expr, right: &Expr) {
        let on_scalars = left.ty().is_scalar() && right.ty().is_scalar();
        for (this, other, is_left) in [(left, right, true), (right, left, false)] {
            let (own, Facts { low, high, .. }) = (self.facts(this), self.facts(other));
            let (low, high) = match (op, is_left) {
                _ if !on_scalars => (i64::MIN, i64::MAX),
                (Op::Equal, _) => (low, high),
                (Op::Less, true) | (Op::Greater, false) => (i64::MIN, high.saturating_sub(1)),
                (Op::Less, false) | (Op::Greater, true) => (low.saturating_add(1), i64::MAX),
                (Op::LessOrEqual, true) | (Op::GreaterOrEqual, false) => (i64::MIN, high),
                (Op::LessOrEqual, false) | (Op::GreaterOrEqual, true) => (low, i64::MAX),
                _ if low == high && low == own.low => (low.saturating_add(1), i64::MAX),
                _ if low == high && low == own.high => (i64::MIN, high.saturating_sub(1)),
                _ => (i64::MIN, i64::MAX),
            };
            if this.as_literal().is_none() {
                self.assumptions.push((this.clone(), low, high));
            }
        }
    }

    /// The facts of a flat expression, given the assumptions.
    pub fn facts(&mut self, expr: &Expr) -> Facts {
        if expr.size() > 1 && (expr.size() > MAX_NODES || self.spend(expr.size()).is_none()) {
            let (low, high) = if *expr.ty() == Type::Bool { (0, 1) } else { (i64::MIN, i64::MAX) };
            return Facts { low, high, total: false };
        }
        self.facts_within_budget(expr)
    }

    fn facts_within_budget(&self, expr: &Expr) -> Facts {
        let args: Vec<Facts> = expr.args().iter().map(|arg| self.facts_within_budget(arg)).collect();
        self.facts_from(expr, &args)
    }

    pub fn facts_from(&self, expr: &Expr, args: &[Facts]) -> Facts {
        let mut facts = Facts::from_args(expr, args, &self.layout.variables);
        let recent = self.assumptions.iter().rev().take(if expr.as_literal().is_some() { 0 } else { MAX_ASSUMPTIONS });
        for (_, low, high) in recent.filter(|(known, ..)| known.size() == expr.size() && known == expr) {
            let (low, high) = (facts.low.max(*low), facts.high.min(*high));
            // Contradictory assumptions mark dead code, for which any answer will do.
            if low <= high {
                facts = Facts { low, high, total: true };
            }
        }
        facts
    }
}

pub fn is_comparison(op: &Op) -> bool {
    matches!(op, Op::Equal | Op::NotEqual | Op::Less | Op::LessOrEqual | Op::Greater | Op::GreaterOrEqual)
}

/// What becomes of parameters, quantifiers and sets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unrolling {
    /// Nothing stays rolled. What cannot be unrolled keeps its variables whole.
    Always,
    /// They stay rolled unless they unroll into little, and all of it on scalars.
    WhereCheap,
    Never,
}
