//! Partition refinement by signatures, which minimises automata and lumps Markov models.
//!
//! When a block splits, its largest part keeps its number, and only the predecessors of the other
//! parts are looked at again. So each state moves at most `log n` times.

use std::hash::Hash;
use std::ops::Range;

use hashbrown::HashMap;

use crate::control::Control;
use crate::source::Result;

pub trait Refinable {
    type Signature: Hash + Eq;

    /// How the state behaves, given each state's block. It must name the blocks of all successors,
    /// and no others.
    fn signature(&self, state: u32, blocks: &[u32]) -> Self::Signature;

    fn predecessors(&self, state: u32) -> impl Iterator<Item = u32>;
}

/// The coarsest partition in which the states of a block have the same signature.
pub struct Quotient {
    /// Blocks are numbered in the order of their first states.
    pub block_of: Vec<u32>,
    pub first_states: Vec<u32>,
}

impl Quotient {
    pub fn new(system: &impl Refinable, state_count: usize, control: &Control) -> Result<Self> {
        let mut dirty: Vec<u32> = (0..state_count as u32).collect();
        let mut partition = Partition {
            block_of: vec![0; state_count],
            states: dirty.clone(),
            positions: dirty.clone(),
            blocks: std::iter::once(0..state_count).collect(),
        };
        let mut is_dirty = vec![false; state_count];
        while !dirty.is_empty() {
            let mut numbers = HashMap::new();
            let mut marked = Vec::with_capacity(dirty.len());
            for state in dirty.drain(..) {
                control.check()?;
                is_dirty[state as usize] = false;
                let fresh = numbers.len() as u32;
                let signature = *numbers.entry(system.signature(state, &partition.block_of)).or_insert(fresh);
                marked.push(Marked { block: partition.block_of[state as usize], signature, state });
            }
            marked.sort_unstable();
            let first_new = partition.blocks.len();
            marked.chunk_by(|a, b| a.block == b.block).for_each(|in_block| partition.split(in_block));
            for &moved in partition.blocks[first_new..].iter().flat_map(|block| &partition.states[block.clone()]) {
                dirty.extend(
                    system.predecessors(moved).filter(|&each| !std::mem::replace(&mut is_dirty[each as usize], true)),
                );
            }
        }
        Ok(partition.renumbered())
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Marked {
    block: u32,
    signature: u32,
    state: u32,
}

struct Partition {
    block_of: Vec<u32>,
    /// Each block's states stand together.
    states: Vec<u32>,
    positions: Vec<u32>,
    blocks: Vec<Range<usize>>,
}

impl Partition {
    /// Splits one block by signature. Its unmarked states stay together, and apart from the marked
    /// ones, whose signatures name a block that is new.
    fn split(&mut self, marked: &[Marked]) {
        let block = marked[0].block as usize;
        let Range { start: mut next, end } = self.blocks[block];
        let mut parts = Vec::new();
        for alike in marked.chunk_by(|a, b| a.signature == b.signature) {
            parts.push(next..next + alike.len());
            for &Marked { state, .. } in alike {
                let (from, displaced) = (self.positions[state as usize], self.states[next]);
                self.states.swap(from as usize, next);
                self.positions.swap(state as usize, displaced as usize);
                next += 1;
            }
        }
        parts.push(next..end);
        let largest = (0..parts.len()).max_by_key(|&at| parts[at].len()).expect("a part was just added");
        self.blocks[block] = parts.swap_remove(largest);
        for part in parts.into_iter().filter(|part| !part.is_empty()) {
            self.states[part.clone()]
                .iter()
                .for_each(|&state| self.block_of[state as usize] = self.blocks.len() as u32);
            self.blocks.push(part);
        }
    }

    fn renumbered(mut self) -> Quotient {
        let (mut numbers, mut first_states) = (vec![None; self.blocks.len()], Vec::new());
        for (block, state) in self.block_of.iter_mut().zip(0..) {
            *block = *numbers[*block as usize].get_or_insert_with(|| {
                first_states.push(state);
                first_states.len() as u32 - 1
            });
        }
        Quotient { block_of: self.block_of, first_states }
    }
}
