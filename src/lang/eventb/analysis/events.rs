//! The rules and types of one event.

use std::collections::{HashMap, HashSet};

use super::Checker;
use super::infer::{Meaning, declared_twice};
use crate::lang::eventb::syntax::{Assignment, Binder, Event, Item, Term, Timing, Ty};
use crate::source::{Error, Name, Result, Span};

pub const VANISHED: &str = "is a variable of the abstract machine, which this machine does not keep";

/// What the events of one machine are checked against.
pub struct Surroundings<'a> {
    pub continuous: bool,
    pub variables: &'a [Binder],
    /// The variables of the abstraction that the machine does not keep.
    pub vanished: &'a [Binder],
    /// Of both, each with whether it is kept.
    types: HashMap<&'a Name, (&'a Ty, bool)>,
}

pub fn assigned_twice(event: &Event) -> Option<&Binder> {
    let mut seen = HashSet::new();
    event.targets().map(|target| &target.variable).find(|variable| !seen.insert(&variable.name))
}

/// Chance picks drawn parameters last, and each by itself. So only actions and rewards may depend on them freely.
fn check_draws(event: &mut Event, checker: &mut Checker) -> Result<()> {
    for draw in &mut event.draws {
        let parameter = event.parameters.iter().find(|parameter| parameter.name == draw.drawn().name);
        draw.targets[0].variable.ty = parameter.expect("what is drawn is a parameter").ty.clone();
        checker.check_action(draw)?;
        draw.terms_mut().into_iter().try_for_each(|term| checker.settle(term))?;
    }
    let refused =
        |span: &Span, what: &str| Err(Error::input(format!("{what} cannot depend on a drawn parameter")).at(span));
    let is_drawn = |name: &Name| event.is_drawn(name);
    let rate = if let Some(Timing::Rate(rate)) = &event.timing { Some(rate) } else { None };
    if let Some(term) = rate.into_iter().chain(&event.weight).find(|term| term.mentions(is_drawn)) {
        return refused(&term.span, "an event's rate or weight");
    } else if let Some(action) = event.actions.iter().find(|each| each.is_nondeterministic() && each.mentions(is_drawn))
    {
        return refused(&action.span, "the adversary's choice");
    } else if let Some(draw) = event.draws.iter().find(|draw| draw.mentions(is_drawn)) {
        return refused(&draw.span, "a parameter's distribution");
    }
    let drawn_in =
        |guard: &Item| event.draws.iter().filter(|draw| guard.term.mentions(|name| *name == draw.drawn().name)).count();
    match event.guards.iter().find(|guard| !guard.theorem && drawn_in(guard) > 1) {
        Some(guard) => Err(Error::input("a guard may mention only one drawn parameter")
            .at(&guard.term.span)
            .with_hint("draw a pair, as in `any both ⊕| uniform {a ↦ b ∣ ...}`")),
        None => Ok(()),
    }
}

impl<'a> Surroundings<'a> {
    pub fn new(continuous: bool, variables: &'a [Binder], vanished: &'a [Binder]) -> Self {
        let entries =
            |binders: &'a [Binder], kept| binders.iter().map(move |binder| (&binder.name, (&binder.ty, kept)));
        Self {
            continuous,
            variables,
            vanished,
            types: entries(variables, true).chain(entries(vanished, false)).collect(),
        }
    }

    /// Also checks the `amounts` of the rewards on the event, which may use its parameters.
    pub fn check(
        &self,
        event: &mut Event,
        refined: &[&Event],
        amounts: Vec<&mut Term>,
        checker: &mut Checker,
    ) -> Result<()> {
        let mark = checker.scope.mark();
        self.type_targets(event)?;
        if event.is_initialisation() {
            self.check_initialisation(event)?;
            for variable in self.variables {
                checker.scope.bind(&variable.name, Meaning::Barred("has no value before the initialisation"));
            }
        } else {
            self.check_timing(event)?;
        }
        self.declare_parameters(event, refined, checker)?;
        event.guards.iter_mut().try_for_each(|guard| checker.check(&mut guard.term, &Ty::Predicate))?;
        event.actions.iter_mut().try_for_each(|action| checker.check_action(action))?;
        checker.settle_names(&mut event.parameters, "a guard")?;
        check_draws(event, checker)?;
        event.guards.iter_mut().try_for_each(|guard| checker.settle(&mut guard.term))?;
        event.actions.iter_mut().flat_map(|action| action.terms_mut()).try_for_each(|term| checker.settle(term))?;
        let rate = if let Some(Timing::Rate(rate)) = &mut event.timing { Some(&mut **rate) } else { None };
        rate.into_iter()
            .chain(event.weight.as_deref_mut())
            .chain(amounts)
            .try_for_each(|number| checker.infer(number, &Ty::Real))?;
        self.check_witnesses(event, refined, checker)?;
        checker.scope.restore(mark);
        Ok(())
    }

    fn type_targets(&self, event: &mut Event) -> Result<()> {
        if let Some(twice) = assigned_twice(event) {
            let error = Error::input(format!("`{}` is assigned twice in one event", twice.name)).at(&twice.span);
            let is_function =
                event.targets().any(|target| target.variable.name == twice.name && target.index.is_some());
            let hint = "to change a function at two points, write f ≔ f <+ {a ↦ x, b ↦ y}";
            return Err(if is_function { error.with_hint(hint) } else { error });
        }
        for Binder { name, span, ty, .. } in
            event.actions.iter_mut().flat_map(|a| &mut a.targets).map(|t| &mut t.variable)
        {
            match self.types.get(name) {
                Some(&(known, true)) => *ty = known.clone(),
                Some(_) => return Err(Error::input(format!("`{name}` {VANISHED}")).at(&*span)),
                None => {
                    let error = Error::input(format!("`{name}` is not a variable, and so cannot be assigned"));
                    return Err(error
                        .at(&*span)
                        .suggesting(name, self.variables.iter().map(|variable| &variable.name)));
                }
            }
        }
        Ok(())
    }

    fn check_initialisation(&self, event: &Event) -> Result<()> {
        let refused = |message: String| Err(Error::input(message).at(&event.name.span));
        if !(event.parameters.is_empty() && event.guards.is_empty() && event.timing.is_none()) {
            return refused("INITIALISATION can have no parameter, guard or rate".to_owned());
        }
        if let Some(target) = event.targets().find(|target| target.index.is_some()) {
            let message = format!("INITIALISATION must assign `{}` as a whole", target.variable.name);
            return Err(Error::input(message).at(&target.variable.span));
        }
        Ok(())
    }

    fn check_timing(&self, event: &Event) -> Result<()> {
        let name = &event.name.name;
        let draws: Vec<_> = event.actions.iter().filter(|action| action.is_probabilistic()).collect();
        let has_rates = matches!(draws[..], [only] if matches!(only.assignment, Assignment::Weighted(_)));
        let (message, hint) = match (self.continuous, &event.timing) {
            (false, Some(_)) => (
                format!("event `{name}` has a rate or is immediate, but time is discrete in its machine"),
                "write `continuous machine`",
            ),
            (true, None) if !has_rates || !event.draws.is_empty() => (
                format!("event `{name}` of a continuous machine has no rate"),
                "write `rate r` or `immediate` after its name, or give it just one `⊕|`, whose weights are rates",
            ),
            _ => return Ok(()),
        };
        Err(Error::input(message).at(&event.name.span).with_hint(hint))
    }

    fn declare_parameters(&self, event: &mut Event, refined: &[&Event], checker: &mut Checker) -> Result<()> {
        if let Some(clash) = event.parameters.iter().find(|own| self.types.contains_key(&own.name)) {
            return Err(declared_twice(&clash.name, &clash.span));
        }
        checker.declare(&mut event.parameters)?;
        for above in refined.iter().flat_map(|above| &above.parameters) {
            if let Some(own) = event.parameters.iter().find(|own| own.name == above.name)
                && !checker.unifier.unify(&own.ty, &above.ty)
            {
                let message = format!("`{}` has different types in the events that this one refines", own.name);
                return Err(Error::input(message).at(&own.span));
            }
        }
        Ok(())
    }

    /// A witness sees the abstract parameters, and all variables before and after the event.
    fn check_witnesses(&self, event: &mut Event, refined: &[&Event], checker: &mut Checker) -> Result<()> {
        let Some(first) = event.witnesses.first() else { return Ok(()) };
        if refined.is_empty() {
            return Err(Error::input("only an event that refines another can have a witness").at(&first.term.span));
        }
        for variable in self.variables.iter().chain(self.vanished) {
            checker.bind(&variable.primed().name, &variable.ty);
        }
        let before = if event.is_initialisation() { &[] } else { self.vanished };
        for binder in before.iter().chain(refined.iter().flat_map(|above| &above.parameters)).chain(&event.parameters) {
            checker.bind(&binder.name, &binder.ty);
        }
        event.witnesses.iter_mut().try_for_each(|witness| checker.infer(&mut witness.term, &Ty::Predicate))
    }
}
