//! Operators on relations and functions over possible members.

use super::conditions::{negated, truth};
use super::context::Unroller;
use super::sets::Space;
use super::symbolic::{Member, Members, Symbolic};
use crate::ir::{Arrow, Expr, Op, SetOp, Type, Value};

impl Unroller<'_> {
    pub fn relational(&mut self, op: SetOp, args: &[Expr]) -> Option<Members> {
        match (op, args) {
            (SetOp::Domain | SetOp::Codomain | SetOp::Inverse, [relation]) => {
                let relation = self.members(relation)?;
                self.project(&relation, op)
            }
            (SetOp::DomainRestriction | SetOp::DomainSubtraction, [set, relation])
            | (SetOp::RangeRestriction | SetOp::RangeSubtraction | SetOp::Image, [relation, set]) => {
                let (relation, set) = (self.members(relation)?, self.space(set)?);
                let on_results = matches!(op, SetOp::RangeRestriction | SetOp::RangeSubtraction);
                let kept = self.filter(&relation, |this, pair| {
                    let (from, to) = pair.halves()?;
                    let inside = this.contains(&set, if on_results { &to } else { &from })?;
                    Some(if matches!(op, SetOp::DomainSubtraction | SetOp::RangeSubtraction) {
                        negated(&inside)
                    } else {
                        inside
                    })
                })?;
                if op == SetOp::Image { self.project(&kept, SetOp::Codomain) } else { Some(kept) }
            }
            (
                SetOp::Override | SetOp::Composition | SetOp::DirectProduct | SetOp::ParallelProduct,
                [first, rest @ ..],
            ) => {
                let first = self.members(first)?;
                rest.iter().try_fold(first, |left, right| {
                    let right = self.members(right)?;
                    match op {
                        SetOp::Override => self.overridden(&left, &right),
                        SetOp::ParallelProduct => self.combinations(&left, &right, |left, right| {
                            let ((a, b), (c, d)) = (left.halves()?, right.halves()?);
                            Some(Symbolic::pair(Symbolic::pair(a, c), Symbolic::pair(b, d)))
                        }),
                        _ => self.joined(&left, &right, op == SetOp::Composition),
                    }
                })
            }
            _ => None,
        }
    }

    /// The domain, the range or the inverse.
    pub fn project(&mut self, relation: &Members, op: SetOp) -> Option<Members> {
        let projected = relation.iter().map(|member| {
            let (from, to) = member.element.halves()?;
            let element = match op {
                SetOp::Domain => from,
                SetOp::Codomain => to,
                _ => Symbolic::pair(to, from),
            };
            Some(Member::new(member.when.clone(), element))
        });
        self.gather(projected.collect::<Option<_>>()?)
    }

    /// What the relation may pair with the key, and when.
    fn results_at(&mut self, relation: &Members, key: &Symbolic) -> Option<Members> {
        let mut results = Vec::new();
        for member in relation.with_key(key.constant().as_ref()) {
            let (from, to) = member.element.halves()?;
            let same = self.equal(key, &from)?;
            results.push(Member::new(self.all([member.when.clone(), same]), to));
        }
        self.gather(results)
    }

    /// The composition, or else the direct product.
    fn joined(&mut self, left: &Members, right: &Members, composed: bool) -> Option<Members> {
        let mut all = Vec::new();
        for member in left.iter() {
            let (from, to) = member.element.halves()?;
            for result in self.results_at(right, if composed { &to } else { &from })?.iter() {
                let end =
                    if composed { result.element.clone() } else { Symbolic::pair(to.clone(), result.element.clone()) };
                all.push(Member::new(
                    self.all([member.when.clone(), result.when.clone()]),
                    Symbolic::pair(from.clone(), end),
                ));
            }
        }
        self.gather(all)
    }

    fn overridden(&mut self, old: &Members, new: &Members) -> Option<Members> {
        if let ([single], true) = (&new[..], old.has_distinct_keys()) {
            return self.updated(old, single);
        }
        let replaced = self.project(new, SetOp::Domain)?;
        let kept = self.filter(old, |this, pair| Some(negated(&this.is_among(&pair.halves()?.0, &replaced)?)))?;
        self.gather([&kept[..], new].concat())
    }

    /// `f(i) ≔ v`, which keeps one member for each key.
    fn updated(&mut self, function: &Members, change: &Member) -> Option<Members> {
        let (key, result) = change.element.halves()?;
        let mut all = Vec::new();
        for member in function.iter() {
            if change.key.is_some() && change.key != member.key {
                all.push(member.clone());
                continue;
            }
            let (from, to) = member.element.halves()?;
            let same = self.equal(&key, &from)?;
            let hit = self.all([change.when.clone(), same]);
            let to = self.choose(&hit, &result, &to)?;
            all.push(Member::new(self.any([member.when.clone(), hit]), Symbolic::pair(from, to)));
        }
        let keys: Vec<Value> = function.iter().filter_map(|member| member.key.clone()).collect();
        let known = self.is_one_of(&key, &keys)?;
        all.push(Member { when: self.all([change.when.clone(), negated(&known)]), ..change.clone() });
        self.gather(all)
    }

    /// `function(key)`, whose type is `ty`.
    pub fn apply(&mut self, function: &Members, key: &Symbolic, ty: &Type) -> Option<Symbolic> {
        let is_open = key.constant().is_none();
        if let Some(start) = is_open.then(|| first_of_consecutive_keys(function)).flatten() {
            let results = function.iter().map(|member| Some(member.element.halves()?.1)).collect::<Option<Vec<_>>>()?;
            return self.pick(&key.to_expr(), start, &results);
        }
        let results = self.results_at(function, key)?;
        if results.is_empty() {
            return self.ill_defined(ty);
        }
        let keys = || function.iter().map(|member| member.key.clone().filter(|_| member.is_certain())).collect();
        let keys: Option<Vec<Value>> = (is_open && function.has_distinct_keys()).then(keys).flatten();
        let defined = match keys {
            Some(keys) => self.is_one_of(key, &keys)?,
            None => self.any(results.conditions()),
        };
        self.require(defined);
        if results.len() > 1 && !function.has_distinct_keys() {
            let single = self.has_at_most_one(&results)?;
            self.require(single);
        }
        self.first_of(&results.iter().map(|result| (result.when.clone(), result.element.clone())).collect::<Vec<_>>())
    }

    fn has_at_most_one(&mut self, members: &Members) -> Option<Expr> {
        if members.is_ascending() {
            let count = self.count(members.conditions());
            return Some(self.compare(Op::LessOrEqual, count, Expr::int(1)));
        }
        self.for_all_twos(members, |this, a, b| this.equal(a, b))
    }

    fn for_all_twos(
        &mut self,
        members: &Members,
        test: impl Fn(&mut Self, &Symbolic, &Symbolic) -> Option<Expr>,
    ) -> Option<Expr> {
        let mut tests = Vec::new();
        for (at, member) in members.iter().enumerate() {
            let with_earlier = self.for_all(&members[..at], |this, earlier| test(this, earlier, &member.element))?;
            tests.push(self.implies(member.when.clone(), with_earlier));
        }
        Some(self.all(tests))
    }

    pub fn obeys(&mut self, relation: &Members, arrow: Arrow, [keys, results]: &[Space; 2]) -> Option<Expr> {
        let inverse = self.project(relation, SetOp::Inverse)?;
        let both = [
            self.side_obeys(relation, keys, arrow.functional, arrow.total)?,
            self.side_obeys(&inverse, results, arrow.injective, arrow.surjective)?,
        ];
        Some(self.all(both))
    }

    fn side_obeys(&mut self, relation: &Members, keys: &Space, functional: bool, total: bool) -> Option<Expr> {
        let domain = self.project(relation, SetOp::Domain)?;
        let mut tests = vec![self.for_all(&domain, |this, key| this.contains(keys, key))?];
        if total {
            let keys = self.list(keys)?;
            tests.push(self.includes(&domain, &keys)?);
        }
        if functional && relation.iter().all(|member| member.key.is_some()) {
            for key in domain.iter() {
                let results = self.results_at(relation, &key.element)?;
                tests.push(self.has_at_most_one(&results)?);
            }
        } else if functional {
            tests.push(self.for_all_twos(relation, |this, a, b| {
                let (a, b) = (a.halves()?, b.halves()?);
                let (same_key, same_result) = (this.equal(&a.0, &b.0)?, this.equal(&a.1, &b.1)?);
                Some(this.implies(same_key, same_result))
            })?);
        }
        Some(self.all(tests))
    }
}

/// The least key of a function that is defined on just a range of integers or enumerated elements.
fn first_of_consecutive_keys(function: &Members) -> Option<i64> {
    let &Value::Int(start) = function.first()?.key.as_ref()? else { return None };
    let fits = |(member, at): (&Member, i64)| {
        truth(&member.when) == Some(true) && member.key == start.checked_add(at).map(Value::Int)
    };
    function.iter().zip(0..).all(fits).then_some(start)
}
