//! Sets of states whose membership may be undecided at the current precision.

use crate::engine::{Monitor, Truth};
use crate::markov::{StateId, StateSet};
use crate::source::Result;

/// The visible states in which a formula is known to hold, and those in which it may.
pub struct Sets {
    pub sure: StateSet,
    pub possible: StateSet,
}

/// Picks the states in which a formula surely holds, or those in which it may.
#[derive(Clone, Copy)]
pub enum Certainty {
    Sure,
    Possible,
}

/// A monitor for tests that hold only where they surely do, and one for where they may.
pub struct Monitors {
    sure: Monitor,
    /// None if every test is decided in every state.
    possible: Option<Monitor>,
}

impl Monitors {
    pub fn new(tests: &[Sets], mut monitor: impl FnMut(&[&StateSet]) -> Result<Monitor>) -> Result<Self> {
        let mut with = |certainty| monitor(&tests.iter().map(|test| test.get(certainty)).collect::<Vec<_>>());
        let sure = with(Certainty::Sure)?;
        let possible = if tests.iter().all(Sets::is_decided) { None } else { Some(with(Certainty::Possible)?) };
        Ok(Self { sure, possible })
    }

    pub fn is_decided(&self) -> bool {
        self.possible.is_none()
    }

    pub fn get(&self, certainty: Certainty) -> &Monitor {
        match (certainty, &self.possible) {
            (Certainty::Possible, Some(possible)) => possible,
            _ => &self.sure,
        }
    }
}

impl Sets {
    pub fn decided(states: StateSet) -> Self {
        Self { possible: states.clone(), sure: states }
    }

    pub fn get(&self, certainty: Certainty) -> &StateSet {
        match certainty {
            Certainty::Sure => &self.sure,
            Certainty::Possible => &self.possible,
        }
    }

    pub fn is_decided(&self) -> bool {
        self.sure == self.possible
    }

    pub fn truth(&self, state: StateId) -> Truth {
        Some(self.sure[state as usize]).filter(|&sure| sure == self.possible[state as usize])
    }

    /// The same with these states added.
    pub fn with(self, states: &StateSet) -> Self {
        Self { sure: self.sure | states, possible: self.possible | states }
    }
}
