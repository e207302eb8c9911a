//! Under `--small`, a start for an initialisation that the small range of integers leaves without any.

use super::search::example;
use super::terms::{Translator, exists};
use crate::ir::{Clause, Evaluator, Expr, SetOp, Value};
use crate::lang::eventb::enumerate::{Slide, has_vast_source, local_of};
use crate::lang::eventb::syntax::{Action, Assignment, Binder, Event, Machine, Operator, Target, Term};
use crate::source::Result;

/// The `S` of a predicate `name ∈ S`.
fn set_around<'a>(name: &Binder, predicate: &'a Term) -> Option<&'a Term> {
    let is_about_name = predicate.is(Operator::Set(SetOp::Member)) && predicate.args[0].as_name() == Some(&name.name);
    is_about_name.then(|| &predicate.args[1]).filter(|set| !set.mentions(|other| *other == name.name))
}

impl Translator {
    /// Like `solve`, but one solution outside the small range serves if there is none inside it. The conjuncts must
    /// depend on nothing but the unknowns and the constants.
    pub fn solve_start(&mut self, binders: &[Binder], unknowns: &[Expr], conjuncts: &[Expr]) -> Result<Vec<Clause>> {
        let before = self.ranged.len();
        let clauses = self.solve(binders, unknowns, conjuncts)?;
        let is_range_ours =
            self.ranged.len() > before && self.integers.is_some_and(|range| range.slide != Slide::Never);
        let is_closed = conjuncts.iter().all(|each| !each.is_open() && !each.reads_state());
        let has_none = || matches!(Evaluator::impatient().value(&exists(clauses.clone()), &[]), Ok(Value::Bool(false)));
        if is_range_ours
            && is_closed
            && !has_vast_source(&clauses)
            && has_none()
            && let Some(values) = example(unknowns, conjuncts, &vec![0; unknowns.len()], &mut self.locals, &mut 0)
        {
            self.warnings
                .insert("INITIALISATION has no result among the small integers, so just one other is tried".into());
            let bind = |(unknown, value): (&Expr, Value)| {
                Some(Clause::Let(local_of(unknown)?, Expr::literal(value, unknown.ty().clone())))
            };
            return Ok(unknowns.iter().zip(values).filter_map(bind).collect());
        }
        Ok(clauses)
    }

    /// The machine with `f :∈ ℕ → B` for each function on an infinite set of which no more is known at the start.
    /// None if it has no such function.
    pub fn with_functions_chosen(&mut self, machine: &Machine) -> Option<Machine> {
        self.is_small.then_some(())?;
        let at = machine.events.iter().position(Event::is_initialisation)?;
        let chosen: Vec<Action> =
            machine.variables.iter().filter_map(|each| self.choice_of_function(each, machine, at)).collect();
        (!chosen.is_empty()).then_some(())?;
        let mut machine = machine.clone();
        let is_replaced =
            |target: &Target| chosen.iter().any(|new| new.targets[0].variable.name == target.variable.name);
        machine.events[at].actions.retain(|action| !action.targets.iter().any(is_replaced));
        machine.events[at].actions.extend(chosen);
        Some(machine)
    }

    fn choice_of_function(&mut self, variable: &Binder, machine: &Machine, start: usize) -> Option<Action> {
        let assigns = |action: &&Action| action.targets.iter().any(|target| target.variable.name == variable.name);
        let space = match machine.events[start].actions.iter().find(assigns) {
            Some(Action { targets, assignment: Assignment::Such(predicate), .. }) if targets.len() == 1 => {
                set_around(&variable.primed(), predicate)?
            }
            Some(_) => return None,
            None => {
                let conjuncts = machine.invariants.iter().flat_map(|item| item.term.conjuncts());
                let about: Vec<&Term> = conjuncts.filter(|each| each.mentions(|name| *name == variable.name)).collect();
                set_around(variable, about.first().filter(|_| about.len() == 1)?)?
            }
        };
        let reads_state = space.mentions(|name| machine.variables.iter().any(|each| each.name == *name));
        let functions = self.term(space).ok().filter(|_| !reads_state)?;
        self.constant_function(&functions)?;
        Some(Action {
            label: None,
            targets: vec![Target { variable: variable.clone(), index: None }],
            assignment: Assignment::Member(space.clone()),
            span: space.span.clone(),
        })
    }
}
