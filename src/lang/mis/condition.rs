//! Monotone conditions on which components are down.

use super::dependencies::Parts;
use crate::ir::Expr;
use crate::lang::shared::quorum::{at_least, sufficient_sets};

/// Its constructors keep it simplified, so every condition but [`Condition::NEVER`] holds once all are down.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Condition {
    Down(usize),
    AtLeast(usize, Vec<Condition>),
}

impl Condition {
    pub const ALWAYS: Self = Self::AtLeast(0, Vec::new());
    pub const NEVER: Self = Self::AtLeast(1, Vec::new());

    pub fn at_least(needed: usize, operands: impl IntoIterator<Item = Self>) -> Self {
        let mut operands: Vec<Self> = operands.into_iter().filter(|operand| *operand != Self::NEVER).collect();
        let certain = operands.extract_if(.., |operand| *operand == Self::ALWAYS).count();
        match needed.saturating_sub(certain) {
            0 => Self::ALWAYS,
            needed if needed > operands.len() => Self::NEVER,
            needed if needed == operands.len() => Self::junction(Junction::All, operands),
            1 => Self::junction(Junction::Any, operands),
            needed => {
                operands.sort_unstable();
                Self::AtLeast(needed, operands)
            }
        }
    }

    pub fn all(operands: impl IntoIterator<Item = Self>) -> Self {
        let operands = Vec::from_iter(operands);
        Self::at_least(operands.len(), operands)
    }

    pub fn any(operands: impl IntoIterator<Item = Self>) -> Self {
        Self::at_least(1, operands)
    }

    pub fn each_down<'a>(parts: impl IntoIterator<Item = &'a usize>) -> impl Iterator<Item = Self> {
        parts.into_iter().map(|&part| Self::Down(part))
    }

    /// Merges nested junctions of the same kind, and drops the operands that single components make needless.
    fn junction(kind: Junction, nested: Vec<Self>) -> Self {
        let mut operands = Vec::new();
        for operand in nested {
            match (operand.kind() == Some(kind), operand) {
                (true, Self::AtLeast(_, inner)) => operands.extend(inner),
                (_, operand) => operands.push(operand),
            }
        }
        operands.sort_unstable();
        operands.dedup();
        let singles = singles(&operands);
        operands.retain(|operand| match (operand, kind) {
            (Self::Down(_), _) => true,
            (_, Junction::All) => !operand.holds(&|part| singles.contains(&part)),
            (_, Junction::Any) => operand.holds(&|part| !singles.contains(&part)),
        });
        match (operands.len(), kind) {
            (1, _) => operands.remove(0),
            (count, Junction::All) => Self::AtLeast(count, operands),
            (_, Junction::Any) => Self::AtLeast(1, operands),
        }
    }

    fn kind(&self) -> Option<Junction> {
        match self {
            Self::AtLeast(needed, operands) if *needed == operands.len() => Some(Junction::All),
            Self::AtLeast(1, _) => Some(Junction::Any),
            _ => None,
        }
    }

    pub fn operands(&self) -> &[Self] {
        if let Self::AtLeast(_, operands) = self { operands } else { &[] }
    }

    pub fn holds(&self, is_down: &impl Fn(usize) -> bool) -> bool {
        match self {
            Self::Down(part) => is_down(*part),
            Self::AtLeast(needed, operands) => {
                operands.iter().filter(|operand| operand.holds(is_down)).take(*needed).count() == *needed
            }
        }
    }

    pub fn holds_for(&self, down: &Parts) -> bool {
        self.holds(&|part| down.contains(&part))
    }

    /// True only if the other holds wherever this does. It goes by the form of the two, so it may miss that.
    pub fn implies(&self, other: &Self) -> bool {
        match (self, self.kind(), other.kind()) {
            _ if self == other => true,
            (Self::Down(part), ..) => other.holds(&|down| down == *part),
            (_, _, Some(Junction::All)) => other.operands().iter().all(|operand| self.implies(operand)),
            (_, Some(Junction::Any), _) => self.operands().iter().all(|operand| operand.implies(other)),
            (_, Some(Junction::All), _) => {
                other.holds_for(&singles(self.operands())) || self.operands().iter().any(|own| own.implies(other))
            }
            (Self::AtLeast(needed, operands), ..) => match other {
                Self::AtLeast(fewer, theirs) => fewer <= needed && operands == theirs,
                Self::Down(_) => false,
            },
        }
    }

    pub fn substitute(&self, replacement: &mut impl FnMut(usize) -> Self) -> Self {
        match self {
            Self::Down(part) => replacement(*part),
            Self::AtLeast(needed, operands) => {
                Self::at_least(*needed, Vec::from_iter(operands.iter().map(|operand| operand.substitute(replacement))))
            }
        }
    }

    /// What is left of it if no other components can be down.
    pub fn within(&self, parts: &Parts) -> Self {
        self.substitute(&mut |part| if parts.contains(&part) { Self::Down(part) } else { Self::NEVER })
    }

    /// The components that it mentions.
    pub fn parts(&self) -> Parts {
        match self {
            Self::Down(part) => [*part].into(),
            Self::AtLeast(_, operands) => operands.iter().flat_map(Self::parts).collect(),
        }
    }

    pub fn size(&self) -> usize {
        1 + self.operands().iter().map(Self::size).sum::<usize>()
    }

    /// Sets that make it hold, among which are all the least such sets. None if they are more than `most`.
    pub fn sufficient_sets(&self, most: usize) -> Option<Vec<Vec<usize>>> {
        match self {
            Self::Down(part) => Some(vec![vec![*part]]),
            Self::AtLeast(needed, operands) => {
                let each = operands.iter().map(|operand| operand.sufficient_sets(most)).collect::<Option<Vec<_>>>()?;
                sufficient_sets(*needed, &each, most)
            }
        }
    }

    pub fn to_expr(&self, is_down: &impl Fn(usize) -> Expr) -> Expr {
        match self {
            Self::Down(part) => is_down(*part),
            Self::AtLeast(needed, operands) => {
                at_least(*needed, operands.iter().map(|operand| operand.to_expr(is_down)).collect())
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Junction {
    All,
    Any,
}

/// The operands that are single components.
fn singles(operands: &[Condition]) -> Parts {
    operands.iter().filter_map(|operand| if let Condition::Down(part) = operand { Some(*part) } else { None }).collect()
}
