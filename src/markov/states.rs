//! States, and sets of them.

use bitvec::field::BitField;
use bitvec::vec::BitVec;

/// A state's number. Choices and entries are counted in `usize`, so the kinds do not mix.
pub type StateId = u32;

/// One bit for each state.
pub type StateSet = BitVec<u64>;

/// The members of a set, in ascending order. It takes a word at a time, which `iter_ones` does not.
pub fn members(set: &StateSet) -> impl Iterator<Item = StateId> + '_ {
    set.chunks(64).enumerate().flat_map(|(at, word)| members_of_word(at, word.load_le())).map(|state| state as StateId)
}

/// The numbers whose bits are set in the word at this position of a set.
#[inline(always)]
pub fn members_of_word(position: usize, mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let member = (bits != 0).then(|| 64 * position + bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        member
    })
}

/// The set with these flags, a word at a time.
pub fn set_of(flags: &[bool]) -> StateSet {
    let word = |flags: &[bool]| flags.iter().rev().fold(0, |word, &flag| word << 1 | u64::from(flag));
    let mut set = StateSet::from_vec(flags.chunks(64).map(word).collect());
    set.truncate(flags.len());
    set
}
