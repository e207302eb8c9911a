//! States, and sets of them.

use bitvec::vec::BitVec;

/// A state's number. Choices and entries are counted in `usize`, so the kinds do not mix.
pub type StateId = u32;

/// One bit for each state.
pub type StateSet = BitVec<u64>;

/// The members of a set, in ascending order.
pub fn members(set: &StateSet) -> impl Iterator<Item = StateId> + '_ {
    set.iter_ones().map(|state| state as StateId)
}

/// The set with these flags, a word at a time.
pub fn set_of(flags: &[bool]) -> StateSet {
    let word = |flags: &[bool]| flags.iter().rev().fold(0, |word, &flag| word << 1 | u64::from(flag));
    let mut set = StateSet::from_vec(flags.chunks(64).map(word).collect());
    set.truncate(flags.len());
    set
}
