//! Finds where a variable is *dead*: on every way on, it is overwritten before anything reads it.
//!
//! Guarded commands have no control flow, so each small variable is tried as a program counter, here called a
//! *control*. States that differ only in dead variables are bisimilar, so these can be reset to one value.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::assumptions::Assumptions;
use super::unrolled::{Fuel, Unrolled, size};
use crate::ir::{Clause, Command, Effect, Expr, Flat, Form, Shape, Value, Variable, VariableId};
use crate::source::Name;

/// A variable with more values is not tried as a control.
const MAX_CONTROL_VALUES: u64 = 1024;

/// The flat variables that are dead at the values of one control. No control is itself reset.
#[derive(Clone, Debug, PartialEq)]
pub struct Reset {
    /// None for those that nothing reads, which are then listed under the value 0.
    pub control: Option<VariableId>,
    pub dead: BTreeMap<i64, Vec<VariableId>>,
}

#[derive(Debug)]
pub struct DeadVariables {
    /// The resets are over its variables.
    flat: Arc<Flat>,
    resets: Vec<Reset>,
    /// Those of the original variables of which some part is reset.
    pub names: Vec<Name>,
}

impl PartialEq for DeadVariables {
    fn eq(&self, other: &Self) -> bool {
        self.resets == other.resets
    }
}

impl DeadVariables {
    /// The value that a dead variable is given.
    pub fn resting_value(variable: &Variable) -> Value {
        variable.domain.any_value(&variable.ty)
    }

    /// A valuation outside the domains stays as it is.
    pub fn reset(&self, valuation: Vec<Value>) -> Vec<Value> {
        let Some(mut parts) = self.flat.split(&valuation) else { return valuation };
        for Reset { control, dead } in &self.resets {
            let value = control.map_or(Some(0), |control| parts[control.0].as_scalar());
            for id in value.and_then(|value| dead.get(&value)).into_iter().flatten() {
                parts[id.0] = Self::resting_value(&self.flat.network.variables[id.0]);
            }
        }
        self.flat.join(&parts)
    }

    /// The resets over another flattening of the network. None unless that splits their variables in the same way.
    pub fn over(&self, other: &Flat, variable_count: usize) -> Option<Vec<Reset>> {
        let parts = (0..variable_count).map(|at| [&self.flat, other].map(|flat| flat.shape(VariableId(at)).parts()));
        let alike = parts.filter(|[own, theirs]| own.len() == theirs.len());
        let images: BTreeMap<VariableId, VariableId> =
            alike.flat_map(|[own, theirs]| own.into_iter().zip(theirs)).collect();
        let image = |id: &VariableId| images.get(id).copied().filter(|id| other.network.variables[id.0].ty.is_scalar());
        let all = |(&value, dead): (&i64, &Vec<_>)| Some((value, dead.iter().map(image).collect::<Option<_>>()?));
        let moved = |Reset { control, dead }: &Reset| {
            let control = if let Some(control) = control { Some(image(control)?) } else { None };
            Some(Reset { control, dead: dead.iter().map(all).collect::<Option<_>>()? })
        };
        self.resets.iter().map(moved).collect()
    }
}

/// Something that reads the state.
enum Reader<'a> {
    Command(&'a Command),
    /// A property, an invariant, a reward or the shared guard, which may be evaluated in any state.
    Observer(Expr),
}

/// One way through an effect.
#[derive(Clone, Default)]
struct Branch {
    /// The values that the control may get. None if it stays as it is.
    next: Option<RangeInclusive<i64>>,
    overwritten: BTreeSet<VariableId>,
}

struct Liveness<'a> {
    variables: &'a [Variable],
    readers: Vec<Reader<'a>>,
    /// For each reader, the variables that it reads.
    reads: Vec<BTreeSet<VariableId>>,
    /// For each variable, how many read it, and the readers that read or write it.
    read_counts: Vec<usize>,
    mentions: Vec<Vec<usize>>,
    fuel: Fuel,
}

impl Unrolled<'_> {
    /// What this much work finds. None if no variable is ever dead.
    pub fn dead_variables(&self, work: usize) -> Option<DeadVariables> {
        let variables = &self.flat.network.variables;
        let mut liveness = Liveness::new(variables, self.readers(), Fuel(work))?;
        let mut resettable = self.resettable();
        let unread: Vec<_> = resettable.iter().copied().filter(|id| liveness.read_counts[id.0] == 0).collect();
        let mut reset: BTreeSet<VariableId> = unread.iter().copied().collect();
        let mut resets =
            Vec::from_iter((!unread.is_empty()).then(|| Reset { control: None, dead: [(0, unread)].into() }));
        // Those with the most values are the likeliest to be real program counters, and so are never reset.
        let mut controls: Vec<_> = (0..variables.len()).filter_map(|at| Some((at, values(&variables[at])?))).collect();
        controls.sort_by_key(|(_, values)| values.start() - values.end());
        for (control, values) in controls.into_iter().map(|(at, values)| (VariableId(at), values)) {
            if reset.contains(&control) {
                continue;
            }
            let Some(dead) = liveness.dead_by(control, values, &resettable) else { break };
            if !dead.is_empty() {
                resettable.remove(&control);
                reset.extend(dead.values().flatten());
                resets.push(Reset { control: Some(control), dead });
            }
        }
        let is_reset = |at: &usize| self.flat.shape(VariableId(*at)).parts().iter().any(|part| reset.contains(part));
        let names =
            (0..self.original.variables.len()).filter(is_reset).map(|at| self.original.variables[at].name.clone());
        (!resets.is_empty()).then(|| DeadVariables { flat: Arc::clone(&self.flat), resets, names: names.collect() })
    }

    fn readers(&self) -> Vec<Reader<'_>> {
        let per_move = self.observation.rewards.iter().flat_map(|id| &self.original.rewards[id.0].per_move);
        let amounts = per_move.map(|(_, amount)| amount).chain(self.amounts_per_time());
        let observed = self.observation.atoms.iter().chain(self.observation.constraints).chain(&self.shared_guard);
        let observers = observed.chain(amounts).map(|expr| self.flat.expr(expr));
        observers.map(Reader::Observer).chain(self.flat.network.commands().map(Reader::Command)).collect()
    }

    /// The scalars that change. A partial function keeps its keys, since its flat form relies on them.
    fn resettable(&self) -> BTreeSet<VariableId> {
        let network = &self.flat.network;
        let mut written: BTreeSet<VariableId> = network.commands().flat_map(|each| each.effect.written()).collect();
        let mut pending: Vec<&Shape> =
            (0..self.original.variables.len()).map(|at| self.flat.shape(VariableId(at))).collect();
        while let Some(shape) = pending.pop() {
            match &shape.form {
                Form::Whole(_) | Form::Subset(..) => {}
                Form::Function(_, parts) | Form::Array(parts) => pending.extend(parts),
                Form::PartialFunction(_, slots) => {
                    for slot in slots {
                        written.remove(&slot.defined);
                    }
                    pending.extend(slots.iter().map(|slot| &slot.result));
                }
            }
        }
        let can_vary = |variable: &Variable| !matches!(variable.scalar_range(), (Some(low), Some(high)) if low == high);
        written.retain(|id| network.variables[id.0].ty.is_scalar() && can_vary(&network.variables[id.0]));
        written
    }
}

/// None unless the variable can be a control.
fn values(variable: &Variable) -> Option<RangeInclusive<i64>> {
    let (Some(low), Some(high)) = variable.scalar_range() else { return None };
    (variable.ty.is_scalar() && low < high && high.abs_diff(low) < MAX_CONTROL_VALUES).then_some(low..=high)
}

impl Reader<'_> {
    fn size(&self) -> usize {
        match self {
            Self::Command(command) => size(command),
            Self::Observer(expr) => expr.size(),
        }
    }
}

impl<'a> Liveness<'a> {
    fn new(variables: &'a [Variable], readers: Vec<Reader<'a>>, mut fuel: Fuel) -> Option<Self> {
        let (mut read_counts, mut mentions) = (vec![0; variables.len()], vec![Vec::new(); variables.len()]);
        let mut reads = Vec::new();
        for (at, reader) in readers.iter().enumerate() {
            fuel.spend(reader.size())?;
            let (mut read, mut written) = (BTreeSet::new(), BTreeSet::new());
            match reader {
                Reader::Observer(expr) => expr.add_variables_to(&mut read),
                Reader::Command(command) => {
                    command.for_each_expr(&mut |expr| expr.add_variables_to(&mut read));
                    written = command.effect.written();
                }
            }
            read.iter().for_each(|id| read_counts[id.0] += 1);
            read.union(&written).for_each(|id| mentions[id.0].push(at));
            reads.push(read);
        }
        Some(Self { variables, readers, reads, read_counts, mentions, fuel })
    }

    /// For each value of the control, which of the resettable variables are dead. None if the fuel runs out.
    fn dead_by(
        &mut self,
        control: VariableId,
        values: RangeInclusive<i64>,
        resettable: &BTreeSet<VariableId>,
    ) -> Option<BTreeMap<i64, Vec<VariableId>>> {
        let candidates = self.read_only_beside(control, resettable)?;
        let (mut live, mut edges) = (BTreeMap::new(), Vec::new());
        for value in values.clone().filter(|_| !candidates.is_empty()) {
            let (here, mut read) = (Assumptions::none(self.variables).with(control, value, value), Vec::new());
            for reader in self.mentions[control.0].iter().map(|&at| &self.readers[at]) {
                self.fuel.spend(reader.size())?;
                match reader {
                    Reader::Observer(expr) => here.add_reads(expr, &mut read),
                    Reader::Command(command) if !may_fire(command, &here, &mut read) => {}
                    Reader::Command(command) => {
                        command.effect.for_each_expr(&mut |expr| here.add_reads(expr, &mut read));
                        let branches = branches(&command.effect, control, &here).into_iter();
                        edges.extend(branches.filter_map(|branch| Some((value, branch.next?, branch.overwritten))));
                    }
                }
            }
            live.insert(value, read.into_iter().filter(|id| candidates.contains(id)).collect::<BTreeSet<_>>());
        }
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            // Counters mostly count up, and liveness flows backwards.
            for (from, next, overwritten) in edges.iter().rev() {
                let later: Vec<VariableId> = live.range(next.clone()).flat_map(|(_, live)| live).copied().collect();
                self.fuel.spend(1 + later.len())?;
                let earlier = live.entry(*from).or_default();
                later.into_iter().filter(|id| !overwritten.contains(id)).for_each(|id| has_grown |= earlier.insert(id));
            }
        }
        let dead = live.into_iter().map(|(value, live)| (value, Vec::from_iter(&candidates - &live)));
        Some(dead.filter(|(_, dead)| !dead.is_empty()).collect())
    }

    /// A variable with a reader that ignores the control is live at all its values.
    fn read_only_beside(&mut self, control: VariableId, among: &BTreeSet<VariableId>) -> Option<BTreeSet<VariableId>> {
        let mut counts = hashbrown::HashMap::new();
        for read in self.mentions[control.0].iter().map(|&at| &self.reads[at]) {
            self.fuel.spend(read.len())?;
            read.iter().for_each(|&id| *counts.entry(id).or_insert(0) += 1);
        }
        counts.retain(|id, count| *id != control && *count == self.read_counts[id.0] && among.contains(id));
        Some(counts.into_keys().collect())
    }
}

/// Also adds what its guard and its choices read.
fn may_fire(command: &Command, here: &Assumptions, read: &mut Vec<VariableId>) -> bool {
    let mut passes = |clause: &Clause| here.reading(clause.expr(), read).high != 0 || clause.local().is_some();
    let is_enabled = command.enabling.iter().all(&mut passes);
    is_enabled && command.choice.iter().all(passes)
}

fn branches(effect: &Effect, control: VariableId, here: &Assumptions) -> Vec<Branch> {
    match effect {
        Effect::Assign(variable, value) => {
            let next = (*variable == control).then(|| here.facts(value)).map(|facts| facts.low..=facts.high);
            vec![Branch { next, overwritten: [*variable].into() }]
        }
        Effect::Draw(_, all) => all.iter().flat_map(|(_, branch)| branches(branch, control, here)).collect(),
        Effect::Parallel(parts) => {
            let (mut moving, mut overwritten) = (Vec::new(), BTreeSet::new());
            for own in parts.iter().map(|part| branches(part, control, here)) {
                if own.iter().any(|branch| branch.next.is_some()) {
                    moving.extend(own);
                } else {
                    overwritten.extend(
                        own.into_iter().map(|each| each.overwritten).reduce(|a, b| &a & &b).into_iter().flatten(),
                    );
                }
            }
            if moving.is_empty() {
                moving.push(Branch::default());
            }
            moving.iter_mut().for_each(|branch| branch.overwritten.extend(&overwritten));
            moving
        }
        other => vec![Branch {
            next: other.written().contains(&control).then_some(i64::MIN..=i64::MAX),
            ..Branch::default()
        }],
    }
}
