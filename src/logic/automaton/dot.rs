//! Draws an automaton for Graphviz.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashSet;

use super::Automaton;
use crate::logic::{Formula, Programme};
use crate::source::Name;

impl Automaton {
    /// The dead state is left out: an action without an edge fails.
    pub fn to_dot(&self, programme: &Programme, actions: &[Name]) -> String {
        let tests: Vec<String> = programme.tests().into_iter().zip(1..).map(test_name).collect();
        let mut lines = vec![
            "rankdir=LR; node [shape=circle];".to_owned(),
            format!("start [shape=point]; start -> {};", Self::START),
        ];
        for state in (0..self.state_count() as u32).filter(|&state| state == Self::START || !self.is_dead(state)) {
            lines.push(match self.condition(self.all_accepts(state), &tests) {
                _ if !self.all_accepts(state).contains(&true) => format!("{state};"),
                None => format!("{state} [shape=doublecircle];"),
                Some(condition) => {
                    format!("{state} [shape=doublecircle, xlabel={}];", quoted(&format!("if {condition}")))
                }
            });
            for ((target, condition), classes) in self.edges(state, &tests) {
                let label = condition.map_or(String::new(), |condition| format!("({condition})?; "));
                lines.push(format!(
                    "{state} -> {target} [label={}];",
                    quoted(&(label + &self.name_of(&classes, actions)))
                ));
            }
        }
        format!("digraph programme {{\n  {}\n}}\n", lines.join("\n  "))
    }

    /// The classes of actions, by their target and by what the tests must say.
    fn edges(&self, state: u32, tests: &[String]) -> BTreeMap<(u32, Option<String>), Vec<u32>> {
        let mut edges: BTreeMap<_, Vec<u32>> = BTreeMap::new();
        for class in 0..self.class_count {
            let by_valuation = || self.all_targets(state).iter().skip(class).step_by(self.class_count);
            for &target in by_valuation().filter(|&&target| !self.is_dead(target)).collect::<BTreeSet<_>>() {
                let taken: Vec<bool> = by_valuation().map(|&each| each == target).collect();
                edges.entry((target, self.condition(&taken, tests))).or_default().push(class as u32);
            }
        }
        edges
    }

    /// A formula over few tests that holds in just the wanted valuations; none if all are wanted.
    fn condition(&self, wanted: &[bool], tests: &[String]) -> Option<String> {
        let seen_through = |needed: &[usize], side: bool| -> BTreeSet<Vec<bool>> {
            let valuations = self.valuations.iter().zip(wanted).filter(|&(_, &wanted)| wanted == side);
            valuations.map(|(valuation, _)| needed.iter().map(|&test| valuation[test]).collect()).collect()
        };
        wanted.contains(&false).then_some(())?;
        let mut needed: Vec<usize> = (0..tests.len()).collect();
        for test in (0..tests.len()).rev() {
            let others: Vec<usize> = needed.iter().copied().filter(|&other| other != test).collect();
            if seen_through(&others, true).is_disjoint(&seen_through(&others, false)) {
                needed = others;
            }
        }
        let literal = |(&test, &holds): (&usize, &bool)| match holds {
            true if needed.len() == 1 => tests[test].clone(),
            _ => format!("{}({})", if holds { "" } else { "!" }, tests[test]),
        };
        let case = |truths: Vec<bool>| needed.iter().zip(&truths).map(literal).collect::<Vec<_>>().join(" & ");
        Some(seen_through(&needed, true).into_iter().map(case).collect::<Vec<_>>().join(" | "))
    }

    fn name_of(&self, classes: &[u32], actions: &[Name]) -> String {
        let classes: HashSet<u32> = classes.iter().copied().collect();
        let names = |inside: bool| -> Vec<&str> {
            let each = actions.iter().zip(&self.class_of).filter(|(_, class)| classes.contains(*class) == inside);
            each.filter(|(_, class)| **class != super::OVERLOOKED).map(|(name, _)| &**name).collect()
        };
        match (names(true), names(false)) {
            (taken, others) if taken.len() <= others.len().max(1) => taken.join(" | "),
            (_, others) if others.is_empty() => "any".to_owned(),
            (_, others) => format!("any\\{{{}}}", others.join(", ")),
        }
    }
}

/// The test as it was written, or else its number.
fn test_name((test, number): (&Formula, usize)) -> String {
    let written = if let Formula::Atom(expr) = test { expr.span() } else { None };
    written.map_or_else(|| format!("test {number}"), |span| span.text().to_owned())
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', " "))
}
