//! Solves an until on the likeliest states alone, where the others are too seldom reached to matter.
//!
//! A path that leaves those states counts once as lost and once as won. The true value lies between the two under
//! every scheduler, so the choice of states decides how near they are and nothing else.

use super::Objective;
use super::extraction::LocalNumbering;
use crate::markov::{LikeliestFirst, Markov, MarkovBuilder, StateId, StateSet};
use crate::number::Probability;
use crate::number::rounding::sum_error;
use crate::solve::Query;
use crate::source::Result;

/// The states in the first attempt, and the most by which they grow in each further one.
const FIRST_SIZE: usize = if cfg!(test) { 4 } else { 1024 };
const GROWTH: usize = 4;
/// An attempt solves twice, so it may have only one in this many of the model's states.
const MAX_SHARE: usize = 8;
/// An attempt has this many times the states that seem to be needed.
const MARGIN: f64 = 1.25;

/// The states of a part that stand for all those outside it. The states inside follow.
const WON: StateId = 0;
const LOST: StateId = 1;
const BEYOND: StateId = 2;
const SINKS: usize = 3;

/// None if the bounds are not on course to close while the part is small.
pub fn until(query: Query, stay: &StateSet, goal: &StateSet) -> Result<Option<Vec<Probability>>> {
    let (state_count, max_size) = (query.markov.state_count(), query.markov.state_count() / MAX_SHARE);
    if max_size < GROWTH * FIRST_SIZE || query.states.len() > FIRST_SIZE {
        return Ok(None);
    }
    let mut part = Part::new(query, stay, goal);
    let (mut size, mut before) = (FIRST_SIZE, None);
    loop {
        query.control.phase(&format!("solving on the likeliest {size} of {state_count} states"));
        part.grow(size)?;
        let found = part.solve()?;
        if found.iter().all(|each| each.is_within(query.epsilon)) {
            return Ok(Some(found));
        }
        let now = Attempt::of(size, &found, query.epsilon);
        let needed = before.replace(now).map_or(Some(state_count), |before| now.size_needed(before));
        match needed.filter(|&needed| needed <= state_count && size < max_size && part.states.len() == size) {
            Some(needed) => size = needed.min(GROWTH * size).min(max_size),
            None => return Ok(None),
        }
    }
}

/// How near the bounds came with so many states.
#[derive(Clone, Copy)]
struct Attempt {
    size: f64,
    gap: f64,
    /// No wider gap can be within epsilon, with room for the solver's own.
    target: f64,
}

impl Attempt {
    fn of(size: usize, found: &[Probability], epsilon: f64) -> Self {
        let open = found.iter().filter(|each| !each.is_within(epsilon));
        let lesser_sides =
            open.map(|each| if each.value.upper < each.complement.upper { each.value } else { each.complement });
        let gap = lesser_sides.clone().map(|side| side.upper - side.lower).fold(0.0, f64::max);
        let target = lesser_sides.map(|side| side.upper * epsilon / 2.0).fold(gap, f64::min);
        Self { size: size as f64, gap, target }
    }

    /// Takes the gap to fall with a power of the size. None if it has not fallen.
    fn size_needed(self, before: Self) -> Option<usize> {
        let power = (before.gap / self.gap).ln() / (self.size / before.size).ln();
        (power > 0.0).then(|| (MARGIN * self.size * (self.gap / self.target).powf(1.0 / power)) as usize)
    }
}

/// The undecided states with the likeliest paths from the queried ones.
struct Part<'a> {
    query: Query<'a>,
    stay: &'a StateSet,
    goal: &'a StateSet,
    search: LikeliestFirst,
    states: Vec<StateId>,
    numbering: LocalNumbering,
}

impl<'a> Part<'a> {
    fn new(query: Query<'a>, stay: &'a StateSet, goal: &'a StateSet) -> Self {
        let count = query.markov.state_count();
        let (mut search, numbering) = (LikeliestFirst::new(count), LocalNumbering::new(count));
        query.states.iter().for_each(|&state| search.offer(state, 1.0));
        Self { query, stay, goal, search, states: Vec::new(), numbering }
    }

    fn grow(&mut self, size: usize) -> Result<()> {
        let markov = self.query.markov;
        while self.states.len() < size
            && let Some((state, likelihood)) = self.search.take()
        {
            self.query.control.check()?;
            if self.number_of(state) != BEYOND {
                continue;
            }
            self.numbering.set(state, (SINKS + self.states.len()) as StateId);
            self.states.push(state);
            for row in markov.choices(state).map(|choice| markov.row(choice)) {
                let leaving = || row.entries().filter(|&(target, _)| target != state);
                let share = likelihood / leaving().map(|(_, weight)| weight).sum::<f64>();
                leaving().for_each(|(target, weight)| self.search.offer(target, share * weight));
            }
        }
        Ok(())
    }

    fn number_of(&self, state: StateId) -> StateId {
        self.numbering.get(state).unwrap_or_else(|| match (self.goal[state as usize], self.stay[state as usize]) {
            (true, _) => WON,
            (false, false) => LOST,
            (false, true) => BEYOND,
        })
    }

    fn model(&self) -> Result<Markov> {
        let whole = self.query.markov;
        let (mut builder, mut longest_row) = (MarkovBuilder::new(whole.time()), 0);
        (0..SINKS).for_each(|_| builder.end_state(false));
        for &state in &self.states {
            for row in whole.choices(state).map(|choice| whole.row(choice)) {
                longest_row = longest_row.max(row.targets.len());
                builder.add_choice(row.entries().map(|(target, &weight)| (self.number_of(target), weight)));
            }
            builder.end_state(whole.is_instant(state));
        }
        // The weights that lead to one sink are added up.
        let weight_error = sum_error(whole.weight_error, longest_row);
        builder.finish(self.query.states.iter().map(|&state| self.number_of(state)).collect(), weight_error)
    }

    fn solve(&self) -> Result<Vec<Probability>> {
        let (markov, control) = (&self.model()?, &self.query.control.quiet());
        let query = Query { markov, states: &markov.initial, epsilon: self.query.epsilon / 4.0, control, ..self.query };
        let stay = &markov.all_states();
        let reaching = |sinks: &[StateId]| {
            Objective::Until { stay, goal: &markov.graph().set_of(sinks.iter().copied()) }.probabilities(query)
        };
        let (least, most) = rayon::join(|| reaching(&[WON]), || reaching(&[WON, BEYOND]));
        let between = |(least, most): (Probability, Probability)| {
            Probability::new(least.value.hull(most.value), least.complement.hull(most.complement))
        };
        Ok(least?.into_iter().zip(most?).map(between).collect())
    }
}
