//! Effects.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::opt;
use nom::sequence::{delimited, preceded, terminated};

use super::sections::{continues_list, items};
use super::term::{atom, binder, term};
use crate::lang::mioa::syntax::Statement;
use crate::lang::shared::toolkit::{Parsed, Tokens, expected, keyword, symbol};

/// Whether an `else if` shares the `end` of the `if` before it.
#[derive(Clone, Copy, PartialEq)]
enum Chaining {
    OnOneLine,
    Never,
    Always,
}

/// The number of `end`s tells whether its author closed each `else if`, or each chain once.
pub fn effect(input: Tokens) -> Parsed<Vec<Statement>> {
    let read_with = |chaining| {
        move |input| match block(input, chaining)? {
            (rest, _) if rest.is_word("end") => Err(expected(rest, "a statement")),
            whole => Ok(whole),
        }
    };
    alt((read_with(Chaining::OnOneLine), read_with(Chaining::Never), read_with(Chaining::Always))).parse(input)
}

fn block(input: Tokens, chaining: Chaining) -> Parsed<Vec<Statement>> {
    block_while(input, chaining, |_| true)
}

fn block_while(input: Tokens, chaining: Chaining, belongs: impl Fn(Tokens) -> bool) -> Parsed<Vec<Statement>> {
    let goes_on =
        |input: Tokens| continues_list(input) && !input.is_word("end") && !input.is_word("else") && belongs(input);
    let (rest, statements) = input.nested(|input| items(input, goes_on, |input| statement(input, chaining)))?;
    Ok((rest, statements.into_iter().flatten().collect()))
}

/// None for `skip`.
fn statement<'a>(input: Tokens<'a>, chaining: Chaining) -> Parsed<'a, Option<Statement>> {
    let body = delimited(keyword("do"), move |input| block(input, chaining), keyword("end"));
    let (rest, statement) = match input.text() {
        "skip" => return Ok((input.advance(), None)),
        "if" if term(input.advance()).is_ok_and(|(rest, _)| rest.starts_line() && !rest.is_word("then")) => {
            indented_conditional(input, chaining)?
        }
        "if" => conditional(input, chaining)?,
        "for" if binder(input.advance()).is_ok() => {
            (binder, body).map(|(binder, body)| Statement::For(binder, body)).parse(input.advance())?
        }
        "while" | "for" => {
            (term, body).map(|(condition, body)| Statement::While(condition, body)).parse(input.advance())?
        }
        _ => match atom(input)? {
            (rest, call) if call.as_call().is_some() && !rest.is_symbol(":=") && !rest.is_symbol("=") => {
                (rest, Statement::Update(call))
            }
            (rest, target) => {
                let (rest, value) = preceded(symbol(":="), term).parse(rest)?;
                (rest, Statement::Assign(target, value))
            }
        },
    };
    Ok((rest, Some(statement)))
}

/// An `if` without `then`, as the paper prints it. A branch is the lines that are indented further.
fn indented_conditional<'a>(start: Tokens<'a>, chaining: Chaining) -> Parsed<'a, Statement> {
    let level = start.span().indentation();
    let branch = |input: Tokens<'a>| {
        let belongs = |input: Tokens| !input.starts_line() || input.span().indentation() > level;
        if belongs(input) {
            block_while(input, chaining, belongs)
        } else {
            Err(expected(input, "`then` or an indented statement"))
        }
    };
    let is_level = |input: Tokens, word| input.is_word(word) && input.span().indentation() == level;
    let (mut input, mut branches) = (start, Vec::new());
    let (rest, otherwise) = loop {
        let (rest, case) = (term, branch).parse(input.advance())?;
        branches.push(case);
        if !is_level(rest, "else") {
            break (rest, Vec::new());
        }
        input = rest.advance().deeper()?;
        if !input.is_word("if") || input.starts_line() {
            break branch(input)?;
        }
    };
    let rest = if is_level(rest, "end") { rest.advance() } else { rest };
    Ok((rest.at_depth_of(start), Statement::If(branches, otherwise)))
}

fn conditional<'a>(start: Tokens<'a>, chaining: Chaining) -> Parsed<'a, Statement> {
    let block = move |input| block(input, chaining);
    let mut branches = Vec::new();
    let mut input = start;
    loop {
        let (rest, branch) = (terminated(term, keyword("then")), block).parse(input.advance())?;
        branches.push(branch);
        input = rest.advance().deeper()?;
        let chains = chaining == Chaining::Always || (chaining == Chaining::OnOneLine && !input.starts_line());
        if !(rest.is_word("else") && input.is_word("if") && chains) {
            let (rest, otherwise) = terminated(opt(preceded(keyword("else"), block)), keyword("end")).parse(rest)?;
            return Ok((rest.at_depth_of(start), Statement::If(branches, otherwise.unwrap_or_default())));
        }
    }
}
