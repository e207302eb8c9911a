//! The grammar of `.mis` files.

use std::cmp::Ordering;
use std::sync::Arc;

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{opt, value};
use nom::multi::{many0, many1, separated_list1};
use nom::sequence::{delimited, preceded, separated_pair, terminated};

use crate::lang::shared::expression::{Term, lexicon, term};
use crate::lang::shared::family::{Block, Family, header};
use crate::lang::shared::quorum::{Quorum, quorum};
use crate::lang::shared::ranges::{NameRange, Repeated, name_range, repeated};
use crate::lang::shared::toolkit::{
    Ident, Parsed, TokenKind, Tokens, expected, fatal, identifier, keyword, parse_all, symbol,
};
use crate::source::{Error, Result, Source, Span};

#[derive(Debug, PartialEq)]
pub enum Body {
    Written(Vec<Repeated<Declaration>>),
    Derived(Vec<Repeated<Operation>>),
    Chain(Matrices),
}

impl Body {
    pub fn steps(&self) -> &[Repeated<Operation>] {
        if let Self::Derived(steps) = self { steps } else { &[] }
    }
}

#[derive(Debug, PartialEq)]
pub enum Declaration {
    Components(Vec<NameRange>, Term),
    Dependency(Dependency),
}

#[derive(Debug, PartialEq)]
pub struct Dependency {
    pub causes: Vec<Cause>,
    pub effects: Vec<NameRange>,
    pub span: Span,
}

#[derive(Debug, PartialEq)]
pub enum Cause {
    Components(NameRange),
    Quorum(Quorum<Cause>),
}

#[derive(Debug, PartialEq)]
pub enum Operation {
    /// With how the new reliability must compare to the old.
    ChangeReliability(Ordering, Vec<NameRange>, Term),
    Merge(Vec<NameRange>, NameRange),
    Split(NameRange, Vec<NameRange>),
    AddDependency(Dependency),
    RemoveDependency(Dependency),
}

impl Operation {
    pub fn refines(&self) -> bool {
        matches!(self, Self::ChangeReliability(Ordering::Greater, ..) | Self::Split(..) | Self::RemoveDependency(_))
    }
}

/// A chain given by a matrix for each component.
#[derive(Debug, PartialEq)]
pub struct Matrices {
    /// The states in which the system works, as digits. The failed state comes after them.
    pub states: Vec<Ident>,
    pub matrices: Vec<(Ident, Vec<Vec<Term>>)>,
}

pub fn file(source: &Arc<Source>) -> Result<Family<Body>> {
    let lexicon = lexicon![["->"], ["~>", "⇝", "↝", "⤳"], ["∅"], [".."]];
    parse_all(source, &lexicon, |input| Family::parse(input, |input| alt((system, chain)).parse(input)))
}

fn system(input: Tokens) -> Parsed<Block<Body>> {
    let (input, (name, parent)) = preceded(keyword("system"), header).parse(input)?;
    let (input, body) = match parent {
        Some(_) => many0(repeated(operation)).map(Body::Derived).parse(input)?,
        None => many0(repeated(declaration)).map(Body::Written).parse(input)?,
    };
    let misplaced = match parent {
        Some(_) if declaration(input).is_ok() => "a derived system has only operations, such as `split` and `add_dep`",
        None if operation(input).is_ok() => "operations belong in a derived system: `system NAME from PARENT`",
        _ => return Ok((keyword("end")(input)?.0, Block { name, parent, body })),
    };
    Err(fatal(Error::input(misplaced).at(&input.span())))
}

fn declaration(input: Tokens) -> Parsed<Declaration> {
    let components = (keyword("component"), names, keyword("reliability"), term);
    let components = components.map(|((), names, (), reliability)| Declaration::Components(names, reliability));
    if input.is_word("end") {
        return Err(expected(input, "a dependency"));
    }
    alt((components, dependency.map(Declaration::Dependency))).parse(input)
}

fn names(input: Tokens) -> Parsed<Vec<NameRange>> {
    separated_list1(symbol(","), name_range).parse(input)
}

fn cause(input: Tokens) -> Parsed<Cause> {
    let counted = |input| quorum(input, cause, Cause::Components);
    alt((counted.map(Cause::Quorum), name_range.map(Cause::Components))).parse(input)
}

fn none<T>(input: Tokens) -> Parsed<Vec<T>> {
    alt((keyword("none"), symbol("∅"))).map(|()| Vec::new()).parse(input)
}

fn dependency(input: Tokens) -> Parsed<Dependency> {
    let causes = alt((none, separated_list1(symbol(","), cause)));
    let (rest, (causes, effects)) = separated_pair(causes, symbol("~>"), alt((none, names))).parse(input)?;
    Ok((rest, Dependency { causes, effects, span: input.span_to(rest) }))
}

fn operation(input: Tokens) -> Parsed<Operation> {
    let direction =
        alt((value(Ordering::Less, keyword("relax_rel")), value(Ordering::Greater, keyword("tighten_rel"))));
    // A comma may also stand before the new reliability, so a list of names needs the arrow.
    let separator = opt(alt((symbol(","), symbol("="))));
    let subjects = alt((terminated(names, symbol("->")), terminated(name_range, separator).map(|range| vec![range])));
    alt((
        (direction, subjects, term).map(|(to, names, new)| Operation::ChangeReliability(to, names, new)),
        (keyword("merge"), names, symbol("->"), name_range)
            .map(|((), parts, (), whole)| Operation::Merge(parts, whole)),
        (keyword("split"), name_range, symbol("->"), names)
            .map(|((), whole, (), parts)| Operation::Split(whole, parts)),
        preceded(keyword("add_dep"), dependency).map(Operation::AddDependency),
        preceded(keyword("remove_dep"), dependency).map(Operation::RemoveDependency),
    ))
    .parse(input)
}

fn chain(input: Tokens) -> Parsed<Block<Body>> {
    let states = delimited(keyword("states"), many1(terminated(digits, symbol(","))), keyword("failed"));
    let row = delimited(symbol("["), separated_list1(symbol(","), term), symbol("]"));
    let matrix = (preceded(keyword("matrix"), identifier), many1(row));
    (keyword("chain"), identifier, states, many1(matrix), keyword("end"))
        .map(|((), name, states, matrices, ())| Block {
            name,
            parent: None,
            body: Body::Chain(Matrices { states, matrices }),
        })
        .parse(input)
}

fn digits(input: Tokens) -> Parsed<Ident> {
    match input.kind() {
        TokenKind::Integer => Ok((input.advance(), Ident { name: input.text().into(), span: input.span() })),
        _ => Err(expected(input, "a state such as `101`")),
    }
}
