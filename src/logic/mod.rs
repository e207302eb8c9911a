//! Properties with their names resolved, and the automata of programmes and of LTL.

mod automaton;
mod bound;
mod formula;
mod ltl;
pub mod monotone;
mod partition;
pub mod query;

pub use automaton::{Automaton, Valuation};
pub use bound::{TimeBound, ending_at, is_on_time, split_time_bound};
pub use formula::{
    Comparison, FilterKind, Formula, Limit, Measure, Objective, Optimum, Path, Programme, Quantifier, Window,
};
pub use ltl::{Ltl, LtlAutomaton, LtlNode};
pub use partition::{Quotient, Refinable};
