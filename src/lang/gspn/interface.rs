//! The paper's interface net, which keeps a function's places in step with its components.

use super::design::{Design, Unit};
use super::net::{Arcs, Transition, Visibility, tokens_in};
use super::syntax::Diagram;
use crate::ir::{Expr, Op, Value, VariableId};
use crate::lang::shared::quorum::{at_least, sufficient_sets};
use crate::lang::shared::toolkit::Ident;
use crate::source::{Error, Name, Result};

/// Past this many path sets or cut sets, one transition with a guard stands for them all.
const MAX_SETS: usize = 64;

/// Some units all being up, or all being down.
struct Condition {
    marked: Vec<usize>,
    empty: Vec<usize>,
    guard: Option<Expr>,
}

impl Design {
    pub fn is_state_of_a_unit(&self, place: usize) -> bool {
        self.units.iter().any(|unit| unit.ok == place || unit.ko == Some(place))
    }

    /// Turns a component into a function of its parts, which take over its failure and restoration.
    pub fn decompose(&mut self, name: &Ident, diagram: &Diagram) -> Result<()> {
        let at = self.find_unit(name)?;
        let unit = &mut self.units[at];
        if unit.diagram.replace(diagram.clone()).is_some() {
            return Err(Error::input(format!("`{}` already consists of parts", name.name)).at(&name.span));
        }
        if unit.ko.is_none() {
            return Err(Error::input(format!("`{0}` has no place `{0}_ko`", name.name)).at(&name.span));
        }
        for (index, event) in unit.events().into_iter().enumerate() {
            self.withdraw(&event, name)?;
            for part in diagram.units() {
                let own = &self.units[self.find_unit(part)?].events()[index];
                let heirs = self.net.transitions.iter_mut().filter(|transition| transition.stems_from(own));
                heirs.for_each(|heir| heir.origins.push(event.clone()));
            }
        }
        Ok(())
    }

    /// Removes an event of a component, and all that rules have made of it.
    fn withdraw(&mut self, event: &Name, component: &Ident) -> Result<()> {
        while let Some(at) = self.net.transitions.iter().position(|transition| transition.stems_from(event)) {
            let gone = self.remove_transition(at).name;
            let mut earners = self.net.rewards.iter().flat_map(|reward| &reward.per_firing);
            if gone != *event && earners.any(|(earner, _)| *earner == gone) {
                let message = format!("this would remove `{gone}`, which earns a reward");
                return Err(Error::input(message)
                    .at(&component.span)
                    .with_hint("decompose first, then refine the parts"));
            }
        }
        Ok(())
    }

    /// Parts settle before their wholes, and one half of an interface before the other, so the
    /// immediate transitions fire in one order.
    pub fn add_interfaces(&mut self, lowest_priority: u32) -> Result<()> {
        self.check_interface_places_are_only_read()?;
        let wholes_first = self.parts_before_wholes()?.into_iter().rev();
        let mut derived = Vec::new();
        for (at, priority) in wholes_first.zip((lowest_priority..).step_by(2)) {
            let &Unit { ref name, ok, ko: Some(ko), diagram: Some(ref diagram) } = &self.units[at] else { continue };
            let span = name.span.clone();
            let [fail, restore] = self.units[at].events();
            let (paths, cuts) = (self.conditions(diagram, true)?, self.conditions(diagram, false)?);
            let stem = name.name.clone();
            for (place, up) in [(ok, true), (ko, false)] {
                let tokens = Expr::apply(Op::If, [self.guard(diagram, up)?, Expr::int(1), Expr::int(0)]);
                derived.push((VariableId(place), tokens));
            }
            let mut add = |conditions: &[Condition], name: &str, place, marks, priority| -> Vec<Name> {
                let bare = Transition::auxiliary(name.into(), priority, &span);
                conditions.iter().map(|each| self.add_generated(each.moving(place, marks, bare.clone()))).collect()
            };
            let failures = add(&cuts, &fail, ok, false, priority + 1);
            let restorations = add(&paths, &restore, ok, true, priority + 1);
            add(&cuts, &format!("{stem}_mark_ko"), ko, true, priority);
            add(&paths, &format!("{stem}_unmark_ko"), ko, false, priority);
            for (event, ways) in [(fail, failures), (restore, restorations)] {
                self.pass_on_rewards(&event, &ways);
                for way in
                    self.net.transitions.iter_mut().rev().filter(|each| ways.contains(&each.name)).take(ways.len())
                {
                    way.visibility = Visibility::As(ways[0].clone());
                }
            }
        }
        // A place that starts with more tokens keeps them until its first change.
        let is_flag = |(place, _): &(VariableId, Expr)| {
            self.net.places[place.0].tokens.as_literal().and_then(Value::as_scalar).is_some_and(|tokens| tokens <= 1)
        };
        if derived.iter().all(is_flag) {
            self.net.derived = derived.into_iter().rev().collect();
        }
        Ok(())
    }

    fn check_interface_places_are_only_read(&self) -> Result<()> {
        let mut owners = vec![None; self.net.places.len()];
        for unit in self.units.iter().filter(|unit| unit.diagram.is_some()) {
            unit.ko.into_iter().chain([unit.ok]).for_each(|place| owners[place] = Some(&unit.name.name));
        }
        for transition in &self.net.transitions {
            if let Some((place, owner)) = transition.changed_places().find_map(|place| Some((place, owners[place]?))) {
                let (name, place) = (&transition.name, &self.net.places[place].name);
                let message = format!("`{name}` changes `{place}`, which follows from the parts of `{owner}`");
                return Err(Error::input(message)
                    .at(&transition.span)
                    .with_hint("to test it, name it on both sides of `->`"));
            }
        }
        Ok(())
    }

    fn parts_before_wholes(&self) -> Result<Vec<usize>> {
        let mut wholes = vec![Vec::new(); self.units.len()];
        let mut unsettled_parts = vec![0; self.units.len()];
        for (at, unit) in self.units.iter().enumerate() {
            for part in unit.diagram.iter().flat_map(Diagram::units) {
                wholes[self.find_unit(part)?].push(at);
                unsettled_parts[at] += 1;
            }
        }
        let mut order: Vec<usize> = (0..self.units.len()).filter(|&at| unsettled_parts[at] == 0).collect();
        let mut next = 0;
        while let Some(&part) = order.get(next) {
            for &whole in &wholes[part] {
                unsettled_parts[whole] -= 1;
                order.extend((unsettled_parts[whole] == 0).then_some(whole));
            }
            next += 1;
        }
        match self.units.iter().zip(unsettled_parts).find(|&(_, unsettled)| unsettled > 0) {
            Some((Unit { name: Ident { name, span }, .. }, _)) => {
                Err(Error::input(format!("`{name}` depends on a function that is a part of itself")).at(span))
            }
            None => Ok(order.into_iter().filter(|&at| self.units[at].diagram.is_some()).collect()),
        }
    }

    /// The path sets, of which one makes the diagram up; or the cut sets, which make it down.
    fn conditions(&self, diagram: &Diagram, up: bool) -> Result<Vec<Condition>> {
        let Some(sets) = sets(diagram, up) else {
            return Ok(vec![Condition {
                marked: Vec::new(),
                empty: Vec::new(),
                guard: Some(self.guard(diagram, up)?),
            }]);
        };
        sets.iter().map(|set| self.condition(set, up)).collect()
    }

    fn condition(&self, units: &[&Ident], up: bool) -> Result<Condition> {
        let mut condition = Condition { marked: Vec::new(), empty: Vec::new(), guard: None };
        for name in units {
            let unit = &self.units[self.find_unit(name)?];
            let (working, failed) = (self.with_waiting(unit, unit.ok), self.complement(unit));
            match (up, &working[..], failed.as_deref()) {
                (true, [only], _) | (false, _, Some([only])) => condition.marked.push(*only),
                (true, _, Some(failed)) => condition.empty.extend(failed),
                (true, _, None) => {
                    let any = Expr::any(working.iter().map(|&place| compared_with_zero(place, Op::Greater)));
                    condition.guard = Some(Expr::all(condition.guard.into_iter().chain([any])));
                }
                (false, ..) => condition.empty.extend(working),
            }
        }
        Ok(condition)
    }

    /// A place of a unit, and those in which rules let its token wait.
    fn with_waiting(&self, unit: &Unit, place: usize) -> Vec<usize> {
        let mut places = vec![place];
        let mut next = 0;
        while let Some(place) = places.get(next).filter(|_| unit.diagram.is_none()) {
            places.extend(self.waiting_places.get(place).into_iter().flatten());
            next += 1;
        }
        places
    }

    /// The places of a failed unit, if its one token is in them whenever it does not work.
    fn complement(&self, unit: &Unit) -> Option<Vec<usize>> {
        let failed = self.with_waiting(unit, unit.ko?);
        if unit.diagram.is_some() {
            return Some(failed);
        }
        let all = [&self.with_waiting(unit, unit.ok)[..], &failed].concat();
        let number = |count: &Expr| count.as_literal()?.as_scalar().map(i128::from);
        let moved = |arcs: &Arcs| all.iter().filter_map(|place| arcs.get(place)).map(number).sum::<Option<i128>>();
        let conserves =
            |each: &Transition| moved(&each.inputs).is_some_and(|taken| Some(taken) == moved(&each.outputs));
        let tokens: Option<i128> = all.iter().map(|&place| number(&self.net.places[place].tokens)).sum();
        (tokens == Some(1) && self.net.transitions.iter().all(conserves)).then_some(failed)
    }

    fn guard(&self, diagram: &Diagram, up: bool) -> Result<Expr> {
        match diagram {
            Diagram::Unit(name) => {
                let Condition { marked, empty, guard } = self.condition(&[name], up)?;
                let marked = marked.into_iter().map(|place| compared_with_zero(place, Op::Greater));
                let empty = empty.into_iter().map(|place| compared_with_zero(place, Op::Equal));
                Ok(Expr::all(marked.chain(empty).chain(guard)))
            }
            Diagram::AtLeast(needed, parts) => {
                let each = parts.iter().map(|part| self.guard(part, up)).collect::<Result<Vec<_>>>()?;
                Ok(at_least(deciding(*needed, parts, up), each))
            }
        }
    }
}

impl Condition {
    /// Marks an empty place, or empties a marked one, when the condition holds.
    fn moving(&self, place: usize, marks: bool, mut transition: Transition) -> Transition {
        let one = Expr::int(1);
        self.marked.iter().for_each(|&marked| transition.read(marked, &one));
        transition
            .inhibitors
            .extend(self.empty.iter().chain(marks.then_some(&place)).map(|&empty| (empty, one.clone())));
        if marks { &mut transition.outputs } else { &mut transition.inputs }.insert(place, one);
        Transition { guard: self.guard.clone(), ..transition }
    }
}

fn compared_with_zero(place: usize, op: Op) -> Expr {
    Expr::apply(op, [tokens_in(place), Expr::int(0)])
}

/// How many parts must be up for the whole to be up, or down for it to be down.
fn deciding(needed: usize, parts: &[Diagram], up: bool) -> usize {
    if up { needed } else { parts.len() - needed + 1 }
}

/// The path sets or the cut sets. None if there are too many.
fn sets(diagram: &Diagram, up: bool) -> Option<Vec<Vec<&Ident>>> {
    match diagram {
        Diagram::Unit(name) => Some(vec![vec![name]]),
        Diagram::AtLeast(needed, parts) => {
            let each = parts.iter().map(|part| sets(part, up)).collect::<Option<Vec<_>>>()?;
            sufficient_sets(deciding(*needed, parts, up), &each, MAX_SETS)
        }
    }
}
