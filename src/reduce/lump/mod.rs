//! The quotient of a model under strong bisimulation.
//!
//! Rounded weights cannot be compared exactly, so they are compared to 40 bits. How far the states of
//! a block really differ is then measured and added to the quotient's error. Each state's true row lies
//! within that error of its block's, so the solvers' bounds hold for it.

#[cfg(test)]
mod tests;

use crate::control::Control;
use crate::logic::{Quotient, Refinable};
use crate::markov::{Markov, MarkovBuilder, Predecessors, Rewards, StateId, StateSet};
use crate::reduce::error_terms;
use crate::source::Result;

/// The low bits of a double that are ignored in telling states apart.
const IGNORED_BITS: u32 = 12;

/// What a property sees of a model.
pub struct Observed<'a> {
    pub markov: &'a Markov,
    pub rewards: &'a Rewards,
    /// At most 62 sets, each of which becomes a union of blocks.
    pub labels: &'a [&'a StateSet],
    /// States whose moves make no difference. In the quotient they stay where they are.
    pub decided: &'a StateSet,
}

pub struct Lumped {
    pub markov: Markov,
    pub rewards: Rewards,
    quotient: Quotient,
}

impl Lumped {
    pub fn block_of(&self, state: StateId) -> StateId {
        self.quotient.block_of[state as usize]
    }

    /// One of the labels, as a set of blocks.
    pub fn translate(&self, label: &StateSet) -> StateSet {
        self.quotient.first_states.iter().map(|&state| label[state as usize]).collect()
    }
}

/// A choice's reward, and its total weight into each block.
struct BlockChoice {
    earned: f64,
    entries: Vec<(StateId, f64)>,
}

impl BlockChoice {
    fn key(&self) -> impl Iterator<Item = u64> + use<'_> {
        let entries = self.entries.iter().flat_map(|&(block, weight)| [block.into(), rounded(weight)]);
        [self.entries.len() as u64, rounded(self.earned)].into_iter().chain(entries)
    }
}

/// Tiny numbers are kept as they are, so that equal results always mean a small relative difference.
fn rounded(number: f64) -> u64 {
    let half = 1 << (IGNORED_BITS - 1);
    if number.is_normal() {
        (number.to_bits() + half) >> IGNORED_BITS << IGNORED_BITS
    } else {
        (number + 0.0).to_bits()
    }
}

impl Observed<'_> {
    pub fn lump(&self, control: &Control) -> Result<Lumped> {
        control.phase("lumping by strong bisimulation");
        let markov = self.markov;
        let quotient = Quotient::new(&Backwards(self, Predecessors::new(markov)), markov.state_count(), control)?;
        let Quotient { block_of, first_states } = &quotient;
        let kept: Vec<Vec<BlockChoice>> =
            first_states.iter().map(|&state| self.distinct_choices(state, block_of)).collect();
        let (weight_spread, reward_spread) = self.spread(&quotient, &kept, control)?;

        let (mut builder, mut per_choice) = (MarkovBuilder::new(markov.time()), Vec::new());
        for (choices, &state) in kept.into_iter().zip(first_states) {
            per_choice.extend(choices.iter().map(|choice| choice.earned).chain(choices.is_empty().then_some(0.0)));
            choices.into_iter().for_each(|choice| builder.add_choice(choice.entries));
            builder.end_state(markov.is_instant(state));
        }
        per_choice.truncate(if self.rewards.per_choice.is_empty() { 0 } else { usize::MAX });
        let per_time =
            first_states.iter().filter_map(|&state| self.rewards.per_time.get(state as usize)).copied().collect();
        let longest_row = (0..markov.choice_count()).map(|choice| markov.row(choice).targets.len()).max().unwrap_or(0);
        let weight_error = error_terms::lumped_weight(markov.weight_error, longest_row, weight_spread);
        let rewards =
            Rewards { per_time, per_choice, error: error_terms::compounded(self.rewards.error, reward_spread) };
        let initial = markov.initial.iter().map(|&state| block_of[state as usize]).collect();
        Ok(Lumped { markov: builder.finish(initial, weight_error)?, rewards, quotient })
    }

    fn per_time(&self, state: StateId) -> f64 {
        self.rewards.per_time.get(state as usize).copied().unwrap_or(0.0)
    }

    /// In the order of their keys.
    fn choices(&self, state: StateId, blocks: &[StateId]) -> Vec<BlockChoice> {
        let own = self.markov.choices(state).filter(|_| !self.decided[state as usize]);
        let mut choices: Vec<BlockChoice> = own.map(|choice| self.choice(choice, blocks)).collect();
        choices.sort_by(|a, b| a.key().cmp(b.key()));
        choices
    }

    fn distinct_choices(&self, state: StateId, blocks: &[StateId]) -> Vec<BlockChoice> {
        let mut choices = self.choices(state, blocks);
        choices.dedup_by(|a, b| a.key().eq(b.key()));
        choices
    }

    fn choice(&self, choice: usize, blocks: &[StateId]) -> BlockChoice {
        let row = self.markov.row(choice).entries();
        let mut entries: Vec<_> = row.map(|(target, &weight)| (blocks[target as usize], weight)).collect();
        // Adding in ascending order makes a sum independent of how the states are numbered.
        entries.sort_unstable_by_key(|&(block, weight)| (block, weight.to_bits()));
        entries.dedup_by(|next, sum| {
            let same = next.0 == sum.0;
            sum.1 += if same { next.1 } else { 0.0 };
            same
        });
        BlockChoice { earned: self.rewards.per_choice.get(choice).copied().unwrap_or(0.0), entries }
    }

    /// The greatest relative differences, in weights and in rewards, between a state and its block.
    fn spread(&self, quotient: &Quotient, kept: &[Vec<BlockChoice>], control: &Control) -> Result<(f64, f64)> {
        let (mut weights, mut rewards) = (0f64, 0f64);
        for (state, &block) in self.markov.states().zip(&quotient.block_of) {
            control.check()?;
            let first = quotient.first_states[block as usize];
            rewards = rewards.max(error_terms::difference(self.per_time(state), self.per_time(first)));
            let choices = self.choices(state, &quotient.block_of);
            for (alike, standard) in choices.chunk_by(|a, b| a.key().eq(b.key())).zip(&kept[block as usize]) {
                for choice in alike {
                    rewards = rewards.max(error_terms::difference(choice.earned, standard.earned));
                    let differences =
                        choice.entries.iter().zip(&standard.entries).map(|(a, b)| error_terms::difference(a.1, b.1));
                    weights = differences.fold(weights, f64::max);
                }
            }
        }
        Ok((weights, rewards))
    }
}

struct Backwards<'a>(&'a Observed<'a>, Predecessors<'a>);

impl Refinable for Backwards<'_> {
    type Signature = Vec<u64>;

    fn signature(&self, state: StateId, blocks: &[StateId]) -> Vec<u64> {
        let (model, at) = (self.0, state as usize);
        let flags =
            model.labels.iter().map(|label| label[at]).chain([model.markov.is_instant(state) && !model.decided[at]]);
        let mut signature =
            vec![flags.fold(0, |bits, flag| bits << 1 | u64::from(flag)), rounded(model.per_time(state))];
        signature.extend(model.distinct_choices(state, blocks).iter().flat_map(BlockChoice::key));
        signature
    }

    fn predecessors(&self, state: StateId) -> impl Iterator<Item = StateId> {
        self.1.of(state).map(|(source, _)| source).filter(|&source| !self.0.decided[source as usize])
    }
}
