//! The nodes of a plan.

use super::super::binary::Binary;
use crate::explore::orbits::CellSorts;
use crate::ir::{Type, Value, VariableId};

/// A position among the nodes of a plan. A local is a node too, and an inner one has the greater position.
pub type NodeId = usize;

/// The scopes of what reads nothing, and of what reads the state but no local.
pub const FOREVER: NodeId = 0;
pub const STATE: NodeId = 1;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Scalar(i64),
    Constant(Value),
    /// It has no value.
    Fault,
    Variable(VariableId),
    Local,
    Not,
    And,
    Or,
    /// A position, then the operands among which it picks.
    Select,
    Binary(Binary),
    /// Whether two values that are not scalars are the same.
    Same,
    Pair,
    /// Part of a pair, from this cell on.
    Part(usize),
    /// Whether the steps have a solution. The arguments are evaluated first, as they may be undefined.
    Exists(Vec<Step>),
    /// The last argument's values over all solutions. The others are evaluated first.
    Collect(Vec<Step>),
    Extension,
    Range,
    Union,
    /// The rows of a set whose cells from this one on are among the rows of another, or with `false` are not.
    Kept(usize, bool),
    /// The rows of a set from this cell on, as far as the node's own are wide.
    Projection(usize),
    /// With the number of cells in a key.
    Override(usize),
    Member,
    Subset,
    Cardinality,
    Least,
    Greatest,
    /// What a relation pairs with a key: all of it, and the only one.
    Related,
    Apply,
    /// The rows of a set in the order of their values, which handles do not keep. Only steps read it.
    Ordered,
    /// A position among the plan's memos, with the arguments as the key.
    Memoised(usize),
}

/// One step in solving for some locals.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    Filter(NodeId),
    Let(NodeId, NodeId),
    Each(NodeId, Source),
}

/// The values of a local. Those that are sets are made one at a time.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    Elements(NodeId),
    /// A set, the least size and the greatest.
    Subsets([NodeId; 3]),
    /// The keys, and a relation that includes each function.
    Functions([NodeId; 2]),
}

impl Step {
    pub fn local(&self) -> Option<NodeId> {
        match self {
            Self::Filter(_) => None,
            Self::Let(local, _) | Self::Each(local, _) => Some(*local),
        }
    }

    pub fn operands(&self) -> &[NodeId] {
        match self {
            Self::Filter(one) | Self::Let(_, one) | Self::Each(_, Source::Elements(one)) => std::slice::from_ref(one),
            Self::Each(_, Source::Subsets(all)) => all,
            Self::Each(_, Source::Functions(all)) => all,
        }
    }
}

#[derive(Debug)]
pub struct Node {
    pub kind: Kind,
    pub args: Vec<NodeId>,
    pub ty: Type,
    /// The cells in one row if it is a set, and otherwise in its value.
    pub width: usize,
    /// The locals that it reads, in ascending order, after [`STATE`] if it reads that.
    pub reads: Vec<NodeId>,
    /// The last of them, or [`FOREVER`].
    pub scope: NodeId,
}

impl Node {
    pub fn is_set(&self) -> bool {
        matches!(self.ty, Type::Set(_))
    }
}

pub fn cell_count(ty: &Type) -> usize {
    if let Type::Pair(halves) = ty { cell_count(&halves.0) + cell_count(&halves.1) } else { 1 }
}

/// Whether its cells hold no handle, and so are ordered as its values are.
pub fn is_plain(ty: &Type) -> bool {
    if let Type::Pair(halves) = ty { is_plain(&halves.0) && is_plain(&halves.1) } else { ty.is_scalar() }
}

/// The type of a set's elements.
pub fn element_of(ty: &Type) -> &Type {
    ty.element().unwrap_or(ty)
}

/// The types of a pair's halves.
pub fn halves_of(ty: &Type) -> (&Type, &Type) {
    if let Type::Pair(halves) = ty { (&halves.0, &halves.1) } else { (ty, ty) }
}

/// A step, with the sorts of its local's cells if symmetry moves any.
#[derive(Debug)]
pub struct Pick {
    pub step: Step,
    pub sorts: Option<CellSorts>,
}
