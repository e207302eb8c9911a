//! The numbers that are exact, and the limits on working with them.

use std::cell::Cell;

use crate::control::Control;
use crate::number::{Function, Rational, Scalar, rational};
use crate::source::{Error, Result};

/// The most bits in a numerator or a denominator: about 630,000 digits.
const MAX_BITS: usize = 1 << 21;
/// The most terms in a function's numerator and denominator together.
const MAX_TERMS: usize = 20_000;
/// The most machine words in all the coefficients of a function.
const MAX_WORDS: usize = 1 << 20;

pub trait Exact: Scalar {
    /// The machine words that it takes, or a refusal if it has grown past the limit.
    fn words(&self) -> Result<usize>;

    /// None if the order depends on open constants.
    fn is_less(&self, other: &Self) -> Option<bool>;

    /// In lowest terms.
    fn denominator(&self) -> Self;
}

impl Exact for Rational {
    fn words(&self) -> Result<usize> {
        match rational::bit_length(self) {
            bits @ ..=MAX_BITS => Ok(1 + bits / 64),
            _ => Err(Error::limit(format!("the exact result grows past {MAX_BITS} bits"))
                .with_hint("leave out --exact, or ask about fewer steps or states")),
        }
    }

    fn is_less(&self, other: &Self) -> Option<bool> {
        Some(self < other)
    }

    fn denominator(&self) -> Self {
        Rational::denominator(self).clone().into()
    }
}

impl Exact for Function {
    fn words(&self) -> Result<usize> {
        match self.size() {
            Some((terms, width)) if terms <= MAX_TERMS && terms * width <= MAX_WORDS => Ok(terms * width),
            _ => Err(Error::limit(format!(
                "the function grows past the limit of {MAX_TERMS} terms, or is too much work to reduce"
            ))
            .with_hint("make fewer constants symbolic, or the model or the time bound smaller")),
        }
    }

    fn is_less(&self, other: &Self) -> Option<bool> {
        self.minus(other).to_rational().map(|difference| rational::is_negative(&difference))
    }

    fn denominator(&self) -> Self {
        Function::denominator(self)
    }
}

/// Watches the size of each number that is computed, and the work on all.
pub struct Meter<'a> {
    pub(super) control: &'a Control,
    /// Roughly in products of machine words.
    work_left: Option<Cell<usize>>,
}

impl<'a> Meter<'a> {
    pub fn new(control: &'a Control, max_work: Option<usize>) -> Self {
        Self { control, work_left: max_work.map(Cell::new) }
    }

    pub fn counted<N: Exact>(&self, number: N) -> Result<N> {
        let words = number.words()?;
        if let Some(left) = &self.work_left {
            let work = (words + 16).saturating_mul(words + 16);
            left.set(left.get().checked_sub(work).ok_or_else(|| Error::limit("exact arithmetic is too much work"))?);
        }
        self.control.check().map(|()| number)
    }
}
