//! Predicates and values that depend on unknowns, as gates of a circuit.
//!
//! An encoding is exact wherever the formula is well defined, and arbitrary elsewhere. Each method returns none if
//! it cannot encode its expression, or if the circuit would grow too large.

use std::collections::BTreeMap;
use std::rc::Rc;

use batsat::Lit;
use hashbrown::HashMap;

use super::circuit::Circuit;
use crate::ir::{Clause, Evaluator, Expr, LocalId, Op, SetOp, Type, Value};
use crate::source::ErrorKind;

/// The work that one encoding may take: about a second.
const MAX_WORK: usize = 3_000_000;

/// Values with a condition for each: that an expression has this value, or that a set has this element.
pub type Conditional = Rc<BTreeMap<Value, Lit>>;

#[derive(Clone)]
pub enum Unknown {
    Values(Conditional),
    Elements(Conditional),
}

pub struct Encoder {
    pub circuit: Circuit,
    /// Holds the bound names, each of which has one value at a time.
    pub evaluator: Evaluator,
    pub unknowns: HashMap<LocalId, Unknown>,
    /// By address. The expression is kept so that no other gets its address.
    free_locals: HashMap<usize, (Expr, Rc<[LocalId]>)>,
    /// The elements of the sets that mention no bound name, by address.
    pub known_elements: HashMap<usize, Conditional>,
    steps: usize,
}

pub fn is_set(expr: &Expr) -> bool {
    matches!(expr.ty(), Type::Set(_))
}

impl Encoder {
    pub fn new() -> Self {
        let (evaluator, unknowns, free_locals, known_elements) = Default::default();
        Self { circuit: Circuit::new(), evaluator, unknowns, free_locals, known_elements, steps: 0 }
    }

    pub fn work(&self) -> usize {
        self.steps + self.circuit.work()
    }

    /// Charges for work that is about to be done, unless that is too much.
    pub fn spend(&mut self, steps: usize) -> Option<()> {
        (self.work().saturating_add(steps) <= MAX_WORK).then(|| self.steps += steps)
    }

    pub fn free_locals(&mut self, expr: &Expr) -> Rc<[LocalId]> {
        let entry = self.free_locals.entry(expr.address()).or_insert_with(|| {
            self.steps += expr.size();
            (expr.clone(), expr.free_locals().into())
        });
        Rc::clone(&entry.1)
    }

    fn unknowns_in(&mut self, expr: &Expr) -> Vec<LocalId> {
        let mut locals = self.free_locals(expr).to_vec();
        locals.retain(|local| self.unknowns.contains_key(local));
        locals.sort_unstable();
        locals.dedup();
        locals
    }

    pub fn is_known(&mut self, expr: &Expr) -> bool {
        !expr.has_locals() || self.unknowns_in(expr).is_empty()
    }

    /// The inner option is none where the expression is ill defined.
    pub fn evaluate(&mut self, expr: &Expr) -> Option<Option<Value>> {
        self.spend(expr.size())?;
        match self.evaluator.value(expr, &[]) {
            Ok(value) => Some(Some(value)),
            Err(error) => (error.kind() == ErrorKind::IllDefined).then_some(None),
        }
    }

    /// Joins the conditions of equal values, and drops the values that are impossible.
    pub fn gather(&mut self, entries: impl IntoIterator<Item = (Value, Lit)>) -> Option<Conditional> {
        let mut grouped: BTreeMap<Value, Vec<Lit>> = BTreeMap::new();
        for (value, condition) in entries.into_iter().filter(|entry| entry.1 != self.circuit.constant(false)) {
            grouped.entry(value).or_default().push(condition);
        }
        self.spend(grouped.len())?;
        Some(Rc::new(grouped.into_iter().map(|(value, conditions)| (value, self.circuit.any(conditions))).collect()))
    }

    pub fn condition_of(&self, all: &Conditional, value: &Value) -> Lit {
        all.get(value).copied().unwrap_or(self.circuit.constant(false))
    }

    /// Visits each way to bind the clauses' locals, with the condition under which it is a solution.
    pub fn for_each_solution(
        &mut self,
        clauses: &[Clause],
        so_far: Lit,
        visit: &mut dyn FnMut(&mut Self, Lit) -> Option<()>,
    ) -> Option<()> {
        self.spend(1)?;
        let (local, options) = match clauses.first() {
            _ if so_far == self.circuit.constant(false) => return Some(()),
            None => return visit(self, so_far),
            Some(Clause::Filter(test)) => {
                let passes = self.truth(test)?;
                let so_far = self.circuit.all([so_far, passes]);
                return self.for_each_solution(&clauses[1..], so_far, visit);
            }
            Some(Clause::Let(local, value)) => (*local, self.values(value)?),
            Some(Clause::Each(local, set)) => (*local, self.elements(set)?),
        };
        options.iter().try_for_each(|(value, &condition)| {
            self.evaluator.bind(local, value.clone());
            let so_far = self.circuit.all([so_far, condition]);
            self.for_each_solution(&clauses[1..], so_far, visit)
        })
    }

    pub fn truth(&mut self, predicate: &Expr) -> Option<Lit> {
        let values = self.values(predicate)?;
        Some(self.condition_of(&values, &Value::Bool(true)))
    }

    fn truths(&mut self, predicates: &[Expr]) -> Option<Vec<Lit>> {
        predicates.iter().map(|each| self.truth(each)).collect()
    }

    pub fn values(&mut self, expr: &Expr) -> Option<Conditional> {
        self.spend(1)?;
        if let Some(values) = self.values_by_cases(expr) {
            return Some(values);
        }
        let holds = match (expr.op(), expr.args()) {
            _ if self.is_known(expr) => return None,
            (Op::Named(_), [inner]) => return self.values(inner),
            (Op::Set(SetOp::Apply), [function, key]) if !self.is_known(function) => return self.results(function, key),
            (Op::Set(SetOp::Cardinality), [set]) => return self.sizes(set),
            (Op::Set(op @ (SetOp::Least | SetOp::Greatest)), [set]) if *expr.ty() == Type::Int => {
                return self.extremes(set, *op == SetOp::Least);
            }
            (Op::Set(SetOp::Apply) | Op::First | Op::Second | Op::Native(_), _) => return self.tabulated(expr),
            _ if is_set(expr) => return self.elements(expr).and_then(|elements| self.as_values(&elements)),
            (Op::Not, [inner]) => !self.truth(inner)?,
            (Op::And, parts) => self.truths(parts).map(|parts| self.circuit.all(parts))?,
            (Op::Or, parts) => self.truths(parts).map(|parts| self.circuit.any(parts))?,
            (Op::Implies, parts) => self.truths(parts).map(|parts| self.circuit.implies(parts[0], parts[1]))?,
            (Op::Equal, [left, right]) => self.are_equal(left, right)?,
            (Op::NotEqual, [left, right]) => !self.are_equal(left, right)?,
            (Op::Less, [low, high]) | (Op::Greater, [high, low]) => self.is_less(low, high)?,
            (Op::LessOrEqual, [low, high]) | (Op::GreaterOrEqual, [high, low]) => !self.is_less(high, low)?,
            (Op::Exists(clauses), _) => self.has_solution(clauses, None)?,
            (Op::ForAll(clauses), [body]) => !self.has_solution(clauses, Some(body))?,
            (&Op::Set(op), args) => self.set_predicate(op, args)?,
            _ => return self.tabulated(expr),
        };
        self.gather([(Value::Bool(true), holds), (Value::Bool(false), !holds)])
    }

    /// Evaluates an expression that has no unknown, or for each value of its only one if that is no set.
    fn values_by_cases(&mut self, expr: &Expr) -> Option<Conditional> {
        let (local, cases) = match self.unknowns_in(expr)[..] {
            [] => {
                let value = self.evaluate(expr)?;
                return Some(Rc::new(value.map(|value| (value, self.circuit.constant(true))).into_iter().collect()));
            }
            [local] => (local, self.unknowns[&local].clone()),
            _ => return None,
        };
        let Unknown::Values(cases) = cases else { return None };
        let mut entries = Vec::new();
        for (case, &condition) in cases.iter() {
            self.evaluator.bind(local, case.clone());
            entries.extend(self.evaluate(expr)?.map(|value| (value, condition)));
        }
        self.gather(entries)
    }

    /// Evaluates the operator on each combination of its operands' values.
    pub fn tabulated(&mut self, expr: &Expr) -> Option<Conditional> {
        if let (Op::Add | Op::Multiply | Op::Min | Op::Max, [front @ .., _, last]) = (expr.op(), expr.args())
            && !front.is_empty()
        {
            let all_but_last = Expr::apply(expr.op().clone(), &expr.args()[..=front.len()]);
            return self.tabulated(&Expr::apply(expr.op().clone(), [all_but_last, last.clone()]));
        }
        // The operands of these lie in the scope of a bound name.
        (!matches!(expr.op(), Op::Set(SetOp::Such(_)) | Op::Collect(_) | Op::Local(_))).then_some(())?;
        let mut rows = vec![(Vec::new(), self.circuit.constant(true))];
        for operand in expr.args() {
            if self.is_known(operand) {
                rows.iter_mut().for_each(|(operands, _)| operands.push(operand.clone()));
                continue;
            }
            let values = self.values(operand)?;
            self.spend(rows.len().saturating_mul(values.len()).saturating_mul(8))?;
            let mut longer = Vec::new();
            for ((operands, so_far), (value, &condition)) in
                rows.iter().flat_map(|row| values.iter().map(move |each| (row, each)))
            {
                let literal = Expr::literal(value.clone(), operand.ty().clone());
                longer.push(([&operands[..], &[literal]].concat(), self.circuit.all([*so_far, condition])));
            }
            rows = longer;
        }
        let mut entries = Vec::new();
        for (operands, condition) in rows {
            let value = self.evaluate(&Expr::new(expr.op().clone(), operands, expr.ty().clone()))?;
            entries.extend(value.map(|value| (value, condition)));
        }
        self.gather(entries)
    }

    /// Whether there is a solution, or one for which `refuted` is false.
    fn has_solution(&mut self, clauses: &[Clause], refuted: Option<&Expr>) -> Option<Lit> {
        let mut found = Vec::new();
        self.for_each_solution(clauses, self.circuit.constant(true), &mut |this, condition| {
            let holds = refuted.map_or(Some(this.circuit.constant(false)), |body| this.truth(body))?;
            found.push(this.circuit.all([condition, !holds]));
            Some(())
        })?;
        Some(self.circuit.any(found))
    }

    fn are_equal(&mut self, left: &Expr, right: &Expr) -> Option<Lit> {
        if is_set(left) {
            let (left, right) = (self.elements(left)?, self.elements(right)?);
            return Some(self.have_same_elements(&left, &right));
        }
        let (left, right) = (self.values(left)?, self.values(right)?);
        let shared = left.iter().filter_map(|(value, &one)| Some(self.circuit.all([one, *right.get(value)?])));
        let shared: Vec<Lit> = shared.collect();
        Some(self.circuit.any(shared))
    }

    /// Takes time in proportion to the sum of the numbers of values, and not to their product.
    fn is_less(&mut self, low: &Expr, high: &Expr) -> Option<Lit> {
        (*low.ty() == Type::Int && *high.ty() == Type::Int).then_some(())?;
        let (lows, highs) = (self.values(low)?, self.values(high)?);
        let (mut lows, mut is_below, mut cases) = (lows.iter().peekable(), self.circuit.constant(false), Vec::new());
        for (high, &condition) in highs.iter() {
            while let Some((_, &lower)) = lows.next_if(|(low, _)| *low < high) {
                is_below = self.circuit.any([is_below, lower]);
            }
            cases.push(self.circuit.all([condition, is_below]));
        }
        Some(self.circuit.any(cases))
    }

    fn results(&mut self, function: &Expr, key: &Expr) -> Option<Conditional> {
        let (pairs, mut entries) = (self.elements(function)?, Vec::new());
        for (key, &is_key) in self.values(key)?.iter() {
            entries.extend(related(&pairs, key).map(|(result, has)| (result.clone(), self.circuit.all([is_key, has]))));
        }
        self.gather(entries)
    }

    fn sizes(&mut self, set: &Expr) -> Option<Conditional> {
        let members: Vec<Lit> = self.elements(set)?.values().copied().collect();
        self.spend(members.len().saturating_pow(2).saturating_mul(3))?;
        let counts = self.circuit.counts(&members);
        self.gather((0..).map(Value::Int).zip(counts))
    }

    fn extremes(&mut self, set: &Expr, is_least: bool) -> Option<Conditional> {
        let mut members: Vec<(Value, Lit)> = Rc::unwrap_or_clone(self.elements(set)?).into_iter().collect();
        if !is_least {
            members.reverse();
        }
        let mut has_earlier = self.circuit.constant(false);
        for (_, condition) in &mut members {
            (*condition, has_earlier) =
                (self.circuit.all([*condition, !has_earlier]), self.circuit.any([*condition, has_earlier]));
        }
        self.gather(members)
    }
}

/// What a relation may pair with the key.
pub fn related<'a>(pairs: &'a Conditional, key: &'a Value) -> impl Iterator<Item = (&'a Value, Lit)> {
    let least = Value::pair(key.clone(), Value::Bool(false));
    pairs
        .range(least..)
        .map_while(move |(pair, &has)| pair.as_pair().filter(|pair| pair.0 == *key).map(|pair| (&pair.1, has)))
}
