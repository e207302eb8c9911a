//! What happens on the way to a destination: assignments level by level, and rewards.

use std::collections::BTreeMap;

use super::rewards::OnSteps;
use super::scope::{EdgeContext, Entity, Environment, Lowering, element_of};
use super::syntax::Assignment;
use crate::ir::{Effect, Expr, ListOp, Op, Type, VariableId};
use crate::lang::shared::expression::Scope;
use crate::lang::shared::toolkit::Ident;
use crate::source::{Error, Result};

/// The most levels of assignments, and transient variables passed between them, in one step.
const MAX_STAGES: usize = 5_000;

/// The value of a variable of type `ty` after the assignment, given the one before.
pub fn stored(scope: &mut Lowering, before: Expr, ty: &Type, assignment: &Assignment) -> Result<Expr> {
    let mut enclosing = Vec::new();
    let (mut current, mut ty) = (before, ty);
    for term in &assignment.path {
        let index = scope.lower_as(term, &Type::Int)?;
        let inner = element_of(current.clone(), index.clone()).map_err(|error| error.at(&assignment.variable.span))?;
        enclosing.push((std::mem::replace(&mut current, inner), index, ty));
        ty = ty.element().unwrap_or(ty);
    }
    let selected = |scope: &Lowering| scope.step.as_ref().map(|step| step.choice.len());
    let earlier = selected(scope);
    let value = scope.lower_as(&assignment.value, ty)?;
    if *ty == Type::Real && selected(scope) != earlier {
        return Err(Error::unsupported("the selection of a real number is not supported").at(&assignment.value.span));
    }
    Ok(enclosing.into_iter().rev().fold(value, |value, (list, index, ty)| {
        Expr::new(Op::List(ListOp::Store), vec![list, index, value], ty.clone()).at(&assignment.variable.span)
    }))
}

/// The new values of one level.
#[derive(Default)]
struct Level {
    variables: BTreeMap<VariableId, Expr>,
    transients: BTreeMap<usize, Expr>,
}

pub struct Updater<'a, 'f> {
    pub environment: &'a Environment<'f>,
    pub rewards: &'a OnSteps<'f>,
    /// Whether the assignments are all those of the move, and not one participant's.
    pub is_whole_move: bool,
    pub step: EdgeContext,
}

impl Updater<'_, '_> {
    /// Each assignment comes with its element. `first` joins those of the lowest level.
    pub fn update(&mut self, mut assignments: Vec<(usize, &Assignment)>, mut first: Vec<Effect>) -> Result<Effect> {
        assignments.sort_by_key(|(_, assignment)| assignment.level);
        self.step.assigned.clear();
        self.step.is_under_way = false;
        let has_formulas = self.is_whole_move && !self.rewards.formulas.is_empty();
        let groups: Vec<_> = assignments.chunk_by(|(_, one), (_, other)| one.level == other.level).collect();
        let mut stages = Vec::new();
        let mut finals = BTreeMap::new();
        for (position, group) in groups.iter().enumerate() {
            let Level { variables, transients } = self.level(group)?;
            let is_read_later = has_formulas || position + 1 < groups.len();
            let mut bindings = Vec::new();
            for (at, mut value) in transients {
                if is_read_later {
                    let local = self.step.fresh_local();
                    let bound = Expr::local(local, value.ty().clone());
                    bindings.push((local, std::mem::replace(&mut value, bound)));
                    self.step.assigned.insert(at, value.clone());
                }
                finals.insert(at, value);
            }
            first.extend(variables.into_iter().map(|(id, value)| Effect::Assign(id, value)));
            stages.push((bindings, std::mem::take(&mut first)));
            self.step.is_under_way = true;
        }
        if stages.iter().map(|(bindings, _)| 1 + bindings.len()).sum::<usize>() > MAX_STAGES {
            return Err(Error::input(format!("the assignments of one step have more than {MAX_STAGES} stages")));
        }
        let (bindings, mut last) = stages.pop().unwrap_or((Vec::new(), first));
        for (transient, reward) in &self.rewards.variables {
            last.extend(finals.get(transient).map(|amount| Effect::Earn(*reward, amount.clone())));
        }
        stages.push((bindings, last));
        if has_formulas {
            stages.push((Vec::new(), self.earnings()?));
        }
        let staged = stages.into_iter().rev().fold(None, |later, (bindings, now)| {
            let now = Effect::Parallel(now);
            let body = if let Some(later) = later { Effect::Sequence(vec![now, later]) } else { now };
            Some(bindings.into_iter().fold(body, |body, (local, value)| Effect::Let(local, value, Box::new(body))))
        });
        Ok(staged.unwrap_or(Effect::SKIP))
    }

    fn earnings(&mut self) -> Result<Vec<Effect>> {
        let mut scope = self.environment.scope(None);
        scope.step = Some(&mut self.step);
        self.rewards.formulas.iter().map(|&(amount, reward)| Ok(Effect::Earn(reward, scope.lower(amount)?))).collect()
    }

    fn level(&mut self, group: &[(usize, &Assignment)]) -> Result<Level> {
        let mut level = Level::default();
        for &(element, assignment) in group {
            let Ident { name, span } = &assignment.variable;
            let environment = self.environment;
            let mut scope = environment.scope(Some(element));
            scope.step = Some(&mut self.step);
            let no_variable = || {
                Error::input(format!("there is no variable `{name}`"))
                    .at(span)
                    .suggesting(name, environment.names(Some(element)))
            };
            let before = scope.name(name).ok_or_else(no_variable)?;
            let twice = || Error::input(format!("`{name}` is assigned twice in one step")).at(span);
            let mut after = |earlier: Option<Expr>, ty| match earlier {
                Some(_) if assignment.path.is_empty() => Err(twice()),
                earlier => stored(&mut scope, earlier.unwrap_or_else(|| before.clone()), ty, assignment),
            };
            match (environment.entity(Some(element), name), before.op()) {
                (Some(&Entity::Transient(at)), _) => {
                    let ty = &environment.transients[at].ty;
                    let value = match level.transients.remove(&at) {
                        // Synchronising edges add up their rewards.
                        Some(earlier) if ty.is_numeric() => Expr::apply(Op::Add, [earlier, after(None, ty)?]),
                        earlier => after(earlier, ty)?,
                    };
                    level.transients.insert(at, value);
                }
                (_, Op::Variable(id)) => {
                    let value = after(level.variables.remove(id), before.ty())?;
                    level.variables.insert(*id, value);
                }
                _ => return Err(no_variable()),
            }
        }
        Ok(level)
    }
}
