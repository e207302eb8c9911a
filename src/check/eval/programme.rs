//! intSPDL: a programme, with its tests evaluated, becomes an automaton that watches the model.

use super::Evaluation;
use super::sets::{Monitors, Sets};
use crate::engine::{Monitor, Reader};
use crate::logic::{Automaton, Formula, Programme};
use crate::markov::{StateId, StateSet};
use crate::reduce::Valuations;
use crate::source::Result;

impl Evaluation<'_> {
    pub(super) fn monitors(&mut self, programme: &Programme) -> Result<Monitors> {
        let tests: Vec<Sets> = programme.tests().into_iter().map(|test| self.test(test)).collect::<Result<_>>()?;
        Monitors::new(&tests, |tests| self.monitor(programme, tests))
    }

    /// Unlike other operands, a test sees the hidden states too.
    fn test(&mut self, test: &Formula) -> Result<Sets> {
        let space = &self.model().space;
        let unseen: &[StateId] = if space.network.preliminary_start { &space.markov.initial } else { &[] };
        let states: Vec<StateId> = space.markov.states().filter(|state| !unseen.contains(state)).collect();
        self.sets_among(test, &states)
    }

    fn monitor(&mut self, programme: &Programme, tests: &[&StateSet]) -> Result<Monitor> {
        let (space, control) = (&self.model().space, self.engine.control);
        control.phase("building the programme's automaton");
        let Valuations { distinct, of_state } = Valuations::of(tests, space.markov.state_count());
        let bookkeeping = space.network.generated_actions.iter().filter(|(_, original)| original.is_none());
        let automaton = Automaton::new(programme, space.network.actions.len(), distinct, control)?
            .overlooking(bookkeeping.map(|(&action, _)| action));
        if self.draws_automata {
            self.remarks.automata.push(automaton.to_dot(programme, &space.network.actions));
        }
        Ok(Monitor { reader: Reader::Programme(automaton), valuations: of_state })
    }
}
