//! A vector that stores each distinct value once. Most models have only a few different weights.

use std::fmt;
use std::ops::{Index, Range};
use std::sync::atomic::{AtomicBool, Ordering};

use super::codebook::Codebook;
use crate::control::share;
use crate::ir::ActionId;
use crate::number::Scalar;

/// What a [`CodedVec`] can hold.
pub trait Codable: Clone {
    /// Equal only for values that can stand for each other. None if the values are not worth comparing.
    fn key(&self) -> Option<u64>;
}

impl<N: Scalar> Codable for N {
    #[inline]
    fn key(&self) -> Option<u64> {
        self.as_double().map(f64::to_bits)
    }
}

impl Codable for Option<ActionId> {
    #[inline]
    fn key(&self) -> Option<u64> {
        Some(self.map_or(u64::MAX, |action| action.0.into()))
    }
}

impl Codable for u32 {
    #[inline]
    fn key(&self) -> Option<u64> {
        Some((*self).into())
    }
}

/// For each item, its position in the table of values.
#[derive(Clone)]
pub enum Codes {
    Narrow(Vec<u8>),
    Wide(Vec<u16>),
    /// There are too many different values, so the table holds the items themselves.
    Plain,
}

/// It takes one byte for each item while there are up to 256 different ones, and two while there are up to 65,536.
#[derive(Clone)]
pub struct CodedVec<T> {
    codes: Codes,
    table: Vec<T>,
    codebook: Codebook,
}

impl<T> Default for CodedVec<T> {
    fn default() -> Self {
        Self { codes: Codes::Narrow(Vec::new()), table: Vec::new(), codebook: Codebook::default() }
    }
}

impl<T> CodedVec<T> {
    #[inline]
    pub fn len(&self) -> usize {
        match &self.codes {
            Codes::Narrow(codes) => codes.len(),
            Codes::Wide(codes) => codes.len(),
            Codes::Plain => self.table.len(),
        }
    }

    pub fn get(&self, at: usize) -> Option<&T> {
        (at < self.len()).then(|| &self[at])
    }

    #[inline]
    pub fn slice(&self, range: Range<usize>) -> CodedSlice<'_, T> {
        CodedSlice { vector: self, start: range.start, end: range.end }
    }

    pub fn iter(&self) -> CodedSlice<'_, T> {
        self.slice(0..self.len())
    }

    /// Every value that occurs, and no other, though perhaps more than once.
    pub fn table(&self) -> &[T] {
        &self.table
    }

    /// For loops that should not ask anew for each item how it is stored.
    pub fn codes(&self) -> &Codes {
        &self.codes
    }

    pub fn map<U>(&self, change: impl FnMut(&T) -> U) -> CodedVec<U> {
        CodedVec { codes: self.codes.clone(), table: self.table.iter().map(change).collect(), ..CodedVec::default() }
    }

    /// Takes out all items. Coding costs time, so it may be left off for what will be short.
    pub fn reset(&mut self, is_coded: bool) {
        self.table.clear();
        if is_coded { *self = Self::default() } else { self.codes = Codes::Plain }
    }
}

impl<T: Codable> CodedVec<T> {
    #[inline(always)]
    pub fn push(&mut self, item: T) {
        if let Codes::Plain = self.codes { self.table.push(item) } else { self.push_coded(item) }
    }

    #[inline]
    fn push_coded(&mut self, item: T) {
        let known = item.key().and_then(|key| self.codebook.get(key));
        match (known.or_else(|| self.add_code(&item)), &mut self.codes) {
            (Some(code), Codes::Narrow(codes)) => codes.push(code as u8),
            (Some(code), Codes::Wide(codes)) => codes.push(code),
            _ => self.table.push(item),
        }
    }

    /// Widens the codes if it must, or gives them up and returns none.
    #[cold]
    fn add_code(&mut self, item: &T) -> Option<u16> {
        let Some((key, code)) = item.key().zip(u16::try_from(self.table.len()).ok()) else {
            *self = Self { table: self.iter().cloned().collect(), codes: Codes::Plain, ..Self::default() };
            return None;
        };
        if let Codes::Narrow(codes) = &self.codes
            && code > u8::MAX.into()
        {
            self.codes = Codes::Wide(codes.iter().map(|&code| code.into()).collect());
        }
        self.codebook.insert(key, code);
        self.table.push(item.clone());
        Some(code)
    }

    /// Appends the parts in their order. Threads share the work if all the values are known already.
    pub fn append_all(&mut self, parts: &[&[T]])
    where
        T: Sync,
    {
        let is_done = match &mut self.codes {
            Codes::Narrow(codes) => append_known(codes, parts, &self.codebook, |code| code as u8),
            Codes::Wide(codes) => append_known(codes, parts, &self.codebook, |code| code),
            Codes::Plain => return parts.iter().for_each(|part| self.table.extend_from_slice(part)),
        };
        if !is_done {
            self.extend(parts.iter().copied().flatten().cloned());
        }
    }
}

/// Leaves the codes as they were, and says so, if some item has none yet.
fn append_known<C: Copy + Default + Send, T: Codable + Sync>(
    codes: &mut Vec<C>,
    parts: &[&[T]],
    codebook: &Codebook,
    narrow: impl Fn(u16) -> C + Sync,
) -> bool {
    let before = codes.len();
    codes.resize(before + parts.iter().map(|part| part.len()).sum::<usize>(), C::default());
    let (mut rest, are_known) = (&mut codes[before..], AtomicBool::new(true));
    let places = parts.iter().map(|part| rest.split_off_mut(..part.len()).expect("there is room for each part"));
    share(places.zip(parts), |(places, part)| {
        let write = |(place, item): (&mut C, &T)| codebook.get(item.key()?).map(|code| *place = narrow(code));
        if places.iter_mut().zip(*part).try_for_each(write).is_none() {
            are_known.store(false, Ordering::Relaxed);
        }
    });
    let is_done = are_known.into_inner();
    if !is_done {
        codes.truncate(before);
    }
    is_done
}

impl<T> Index<usize> for CodedVec<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, at: usize) -> &T {
        &self.table[match &self.codes {
            Codes::Narrow(codes) => codes[at].into(),
            Codes::Wide(codes) => codes[at].into(),
            Codes::Plain => at,
        }]
    }
}

impl<T: Codable> Extend<T> for CodedVec<T> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        items.into_iter().for_each(|item| self.push(item));
    }
}

impl<T: PartialEq> PartialEq for CodedVec<T> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl<T: fmt::Debug> fmt::Debug for CodedVec<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_list().entries(self.iter()).finish()
    }
}

/// Consecutive items of a [`CodedVec`]. It iterates over them.
#[derive(Debug)]
pub struct CodedSlice<'a, T> {
    vector: &'a CodedVec<T>,
    start: usize,
    end: usize,
}

impl<T> CodedSlice<'_, T> {
    /// Iterates without using the slice up.
    #[inline]
    pub fn iter(&self) -> Self {
        Self { ..*self }
    }
}

impl<T> Clone for CodedSlice<'_, T> {
    fn clone(&self) -> Self {
        self.iter()
    }
}

impl<'a, T> Iterator for CodedSlice<'a, T> {
    type Item = &'a T;

    #[inline(always)]
    fn next(&mut self) -> Option<&'a T> {
        (self.start < self.end).then(|| {
            self.start += 1;
            &self.vector[self.start - 1]
        })
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.end - self.start, Some(self.end - self.start))
    }
}

impl<T> ExactSizeIterator for CodedSlice<'_, T> {}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::select;

    use super::{CodedVec, Codes};

    proptest! {
        #![proptest_config(crate::random_tests::seeded(12))]

        #[test]
        fn it_holds_what_a_plain_vector_does(
            values in select(vec![1, 256, 257, 65_536, 65_537]),
            part in 100..3000usize,
        ) {
            let twin: Vec<f64> = (0..2 * values + 500).map(|at| (at % values) as f64).collect();
            let mut coded = CodedVec::default();
            twin.chunks(3 * part).for_each(|round| coded.append_all(&round.chunks(part).collect::<Vec<_>>()));
            prop_assert!(coded.iter().eq(&twin));
            let is_compact = match coded.codes() {
                Codes::Narrow(_) => values <= 256,
                Codes::Wide(_) => values > 256,
                Codes::Plain => values > 65_536,
            };
            prop_assert!(is_compact);
        }
    }
}
