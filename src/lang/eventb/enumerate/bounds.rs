//! Bounds on integer unknowns, from the linear inequalities among the conjuncts.

use super::Planner;
use super::shape::{local_of, set_of};
use crate::ir::{Clause, Expr, Op, SetOp, Type, Value, is_finite};

/// Through how many other unknowns a bound may be sought, as in `x < y ∧ y < z ∧ z < 5`.
const MAX_DETOUR: usize = 4;

/// A constant, and multiples of unknowns and of known expressions.
#[derive(Clone, Default)]
struct Sum {
    unknowns: Vec<(Expr, i64)>,
    known: Vec<(Expr, i64)>,
    constant: i64,
}

/// The sum is at most 0.
struct Inequality {
    sum: Sum,
    /// The pending conjunct that implies it.
    origin: usize,
}

impl Sum {
    fn factor_of(&self, unknown: &Expr) -> i64 {
        self.unknowns.iter().find(|(other, _)| local_of(other) == local_of(unknown)).map_or(0, |&(_, factor)| factor)
    }

    /// The known part, times 1 or −1.
    fn known_part(&self, sign: i64) -> Expr {
        let constant = (self.constant != 0).then(|| (Expr::int(self.constant.abs()), self.constant.signum()));
        let scaled = |(expr, factor): (Expr, i64)| match factor.abs() {
            1 => expr,
            magnitude => Expr::apply(Op::Multiply, [Expr::int(magnitude), expr]),
        };
        let (added, taken): (Vec<_>, Vec<_>) =
            self.known.iter().cloned().chain(constant).partition(|&(_, factor)| factor.signum() == sign);
        let total = |terms: Vec<(Expr, i64)>| joined(Op::Add, terms.into_iter().map(scaled).collect());
        match (total(added), total(taken)) {
            (Some(added), None) => added,
            (added, Some(taken)) => Expr::apply(Op::Subtract, [added.unwrap_or(Expr::int(0)), taken]),
            (None, None) => Expr::int(0),
        }
    }
}

fn joined(op: Op, mut operands: Vec<Expr>) -> Option<Expr> {
    if operands.len() > 1 { Some(Expr::apply(op, operands)) } else { operands.pop() }
}

impl Planner<'_> {
    /// Draws the first integer that has both a lower and an upper bound.
    pub(super) fn draw_between_bounds(&mut self, only_safe: bool) -> bool {
        let mut facts = Vec::new();
        for (origin, (conjunct, is_safe)) in self.pending.iter().zip(self.safety()).enumerate() {
            if is_safe || !only_safe {
                facts.extend(self.inequalities(conjunct).into_iter().map(|sum| Inequality { sum, origin }));
            }
        }
        let mentioned = facts.iter().flat_map(|fact| &fact.sum.unknowns).map(|(unknown, _)| unknown);
        let ranged = |unknown: &Expr| Some(vec![bound(&facts, unknown, -1, &[])?, bound(&facts, unknown, 1, &[])?]);
        let Some((unknown, ends)) = { mentioned }.find_map(|unknown| Some((unknown, ranged(unknown)?))) else {
            return false;
        };
        // Membership in an interval says no more than the bounds that were taken from it.
        let is_spent = |(at, conjunct): (usize, &Expr)| {
            matches!((conjunct.op(), conjunct.args()), (Op::Set(SetOp::Member), [element, set])
                if local_of(element) == local_of(unknown)
                    && facts.iter().any(|fact| fact.origin == at)
                    && self.is_known(set)
                    && matches!(set.unnamed().op(), Op::Set(SetOp::Range | SetOp::Naturals | SetOp::Positives)))
        };
        self.pending =
            self.pending.iter().enumerate().filter(|&each| !is_spent(each)).map(|(_, c)| c.clone()).collect();
        self.bind(unknown, Clause::Each, set_of(SetOp::Range, ends, &Type::Int));
        true
    }

    /// The lower and the upper bound of an unknown, as far as it has them.
    pub(super) fn ends(&self, unknown: &Expr) -> [Option<Expr>; 2] {
        let sums = self.pending.iter().flat_map(|conjunct| self.inequalities(conjunct));
        let facts: Vec<Inequality> = sums.map(|sum| Inequality { sum, origin: 0 }).collect();
        [-1, 1].map(|side| bound(&facts, unknown, side, &[]))
    }

    fn inequalities(&self, conjunct: &Expr) -> Vec<Sum> {
        // Each triple says that `low + gap ≤ high`.
        let mut ordered: Vec<(Expr, i64, Expr)> = Vec::new();
        match (conjunct.op(), conjunct.args().to_vec().as_slice()) {
            (Op::LessOrEqual, [low, high]) | (Op::GreaterOrEqual, [high, low]) => {
                ordered.push((low.clone(), 0, high.clone()))
            }
            (Op::Less, [low, high]) | (Op::Greater, [high, low]) => ordered.push((low.clone(), 1, high.clone())),
            (Op::Equal, [left, right]) => {
                ordered.extend([(left.clone(), 0, right.clone()), (right.clone(), 0, left.clone())])
            }
            (Op::Set(SetOp::Member), [element, set]) => order_within(element, set, &mut ordered),
            _ => {}
        }
        let linear = |(low, gap, high): (Expr, i64, Expr)| {
            let mut sum = Sum { constant: gap, ..Sum::default() };
            self.add(&mut sum, &low, 1)?;
            self.add(&mut sum, &high, -1)?;
            sum.unknowns.retain(|&(_, factor)| factor != 0);
            Some(sum)
        };
        ordered.into_iter().filter_map(linear).collect()
    }

    /// Adds `factor` times an expression, if that is an integer and linear in the unknowns.
    fn add(&self, sum: &mut Sum, expr: &Expr, factor: i64) -> Option<()> {
        let literal =
            |expr: &Expr| if let Some(&Value::Int(value)) = expr.unnamed().as_literal() { Some(value) } else { None };
        let checked = |result: Option<i64>| result.filter(|&result| result != i64::MIN);
        match (expr.op(), expr.args()) {
            _ if *expr.ty() != Type::Int => return None,
            _ if factor == 0 => {}
            (&Op::Literal(Value::Int(value)), _) => {
                sum.constant = checked(sum.constant.checked_add(value.checked_mul(factor)?))?;
            }
            _ if self.is_known(expr) => sum.known.push((expr.clone(), factor)),
            (Op::Local(_), _) => match sum.unknowns.iter_mut().find(|(other, _)| other == expr) {
                Some((_, total)) => *total = checked(total.checked_add(factor))?,
                None => sum.unknowns.push((expr.clone(), factor)),
            },
            (Op::Add, terms) => terms.iter().try_for_each(|term| self.add(sum, term, factor))?,
            (Op::Negate, [inner]) => self.add(sum, inner, -factor)?,
            (Op::Subtract, [left, right]) => {
                self.add(sum, left, factor).and_then(|()| self.add(sum, right, -factor))?
            }
            (Op::Multiply, [left, right]) => {
                let (scale, inner) =
                    literal(left).map(|scale| (scale, right)).or_else(|| Some((literal(right)?, left)))?;
                self.add(sum, inner, checked(factor.checked_mul(scale))?)?;
            }
            _ => return None,
        }
        Some(())
    }
}

fn order_within(element: &Expr, set: &Expr, ordered: &mut Vec<(Expr, i64, Expr)>) {
    let set = set.unnamed();
    match (set.op(), set.args()) {
        (Op::Set(SetOp::Range), [low, high]) => {
            let each = |end: &Expr, joining| if *end.op() == joining { end.args().to_vec() } else { vec![end.clone()] };
            ordered.extend(each(low, Op::Max).into_iter().map(|low| (low, 0, element.clone())));
            ordered.extend(each(high, Op::Min).into_iter().map(|high| (element.clone(), 0, high)));
        }
        (Op::Set(SetOp::Naturals), _) => ordered.push((Expr::int(0), 0, element.clone())),
        (Op::Set(SetOp::Positives), _) => ordered.push((Expr::int(1), 0, element.clone())),
        (Op::Set(SetOp::Difference), [whole, _]) if !is_finite(whole) => order_within(element, whole, ordered),
        (Op::Set(SetOp::Intersection), sets) => sets.iter().for_each(|set| order_within(element, set, ordered)),
        (Op::Set(SetOp::Product), [left, right]) if *element.op() == Op::Pair => {
            order_within(&element.args()[0], left, ordered);
            order_within(&element.args()[1], right, ordered);
        }
        _ => {}
    }
}

/// An upper bound if `side` is 1, and a lower one if it is −1. The unknowns that wait for it are `sought`.
fn bound(facts: &[Inequality], unknown: &Expr, side: i64, sought: &[&Expr]) -> Option<Expr> {
    let relevant = || facts.iter().map(|fact| &fact.sum).filter(|sum| sum.factor_of(unknown).signum() == side);
    // Rounding towards zero can only widen a bound.
    let solved = |sum: &Sum| match sum.factor_of(unknown).abs() {
        1 => sum.known_part(-side),
        factor => Expr::apply(Op::Quotient, [sum.known_part(-side), Expr::int(factor)]),
    };
    let direct = relevant().filter(|sum| sum.unknowns.len() == 1).map(solved).collect();
    joined(if side > 0 { Op::Min } else { Op::Max }, direct).or_else(|| {
        let sought = [sought, &[unknown]].concat();
        relevant().take_while(|_| sought.len() <= MAX_DETOUR).find_map(|sum| {
            let mut relaxed = sum.clone();
            for (other, factor) in sum.unknowns.iter().filter(|(other, _)| other != unknown) {
                let least = if sought.contains(&other) { None } else { bound(facts, other, -factor.signum(), &sought) };
                relaxed.known.push((least?, *factor));
            }
            Some(solved(&relaxed))
        })
    })
}
