//! Many dependencies in one, as `k of` and `split` make them.

use std::collections::BTreeMap;

use super::condition::Condition;
use super::dependencies::Parts;

/// It stands for a dependency on each set of its members that meets its condition, and not only on the least such
/// sets. `remove_dep` needs the others, since it takes an effect from small sets and leaves it to the larger ones.
#[derive(Clone, Debug, PartialEq)]
pub struct Bundle {
    pub members: Parts,
    pub causes: Condition,
    /// For each effect, which of the sets have it. No condition here is [`Condition::NEVER`].
    pub effects: BTreeMap<usize, Condition>,
}

impl Bundle {
    pub fn new(causes: Condition, members: Parts, effects: &Parts) -> Self {
        Self { members, causes, effects: effects.iter().map(|&effect| (effect, Condition::ALWAYS)).collect() }
    }

    /// Gives an effect to the sets that meet a condition, besides those that have it.
    pub fn add_effect(&mut self, effect: usize, condition: Condition) {
        if condition != Condition::NEVER {
            let condition = Condition::any(self.effects.remove(&effect).into_iter().chain([condition]));
            self.effects.insert(effect, if self.causes.implies(&condition) { Condition::ALWAYS } else { condition });
        }
    }

    /// Takes an effect from the sets that do not meet a condition.
    pub fn restrict_effect(&mut self, effect: usize, condition: Condition) {
        if let Some(earlier) = self.effects.remove(&effect) {
            self.add_effect(effect, Condition::all([earlier, condition]));
        }
    }

    /// The same over other members, with a condition in the place of each component. None if no set is left.
    pub fn substitute(&self, members: Parts, mut replacement: impl FnMut(usize) -> Condition) -> Option<Self> {
        let causes = Some(self.causes.substitute(&mut replacement)).filter(|causes| *causes != Condition::NEVER)?;
        let effects = self.effects.iter().map(|(&effect, condition)| (effect, condition.substitute(&mut replacement)));
        Some(Self { members, causes, effects: effects.filter(|(_, left)| *left != Condition::NEVER).collect() })
    }

    /// The effects of its dependencies whose causes are among `failed`.
    pub fn effects_within(&self, failed: &Parts) -> Parts {
        if !self.causes.holds_for(failed) {
            return Parts::new();
        }
        self.effects.iter().filter(|(_, condition)| condition.holds_for(failed)).map(|(&effect, _)| effect).collect()
    }

    /// Its effects, grouped by all that they take.
    pub fn rules(&self) -> Vec<(Condition, Parts)> {
        let mut groups: BTreeMap<&Condition, Parts> = BTreeMap::new();
        for (&effect, condition) in &self.effects {
            groups.entry(condition).or_default().insert(effect);
        }
        let complete = |condition: &Condition| match condition.implies(&self.causes) {
            true => condition.clone(),
            false => Condition::all([self.causes.clone(), condition.clone()]),
        };
        groups.into_iter().map(|(condition, effects)| (complete(condition), effects)).collect()
    }

    /// The dependencies that it stands for. None if they are more than `most`.
    pub fn spelt_out(&self, most: usize) -> Option<Vec<(Parts, Parts)>> {
        // Members are left out in ascending order, so each set is found once.
        let (mut found, mut pending) = (Vec::new(), vec![(self.members.clone(), 0)]);
        while let Some((causes, first_optional)) = pending.pop() {
            for &left_out in causes.range(first_optional..) {
                if self.causes.holds(&|part| part != left_out && causes.contains(&part)) {
                    pending.push((&causes - &[left_out].into(), left_out + 1));
                }
            }
            found.push((causes.clone(), self.effects_within(&causes)));
            if found.len() + pending.len() > most {
                return None;
            }
        }
        Some(found)
    }

    pub fn size(&self) -> usize {
        self.members.len() + self.causes.size() + self.effects.values().map(Condition::size).sum::<usize>()
    }
}
