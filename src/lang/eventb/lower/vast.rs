//! Under `--small`, a few sets or functions stand for a choice among more than could be listed.

use super::terms::Translator;
use crate::ir::{Clause, Dice, Evaluator, Expr, Value};
use crate::lang::eventb::enumerate::has_more_sets;

/// No set with more elements is built.
const MAX_OPTIONS: f64 = 2e6;

impl Translator {
    /// `what` names the event, for the warning.
    pub fn thin_vast_choices(&mut self, clauses: &mut [Clause], what: &str) {
        for clause in clauses.iter_mut().filter(|_| self.is_small) {
            if let Clause::Each(_, family) = clause
                && let Some(few) = stand_ins(family)
            {
                *family = Expr::literal(few, family.ty().clone());
                self.warnings.insert(format!("`{what}` has too many sets to choose from, so only a few are tried"));
            }
        }
    }
}

/// Some members of a vast constant family.
fn stand_ins(family: &Expr) -> Option<Value> {
    has_more_sets(family, MAX_OPTIONS).then_some(())?;
    let few = Evaluator::default().some_elements(family, &[], &mut Dice::default()).ok()?;
    (!few.is_empty()).then(|| Value::set(few))
}
