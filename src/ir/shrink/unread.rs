//! Freezes the variables on which nothing that is observed depends.

use std::collections::BTreeSet;

use super::unrolled::Observation;
use crate::ir::{Effect, Expr, Network, Variable, VariableId};
use crate::source::Name;

impl Network {
    /// The network in which those variables keep their initial values, and their names. It lacks the conjuncts of
    /// invariants that read them. None if there are no such variables but those that must be kept.
    pub fn without_unread(
        &self,
        Observation { atoms, constraints, rewards }: Observation,
        must_keep: impl Fn(&Variable) -> bool,
    ) -> Option<(Self, Vec<Name>)> {
        let kept = (0..self.variables.len()).filter(|&at| must_keep(&self.variables[at]));
        let (mut read, mut assignments) = (kept.map(VariableId).collect::<BTreeSet<_>>(), Vec::new());
        let rewards = rewards.iter().map(|id| &self.rewards[id.0]);
        let amounts = rewards.flat_map(|each| each.per_move.iter().map(|(_, amount)| amount).chain([&each.per_time]));
        atoms.iter().chain(constraints).chain(amounts).for_each(|expr| expr.add_variables_to(&mut read));
        for command in self.commands() {
            command.enabling.iter().chain(&command.choice).for_each(|clause| clause.expr().add_variables_to(&mut read));
            command.effect.walk(&mut |effect| match effect {
                Effect::Assign(variable, value) => assignments.push((*variable, value)),
                Effect::Draw(_, branches) => branches.iter().for_each(|(weight, _)| weight.add_variables_to(&mut read)),
                Effect::Earn(_, expr)
                | Effect::Uniform(_, expr, _)
                | Effect::Let(_, expr, _)
                | Effect::For(_, expr, _) => {
                    expr.add_variables_to(&mut read);
                }
                Effect::If(test, ..) | Effect::While(test, _) => test.add_variables_to(&mut read),
                Effect::Parallel(_) | Effect::Sequence(_) => {}
            });
        }
        loop {
            let needed: Vec<_> = assignments.extract_if(.., |(variable, _)| read.contains(variable)).collect();
            if needed.is_empty() {
                break;
            }
            needed.iter().for_each(|(_, value)| value.add_variables_to(&mut read));
        }
        let frozen: BTreeSet<VariableId> = assignments.iter().map(|(variable, _)| *variable).collect();
        let mut sliced = (!frozen.is_empty()).then(|| self.clone())?;
        for command in sliced.automata.iter_mut().flat_map(|automaton| &mut automaton.commands) {
            command.effect = without_writes(&command.effect, &frozen);
        }
        let is_testable = |conjunct: &Expr| {
            let mut mentioned = BTreeSet::new();
            conjunct.add_variables_to(&mut mentioned);
            mentioned.is_disjoint(&frozen)
        };
        // A later conjunct may be well defined only if the earlier ones hold, but those do in a correct model.
        for invariant in sliced.invariants.iter_mut().filter(|invariant| !is_testable(&invariant.holds)) {
            invariant.holds = Expr::all(invariant.holds.conjuncts().into_iter().filter(is_testable));
        }
        sliced.growth = None;
        Some((sliced, frozen.iter().map(|id| self.variables[id.0].name.clone()).collect()))
    }
}

fn without_writes(effect: &Effect, frozen: &BTreeSet<VariableId>) -> Effect {
    match effect {
        Effect::Assign(variable, _) if frozen.contains(variable) => Effect::SKIP,
        _ => effect.map(&mut Expr::clone, &mut |inner| without_writes(inner, frozen)),
    }
}
