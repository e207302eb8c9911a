//! `k of (a, b, c)`, which holds if at least `k` of its operands do.

use hashbrown::HashSet;
use nom::Parser;
use nom::combinator::cut;
use nom::multi::separated_list1;
use nom::sequence::{delimited, terminated};

use super::expression::{Term, term};
use super::ranges::{Expander, NameRange, name_range};
use super::toolkit::{Ident, Parsed, Tokens, fatal, keyword, symbol};
use crate::ir::{Expr, Op};
use crate::source::{Error, Result};

#[derive(Debug, PartialEq)]
pub struct Quorum<T> {
    needed: Term,
    pub operands: Vec<T>,
}

/// `k of (OPERAND, ...)`, or `k of RANGE`. No name is followed by `of`, so that word need not be reserved.
pub fn quorum<'a, T>(
    start: Tokens<'a>,
    operand: fn(Tokens<'a>) -> Parsed<'a, T>,
    of_range: fn(NameRange) -> T,
) -> Parsed<'a, Quorum<T>> {
    let (input, needed) = terminated(term, keyword("of")).parse(start)?;
    if input.is_symbol("(") {
        let list = separated_list1(symbol(","), |input: Tokens<'a>| input.nested(operand));
        let (rest, operands) = cut(delimited(symbol("("), list, symbol(")"))).parse(input)?;
        return Ok((rest, Quorum { needed, operands }));
    }
    let (rest, range) = name_range(input)?;
    if input.advance().is_symbol("..") || input.advance().is_symbol("[") {
        return Ok((rest, Quorum { needed, operands: vec![of_range(range)] }));
    }
    let error = Error::input("`of` takes a range, or a list in brackets").at(&range.span);
    Err(fatal(error.with_hint("write `2 of c1..c3` or `2 of (a, b, c)`")))
}

impl<T> Quorum<T> {
    /// The `k`, given how many operands there are once the ranges are written out.
    pub fn needed(&self, operands: usize, expander: &mut Expander) -> Result<usize> {
        let needed = expander.integer(&self.needed)?;
        usize::try_from(needed).ok().filter(|needed| (1..=operands).contains(needed)).ok_or_else(|| {
            Error::input(format!("expected a number from 1 to {operands}, but this is {needed}")).at(&self.needed.span)
        })
    }
}

/// Ranges that overlap would make a name count twice, which is seldom meant.
pub fn expect_distinct<'a>(names: impl IntoIterator<Item = &'a Ident>) -> Result<()> {
    let mut seen = HashSet::new();
    match names.into_iter().find(|each| !seen.insert(&each.name)) {
        Some(Ident { name, span }) => Err(Error::input(format!("`{name}` is counted twice")).at(span)),
        None => Ok(()),
    }
}

pub fn at_least(needed: usize, operands: Vec<Expr>) -> Expr {
    if needed == operands.len() {
        return Expr::all(operands);
    } else if needed == 1 {
        return Expr::any(operands);
    }
    let counted = operands.into_iter().map(|holds| Expr::apply(Op::If, [holds, Expr::int(1), Expr::int(0)]));
    Expr::apply(Op::GreaterOrEqual, [Expr::apply(Op::Add, Vec::from_iter(counted)), Expr::int(needed as i64)])
}

/// The sets that make so many operands hold, given those that make each one hold. None if they are more than `most`.
pub fn sufficient_sets<T: Clone>(needed: usize, operands: &[Vec<Vec<T>>], most: usize) -> Option<Vec<Vec<T>>> {
    // For each number, the sets that make so many of the operands so far hold.
    let mut by_number = vec![Vec::new(); needed + 1];
    by_number[0].push(Vec::new());
    for (at, own) in operands.iter().enumerate() {
        let least_useful = needed.saturating_sub(operands.len() - at - 1).max(1);
        for number in (least_useful..=needed.min(at + 1)).rev() {
            if by_number[number].len() + by_number[number - 1].len() * own.len() > most {
                return None;
            }
            let joined = by_number[number - 1]
                .iter()
                .flat_map(|so_far: &Vec<T>| own.iter().map(move |set| [&so_far[..], set].concat()));
            let joined: Vec<Vec<T>> = joined.collect();
            by_number[number].extend(joined);
        }
    }
    by_number.pop()
}
