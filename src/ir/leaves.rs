//! One copy of each number and variable, in a generated model that writes them millions of times.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

use super::{Clause, Command, Effect, Evaluator, Expr, Network, Op, Value, weights};
use crate::number::Rational;

/// A shared leaf has no place in the source. It cannot fail, so no error would show one.
#[derive(Default)]
pub struct SharedLeaves {
    known: HashTable<Expr>,
    hasher: DefaultHashBuilder,
}

impl SharedLeaves {
    /// The same command, with the leaves of those before it. The network says which weights are in order.
    pub fn share(&mut self, mut command: Command, network: &Network) -> Command {
        for clause in &mut command.enabling {
            if let Clause::Filter(guard) = clause {
                self.share_in(guard);
            }
        }
        self.share_in_effect(&mut command.effect, network);
        command
    }

    fn share_in_effect(&mut self, effect: &mut Effect, network: &Network) {
        match effect {
            Effect::Assign(_, value) | Effect::Earn(_, value) => self.share_in(value),
            Effect::Parallel(parts) => parts.iter_mut().for_each(|part| self.share_in_effect(part, network)),
            Effect::Draw(kind, branches) => {
                // A weight that may be at fault keeps its place.
                let all = || branches.iter().map(|(weight, _)| weight);
                let are_sound = all().all(|weight| weight.as_literal().is_some())
                    && weights::<Rational>(*kind, all(), network, &mut Evaluator::default(), &[]).is_ok();
                for (weight, branch) in branches {
                    if are_sound {
                        self.share_in(weight);
                    }
                    self.share_in_effect(branch, network);
                }
            }
            _ => {}
        }
    }

    fn share_in(&mut self, expr: &mut Expr) {
        let hash = |leaf: &Expr| match leaf.op() {
            Op::Literal(value @ (Value::Bool(_) | Value::Int(_) | Value::Real(_))) => Some(self.hasher.hash_one(value)),
            Op::Variable(id) => Some(self.hasher.hash_one(id)),
            _ => None,
        };
        let Some(own) = hash(expr) else { return expr.unshared_args().iter_mut().for_each(|arg| self.share_in(arg)) };
        let is_same = |known: &Expr| known.op() == expr.op() && known.ty() == expr.ty();
        let known = self.known.entry(own, is_same, |known| hash(known).expect("only leaves are kept"));
        *expr = known.or_insert_with(|| expr.clone().at(None)).get().clone();
    }
}
