//! Turns effects into draws of simultaneous assignments to flat variables.

use super::conditions::MAX_NODES;
use super::conditions::{evaluates, negated, truth};
use super::context::Unroller;
use super::symbolic::MAX_CANDIDATES;
use crate::ir::{Effect, Expr, Form, Op, RewardId, SetOp, Type, VariableId, Weights};

/// Whether the effect tells by what it writes that two parts of one move clash.
#[derive(Clone, Copy, PartialEq)]
pub enum Writes {
    /// No other part writes these variables, so `x := x` may be added or dropped.
    Alone,
    Contested,
}

type Earnings = Vec<(RewardId, Expr)>;

fn parallel(parts: impl IntoIterator<Item = Effect>) -> Effect {
    let inner = |part| if let Effect::Parallel(inner) = part { inner } else { vec![part] };
    Effect::Parallel(parts.into_iter().flat_map(inner).collect())
}

impl Unroller<'_> {
    pub fn effect(&mut self, effect: &Effect, writes: Writes) -> Option<Effect> {
        self.spend(1)?;
        let (flat, checks) = self.scoped(|this| this.unchecked_effect(effect, writes));
        Some(self.checked_effect(checks, flat?))
    }

    fn unchecked_effect(&mut self, effect: &Effect, writes: Writes) -> Option<Effect> {
        let draws = |part: &Effect| matches!(part, Effect::Draw(..) | Effect::Uniform(..));
        Some(match effect {
            // To go through all parts of a set that stays as it is would take quadratic time.
            Effect::Assign(variable, value) if writes == Writes::Alone && *value.op() == Op::Variable(*variable) => {
                Effect::SKIP
            }
            Effect::Assign(variable, value) => match self.layout.shape(*variable).whole() {
                Some(id) => Effect::Assign(id, self.exact(value)),
                None => self.simultaneous(effect, writes)?,
            },
            Effect::Earn(reward, amount) => Effect::Earn(*reward, self.exact(amount)),
            Effect::Parallel(parts) => {
                parallel(parts.iter().map(|part| self.effect(part, writes)).collect::<Option<Vec<_>>>()?)
            }
            Effect::Sequence(parts) if parts.len() == 1 => self.effect(&parts[0], writes)?,
            Effect::Draw(kind, branches) => {
                let each =
                    branches.iter().map(|(weight, branch)| Some((self.exact(weight), self.effect(branch, writes)?)));
                Effect::Draw(*kind, each.collect::<Option<_>>()?)
            }
            Effect::Let(local, value, body) => {
                let value = self.symbolic(value)?;
                self.binding(*local, Some(value), |this| this.effect(body, writes))?
            }
            Effect::Uniform(local, set, body) => {
                let elements = self.elements(set)?;
                let filled = self.any(elements.iter().map(|member| member.when.clone()));
                let count = self.count(elements.iter().map(|member| member.when.clone()));
                let share = self.node(Op::Divide, vec![Expr::int(1), count], Type::Real);
                self.require(filled);
                let each = elements.into_iter().map(|member| {
                    self.binding(*local, Some(member.element), |this| {
                        this.option(&member.when, share.clone(), body, writes)
                    })
                });
                Effect::Draw(Weights::Probabilities, each.collect::<Option<_>>()?)
            }
            Effect::If(condition, then, otherwise) if writes == Writes::Contested || effect.has_part(draws) => {
                let condition = self.scalar(condition)?;
                let then = self.option(&condition, Expr::int(1), then, writes)?;
                let otherwise = self.option(&negated(&condition), Expr::int(1), otherwise, writes)?;
                Effect::Draw(Weights::Probabilities, vec![then, otherwise])
            }
            _ => self.simultaneous(effect, writes)?,
        })
    }

    /// A branch that has its weight only where the condition holds, and is not evaluated elsewhere.
    fn option(&mut self, condition: &Expr, weight: Expr, body: &Effect, writes: Writes) -> Option<(Expr, Effect)> {
        let body = self.assuming(condition, |this| this.effect(body, writes))?;
        Some((self.branch(condition.clone(), weight, Expr::int(0)), body))
    }

    /// Makes the effect fail unless the checks pass.
    pub fn checked_effect(&mut self, mut checks: Vec<Expr>, effect: Effect) -> Effect {
        if checks.is_empty() {
            return effect;
        }
        let mut parts = if let Effect::Parallel(parts) = effect { parts } else { vec![effect] };
        let mut values: Vec<&mut Expr> = (parts.iter_mut())
            .filter_map(|part| if let Effect::Assign(_, value) = part { Some(value) } else { None })
            .collect();
        checks.retain(|check| *check.op() != Op::Equal || values.iter().all(|value| *check != evaluates(value)));
        match values.iter_mut().min_by_key(|value| !value.ty().is_scalar()) {
            Some(value) => **value = self.checked(checks, value.clone()),
            None => {
                let weight = self.checked(checks, Expr::int(1));
                return Effect::Draw(Weights::Probabilities, vec![(weight, Effect::Parallel(parts))]);
            }
        }
        Effect::Parallel(parts)
    }

    /// The one flat variable that an assignment such as `f(i) ≔ v` or `s ≔ s ∖ {i}` changes, and its new value. To
    /// go through all the others for each `i` would take quadratic time.
    fn single_write(&mut self, effect: &Effect) -> Option<(VariableId, Expr)> {
        let Effect::Assign(variable, value) = effect else { return None };
        let ([older, change], layout) = (value.args(), self.layout) else { return None };
        let (Op::Set(SetOp::Extension), [element], true) =
            (change.op(), change.args(), *older.op() == Op::Variable(*variable))
        else {
            return None;
        };
        let (keys, parts, key, value) = match (value.op(), &layout.shape(*variable).form, element.args()) {
            (Op::Set(SetOp::Override), Form::Function(keys, parts), [key, result]) if *element.op() == Op::Pair => {
                (keys, parts, key, result.clone())
            }
            (Op::Set(op @ (SetOp::Union | SetOp::Difference)), Form::Subset(keys, parts), _) => {
                (keys, parts, element, Expr::bool(*op == SetOp::Union))
            }
            _ => return None,
        };
        let key =
            self.symbolic(Some(key).filter(|key| matches!(key.op(), Op::Local(_) | Op::Literal(_)))?)?.constant()?;
        Some((parts[keys.binary_search(&key).ok()?].whole()?, value))
    }

    /// Runs an effect without draws symbolically, and assigns the final values all at once.
    fn simultaneous(&mut self, effect: &Effect, writes: Writes) -> Option<Effect> {
        if let Some((part, value)) = self.single_write(effect).filter(|_| writes == Writes::Alone) {
            return Some(parallel([Effect::Assign(part, self.exact(&value))]));
        }
        let earned = self.run(effect, writes);
        let written = std::mem::take(&mut self.written);
        let earned = earned?;
        let mut assignments = Vec::new();
        for (variable, value) in written {
            self.store(self.layout.shape(variable), &value, &mut assignments)?;
        }
        assignments.retain(|(id, value)| writes == Writes::Contested || *value.op() != Op::Variable(*id));
        (assignments.iter().all(|(_, value)| value.size() <= MAX_NODES)).then_some(())?;
        let assignments = assignments.into_iter().map(|(id, value)| Effect::Assign(id, value));
        Some(parallel(assignments.chain(earned.into_iter().map(|(reward, amount)| Effect::Earn(reward, amount)))))
    }

    fn run(&mut self, effect: &Effect, writes: Writes) -> Option<Earnings> {
        self.spend(1 + self.written.len())?;
        let mut earned = Vec::new();
        match effect {
            Effect::Draw(..) | Effect::Uniform(..) => return None,
            Effect::Assign(variable, value) => {
                let value = self.symbolic(value)?;
                self.written.insert(*variable, value);
            }
            Effect::Earn(reward, amount) => earned.push((*reward, self.exact(amount))),
            Effect::Parallel(_) if effect.clashes() => return None,
            Effect::Parallel(parts) => {
                let (before, mut after) = (self.written.clone(), self.written.clone());
                for part in parts {
                    earned.extend(self.run(part, writes)?);
                    let mut own = std::mem::replace(&mut self.written, before.clone());
                    after.extend(part.written().iter().filter_map(|variable| own.remove_entry(variable)));
                }
                self.written = after;
            }
            Effect::Sequence(parts) => {
                for part in parts {
                    earned.extend(self.run(part, writes)?);
                }
            }
            Effect::Let(local, value, body) => {
                let value = self.symbolic(value)?;
                earned = self.binding(*local, Some(value), |this| this.run(body, writes))?;
            }
            Effect::If(condition, then, otherwise) => {
                let condition = self.scalar(condition)?;
                earned = self.run_either(&condition, [then, otherwise], writes)?;
            }
            Effect::For(local, set, body) => {
                for member in self.elements(set)? {
                    let once = |this: &mut Self| this.run_either(&member.when, [body, &Effect::SKIP], writes);
                    earned.extend(self.binding(*local, Some(member.element), once)?);
                }
            }
            Effect::While(condition, body) => {
                for round in 0.. {
                    (round < MAX_CANDIDATES).then_some(())?;
                    if !truth(&self.scalar(condition)?)? {
                        break;
                    }
                    earned.extend(self.run(body, writes)?);
                }
            }
        }
        Some(earned)
    }

    fn run_either(&mut self, condition: &Expr, [then, otherwise]: [&Effect; 2], writes: Writes) -> Option<Earnings> {
        if let Some(holds) = truth(condition) {
            return self.run(if holds { then } else { otherwise }, writes);
        }
        (writes == Writes::Alone).then_some(())?;
        let (before, mut earned, mut sides) = (self.written.clone(), Vec::new(), Vec::new());
        for (condition, side) in [(condition.clone(), then), (negated(condition), otherwise)] {
            for (reward, amount) in self.under(&condition, |this| this.run(side, writes))? {
                earned.push((reward, self.branch(condition.clone(), amount, Expr::int(0))));
            }
            sides.push(std::mem::replace(&mut self.written, before.clone()));
        }
        for &variable in then.written().union(&otherwise.written()) {
            let [then, otherwise] = [0, 1].map(|at| sides[at].get(&variable).unwrap_or(self.layout.value(variable)));
            let merged = self.choose(condition, then, otherwise)?;
            self.written.insert(variable, merged);
        }
        Some(earned)
    }
}
