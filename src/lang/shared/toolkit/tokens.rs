//! Tokens as input for nom, and the parsers of single tokens.

use std::cell::RefCell;
use std::iter::Enumerate;
use std::slice::Iter;
use std::sync::Arc;

use nom::error::{ErrorKind, ParseError};
use nom::{IResult, Needed};

use super::{Lexer, Lexicon, Token, TokenKind};
use crate::number::{Rational, rational};
use crate::source::{Error, Name, Result, Source, Span};

/// How deep brackets and operators may nest.
const MAX_NESTING: u32 = 12_000;

pub type Parsed<'a, T> = IResult<Tokens<'a>, T, SyntaxError>;

/// A name with its place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ident {
    pub name: Name,
    pub span: Span,
}

/// Why a parser failed. What was expected is kept in the [`Tokens`], so backtracking loses nothing.
#[derive(Debug)]
pub enum SyntaxError {
    Mismatch,
    Fatal(Error),
}

struct Stream<'a> {
    source: &'a Arc<Source>,
    lexicon: &'a Lexicon,
    tokens: &'a [Token],
    /// The furthest position at which a parser failed, and what would have done there.
    furthest: RefCell<(usize, Vec<Expectation>)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Expectation {
    Literal(&'static str),
    Described(&'static str),
}

/// The tokens that are left. Copying it is how a parser looks ahead or backtracks.
#[derive(Clone, Copy)]
pub struct Tokens<'a> {
    stream: &'a Stream<'a>,
    at: usize,
    end: usize,
    depth: u32,
}

/// Parses a whole source. A syntax error names the furthest place that any alternative reached.
pub fn parse_all<T>(
    source: &Arc<Source>,
    lexicon: &Lexicon,
    parser: impl for<'a> FnOnce(Tokens<'a>) -> Parsed<'a, T>,
) -> Result<T> {
    parse_span(&source.whole(), &Lexer::new(lexicon), parser)
}

/// The same for a part of a source.
pub fn parse_span<T>(
    span: &Span,
    lexer: &Lexer,
    parser: impl for<'a> FnOnce(Tokens<'a>) -> Parsed<'a, T>,
) -> Result<T> {
    let tokens = lexer.tokenize(span)?;
    let stream =
        Stream { source: span.source(), lexicon: &lexer.lexicon, tokens: &tokens, furthest: RefCell::default() };
    let start = Tokens { stream: &stream, at: 0, end: tokens.len() - 1, depth: 0 };
    match parser(start) {
        Ok((rest, parsed)) if rest.kind() == TokenKind::End => return Ok(parsed),
        Ok((rest, _)) => rest.note(Expectation::Described("the end of the text")),
        Err(nom::Err::Error(SyntaxError::Fatal(error)) | nom::Err::Failure(SyntaxError::Fatal(error))) => {
            return Err(error);
        }
        Err(_) => {}
    }
    let (at, expectations) = stream.furthest.take();
    Err(Tokens { at, ..start }.unexpected(&expectations))
}

impl<'a> Tokens<'a> {
    fn token(&self) -> &'a Token {
        &self.stream.tokens[self.at]
    }

    /// The kind of the next token.
    pub fn kind(&self) -> TokenKind {
        if self.at < self.end { self.stream.lexicon.kind_of(self.token()) } else { TokenKind::End }
    }

    /// The next token as it was written.
    pub fn text(&self) -> &'a str {
        &self.stream.source.text()[self.token().bytes()]
    }

    pub fn span(&self) -> Span {
        self.stream.source.span(self.token().bytes())
    }

    pub fn starts_line(&self) -> bool {
        self.token().starts_line
    }

    /// Whether the next token follows the one before without a space.
    pub fn is_adjacent(&self) -> bool {
        self.at > 0 && self.stream.tokens[self.at - 1].bytes().end == self.token().bytes().start
    }

    pub fn is_symbol(&self, canonical: &str) -> bool {
        matches!(self.kind(), TokenKind::Symbol(symbol) if symbol == canonical)
    }

    pub fn is_word(&self, word: &str) -> bool {
        self.kind() == TokenKind::Word && self.text() == word
    }

    /// What is left after the next token.
    pub fn advance(self) -> Self {
        Self { at: (self.at + 1).min(self.end), ..self }
    }

    /// From the next token up to the last one that was consumed in reaching `rest`.
    pub fn span_to(&self, rest: Tokens) -> Span {
        let last = &self.stream.tokens[rest.at.saturating_sub(1).max(self.at)];
        self.stream.source.span(self.token().bytes().start..last.bytes().end)
    }

    /// Runs a parser one level deeper. Every recursion must pass through here or through the
    /// climber, so that no input can overflow the stack.
    pub fn nested<T>(self, parser: impl FnOnce(Self) -> Parsed<'a, T>) -> Parsed<'a, T> {
        let (rest, parsed) = parser(self.deeper()?)?;
        Ok((rest.at_depth_of(self), parsed))
    }

    /// Counts one more level in the tree being built, for loops that wrap what they have so far.
    pub fn deeper(self) -> Result<Self, nom::Err<SyntaxError>> {
        if self.depth >= MAX_NESTING {
            let message = format!("this nests more than {MAX_NESTING} levels deep");
            return Err(fatal(Error::input(message).at(&self.span())));
        }
        Ok(Self { depth: self.depth + 1, ..self })
    }

    pub fn at_depth_of(self, other: Self) -> Self {
        Self { depth: other.depth, ..self }
    }

    fn note(&self, expectation: Expectation) {
        let (furthest, expectations) = &mut *self.stream.furthest.borrow_mut();
        if self.at > *furthest {
            *furthest = self.at;
            expectations.clear();
        }
        if self.at == *furthest && !expectations.contains(&expectation) {
            expectations.push(expectation);
        }
    }

    fn unexpected(&self, expectations: &[Expectation]) -> Error {
        let found = match self.kind() {
            TokenKind::End => "the end of the text".to_owned(),
            _ => format!("`{}`", self.text()),
        };
        let mut names: Vec<String> = (expectations.iter())
            .map(|expectation| match expectation {
                Expectation::Literal(text) => format!("`{text}`"),
                Expectation::Described(text) => (*text).to_owned(),
            })
            .collect();
        let message = match names.pop() {
            None => format!("did not expect {found}"),
            Some(only) if names.is_empty() => format!("expected {only}, but found {found}"),
            Some(last) => format!("expected {} or {last}, but found {found}", names.join(", ")),
        };
        let error = Error::input(message).at(&self.span());
        if let Some((whole, fraction)) = self.decimal_comma() {
            return error.with_hint(format!("a decimal number takes a point, not a comma: write {whole}.{fraction}"));
        }
        let literals = expectations.iter().filter_map(|expectation| match expectation {
            Expectation::Literal(text) if self.kind() == TokenKind::Word => Some(text),
            _ => None,
        });
        error.suggesting(self.text(), literals)
    }

    /// The two halves of something like `0,5` at or just before the next token.
    fn decimal_comma(&self) -> Option<(&'a str, &'a str)> {
        (self.at.saturating_sub(3)..self.at).find_map(|at| {
            let whole = Self { at, ..*self };
            let (comma, fraction) = (whole.advance(), whole.advance().advance());
            let is_number = matches!(fraction.kind(), TokenKind::Integer | TokenKind::Decimal);
            let joined = comma.text() == "," && comma.is_adjacent() && fraction.is_adjacent();
            (whole.kind() == TokenKind::Integer && joined && is_number).then(|| (whole.text(), fraction.text()))
        })
    }
}

/// A failure that alternatives may recover from. `what` completes "expected …".
pub fn expected(input: Tokens, what: &'static str) -> nom::Err<SyntaxError> {
    input.note(Expectation::Described(what));
    nom::Err::Error(SyntaxError::Mismatch)
}

/// A failure that ends parsing with exactly this error.
pub fn fatal(error: Error) -> nom::Err<SyntaxError> {
    nom::Err::Failure(SyntaxError::Fatal(error))
}

fn literal<'a>(input: Tokens<'a>, text: &'static str, found: bool) -> Parsed<'a, ()> {
    if !found {
        input.note(Expectation::Literal(text));
        return Err(nom::Err::Error(SyntaxError::Mismatch));
    }
    Ok((input.advance(), ()))
}

/// A symbol in any of its spellings.
pub fn symbol<'a>(canonical: &'static str) -> impl Fn(Tokens<'a>) -> Parsed<'a, ()> + Copy {
    move |input| literal(input, canonical, input.is_symbol(canonical))
}

pub fn keyword<'a>(word: &'static str) -> impl Fn(Tokens<'a>) -> Parsed<'a, ()> + Copy {
    move |input| literal(input, word, input.is_word(word))
}

/// Any word. A language that reserves some tests for them first.
pub fn identifier(input: Tokens) -> Parsed<Ident> {
    match input.kind() {
        TokenKind::Word => Ok((input.advance(), Ident { name: input.text().into(), span: input.span() })),
        _ => Err(expected(input, "a name")),
    }
}

/// The text between quotation marks.
pub fn string(input: Tokens) -> Parsed<Ident> {
    if input.kind() != TokenKind::String {
        return Err(expected(input, "a name in quotation marks"));
    }
    let mut inside = input.text().chars();
    inside.next();
    inside.next_back();
    Ok((input.advance(), Ident { name: inside.as_str().into(), span: input.span() }))
}

/// An integer or a decimal, exactly. [`Tokens::kind`] tells which was written.
pub fn number(input: Tokens) -> Parsed<Rational> {
    if !matches!(input.kind(), TokenKind::Integer | TokenKind::Decimal) {
        return Err(expected(input, "a number"));
    }
    let value = rational::parse_decimal(&input.text().replace('−', "-")).ok_or_else(|| {
        let message = format!("a number may have at most {} digits, and an exponent as large", rational::DIGIT_LIMIT);
        fatal(Error::input(message).at(&input.span()))
    })?;
    Ok((input.advance(), value))
}

impl ParseError<Tokens<'_>> for SyntaxError {
    fn from_error_kind(input: Tokens, _: ErrorKind) -> Self {
        let (furthest, expectations) = &mut *input.stream.furthest.borrow_mut();
        if input.at > *furthest {
            *furthest = input.at;
            expectations.clear();
        }
        Self::Mismatch
    }

    fn append(_: Tokens, _: ErrorKind, other: Self) -> Self {
        other
    }
}

impl<'a> nom::Input for Tokens<'a> {
    type Item = &'a Token;
    type Iter = Iter<'a, Token>;
    type IterIndices = Enumerate<Iter<'a, Token>>;

    fn input_len(&self) -> usize {
        self.end - self.at
    }

    fn take(&self, count: usize) -> Self {
        Self { end: self.at + count, ..*self }
    }

    fn take_from(&self, count: usize) -> Self {
        Self { at: self.at + count, ..*self }
    }

    fn take_split(&self, count: usize) -> (Self, Self) {
        (self.take_from(count), self.take(count))
    }

    fn position<P: Fn(Self::Item) -> bool>(&self, predicate: P) -> Option<usize> {
        self.iter_elements().position(predicate)
    }

    fn iter_elements(&self) -> Self::Iter {
        self.stream.tokens[self.at..self.end].iter()
    }

    fn iter_indices(&self) -> Self::IterIndices {
        self.iter_elements().enumerate()
    }

    fn slice_index(&self, count: usize) -> Result<usize, Needed> {
        if count <= self.input_len() { Ok(count) } else { Err(Needed::Unknown) }
    }
}

#[cfg(test)]
mod tests {
    use nom::Parser;
    use nom::multi::many0;

    use super::*;

    fn error_in(text: &str) -> Error {
        let lexicon = Lexicon::new(&[&["="], &[";"], &[","]]);
        parse_all(&Source::new("t", text), &lexicon, |input| {
            many0((keyword("const"), identifier, symbol("="), number, symbol(";"))).parse(input)
        })
        .unwrap_err()
    }

    #[test]
    fn backtracking_keeps_the_furthest_error() {
        assert_eq!(error_in("const a = 1; const b 2;").message(), "expected `=`, but found `2`");
    }

    #[test]
    fn hints_name_the_cause() {
        assert_eq!(error_in("cnost a = 1;").hint(), Some("did you mean `const`?"));
        assert!(error_in("const a = 0,5;").hint().unwrap().ends_with("0.5"));
    }
}
