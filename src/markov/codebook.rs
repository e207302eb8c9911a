//! Finds the code of a value by its key, which is done once for every entry of a model.

use hashbrown::HashMap;

const SLOTS: usize = 256;

#[derive(Clone, Default)]
pub struct Codebook {
    all: HashMap<u64, u16>,
    /// For each slot, the last key that was added there and its code. A few keys seldom meet, and need no probing.
    slots: Vec<(u64, u16)>,
}

impl Codebook {
    #[inline(always)]
    pub fn get(&self, key: u64) -> Option<u16> {
        let &(known, code) = self.slots.get(slot_of(key))?;
        if known == key { Some(code) } else { self.all.get(&key).copied() }
    }

    pub fn insert(&mut self, key: u64, code: u16) {
        self.all.insert(key, code);
        // The first key fills the slots that have none of their own, so every slot says something true.
        self.slots.resize(SLOTS, (key, code));
        self.slots[slot_of(key)] = (key, code);
    }
}

/// Round numbers differ only in their upper bits, and actions only in their lower ones.
#[inline(always)]
fn slot_of(key: u64) -> usize {
    ((key ^ key >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - SLOTS.ilog2())) as usize
}
