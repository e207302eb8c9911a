//! What a move reads and writes, and so whether two moves commute.

use std::collections::{BTreeMap, BTreeSet};

use super::assumptions::Assumptions;
use crate::ir::{Command, Effect, Expr, Op, Value, Variable, VariableId};

#[derive(Clone, Default)]
pub struct Footprint {
    read: BTreeSet<VariableId>,
    written: BTreeMap<VariableId, Write>,
}

/// Two equal writes to one variable commute, unless they are arbitrary.
#[derive(Clone, PartialEq)]
enum Write {
    Constant(Value),
    /// It combines the old value with another by this commutative and associative operator.
    Accumulation(Op),
    Arbitrary,
}

impl Footprint {
    pub fn add_command(&mut self, command: &Command) {
        command.enabling.iter().chain(&command.choice).for_each(|clause| self.add_read(clause.expr()));
        if !command.effect.is_simultaneous() {
            command.effect.for_each_expr(&mut |expr| self.add_read(expr));
            command.effect.written().into_iter().for_each(|variable| self.add_write(variable, Write::Arbitrary));
            return;
        }
        command.effect.walk(&mut |effect| match effect {
            Effect::Assign(variable, value) => self.add_assignment(*variable, value),
            Effect::Draw(_, branches) => branches.iter().for_each(|(weight, _)| self.add_read(weight)),
            Effect::Earn(_, expr) | Effect::If(expr, ..) | Effect::While(expr, _) => self.add_read(expr),
            Effect::Uniform(_, expr, _) | Effect::Let(_, expr, _) | Effect::For(_, expr, _) => self.add_read(expr),
            Effect::Parallel(_) | Effect::Sequence(_) => {}
        });
    }

    pub fn add_read(&mut self, expr: &Expr) {
        expr.add_variables_to(&mut self.read);
    }

    fn add_assignment(&mut self, variable: VariableId, value: &Expr) {
        let value = value.unnamed();
        if *value.op() == Op::Variable(variable) {
            return;
        }
        let write = match (value.as_literal(), accumulated(variable, value)) {
            (Some(constant), _) => Write::Constant(constant.clone()),
            (_, Some((op, others))) => {
                others.into_iter().for_each(|other| self.add_read(other));
                Write::Accumulation(op)
            }
            (None, None) => {
                self.add_read(value);
                Write::Arbitrary
            }
        };
        self.add_write(variable, write);
    }

    fn add_write(&mut self, variable: VariableId, write: Write) {
        let known = self.written.entry(variable).or_insert_with(|| write.clone());
        if *known != write {
            *known = Write::Arbitrary;
        }
    }

    pub fn written(&self) -> impl Iterator<Item = VariableId> {
        self.written.keys().copied()
    }

    /// What is known after the move, of the variables that it gives a constant.
    pub fn constants_written<'a>(&self, variables: &'a [Variable]) -> Assumptions<'a> {
        self.written.iter().fold(Assumptions::none(variables), |known, (&variable, write)| match write {
            Write::Constant(value) => {
                value.as_scalar().into_iter().fold(known, |known, at| known.with(variable, at, at))
            }
            _ => known,
        })
    }

    /// Whether neither changes what the other does, and both orders lead to the same states.
    pub fn commutes_with(&self, other: &Self) -> bool {
        let is_unseen = |writer: &Self, reader: &Self| writer.written().all(|id| !reader.read.contains(&id));
        let agrees = |(id, write): (&VariableId, &Write)| {
            other.written.get(id).is_none_or(|theirs| theirs == write && *write != Write::Arbitrary)
        };
        is_unseen(self, other) && is_unseen(other, self) && self.written.iter().all(agrees)
    }
}

/// The operator by which the value combines the variable with other operands, and those operands.
fn accumulated(variable: VariableId, value: &Expr) -> Option<(Op, Vec<&Expr>)> {
    let own = value.args().iter().position(|arg| *arg.unnamed().op() == Op::Variable(variable))?;
    let op = match value.op() {
        Op::Subtract if own == 0 => Op::Add,
        op @ (Op::Add | Op::And | Op::Or | Op::Min | Op::Max) => op.clone(),
        _ => return None,
    };
    let (before, after) = (&value.args()[..own], &value.args()[own + 1..]);
    Some((op, before.iter().chain(after).collect()))
}
