//! What brings down what, without the dependencies that others imply.

use std::collections::{BTreeMap, BTreeSet};

use super::condition::Condition;
use super::dependencies::{Dependencies, Parts, SYSTEM};
use super::structure::Structure;
use crate::ir::MAX_MEANING;

/// A condition with no more sets of causes than this is listed set by set.
const MAX_LISTED_SETS: usize = 32;

pub struct Rules {
    pub listed: Dependencies,
    /// Conditions with too many sets of causes to list, each with its effects.
    pub wide: Vec<(Condition, Parts)>,
}

impl Rules {
    pub fn of(structure: &Structure) -> Self {
        let (mut listed, mut wide) = (structure.dependencies.clone(), Vec::new());
        for (condition, effects) in structure.bundles.iter().flat_map(|bundle| bundle.rules()) {
            match condition.sufficient_sets(MAX_LISTED_SETS) {
                Some(sets) => sets.into_iter().for_each(|causes| listed.insert(Parts::from_iter(causes), &effects)),
                None => wide.push((condition, effects)),
            }
        }
        let listed = listed.essential();
        // `split` gives every dependency on a component the other half as an effect, which the halves alone imply.
        let sole_causes = sole_causes(&listed);
        for (condition, effects) in &mut wide {
            effects.retain(|effect| {
                let sufficient = sole_causes.get(effect).into_iter().flatten().chain([effect]);
                !condition.implies(&Condition::any(Condition::each_down(sufficient)))
            });
        }
        wide.retain(|(_, effects)| !effects.is_empty());
        Self { listed, wide }
    }

    /// The same without the effects that come only once the system has failed.
    pub fn until_failure(mut self) -> Self {
        let relevant = |effects: &Parts| if effects.contains(&SYSTEM) { [SYSTEM].into() } else { effects.clone() };
        self.listed = self.listed.iter().map(|(causes, effects)| (causes.clone(), relevant(effects))).collect();
        let fatal: Vec<_> = self.wide.extract_if(.., |(_, effects)| effects.contains(&SYSTEM)).collect();
        self.wide.retain(|(condition, _)| !fatal.iter().any(|(fatal, _)| condition.implies(fatal)));
        self.wide.extend(fatal.into_iter().map(|(condition, _)| (condition, [SYSTEM].into())));
        self
    }

    /// Whether the form of one wide rule shows that the causes have the effect.
    pub fn states(&self, causes: &Condition, effect: usize) -> bool {
        self.wide.iter().any(|(condition, effects)| effects.contains(&effect) && causes.implies(condition))
    }

    /// All that is down once `failed` is.
    pub fn closure(&self, mut failed: Parts) -> Parts {
        loop {
            failed = self.listed.closure(failed);
            let adds = |(condition, effects): &&(Condition, Parts)| {
                !effects.is_subset(&failed) && condition.holds_for(&failed)
            };
            let Some((_, effects)) = self.wide.iter().find(adds) else { return failed };
            failed.extend(effects);
        }
    }

    /// Which components must fail by themselves for the part to be down in the end. None if that is too long to say.
    pub fn explain(&self, part: usize) -> Option<Condition> {
        let joint = self.listed.iter().filter(|(causes, _)| causes.len() > 1);
        let joint = joint.map(|(causes, effects)| (Condition::all(Condition::each_down(causes)), effects.clone()));
        let joint: Vec<(Condition, Parts)> = joint.chain(self.wide.iter().cloned()).collect();
        let mut joint_causes: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for (rule, (_, effects)) in joint.iter().enumerate() {
            effects.iter().for_each(|&effect| joint_causes.entry(effect).or_default().push(rule));
        }
        let mut explainer = Explainer {
            sole_causes: sole_causes(&self.listed),
            joint_causes,
            joint: &joint,
            open_parts: Parts::new(),
            open_rules: BTreeSet::new(),
            budget: MAX_MEANING,
        };
        Some(explainer.explain(part)).filter(|_| explainer.budget > 0)
    }
}

/// For each effect, the components that bring it down alone.
fn sole_causes(dependencies: &Dependencies) -> BTreeMap<usize, Vec<usize>> {
    let mut found: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for (causes, effects) in dependencies.iter().filter(|(causes, _)| causes.len() == 1) {
        effects.iter().for_each(|&effect| found.entry(effect).or_default().extend(causes));
    }
    found
}

struct Explainer<'a> {
    sole_causes: BTreeMap<usize, Vec<usize>>,
    /// For each effect, the positions in `joint` of the rules that have it.
    joint_causes: BTreeMap<usize, Vec<usize>>,
    joint: &'a [(Condition, Parts)],
    /// Any of these parts and rules would by itself bring down a part that is being explained. The explanations of
    /// its causes can therefore do without them, which cuts every cycle.
    open_parts: Parts,
    open_rules: BTreeSet<usize>,
    /// How many more components may be mentioned. At 0 the explanation is abandoned.
    budget: usize,
}

impl Explainer<'_> {
    fn explain(&mut self, part: usize) -> Condition {
        self.budget = self.budget.saturating_sub(1);
        if self.budget == 0 || !self.open_parts.insert(part) {
            return Condition::NEVER;
        }
        let (mut parts, mut rules, mut next) = (vec![part], Vec::new(), 0);
        while let Some(effect) = parts.get(next).copied() {
            parts.extend(self.sole_causes.get(&effect).into_iter().flatten().filter(|&&it| self.open_parts.insert(it)));
            rules
                .extend(self.joint_causes.get(&effect).into_iter().flatten().filter(|&&it| self.open_rules.insert(it)));
            next += 1;
        }
        self.budget = self.budget.saturating_sub(parts.len() - 1);
        let mut ways = Vec::from_iter(Condition::each_down(parts.iter().filter(|&&part| part != SYSTEM)));
        let joint = self.joint;
        ways.extend(rules.iter().map(|&rule: &usize| joint[rule].0.substitute(&mut |cause| self.explain(cause))));
        parts.iter().for_each(|part| _ = self.open_parts.remove(part));
        rules.iter().for_each(|rule| _ = self.open_rules.remove(rule));
        Condition::any(ways)
    }
}
