//! Which way an assignment can move an expression.

use super::assumptions::Assumptions;
use crate::ir::{Expr, Op, Variable, VariableId};

/// An expression of up to this size is also judged by its ranges before and after, as `status = ok` must be.
const MAX_RANGED_SIZE: usize = 8;

#[derive(Clone, Copy, PartialEq)]
struct Trend {
    may_rise: bool,
    may_fall: bool,
}

impl Trend {
    const FLAT: Self = Self { may_rise: false, may_fall: false };
    const EITHER: Self = Self { may_rise: true, may_fall: true };

    fn flipped(self) -> Self {
        Self { may_rise: self.may_fall, may_fall: self.may_rise }
    }

    fn or(self, other: Self) -> Self {
        Self { may_rise: self.may_rise || other.may_rise, may_fall: self.may_fall || other.may_fall }
    }
}

/// An assignment to one variable. Nothing is assumed of the others, so the trends of simultaneous ones add up.
pub struct Change<'a> {
    variable: VariableId,
    own: Trend,
    before: Assumptions<'a>,
    after: Assumptions<'a>,
}

impl<'a> Change<'a> {
    pub fn new(variable: VariableId, value: &Expr, guard: &Assumptions, variables: &'a [Variable]) -> Self {
        let old = Expr::variable(variable, variables[variable.0].ty.clone());
        let is_old = |expr: &Expr| *expr.unnamed().op() == Op::Variable(variable);
        let sign = |step: &Expr| Trend { may_rise: guard.facts(step).high > 0, may_fall: guard.facts(step).low < 0 };
        let own = match (value.op(), value.args()) {
            _ if is_old(value) => Trend::FLAT,
            (Op::Add, [same, step] | [step, same]) if is_old(same) => sign(step),
            (Op::Subtract, [same, step]) if is_old(same) => sign(step).flipped(),
            (Op::And | Op::Min, operands) if operands.iter().any(is_old) => Trend { may_rise: false, may_fall: true },
            (Op::Or | Op::Max, operands) if operands.iter().any(is_old) => Trend { may_rise: true, may_fall: false },
            _ => Trend::EITHER,
        };
        let [before, after] = [&old, value]
            .map(|expr| guard.facts(expr))
            .map(|range| Assumptions::none(variables).with(variable, range.low, range.high));
        Self { variable, own, before, after }
    }

    /// Whether it can turn the condition from false to true.
    pub fn may_restore(&self, condition: &Expr) -> bool {
        self.trend(condition).may_rise
    }

    fn trend(&self, expr: &Expr) -> Trend {
        if !expr.reads_state() {
            return Trend::FLAT;
        }
        let all = || expr.children().fold(Trend::FLAT, |trend, child| trend.or(self.trend(child)));
        let trend = match (expr.op(), expr.args()) {
            (Op::Variable(id), _) if *id == self.variable => self.own,
            (Op::Named(_) | Op::And | Op::Or | Op::Add | Op::Min | Op::Max, _) => all(),
            (Op::Not | Op::Negate, _) => all().flipped(),
            (Op::Subtract | Op::Greater | Op::GreaterOrEqual, [rising, falling])
            | (Op::Less | Op::LessOrEqual | Op::Implies, [falling, rising]) => {
                self.trend(rising).or(self.trend(falling).flipped())
            }
            (Op::Multiply, [factor, other] | [other, factor]) if self.is_natural_constant(factor) => self.trend(other),
            (Op::If, [test, then, otherwise]) if !then.reads_state() && !otherwise.reads_state() => {
                let (trend, then, otherwise) =
                    (self.trend(test), self.before.facts(then), self.before.facts(otherwise));
                let upwards = if then.high > otherwise.low { trend } else { Trend::FLAT };
                upwards.or(if then.low < otherwise.high { trend.flipped() } else { Trend::FLAT })
            }
            _ if all() == Trend::FLAT => Trend::FLAT,
            _ => Trend::EITHER,
        };
        if trend == Trend::FLAT || expr.size() > MAX_RANGED_SIZE || !expr.ty().is_scalar() {
            return trend;
        }
        let (before, after) = (self.before.facts(expr), self.after.facts(expr));
        Trend {
            may_rise: trend.may_rise && after.high > before.low,
            may_fall: trend.may_fall && after.low < before.high,
        }
    }

    fn is_natural_constant(&self, factor: &Expr) -> bool {
        !factor.reads_state() && self.before.facts(factor).low >= 0
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::ir::{Evaluator, arbitrary};

    proptest! {
        #![proptest_config(crate::random_tests::seeded(600))]

        #[test]
        fn no_restoration_is_missed(
            (value, guard) in Just(arbitrary::expressions(1)).prop_flat_map(|both| both),
            condition in arbitrary::truth(),
        ) {
            let variables = arbitrary::variables();
            let change = Change::new(VariableId(0), &value, &Assumptions::of_guard(&guard, &variables), &variables);
            let truth = |expr, state: &[_]| Evaluator::default().truth(expr, state).ok();
            for state in arbitrary::states().filter(|state| truth(&guard, state) == Some(true)) {
                let Ok(new) = Evaluator::default().value(&value, &state) else { continue };
                let next = [&[new], &state[1..]].concat();
                if variables[0].domain.contains(&next[0]) && truth(&condition, &state) == Some(false) {
                    prop_assert!(truth(&condition, &next) != Some(true) || change.may_restore(&condition));
                }
            }
        }
    }
}
