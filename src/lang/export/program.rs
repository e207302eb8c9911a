//! The modules, rules and rewards that are printed.

use std::collections::{BTreeMap, BTreeSet};

use super::{Module, Rule, Start};
use crate::ir::{Expr, Label, Reward, RewardId, Variable};
use crate::lang::ModelKind;
use crate::source::Name;

/// Modules over scalar variables. An action synchronises all the modules that use it.
pub struct Program {
    pub name: String,
    pub kind: ModelKind,
    /// A variable's owner is the only module that assigns it; a shared one has none.
    pub variables: Vec<Variable>,
    pub start: Start,
    pub actions: Vec<Name>,
    pub modules: Vec<Module>,
    pub labels: Vec<Label>,
    pub rewards: Vec<Reward>,
    pub timing: Timing,
}

/// What properties must take into account to keep their meaning.
#[derive(Clone, Debug, Default)]
pub struct Timing {
    /// The label of the states that properties see, unless they see all.
    pub observable: Option<usize>,
    /// The reward that counts iterations, unless each step is one.
    pub ticks: Option<RewardId>,
    /// The rewards of which only the expectation is kept.
    pub averaged: BTreeSet<RewardId>,
    /// Whether states that take no time were left out, so that steps can no longer be counted.
    pub is_contracted: bool,
}

impl Program {
    pub fn rules(&self) -> impl Iterator<Item = &Rule> {
        self.modules.iter().flat_map(|module| &module.rules)
    }

    /// Holds in all states but deadlocks.
    pub fn can_move(&self) -> Expr {
        let mut cases = Vec::new();
        let mut by_action: BTreeMap<u32, BTreeMap<usize, Vec<Expr>>> = BTreeMap::new();
        for (position, module) in self.modules.iter().enumerate() {
            for rule in &module.rules {
                let list = match rule.action {
                    Some(action) => by_action.entry(action.0).or_default().entry(position).or_default(),
                    None => &mut cases,
                };
                list.push(if rule.has_rates { rule.enabling() } else { rule.guard.clone() });
            }
        }
        cases.extend(by_action.into_values().map(|users| Expr::all(users.into_values().map(Expr::any))));
        Expr::any(cases)
    }

    pub(super) fn find_owners(&mut self) {
        let mut writers = vec![BTreeSet::new(); self.variables.len()];
        for (position, module) in self.modules.iter().enumerate() {
            for (id, _) in module.rules.iter().flat_map(|rule| &rule.branches).flat_map(|branch| &branch.assignments) {
                writers[id.0].insert(position);
            }
        }
        for (variable, writers) in self.variables.iter_mut().zip(writers) {
            let declared = variable.owner.filter(|&owner| owner < self.modules.len());
            variable.owner = (writers.len() <= 1).then(|| writers.first().copied().or(declared).unwrap_or(0));
        }
    }
}
