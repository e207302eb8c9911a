//! A machine as a network of one automaton.

use std::collections::BTreeSet;

use hashbrown::{HashMap, HashSet};

use super::claims::decidable;
use super::domains::narrow_domains;
use super::events::Frame;
use super::terms::exists;
use super::{Translator, constants, instance};
use crate::ir::{
    ActionId, Automaton, Clause, Command, Domain, Effect, Expr, Initial, Invariant, Label, Network, Op, OpSource,
    Overlap, Pace, Reward, RewardId, Time, Type, Variable, VariableId,
};
use crate::lang::Setting;
use crate::lang::eventb::analysis::{Development, Events, Statics, replaced_by};
use crate::lang::eventb::syntax::{Binder, Earned, Event, Item, Machine, Term};
use crate::source::{Error, Name, Notation, Result};

pub fn lower(development: &Development, level: usize, setting: &Setting) -> Result<Network> {
    let machine = &development.levels[level].machine;
    let mut lowering = Lowering::new(development, machine, setting)?;
    let with_functions = lowering.translator.with_functions_chosen(machine);
    let machine = with_functions.as_ref().unwrap_or(machine);
    lowering.translator.store_changes(machine, &mut lowering.network.variables);
    if !lowering.translator.endless.is_empty() {
        lowering.frame.operational = lowering.translator.items(&machine.operational)?;
    }
    let sampled = setting.observed.as_ref().map(|observed| lowering.translator.sampled(machine, observed));
    lowering.machine = sampled.as_ref().unwrap_or(machine);
    let claims = lowering.claims()?;
    lowering.network.invariants = claims.into_iter().map(|(_, invariant)| invariant).collect();
    let typing = lowering.network.invariants.iter().map(|invariant| &invariant.holds);
    narrow_domains(&mut lowering.network.variables, typing);
    let initialisation = lowering.events()?;
    lowering.labels()?;
    lowering.start(initialisation);
    if machine.quantifies {
        lowering.keep_among_old_outcomes(&development.levels[level - 1].machine)?;
    }
    lowering.require_values(&development.statics, None)?;
    let Lowering { translator, network, .. } = lowering;
    Ok(Network {
        symbols: translator.scope.iter().map(|(name, expr)| (name.clone(), expr.clone())).collect(),
        warnings: translator.warnings.into_iter().collect(),
        ..network
    })
}

pub struct Lowering<'a> {
    pub machine: &'a Machine,
    /// Its scope holds the machine's variables.
    pub translator: Translator,
    pub frame: Frame,
    pub network: Network,
}

impl Translator {
    /// Binds the names to the variables from position `first` on.
    pub fn variables(&mut self, binders: &[Binder], first: usize) -> Vec<Variable> {
        let mut declare = |(binder, at): (&Binder, usize)| {
            let ty = self.ty(&binder.ty);
            self.scope.bind(&binder.name, Expr::variable(VariableId(at), ty.clone()));
            Variable { span: Some(binder.span.clone()), ..Variable::new(binder.name.clone(), ty, Domain::Any) }
        };
        binders.iter().zip(first..).map(&mut declare).collect()
    }

    /// A variable that the initialisation leaves out takes any value that the invariants allow. Those about a
    /// variable that chance sets have no say, since the adversary chooses before the coins fall.
    fn assigning_the_rest(&mut self, machine: &Machine, start: &Event, mut command: Command) -> Result<Command> {
        let is_assigned = |name: &Name| start.targets().any(|target| target.variable.name == *name);
        let rest: Vec<Binder> = machine.variables.iter().filter(|each| !is_assigned(&each.name)).cloned().collect();
        if rest.is_empty() {
            return Ok(command);
        }
        let mut parts = vec![command.effect.clone()];
        for (variable, value) in rest
            .iter()
            .map(|each| self.meaning(each))
            .collect::<Result<Vec<_>>>()?
            .iter()
            .zip(self.scoped(|this| this.declare(&rest)))
        {
            if let Op::Variable(id) = *variable.op() {
                parts.push(Effect::Assign(id, value));
            }
        }
        command.effect = Effect::Parallel(parts);
        let (values, draws) = certain_and_drawn(&command.effect);
        let tossed = Effect::Parallel(draws).written();
        let is_tossed = |name: &Name| {
            machine.variables.iter().zip(0..).any(|(each, id)| each.name == *name && tossed.contains(&VariableId(id)))
        };
        for (id, stored) in values {
            let start = self.endless.iter().find(|endless| endless.id == id).map(|endless| endless.start.clone());
            self.scope.bind(&machine.variables[id.0].name, start.unwrap_or(stored));
        }
        // People mark assumptions as theorems too, so `--small` heeds one where nothing else describes a variable.
        let (theorems, invariants): (Vec<&Item>, Vec<&Item>) = machine.invariants.iter().partition(|item| item.theorem);
        let is_undescribed = |name: &Name| {
            rest.iter().any(|each| each.name == *name)
                && !invariants.iter().any(|item| item.term.mentions(|other| other == name))
        };
        let heeded = theorems.iter().filter(|item| self.is_small && item.term.mentions(is_undescribed));
        let items: Vec<&Item> = invariants.iter().chain(heeded).copied().collect();
        let conjuncts = items.iter().flat_map(|item| item.term.conjuncts());
        let has_say = |term: &&Term| {
            term.mentions(|name| rest.iter().any(|each| each.name == *name)) && !term.mentions(is_tossed)
        };
        let conjuncts = conjuncts.filter(has_say).map(|term| self.term(term)).collect::<Result<Vec<_>>>()?;
        let unknowns = rest.iter().map(|each| self.meaning(each)).collect::<Result<Vec<_>>>()?;
        let names: Vec<String> = rest.iter().map(|each| format!("`{}`", each.name)).collect();
        let omission = format!("INITIALISATION does not assign {}", names.join(", "));
        // What follows another choice cannot be solved ahead of it.
        let solve = if command.choice.is_empty() { Self::solve_start } else { Self::solve };
        command.choice.extend(
            solve(self, &rest, &unknowns, &conjuncts)
                .map_err(|error| error.with_hint(format!("{omission}; assign it, or add --integers")))?,
        );
        self.thin_vast_choices(&mut command.choice, &start.name.name);
        self.warnings.insert(format!("{omission}, so any value that the invariants allow is a start"));
        Ok(command)
    }
}

/// The assignments of an effect that no coin decides, and its draws.
fn certain_and_drawn(effect: &Effect) -> (Vec<(VariableId, Expr)>, Vec<Effect>) {
    let (mut certain, mut draws, mut parts) = (Vec::new(), Vec::new(), vec![effect]);
    while let Some(part) = parts.pop() {
        match part {
            Effect::Assign(variable, value) => certain.push((*variable, value.clone())),
            Effect::Parallel(inner) => parts.extend(inner.iter().rev()),
            draw => draws.push(draw.clone()),
        }
    }
    (certain, draws)
}

pub fn obligation_of(invariant: &Item) -> String {
    format!("{}/{}", invariant.name(), if invariant.theorem { "THM" } else { "INV" })
}

pub fn in_event<T>(event: &Event, result: Result<T>) -> Result<T> {
    result.map_err(|error| error.within(format_args!("event `{}`", event.name.name)))
}

impl<'a> Lowering<'a> {
    pub fn new(development: &Development, machine: &'a Machine, setting: &Setting) -> Result<Self> {
        let mut translator = instance::translator(&development.statics, setting)?;
        let levels = development.levels.iter().filter(|level| level.machine.name.name == machine.name.name);
        for theorem in levels.flat_map(|level| &level.gluing_theorems) {
            translator.leave_unchecked(theorem, &Error::unsupported("it mentions a variable of the abstract machine"));
        }
        let network = Network {
            name: machine.name.name.to_string(),
            time: if machine.continuous { Time::Continuous } else { Time::Discrete },
            overlap: if machine.events.iter().any(|event| event.weight.is_some()) {
                Overlap::Weighted
            } else {
                Overlap::Adversary
            },
            notation: Notation::EventB,
            command_word: "event",
            counts_iterations: true,
            op_source: if machine.operational.is_empty() { OpSource::Enabledness } else { OpSource::Clause },
            variables: translator.variables(&machine.variables, 0),
            ..Network::default()
        };
        let operational = translator.items(&machine.operational)?;
        let frame = Frame { continuous: machine.continuous, operational, has_draws: true };
        Ok(Self { machine, translator, frame, network })
    }

    /// The invariants, the theorems and the theorems among guards, each with its obligation's name.
    pub fn claims(&mut self) -> Result<Vec<(String, Invariant)>> {
        let mut claims = Vec::new();
        for item in &self.machine.invariants {
            let invariant = self.translator.checkable_invariant(item, &self.network.variables)?;
            claims.extend(invariant.map(|invariant| (obligation_of(item), invariant)));
        }
        for event in &self.machine.events {
            for (position, guard) in event.guards.iter().enumerate().filter(|(_, guard)| guard.theorem) {
                let description = format!("{} of event `{}`", guard.describe("guard"), event.name.name);
                // The parameters may need the assumed range, so the theorem is first tried by itself.
                let alone = |this: &mut Translator| {
                    this.declare(&event.parameters);
                    decidable(this.term(&guard.term)?, &self.network.variables)
                };
                if let Err(reason) = self.translator.for_claim(true, alone) {
                    self.translator.leave_unchecked(&description, &reason);
                    continue;
                }
                let holds = in_event(event, self.translator.apart(|t| t.guard_theorem(event, position, &self.frame)))?;
                let invariant = Invariant { description, holds, span: Some(guard.term.span.clone()) };
                claims.push((format!("{}/{}/THM", event.name.name, guard.name()), invariant));
            }
        }
        Ok(claims)
    }

    /// Adds the events and the rewards, and returns the initialisation.
    pub fn events(&mut self) -> Result<Command> {
        let earnings = self.rewards()?;
        let ends_iteration: HashSet<&Name> = self.machine.iteration.iter().map(|event| &event.name).collect();
        let mut initialisation = Command::new(Expr::bool(true), Effect::SKIP);
        let mut commands = Vec::new();
        for event in &self.machine.events {
            let earnings = earnings.get(&event.name.name).map_or(&[][..], Vec::as_slice);
            let (by_parameter, by_state): (Vec<_>, Vec<_>) = (earnings.iter().copied())
                .partition(|(_, amount)| amount.mentions(|name| event.parameters.iter().any(|own| own.name == *name)));
            let lower = |translator: &mut Translator| {
                let command = translator.command(event, &self.frame, &by_parameter)?;
                if event.is_initialisation() {
                    translator.assigning_the_rest(self.machine, event, command)
                } else {
                    Ok(command)
                }
            };
            let mut command = in_event(event, self.translator.apart(lower))?;
            if event.is_initialisation() {
                initialisation = command;
                continue;
            }
            if !self.frame.continuous && !ends_iteration.contains(&command.name) {
                command.pace = Pace::Instant(0);
            }
            command.action = Some(ActionId(commands.len() as u32));
            for (reward, amount) in by_state {
                self.network.rewards[reward.0].per_move.push((command.action, self.translator.term(amount)?));
            }
            self.network.actions.push(command.name.clone());
            commands.push(command);
        }
        self.network.automata = vec![Automaton { name: self.machine.name.name.clone(), commands: commands.into() }];
        Ok(initialisation)
    }

    /// Adds the rewards with what they earn by time, and returns what each event earns.
    fn rewards(&mut self) -> Result<HashMap<&'a Name, Vec<(RewardId, &'a Term)>>> {
        let mut ids = HashMap::new();
        let mut per_time: Vec<(&Name, Vec<Expr>)> = Vec::new();
        let mut earnings: HashMap<_, Vec<_>> = HashMap::new();
        for reward in &self.machine.rewards {
            let id = *ids.entry(&reward.name.name).or_insert_with(|| {
                per_time.push((&reward.name.name, Vec::new()));
                RewardId(per_time.len() - 1)
            });
            match &reward.earned {
                Earned::On(event) => earnings.entry(&event.name).or_default().push((id, &reward.amount)),
                Earned::While(state) => {
                    let parts = [self.translator.term(state)?, self.translator.term(&reward.amount)?, Expr::int(0)];
                    per_time[id.0].1.push(Expr::apply(Op::If, parts));
                }
            }
        }
        let reward = |(name, mut amounts): (&Name, Vec<Expr>)| {
            let per_time = if amounts.len() > 1 { Some(Expr::apply(Op::Add, amounts)) } else { amounts.pop() };
            Reward { name: Some(name.clone()), per_time: per_time.unwrap_or(Expr::int(0)), per_move: Vec::new() }
        };
        self.network.rewards = per_time.into_iter().map(reward).collect();
        Ok(earnings)
    }

    fn labels(&mut self) -> Result<()> {
        let operational = match &self.frame.operational[..] {
            [] => Expr::any(self.network.commands().map(|command| exists(command.enabling.clone()))),
            guards => Expr::all(guards.iter().cloned()),
        };
        self.network.labels.push(Label { name: "OP".into(), holds: operational });
        for label in &self.machine.labels {
            let holds = self.translator.term(&label.value)?;
            self.network.labels.push(Label { name: label.name.name.clone(), holds });
        }
        Ok(())
    }

    /// Sets the initial states. If coins are tossed, that is the one move of a preliminary state,
    /// which already has the values that no coin decides.
    fn start(&mut self, initialisation: Command) {
        let network = &mut self.network;
        let placeholder =
            |variable: &Variable| Expr::literal(variable.domain.any_value(&variable.ty), variable.ty.clone());
        let mut values: Vec<Expr> = network.variables.iter().map(placeholder).collect();
        let (certain, mut draws) = certain_and_drawn(&initialisation.effect);
        certain.into_iter().for_each(|(variable, value)| values[variable.0] = value);
        if !draws.is_empty() {
            let id = VariableId(network.variables.len());
            let has_started = Expr::variable(id, Type::Bool);
            network.variables.push(Variable { shown: false, ..Variable::new("(started)", Type::Bool, Domain::Any) });
            network.preliminary_start = true;
            values.push(Expr::bool(false));
            draws.push(Effect::Assign(id, Expr::bool(true)));
            let tossing = Command {
                enabling: vec![Clause::Filter(has_started.clone().negation())],
                choice: Vec::new(),
                effect: Effect::Parallel(draws),
                ..initialisation.clone()
            };
            for label in &mut network.labels {
                label.holds = Expr::all([has_started.clone(), label.holds.clone()]);
            }
            for automaton in &mut network.automata {
                automaton
                    .commands
                    .iter_mut()
                    .for_each(|event| event.enabling.insert(0, Clause::Filter(has_started.clone())));
                automaton.commands.push(tossing.clone());
            }
        }
        network.initial = Initial { clauses: initialisation.choice, values, span: initialisation.span };
    }

    /// Claims that each `⊕|` of a `quantifies` machine does only what the action that it replaces could.
    fn keep_among_old_outcomes(&mut self, abstraction: &Machine) -> Result<()> {
        let above = Events::of(abstraction);
        for event in &self.machine.events {
            let old = &above.get(&event.name)?.actions;
            for draw in event.actions.iter().filter(|action| action.is_probabilistic() && !old.contains(action)) {
                let replaced = replaced_by(draw, old);
                let holds =
                    in_event(event, self.translator.apart(|t| t.outcomes_among(event, draw, &replaced, &self.frame)))?;
                let (name, machine) = (&event.name.name, &abstraction.name.name);
                let description = format!("the rule that the outcomes of `{name}` are among those in `{machine}`");
                self.network.invariants.push(Invariant { description, holds, span: Some(draw.span.clone()) });
            }
        }
        Ok(())
    }

    /// Fails with a list of all that lacks a value. Numbers may stay open, for exports and symbolic
    /// results, unless the network is to be evaluated at once together with more expressions.
    pub fn require_values(&self, statics: &Statics, evaluated_with: Option<&[Expr]>) -> Result<()> {
        let mut lacking: BTreeSet<Name> = self.network.open_constants(&[]);
        lacking.extend(self.translator.lacking_carriers.iter().cloned());
        for expr in evaluated_with.unwrap_or_default() {
            expr.add_open_constants_to(&mut lacking);
        }
        let may_stay_open = |name: &Name| {
            let ty = self.translator.scope.get(name).map(Expr::ty);
            evaluated_with.is_none() && ty.is_some_and(|ty| ty.is_numeric() || *ty == Type::Bool)
        };
        if lacking.iter().all(may_stay_open) {
            Ok(())
        } else {
            constants::refuse_lacking(&lacking, statics, self.translator.is_small)
        }
    }
}
