//! In discrete time, the steps at which a state can have changed and still matters.
//!
//! A state `near` steps from the nearest difference in terminal value keeps its value for that many steps.
//! One that lies `far` steps from the queried states is not read in the last `far` steps.

use std::ops::Range;

use crate::markov::{Predecessors, StateId, members};
use crate::solve::kernel::BLOCK_ROWS;
use crate::solve::timed::problem::task::Task;

const NEVER: u32 = u32::MAX;

pub struct Band {
    /// The maybe states, those that are wanted at the same steps together.
    pub states: Vec<StateId>,
    /// For each block of them, the first and the last step that it is wanted in.
    spans: Vec<(u64, u64)>,
}

impl Band {
    /// Closes the states that are never wanted. None may be instant.
    pub fn narrow(task: &mut Task, queried: &[StateId], steps: u64) -> Self {
        let markov = &*task.markov;
        let far = distances(task, queried.to_vec(), |state| markov.successors(state).iter().copied());
        let differs = |state, next| {
            (0..task.sides()).any(|side| task.terminal_value(side, state) != task.terminal_value(side, next))
        };
        let changes = |&state: &StateId| {
            markov.choices(state).any(|choice| task.reward(state, choice) > 0.0)
                || markov.successors(state).iter().any(|&next| differs(state, next))
        };
        let near = {
            let predecessors = Predecessors::new(markov);
            let sources = members(&task.maybe).filter(changes).collect();
            distances(task, sources, |state| predecessors.of(state).map(|(before, _)| before))
        };
        let span = |state: StateId| {
            let (near, far) = (near[state as usize], far[state as usize]);
            if near == NEVER || far == NEVER { (1, 0) } else { (u64::from(near) + 1, steps.saturating_sub(far.into())) }
        };
        let (mut states, unwanted): (Vec<_>, Vec<_>) =
            members(&task.maybe).partition(|&state| span(state).0 <= span(state).1);
        unwanted.iter().for_each(|&state| task.maybe.set(state as usize, false));
        let order = if states.iter().any(|&state| far[state as usize] > 0) { &far } else { &near };
        states.sort_by_key(|&state| order[state as usize]);
        let hull = |a: (u64, u64), b: (u64, u64)| (a.0.min(b.0), a.1.max(b.1));
        let spans = states.chunks(BLOCK_ROWS).map(|block| block.iter().copied().map(span).fold((u64::MAX, 0), hull));
        Self { spans: spans.collect(), states }
    }

    /// Whether it leaves out enough to be worth the look at every block in every step.
    pub fn is_narrow(&self, steps: u64) -> bool {
        let wanted: f64 = self.spans.iter().map(|&(first, last)| (last - first + 1) as f64).sum();
        wanted < 0.9 * steps as f64 * self.spans.len() as f64
    }

    /// The blocks that a step, counted from 1, must compute.
    pub fn blocks(&self, step: u64) -> Range<usize> {
        let is_wanted = |&(first, last): &(u64, u64)| first <= step && step <= last;
        let first = self.spans.iter().position(is_wanted).unwrap_or(0);
        first..self.spans.iter().rposition(is_wanted).map_or(0, |last| last + 1)
    }
}

/// Breadth-first distances through maybe states.
fn distances<I: Iterator<Item = StateId>>(
    task: &Task,
    mut queue: Vec<StateId>,
    next: impl Fn(StateId) -> I,
) -> Vec<u32> {
    let mut distances = vec![NEVER; task.markov.state_count()];
    queue.retain(|&state| task.is_maybe(state));
    queue.iter().for_each(|&state| distances[state as usize] = 0);
    let mut done = 0;
    while let Some(&state) = queue.get(done) {
        done += 1;
        for neighbour in next(state) {
            if distances[neighbour as usize] == NEVER && task.is_maybe(neighbour) {
                distances[neighbour as usize] = distances[state as usize] + 1;
                queue.push(neighbour);
            }
        }
    }
    distances
}
