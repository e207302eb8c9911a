//! Bundles, and the operations on them, against the paper's definitions on plain lists of dependencies.

use std::collections::BTreeMap;

use proptest::prelude::*;

use super::derive::{Splits, structure_with};
use super::tests::{brute_force, by_chain, seeded, structure_of, text_of};
use super::*;

/// Components are bits, and so is the system.
type Set = u32;
const WHOLE: Set = 1 << 31;

/// A system as the paper has it, with the text that leads to it. Component `i` is called `c{i}`.
struct Paper {
    components: Set,
    dependencies: BTreeMap<Set, Set>,
    text: String,
}

fn subsets(set: Set) -> impl Iterator<Item = Set> {
    (1..=set).filter(move |subset| subset & !set == 0)
}

fn names(set: Set) -> String {
    let name = |bit: u32| if 1 << bit == WHOLE { "S".to_owned() } else { format!("c{bit}") };
    (0..32).filter(|bit| set >> bit & 1 == 1).map(name).collect::<Vec<_>>().join(", ")
}

impl Paper {
    /// Any `needed` of the components bring down the `effects`, and all of them the system.
    fn new(count: u32, needed: u32, effects: Set) -> Self {
        let (components, last) = ((1 << count) - 1, count - 1);
        let text = format!(
            "system A component c[i] reliability 1 / (i + 2) for i in 0..{last} c[i] ~> none for i in 0..{last}
             {needed} of c0..c{last} ~> {} {count} of c0..c{last} ~> S end system B from A\n",
            names(effects)
        );
        let mut paper = Self { components, dependencies: BTreeMap::new(), text };
        for causes in subsets(components).filter(|set| set.count_ones() == 1 || set.count_ones() >= needed) {
            paper.insert(causes, if causes.count_ones() >= needed { effects } else { 0 });
        }
        paper.insert(components, WHOLE);
        paper
    }

    fn insert(&mut self, causes: Set, effects: Set) {
        *self.dependencies.entry(causes).or_default() |= effects & !causes;
    }

    fn rewrite(&mut self, rule: impl Fn(Set, Set) -> Vec<(Set, Set)>) {
        for (causes, effects) in std::mem::take(&mut self.dependencies) {
            rule(causes, effects).into_iter().for_each(|(causes, effects)| self.insert(causes, effects));
        }
    }

    fn effects_within(&self, failed: Set) -> Set {
        self.dependencies.iter().filter(|&(causes, _)| causes & !failed == 0).fold(0, |all, (_, own)| all | own)
    }

    /// The numbers are reduced to operands that the operation allows.
    fn apply(&mut self, operation: u8, [first, second, mask]: [u32; 3]) {
        let all: Vec<Set> = (0..31).map(|bit| 1 << bit).filter(|bit| self.components & bit != 0).collect();
        let (one, other) = (all[first as usize % all.len()], all[second as usize % all.len()]);
        let (causes, effect) = (one | mask & self.components, if second % 3 == 0 { WHOLE } else { other });
        let (fresh, size) = (1 << self.components.trailing_ones(), causes.count_ones());
        let line = match operation {
            0 | 1 if all.len() < 8 => {
                let both = one | fresh;
                self.components |= fresh;
                self.rewrite(|causes, effects| match (causes & one != 0, effects & one != 0) {
                    (true, _) => [one, fresh, both].map(|failing| (causes & !one | failing, effects | both)).into(),
                    (false, is_effect) => vec![(causes, if is_effect { effects | both } else { effects })],
                });
                format!("split {} -> {}", names(one), names(both))
            }
            2 if one != other => {
                let moved = |set: Set| if set & other == 0 { set } else { set & !other | one };
                self.components &= !other;
                self.rewrite(|causes, effects| vec![(moved(causes), moved(effects))]);
                format!("merge {} -> {}", names(one | other), names(one))
            }
            3 if causes & effect == 0 => {
                let has_all = |theirs: Set| theirs & causes == causes;
                self.rewrite(|theirs, own| vec![(if has_all(theirs) { theirs & !effect } else { theirs }, own)]);
                self.insert(causes, effect);
                format!("add_dep {} ~> {}", names(causes), names(effect))
            }
            4..=6 if operation == 6 || causes & effect == 0 => {
                let most = if operation == 6 { 1 + first % size } else { size };
                let is_among = |theirs: Set| theirs & !causes == 0 && theirs.count_ones() <= most;
                self.rewrite(|theirs, own| vec![(theirs, if is_among(theirs) { own & !effect } else { own })]);
                if self.effects_within(self.components) & WHOLE == 0 {
                    self.insert(self.components, WHOLE);
                }
                let causes = if operation == 6 { format!("{most} of ({})", names(causes)) } else { names(causes) };
                format!("remove_dep {causes} ~> {}", names(effect))
            }
            _ => return,
        };
        let complete = self.dependencies.keys().map(|&causes| (causes, self.effects_within(causes) & !causes));
        self.dependencies = complete.collect();
        self.text += &(line + "\n");
    }

    fn closure(&self, failed: Set) -> Set {
        let more = failed | self.effects_within(failed);
        if more == failed { failed } else { self.closure(more) }
    }
}

fn bit_of(structure: &Structure, part: usize) -> Set {
    structure.components.get(part).map_or(WHOLE, |component| 1 << component.name[1..].parse::<u32>().unwrap())
}

fn spelt_out(structure: &Structure) -> Structure {
    let mut listed = Structure { bundles: Vec::new(), ..structure.clone() };
    listed.dependencies.extend(structure.bundles.iter().flat_map(|bundle| bundle.spelt_out(usize::MAX).unwrap()));
    listed
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn operations_do_what_the_paper_says_whether_or_not_they_bundle(
        (count, needed, effects) in (1..=7u32, 0..7u32, 0..256u32),
        operations in prop::collection::vec((0..7u8, prop::array::uniform3(0..256u32)), 0..10),
    ) {
        let effects = if effects < 128 { WHOLE } else { 1 << (effects % count) };
        let mut paper = Paper::new(count, 1 + needed % count, effects);
        operations.into_iter().for_each(|(operation, operands)| paper.apply(operation, operands));
        let system = System::parse(&Source::new("t.mis", paper.text.clone() + "end"), None).unwrap();
        for splits in [Splits::Bundled, Splits::Listed(usize::MAX)] {
            let derived = structure_with(splits, &system.0.lineage(), &Default::default()).unwrap();
            let read_back = structure_of(&text_of("X", &derived), None).unwrap();
            let (rules, rules_read_back) = (Rules::of(&derived), Rules::of(&read_back));
            let failure = Rules::of(&derived).until_failure().explain(SYSTEM).unwrap();
            for failed in subsets(paper.components) {
                let parts: Parts = derived.all_components().into_iter().filter(|&it| bit_of(&derived, it) & failed != 0).collect();
                let (down, expected) = (rules.closure(parts.clone()), paper.closure(failed));
                prop_assert_eq!(down.iter().map(|&part| bit_of(&derived, part)).sum::<Set>(), expected, "{}", paper.text);
                prop_assert_eq!(failure.holds_for(&parts), expected & WHOLE != 0, "{}", paper.text);
                prop_assert_eq!(rules_read_back.closure(parts), down);
            }
            if matches!(splits, Splits::Bundled) {
                prop_assert_eq!(by_chain(&derived, None).0, brute_force(&spelt_out(&derived)), "{}", paper.text);
            }
        }
    }
}

#[test]
fn wide_rules_that_feed_each_other_are_closed_within_a_step() {
    let text = "system A component c[i] reliability 1 / (i + 1) for i in 1..9 c[i] ~> none for i in 1..9
                4 of c1..c8 ~> c9 3 of c2..c9 ~> c1, c5 c9, c8 ~> c2 6 of c1..c9 ~> S end";
    let structure = structure_of(text, None).unwrap();
    assert_eq!(Rules::of(&structure).until_failure().wide.len(), 3);
    assert_eq!(by_chain(&structure, None).0, brute_force(&spelt_out(&structure)));
}
