//! Puts a network's commands together into its moves, and those into choices.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashMap;

use super::expressions::Translator;
use super::leaf::{Leaf, Tag};
use super::store::Diagram;
use super::update::{Update, scale_to_one};
use super::work::{Attempt, Halt};
use crate::explore::Request;
use crate::explore::grouping::Grouping;
use crate::ir::{ActionId, Clause, Command, Network, Pace, Time, VariableId};

/// The most diagrams over which the choices of all states are spread.
const MAX_CHOICES: usize = 256;

/// What the states of a network can do.
pub struct Behaviour {
    /// The tagged weights of transitions. Each that is not 0 for a state is one of its choices.
    pub choices: Vec<Diagram>,
    /// The states whose moves take no time, in continuous time.
    pub instant: Diagram,
    /// The states that have more than one choice.
    pub nondeterministic: Diagram,
    /// As in [`Update::faults`].
    pub faults: Diagram,
}

/// Moves of one pace. Those that a state has belong to the same choice.
#[derive(Clone)]
struct Moves {
    pace: Pace,
    enabled: Diagram,
    /// It has no outcome and no fault outside `enabled`.
    update: Update,
}

struct Composer<'a, 't> {
    network: &'a Network,
    request: &'a Request,
    translator: &'a mut Translator<'t>,
    undefined_guards: Diagram,
}

pub fn behaviour(network: &Network, request: &Request, translator: &mut Translator) -> Attempt<Behaviour> {
    let mut composer = Composer { network, request, translator, undefined_guards: Diagram::ZERO };
    let moves = composer.all_moves()?;
    composer.choices(moves)
}

impl Composer<'_, '_> {
    fn all_moves(&mut self) -> Attempt<Vec<Moves>> {
        let (mut all, mut offers) = (Vec::new(), HashMap::<_, Vec<Moves>>::new());
        for (at, automaton) in self.network.automata.iter().enumerate() {
            for command in &automaton.commands {
                match (self.command(command)?, command.action) {
                    (None, _) => {}
                    (Some(moves), Some(action)) if command.synchronised => {
                        offers.entry((at, action)).or_default().push(moves);
                    }
                    (Some(moves), action) => all.push(self.labelled(moves, action)?),
                }
            }
        }
        // A timed command is part of an instant move if its partner is instant.
        let fastest = self.network.commands().map(|command| command.pace).max().unwrap_or(Pace::Timed);
        let grouping = Grouping::of(self.network, fastest);
        for synchronisation in &self.network.synchronisations {
            let mut joint =
                vec![Moves { pace: Pace::Timed, enabled: Diagram::ONE, update: Update::factor(Diagram::ONE) }];
            for participant in &synchronisation.participants {
                let mut combined = Vec::new();
                for (pace, offered) in by_pace(offers.get(participant).cloned().unwrap_or_default()) {
                    for own in self.merged(pace, offered, grouping)? {
                        for so_far in &joint {
                            combined.extend(self.together(so_far, &own)?);
                        }
                    }
                }
                joint = combined;
            }
            for moves in joint {
                all.push(self.labelled(moves, synchronisation.action)?);
            }
        }
        Ok(all)
    }

    /// None if it is never enabled.
    fn command(&mut self, command: &Command) -> Attempt<Option<Moves>> {
        if !command.choice.is_empty() || command.enabling.iter().any(|clause| clause.local().is_some()) {
            return Err(Halt::Unsupported);
        }
        let guard = self.translator.all(command.enabling.iter().map(Clause::expr))?;
        self.undefined_guards = self.translator.store.or(self.undefined_guards, guard.undefined)?;
        if guard.value == Diagram::ZERO {
            return Ok(None);
        }
        let update = Update::of(&command.effect, self.network, &self.request.rewards, self.translator)?;
        let update = update.scaled(guard.value, self.translator)?;
        Ok(Some(Moves { pace: command.pace, enabled: guard.value, update }))
    }

    /// None if they are never enabled together.
    fn together(&mut self, one: &Moves, other: &Moves) -> Attempt<Option<Moves>> {
        let enabled = self.translator.store.within(one.enabled, other.enabled)?;
        if enabled == Diagram::ZERO {
            return Ok(None);
        }
        let mut update = one.update.together_with(&other.update, self.translator)?;
        update.faults = self.translator.store.within(update.faults, enabled)?;
        Ok(Some(Moves { pace: one.pace.max(other.pace), enabled, update }))
    }

    /// Tags complete moves with what a property can see of them, including what their action earns.
    fn labelled(&mut self, moves: Moves, action: Option<ActionId>) -> Attempt<Moves> {
        let is_instant = self.network.time == Time::Discrete && moves.pace != Pace::Timed;
        let tag = Tag { is_instant, action: action.filter(|_| self.request.branches), ..Tag::default() };
        let mut label = Update::factor(self.translator.store.constant(Leaf::tagged(tag))?);
        for &reward in &self.request.rewards {
            for (_, amount) in self.network.rewards[reward.0].per_move.iter().filter(|(on, _)| *on == action) {
                label = label.together_with(&Update::earning(reward, amount, self.translator)?, self.translator)?;
            }
        }
        label.faults = self.translator.store.within(label.faults, moves.enabled)?;
        let update = moves.update.together_with(&label, self.translator)?;
        // In discrete time nothing is pre-empted, so the tag is all that is left of the pace.
        Ok(Moves { pace: if is_instant { Pace::Timed } else { moves.pace }, update, ..moves })
    }

    /// Adds up moves of one pace. Those that are separate choices are added only if no state has both.
    fn merged(&mut self, pace: Pace, all: Vec<Moves>, grouping: Grouping) -> Attempt<Vec<Moves>> {
        let mut groups: Vec<(Diagram, Vec<Update>)> = Vec::new();
        for Moves { enabled, update, .. } in all {
            let store = &mut *self.translator.store;
            let mut at = 0;
            while grouping == Grouping::Separate
                && at < groups.len()
                && store.within(groups[at].0, enabled)? != Diagram::ZERO
            {
                at += 1;
            }
            match groups.get_mut(at) {
                Some(group) => {
                    group.0 = store.or(group.0, enabled)?;
                    group.1.push(update);
                }
                None if at < MAX_CHOICES => groups.push((enabled, vec![update])),
                None => return Err(Halt::TooLarge),
            }
        }
        let sum = |(enabled, updates): (_, Vec<_>)| {
            Ok(Moves { pace, enabled, update: Update::sum(&updates, self.translator)? })
        };
        groups.into_iter().map(sum).collect()
    }

    fn choices(&mut self, moves: Vec<Moves>) -> Attempt<Behaviour> {
        let variables: BTreeSet<VariableId> = (0..self.network.variables.len()).map(VariableId).collect();
        let (mut choices, mut faults) = (Vec::new(), self.undefined_guards);
        // The states that have a choice so far, and those that have an instant one or several.
        let [mut moving, mut instant, mut nondeterministic] = [Diagram::ZERO; 3];
        for (pace, moves) in by_pace(moves).into_iter().rev() {
            let (grouping, pre_empted) = (Grouping::of(self.network, pace), moving);
            for Moves { update, .. } in self.merged(pace, moves, grouping)? {
                let weights = update.weights_over(&variables, self.translator)?;
                let store = &mut *self.translator.store;
                let (weights, own_faults) =
                    (store.outside(weights, pre_empted)?, store.outside(update.faults, pre_empted)?);
                faults = store.or(faults, own_faults)?;
                if grouping == Grouping::Race {
                    // Timed moves come last, and are one choice.
                    choices.push(weights);
                    continue;
                }
                let totals = store.weighted_sum(weights, Diagram::ONE, self.translator.encoding.levels())?;
                let (scale, sources) = (store.map(totals, scale_to_one)?, store.support(totals)?);
                choices.push(store.times(weights, scale)?);
                let with_another = store.within(sources, moving)?;
                nondeterministic = store.or(nondeterministic, with_another)?;
                moving = store.or(moving, sources)?;
            }
            if pace != Pace::Timed {
                instant = moving;
            }
        }
        if nondeterministic == Diagram::ZERO {
            choices = vec![choices.into_iter().try_fold(Diagram::ZERO, |all, own| self.translator.store.or(all, own))?];
        }
        Ok(Behaviour { choices, instant, nondeterministic, faults })
    }
}

fn by_pace(all: Vec<Moves>) -> BTreeMap<Pace, Vec<Moves>> {
    let mut grouped = BTreeMap::<_, Vec<_>>::new();
    all.into_iter().for_each(|moves| grouped.entry(moves.pace).or_default().push(moves));
    grouped
}
