//! How modules synchronise: on all shared actions, or as a `system` block says.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::{HashMap, HashSet};

use super::commands::Actions;
use super::syntax::{File, System};
use crate::ir::{ActionId, Effect, Network, Synchronisation, VariableId};
use crate::lang::shared::toolkit::{Ident, by_name};
use crate::source::{Error, Result};

/// The most ways in which the modules can take one action together.
const MAX_TEAMS: usize = 1_000_000;
/// The most levels of `system` blocks that name each other.
const MAX_LEVELS: usize = 20_000;

/// Modules that move together, each with the action of its own commands.
type Team = Vec<(usize, ActionId)>;
/// The teams that can take each action of a subsystem's alphabet; hidden ones are under `None`.
type Offers = BTreeMap<Option<ActionId>, Vec<Team>>;

pub fn synchronise(file: &File, network: &mut Network, actions: &mut Actions) -> Result<()> {
    let offers = match file.systems.iter().find(|(name, _)| name.is_none()).or(file.systems.first()) {
        Some((_, system)) => Composer::compose(file, network, actions, system)?,
        None => (0..network.automata.len())
            .try_fold(Offers::new(), |all, module| parallel(all, offers_of(network, module), None))?,
    };
    let all: Vec<Synchronisation> = (offers.into_iter())
        .flat_map(|(action, teams)| teams.into_iter().map(move |participants| Synchronisation { action, participants }))
        .collect();
    let mut uses: HashMap<(usize, ActionId), usize> = HashMap::new();
    all.iter().flat_map(|each| &each.participants).for_each(|&member| *uses.entry(member).or_default() += 1);
    let (alone, joint): (Vec<_>, Vec<_>) = all.into_iter().partition(
        |each| matches!(each.participants[..], [member] if each.action == Some(member.1) && uses[&member] == 1),
    );
    let alone: HashSet<(usize, ActionId)> = alone.iter().map(|each| each.participants[0]).collect();
    for (module, automaton) in network.automata.iter_mut().enumerate() {
        for command in &mut automaton.commands {
            command.synchronised = command.action.is_some_and(|action| !alone.contains(&(module, action)));
        }
    }
    network.synchronisations = joint;
    check_shared_writes(network, actions)
}

fn offers_of(network: &Network, module: usize) -> Offers {
    let actions = network.automata[module].commands.iter().filter_map(|command| command.action);
    actions.map(|action| (Some(action), vec![vec![(module, action)]])).collect()
}

/// Synchronises on the listed actions, or else on those in both alphabets.
fn parallel(mut left: Offers, mut right: Offers, listed: Option<&BTreeSet<ActionId>>) -> Result<Offers> {
    for &action in listed.into_iter().flatten() {
        if left.contains_key(&Some(action)) {
            right.entry(Some(action)).or_default();
        }
    }
    for (action, others) in right {
        let is_shared = |action| listed.map_or(left.contains_key(&Some(action)), |listed| listed.contains(&action));
        let is_joint = action.is_some_and(is_shared);
        let teams = left.entry(action).or_default();
        match &others[..] {
            _ if !is_joint => teams.extend(others),
            [only] => teams.iter_mut().for_each(|team| team.extend(only)),
            _ if teams.len().saturating_mul(others.len()) > MAX_TEAMS => {
                return Err(Error::input(format!(
                    "modules can take one action together in more than {MAX_TEAMS} ways"
                )));
            }
            _ => {
                *teams =
                    teams.iter().flat_map(|team| others.iter().map(move |other| [&team[..], other].concat())).collect()
            }
        }
    }
    Ok(left)
}

fn relabel(offers: Offers, new: impl Fn(ActionId) -> Option<ActionId>) -> Offers {
    let mut relabelled = Offers::new();
    offers.into_iter().for_each(|(action, teams)| relabelled.entry(action.and_then(&new)).or_default().extend(teams));
    relabelled
}

struct Composer<'a> {
    network: &'a Network,
    actions: &'a mut Actions,
    /// Both lose an entry when it is used, since nothing may be used twice.
    modules: HashMap<&'a str, usize>,
    systems: HashMap<&'a str, &'a System>,
}

impl<'a> Composer<'a> {
    fn compose(file: &'a File, network: &'a Network, actions: &'a mut Actions, system: &System) -> Result<Offers> {
        let modules = by_name("module", file.modules.iter().map(|(name, _)| name).zip(0..))?;
        let systems =
            by_name("system", file.systems.iter().filter_map(|(name, system)| Some((name.as_ref()?, system))))?;
        if file.systems.len() > systems.len() + 1 {
            return Err(Error::input("the model has several `system` blocks without a name"));
        }
        let mut composer = Self { network, actions, modules, systems };
        let offers = composer.offers(system, 0)?;
        match composer.modules.values().min().map(|&missing| &file.modules[missing].0) {
            Some(Ident { name, span }) => {
                Err(Error::input(format!("the `system` block leaves out module `{name}`")).at(span))
            }
            None => Ok(offers),
        }
    }

    fn known(&self, names: &[Ident]) -> Result<BTreeSet<ActionId>> {
        names.iter().map(|name| self.actions.known(name)).collect()
    }

    fn offers(&mut self, system: &System, level: usize) -> Result<Offers> {
        let spent =
            |Ident { name, span }: &Ident| Error::input(format!("`{name}` is unknown, or is used twice")).at(span);
        Ok(match system {
            _ if level > MAX_LEVELS => {
                return Err(Error::input(format!("systems nest more than {MAX_LEVELS} levels deep")));
            }
            System::Module(name) => {
                let module = self.modules.remove(&*name.name);
                offers_of(self.network, module.ok_or_else(|| spent(name).suggesting(&name.name, self.modules.keys()))?)
            }
            System::Reference(name) => {
                let named = self.systems.remove(&*name.name).ok_or_else(|| spent(name))?;
                self.offers(named, level + 1)?
            }
            System::Parallel(parts, listed) => {
                let parts = parts.iter().map(|part| self.offers(part, level + 1)).collect::<Result<Vec<_>>>()?;
                let listed = listed.as_ref().map(|names| self.known(names)).transpose()?;
                let mut parts = parts.into_iter();
                let first = parts.next().expect("a parallel composition has a part");
                parts.try_fold(first, |left, right| parallel(left, right, listed.as_ref()))?
            }
            System::Hidden(inner, names) => {
                let (offers, hidden) = (self.offers(inner, level + 1)?, self.known(names)?);
                relabel(offers, |action| Some(action).filter(|action| !hidden.contains(action)))
            }
            System::Renamed(inner, pairs) => {
                let offers = self.offers(inner, level + 1)?;
                let pairs =
                    pairs.iter().map(|(old, new)| Ok((self.actions.known(old)?, self.actions.number(&new.name))));
                let renaming = pairs.collect::<Result<HashMap<_, _>>>()?;
                relabel(offers, |action| Some(*renaming.get(&action).unwrap_or(&action)))
            }
        })
    }
}

/// At most one module of a team may assign a global variable.
fn check_shared_writes(network: &Network, actions: &Actions) -> Result<()> {
    let mut written: HashMap<(usize, ActionId), BTreeMap<VariableId, _>> = HashMap::new();
    for (module, automaton) in network.automata.iter().enumerate() {
        for command in &automaton.commands {
            command.effect.walk(&mut |effect| {
                if let (Effect::Assign(id, _), Some(action)) = (effect, command.action)
                    && network.variables[id.0].owner.is_none()
                {
                    written.entry((module, action)).or_default().insert(*id, &command.span);
                }
            });
        }
    }
    for team in network.synchronisations.iter().map(|each| &each.participants) {
        let mut seen = HashSet::new();
        for member in team {
            if let Some((id, span)) = written.get(member).into_iter().flatten().find(|(id, _)| !seen.insert(**id)) {
                let (action, variable) = (&actions.names[member.1.0 as usize], &network.variables[id.0].name);
                let message = format!("two modules that synchronise on `{action}` both assign the global `{variable}`");
                return Err(Error::input(message).at(*span));
            }
        }
    }
    Ok(())
}
