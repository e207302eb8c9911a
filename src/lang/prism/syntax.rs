//! A PRISM model as it was written.

use crate::lang::ModelKind;
use crate::lang::shared::expression::{Constant, Term};
use crate::lang::shared::toolkit::Ident;
use crate::source::Span;

#[derive(Debug, Default)]
pub struct File {
    pub kind: Option<ModelKind>,
    pub constants: Vec<Constant>,
    pub formulas: Vec<(Ident, Term)>,
    pub labels: Vec<(Ident, Term)>,
    pub globals: Vec<Declaration>,
    pub modules: Vec<(Ident, Module)>,
    pub rewards: Vec<Rewards>,
    pub initial: Option<Term>,
    pub systems: Vec<(Option<Ident>, System)>,
}

#[derive(Debug)]
pub struct Declaration {
    pub name: Ident,
    pub values: Values,
    pub initial: Option<Term>,
}

#[derive(Debug)]
pub enum Values {
    Bool,
    Int,
    Range(Term, Term),
}

#[derive(Debug)]
pub enum Module {
    Written(Body),
    /// A copy of another module, with each first name replaced by the second.
    Renamed(Ident, Vec<(Ident, Ident)>),
}

#[derive(Debug)]
pub struct Body {
    pub variables: Vec<Declaration>,
    /// They are parsed again as they are lowered, since their trees take more than twenty times their text.
    pub commands: Vec<Span>,
}

#[derive(Debug)]
pub struct Command {
    pub action: Option<Ident>,
    /// In a Markov automaton, Storm writes `<>` for the action of a command with rates.
    pub is_markovian: bool,
    pub guard: Term,
    pub branches: Vec<Branch>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Branch {
    pub weight: Option<Term>,
    pub assignments: Vec<(Ident, Term)>,
}

#[derive(Debug)]
pub struct Rewards {
    pub name: Option<Ident>,
    pub items: Vec<RewardItem>,
}

#[derive(Debug)]
pub struct RewardItem {
    pub earned: Earned,
    pub guard: Term,
    pub amount: Term,
}

#[derive(Debug)]
pub enum Earned {
    InState,
    OnMove(Option<Ident>),
}

#[derive(Debug)]
pub enum System {
    Module(Ident),
    /// Another `system` block, by its name.
    Reference(Ident),
    /// The parts, and the actions on which they synchronise; none means those that they share.
    Parallel(Vec<System>, Option<Vec<Ident>>),
    Hidden(Box<System>, Vec<Ident>),
    Renamed(Box<System>, Vec<(Ident, Ident)>),
}
