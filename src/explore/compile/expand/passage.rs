//! Steps over instant states, as [`crate::explore::passage`] defines it.

use super::Expander;
use crate::explore::layout::Width;
use crate::explore::passage::MAX_STEPS;
use crate::explore::search::Batch;
use crate::ir::Pace;

impl Expander<'_> {
    /// Replaces each of the packed successors by the first state from it on that must be stored.
    pub(super) fn step_over<W: Width>(&mut self, width: W, successors: &mut [u64]) {
        let Some(mut probe) = self.probe.take() else { return };
        for successor in successors.chunks_exact_mut(width.words()) {
            if !self.is_passage(width, successor, &mut probe.batch) {
                continue;
            }
            for _ in 1..MAX_STEPS {
                std::mem::swap(&mut probe.current, &mut probe.batch.states);
                if !self.is_passage(width, &probe.current, &mut probe.batch) {
                    successor.copy_from_slice(&probe.current);
                    break;
                }
            }
        }
        self.probe = Some(probe);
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
