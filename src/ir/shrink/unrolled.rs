//! A network with each command unrolled over scalars, and what is observed of it.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::ir::{Clause, Command, Expr, Flat, Network, RewardId, Unrolling, VariableId, flatten_commands};

/// All that a result depends on, besides the moves and their weights.
#[derive(Clone, Copy)]
pub struct Observation<'a> {
    pub atoms: &'a [Expr],
    /// The invariants that are still to be tested.
    pub constraints: &'a [Expr],
    pub rewards: &'a [RewardId],
}

pub struct Unrolled<'a> {
    pub(super) original: &'a Network,
    pub(super) observation: Observation<'a>,
    /// The conjuncts that every guard has, such as Event-B's operational guards. Where one is false, nothing moves.
    pub(super) shared_guard: Vec<Expr>,
    /// Its commands lack the shared guard, which would make each of them read every part of the system.
    pub(super) flat: Arc<Flat>,
}

impl<'a> Unrolled<'a> {
    pub fn new(original: &'a Network, observation: Observation<'a>) -> Self {
        let mut guards = original.commands().map(|command| guard(command).conjuncts());
        let mut shared_guard = guards.next().unwrap_or_default();
        guards.for_each(|conjuncts| shared_guard.retain(|shared| conjuncts.contains(shared)));
        let mut unguarded = original.clone();
        let clauses =
            unguarded.automata.iter_mut().flat_map(|each| &mut each.commands).flat_map(|each| &mut each.enabling);
        for clause in clauses.filter(|_| !shared_guard.is_empty()) {
            if let Clause::Filter(test) = clause {
                *test = Expr::all(test.conjuncts().into_iter().filter(|conjunct| !shared_guard.contains(conjunct)));
            }
        }
        let flat = Arc::new(flatten_commands(&unguarded, Unrolling::Always));
        Self { original, observation, shared_guard, flat }
    }

    /// The amounts of the observed rewards that time in a state earns, over the original variables.
    pub(super) fn amounts_per_time(&self) -> impl Iterator<Item = &'a Expr> {
        self.observation.rewards.iter().map(|id| &self.original.rewards[id.0].per_time)
    }

    /// The flat variables that these expressions over the original ones read.
    pub(super) fn read_by<'e>(&self, exprs: impl IntoIterator<Item = &'e Expr>) -> BTreeSet<VariableId> {
        let mut read = BTreeSet::new();
        exprs.into_iter().for_each(|expr| self.flat.expr(expr).add_variables_to(&mut read));
        read
    }
}

/// What must hold for the command to be enabled, whatever its parameters are.
pub fn guard(command: &Command) -> Expr {
    let tests =
        command.enabling.iter().filter(|clause| clause.local().is_none()).flat_map(|test| test.expr().conjuncts());
    Expr::all(tests.filter(|test| test.free_locals().is_empty()))
}

/// The work that an analysis may still do, in nodes of expressions.
pub struct Fuel(pub usize);

impl Fuel {
    /// None once it has run out.
    pub fn spend(&mut self, work: usize) -> Option<()> {
        self.0 = self.0.checked_sub(work)?;
        Some(())
    }
}

/// The nodes in all of the command's expressions.
pub fn size(command: &Command) -> usize {
    let mut nodes = 1;
    command.for_each_expr(&mut |expr| nodes += expr.size());
    nodes
}
