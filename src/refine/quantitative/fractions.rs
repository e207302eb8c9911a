//! A model in fractions, whose states that are alike can be lumped.

use std::collections::BTreeMap;

use crate::control::Control;
use crate::logic::{Optimum, Quotient, Refinable};
use crate::markov::{Markov, MarkovBuilder, Predecessors, StateId, StateSet};
use crate::number::Rational;
use crate::reduce::substitute_instant_states;
use crate::source::Result;

pub type Weights = Vec<(StateId, Rational)>;

pub struct Fractions {
    pub markov: Markov<Rational>,
    /// The states that have not failed, and that can still be met now that the model is flat.
    pub open: StateSet,
    pub failed: StateSet,
    /// Of still working.
    pub optimum: Optimum,
}

impl Fractions {
    pub fn flat(markov: &Markov<Rational>, failed: StateSet, optimum: Optimum, control: &Control) -> Result<Self> {
        let working = !failed.clone();
        let markov = substitute_instant_states(markov, &working, &[], control)?.markov;
        let open = markov.reachable_from(&markov.initial, &working) & working;
        Ok(Self { markov, open, failed, optimum })
    }

    pub fn lumped(&self, control: &Control) -> Result<Self> {
        control.phase("lumping");
        let models = [self];
        let union = Union::new(&models);
        let Quotient { block_of, first_states } = union.quotient(control)?;
        let mut builder = MarkovBuilder::new(self.markov.time());
        for &state in &first_states {
            let (_, is_instant, choices) = union.signature(state, &block_of);
            choices.into_iter().filter(|choice| !choice.is_empty()).for_each(|choice| builder.add_choice(choice));
            builder.end_state(is_instant);
        }
        let mut initial: Vec<StateId> = self.markov.initial.iter().map(|&state| block_of[state as usize]).collect();
        initial.sort_unstable();
        initial.dedup();
        let among = |states: &StateSet| first_states.iter().map(|&state| states[state as usize]).collect::<StateSet>();
        let (markov, failed) = (builder.finish(initial, 0.0)?, among(&self.failed));
        let open = markov.reachable_from(&markov.initial, &!failed.clone()) & !failed.clone();
        Ok(Self { markov, open, failed, optimum: self.optimum })
    }

    pub fn choices(&self, state: StateId) -> Vec<Weights> {
        let weights = |choice| self.markov.row(choice).entries().map(|(next, weight)| (next, weight.clone())).collect();
        self.markov.choices(state).map(weights).collect()
    }

    /// The choice among the initial states.
    pub fn initial_choices(&self) -> Vec<Weights> {
        self.markov.initial.iter().map(|&initial| vec![(initial, Rational::ONE)]).collect()
    }
}

/// The states of one model, and then those of another if there is one.
pub struct Union<'a> {
    models: &'a [&'a Fractions],
    predecessors: Vec<Predecessors<'a>>,
}

impl<'a> Union<'a> {
    pub fn new(models: &'a [&'a Fractions]) -> Self {
        Self { models, predecessors: models.iter().map(|model| Predecessors::new(&model.markov)).collect() }
    }

    /// Under the coarsest bisimulation.
    pub fn quotient(&self, control: &Control) -> Result<Quotient> {
        Quotient::new(self, self.models.iter().map(|model| model.markov.state_count()).sum(), control)
    }

    pub fn offset(&self, side: usize) -> StateId {
        (side * self.models[0].markov.state_count()) as StateId
    }

    fn split(&self, state: StateId) -> (usize, StateId) {
        let side = usize::from(state >= self.offset(1));
        (side, state - self.offset(side))
    }
}

impl Refinable for Union<'_> {
    /// Whether the state has failed, whether it is instant, and its choices' weights into each block.
    type Signature = (bool, bool, Vec<BTreeMap<u32, Rational>>);

    fn signature(&self, state: u32, blocks: &[u32]) -> Self::Signature {
        let (side, state) = self.split(state);
        let Fractions { markov, open, failed, .. } = self.models[side];
        if !open[state as usize] {
            return (failed[state as usize], false, Vec::new());
        }
        let weights = |choice| {
            let mut weights = BTreeMap::<u32, Rational>::new();
            for (next, weight) in markov.row(choice).entries() {
                *weights.entry(blocks[(self.offset(side) + next) as usize]).or_default() += weight;
            }
            // A race among states that are alike changes nothing, however fast it is.
            if markov.has_rates(state) {
                weights.remove(&blocks[(self.offset(side) + state) as usize]);
            }
            weights
        };
        let mut choices: Vec<_> = markov.choices(state).map(weights).collect();
        choices.sort();
        choices.dedup();
        (false, markov.is_instant(state), choices)
    }

    fn predecessors(&self, state: u32) -> impl Iterator<Item = u32> {
        let (side, state) = self.split(state);
        // A state's own block is part of its signature too.
        let sources = self.predecessors[side].of(state).map(|(source, _)| source).chain([state]);
        sources
            .filter(move |&source| self.models[side].open[source as usize])
            .map(move |source| self.offset(side) + source)
    }
}
