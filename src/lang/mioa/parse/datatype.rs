//! Datatypes: functions and axioms.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::opt;
use nom::multi::separated_list0;
use nom::sequence::{preceded, terminated};

use super::sections::{continues_part, heading, is_one_of, items};
use super::term::{atom, term};
use crate::lang::mioa::syntax::{Axiom, Datatype, Function};
use crate::lang::shared::toolkit::{Parsed, TokenKind, Tokens, identifier, keyword, symbol};

/// What follows the word `datatype`.
pub fn datatype<'a>(input: Tokens<'a>) -> Parsed<'a, Datatype> {
    let goes_on = |input: Tokens| {
        let may_begin = continues_part(input) || matches!(input.kind(), TokenKind::Symbol("(" | "!"));
        may_begin && !is_one_of(input, &["axioms", "end"]) && side_conditions(input).is_err()
    };
    let section = |title: fn(Tokens<'a>) -> Parsed<'a, ()>, input: Tokens<'a>| match opt(title).parse(input)? {
        (rest, Some(())) => items(skip_quantifier(rest), goes_on, axiom),
        (rest, None) => Ok((rest, Vec::new())),
    };
    let (input, name) = terminated(identifier, heading("functions")).parse(input)?;
    let (input, functions) = items(input, goes_on, function)?;
    let (input, axioms) = section(|input| heading("axioms")(input), input)?;
    let (input, mut exceptions) = section(side_conditions, input)?;
    let (input, _) = opt(keyword("end")).parse(input)?;
    exceptions.extend(axioms);
    Ok((input, Datatype { name, functions, axioms: exceptions }))
}

fn side_conditions(input: Tokens) -> Parsed<()> {
    alt((heading("sideconditions"), preceded(heading("side"), heading("conditions")))).parse(input)
}

/// The rest of a line such as `∀x ∈ Int, s ∈ Stack`, which says what the axioms show anyway.
fn skip_quantifier(mut input: Tokens) -> Tokens {
    if input.is_symbol("∀") || input.is_word("forall") {
        input = input.advance();
        while !input.starts_line() && input.kind() != TokenKind::End {
            input = input.advance();
        }
    }
    input
}

/// `push: Stack × Int -> Stack`, and without parameters also `nil: Stack`.
fn function(input: Tokens) -> Parsed<Function> {
    let (input, name) = terminated(identifier, opt(symbol(":"))).parse(input)?;
    let parameters = separated_list0(alt((symbol("*"), symbol(","), keyword("x"))), identifier);
    let (input, (parameters, result)) = (opt(terminated(parameters, symbol("->"))), identifier).parse(input)?;
    Ok((input, Function { name, parameters: parameters.unwrap_or_default(), result }))
}

fn axiom(input: Tokens) -> Parsed<Axiom> {
    let undefined = alt((symbol("⊥"), keyword("undefined"))).map(|()| None);
    (opt(terminated(term, symbol("->"))), atom, preceded(symbol("="), alt((undefined, term.map(Some)))))
        .map(|(condition, left, right)| Axiom { condition, left, right })
        .parse(input)
}
