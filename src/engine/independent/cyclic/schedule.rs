//! The steps of one iteration, where a deterministic controller, such as a phase or an index, sets their order.

use std::collections::BTreeSet;

use crate::ir::{Clause, Command, Effect, Expr, Network, Op, Pace, Simplifier, Value, VariableId};

/// The most nodes of expressions that are specialised for all steps together.
const MAX_WORK: usize = 50_000_000;

/// A command with the controller's values filled in.
pub struct Specialised {
    pub pace: Pace,
    pub guards: Vec<Expr>,
    /// Its simultaneous assignments and draws.
    pub pieces: Vec<Effect>,
}

/// The confluent commands run until none is enabled. Then comes the one command that the controller allows.
pub struct CycleStep {
    pub confluent: Vec<Specialised>,
    pub barrier: Specialised,
    /// If given, a second command takes its place under this condition, and makes the predicate true.
    pub fatal: Option<Expr>,
}

pub struct Schedule {
    /// The last is the one that ends the iteration, and brings the controller back to its start.
    pub steps: Vec<CycleStep>,
    /// It does not read the controller.
    pub predicate: Expr,
}

struct Controller<'a> {
    /// For each variable its value, if it is the controller's.
    values: Vec<Option<Value>>,
    simplifier: Simplifier<'a>,
    work: usize,
}

impl Schedule {
    /// None unless every iteration of the flat network takes the same steps.
    pub fn of(flat: &Network, start: &[Value], predicate: &Expr) -> Option<Self> {
        let is_plain = |command: &Command| {
            let has_clauses = !command.choice.is_empty() || command.enabling.iter().any(|it| it.local().is_some());
            !command.synchronised && !has_clauses && command.effect.is_simultaneous()
        };
        flat.commands().all(is_plain).then_some(())?;
        let own = controller_variables(flat);
        let value = |(at, value): (usize, &Value)| own.contains(&VariableId(at)).then(|| value.clone());
        let first: Vec<_> = start.iter().enumerate().map(value).collect();
        let mut controller =
            Controller { values: first.clone(), simplifier: Simplifier::new(&flat.variables), work: 0 };
        let (mut steps, mut seen_by_predicate) = (Vec::<CycleStep>::new(), BTreeSet::new());
        predicate.add_variables_to(&mut seen_by_predicate);
        while steps.last().is_none_or(|last| last.barrier.pace != Pace::Timed) {
            steps.push(controller.step(flat, predicate)?);
            let is_unseen = seen_by_predicate.iter().all(|id| controller.values[id.0] == first[id.0]);
            (is_unseen && controller.work < MAX_WORK).then_some(())?;
        }
        (controller.values == first).then(|| Self { steps, predicate: controller.specialised(predicate) })
    }
}

/// The most variables whose new values follow from their old ones alone, and that no confluent command writes.
fn controller_variables(flat: &Network) -> BTreeSet<VariableId> {
    let mut own: BTreeSet<VariableId> = (0..flat.variables.len()).map(VariableId).collect();
    let mut assignments = Vec::new();
    for command in flat.commands() {
        for piece in pieces(&command.effect) {
            match piece {
                Effect::Assign(variable, value) if command.pace != Pace::Confluent => {
                    let mut read = BTreeSet::new();
                    value.add_variables_to(&mut read);
                    assignments.push((*variable, read));
                }
                _ => piece.written().iter().for_each(|variable| _ = own.remove(variable)),
            }
        }
    }
    loop {
        let tainted: Vec<_> = assignments.extract_if(.., |(_, read)| !read.is_subset(&own)).collect();
        if tainted.is_empty() {
            return own;
        }
        tainted.iter().for_each(|(variable, _)| _ = own.remove(variable));
    }
}

fn pieces(effect: &Effect) -> Vec<&Effect> {
    if let Effect::Parallel(parts) = effect { parts.iter().flat_map(pieces).collect() } else { vec![effect] }
}

impl Controller<'_> {
    /// Also moves on to the next step.
    fn step(&mut self, flat: &Network, predicate: &Expr) -> Option<CycleStep> {
        let possible = flat.commands().filter_map(|command| self.command(command));
        let (confluent, mut barriers): (Vec<_>, Vec<_>) = possible.partition(|each| each.pace == Pace::Confluent);
        let mut fatal = None;
        if barriers.len() == 2 {
            let ending = barriers.iter().position(|each| self.makes_true(each, predicate))?;
            let mut ending = barriers.remove(ending).guards;
            let mut take_twin =
                |guard: &Expr| ending.iter().position(|it| is_same(it, guard)).map(|at| ending.remove(at));
            let going_on = Expr::all(barriers[0].guards.extract_if(.., |guard| take_twin(guard).is_none()));
            fatal = Some(Some(Expr::all(ending)).filter(|ending| is_opposite(ending, &going_on))?);
        }
        let mut barrier = barriers.pop().filter(|_| barriers.is_empty())?;
        self.values = self.after(&barrier)?;
        barrier.pieces.retain(|piece| !matches!(piece, Effect::Assign(id, _) if self.values[id.0].is_some()));
        Some(CycleStep { confluent, barrier, fatal })
    }

    /// None if one of the controller's new values is undefined.
    fn after(&self, command: &Specialised) -> Option<Vec<Option<Value>>> {
        let mut values = self.values.clone();
        for piece in &command.pieces {
            if let Effect::Assign(VariableId(at), value) = piece
                && values[*at].is_some()
            {
                values[*at] = Some(value.as_literal()?.clone());
            }
        }
        Some(values)
    }

    fn makes_true(&mut self, command: &Specialised, predicate: &Expr) -> bool {
        let Some(after) = self.after(command) else { return false };
        let before = std::mem::replace(&mut self.values, after);
        let is_true = self.specialised(predicate).as_literal() == Some(&Value::Bool(true));
        self.values = before;
        is_true
    }

    /// None if the controller disables it.
    fn command(&mut self, command: &Command) -> Option<Specialised> {
        let guard = self.specialised(&Expr::all(command.enabling.iter().map(Clause::expr).cloned()));
        (guard.as_literal() != Some(&Value::Bool(false))).then_some(())?;
        let guards = guard.conjuncts().into_iter().filter(|conjunct| conjunct.as_literal() != Some(&Value::Bool(true)));
        let effect = self.effect(&command.effect);
        Some(Specialised {
            pace: command.pace,
            guards: guards.collect(),
            pieces: pieces(&effect).into_iter().cloned().collect(),
        })
    }

    fn effect(&mut self, effect: &Effect) -> Effect {
        if let Effect::Earn(..) = effect {
            return Effect::SKIP;
        }
        let with_exprs = effect.map(&mut |expr| self.specialised(expr), &mut Effect::clone);
        match with_exprs.map(&mut Expr::clone, &mut |inner| self.effect(inner)) {
            Effect::Assign(variable, value) if *value.op() == Op::Variable(variable) => Effect::SKIP,
            other => other,
        }
    }

    fn specialised(&mut self, expr: &Expr) -> Expr {
        self.work += 16 + expr.size();
        let filled = expr.substitute(&mut |part| match part.op() {
            Op::Variable(id) => self.values[id.0].clone().map(|value| Expr::literal(value, part.ty().clone())),
            _ => (!part.reads_state()).then(|| part.clone()),
        });
        self.simplifier.simplify(&filled)
    }
}

/// Whether the two are alike, wherever they were written.
fn is_same(one: &Expr, other: &Expr) -> bool {
    one.op() == other.op() && are_paired(one, other, is_same)
}

fn is_opposite(one: &Expr, other: &Expr) -> bool {
    let negates = |one: &Expr, other: &Expr| match (one.op(), other.op()) {
        (Op::Not, _) => is_same(&one.args()[0], other),
        (Op::And, Op::Or) => are_paired(one, other, is_opposite),
        (Op::Equal, Op::NotEqual) | (Op::Less, Op::GreaterOrEqual) | (Op::Greater, Op::LessOrEqual) => {
            are_paired(one, other, is_same)
        }
        _ => false,
    };
    negates(one, other) || negates(other, one)
}

fn are_paired(one: &Expr, other: &Expr, relation: fn(&Expr, &Expr) -> bool) -> bool {
    one.args().len() == other.args().len() && one.args().iter().zip(other.args()).all(|(a, b)| relation(a, b))
}
