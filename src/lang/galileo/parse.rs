//! The grammar of Galileo files.

use std::sync::Arc;

use nom::Parser;
use nom::branch::alt;
use nom::combinator::opt;
use nom::multi::many0;
use nom::sequence::preceded;

use crate::ir::Type;
use crate::lang::shared::expression::{Constant, Term, lexicon, term};
use crate::lang::shared::toolkit::{
    Ident, Lexicon, Parsed, TokenKind, Tokens, expected, fatal, identifier, parse_all, string, symbol,
};
use crate::source::{Error, Result, Source};

const LEXICON: Lexicon = Lexicon { special: k_of_n_length, ..lexicon![] };
const GATES: [&str; 11] = ["and", "or", "pand", "por", "csp", "wsp", "hsp", "fdep", "pdep", "seq", "mutex"];
const ATTRIBUTES: [&str; 9] = ["lambda", "dorm", "prob", "repair", "phases", "interval", "cov", "res", "repl"];

#[derive(Debug, Default)]
pub struct File {
    pub top: Option<Ident>,
    pub parameters: Vec<Constant>,
    pub elements: Vec<Declaration>,
}

#[derive(Debug)]
pub struct Declaration {
    pub name: Ident,
    pub kind: Kind,
    pub children: Vec<Ident>,
}

#[derive(Clone, Debug)]
pub enum Kind {
    /// A basic event with its attributes.
    Event(Vec<(Ident, Term)>),
    And,
    Or,
    /// How many children must fail, and how many there are to be.
    Voting(usize, Option<usize>),
    PriorityAnd,
    PriorityOr,
    Spare,
    /// The probability that it takes effect, unless it is certain.
    Dependency(Option<Term>),
    Sequence,
    Mutex,
}

impl Kind {
    /// Dependencies and restrictions never fail themselves.
    pub fn has_output(&self) -> bool {
        !matches!(self, Self::Dependency(_) | Self::Sequence | Self::Mutex)
    }

    pub fn is_static(&self) -> bool {
        matches!(self, Self::Event(_) | Self::And | Self::Or | Self::Voting(..))
    }

    pub fn attribute(&self, name: &str) -> Option<&Term> {
        let Self::Event(attributes) = self else { return None };
        attributes.iter().find(|(key, _)| &*key.name == name).map(|(_, value)| value)
    }
}

/// `2of3` would otherwise be a malformed number.
fn k_of_n_length(text: &str) -> Option<usize> {
    let digits = |text: &str| Some(text.bytes().take_while(u8::is_ascii_digit).count()).filter(|&count| count > 0);
    let first = digits(text)?;
    Some(first + 2 + digits(text[first..].strip_prefix("of")?)?)
}

pub fn file(source: &Arc<Source>) -> Result<File> {
    parse_all(source, &LEXICON, |mut input| {
        let mut file = File::default();
        while input.kind() != TokenKind::End {
            let rest = if input.is_symbol(";") { input } else { statement(input, &mut file)?.0 };
            input = symbol(";")(rest)?.0;
        }
        Ok((input, file))
    })
}

fn name(input: Tokens) -> Parsed<Ident> {
    alt((string, identifier)).parse(input)
}

fn statement<'a>(input: Tokens<'a>, file: &mut File) -> Parsed<'a, ()> {
    if input.is_word("toplevel") {
        let (rest, top) = name(input.advance())?;
        let twice = fatal(Error::input("the tree has a `toplevel` already").at(&input.span()));
        return if file.top.replace(top).is_some() { Err(twice) } else { Ok((rest, ())) };
    }
    if input.is_word("param") {
        let (rest, (name, value)) = (name, opt(preceded(symbol("="), term))).parse(input.advance())?;
        file.parameters.push(Constant { name, ty: Some(Type::Real), value });
        return Ok((rest, ()));
    }
    let (input, own) = name(input)?;
    let (rest, (kind, children)) = match input.advance().is_symbol("=") && !input.is_word("pdep") {
        true => attributes(input).map(|(rest, all)| (rest, (Kind::Event(all), Vec::new())))?,
        false => (gate, many0(name)).parse(input)?,
    };
    file.elements.push(Declaration { name: own, kind, children });
    Ok((rest, ()))
}

fn attributes(mut input: Tokens) -> Parsed<Vec<(Ident, Term)>> {
    let mut all: Vec<(Ident, Term)> = Vec::new();
    while input.kind() == TokenKind::Word && input.advance().is_symbol("=") {
        let (rest, (key, (), value)) = (identifier, symbol("="), term).parse(input)?;
        if !ATTRIBUTES.contains(&&*key.name) {
            let error = Error::unsupported(format!("the attribute `{}` is not supported", key.name)).at(&key.span);
            return Err(fatal(error.suggesting(&key.name, ATTRIBUTES)));
        } else if all.iter().any(|(earlier, _)| earlier.name == key.name) {
            return Err(fatal(Error::input(format!("`{}` is given twice", key.name)).at(&key.span)));
        }
        all.push((key, value));
        input = rest;
    }
    if all.is_empty() { Err(expected(input, "an attribute")) } else { Ok((input, all)) }
}

fn gate(input: Tokens) -> Parsed<Kind> {
    let (word, rest) = (input.text().to_lowercase(), input.advance());
    let count = |digits: &str| digits.parse::<usize>().ok();
    let k_of_n = word.split_once("of").and_then(|(least, all)| Some((count(least)?, Some(count(all)?))));
    if let Some((least, all)) = k_of_n.or_else(|| Some((count(word.strip_prefix("vot")?)?, None))) {
        return Ok((rest, Kind::Voting(least, all)));
    }
    let kind = match &*word {
        _ if !matches!(input.kind(), TokenKind::Word | TokenKind::Special | TokenKind::Integer) => {
            return Err(expected(input, "a kind of gate, or an attribute such as `lambda=`"));
        }
        "pand" | "por" if rest.is_symbol("<") || rest.is_symbol("-") => {
            return Err(fatal(Error::unsupported("exclusive priority gates are not supported").at(&input.span())));
        }
        "pdep" => return preceded(symbol("="), term).map(|chance| Kind::Dependency(Some(chance))).parse(rest),
        "and" => Kind::And,
        "or" => Kind::Or,
        "pand" => Kind::PriorityAnd,
        "por" => Kind::PriorityOr,
        "csp" | "wsp" | "hsp" | "spare" => Kind::Spare,
        "fdep" => Kind::Dependency(None),
        "seq" => Kind::Sequence,
        "mutex" => Kind::Mutex,
        _ if word.contains("insp") || rest.text().starts_with("insp") => {
            return Err(fatal(Error::unsupported("inspections are not supported").at(&input.span())));
        }
        _ => {
            let error = Error::unsupported(format!("`{}` is not a supported kind of gate", input.text()));
            return Err(fatal(error.at(&input.span()).suggesting(&word, GATES)));
        }
    };
    let is_marked_inclusive = matches!(kind, Kind::PriorityAnd | Kind::PriorityOr) && rest.is_symbol("<=");
    Ok((if is_marked_inclusive { rest.advance() } else { rest }, kind))
}
