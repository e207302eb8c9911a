//! Finds the instant commands whose order makes no difference.
//!
//! A move is *confluent* if it commutes with every move that can be enabled beside it. Once it is enabled it then stays
//! so until it is taken, and no time passes before that. Taking it first leaves the adversary every other option, and
//! leads to the same states with the same probabilities.

use std::collections::BTreeSet;

use hashbrown::HashMap;

use super::assumptions::Assumptions;
use super::footprint::Footprint;
use super::trend::Change;
use super::unrolled::{Fuel, Unrolled, guard, size};
use crate::ir::{ActionId, Clause, Command, Effect, Expr, Network, Overlap, Pace, Time, VariableId, simplify};

/// One flat command, together with all that may synchronise with it.
struct Instance<'a> {
    /// The position of the original command among the network's.
    origin: usize,
    pace: Pace,
    guard: Expr,
    enabled: Assumptions<'a>,
    footprint: Footprint,
    /// It is at most one move in any state, and no property sees it.
    is_silent: bool,
    /// It commutes with nothing, as it lets time pass or changes the shared guard in a way that depends on the order.
    is_barrier: bool,
}

/// A flat command, and the position of its original.
#[derive(Clone, Copy)]
struct Member<'a> {
    command: &'a Command,
    origin: usize,
}

struct Analysis<'a> {
    unrolled: &'a Unrolled<'a>,
    fuel: Fuel,
    /// The shared guard over the flat variables, and those that it reads.
    shared_guard: Expr,
    guarded: BTreeSet<VariableId>,
    /// Whether properties cannot tell at which move of a run of instant ones the shared guard became false.
    halts_unseen: bool,
    /// The flat variables that properties read in instant states.
    seen: BTreeSet<VariableId>,
}

impl Unrolled<'_> {
    /// The network with [`Pace::Confluent`] for each command that has only confluent moves. None if that would
    /// leave out no move, or takes more than this much work to find out.
    pub fn with_confluence(&self, work: usize) -> Option<Network> {
        let network = self.original;
        // Among visible states, a cycle of confluent moves could keep the others from ever being taken.
        let may_starve = network.instant_states_visible && !network.must_let_time_pass();
        let top = network.commands().map(|command| command.pace).max().filter(|_| !may_starve)?;
        matches!(top, Pace::Instant(_)).then_some(())?;
        let mut analysis = Analysis {
            unrolled: self,
            fuel: Fuel(work),
            shared_guard: self.flat.expr(&Expr::all(self.shared_guard.iter().cloned())),
            guarded: self.read_by(&self.shared_guard),
            halts_unseen: self.halts_unseen(),
            seen: self.read_by(self.observation.atoms.iter().filter(|_| network.instant_states_visible)),
        };
        let (mut instances, mut excluded) = analysis.instances()?;
        // In continuous time the moves of the top priority pre-empt all others.
        instances.retain(|instance| network.time == Time::Discrete || instance.pace == top);
        let (mut interleaving, mut handovers) = (BTreeSet::new(), BTreeSet::new());
        for (at, instance) in instances.iter().enumerate().filter(|(_, instance)| instance.pace == top) {
            excluded.extend((!instance.is_silent).then_some(instance.origin));
            let written = instance.footprint.constants_written(&self.flat.network.variables);
            for other in instances[..at].iter().chain(&instances[at + 1..]) {
                analysis.fuel.spend(1)?;
                if excluded.contains(&instance.origin) {
                    break;
                } else if instance.commutes_with(other) {
                    let is_new =
                        !interleaving.contains(&instance.origin) && !analysis.are_exclusive(instance, other)?;
                    interleaving.extend(is_new.then_some(instance.origin));
                } else if !analysis.are_exclusive(instance, other)? {
                    excluded.insert(instance.origin);
                } else if other.pace == top && other.origin != instance.origin && !written.refute(&other.guard) {
                    handovers.insert((instance.origin, other.origin));
                }
            }
        }
        // Where chance picks among moves, one that is taken early could enable a rival to those that were left.
        let is_confused = |each: &Instance| each.pace == top && excluded.contains(&each.origin);
        if network.overlap == Overlap::Weighted && instances.iter().any(is_confused) {
            return None;
        }
        let confluent = Some(&interleaving - &excluded).filter(|origins| !origins.is_empty())?;
        Some(ordered(network, &confluent, &handovers))
    }

    /// Whether all states in which the shared guard is false look alike, as far as instant moves can tell them apart.
    fn halts_unseen(&self) -> bool {
        let network = self.original;
        let instants = || network.commands().filter(|command| command.pace != Pace::Timed);
        let written: BTreeSet<VariableId> = instants().flat_map(|command| command.effect.written()).collect();
        let is_unchanged = |expr: &Expr| {
            let mut read = BTreeSet::new();
            expr.add_variables_to(&mut read);
            read.is_disjoint(&written)
        };
        let changing: Vec<&Expr> = self.shared_guard.iter().filter(|conjunct| !is_unchanged(conjunct)).collect();
        let once_halted = |expr: &Expr| {
            let mut decided = |part: &Expr| {
                let conjuncts = part.conjuncts();
                changing.iter().all(|&conjunct| conjuncts.contains(conjunct)).then(|| Expr::bool(false))
            };
            simplify(&expr.substitute(&mut decided), &network.variables)
        };
        let earns = |command: &Command| {
            let is_paid = |id: &crate::ir::RewardId| {
                let by_action = |(action, _): &(_, Expr)| command.synchronised || *action == command.action;
                let by_outcome = |part: &Effect| matches!(part, Effect::Earn(reward, _) if reward == id);
                network.rewards[id.0].per_move.iter().any(by_action) || command.effect.has_part(by_outcome)
            };
            self.observation.rewards.iter().any(is_paid)
        };
        let mut observed = self.observation.atoms.iter().chain(self.amounts_per_time());
        !changing.is_empty()
            && !network.instant_states_visible
            && !instants().any(earns)
            && observed.all(|expr| is_unchanged(&once_halted(expr)))
    }
}

/// A command comes before those that hand a part over to it, so that one part is finished before the next is begun and
/// few values are live at once.
fn ordered(network: &Network, confluent: &BTreeSet<usize>, handovers: &BTreeSet<(usize, usize)>) -> Network {
    /// Longer chains of handovers, and cycles, are cut off here.
    const MAX_DEPTH: usize = 16;
    let mut depths = vec![0; network.commands().count()];
    for _ in 0..MAX_DEPTH {
        for &(earlier, later) in
            handovers.iter().filter(|(one, other)| confluent.contains(one) && confluent.contains(other))
        {
            depths[later] = depths[later].max(depths[earlier] + 1);
        }
    }
    let (mut ordered, mut origins) = (network.clone(), 0..);
    for automaton in &mut ordered.automata {
        let mut commands: Vec<(Command, usize)> = automaton.commands.drain(..).zip(&mut origins).collect();
        commands
            .iter_mut()
            .filter(|(_, origin)| confluent.contains(origin))
            .for_each(|(each, _)| each.pace = Pace::Confluent);
        commands.sort_by_key(|&(_, origin)| std::cmp::Reverse(depths[origin]));
        automaton.commands = commands.into_iter().map(|(command, _)| command).collect();
    }
    ordered
}

impl Instance<'_> {
    fn commutes_with(&self, other: &Self) -> bool {
        !self.is_barrier && !other.is_barrier && self.footprint.commutes_with(&other.footprint)
    }
}

impl<'a> Analysis<'a> {
    /// With them come the origins that follow another command's lead in a synchronisation, and so must keep their pace.
    fn instances(&mut self) -> Option<(Vec<Instance<'a>>, BTreeSet<usize>)> {
        let flat = &*self.unrolled.flat;
        let (mut instances, mut followers) = (Vec::new(), BTreeSet::new());
        let (mut offers, mut origins) = (HashMap::<_, Vec<Member>>::new(), flat.origins.iter());
        for (automaton, commands) in flat.network.automata.iter().map(|each| &each.commands).enumerate() {
            for member in commands.iter().zip(&mut origins).map(|(command, &origin)| Member { command, origin }) {
                match member.command.action {
                    Some(action) if member.command.synchronised => {
                        offers.entry((automaton, action)).or_default().push(member);
                    }
                    action => instances.push(self.instance(member, &[], action)?),
                }
            }
        }
        for synchronisation in &flat.network.synchronisations {
            let parts = synchronisation.participants.iter().map(|key| offers.get(key).map(Vec::as_slice));
            let Some(mut parts) = parts.collect::<Option<Vec<_>>>().filter(|parts| !parts.is_empty()) else { continue };
            // The move has the pace of its quickest participant, which must not depend on the command that it takes.
            let quickest = parts.iter().copied().flatten().map(|member| member.command.pace).max()?;
            let leading = parts.iter().position(|part| part.iter().all(|member| member.command.pace == quickest))?;
            let leaders = parts.remove(leading);
            followers.extend(parts.iter().copied().flatten().map(|member| member.origin));
            for &leader in leaders {
                instances.push(self.instance(leader, &parts, synchronisation.action)?);
            }
        }
        Some((instances, followers))
    }

    fn instance(&mut self, leader: Member<'a>, others: &[&[Member]], action: Option<ActionId>) -> Option<Instance<'a>> {
        let Unrolled { original, flat, observation, .. } = self.unrolled;
        let followers = || others.iter().copied().flatten();
        let commands = || followers().chain([&leader]).map(|member| member.command);
        self.fuel.spend(commands().map(size).sum())?;
        let mut footprint = Footprint::default();
        commands().for_each(|command| footprint.add_command(command));
        let amounts = observation.rewards.iter().flat_map(|id| &original.rewards[id.0].per_move);
        amounts.filter(|(on, _)| *on == action).for_each(|(_, amount)| footprint.add_read(&flat.expr(amount)));

        let offered = others.iter().map(|part| Expr::any(part.iter().map(|member| guard(member.command))));
        let guard = Expr::all(offered.chain([guard(leader.command)]));
        let enabled = Assumptions::of_guard(&guard, &flat.network.variables);
        let lists = |clause: &Clause| matches!(clause, Clause::Each(..));
        let is_one_move = commands().all(|command| !command.enabling.iter().chain(&command.choice).any(lists))
            && others.iter().all(|part| self.offers_one_command(part));
        let is_unseen = !original.instant_states_visible
            || footprint.written().all(|id| !self.seen.contains(&id)) && !commands().any(is_random);
        let pace = leader.command.pace;
        let is_barrier = pace == Pace::Timed
            || footprint.written().any(|id| self.guarded.contains(&id))
                && !(self.halts_unseen && others.is_empty() && self.never_restores(leader.command, &enabled)?);
        Some(Instance {
            origin: leader.origin,
            pace,
            guard,
            enabled,
            footprint,
            is_silent: is_one_move && is_unseen,
            is_barrier,
        })
    }

    fn offers_one_command(&self, part: &[Member]) -> bool {
        /// Comparing all pairs of more commands would take too long.
        const MAX_COMPARED: usize = 16;
        let variables = &self.unrolled.flat.network.variables;
        let guards: Vec<Expr> = part.iter().take(MAX_COMPARED).map(|member| guard(member.command)).collect();
        let excludes = |one: &Expr, other: &Expr| Assumptions::of_guard(one, variables).refute(other);
        let is_apart =
            |(at, one): (usize, &Expr)| guards[..at].iter().all(|other| excludes(one, other) || excludes(other, one));
        guards.len() == part.len() && guards.iter().enumerate().all(is_apart)
    }

    /// If no move makes the shared guard true again, the system halts in every order or in none.
    fn never_restores(&mut self, command: &Command, enabled: &Assumptions) -> Option<bool> {
        let mut assignments = Vec::new();
        command.effect.walk(&mut |effect| match effect {
            Effect::Assign(variable, value) if self.guarded.contains(variable) => assignments.push((*variable, value)),
            _ => {}
        });
        self.fuel.spend(assignments.len().saturating_mul(self.shared_guard.size()))?;
        let variables = &self.unrolled.flat.network.variables;
        let restores =
            |(variable, value)| Change::new(variable, value, enabled, variables).may_restore(&self.shared_guard);
        Some(command.effect.is_simultaneous() && !assignments.into_iter().any(restores))
    }

    /// Whether the two are never enabled at once.
    fn are_exclusive(&mut self, one: &Instance, other: &Instance) -> Option<bool> {
        self.fuel.spend(one.guard.size() + other.guard.size())?;
        Some(other.enabled.refute(&one.guard) || one.enabled.refute(&other.guard))
    }
}

fn is_random(command: &Command) -> bool {
    command.effect.has_part(|part| match part {
        Effect::Draw(_, branches) => branches.len() > 1,
        part => matches!(part, Effect::Uniform(..)),
    })
}
