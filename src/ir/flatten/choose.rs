//! Compares symbolic values, and chooses between them.

use std::collections::BTreeSet;

use super::conditions::{MAX_NODES, negated, truth};
use super::context::Unroller;
use super::symbolic::{MAX_CANDIDATES, Member, Members, Symbolic};
use crate::ir::{Expr, Op, Type, Value};

impl Unroller<'_> {
    /// Drops impossible members, and merges those that are the same constant.
    pub fn gather(&mut self, mut members: Vec<Member>) -> Option<Members> {
        self.spend(members.len())?;
        members.retain(|member| truth(&member.when) != Some(false));
        let sorted = Members::sorted(members);
        let groups = sorted.chunk_by(|a, b| a.value.is_some() && a.value == b.value);
        let merged = groups.map(|group| match group {
            [only] => only.clone(),
            _ => Member { when: self.any(group.iter().map(|member| member.when.clone())), ..group[0].clone() },
        });
        Some(Members(merged.collect())).filter(|members| members.len() <= MAX_CANDIDATES)
    }

    /// The members for which `test` holds too.
    pub fn filter(
        &mut self,
        members: &[Member],
        mut test: impl FnMut(&mut Self, &Symbolic) -> Option<Expr>,
    ) -> Option<Members> {
        let mut kept = Vec::new();
        for member in members {
            let passes = test(self, &member.element)?;
            kept.push(Member { when: self.all([member.when.clone(), passes]), ..member.clone() });
        }
        self.gather(kept)
    }

    pub fn for_all(
        &mut self,
        members: &[Member],
        mut test: impl FnMut(&mut Self, &Symbolic) -> Option<Expr>,
    ) -> Option<Expr> {
        let mut parts = Vec::new();
        for member in members {
            self.spend(1)?;
            let passes = test(self, &member.element)?;
            parts.push(self.implies(member.when.clone(), passes));
        }
        Some(self.all(parts))
    }

    pub fn equal(&mut self, left: &Symbolic, right: &Symbolic) -> Option<Expr> {
        self.spend(1)?;
        if let (Some(left), Some(right)) = (left.constant(), right.constant()) {
            return Some(Expr::bool(left == right));
        }
        if let (Some(left), Some(right)) = (left.halves(), right.halves()) {
            let both = [self.equal(&left.0, &right.0)?, self.equal(&left.1, &right.1)?];
            return Some(self.all(both));
        }
        if let (Some(left), Some(right)) = (left.members(), right.members()) {
            let both = [self.includes(&right, &left)?, self.includes(&left, &right)?];
            return Some(self.all(both));
        }
        if let (Some(left), Some(right)) = (left.items(), right.items()) {
            let each = left.iter().zip(right.iter()).map(|(a, b)| self.equal(a, b)).collect::<Option<Vec<_>>>()?;
            return Some(if left.len() == right.len() { self.all(each) } else { Expr::bool(false) });
        }
        Some(self.compare(Op::Equal, left.to_expr(), right.to_expr()))
    }

    pub fn includes(&mut self, outer: &Members, inner: &Members) -> Option<Expr> {
        self.for_all(inner, |this, element| this.is_among(element, outer))
    }

    pub fn is_among(&mut self, element: &Symbolic, members: &Members) -> Option<Expr> {
        let mut ways = Vec::new();
        for member in members.with_key(element.key().as_ref()) {
            let same = self.equal(element, &member.element)?;
            if truth(&same) != Some(false) {
                ways.push(self.all([member.when.clone(), same]));
            }
        }
        Some(self.any(ways))
    }

    pub fn choose(&mut self, condition: &Expr, then: &Symbolic, otherwise: &Symbolic) -> Option<Symbolic> {
        self.spend(1)?;
        if let Some(holds) = truth(condition) {
            return Some(if holds { then } else { otherwise }.clone());
        }
        if let (Some(a), Some(b)) = (then.halves(), otherwise.halves()) {
            return Some(Symbolic::pair(self.choose(condition, &a.0, &b.0)?, self.choose(condition, &a.1, &b.1)?));
        }
        if let (Some(a), Some(b)) = (then.members(), otherwise.members()) {
            return Some(Symbolic::Set(then.ty(), self.choose_members(condition, &a, &b)?));
        }
        if let Some((a, b)) = then.items().zip(otherwise.items()).filter(|(a, b)| a.len() == b.len()) {
            let items = a.iter().zip(b.iter()).map(|(a, b)| self.choose(condition, a, b));
            return Some(Symbolic::List(then.ty(), items.collect::<Option<_>>()?));
        }
        self.choose_expr(condition, then.to_expr(), otherwise.to_expr()).map(Symbolic::Atom)
    }

    fn choose_expr(&mut self, condition: &Expr, then: Expr, otherwise: Expr) -> Option<Expr> {
        let chosen = if then == otherwise { then } else { self.branch(condition.clone(), then, otherwise) };
        (chosen.size() <= MAX_NODES).then_some(chosen)
    }

    fn choose_members(&mut self, condition: &Expr, then: &Members, otherwise: &Members) -> Option<Members> {
        let mut all = Vec::new();
        if then.iter().map(|member| &member.key).eq(otherwise.iter().map(|member| &member.key)) {
            for (a, b) in then.iter().zip(otherwise.iter()) {
                let when = self.choose_expr(condition, a.when.clone(), b.when.clone())?;
                all.push(Member::new(when, self.choose(condition, &a.element, &b.element)?));
            }
        } else {
            for (side, members) in [(condition.clone(), then), (negated(condition), otherwise)] {
                let taken =
                    |member: &Member| Member { when: self.all([side.clone(), member.when.clone()]), ..member.clone() };
                all.extend(members.iter().map(taken));
            }
        }
        self.gather(all)
    }

    /// The value of the first option whose condition holds, or else of the last.
    pub fn first_of(&mut self, options: &[(Expr, Symbolic)]) -> Option<Symbolic> {
        let ((_, last), earlier) = options.split_last()?;
        earlier.iter().rev().try_fold(last.clone(), |rest, (condition, value)| self.choose(condition, value, &rest))
    }

    /// All the values that it can have, and perhaps more.
    pub fn candidates(&mut self, value: &Symbolic) -> Option<BTreeSet<Value>> {
        let found = match (value.constant(), value.halves(), value) {
            (Some(only), ..) => BTreeSet::from([only]),
            (_, Some((first, second)), _) => {
                let (firsts, seconds) = (self.candidates(&first)?, self.candidates(&second)?);
                let pairs = firsts.iter().flat_map(|a| seconds.iter().map(|b| Value::pair(a.clone(), b.clone())));
                pairs.take(MAX_CANDIDATES + 1).collect()
            }
            (.., Symbolic::Atom(expr)) if matches!(expr.op(), Op::If | Op::Select) && *expr.ty() != Type::Bool => {
                let each = expr.args()[1..].iter().map(|option| self.candidates(&Symbolic::Atom(option.clone())));
                each.collect::<Option<Vec<_>>>()?.into_iter().flatten().collect()
            }
            (.., Symbolic::Atom(expr)) if expr.ty().is_scalar() => {
                let facts = self.facts(expr);
                (facts.high.abs_diff(facts.low) < MAX_CANDIDATES as u64).then_some(())?;
                (facts.low..=facts.high).map(|scalar| Value::from_scalar(scalar, expr.ty())).collect()
            }
            _ => return None,
        };
        self.spend(found.len())?;
        (found.len() <= MAX_CANDIDATES).then_some(found)
    }

    /// The same set, with members that are different and ascend in every state.
    pub fn ordered(&mut self, members: Members) -> Option<Members> {
        if members.is_ascending() {
            return Some(members);
        }
        let mut constants = Vec::new();
        for member in members.iter() {
            let ty = member.element.ty();
            for candidate in self.candidates(&member.element)? {
                let candidate = Symbolic::literal(candidate, &ty);
                let same = self.equal(&member.element, &candidate)?;
                constants.push(Member::new(self.all([member.when.clone(), same]), candidate));
            }
        }
        self.gather(constants)
    }
}
