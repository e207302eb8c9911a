//! The grammar of `.gspn` files.

use std::sync::Arc;

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{cut, opt, success, value};
use nom::multi::{many0, separated_list0, separated_list1};
use nom::sequence::{delimited, preceded, terminated};

use super::syntax::{
    ArcKind, Earning, Event, Item, Link, Place, Rates, Servers, Timing, Transition, Units, WrittenDiagram,
};
use crate::lang::shared::expression::{Dialect, Plain, Term, TermKind, lexicon, term};
use crate::lang::shared::family::{Block, Family, header};
use crate::lang::shared::quorum::quorum;
use crate::lang::shared::ranges::{name_range, repeated};
use crate::lang::shared::toolkit::{
    Parsed, SyntaxError, TokenKind, Tokens, fatal, identifier, keyword, number, parse_all, symbol,
};
use crate::number::{Rational, rational};
use crate::source::{Error, Result, Source, Span};

const HIGHEST_PRIORITY: i64 = 1_000_000_000;

pub fn file(source: &Arc<Source>) -> Result<Family<Vec<Item>>> {
    parse_all(source, &lexicon![["->"], [".."]], |input| Family::parse(input, net))
}

/// Whether the word cannot name a place.
pub fn is_reserved(word: &str) -> bool {
    matches!(word, "none" | "not" | "end" | "true" | "false")
}

pub fn one(span: &Span) -> Term {
    Term { kind: TermKind::Integer(Rational::ONE), span: span.clone() }
}

fn net(input: Tokens) -> Parsed<Block<Vec<Item>>> {
    (keyword("net"), header, many0(items), keyword("end"))
        .map(|((), (name, parent), items, ())| Block { name, parent, body: items.into_iter().flatten().collect() })
        .parse(input)
}

/// One line, which may declare several things.
fn items(input: Tokens) -> Parsed<Vec<Item>> {
    let places = preceded(keyword("place"), list(place.map(Item::Place)));
    let label = (keyword("label"), identifier, symbol("="), term).map(|((), name, (), holds)| Item::Label(name, holds));
    let single = alt((repeated(units).map(|line| Item::Units(line.into())), transition, rule, label, reward))
        .map(|item| vec![item]);
    terminated(alt((places, single)), opt(symbol(";"))).parse(input)
}

fn list<'a, T>(
    each: impl Parser<Tokens<'a>, Output = T, Error = SyntaxError>,
) -> impl Parser<Tokens<'a>, Output = Vec<T>, Error = SyntaxError> {
    separated_list1(symbol(","), each)
}

/// `WORD expression`
fn setting<'a>(word: &'static str) -> impl Fn(Tokens<'a>) -> Parsed<'a, Term> {
    move |input| preceded(keyword(word), cut(term)).parse(input)
}

fn place(input: Tokens) -> Parsed<Place> {
    (identifier, opt(preceded(symbol("="), term)), opt(setting("capacity")))
        .map(|(name, tokens, capacity)| Place { name, alias: None, tokens, capacity })
        .parse(input)
}

fn rates(input: Tokens) -> Parsed<Rates> {
    (setting("fails"), opt(setting("restored"))).map(|(fails, restored)| Rates { fails, restored }).parse(input)
}

fn transition(input: Tokens) -> Parsed<Item> {
    let timed = preceded(keyword("timed"), (identifier, delay));
    let immediate = preceded(keyword("immediate"), (identifier, choice));
    let (input, ((name, timing), guard, ())) =
        (alt((timed, immediate)), opt(setting("when")), symbol(":")).parse(input)?;
    let (input, mut arcs) = terminated(|input| arcs(input, ArcKind::Input), symbol("->")).parse(input)?;
    let (input, outputs) = if starts_item(input) { (input, Vec::new()) } else { self::arcs(input, ArcKind::Output)? };
    arcs.reserve_exact(outputs.len());
    arcs.extend(outputs);
    Ok((input, Item::Transition(Box::new(Transition { name, timing, guard, arcs }))))
}

/// Whether a line that ended in `->` had no outputs.
fn starts_item(input: Tokens) -> bool {
    const WORDS: &str =
        "place timed immediate component function compete sequence branch stages decompose label reward";
    let next = input.advance();
    let declares = next.kind() == TokenKind::Word && !next.starts_line();
    input.is_word("end") || (input.starts_line() && declares && WORDS.split(' ').any(|word| input.is_word(word)))
}

fn delay(input: Tokens) -> Parsed<Timing<Term>> {
    let noun = || alt((keyword("servers"), keyword("server")));
    let infinite = || value(Servers::Infinite, alt((keyword("infinite"), keyword("inf"))));
    let servers = alt((
        preceded(noun(), alt((infinite(), term.map(Servers::Several)))),
        terminated(alt((infinite(), value(Servers::Single, keyword("single")))), opt(noun())),
        success(Servers::Single),
    ));
    (setting("rate"), servers).map(|(rate, servers)| Timing::Timed { rate, servers }).parse(input)
}

fn choice(input: Tokens) -> Parsed<Timing<Term>> {
    let rank = || opt(preceded(keyword("priority"), priority));
    let (rest, (before, weight)) = (rank(), opt(setting("weight"))).parse(input)?;
    let (rest, priority) = if before.is_some() { (rest, before) } else { rank().parse(rest)? };
    let weight = weight.unwrap_or_else(|| one(&input.span()));
    Ok((rest, Timing::Immediate { weight, priority: priority.unwrap_or(1) }))
}

pub fn priority(input: Tokens) -> Parsed<u32> {
    let (rest, value) = number(input)?;
    match rational::to_i64(&value) {
        Some(priority @ 0..=HIGHEST_PRIORITY) => Ok((rest, priority as u32)),
        _ => {
            Err(fatal(Error::input(format!("a priority is a whole number up to {HIGHEST_PRIORITY}")).at(&input.span())))
        }
    }
}

fn arcs(input: Tokens, kind: ArcKind) -> Parsed<Vec<Link>> {
    let some = separated_list0(alt((symbol(","), symbol("+"))), |input| arc(input, kind));
    let (rest, mut links) = alt((keyword("none").map(|()| Vec::new()), some)).parse(input)?;
    links.shrink_to_fit();
    Ok((rest, links))
}

fn arc(start: Tokens, side: ArcKind) -> Parsed<Link> {
    let (input, negated) = opt(alt((keyword("not"), symbol("!")))).parse(start)?;
    if negated.is_some() && side == ArcKind::Output {
        return Err(fatal(Error::input("an inhibitor belongs before the `->`").at(&start.span())));
    }
    let multiplicity = opt(terminated(|input| Plain::DIALECT.atom(input), symbol("*")));
    let kind = if negated.is_some() { ArcKind::Inhibitor } else { side };
    (multiplicity, identifier).map(|(multiplicity, place)| Link { kind, place, multiplicity }).parse(input)
}

fn rule(input: Tokens) -> Parsed<Item> {
    let event = || (identifier, setting("rate")).map(|(name, rate)| Event { name, rate });
    let weighted =
        (identifier, setting("weight"), setting("rate")).map(|(name, weight, rate)| (weight, Event { name, rate }));
    let subject = |word| delimited(keyword(word), identifier, symbol("->"));
    alt((
        (subject("compete"), list(event())).map(|(name, events)| Item::Compete(name, events)),
        (subject("sequence"), list(event())).map(|(name, events)| Item::Sequence(name, events)),
        (subject("branch"), list(weighted)).map(|(name, events)| Item::Branch(name, events)),
        (keyword("stages"), identifier, term).map(|((), name, count)| Item::Stages(name, count)),
    ))
    .parse(input)
}

fn units(input: Tokens) -> Parsed<Units> {
    let definition = |word| (preceded(keyword(word), name_range), preceded(alt((symbol("="), symbol("->"))), diagram));
    alt((
        (keyword("component"), list(name_range), rates).map(|((), names, rates)| Units::Components(names, rates)),
        definition("function").map(|(name, diagram)| Units::Function(name, diagram)),
        definition("decompose").map(|(name, diagram)| Units::Decompose(name, diagram)),
    ))
    .parse(input)
}

fn diagram<'a>(input: Tokens<'a>) -> Parsed<'a, WrittenDiagram> {
    if input.advance().is_symbol("(") && (input.is_word("series") || input.is_word("parallel")) {
        let parts = list(|input: Tokens<'a>| input.nested(diagram));
        let joined = if input.is_word("series") { WrittenDiagram::Series } else { WrittenDiagram::Parallel };
        return delimited(symbol("("), parts, symbol(")")).map(joined).parse(input.advance());
    }
    if let (rest, Some(counted)) =
        opt(|input| quorum(input, diagram, |range| WrittenDiagram::Units(range, None))).parse(input)?
    {
        return Ok((rest, WrittenDiagram::Quorum(counted)));
    }
    if input.kind() == TokenKind::Word && input.advance().is_symbol("(") {
        let error = Error::input(format!("expected `series`, `parallel` or `k of`, but found `{}`", input.text()));
        return Err(fatal(error.at(&input.span()).suggesting(input.text(), ["series", "parallel"])));
    }
    (name_range, opt(rates)).map(|(range, rates)| WrittenDiagram::Units(range, rates.map(Box::new))).parse(input)
}

fn reward(input: Tokens) -> Parsed<Item> {
    let earning =
        alt((preceded(keyword("on"), list(identifier)).map(Earning::On), opt(setting("while")).map(Earning::While)));
    (keyword("reward"), identifier, opt(symbol("=")), term, earning)
        .map(|((), name, _, amount, earning)| Item::Reward(name, amount, earning))
        .parse(input)
}
