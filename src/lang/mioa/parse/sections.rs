//! Where the parts of a file, and the lists in them, begin and end.

use crate::lang::mioa::syntax::Direction;
use crate::lang::shared::toolkit::{Parsed, TokenKind, Tokens, keyword};

/// Words that begin a part of a file when a name follows.
const OPENERS: [&str; 7] = ["const", "type", "datatype", "ioimc", "parallel", "hide", "hiding"];
/// Words that begin a part of a file when a colon follows.
const HEADINGS: [&str; 10] =
    ["ioimc", "datatype", "signature", "variables", "transitions", "parallel", "hide", "hiding", "labels", "rewards"];

/// A word in either case, and the colon after it if there is one.
pub fn heading<'a>(word: &'static str) -> impl Fn(Tokens<'a>) -> Parsed<'a, ()> + Copy {
    move |input| {
        let (rest, ()) = if is_one_of(input, &[word]) { (input.advance(), ()) } else { keyword(word)(input)? };
        Ok((if rest.is_symbol(":") { rest.advance() } else { rest }, ()))
    }
}

pub fn is_one_of(input: Tokens, words: &[&str]) -> bool {
    input.kind() == TokenKind::Word && words.iter().any(|word| word.eq_ignore_ascii_case(input.text()))
}

/// Whether a word comes next that does not begin another part of the file. No word is reserved.
pub fn continues_part(input: Tokens) -> bool {
    let begins_another = match input.advance().kind() {
        TokenKind::Word => is_one_of(input, &OPENERS) || (input.starts_line() && is_one_of(input, &HEADINGS)),
        TokenKind::Symbol(":") => is_one_of(input, &HEADINGS),
        _ => false,
    };
    input.kind() == TokenKind::Word && !begins_another
}

/// Items for as long as `goes_on` holds, with or without commas or semicolons after them.
pub fn items<'a, T>(
    mut input: Tokens<'a>,
    goes_on: impl Fn(Tokens<'a>) -> bool,
    mut item: impl FnMut(Tokens<'a>) -> Parsed<'a, T>,
) -> Parsed<'a, Vec<T>> {
    let mut all = Vec::new();
    while goes_on(input) {
        let (rest, next) = item(input)?;
        all.push(next);
        input = if [",", ";", "||"].iter().any(|separator| rest.is_symbol(separator)) { rest.advance() } else { rest };
    }
    Ok((input, all))
}

/// Whether a list of names goes on: the next word is no heading of any kind.
pub fn continues_list(input: Tokens) -> bool {
    let next = input.advance();
    let has_operand =
        matches!(next.kind(), TokenKind::Word | TokenKind::Integer | TokenKind::Decimal) && !next.starts_line();
    let begins_transition = has_operand && is_one_of(input, &Direction::ALL.map(Direction::word));
    continues_part(input) && !next.is_symbol(":") && !begins_transition
}
