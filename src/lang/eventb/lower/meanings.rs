//! Names that stand for something other than a plain value or a plain variable.

use crate::ir::{Expr, Native, VariableId};
use crate::lang::eventb::syntax::Term;

/// A function that can be applied, but not be used as a set.
pub struct Applied {
    /// What its name means.
    pub refusal: Native,
    pub application: Native,
    pub domain: Option<Expr>,
}

/// A variable that holds an infinite set.
pub struct Endless {
    pub id: VariableId,
    pub start: Expr,
    /// The right side of its first `≔`. Each translation of that has other locals, and so would not equal `start`.
    pub written: Option<Term>,
    /// The stored elements in which it differs from the start.
    pub changes: Expr,
    /// What its name means.
    pub value: Expr,
}
