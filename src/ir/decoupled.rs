//! A second form of a network, without the bookkeeping that ties its independent parts together.

use std::borrow::Cow;
use std::collections::BTreeSet;

use super::{Clause, Command, Effect, Expr, Network, Op, VariableId};

/// The most operators in what a variable stands for, with shared parts written out.
pub const MAX_MEANING: usize = 200_000;

/// How to get a network's decoupled form. Only large models need it, so a copy is not made before they do.
#[derive(Clone, Debug, PartialEq)]
pub enum Decoupled {
    Given(Box<DecoupledForm>),
    /// Replace these variables by the expressions that they are kept equal to. Commands that write them must do
    /// nothing else, and pre-empt all others. An expression may read the variables that are listed before it.
    WithoutDerived(Vec<(VariableId, Expr)>),
}

/// In continuous time it has the original's distribution at every time. In discrete time only the one in the end.
#[derive(Clone, Debug, PartialEq)]
pub struct DecoupledForm {
    pub network: Network,
    /// For each variable of the original, its value in terms of the decoupled form's, if it has one.
    pub meanings: Vec<Option<Expr>>,
}

impl Network {
    /// None if the front end knows of none, or if it would be too large.
    pub fn decoupled_form(&self) -> Option<Cow<'_, DecoupledForm>> {
        match self.decoupled.as_deref()? {
            Decoupled::Given(form) => Some(Cow::Borrowed(form)),
            Decoupled::WithoutDerived(derived) => DecoupledForm::without_derived(self, derived).map(Cow::Owned),
        }
    }
}

impl DecoupledForm {
    fn without_derived(original: &Network, derived: &[(VariableId, Expr)]) -> Option<Self> {
        let itself =
            |(id, variable): (usize, &super::Variable)| Some(Expr::variable(VariableId(id), variable.ty.clone()));
        let meanings = original.variables.iter().enumerate().map(itself).collect();
        let mut decoupled = Self { network: original.clone(), meanings };
        for (variable, value) in derived {
            decoupled.meanings[variable.0] =
                Some(decoupled.translated(value).filter(|value| value.size() <= MAX_MEANING)?);
        }
        let derived: BTreeSet<VariableId> = derived.iter().map(|(variable, _)| *variable).collect();
        let mut automata = std::mem::take(&mut decoupled.network.automata);
        for commands in automata.iter_mut().map(|automaton| &mut automaton.commands) {
            commands.retain(|command| command.effect.written().is_disjoint(&derived));
            commands.iter_mut().for_each(|command| *command = decoupled.command(command));
        }
        decoupled.network.automata = automata;
        Some(decoupled)
    }

    /// None if it reads a variable that the decoupled form cannot tell.
    pub fn translated(&self, expr: &Expr) -> Option<Expr> {
        let mut read = BTreeSet::new();
        expr.add_variables_to(&mut read);
        read.iter().all(|id| self.meanings[id.0].is_some()).then(|| self.substituted(expr))
    }

    fn substituted(&self, expr: &Expr) -> Expr {
        expr.substitute(&mut |part| if let Op::Variable(id) = part.op() { self.meanings[id.0].clone() } else { None })
    }

    fn command(&self, command: &Command) -> Command {
        let clauses = |all: &[Clause]| all.iter().map(|each| each.with_expr(self.substituted(each.expr()))).collect();
        let (enabling, choice) = (clauses(&command.enabling), clauses(&command.choice));
        Command { enabling, choice, effect: self.effect(&command.effect), ..command.clone() }
    }

    fn effect(&self, effect: &Effect) -> Effect {
        effect.map(&mut |expr| self.substituted(expr), &mut |inner| self.effect(inner))
    }
}
