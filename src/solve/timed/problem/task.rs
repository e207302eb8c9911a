//! The one shape to which until, `C<=t` and `I=t` are brought.

use std::borrow::Cow;

use super::error_bound::ErrorBound;
use crate::control::Control;
use crate::ir::Time;
use crate::logic::Optimum;
use crate::markov::{Markov, Predecessors, Rewards, StateId, StateSet, members};
use crate::reduce::substitute_instant_states;
use crate::solve::timed::error_terms::raised_numbers;
use crate::source::Result;

/// Results by time, then by queried state, then by side.
pub type BoundsByTime = Vec<Vec<crate::number::Bounds>>;

/// A run moves while it is in a maybe state, and collects rewards as it does. It is worth those
/// rewards, and the terminal value of the state in which it stops or in which time finds it.
#[derive(Clone)]
pub struct Task<'a> {
    pub markov: Cow<'a, Markov>,
    /// The *maybe* states: those whose value the graph alone does not give.
    pub maybe: StateSet,
    /// One for each *side*. A probability has two sides, its value and its complement. No terminal value is above 1.
    pub terminal_values: Vec<TerminalValues<'a>>,
    /// What is earned on the way. A task that has this has only one side.
    pub rewards: Option<Cow<'a, Rewards>>,
    /// The power of two by which rewards and terminal values are multiplied as they are read.
    pub scale: f64,
    /// What the first side seeks. The complement seeks the opposite.
    pub optimum: Optimum,
    /// Whether the only terminal value is that of a goal, so that the value grows with time.
    pub is_reachability: bool,
    /// The errors that rewards and terminal values have from the start.
    pub error_bound: ErrorBound,
}

/// A number for each state. That of an instant maybe state is never paid.
#[derive(Clone)]
pub enum TerminalValues<'a> {
    OneIn(StateSet),
    Numbers(Cow<'a, [f64]>),
}

impl TerminalValues<'_> {
    fn set(&mut self, state: StateId, is_one: bool) {
        let number = f64::from(u8::from(is_one));
        match self {
            Self::OneIn(set) => set.set(state as usize, is_one),
            Self::Numbers(numbers) if numbers[state as usize] != number => numbers.to_mut()[state as usize] = number,
            Self::Numbers(_) => {}
        }
    }
}

impl<'a> Task<'a> {
    pub fn new(
        markov: &'a Markov,
        optimum: Optimum,
        maybe: StateSet,
        terminal_values: Vec<TerminalValues<'a>>,
    ) -> Self {
        let markov = Cow::Borrowed(markov);
        Self {
            markov,
            maybe,
            terminal_values,
            rewards: None,
            scale: 1.0,
            optimum,
            is_reachability: false,
            error_bound: ErrorBound::NONE,
        }
    }

    pub fn until(markov: &'a Markov, optimum: Optimum, stay: &StateSet, goal: &StateSet) -> Self {
        let others = !goal.clone();
        let maybe = stay.clone() & &others;
        let terminal_values = vec![TerminalValues::OneIn(goal.clone()), TerminalValues::OneIn(others)];
        Self { is_reachability: true, ..Self::new(markov, optimum, maybe, terminal_values) }
    }

    pub fn sides(&self) -> usize {
        self.terminal_values.len()
    }

    pub fn optimum_of(&self, side: usize) -> Optimum {
        if side == 0 { self.optimum } else { self.optimum.opposite() }
    }

    pub fn is_continuous(&self) -> bool {
        self.markov.time() == Time::Continuous
    }

    #[inline]
    pub fn is_maybe(&self, state: StateId) -> bool {
        self.maybe[state as usize]
    }

    #[inline]
    pub fn is_maybe_instant(&self, state: StateId) -> bool {
        self.markov.is_instant(state) && self.is_maybe(state)
    }

    pub fn has_maybe_instants(&self) -> bool {
        self.markov.has_instant_states() && members(&self.maybe).any(|state| self.markov.is_instant(state))
    }

    pub fn timed_states(&self) -> Vec<StateId> {
        members(&self.maybe).filter(|&state| !self.markov.is_instant(state)).collect()
    }

    #[inline]
    pub fn terminal_value(&self, side: usize, state: StateId) -> f64 {
        match &self.terminal_values[side] {
            TerminalValues::OneIn(set) => f64::from(u8::from(set[state as usize])),
            TerminalValues::Numbers(numbers) => numbers[state as usize] * self.scale,
        }
    }

    /// What the choice earns: in a tick, in a unit of time, or if it is instant at once.
    #[inline]
    pub fn reward(&self, state: StateId, choice: usize) -> f64 {
        let Some(rewards) = &self.rewards else { return 0.0 };
        let at = |numbers: &[f64], index: usize| numbers.get(index).map_or(0.0, |amount| amount * self.scale);
        at(&rewards.per_time, state as usize) + at(&rewards.per_choice, choice)
    }

    /// The sum of the weights with which a state of one choice moves to another.
    #[inline]
    pub fn outflow(&self, state: StateId) -> f64 {
        let row = self.markov.row(self.markov.choices(state).start);
        row.entries().filter(|&(target, _)| target != state).map(|(_, weight)| weight).sum()
    }

    pub fn is_nondeterministic(&self) -> bool {
        self.markov.is_nondeterministic() && members(&self.maybe).any(|state| self.markov.choices(state).len() > 1)
    }

    /// Whether there is nothing to choose, and a run meets an instant state only at its start.
    pub fn is_chain(&self) -> bool {
        let enters_instant = |state| self.markov.successors(state).iter().any(|&next| self.is_maybe_instant(next));
        !(self.is_nondeterministic() || self.markov.has_instant_states() && members(&self.maybe).any(enters_instant))
    }

    pub fn keep_reachable(&mut self, sources: &[StateId]) {
        self.maybe &= self.markov.reachable_from(sources, &self.maybe);
    }

    /// Takes the instant states that have nothing to choose out of all paths, where that is cheap. No time after
    /// `horizon` will be asked about.
    pub fn substitute_instant_states(&mut self, horizon: f64, control: &Control) -> Result<()> {
        let earned = self.rewards.as_ref().map_or(&[][..], |rewards| &rewards.per_choice);
        let substituted = substitute_instant_states(&self.markov, &self.maybe, earned, control)?;
        if substituted.underflows > 0 {
            let fastest = self.timed_states().into_iter().map(|state| self.outflow(state)).fold(1.0, f64::max);
            self.error_bound.underflow += raised_numbers(substituted.underflows, fastest * horizon, self.scale);
        }
        if let Some(rewards) = &mut self.rewards {
            self.error_bound = self.error_bound.plus_relative(substituted.markov.weight_error);
            let per_time = rewards.per_time.clone();
            *rewards = Cow::Owned(Rewards { per_time, per_choice: substituted.earned, error: 0.0 });
        }
        self.markov = Cow::Owned(substituted.markov);
        Ok(())
    }

    fn pays_at_once(&self, side: usize, state: StateId) -> bool {
        !self.is_maybe_instant(state) && self.terminal_value(side, state) > 0.0
    }

    /// Whether some path from the state leads to a reward or a terminal value. The search stops at the first.
    pub fn can_pay(&self, side: usize, source: StateId) -> bool {
        let mut seen = self.markov.no_states();
        let mut queue = std::collections::VecDeque::from([source]);
        while let Some(state) = queue.pop_front() {
            let earns = || self.markov.choices(state).any(|choice| self.reward(state, choice) > 0.0);
            if self.pays_at_once(side, state) || self.is_maybe(state) && earns() {
                return true;
            }
            if self.is_maybe(state) {
                queue.extend(self.markov.successors(state).iter().filter(|&&next| !seen.replace(next as usize, true)));
            }
        }
        false
    }

    /// Closes the states that the graph shows to be worth 0 on a side at every time.
    pub fn close_worthless(&mut self) {
        let sides = 0..self.sides();
        let predecessors = std::cell::LazyCell::new(|| Predecessors::new(&self.markov));
        let worthless = |side| match members(&self.maybe).all(|state| self.pays_at_once(side, state)) {
            true => StateSet::new(),
            false => !self.worth_something(side, &predecessors) & &self.maybe,
        };
        let worthless: Vec<StateSet> = sides.clone().map(worthless).collect();
        drop(predecessors);
        for (zero_side, states) in worthless.iter().enumerate() {
            for state in members(states) {
                self.maybe.set(state as usize, false);
                sides.clone().for_each(|side| self.terminal_values[side].set(state, side != zero_side));
            }
        }
    }

    fn worth_something(&self, side: usize, predecessors: &Predecessors) -> StateSet {
        let markov = &*self.markov;
        let mut paying_choices = StateSet::repeat(false, markov.choice_count());
        let needed = |state| if self.optimum_of(side) == Optimum::Min { markov.choices(state).len() as u32 } else { 1 };
        let mut missing: Vec<u32> = markov.states().map(needed).collect();
        let mut joins = |state: StateId, choice: usize| {
            let missing = &mut missing[state as usize];
            self.is_maybe(state) && !paying_choices.replace(choice, true) && {
                *missing = missing.saturating_sub(1);
                *missing == 0
            }
        };
        let mut start = markov.no_states();
        for state in markov.states() {
            let mut earning = markov.choices(state).filter(|&choice| self.reward(state, choice) > 0.0);
            start.set(state as usize, self.pays_at_once(side, state) || earning.any(|choice| joins(state, choice)));
        }
        predecessors.grow(&start, joins)
    }
}
