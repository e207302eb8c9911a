//! What an exploration is asked to do.

use std::sync::Arc;

use crate::ir::{DeadVariables, Expr, RewardId};

/// What to collect while exploring.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Request {
    /// States that properties can see and that satisfy this are not expanded: they stay where
    /// they are, take time and earn nothing.
    pub stop: Option<Expr>,
    pub rewards: Vec<RewardId>,
    /// Also keep the [`Branches`].
    pub branches: bool,
    /// One state for each valuation, as `build` counts them. In discrete time no state is then
    /// instant; otherwise a valuation met both inside and at the end of an iteration is two states.
    pub ignore_iterations: bool,
    /// If given, all that properties test in instant states: one that has a single way on, and
    /// that these cannot tell from its successor, need not be stored.
    pub observed: Option<Vec<Expr>>,
    /// If given, all that will be asked of states: those that are alike to these by symmetry are one.
    pub distinguished: Option<Vec<Expr>>,
    /// If given, states that differ only in these are one.
    pub dead: Option<Arc<DeadVariables>>,
    /// If given, only likely states are expanded. Only doubles can be explored so.
    pub focus: Option<Focus>,
}

/// Which states a partial exploration expands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Focus {
    pub min_likelihood: f64,
    pub max_expanded: usize,
    /// In continuous time, the last time that counts.
    pub horizon: f64,
}

impl Focus {
    pub fn first(horizon: f64) -> Self {
        Self { min_likelihood: 1e-5, max_expanded: 1024, horizon }
    }

    /// The focus of the next round, after this one has expanded so many states. None if there is no wider one.
    pub fn widened(self, expanded: usize) -> Option<Self> {
        /// What a round does to the least likelihood, or else to the most states.
        const DEEPENING: f64 = 1e-2;
        const GROWTH: usize = 4;
        if expanded >= self.max_expanded {
            return Some(Self { max_expanded: self.max_expanded.saturating_mul(GROWTH), ..self });
        }
        let min_likelihood = Some(self.min_likelihood * DEEPENING).filter(|least| least.is_normal())?;
        Some(Self { min_likelihood, max_expanded: self.max_expanded.max(GROWTH * GROWTH * expanded), ..self })
    }
}
