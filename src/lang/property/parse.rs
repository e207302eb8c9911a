//! The grammar of property files and state formulas.

use std::collections::BTreeMap;
use std::sync::Arc;

use nom::Parser;
use nom::combinator::opt;
use nom::multi::many0;
use nom::sequence::{delimited, preceded};

use super::lookahead::{has_operand, past_brackets};
use super::parse_path::{self, comparison, reward_index};
use super::syntax::{Accumulated, Construct, File, Goal, Queried, Query, Term};
use crate::lang::shared::expression::{Constant, Dialect, TermKind, lexicon};
use crate::lang::shared::toolkit::{
    Ident, Lexicon, Parsed, TokenKind, Tokens, expected, fatal, identifier, parse_all, string, symbol,
};
use crate::logic::{Comparison, FilterKind, Optimum, Quantifier};
use crate::source::{Error, Name, Result, Source};

const LEXICON: Lexicon = lexicon![["{"], ["}"], ["||"], ["∪"], ["∞"], ["\\", "∖"]];

pub const FILTERS: [(&str, FilterKind); 17] = [
    ("min", FilterKind::Min),
    ("max", FilterKind::Max),
    ("argmin", FilterKind::ArgMin),
    ("argmax", FilterKind::ArgMax),
    ("count", FilterKind::Count),
    ("sum", FilterKind::Sum),
    ("+", FilterKind::Sum),
    ("avg", FilterKind::Average),
    ("first", FilterKind::First),
    ("range", FilterKind::Range),
    ("forall", FilterKind::ForAll),
    ("&", FilterKind::ForAll),
    ("exists", FilterKind::Exists),
    ("|", FilterKind::Exists),
    ("state", FilterKind::State),
    ("print", FilterKind::Print),
    ("printall", FilterKind::PrintAll),
];

/// Where a term stands, which decides what it may hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Nesting {
    State,
    /// Inside the square brackets of an operator.
    Path,
    /// A bound or a threshold, which another term or a bracket may follow directly.
    Limit,
    /// Inside the round brackets of a limit. Looking ahead parses it again, so it holds no operator.
    Constant,
}

impl Dialect for Nesting {
    type Extra = Box<Construct>;

    const POWERS_AS_IN_PRISM: bool = true;

    fn primary<'a>(&self, input: Tokens<'a>) -> Option<Parsed<'a, Term>> {
        match input.kind() {
            TokenKind::String => {
                Some(string(input).map(|(rest, quoted)| finish(input, rest, Construct::Quoted(quoted.name))))
            }
            _ if matches!(self, Self::Limit | Self::Constant) => None,
            TokenKind::Symbol("<") if input.advance().is_symbol("<") => {
                let mut rest = input;
                while !matches!(rest.kind(), TokenKind::Symbol("[" | "(") | TokenKind::End) {
                    rest = rest.advance();
                }
                Some(refused(input, rest, "coalitions of players"))
            }
            TokenKind::Word => operator(input).or_else(|| parse_path::prefixed(input).filter(|_| *self == Self::Path)),
            _ => None,
        }
    }

    fn continues_name(&self, input: Tokens) -> bool {
        input.is_adjacent()
            && match self {
                Self::Limit => input.is_symbol("."),
                Self::Path if input.is_symbol("[") => !past_brackets(input).is_some_and(has_operand),
                _ => true,
            }
    }

    fn bracketed<'a>(&self, input: Tokens<'a>) -> Parsed<'a, Term> {
        match self {
            Self::Path => parse_path::path(input),
            Self::State => self.term(input),
            Self::Limit | Self::Constant => Self::Constant.term(input),
        }
    }
}

pub fn finish<'a>(start: Tokens<'a>, rest: Tokens<'a>, construct: Construct) -> (Tokens<'a>, Term) {
    (rest, Term { kind: TermKind::Extra(Box::new(construct)), span: start.span_to(rest) })
}

pub fn state(input: Tokens) -> Parsed<Term> {
    Nesting::State.term(input)
}

pub fn limit(input: Tokens) -> Parsed<Term> {
    Nesting::Limit.sum(input)
}

/// Skips a construct that ends with the brackets that open at `brackets`.
fn refused<'a>(start: Tokens<'a>, brackets: Tokens<'a>, feature: &'static str) -> Parsed<'a, Term> {
    let unclosed = || fatal(Error::input("this bracket is never closed").at(&brackets.span()));
    Ok(finish(start, past_brackets(brackets).ok_or_else(unclosed)?, Construct::Refused(feature)))
}

pub fn file(source: &Arc<Source>) -> Result<File> {
    parse_all(source, &LEXICON, |mut input| {
        let mut file = File::default();
        while input.kind() != TokenKind::End {
            input = if input.is_symbol(";") { input.advance() } else { item(input, &mut file)?.0 };
        }
        Ok((input, file))
    })
}

fn declare<T>(table: &mut BTreeMap<Name, T>, Ident { name, span }: Ident, value: T) -> Result<()> {
    match table.insert(name.clone(), value) {
        Some(_) => Err(Error::input(format!("`{name}` is defined twice")).at(&span)),
        None => Ok(()),
    }
}

fn item<'a>(input: Tokens<'a>, file: &mut File) -> Parsed<'a, ()> {
    let after = input.advance();
    let definition = || preceded(symbol("="), state);
    let (rest, declared) = match (input.text(), after.kind()) {
        ("const", TokenKind::Word) => {
            let (rest, constant) = Constant::parse(&Nesting::State, input)?;
            (rest, declare(&mut file.constants, constant.name.clone(), constant))
        }
        ("formula", TokenKind::Word) => {
            let (rest, (name, term)) = (identifier, definition()).parse(after)?;
            (rest, declare(&mut file.formulas, name, term))
        }
        ("label", TokenKind::String) => {
            let (rest, (name, term)) = (string, definition()).parse(after)?;
            (rest, declare(&mut file.labels, name, term))
        }
        (_, TokenKind::Symbol(":")) if input.kind() == TokenKind::String => {
            let (rest, (name, (), term)) = (string, symbol(":"), state).parse(input)?;
            file.properties.push((Some(name.name.clone()), term));
            (rest, declare(&mut file.positions, name, file.properties.len() - 1))
        }
        _ => {
            let (rest, term) = state(input)?;
            file.properties.push((None, term));
            (rest, Ok(()))
        }
    };
    declared.map_err(fatal)?;
    let ends = rest.starts_line() || rest.kind() == TokenKind::End || input.span_to(rest).text().ends_with(']');
    if ends { Ok((rest, ())) } else { symbol(";")(rest) }
}

/// The operator that the next word begins, if it begins one.
fn operator(start: Tokens) -> Option<Parsed<Term>> {
    let after = start.advance();
    match start.text() {
        "filter" if after.is_symbol("(") => Some(filter(start)),
        "multi" if after.is_symbol("(") => Some(refused(start, after, "multi-objective properties")),
        "quantile" if after.is_symbol("(") => Some(quantile(start)),
        "partial" if after.is_symbol("(") => Some(refused(start, after, "properties of partial satisfaction")),
        word @ ("E" | "A") if after.is_symbol("[") && !is_index(after.advance()) => {
            let quantifier = if word == "E" { Quantifier::Exists } else { Quantifier::ForAll };
            let path = delimited(symbol("["), parse_path::path, symbol("]")).parse(after);
            Some(path.map(|(rest, path)| finish(start, rest, Construct::Ctl(quantifier, path))))
        }
        _ => match head(start) {
            Ok((rest, head)) => Some(query(start, rest, head)),
            Err(nom::Err::Error(_)) => None,
            Err(failure) => Some(Err(failure)),
        },
    }
}

/// Whether one token and a closing bracket index a list, as in `A[i]`, and are not a path formula.
fn is_index(inside: Tokens) -> bool {
    let is_path =
        inside.kind() == TokenKind::String || matches!(inside.text(), "true" | "false") && !inside.is_adjacent();
    inside.advance().is_symbol("]") && !is_path
}

fn quantile(start: Tokens) -> Parsed<Term> {
    let (rest, (time, (), verdict, ())) =
        (identifier, symbol(","), state, symbol(")")).parse(start.advance().advance())?;
    Ok(finish(start, rest, Construct::Quantile(time.name, verdict)))
}

fn filter(start: Tokens) -> Parsed<Term> {
    let input = start.advance().advance();
    let Some(&(_, kind)) = FILTERS.iter().find(|(name, _)| input.is_word(name) || input.is_symbol(name)) else {
        let error = Error::input(format!("unknown filter `{}`", input.text())).at(&input.span());
        return Err(fatal(error.suggesting(input.text(), FILTERS.map(|(name, _)| name))));
    };
    let argument = || preceded(symbol(","), state);
    let (rest, (values, states, ())) = (argument(), opt(argument()), symbol(")")).parse(input.advance())?;
    Ok(finish(start, rest, Construct::Filter(kind, values, states)))
}

/// A query up to its square bracket.
struct Head<'a> {
    letter: &'a str,
    reward: Option<Term>,
    is_ratio: bool,
    optimum: Option<Optimum>,
    threshold: Option<(Comparison, Term)>,
}

fn optimum(word: &str) -> Option<Optimum> {
    [("min", Optimum::Min), ("max", Optimum::Max)].into_iter().find(|(name, _)| *name == word).map(|(_, found)| found)
}

fn head(start: Tokens) -> Parsed<Head> {
    let word = start.text();
    let letter = word.strip_suffix("min").or(word.strip_suffix("max")).unwrap_or(word);
    if !matches!(letter, "P" | "S" | "LRA" | "R" | "T") {
        return Err(expected(start, "an expression"));
    }
    let mut input = start.advance();
    let mut head =
        Head { letter, reward: None, is_ratio: false, optimum: optimum(&word[letter.len()..]), threshold: None };
    if letter == "R" && input.is_symbol("{") {
        let divisor = opt(preceded(symbol("/"), reward_index));
        (input, (head.reward, head.is_ratio)) =
            (reward_index.map(Some), divisor.map(|divisor| divisor.is_some())).parse(input)?;
    }
    if let (None, Some(written)) = (head.optimum, optimum(input.text())) {
        (input, head.optimum) = (input.advance(), Some(written));
    }
    if input.is_symbol("=") && input.advance().is_symbol("?") {
        return Ok((input.advance().advance(), head));
    }
    if letter == "P" && (symbol("="), limit, symbol("[")).parse(input).is_ok() {
        let error = Error::input("a probability is compared by <, <=, > or >=").at(&input.span());
        return Err(fatal(error.with_hint("ask for its value with P=?")));
    }
    let (rest, threshold) = (comparison, limit).parse(input)?;
    symbol("[")(rest)?;
    Ok((rest, Head { threshold: Some(threshold), ..head }))
}

fn query<'a>(start: Tokens<'a>, bracket: Tokens<'a>, head: Head) -> Parsed<'a, Term> {
    let (input, ()) = symbol("[")(bracket)?;
    match (input.text(), input.advance().kind()) {
        _ if head.is_ratio => return refused(start, bracket, "ratios of rewards"),
        ("HOA", TokenKind::Symbol(":")) => return refused(start, bracket, "LTL properties given as automata"),
        ("C", TokenKind::Symbol("^" | "{")) if head.letter == "R" && has_reward_bound(input.advance()) => {
            return refused(start, bracket, "cumulative rewards under a reward bound");
        }
        _ => {}
    }
    let (input, subject) = match head.letter {
        "P" => parse_path::path.map(Queried::Probability).parse(input)?,
        "R" => goal(input).map(|(rest, goal)| (rest, Queried::Expectation(Accumulated::Reward(head.reward), goal)))?,
        "T" => goal.map(|goal| Queried::Expectation(Accumulated::Time, goal)).parse(input)?,
        _ => state.map(Queried::LongRun).parse(input)?,
    };
    let (input, subject) = match subject {
        _ if !input.is_symbol("||") => (input, subject),
        Queried::Probability(event) => {
            parse_path::path(input.advance()).map(|(rest, condition)| (rest, Queried::Conditional(event, condition)))?
        }
        _ => return refused(start, bracket, "conditional rewards and shares (`||`)"),
    };
    let is_verdict = head.threshold.is_some();
    let query = Construct::Query(Query { optimum: head.optimum, threshold: head.threshold, subject });
    let (rest, (filter, ())) = (opt(|input| older_filter(input, is_verdict)), symbol("]")).parse(input)?;
    let (rest, query) = finish(start, rest, query);
    Ok(match filter {
        Some((kind, states)) => finish(start, rest, Construct::Filter(kind, query, Some(states))),
        None => (rest, query),
    })
}

fn has_reward_bound(input: Tokens) -> bool {
    parse_path::bounds(input).is_ok_and(|(_, bounds)| !bounds.is_empty())
}

fn goal(input: Tokens) -> Parsed<Goal> {
    let after = input.advance();
    match (input.text(), after.kind()) {
        ("C", TokenKind::Symbol("]" | "{")) => Ok((after, Goal::Total)),
        ("S" | "LRA", TokenKind::Symbol("]" | "{")) => Ok((after, Goal::LongRun)),
        ("C", TokenKind::Symbol("<=")) => state.map(Goal::Cumulative).parse(after.advance()),
        ("I", TokenKind::Symbol("=")) => state.map(Goal::Instantaneous).parse(after.advance()),
        _ => parse_path::path.map(Goal::Path).parse(input),
    }
}

/// `{states}`, and then perhaps `{min}` and `{max}`.
fn older_filter(input: Tokens, is_verdict: bool) -> Parsed<(FilterKind, Term)> {
    let extreme = |input| match optimum(Tokens::text(&input)) {
        Some(found) => Ok((input.advance(), found)),
        None => Err(expected(input, "`min` or `max`")),
    };
    let (rest, (states, extremes)) =
        (delimited(symbol("{"), state, symbol("}")), many0(delimited(symbol("{"), extreme, symbol("}"))))
            .parse(input)?;
    let kind = match (extremes.contains(&Optimum::Min), extremes.contains(&Optimum::Max)) {
        _ if is_verdict => FilterKind::ForAll,
        (true, true) => FilterKind::Range,
        (true, false) => FilterKind::Min,
        (false, true) => FilterKind::Max,
        (false, false) => FilterKind::State,
    };
    Ok((rest, (kind, states)))
}
