//! Unrolls a command's parameters and choices into commands of their own.

use hashbrown::{HashMap, HashSet};

use super::Unrolling;
use super::conditions::{negated, truth};
use super::context::{MAX_CHEAP_PARTS, Unroller};
use super::effects::Writes;
use super::exprs::{Path, is_plain, mentions_sets, works_on_sets};
use super::layout::Layout;
use crate::ir::{ActionId, Clause, Command, Effect, Expr, Network, Pace, Time, VariableId};

/// The most commands into which one is unrolled.
const MAX_INSTANCES: usize = 4096;
/// The most nodes in all the instances of a command that could also stay rolled.
const MAX_CHEAP_NODES: usize = 400_000;

/// What the rest of the network demands of a command's translation.
pub struct Surroundings {
    /// Commands of a lower pace can be pre-empted.
    highest_pace: Option<Pace>,
    /// Offers whose moves would come in another order if their commands were unrolled.
    order_sensitive: HashSet<(usize, ActionId)>,
    /// Variables that synchronised commands of several automata write.
    contested: HashSet<VariableId>,
}

impl Surroundings {
    pub fn of(network: &Network) -> Self {
        let (mut offers, mut writers) = (HashMap::<_, Vec<&Command>>::new(), HashMap::new());
        let (mut order_sensitive, mut contested) = (HashSet::new(), HashSet::new());
        for (at, automaton) in network.automata.iter().enumerate() {
            for command in automaton.commands.iter().filter(|command| command.synchronised) {
                command.action.into_iter().for_each(|action| offers.entry((at, action)).or_default().push(command));
                let written = command.effect.written().into_iter();
                contested.extend(written.filter(|&id| *writers.entry(id).or_insert(at) != at));
            }
        }
        // Moves are ordered by their commands first, and then by those commands' solutions.
        let commands = |offer| offers.get(offer).map_or(&[][..], Vec::as_slice);
        let ranges = |command: &&Command| {
            command.enabling.iter().chain(&command.choice).any(|clause| matches!(clause, Clause::Each(..)))
        };
        for participants in network.synchronisations.iter().map(|each| &each.participants) {
            let last_with_several = participants.iter().rposition(|offer| commands(offer).len() > 1);
            order_sensitive.extend(&participants[..last_with_several.unwrap_or(0)]);
            order_sensitive.extend(participants.iter().skip_while(|offer| !commands(offer).iter().any(ranges)).skip(1));
        }
        let paces = network.commands().map(|command| command.pace).filter(|_| network.time == Time::Continuous);
        Self { highest_pace: paces.max(), order_sensitive, contested }
    }
}

impl Unroller<'_> {
    /// None if the command stays rolled. Fails with the split variables that it writes, if these must be whole.
    pub fn command(
        &mut self,
        command: &Command,
        automaton: usize,
        around: &Surroundings,
        unrolling: Unrolling,
    ) -> Result<Option<Vec<Command>>, Vec<VariableId>> {
        let (mut has_sets, mut most_parts) = (false, 0);
        if unrolling != Unrolling::Always && !command.synchronised && command.effect.is_simultaneous() {
            command.for_each_expr(&mut |expr| has_sets |= mentions_sets(expr));
        }
        if !has_sets {
            return self.unrolled_command(command, automaton, around).map(Some);
        }
        command.for_each_expr(&mut |expr| most_parts = most_parts.max(self.layout.most_parts(expr)));
        if unrolling == Unrolling::Never || most_parts > MAX_CHEAP_PARTS {
            return Ok(None);
        }
        self.refuel();
        let instances = self.instances(command, Writes::Alone).filter(|all| all.fit(command, automaton, around));
        Ok(instances.map(|all| all.commands).filter(|all| are_cheap(all)))
    }

    fn unrolled_command(
        &mut self,
        command: &Command,
        automaton: usize,
        around: &Surroundings,
    ) -> Result<Vec<Command>, Vec<VariableId>> {
        let layout = self.layout;
        let written = || command.effect.written();
        let split = || written().into_iter().filter(|&id| layout.shape(id).whole().is_none()).collect::<Vec<_>>();
        if !is_flat(command) {
            let contested = command.effect.has_part(Effect::clashes)
                || command.synchronised && written().iter().any(|id| around.contested.contains(id));
            let writes = if contested { Writes::Contested } else { Writes::Alone };
            self.refuel();
            if let Some(instances) = self.instances(command, writes).filter(|all| all.fit(command, automaton, around)) {
                return Ok(instances.commands);
            }
            self.refuel();
            if let Some(kept) = self.with_clauses_kept(command, writes) {
                return Ok(vec![kept]);
            }
            if let unsplittable @ [_, ..] = &split()[..] {
                return Err(unsplittable.to_vec());
            }
        }
        Ok(vec![renamed(command, layout)])
    }

    fn instances(&mut self, command: &Command, writes: Writes) -> Option<Instances> {
        let (mut found, mut risky) = (Vec::new(), false);
        self.unroll(&command.enabling, &Path::default(), &mut |this, enabled| {
            risky |= enabled.risky;
            if enabled.is_dead() {
                found.push((enabled.conditions.clone(), Effect::SKIP));
                return Some(());
            }
            let mut choices = Vec::new();
            this.unroll(&command.choice, &Path::default(), &mut |this, chosen| {
                risky |= chosen.risky;
                let effect = if chosen.is_dead() { Effect::SKIP } else { this.effect(&command.effect, writes)? };
                found.push(([&enabled.conditions[..], &chosen.conditions].concat(), effect));
                choices.push(Expr::all(chosen.conditions.iter().cloned()));
                (found.len() <= MAX_INSTANCES).then_some(())
            })?;
            let infeasible = negated(&this.any(choices));
            if this.facts(&infeasible).constant() != Some(0) {
                let failure = this.checked_effect(vec![Expr::bool(false)], Effect::SKIP);
                found.push(([&enabled.conditions[..], &[infeasible]].concat(), failure));
            }
            Some(())
        })?;
        let instance = |(conditions, effect)| {
            let guard = Some(self.all(conditions)).filter(|guard| truth(guard) != Some(false))?;
            Some(with_body(command, vec![Clause::Filter(guard)], Vec::new(), effect))
        };
        Some(Instances { commands: found.into_iter().filter_map(instance).collect(), risky })
    }

    /// Leaves the parameters and choices to the evaluator.
    fn with_clauses_kept(&mut self, command: &Command, writes: Writes) -> Option<Command> {
        let scope = self.scoped(|this| {
            let [enabling, choice] = [&command.enabling, &command.choice].map(|clauses| {
                let each = clauses.iter().map(|clause| {
                    let expr = this.exact(clause.expr());
                    if let Clause::Filter(_) = clause {
                        this.assume(&expr);
                    }
                    clause.with_expr(expr)
                });
                each.collect()
            });
            let effect = this.effect(&command.effect, writes)?;
            Some(Command { parameters: command.parameters.clone(), ..with_body(command, enabling, choice, effect) })
        });
        scope.0
    }
}

struct Instances {
    commands: Vec<Command>,
    /// Whether a guard may fail.
    risky: bool,
}

impl Instances {
    /// The original looks past its first solution only if it takes part in a move, whereas every guard
    /// of an instance is evaluated.
    fn fit(&self, original: &Command, automaton: usize, around: &Surroundings) -> bool {
        let may_be_skipped = original.synchronised || around.highest_pace > Some(original.pace);
        let offer = original.action.filter(|_| original.synchronised).map(|action| (automaton, action));
        let reordered = self.commands.len() > 1 && offer.is_some_and(|offer| around.order_sensitive.contains(&offer));
        let evaluates_more = self.commands.len() > 1 || !original.choice.is_empty();
        !(reordered || (self.risky && may_be_skipped && evaluates_more))
    }
}

fn are_cheap(instances: &[Command]) -> bool {
    let (mut nodes, mut has_sets) = (0, false);
    for instance in instances {
        instance.for_each_expr(&mut |expr| {
            nodes += expr.size();
            has_sets |= nodes > MAX_CHEAP_NODES || works_on_sets(expr);
        });
    }
    !has_sets
}

/// What holds the place of a command that stays rolled.
pub fn stand_in(command: &Command) -> Command {
    with_body(command, Vec::new(), Vec::new(), Effect::SKIP)
}

fn with_body(command: &Command, enabling: Vec<Clause>, choice: Vec<Clause>, effect: Effect) -> Command {
    Command {
        name: command.name.clone(),
        span: command.span.clone(),
        parameters: Vec::new(),
        enabling,
        choice,
        effect,
        ..*command
    }
}

pub fn is_flat(command: &Command) -> bool {
    let nests =
        |part: &Effect| !matches!(part, Effect::Assign(..) | Effect::Earn(..) | Effect::Parallel(_) | Effect::Draw(..));
    let mut plain = command.choice.is_empty() && command.enabling.iter().all(|clause| clause.local().is_none());
    command.for_each_expr(&mut |expr| plain = plain && is_plain(expr));
    plain && !command.effect.has_part(nests)
}

/// The same command over the flat variables. It must write only whole ones.
fn renamed(command: &Command, layout: &Layout) -> Command {
    if !layout.splits() {
        return command.clone();
    }
    let clauses =
        |all: &[Clause]| all.iter().map(|clause| clause.with_expr(layout.substitute(clause.expr()))).collect();
    let effect = renamed_effect(&command.effect, layout);
    Command {
        parameters: command.parameters.clone(),
        ..with_body(command, clauses(&command.enabling), clauses(&command.choice), effect)
    }
}

fn renamed_effect(effect: &Effect, layout: &Layout) -> Effect {
    match effect {
        Effect::Assign(id, value) => Effect::Assign(layout.shape(*id).whole().unwrap_or(*id), layout.substitute(value)),
        _ => effect.map(&mut |expr| layout.substitute(expr), &mut |part| renamed_effect(part, layout)),
    }
}
