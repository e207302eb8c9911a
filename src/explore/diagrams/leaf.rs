//! What stands at the leaves of a diagram, and its exact arithmetic.

use std::borrow::Cow;

use crate::ir::{ActionId, RewardId, Value, VariableId};
use crate::number::{Rational, rational};

/// Each has one representation, so that equal functions are the same diagram.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Leaf {
    /// The value of an expression, or a weight without a tag. False and true are 0 and 1.
    Value(Value),
    /// A weight for each of some tags, in ascending order. Build it with [`Leaf::of_weights`].
    Weights(Box<[(Tag, Rational)]>),
    /// An expression has no value here.
    Undefined,
    /// This variable gets a value that its bits cannot hold.
    Overflow(VariableId),
}

/// All that a property can see of an outcome. Weights are added up only where their tags are equal.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tag {
    /// The block to which the outcome leads.
    pub block: Option<u32>,
    /// Whether the outcome leaves an iteration unfinished.
    pub is_instant: bool,
    pub action: Option<ActionId>,
    /// In ascending order, and no amount is 0.
    pub earned: Vec<(RewardId, Rational)>,
}

impl Tag {
    /// The tag of two outcomes that happen together.
    fn with(&self, other: &Self) -> Self {
        Self {
            block: self.block.or(other.block),
            is_instant: self.is_instant || other.is_instant,
            action: self.action.or(other.action),
            earned: added_up([&self.earned[..], &other.earned].concat()),
        }
    }
}

impl Leaf {
    pub fn integer(value: i64) -> Self {
        Self::Value(Value::Int(value))
    }

    pub fn number(value: Rational) -> Self {
        Self::Value(Value::real(value))
    }

    /// The weight 1 with a tag. Multiplying by it adds the tag to each outcome.
    pub fn tagged(tag: Tag) -> Self {
        Self::of_weights(vec![(tag, Rational::ONE)])
    }

    /// What a partition has for the states of a block.
    pub fn block(block: usize) -> Self {
        Self::tagged(Tag { block: Some(block as u32), ..Tag::default() })
    }

    fn of_weights(weights: Vec<(Tag, Rational)>) -> Self {
        let weights = added_up(weights);
        match &weights[..] {
            [] => Self::integer(0),
            [(tag, weight)] if *tag == Tag::default() => Self::number(weight.clone()),
            _ => Self::Weights(weights.into()),
        }
    }

    fn weights(&self) -> Cow<'_, [(Tag, Rational)]> {
        match self {
            Self::Weights(weights) => Cow::Borrowed(weights),
            _ => self.as_rational().map(|weight| (Tag::default(), weight)).into_iter().collect(),
        }
    }

    pub fn as_value(&self) -> Option<&Value> {
        if let Self::Value(value) = self { Some(value) } else { None }
    }

    pub fn as_block(&self) -> Option<usize> {
        if let Self::Weights(weights) = self { weights.first()?.0.block.map(|block| block as usize) } else { None }
    }

    pub fn as_integer(&self) -> Option<i64> {
        self.as_value()?.as_scalar()
    }

    pub fn as_rational(&self) -> Option<Rational> {
        self.as_value()?.as_rational()
    }

    pub fn weight_count(&self) -> usize {
        if let Self::Weights(weights) = self { weights.len() } else { 1 }
    }

    /// The sum of its weights, whatever their tags.
    pub fn total(&self) -> Rational {
        self.weights().iter().fold(Rational::ZERO, |sum, (_, weight)| sum + weight)
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self::of_weights([self.weights(), other.weights()].concat())
    }

    pub fn times(&self, other: &Self) -> Self {
        let (own, others) = (self.weights(), other.weights());
        let pairs = own.iter().flat_map(|one| others.iter().map(move |other| (one, other)));
        Self::of_weights(pairs.map(|(one, other)| (one.0.with(&other.0), &one.1 * &other.1)).collect())
    }

    /// Roughly the machine words that it takes.
    pub fn size(&self) -> usize {
        const WORDS_IN_A_WEIGHT: usize = size_of::<(Tag, Rational)>() / size_of::<u64>();
        let own = size_of::<Self>() / size_of::<u64>();
        let digits = |number: &Rational| 2 * (rational::bit_length(number) / u64::BITS as usize);
        match self {
            Self::Weights(weights) => {
                weights.iter().fold(own, |size, (_, weight)| size + WORDS_IN_A_WEIGHT + digits(weight))
            }
            Self::Value(Value::Real(number)) => own + WORDS_IN_A_WEIGHT + digits(number),
            Self::Value(value) => own * (1 + value.elements().map_or(0, <[Value]>::len)),
            Self::Undefined | Self::Overflow(_) => own,
        }
    }
}

/// One number for each key, in ascending order, and none that is 0.
fn added_up<K: Ord>(mut terms: Vec<(K, Rational)>) -> Vec<(K, Rational)> {
    terms.sort_by(|one, other| one.0.cmp(&other.0));
    terms.dedup_by(|later, kept| {
        let is_same = later.0 == kept.0;
        if is_same {
            kept.1 += &later.1;
        }
        is_same
    });
    terms.retain(|(_, number)| !number.is_zero());
    terms
}
