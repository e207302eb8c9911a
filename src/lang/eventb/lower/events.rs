//! Events as commands, and the claims that are made inside them.

use std::sync::Arc;

use super::Translator;
use super::terms::exists;
use crate::ir::{Clause, Command, Effect, Expr, Native, Op, Pace, RewardId, SetOp, Type, Value, Weights};
use crate::lang::eventb::enumerate::{Slide, local_of};
use crate::lang::eventb::syntax::{Action, Binder, Event, Item, Term, Timing};
use crate::source::{Error, Name, Result};

/// What every event of a machine shares.
pub struct Frame {
    pub continuous: bool,
    /// Guards that come before the event's own.
    pub operational: Vec<Expr>,
    /// False if only what can happen matters, so that a drawn parameter is like any other.
    pub has_draws: bool,
}

pub fn proper_guards(guards: &[Item]) -> impl Iterator<Item = &Item> {
    guards.iter().filter(|guard| !guard.theorem)
}

impl Translator {
    /// Declares the parameters, and lists the values for which the event is enabled.
    pub fn enabling(&mut self, event: &Event, operational: &[Expr]) -> Result<(Vec<Expr>, Vec<Clause>)> {
        let parameters = self.declare(&event.parameters);
        let guards = [operational, &self.items(proper_guards(&event.guards))?].concat();
        let clauses = self.solve(&event.parameters, &parameters, &guards)?;
        Ok((parameters, clauses))
    }

    /// The command has no action yet, and in discrete time it ends an iteration.
    pub fn command(&mut self, event: &Event, frame: &Frame, earnings: &[(RewardId, &Term)]) -> Result<Command> {
        let is_start = event.is_initialisation();
        let draws = if frame.has_draws { &event.draws[..] } else { &[] };
        let is_drawn = |name: &Name| !draws.is_empty() && event.is_drawn(name);
        let mut chosen = event.clone();
        chosen.parameters.retain(|parameter| !is_drawn(&parameter.name));
        chosen.guards.retain(|guard| !guard.term.mentions(is_drawn));
        let (parameters, mut enabling) = self.enabling(&chosen, if is_start { &[] } else { &frame.operational })?;
        self.thin_vast_choices(&mut enabling, &event.name.name);
        for draw in draws {
            enabling.push(Clause::Filter(self.can_draw(event, draw)?));
        }
        let is_delayed = frame.continuous && !is_start && event.timing != Some(Timing::Immediate);
        let weights = if is_delayed && event.timing.is_none() { Weights::Rates } else { Weights::Probabilities };
        let mut choice = Vec::new();
        let mut parts = Vec::new();
        let (later, actions): (Vec<_>, Vec<_>) =
            event.actions.iter().partition(|each| !draws.is_empty() && each.mentions(is_drawn));
        for action in actions {
            let (earlier, ranged) = (choice.len(), self.ranged.len());
            // The initialisation runs once, so integers that follow each other's bounds cannot grow for ever.
            let integers = self.integers;
            if let Some(window) = self.integers.as_mut().filter(|window| is_start && window.slide != Slide::Never) {
                window.slide = Slide::ToOtherUnknowns;
            }
            let effect = self.effect(action, weights, &mut choice);
            self.integers = integers;
            parts.push(effect?);
            self.thin_vast_choices(&mut choice[earlier..], &event.name.name);
            // That the assumed range has no result for the action is no fault of the model.
            if self.ranged.len() > ranged && choice.len() > earlier && !is_start {
                enabling.push(Clause::Filter(exists(choice[earlier..].to_vec())));
            }
            let has_choice = choice[earlier..].iter().any(|clause| matches!(clause, Clause::Each(..)));
            if has_choice && (is_delayed || event.weight.is_some()) {
                choice.insert(earlier, refusal_of_choice(&choice[earlier..], action, is_delayed));
            }
        }
        let after_draws = |this: &mut Self| {
            let mut parts =
                later.iter().map(|action| this.effect(action, weights, &mut Vec::new())).collect::<Result<Vec<_>>>()?;
            for (reward, amount) in earnings {
                parts.push(Effect::Earn(*reward, this.term(amount)?));
            }
            Ok(Effect::Parallel(parts))
        };
        match self.drawing(event, draws, &after_draws)? {
            Effect::Parallel(rest) => parts.extend(rest),
            drawn => parts.push(drawn),
        }
        let mut effect = Effect::Parallel(parts);
        let rate = if let Some(Timing::Rate(rate)) = &event.timing { Some(rate) } else { None };
        if let Some(factor) = rate.or(event.weight.as_ref()) {
            effect = effect.at_rate(self.term(factor)?.at(&factor.span));
        }
        let shown =
            |(binder, local): (&Binder, &Expr)| Some((binder.name.clone(), local_of(local)?, local.ty().clone()));
        Ok(Command {
            name: event.name.name.clone(),
            action: None,
            synchronised: false,
            pace: if frame.continuous && !is_delayed { Pace::Instant(0) } else { Pace::Timed },
            enabling,
            parameters: chosen.parameters.iter().zip(&parameters).filter_map(shown).collect(),
            choice,
            effect,
            span: Some(event.name.span.clone()),
        })
    }

    /// That the guard at `position` follows from those before it, or else from all if it takes
    /// all to make the parameters finite.
    pub fn guard_theorem(&mut self, event: &Event, position: usize, frame: &Frame) -> Result<Expr> {
        let parameters = self.declare(&event.parameters);
        let theorem = self.term(&event.guards[position].term)?;
        let mut given = |guards: &[Item]| {
            let premise = Expr::all([&frame.operational[..], &self.items(proper_guards(guards))?].concat());
            self.for_all(&event.parameters, &parameters, &Expr::apply(Op::Implies, [premise, theorem.clone()]))
        };
        given(&event.guards[..position]).or_else(|_| given(&event.guards))
    }

    /// That wherever the event is enabled, the `old` actions allow each outcome of a `⊕|`.
    pub fn outcomes_among(&mut self, event: &Event, draw: &Action, old: &[&Action], frame: &Frame) -> Result<Expr> {
        let (_, mut clauses) =
            self.enabling(event, if event.is_initialisation() { &[] } else { &frame.operational })?;
        let primed: Vec<Binder> = draw.targets.iter().map(|target| target.variable.primed()).collect();
        let after = self.declare(&primed);
        let outcomes = self.before_after(draw)?;
        clauses.extend(self.solve(&primed, &after, &[outcomes])?);
        let allowed = old.iter().map(|action| self.before_after(action)).collect::<Result<Vec<_>>>()?;
        let (allowed, last) = (with_equations(&Expr::all(allowed)), clauses.last().cloned());
        let for_all = |clauses: Vec<Clause>| Expr::new(Op::ForAll(clauses.into()), vec![allowed.clone()], Type::Bool);
        // A set of sets has no flat form, so each listed outcome has a claim of its own.
        Ok(match last {
            Some(Clause::Each(local, listed)) if *listed.op() == Op::Set(SetOp::Extension) => {
                let earlier = &clauses[..clauses.len() - 1];
                Expr::all(
                    listed
                        .args()
                        .iter()
                        .map(|outcome| for_all([earlier, &[Clause::Let(local, outcome.clone())]].concat())),
                )
            }
            _ => for_all(clauses),
        })
    }
}

/// A clause that fails where an event has a real choice, whose results would otherwise each count with the event's
/// whole rate or weight.
fn refusal_of_choice(choice: &[Clause], action: &Action, has_rate: bool) -> Clause {
    let bound = choice.iter().filter_map(|clause| match clause {
        Clause::Each(local, set) => Some(Expr::local(*local, set.ty().element()?.clone())),
        _ => None,
    });
    let solution = bound.reduce(|front, last| Expr::apply(Op::Pair, [front, last])).unwrap_or(Expr::bool(true));
    let solutions = Expr::new(Op::Collect(choice.into()), vec![solution.clone()], Type::set(solution.ty().clone()));
    let count = Expr::new(Op::Set(SetOp::Cardinality), vec![solutions], Type::Int);
    let body = move |count: &[Value]| match count {
        [Value::Int(..=1)] => Ok(Value::Bool(true)),
        _ if !has_rate => Err(Error::ill_defined("an event with a weight cannot leave a choice open")
            .with_hint("use `⊕|`, or a parameter, each of whose values then has the weight")),
        _ => Err(Error::ill_defined("an event with a rate cannot leave a choice open")
            .with_hint("use `⊕|`, or a parameter whose values race, or make the choice in an `immediate` event")),
    };
    let check = Op::Native(Native { name: "is_determined".into(), body: Arc::new(body) });
    Clause::Filter(Expr::new(check, vec![count], Type::Bool).at(&action.span))
}

/// Writes each membership in a listed set as equations.
fn with_equations(predicate: &Expr) -> Expr {
    predicate.substitute(&mut |part| match (part.op(), part.args()) {
        (Op::Set(SetOp::Member), [element, set]) if *set.op() == Op::Set(SetOp::Extension) => {
            Some(Expr::any(set.args().iter().map(|each| Expr::apply(Op::Equal, [element.clone(), each.clone()]))))
        }
        _ => None,
    })
}
