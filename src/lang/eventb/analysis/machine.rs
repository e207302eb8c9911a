//! A machine made complete and typed.

use std::collections::{HashMap, HashSet};

use super::events::{Surroundings, VANISHED};
use super::infer::{Meaning, declared_twice};
use super::{Checker, Events, inherit};
use crate::lang::eventb::syntax::{
    Binder, Definition, Earned, Event, INITIALISATION, Item, Machine, Reward, Term, Timing, Ty,
};
use crate::lang::shared::toolkit::Ident;
use crate::source::{Error, Name, Result};

/// One machine of a chain, which stands alone: it holds all that it inherits.
pub struct Level {
    /// Its invariants are those that mention only its own variables, and it has an initialisation.
    /// `iteration` lists each event that ends one.
    pub machine: Machine,
    /// The variables of the abstraction that the machine does not keep.
    pub vanished: Vec<Binder>,
    /// The invariants that mention those.
    pub gluing: Vec<Item>,
    /// Describes each theorem among guards that mentions those. The events do not keep them.
    pub gluing_theorems: Vec<String>,
}

impl Level {
    pub fn analyse(written: &Machine, above: Option<&Level>, checker: &mut Checker) -> Result<Self> {
        let abstraction = above.map(|above| &above.machine);
        let machine = with_events(super::distributions::spelt_out(written, abstraction)?, abstraction)?;
        expect_all_weighted(&machine)?;
        let mut level = Self { machine, vanished: Vec::new(), gluing: Vec::new(), gluing_theorems: Vec::new() };
        let mark = checker.scope.mark();
        level.check_invariants(abstraction, checker)?;
        if let Some(abstraction) = abstraction {
            level.inherit(abstraction)?;
        }
        level.find_iteration(abstraction)?;
        level.check_clauses(checker)?;
        level.set_gluing_theorems_aside();
        level.check_events(abstraction, checker)?;
        checker.scope.restore(mark);
        Ok(level)
    }

    /// Types the variables, and leaves them in scope.
    fn check_invariants(&mut self, abstraction: Option<&Machine>, checker: &mut Checker) -> Result<()> {
        let Machine { variables, invariants, .. } = &mut self.machine;
        if let Some(clash) = variables.iter().find(|variable| checker.scope.get(&variable.name).is_some()) {
            return Err(declared_twice(&clash.name, &clash.span));
        }
        checker.declare(variables)?;
        let own: HashMap<&Name, &Ty> = variables.iter().map(|variable| (&variable.name, &variable.ty)).collect();
        for above in abstraction.iter().flat_map(|abstraction| &abstraction.variables) {
            match own.get(&above.name) {
                Some(ty) => _ = checker.unifier.unify(ty, &above.ty),
                None if checker.scope.get(&above.name).is_some() => {
                    return Err(declared_twice(&above.name, &above.span));
                }
                None => self.vanished.push(above.clone()),
            }
            checker.bind(&above.name, &above.ty);
        }
        invariants.iter_mut().try_for_each(|invariant| checker.check(&mut invariant.term, &Ty::Predicate))?;
        checker.settle_names(variables, "an invariant")?;
        invariants.iter_mut().try_for_each(|invariant| checker.settle(&mut invariant.term))?;
        self.vanished.iter().for_each(|variable| checker.scope.bind(&variable.name, Meaning::Barred(VANISHED)));

        let vanished = names(&self.vanished);
        (self.gluing, *invariants) =
            invariants.drain(..).partition(|item| item.term.mentions(|name| vanished.contains(name)));
        Ok(())
    }

    /// Takes over what still makes sense without the vanished variables, and is not restated.
    fn inherit(&mut self, abstraction: &Machine) -> Result<()> {
        let vanished = names(&self.vanished);
        let survives = |term: &Term| !term.mentions(|name| vanished.contains(name));
        let machine = &mut self.machine;
        machine.invariants.splice(..0, abstraction.invariants.iter().filter(|item| survives(&item.term)).cloned());
        if machine.operational.is_empty() {
            if let Some(lost) = abstraction.operational.iter().find(|item| !survives(&item.term)) {
                let name = &machine.name.name;
                let error = Error::input(format!("machine `{name}` inherits this guard, but not all of its variables"));
                return Err(error.at(&lost.term.span).with_hint(format!("restate `operational` in `{name}`")));
            }
            machine.operational = abstraction.operational.clone();
        }
        let restated: HashSet<Name> = machine.labels.iter().map(|label| label.name.name.clone()).collect();
        let labels =
            abstraction.labels.iter().filter(|label| !restated.contains(&label.name.name) && survives(&label.value));
        machine.labels.splice(..0, labels.cloned());
        let rewards = inherited_rewards(machine, abstraction, survives);
        machine.rewards.splice(..0, rewards);
        Ok(())
    }

    fn find_iteration(&mut self, abstraction: Option<&Machine>) -> Result<()> {
        let machine = &mut self.machine;
        let events = Events::of(machine);
        for name in &machine.iteration {
            if machine.continuous {
                return Err(Error::input("a continuous machine has no iterations").at(&name.span));
            }
            if events.get(name)?.is_initialisation() {
                return Err(Error::input("INITIALISATION takes no time, and ends no iteration").at(&name.span));
            }
        }
        if machine.iteration.is_empty() {
            let above: Option<HashSet<&Name>> =
                abstraction.map(|above| above.iteration.iter().map(|e| &e.name).collect());
            let ends = |event: &&Event| match &above {
                Some(above) => event.refines.iter().any(|target| above.contains(&target.name)),
                None => !event.is_initialisation(),
            };
            machine.iteration = machine.events.iter().filter(ends).map(|event| event.name.clone()).collect();
        }
        Ok(())
    }

    fn check_clauses(&mut self, checker: &mut Checker) -> Result<()> {
        let machine = &mut self.machine;
        machine.operational.iter_mut().try_for_each(|guard| checker.infer(&mut guard.term, &Ty::Predicate))?;
        let mut seen = HashSet::new();
        for Definition { name: Ident { name, span }, value } in &mut machine.labels {
            if &**name == "OP" {
                return Err(Error::input("the label `OP` is built in")
                    .at(&*span)
                    .with_hint("`operational` defines it"));
            }
            if !seen.insert(name.clone()) {
                return Err(declared_twice(name, span));
            }
            checker.infer(value, &Ty::Predicate)?;
        }
        for reward in &mut machine.rewards {
            if let Earned::While(state) = &mut reward.earned {
                checker.infer(state, &Ty::Predicate)?;
                checker.infer(&mut reward.amount, &Ty::Real)?;
            }
        }
        for Item { term, .. } in &mut machine.variants {
            let ty = checker.unifier.fresh();
            checker.infer(term, &ty)?;
            if !matches!(term.ty, Ty::Int | Ty::Set(_)) {
                return Err(Error::input("a variant must be an integer or a set").at(&term.span));
            }
        }
        Ok(())
    }

    /// Rodin lets a theorem among guards speak of the abstract state, as a lemma for the prover.
    fn set_gluing_theorems_aside(&mut self) {
        let vanished = names(&self.vanished);
        for Event { name, guards, .. } in &mut self.machine.events {
            let is_gluing = |guard: &mut Item| guard.theorem && guard.term.mentions(|name| vanished.contains(name));
            let describe = |guard: Item| format!("{} of event `{}`", guard.describe("guard"), name.name);
            self.gluing_theorems.extend(guards.extract_if(.., is_gluing).map(describe));
        }
    }

    fn check_events(&mut self, abstraction: Option<&Machine>, checker: &mut Checker) -> Result<()> {
        let machine = &mut self.machine;
        let own = Events::of(machine);
        for reward in &machine.rewards {
            if let Earned::On(event) = &reward.earned
                && own.get(event)?.is_initialisation()
            {
                return Err(Error::input("INITIALISATION cannot earn a reward").at(&event.span));
            }
        }
        let mut amounts: HashMap<Name, Vec<&mut Term>> = HashMap::new();
        for Reward { amount, earned, .. } in &mut machine.rewards {
            if let Earned::On(event) = earned {
                amounts.entry(event.name.clone()).or_default().push(amount);
            }
        }
        let above = abstraction.map(Events::of);
        let surroundings = Surroundings::new(machine.continuous, &machine.variables, &self.vanished);
        for event in &mut machine.events {
            let refined = above.iter().flat_map(|above| event.refines.iter().map(|target| above.get(target)));
            let refined = refined.collect::<Result<Vec<_>>>()?;
            let amounts = amounts.remove(&event.name.name).unwrap_or_default();
            surroundings.check(event, &refined, amounts, checker)?;
        }
        Ok(())
    }
}

/// Either chance or the adversary picks among the events that do not race, so all have a weight or none has.
fn expect_all_weighted(machine: &Machine) -> Result<()> {
    let Some(weighted) = machine.events.iter().find(|event| event.weight.is_some()) else { return Ok(()) };
    let needs_weight =
        |event: &Event| !event.is_initialisation() && (!machine.continuous || event.timing == Some(Timing::Immediate));
    let Some(Event { name, weight, .. }) =
        machine.events.iter().find(|event| event.weight.is_some() != needs_weight(event))
    else {
        return Ok(());
    };
    let message = match weight {
        Some(_) => format!("`{}` cannot have a weight, since it is not picked among other events", name.name),
        None => format!("event `{}` has no weight, though `{}` has one", name.name, weighted.name.name),
    };
    let hint = "weights go on all the events of a discrete machine, or on all the immediate ones of a continuous one";
    Err(Error::input(message).at(&name.span).with_hint(hint))
}

fn names(binders: &[Binder]) -> HashSet<&Name> {
    binders.iter().map(|binder| &binder.name).collect()
}

/// The machine with all of its variables and events, and those with all of their parts.
fn with_events(mut machine: Machine, abstraction: Option<&Machine>) -> Result<Machine> {
    let mut seen = HashSet::new();
    if let Some(twice) = machine.events.iter().find(|event| !seen.insert(&event.name.name)) {
        return Err(declared_twice(&twice.name.name, &twice.name.span));
    }
    if let Some(abstraction) = abstraction.filter(|_| machine.quantifies) {
        if let Some(variable) = machine.variables.first() {
            let error = Error::input("a `quantifies` machine has the variables of the machine that it quantifies");
            return Err(error.at(&variable.span).with_hint("leave out `variables`"));
        }
        machine.events = inherit::quantified_events(&machine, abstraction)?;
        machine.variables = abstraction.variables.clone();
        machine.continuous |= abstraction.continuous;
        return Ok(machine);
    }
    if machine.add_missing_initialisation() && !machine.variables.is_empty() {
        let error = Error::input(format!("machine `{}` has no event {INITIALISATION}", machine.name.name));
        return Err(error.at(&machine.name.span));
    }
    machine.events = inherit::refined_events(machine.events, abstraction)?;
    Ok(machine)
}

/// A reward passes from an event to those that refine it. It is inherited whole or not at all.
fn inherited_rewards(machine: &Machine, abstraction: &Machine, survives: impl Fn(&Term) -> bool) -> Vec<Reward> {
    let mut heirs: HashMap<&Name, Vec<&Event>> = HashMap::new();
    for event in &machine.events {
        event.refines.iter().for_each(|target| heirs.entry(&target.name).or_default().push(event));
    }
    let above = Events::of(abstraction);
    let mut lost: HashSet<&Name> = machine.rewards.iter().map(|restated| &restated.name.name).collect();
    let mut rewards = Vec::new();
    for reward in &abstraction.rewards {
        let mut is_intact = survives(&reward.amount);
        match &reward.earned {
            Earned::While(state) => {
                is_intact &= survives(state);
                rewards.push(reward.clone());
            }
            Earned::On(event) => {
                let parameters = above.get(event).map(|event| names(&event.parameters)).unwrap_or_default();
                for heir in heirs.get(&event.name).into_iter().flatten() {
                    let kept = names(&heir.parameters);
                    is_intact &= heir.refines.len() == 1
                        && !reward.amount.mentions(|name| parameters.contains(name) != kept.contains(name));
                    rewards.push(Reward { earned: Earned::On(heir.name.clone()), ..reward.clone() });
                }
            }
        }
        if !is_intact {
            lost.insert(&reward.name.name);
        }
    }
    rewards.retain(|reward| !lost.contains(&reward.name.name));
    rewards
}
