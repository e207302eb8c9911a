//! What a method for one system is given, and what it gives back.

use super::pair::Pair;
use super::system::System;
use crate::control::Control;
use crate::source::Result;

/// The best that is known about a system.
#[derive(Default)]
pub struct BestBounds {
    /// One for each state, or one for the gain.
    pub bounds: Vec<Pair>,
    /// The widest relative gap of the bounds.
    pub gap: f64,
    /// For each state a choice; together they attain the bounds. Filled only if wanted.
    pub policy: Vec<u32>,
}

/// One system to solve, and how well.
pub struct Subproblem<'a> {
    pub system: &'a System,
    /// The gap that comes from the constants, and that no method can close.
    pub inherited: f64,
    /// What may be added to that.
    pub allowance: f64,
    pub wants_policy: bool,
    pub control: &'a Control,
}

impl Subproblem<'_> {
    pub fn target(&self) -> f64 {
        self.inherited + self.allowance
    }
}

impl BestBounds {
    /// Takes in bounds that hold. Returns whether they are about as good as all so far together.
    pub fn offer(&mut self, bounds: impl Iterator<Item = Pair>) -> bool {
        let (mut offered, mut gap) = (0.0, 0.0);
        for (known, new) in self.bounds.iter_mut().zip(bounds) {
            *known = known.intersect(new);
            (offered, gap) = (new.gap().max(offered), known.gap().max(gap));
        }
        self.gap = gap;
        offered <= 2.0 * gap
    }
}

/// Whether another turn could narrow the bounds.
#[derive(Clone, Copy, PartialEq)]
pub enum Prospect {
    Hopeful,
    Exhausted,
}

pub trait Method: Send {
    fn name(&self) -> &'static str;

    /// Goes on for about the work of `effort` passes, or until the target is met.
    fn advance(&mut self, subproblem: &Subproblem, effort: usize, solution: &mut BestBounds) -> Result<Prospect>;
}
