//! What the text parsers share: a lexer, nom parsers over its tokens, and a precedence climber.

mod climb;
mod lexer;
mod table;
mod tokens;
mod xml;

pub use climb::{Associativity, Grammar, climb};
pub use lexer::{Lexer, Lexicon, Token, TokenKind};
pub use table::by_name;
pub use tokens::{
    Ident, Parsed, SyntaxError, Tokens, expected, fatal, identifier, keyword, number, parse_all, parse_span, string,
    symbol,
};
pub use xml::parse_xml;
