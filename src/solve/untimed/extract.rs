//! Copies a component out of the model, with each of its end components collapsed into one state.

use super::extraction::STAY;
use super::outflow::Outflow;
use super::pair::Pair;
use super::solver::ComponentSolver;
use super::system::RowEnd;
use crate::markov::{Graph, StateId};
use crate::source::Result;

impl ComponentSolver<'_> {
    /// Makes a state of the system from each group. In a group of several states, a scheduler must
    /// be able to move about for free.
    pub(super) fn extract<'g>(&mut self, groups: impl ExactSizeIterator<Item = &'g [StateId]> + Clone) -> Result<()> {
        self.extraction.system.reset(groups.len());
        self.extraction.falls_short.clear();
        self.extraction.has_lost_entries = false;
        self.extraction.numbering.assign(groups.clone());
        let mut ahead = groups.clone().map(|group| group[0]);
        let is_large = groups.len() > Graph::FETCHED;
        for (group, number) in groups.clone().zip(0..) {
            if is_large && (number as usize).is_multiple_of(Graph::FETCHED) {
                self.fetch(ahead.by_ref());
            }
            let mut can_stay = false;
            for &state in group {
                for choice in self.graph.choices(state) {
                    can_stay |= !self.extract_choice(number, state, choice);
                }
            }
            if can_stay {
                let value = self.staying_value(group)?;
                self.extraction.end_choice_with(value, STAY);
            }
            self.extraction.system.end_state();
        }
        groups.for_each(|group| self.extraction.numbering.clear(group));
        Ok(())
    }

    fn fetch(&self, states: impl Iterator<Item = StateId>) {
        let touch = |entry: usize| {
            let number = self.extraction.numbering.get(self.graph.targets[entry]).unwrap_or(0);
            self.weights[entry].to_bits() ^ u64::from(number)
        };
        std::hint::black_box(self.graph.fetch(states).fold(0, |seen, entry| seen ^ touch(entry)));
    }

    /// Does nothing, and says so, if the choice stays in its group for free.
    #[inline]
    fn extract_choice(&mut self, group: StateId, state: StateId, choice: usize) -> bool {
        let (row, reward, origin) = (self.row(choice), self.earning(state, choice), choice as u32);
        let (terms, extraction) = (row.len(), &mut self.extraction);
        let (mut outflow, mut inner) = (Outflow::NONE, 0.0);
        for (target, weight) in row {
            match extraction.numbering.get(target) {
                None => outflow.add(weight, self.values[target as usize]),
                Some(number) if number == group => {}
                Some(number) => {
                    extraction.system.push_entry(number, weight);
                    inner += weight;
                }
            }
        }
        let total = inner + outflow.weight;
        if total == 0.0 && reward == 0.0 {
            return false;
        }
        let constant = if total == 0.0 { Pair::INFINITE } else { outflow.over(total, reward, terms, self.error) };
        if constant == Pair::INFINITE {
            extraction.has_lost_entries |= inner > 0.0;
            extraction.end_choice_with(constant, origin);
        } else {
            extraction.system.end_choice(RowEnd {
                total,
                exit: outflow.weight,
                constant,
                terms,
                error: self.error,
                origin,
            });
            extraction.falls_short.push(outflow.falls_short());
        }
        true
    }
}
