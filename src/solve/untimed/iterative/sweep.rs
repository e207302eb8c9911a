//! The one Bellman sweep, in the manner of Gauss and Seidel.
//!
//! Threads share a run of states only if none of them needs the new value of another. So the
//! numbers are those of a single thread.

use std::ops::Range;

use rayon::prelude::*;

use crate::markov::{Codes, Graph, StateId};
use crate::solve::untimed::pair::Pair;
use crate::solve::untimed::system::System;

/// The states in a piece of a vector operation.
const BLOCK_STATES: usize = 1 << 12;
/// The entries in a thread's piece of a sweep.
const PIECE_ENTRIES: usize = 1 << 12;

/// Calls `work` with the start and the values of each block. The results are in their order.
pub fn in_blocks<T: Send, R: Send>(values: &mut [T], work: impl Fn(usize, &mut [T]) -> R + Sync) -> Vec<R> {
    if values.len() <= 2 * BLOCK_STATES {
        return vec![work(0, values)];
    }
    values.par_chunks_mut(BLOCK_STATES).enumerate().map(|(index, block)| work(index * BLOCK_STATES, block)).collect()
}

/// What distinguishes one iteration from another.
pub trait SweepRule: Sync {
    /// What a choice adds, given its constant and its number.
    fn constant(&self, stored: Pair, choice: usize) -> Pair;

    /// The new value of a state, from that of its best choice.
    #[inline]
    fn finish(&self, best: Pair) -> Pair {
        best
    }
}

impl<F: Fn(Pair, usize) -> Pair + Sync> SweepRule for F {
    #[inline]
    fn constant(&self, stored: Pair, choice: usize) -> Pair {
        self(stored, choice)
    }
}

/// Two vectors of values, as they are and as they were before the last sweep.
#[derive(Default)]
pub struct Iterate {
    pub values: Vec<Pair>,
    previous: Vec<Pair>,
    /// The runs of states that threads share, each with the states in a piece.
    shared: Vec<(Range<usize>, usize)>,
    fresh: Vec<Pair>,
}

impl Iterate {
    /// All values are zero.
    pub fn new(system: &System) -> Self {
        let values = vec![Pair::ZERO; system.state_count()];
        let is_shared = system.size() > 2 * PIECE_ENTRIES && rayon::current_num_threads() > 1;
        let shared = if is_shared { independent_runs(system.graph()) } else { Vec::new() };
        let fresh = vec![Pair::ZERO; shared.iter().map(|(run, _)| run.len()).max().unwrap_or(0)];
        Self { previous: values.clone(), values, shared, fresh }
    }

    pub fn sweep(&mut self, system: &System, rule: &impl SweepRule, times: usize) {
        for left in (0..times).rev() {
            if left == 0 {
                in_blocks(&mut self.previous, |start, block| {
                    block.copy_from_slice(&self.values[start..][..block.len()])
                });
            }
            let (targets, table) = (system.graph().targets, system.weights().table());
            match system.weights().codes() {
                Codes::Narrow(codes) => self.sweep_with(
                    system,
                    rule,
                    CodedEntries { targets, codes, decode: |code: u8| table[usize::from(code)] },
                ),
                Codes::Wide(codes) => self.sweep_with(
                    system,
                    rule,
                    CodedEntries { targets, codes, decode: |code: u16| table[usize::from(code)] },
                ),
                Codes::Plain => {
                    self.sweep_with(system, rule, CodedEntries { targets, codes: table, decode: |weight| weight })
                }
            }
        }
    }

    fn sweep_with(&mut self, system: &System, rule: &impl SweepRule, weights: impl RowProduct) {
        match (system.is_nondeterministic(), system.maximises) {
            (false, _) => self.sweep_once(SweptRows::<_, false, true>::of(system, weights), rule),
            (true, false) => self.sweep_once(SweptRows::<_, true, false>::of(system, weights), rule),
            (true, true) => self.sweep_once(SweptRows::<_, true, true>::of(system, weights), rule),
        }
    }

    fn sweep_once<const CHOOSES: bool, const MAXIMISES: bool>(
        &mut self,
        rows: SweptRows<impl RowProduct, CHOOSES, MAXIMISES>,
        rule: &impl SweepRule,
    ) {
        let (values, mut done) = (&mut self.values[..], 0);
        for (run, piece) in &self.shared {
            rows.update(done..run.start, values, rule);
            let fresh = &mut self.fresh[..run.len()];
            fresh.par_chunks_mut(*piece).enumerate().for_each(|(index, part)| {
                rows.compute(run.start + index * piece, part, values, rule);
            });
            values[run.clone()].copy_from_slice(fresh);
            done = run.end;
        }
        rows.update(done..values.len(), values, rule);
    }

    /// Takes back half of the last sweep, so that a periodic system converges too, and lowers all values alike.
    pub fn damp(&mut self, lowering: Pair) {
        in_blocks(&mut self.values, |start, block| {
            let pairs = block.iter_mut().zip(&self.previous[start..]);
            pairs.for_each(|(value, &before)| *value = (*value + before) * 0.5 - lowering);
        });
    }

    /// For each block, what `survey` makes of its values before the last sweep and after it.
    pub fn survey<R: Send>(&mut self, survey: impl Fn(&[Pair], &[Pair]) -> R + Sync) -> Vec<R> {
        in_blocks(&mut self.values, |start, block| survey(&self.previous[start..][..block.len()], block))
    }
}

/// Multiplies rows with values, in one of the ways in which weights are stored.
trait RowProduct: Copy + Sync {
    /// Adds the product of each of these entries with the value of its target.
    fn add(self, sum: Pair, entries: Range<usize>, values: &[Pair]) -> Pair;
}

#[derive(Clone, Copy)]
struct CodedEntries<'a, C, D> {
    targets: &'a [StateId],
    codes: &'a [C],
    decode: D,
}

impl<C: Copy + Sync, D: Fn(C) -> f64 + Copy + Sync> RowProduct for CodedEntries<'_, C, D> {
    #[inline(always)]
    fn add(mut self, mut sum: Pair, entries: Range<usize>, values: &[Pair]) -> Pair {
        // With equal lengths, one check of a position serves both.
        self.codes = &self.codes[..self.targets.len()];
        for at in entries {
            sum += values[self.targets[at] as usize] * (self.decode)(self.codes[at]);
        }
        sum
    }
}

/// The arrays of a system, for the loops that take all the time.
#[derive(Clone, Copy)]
struct SweptRows<'a, W, const CHOOSES: bool, const MAXIMISES: bool> {
    first_choice: &'a [u32],
    graph: Graph<'a>,
    weights: W,
    constants: &'a [Pair],
}

impl<'a, W: RowProduct, const CHOOSES: bool, const MAXIMISES: bool> SweptRows<'a, W, CHOOSES, MAXIMISES> {
    fn of(system: &'a System, weights: W) -> Self {
        let graph = system.graph();
        Self { first_choice: graph.first_choice.unwrap_or_default(), graph, weights, constants: &system.constants }
    }

    fn update(self, states: Range<usize>, values: &mut [Pair], rule: &impl SweepRule) {
        for state in states {
            values[state] = rule.finish(self.best(state, values, rule));
        }
    }

    fn compute(self, start: usize, fresh: &mut [Pair], values: &[Pair], rule: &impl SweepRule) {
        for (slot, state) in fresh.iter_mut().zip(start..) {
            *slot = rule.finish(self.best(state, values, rule));
        }
    }

    #[inline(always)]
    fn best(self, state: usize, values: &[Pair], rule: &impl SweepRule) -> Pair {
        if !CHOOSES {
            return self.value(state, values, rule);
        }
        let mut best = Pair::both(if MAXIMISES { f64::NEG_INFINITY } else { f64::INFINITY });
        for choice in self.first_choice[state] as usize..self.first_choice[state + 1] as usize {
            let value = self.value(choice, values, rule);
            best = if MAXIMISES { best.max(value) } else { best.min(value) };
        }
        best
    }

    #[inline(always)]
    fn value(self, choice: usize, values: &[Pair], rule: &impl SweepRule) -> Pair {
        self.weights.add(rule.constant(self.constants[choice], choice), self.graph.entries(choice), values)
    }
}

/// The long runs in which no state has a successor among those before it.
fn independent_runs(graph: Graph) -> Vec<(Range<usize>, usize)> {
    let mut runs = Vec::new();
    let (mut start, mut entries) = (0, 0);
    for state in 0..=graph.state_count() {
        let successors = (state < graph.state_count()).then(|| graph.successors(state as StateId));
        let waits =
            |all: &[StateId]| all.iter().fold(false, |found, &to| found | (start..state).contains(&(to as usize)));
        if successors.is_none_or(waits) {
            if entries >= 2 * PIECE_ENTRIES {
                runs.push((start..state, (state - start).div_ceil((entries / PIECE_ENTRIES).next_multiple_of(2))));
            }
            (start, entries) = (state, 0);
        }
        entries += successors.map_or(0, <[StateId]>::len);
    }
    runs
}

/// The longest chain of states in which a sweep computes each from the new value of the one before.
pub fn dependency_depth(graph: Graph) -> usize {
    let mut depths = vec![0u32; graph.state_count()];
    for state in graph.states() {
        depths[state as usize] = 1 + graph.successors(state).iter().map(|&to| depths[to as usize]).max().unwrap_or(0);
    }
    depths.into_iter().max().unwrap_or(1) as usize
}
