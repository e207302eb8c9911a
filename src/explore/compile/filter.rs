//! Finds the commands that may be enabled with a few table lookups, whatever their number.
//!
//! Each run of neighbouring bits that guards test has a table, from the values of those bits to
//! the set of commands that they allow. The candidates are the intersection of those sets.

use std::collections::BTreeMap;
use std::ops::Range;

use super::code::Test;

/// The most bits in a variable whose conditions are tabulated value by value.
pub const WIDEST_TABULATED: u32 = 10;
/// Wider variables are cut into pieces of this many bits, for equalities.
const PIECE_BITS: u32 = 8;
/// Neighbouring tables are joined while the result has at most this many words.
const JOINED_WORDS: usize = 1 << 10;

/// Neighbouring bits of a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Run {
    word: usize,
    shift: u32,
    width: u32,
}

enum Condition {
    Equals(usize),
    /// For each value, whether it is allowed.
    Among(Box<[bool]>),
}

struct CandidateTable {
    run: Run,
    /// For each value, a set of candidates.
    sets: Vec<u64>,
}

/// Collects the conditions of the commands, which are numbered from 0.
#[derive(Default)]
pub struct FilterBuilder {
    conditions: BTreeMap<Run, Vec<(usize, Condition)>>,
    ruled_out: Vec<usize>,
}

/// Commands of which one from each range is needed.
pub struct Joint<'a> {
    pub number: usize,
    pub parts: &'a [Range<usize>],
}

pub struct Filter {
    tables: Vec<CandidateTable>,
    everything: Vec<u64>,
}

impl FilterBuilder {
    /// The command is never enabled. It must have no other conditions.
    pub fn rule_out(&mut self, command: usize) {
        self.ruled_out.push(command);
    }

    /// The command needs an equality, on the bits of one variable.
    pub fn require(&mut self, command: usize, equality: &Test) {
        let (start, width) = (equality.bits.trailing_zeros(), equality.bits.count_ones());
        let step = if width <= WIDEST_TABULATED { WIDEST_TABULATED } else { PIECE_BITS };
        for offset in (0..width).step_by(step as usize) {
            let run = Run { word: equality.word, shift: start + offset, width: step.min(width - offset) };
            let value = (equality.low >> run.shift) as usize & ((1 << run.width) - 1);
            self.conditions.entry(run).or_default().push((command, Condition::Equals(value)));
        }
    }

    /// The command needs one of these values of a variable's bits.
    pub fn allow(&mut self, command: usize, word: usize, bits: u64, allowed: Box<[bool]>) {
        let run = Run { word, shift: bits.trailing_zeros(), width: bits.count_ones() };
        self.conditions.entry(run).or_default().push((command, Condition::Among(allowed)));
    }

    /// A synchronisation is a candidate too, where each table allows some command of each part.
    pub fn finish(self, count: usize, joints: &[Joint]) -> Filter {
        let blocks = count.div_ceil(64).max(1);
        let mut everything = vec![0; blocks];
        (0..count).for_each(|number| everything[number / 64] |= 1 << (number % 64));
        self.ruled_out.iter().for_each(|&command| remove(&mut everything, command));
        let mut tables: Vec<CandidateTable> = Vec::new();
        for (run, conditions) in self.conditions {
            let table = CandidateTable::new(run, &conditions, &everything);
            match tables.last_mut() {
                Some(last) if last.run.word == run.word && last.joined_words(run, blocks) <= JOINED_WORDS => {
                    *last = last.joined(&table, blocks);
                }
                _ => tables.push(table),
            }
        }
        // With thousands of synchronisations this would cost more than it saves.
        let lookups = joints.len() * tables.iter().map(|table| 1 << table.run.width).sum::<usize>();
        for table in tables.iter_mut().filter(|_| lookups < 1 << 24) {
            for set in table.sets.chunks_mut(blocks) {
                for joint in joints {
                    if joint.parts.iter().any(|part| next_member(set, part.clone()).is_none()) {
                        remove(set, joint.number);
                    }
                }
            }
        }
        Filter { tables, everything }
    }
}

impl CandidateTable {
    fn new(run: Run, conditions: &[(usize, Condition)], everything: &[u64]) -> Self {
        let blocks = everything.len();
        let mut unconstrained = everything.to_vec();
        conditions.iter().for_each(|&(command, _)| remove(&mut unconstrained, command));
        let mut sets = unconstrained.repeat(1 << run.width);
        for own in conditions.chunk_by(|left, right| left.0 == right.0) {
            let values = match own[0].1 {
                Condition::Equals(value) => value..value + 1,
                Condition::Among(_) => 0..1 << run.width,
            };
            for value in values.filter(|&value| own.iter().all(|(_, condition)| condition.allows(value))) {
                sets[value * blocks + own[0].0 / 64] |= 1 << (own[0].0 % 64);
            }
        }
        Self { run, sets }
    }

    fn joined_words(&self, later: Run, blocks: usize) -> usize {
        blocks << (later.shift + later.width - self.run.shift).min(32)
    }

    fn joined(&self, later: &CandidateTable, blocks: usize) -> Self {
        let offset = later.run.shift - self.run.shift;
        let run = Run { width: offset + later.run.width, ..self.run };
        let sets = (0..blocks << run.width).map(|at| {
            let (value, block) = (at / blocks, at % blocks);
            let own = value & ((1 << self.run.width) - 1);
            self.sets[own * blocks + block] & later.sets[(value >> offset) * blocks + block]
        });
        Self { run, sets: sets.collect() }
    }

    #[inline(always)]
    fn value(&self, state: &[u64]) -> usize {
        (state[self.run.word] >> self.run.shift) as usize & ((1 << self.run.width) - 1)
    }
}

impl Condition {
    fn allows(&self, value: usize) -> bool {
        match self {
            Self::Equals(only) => value == *only,
            Self::Among(allowed) => allowed.get(value) == Some(&true),
        }
    }
}

impl Filter {
    pub fn blocks(&self) -> usize {
        self.everything.len()
    }

    #[inline(always)]
    pub fn candidates(&self, state: &[u64], into: &mut [u64]) {
        match into.len() {
            1 => self.few::<1>(state, into),
            2 => self.few::<2>(state, into),
            3 => self.few::<3>(state, into),
            4 => self.few::<4>(state, into),
            blocks => {
                into.copy_from_slice(&self.everything);
                for table in &self.tables {
                    let set = &table.sets[table.value(state) * blocks..][..blocks];
                    into.iter_mut().zip(set).for_each(|(kept, allowed)| *kept &= allowed);
                }
            }
        }
    }

    /// Keeps the intersection in registers.
    #[inline(always)]
    fn few<const BLOCKS: usize>(&self, state: &[u64], into: &mut [u64]) {
        let mut kept: [u64; BLOCKS] = std::array::from_fn(|block| self.everything[block]);
        for table in &self.tables {
            let set = &table.sets[table.value(state) * BLOCKS..][..BLOCKS];
            (0..BLOCKS).for_each(|block| kept[block] &= set[block]);
        }
        into[..BLOCKS].copy_from_slice(&kept);
    }
}

#[inline(always)]
fn remove(set: &mut [u64], member: usize) {
    set[member / 64] &= !(1 << (member % 64));
}

/// The least member of the set in the range.
#[inline(always)]
pub fn next_member(set: &[u64], range: Range<usize>) -> Option<usize> {
    let mut at = range.start;
    while at < range.end {
        match set[at / 64] >> (at % 64) {
            0 => at = (at | 63) + 1,
            rest => return Some(at + rest.trailing_zeros() as usize).filter(|&member| member < range.end),
        }
    }
    None
}
