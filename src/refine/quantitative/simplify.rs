//! Makes a model in fractions as small as its curve allows.
//!
//! States that are alike are lumped, and a choice is dropped where a simulation shows that another
//! is at least as good at every time. What is left is often a chain of a few states.

use std::sync::Arc;

use super::fractions::{Fractions, Weights};
use super::simulation::Simulation;
use crate::control::Control;
use crate::explore::{Request, explore_plainly};
use crate::ir::Network;
use crate::logic::Optimum;
use crate::markov::MarkovBuilder;
use crate::number::Rational;
use crate::source::Result;

/// The pairs of successors that may be looked at in seeking needless choices: about a second.
const MAX_PRUNING_WORK: usize = 2_000_000;

impl Fractions {
    /// The request stops where the model has failed. None if it has irrational numbers.
    pub fn explore(
        network: &Arc<Network>,
        request: &Request,
        optimum: Optimum,
        control: &Control,
    ) -> Result<Option<Self>> {
        control.phase("exploring in fractions");
        let space = explore_plainly::<Rational>(network, request, control)?;
        if space.approximated {
            return Ok(None);
        }
        let failure = request.stop.as_ref().expect("the request stops at failure");
        let failed = space.satisfying(failure, control)? & !space.hidden_states();
        let mut model = Self::flat(&space.markov, failed, optimum, control)?.lumped(control)?;
        if model.markov.is_nondeterministic() || model.markov.initial.len() > 1 {
            model = model.without_needless_choices(control)?.lumped(control)?;
        }
        Ok(Some(model))
    }

    fn without_needless_choices(&self, control: &Control) -> Result<Self> {
        control.phase("comparing choices");
        let mut simulation = Simulation::new([self, self]);
        let mut undominated = |mut choices: Vec<Weights>| -> Result<Vec<Weights>> {
            for at in (0..choices.len()).rev() {
                for other in (0..choices.len()).filter(|&other| other != at) {
                    if simulation.work() >= MAX_PRUNING_WORK {
                        return Ok(choices);
                    }
                    let mut starts = [at, other].map(|at| vec![choices[at].clone()]);
                    starts.swap(0, usize::from(self.optimum == Optimum::Max));
                    simulation.start_from(starts);
                    if simulation.is_found(MAX_PRUNING_WORK, control)? {
                        choices.remove(at);
                        break;
                    }
                }
            }
            Ok(choices)
        };
        let initial = undominated(self.initial_choices())?.into_iter().map(|choice| choice[0].0).collect();
        let mut builder = MarkovBuilder::new(self.markov.time());
        for state in self.markov.states() {
            let is_open = self.open[state as usize];
            let choices = if is_open { undominated(self.choices(state))? } else { Vec::new() };
            choices.into_iter().for_each(|choice| builder.add_choice(choice));
            builder.end_state(is_open && self.markov.is_instant(state));
        }
        Self::flat(&builder.finish(initial, 0.0)?, self.failed.clone(), self.optimum, control)
    }
}
