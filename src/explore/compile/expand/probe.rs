//! Room for looking at states that may never be stored.

use crate::explore::Request;
use crate::explore::search::Batch;

/// The words of the states whose ends are remembered. Together with those they stay in a core's cache.
const REMEMBERED_WORDS: usize = 1 << 13;

pub struct Probe {
    pub batch: Batch,
    pub current: Vec<u64>,
    /// For each slot, the last state with such a hash and where it ended. Neighbours share many successors.
    pub recent: Vec<u64>,
    pub is_taken: Vec<bool>,
}

impl Probe {
    pub fn new(request: &Request, words: usize) -> Self {
        let slots = REMEMBERED_WORDS.div_ceil(words).next_power_of_two();
        let (recent, is_taken) = (vec![0; 2 * words * slots], vec![false; slots]);
        Self { batch: Batch::new(request), current: Vec::new(), recent, is_taken }
    }
}
