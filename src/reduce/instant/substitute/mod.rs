//! Substitutes the row of each instant state that has nothing to choose into the rows that lead to it.

mod cycle;
mod weight;

use std::ops::Range;

use weight::Weight;

use crate::control::Control;
use crate::markov::{Markov, MarkovBuilder, StateId, StateSet};
use crate::reduce::error_terms;
use crate::source::Result;

/// Substitution stops once it has added this many times the model's entries, and [`FREE_ENTRIES`] more.
const MAX_GROWTH: usize = 3;
const FREE_ENTRIES: usize = 1 << 20;

/// In a state with more choices, equal ones are not looked for.
const MAX_COMPARED_CHOICES: usize = 64;

/// The same states with the same values.
pub struct Substituted<N> {
    /// Its `weight_error` also covers `earned`.
    pub markov: Markov<N>,
    /// For each choice; empty if nothing is earned.
    pub earned: Vec<N>,
    /// How many numbers were raised to the least normal double, which the relative error does not cover.
    pub underflows: usize,
}

/// The states outside `moving` stay where they are. `earned` holds each choice's reward, or is empty.
///
/// Cycles remain only through states with choices, where these have very many policies. No scheduler may be able to
/// stay in the moving instant states for ever.
pub fn substitute_instant_states<N: Weight>(
    markov: &Markov<N>,
    moving: &StateSet,
    earned: &[N],
    control: &Control,
) -> Result<Substituted<N>> {
    let mut substitution = Substitution {
        markov,
        earned,
        finished: vec![Finished::default(); markov.state_count()],
        rows: NewChoices { first_entry: vec![0], entries: Vec::new(), earned: Vec::new() },
        row: Vec::new(),
        entries_left: MAX_GROWTH * markov.entry_count() + FREE_ENTRIES,
        underflows: 0,
    };
    let instant: StateSet = markov.states().map(|state| moving[state as usize] && markov.is_instant(state)).collect();
    for component in markov.components(&instant).iter() {
        control.check()?;
        substitution.finish_component(component, control)?;
    }
    substitution.assemble(moving, control)
}

struct Substitution<'a, N> {
    markov: &'a Markov<N>,
    earned: &'a [N],
    /// For each state; it has no choices until it is finished.
    finished: Vec<Finished>,
    rows: NewChoices<N>,
    /// The row at hand.
    row: Vec<(StateId, N)>,
    entries_left: usize,
    underflows: usize,
}

/// Where a state's new choices are in [`NewChoices`], and the relative error of their numbers.
#[derive(Clone, Default)]
struct Finished {
    choices: Range<u32>,
    error: f64,
}

/// Choices, one after the other.
struct NewChoices<N> {
    first_entry: Vec<usize>,
    entries: Vec<(StateId, N)>,
    earned: Vec<N>,
}

impl<N> NewChoices<N> {
    fn len(&self) -> u32 {
        self.earned.len() as u32
    }

    fn entries(&self, choice: u32) -> &[(StateId, N)] {
        &self.entries[self.first_entry[choice as usize]..self.first_entry[choice as usize + 1]]
    }

    fn push(&mut self, entries: &mut Vec<(StateId, N)>, earned: N) {
        self.entries.append(entries);
        self.first_entry.push(self.entries.len());
        self.earned.push(earned);
    }

    fn truncate(&mut self, choices: u32) {
        self.earned.truncate(choices as usize);
        self.first_entry.truncate(choices as usize + 1);
        self.entries.truncate(self.first_entry[choices as usize]);
    }
}

impl<'a, N: Weight> Substitution<'a, N> {
    /// The entries and the reward of each of the state's choices in the model.
    fn choices(
        &self,
        state: StateId,
    ) -> impl ExactSizeIterator<Item = (impl ExactSizeIterator<Item = (StateId, N)> + use<'a, N>, N)> + use<'a, N> {
        let (markov, earned) = (self.markov, self.earned);
        markov.choices(state).map(move |choice| {
            let row = markov.row(choice);
            let entries = row.targets.iter().copied().zip(row.weights.iter().cloned());
            (entries, earned.get(choice).cloned().unwrap_or_else(N::zero))
        })
    }

    /// All the components that it leads to are finished.
    fn finish_component(&mut self, component: &[StateId], control: &Control) -> Result<()> {
        if !self.markov.is_cyclic(component) {
            let only = component[0];
            self.finished[only as usize] = self.substitute(self.choices(only), self.markov.weight_error);
            return Ok(());
        }
        let unlimited = |&id: &StateId| {
            let choices = self.choices(id).map(|(entries, earned)| cycle::Choice {
                entries: entries.map(|(target, weight)| (target, weight.unlimited())).collect(),
                earned: earned.unlimited(),
            });
            cycle::State { id, choices: choices.collect() }
        };
        let eliminated = cycle::eliminate(component.iter().map(unlimited).collect(), self.entries_left, control)?;
        let error = eliminated.error(self.markov.weight_error);
        for state in &eliminated.states {
            let choices = state.choices.iter().map(|choice| {
                let entries = choice.entries.iter().map(|(target, weight)| (*target, N::from_unlimited(weight)));
                (entries, N::from_unlimited(&choice.earned))
            });
            let entries_before = self.rows.entries.len();
            self.finished[state.id as usize] = self.substitute(choices, error);
            if state.choices.len() > self.markov.choices(state.id).len() {
                self.entries_left = self.entries_left.saturating_sub(self.rows.entries.len() - entries_before);
            }
        }
        Ok(())
    }

    /// Adds a state's choices to `rows`. While there is room, a target that is finished and has one choice is
    /// replaced by that choice.
    fn substitute(
        &mut self,
        choices: impl ExactSizeIterator<Item = (impl ExactSizeIterator<Item = (StateId, N)>, N)>,
        own_error: f64,
    ) -> Finished {
        let (seeks_equal_choices, first) = (choices.len() <= MAX_COMPARED_CHOICES, self.rows.len());
        let (mut onward_error, mut merging_error) = (0.0f64, 0.0);
        for (entries, mut earned) in choices {
            let rounding = error_terms::substituted_row(entries.len());
            self.row.clear();
            self.underflows += usize::from(earned.is_at_floor());
            for (target, weight) in entries {
                let Finished { choices: onward, error } = &self.finished[target as usize];
                if onward.len() != 1 || self.rows.entries(onward.start).len() > self.entries_left {
                    self.row.push((target, weight));
                    continue;
                }
                let entries = self.rows.entries(onward.start);
                self.entries_left -= entries.len().saturating_sub(1);
                self.row.extend(entries.iter().map(|(next, share)| (*next, weight.positive_product(share))));
                let more = weight.positive_product(&self.rows.earned[onward.start as usize]);
                self.underflows += usize::from(weight.is_at_floor() || more.is_at_floor());
                earned = earned.plus(&more);
                onward_error = onward_error.max(error + rounding);
            }
            self.underflows += self.row.iter().filter(|(_, weight)| weight.is_at_floor()).count();
            merge_targets(&mut self.row);
            if seeks_equal_choices && (first..self.rows.len()).any(|kept| self.is_like(kept, &earned)) {
                merging_error = N::TOLERANCE;
            } else {
                self.rows.push(&mut self.row, earned);
            }
        }
        Finished { choices: first..self.rows.len(), error: own_error + onward_error + merging_error }
    }

    /// Whether a choice in `rows` can stand for the row at hand, which earns `earned`.
    fn is_like(&self, kept: u32, earned: &N) -> bool {
        let entries = self.rows.entries(kept);
        let is_same = |((target, weight), (other_target, other_weight)): (&(StateId, N), &(StateId, N))| {
            target == other_target && weight.is_close(other_weight)
        };
        entries.len() == self.row.len()
            && self.rows.earned[kept as usize].is_close(earned)
            && entries.iter().zip(&self.row).all(is_same)
    }

    /// Substitutes into the states that take time, and lists all rows in the order of the states.
    fn assemble(mut self, moving: &StateSet, control: &Control) -> Result<Substituted<N>> {
        let mut builder = MarkovBuilder::new(self.markov.time());
        let (mut earned, mut weight_error) = (Vec::new(), self.markov.weight_error);
        let instant_choices = self.rows.len();
        for state in self.markov.states() {
            control.check()?;
            let finished = if moving[state as usize] && !self.markov.is_instant(state) {
                self.substitute(self.choices(state), self.markov.weight_error)
            } else {
                self.finished[state as usize].clone()
            };
            weight_error = weight_error.max(finished.error);
            for choice in finished.choices {
                builder.add_choice(self.rows.entries(choice).iter().cloned());
                if !self.earned.is_empty() {
                    earned.push(self.rows.earned[choice as usize].clone());
                }
            }
            builder.end_state(self.markov.is_instant(state));
            if !self.earned.is_empty() {
                // A state that does not move has got a loop, which earns nothing.
                earned.resize(builder.choice_count(), N::zero());
            }
            self.rows.truncate(instant_choices);
        }
        let markov = builder.finish(self.markov.initial.clone(), weight_error)?;
        Ok(Substituted { markov, earned, underflows: self.underflows })
    }
}

/// Sorts the entries by target, and adds up those with the same one.
fn merge_targets<N: Weight>(row: &mut Vec<(StateId, N)>) {
    row.sort_by_key(|&(target, _)| target);
    row.dedup_by(|(later_target, later_weight), (target, weight)| {
        let is_repeat = later_target == target;
        if is_repeat {
            *weight = weight.plus(later_weight);
        }
        is_repeat
    });
}
