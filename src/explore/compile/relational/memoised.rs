//! What is left to the interpreter, once for each value of the compiled parts that it reads.

use super::frame::Frame;
use super::memo::{Cache, Memo, Yield};
use super::node::{Kind, NodeId};
use super::plan::Planner;
use crate::ir::{Expr, Op, SetOp, Type, Value, VariableId, Weights, is_described, weights};
use crate::number::Rational;
use crate::number::rational::to_normal_f64;

/// A cache that holds more cells starts afresh.
const MAX_CACHED_CELLS: usize = 1 << 21;

impl Planner<'_> {
    pub(super) fn memoised_value(&mut self, expr: &Expr) -> NodeId {
        if let (Op::Set(op), false) =
            (expr.op(), expr.args().iter().all(|arg| arg.is_constant() || arg.ty().is_scalar()))
        {
            let is_infinite = expr.args().iter().any(is_described) || matches!(op, SetOp::Such(_));
            self.interpreted.push(if is_infinite { "a set that cannot be listed" } else { "a rare operator on sets" });
        }
        self.memoised(Yield::Value, std::slice::from_ref(expr), expr.ty(), true)
    }

    pub(super) fn memoised_as(&mut self, expr: &Expr, ty: &Type) -> NodeId {
        self.memoised(Yield::Value, std::slice::from_ref(expr), ty, false)
    }

    /// Its one cell holds the bits of a double.
    pub fn amount(&mut self, amount: &Expr) -> NodeId {
        self.memoised(Yield::Amount, std::slice::from_ref(amount), &Type::Int, false)
    }

    /// Its cells hold the bits of doubles.
    pub(super) fn weights(&mut self, kind: Weights, weights: &[Expr]) -> NodeId {
        self.memoised(Yield::Weights(kind), weights, &Type::Int, false)
    }

    fn memoised(&mut self, yields: Yield, exprs: &[Expr], ty: &Type, keeps_root: bool) -> NodeId {
        let mut leaves = Vec::new();
        let mut template = |expr: &Expr| {
            let mut inner = Vec::new();
            expr.for_each_bound_local(&mut |local| inner.push(local));
            expr.substitute(&mut |part| {
                if part.is_constant() {
                    return Some(part.clone());
                }
                let is_atom = matches!(part.op(), Op::Variable(_) | Op::Local(_));
                let is_root = keeps_root && part.address() == expr.address();
                let compiles = is_atom || !is_root && *part.ty() != Type::Real && !is_described(part);
                (compiles && part.free_locals().iter().all(|local| !inner.contains(local))).then(|| {
                    leaves.push(self.expr(part));
                    Expr::variable(VariableId(leaves.len() - 1), part.ty().clone())
                })
            })
        };
        let templates = exprs.iter().map(&mut template).collect();
        self.plan.memos.push(Memo { yields, templates });
        self.node(Kind::Memoised(self.plan.memos.len() - 1), leaves, ty.clone())
    }
}

impl Frame<'_> {
    /// None is a fault.
    pub(super) fn recall(&mut self, memo: usize, node: NodeId, into: &mut Vec<i64>) -> Option<()> {
        let leaves = &self.plan.nodes[node].args;
        let mut key = std::mem::take(&mut self.caches[memo].key);
        key.clear();
        // A leaf may be undefined where the interpreter would not come to it.
        for &leaf in leaves {
            let held = self.evaluate(leaf).map(|()| &self.held[leaf]);
            key.push(held.map_or(-1, |held| held.len() as i64));
            key.extend(held.into_iter().flatten());
        }
        if let Some(results) = self.caches[memo].results.get(&key[..]) {
            into.extend(results);
        } else {
            *into = self.interpret(&self.plan.memos[memo], node)?;
            let cache = &mut self.caches[memo];
            if cache.cells > MAX_CACHED_CELLS {
                *cache = Cache::default();
            }
            cache.cells += key.len() + into.len() + 8;
            cache.results.insert(key[..].into(), into[..].into());
        }
        self.caches[memo].key = key;
        Some(())
    }

    fn interpret(&mut self, memo: &Memo, node: NodeId) -> Option<Vec<i64>> {
        let nodes = &self.plan.nodes;
        let mut value_of =
            |&leaf: &NodeId| self.evaluate(leaf).map(|()| self.cells.decode(&self.held[leaf], &nodes[leaf].ty));
        let leaves: Vec<Option<Value>> = nodes[node].args.iter().map(&mut value_of).collect();
        let mut undefined = |part: &Expr| match part.op() {
            Op::Variable(id) if leaves[id.0].is_none() => Some(Expr::open("".into(), part.ty().clone())),
            _ => (!part.reads_state()).then(|| part.clone()),
        };
        let templates: Vec<Expr> = memo.templates.iter().map(|each| each.substitute(&mut undefined)).collect();
        let state: Vec<Value> = leaves.into_iter().map(|leaf| leaf.unwrap_or(Value::Int(0))).collect();
        let bits = |number: &Rational| to_normal_f64(number).map(|double| double.to_bits() as i64);
        match memo.yields {
            Yield::Value => {
                Some(self.cells.encode(&self.evaluator.value(&templates[0], &state).ok()?, &nodes[node].ty))
            }
            Yield::Amount => {
                let amount = self.evaluator.rational(&templates[0], &state).ok()?;
                Some(vec![bits(&amount)?])
            }
            Yield::Weights(kind) => {
                weights(kind, &templates, self.network, &mut self.evaluator, &state).ok()?.iter().map(bits).collect()
            }
        }
    }
}
