//! Finds the components that can be counted instead of being told apart.
//!
//! Two are *interchangeable* if swapping their names maps the plant to itself. That is an
//! equivalence, and every permutation within its classes is a symmetry of the model.

use super::plant::{Component, Condition, Plant, Switch};
use super::syntax::Strategy;

/// After looking at so many inputs of gates, the search keeps the remaining components apart.
const MAX_WORK: usize = 50_000_000;

/// A partition of the components.
pub struct Groups {
    /// The components of each group, in ascending order.
    pub members: Vec<Vec<usize>>,
    /// For each component its group, and its position there.
    pub places: Vec<(usize, usize)>,
}

impl Groups {
    /// A component for which `is_named` holds is a group of its own.
    pub fn new(plant: &Plant, is_named: impl Fn(usize) -> bool) -> Self {
        let mut swaps = SwapTest::new(plant);
        let mut this = Self { members: Vec::new(), places: Vec::new() };
        let mut open: Vec<usize> = Vec::new();
        for (number, component) in plant.components.iter().enumerate() {
            let is_countable = !component.switches.contains(&Switch::Activation) && component.failure_modes.is_empty();
            let may_join = is_countable && !is_named(number);
            let fits = |&&group: &&usize| swaps.are_interchangeable(this.members[group][0], number);
            let found = if may_join { open.iter().rev().find(fits).copied() } else { None };
            let group = found.unwrap_or_else(|| {
                open.extend(may_join.then_some(this.members.len()));
                this.members.push(Vec::new());
                this.members.len() - 1
            });
            this.places.push((group, this.members[group].len()));
            this.members[group].push(number);
        }
        this
    }
}

struct SwapTest<'a> {
    plant: &'a Plant,
    /// For each component, each condition that mentions it with the number of the gate that does.
    mentions: Vec<Vec<(usize, usize)>>,
    /// How many components and units rely on each condition.
    users: Vec<usize>,
    work: usize,
}

impl<'a> SwapTest<'a> {
    fn new(plant: &'a Plant) -> Self {
        let mut mentions = vec![Vec::new(); plant.components.len()];
        let mut gates = 0;
        for (position, condition) in plant.conditions.iter().enumerate() {
            let mut pending = vec![std::slice::from_ref(condition)];
            while let Some(inputs) = pending.pop() {
                gates += 1;
                for input in inputs {
                    match input {
                        Condition::Down(component) | Condition::DownIn(component, _) => {
                            mentions[*component].push((position, gates))
                        }
                        Condition::AtLeast(_, inner) => pending.push(inner),
                    }
                }
            }
        }
        let mut users = vec![0; plant.conditions.len()];
        let activations = plant.spare_units.iter().flat_map(|(_, spares)| spares).map(|&(_, condition)| condition);
        let own = plant.components.iter().flat_map(Component::conditions);
        own.chain(activations).chain(plant.system_down).for_each(|condition| users[condition] += 1);
        Self { plant, mentions, users, work: 0 }
    }

    fn are_interchangeable(&mut self, a: usize, b: usize) -> bool {
        let (first, second) = (&self.plant.components[a], &self.plant.components[b]);
        self.work += 1;
        if self.work > MAX_WORK || self.mentions[a].len() != self.mentions[b].len() || !self.are_alike(first, second) {
            return false;
        }
        let pairs = || first.conditions().zip(second.conditions());
        if self.mentions[a] == self.mentions[b] && pairs().all(|(own, other)| own == other) {
            return true;
        }
        // Their own conditions must change places, and all that others rely on must stay as they are.
        let is_shared = |condition| {
            self.users[condition] > first.conditions().chain(second.conditions()).filter(|&c| c == condition).count()
        };
        let mentioning = self.mentions[a].iter().chain(&self.mentions[b]).map(|&(condition, _)| condition);
        let mut demands: Vec<_> = mentioning.filter(|&each| is_shared(each)).map(|c| (c, c)).chain(pairs()).collect();
        demands.sort_unstable();
        demands.dedup();
        let conditions = &self.plant.conditions;
        demands.into_iter().all(|(from, to)| swapped(&conditions[from], (a, b), &mut self.work) == conditions[to])
    }

    fn are_alike(&self, first: &Component, second: &Component) -> bool {
        let is_dedicated = |each: &Component| {
            each.service.is_some_and(|service| self.plant.repair_units[service.unit].1 == Strategy::Dedicated)
        };
        first.ageing == second.ageing
            && first.repair_time == second.repair_time
            && first.dependency.is_some() == second.dependency.is_some()
            && (first.service == second.service || (is_dedicated(first) && is_dedicated(second)))
    }
}

fn swapped(condition: &Condition, (a, b): (usize, usize), work: &mut usize) -> Condition {
    *work += 4;
    match *condition {
        Condition::Down(component) if component == a => Condition::Down(b),
        Condition::Down(component) if component == b => Condition::Down(a),
        Condition::Down(_) | Condition::DownIn(..) => condition.clone(),
        Condition::AtLeast(threshold, ref inputs) => {
            let mut inputs: Vec<Condition> = inputs.iter().map(|input| swapped(input, (a, b), work)).collect();
            inputs.sort_unstable();
            Condition::AtLeast(threshold, inputs)
        }
    }
}
