//! Spelling out what events take from others: by `extends`, `fuses` and `quantifies`.

use std::collections::{HashMap, HashSet};

use crate::lang::eventb::syntax::{Action, Assignment, Convergence, Event, Item, Machine, Operator, Term, Timing};
use crate::lang::shared::toolkit::Ident;
use crate::source::{Error, Name, Result};

/// The events of a machine by name.
pub struct Events<'a> {
    machine: &'a Name,
    by_name: HashMap<&'a Name, &'a Event>,
}

impl<'a> Events<'a> {
    pub fn of(machine: &'a Machine) -> Self {
        Self { machine: &machine.name.name, by_name: machine.events.iter().map(|e| (&e.name.name, e)).collect() }
    }

    pub fn get(&self, Ident { name, span }: &Ident) -> Result<&'a Event> {
        self.by_name.get(name).copied().ok_or_else(|| {
            let error = Error::input(format!("machine `{}` has no event `{name}`", self.machine));
            error.at(span).suggesting(name, self.by_name.keys())
        })
    }
}

/// The events of a machine that refines `abstraction`, or nothing.
pub fn refined_events(written: Vec<Event>, abstraction: Option<&Machine>) -> Result<Vec<Event>> {
    let above = abstraction.map(Events::of);
    let extended = written.into_iter().map(|event| extend(event, above.as_ref())).collect::<Result<_>>()?;
    fuse_all(extended)
}

fn extend(mut event: Event, above: Option<&Events>) -> Result<Event> {
    let Some(above) = above else {
        return match event.refines.first() {
            // Rodin leaves this mark on the initialisation of a machine that no longer refines.
            Some(_) if event.is_initialisation() => Ok(Event { refines: vec![], extended: false, ..event }),
            Some(target) => {
                Err(Error::input("this event refines another, but its machine refines none").at(&target.span))
            }
            None => Ok(event),
        };
    };
    if event.is_initialisation() && event.refines.is_empty() {
        event.refines.push(event.name.clone());
    }
    for target in &event.refines {
        if above.get(target)?.is_initialisation() != event.is_initialisation() {
            return Err(Error::input("INITIALISATION refines itself alone, and only it does").at(&target.span));
        }
    }
    match &event.refines[..] {
        _ if !event.extended => {}
        [target] => {
            let base = above.get(target)?;
            event.parameters = [&base.parameters[..], &event.parameters].concat();
            event.guards = [&base.guards[..], &event.guards].concat();
            event.actions = [&base.actions[..], &event.actions].concat();
            event.draws = [&base.draws[..], &event.draws].concat();
            event.timing = event.timing.or_else(|| base.timing.clone());
            event.weight = event.weight.or_else(|| base.weight.clone());
        }
        _ => return Err(Error::input("an event can extend only one other").at(&event.name.span)),
    }
    Ok(event)
}

/// Builds the fused events, and drops their parts, which no longer fire alone.
fn fuse_all(mut events: Vec<Event>) -> Result<Vec<Event>> {
    let positions: HashMap<Name, usize> = events.iter().map(|event| event.name.name.clone()).zip(0..).collect();
    let mut parts = HashSet::new();
    for at in 0..events.len() {
        if events[at].fuses.is_empty() {
            continue;
        }
        let mut fused = events[at].clone();
        for Ident { name, span } in &events[at].fuses {
            let unknown =
                || Error::input(format!("there is no event `{name}`")).at(span).suggesting(name, positions.keys());
            let position = *positions.get(name).ok_or_else(unknown)?;
            let part = &events[position];
            if part.is_initialisation() || fused.is_initialisation() {
                return Err(Error::input("INITIALISATION cannot be fused").at(span));
            }
            if position >= at && !part.fuses.is_empty() {
                return Err(Error::input(format!("`{name}` is a fusion too, and so must come earlier")).at(span));
            }
            absorb(&mut fused, part, &events[at])?;
            parts.insert(name.clone());
        }
        events[at] = fused;
    }
    events.retain(|event| !parts.contains(&event.name.name));
    Ok(events)
}

/// Parameters of one name are shared, and an assignment that two parts have in common counts once.
fn absorb(fused: &mut Event, part: &Event, written: &Event) -> Result<()> {
    fn add_new<T: Clone>(all: &mut Vec<T>, more: &[T], same: impl Fn(&T, &T) -> bool) {
        let new: Vec<T> = more.iter().filter(|item| !all.iter().any(|old| same(old, item))).cloned().collect();
        all.extend(new);
    }
    let product = |left: Box<Term>, right: Box<Term>| {
        let span = left.span.clone();
        Box::new(Term::apply(Operator::Multiply, vec![*left, *right], span))
    };
    let same_assignment = |left: &Action, right: &Action| {
        left.targets == right.targets
            && left.assignment == right.assignment
            && matches!(left.assignment, Assignment::Equal(_))
    };
    add_new(&mut fused.parameters, &part.parameters, |left, right| left.name == right.name);
    if let Some(draw) = part.draws.iter().find(|draw| fused.is_drawn(&draw.drawn().name)) {
        let message = format!("two parts of `{}` draw `{}`", fused.name.name, draw.drawn().name);
        return Err(Error::input(message).at(&draw.span).with_hint("give the parameters different names"));
    }
    fused.draws.extend(part.draws.iter().cloned());
    if written.weight.is_none() {
        fused.weight = fused.weight.take().into_iter().chain(part.weight.clone()).reduce(product);
    }
    add_new(&mut fused.guards, &part.guards, |left, right| left.term == right.term && left.theorem == right.theorem);
    add_new(&mut fused.witnesses, &part.witnesses, |left, right| left.term == right.term);
    add_new(&mut fused.actions, &part.actions, same_assignment);
    if let Some(twice) = super::events::assigned_twice(fused) {
        let message = format!("the parts of `{}` assign `{}` in different ways", fused.name.name, twice.name);
        return Err(Error::input(message).at(&twice.span));
    }
    if written.refines.is_empty() {
        add_new(&mut fused.refines, &part.refines, |left, right| left.name == right.name);
    }
    if written.timing.is_none() {
        fused.timing = match (fused.timing.take(), part.timing.clone()) {
            (Some(Timing::Rate(left)), Some(Timing::Rate(right))) => Some(Timing::Rate(product(left, right))),
            (Some(rate @ Timing::Rate(_)), _) | (_, Some(rate @ Timing::Rate(_))) => Some(rate),
            (left, right) => left.or(right),
        };
    }
    Ok(())
}

/// The events of `abstraction`, with the numbers that `machine` puts on them.
pub fn quantified_events(machine: &Machine, abstraction: &Machine) -> Result<Vec<Event>> {
    let above = Events::of(abstraction);
    machine.events.iter().try_for_each(|listed| above.get(&listed.name).map(|_| ()))?;
    let listed = Events::of(machine);
    let inherit = |base: &Event| {
        let event = Event { refines: vec![base.name.clone()], witnesses: vec![], ..base.clone() };
        match listed.by_name.get(&base.name.name) {
            Some(numbers) => quantify(event, numbers),
            None => Ok(event),
        }
    };
    abstraction.events.iter().map(inherit).collect()
}

fn quantify(mut event: Event, numbers: &Event) -> Result<Event> {
    let is_open = |name: &Name| event.parameters.iter().any(|own| own.name == *name) && !event.is_drawn(name);
    let can_be_drawn = |name: &Name| numbers.is_drawn(name) && is_open(name);
    let is_support = |guard: &Item| numbers.draws.iter().any(|draw| guard.name() == draw.support_label());
    let structure = (numbers.refines.iter().filter(|target| target.name != numbers.name.name).chain(&numbers.fuses))
        .map(|ident| &ident.span)
        .chain(
            numbers
                .parameters
                .iter()
                .filter(|parameter| !can_be_drawn(&parameter.name))
                .map(|parameter| &parameter.span),
        )
        .chain(
            numbers
                .guards
                .iter()
                .filter(|guard| !is_support(guard))
                .chain(&numbers.witnesses)
                .map(|item| &item.term.span),
        )
        .chain(numbers.actions.iter().filter(|action| !action.is_probabilistic()).map(|action| &action.span));
    if let Some(span) = { structure }.next() {
        let error =
            Error::input("an event of a `quantifies` machine can only gain a rate, a weight or a `⊕|`").at(span);
        return Err(error.with_hint("to change more, write a machine that `refines`"));
    }
    for action in &numbers.actions {
        let old = replaced_by(action, &event.actions);
        let old_targets: Vec<&Name> = old.iter().flat_map(|old| &old.targets).map(|t| &t.variable.name).collect();
        let is_same = old_targets.len() == action.targets.len()
            && action.targets.iter().all(|target| old_targets.contains(&&target.variable.name));
        if !is_same || old.iter().any(|old| matches!(old.assignment, Assignment::Equal(_))) {
            let message = format!("`{}` has no nondeterministic action on just these variables", event.name.name);
            let choices: Vec<_> = event.actions.iter().filter(|old| old.is_nondeterministic()).collect();
            let hint = match choices.first() {
                Some(choice) => format!("it has `{choice}`"),
                None => "only `:∈` and `:∣` can be replaced".to_owned(),
            };
            return Err(Error::input(message).at(&action.span).with_hint(hint));
        }
    }
    event.actions.retain(|old| !numbers.actions.iter().any(|action| overlap(action, old)));
    event.actions.extend(numbers.actions.iter().cloned());
    event.timing = numbers.timing.clone().or(event.timing);
    event.weight = numbers.weight.clone().or(event.weight);
    event.draws.extend(numbers.draws.iter().cloned());
    event.guards.extend(numbers.guards.iter().cloned());
    if numbers.convergence == Convergence::Probabilistic {
        event.convergence = Convergence::Probabilistic;
    }
    event.name = numbers.name.clone();
    Ok(event)
}

fn overlap(left: &Action, right: &Action) -> bool {
    left.targets.iter().any(|left| right.targets.iter().any(|right| left.variable.name == right.variable.name))
}

/// The old actions whose place a `⊕|` takes.
pub fn replaced_by<'a>(action: &Action, old: &'a [Action]) -> Vec<&'a Action> {
    old.iter().filter(|old| overlap(action, old)).collect()
}
