//! Steps over instant states, as [`crate::explore::passage`] defines it.

use super::Expander;
use super::probe::Probe;
use crate::explore::layout::Width;
use crate::explore::passage::MAX_STEPS;
use crate::explore::search::{Batch, hash_words};
use crate::ir::Pace;

impl Expander<'_> {
    /// Replaces each of the packed successors by the first state from it on that must be stored.
    pub(super) fn step_over<W: Width>(&mut self, width: W, successors: &mut [u64]) {
        let Some(mut probe) = self.probe.take() else { return };
        let (Probe { batch, current, recent, is_taken }, words) = (&mut *probe, width.words());
        for successor in successors.chunks_exact_mut(words) {
            let slot = hash_words(successor) as usize & (is_taken.len() - 1);
            let (start, end) = recent[2 * words * slot..][..2 * words].split_at_mut(words);
            if !(is_taken[slot] && width.same(start, successor)) {
                start.copy_from_slice(successor);
                end.copy_from_slice(self.end_of_passage(width, successor, batch, current).unwrap_or(successor));
                is_taken[slot] = !self.outcomes.machine.fault;
            }
            successor.copy_from_slice(end);
        }
        self.probe = Some(probe);
    }

    /// None if the state itself must be stored.
    #[inline(always)]
    fn end_of_passage<'c, W: Width>(
        &mut self,
        width: W,
        state: &[u64],
        probe: &mut Batch,
        current: &'c mut Vec<u64>,
    ) -> Option<&'c [u64]> {
        if !self.is_passage(width, state, probe) {
            return None;
        }
        for _ in 1..MAX_STEPS {
            std::mem::swap(current, &mut probe.states);
            if !self.is_passage(width, current, probe) {
                return Some(current);
            }
        }
        None
    }

    /// If it is one, its successor is the probe's only state.
    #[inline(always)]
    fn is_passage<W: Width>(&mut self, width: W, state: &[u64], probe: &mut Batch) -> bool {
        let (program, machine) = (self.program, &mut self.outcomes.machine);
        if machine.fault
            || (!program.hides_instant_moves && program.stop.as_ref().is_some_and(|stop| stop.holds(state, machine)))
        {
            return false;
        }
        probe.begin(1);
        self.find_enabled(state);
        self.fire_first_pace(width, state, Pace::Instant(0), probe);
        if self.moves > 0 {
            self.end_choice(probe);
        }
        if probe.weights.len() == 1 {
            self.normalise(&mut probe.states);
        }
        let machine = &mut self.outcomes.machine;
        if probe.weights.len() != 1 || machine.fault || probe.rewards.iter().any(|each| each.per_choice != [0.0]) {
            return false;
        }
        let is_kept =
            program.observed.iter().all(|test| test.holds(state, machine) == test.holds(&probe.states, machine));
        is_kept && program.invariants.as_ref().is_none_or(|invariants| invariants.holds(state, machine))
    }
}
