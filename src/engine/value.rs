//! A numeric value in one state, and what can be said about the order of two.

use crate::ir::Op;
use crate::logic::Optimum;
use crate::number::rounding::NEGLIGIBLE;
use crate::number::{Bounds, Function, Probability, Rational, Scalar, rational};

/// True, false, or not known at this precision.
pub type Truth = Option<bool>;

#[derive(Clone, Debug, PartialEq)]
pub enum Number {
    Exact(Rational),
    Probability(Probability),
    Bounded(Bounds),
    /// It depends on the symbolic constants, so it has no bounds.
    Function(Box<Function>),
}

impl From<Rational> for Number {
    fn from(value: Rational) -> Self {
        Self::Exact(value)
    }
}

impl From<Function> for Number {
    fn from(function: Function) -> Self {
        function.to_rational().map_or_else(|| Self::Function(Box::new(function)), Self::Exact)
    }
}

impl From<Probability> for Number {
    fn from(probability: Probability) -> Self {
        Self::Probability(probability)
    }
}

impl From<Bounds> for Number {
    fn from(bounds: Bounds) -> Self {
        Self::Bounded(bounds)
    }
}

pub fn is_precise(bounds: Bounds, epsilon: f64) -> bool {
    bounds.is_within(epsilon) || (bounds.lower >= 0.0 && bounds.upper < NEGLIGIBLE)
}

impl Number {
    /// Bounds that hold whatever the value is.
    pub const UNKNOWN: Self = Self::Bounded(Bounds::new(f64::NEG_INFINITY, f64::INFINITY));

    pub fn bounds(&self) -> Bounds {
        match self {
            Self::Exact(value) => rational::to_bounds(value),
            Self::Probability(probability) => probability.value,
            Self::Bounded(bounds) => *bounds,
            Self::Function(_) => Bounds::new(f64::NEG_INFINITY, f64::INFINITY),
        }
    }

    /// Bounds on one minus the number, where they are as tight as its own.
    pub fn complement(&self) -> Option<Bounds> {
        match self {
            Self::Exact(value) => Some(rational::to_bounds(&(Rational::ONE - value))),
            Self::Probability(probability) => Some(probability.complement),
            Self::Bounded(_) | Self::Function(_) => None,
        }
    }

    /// The value, if it is finite and known exactly.
    pub fn exact(&self) -> Option<Rational> {
        match self {
            Self::Exact(value) => Some(value.clone()),
            _ => Some(self.bounds()).filter(|bounds| bounds.is_exact()).and_then(|at| rational::from_f64(at.lower)),
        }
    }

    /// The value as a function of the symbolic constants, if it is known exactly.
    pub fn function(&self) -> Option<Function> {
        match self {
            Self::Function(function) => Some(Function::clone(function)),
            _ => self.exact().as_ref().map(Function::from_rational),
        }
    }

    /// The same in doubles, which compare much faster.
    pub fn rounded(&self) -> Self {
        self.complement().map_or(self.clone(), |complement| Probability { value: self.bounds(), complement }.into())
    }

    /// One minus a probability.
    pub fn negated(&self) -> Self {
        match self {
            Self::Exact(value) => Self::Exact(Rational::ONE - value),
            Self::Probability(probability) => probability.negated().into(),
            Self::Bounded(bounds) => bounds.one_minus().into(),
            Self::Function(function) => Function::one().minus(function).into(),
        }
    }

    /// Bounds on anything that lies between the two.
    pub fn hull(&self, other: &Self) -> Self {
        if self == other { self.clone() } else { self.combine(other, Bounds::hull, Bounds::hull) }
    }

    /// The lesser or the greater of the two.
    pub fn best(&self, other: &Self, optimum: Optimum) -> Self {
        let least = |a: Bounds, b: Bounds| Bounds::new(a.lower.min(b.lower), a.upper.min(b.upper));
        let greatest = |a: Bounds, b: Bounds| Bounds::new(a.lower.max(b.lower), a.upper.max(b.upper));
        match (self, other, optimum) {
            (Self::Exact(a), Self::Exact(b), Optimum::Min) => Self::Exact(a.min(b).clone()),
            (Self::Exact(a), Self::Exact(b), Optimum::Max) => Self::Exact(a.max(b).clone()),
            (.., Optimum::Min) => self.combine(other, least, greatest),
            (.., Optimum::Max) => self.combine(other, greatest, least),
        }
    }

    fn combine(
        &self,
        other: &Self,
        values: fn(Bounds, Bounds) -> Bounds,
        complements: fn(Bounds, Bounds) -> Bounds,
    ) -> Self {
        let value = values(self.bounds(), other.bounds());
        match self.complement().zip(other.complement()) {
            Some((own, others)) => Probability { value, complement: complements(own, others) }.into(),
            None => value.into(),
        }
    }

    /// Whether a relation such as [`Op::Less`] holds between this and the other.
    pub fn relates(&self, relation: &Op, other: &Self) -> Truth {
        match relation {
            Op::Less => self.is_less(other),
            Op::Greater => other.is_less(self),
            Op::GreaterOrEqual => truth::not(self.is_less(other)),
            Op::LessOrEqual => truth::not(other.is_less(self)),
            Op::NotEqual => truth::any([self.is_less(other), other.is_less(self)]),
            _ => truth::not(self.relates(&Op::NotEqual, other)),
        }
    }

    fn is_less(&self, other: &Self) -> Truth {
        let less = |a: Bounds, b: Bounds| (a.upper < b.lower || a.lower >= b.upper).then_some(a.upper < b.lower);
        match (self, other) {
            (Self::Exact(a), Self::Exact(b)) => Some(a < b),
            _ => less(self.bounds(), other.bounds()).or_else(|| less(other.complement()?, self.complement()?)),
        }
    }
}

/// Kleene's three-valued logic.
pub mod truth {
    use super::Truth;

    pub fn not(truth: Truth) -> Truth {
        truth.map(|known| !known)
    }

    /// Kleene's disjunction.
    pub fn any(truths: impl IntoIterator<Item = Truth>) -> Truth {
        let mut result = Some(false);
        for truth in truths {
            match truth {
                Some(true) => return truth,
                None => result = None,
                Some(false) => {}
            }
        }
        result
    }

    /// Kleene's conjunction.
    pub fn all(truths: impl IntoIterator<Item = Truth>) -> Truth {
        not(any(truths.into_iter().map(not)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn exact(text: &str) -> Number {
        Number::Exact(rational::parse_decimal(text).unwrap())
    }

    #[test]
    fn the_complement_decides_near_one() {
        let reliability = Number::from(Probability::from_value(Bounds::new(0.9e-20, 1.1e-20)).negated());
        assert_eq!(reliability.relates(&Op::GreaterOrEqual, &exact("0.9999999999999999999")), Some(true));
        assert_eq!(reliability.relates(&Op::GreaterOrEqual, &exact("0.99999999999999999999")), None);
        assert_eq!(reliability.relates(&Op::GreaterOrEqual, &exact("1").rounded()), Some(false));
    }

    #[test]
    fn bounds_that_touch_a_threshold_decide_only_one_way() {
        let value = Number::from(Bounds::new(0.5, 0.6));
        assert_eq!(value.relates(&Op::GreaterOrEqual, &exact("0.5")), Some(true));
        assert_eq!(value.relates(&Op::Greater, &exact("0.5")), None);
        assert_eq!(value.relates(&Op::Equal, &exact("0.7")), Some(false));
        assert_eq!(Number::from(Bounds::INFINITE).relates(&Op::Equal, &Bounds::INFINITE.into()), Some(true));
    }
}
