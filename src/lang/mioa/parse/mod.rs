//! From text to a [`File`].

mod datatype;
mod sections;
mod statement;
mod system;
mod term;

use std::sync::Arc;

use nom::Parser;
use nom::combinator::opt;
use nom::multi::separated_list1;
use nom::sequence::delimited;

use self::sections::heading;
use super::syntax::File;
use crate::lang::shared::expression::{constant, lexicon};
use crate::lang::shared::toolkit::{Lexicon, identifier, keyword, parse_all, symbol};
use crate::source::{Result, Source};

const LEXICON: Lexicon = lexicon![
    [":="],
    [".."],
    ["->", "↦"],
    ["{"],
    ["}"],
    ["||", "∥", "‖"],
    ["∈"],
    ["∉"],
    ["∀"],
    ["∃"],
    ["⊥"],
    ["&", "and"],
    ["|", "or"],
    ["!", "not"],
];

pub fn file(source: &Arc<Source>) -> Result<File> {
    parse_all(source, &LEXICON, |mut input| {
        let mut file = File::default();
        loop {
            input = if let (rest, Some(constant)) = opt(constant).parse(input)? {
                file.constants.push(constant);
                rest
            } else if let (rest, Some(())) = opt(keyword("type")).parse(input)? {
                let elements = delimited(symbol("{"), separated_list1(symbol(","), identifier), symbol("}"));
                let (rest, (name, (), elements)) = (identifier, symbol("="), elements).parse(rest)?;
                file.enumerations.push((name, elements));
                rest
            } else if let (rest, Some(())) = opt(heading("datatype")).parse(input)? {
                let (rest, datatype) = datatype::datatype(rest)?;
                file.datatypes.push(datatype);
                rest
            } else if let (rest, Some(())) = opt(heading("IOIMC")).parse(input)? {
                let (rest, system) = system::system(rest)?;
                file.systems.push(system);
                rest
            } else {
                return Ok((input, file));
            };
        }
    })
}
