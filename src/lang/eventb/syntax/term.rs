//! Predicates and expressions, and their types.

use std::fmt;
use std::sync::Arc;

use super::Operator;
use crate::lang::shared::toolkit::Ident;
use crate::number::Rational;
use crate::source::{Name, Span};

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Ty {
    /// Not a type of Event-B, whose predicates are no values. Also the type of a term not yet checked.
    #[default]
    Predicate,
    Bool,
    Int,
    Real,
    /// A carrier set.
    Given(Name),
    Pair(Arc<(Ty, Ty)>),
    Set(Arc<Ty>),
    /// Still being inferred.
    Unknown(usize),
}

impl Ty {
    pub fn pair(first: &Ty, second: &Ty) -> Self {
        Self::Pair(Arc::new((first.clone(), second.clone())))
    }

    pub fn set(element: &Ty) -> Self {
        Self::Set(Arc::new(element.clone()))
    }

    pub fn relation(from: &Ty, to: &Ty) -> Self {
        Self::set(&Self::pair(from, to))
    }

    pub fn for_each_carrier<'a>(&'a self, visit: &mut impl FnMut(&'a Name)) {
        match self {
            Self::Given(name) => visit(name),
            Self::Set(element) => element.for_each_carrier(visit),
            Self::Pair(parts) => {
                parts.0.for_each_carrier(visit);
                parts.1.for_each_carrier(visit);
            }
            _ => {}
        }
    }
}

impl fmt::Display for Ty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Predicate => f.write_str("a predicate"),
            Self::Bool => f.write_str("BOOL"),
            Self::Int => f.write_str("ℤ"),
            Self::Real => f.write_str("ℝ"),
            Self::Given(name) => f.write_str(name),
            Self::Pair(parts) if matches!(parts.1, Self::Pair(_)) => write!(f, "{} × ({})", parts.0, parts.1),
            Self::Pair(parts) => write!(f, "{} × {}", parts.0, parts.1),
            Self::Set(element) => write!(f, "ℙ({element})"),
            Self::Unknown(_) => f.write_str("?"),
        }
    }
}

/// A declared name: a constant, a variable, a parameter or a bound name.
#[derive(Clone, Debug, PartialEq)]
pub struct Binder {
    pub name: Name,
    pub span: Span,
    /// The `T` of `x ⦂ T`.
    pub annotation: Option<Term>,
    pub ty: Ty,
}

impl From<Ident> for Binder {
    fn from(Ident { name, span }: Ident) -> Self {
        Self { name, span, annotation: None, ty: Ty::default() }
    }
}

impl Binder {
    /// The name for a variable's value after an event.
    pub fn primed(&self) -> Self {
        Self { name: format!("{}'", self.name).into(), ..self.clone() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    ForAll,
    Exists,
    Comprehension,
    /// A comprehension whose value is `pattern ↦ result`.
    Lambda,
    Union,
    Intersection,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Name(Name),
    Integer(i64),
    Decimal(Box<Rational>),
    Operator(Operator),
    /// The arguments are a predicate and, except after `∀` and `∃`, a value.
    Binding(Quantifier, Vec<Binder>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    pub kind: Kind,
    pub args: Vec<Term>,
    pub span: Span,
    pub ty: Ty,
}

impl Term {
    pub fn new(kind: Kind, args: Vec<Term>, span: Span) -> Self {
        Self { kind, args, span, ty: Ty::default() }
    }

    pub fn apply(operator: Operator, args: Vec<Term>, span: Span) -> Self {
        Self::new(Kind::Operator(operator), args, span)
    }

    /// `self ↦ second`
    pub fn maplet(self, second: Term) -> Self {
        let (span, ty) = (self.span.to(&second.span), Ty::pair(&self.ty, &second.ty));
        Self { ty, ..Self::apply(Operator::Maplet, vec![self, second], span) }
    }

    pub fn is(&self, operator: Operator) -> bool {
        self.kind == Kind::Operator(operator)
    }

    pub fn as_name(&self) -> Option<&Name> {
        if let Kind::Name(name) = &self.kind { Some(name) } else { None }
    }

    pub fn conjuncts(&self) -> Vec<&Term> {
        if self.is(Operator::And) { self.args.iter().flat_map(Term::conjuncts).collect() } else { vec![self] }
    }

    pub fn contains(&self, test: &impl Fn(&Term) -> bool) -> bool {
        test(self) || self.args.iter().any(|arg| arg.contains(test))
    }

    /// Each occurrence of a name that the term does not bind itself, from left to right.
    pub fn free_names(&self) -> Vec<(&Name, &Span)> {
        let mut found = Vec::new();
        self.collect_free_names(&mut Vec::new(), &mut found);
        found
    }

    fn collect_free_names<'a>(&'a self, bound: &mut Vec<&'a Name>, found: &mut Vec<(&'a Name, &'a Span)>) {
        let outer = bound.len();
        match &self.kind {
            Kind::Name(name) if !bound.contains(&name) => found.push((name, &self.span)),
            Kind::Binding(_, binders) => bound.extend(binders.iter().map(|binder| &binder.name)),
            _ => {}
        }
        self.args.iter().for_each(|arg| arg.collect_free_names(bound, found));
        bound.truncate(outer);
    }

    pub fn mentions(&self, is_wanted: impl Fn(&Name) -> bool) -> bool {
        self.free_names().into_iter().any(|(name, _)| is_wanted(name))
    }
}
