//! A network in the form that PRISM and JANI can both express.
//!
//! `rules` makes each command a guard with weighted assignments. `timing` spells out iterations,
//! priorities and weights. `actions` gives each way to synchronise, and each way to earn, an action
//! of its own. What cannot be expressed is an error of the kind `Unsupported` that says why.

mod actions;
mod basic;
mod names;
mod program;
mod rules;
mod start;
mod timing;

pub use basic::{Basic, inexpressible, literal_text};
pub use names::{ExportNames, Namespace};
pub use program::{Program, Timing};
pub use rules::{Branch, Module, Rule};
pub use start::Start;

use super::ModelKind;
use crate::ir::{Expr, Label, LocalId, Network, Op, Type};
use crate::logic::Formula;
use crate::source::Result;

/// A property over a program's variables, and its labels as [`label`] writes them.
pub struct Exported {
    pub name: String,
    pub formula: Formula,
    pub remark: String,
    /// Whether the upper bound is to be written as a constant without a value.
    pub has_open_bound: bool,
}

/// Stands for the label at this position in an exported property.
pub fn label(position: usize) -> Expr {
    Expr::local(LocalId(position as u32), Type::Bool)
}

pub fn as_label(expr: &Expr) -> Option<usize> {
    if let Op::Local(local) = expr.op() { Some(local.0 as usize) } else { None }
}

/// What a target allows.
#[derive(Clone, Copy)]
pub struct Demands {
    pub kind: ModelKind,
    /// PRISM lets only commands without an action assign a variable that modules share.
    pub shared_writes_are_silent: bool,
}

impl Program {
    /// The network must be flat.
    pub fn new(network: &Network, demands: Demands) -> Result<Self> {
        let modular = Self::arranged(network, demands.kind, false)?;
        let is_shared =
            |branch: &Branch| branch.assignments.iter().any(|(id, _)| modular.variables[id.0].owner.is_none());
        let is_barred = |rule: &Rule| rule.action.is_some() && rule.branches.iter().any(is_shared);
        if demands.shared_writes_are_silent && modular.rules().any(is_barred) {
            return Self::arranged(network, demands.kind, true);
        }
        Ok(modular)
    }

    fn arranged(network: &Network, kind: ModelKind, as_one_module: bool) -> Result<Self> {
        if let Some(variable) = network.variables.iter().find(|variable| !variable.ty.is_scalar()) {
            return Err(inexpressible(format!("`{}` does not fit into integer variables", variable.name)));
        }
        let mut basic = Basic::new(&network.variables);
        let mut draft = rules::Draft::new(network, &mut basic)?;
        let mut program = Self {
            name: network.name.clone(),
            kind,
            variables: network.variables.clone(),
            start: Start::of(network, &mut basic)?,
            actions: Vec::new(),
            modules: Vec::new(),
            labels: (network.labels.iter())
                .map(|each| Ok(Label { name: each.name.clone(), holds: basic.expr(&each.holds)? }))
                .collect::<Result<_>>()?,
            rewards: network.rewards.iter().map(|reward| basic.reward(reward)).collect::<Result<_>>()?,
            timing: Timing::default(),
        };
        if as_one_module || timing::needs_one_module(network, &draft) {
            draft.merge(&network.name)?;
        }
        timing::spell_out(network, &mut draft, &mut program);
        actions::distribute(&network.actions, draft, &mut program)?;
        program.find_owners();
        Ok(program)
    }
}
