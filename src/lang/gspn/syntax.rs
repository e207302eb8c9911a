//! Nets as they were written, in any of the three formats.

use crate::lang::shared::expression::Term;
use crate::lang::shared::quorum::Quorum;
use crate::lang::shared::ranges::{NameRange, Repeated};
use crate::lang::shared::toolkit::Ident;
use crate::source::Name;

#[derive(Debug, PartialEq)]
pub enum Item {
    Place(Place),
    Transition(Box<Transition>),
    /// It comes to items of the next three kinds once the constants are set.
    Units(Box<Repeated<Units>>),
    Component(Component),
    Function(Ident, Diagram),
    Decompose(Ident, Diagram),
    Compete(Ident, Vec<Event>),
    Sequence(Ident, Vec<Event>),
    /// Each event with its weight.
    Branch(Ident, Vec<(Term, Event)>),
    Stages(Ident, Term),
    Label(Ident, Term),
    Reward(Ident, Term, Earning),
}

#[derive(Debug, PartialEq)]
pub struct Place {
    pub name: Ident,
    /// A second name for properties: PNML's `id`.
    pub alias: Option<Name>,
    pub tokens: Option<Term>,
    pub capacity: Option<Term>,
}

#[derive(Debug, PartialEq)]
pub struct Transition {
    pub name: Ident,
    pub timing: Timing<Term>,
    pub guard: Option<Term>,
    pub arcs: Vec<Link>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Timing<E> {
    Timed { rate: E, servers: Servers<E> },
    Immediate { weight: E, priority: u32 },
}

#[derive(Clone, Debug, PartialEq)]
pub enum Servers<E> {
    Single,
    Several(E),
    Infinite,
}

/// An arc between a transition and a place.
#[derive(Debug, PartialEq)]
pub struct Link {
    pub kind: ArcKind,
    pub place: Ident,
    pub multiplicity: Option<Term>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArcKind {
    Input,
    Output,
    Inhibitor,
}

#[derive(Debug, PartialEq)]
pub struct Component {
    pub name: Ident,
    pub fails: Term,
    pub restored: Option<Term>,
}

/// A line about components or functions, with its ranges of names.
#[derive(Debug, PartialEq)]
pub enum Units {
    Components(Vec<NameRange>, Rates),
    Function(NameRange, WrittenDiagram),
    Decompose(NameRange, WrittenDiagram),
}

#[derive(Debug, PartialEq)]
pub struct Rates {
    pub fails: Term,
    pub restored: Option<Term>,
}

/// A reliability block diagram as it was written.
#[derive(Debug, PartialEq)]
pub enum WrittenDiagram {
    /// With rates, they are components that it declares in passing.
    Units(NameRange, Option<Box<Rates>>),
    Series(Vec<WrittenDiagram>),
    Parallel(Vec<WrittenDiagram>),
    Quorum(Quorum<WrittenDiagram>),
}

/// A reliability block diagram with its ranges written out.
#[derive(Clone, Debug, PartialEq)]
pub enum Diagram {
    /// A component or a function.
    Unit(Ident),
    /// It is up while so many of its parts are.
    AtLeast(usize, Vec<Diagram>),
}

impl Diagram {
    pub fn as_unit(&self) -> Option<&Ident> {
        if let Self::Unit(name) = self { Some(name) } else { None }
    }

    pub fn units(&self) -> Vec<&Ident> {
        match self {
            Self::Unit(name) => vec![name],
            Self::AtLeast(_, parts) => parts.iter().flat_map(Self::units).collect(),
        }
    }
}

/// A timed transition that a rule brings in.
#[derive(Debug, PartialEq)]
pub struct Event {
    pub name: Ident,
    pub rate: Term,
}

#[derive(Debug, PartialEq)]
pub enum Earning {
    /// For each unit of time, perhaps under a condition.
    While(Option<Term>),
    /// It is earned by each firing of these transitions.
    On(Vec<Ident>),
}
