//! The parser of predicates and expressions. One grammar reads both, and types tell them apart.

use std::sync::Arc;

use hashbrown::HashSet;
use nom::Parser;
use nom::branch::alt;
use nom::combinator::opt;
use nom::multi::{separated_list0, separated_list1};
use nom::sequence::{delimited, preceded, terminated};

use super::notation::{Form, LEXICON, level};
use super::{Binder, Kind, Operator, Quantifier, Term};
use crate::ir::SetOp;
use crate::lang::shared::toolkit::{
    Associativity, Grammar, Ident, Parsed, TokenKind, Tokens, climb, expected, fatal, identifier, number, parse_all,
    symbol,
};
use crate::number::rational;
use crate::source::{Error, Name, Result, Source, Span};

/// A formula that fills a source: an XML attribute, or a value from the command line.
pub fn parse_formula(source: &Arc<Source>) -> Result<Term> {
    parse_all(source, &LEXICON, |input| Formulas::default().formula(input))
}

/// What ends a formula outside all brackets.
#[derive(Clone, Copy, Default)]
pub struct Formulas {
    /// The end of a line, unless an operand is due.
    pub by_line: bool,
    /// A `;`, as after a weight.
    pub by_semicolon: bool,
    /// The formula stands among keywords, so that `then` and `end` are no names.
    pub among_keywords: bool,
}

impl Grammar for Formulas {
    type Tree = Term;
    type Operator = Operator;

    fn operand<'a>(&self, input: Tokens<'a>) -> Parsed<'a, Term> {
        let prefix = |operator, lowest| {
            let (rest, operand) = climb(self, input.advance(), lowest)?;
            Ok((rest, Term::apply(operator, vec![operand], input.span_to(rest))))
        };
        match input.kind() {
            TokenKind::Symbol("¬") => prefix(Operator::Not, level::RELATION),
            TokenKind::Symbol("−") => prefix(Operator::Negate, level::POWER),
            TokenKind::Symbol("∀") => self.quantified(Quantifier::ForAll, input),
            TokenKind::Symbol("∃") => self.quantified(Quantifier::Exists, input),
            TokenKind::Symbol("⋃") => self.generalised(Quantifier::Union, input),
            TokenKind::Symbol("⋂") => self.generalised(Quantifier::Intersection, input),
            _ if starts_lambda(input) => self.lambda(input),
            _ => self.postfixed(input),
        }
    }

    fn infix(&self, input: Tokens) -> Option<(Operator, u8, Associativity)> {
        let ends = self.by_line && input.starts_line() || self.by_semicolon && input.is_symbol(";");
        let joins_actions = input.is_symbol("∥") && starts_action(input.advance());
        let (operator, level) = infix_operator(input).filter(|_| !ends && !joins_actions)?;
        Some((operator, level, Associativity::Left))
    }

    fn is_variadic(&self, operator: Operator) -> bool {
        operator.is_variadic()
    }

    fn may_follow(&self, first: Operator, second: Operator) -> bool {
        first.may_precede(second)
    }

    fn combine(&self, operator: Operator, mut operands: Vec<Term>, span: Span) -> Result<Term> {
        // A leading minus covers the whole product: `−7 mod 2` is `−(7 mod 2)`.
        let is_product = matches!(operator.notation(), Some((_, Form::Infix(level::PRODUCT))));
        let first = &mut operands[0];
        if is_product && first.is(Operator::Negate) && first.span.bytes().start == span.bytes().start {
            *first = first.args.remove(0);
            return Ok(Term::apply(Operator::Negate, vec![Term::apply(operator, operands, span.clone())], span));
        }
        // `a < b ≤ c` is `a < b ∧ b ≤ c`.
        let last = first.conjuncts().pop().filter(|_| first.span.bytes().start == span.bytes().start);
        if let Some(earlier) =
            last.filter(|earlier| is_order(operator) && matches!(earlier.kind, Kind::Operator(op) if is_order(op)))
        {
            let (middle, end) = (earlier.args[1].clone(), operands.remove(1));
            // The middle is written twice, so chains inside it would double again and again.
            if middle.contains(&is_chain) {
                let error = Error::input("a chain of comparisons cannot stand inside another").at(&middle.span);
                return Err(error.with_hint("write one of them with `∧`"));
            }
            let own_span = middle.span.to(&end.span);
            operands.push(Term::apply(operator, vec![middle, end], own_span));
            return Ok(Term::apply(Operator::And, operands, span));
        }
        Ok(Term::apply(operator, operands, span))
    }
}

/// The comparisons of a chain share some text.
fn is_chain(term: &Term) -> bool {
    term.is(Operator::And) && term.args[0].span.bytes().end > term.args[1].span.bytes().start
}

fn is_order(operator: Operator) -> bool {
    matches!(operator, Operator::Less | Operator::LessOrEqual | Operator::Greater | Operator::GreaterOrEqual)
}

pub fn infix_operator(input: Tokens) -> Option<(Operator, u8)> {
    let TokenKind::Symbol(spelling) = input.kind() else { return None };
    if let (operator, Form::Infix(level)) = Operator::spelt(spelling)? { Some((operator, level)) } else { None }
}

impl Formulas {
    pub fn formula<'a>(self, input: Tokens<'a>) -> Parsed<'a, Term> {
        climb(&self, input, 0)
    }

    /// A formula with no relation or connective outside brackets.
    pub fn expression<'a>(self, input: Tokens<'a>) -> Parsed<'a, Term> {
        climb(&self, input, level::MAPLET)
    }

    pub fn in_brackets(self) -> Self {
        Self { by_line: false, by_semicolon: false, ..self }
    }

    pub fn bracketed<'a>(self, open: &'static str, close: &'static str, input: Tokens<'a>) -> Parsed<'a, Term> {
        delimited(symbol(open), |input| self.in_brackets().formula(input), symbol(close)).parse(input)
    }

    fn postfixed<'a>(self, start: Tokens<'a>) -> Parsed<'a, Term> {
        let (mut input, mut term) = self.primary(start)?;
        while !(self.by_line && input.starts_line()) {
            let (operator, (rest, argument)) = match input.kind() {
                TokenKind::Symbol("∼") => (SetOp::Inverse, (input.advance(), None)),
                TokenKind::Symbol("(") => (SetOp::Apply, self.argument(input).map(|(rest, arg)| (rest, Some(arg)))?),
                TokenKind::Symbol("[") => {
                    (SetOp::Image, self.bracketed("[", "]", input).map(|(rest, arg)| (rest, Some(arg)))?)
                }
                _ => break,
            };
            let args = std::iter::once(term).chain(argument).collect();
            term = Term::apply(Operator::Set(operator), args, start.span_to(rest));
            input = rest.deeper()?;
        }
        Ok((input.at_depth_of(start), term))
    }

    /// The `(x)` of `f(x)`.
    pub fn argument<'a>(self, input: Tokens<'a>) -> Parsed<'a, Term> {
        let (rest, argument) = preceded(symbol("("), |input| self.in_brackets().formula(input)).parse(input)?;
        if rest.is_symbol(",") && !matches!(argument.kind, Kind::Integer(_)) {
            let error = Error::input("a function takes one argument").at(&rest.span());
            return Err(fatal(error.with_hint("join several as in f(a ↦ b)")));
        }
        Ok((symbol(")")(rest)?.0, argument))
    }

    fn primary<'a>(self, input: Tokens<'a>) -> Parsed<'a, Term> {
        let spelling = match input.kind() {
            TokenKind::Integer | TokenKind::Decimal | TokenKind::Special => return numeral(input),
            TokenKind::Symbol("(") => return self.bracketed("(", ")", input),
            TokenKind::Symbol("{") => return self.in_brackets().braces(input),
            TokenKind::Symbol(spelling) => spelling,
            _ => input.text(),
        };
        let is_keyword = self.among_keywords && matches!(spelling, "where" | "then" | "end");
        match Operator::spelt(spelling) {
            Some((operator, Form::Atom)) => Ok((input.advance(), Term::apply(operator, vec![], input.span()))),
            Some((operator, Form::Call)) if input.advance().is_symbol("(") => self.in_brackets().call(operator, input),
            _ if input.kind() == TokenKind::Word && !is_keyword => name.map(name_term).parse(input),
            _ => Err(expected(input, "an expression")),
        }
    }

    fn call<'a>(self, operator: Operator, input: Tokens<'a>) -> Parsed<'a, Term> {
        let operands = separated_list1(symbol(","), |input| self.formula(input));
        let (rest, mut args) = delimited(symbol("("), operands, symbol(")")).parse(input.advance())?;
        if args.len() > 1 && matches!(operator, Operator::Set(SetOp::Least | SetOp::Greatest)) {
            args = vec![Term::apply(Operator::Set(SetOp::Extension), args, input.advance().span_to(rest))];
        } else if args.len() > 1 && operator != Operator::Set(SetOp::Partition) {
            return Err(fatal(Error::input(format!("`{}` takes one argument", input.text())).at(&input.span_to(rest))));
        }
        Ok((rest, Term::apply(operator, args, input.span_to(rest))))
    }

    fn braces<'a>(self, start: Tokens<'a>) -> Parsed<'a, Term> {
        let (input, listed) = separated_list0(symbol(","), |input| self.formula(input)).parse(start.advance())?;
        let (input, kind, args) = if listed.is_empty() || !(dot(input).is_ok() || input.is_symbol("∣")) {
            (input, Kind::Operator(Operator::Set(SetOp::Extension)), listed)
        } else {
            let (input, (binders, args)) = self.comprehension(listed, input)?;
            (input, Kind::Binding(Quantifier::Comprehension, binders), args)
        };
        let (rest, ()) = symbol("}")(input)?;
        Ok((rest, Term::new(kind, args, start.span_to(rest))))
    }

    /// What follows the `listed` terms in `x, y · P ∣ E`, or in `E ∣ P`, which binds all names of `E`.
    fn comprehension<'a>(self, mut listed: Vec<Term>, input: Tokens<'a>) -> Parsed<'a, (Vec<Binder>, Vec<Term>)> {
        if listed.len() == 1 && input.is_symbol("∣") {
            let value = listed.remove(0);
            let (rest, predicate) = self.formula(input.advance())?;
            return Ok((rest, (binders_of(&value), vec![predicate, value])));
        }
        let (rest, (predicate, value)) = self.predicate_and_value(input)?;
        let binders = listed.into_iter().map(as_binder).collect::<Result<_>>().map_err(fatal)?;
        Ok((rest, (binders, vec![predicate, value])))
    }

    fn predicate_and_value<'a>(self, input: Tokens<'a>) -> Parsed<'a, (Term, Term)> {
        let predicate = delimited(dot, |input| self.in_brackets().formula(input), symbol("∣"));
        (predicate, |input| self.expression(input)).parse(input)
    }

    fn generalised<'a>(self, quantifier: Quantifier, start: Tokens<'a>) -> Parsed<'a, Term> {
        let (input, listed) = separated_list1(symbol(","), |input| self.expression(input)).parse(start.advance())?;
        let (rest, (binders, args)) = self.comprehension(listed, input)?;
        Ok((rest, Term::new(Kind::Binding(quantifier, binders), args, start.span_to(rest))))
    }

    fn quantified<'a>(self, quantifier: Quantifier, start: Tokens<'a>) -> Parsed<'a, Term> {
        let binder = (name, |input| self.annotation(input))
            .map(|(ident, annotation)| Binder { annotation, ..Binder::from(ident) });
        let (input, binders) = terminated(separated_list1(symbol(","), binder), dot).parse(start.advance())?;
        let (rest, body) = self.formula(input)?;
        Ok((rest, Term::new(Kind::Binding(quantifier, binders), vec![body], start.span_to(rest))))
    }

    fn annotation<'a>(self, input: Tokens<'a>) -> Parsed<'a, Option<Term>> {
        opt(preceded(symbol("⦂"), |input| climb(&self, input, level::ARROW))).parse(input)
    }

    fn lambda<'a>(self, start: Tokens<'a>) -> Parsed<'a, Term> {
        // `λ` is a letter, so that `λx` is one word.
        let joined = start.text().strip_prefix('λ').filter(|first| !first.is_empty());
        let first = joined.map(|first| name_term(Ident { name: first.into(), span: start.span() }));
        let (input, pattern) = self.pattern(first, start.advance())?;
        let (rest, (predicate, result)) = self.predicate_and_value(input)?;
        let kind = Kind::Binding(Quantifier::Lambda, binders_of(&pattern));
        Ok((rest, Term::new(kind, vec![predicate, pattern.maplet(result)], start.span_to(rest))))
    }

    /// Names joined by maplets, the first of which may have been read already.
    fn pattern<'a>(self, first: Option<Term>, start: Tokens<'a>) -> Parsed<'a, Term> {
        let (mut input, mut pattern) = self.pattern_part(first, start)?;
        while input.is_symbol("↦") {
            let (rest, next) = self.pattern_part(None, input.advance().deeper()?)?;
            (input, pattern) = (rest, pattern.maplet(next));
        }
        Ok((input.at_depth_of(start), pattern))
    }

    fn pattern_part<'a>(self, read: Option<Term>, input: Tokens<'a>) -> Parsed<'a, Term> {
        let inner = delimited(symbol("("), |input: Tokens<'a>| input.nested(|i| self.pattern(None, i)), symbol(")"));
        let (input, part) = match read {
            Some(read) => (input, read),
            None => alt((name.map(name_term), inner)).parse(input)?,
        };
        let (rest, annotation) = self.annotation(input)?;
        let span = part.span.clone();
        Ok((
            rest,
            annotation.into_iter().fold(part, |part, ty| Term::apply(Operator::OfType, vec![part, ty], span.clone())),
        ))
    }
}

/// A word that starts with `λ` is a name, such as that of a rate, unless a pattern and a dot follow.
fn starts_lambda(input: Tokens) -> bool {
    if input.kind() != TokenKind::Word || !input.text().starts_with('λ') {
        return input.is_symbol("%");
    }
    let mut after = input.advance();
    let mut has_name = input.text() != "λ";
    while matches!(after.kind(), TokenKind::Word | TokenKind::Symbol("↦" | "(" | ")")) {
        has_name |= after.kind() == TokenKind::Word;
        after = after.advance();
    }
    has_name && matches!(after.kind(), TokenKind::Special | TokenKind::Symbol("·" | "⦂"))
}

fn dot(input: Tokens) -> Parsed<()> {
    if input.kind() == TokenKind::Special { Ok((input.advance(), ())) } else { symbol("·")(input) }
}

/// A name, with its prime if it has one.
fn name(input: Tokens) -> Parsed<Ident> {
    let (rest, ident) = identifier(input)?;
    if !(rest.is_symbol("'") && rest.is_adjacent()) {
        return Ok((rest, ident));
    }
    let rest = rest.advance();
    Ok((rest, Ident { name: format!("{}'", ident.name).into(), span: input.span_to(rest) }))
}

fn name_term(ident: Ident) -> Term {
    Term::new(Kind::Name(ident.name), vec![], ident.span)
}

fn numeral(input: Tokens) -> Parsed<Term> {
    if input.kind() == TokenKind::Special {
        let (rest, _) = number(input.advance())?;
        let span = input.span_to(rest);
        let value = rational::parse_decimal(span.text()).ok_or_else(|| expected(input, "a number"))?;
        return Ok((rest, Term::new(Kind::Decimal(value.into()), vec![], span)));
    }
    let (rest, value) = number(input)?;
    let integer = rational::to_i64(&value).filter(|_| input.kind() == TokenKind::Integer);
    Ok((rest, Term::new(integer.map_or_else(|| Kind::Decimal(value.into()), Kind::Integer), vec![], input.span())))
}

fn binders_of(value: &Term) -> Vec<Binder> {
    let mut seen = HashSet::new();
    collect_annotated_names(value, &mut seen);
    (value.free_names().into_iter())
        .filter(|&(name, _)| Operator::predefined(name).is_none() && seen.insert(name))
        .map(|(name, span)| Ident { name: name.clone(), span: span.clone() }.into())
        .collect()
}

/// The names to the right of a `⦂`, which are types and so are never bound.
fn collect_annotated_names<'a>(term: &'a Term, names: &mut HashSet<&'a Name>) {
    if term.is(Operator::OfType) {
        names.extend(term.args[1].free_names().into_iter().map(|(name, _)| name));
    }
    term.args.iter().for_each(|arg| collect_annotated_names(arg, names));
}

fn as_binder(mut term: Term) -> Result<Binder> {
    let annotation = if term.is(Operator::OfType) { term.args.pop() } else { None };
    let named = if annotation.is_some() { term.args.remove(0) } else { term };
    match named.kind {
        Kind::Name(name) => Ok(Binder { annotation, ..Ident { name, span: named.span }.into() }),
        _ => Err(Error::input("only names can stand before `·`").at(&named.span)),
    }
}

/// Whether names, perhaps with arguments, lead up to an assignment.
fn starts_action(mut input: Tokens) -> bool {
    let (mut open, mut is_name_due) = (0, true);
    loop {
        match input.kind() {
            TokenKind::End => return false,
            TokenKind::Symbol("(") if !is_name_due || open > 0 => open += 1,
            TokenKind::Symbol(")") if open > 0 => open -= 1,
            _ if open > 0 => {}
            TokenKind::Word if is_name_due => is_name_due = false,
            TokenKind::Symbol(",") if !is_name_due => is_name_due = true,
            kind => return !is_name_due && matches!(kind, TokenKind::Symbol("≔" | ":∈" | ":∣" | "⊕|")),
        }
        input = input.advance();
    }
}
