//! The operators of compiled code on two machine integers.

use crate::ir::Op;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Add,
    Subtract,
    Multiply,
    Quotient,
    Modulo,
    NaturalModulo,
    Power,
    Min,
    Max,
}

impl Binary {
    #[inline(always)]
    pub(super) fn apply(self, left: i64, right: i64) -> Option<i64> {
        match self {
            Self::Equal => Some((left == right).into()),
            Self::NotEqual => Some((left != right).into()),
            Self::Less => Some((left < right).into()),
            Self::LessOrEqual => Some((left <= right).into()),
            Self::Add => left.checked_add(right),
            Self::Subtract => left.checked_sub(right),
            Self::Multiply => left.checked_mul(right),
            Self::Quotient => left.checked_div(right),
            Self::Modulo => (right != 0).then(|| match left.wrapping_rem(right) {
                rest if rest != 0 && (rest < 0) != (right < 0) => rest + right,
                rest => rest,
            }),
            Self::NaturalModulo => (left >= 0 && right > 0).then(|| left % right),
            // Past 64, only the exponent's parity matters: all bases but -1, 0 and 1 overflow.
            Self::Power => left.checked_pow(u32::try_from(right.min(64 + right % 2)).ok()?),
            Self::Min => Some(left.min(right)),
            Self::Max => Some(left.max(right)),
        }
    }
}

pub(super) fn arithmetic(op: &Op) -> Option<Binary> {
    Some(match op {
        Op::Add => Binary::Add,
        Op::Subtract => Binary::Subtract,
        Op::Multiply => Binary::Multiply,
        Op::Quotient => Binary::Quotient,
        Op::Modulo => Binary::Modulo,
        Op::NaturalModulo => Binary::NaturalModulo,
        Op::Power => Binary::Power,
        Op::Min => Binary::Min,
        Op::Max => Binary::Max,
        _ => return None,
    })
}
