//! Further conjuncts that give an unknown a range: those that follow from intervals, and those that are assumed.

use super::set_of;
use crate::ir::{Expr, Op, SetOp, Type, is_finite};

fn member(element: Expr, set: Expr) -> Expr {
    Expr::new(Op::Set(SetOp::Member), vec![element, set], Type::Bool)
}

/// An interval that lies inside a set is empty or has its ends there.
pub fn implied(conjuncts: &[Expr]) -> Vec<Expr> {
    let mut implied = Vec::new();
    for conjunct in conjuncts {
        let sides = match (conjunct.op(), conjunct.args()) {
            (Op::Equal, [left, right]) => vec![(left, right), (right, left)],
            (Op::Set(SetOp::Subset | SetOp::ProperSubset), [inner, outer]) => vec![(inner, outer)],
            _ => Vec::new(),
        };
        for (interval, set) in sides {
            let (Op::Set(SetOp::Range), [low, high]) = (interval.op(), interval.args()) else { continue };
            let orders = [
                (Op::LessOrEqual, low, high),
                (Op::Less, low, high),
                (Op::GreaterOrEqual, high, low),
                (Op::Greater, high, low),
            ];
            if orders.into_iter().any(|(op, a, b)| {
                conjuncts.iter().any(|each| *each.op() == op && each.args() == [a.clone(), b.clone()])
            }) {
                implied.extend([low, high].map(|end| member(end.clone(), set.clone())));
            }
            let with_low = vec![set.clone(), set_of(SetOp::Extension, vec![low.clone()], &Type::Int)];
            let greatest =
                Expr::new(Op::Set(SetOp::Greatest), vec![set_of(SetOp::Union, with_low, &Type::Int)], Type::Int);
            implied.push(Expr::apply(Op::LessOrEqual, [high.clone(), greatest]));
        }
    }
    implied
}

/// Says that all integers in the unknown lie in a range. None if it has reals.
pub fn assumed(unknown: &Expr, conjuncts: &[Expr], range: (i64, i64)) -> Option<Expr> {
    // A function on a finite domain needs a range only for its results, and is listed much faster so.
    let of_function = conjuncts.iter().find_map(|conjunct| match (conjunct.op(), conjunct.args()) {
        (Op::Set(SetOp::Member), [element, space]) if element == unknown => match (space.op(), space.args()) {
            (Op::Set(SetOp::Relations(_)), [keys, results]) if is_finite(keys) => {
                let results = within(results.ty().element()?, range)?;
                Some(Expr::new(space.op().clone(), vec![keys.clone(), results], space.ty().clone()))
            }
            _ => None,
        },
        _ => None,
    });
    Some(member(unknown.clone(), of_function.or_else(|| within(unknown.ty(), range))?))
}

fn within(ty: &Type, (low, high): (i64, i64)) -> Option<Expr> {
    Some(match ty {
        Type::Int => set_of(SetOp::Range, vec![Expr::int(low), Expr::int(high)], ty),
        Type::Real => return None,
        Type::Pair(parts) => {
            set_of(SetOp::Product, vec![within(&parts.0, (low, high))?, within(&parts.1, (low, high))?], ty)
        }
        _ => match ty.element() {
            Some(element) => set_of(SetOp::PowerSet, vec![within(element, (low, high))?], ty),
            None => set_of(SetOp::Universe, Vec::new(), ty),
        },
    })
}
