//! Exact evaluation, done once for each combination of the integers that an expression reads.
//!
//! So a weight such as `1 - x/N` is computed as a fraction and rounded once, at the cost of a lookup.

use hashbrown::HashTable;

use super::code::{Code, Machine};
use crate::explore::search::hash_words;
use crate::ir::{self, Domain, Expr, Type, Value, Weights};
use crate::number::Rational;
use crate::number::rational::to_normal_f64;

/// Keys with at most this many combinations index an array.
const MAX_ARRAY_SIZE: u64 = 1 << 16;
/// Later memos hash their keys, so that a generated model cannot fill memory with arrays.
const MEMOS_WITH_ARRAYS: usize = 512;
/// A cache that holds more words starts afresh.
const MAX_CACHE_SIZE: usize = 1 << 22;

#[derive(Debug)]
pub enum Yield {
    Scalar,
    /// The handle of a value, which must be in this domain.
    Handle(Domain),
    /// A reward, as the bits of a double.
    Amount,
    /// The checked weights of a draw, as the bits of doubles.
    Weights(Weights),
}

/// One part of a key.
#[derive(Debug)]
pub struct Leaf {
    pub code: Code,
    pub low: i64,
    pub span: u64,
    pub ty: Type,
}

#[derive(Debug)]
pub struct Memo {
    slot: usize,
    yields: Yield,
    /// They read the leaves as their variables. Each has one result.
    templates: Vec<Expr>,
    leaves: Vec<Leaf>,
    array_length: Option<usize>,
}

/// One thread's results of one memo.
#[derive(Default)]
pub struct Cache {
    /// Each entry is its key, then its results.
    words: Vec<u64>,
    /// Where the entries' results start, or 0.
    array: Vec<u32>,
    /// Where the entries start.
    table: HashTable<u32>,
}

impl Memo {
    pub fn new(slot: usize, yields: Yield, templates: Vec<Expr>, leaves: Vec<Leaf>) -> Self {
        let keys = leaves.iter().fold(1u64, |keys, leaf| keys.saturating_mul(leaf.span.saturating_add(1)));
        let has_array = keys <= MAX_ARRAY_SIZE && slot < MEMOS_WITH_ARRAYS && !leaves.is_empty();
        Self { slot, yields, templates, leaves, array_length: has_array.then_some(keys as usize) }
    }

    /// The only result; 0 after a fault.
    #[inline]
    pub fn first(&self, state: &[u64], machine: &mut Machine) -> u64 {
        self.results(state, machine).map_or(0, |results| results[0])
    }

    /// None after a fault.
    pub fn results<'m>(&self, state: &[u64], machine: &'m mut Machine) -> Option<&'m [u64]> {
        let start = machine.keys.len();
        let mut position = 0u64;
        for leaf in &self.leaves {
            let raw = leaf.code.value(state, machine).wrapping_sub(leaf.low) as u64;
            position = position.wrapping_mul(leaf.span.wrapping_add(1)).wrapping_add(raw);
            machine.keys.push(raw);
        }
        let known = machine.caches.get(self.slot).and_then(|cache| self.find(cache, position, &machine.keys[start..]));
        let found = known.or_else(|| self.compute(position, start, machine));
        machine.keys.truncate(start);
        machine.fault |= found.is_none();
        Some(&machine.caches.get(self.slot)?.words[found?..][..self.templates.len()])
    }

    #[inline(always)]
    fn find(&self, cache: &Cache, position: u64, key: &[u64]) -> Option<usize> {
        if self.array_length.is_some() {
            return cache.array.get(position as usize).filter(|&&at| at != 0).map(|&at| at as usize);
        }
        let matches = |&at: &u32| cache.words[at as usize..].iter().zip(key).all(|(stored, sought)| stored == sought);
        cache.table.find(hash_words(key), matches).map(|&at| at as usize + key.len())
    }

    #[cold]
    fn compute(&self, position: u64, start: usize, machine: &mut Machine) -> Option<usize> {
        if machine.fault {
            return None;
        }
        let values: Vec<Value> = (self.leaves.iter().zip(&machine.keys[start..]))
            .map(|(leaf, &raw)| machine.layout.to_value(leaf.low.wrapping_add_unsigned(raw), &leaf.ty))
            .collect();
        let results = self.evaluate(&values, machine)?;
        if machine.caches.len() <= self.slot {
            machine.caches.resize_with(self.slot + 1, Cache::default);
        }
        let (cache, key) = (&mut machine.caches[self.slot], &machine.keys[start..]);
        if cache.words.len() > MAX_CACHE_SIZE {
            *cache = Cache::default();
        }
        let entry = cache.words.len();
        cache.words.extend(key.iter().chain(&results));
        match self.array_length {
            Some(length) => {
                cache.array.resize(length, 0);
                cache.array[position as usize] = (entry + key.len()) as u32;
            }
            None => {
                let rehash = |&at: &u32| hash_words(&cache.words[at as usize..][..key.len()]);
                cache.table.insert_unique(hash_words(key), entry as u32, rehash);
            }
        }
        Some(entry + key.len())
    }

    fn evaluate(&self, values: &[Value], machine: &mut Machine) -> Option<Vec<u64>> {
        let (evaluator, first) = (&mut machine.evaluator, self.templates.first()?);
        let single = match &self.yields {
            Yield::Scalar => evaluator.value(first, values).ok()?.as_scalar()? as u64,
            Yield::Handle(domain) => {
                let value = evaluator.value(first, values).ok().filter(|value| domain.contains(value))?;
                machine.layout.handles.intern(&value) as u64
            }
            Yield::Amount => to_normal_f64(&evaluator.rational(first, values).ok()?)?.to_bits(),
            Yield::Weights(kind) => {
                let weights =
                    ir::weights::<Rational>(*kind, &self.templates, machine.network, evaluator, values).ok()?;
                return weights.iter().map(|weight| to_normal_f64(weight).map(f64::to_bits)).collect();
            }
        };
        Some(vec![single])
    }
}
