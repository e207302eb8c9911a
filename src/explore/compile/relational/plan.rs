//! Turns expressions over the original variables into nodes.

use hashbrown::HashMap;

use super::super::binary::{Binary, arithmetic};
use super::memo::Memo;
use super::node::{
    FOREVER, Kind, Node, NodeId, Pick, STATE, Source, Step, cell_count, element_of, halves_of, is_plain,
};
use super::storage::Storage;
use crate::explore::layout::Layout;
use crate::explore::orbits::CellSorts;
use crate::ir::{Clause, Evaluator, Expr, Flat, LocalId, Network, Op, Symmetry, Type, Value, VariableId};

/// Shared by all threads.
#[derive(Debug, Default)]
pub struct Plan {
    pub(super) nodes: Vec<Node>,
    pub(super) variables: Vec<Storage>,
    pub(super) memos: Vec<Memo>,
    /// The quantifiers that read no local from outside, and so need try only one of all twins.
    pub(super) picks: HashMap<NodeId, Vec<Pick>>,
    pub approximated: bool,
}

pub struct Planner<'a> {
    pub(super) plan: Plan,
    flat: &'a Flat,
    layout: &'a Layout,
    pub(super) network: &'a Network,
    symmetry: Option<&'a Symmetry>,
    pub(super) evaluator: Evaluator,
    /// Equal nodes are one, so that commands and invariants share their work.
    known: HashMap<(Kind, Vec<NodeId>, Type), NodeId>,
    /// The locals in scope, innermost last.
    pub(super) locals: Vec<(LocalId, NodeId)>,
    /// Why some expressions on sets are left to the interpreter.
    pub interpreted: Vec<&'static str>,
}

impl<'a> Planner<'a> {
    /// `network` is the original of `flat`.
    pub fn new(network: &'a Network, flat: &'a Flat, layout: &'a Layout, symmetry: Option<&'a Symmetry>) -> Self {
        let (plan, evaluator, known, locals, interpreted) = Default::default();
        let mut planner = Self { plan, flat, layout, network, symmetry, evaluator, known, locals, interpreted };
        debug_assert_eq!([FOREVER, STATE], [0, 1]);
        planner.local(&Type::Bool);
        planner.local(&Type::Bool);
        planner
    }

    pub fn finish(self) -> Plan {
        Plan { approximated: self.evaluator.has_approximated(), ..self.plan }
    }

    pub(super) fn storage(&mut self, variable: VariableId) -> &Storage {
        for at in self.plan.variables.len()..=variable.0 {
            let (shape, domain) = (self.flat.shape(VariableId(at)), &self.network.variables[at].domain);
            self.plan.variables.push(Storage::new(shape, domain, self.layout));
        }
        &self.plan.variables[variable.0]
    }

    pub(super) fn ty(&self, node: NodeId) -> Type {
        self.plan.nodes[node].ty.clone()
    }

    fn push(&mut self, kind: Kind, args: Vec<NodeId>, ty: Type, reads: Vec<NodeId>) -> NodeId {
        let width = cell_count(if matches!(ty, Type::Set(_)) { element_of(&ty) } else { &ty });
        let scope = reads.last().copied().unwrap_or(FOREVER);
        self.plan.nodes.push(Node { kind, args, ty, width, reads, scope });
        self.plan.nodes.len() - 1
    }

    pub(super) fn local(&mut self, ty: &Type) -> NodeId {
        self.push(Kind::Local, Vec::new(), ty.clone(), vec![self.plan.nodes.len()])
    }

    pub(super) fn node(&mut self, kind: Kind, args: impl Into<Vec<NodeId>>, ty: Type) -> NodeId {
        let key = (kind, args.into(), ty);
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        let (kind, args, ty) = key.clone();
        let steps = if let Kind::Exists(steps) | Kind::Collect(steps) = &kind { &steps[..] } else { &[] };
        let operands = args.iter().chain(steps.iter().flat_map(Step::operands));
        let mut reads: Vec<NodeId> = operands.flat_map(|&each| &self.plan.nodes[each].reads).copied().collect();
        reads.retain(|&read| steps.iter().all(|step| step.local() != Some(read)));
        reads.extend(matches!(kind, Kind::Variable(_)).then_some(STATE));
        reads.sort_unstable();
        reads.dedup();
        let node = self.push(kind, args, ty, reads);
        self.known.insert(key, node);
        node
    }

    pub(super) fn test(&mut self, kind: Kind, args: impl Into<Vec<NodeId>>) -> NodeId {
        self.node(kind, args, Type::Bool)
    }

    pub(super) fn integer(&mut self, value: i64) -> NodeId {
        self.node(Kind::Scalar(value), [], Type::Int)
    }

    pub(super) fn equal(&mut self, left: NodeId, right: NodeId) -> NodeId {
        let kind = if self.ty(left).is_scalar() { Kind::Binary(Binary::Equal) } else { Kind::Same };
        self.test(kind, [left, right])
    }

    pub(super) fn pair(&mut self, first: NodeId, second: NodeId) -> NodeId {
        self.node(Kind::Pair, [first, second], Type::pair(self.ty(first), self.ty(second)))
    }

    pub(super) fn halves(&mut self, pair: NodeId) -> [NodeId; 2] {
        let node = &self.plan.nodes[pair];
        if let (Kind::Pair, &[first, second]) = (&node.kind, &node.args[..]) {
            return [first, second];
        }
        let ty = self.ty(pair);
        let (first, second) = halves_of(&ty);
        [(0, first), (cell_count(first), second)].map(|(cell, ty)| self.node(Kind::Part(cell), [pair], ty.clone()))
    }

    pub fn expr(&mut self, expr: &Expr) -> NodeId {
        let expr = expr.unnamed();
        if expr.is_constant() {
            let kind = match self.evaluator.value(expr, &[]) {
                Ok(value) if expr.ty().is_scalar() => value.as_scalar().map_or(Kind::Fault, Kind::Scalar),
                Ok(value) => Kind::Constant(value),
                Err(_) => Kind::Fault,
            };
            return self.node(kind, [], expr.ty().clone());
        }
        self.compiled(expr).unwrap_or_else(|| self.memoised_value(expr))
    }

    /// The expression as a value of a type that may have reals where its own has integers.
    pub(super) fn expr_as(&mut self, expr: &Expr, ty: &Type) -> NodeId {
        if expr.ty() == ty { self.expr(expr) } else { self.memoised_as(expr, ty) }
    }

    pub(super) fn exprs(&mut self, exprs: &[Expr]) -> Vec<NodeId> {
        exprs.iter().map(|each| self.expr(each)).collect()
    }

    /// None if the outermost operator is left to the interpreter.
    fn compiled(&mut self, expr: &Expr) -> Option<NodeId> {
        let (args, ty) = (expr.args(), expr.ty().clone());
        let on_scalars = args.iter().all(|arg| arg.ty().is_scalar()) && ty.is_scalar();
        let (kind, operands) = match (expr.op(), args) {
            (Op::Variable(id), _) => {
                self.storage(*id);
                (Kind::Variable(*id), Vec::new())
            }
            (Op::Local(id), _) => {
                let local = self.locals.iter().rfind(|(known, _)| known == id).map(|(_, node)| *node);
                return Some(local.unwrap_or_else(|| self.node(Kind::Fault, [], ty)));
            }
            (Op::Not, _) => (Kind::Not, self.exprs(args)),
            (Op::And, _) => (Kind::And, self.exprs(args)),
            (Op::Or, _) => (Kind::Or, self.exprs(args)),
            (Op::Implies, [premise, conclusion]) => {
                (Kind::Or, self.exprs(&[premise.clone().negation(), conclusion.clone()]))
            }
            (Op::If, [test, then, otherwise]) => {
                (Kind::Select, vec![self.expr(test), self.expr_as(otherwise, &ty), self.expr_as(then, &ty)])
            }
            (Op::Select, [_, options @ ..]) if options.iter().all(|each| *each.ty() == ty) => {
                (Kind::Select, self.exprs(args))
            }
            (Op::Equal | Op::NotEqual, [left, right]) if left.ty() == right.ty() && *left.ty() != Type::Real => {
                let (left, right) = (self.listed(left)?, self.listed(right)?);
                let equal = self.equal(left, right);
                return Some(if *expr.op() == Op::Equal { equal } else { self.test(Kind::Not, [equal]) });
            }
            (Op::Less | Op::LessOrEqual | Op::Greater | Op::GreaterOrEqual, _) if on_scalars => {
                let mut operands = self.exprs(args);
                if matches!(expr.op(), Op::Greater | Op::GreaterOrEqual) {
                    operands.reverse();
                }
                let is_strict = matches!(expr.op(), Op::Less | Op::Greater);
                (Kind::Binary(if is_strict { Binary::Less } else { Binary::LessOrEqual }), operands)
            }
            (Op::Negate, [operand]) if on_scalars => {
                (Kind::Binary(Binary::Subtract), vec![self.integer(0), self.expr(operand)])
            }
            (Op::Pair, [first, second]) => {
                let types = halves_of(&ty);
                (Kind::Pair, vec![self.expr_as(first, types.0), self.expr_as(second, types.1)])
            }
            (Op::First | Op::Second, [pair]) => {
                let pair = self.expr(pair);
                return Some(self.halves(pair)[usize::from(*expr.op() == Op::Second)]);
            }
            (Op::Exists(clauses), _) => {
                let (picks, ()) = self.within(clauses, |_| ());
                return Some(self.exists(picks));
            }
            (Op::ForAll(clauses), [claim]) => {
                let (mut picks, fails) = self.within(clauses, |planner| planner.expr(&claim.clone().negation()));
                picks.push(Pick { step: Step::Filter(fails), sorts: None });
                (Kind::Not, vec![self.exists(picks)])
            }
            (Op::Collect(clauses), [element]) => {
                let (picks, element) = self.within(clauses, |planner| planner.expr_as(element, element_of(&ty)));
                (Kind::Collect(picks.into_iter().map(|pick| pick.step).collect()), vec![element])
            }
            (Op::Set(op), _) => return self.set_operation(*op, expr).filter(|&node| self.ty(node) == ty),
            (op, _) => {
                let op = arithmetic(op).filter(|_| on_scalars)?;
                let operands = self.exprs(args).into_iter();
                return operands.reduce(|left, right| self.node(Kind::Binary(op), [left, right], ty.clone()));
            }
        };
        Some(self.node(kind, operands, ty))
    }

    fn exists(&mut self, picks: Vec<Pick>) -> NodeId {
        let node = self.test(Kind::Exists(picks.iter().map(|pick| pick.step.clone()).collect()), []);
        if self.plan.nodes[node].scope == STATE && picks.iter().any(|pick| pick.sorts.is_some()) {
            self.plan.picks.insert(node, picks);
        }
        node
    }

    /// The steps for some clauses, and something planned where their locals are in scope.
    fn within<T>(&mut self, clauses: &[Clause], inside: impl FnOnce(&mut Self) -> T) -> (Vec<Pick>, T) {
        let outer = self.locals.len();
        let planned = (self.picks(clauses), inside(self));
        self.locals.truncate(outer);
        planned
    }

    /// Leaves the clauses' locals in scope.
    pub(super) fn picks(&mut self, clauses: &[Clause]) -> Vec<Pick> {
        let mut picks = Vec::new();
        for clause in clauses {
            let (mut steps, mut sorts) = (Vec::new(), None);
            match clause {
                Clause::Filter(test) => steps.push(Step::Filter(self.expr(test))),
                Clause::Let(id, value) => {
                    let value = self.expr(value);
                    let local = self.local(&self.ty(value));
                    steps.push(Step::Let(local, value));
                    self.locals.push((*id, local));
                }
                Clause::Each(id, set) => {
                    let local = self.each(set, &mut steps);
                    self.locals.push((*id, local));
                    let is_made = matches!(steps[0], Step::Each(_, Source::Subsets(_) | Source::Functions(_)));
                    let has_no_handles = is_made || is_plain(element_of(set.ty()));
                    sorts = self.symmetry.and_then(|symmetry| CellSorts::of(symmetry, set, has_no_handles));
                }
            }
            picks.extend(steps.into_iter().map(|step| Pick { step, sorts: sorts.clone() }));
        }
        picks
    }

    pub(super) fn empty_set(&mut self, ty: Type) -> NodeId {
        self.node(Kind::Constant(Value::set([])), [], ty)
    }
}
