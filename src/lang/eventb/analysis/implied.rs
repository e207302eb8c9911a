//! The context that a machine in the layout of printed papers leaves out.
//!
//! Each name that nothing declares is a constant, with the type that its uses give it. Constants that are only
//! compared and assigned are the distinct elements of a carrier set.

use indexmap::IndexMap;

use super::infer::Checker;
use crate::lang::eventb::syntax::{
    Assignment, Component, Event, Item, Machine, Operator, Term, Timing, Ty, parse_formula, parse_text, plain_name,
    separated,
};
use crate::source::{Name, Result, Source};

/// Where the machines are printed ones and see no context, puts one in front. Returns a warning that says what it has.
pub fn add_context(components: &mut Vec<Component>) -> Result<Option<String>> {
    let machines = components.iter().map(|each| each.as_machine().filter(|machine| machine.is_printed));
    let Some(machines) = machines.collect::<Option<Vec<_>>>() else { return Ok(None) };
    let mut uses = Uses::default();
    let variables = machines.iter().flat_map(|machine| &machine.variables);
    variables.for_each(|variable| uses.declare_variable(&variable.name));
    machines.iter().for_each(|machine| uses.learn_from(machine));
    let sets = uses.name_carriers();
    let name = format!("{}_context", plain_name(&machines[0].name));
    let axioms = uses.axioms(&sets);
    if let Some(Component::Machine(first)) = components.first_mut() {
        uses.type_variables(first)?;
    }
    if uses.constants.is_empty() && sets.is_empty() {
        return Ok(None);
    }
    let text = format!(
        "context {name}\nsets {}\nconstants {}\naxioms\n{}\nend",
        separated(&sets, " "),
        separated(uses.constants.keys(), " "),
        separated(&axioms, "\n")
    );
    let context = parse_text(&Source::new("the implied context", text))?.remove(0);
    if let Some(Component::Machine(first)) = components.first_mut() {
        first.sees.push(context.name().clone());
    }
    components.insert(0, context);
    Ok((!axioms.is_empty()).then(|| format!("there is no context, so this one is assumed: {}", axioms.join(", "))))
}

#[derive(Default)]
struct Uses {
    checker: Checker,
    variables: IndexMap<Name, Ty>,
    constants: IndexMap<Name, Ty>,
}

impl Uses {
    fn declare_variable(&mut self, name: &Name) {
        let ty = self.variables.entry(name.clone()).or_insert_with(|| self.checker.unifier.fresh());
        self.checker.bind(name, ty);
    }

    fn declare_constants_in(&mut self, term: &Term) {
        for (name, _) in term.free_names() {
            if self.checker.scope.get(name).is_none() && Operator::predefined(name).is_none() && !name.ends_with('\'') {
                let ty = self.constants.entry(name.clone()).or_insert_with(|| self.checker.unifier.fresh());
                self.checker.bind(name, ty);
            }
        }
    }

    /// An error in the term is reported later, when its machine is checked.
    fn learn(&mut self, term: &Term, ty: &Ty) {
        let mark = self.checker.scope.mark();
        self.declare_constants_in(term);
        let _ = self.checker.check(&mut term.clone(), ty);
        self.checker.scope.restore(mark);
    }

    fn learn_from(&mut self, machine: &Machine) {
        for item in machine.invariants.iter().chain(&machine.operational) {
            self.learn(&item.term, &Ty::Predicate);
        }
        machine.events.iter().for_each(|event| self.learn_from_event(event));
        for variant in &machine.variants {
            let ty = self.checker.unifier.fresh();
            self.learn(&variant.term, &ty);
        }
    }

    fn learn_from_event(&mut self, event: &Event) {
        let mark = self.checker.scope.mark();
        let _ = self.checker.declare(&mut event.parameters.clone());
        event.guards.iter().for_each(|guard| self.learn(&guard.term, &Ty::Predicate));
        for mut action in event.actions.iter().filter(|each| !matches!(each.assignment, Assignment::Named(..))).cloned()
        {
            action.terms_mut().into_iter().for_each(|term| self.declare_constants_in(term));
            for target in &mut action.targets {
                let known = self.variables.get(&target.variable.name).cloned();
                target.variable.ty = known.unwrap_or_else(|| self.checker.unifier.fresh());
            }
            let _ = self.checker.check_action(&mut action);
        }
        let rate = if let Some(Timing::Rate(rate)) = &event.timing { Some(rate) } else { None };
        rate.into_iter().chain(&event.weight).for_each(|number| self.learn(number, &Ty::Real));
        self.checker.scope.restore(mark);
    }

    /// Gives each type that is still unknown a carrier set: the constant that stands for it, or else a new one that
    /// is called after a variable.
    fn name_carriers(&mut self) -> Vec<Name> {
        let unifier = &mut self.checker.unifier;
        let mut sets = Vec::new();
        self.constants.retain(|name, ty| {
            let is_carrier = matches!(unifier.resolved(ty), Ty::Set(element) if matches!(*element, Ty::Unknown(_)));
            if is_carrier {
                unifier.unify(ty, &Ty::set(&Ty::Given(name.clone())));
                sets.push(name.clone());
            }
            !is_carrier
        });
        for (variable, ty) in &self.variables {
            let resolved = unifier.resolved(ty);
            if matches!(resolved, Ty::Unknown(_))
                && self.constants.values().any(|own| unifier.resolved(own) == resolved)
            {
                let mut name: Name = variable.to_uppercase().into();
                let is_reserved =
                    |name: &Name| Operator::spelt(name).is_some() || ["INT", "NAT", "POW"].contains(&&**name);
                while self.variables.contains_key(&name)
                    || self.constants.contains_key(&name)
                    || sets.contains(&name)
                    || is_reserved(&name)
                {
                    name = format!("{name}_").into();
                }
                unifier.unify(ty, &Ty::Given(name.clone()));
                sets.push(name);
            }
        }
        // One whose type nothing tells stays unknown, and is reported where it is used.
        self.constants.retain(|_, ty| unifier.is_known(ty));
        sets
    }

    fn axioms(&self, sets: &[Name]) -> Vec<String> {
        let typed = || self.constants.iter().map(|(name, ty)| (name, self.checker.unifier.resolved(ty)));
        let partition = |set: &Name| {
            let elements =
                typed().filter(|(_, ty)| *ty == Ty::Given(set.clone())).map(|(name, _)| format!("{{{name}}}"));
            Some(separated(elements, ", "))
                .filter(|parts| !parts.is_empty())
                .map(|parts| format!("partition({set}, {parts})"))
        };
        let others = typed().filter(|(_, ty)| !matches!(ty, Ty::Given(_))).map(|(name, ty)| format!("{name} ∈ {ty}"));
        sets.iter().filter_map(partition).chain(others).collect()
    }

    /// Print also leaves out invariants that only give a type.
    fn type_variables(&self, machine: &mut Machine) -> Result<()> {
        for variable in &machine.variables {
            let ty = &self.variables[&variable.name];
            let is_mentioned = machine.invariants.iter().any(|item| item.term.mentions(|name| *name == variable.name));
            if !is_mentioned && self.checker.unifier.is_known(ty) {
                let text = format!("{} ∈ {}", variable.name, self.checker.unifier.resolved(ty));
                let term = parse_formula(&Source::new("an implied invariant", text))?;
                machine.invariants.push(Item { label: None, theorem: false, term });
            }
        }
        Ok(())
    }
}
