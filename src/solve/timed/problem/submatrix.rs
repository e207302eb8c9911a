//! Some of a task's maybe states, numbered anew, with rows of probabilities for one step.

use rayon::prelude::*;

use super::error_bound::MaxValue;
use super::task::Task;
use crate::markov::{StateId, members};
use crate::number::Bounds;
use crate::solve::timed::error_terms;

/// Steps are this much more frequent than the fastest state needs, which breaks periods.
pub const HEADROOM: f64 = 33.0 / 32.0;

/// With this headroom, the probability of staying is as precise as the rates.
pub const AMPLE_HEADROOM: f64 = 2.0;

/// The timed states have the first positions, then one is left free, then come the instant states.
pub struct Submatrix<'a> {
    pub task: &'a Task<'a>,
    pub timed: Vec<StateId>,
    /// One more than each state's position; 0 if it has none.
    places: Vec<u32>,
    /// Steps in a unit of time: the rate of uniformization, or 1.
    pub rate: f64,
}

/// What a row has besides its moves to other states of the submatrix.
#[derive(Clone, Copy, Default)]
pub struct RowRest {
    pub stay: f64,
    /// The weight of the moves to states of known value.
    pub exit: f64,
    /// The weight of the moves to maybe states outside the submatrix.
    pub leak: f64,
    /// On each side, what the step earns, with the terminal values of its exits.
    pub reward: [f64; 2],
}

/// Where a run is when it has passed a first instant state, and what it has earned there.
pub struct FirstMove {
    pub mass: Vec<(u32, f64)>,
    pub rest: RowRest,
}

impl Task<'_> {
    /// A rate of uniformization for these states, which take time.
    pub fn rate_for(&self, timed: &[StateId], headroom: f64) -> f64 {
        if !self.is_continuous() {
            return 1.0;
        }
        let fastest = timed.par_iter().with_min_len(1 << 14).map(|&state| self.outflow(state)).reduce(|| 0.0, f64::max);
        if fastest > 0.0 { fastest * headroom } else { 1.0 }
    }

    /// The most that a maybe state that takes time earns in a unit of it.
    pub fn greatest_reward(&self) -> f64 {
        if self.rewards.is_none() {
            return 0.0;
        }
        let timed = members(&self.maybe).filter(|&state| !self.markov.is_instant(state));
        let rewards = timed.flat_map(|state| self.markov.choices(state).map(move |choice| self.reward(state, choice)));
        rewards.fold(0.0, f64::max)
    }
}

impl<'a> Submatrix<'a> {
    pub fn new(task: &'a Task<'a>, timed: Vec<StateId>, instant: &[StateId], rate: f64) -> Self {
        let mut places = vec![0; task.markov.state_count()];
        let first_instant = timed.len() as u32 + 2;
        for (&state, place) in timed.iter().zip(1..).chain(instant.iter().zip(first_instant..)) {
            places[state as usize] = place;
        }
        Self { task, timed, places, rate }
    }

    #[inline]
    pub fn position(&self, state: StateId) -> Option<u32> {
        self.places[state as usize].checked_sub(1)
    }

    /// Hands each move to another state of the submatrix to `moves`.
    #[inline]
    pub fn row(&self, state: StateId, choice: usize, mut moves: impl FnMut(u32, f64)) -> RowRest {
        let (task, has_rates) = (self.task, self.task.markov.has_rates(state));
        let rate = if has_rates { self.rate } else { 1.0 };
        let mut rest = RowRest { reward: [task.reward(state, choice) / rate, 0.0], ..RowRest::default() };
        let mut outflow = 0.0;
        for (target, &weight) in task.markov.row(choice).entries() {
            if target == state {
                rest.stay = weight;
                continue;
            }
            outflow += weight;
            let weight = weight / rate;
            match self.position(target) {
                Some(position) => moves(position, weight),
                None if task.is_maybe(target) => rest.leak += weight,
                None => {
                    rest.exit += weight;
                    (0..task.sides()).for_each(|side| rest.reward[side] += weight * task.terminal_value(side, target));
                }
            }
        }
        if has_rates {
            rest.stay = (rate - outflow) / rate;
        }
        rest
    }

    /// The row of a state with one choice.
    #[inline]
    pub fn only_row(&self, state: StateId, moves: impl FnMut(u32, f64)) -> RowRest {
        self.row(state, self.task.markov.choices(state).start, moves)
    }

    /// For a maybe state of a chain.
    pub fn start(&self, state: StateId) -> FirstMove {
        let mut mass = Vec::new();
        let rest = match self.position(state) {
            Some(position) => {
                mass.push((position, 1.0));
                RowRest::default()
            }
            None => self.only_row(state, |position, weight| mass.push((position, weight))),
        };
        FirstMove { mass, rest }
    }

    /// What a maybe state of a chain is worth on a side, from the worth at each position.
    pub fn worth(&self, state: StateId, side: usize, at: impl Fn(usize) -> Bounds) -> Bounds {
        let FirstMove { mass, rest } = self.start(state);
        let add = |sum: Bounds, &(position, weight): &(u32, f64)| {
            let worth = at(position as usize);
            Bounds::new(sum.lower + weight * worth.lower, sum.upper + weight * worth.upper)
        };
        mass.iter().fold(Bounds::exactly(rest.reward[side]), add).widened(self.row_error(&[state]))
    }

    /// The error that one step from one of these states adds, before its product is rounded.
    pub fn row_error(&self, states: &[StateId]) -> f64 {
        let markov = &self.task.markov;
        let choices = states.iter().flat_map(|&state| markov.choices(state));
        let longest = choices.map(|choice| markov.row(choice).targets.len()).fold(0, usize::max);
        error_terms::row(markov.weight_error, longest, self.task.is_continuous())
    }

    /// `instant_reward` bounds what is earned between two steps.
    pub fn ceiling(&self, instant_reward: f64) -> MaxValue {
        match self.task.rewards {
            None => MaxValue { base: 1.0, per_step: 0.0 },
            Some(_) => {
                MaxValue { base: instant_reward, per_step: self.task.greatest_reward() / self.rate + instant_reward }
            }
        }
    }
}
