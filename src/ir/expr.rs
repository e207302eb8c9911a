//! Typed expressions.

use std::fmt;
use std::sync::Arc;

use super::{LocalId, Op, SetOp, Type, Value, VariableId};
use crate::number::Rational;
use crate::source::{Name, Result, Span};

/// One step in listing the solutions of a constraint. Later clauses see what earlier ones bind.
#[derive(Clone, Debug, PartialEq)]
pub enum Clause {
    /// Each element of a finite set, in ascending order.
    Each(LocalId, Expr),
    Let(LocalId, Expr),
    Filter(Expr),
}

impl Clause {
    pub fn expr(&self) -> &Expr {
        let (Self::Each(_, expr) | Self::Let(_, expr) | Self::Filter(expr)) = self;
        expr
    }

    /// The local that it binds.
    pub fn local(&self) -> Option<LocalId> {
        if let Self::Each(local, _) | Self::Let(local, _) = self { Some(*local) } else { None }
    }

    pub fn with_expr(&self, expr: Expr) -> Self {
        match *self {
            Self::Each(local, _) => Self::Each(local, expr),
            Self::Let(local, _) => Self::Let(local, expr),
            Self::Filter(_) => Self::Filter(expr),
        }
    }
}

type NativeBody = dyn Fn(&[Value]) -> Result<Value> + Send + Sync;

/// A pure function written in Rust, such as one that applies a datatype's rewrite rules.
#[derive(Clone)]
pub struct Native {
    pub name: Name,
    pub body: Arc<NativeBody>,
}

impl PartialEq for Native {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.body, &other.body)
    }
}

impl fmt::Debug for Native {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

/// An immutable tree that is cheap to clone. A front end builds only well-typed ones.
#[derive(Clone, Debug, PartialEq)]
pub struct Expr(Arc<Node>);

#[derive(Clone, Debug, PartialEq)]
struct Node {
    op: Op,
    args: Box<[Expr]>,
    ty: Type,
    span: Option<Span>,
    size: u32,
    depth: u32,
    reads_state: bool,
    has_locals: bool,
    is_open: bool,
}

// Every part compares reflexively, and `Arc` skips shared trees only for `Eq` contents.
impl Eq for Node {}

impl Expr {
    pub fn new(op: Op, args: Vec<Expr>, ty: Type) -> Self {
        let args = args.into_boxed_slice();
        let mut node = Node {
            size: 1,
            depth: 1,
            reads_state: matches!(op, Op::Variable(_)),
            has_locals: matches!(op, Op::Local(_)),
            is_open: matches!(op, Op::Open(_)),
            span: None,
            op,
            args,
            ty,
        };
        for child in clauses_of(&node.op).iter().map(Clause::expr).chain(&node.args) {
            node.size = node.size.saturating_add(child.0.size);
            node.depth = node.depth.max(child.0.depth + 1);
            node.reads_state |= child.0.reads_state;
            node.has_locals |= child.0.has_locals;
            node.is_open |= child.0.is_open;
        }
        Self(Arc::new(node))
    }

    /// Applies a logical, relational or arithmetic operator, whose type follows from its arguments.
    pub fn apply(op: Op, args: impl Into<Vec<Expr>>) -> Self {
        let args = args.into();
        let common = |args: &[Expr]| match args.first() {
            _ if args.iter().any(|arg| *arg.ty() == Type::Real) => Type::Real,
            Some(first) => first.ty().clone(),
            None => Type::Int,
        };
        let ty = match op {
            Op::If | Op::Select => common(&args[1..]),
            Op::Named(_) | Op::Negate | Op::Add | Op::Subtract | Op::Multiply | Op::Modulo => common(&args),
            Op::Power | Op::Min | Op::Max | Op::Abs => common(&args),
            Op::Quotient | Op::NaturalModulo | Op::Floor | Op::Ceil => Type::Int,
            Op::Divide | Op::Exp | Op::Log => Type::Real,
            Op::Pair => Type::pair(args[0].ty().clone(), args[1].ty().clone()),
            _ => Type::Bool,
        };
        Self::new(op, args, ty)
    }

    pub fn literal(value: Value, ty: Type) -> Self {
        Self::new(Op::Literal(value), Vec::new(), ty)
    }

    pub fn bool(value: bool) -> Self {
        Self::literal(Value::Bool(value), Type::Bool)
    }

    pub fn int(value: i64) -> Self {
        Self::literal(Value::Int(value), Type::Int)
    }

    pub fn real(value: Rational) -> Self {
        Self::literal(Value::real(value), Type::Real)
    }

    pub fn variable(id: VariableId, ty: Type) -> Self {
        Self::new(Op::Variable(id), Vec::new(), ty)
    }

    pub fn local(id: LocalId, ty: Type) -> Self {
        Self::new(Op::Local(id), Vec::new(), ty)
    }

    pub fn open(name: Name, ty: Type) -> Self {
        Self::new(Op::Open(name), Vec::new(), ty)
    }

    pub fn named(self, name: Name) -> Self {
        Self::apply(Op::Named(name), [self])
    }

    pub fn negation(self) -> Self {
        Self::apply(Op::Not, [self])
    }

    pub fn all(conjuncts: impl IntoIterator<Item = Expr>) -> Self {
        Self::junction(Op::And, conjuncts.into_iter().collect())
    }

    pub fn any(disjuncts: impl IntoIterator<Item = Expr>) -> Self {
        Self::junction(Op::Or, disjuncts.into_iter().collect())
    }

    fn junction(op: Op, mut parts: Vec<Expr>) -> Self {
        match parts.len() {
            0 => Self::bool(op == Op::And),
            1 => parts.remove(0),
            _ => Self::apply(op, parts),
        }
    }

    /// Records where the expression was written, for errors in evaluating it.
    pub fn at<'a>(mut self, span: impl Into<Option<&'a Span>>) -> Self {
        Arc::make_mut(&mut self.0).span = span.into().cloned();
        self
    }

    pub fn op(&self) -> &Op {
        &self.0.op
    }

    pub fn args(&self) -> &[Expr] {
        &self.0.args
    }

    /// The arguments, to be replaced by equal ones. There are none if others hold this expression too.
    pub(super) fn unshared_args(&mut self) -> &mut [Expr] {
        Arc::get_mut(&mut self.0).map_or(&mut [], |node| &mut node.args)
    }

    pub fn ty(&self) -> &Type {
        &self.0.ty
    }

    pub fn span(&self) -> Option<&Span> {
        self.0.span.as_ref()
    }

    /// The nodes in the tree, counting a shared one each time that it occurs.
    pub fn size(&self) -> usize {
        self.0.size as usize
    }

    /// The nodes on a longest path down the tree.
    pub fn depth(&self) -> usize {
        self.0.depth as usize
    }

    /// Tells shared trees from equal ones, for as long as the expression lives.
    pub fn address(&self) -> usize {
        Arc::as_ptr(&self.0) as usize
    }

    pub fn reads_state(&self) -> bool {
        self.0.reads_state
    }

    /// Whether a local occurs, be it bound inside or outside.
    pub fn has_locals(&self) -> bool {
        self.0.has_locals
    }

    /// Whether a constant without a value occurs.
    pub fn is_open(&self) -> bool {
        self.0.is_open
    }

    pub fn as_literal(&self) -> Option<&Value> {
        if let Op::Literal(value) = self.op() { Some(value) } else { None }
    }

    /// The expressions directly inside: those of the clauses, then the arguments.
    pub fn children(&self) -> impl Iterator<Item = &Expr> {
        clauses_of(self.op()).iter().map(Clause::expr).chain(self.args())
    }

    /// Visits this expression, and the children of each for which `enter` says so.
    pub fn walk<'a>(&'a self, enter: &mut impl FnMut(&'a Expr) -> bool) {
        if enter(self) {
            self.children().for_each(|child| child.walk(enter));
        }
    }

    /// The same operator over new children.
    pub fn map_children(&self, change: &mut impl FnMut(&Expr) -> Expr) -> Expr {
        let mut changed =
            |clauses: &[Clause]| clauses.iter().map(|clause| clause.with_expr(change(clause.expr()))).collect();
        let op = match self.op() {
            Op::ForAll(clauses) => Op::ForAll(changed(clauses)),
            Op::Exists(clauses) => Op::Exists(changed(clauses)),
            Op::Collect(clauses) => Op::Collect(changed(clauses)),
            other => other.clone(),
        };
        Self::new(op, self.args().iter().map(change).collect(), self.ty().clone()).at(self.span())
    }

    /// Replaces the outermost expressions for which `replacement` has one.
    pub fn substitute(&self, replacement: &mut impl FnMut(&Expr) -> Option<Expr>) -> Expr {
        match replacement(self) {
            Some(replaced) => replaced,
            None if self.size() == 1 => self.clone(),
            None => self.map_children(&mut |child| child.substitute(replacement)),
        }
    }

    /// What is under the names of constants and formulas.
    pub fn unnamed(&self) -> &Expr {
        if let Op::Named(_) = self.op() { self.args()[0].unnamed() } else { self }
    }

    /// The locals that it reads and does not bind itself.
    pub fn free_locals(&self) -> Vec<LocalId> {
        let bound: Vec<LocalId> = match *self.op() {
            _ if !self.has_locals() => return Vec::new(),
            Op::Local(local) => return vec![local],
            Op::Set(SetOp::Such(local)) => vec![local],
            ref op => clauses_of(op).iter().filter_map(Clause::local).collect(),
        };
        let mut free: Vec<LocalId> = self.children().flat_map(Expr::free_locals).collect();
        free.retain(|local| !bound.contains(local));
        free.sort_unstable();
        free.dedup();
        free
    }

    /// Whether it has one value, whatever the state and the locals around it.
    pub fn is_constant(&self) -> bool {
        !self.reads_state() && !self.is_open() && self.free_locals().is_empty()
    }

    /// Adds the constants in it that have no value.
    pub fn add_open_constants_to(&self, names: &mut impl Extend<Name>) {
        self.walk(&mut |part| {
            if let Op::Open(name) = part.op() {
                names.extend([name.clone()]);
            }
            part.is_open()
        });
    }

    /// Adds the variables that it reads.
    pub fn add_variables_to(&self, variables: &mut impl Extend<VariableId>) {
        self.walk(&mut |part| {
            if let Op::Variable(id) = *part.op() {
                variables.extend([id]);
            }
            part.reads_state()
        });
    }

    /// The operands of a conjunction, however it is nested or named.
    pub fn conjuncts(&self) -> Vec<Expr> {
        let mut found = Vec::new();
        self.walk(&mut |part| {
            let splits = matches!(part.op(), Op::And | Op::Named(_));
            if !splits {
                found.push(part.clone());
            }
            splits
        });
        found
    }
}

fn clauses_of(op: &Op) -> &[Clause] {
    match op {
        Op::ForAll(clauses) | Op::Exists(clauses) | Op::Collect(clauses) => clauses,
        _ => &[],
    }
}
