//! Runs rounds until the queue is empty or a state faults.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use super::Batch;
use super::assemble::Assembly;
use super::progress::{Extent, ParallelSearch, Watcher};
use super::round::{Expansion, Round, Sizing};
use super::store::Store;
use crate::control::share;
use crate::explore::compile::{Expander, Program};
use crate::explore::layout::Width;
use crate::markov::StateId;
use crate::source::Result;

/// Numbering takes about a third of the work, so one thread can do it for this many. That spares them the shards.
const MAX_OVERLAPPING_THREADS: usize = 3;

/// One thread's piece of three rounds that overlap.
enum Job<'a> {
    Expand(Expansion<'a>),
    Number(&'a mut Store, &'a mut [Batch]),
    Append(&'a mut Assembly, &'a mut [Batch]),
}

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
        let mut sizing = Sizing::new(threads);
        let [mut fresh, mut expanded, mut numbered] = [(); 3].map(|()| Round::default());
        self.assembly.prepare(program);
        // A likelihood is better known once all the states before it are done.
        let can_overlap = threads <= MAX_OVERLAPPING_THREADS && self.likelihoods.is_none();
        let (mut fault, orbit_size, initial) = (None, self.subject.typical_orbit_size(), self.initial);
        loop {
            let (done, under_way) = (self.assembly.state_count(), expanded.state_count() + numbered.state_count());
            let next = done + under_way;
            let waiting = if fault.is_some() { 0 } else { self.store.len() - next };
            if waiting + under_way == 0 {
                break;
            }
            let queued = waiting + expanded.state_count();
            let overlaps = can_overlap && sizing.is_shared(self.store.len(), queued);
            // A narrow queue is cut in two, or there would be nothing to expand while it is numbered.
            let taken = match (overlaps, under_way) {
                (true, _) => waiting.min(queued.div_ceil(2)),
                (false, 0) => waiting,
                (false, _) => 0,
            };
            let end = fresh.begin(&self.store, next, sizing.cut(self.store.len(), taken), self.request);
            self.likelihoods.iter_mut().for_each(|each| each.decide(end, initial));
            let frontier = self.likelihoods.as_ref().map(|each| &each.frontier);
            let expand = |Expansion { states, first, batch }: &mut Expansion| {
                let expander = &expanders[rayon::current_thread_index().unwrap_or(0) % threads];
                let mut expander = expander.lock().unwrap_or_else(PoisonError::into_inner);
                let expander = expander.get_or_insert_with(|| Expander::new(program));
                expander.expand_all(width, states, *first, (initial, frontier), batch);
            };
            let started = (end - next > 1).then(Instant::now);
            if overlaps || under_way > 0 {
                let mut jobs = vec![Job::Number(&mut self.store, expanded.batches())];
                jobs.extend(fresh.expansions().map(Job::Expand));
                // The long jobs begin the shares of different threads, and the short ones even out the end.
                jobs.insert((jobs.len() + 1) / threads, Job::Append(&mut self.assembly, numbered.batches()));
                share(jobs.into_iter(), |job| match job {
                    Job::Expand(mut expansion) => expand(&mut expansion),
                    Job::Number(store, batches) => batches.iter_mut().for_each(|batch| store.number(width, batch)),
                    Job::Append(assembly, batches) => batches.iter_mut().for_each(|batch| assembly.append(batch)),
                });
                fault = fault.or(fresh.end());
                sizing.learn(&fresh, started);
                std::mem::swap(&mut numbered, &mut expanded);
                std::mem::swap(&mut expanded, &mut fresh);
            } else {
                let shards = Some(self.store.shard_count()).filter(|_| fresh.batches().len() > 1);
                share(fresh.expansions(), |mut expansion| {
                    expand(&mut expansion);
                    shards.into_iter().for_each(|shards| expansion.batch.sort_into_shards(width, shards));
                });
                fault = fresh.end();
                sizing.learn(&fresh, started);
                self.complete(width, fresh.batches());
                self.likelihoods.iter_mut().for_each(|each| each.spread(&self.assembly, next, self.store.len()));
            }
            watcher(Extent { stored: self.store.len(), as_written: self.store.len() * orbit_size })?;
            self.control.check_states(self.store.len())?;
            self.control.progress(self.assembly.state_count() as u64, None)?;
        }
        let expanders =
            expanders.into_iter().filter_map(|each| each.into_inner().unwrap_or_else(PoisonError::into_inner));
        self.approximated |= program.approximated || expanders.into_iter().any(|each| each.has_approximated());
        Ok(fault)
    }

    fn complete<W: Width>(&mut self, width: W, round: &mut [Batch]) {
        if round.len() > 1 && round.iter().all(Batch::can_be_shared) {
            self.store.number_in_parallel(width, round);
            return self.assembly.append_in_parallel(round);
        }
        for batch in round {
            self.store.number(width, batch);
            self.assembly.append(batch);
        }
    }
}
