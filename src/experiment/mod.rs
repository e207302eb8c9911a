//! The settings of constants that a run goes through, and the search for those that would mend a design.

mod constants;
mod select;
pub mod sensitivity;
mod turn;

pub use constants::Sweep;
pub use select::select;
pub use sensitivity::Sensitivities;
pub use turn::{Range, Turn};

/// What is asked about a result's constants.
#[derive(Clone, Debug, Default)]
pub struct Inquiry {
    pub find: Option<Range>,
    pub sensitivity: bool,
}

/// The answers to an [`Inquiry`].
#[derive(Clone, Debug, Default)]
pub struct Advice {
    pub turn: Option<Turn>,
    pub sensitivities: Option<Sensitivities>,
}

impl Inquiry {
    pub fn is_empty(&self) -> bool {
        self.find.is_none() && !self.sensitivity
    }
}

impl Advice {
    pub fn sentences(&self) -> impl Iterator<Item = String> {
        self.turn.iter().map(ToString::to_string).chain(self.sensitivities.iter().map(ToString::to_string))
    }
}
