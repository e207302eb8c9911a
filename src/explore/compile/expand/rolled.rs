//! Rolled commands, and normal forms.

use super::Expander;
use crate::explore::compile::program::Compiled;
use crate::explore::compile::relational::Rolled;
use crate::explore::grouping::Grouping;
use crate::explore::search::Batch;
use crate::ir::Pace;

impl Expander<'_> {
    #[inline(never)]
    pub(super) fn fire_rolled(&mut self, state: &[u64], command: &Compiled, rolled: &Rolled, batch: &mut Batch) {
        let (layout, rewards) = (self.program.layout, self.outcomes.rewards);
        let (mut fired, machine) = (std::mem::take(&mut self.fired), &mut self.outcomes.machine);
        let adds_up = self.grouping != Grouping::Separate;
        let frame = machine.frame.as_mut().filter(|_| !machine.fault);
        if frame.and_then(|frame| frame.fire(rolled, state, (adds_up, rewards), &mut fired)).is_none() {
            machine.fault = true;
            return;
        }
        if let Some(flag) = &layout.inside_iteration {
            for word in fired.states.iter_mut().skip(flag.word).step_by(state.len()) {
                *word = if command.pace == Pace::Timed { *word & !flag.bits() } else { *word | flag.bits() };
            }
        }
        let mut from = 0;
        for &to in &fired.ends {
            let start = batch.weights.len();
            batch.states.extend(&fired.states[from * state.len()..to * state.len()]);
            batch.weights.extend(&fired.weights[from..to]);
            batch.earned.extend(&fired.earned[from * rewards..to * rewards]);
            self.end_move(state, command.action, start, batch);
            from = to;
        }
        self.fired = fired;
    }

    /// Replaces each of the packed states by its normal form.
    #[inline(always)]
    pub(super) fn normalise(&mut self, states: &mut [u64]) {
        let (layout, machine) = (self.program.layout, &mut self.outcomes.machine);
        if let Some(resetter) = self.program.resetter.as_ref().filter(|_| !machine.fault) {
            states.chunks_exact_mut(layout.words).for_each(|state| resetter.reset(state));
        }
        if let Some(normaliser) = self.normaliser.as_mut().filter(|_| !machine.fault) {
            let mut all = states.chunks_exact_mut(layout.words);
            machine.or_fault(all.try_for_each(|state| normaliser.normalise_packed(state, layout)));
        }
    }
}
