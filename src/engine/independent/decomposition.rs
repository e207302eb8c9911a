//! Splits a flat network into parts that share no variable and no synchronisation.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;

use super::starts::Starts;
use super::{counters, cyclic, lockstep};
use crate::ir::{
    ActionId, Automaton, Clause, Command, Effect, Expr, Initial, LocalId, Network, Op, Partition, Synchronisation,
    Type, Value, VariableId, flatten,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Clock {
    /// Each part moves when it will.
    Own,
    /// All parts move at every tick.
    Shared,
    /// All parts go through an iteration in every tick, each in moves of its own.
    Cyclic,
}

pub struct Decomposition {
    flat: Network,
    pub clock: Clock,
    /// Its states are valuations of the flat variables.
    pub starts: Starts,
    /// For each flat variable the least one of its part, or none if it always has one value.
    roots: Vec<Option<usize>>,
    members: BTreeMap<usize, Members>,
    /// The predicate over the flat variables that belong to a part.
    pub predicate: Expr,
}

#[derive(Default)]
struct Members {
    variables: Vec<usize>,
    /// Each command comes with the position of its automaton.
    commands: Vec<(usize, Command)>,
}

/// Each part of a network in continuous time, or of its decoupled form, alone. They have the network's actions, and
/// their variables keep their names. None unless there are several parts and one initial state.
pub fn independent_networks(network: &Network) -> Option<Vec<Network>> {
    let decoupled = network.decoupled_form();
    let network = decoupled.as_ref().map_or(network, |form| &form.network);
    let whole = Decomposition::of(network, &Expr::bool(true), &[], Clock::Own)?;
    (whole.starts.states.len() == 1).then(|| whole.parts().map(|part| whole.network(part)).collect())
}

impl Decomposition {
    /// Guards that `assumed` states are dropped. None unless there are several parts.
    pub fn of(network: &Network, predicate: &Expr, assumed: &[Expr], clock: Clock) -> Option<Self> {
        let mut network =
            Network { invariants: Vec::new(), labels: Vec::new(), rewards: Vec::new(), ..network.clone() };
        let mut starts = Starts::take_from(&mut network)?;
        if clock == Clock::Shared && !lockstep::is_possible(&network) {
            return None;
        }
        network.symbols.clear();
        let is_guarded = |command: &Command| {
            let guards = Vec::from_iter(command.enabling.iter().flat_map(|clause| clause.expr().conjuncts()));
            assumed.iter().all(|conjunct| guards.contains(conjunct))
        };
        let halts = clock == Clock::Cyclic && !assumed.is_empty() && network.commands().all(is_guarded);
        for clause in
            network.automata.iter_mut().flat_map(|each| &mut each.commands).flat_map(|each| &mut each.enabling)
        {
            if let Clause::Filter(guard) = clause {
                *guard = Expr::all(guard.conjuncts().into_iter().filter(|conjunct| !assumed.contains(conjunct)));
            }
        }
        let flattened = flatten(&network);
        starts.states = starts.states.iter().map(|state| flattened.split(state)).collect::<Option<_>>()?;
        let (mut predicate, mut flat) = (flattened.expr(predicate), flattened.network);
        if clock == Clock::Shared {
            lockstep::synchronise(&mut flat)?;
        } else if clock == Clock::Cyclic {
            let mut start = starts.states.pop().filter(|_| starts.states.is_empty())?;
            predicate = cyclic::separate(&mut flat, &mut start, &predicate, halts)?;
            starts.states.insert(start);
        } else if predicate.reads_state() {
            predicate = divide_counters(&mut flat, &mut starts, predicate);
        }
        let varying = varying(&flat, &starts);
        let (mut partition, anchors) = join(&flat, &varying, clock);
        let roots: Vec<Option<usize>> =
            (0..flat.variables.len()).map(|at| varying.contains(&VariableId(at)).then(|| partition.root(at))).collect();
        let mut members: BTreeMap<usize, Members> = BTreeMap::new();
        roots
            .iter()
            .enumerate()
            .for_each(|(at, root)| root.iter().for_each(|&root| members.entry(root).or_default().variables.push(at)));
        let commands = flat
            .automata
            .iter()
            .enumerate()
            .flat_map(|(at, each)| each.commands.iter().map(move |command| (at, command)));
        for ((automaton, command), anchor) in commands.zip(anchors) {
            if let Some(own) = anchor.and_then(|anchor| members.get_mut(&partition.root(anchor))) {
                own.commands.push((automaton, command.clone()));
            }
        }
        // An automaton outside all parts could still refuse the tick.
        let moving: BTreeSet<usize> = members.values().flat_map(|own| &own.commands).map(|(at, _)| *at).collect();
        let mut participants = flat.synchronisations.iter().flat_map(|each| &each.participants);
        if members.len() < 2 || (clock == Clock::Shared && participants.any(|(at, _)| !moving.contains(at))) {
            return None;
        }
        let mut whole = Self { flat, clock, starts, roots, members, predicate };
        whole.predicate = whole.renamed(&whole.predicate, &|id| id);
        Some(whole)
    }

    pub fn parts(&self) -> impl Iterator<Item = usize> {
        self.members.keys().copied()
    }

    /// The values of a part's variables in each of [`Starts::states`].
    pub fn starts_of(&self, part: usize) -> impl Iterator<Item = Vec<Value>> {
        let variables = &self.members[&part].variables;
        self.starts.states.iter().map(|state| variables.iter().map(|&at| state[at].clone()).collect())
    }

    fn initial(&self, part: usize) -> Initial {
        let (starts, choice) = (self.starts_of(part).collect::<IndexSet<_>>(), LocalId(0));
        let value = |(own, &at): (usize, &usize)| {
            let ty = &self.flat.variables[at].ty;
            let mut options = Vec::from_iter(starts.iter().map(|start| Expr::literal(start[own].clone(), ty.clone())));
            if options.len() == 1 {
                return options.remove(0);
            }
            options.insert(0, Expr::local(choice, Type::Int));
            Expr::new(Op::Select, options, ty.clone())
        };
        let positions = || Expr::literal(Value::set((0..starts.len() as i64).map(Value::Int)), Type::set(Type::Int));
        Initial {
            clauses: Vec::from_iter((starts.len() > 1).then(|| Clause::Each(choice, positions()))),
            values: self.members[&part].variables.iter().enumerate().map(value).collect(),
            span: None,
        }
    }

    pub fn part_of(&self, variable: VariableId) -> Option<usize> {
        self.roots[variable.0]
    }

    /// An expression that reads only this part, over the variables of [`Decomposition::network`].
    pub fn localised(&self, part: usize, expr: &Expr) -> Expr {
        self.renamed(expr, &|id| self.local(part, id))
    }

    fn local(&self, part: usize, variable: VariableId) -> VariableId {
        VariableId(self.members[&part].variables.partition_point(|&earlier| earlier < variable.0))
    }

    /// A variable that belongs to no part becomes its value.
    fn renamed(&self, expr: &Expr, rename: &impl Fn(VariableId) -> VariableId) -> Expr {
        expr.substitute(&mut |part| match part.op() {
            Op::Variable(id) if self.roots[id.0].is_some() => Some(Expr::variable(rename(*id), part.ty().clone())),
            Op::Variable(id) => Some(Expr::literal(self.starts.states[0][id.0].clone(), part.ty().clone())),
            _ => (!part.reads_state()).then(|| part.clone()),
        })
    }

    fn localised_effect(&self, part: usize, effect: &Effect) -> Effect {
        match effect {
            Effect::Assign(variable, value) => Effect::Assign(self.local(part, *variable), self.localised(part, value)),
            _ => effect.map(&mut |expr| self.localised(part, expr), &mut |inner| self.localised_effect(part, inner)),
        }
    }

    /// One part alone.
    pub fn network(&self, part: usize) -> Network {
        let (Members { variables, commands }, flat) = (&self.members[&part], &self.flat);
        let clauses =
            |all: &[Clause]| all.iter().map(|each| each.with_expr(self.localised(part, each.expr()))).collect();
        let mut automata = vec![Automaton { name: "".into(), commands: Vec::new().into() }; flat.automata.len()];
        for (automaton, command) in commands {
            let (enabling, choice) = (clauses(&command.enabling), clauses(&command.choice));
            let effect = self.localised_effect(part, &command.effect);
            automata[*automaton].commands.push(Command { enabling, choice, effect, ..command.clone() });
        }
        let own_share = |each: &Synchronisation| {
            let mut own = each.clone();
            own.participants.retain(|(at, _)| !automata[*at].commands.is_empty());
            let is_whole = own.participants.len() == each.participants.len();
            (is_whole || self.clock == Clock::Shared && !own.participants.is_empty()).then_some(own)
        };
        Network {
            name: flat.name.clone(),
            variables: variables.iter().map(|&at| flat.variables[at].clone()).collect(),
            initial: self.initial(part),
            actions: flat.actions.clone(),
            generated_actions: flat.generated_actions.clone(),
            warnings: Vec::new(),
            synchronisations: flat.synchronisations.iter().filter_map(own_share).collect(),
            automata,
            invariants: Vec::new(),
            labels: Vec::new(),
            rewards: Vec::new(),
            symbols: Default::default(),
            growth: None,
            transitions: None,
            decoupled: None,
            ..*flat
        }
    }
}

/// The variables that a command writes, or that differ between the starts.
fn varying(flat: &Network, starts: &Starts) -> BTreeSet<VariableId> {
    let differs = |id: &VariableId| starts.states.iter().any(|state| state[id.0] != starts.states[0][id.0]);
    let written = flat.commands().flat_map(|command| command.effect.written());
    written.chain((0..flat.variables.len()).map(VariableId).filter(differs)).collect()
}

/// Gives the parts their own shares of each counter, and returns the predicate over those.
fn divide_counters(flat: &mut Network, starts: &mut Starts, predicate: Expr) -> Expr {
    let counters = counters::find(flat);
    if counters.is_empty() {
        return predicate;
    }
    let (mut partition, anchors) = join(flat, &(&varying(flat, starts) - &counters), Clock::Own);
    // The commands that touch nothing but counters make one more group.
    let groups = Vec::from_iter(anchors.into_iter().map(|anchor| anchor.map_or(usize::MAX, |it| partition.root(it))));
    let sums: BTreeMap<_, _> =
        counters.into_iter().map(|it| (it, counters::divide(it, &groups, flat, starts))).collect();
    predicate.substitute(&mut |part| if let Op::Variable(id) = part.op() { sums.get(id).cloned() } else { None })
}

/// Joins the variables that one move reads or writes. Also gives for each command something that it is joined to.
fn join(flat: &Network, varying: &BTreeSet<VariableId>, clock: Clock) -> (Partition, Vec<Option<usize>>) {
    // The variables come first among the things that are joined, then the actions, and then the automata.
    let (first_action, first_automaton) = (flat.variables.len(), flat.variables.len() + flat.actions.len());
    let mut partition = Partition::new(first_automaton + flat.automata.len());
    let mut join_all = |all: &[usize]| all.windows(2).for_each(|pair| _ = partition.join(pair[0], pair[1]));
    let action = |action: &ActionId| first_action + action.0 as usize;
    let mut anchors = Vec::new();
    for (at, automaton) in flat.automata.iter().enumerate() {
        for command in &automaton.commands {
            let mut used = command.effect.written();
            command.for_each_expr(&mut |expr| expr.add_variables_to(&mut used));
            // The tick ties nothing together, but the commands of one automaton are rivals for it.
            let shared = match clock {
                Clock::Own | Clock::Cyclic => command.action.as_ref().filter(|_| command.synchronised).map(action),
                Clock::Shared => Some(first_automaton + at),
            };
            let joined: Vec<usize> = used.intersection(varying).map(|id| id.0).chain(shared).collect();
            join_all(&joined);
            anchors.push(joined.first().copied());
        }
    }
    for synchronisation in flat.synchronisations.iter().filter(|_| clock == Clock::Own) {
        join_all(&Vec::from_iter(synchronisation.participants.iter().map(|(_, own)| action(own))));
    }
    (partition, anchors)
}
