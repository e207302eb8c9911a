//! One value stands for an infinite choice that only reaches variables which nothing reads, such as a logged reading.

use std::collections::BTreeSet;

use super::Translator;
use crate::ir::{Evaluator, Expr, Value};
use crate::lang::eventb::enumerate;
use crate::lang::eventb::syntax::{Action, Assignment, Binder, Earned, Event, Item, Kind, Machine, Operator, Term, Ty};
use crate::source::Name;

/// How far from 0 a value is sought.
const MAX_SAMPLE: i64 = 1_000;

impl Translator {
    /// The machine in which each such parameter has a guard that fixes it. The scope must hold its variables.
    pub fn sampled(&mut self, machine: &Machine, observed: &BTreeSet<Name>) -> Machine {
        let mut machine = machine.clone();
        let read = read_variables(&machine, observed);
        let rewarded = names_in(machine.rewards.iter().map(|reward| &reward.amount));
        // A range that the user gave tests the invariants on more values.
        let may_sample = !machine.continuous && self.integers.is_none();
        // Where values race or have weights, their number counts.
        let is_chosen = |event: &&mut Event| event.weight.is_none() && event.draws.is_empty();
        for event in machine.events.iter_mut().filter(is_chosen).filter(|_| may_sample) {
            let felt = names_in(event.actions.iter().flat_map(|action| felt_terms(action, &read)));
            for parameter in event.parameters.clone().iter().filter(|each| each.ty == Ty::Int) {
                let is_felt = felt.contains(&parameter.name) || rewarded.contains(&parameter.name);
                if let Some(value) = (!is_felt).then(|| self.apart(|this| this.sample(event, parameter))).flatten() {
                    let term = |kind| Term { ty: Ty::Int, ..Term::new(kind, Vec::new(), parameter.span.clone()) };
                    let sides = vec![term(Kind::Name(parameter.name.clone())), term(Kind::Integer(value))];
                    let term =
                        Term { ty: Ty::Predicate, ..Term::apply(Operator::Equal, sides, parameter.span.clone()) };
                    event.guards.insert(0, Item { label: None, theorem: false, term });
                    let (name, event) = (&parameter.name, &event.name.name);
                    self.warnings.insert(format!(
                        "nothing that is asked depends on `{name}` of `{event}`, so invariants are tested only for {name} = {value}"
                    ));
                }
            }
        }
        machine
    }

    /// A value that its guards allow, if they allow infinitely many and speak of nothing else that varies.
    fn sample(&mut self, event: &Event, parameter: &Binder) -> Option<i64> {
        let conjuncts = event.guards.iter().filter(|guard| !guard.theorem).flat_map(|guard| guard.term.conjuncts());
        let own: Vec<&Term> = conjuncts.filter(|term| term.mentions(|name| *name == parameter.name)).collect();
        let is_other = |name: &Name| *name != parameter.name && event.parameters.iter().any(|each| each.name == *name);
        (!own.iter().any(|term| term.mentions(is_other))).then_some(())?;
        let unknowns = self.declare(std::slice::from_ref(parameter));
        let guards = own.iter().map(|term| self.term(term).ok()).collect::<Option<Vec<_>>>()?;
        let is_endless = enumerate::plan_within(&unknowns, &guards, &mut self.locals, None).is_err();
        let guard = Some(Expr::all(guards)).filter(|guard| is_endless && !guard.reads_state() && !guard.is_open())?;
        (0..=MAX_SAMPLE).flat_map(|value| [value, -value]).find(|&value| {
            let instance = guard.substitute(&mut |part| (*part == unknowns[0]).then(|| Expr::int(value)));
            matches!(Evaluator::constant(&instance), Ok(Value::Bool(true)))
        })
    }
}

fn names_in<'a>(terms: impl Iterator<Item = &'a Term>) -> BTreeSet<Name> {
    terms.flat_map(Term::free_names).map(|(name, _)| name.clone()).collect()
}

/// Those that can matter to what is observed, among other names.
fn read_variables(machine: &Machine, observed: &BTreeSet<Name>) -> BTreeSet<Name> {
    let events = || machine.events.iter();
    let guards = events().flat_map(|event| &event.guards).chain(&machine.operational).map(|item| &item.term);
    let rewards = machine.rewards.iter().flat_map(|reward| {
        let condition = if let Earned::While(state) = &reward.earned { Some(state) } else { None };
        condition.into_iter().chain([&reward.amount])
    });
    let labels = machine.labels.iter().map(|label| &label.value);
    let mut read =
        &names_in(guards.chain(rewards).chain(labels).chain(events().flat_map(|event| event.weight.as_deref())))
            | observed;
    loop {
        let actions = events().flat_map(|event| event.actions.iter().chain(&event.draws));
        let more = names_in(actions.flat_map(|action| felt_terms(action, &read)));
        if more.is_subset(&read) {
            return read;
        }
        read.extend(more);
    }
}

/// All the terms of an action but the values that it gives to variables which are not read.
fn felt_terms<'a>(action: &'a Action, read: &BTreeSet<Name>) -> Vec<&'a Term> {
    let targets = action.targets.iter();
    let values: Vec<&Term> = match &action.assignment {
        Assignment::Equal(values) => {
            let felt = targets.clone().zip(values).filter(|(target, _)| read.contains(&target.variable.name));
            felt.map(|(_, value)| value).collect()
        }
        Assignment::Member(term) | Assignment::Such(term) | Assignment::Uniform(term) => vec![term],
        Assignment::Weighted(outcomes) => outcomes.iter().flat_map(|(value, weight)| [value, weight]).collect(),
        Assignment::Named(_, arguments) => arguments.iter().collect(),
    };
    targets.filter_map(|target| target.index.as_ref()).chain(values).collect()
}
