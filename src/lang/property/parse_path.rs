//! The grammar of path formulas, their bounds, and programmes.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::opt;
use nom::multi::{separated_list0, separated_list1};
use nom::sequence::{delimited, preceded, terminated};

use super::lookahead::{has_operand, past_brackets};
use super::parse::{Nesting, finish, limit, state};
use super::syntax::{Accumulated, Bound, Construct, Infix, Prefix, Programme, Range, Term};
use crate::lang::shared::expression::Dialect;
use crate::lang::shared::toolkit::{Parsed, TokenKind, Tokens, expected, keyword, symbol};
use crate::logic::Comparison;

/// Any formula of LTL, with programmes too.
pub fn path(start: Tokens) -> Parsed<Term> {
    let (input, left) = Nesting::Path.term(start)?;
    let (input, infix) = match (input.kind(), input.text()) {
        (TokenKind::Word, "U") => (input.advance(), Infix::Until),
        (TokenKind::Word, "W") => (input.advance(), Infix::WeakUntil),
        (TokenKind::Word, "R") => (input.advance(), Infix::Release),
        (TokenKind::Symbol("["), _) => {
            terminated(programme, symbol("]")).map(Infix::Programme).parse(input.advance())?
        }
        _ => return Ok((input, left)),
    };
    let (input, bounds) = bounds(input)?;
    let (rest, right) = input.nested(path)?;
    Ok(finish(start, rest, Construct::Infix(left, infix, bounds, right)))
}

/// `X`, `F` or `G` with its operand, if the next word is meant as one of those.
pub fn prefixed(start: Tokens) -> Option<Parsed<Term>> {
    let prefix = match start.text() {
        "X" => Prefix::Next,
        "F" => Prefix::Eventually,
        "G" => Prefix::Always,
        _ => return None,
    };
    has_operand(start.advance()).then(|| {
        let (rest, (bounds, operand)) = (bounds, |input| Nesting::Path.term(input)).parse(start.advance())?;
        Ok(finish(start, rest, Construct::Prefix(prefix, bounds, operand)))
    })
}

pub fn comparison(input: Tokens) -> Parsed<Comparison> {
    let comparison = match input.kind() {
        TokenKind::Symbol("<") => Comparison::Less,
        TokenKind::Symbol("<=") => Comparison::LessOrEqual,
        TokenKind::Symbol(">") => Comparison::Greater,
        TokenKind::Symbol(">=") => Comparison::GreaterOrEqual,
        _ => return Err(expected(input, "a comparison")),
    };
    Ok((input.advance(), comparison))
}

/// `{"name"}` or `{2}`.
pub fn reward_index(input: Tokens) -> Parsed<Term> {
    delimited(symbol("{"), limit, symbol("}")).parse(input)
}

/// Nothing, `<=t`, `[a,b]`, `^{rew{"r"}<=b, steps<=n}` or `{"r"}<=b`.
pub fn bounds(input: Tokens) -> Parsed<Vec<Bound>> {
    match input.kind() {
        TokenKind::Symbol("^") => {
            delimited(symbol("{"), separated_list1(symbol(","), bound), symbol("}")).parse(input.advance())
        }
        TokenKind::Symbol("<" | "<=" | ">" | ">=" | "=" | "[" | "{") => {
            separated_list1(symbol(","), bound).parse(input)
        }
        _ => Ok((input, Vec::new())),
    }
}

fn bound(input: Tokens) -> Parsed<Bound> {
    let reward = alt((keyword("rew"), keyword("reward")));
    let measure = alt((
        preceded(reward, opt(reward_index)).map(Accumulated::Reward),
        reward_index.map(|index| Accumulated::Reward(Some(index))),
        keyword("steps").map(|()| Accumulated::Steps),
        opt(keyword("time")).map(|_| Accumulated::Time),
    ));
    let end = || |input| Nesting::Limit.term(input);
    let closed = |lower, upper| Range { lower: Some((lower, false)), upper: Some((upper, false)) };
    let range = alt((
        (comparison, limit).map(|(comparison, limit)| {
            let end = Some((limit, matches!(comparison, Comparison::Less | Comparison::Greater)));
            match comparison {
                Comparison::Less | Comparison::LessOrEqual => Range { lower: None, upper: end },
                Comparison::Greater | Comparison::GreaterOrEqual => Range { lower: end, upper: None },
            }
        }),
        preceded(symbol("="), limit).map(|limit| closed(limit.clone(), limit)),
        (symbol("["), end(), symbol(",")).flat_map(|((), from, ())| {
            let endless = (symbol("∞"), alt((symbol("]"), symbol(")")))).map(|_| None);
            let upper = alt((endless, terminated(end(), symbol("]")).map(|to| Some((to, false)))));
            upper.map(move |upper| Range { lower: Some((from.clone(), false)), upper })
        }),
    ));
    (measure, range).map(|(measure, range)| Bound { measure, range }).parse(input)
}

fn programme(input: Tokens) -> Parsed<Programme> {
    let joined = |mut parts: Vec<Programme>, join: fn(Vec<Programme>) -> Programme| match parts.len() {
        1 => parts.remove(0),
        _ => join(parts),
    };
    let sequence = separated_list1(symbol(";"), repeated).map(|parts| joined(parts, Programme::Sequence));
    let choice = separated_list1(alt((symbol("|"), symbol("∪"))), sequence);
    input.nested(|input| choice.map(|parts| joined(parts, Programme::Choice)).parse(input))
}

fn repeated(input: Tokens) -> Parsed<Programme> {
    let (mut input, body) = step(input)?;
    if !input.is_symbol("*") {
        return Ok((input, body));
    }
    while input.is_symbol("*") {
        input = input.advance();
    }
    Ok((input, Programme::Repeat(Box::new(body))))
}

fn step(input: Tokens) -> Parsed<Programme> {
    let actions = || delimited(symbol("{"), separated_list0(symbol(","), action.map(|(name, _)| name)), symbol("}"));
    match (input.kind(), input.text()) {
        (TokenKind::Word, "eps" | "ε") => Ok((input.advance(), Programme::Sequence(Vec::new()))),
        (TokenKind::Word, "any" | "Act") => {
            let excluded = opt(preceded(symbol("\\"), alt((actions(), action.map(|(name, _)| vec![name])))));
            excluded.map(|names| Programme::AnyBut(names.unwrap_or_default())).parse(input.advance())
        }
        (TokenKind::Symbol("{"), _) => {
            let each = |names: Vec<Term>| names.into_iter().map(|name| Programme::Action(name, false)).collect();
            actions().map(each).map(Programme::Choice).parse(input)
        }
        (TokenKind::Symbol("("), _) if past_brackets(input).is_some_and(|rest| rest.is_symbol("?")) => {
            terminated(state, (symbol(")"), symbol("?"))).map(Programme::Test).parse(input.advance())
        }
        (TokenKind::Symbol("("), _) => terminated(programme, symbol(")")).parse(input.advance()),
        (TokenKind::String, _) if input.advance().is_symbol("?") => {
            action.map(|(name, _)| Programme::Test(name)).parse(input)
        }
        _ => action.map(|(name, asked)| Programme::Action(name, asked)).parse(input),
    }
}

/// An action's name, and whether a question mark follows it.
fn action(input: Tokens) -> Parsed<(Term, bool)> {
    if !matches!(input.kind(), TokenKind::Word | TokenKind::String) {
        return Err(expected(input, "an action"));
    }
    let (rest, name) = Nesting::State.atom(input)?;
    let has_suffix = rest.is_symbol("!") || rest.is_symbol("?");
    Ok((if has_suffix { rest.advance() } else { rest }, (name, rest.is_symbol("?"))))
}
