//! The result of lumping: the block of each reachable state.

use super::encoding::Encoding;
use super::states::{examples, leaf_of};
use super::store::{Diagram, Store};
use super::work::Attempt;
use crate::ir::{Flat, Value};

/// A search that goes on from one state of each block builds the quotient.
pub struct Blocks<'a> {
    store: &'a Store,
    encoding: &'a Encoding,
    flat: &'a Flat,
    partition: Diagram,
    /// An initial state of each block that has one, and at least two if the model has several.
    pub initial: Vec<Vec<Value>>,
    representatives: Vec<Option<Vec<Value>>>,
}

impl<'a> Blocks<'a> {
    pub fn new(
        store: &'a mut Store,
        (flat, encoding): (&'a Flat, &'a Encoding),
        (partition, block_count): (Diagram, usize),
        initial: Diagram,
    ) -> Attempt<Self> {
        let initial = store.within(partition, initial)?;
        let mut starts = examples(store, initial, encoding.bits, false);
        if starts.len() == 1 {
            // A property has two results if there are several initial states, be they ever so alike.
            starts.extend(examples(store, initial, encoding.bits, true));
            starts.dedup();
        }
        let valuation = |bits: &Vec<bool>| flat.join(&encoding.decode(bits, &flat.network.variables));
        let (initial, representatives) = (starts.iter().map(valuation).collect(), vec![None; block_count]);
        let mut blocks = Self { store, encoding, flat, partition, initial, representatives };
        if !flat.network.preliminary_start {
            blocks.initial.clone().into_iter().for_each(|start| drop(blocks.representative(start)));
        }
        Ok(blocks)
    }

    /// The first valuation of the same block that was asked about. One that is in no block stands for itself.
    pub fn representative(&mut self, valuation: Vec<Value>) -> Vec<Value> {
        match self.block(&valuation) {
            Some(block) => self.representatives[block].get_or_insert(valuation).clone(),
            None => valuation,
        }
    }

    fn block(&self, valuation: &[Value]) -> Option<usize> {
        let bits = self.encoding.encode(&self.flat.split(valuation)?)?;
        self.store.leaf(leaf_of(self.store, self.partition, &bits)).as_block()
    }
}
