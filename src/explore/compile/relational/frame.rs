//! Evaluates the nodes of a plan. Wherever a result is `None`, that is a fault.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::cells::Cells;
use super::memo::Cache;
use super::node::{FOREVER, Kind, Node, NodeId, STATE};
use super::plan::Plan;
use super::rows;
use super::storage::Storage;
use crate::explore::layout::Layout;
use crate::explore::orbits::{Orbits, Twins};
use crate::ir::{Evaluator, Network};

/// A set with more cells is left to the interpreter, which says what the limit is.
const MAX_CELLS: usize = 1 << 24;

/// What one thread needs to run a plan.
pub struct Frame<'a> {
    pub(super) plan: &'a Plan,
    pub(super) network: &'a Network,
    pub evaluator: Evaluator,
    pub(super) cells: Cells<'a>,
    pub(super) caches: Vec<Cache>,
    pub(super) state: Vec<u64>,
    orbits: Option<&'a Orbits>,
    /// Those of the state, once they were needed.
    twins: Option<Arc<Twins>>,
    /// For each node its rows if it is a set, and otherwise its cells.
    pub(super) held: Vec<Vec<i64>>,
    /// When each node was last computed, or bound if it is a local.
    stamps: Vec<u64>,
    clock: u64,
}

impl<'a> Frame<'a> {
    pub fn new(plan: &'a Plan, network: &'a Network, layout: &'a Layout, orbits: Option<&'a Orbits>) -> Self {
        let mut stamps = vec![0; plan.nodes.len()];
        stamps[FOREVER] = 1;
        Self {
            plan,
            network,
            evaluator: Evaluator::default(),
            cells: Cells::new(layout),
            caches: plan.memos.iter().map(|_| Cache::default()).collect(),
            state: Vec::new(),
            orbits,
            twins: None,
            held: vec![Vec::new(); plan.nodes.len()],
            stamps,
            clock: 1,
        }
    }

    /// The value of a node of a scalar type in a state.
    pub fn value(&mut self, node: NodeId, state: &[u64]) -> Option<i64> {
        self.enter(state);
        self.scalar(node)
    }

    pub(super) fn enter(&mut self, state: &[u64]) {
        if self.state != state {
            self.state.clear();
            self.state.extend(state);
            self.twins = None;
            self.touch(STATE);
        }
    }

    pub(super) fn twins(&mut self) -> Option<Arc<Twins>> {
        let (orbits, fields) = (self.orbits?, &self.cells.layout.fields);
        let values = || fields.iter().map(|field| field.get(&self.state)).collect::<Vec<_>>();
        Some(Arc::clone(self.twins.get_or_insert_with(|| Arc::new(orbits.twins(&values())))))
    }

    /// Outdates all that reads a local.
    #[inline(always)]
    pub(super) fn touch(&mut self, local: NodeId) {
        self.clock += 1;
        self.stamps[local] = self.clock;
    }

    #[inline(always)]
    pub(super) fn holds(&mut self, node: NodeId) -> Option<bool> {
        self.scalar(node).map(|value| value != 0)
    }

    #[inline(always)]
    pub(super) fn scalar(&mut self, id: NodeId) -> Option<i64> {
        let node = &self.plan.nodes[id];
        match node.kind {
            Kind::Scalar(value) => Some(value),
            Kind::Local => Some(self.held[id][0]),
            _ => self.compound_scalar(id, node),
        }
    }

    /// What takes only a few instructions is not kept.
    fn compound_scalar(&mut self, id: NodeId, node: &'a Node) -> Option<i64> {
        let args = &node.args[..];
        Some(match node.kind {
            Kind::Not => 1 - self.scalar(args[0])?,
            Kind::And | Kind::Or => {
                let decisive = node.kind == Kind::Or;
                for &arg in args {
                    if self.holds(arg)? == decisive {
                        return Some(decisive.into());
                    }
                }
                (!decisive).into()
            }
            Kind::Binary(op) => op.apply(self.scalar(args[0])?, self.scalar(args[1])?)?,
            Kind::Part(cell) => self.evaluate(args[0]).map(|()| self.held[args[0]][cell])?,
            Kind::Member => (!self.find(args[1], args[0])?.is_empty()).into(),
            Kind::Apply => self.result(args[0], args[1]).map(|cells| self.held[args[0]][cells.start])?,
            Kind::Variable(variable) => match &self.plan.variables[variable.0] {
                Storage::Scalar(field) => field.get(&self.state),
                _ => return None,
            },
            _ => self.evaluate(id).map(|()| self.held[id][0])?,
        })
    }

    /// Brings what the node holds up to date.
    #[inline(always)]
    pub(super) fn evaluate(&mut self, id: NodeId) -> Option<()> {
        let node = &self.plan.nodes[id];
        if self.stamps[id] >= self.stamps[node.scope] { Some(()) } else { self.recompute(id, node) }
    }

    fn recompute(&mut self, id: NodeId, node: &'a Node) -> Option<()> {
        let mut held = std::mem::take(&mut self.held[id]);
        held.clear();
        let result = self.compute(id, node, &mut held);
        self.held[id] = held;
        self.stamps[id] = if result.is_some() { self.clock } else { 0 };
        result
    }

    /// Appends the cells of a node's value.
    #[inline(always)]
    pub(super) fn append(&mut self, id: NodeId, into: &mut Vec<i64>) -> Option<()> {
        let ty = &self.plan.nodes[id].ty;
        if ty.is_scalar() {
            into.push(self.scalar(id)?);
        } else {
            self.evaluate(id)?;
            self.cells.close(&self.held[id], ty, into);
        }
        Some(())
    }

    /// The positions of the rows of a set that begin with a key.
    #[inline(always)]
    fn find(&mut self, set: NodeId, key: NodeId) -> Option<std::ops::Range<usize>> {
        let (width, node) = (self.plan.nodes[set].width, &self.plan.nodes[key]);
        self.evaluate(set)?;
        if node.ty.is_scalar() {
            let key = [self.scalar(key)?];
            return Some(rows::find(&self.held[set], width, &key));
        }
        self.evaluate(key)?;
        let handle = node.is_set().then(|| [self.cells.handle(&self.held[key])]);
        Some(rows::find(&self.held[set], width, handle.as_ref().map_or(&self.held[key], |handle| handle)))
    }

    /// Where the cells are that follow the key in a relation's row.
    fn after_key(&self, relation: NodeId, key: NodeId, row: usize) -> std::ops::Range<usize> {
        let (width, key) = (self.plan.nodes[relation].width, &self.plan.nodes[key]);
        row * width + if key.is_set() { 1 } else { key.width }..(row + 1) * width
    }

    #[inline(always)]
    fn result(&mut self, function: NodeId, key: NodeId) -> Option<std::ops::Range<usize>> {
        let found = self.find(function, key).filter(|found| found.len() == 1)?;
        Some(self.after_key(function, key, found.start))
    }

    fn compute(&mut self, id: NodeId, node: &'a Node, into: &mut Vec<i64>) -> Option<()> {
        let (args, plan) = (&node.args[..], self.plan);
        match &node.kind {
            Kind::Fault | Kind::Local => return None,
            Kind::Scalar(_) | Kind::Not | Kind::And | Kind::Or | Kind::Binary(_) | Kind::Member => {
                into.push(self.scalar(id)?);
            }
            Kind::Constant(value) => *into = self.cells.encode(value, &node.ty),
            Kind::Variable(variable) => plan.variables[variable.0].load(&self.state, &mut self.cells, into),
            Kind::Select => {
                let picked = *args[1..].get(usize::try_from(self.scalar(args[0])?).ok()?)?;
                self.evaluate(picked)?;
                into.extend(&self.held[picked]);
            }
            Kind::Pair => args.iter().try_for_each(|&half| self.append(half, into))?,
            Kind::Extension => {
                args.iter().try_for_each(|&element| self.append(element, into))?;
                rows::normalise(into, node.width);
            }
            Kind::Range => {
                let (low, high) = (self.scalar(args[0])?, self.scalar(args[1])?);
                into.extend((high.saturating_sub(low) < MAX_CELLS as i64).then_some(low..=high)?);
            }
            Kind::Apply => {
                let cells = self.result(args[0], args[1])?;
                into.extend(self.cells.opened(&self.held[args[0]][cells], &node.ty));
            }
            Kind::Related => {
                for row in self.find(args[0], args[1])? {
                    into.extend(&self.held[args[0]][self.after_key(args[0], args[1], row)]);
                }
            }
            Kind::Exists(steps) => {
                args.iter().try_for_each(|&arg| self.evaluate(arg))?;
                let found = Some(ControlFlow::Break(()));
                let flow = match (node.scope == STATE).then(|| plan.picks.get(&id)).flatten() {
                    Some(picks) => {
                        let twins = self.twins();
                        self.pick(picks, (twins.as_deref(), 1.0), &mut |_, _| found)
                    }
                    None => self.solve(steps, &mut |_| found),
                };
                into.push(flow?.is_break().into());
            }
            Kind::Collect(steps) => {
                let (&element, operands) = args.split_last()?;
                operands.iter().try_for_each(|&arg| self.evaluate(arg))?;
                let _ = self.solve(steps, &mut |frame| {
                    frame.append(element, into)?;
                    (into.len() < MAX_CELLS).then_some(ControlFlow::Continue(()))
                })?;
                rows::normalise(into, node.width);
            }
            Kind::Memoised(memo) => self.recall(*memo, id, into)?,
            _ => {
                args.iter().try_for_each(|&arg| self.evaluate(arg))?;
                self.combine(node, into)?;
            }
        }
        Some(())
    }

    /// The operators that need no more than what their arguments hold.
    fn combine(&self, node: &Node, into: &mut Vec<i64>) -> Option<()> {
        let (first, width) = (&self.held[node.args[0]], self.plan.nodes[node.args[0]].width);
        let last = &self.held[*node.args.last()?];
        match node.kind {
            Kind::Same => into.push((first == last).into()),
            Kind::Part(cell) if node.is_set() => into.extend(self.cells.opened(&first[cell..], &node.ty)),
            Kind::Part(cell) => into.extend(&first[cell..][..node.width]),
            Kind::Union => rows::union(first, last, width, into),
            Kind::Kept(cell, wanted) => {
                let tested = self.plan.nodes[node.args[1]].width;
                rows::keep(first, width, cell..cell + tested, (last, tested), wanted, into);
            }
            Kind::Projection(cell) => {
                first.chunks_exact(width).for_each(|row| rows::push(&row[cell..cell + node.width], into));
                rows::normalise(into, node.width);
            }
            Kind::Override(key) => rows::overridden(first, last, width, key, into),
            Kind::Subset => into.push(first.chunks(width).all(|row| !rows::find(last, width, row).is_empty()).into()),
            Kind::Cardinality => into.push((first.len() / width) as i64),
            Kind::Least => into.push(*first.first()?),
            Kind::Greatest => into.push(*first.last()?),
            Kind::Ordered => *into = self.cells.ordered(first, &node.ty),
            _ => return None,
        }
        Some(())
    }
}
