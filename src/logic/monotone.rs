//! Whether the best and the worst scheduler of a `=?` are also those of the formula around it.

use super::formula::{FilterKind, Formula};
use super::query::{children, is_operator, is_uniform, lacks_optimum, ltl, subformulas};
use crate::ir::Op;

/// Whether the formula only rises, or only falls, with its one operator that lacks `min` or `max`.
/// It may say no where that is so.
pub fn is_monotone(formula: &Formula) -> bool {
    is_monotone_within(formula, Extent::OneState)
}

/// The states in which the value of a subformula counts.
#[derive(Clone, Copy, PartialEq)]
enum Extent {
    OneState,
    /// Under a filter or an operator, where the direction must be the same in all states.
    ManyStates,
}

fn is_monotone_within(formula: &Formula, extent: Extent) -> bool {
    let operands = children(formula);
    let Some(open) = operands.iter().position(|operand| subformulas(operand).any(lacks_optimum)) else { return true };
    let others_are_fixed =
        extent == Extent::OneState || operands.iter().enumerate().all(|(at, other)| at == open || is_uniform(other));
    // A probability is not negative, so it cannot cross a pole or turn a power round.
    let is_probability = matches!(operands[open], Formula::Probability(..) | Formula::LongRun(..));
    let keeps_direction = match formula {
        Formula::Apply(Op::Multiply, _) => others_are_fixed,
        Formula::Apply(Op::Divide, _) => others_are_fixed && (open == 0 || is_probability),
        Formula::Apply(Op::Power, _) => others_are_fixed && (open == 1 || is_probability),
        Formula::Apply(Op::If, _) => open > 0 || others_are_fixed,
        Formula::Apply(Op::Log, _) => open == 0 && others_are_fixed,
        Formula::Apply(op, _) => is_monotone_in_every_operand(op),
        Formula::Filter(FilterKind::ArgMin | FilterKind::ArgMax, ..) => false,
        Formula::Filter(..) => open == 0,
        Formula::Conditional(_) => false,
        _ => ltl(formula).is_none(),
    };
    let looks_further = is_operator(formula) || matches!(formula, Formula::Filter(..) | Formula::Ctl(..));
    keeps_direction && is_monotone_within(operands[open], if looks_further { Extent::ManyStates } else { extent })
}

fn is_monotone_in_every_operand(op: &Op) -> bool {
    let is_arithmetic =
        matches!(op, Op::Add | Op::Subtract | Op::Negate | Op::Min | Op::Max | Op::Exp | Op::Floor | Op::Ceil);
    let is_order = matches!(op, Op::Less | Op::LessOrEqual | Op::Greater | Op::GreaterOrEqual);
    is_arithmetic || is_order || matches!(op, Op::Named(_) | Op::Not | Op::And | Op::Or | Op::Implies)
}
