//! Systems and chains as text.

use std::collections::BTreeMap;

use super::chain::Chain;
use super::dependencies::Parts;
use super::structure::{Structure, complement};
use crate::lang::shared::expression::show;

pub fn system(name: &str, structure: &Structure) -> String {
    let mut text = format!("system {name}\n");
    for alike in structure.components.chunk_by(|one, next| one.reliability == next.reliability) {
        let names: Vec<&str> = alike.iter().map(|component| &*component.name).collect();
        text += &format!("  component {} reliability {}\n", names.join(", "), show(&alike[0].reliability, &[]));
    }
    for (causes, effects) in structure.dependencies.by_size() {
        text += &format!("  {}\n", structure.show(causes, effects));
    }
    for bundle in &structure.bundles {
        let mut rules = bundle.rules();
        // Initiality may rest on sets of causes that have no effect.
        if rules.iter().all(|(condition, _)| *condition != bundle.causes) {
            rules.insert(0, (bundle.causes.clone(), Parts::new()));
        }
        text.extend(rules.iter().map(|(causes, effects)| format!("  {}\n", structure.show_bundled(causes, effects))));
    }
    text + "end\n"
}

/// The entries of one row that are not 0.
fn entries(chain: &Chain, component: usize, state: usize) -> Vec<(usize, String)> {
    let (reliability, target) = (&chain.components[component].reliability, chain.targets[component][state]);
    if target == state {
        return vec![(state, "1".to_owned())];
    }
    vec![(state, show(reliability, &[])), (target, show(&complement(reliability), &[]))]
}

pub fn matrices(name: &str, chain: &Chain) -> String {
    let states = 0..=chain.states.len();
    let names: Vec<String> = states.clone().map(|state| chain.state_name(state)).collect();
    let mut text = format!("chain {name}\n  states {}\n", names.join(", "));
    for (at, component) in chain.components.iter().enumerate() {
        text += &format!("  matrix {}\n", component.name);
        for state in states.clone() {
            let entries = entries(chain, at, state);
            let mut row = vec!["0"; names.len()];
            entries.iter().for_each(|(column, entry)| row[*column] = entry);
            text += &format!("    [{}]\n", row.join(", "));
        }
    }
    text + "end\n"
}

/// Names are words and the rest is arithmetic, so nothing here needs escaping.
pub fn dot(name: &str, chain: &Chain) -> String {
    let mut text = format!("digraph \"{name}\" {{\n  rankdir=LR\n");
    for state in 0..=chain.states.len() {
        let shape = if state == chain.states.len() { "doubleoctagon" } else { "ellipse" };
        text += &format!("  s{state} [label=\"{}\", shape={shape}]\n", chain.state_name(state));
        let mut edges: BTreeMap<usize, Vec<String>> = BTreeMap::new();
        for (at, component) in chain.components.iter().enumerate() {
            for (target, entry) in entries(chain, at, state) {
                edges.entry(target).or_default().push(format!("{}: {entry}", component.name));
            }
        }
        for (target, lines) in edges {
            text += &format!("  s{state} -> s{target} [label=\"{}\"]\n", lines.join("\\n"));
        }
    }
    text + "}\n"
}
