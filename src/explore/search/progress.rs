//! What a search has found so far, and what others hear of it.

use super::assemble::Assembly;
use super::focus::Likelihoods;
use super::store::Store;
use crate::control::Control;
use crate::explore::Request;
use crate::explore::prepare::ReducedNetwork;
use crate::ir::{Flat, Value};
use crate::markov::StateId;
use crate::source::Result;

/// How far a search has got.
#[derive(Clone, Copy)]
pub struct Extent {
    pub stored: usize,
    /// A low estimate of the states of the model as written that these stand for.
    pub as_written: usize,
}

impl Extent {
    /// That of a search which has hit a limit.
    pub const EXHAUSTED: Self = Self { stored: usize::MAX, as_written: usize::MAX };
}

/// Hears of each round, and may end the search with an error.
pub type Watcher<'a> = dyn FnMut(Extent) -> Result<()> + 'a;

pub struct ParallelSearch<'a> {
    pub likelihoods: Option<Likelihoods>,
    pub subject: &'a ReducedNetwork,
    pub flat: &'a Flat,
    pub request: &'a Request,
    pub control: &'a Control,
    pub store: Store,
    pub assembly: Assembly,
    /// The initial states have the numbers below this.
    pub initial: StateId,
    pub approximated: bool,
}

/// Why a search was given up.
pub enum Obstacle {
    /// Doubles or machine integers cannot hold some intermediate result.
    NeedsExactNumbers,
    /// A set in this valuation has an element outside its provisional universe.
    Outgrown(Vec<Value>),
}
