//! Numbered names, such as `c1..c100` and `c[i + 1]`, and lines that are repeated `for i in 1..N`.

use std::ops::RangeInclusive;

use nom::Parser;
use nom::combinator::{cut, opt};
use nom::sequence::{preceded, separated_pair, terminated};

use super::expression::{Constants, Scope, Term, TermKind, term};
use super::toolkit::{Ident, Parsed, SyntaxError, TokenKind, Tokens, fatal, identifier, symbol};
use crate::source::{Error, Name, Result, Span};

const MAX_REPETITIONS: i64 = 10_000;
/// The most names that all the ranges of one model may stand for.
const MAX_NAMES: i64 = 1_000_000;

/// One name, or several that differ in the number at their end.
#[derive(Debug, PartialEq)]
pub struct NameRange {
    stem: Name,
    numbers: Option<Numbers>,
    /// A number with fewer digits gets zeros in front, as in `c01..c12`.
    digits: usize,
    pub span: Span,
}

#[derive(Debug, PartialEq)]
struct Numbers {
    first: Term,
    last: Term,
}

/// A line, which may end in `for i in 1..N`.
#[derive(Debug, PartialEq)]
pub struct Repeated<T> {
    pub line: T,
    index: Option<(Name, Numbers)>,
    pub span: Span,
}

/// `c`, `c1..c9`, `c[i]` or `c[1..N]`
pub fn name_range(start: Tokens) -> Parsed<NameRange> {
    let (input, Ident { name, span }) = identifier(start)?;
    if input.is_symbol("[") && input.is_adjacent() {
        let inside = terminated((term, opt(preceded(symbol(".."), term))), symbol("]"));
        let (rest, (first, last)) = cut(inside).parse(input.advance())?;
        let numbers = Some(Numbers { last: last.unwrap_or_else(|| first.clone()), first });
        return Ok((rest, NameRange { stem: name, numbers, digits: 0, span: start.span_to(rest) }));
    }
    if !input.is_symbol("..") {
        return Ok((input, NameRange { stem: name, numbers: None, digits: 0, span }));
    }
    let (rest, last) = cut(identifier).parse(input.advance())?;
    let span = start.span_to(rest);
    let range = between(&name, &last.name, &span).ok_or_else(|| {
        let error = Error::input("the ends of a range must be one name with two numbers").at(&span);
        fatal(error.with_hint("write `c1..c9` or `c01..c12`, or `c[1..N]` with a constant"))
    })?;
    Ok((rest, range))
}

fn between(first: &str, last: &str, span: &Span) -> Option<NameRange> {
    let stem = first.trim_end_matches(|character: char| character.is_ascii_digit());
    let digits = first.len() - stem.len();
    let number = |name: &str| {
        let number: u32 = name.strip_prefix(stem)?.parse().ok()?;
        (format!("{stem}{number:0digits$}") == name).then(|| integer(number.into(), span))
    };
    let numbers = Some(Numbers { first: number(first)?, last: number(last)? });
    Some(NameRange { stem: stem.into(), numbers, digits, span: span.clone() })
}

fn integer(value: i64, span: &Span) -> Term {
    Term { kind: TermKind::Integer(value.into()), span: span.clone() }
}

/// `for` is no reserved word, so it begins a repetition only where a name and `in` follow.
pub fn repeated<'a, T>(
    mut line: impl Parser<Tokens<'a>, Output = T, Error = SyntaxError>,
) -> impl FnMut(Tokens<'a>) -> Parsed<'a, Repeated<T>> {
    move |start| {
        let (input, line) = line.parse(start)?;
        let index = input.advance();
        if !(input.is_word("for") && index.kind() == TokenKind::Word && index.advance().is_word("in")) {
            return Ok((input, Repeated { line, index: None, span: start.span_to(input) }));
        }
        let (rest, (first, last)) = cut(separated_pair(term, symbol(".."), term)).parse(index.advance().advance())?;
        let index = Some((index.text().into(), Numbers { first, last }));
        Ok((rest, Repeated { line, index, span: start.span_to(rest) }))
    }
}

/// Writes out the ranges and repetitions of one model, under one setting of its constants.
pub struct Expander {
    pub constants: Constants,
    /// The index of the line that is being repeated, with its present value.
    index: Option<(Name, i64)>,
    names_left: i64,
}

impl Expander {
    pub fn new(constants: Constants) -> Self {
        Self { constants, index: None, names_left: MAX_NAMES }
    }

    /// Visits a line once for each value of its index, or once if it has none.
    pub fn repeat<T>(&mut self, each: &Repeated<T>, mut visit: impl FnMut(&mut Self, &T) -> Result<()>) -> Result<()> {
        let Some((name, numbers)) = &each.index else { return visit(self, &each.line) };
        let mut values = self.values(numbers)?;
        if values.end().saturating_sub(*values.start()) >= MAX_REPETITIONS {
            return Err(Error::input(format!("a line may be repeated {MAX_REPETITIONS} times")).at(&each.span));
        }
        let visited = values.try_for_each(|value| {
            self.index = Some((name.clone(), value));
            visit(self, &each.line).map_err(|error| error.within(format_args!("the line for {name} = {value}")))
        });
        self.index = None;
        visited
    }

    /// The names that a range stands for, of which there is at least one.
    pub fn names(&mut self, NameRange { stem, numbers, digits, span }: &NameRange) -> Result<Vec<Ident>> {
        let Some(numbers) = numbers else { return Ok(vec![Ident { name: stem.clone(), span: span.clone() }]) };
        let values = self.values(numbers)?;
        let (first, last) = (*values.start(), *values.end());
        let fault = if first < 0 {
            format!("a name cannot end in the negative number {first}")
        } else if first > last {
            format!("this range is empty, as it goes from {first} to {last}")
        } else if last - first >= self.names_left {
            format!("the ranges of a model may stand for {MAX_NAMES} names")
        } else {
            self.names_left -= last - first + 1;
            let numbered = |number| Ident { name: format!("{stem}{number:0digits$}").into(), span: span.clone() };
            return Ok(values.map(numbered).collect());
        };
        Err(Error::input(fault).at(span))
    }

    pub fn all_names(&mut self, ranges: &[NameRange]) -> Result<Vec<Ident>> {
        Ok(ranges.iter().map(|range| self.names(range)).collect::<Result<Vec<_>>>()?.concat())
    }

    pub fn single_name(&mut self, range: &NameRange) -> Result<Ident> {
        let [name] = <[Ident; 1]>::try_from(self.names(range)?).map_err(|names| {
            Error::input(format!("one name is needed here, but these are {}", names.len())).at(&range.span)
        })?;
        Ok(name)
    }

    /// The term with the index replaced by its value.
    pub fn term(&self, term: &Term) -> Term {
        let all = |terms: &[Term]| terms.iter().map(|inner| self.term(inner)).collect();
        let kind = match (&term.kind, &self.index) {
            (TermKind::Name(name), Some((index, value))) if name == index => return integer(*value, &term.span),
            (TermKind::Apply(operator, operands), _) => TermKind::Apply(*operator, all(operands)),
            (TermKind::Call(function, arguments), _) => TermKind::Call(function.clone(), all(arguments)),
            (other, _) => other.clone(),
        };
        Term { kind, span: term.span.clone() }
    }

    pub fn integer(&mut self, term: &Term) -> Result<i64> {
        let term = self.term(term);
        self.constants.integer(&term)
    }

    fn values(&mut self, Numbers { first, last }: &Numbers) -> Result<RangeInclusive<i64>> {
        Ok(self.integer(first)?..=self.integer(last)?)
    }
}
