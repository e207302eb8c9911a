//! Set operators over possible members.

use std::sync::Arc;

use super::conditions::negated;
use super::context::Unroller;
use super::symbolic::{MAX_CANDIDATES, Member, Members, Symbolic};
use crate::ir::{Arrow, Expr, Op, SetOp, Type, Value};

/// A set that need not be listed for a membership test.
pub struct Space {
    ty: Type,
    form: Form,
}

enum Form {
    Listed(Symbolic),
    Between(Option<Expr>, Option<Expr>),
    Universe,
    Identity,
    Subsets { of: Box<Space>, non_empty: bool },
    Relations(Arrow, Box<[Space; 2]>),
    Product(Box<[Space; 2]>),
    Difference(Box<[Space; 2]>),
    Union(Vec<Space>),
    Intersection(Vec<Space>),
}

impl Unroller<'_> {
    pub fn set_operation(&mut self, op: SetOp, expr: &Expr) -> Option<Symbolic> {
        let scalar = match (op, expr.args()) {
            (SetOp::Member, [element, set]) => {
                let (element, set) = (self.symbolic(element)?, self.space(set)?);
                self.contains(&set, &element)?
            }
            (SetOp::Subset, [inner, outer]) => {
                let (inner, outer) = (self.members(inner)?, self.space(outer)?);
                self.for_all(&inner, |this, element| this.contains(&outer, element))?
            }
            (SetOp::ProperSubset, [inner, outer]) => {
                let (inner, outer) = (self.members(inner)?, self.members(outer)?);
                let both = [self.includes(&outer, &inner)?, negated(&self.includes(&inner, &outer)?)];
                self.all(both)
            }
            (SetOp::Finite, [set]) => self.members(set).map(|_| Expr::bool(true))?,
            (SetOp::Partition, [whole, parts @ ..]) => self.is_partition(whole, parts)?,
            (SetOp::Cardinality, [set]) => {
                let elements = self.elements(set)?;
                self.count(elements.into_iter().map(|member| member.when))
            }
            (SetOp::Least | SetOp::Greatest, [set]) if *expr.ty() == Type::Int => {
                return self.extreme(set, op == SetOp::Least);
            }
            (SetOp::Apply, [function, argument]) => {
                let (function, argument) = (self.members(function)?, self.symbolic(argument)?);
                return self.apply(&function, &argument, expr.ty());
            }
            (SetOp::SubsetsOfSize, [of, low, high]) => {
                return Some(Symbolic::Set(expr.ty().clone(), self.subsets_of_size(of, low, high, expr.ty())?));
            }
            _ if matches!(expr.ty(), Type::Set(_)) => {
                let members = match self.described(expr)? {
                    Some(space) => self.list(&space)?,
                    None => self.built(op, expr.args())?,
                };
                return Some(Symbolic::Set(expr.ty().clone(), members));
            }
            _ => return None,
        };
        Some(Symbolic::Atom(scalar))
    }

    pub fn members(&mut self, set: &Expr) -> Option<Members> {
        self.symbolic(set)?.members()
    }

    pub fn space(&mut self, set: &Expr) -> Option<Space> {
        match self.described(set)? {
            Some(space) => Some(space),
            None => Some(Space { ty: set.ty().clone(), form: Form::Listed(self.symbolic(set)?) }),
        }
    }

    /// The inner option is none if the operator has no form of its own.
    fn described(&mut self, set: &Expr) -> Option<Option<Space>> {
        let op = match set.op() {
            Op::Named(_) => return self.described(&set.args()[0]),
            Op::Set(op) => *op,
            _ => return Some(None),
        };
        let mut two = |left, right| Some(Box::new([self.space(left)?, self.space(right)?]));
        let form = match (op, set.args()) {
            (SetOp::Relations(arrow), [keys, results]) => Form::Relations(arrow, two(keys, results)?),
            (SetOp::Product, [left, right]) => Form::Product(two(left, right)?),
            (SetOp::Difference, [left, right]) => Form::Difference(two(left, right)?),
            (SetOp::Range, [low, high]) => Form::Between(Some(self.scalar(low)?), Some(self.scalar(high)?)),
            (SetOp::Naturals, _) => Form::Between(Some(Expr::int(0)), None),
            (SetOp::Positives, _) => Form::Between(Some(Expr::int(1)), None),
            (SetOp::Universe, _) => Form::Universe,
            (SetOp::Identity, _) => Form::Identity,
            (SetOp::PowerSet | SetOp::NonEmptyPowerSet, [of]) => {
                Form::Subsets { of: Box::new(self.space(of)?), non_empty: op == SetOp::NonEmptyPowerSet }
            }
            (SetOp::Union, parts) => Form::Union(parts.iter().map(|part| self.space(part)).collect::<Option<_>>()?),
            (SetOp::Intersection, parts) => {
                Form::Intersection(parts.iter().map(|part| self.space(part)).collect::<Option<_>>()?)
            }
            _ => return Some(None),
        };
        Some(Some(Space { ty: set.ty().clone(), form }))
    }

    pub fn contains(&mut self, set: &Space, element: &Symbolic) -> Option<Expr> {
        let mut in_each =
            |parts: &[Space]| parts.iter().map(|part| self.contains(part, element)).collect::<Option<Vec<_>>>();
        Some(match &set.form {
            Form::Union(parts) => {
                let each = in_each(parts)?;
                self.any(each)
            }
            Form::Intersection(parts) => {
                let each = in_each(parts)?;
                self.all(each)
            }
            Form::Difference(both) => {
                let each = in_each(&both[..])?;
                self.all([each[0].clone(), negated(&each[1])])
            }
            Form::Listed(listed) => match listed.constant() {
                Some(Value::Set(values)) => self.is_one_of(element, &values)?,
                _ => self.is_among(element, &listed.members()?)?,
            },
            Form::Between(..) if element.ty() == Type::Real => return None,
            Form::Between(low, high) => self.is_between(&element.to_expr(), low.as_ref(), high.as_ref()),
            Form::Universe => Expr::bool(true),
            Form::Identity => element.halves().and_then(|(from, to)| self.equal(&from, &to))?,
            Form::Product(both) => {
                let (from, to) = element.halves()?;
                let each = [self.contains(&both[0], &from)?, self.contains(&both[1], &to)?];
                self.all(each)
            }
            Form::Subsets { of, non_empty } => {
                let members = element.members()?;
                let filled = if *non_empty { self.any(members.conditions()) } else { Expr::bool(true) };
                let inside = self.for_all(&members, |this, element| this.contains(of, element))?;
                self.all([filled, inside])
            }
            Form::Relations(arrow, sides) => self.obeys(&element.members()?, *arrow, sides)?,
        })
    }

    pub fn is_between(&mut self, value: &Expr, low: Option<&Expr>, high: Option<&Expr>) -> Expr {
        if let Some(only) = low.filter(|_| low == high) {
            return self.compare(Op::Equal, value.clone(), only.clone());
        }
        let ends = [(Op::GreaterOrEqual, low), (Op::LessOrEqual, high)];
        let tests: Vec<Expr> =
            (ends.into_iter()).filter_map(|(op, end)| Some(self.compare(op, value.clone(), end?.clone()))).collect();
        self.all(tests)
    }

    /// Membership among ascending constants.
    pub fn is_one_of(&mut self, element: &Symbolic, values: &[Value]) -> Option<Expr> {
        if let Some(value) = element.constant() {
            return Some(Expr::bool(values.binary_search(&value).is_ok()));
        }
        let ty = element.ty();
        let literal = |value: &Value| Expr::literal(value.clone(), ty.clone());
        self.spend(values.len())?;
        if matches!(ty, Type::Int | Type::Enum(_)) {
            let runs = values.chunk_by(|a, b| a.as_scalar().and_then(|a| a.checked_add(1)) == b.as_scalar());
            let inside = |run: &[Value]| {
                self.is_between(&element.to_expr(), run.first().map(literal).as_ref(), run.last().map(literal).as_ref())
            };
            let each: Vec<Expr> = runs.map(inside).collect();
            return Some(self.any(each));
        }
        if self.candidates(element).is_some_and(|all| all.iter().all(|each| values.binary_search(each).is_ok())) {
            return Some(Expr::bool(true));
        }
        self.is_among(element, &Symbolic::literal(Value::Set(Arc::from(values)), &Type::set(ty)).members()?)
    }

    pub fn list(&mut self, set: &Space) -> Option<Members> {
        let superset = match &set.form {
            Form::Listed(listed) => return listed.members(),
            Form::Union(parts) => {
                let each = parts.iter().map(|part| self.list(part)).collect::<Option<Vec<_>>>()?;
                return self.gather(each.iter().flat_map(|members| members.iter().cloned()).collect());
            }
            Form::Product(both) => {
                let (left, right) = (self.list(&both[0])?, self.list(&both[1])?);
                return self.combinations(&left, &right, |a, b| Some(Symbolic::pair(a.clone(), b.clone())));
            }
            Form::Difference(both) => {
                let left = self.list(&both[0])?;
                return self.filter(&left, |this, element| Some(negated(&this.contains(&both[1], element)?)));
            }
            Form::Intersection(parts) => {
                let (source, members) = parts.iter().enumerate().find_map(|(at, part)| Some((at, self.list(part)?)))?;
                let mut others = parts.iter().enumerate().filter(|&(at, _)| at != source);
                return others
                    .try_fold(members, |kept, (_, other)| self.filter(&kept, |this, each| this.contains(other, each)));
            }
            Form::Between(low, high) => {
                let ends = [self.facts(low.as_ref()?).low, self.facts(high.as_ref()?).high];
                (SetOp::Range, ends.map(Expr::int).to_vec())
            }
            Form::Universe => (SetOp::Universe, Vec::new()),
            Form::Identity => (SetOp::Identity, Vec::new()),
            Form::Subsets { of, .. } => (SetOp::PowerSet, vec![self.envelope(of)?.0]),
            Form::Relations(arrow, sides) => {
                let ((keys, all_keys), (results, all_results)) = (self.envelope(&sides[0])?, self.envelope(&sides[1])?);
                let arrow =
                    Arrow { total: arrow.total && all_keys, surjective: arrow.surjective && all_results, ..*arrow };
                (SetOp::Relations(arrow), vec![keys, results])
            }
        };
        let superset = self.members_of_constant(Expr::new(Op::Set(superset.0), superset.1, set.ty.clone()))?;
        self.filter(&superset, |this, element| this.contains(set, element))
    }

    fn subsets_of_size(&mut self, of: &Expr, low: &Expr, high: &Expr, ty: &Type) -> Option<Members> {
        let of = self.space(of)?;
        // A size that depends on the state is not unrolled.
        let [low, high] = [low, high].map(|size| self.constant(size).map(|size| Expr::literal(size, Type::Int)));
        let args = vec![self.envelope(&of)?.0, low?, high?];
        let superset = self.members_of_constant(Expr::new(Op::Set(SetOp::SubsetsOfSize), args, ty.clone()))?;
        self.filter(&superset, |this, subset| this.for_all(&subset.members()?, |this, each| this.contains(&of, each)))
    }

    fn members_of_constant(&mut self, set: Expr) -> Option<Members> {
        Symbolic::literal(self.constant(&set)?, set.ty()).members()
    }

    /// A constant set that includes this one, and whether they are equal.
    fn envelope(&mut self, set: &Space) -> Option<(Expr, bool)> {
        let members = self.list(set)?;
        let candidates = members.iter().map(|member| self.candidates(&member.element)).collect::<Option<Vec<_>>>()?;
        let fixed = members.iter().all(|member| member.is_certain() && member.value.is_some());
        Some((Expr::literal(Value::set(candidates.into_iter().flatten()), set.ty.clone()), fixed))
    }

    pub fn combinations(
        &mut self,
        left: &Members,
        right: &Members,
        join: fn(&Symbolic, &Symbolic) -> Option<Symbolic>,
    ) -> Option<Members> {
        (left.len() * right.len() <= MAX_CANDIDATES).then_some(())?;
        let pairs = left.iter().flat_map(|a| right.iter().map(move |b| (a, b)));
        let joined = pairs
            .map(|(a, b)| Some(Member::new(self.all([a.when.clone(), b.when.clone()]), join(&a.element, &b.element)?)));
        let joined = joined.collect::<Option<_>>()?;
        self.gather(joined)
    }

    /// Applies an operator whose result is always listed.
    fn built(&mut self, op: SetOp, args: &[Expr]) -> Option<Members> {
        match (op, args) {
            (SetOp::Extension, elements) => {
                let members =
                    elements.iter().map(|each| self.symbolic(each).map(Member::certain)).collect::<Option<_>>()?;
                self.gather(members)
            }
            (SetOp::UnionOfAll | SetOp::IntersectionOfAll, [family]) => {
                let family = self.members(family)?;
                let mut all = Vec::new();
                for set in family.iter() {
                    let inside = |member: &Member| Member {
                        when: self.all([set.when.clone(), member.when.clone()]),
                        ..member.clone()
                    };
                    all.extend(set.element.members()?.iter().map(inside));
                }
                let union = self.gather(all)?;
                if op == SetOp::UnionOfAll {
                    return Some(union);
                }
                let filled = self.any(family.conditions());
                self.require(filled);
                self.filter(&union, |this, element| {
                    this.for_all(&family, |this, set| this.is_among(element, &set.members()?))
                })
            }
            _ => self.relational(op, args),
        }
    }

    fn is_partition(&mut self, whole: &Expr, parts: &[Expr]) -> Option<Expr> {
        let whole = self.members(whole)?;
        let (mut tests, mut union) = (Vec::new(), Members::sorted(Vec::new()));
        for part in parts {
            let part = self.members(part)?;
            tests.push(self.for_all(&part, |this, element| Some(negated(&this.is_among(element, &union)?)))?);
            union = self.gather([&union[..], &part].concat())?;
        }
        tests.extend([self.includes(&whole, &union)?, self.includes(&union, &whole)?]);
        Some(self.all(tests))
    }

    fn extreme(&mut self, set: &Expr, least: bool) -> Option<Symbolic> {
        let members = self.members(set)?;
        if members.is_empty() {
            return self.ill_defined(&Type::Int);
        }
        if members.iter().all(Member::is_certain) {
            let values = members.iter().map(|member| member.element.to_expr()).collect();
            return Some(Symbolic::Atom(self.node(if least { Op::Min } else { Op::Max }, values, Type::Int)));
        }
        let members = self.ordered(members)?;
        let filled = self.any(members.conditions());
        self.require(filled);
        let mut options: Vec<_> = members.iter().map(|member| (member.when.clone(), member.element.clone())).collect();
        if !least {
            options.reverse();
        }
        self.first_of(&options)
    }
}
