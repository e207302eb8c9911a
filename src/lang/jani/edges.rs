//! From edges and synchronisation vectors to commands.
//!
//! The commands of a synchronisation all read one state. Where edges must see each other's
//! assignments, each combination of them becomes one command.

use std::collections::BTreeSet;

use hashbrown::{HashMap, HashSet};

use super::rewards::OnSteps;
use super::scope::EdgeContext;
use super::syntax::{Destination, Edge, File, Sync, Term};
use super::updates::Updater;
use super::variables::Declaring;
use crate::ir::{
    ActionId, Automaton, Command, Effect, Expr, Network, Op, Pace, SharedLeaves, Synchronisation, Type, Value, Weights,
};
use crate::lang::ModelKind;
use crate::lang::shared::combinations::combinations;
use crate::lang::shared::expression::Scope;
use crate::lang::shared::toolkit::{Ident, by_name};
use crate::source::{Error, Result};

/// The most combinations of destinations that are written out.
const MAX_COMBINATIONS: usize = 2_000_000;

/// An element's part in a move: an edge, or none where it is input-enabled and has none to take.
#[derive(Clone, Copy)]
struct Part<'f> {
    element: usize,
    action: Option<ActionId>,
    edge: Option<&'f Edge>,
}

pub struct Composer<'a, 'f> {
    file: &'f File,
    declared: &'a Declaring<'f>,
    rewards: &'a OnSteps<'f>,
    actions: HashMap<&'f str, ActionId>,
    parts: Vec<Part<'f>>,
    /// The parts by element and action.
    offers: HashMap<(usize, ActionId), Vec<Part<'f>>>,
}

impl<'a, 'f> Composer<'a, 'f> {
    pub fn new(file: &'f File, declared: &'a Declaring<'f>, rewards: &'a OnSteps<'f>) -> Result<Self> {
        let actions = by_name("action", file.actions.iter().zip((0..).map(ActionId)))?;
        let mut this = Self { file, declared, rewards, actions, parts: Vec::new(), offers: HashMap::new() };
        for (element, instance) in declared.instances.iter().enumerate() {
            let edges = instance.automaton.edges.iter().map(|edge| (edge.action.as_ref(), Some(edge)));
            for (action, edge) in
                edges.chain(file.elements[element].input_enabled.iter().map(|name| (Some(name), None)))
            {
                let part = Part { element, action: this.action(action)?, edge };
                this.parts.push(part);
                if let Some(action) = part.action {
                    this.offers.entry((element, action)).or_default().push(part);
                }
            }
        }
        Ok(this)
    }

    fn action(&self, name: Option<&Ident>) -> Result<Option<ActionId>> {
        let Some(Ident { name, span }) = name else { return Ok(None) };
        let unknown =
            || Error::input(format!("there is no action `{name}`")).at(span).suggesting(name, self.actions.keys());
        self.actions.get(&**name).copied().map(Some).ok_or_else(unknown)
    }

    fn synchronisation(&self, sync: &Sync) -> Result<Synchronisation> {
        let participant =
            |(element, name): &(usize, Ident)| Ok(self.action(Some(name))?.map(|action| (*element, action)));
        let participants = sync.participants.iter().filter_map(|each| participant(each).transpose());
        Ok(Synchronisation {
            action: self.action(sync.result.as_ref())?,
            participants: participants.collect::<Result<_>>()?,
        })
    }

    fn offered(&self, participant: &(usize, ActionId)) -> &[Part<'f>] {
        self.offers.get(participant).map_or(&[], Vec::as_slice)
    }

    pub fn compose(&self, network: &mut Network) -> Result<()> {
        let named = |name| Automaton { name, commands: Vec::new().into() };
        network.automata = self.declared.instances.iter().map(|instance| named(instance.name.clone())).collect();
        let mut budget = MAX_COMBINATIONS;
        for sync in self.file.syncs.iter().flatten() {
            let joint = self.synchronisation(sync)?;
            if !self.must_be_written_out(&joint) {
                network.synchronisations.push(joint);
                continue;
            }
            let lists: Vec<&[Part]> = joint.participants.iter().map(|each| self.offered(each)).collect();
            let ways =
                |list: &&[Part]| list.iter().map(|part| part.edge.map_or(1, |edge| edge.destinations.len())).sum();
            budget = budget.checked_sub(lists.iter().map(ways).fold(1, usize::saturating_mul)).ok_or_else(|| {
                Error::limit(format!("synchronising edges have more than {MAX_COMBINATIONS} combinations"))
            })?;
            for parts in combinations(&lists) {
                network.automata[parts[0].element]
                    .commands
                    .push(Command { action: joint.action, ..self.command(&parts, true)? });
            }
        }
        let used: HashSet<_> = network.synchronisations.iter().flat_map(|each| &each.participants).collect();
        let all_fire_alone = self.file.syncs.is_none() && self.file.elements.len() == 1;
        let mut leaves = SharedLeaves::default();
        for &part in &self.parts {
            let synchronised = part.action.is_some() && !all_fire_alone;
            if !synchronised || part.action.is_some_and(|action| used.contains(&(part.element, action))) {
                let command = Command { action: part.action, synchronised, ..self.command(&[part], !synchronised)? };
                let command = leaves.share(command, network);
                network.automata[part.element].commands.push(command);
            }
        }
        Ok(())
    }

    fn must_be_written_out(&self, sync: &Synchronisation) -> bool {
        let edges = |participant| self.offered(participant).iter().filter_map(|part| part.edge);
        let assignments = |participant| edges(participant).flat_map(Edge::assignments);
        let levels: BTreeSet<i64> = sync.participants.iter().flat_map(assignments).map(|each| each.level).collect();
        let arrays = |each| {
            assignments(each)
                .filter(|each| !each.path.is_empty())
                .map(|each| &each.variable.name)
                .collect::<BTreeSet<_>>()
        };
        let mut seen = HashSet::new();
        let shares_an_array = !sync.participants.iter().flat_map(arrays).all(|name| seen.insert(name));
        let has_delays =
            self.file.kind == ModelKind::Ma && sync.participants.iter().flat_map(edges).any(|edge| edge.rate.is_some());
        // Only the whole move can tell that no edge gives it a rate.
        let is_passive = |each| self.offered(each).iter().any(|part| part.edge.is_none_or(|edge| edge.rate.is_none()));
        let may_lack_rate = self.file.kind == ModelKind::Ctmc && sync.participants.iter().all(is_passive);
        sync.participants.len() == 1
            || may_lack_rate
            || levels.len() > 1
            || shares_an_array
            || has_delays
            || !self.rewards.formulas.is_empty()
    }

    fn guard(&self, Part { element, action, edge }: Part) -> Result<Vec<Expr>> {
        let Some(edge) = edge else {
            let others =
                action.iter().flat_map(|&action| self.offered(&(element, action))).filter(|part| part.edge.is_some());
            let guards = others.map(|&part| self.guard(part).map(Expr::all)).collect::<Result<Vec<_>>>()?;
            return Ok(vec![Expr::any(guards).negation()]);
        };
        let own = edge
            .guard
            .as_ref()
            .map(|guard| self.declared.environment.scope(Some(element)).lower_as(guard, &Type::Bool));
        self.declared.instances[element].is_at(edge.location).map(Ok).into_iter().chain(own).collect()
    }

    /// The product of the numbers that some elements wrote.
    fn product<'t>(&self, factors: impl Iterator<Item = (usize, &'t Term)>) -> Result<Option<Expr>> {
        let lower = |(element, term): (_, &Term)| {
            Ok(self.declared.environment.scope(Some(element)).lower_as(term, &Type::Real)?.at(&term.span))
        };
        let mut factors = factors.map(lower).collect::<Result<Vec<_>>>()?;
        Ok(if factors.len() > 1 { Some(Expr::apply(Op::Multiply, factors)) } else { factors.pop() })
    }

    fn command(&self, parts: &[Part<'f>], is_whole_move: bool) -> Result<Command> {
        let edges: Vec<(usize, &Edge)> = parts.iter().filter_map(|part| Some((part.element, part.edge?))).collect();
        let span = edges.first().map(|(_, edge)| edge.span.clone());
        let guard = Expr::all(parts.iter().map(|&part| self.guard(part)).collect::<Result<Vec<_>>>()?.concat());
        let rate = self.product(edges.iter().filter_map(|&(element, edge)| Some((element, edge.rate.as_ref()?))))?;
        let pace = match (self.file.kind, &rate) {
            (ModelKind::Mdp, Some(_)) => return Err(Error::input("an edge of an mdp has no rate").at(&span)),
            (ModelKind::Ctmc, None) if is_whole_move && !edges.is_empty() => {
                let error = Error::input("this edge of a ctmc has no rate").at(&span);
                return Err(error.with_hint("give it one, or make the model an ma, where such an edge is instant"));
            }
            (ModelKind::Ma, None) => Pace::Instant(0),
            _ => Pace::Timed,
        };
        let environment = &self.declared.environment;
        let mut updater = Updater { environment, rewards: self.rewards, is_whole_move, step: EdgeContext::default() };
        let ways =
            |&(element, edge): &(usize, &'f Edge)| edge.destinations.iter().map(|to| (element, edge, to)).collect();
        let mut branches = (combinations(&edges.iter().map(ways).collect::<Vec<Vec<_>>>()).iter())
            .map(|ways| self.branch(ways, &mut updater))
            .collect::<Result<Vec<_>>>()
            .map_err(|error| error.at(&span))?;
        let effect = match &branches[..] {
            [(weight, _)] if weight.as_literal() == Some(&Value::Int(1)) => branches.swap_remove(0).1,
            _ => Effect::Draw(Weights::Probabilities, branches),
        };
        let choice = updater.step.choice;
        if !choice.is_empty() && pace == Pace::Timed && self.file.kind != ModelKind::Mdp {
            return Err(Error::input("a selection needs an mdp, or an edge without a rate in an ma").at(&span));
        }
        let effect = if let Some(rate) = rate { effect.at_rate(rate) } else { effect };
        Ok(Command { pace, choice, span, ..Command::new(guard, effect) })
    }

    fn branch(&self, ways: &[(usize, &Edge, &Destination)], updater: &mut Updater) -> Result<(Expr, Effect)> {
        let weight =
            self.product(ways.iter().filter_map(|&(element, _, to)| Some((element, to.probability.as_ref()?))))?;
        let moves = ways.iter().filter(|(_, edge, to)| edge.location != to.location).filter_map(|&(element, _, to)| {
            let (id, ty) = self.declared.instances[element].location.clone()?;
            Some(Effect::Assign(id, Expr::literal(Value::Int(to.location as i64), ty)))
        });
        let assignments =
            ways.iter().flat_map(|&(element, _, to)| to.assignments.iter().map(move |each| (element, each)));
        Ok((weight.unwrap_or_else(|| Expr::int(1)), updater.update(assignments.collect(), moves.collect())?))
    }
}
