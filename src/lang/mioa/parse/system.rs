//! Automata and their compositions.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{cut, opt};
use nom::multi::{many0, separated_list1};
use nom::sequence::{delimited, preceded, terminated};

use super::sections::{continues_list, continues_part, heading, items};
use super::statement::effect;
use super::term::{declaration, term, type_term};
use crate::lang::mioa::syntax::{
    Announcement, Argument, Direction, Family, Occasion, RewardItem, System, Term, Transition, Trigger, TypeKind,
};
use crate::lang::shared::expression::TermKind;
use crate::lang::shared::toolkit::{
    Ident, Parsed, SyntaxError, TokenKind, Tokens, fatal, identifier, keyword, string, symbol,
};
use crate::number::Rational;
use crate::source::Error;

/// What follows the word `IOIMC`.
pub fn system(input: Tokens) -> Parsed<System> {
    let (mut input, (name, parameters)) = (identifier, bracketed(declaration)).parse(input)?;
    let mut system = System {
        name,
        parameters,
        signature: Vec::new(),
        variables: Vec::new(),
        transitions: Vec::new(),
        parts: Vec::new(),
        hidden: Vec::new(),
        labels: Vec::new(),
        rewards: Vec::new(),
    };
    while let Some(rest) = section(input, &mut system)? {
        input = rest;
    }
    Ok((input, system))
}

/// Adds the next section to the system, if there is one.
fn section<'a>(input: Tokens<'a>, system: &mut System) -> Result<Option<Tokens<'a>>, nom::Err<SyntaxError>> {
    fn append<'a, T>(all: &mut Vec<T>, (rest, more): (Tokens<'a>, impl IntoIterator<Item = T>)) -> Tokens<'a> {
        all.extend(more);
        rest
    }
    let words = ["signature", "variables", "transitions", "parallel", "hide", "hiding", "labels", "rewards"];
    let Some((word, (input, ()))) = words.into_iter().find_map(|word| Some((word, heading(word)(input).ok()?))) else {
        return Ok(None);
    };
    let is_named = |input: Tokens| continues_part(input) || input.kind() == TokenKind::String;
    Ok(Some(match word {
        "signature" => {
            let (rest, lines) = many0(announcements).parse(input)?;
            append(&mut system.signature, (rest, lines.into_iter().flatten()))
        }
        "variables" => {
            let mut variable = (declaration, preceded(symbol(":="), term));
            append(&mut system.variables, items(input, continues_part, |input| variable.parse(input))?)
        }
        "transitions" => append(&mut system.transitions, many0(transition).parse(input)?),
        "parallel" => append(&mut system.parts, items(input, continues_list, family)?),
        "labels" => append(&mut system.labels, items(input, is_named, |input| (item_name, term).parse(input))?),
        "rewards" => append(&mut system.rewards, items(input, is_named, reward)?),
        _ => {
            let goes_on = |input: Tokens| continues_list(input) && !input.is_word("in");
            match append(&mut system.hidden, items(input, goes_on, |input| action(input, Direction::Output))?) {
                rest if rest.is_word("in") => append(&mut system.parts, items(rest.advance(), continues_list, family)?),
                rest => rest,
            }
        }
    }))
}

/// Items between brackets, or none if no bracket follows.
fn bracketed<'a, T>(item: impl Fn(Tokens<'a>) -> Parsed<'a, T> + Copy) -> impl Fn(Tokens<'a>) -> Parsed<'a, Vec<T>> {
    move |input| match input.is_symbol("(") {
        true => delimited(symbol("("), separated_list1(symbol(","), item), symbol(")")).parse(input),
        false => Ok((input, Vec::new())),
    }
}

fn direction(input: Tokens) -> Parsed<Direction> {
    let [a, b, c, d] = Direction::ALL.map(|direction| heading(direction.word()).map(move |()| direction));
    alt((a, b, c, d)).parse(input)
}

fn announcements<'a>(input: Tokens<'a>) -> Parsed<'a, Vec<Announcement>> {
    let (input, direction) = direction(input)?;
    let announcement = |input: Tokens<'a>| {
        let (input, family) = action(input, direction)?;
        let is_defined = direction == Direction::Markovian && (input.is_symbol("=") || input.is_symbol(":="));
        let (input, rate) = if is_defined { term.map(Some).parse(input.advance())? } else { (input, None) };
        Ok((input, Announcement { direction, family, rate }))
    };
    cut(|input| items(input, continues_list, announcement)).parse(input)
}

fn family(input: Tokens) -> Parsed<Family> {
    (identifier, bracketed(argument)).map(|(name, arguments)| Family { name, arguments }).parse(input)
}

fn argument(input: Tokens) -> Parsed<Argument> {
    let (input, (name, mut values)) = (opt(terminated(identifier, symbol(":"))), type_term).parse(input)?;
    match &values.kind {
        // `10: Int` stands for `1..10`.
        TypeKind::Single(count) if input.is_symbol(":") => {
            let one = Term { kind: TermKind::Integer(Rational::ONE), span: count.span.clone() };
            values.kind = TypeKind::Range(one, count.clone());
            Ok((keyword("Int")(input.advance())?.0, Argument { name, values }))
        }
        _ => Ok((input, Argument { name, values })),
    }
}

/// A family with the mark of its direction, which may be left out.
fn action(input: Tokens, direction: Direction) -> Parsed<Family> {
    let (input, family) = family(input)?;
    match (input.kind(), direction) {
        (TokenKind::Symbol("?"), Direction::Input)
        | (TokenKind::Symbol("!"), Direction::Output)
        | (TokenKind::Symbol(";"), Direction::Internal) => Ok((input.advance(), family)),
        (TokenKind::Symbol(mark @ ("?" | "!")), _) => {
            let marked = if mark == "?" { "an input" } else { "an output" };
            let message = format!("`{mark}` marks {marked}, but this place is for {} actions", direction.word());
            Err(fatal(Error::input(message).at(&input.span())))
        }
        _ => Ok((input, family)),
    }
}

fn transition<'a>(start: Tokens<'a>) -> Parsed<'a, Transition> {
    let (input, direction) = direction(start)?;
    let trigger = |input: Tokens<'a>| match direction {
        Direction::Markovian => term.map(Trigger::Delay).parse(input),
        _ => action(input, direction).map(|(rest, family)| (rest, Trigger::Action(direction, family))),
    };
    let (input, trigger) = cut(trigger).parse(input)?;
    let span = start.span_to(input);
    let (input, precondition) = opt(preceded(heading("precondition"), cut(term))).parse(input)?;
    let (input, effect) = opt(preceded(heading("effect"), cut(effect))).parse(input)?;
    Ok((input, Transition { trigger, precondition, effect: effect.unwrap_or_default(), span }))
}

fn item_name(input: Tokens) -> Parsed<Ident> {
    terminated(alt((identifier, string)), symbol(":")).parse(input)
}

fn reward(input: Tokens) -> Parsed<RewardItem> {
    let on_action = preceded(keyword("on"), terminated(family, opt(symbol("!"))));
    let occasion = alt((preceded(keyword("while"), term).map(Occasion::While), on_action.map(Occasion::On)));
    (item_name, term, occasion).map(|(name, amount, occasion)| RewardItem { name, amount, occasion }).parse(input)
}
