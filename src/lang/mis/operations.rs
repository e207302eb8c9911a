//! The three generalizations and the three refinements. Each keeps a structure well formed.

use std::cmp::Ordering;

use super::bundle::Bundle;
use super::condition::Condition;
use super::dependencies::{Dependencies, Parts, SYSTEM};
use super::structure::{Component, Structure, value_of};
use crate::ir::{Expr, Op};
use crate::number::rational;
use crate::source::{Error, Name, Result, Span};

/// The causes in a `remove_dep`, as disjoint groups. A set is among them if it has no other components, and of each
/// group at most so many.
pub struct Removal(pub Vec<(usize, Parts)>);

impl Removal {
    fn names(&self, part: usize) -> bool {
        self.0.iter().any(|(_, group)| group.contains(&part))
    }

    /// The sets of these components that are not among its causes.
    fn spares(&self, members: &Parts) -> Condition {
        let outside = Condition::each_down(members.iter().filter(|&&part| !self.names(part)));
        let too_many = |(most, group): &(usize, Parts)| {
            Condition::at_least(most + 1, Condition::each_down(group.intersection(members)))
        };
        Condition::any(outside.chain(self.0.iter().map(too_many)))
    }
}

impl Structure {
    /// `relax_rel` if the new reliability must be less than the old, `tighten_rel` if greater.
    pub fn change_reliability(&mut self, at: usize, reliability: Expr, must_be: Ordering, span: &Span) -> Result<()> {
        let old = &self.components[at];
        if let (Some(new), Some(value)) = (value_of(&reliability)?, value_of(&old.reliability)?)
            && new.cmp(&value) != must_be
        {
            let (rule, side) = if must_be.is_lt() { ("relax_rel", "below") } else { ("tighten_rel", "above") };
            let (name, value, new) = (&old.name, rational::to_text(&value), rational::to_text(&new));
            let message = format!("`{rule}` needs a reliability {side} the {value} of `{name}`, but this is {new}");
            return Err(Error::input(message).at(span));
        }
        self.components[at] = Component::new(old.name.clone(), reliability, span)?;
        Ok(())
    }

    /// The merged component takes the earliest position and the lowest reliability.
    pub fn merge(&mut self, merged: &Parts, name: Name, span: &Span) -> Result<()> {
        let Some(&kept) = merged.first().filter(|_| merged.len() > 1) else {
            return Err(Error::input("`merge` needs two different components").at(span));
        };
        let mut reliabilities = Vec::from_iter(merged.iter().map(|&at| self.components[at].reliability.clone()));
        reliabilities.dedup();
        let least =
            if reliabilities.len() == 1 { reliabilities.remove(0) } else { Expr::apply(Op::Min, reliabilities) };
        merged.iter().rev().for_each(|&at| drop(self.components.remove(at)));
        self.insert_component(kept, Component::new(name, least, span)?)?;
        let moved = |part: usize| match part {
            SYSTEM => SYSTEM,
            _ if merged.contains(&part) => kept,
            _ => part - merged.range(..part).skip(1).count(),
        };
        let all_moved = |parts: &Parts| parts.iter().map(|&part| moved(part)).collect::<Parts>();
        self.rewrite(|causes, effects| Some((all_moved(causes), all_moved(effects))));
        for bundle in &mut self.bundles {
            *bundle = bundle
                .substitute(all_moved(&bundle.members), |part| Condition::Down(moved(part)))
                .expect("renaming leaves every set");
            for (effect, condition) in std::mem::take(&mut bundle.effects) {
                bundle.add_effect(moved(effect), condition);
            }
        }
        self.restore_monotonicity();
        Ok(())
    }

    /// The pieces take the place of the whole, and each brings the others down.
    ///
    /// Wherever the whole was a cause, any set of pieces now is. So each listed dependency on it becomes a bundle,
    /// which is returned for the caller to keep or to spell out.
    pub fn split(&mut self, whole: usize, names: &[Name], span: &Span) -> Result<Vec<Bundle>> {
        let reliability = self.components.remove(whole).reliability;
        for (at, name) in (whole..).zip(names) {
            self.insert_component(at, Component::new(name.clone(), reliability.clone(), span)?)?;
        }
        let pieces = |part: usize| match part.cmp(&whole) {
            Ordering::Equal => whole..=whole + names.len() - 1,
            Ordering::Greater if part != SYSTEM => part + names.len() - 1..=part + names.len() - 1,
            _ => part..=part,
        };
        let all_pieces = |parts: &Parts| parts.iter().flat_map(|&part| pieces(part)).collect::<Parts>();
        let any_piece = |part: usize| Condition::any(pieces(part).map(Condition::Down));
        let divided = |bundle: &Bundle| {
            let mut bundle = bundle.clone();
            if bundle.members.contains(&whole) {
                bundle.add_effect(whole, Condition::Down(whole));
            }
            let Bundle { members, causes, effects } =
                bundle.substitute(all_pieces(&bundle.members), any_piece).expect("any set of pieces will do");
            let each = effects.into_iter().flat_map(|(effect, when)| pieces(effect).map(move |it| (it, when.clone())));
            Bundle { members, causes, effects: each.collect() }
        };
        self.bundles = self.bundles.iter().map(divided).collect();
        let new_bundles = (self.dependencies.iter().filter(|(causes, _)| causes.contains(&whole)))
            .map(|(causes, effects)| Bundle::new(Condition::all(Condition::each_down(causes)), causes.clone(), effects))
            .map(|bundle| divided(&bundle))
            .collect();
        self.rewrite(|causes, effects| (!causes.contains(&whole)).then(|| (all_pieces(causes), all_pieces(effects))));
        Ok(new_bundles)
    }

    /// `effect` must not be among the `causes`. A dependency that has it and all of them as causes loses it as one.
    /// That changes what fails only if a dependency `is_removed_later`, so bundles are otherwise left whole.
    pub fn add_dependency(&mut self, causes: &Parts, effect: usize, is_removed_later: bool) {
        let (effects, all) = (Parts::from([effect]), causes | &[effect].into());
        if is_removed_later && self.bundles.iter().any(|bundle| all.is_subset(&bundle.members)) {
            self.complete_bundles();
            let affected: Vec<Bundle> = self.bundles.extract_if(.., |bundle| all.is_subset(&bundle.members)).collect();
            for bundle in affected {
                let without = |gone: usize, replacement: Condition| {
                    let others = |part| if part == gone { replacement.clone() } else { Condition::Down(part) };
                    bundle.substitute(&bundle.members - &[gone].into(), others)
                };
                self.bundles.extend(all.iter().filter_map(|&lacking| without(lacking, Condition::NEVER)));
                self.bundles.extend(without(effect, Condition::ALWAYS).map(|shortened| Bundle {
                    causes: Condition::all(Condition::each_down(causes).chain([shortened.causes])),
                    ..shortened
                }));
            }
        }
        let inherited = self.dependencies.effects_within(causes);
        self.rewrite(|theirs, own| match causes.is_subset(theirs) {
            true => Some((theirs - &effects, own | &effects)),
            false => Some((theirs.clone(), own.clone())),
        });
        self.dependencies.insert(causes.clone(), &(&inherited | &effects));
        self.restore_monotonicity();
    }

    /// If the system could then never fail, it fails once all of its components have.
    pub fn remove_dependency(&mut self, removal: &Removal, effects: &Parts) {
        self.complete_bundles();
        self.rewrite(|causes, own| {
            let is_spared = own.is_disjoint(effects) || removal.spares(causes) != Condition::NEVER;
            Some((causes.clone(), if is_spared { own.clone() } else { own - effects }))
        });
        for bundle in self.bundles.iter_mut().filter(|bundle| bundle.causes.holds(&|part| removal.names(part))) {
            let spared = removal.spares(&bundle.members);
            effects.iter().for_each(|&effect| bundle.restrict_effect(effect, spared.clone()));
        }
        if !self.can_fail() {
            self.dependencies.insert(self.all_components(), &[SYSTEM].into());
        }
    }

    fn rewrite(&mut self, rule: impl Fn(&Parts, &Parts) -> Option<(Parts, Parts)>) {
        let rewritten = self.dependencies.iter().filter_map(|(causes, effects)| rule(causes, effects));
        self.dependencies = Dependencies::from_iter(rewritten);
    }

    /// Lists effects that were implied already, so nothing fails that did not before. The bundles get theirs only
    /// once an operation depends on them.
    pub(super) fn restore_monotonicity(&mut self) {
        for bundle in &self.bundles {
            let inherited = self.dependencies.iter().map(|(causes, _)| (causes.clone(), bundle.effects_within(causes)));
            self.dependencies.extend(Vec::from_iter(inherited.filter(|(_, effects)| !effects.is_empty())));
        }
        for (causes, lacking) in self.dependencies.omissions().iter() {
            self.dependencies.insert(causes.clone(), lacking);
        }
        self.bundles_lack_effects = !self.bundles.is_empty();
    }

    /// Gives each set of causes in a bundle the effects of all the dependencies whose causes are among its own.
    fn complete_bundles(&mut self) {
        if !std::mem::take(&mut self.bundles_lack_effects) {
            return;
        }
        let rules: Vec<_> = self.bundles.iter().map(Bundle::rules).collect();
        let listed = self.dependencies.essential();
        for (at, bundle) in self.bundles.iter_mut().enumerate() {
            let members = bundle.members.clone();
            let from_bundles =
                (rules.iter().enumerate().filter(|&(other, _)| other != at).flat_map(|(_, rules)| rules))
                    .filter(|(condition, _)| condition.holds_for(&members))
                    .map(|(condition, effects)| (condition.within(&members), effects));
            let from_listed = (listed.iter().filter(|(causes, _)| causes.is_subset(&members)))
                .map(|(causes, effects)| (Condition::all(Condition::each_down(causes)), effects));
            for (condition, effects) in from_bundles.chain(from_listed) {
                effects.iter().for_each(|&effect| bundle.add_effect(effect, condition.clone()));
            }
        }
    }
}
