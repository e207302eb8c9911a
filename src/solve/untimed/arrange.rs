//! Puts the states of a large component in an order in which sweeps are quick and few.
//!
//! A sweep carries a value along an edge at once only if the successor stands earlier.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::extraction::LocalNumbering;
use crate::markov::{Graph, Markov, StateId};

/// A smaller component stays in the cache and in the memory of the branch predictor anyway.
const MIN_STATES: usize = 512;
/// So many states are looked at to judge an order.
const SAMPLE: usize = 1000;
/// Only so many states at a time are sorted by shape, so that their successors stay close together.
const NEIGHBOURS: usize = 1024;

/// Takes the component in postorder.
pub fn arrange(markov: &Markov, component: &mut [StateId], numbering: &mut LocalNumbering) {
    if component.len() < MIN_STATES {
        return;
    }
    numbering.assign(component.chunks(1));
    if !is_nearly_acyclic(markov.graph(), component, numbering) {
        // The order of exploration, either way, keeps neighbours together and the stages wide.
        component.par_sort_unstable_by_key(|&state| Reverse(state));
        if !markov.is_nondeterministic() {
            if drifts_back(markov, component) {
                component.reverse();
            }
            follow_likeliest_edges(markov, component, numbering);
        }
    }
    sort_into_stages(markov.graph(), component, numbering);
    numbering.clear(component);
}

fn sample(component: &[StateId]) -> impl Iterator<Item = (usize, StateId)> {
    component.iter().copied().enumerate().step_by(component.len().div_ceil(SAMPLE))
}

/// Whether few edges close a cycle.
fn is_nearly_acyclic(graph: Graph, postorder: &[StateId], numbering: &LocalNumbering) -> bool {
    const EDGES_PER_CLOSING: usize = 8;
    let (mut edges, mut closing) = (0, 0);
    for (position, state) in sample(postorder) {
        for target in graph.successors(state).iter().filter_map(|&target| numbering.get(target)) {
            edges += 1;
            closing += usize::from(target as usize > position);
        }
    }
    closing * EDGES_PER_CLOSING < edges
}

/// Whether a step of a chain is likelier to lead to a state that was explored earlier than later.
fn drifts_back(markov: &Markov, component: &[StateId]) -> bool {
    let drift = |(_, state): (usize, StateId)| {
        let row = markov.row(state as usize);
        let signed = row.entries().map(|(target, weight)| weight * f64::from(target.cmp(&state) as i8));
        signed.sum::<f64>() / row.weights.iter().sum::<f64>()
    };
    sample(component).map(drift).sum::<f64>() < 0.0
}

/// Pulls each state's likeliest successor in front of it, unless that closes a cycle.
fn follow_likeliest_edges(markov: &Markov, component: &mut [StateId], unplaced: &mut LocalNumbering) {
    let mut order = Vec::with_capacity(component.len());
    for &root in component.iter() {
        let (start, mut next) = (order.len(), Some(root));
        while let Some(state) = next.filter(|&state| unplaced.get(state).is_some()) {
            unplaced.clear(&[state]);
            order.push(state);
            let moves = markov.row(state as usize).entries().filter(|&(target, _)| target != state);
            next = moves.max_by(|left, right| left.1.total_cmp(right.1)).map(|(target, _)| target);
        }
        order[start..].reverse();
    }
    component.copy_from_slice(&order);
}

/// A state comes one stage after the last successor that stood before it. A sweep then converges as
/// before, and the states of a stage do not wait for each other. Within a stage, rows of the same
/// shape are neighbours.
fn sort_into_stages(graph: Graph, component: &mut [StateId], stages: &mut LocalNumbering) {
    stages.assign(std::iter::once(&*component));
    let mut keys = Vec::with_capacity(component.len());
    for states in component.chunks(Graph::FETCHED) {
        graph.fetch(states.iter().copied()).for_each(drop);
        for &state in states {
            let (mut stage, mut shape) = (0, 0u32);
            for choice in graph.choices(state) {
                let inner = graph.targets(choice).iter().filter_map(|&target| stages.get(target));
                let length = inner.inspect(|&earlier| stage = stage.max(earlier)).count();
                shape = shape.wrapping_mul(5).wrapping_add(length as u32 + 1);
            }
            stages.set(state, stage + 1);
            keys.push((stage, state, shape));
        }
    }
    keys.par_sort_unstable();
    keys.par_chunks_mut(NEIGHBOURS)
        .for_each(|near| near.sort_unstable_by_key(|&(stage, state, shape)| (stage, shape, state)));
    component.iter_mut().zip(keys).for_each(|(slot, (_, state, _))| *slot = state);
}
