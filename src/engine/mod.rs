//! Answers questions about a network. It sees sets of states and numbers, and never a formula.
//!
//! [`ExploredModel`] holds the states of a network, and [`Engine::answer`] in `pipeline.rs` takes a
//! [`Question`] about them through the reductions to a solver. What the graph alone decides is in
//! `qualitative.rs`; `scheduler.rs` and `witness.rs` explain an answer.

mod exact;
mod explored;
mod float;
mod independent;
mod pipeline;
mod problem;
mod qualitative;
mod question;
mod scheduler;
mod shrinking;
mod summary;
mod time;
mod value;
mod witness;

pub use explored::{Exploration, ExploredModel, discard, expect_time_to_pass, refuse_open};
pub use independent::{
    Extremes, IndependentParts, Purpose, StructureDiagram, epsilon_of_each_part, independent_networks, is_tautology,
};
pub use pipeline::{Arithmetic, Engine, Lumping, Solution};
pub use qualitative::{Demand, GraphSearch, Horizon, meets_on_product, meets_within_budgets};
pub use question::{Monitor, Quantity, Question, Reader, Scope, Table};
pub use scheduler::{Decision, Scheduler};
pub use shrinking::{Explorable, MAX_FULLY_TESTED, Shrinking};
pub use summary::{Reduction, Summary, TimeUnit};
pub use time::period;
pub use value::{Number, Truth, is_precise, truth};
pub use witness::{Lasso, Ticks, most_probable_lasso, most_probable_path, most_probable_trace};
