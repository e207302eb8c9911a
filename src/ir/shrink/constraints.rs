//! The part of the invariants that says more than the variables' types do.

use crate::ir::{Expr, Network, Unrolling, flatten_commands};

impl Network {
    /// The conjuncts of the invariants that a state inside the domains may break.
    pub fn constraints(&self) -> Vec<Expr> {
        let mut conjuncts: Vec<Expr> = self.invariants.iter().flat_map(|each| each.holds.conjuncts()).collect();
        if !conjuncts.is_empty() {
            let declarations = Self { variables: self.variables.clone(), ..Self::default() };
            let flat = flatten_commands(&declarations, Unrolling::Always);
            conjuncts.retain(|conjunct| flat.expr(conjunct) != Expr::bool(true));
        }
        conjuncts
    }
}
