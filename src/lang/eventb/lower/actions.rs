//! Actions as effects, and as relations between the states before and after.

use super::Translator;
use super::terms::exists;
use crate::ir::{Clause, Effect, Expr, LocalId, Op, SetOp, Type, Weights, is_finite};
use crate::lang::eventb::enumerate::{Slide, local_of, pair_half, set_of};
use crate::lang::eventb::syntax::{Action, Assignment, Binder, Target, Term};
use crate::source::{Error, Result};

/// The parts of `a ↦ b ↦ c`, one for each of `count` targets.
fn untupled(tuple: &Expr, count: usize) -> Vec<Expr> {
    let mut parts = Vec::new();
    let mut front = tuple.clone();
    for _ in 1..count {
        parts.push(pair_half(&front, 1));
        front = pair_half(&front, 0);
    }
    parts.push(front);
    parts.reverse();
    parts
}

/// Whether the set is infinite, and a range for integers leaves some of its members. It leaves no total function on `ℕ`.
fn is_tamed_by_range(set: &Expr) -> bool {
    let has_only_infinite_members = matches!((set.unnamed().op(), set.unnamed().args()),
        (Op::Set(SetOp::Relations(arrow)), [keys, results])
            if arrow.total && !is_finite(keys) || arrow.surjective && !is_finite(results));
    !is_finite(set) && !has_only_infinite_members
}

impl Translator {
    pub fn meaning(&self, binder: &Binder) -> Result<Expr> {
        let unknown = || Error::input(format!("unknown name `{}`", binder.name)).at(&binder.span);
        self.scope.get(&binder.name).cloned().ok_or_else(unknown)
    }

    /// The new value of each target's variable, when the targets get these values.
    fn results(&mut self, targets: &[Target], values: Vec<Expr>) -> Result<Vec<Expr>> {
        let mut result = |(target, value): (&Target, Expr)| {
            let Some(index) = &target.index else { return Ok(value) };
            let function = self.meaning(&target.variable)?;
            let pair = Expr::apply(Op::Pair, [self.term(index)?, value]);
            let (change, ty) = (set_of(SetOp::Extension, vec![pair.clone()], pair.ty()), function.ty().clone());
            Ok(Expr::new(Op::Set(SetOp::Override), vec![function, change], ty).at(&index.span))
        };
        targets.iter().zip(values).map(&mut result).collect()
    }

    fn assigning(&mut self, targets: &[Target], values: Vec<Expr>) -> Result<Effect> {
        let mut parts = Vec::new();
        for (target, result) in targets.iter().zip(self.results(targets, values)?) {
            parts.extend(self.assignment(&self.meaning(&target.variable)?, result));
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { Effect::Parallel(parts) })
    }

    /// A local for an element of a finite set, the set, and what each target gets of that element.
    fn drawn_from(&mut self, set: &Term, action: &Action) -> Result<(LocalId, Expr, Vec<Expr>)> {
        let (listing, local) = (self.term(set)?.at(&set.span), self.locals.fresh_id());
        let Some(ty) = listing.ty().element().filter(|_| is_finite(&listing)) else {
            let message = format!("`{}` is chosen from a set that may be infinite", action.targets[0].variable.name);
            let offer =
                if action.is_probabilistic() || !is_tamed_by_range(&listing) { "" } else { ", or try --integers=0:3" };
            return Err(Error::input(message).at(&set.span).with_hint(format!("choose from a finite set{offer}")));
        };
        let values = untupled(&Expr::local(local, ty.clone()), action.targets.len());
        Ok((local, listing, values))
    }

    /// Binds the local to each element of the set. Where a few sets or functions are written out, each is taken
    /// unless an earlier one equals it, so that they need not be built and sorted in every state.
    fn choosing(&mut self, local: LocalId, set: Expr) -> Vec<Clause> {
        const MAX_COMPARED: usize = 8;
        let options = set.args();
        let is_written_out = *set.op() == Op::Set(SetOp::Extension) && (2..=MAX_COMPARED).contains(&options.len());
        if !is_written_out || !set.reads_state() || options.iter().any(|option| option.ty().is_scalar()) {
            return vec![Clause::Each(local, set)];
        }
        let ty = set.ty().element().expect("an extension is a set");
        let position = self.locals.fresh(Type::Int);
        let positions = set_of(SetOp::Range, vec![Expr::int(0), Expr::int(options.len() as i64 - 1)], &Type::Int);
        let picked = Expr::new(Op::Select, [std::slice::from_ref(&position), options].concat(), ty.clone());
        let is_new = (1..).zip(&options[..options.len() - 1]).map(|(next, earlier)| {
            let is_before = Expr::apply(Op::Less, [position.clone(), Expr::int(next)]);
            Expr::any([is_before, Expr::apply(Op::NotEqual, [Expr::local(local, ty.clone()), earlier.clone()])])
        });
        let is_new = Expr::all(is_new);
        let position = local_of(&position).expect("it is a fresh local");
        vec![Clause::Each(position, positions.at(set.span())), Clause::Let(local, picked), Clause::Filter(is_new)]
    }

    /// The results of a `:∈` or a `:∣`. Only in the initialisation does the range follow other unknowns.
    fn solve_choice(&mut self, binders: &[Binder], unknowns: &[Expr], conjuncts: &[Expr]) -> Result<Vec<Clause>> {
        if self.integers.is_some_and(|range| range.slide == Slide::ToOtherUnknowns) {
            self.solve_start(binders, unknowns, conjuncts)
        } else {
            self.solve(binders, unknowns, conjuncts)
        }
    }

    /// What the action does, once the clauses that it adds to `choice` have been solved.
    pub fn effect(&mut self, action: &Action, weights: Weights, choice: &mut Vec<Clause>) -> Result<Effect> {
        let targets = &action.targets[..];
        if let (Assignment::Member(space), [_], true) = (&action.assignment, targets, self.is_small)
            && let Some(function) = self.term(space).map(|space| self.constant_function(&space))?
        {
            return self.assigning(targets, vec![function]);
        }
        match &action.assignment {
            Assignment::Equal(values) => {
                let values = values.iter().map(|value| self.assigned(value)).collect::<Result<_>>()?;
                self.assigning(targets, values)
            }
            Assignment::Member(set) if self.integers.is_some() && is_tamed_by_range(&self.term(set)?) => {
                let set = self.term(set)?;
                let element = self.locals.fresh(set.ty().element().expect("it was typed as a set").clone());
                let is_member = Expr::apply(Op::Set(SetOp::Member), [element.clone(), set]);
                choice.extend(self.solve_choice(
                    &[targets[0].variable.clone()],
                    std::slice::from_ref(&element),
                    &[is_member],
                )?);
                self.assigning(targets, untupled(&element, targets.len()))
            }
            Assignment::Member(set) | Assignment::Uniform(set) => {
                let (local, set, values) = self.drawn_from(set, action)?;
                let effect = self.assigning(targets, values)?;
                if action.is_probabilistic() {
                    return Ok(Effect::Uniform(local, set, Box::new(effect)));
                }
                choice.extend(self.choosing(local, set));
                Ok(effect)
            }
            Assignment::Such(predicate) => {
                let primed: Vec<Binder> = targets.iter().map(|target| target.variable.primed()).collect();
                let (unknowns, predicate) = self.scoped(|this| (this.declare(&primed), this.term(predicate)));
                choice.extend(self.solve_choice(&primed, &unknowns, &[predicate?])?);
                self.assigning(targets, unknowns)
            }
            Assignment::Named(..) => unreachable!("distributions are spelt out"),
            Assignment::Weighted(outcomes) => {
                let mut branch = |(value, weight): &(Term, Term)| {
                    let values = untupled(&self.term(value)?, targets.len());
                    Ok((self.term(weight)?.at(&weight.span), self.assigning(targets, values)?))
                };
                Ok(Effect::Draw(weights, outcomes.iter().map(&mut branch).collect::<Result<_>>()?))
            }
        }
    }

    /// Whether the action can lead to the values that the primed names have in the scope.
    pub fn before_after(&mut self, action: &Action) -> Result<Expr> {
        let targets = &action.targets[..];
        let relation = match &action.assignment {
            Assignment::Equal(values) => {
                let values = values.iter().map(|value| self.term(value)).collect::<Result<_>>()?;
                self.leads_to(targets, values)?
            }
            Assignment::Such(predicate) => self.term(predicate)?,
            Assignment::Named(..) => unreachable!("distributions are spelt out"),
            Assignment::Member(set) | Assignment::Uniform(set) if matches!(targets, [Target { index: None, .. }]) => {
                Expr::apply(Op::Set(SetOp::Member), [self.meaning(&targets[0].variable.primed())?, self.term(set)?])
            }
            Assignment::Member(set) | Assignment::Uniform(set) => {
                let (local, set, values) = self.drawn_from(set, action)?;
                exists(vec![Clause::Each(local, set), Clause::Filter(self.leads_to(targets, values)?)])
            }
            Assignment::Weighted(outcomes) => {
                let mut outcome = |(value, weight): &(Term, Term)| {
                    let values = untupled(&self.term(value)?, targets.len());
                    // A symbolic weight is taken to be positive.
                    let weight = Some(self.term(weight)?).filter(|weight| !weight.is_open());
                    let is_possible = weight.map(|weight| Expr::apply(Op::Greater, [weight, Expr::int(0)]));
                    Ok(Expr::all(is_possible.into_iter().chain([self.leads_to(targets, values)?])))
                };
                Expr::any(outcomes.iter().map(&mut outcome).collect::<Result<Vec<_>>>()?)
            }
        };
        Ok(relation.at(&action.span))
    }

    fn leads_to(&mut self, targets: &[Target], values: Vec<Expr>) -> Result<Expr> {
        let results = self.results(targets, values)?;
        let equation = |(target, result): (&Target, Expr)| {
            Ok(Expr::apply(Op::Equal, [self.meaning(&target.variable.primed())?, result]))
        };
        Ok(Expr::all(targets.iter().zip(results).map(equation).collect::<Result<Vec<_>>>()?))
    }
}
