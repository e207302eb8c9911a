//! Some consecutive states of the queue, cut into batches of a size that suits the threads.

use std::time::{Duration, Instant};

use super::Batch;
use super::store::Store;
use crate::explore::Request;
use crate::markov::StateId;

/// A batch with this many outcomes stays in the cache of its core.
const OUTCOMES_IN_A_BATCH: usize = 4096;
/// With fewer outcomes for each, waking the other threads costs more than it gains.
const MIN_SHARED_OUTCOMES: usize = 128;
const BATCHES_FOR_A_THREAD: usize = 8;
/// A model this small is done before other threads would be of use.
const MIN_SHARED_STATES: usize = 4096;
/// After a longer round, the batches shrink, so that limits are still tested often.
const SLOW_ROUND: Duration = Duration::from_millis(100);

/// Its buffers are used again and again.
#[derive(Default)]
pub struct Round {
    /// A copy of the packed states, since the store may grow while they are expanded.
    states: Vec<u64>,
    words: usize,
    first: usize,
    cut: Cut,
    batches: Vec<Batch>,
}

/// What it takes to fill one batch.
pub struct Expansion<'a> {
    pub states: &'a [u64],
    pub first: StateId,
    pub batch: &'a mut Batch,
}

/// So many states, in batches of one size but for the last.
#[derive(Clone, Copy, Default)]
pub struct Cut {
    states: usize,
    size: usize,
    batches: usize,
}

impl Round {
    /// Takes the states from `first` on, and returns where they end.
    pub fn begin(&mut self, store: &Store, first: usize, cut: Cut, request: &Request) -> usize {
        (self.words, self.first, self.cut) = (store.words(), first, cut);
        self.states.clear();
        self.states.extend_from_slice(store.states(first..first + cut.states));
        self.batches.resize_with(self.batches.len().max(cut.batches), || Batch::new(request));
        first + cut.states
    }

    pub fn expansions(&mut self) -> impl ExactSizeIterator<Item = Expansion<'_>> {
        let (words, first, size) = (self.words, self.first, self.cut.size);
        let parts = self.states.chunks(size * words).zip(&mut self.batches).enumerate();
        parts.map(move |(at, (states, batch))| {
            batch.begin(states.len() / words);
            Expansion { states, first: (first + at * size) as StateId, batch }
        })
    }

    /// Drops the batches after one that ended early. If that was by a fault, it drops all and returns the state.
    pub fn end(&mut self) -> Option<StateId> {
        let last = self.batches().iter().position(|batch| !batch.is_complete())?;
        let Batch { fault, state_ends, .. } = &self.batches[last];
        let (states, batches) =
            if fault.is_some() { (0, 0) } else { (last * self.cut.size + state_ends.len(), last + 1) };
        self.cut = Cut { states, batches, ..self.cut };
        *fault
    }

    pub fn state_count(&self) -> usize {
        self.cut.states
    }

    pub fn batches(&mut self) -> &mut [Batch] {
        &mut self.batches[..self.cut.batches]
    }
}

/// What the rounds so far say about the size of the next.
pub struct Sizing {
    threads: usize,
    batch_limit: usize,
    outcomes_per_state: usize,
}

impl Sizing {
    /// Batches are small at first, since one state can be slow to expand and have many outcomes.
    pub fn new(threads: usize) -> Self {
        Self { threads, batch_limit: 16, outcomes_per_state: 1 }
    }

    /// The batches that so many states are worth, once `stored` are known.
    fn worth(&self, stored: usize, states: usize) -> usize {
        let is_alone = self.threads == 1 || stored < MIN_SHARED_STATES;
        if is_alone { 1 } else { (states * self.outcomes_per_state / MIN_SHARED_OUTCOMES).max(1) }
    }

    pub fn is_shared(&self, stored: usize, states: usize) -> bool {
        self.worth(stored, states) > 1
    }

    /// Takes at most so many states.
    pub fn cut(&self, stored: usize, states: usize) -> Cut {
        let (threads, worth) = (self.threads, self.worth(stored, states));
        // States with very many outcomes get fewer batches, whose buffers would otherwise fill memory.
        let each =
            (BATCHES_FOR_A_THREAD * OUTCOMES_IN_A_BATCH / self.outcomes_per_state).clamp(1, BATCHES_FOR_A_THREAD);
        let most = (threads * each).min(Batch::MAX_IN_A_ROUND);
        let batches = if worth < threads { worth } else { (worth / threads * threads).min(most) };
        let size = states.div_ceil(batches).clamp(1, self.batch_limit);
        let states = states.min(batches * size);
        Cut { states, size, batches: states.div_ceil(size) }
    }

    /// `started` is when the expansion of the round began.
    pub fn learn(&mut self, round: &Round, started: Option<Instant>) {
        let Cut { states, size, batches } = round.cut;
        if states > 0 {
            let outcomes: usize = round.batches[..batches].iter().map(|batch| batch.weights.len()).sum();
            self.outcomes_per_state = outcomes.div_ceil(states);
            let is_slow = started.is_some_and(|started| started.elapsed() > SLOW_ROUND);
            let grown = if is_slow { size.div_ceil(2) } else { self.batch_limit.max(2 * size) };
            self.batch_limit = grown.min(OUTCOMES_IN_A_BATCH.div_ceil(self.outcomes_per_state));
        }
    }
}
