//! Text to tokens.

use std::ops::Range;

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_until, take_while, take_while1};
use nom::character::complete::{char, digit1, one_of, satisfy};
use nom::combinator::{opt, recognize};
use nom::multi::many0_count;
use nom::{IResult, Parser};

use crate::source::{Error, Result, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind<S = &'static str> {
    /// A name or a keyword: the parser tells them apart.
    Word,
    /// Digits alone.
    Integer,
    /// A number with a point or an exponent.
    Decimal,
    /// Text in straight or curly double quotes.
    String,
    /// A symbol, in its canonical spelling.
    Symbol(S),
    /// What [`Lexicon::special`] recognised.
    Special,
    /// Ends every token list.
    End,
}

/// A symbol's position in its lexicon.
type SymbolId = u8;

/// It is small, since a generated model has about as many tokens as bytes.
#[derive(Clone, Debug)]
pub struct Token {
    kind: TokenKind<SymbolId>,
    start: u32,
    end: u32,
    /// No other token comes before it on its line.
    pub starts_line: bool,
}

impl Token {
    pub fn bytes(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// What differs between the languages' tokens. Comments, numbers, words and strings do not.
#[derive(Clone, Copy)]
pub struct Lexicon {
    /// Each symbol's spellings, the canonical one first. The longest match wins. A spelling that
    /// looks like a word, such as `or` or `ℕ1`, matches only a whole word.
    pub symbols: &'static [&'static [&'static str]],
    /// Tried first: the length in bytes of a token of the language's own that starts here.
    pub special: fn(&str) -> Option<usize>,
}

/// Characters that word processors and papers put in place of ASCII ones. They stand for those
/// unless the lexicon lists them itself.
const LOOKALIKES: &[(char, &str)] = &[
    ('−', "-"),
    ('–', "-"),
    ('‐', "-"),
    ('‑', "-"),
    ('∗', "*"),
    ('×', "*"),
    ('·', "*"),
    ('⋅', "*"),
    ('∕', "/"),
    ('′', "'"),
    ('’', "'"),
    ('‘', "'"),
    ('‥', ".."),
    ('…', "..."),
    ('∣', "|"),
    ('∨', "|"),
    ('∧', "&"),
    ('¬', "!"),
    ('≠', "!="),
    ('≤', "<="),
    ('⩽', "<="),
    ('≥', ">="),
    ('⩾', ">="),
    ('⇒', "=>"),
    ('⇔', "<=>"),
    ('→', "->"),
    ('≔', ":="),
    ('∼', "~"),
];

type Lexed<'a> = IResult<&'a str, &'a str, ()>;

fn blank(text: &str) -> Lexed<'_> {
    let space = take_while1(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}' | '\u{2060}' | '\x1a'));
    let line_comment = recognize((tag("//"), take_till(|c| c == '\n')));
    let block_comment = recognize((tag("/*"), take_until("*/"), tag("*/")));
    recognize(many0_count(alt((space, line_comment, block_comment)))).parse(text)
}

fn word(text: &str) -> Lexed<'_> {
    // Combining accents are how some systems store `é`.
    let continues = |c: char| c.is_alphanumeric() || c == '_' || ('\u{300}'..='\u{36f}').contains(&c);
    recognize((satisfy(|c| c.is_alphabetic() || c == '_'), take_while(continues))).parse(text)
}

fn number(text: &str) -> Lexed<'_> {
    let fraction = || recognize((char('.'), digit1));
    let mantissa = alt((recognize((digit1, opt(fraction()))), fraction()));
    recognize((mantissa, opt((one_of("eE"), opt(one_of("+-−")), digit1)))).parse(text)
}

fn string(text: &str) -> Lexed<'_> {
    recognize((one_of("\"“”„"), take_till(|c| "\"“”\n".contains(c)), one_of("\"“”"))).parse(text)
}

impl Lexicon {
    pub const fn new(symbols: &'static [&'static [&'static str]]) -> Self {
        Self { symbols, special: |_| None }
    }

    /// The kind of a token that was cut by this lexicon.
    pub fn kind_of(&self, token: &Token) -> TokenKind {
        match token.kind {
            TokenKind::Word => TokenKind::Word,
            TokenKind::Integer => TokenKind::Integer,
            TokenKind::Decimal => TokenKind::Decimal,
            TokenKind::String => TokenKind::String,
            TokenKind::Symbol(id) => TokenKind::Symbol(self.symbols[usize::from(id)][0]),
            TokenKind::Special => TokenKind::Special,
            TokenKind::End => TokenKind::End,
        }
    }
}

/// A lexicon, ready for any number of texts.
pub struct Lexer {
    pub lexicon: Lexicon,
    /// For each first byte, the spellings with their symbols, longest first.
    spellings: Vec<Vec<(&'static str, SymbolId)>>,
}

impl Lexer {
    pub fn new(lexicon: &Lexicon) -> Self {
        let mut table = vec![Vec::new(); 256];
        for (position, spellings) in lexicon.symbols.iter().enumerate() {
            let id = SymbolId::try_from(position).expect("a lexicon has at most 256 symbols");
            spellings.iter().for_each(|&spelling| table[usize::from(spelling.as_bytes()[0])].push((spelling, id)));
        }
        table.iter_mut().for_each(|bucket| bucket.sort_by_key(|(spelling, _)| std::cmp::Reverse(spelling.len())));
        Self { lexicon: *lexicon, spellings: table }
    }

    pub fn tokenize(&self, span: &Span) -> Result<Vec<Token>> {
        let source = span.source();
        if u32::try_from(source.text().len()).is_err() {
            return Err(Error::limit(format!("{} has more than 4 GiB of text", source.name())));
        }
        let (text, mut end) = (&source.text()[..span.bytes().end], span.bytes().start);
        let mut tokens: Vec<Token> = Vec::new();
        loop {
            let (rest, skipped) = blank(&text[end..]).unwrap_or((&text[end..], ""));
            let start = end + skipped.len();
            let (kind, length) = self.token(rest).map_err(|message| {
                let width = rest.chars().next().map_or(0, char::len_utf8);
                Error::input(message).at(&source.span(start..start + width))
            })?;
            end = start + length;
            let starts_line = tokens.is_empty() || skipped.contains('\n');
            tokens.push(Token { kind, start: start as u32, end: end as u32, starts_line });
            if kind == TokenKind::End {
                return Ok(tokens);
            }
        }
    }

    fn token(&self, text: &str) -> Result<(TokenKind<SymbolId>, usize), String> {
        let Some(first) = text.chars().next() else { return Ok((TokenKind::End, 0)) };
        let starting_like = |text: &str| self.spellings[usize::from(text.as_bytes()[0])].iter();
        if let Some(length) = (self.lexicon.special)(text) {
            return Ok((TokenKind::Special, length));
        }
        if text.starts_with("/*") {
            return Err("this comment is never closed".to_owned());
        }
        if let Ok((_, digits)) = number(text) {
            let whole = digits.bytes().all(|byte| byte.is_ascii_digit());
            return Ok((if whole { TokenKind::Integer } else { TokenKind::Decimal }, digits.len()));
        }
        let word_length = word(text).map_or(0, |(_, word)| word.len());
        let matching = |(spelling, _): &&(&str, _)| text.starts_with(spelling) && spelling.len() >= word_length;
        if let Some(&(spelling, symbol)) = starting_like(text).find(matching) {
            return Ok((TokenKind::Symbol(symbol), spelling.len()));
        }
        if word_length > 0 {
            return Ok((TokenKind::Word, word_length));
        }
        if let Ok((_, quoted)) = string(text) {
            return Ok((TokenKind::String, quoted.len()));
        }
        let plain = LOOKALIKES.iter().find(|(lookalike, _)| *lookalike == first).map(|(_, plain)| *plain);
        match plain.and_then(|plain| starting_like(plain).find(|(spelling, _)| *spelling == plain)) {
            Some(&(_, symbol)) => Ok((TokenKind::Symbol(symbol), first.len_utf8())),
            None if "\"“”„".contains(first) => Err("this quotation mark is not closed on its line".to_owned()),
            None => Err(format!("unexpected character `{}` (U+{:04X})", first.escape_debug(), u32::from(first))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::TokenKind::*;
    use super::*;
    use crate::source::Source;

    const LEXICON: Lexicon = Lexicon::new(&[&[".."], &["-"], &["->"], &["|", "or"]]);

    #[test]
    fn splits_ranges_words_and_lookalikes() {
        let source = Source::new("t", "1..2.5e-3 /* c */ order or\u{a0}λ − -> “x” // end");
        let tokens = Lexer::new(&LEXICON).tokenize(&source.whole()).unwrap();
        let kinds: Vec<_> = tokens.iter().map(|token| LEXICON.kind_of(token)).collect();
        let expected =
            [Integer, Symbol(".."), Decimal, Word, Symbol("|"), Word, Symbol("-"), Symbol("->"), String, End];
        assert_eq!(kinds, expected);
    }

    #[test]
    fn an_open_comment_is_an_error_at_its_start() {
        let error = Lexer::new(&LEXICON).tokenize(&Source::new("t", "a\n /* b").whole()).unwrap_err();
        assert_eq!(error.span().unwrap().line_and_column(), (2, 2));
    }
}
