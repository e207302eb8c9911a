//! An expression that is left to the interpreter, and the results that are kept of it.

use hashbrown::HashMap;

use crate::ir::{Expr, Weights};

#[derive(Debug)]
pub struct Memo {
    pub yields: Yield,
    /// They read the node's arguments as their variables.
    pub templates: Vec<Expr>,
}

#[derive(Clone, Copy, Debug)]
pub enum Yield {
    Value,
    /// A reward, as the bits of a double.
    Amount,
    /// The checked weights of a draw, as the bits of doubles.
    Weights(Weights),
}

/// One thread's results of one memo.
#[derive(Default)]
pub struct Cache {
    pub results: HashMap<Box<[i64]>, Box<[i64]>>,
    pub cells: usize,
    pub key: Vec<i64>,
}
