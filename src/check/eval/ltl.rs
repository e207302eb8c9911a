//! LTL: a formula, with its atoms evaluated, becomes an automaton that watches the model.

use super::Evaluation;
use super::sets::{Certainty, Monitors, Sets};
use crate::engine::{Demand, Monitor, Reader, Truth, meets_on_product};
use crate::logic::{Ltl, LtlAutomaton, Optimum};
use crate::markov::{StateId, StateSet};
use crate::reduce::Valuations;
use crate::source::Result;

/// The formula or its negation, whichever has an automaton that serves the optimum, and whether it is the negation.
///
/// A co-safe formula serves both. The jump of any other is a choice that only a maximum makes well.
pub fn oriented(ltl: &Ltl, optimum: Optimum) -> (Ltl, bool) {
    match ltl.is_only_safe() || !ltl.is_co_safe() && optimum == Optimum::Min {
        true => (ltl.negation(), true),
        false => (ltl.clone(), false),
    }
}

impl Evaluation<'_> {
    pub fn ltl_monitors(&mut self, ltl: &Ltl) -> Result<Monitors> {
        let mut literals = Vec::new();
        for atom in &ltl.atoms {
            let holds = self.sets(atom)?;
            let visible = !self.model().hidden.clone();
            let fails = Sets { sure: !holds.possible.clone() & &visible, possible: !holds.sure.clone() & &visible };
            literals.extend([holds, fails]);
        }
        Monitors::new(&literals, |literals| self.ltl_monitor(ltl, literals))
    }

    fn ltl_monitor(&mut self, ltl: &Ltl, literals: &[&StateSet]) -> Result<Monitor> {
        let (model, control) = (self.model(), self.engine.control);
        control.phase("building the formula's automaton");
        let Valuations { distinct, of_state } =
            Valuations::of(literals, model.space.markov.state_count()).without(&model.hidden);
        let automaton = LtlAutomaton::new(ltl, distinct, control)?;
        if self.draws_automata {
            self.remarks.automata.push(automaton.to_dot());
        }
        Ok(Monitor { reader: Reader::Ltl(automaton), valuations: of_state })
    }

    /// Whether as many paths as are demanded satisfy the formula.
    pub(super) fn ltl_meets(&mut self, demand: Demand, ltl: &Ltl, states: &[StateId]) -> Result<Vec<Truth>> {
        let (ltl, is_negated) = match demand {
            Demand::SomePath => (ltl.clone(), false),
            Demand::AllPaths => (ltl.negation(), true),
            Demand::Positive(optimum) | Demand::AlmostAll(optimum) => oriented(ltl, optimum),
        };
        let (monitors, demand) = (self.ltl_monitors(&ltl)?, if is_negated { demand.dual() } else { demand });
        let meets =
            |certainty| meets_on_product(self.model(), monitors.get(certainty), demand, states, self.engine.control);
        let sure = meets(Certainty::Sure)?;
        let possible = if monitors.is_decided() { sure.clone() } else { meets(Certainty::Possible)? };
        Ok(sure
            .into_iter()
            .zip(possible)
            .map(|(sure, possible)| (sure == possible).then_some(sure != is_negated))
            .collect())
    }
}
