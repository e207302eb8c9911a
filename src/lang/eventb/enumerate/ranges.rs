//! Further conjuncts that give an unknown a range: those that follow from intervals, and those that are assumed.

use super::shape::set_of;
use crate::ir::{Arrow, Clause, Evaluator, Expr, Op, SetOp, Type, Value, is_finite};
use crate::lang::Instance;

/// The range of the integers that have none of their own.
#[derive(Clone, Copy)]
pub struct Window {
    pub low: i64,
    pub high: i64,
    pub slide: Slide,
}

/// To which bounds a window moves if they lie beyond it, as that of `x > 1000` does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Slide {
    Never,
    ToConstants,
    ToOtherUnknowns,
}

impl Window {
    const SMALL: Self = Self { low: 0, high: 3, slide: Slide::ToConstants };

    pub fn of(instance: Instance) -> Option<Self> {
        let given = instance.integers.map(|(low, high)| Self { low, high, slide: Slide::Never });
        given.or(instance.is_small.then_some(Self::SMALL))
    }

    /// The range for an integer with these bounds. None if the window stays where it is.
    pub(super) fn slid(self, [lower, upper]: [Option<Expr>; 2]) -> Option<Expr> {
        (self.slide != Slide::Never).then_some(())?;
        let (low, high) = (Expr::int(self.low), Expr::int(self.high));
        let moved = |bound: &Expr, step| Expr::apply(Op::Add, [bound.clone(), Expr::int(step)]);
        let (is_beyond, ends) = match (lower, upper) {
            (Some(lower), None) => (
                Expr::apply(Op::Greater, [lower.clone(), high.clone()]),
                [lower.clone(), moved(&lower, self.high - self.low)],
            ),
            (None, Some(upper)) => {
                (Expr::apply(Op::Less, [upper.clone(), low.clone()]), [moved(&upper, self.low - self.high), upper])
            }
            _ => return None,
        };
        let ends = if is_beyond.is_constant() {
            (Evaluator::constant(&is_beyond).ok()? == Value::Bool(true)).then_some(ends.to_vec())?
        } else if self.slide == Slide::ToOtherUnknowns {
            ends.into_iter()
                .zip([low, high])
                .map(|(slid, own)| Expr::apply(Op::If, [is_beyond.clone(), slid, own]))
                .collect()
        } else {
            return None;
        };
        Some(set_of(SetOp::Range, ends, &Type::Int))
    }
}

fn member(element: Expr, set: Expr) -> Expr {
    Expr::new(Op::Set(SetOp::Member), vec![element, set], Type::Bool)
}

/// An interval that lies inside a set is empty or has its ends there. One that is the domain of a relation is no
/// longer than that has pairs. The parts of a union lie where it does.
pub fn implied(conjuncts: &[Expr]) -> Vec<Expr> {
    let mut implied = Vec::new();
    for conjunct in conjuncts {
        if let (Op::Set(SetOp::Member), [relation, space]) = (conjunct.op(), conjunct.args())
            && let (Op::Set(SetOp::Relations(Arrow { total: true, .. })), [keys, _]) = (space.op(), space.args())
            && let (Op::Set(SetOp::Range), [low, high]) = (keys.op(), keys.args())
        {
            let size = Expr::new(Op::Set(SetOp::Cardinality), vec![relation.clone()], Type::Int);
            implied.push(Expr::apply(Op::Less, [high.clone(), Expr::apply(Op::Add, [low.clone(), size])]));
        }
        let sides = match (conjunct.op(), conjunct.args()) {
            (Op::Equal, [left, right]) => vec![(left, right), (right, left)],
            (Op::Set(SetOp::Subset | SetOp::ProperSubset), [inner, outer]) => vec![(inner, outer)],
            _ => Vec::new(),
        };
        for (interval, set) in sides {
            if *interval.op() == Op::Set(SetOp::Union) {
                let inside = |part: &Expr| Expr::apply(Op::Set(SetOp::Subset), [part.clone(), set.clone()]);
                implied.extend(interval.args().iter().map(inside));
            }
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
pub fn assumed(unknown: &Expr, conjuncts: &[Expr], range: Window) -> Option<Expr> {
    // Functions are listed much faster than relations. One on a finite domain needs a range only for its results.
    let of_function = conjuncts.iter().find_map(|conjunct| match (conjunct.op(), conjunct.args()) {
        (Op::Set(SetOp::Member), [element, space]) if element == unknown => match (space.op(), space.args()) {
            (Op::Set(SetOp::Relations(_)), [keys, results]) if is_finite(keys) => {
                let results = within(results.ty().element()?, range)?;
                Some(Expr::new(space.op().clone(), vec![keys.clone(), results], space.ty().clone()))
            }
            (Op::Set(SetOp::Relations(arrow)), [keys, results]) if arrow.functional => {
                let sides = vec![within(keys.ty().element()?, range)?, within(results.ty().element()?, range)?];
                let partial = Arrow { total: false, surjective: false, ..*arrow };
                Some(Expr::new(Op::Set(SetOp::Relations(partial)), sides, space.ty().clone()))
            }
            _ => None,
        },
        _ => None,
    });
    Some(member(unknown.clone(), of_function.or_else(|| within(unknown.ty(), range))?))
}

/// Where implications leave an unknown its whole type, gives it the window instead. Returns whether any did.
pub fn cut_cases(clauses: &mut [Clause], window: Window) -> bool {
    fn cut(set: &Expr, window: Window) -> Expr {
        match set.op() {
            Op::If | Op::Set(SetOp::Union) => set.map_children(&mut |part| cut(part, window)),
            Op::Set(SetOp::Universe) if !is_finite(set) => {
                set.ty().element().and_then(|element| within(element, window)).unwrap_or_else(|| set.clone())
            }
            _ => set.clone(),
        }
    }
    let mut is_cut = false;
    for clause in clauses {
        if let Clause::Each(_, set) = clause {
            let finite = cut(set, window);
            is_cut |= finite != *set;
            *set = finite;
        }
    }
    is_cut
}

fn within(ty: &Type, window: Window) -> Option<Expr> {
    Some(match ty {
        Type::Int => set_of(SetOp::Range, vec![Expr::int(window.low), Expr::int(window.high)], ty),
        Type::Real => return None,
        Type::Pair(parts) => set_of(SetOp::Product, vec![within(&parts.0, window)?, within(&parts.1, window)?], ty),
        _ => match ty.element() {
            Some(element) => set_of(SetOp::PowerSet, vec![within(element, window)?], ty),
            None => set_of(SetOp::Universe, Vec::new(), ty),
        },
    })
}
