//! The scheduler that the solver builds as it goes.

use hashbrown::HashSet;

use super::problem::earning;
use crate::markov::{Markov, Predecessors, Rewards, StateId};

pub struct Scheduler<'a> {
    markov: &'a Markov,
    predecessors: Option<Predecessors<'a>>,
    /// For each state, a position among its choices.
    pub positions: Vec<u32>,
}

impl<'a> Scheduler<'a> {
    pub fn new(markov: &'a Markov) -> Self {
        Self { markov, predecessors: None, positions: vec![0; markov.state_count()] }
    }

    pub fn choice(&self, state: StateId) -> usize {
        self.markov.choices(state).start + self.positions[state as usize] as usize
    }

    pub fn choose(&mut self, state: StateId, choice: usize) {
        self.positions[state as usize] = (choice - self.markov.choices(state).start) as u32;
    }

    /// Stays in an end component without earning.
    pub fn stay(&mut self, states: &[StateId], rewards: Option<&Rewards>) {
        let (markov, is_free) = (self.markov, free_choices(self.markov, states, rewards));
        for &state in states {
            markov.choices(state).filter(|&choice| is_free(state, choice)).take(1).for_each(|c| self.choose(state, c));
        }
    }

    /// Moves through an end component, without earning, to the state that has the choice, and takes it.
    pub fn leave(&mut self, states: &[StateId], choice: usize, rewards: Option<&Rewards>) {
        let markov = self.markov;
        let owner = states.iter().find(|&&state| markov.choices(state).contains(&choice));
        let door = *owner.expect("one of the states has the choice");
        self.choose(door, choice);
        if states.len() == 1 {
            return;
        }
        let is_free = free_choices(markov, states, rewards);
        let predecessors = self.predecessors.take().unwrap_or_else(|| Predecessors::new(markov));
        let mut lost: HashSet<StateId> = states.iter().copied().filter(|&state| state != door).collect();
        let mut led = std::collections::VecDeque::from([door]);
        while let Some(target) = led.pop_front() {
            for (state, choice) in predecessors.of(target) {
                if lost.contains(&state) && is_free(state, choice) {
                    lost.remove(&state);
                    self.choose(state, choice);
                    led.push_back(state);
                }
            }
        }
        self.predecessors = Some(predecessors);
    }
}

/// Tells the choices that stay among the states and earn nothing.
fn free_choices(markov: &Markov, states: &[StateId], rewards: Option<&Rewards>) -> impl Fn(StateId, usize) -> bool {
    let inside: HashSet<StateId> = states.iter().copied().collect();
    move |state, choice| {
        rewards.is_none_or(|rewards| earning(rewards, state, choice) == 0.0)
            && markov.row(choice).targets.iter().all(|target| inside.contains(target))
    }
}
