//! Precedence climbing.

use super::{Parsed, Tokens, fatal};
use crate::source::{Error, Result, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Associativity {
    Left,
    Right,
    /// `a op b op c` needs brackets.
    None,
}

/// A language's infix operators and what stands between them.
pub trait Grammar {
    type Tree;
    type Operator: Copy + PartialEq;

    /// An operand with its prefix and postfix operators. A prefix operator that binds more loosely
    /// than some infix one calls [`climb`] with its own level.
    fn operand<'a>(&self, input: Tokens<'a>) -> Parsed<'a, Self::Tree>;

    /// The operator that the next token is, if any, with its level. Higher levels bind tighter.
    fn infix(&self, input: Tokens) -> Option<(Self::Operator, u8, Associativity)>;

    /// Whether `a op b op c` is one node of three operands, which keeps long sums flat.
    fn is_variadic(&self, operator: Self::Operator) -> bool;

    /// Whether two operators of one level may follow each other without brackets.
    fn may_follow(&self, _first: Self::Operator, _second: Self::Operator) -> bool {
        true
    }

    /// Two operands, or more if the operator is variadic.
    fn combine(&self, operator: Self::Operator, operands: Vec<Self::Tree>, span: Span) -> Result<Self::Tree>;
}

/// Parses an expression whose infix operators have at least the level `lowest`.
pub fn climb<'a, G: Grammar>(grammar: &G, start: Tokens<'a>, lowest: u8) -> Parsed<'a, G::Tree> {
    let (mut input, mut tree) = grammar.operand(start.deeper()?)?;
    let mut previous: Option<(G::Operator, u8, &str)> = None;
    while let Some((operator, level, associativity)) = grammar.infix(input).filter(|&(_, level, _)| level >= lowest) {
        if let Some((first, _, spelling)) = previous.filter(|&(_, earlier, _)| earlier == level)
            && (associativity == Associativity::None || !grammar.may_follow(first, operator))
        {
            let message = format!("`{}` cannot follow `{spelling}` without brackets", input.text());
            return Err(fatal(Error::input(message).at(&input.span())));
        }
        previous = Some((operator, level, input.text()));
        let tighter = if associativity == Associativity::Right { level } else { level + 1 };
        // Most operators have two operands, and a generated model has millions of them.
        let mut operands = Vec::with_capacity(2);
        operands.push(tree);
        loop {
            let (rest, operand) = climb(grammar, input.advance(), tighter)?;
            operands.push(operand);
            input = rest;
            if !grammar.is_variadic(operator) || grammar.infix(input).is_none_or(|(next, ..)| next != operator) {
                break;
            }
        }
        tree = grammar.combine(operator, operands, start.span_to(input)).map_err(fatal)?;
        input = input.deeper()?;
    }
    Ok((input.at_depth_of(start), tree))
}
