//! Refines a partition of states by signatures, until it is a bisimulation.
//!
//! The signature of a state says with which weight and tag it moves to each block. A round works out the signatures of
//! all states at once, and splits each block by them.

use dashu_int::UBig;
use hashbrown::HashMap;
use indexmap::{IndexMap, IndexSet};

use super::encoding::Encoding;
use super::leaf::Leaf;
use super::model::Model;
use super::states::Counter;
use super::store::{Diagram, Store};
use super::work::Attempt;
use crate::ir::Value;

pub struct Refinement {
    /// For a state the weight 1, tagged with its block; 0 for those that are left out.
    pub partition: Diagram,
    /// The part of the partition whose blocks are new since the last round. A block that is split leaves its number
    /// to one piece. In a chain, the weight into that piece follows from the weights into the others.
    splitters: Diagram,
    /// The states in each block.
    sizes: Vec<UBig>,
    counter: Counter,
}

impl Refinement {
    /// The coarsest partition of a set in whose blocks each observation has one value.
    pub fn new(store: &mut Store, encoding: &Encoding, states: Diagram, observations: &[Diagram]) -> Attempt<Self> {
        let mut counter = Counter::default();
        let sizes = counter.count(store, states, encoding.bits).into_values().collect();
        let first = store.constant(Leaf::block(0))?;
        let mut this = Self { partition: store.within(first, states)?, splitters: Diagram::ZERO, sizes, counter };
        for &observation in observations {
            this.split(store, encoding, observation)?;
        }
        Ok(Self { splitters: this.partition, ..this })
    }

    pub fn block_count(&self) -> usize {
        self.sizes.len()
    }

    pub fn is_stable(&self) -> bool {
        self.splitters == Diagram::ZERO
    }

    pub fn roots(&mut self) -> [&mut Diagram; 2] {
        [&mut self.partition, &mut self.splitters]
    }

    /// If it fails, nothing has changed.
    pub fn round(&mut self, store: &mut Store, encoding: &Encoding, model: &Model) -> Attempt<()> {
        let signatures = match model.choices[..] {
            [only] => store.weighted_sum(only, self.splitters, encoding.levels())?,
            _ => self.sets_of_distributions(store, encoding, model)?,
        };
        self.split(store, encoding, signatures)
    }

    /// The signatures of the states that can move to a new block. Two states must agree on which weights occur in
    /// the same choice, so the old blocks count too.
    fn sets_of_distributions(&self, store: &mut Store, encoding: &Encoding, model: &Model) -> Attempt<Diagram> {
        let targets = store.support(self.splitters)?;
        let ways_in = store.weighted_sum(model.transitions, targets, encoding.levels())?;
        let sources = store.combine_nonzero(ways_in, self.partition, |_, _, _| Ok(Diagram::ONE))?;
        model.choices.iter().try_fold(Diagram::ZERO, |sets, &choice| {
            let choice = store.within(choice, sources)?;
            let distributions = store.weighted_sum(choice, self.partition, encoding.levels())?;
            store.combine(sets, distributions, with_member)
        })
    }

    /// Splits each block into the pieces in which a function has one value. Only the states in which that is not 0
    /// are visited: the sizes tell whether a block has others.
    fn split(&mut self, store: &mut Store, encoding: &Encoding, function: Diagram) -> Attempt<()> {
        // Each piece is a block's leaf and a value. Its own leaf is its position, counted from 1.
        let mut pieces = IndexSet::<_, hashbrown::DefaultHashBuilder>::default();
        let piece_of_state = store.combine_nonzero(self.partition, function, |store, block, value| {
            store.constant(Leaf::integer(pieces.insert_full((block, value)).0 as i64 + 1))
        })?;
        let mut by_block = IndexMap::<usize, Vec<(Diagram, UBig)>>::new();
        for (piece, size) in self.counter.count(store, piece_of_state, encoding.bits) {
            let position = store.leaf(piece).as_integer().unwrap_or(1) as usize - 1;
            by_block.entry(store.leaf(pieces[position].0).as_block().unwrap_or(0)).or_default().push((piece, size));
        }

        let (mut renamed, mut new_sizes, mut kept_sizes) = (HashMap::new(), Vec::new(), Vec::new());
        for (block, mut pieces) in by_block {
            let mut kept = pieces.iter().fold(self.sizes[block].clone(), |rest, (_, size)| rest - size);
            if kept.is_zero() {
                pieces.sort_by(|one, other| one.1.cmp(&other.1));
                kept = pieces.pop().map_or(kept, |(_, largest)| largest);
            }
            kept_sizes.push((block, kept));
            for (piece, size) in pieces {
                renamed.insert(piece, store.constant(Leaf::block(self.sizes.len() + new_sizes.len()))?);
                new_sizes.push(size);
            }
        }
        let new_leaf = |_: &mut Store, piece, _| Ok(renamed.get(&piece).copied().unwrap_or(Diagram::ZERO));
        let splitters = store.combine_nonzero(piece_of_state, Diagram::ONE, new_leaf)?;
        (self.partition, self.splitters) = (store.or(splitters, self.partition)?, splitters);
        kept_sizes.into_iter().for_each(|(block, size)| self.sizes[block] = size);
        self.sizes.extend(new_sizes);
        Ok(())
    }
}

/// Adds a leaf to a set of leaves, which holds their positions. The leaf 0 is no member, and is the empty set.
fn with_member(store: &mut Store, set: Diagram, member: Diagram) -> Attempt<Diagram> {
    if member == Diagram::ZERO {
        return Ok(set);
    }
    let known = store.leaf(set).as_value().and_then(Value::elements).unwrap_or_default();
    let members = known.iter().cloned().chain([Value::Int(member.position() as i64)]);
    store.constant(Leaf::Value(Value::set(members)))
}
