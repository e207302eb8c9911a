//! The parser of actions.

use std::sync::Arc;

use nom::Parser;
use nom::branch::alt;
use nom::combinator::opt;
use nom::multi::{count, separated_list1};
use nom::sequence::{delimited, preceded};

use super::formula::Formulas;
use super::notation::LEXICON;
use super::{Action, Assignment, Target, Term};
use crate::lang::shared::toolkit::{
    Parsed, TokenKind, Tokens, expected, fatal, identifier, keyword, parse_all, symbol,
};
use crate::source::{Error, Result, Source};

/// An action that fills a source. `skip` is none.
pub fn parse_action(source: &Arc<Source>) -> Result<Option<Action>> {
    parse_all(source, &LEXICON, |input| Formulas::default().action(input))
}

/// Whether a round bracket opens here that has a comma of its own, and no binder that could own it.
fn opens_list(mut input: Tokens) -> bool {
    let (mut depth, mut has_comma) = (0, false);
    while depth > 0 || !has_comma && input.is_symbol("(") {
        match input.kind() {
            TokenKind::Symbol("(" | "[" | "{") => depth += 1,
            TokenKind::Symbol(")" | "]" | "}") if depth == 1 => break,
            TokenKind::Symbol(")" | "]" | "}") => depth -= 1,
            TokenKind::Symbol(",") if depth == 1 => has_comma = true,
            TokenKind::Symbol("·") if depth == 1 => return false,
            TokenKind::End => return false,
            _ => {}
        }
        input = input.advance();
    }
    has_comma
}

impl Formulas {
    pub fn action<'a>(self, input: Tokens<'a>) -> Parsed<'a, Option<Action>> {
        let skip = |input: Tokens<'a>| match input.text().eq_ignore_ascii_case("skip") {
            true => Ok((input.advance(), None)),
            false => Err(expected(input, "an action")),
        };
        alt(((|input| self.assignment(input)).map(Some), skip)).parse(input)
    }

    fn assignment<'a>(self, start: Tokens<'a>) -> Parsed<'a, Action> {
        let target = (identifier, opt(|input| self.argument(input)))
            .map(|(variable, index)| Target { variable: variable.into(), index });
        let (input, mut targets) = separated_list1(symbol(","), target).parse(start)?;
        targets.shrink_to_fit();
        if input.is_symbol("=") {
            let error = Error::input("`=` compares, but an action must assign").at(&input.span());
            return Err(fatal(error.with_hint("write `≔` or `:=`")));
        }
        let expression = |input| self.expression(input);

        let (rest, assignment) = alt((
            preceded(symbol("≔"), |input| self.values(targets.len(), input)).map(Assignment::Equal),
            preceded(symbol(":∈"), expression).map(Assignment::Member),
            preceded(symbol(":∣"), |input| self.formula(input)).map(Assignment::Such),
            preceded(symbol("⊕|"), |input| self.law(targets.len(), input)),
        ))
        .parse(input)?;
        if let (Assignment::Such(_), Some(index)) = (&assignment, targets.iter().find_map(|t| t.index.as_ref())) {
            return Err(fatal(Error::input("`:∣` assigns whole variables only").at(&index.span)));
        }
        Ok((rest, Action { label: None, targets, assignment, span: start.span_to(rest) }))
    }

    /// What follows `⊕|`, for so many targets.
    pub fn law<'a>(self, targets: usize, input: Tokens<'a>) -> Parsed<'a, Assignment> {
        let outcomes = separated_list1(symbol(";"), |input| self.outcome(targets, input));
        let uniform = preceded(keyword("uniform"), |input| self.expression(input));
        let arguments = separated_list1(symbol(","), |input| self.in_brackets().expression(input));
        let named = (identifier, opt(delimited(symbol("("), arguments, symbol(")"))))
            .map(|(name, arguments)| Assignment::Named(name, arguments.unwrap_or_default()));
        // The parser of formulas would take a second argument for a mistake, and try nothing else.
        if identifier(input).is_ok() && input.text() != "uniform" && opens_list(input.advance()) {
            return { named }.parse(input);
        }
        alt((outcomes.map(Assignment::Weighted), uniform.map(Assignment::Uniform), named)).parse(input)
    }

    fn values<'a>(self, how_many: usize, input: Tokens<'a>) -> Parsed<'a, Vec<Term>> {
        let expression = |input| self.expression(input);
        let (rest, (first, others)) =
            (expression, count(preceded(symbol(","), expression), how_many - 1)).parse(input)?;
        Ok((rest, std::iter::once(first).chain(others).collect()))
    }

    /// `a @ p`, or for several targets `(a, b) @ p`.
    fn outcome<'a>(self, targets: usize, start: Tokens<'a>) -> Parsed<'a, (Term, Term)> {
        let tuple = delimited(symbol("("), |input| self.in_brackets().values(targets, input), symbol(")"));
        let bare = |input| self.values(targets, input);
        let single = |input| self.values(1, input);
        let (input, values) = if targets == 1 { single(start)? } else { alt((tuple, bare, single)).parse(start)? };
        (1..values.len()).try_fold(start, |depth, _| depth.deeper())?;
        let value = values.into_iter().reduce(Term::maplet).ok_or_else(|| expected(start, "a value"))?;
        let starts_label = input.starts_line() && input.advance().is_adjacent();
        if starts_label || !input.is_symbol("@") {
            return Err(expected(input, "`@` and a weight"));
        }
        let (rest, weight) = Self { by_semicolon: true, ..self }.expression(input.advance())?;
        Ok((rest, (value, weight)))
    }
}
