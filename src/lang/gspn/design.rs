//! A net under construction: what has been declared, and what the rules must know about it.

use hashbrown::{HashMap, HashSet};

use super::net::{Net, Place, Reward, Transition, single_arcs, tokens_in};
use super::parse::is_reserved;
use super::syntax::{self, ArcKind, Component, Diagram, Earning, Item, Link, Servers, Timing};
use super::units;
use crate::ir::{Evaluator, Expr, Label, Op, Type, Value};
use crate::lang::shared::expression::{Constants, Scope, Term, conform, unknown};
use crate::lang::shared::ranges::Expander;
use crate::lang::shared::toolkit::Ident;
use crate::source::{Error, Name, Result, Span};

#[derive(Default)]
pub struct Design {
    pub net: Net,
    places: HashMap<Name, usize>,
    transition_names: HashSet<Name>,
    pub units: Vec<Unit>,
    unit_positions: HashMap<Name, usize>,
    /// The stages that are yet to be added, by the name of their transition.
    pub stages: HashMap<Name, Stages>,
    /// For a place, those in which a rule lets its tokens wait.
    pub waiting_places: HashMap<usize, Vec<usize>>,
}

/// A component or a function.
pub struct Unit {
    pub name: Ident,
    pub ok: usize,
    /// A component that was written as a subnet may have no such place.
    pub ko: Option<usize>,
    /// Its parts, if an interface keeps its places up to date.
    pub diagram: Option<Diagram>,
}

impl Unit {
    /// The names of its failure and its restoration.
    pub fn events(&self) -> [Name; 2] {
        ["fail", "restore"].map(|event| format!("{}_{event}", self.name.name).into())
    }
}

impl Design {
    pub fn new(name: Name, constants: Constants) -> Self {
        Self { net: Net { name, constants, ..Net::default() }, ..Self::default() }
    }

    /// Takes the places first, then transitions and rules in their order, then labels and rewards.
    pub fn extend(&mut self, written: &[Item], expander: &mut Expander) -> Result<()> {
        let expand =
            |item: &Item| if let Item::Units(line) = item { units::expand(line, expander) } else { Ok(Vec::new()) };
        let expanded = written.iter().map(expand).collect::<Result<Vec<_>>>()?;
        let items = &Vec::from_iter(written.iter().zip(&expanded).flat_map(|(item, own)| own.iter().chain([item])));
        for item in items {
            match item {
                Item::Place(place) => self.declare_place(place)?,
                Item::Component(component) => self.declare_unit(&component.name, None)?,
                Item::Function(name, diagram) => self.declare_unit(name, Some(diagram))?,
                _ => {}
            }
        }
        for item in items {
            match item {
                Item::Component(component) => self.declare_events(component)?,
                Item::Function(_, diagram) | Item::Decompose(_, diagram) => self.adopt_subnets(diagram),
                _ => {}
            }
        }
        for item in items {
            match item {
                Item::Transition(transition) => self.declare_transition(transition)?,
                Item::Compete(name, events) => self.compete(name, events)?,
                Item::Sequence(name, events) => self.sequence(name, events)?,
                Item::Branch(name, events) => self.branch(name, events)?,
                Item::Stages(name, count) => self.divide_into_stages(name, count)?,
                Item::Decompose(name, diagram) => self.decompose(name, diagram)?,
                _ => {}
            }
        }
        let mut labelled = HashSet::new();
        for item in items {
            match item {
                Item::Label(Ident { name, span }, _) if !labelled.insert(name) => {
                    return Err(Error::input(format!("label `{name}` is declared twice")).at(span));
                }
                Item::Label(name, holds) => self.declare_label(name, holds)?,
                Item::Reward(name, amount, earning) => self.declare_reward(name, amount, earning)?,
                _ => {}
            }
        }
        Ok(())
    }

    /// Adds the subnets of stages and interfaces, which fire before any other immediate transition.
    pub fn finish(mut self) -> Result<Net> {
        let priority_of = |transition: &Transition| match transition.timing {
            Timing::Immediate { priority, .. } => priority,
            Timing::Timed { .. } => 0,
        };
        let highest = self.net.transitions.iter().map(priority_of).max().unwrap_or(0);
        self.add_interfaces(highest + 2)?;
        self.add_stage_subnets(highest + 1);
        Ok(self.net)
    }

    /// A name that no place, constant or transition has yet.
    pub fn fresh_name(&self, stem: &str) -> Name {
        let is_taken = |name: &str| self.names_a_value(name) || self.transition_names.contains(name);
        let mut name = stem.to_owned();
        for number in 2.. {
            if !is_taken(&name) {
                break;
            }
            name = format!("{stem}{number}");
        }
        name.into()
    }

    fn names_a_value(&self, name: &str) -> bool {
        self.places.contains_key(name) || self.net.constants.meanings.contains_key(name)
    }

    pub fn add_place(&mut self, name: Name, tokens: Expr, span: &Span) -> Result<usize> {
        if self.names_a_value(&name) {
            return Err(Error::input(format!("there is already a place or a constant `{name}`")).at(span));
        }
        if is_reserved(&name) {
            return Err(Error::input(format!("`{name}` cannot name a place")).at(span));
        }
        self.places.insert(name.clone(), self.net.places.len());
        self.net.places.push(Place { name, alias: None, tokens, capacity: None, span: span.clone() });
        Ok(self.net.places.len() - 1)
    }

    pub fn add_transition(&mut self, transition: Transition) -> Result<()> {
        if !self.transition_names.insert(transition.name.clone()) {
            let message = format!("there is already a transition `{}`", transition.name);
            return Err(Error::input(message).at(&transition.span));
        }
        self.net.transitions.push(transition);
        Ok(())
    }

    /// Adds a transition under its own name if that is free, and otherwise under a numbered one.
    pub fn add_generated(&mut self, mut transition: Transition) -> Name {
        let name = self.fresh_name(&transition.name);
        transition.name = name.clone();
        self.transition_names.insert(name.clone());
        self.net.transitions.push(transition);
        name
    }

    pub fn find_transition(&self, Ident { name, span }: &Ident) -> Result<usize> {
        self.net.transitions.iter().position(|transition| transition.name == *name).ok_or_else(|| {
            Error::input(format!("unknown transition `{name}`")).at(span).suggesting(name, &self.transition_names)
        })
    }

    pub fn remove_transition(&mut self, at: usize) -> Transition {
        let removed = self.net.transitions.remove(at);
        self.transition_names.remove(&removed.name);
        if self.stages.remove(&removed.name).is_some() {
            self.net.warnings.push(format!(
                "`{}` is replaced, and loses its `stages`; give `stages` to the events that take its place",
                removed.name
            ));
        }
        removed
    }

    pub fn find_unit(&self, Ident { name, span }: &Ident) -> Result<usize> {
        self.unit_positions.get(name).copied().ok_or_else(|| {
            let error = Error::input(format!("unknown component or function `{name}`")).at(span);
            error.suggesting(name, self.unit_positions.keys())
        })
    }

    /// Lets the successors of a transition earn what it did.
    pub fn pass_on_rewards(&mut self, from: &Name, to: &[Name]) {
        for reward in &mut self.net.rewards {
            let earned: Vec<_> = reward.per_firing.extract_if(.., |(name, _)| name == from).collect();
            let passed = |(_, amount): (Name, Expr)| to.iter().map(move |name| (name.clone(), amount.clone()));
            reward.per_firing.extend(earned.into_iter().flat_map(passed));
        }
    }

    /// A whole number that, if it is constant, is at least `least`.
    pub fn count(&mut self, term: &Term, least: i64) -> Result<Expr> {
        let count = self.lower(term)?;
        if count.reads_state() || (count.is_open() && *count.ty() == Type::Int) {
            return conform(&count, &Type::Int, &term.span).map(|()| count);
        }
        match Evaluator::constant(&count).map_err(|error| error.at(&term.span))? {
            Value::Int(value) if value >= least => Ok(if *count.ty() == Type::Int { count } else { Expr::int(value) }),
            value => {
                let message =
                    format!("expected a whole number from {least} on, but this is {}", value.show(count.ty()));
                Err(Error::input(message).at(&term.span))
            }
        }
    }

    pub fn constant_count(&mut self, term: &Term, least: i64) -> Result<Expr> {
        let count = self.count(term, least)?;
        if count.reads_state() {
            return Err(Error::input("a constant is needed here, but this depends on the marking").at(&term.span));
        }
        Ok(count)
    }

    fn declare_place(&mut self, place: &syntax::Place) -> Result<()> {
        let tokens = place.tokens.as_ref().map_or(Ok(Expr::int(0)), |tokens| self.constant_count(tokens, 0))?;
        let at = self.add_place(place.name.name.clone(), tokens, &place.name.span)?;
        self.net.places[at].capacity = place.capacity.as_ref().map(|most| self.constant_count(most, 0)).transpose()?;
        self.net.places[at].alias.clone_from(&place.alias);
        Ok(())
    }

    fn declare_unit(&mut self, name: &Ident, diagram: Option<&Diagram>) -> Result<()> {
        if self.unit_positions.insert(name.name.clone(), self.units.len()).is_some() {
            return Err(Error::input(format!("`{}` is declared twice", name.name)).at(&name.span));
        }
        let ok = self.add_place(format!("{}_ok", name.name).into(), Expr::int(1), &name.span)?;
        let ko = self.add_place(format!("{}_ko", name.name).into(), Expr::int(0), &name.span)?;
        self.units.push(Unit { name: name.clone(), ok, ko: Some(ko), diagram: diagram.cloned() });
        Ok(())
    }

    /// A part that was not declared is a component if the net has a place `NAME_ok`.
    fn adopt_subnets(&mut self, diagram: &Diagram) {
        for name in diagram.units() {
            let [ok, ko] = ["ok", "ko"].map(|state| self.places.get(&*format!("{}_{state}", name.name)).copied());
            if let Some(ok) = ok.filter(|_| !self.unit_positions.contains_key(&name.name)) {
                self.unit_positions.insert(name.name.clone(), self.units.len());
                self.units.push(Unit { name: name.clone(), ok, ko, diagram: None });
            }
        }
    }

    fn declare_events(&mut self, component: &Component) -> Result<()> {
        let unit = &self.units[self.find_unit(&component.name)?];
        let (ok, Some(ko), [fail, restore]) = (unit.ok, unit.ko, unit.events()) else { return Ok(()) };
        for (name, rate, from, to) in
            [(fail, Some(&component.fails), ok, ko), (restore, component.restored.as_ref(), ko, ok)]
        {
            let Some(rate) = rate else { continue };
            let timing = Timing::Timed { rate: self.lower_as(rate, &Type::Real)?, servers: Servers::Single };
            let bare = Transition::new(name, timing, &component.name.span);
            self.add_transition(Transition { inputs: single_arcs([from]), outputs: single_arcs([to]), ..bare })?;
        }
        Ok(())
    }

    fn declare_transition(&mut self, written: &syntax::Transition) -> Result<()> {
        let mut transition =
            Transition::new(written.name.name.clone(), self.timing(&written.timing)?, &written.name.span);
        transition.guard = written.guard.as_ref().map(|guard| self.lower_as(guard, &Type::Bool)).transpose()?;
        for Link { kind, place: Ident { name, span }, multiplicity } in &written.arcs {
            let unknown =
                || Error::input(format!("unknown place `{name}`")).at(span).suggesting(name, self.places.keys());
            let place = *self.places.get(name).ok_or_else(unknown)?;
            let multiplicity = multiplicity.as_ref().map_or(Ok(Expr::int(1)), |term| self.count(term, 0))?;
            let (arcs, joined_by) = match kind {
                ArcKind::Input => (&mut transition.inputs, Op::Add),
                ArcKind::Output => (&mut transition.outputs, Op::Add),
                ArcKind::Inhibitor => (&mut transition.inhibitors, Op::Min),
            };
            let both = |earlier| Expr::apply(joined_by, [earlier, multiplicity.clone()]);
            let joined = arcs.remove(&place).map_or_else(|| multiplicity.clone(), both);
            arcs.insert(place, joined);
        }
        self.add_transition(transition)
    }

    fn timing(&mut self, written: &Timing<Term>) -> Result<Timing<Expr>> {
        Ok(match written {
            Timing::Immediate { weight, priority } => {
                Timing::Immediate { weight: self.lower_as(weight, &Type::Real)?, priority: *priority }
            }
            Timing::Timed { rate, servers } => {
                let servers = match servers {
                    Servers::Single => Servers::Single,
                    Servers::Infinite => Servers::Infinite,
                    Servers::Several(count) => match self.count(count, 1)? {
                        one if one.as_literal() == Some(&Value::Int(1)) => Servers::Single,
                        count => Servers::Several(count),
                    },
                };
                Timing::Timed { rate: self.lower_as(rate, &Type::Real)?, servers }
            }
        })
    }

    /// A derived net may restate a label.
    fn declare_label(&mut self, name: &Ident, holds: &Term) -> Result<()> {
        let holds = self.lower_as(holds, &Type::Bool)?;
        self.net.labels.retain(|label| label.name != name.name);
        self.net.labels.push(Label { name: name.name.clone(), holds });
        Ok(())
    }

    /// Lines with one name add up.
    fn declare_reward(&mut self, name: &Ident, amount: &Term, earning: &Earning) -> Result<()> {
        let amount = self.lower_as(amount, &Type::Real)?;
        let at = self.net.rewards.iter().position(|reward| reward.name == name.name).unwrap_or_else(|| {
            self.net.rewards.push(Reward { name: name.name.clone(), per_time: Vec::new(), per_firing: Vec::new() });
            self.net.rewards.len() - 1
        });
        match earning {
            Earning::While(None) => self.net.rewards[at].per_time.push(amount),
            Earning::While(Some(condition)) => {
                let condition = self.lower_as(condition, &Type::Bool)?;
                self.net.rewards[at].per_time.push(Expr::apply(Op::If, [condition, amount, Expr::int(0)]));
            }
            Earning::On(transitions) => {
                for transition in transitions {
                    let is_event = |unit: &Unit| unit.diagram.is_some() && unit.events().contains(&transition.name);
                    if !self.transition_names.contains(&transition.name) && !self.units.iter().any(is_event) {
                        self.find_transition(transition)?;
                    }
                    self.net.rewards[at].per_firing.push((transition.name.clone(), amount.clone()));
                }
            }
        }
        Ok(())
    }
}

/// A name is a place, a constant or an earlier label.
impl Scope for Design {
    fn resolve(&mut self, term: &Term) -> Result<Expr> {
        let (constants, labels) = (&self.net.constants.meanings, &self.net.labels);
        let meaning = |name: &Name| {
            let label = || labels.iter().find(|label| label.name == *name).map(|label| label.holds.clone());
            self.places.get(name).map(|&place| tokens_in(place)).or_else(|| constants.get(name).cloned()).or_else(label)
        };
        let known = self.places.keys().chain(constants.keys()).chain(labels.iter().map(|label| &label.name));
        term.as_name().and_then(meaning).ok_or_else(|| unknown(term, known))
    }
}

/// How a transition is to be divided once all rules are carried out.
pub struct Stages {
    pub count: Expr,
    /// The place that holds a token for each stage passed.
    pub passed: usize,
}
