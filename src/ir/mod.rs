//! A typed network of guarded commands: what every language means, and all that the engine sees.

#[cfg(test)]
pub mod arbitrary;
mod arithmetic;
mod command_index;
mod decoupled;
mod domain;
mod effect;
mod eval;
mod expr;
mod facts;
mod flatten;
mod fractions;
mod ids;
mod interpret;
mod leaves;
mod locals;
mod network;
mod op;
mod partition;
mod sets;
mod shared_vec;
mod shrink;
mod simplify;
mod symmetry;
mod value;
mod why_false;

pub use decoupled::{Decoupled, DecoupledForm, MAX_MEANING};
pub use domain::Domain;
pub use effect::{Effect, Weights};
pub use eval::Evaluator;
pub use expr::{Clause, Expr, Native};
pub use facts::Facts;
pub use flatten::{Flat, Form, Shape, Unrolling, flatten, flatten_commands};
pub use fractions::without_fractions;
pub use ids::{ActionId, LocalId, RewardId, VariableId};
pub use interpret::{Interpreter, MAX_COMBINATIONS, MAX_MOVES, Move, Outcome, Representatives, Solution, weights};
pub use leaves::SharedLeaves;
pub use network::{
    Automaton, Command, Growth, Initial, Invariant, Label, Network, OpSource, Overlap, Pace, Reward, Synchronisation,
    Time, Variable,
};
pub use op::{Arrow, ListOp, Op, SetOp};
pub use partition::Partition;
pub use sets::{Dice, for_each_selection, for_each_subset, is_described, is_finite, is_finite_type};
pub use shrink::{DeadVariables, Observation, Reset, Unrolled};
pub use simplify::{Simplifier, simplify};
pub use symmetry::{Point, Sort, Sorting, Symmetry, scramble};
pub use value::{Enumeration, Type, Value};
pub use why_false::why_false;
