//! The solvers against closed forms and against a dense rational solver.

mod hard;
mod likely;
mod oracle;
mod random;

use super::Query;
use crate::control::Control;
use crate::logic::Optimum;
use crate::markov::{Markov, StateId};

const EPSILON: f64 = 1e-6;

fn ask<T>(markov: &Markov, optimum: Optimum, states: &[StateId], question: impl FnOnce(Query) -> T) -> T {
    question(Query { markov, optimum, states, epsilon: EPSILON, control: &Control::default() })
}
