//! Range analysis in the states in which some variables are known to lie between tighter bounds than their domains.

use crate::ir::{Expr, Facts, Op, Variable, VariableId};

#[derive(Clone)]
pub struct Assumptions<'a> {
    variables: &'a [Variable],
    /// In ascending order of the variables.
    bounds: Vec<(VariableId, Facts)>,
}

impl<'a> Assumptions<'a> {
    pub fn none(variables: &'a [Variable]) -> Self {
        Self { variables, bounds: Vec::new() }
    }

    /// What the guard's conjuncts say of single variables.
    pub fn of_guard(guard: &Expr, variables: &'a [Variable]) -> Self {
        let mut known = Self::none(variables);
        for conjunct in guard.conjuncts() {
            match (conjunct.op(), conjunct.args()) {
                (Op::Variable(_), _) => known.compare(&conjunct, &Op::Equal, &Expr::bool(true)),
                (Op::Not, [operand]) => known.compare(operand, &Op::Equal, &Expr::bool(false)),
                (op, [left, right]) => {
                    known.compare(left, op, right);
                    known.compare(right, &mirrored(op), left);
                }
                _ => {}
            }
        }
        known
    }

    /// The same, with one variable between these bounds whatever was assumed of it.
    pub fn with(mut self, variable: VariableId, low: i64, high: i64) -> Self {
        self.set(variable, low, high);
        self
    }

    fn set(&mut self, variable: VariableId, low: i64, high: i64) {
        let facts = Facts { low, high, total: true };
        match self.bounds.binary_search_by_key(&variable, |&(known, _)| known) {
            Ok(at) => self.bounds[at].1 = facts,
            Err(at) => self.bounds.insert(at, (variable, facts)),
        }
    }

    fn compare(&mut self, subject: &Expr, op: &Op, other: &Expr) {
        let Op::Variable(variable) = *subject.unnamed().op() else { return };
        if !subject.ty().is_scalar() || !other.ty().is_scalar() {
            return;
        }
        let (own, other) = (self.facts(subject), self.facts(other));
        let (low, high) = match op {
            Op::Equal => (other.low, other.high),
            Op::Less => (own.low, other.high.saturating_sub(1)),
            Op::LessOrEqual => (own.low, other.high),
            Op::Greater => (other.low.saturating_add(1), own.high),
            Op::GreaterOrEqual => (other.low, own.high),
            Op::NotEqual if other.constant() == Some(own.low) => (own.low.saturating_add(1), own.high),
            Op::NotEqual if other.constant() == Some(own.high) => (own.low, own.high.saturating_sub(1)),
            _ => return,
        };
        if low.max(own.low) <= high.min(own.high) {
            self.set(variable, low.max(own.low), high.min(own.high));
        }
    }

    pub fn facts(&self, expr: &Expr) -> Facts {
        self.reading(expr, &mut Vec::new())
    }

    /// Whether the condition is true in none of these states.
    pub fn refute(&self, condition: &Expr) -> bool {
        self.facts(condition).high == 0
    }

    /// Adds the variables on which, in these states, the value or a failure can depend.
    pub fn add_reads(&self, expr: &Expr, read: &mut Vec<VariableId>) {
        self.reading(expr, read);
    }

    /// The facts, and the reads too.
    pub fn reading(&self, expr: &Expr, read: &mut Vec<VariableId>) -> Facts {
        let before = read.len();
        let facts = match (expr.op(), expr.args()) {
            (&Op::Variable(variable), _) => {
                read.push(variable);
                match self.bounds.binary_search_by_key(&variable, |&(known, _)| known) {
                    Ok(at) => return self.bounds[at].1,
                    Err(_) => Facts::from_args(expr, &[], self.variables),
                }
            }
            (Op::And, operands) => self.junction(operands, 0, read),
            (Op::Or, operands) => self.junction(operands, 1, read),
            (Op::Not, [operand]) => {
                let Facts { low, high, total } = self.reading(operand, read);
                Facts { low: 1 - high, high: 1 - low, total }
            }
            (Op::Implies, [premise, conclusion]) => {
                self.junction(&[premise.clone().negation(), conclusion.clone()], 1, read)
            }
            (Op::If, [test, then, otherwise]) => self.branches(expr, test, [otherwise, then], read),
            (_, args) => {
                let clauses = expr.children().count() - args.len();
                expr.children().take(clauses).for_each(|clause| clause.add_variables_to(read));
                let args: Vec<Facts> = args.iter().map(|arg| self.reading(arg, read)).collect();
                Facts::from_args(expr, &args, self.variables)
            }
        };
        if facts.constant().is_some() {
            read.truncate(before);
        }
        facts
    }

    /// Evaluation ends at the first operand that has the `decisive` value.
    fn junction(&self, operands: &[Expr], decisive: i64, read: &mut Vec<VariableId>) -> Facts {
        let mut all = Facts { low: 1 - decisive, high: 1 - decisive, total: true };
        for operand in operands {
            let Facts { low, high, total } = self.reading(operand, read);
            if (low, high) == (decisive, decisive) {
                return Facts { low, high, total: all.total && total };
            }
            all = Facts { low: all.low.min(low), high: all.high.max(high), total: all.total && total };
        }
        all
    }

    /// The branches are in the order of the test's values.
    fn branches(&self, whole: &Expr, test: &Expr, branches: [&Expr; 2], read: &mut Vec<VariableId>) -> Facts {
        let test = self.reading(test, read);
        let taken = branches[test.low as usize..=test.high as usize].iter().map(|branch| self.reading(branch, read));
        let taken: Vec<Facts> = taken.collect();
        Facts::from_args(whole, &[test, taken[0], taken[taken.len() - 1]], self.variables)
    }
}

/// The comparison that holds with its operands swapped.
fn mirrored(op: &Op) -> Op {
    match op {
        Op::Less => Op::Greater,
        Op::LessOrEqual => Op::GreaterOrEqual,
        Op::Greater => Op::Less,
        Op::GreaterOrEqual => Op::LessOrEqual,
        other => other.clone(),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::ir::{Evaluator, Value, arbitrary};

    proptest! {
        #![proptest_config(crate::random_tests::seeded(400))]

        #[test]
        fn facts_hold_under_a_guard_and_only_what_is_read_matters(
            guard in arbitrary::expressions(1).1,
            expr in prop_oneof![arbitrary::integer(), arbitrary::truth()],
        ) {
            let (variables, mut read) = (arbitrary::variables(), Vec::new());
            let facts = Assumptions::of_guard(&guard, &variables).reading(&expr, &mut read);
            let value = |expr, state: &[Value]| Evaluator::default().value(expr, state).ok();
            let states: Vec<_> = arbitrary::states().filter(|at| value(&guard, at) == Some(Value::Bool(true))).collect();
            for state in &states {
                match value(&expr, state).and_then(|value| value.as_scalar()) {
                    Some(scalar) => prop_assert!((facts.low..=facts.high).contains(&scalar)),
                    None => prop_assert!(!facts.total),
                }
                let alike = states.iter().find(|other| read.iter().all(|id| other[id.0] == state[id.0])).unwrap();
                prop_assert_eq!(value(&expr, state), value(&expr, alike));
            }
        }
    }
}
