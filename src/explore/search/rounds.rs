//! Runs rounds until the queue is empty or a state faults.

use std::sync::{Mutex, PoisonError};

use super::Batch;
use super::progress::{Extent, ParallelSearch, Watcher};
use crate::control::share;
use crate::explore::compile::{Expander, Program};
use crate::explore::layout::Width;
use crate::markov::StateId;
use crate::source::Result;

/// A batch with this many outcomes stays in the cache of its core.
const OUTCOMES_IN_A_BATCH: usize = 8192;
/// With fewer outcomes for each, waking the other threads costs more than it gains.
const MIN_SHARED_OUTCOMES: usize = 256;
const BATCHES_FOR_A_THREAD: usize = 4;
/// A model this small is done before other threads would be of use.
const MIN_SHARED_STATES: usize = 4096;

impl ParallelSearch<'_> {
    /// The first state that faults, if one does. Its round is then left out, to be run again.
    pub(super) fn run<W: Width>(
        &mut self,
        width: W,
        program: &Program,
        watcher: &mut Watcher,
    ) -> Result<Option<StateId>> {
        let threads = rayon::current_num_threads();
        let expanders: Vec<Mutex<Option<Expander>>> = (0..threads).map(|_| Mutex::new(None)).collect();
        let most_batches = if threads == 1 { 1 } else { (threads * BATCHES_FOR_A_THREAD).min(Batch::MAX_IN_A_ROUND) };
        let mut batches: Vec<Batch> = (0..most_batches).map(|_| Batch::new(self.request)).collect();
        self.assembly.prepare(program);
        // Small at first, since one state can be slow to expand and have many outcomes.
        let mut batch_limit = 16;
        let mut outcomes_per_state = 1;
        let (mut fault, orbit_size) = (None, self.subject.typical_orbit_size());
        while self.assembly.state_count() < self.store.len() && fault.is_none() {
            let next = self.assembly.state_count();
            let waiting = self.store.len() - next;
            let worth = if self.store.len() < MIN_SHARED_STATES {
                1
            } else {
                waiting * outcomes_per_state / MIN_SHARED_OUTCOMES
            };
            let count = if worth < threads { worth.max(1) } else { (worth / threads * threads).min(most_batches) };
            let size = waiting.div_ceil(count).min(batch_limit);
            let round = &mut batches[..count.min(waiting.div_ceil(size))];
            let (store, initial) = (&self.store, self.initial);
            self.likelihoods
                .iter_mut()
                .for_each(|each| each.decide((next + round.len() * size).min(store.len()), initial));
            let frontier = self.likelihoods.as_ref().map(|each| &each.frontier);
            let expand = |(at, batch): (usize, &mut Batch)| {
                let states = next + at * size..(next + (at + 1) * size).min(store.len());
                let expander = &expanders[rayon::current_thread_index().unwrap_or(0) % threads];
                let mut expander = expander.lock().unwrap_or_else(PoisonError::into_inner);
                batch.begin(states.len());
                let expander = expander.get_or_insert_with(|| Expander::new(program));
                expander.expand_all(
                    width,
                    store.states(states.clone()),
                    states.start as StateId,
                    (initial, frontier),
                    batch,
                );
            };
            let started = std::time::Instant::now();
            if let [only] = round {
                expand((0, only));
            } else {
                share(round.iter_mut().enumerate(), |(at, batch)| {
                    expand((at, batch));
                    batch.sort_into_shards(width, store.shard_count());
                });
            }
            let is_slow = size > 1 && started.elapsed().as_millis() > 100;
            // A batch that ended early is the last that counts.
            let counted = round.iter().position(|batch| !batch.is_complete()).map_or(round.len(), |at| at + 1);
            let round = &mut round[..counted];
            fault = round[counted - 1].fault;
            if fault.is_none() {
                self.complete(width, round);
                let outcomes = round.iter().map(|batch| batch.outcome_count).sum::<usize>();
                outcomes_per_state = outcomes.div_ceil(self.assembly.state_count() - next);
                let grown = if is_slow { size / 2 } else { batch_limit.max(2 * size) };
                batch_limit = grown.min(OUTCOMES_IN_A_BATCH.div_ceil(outcomes_per_state));
                self.likelihoods.iter_mut().for_each(|each| each.spread(&self.assembly, next, self.store.len()));
                watcher(Extent { stored: self.store.len(), as_written: self.store.len() * orbit_size })?;
                self.control.check_states(self.store.len())?;
                self.control.progress(self.assembly.state_count() as u64, None)?;
            }
        }
        let expanders =
            expanders.into_iter().filter_map(|each| each.into_inner().unwrap_or_else(PoisonError::into_inner));
        self.approximated |= program.approximated || expanders.into_iter().any(|each| each.has_approximated());
        Ok(fault)
    }

    fn complete<W: Width>(&mut self, width: W, round: &mut [Batch]) {
        if round.len() > 1 && round.iter().all(Batch::can_be_shared) {
            self.store.number_in_parallel(width, round);
            return self.assembly.append(round);
        }
        for batch in round {
            self.store.number_in_order(width, &batch.states, &mut batch.targets);
            batch.finish_rows();
            self.assembly.append(std::slice::from_ref(batch));
        }
    }
}
