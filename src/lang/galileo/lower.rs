//! A fault tree as a network. Basic events race, and dependencies fire in instant moves.

use std::collections::BTreeMap;

use super::influence::Influence;
use super::parse::Kind;
use super::state::{self, HEADS, Record, State, TAILS, UNTOSSED, choose, equals};
use super::tree::Tree;
use crate::ir::{
    ActionId, Automaton, Command, Effect, Evaluator, Expr, Initial, Label, Network, Op, Pace, Time, Type, VariableId,
    Weights,
};
use crate::lang::Setting;
use crate::lang::shared::expression::{Constants, Scope, Term};
use crate::number::{Rational, rational};
use crate::source::{Error, Name, Result};

/// The most operators in what one element's failure means, with shared gates written out.
const MAX_SIZE: usize = 2_000_000;
/// Attributes that are accepted at the one value with which they change nothing.
const NEUTRAL: [(&str, u8); 3] = [("cov", 1), ("res", 0), ("repl", 1)];

struct Lowering<'a> {
    tree: &'a Tree,
    influence: Influence,
    now: &'a State<'a>,
    ids: BTreeMap<Record, VariableId>,
    constants: Constants,
    actions: Vec<Name>,
    commands: Vec<Command>,
}

/// What the failure of a basic event does, and whether the restrictions allow it.
struct EventFailure {
    action: ActionId,
    is_possible: Expr,
    effect: Effect,
}

pub fn network(tree: &Tree, mut constants: Constants, setting: &Setting) -> Result<Network> {
    let phases = tree
        .elements
        .iter()
        .map(|element| element.kind.attribute("phases").map_or(Ok(1), |term| phases(term, &mut constants)));
    let variables = state::variables(tree, &phases.collect::<Result<Vec<_>>>()?);
    let now = &State::current(tree, &variables);
    (0..tree.elements.len()).try_for_each(|element| expect_small(&now.failed(element), tree, element))?;
    let ids = variables.iter().enumerate().map(|(id, (record, _))| (*record, VariableId(id))).collect();
    let influence = Influence::of(tree, setting.observed.as_ref());
    let mut lowering = Lowering { tree, influence, now, ids, constants, actions: Vec::new(), commands: Vec::new() };
    let mut failures = BTreeMap::new();
    for &element in &tree.order {
        match &tree.elements[element].kind {
            Kind::Event(_) => failures.extend(lowering.event(element)?.map(|failure| (element, failure))),
            Kind::Dependency(chance) => lowering.dependency(element, chance.as_ref(), &failures)?,
            _ => {}
        }
    }
    let outputs = tree.elements.iter().enumerate().filter(|(_, element)| element.kind.has_output());
    let mut labels: Vec<Label> =
        outputs.map(|(at, element)| Label { name: element.name.name.clone(), holds: now.failed(at) }).collect();
    labels.push(Label { name: "OP".into(), holds: now.failed(tree.top).negation() });
    if labels.iter().all(|label| &*label.name != "failed") {
        labels.push(Label { name: "failed".into(), holds: now.failed(tree.top) });
    }
    let values = variables
        .iter()
        .map(|(_, each)| if each.ty == Type::Bool { Expr::bool(false) } else { Expr::int(0) })
        .collect();
    Ok(Network {
        time: Time::Continuous,
        command_word: "failure",
        initial: Initial { clauses: Vec::new(), values, span: None },
        variables: variables.iter().map(|(_, variable)| variable.clone()).collect(),
        actions: lowering.actions,
        automata: vec![Automaton { name: "tree".into(), commands: lowering.commands.into() }],
        symbols: lowering.constants.meanings,
        labels,
        ..Network::default()
    })
}

fn phases(term: &Term, constants: &mut Constants) -> Result<i64> {
    let count = rational::to_i64(&constants.rational(term)?).filter(|&count| count > 0);
    count.ok_or_else(|| Error::input("`phases` is a whole number, and at least 1").at(&term.span))
}

fn expect_small(expr: &Expr, tree: &Tree, element: usize) -> Result<()> {
    let name = &tree.elements[element].name;
    let too_large =
        || Error::limit(format!("with its shared gates written out, `{}` has more than {MAX_SIZE} parts", name.name));
    if expr.size() > MAX_SIZE { Err(too_large().at(&name.span)) } else { Ok(()) }
}

impl Lowering<'_> {
    /// What the failure of a basic event does. None if that cannot matter to the top event.
    fn event(&mut self, event: usize) -> Result<Option<EventFailure>> {
        let element = &self.tree.elements[event];
        for (name, neutral) in NEUTRAL {
            if let Some(term) = element.kind.attribute(name)
                && self.constants.rational(term)? != Rational::from(neutral)
            {
                return Err(
                    Error::unsupported(format!("`{name}` other than {neutral} is not supported")).at(&term.span)
                );
            }
        }
        let mut number = |name| element.kind.attribute(name).map(|term| self.number(term, name == "prob")).transpose();
        let (rate, dormancy, chance, repair) = (number("lambda")?, number("dorm")?, number("prob")?, number("repair")?);
        if !self.influence.matters[event] {
            return Ok(None);
        }
        let (name, failure) = (&element.name.name, self.failure(event)?);
        if let Some(mut rate) = rate {
            if let Some(dormancy) = dormancy.filter(|_| element.module.is_some()) {
                let dormant = Expr::apply(Op::Multiply, [rate.clone(), dormancy]);
                rate = choose(self.now.is_active(event, &mut Vec::new()), rate, dormant);
            }
            let mut guard = failure.is_possible.clone();
            if let Some((phase, term)) = self.now.value(Record::Phase(event)).zip(element.kind.attribute("phases")) {
                let is_last = equals(phase, phases(term, &mut self.constants)? - 1);
                let next = self.set(Record::Phase(event), Expr::apply(Op::Add, [phase.clone(), Expr::int(1)]));
                let ages = Expr::all([self.now.failed(event).negation(), is_last.clone().negation()]);
                self.add(event, format!("{name} ages"), Command::new(ages, next.at_rate(rate.clone())));
                guard = Expr::all([guard, is_last]);
            }
            let command = Command::new(guard, failure.effect.clone().at_rate(rate));
            self.add(event, format!("{name} fails"), Command { action: Some(failure.action), ..command });
        }
        if let Some(chance) = chance {
            let (record, failure) = (Record::Demanded(event), &failure);
            let is_open = Expr::all([
                self.now.value(record).expect("it has `prob`").clone().negation(),
                failure.is_possible.clone(),
            ]);
            let effect = Effect::Parallel(vec![
                self.set(record, Expr::bool(true)),
                toss(chance, failure.effect.clone(), Effect::SKIP),
            ]);
            self.add(
                event,
                format!("{name} is demanded"),
                Command { pace: self.pace(event), ..Command::new(is_open, effect) },
            );
        }
        if let Some(rate) = repair {
            let command =
                Command::new(self.now.failed(event), self.set(Record::Own(event), Expr::bool(false)).at_rate(rate));
            let action = Some(self.action(format!("repair({name})")));
            self.add(event, format!("{name} is repaired"), Command { action, ..command });
        }
        Ok(Some(failure))
    }

    fn failure(&mut self, event: usize) -> Result<EventFailure> {
        let (above, now) = (self.tree.above(event), self.now);
        let next = now.after_failure(event, &above);
        let mut values = next.values.clone();
        for &caster in &above {
            for (record, forgotten) in self.influence.shadows[caster].iter().flat_map(|&element| now.forgotten(element))
            {
                let kept = values.get(&record).or(now.value(record)).expect("it has this variable").clone();
                values.insert(record, choose(next.is_settled(caster), forgotten, kept));
            }
        }
        let is_possible =
            Expr::all([now.failed(event).negation()].into_iter().chain(above.iter().map(|&each| next.respects(each))));
        values.retain(
            |&(Record::Own(element) | Record::Woken(element) | Record::Demanded(element) | Record::Phase(element)),
             _| { self.influence.matters[element] },
        );
        values.values().chain([&is_possible]).try_for_each(|expr| expect_small(expr, self.tree, event))?;
        let effect = Effect::Parallel(values.into_iter().map(|(record, value)| self.set(record, value)).collect());
        Ok(EventFailure { action: self.action(self.tree.elements[event].name.name.to_string()), is_possible, effect })
    }

    fn dependency(
        &mut self,
        position: usize,
        chance: Option<&Term>,
        failures: &BTreeMap<usize, EventFailure>,
    ) -> Result<()> {
        let element = &self.tree.elements[position];
        let (name, mut is_due) = (&element.name.name, self.now.failed(element.children[0]));
        let dependents: Vec<(usize, &EventFailure)> =
            element.children[1..].iter().filter_map(|&each| Some((each, failures.get(&each)?))).collect();
        if let Some(chance) = chance.map(|term| self.number(term, true)).transpose()? {
            let (coin, is_needed) =
                (self.now.own(position), Expr::any(dependents.iter().map(|(_, each)| each.is_possible.clone())));
            let [heads, tails] = [HEADS, TAILS].map(|side| self.set(Record::Own(position), Expr::int(side)));
            let command =
                Command::new(Expr::all([is_due, equals(&coin, UNTOSSED), is_needed]), toss(chance, heads, tails));
            self.add(position, format!("{name} is triggered"), Command { pace: self.pace(position), ..command });
            is_due = equals(&coin, HEADS);
        }
        for (dependent, EventFailure { action, is_possible, effect }) in dependents {
            let command = Command::new(Expr::all([is_due.clone(), is_possible.clone()]), effect.clone());
            let name = format!("{} fails through {name}", self.tree.elements[dependent].name.name);
            self.add(position, name, Command { action: Some(*action), pace: self.pace(dependent), ..command });
        }
        Ok(())
    }

    /// Instant moves whose order nothing can see come first, in one order. The others are the adversary's to order.
    fn pace(&self, element: usize) -> Pace {
        Pace::Instant(if self.influence.is_order_sensitive[element] {
            0
        } else {
            u32::MAX - 1 - self.commands.len() as u32
        })
    }

    fn number(&mut self, term: &Term, is_probability: bool) -> Result<Expr> {
        let expr = self.constants.lower_as(term, &Type::Real)?;
        match (!expr.is_open()).then(|| Evaluator::default().rational(&expr, &[])).transpose()? {
            Some(value) if rational::is_negative(&value) || is_probability && value > Rational::ONE => {
                let range =
                    if is_probability { "a probability lies between 0 and 1" } else { "this cannot be negative" };
                Err(Error::input(format!("{range}, but it is {}", rational::to_text(&value))).at(&term.span))
            }
            _ => Ok(expr),
        }
    }

    fn set(&self, record: Record, value: Expr) -> Effect {
        Effect::Assign(self.ids[&record], value)
    }

    fn action(&mut self, name: String) -> ActionId {
        self.actions.push(name.into());
        ActionId(self.actions.len() as u32 - 1)
    }

    fn add(&mut self, element: usize, name: String, command: Command) {
        self.commands.push(Command {
            name: name.into(),
            span: Some(self.tree.elements[element].name.span.clone()),
            ..command
        });
    }
}

fn toss(chance: Expr, heads: Effect, tails: Effect) -> Effect {
    let rest = Expr::apply(Op::Subtract, [Expr::real(Rational::ONE), chance.clone()]);
    Effect::Draw(Weights::Probabilities, vec![(chance, heads), (rest, tails)])
}
