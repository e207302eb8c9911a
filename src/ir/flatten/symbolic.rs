//! Values whose structure is known, while their scalars depend on the state.

use std::ops::Deref;
use std::sync::Arc;

use super::conditions::truth;
use crate::ir::{Expr, ListOp, Op, SetOp, Type, Value};

/// The most candidate elements of a set, and the most candidate values of anything else.
pub const MAX_CANDIDATES: usize = 4096;

/// None of the flat expressions inside can fail once the unroller's checks have passed, so they may
/// be copied or dropped.
#[derive(Clone, Debug)]
pub enum Symbolic {
    /// A scalar, a constant, or a value that only the evaluator can look into.
    Atom(Expr),
    Pair(Arc<(Symbolic, Symbolic)>),
    Set(Type, Members),
    List(Type, Arc<[Symbolic]>),
}

/// A possible element of a set.
#[derive(Clone, Debug)]
pub struct Member {
    pub when: Expr,
    /// It is defined only where `when` holds.
    pub element: Symbolic,
    /// The element, or the first half of a pair, if that is constant.
    pub key: Option<Value>,
    /// The element, if it is constant.
    pub value: Option<Value>,
}

/// Ascending by key and value. Several may turn out to be the same element.
#[derive(Clone, Debug)]
pub struct Members(pub(super) Arc<[Member]>);

impl Symbolic {
    pub fn literal(value: Value, ty: &Type) -> Self {
        Self::Atom(Expr::literal(value, ty.clone()))
    }

    pub fn pair(first: Self, second: Self) -> Self {
        Self::Pair(Arc::new((first, second)))
    }

    pub fn constant(&self) -> Option<Value> {
        match self {
            Self::Atom(expr) => expr.as_literal().cloned(),
            Self::Pair(both) => Some(Value::pair(both.0.constant()?, both.1.constant()?)),
            Self::Set(_, members) => {
                let certain = |member: &Member| member.value.clone().filter(|_| member.is_certain());
                members.iter().map(certain).collect::<Option<Vec<_>>>().map(Value::set)
            }
            Self::List(_, all) => all.iter().map(Self::constant).collect::<Option<_>>().map(Value::List),
        }
    }

    pub fn key(&self) -> Option<Value> {
        self.halves().map_or_else(|| self.constant(), |(first, _)| first.constant())
    }

    pub fn halves(&self) -> Option<(Self, Self)> {
        let expr = match self {
            Self::Pair(both) => return Some((both.0.clone(), both.1.clone())),
            Self::Atom(expr) => expr,
            _ => return None,
        };
        let Type::Pair(types) = expr.ty() else { return None };
        let half = |op, ty: &Type| Self::Atom(Expr::new(op, vec![expr.clone()], ty.clone()));
        Some(match expr.as_literal().and_then(Value::as_pair) {
            Some((first, second)) => (Self::literal(first.clone(), &types.0), Self::literal(second.clone(), &types.1)),
            None => (half(Op::First, &types.0), half(Op::Second, &types.1)),
        })
    }

    fn literal_elements(&self) -> Option<impl Iterator<Item = Self>> {
        let Self::Atom(expr) = self else { return None };
        let (elements, ty) = (expr.as_literal()?.elements()?, expr.ty().element()?);
        (elements.len() <= MAX_CANDIDATES).then(|| elements.iter().map(|each| Self::literal(each.clone(), ty)))
    }

    pub fn members(&self) -> Option<Members> {
        match self {
            Self::Set(_, members) => Some(members.clone()),
            _ if matches!(self.ty(), Type::Set(_)) => {
                Some(Members(self.literal_elements()?.map(Member::certain).collect()))
            }
            _ => None,
        }
    }

    pub fn items(&self) -> Option<Arc<[Self]>> {
        match self {
            Self::List(_, items) => Some(items.clone()),
            _ if matches!(self.ty(), Type::List(_)) => Some(self.literal_elements()?.collect()),
            _ => None,
        }
    }

    pub fn ty(&self) -> Type {
        match self {
            Self::Atom(expr) => expr.ty().clone(),
            Self::Pair(both) => Type::pair(both.0.ty(), both.1.ty()),
            Self::Set(ty, _) | Self::List(ty, _) => ty.clone(),
        }
    }

    /// The flat expression that builds the whole value.
    pub fn to_expr(&self) -> Expr {
        match self {
            Self::Atom(expr) => expr.clone(),
            Self::Pair(both) => Expr::apply(Op::Pair, [both.0.to_expr(), both.1.to_expr()]),
            Self::List(ty, all) => {
                Expr::new(Op::List(ListOp::Extension), all.iter().map(Self::to_expr).collect(), ty.clone())
            }
            Self::Set(ty, members) => {
                let set = |op, args| Expr::new(Op::Set(op), args, ty.clone());
                let (certain, possible): (Vec<_>, Vec<_>) = members.iter().partition(|member| member.is_certain());
                let certain = set(SetOp::Extension, certain.iter().map(|member| member.element.to_expr()).collect());
                let empty = Expr::literal(Value::set([]), ty.clone());
                let possible = possible.iter().map(|member| {
                    let single = member.value.clone().map_or_else(
                        || set(SetOp::Extension, vec![member.element.to_expr()]),
                        |value| Expr::literal(Value::set([value]), ty.clone()),
                    );
                    Expr::apply(Op::If, [member.when.clone(), single, empty.clone()])
                });
                let mut parts: Vec<Expr> = std::iter::once(certain).chain(possible).collect();
                if parts.len() == 1 { parts.remove(0) } else { set(SetOp::Union, parts) }
            }
        }
    }
}

impl Member {
    pub fn new(when: Expr, element: Symbolic) -> Self {
        Self { when, key: element.key(), value: element.constant(), element }
    }

    pub fn certain(element: Symbolic) -> Self {
        Self::new(Expr::bool(true), element)
    }

    pub fn is_certain(&self) -> bool {
        truth(&self.when) == Some(true)
    }
}

impl Deref for Members {
    type Target = [Member];

    fn deref(&self) -> &[Member] {
        &self.0
    }
}

impl Members {
    pub fn sorted(mut members: Vec<Member>) -> Self {
        members.sort_by(|a, b| (&a.key, &a.value).cmp(&(&b.key, &b.value)));
        Self(members.into())
    }

    /// Those that can have this key; all, if it is unknown.
    pub fn with_key(&self, key: Option<&Value>) -> impl Iterator<Item = &Member> + use<'_> {
        let (unknown, known) = self.split_at(self.partition_point(|member| member.key.is_none()));
        let start = known.partition_point(|member| member.key.as_ref() < key);
        let end = if key.is_some() { known.partition_point(|member| member.key.as_ref() <= key) } else { known.len() };
        unknown.iter().chain(&known[start..end])
    }

    pub fn has_distinct_keys(&self) -> bool {
        self.iter().all(|member| member.key.is_some()) && self.is_sorted_by(|a, b| a.key < b.key)
    }

    /// Whether in every state the elements are different and ascend.
    pub fn is_ascending(&self) -> bool {
        self.is_sorted_by(|a, b| (a.key.is_some() && a.key < b.key) || (a.value.is_some() && a.value < b.value))
    }

    pub fn conditions(&self) -> impl Iterator<Item = Expr> {
        self.iter().map(|member| member.when.clone())
    }
}
