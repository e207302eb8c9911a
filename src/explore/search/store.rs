//! Holds each state once, and gives new ones their numbers.

use std::hint::select_unpredictable;
use std::ops::Range;

use rayon::prelude::*;

use super::Batch;
use super::raw::Tail;
use super::table::{Hashed, Lookup, StateTable, hash_words};
use crate::control::share;
use crate::explore::layout::{Layout, Width};
use crate::markov::StateId;

/// How many lookups ahead a slot is prefetched.
const LOOKAHEAD: usize = 16;
/// Marks a number that stands for the outcome at which a new state first occurs in this round.
const PROVISIONAL: u32 = 1 << 31;

pub struct Store {
    words: usize,
    /// The packed states, in the order of their numbers.
    arena: Vec<u64>,
    shards: Vec<Shard>,
    /// For each batch of a round, the numbers of its outcomes' states.
    numbers: Vec<Numbers>,
    hashes: Vec<u64>,
}

/// The states whose hashes end in certain bits. One thread at a time works on it.
#[derive(Default)]
#[repr(align(128))]
struct Shard {
    table: StateTable,
    /// For each batch, a number for each of its outcomes in this shard, and how many were new.
    answers: Vec<(Vec<u32>, usize)>,
    /// The slots that hold provisional numbers.
    added: Vec<usize>,
}

#[derive(Default)]
#[repr(align(128))]
struct Numbers {
    of_outcomes: Vec<u32>,
    /// The outcomes at which new states first occur.
    new: Vec<u32>,
}

fn provisional(batch: usize, position: u32) -> u32 {
    PROVISIONAL | (batch as u32) << Batch::POSITION_BITS | position
}

/// The batch and the position that a provisional number stands for; for any other, the very first outcome.
///
/// Whether a state is new is a toss-up, so nothing branches on it.
#[inline(always)]
fn origin(number: u32) -> (usize, usize) {
    let number = select_unpredictable(number < PROVISIONAL, 0, number);
    (((number & !PROVISIONAL) >> Batch::POSITION_BITS) as usize, number as usize & ((1 << Batch::POSITION_BITS) - 1))
}

impl Store {
    pub fn new(words: usize) -> Self {
        let shards = (0..rayon::current_num_threads().next_power_of_two()).map(|_| Shard::default()).collect();
        Self { words, arena: Vec::new(), shards, numbers: Vec::new(), hashes: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.arena.len() / self.words
    }

    pub fn shard_count(&self) -> usize {
        self.shards.len()
    }

    pub fn words(&self) -> usize {
        self.words
    }

    pub fn states(&self, numbers: Range<usize>) -> &[u64] {
        &self.arena[numbers.start * self.words..numbers.end * self.words]
    }

    pub fn into_states(mut self) -> Vec<u64> {
        self.arena.shrink_to_fit();
        self.arena
    }

    /// Moves every state to a wider layout, under its old number.
    pub fn repack(&mut self, narrow: &Layout, wide: &Layout) {
        let mut repacked = vec![0; self.len() * wide.words];
        (repacked.par_chunks_mut(wide.words).zip(self.arena.par_chunks(narrow.words)).with_min_len(1 << 12))
            .for_each(|(into, state)| wide.repack(narrow, state, into));
        *self = Self::new(wide.words);
        for states in repacked.chunks(wide.words << 12) {
            self.number_in_order(wide.words, states, &mut Vec::new());
        }
    }

    /// Appends the number of each of the states to `numbers`.
    pub fn number_in_order<W: Width>(&mut self, width: W, states: &[u64], numbers: &mut Vec<StateId>) {
        let Self { arena, shards, hashes, .. } = self;
        let last_shard = shards.len() - 1;
        hashes.clear();
        hashes.extend(states.chunks_exact(width.words()).map(hash_words));
        shards.iter_mut().for_each(|shard| shard.table.reserve(hashes.len()));
        let mut next = (arena.len() / width.words()) as StateId;
        numbers.extend(states.chunks_exact(width.words()).zip(hashes.iter()).enumerate().map(
            |(at, (state, &hash))| {
                if let Some(&later) = hashes.get(at + LOOKAHEAD) {
                    shards[later as usize & last_shard].table.prefetch(Hashed::new(later, 0));
                }
                let is_same = |number: u32| width.same(width.state(arena, number as usize), state);
                match shards[hash as usize & last_shard].table.find_or_add(Hashed::new(hash, next), is_same) {
                    Lookup::Found(number) => number,
                    Lookup::Added(_) => {
                        arena.extend_from_slice(state);
                        next += 1;
                        next - 1
                    }
                }
            },
        ));
    }

    /// Gives the batch its targets.
    pub fn number<W: Width>(&mut self, width: W, batch: &mut Batch) {
        self.number_in_order(width, &batch.states, &mut batch.targets);
    }

    /// Gives the batches the targets that [`Store::number`] would, and finishes their rows.
    pub fn number_in_parallel<W: Width>(&mut self, width: W, batches: &mut [Batch]) {
        let Self { arena, shards, numbers, .. } = self;
        share(shards.iter_mut().enumerate(), |(at, shard)| shard.look_up(width, at, arena, batches));

        if numbers.len() < batches.len() {
            numbers.resize_with(batches.len(), Numbers::default);
        }
        let added = |batch: usize| shards.iter().map(|shard| shard.answers[batch].1 * width.words()).sum();
        let lengths: Vec<usize> = (0..batches.len()).map(added).collect();
        let mut tail = Tail::new(arena, lengths.iter().sum());
        share(
            tail.parts(lengths).into_iter().zip(&mut *numbers).zip(&*batches).enumerate(),
            |(at, ((mut part, Numbers { of_outcomes: numbers, new }), batch))| {
                numbers.resize(batch.weights.len(), 0);
                for (shard, outcomes) in shards.iter().zip(&batch.by_shard) {
                    for (outcome, &answer) in outcomes.iter().zip(&shard.answers[at].0) {
                        numbers[outcome.number() as usize] = answer;
                    }
                }
                new.resize(new.len().max(numbers.len()), 0);
                let mut count = 0;
                for (&number, position) in numbers.iter().zip(0..) {
                    new[count] = position;
                    count += usize::from(number == provisional(at, position));
                }
                for (&position, number) in new[..count].iter().zip((part.start() / width.words()) as StateId..) {
                    part.extend(width.state(&batch.states, position as usize).iter().copied());
                    numbers[position as usize] = number;
                }
            },
        );
        tail.commit();

        let settled = |number: u32| {
            let (batch, position) = origin(number);
            select_unpredictable(number < PROVISIONAL, number, numbers[batch].of_outcomes[position])
        };
        let shards_for_a_batch = shards.len().div_ceil(batches.len());
        let spread = (batches.len() / shards.len()).max(1);
        let mut groups = shards.chunks_mut(shards_for_a_batch);
        let duties: Vec<_> = (0..batches.len()).map(|at| (at % spread == 0).then(|| groups.next()).flatten()).collect();
        share(batches.iter_mut().zip(&*numbers).zip(duties), |((batch, Numbers { of_outcomes: own, .. }), shards)| {
            for Shard { table, added, .. } in shards.into_iter().flatten() {
                added.drain(..).for_each(|slot| table.renumber(slot, settled));
            }
            batch.targets.extend(own.iter().copied().map(settled));
            batch.finish_rows();
        });
    }
}

impl Shard {
    fn look_up<W: Width>(&mut self, width: W, shard: usize, arena: &[u64], batches: &[Batch]) {
        self.table.reserve(batches.iter().map(|batch| batch.by_shard[shard].len()).sum());
        if self.answers.len() < batches.len() {
            self.answers.resize_with(batches.len(), Default::default);
        }
        let state_of = |number: u32| {
            let (batch, position) = origin(number);
            let (states, at) = select_unpredictable(
                number < PROVISIONAL,
                (arena, number as usize),
                (&batches[batch].states, position),
            );
            width.state(states, at)
        };
        for (at, (batch, (answers, new))) in batches.iter().zip(&mut self.answers).enumerate() {
            let outcomes = &batch.by_shard[shard];
            let added_before = self.added.len();
            outcomes.iter().take(LOOKAHEAD).for_each(|&early| self.table.prefetch(early));
            answers.clear();
            answers.extend(outcomes.iter().enumerate().map(|(index, &outcome)| {
                if let Some(&later) = outcomes.get(index + LOOKAHEAD) {
                    self.table.prefetch(later);
                }
                let own = provisional(at, outcome.number());
                let is_same =
                    |number| width.same(state_of(number), width.state(&batch.states, outcome.number() as usize));
                match self.table.find_or_add(outcome.with_number(own), is_same) {
                    Lookup::Found(number) => number,
                    Lookup::Added(slot) => {
                        self.added.push(slot);
                        own
                    }
                }
            }));
            *new = self.added.len() - added_before;
        }
    }
}
