//! Dijkstra's search for the states with the likeliest paths.

use std::collections::BinaryHeap;

use super::StateId;

/// Hands out each state that was offered once, the likeliest first. Likelihoods below about 1e-68 count as equal.
pub struct LikeliestFirst {
    /// For each state, the scaled likelihood of the best path so far; infinite once it has been handed out.
    scores: Vec<f32>,
    /// The bits of a score, which order as it does, and its state.
    waiting: BinaryHeap<(u32, StateId)>,
}

impl LikeliestFirst {
    /// The score of likelihood 1. It is large so that most of the range of `f32` lies below it.
    const CERTAIN: f64 = 1e30;

    pub fn new(state_count: usize) -> Self {
        Self { scores: vec![0.0; state_count], waiting: BinaryHeap::new() }
    }

    pub fn offer(&mut self, state: StateId, likelihood: f64) {
        let score = ((likelihood * Self::CERTAIN) as f32).clamp(f32::MIN_POSITIVE, f32::MAX);
        if score > self.scores[state as usize] {
            self.scores[state as usize] = score;
            self.waiting.push((score.to_bits(), state));
        }
    }

    /// The next state, with its likelihood.
    pub fn take(&mut self) -> Option<(StateId, f64)> {
        let scores = &mut self.scores;
        let is_new =
            |&(_, state): &(u32, StateId)| std::mem::replace(&mut scores[state as usize], f32::INFINITY).is_finite();
        let (bits, state) = std::iter::from_fn(|| self.waiting.pop()).find(is_new)?;
        Some((state, f64::from(f32::from_bits(bits)) / Self::CERTAIN))
    }

    /// Forgets the offers of the states that have not been handed out.
    pub fn withdraw_offers(&mut self) {
        for (_, state) in self.waiting.drain() {
            let score = &mut self.scores[state as usize];
            *score = if score.is_finite() { 0.0 } else { *score };
        }
    }
}
