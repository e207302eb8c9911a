//! The hash table from packed states to their numbers.
//!
//! A slot holds half of the hash beside the number. So a lookup touches one line of the table,
//! whose address is known early enough to prefetch, and growing never reads the states.

use super::raw::prefetch;

const SLOTS_IN_A_PAGE: usize = 512;

#[inline(always)]
pub fn hash_words(words: &[u64]) -> u64 {
    let fold = |value: u64, factor: u64| {
        let product = u128::from(value) * u128::from(factor);
        product as u64 ^ (product >> 64) as u64
    };
    let mixed = words.iter().fold(0x243f_6a88_85a3_08d3, |hash, word| fold(hash ^ word, 0x9e37_79b9_7f4a_7c15));
    fold(mixed, 0xd6e8_feb8_6659_fd93)
}

/// The upper half of a hash, never 0, and a number. All zero is an empty slot.
#[derive(Clone, Copy)]
pub struct Hashed(u64);

impl Hashed {
    #[inline(always)]
    pub fn new(hash: u64, number: u32) -> Self {
        Self((hash | 1 << 32) >> 32 << 32 | u64::from(number))
    }

    #[inline(always)]
    pub fn number(self) -> u32 {
        self.0 as u32
    }

    #[inline(always)]
    pub fn with_number(self, number: u32) -> Self {
        Self::new(self.0, number)
    }
}

/// Open addressing with linear probing. Slots are in the order of their hashes, so that growing
/// reads and writes memory in sequence.
#[derive(Default)]
pub struct StateTable {
    slots: Vec<u64>,
    len: usize,
}

pub enum Lookup {
    Found(u32),
    /// The slot that the new entry took.
    Added(usize),
}

impl StateTable {
    #[inline(always)]
    fn home(&self, entry: Hashed) -> usize {
        (((entry.0 >> 32) * self.slots.len() as u64) >> 32) as usize
    }

    #[inline(always)]
    pub fn prefetch(&self, entry: Hashed) {
        prefetch(&self.slots, self.home(entry));
    }

    /// Makes room for more entries. Until they are added, no entry moves.
    #[inline(always)]
    pub fn reserve(&mut self, more: usize) {
        if 10 * (self.len + more) > 7 * self.slots.len() {
            self.grow(self.len + more);
        }
    }

    fn grow(&mut self, entries: usize) {
        let capacity = (10 * entries / 7 + 1).next_power_of_two().max(256);
        let old = std::mem::replace(&mut self.slots, vec![0; capacity]);
        // A fresh page that is read before it is written faults twice, and the second time interrupts every core.
        self.slots.iter_mut().step_by(SLOTS_IN_A_PAGE).for_each(|slot| *std::hint::black_box(slot) = 0);
        for entry in old.into_iter().filter(|&slot| slot != 0) {
            let mut at = self.home(Hashed(entry));
            while self.slots[at] != 0 {
                at = (at + 1) & (capacity - 1);
            }
            self.slots[at] = entry;
        }
    }

    /// Finds the number for which `is_same` holds, or else adds the entry. Room must be reserved.
    #[inline(always)]
    pub fn find_or_add(&mut self, entry: Hashed, is_same: impl Fn(u32) -> bool) -> Lookup {
        let mut at = self.home(entry);
        loop {
            let slot = self.slots[at];
            if slot == 0 {
                self.slots[at] = entry.0;
                self.len += 1;
                return Lookup::Added(at);
            }
            if (slot ^ entry.0) >> 32 == 0 && is_same(slot as u32) {
                return Lookup::Found(slot as u32);
            }
            at = (at + 1) & (self.slots.len() - 1);
        }
    }

    #[inline(always)]
    pub fn renumber(&mut self, slot: usize, change: impl Fn(u32) -> u32) {
        let entry = Hashed(self.slots[slot]);
        self.slots[slot] = entry.with_number(change(entry.number())).0;
    }
}
