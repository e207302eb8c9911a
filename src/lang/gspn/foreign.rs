//! Expressions as GreatSPN and PIPE write them: `#P`, `#(P)`, `Min[a, b]`, `If[c, a, b]`, `when c: a; ever b;`.

use std::convert::Infallible;

use hashbrown::HashMap;
use nom::Parser;
use nom::branch::alt;
use nom::combinator::opt;
use nom::multi::separated_list1;
use nom::sequence::{delimited, terminated};

use super::parse;
use crate::lang::shared::expression::{Dialect, Operator, Term, TermKind, is_function, lexicon};
use crate::lang::shared::toolkit::{Lexicon, Parsed, Tokens, identifier, keyword, symbol};
use crate::source::{Name, Span};

pub const LEXICON: Lexicon = lexicon![["#"], ["&", "&&"], ["|", "||"], ["=", "=="], ["=>", "->"], ["<=>", "<->"]];

#[derive(Default)]
pub struct Foreign {
    /// PIPE refers to a place by its id, which may be the name of another.
    pub places_by_id: HashMap<Name, Name>,
}

impl Dialect for Foreign {
    type Extra = Infallible;

    fn primary<'a>(&self, start: Tokens<'a>) -> Option<Parsed<'a, Term>> {
        let (next, word) = (start.advance(), start.text().to_lowercase());
        let parsed = if start.is_symbol("#") {
            let colour = opt((symbol(","), keyword("Default")));
            let place = alt((identifier, delimited(symbol("("), terminated(identifier, colour), symbol(")"))));
            place.map(|place| self.place(as_word(&place.name))).parse(next)
        } else if next.is_symbol("[") && (matches!(&*word, "if" | "fract") || is_function(&word)) {
            let arguments = delimited(symbol("["), separated_list1(symbol(","), |input| self.term(input)), symbol("]"));
            arguments.map(|arguments| call(&word, arguments, start.span())).parse(next)
        } else if start.is_word("when") {
            next.nested(|input| self.cases(input))
        } else if start.is_word("True") || start.is_word("False") {
            Ok((next, TermKind::Bool(word == "true")))
        } else {
            return None;
        };
        Some(parsed.map(|(rest, kind)| (rest, Term { kind, span: start.span_to(rest) })))
    }
}

impl Foreign {
    fn place(&self, written: Name) -> TermKind {
        TermKind::Name(self.places_by_id.get(&written).cloned().unwrap_or(written))
    }

    /// What follows `when`.
    fn cases<'a>(&self, input: Tokens<'a>) -> Parsed<'a, TermKind> {
        let term = |input| self.term(input);
        let (input, (condition, then)) = (term, delimited(symbol(":"), term, symbol(";"))).parse(input)?;
        let (rest, otherwise) = match input.is_word("when") {
            true => term(input)?,
            false => delimited(keyword("ever"), term, symbol(";")).parse(input)?,
        };
        Ok((rest, TermKind::Apply(Operator::If, vec![condition, then, otherwise])))
    }
}

fn call(function: &str, arguments: Vec<Term>, span: Span) -> TermKind {
    let name = match (function, arguments.len()) {
        ("if", 3) => return TermKind::Apply(Operator::If, arguments),
        ("fract", 2) => return TermKind::Apply(Operator::Divide, arguments),
        ("log", 1) => "ln",
        _ => function,
    };
    TermKind::Call(Box::new(Term { kind: TermKind::Name(name.into()), span }), arguments)
}

/// Replaces what cannot stand in a name, so that properties can use it and printing is safe.
pub fn as_word(text: &str) -> Name {
    let word: String = text.trim().chars().map(|c| if c.is_alphanumeric() { c } else { '_' }).collect();
    let is_usable = word.starts_with(|c: char| c.is_alphabetic() || c == '_') && !parse::is_reserved(&word);
    if is_usable { word.into() } else { format!("_{word}").into() }
}
