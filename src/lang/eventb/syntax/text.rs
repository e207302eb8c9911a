//! The parser of contexts and machines, in our text form and those of Camille, CamilleX and Rossi.

use std::sync::Arc;

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{opt, value};
use nom::multi::{many0, separated_list1};
use nom::sequence::{delimited, preceded};

use super::formula::{Formulas, infix_operator};
use super::keywords::{Keywords, Within};
use super::notation::LEXICON;
use super::{
    Action, Binder, Component, Context, Convergence, Definition, Distribution, Earned, Event, INITIALISATION, Item,
    Machine, Operator, Reward, Target, Term, Timing,
};
use crate::ir::SetOp;
use crate::lang::shared::toolkit::{
    Ident, Parsed, SyntaxError, TokenKind, Tokens, expected, fatal, identifier, parse_all, symbol,
};
use crate::source::{Error, Result, Source};

const FREE: Formulas = Formulas { by_line: false, by_semicolon: false, among_keywords: true };
const BY_LINE: Formulas = Formulas { by_line: true, ..FREE };

pub fn parse_text(source: &Arc<Source>) -> Result<Vec<Component>> {
    // ProB exports a project as Prolog, under the extension `.eventb`.
    if source.text().trim_start().starts_with("package(") {
        return Ok(Vec::new());
    }
    parse_all(source, &LEXICON, |input| many0(component).parse(input))
}

fn component(input: Tokens) -> Parsed<Component> {
    let any_case = input.text().starts_with(char::is_uppercase);
    let of_context = Keywords { any_case, within: Within::Context };
    let of_machine = Keywords { any_case, within: Within::Machine };
    alt((
        (|input| of_context.context(input)).map(Component::Context),
        (|input| of_machine.machine(input)).map(Component::Machine),
    ))
    .parse(input)
}

/// The name of a component or an event, which may hold hyphens, points and primes.
fn long_name(start: Tokens) -> Parsed<Ident> {
    let (mut rest, _) = identifier(start)?;
    let is_part = |input: Tokens| {
        matches!(input.kind(), TokenKind::Word | TokenKind::Integer | TokenKind::Decimal)
            || matches!(input.text(), "-" | ".")
            || input.is_symbol("'")
    };
    while rest.is_adjacent() && is_part(rest) {
        rest = rest.advance();
    }
    let span = start.span_to(rest);
    Ok((rest, Ident { name: span.text().into(), span }))
}

/// From `@` to the next space, or to CamilleX's colon.
fn label(input: Tokens) -> Parsed<Ident> {
    let (start, ()) = symbol("@")(input)?;
    let mut rest = start;
    while rest.is_adjacent() && rest.kind() != TokenKind::End && rest.text() != ":" {
        rest = rest.advance();
    }
    if !start.is_adjacent() || start.kind() == TokenKind::End || start.text() == ":" {
        return Err(expected(start, "a label directly after `@`"));
    }
    let span = start.span_to(rest);
    let rest = if rest.text() == ":" { rest.advance() } else { rest };
    Ok((rest, Ident { name: span.text().replace(['′', '’'], "'").into(), span }))
}

/// The `I1 :` of `I1 : P`. The colon is also ASCII for `∈`, so it marks a label only where it cannot mean that.
fn printed_label(input: Tokens) -> Parsed<Ident> {
    let (colon, name) = identifier(input)?;
    let (after, line) = (colon.advance(), BY_LINE);
    let starts_predicate =
        matches!(after.kind(), TokenKind::Symbol("∀" | "∃" | "¬")) || matches!(after.text(), "finite" | "partition");
    let is_label = || starts_predicate || line.formula(input).is_err() && line.formula(after).is_ok();
    if colon.text() == ":" && is_label() { Ok((after, name)) } else { Err(nom::Err::Error(SyntaxError::Mismatch)) }
}

/// An optional label, and the grammar for what it labels.
fn labelled(input: Tokens) -> Parsed<(Option<Ident>, Formulas)> {
    let (rest, label) = opt(alt((label, printed_label))).parse(input)?;
    if label.is_none() && input.starts_line() && infix_operator(input).is_some_and(|(op, _)| op != Operator::Subtract) {
        let error = Error::input(format!("`{}` has nothing on its left", input.text())).at(&input.span());
        let hint = "an item without a label ends with its line: move the operator up, or add a label";
        return Err(fatal(error.with_hint(hint)));
    }
    let by_line = label.is_none();
    Ok((rest, (label, Formulas { by_line, ..FREE })))
}

fn definition(input: Tokens) -> Parsed<Definition> {
    let (input, (_, formulas)) = labelled(input)?;
    let value = preceded(symbol("="), |input| formulas.expression(input));
    (identifier, value).map(|(name, value)| Definition { name, value }).parse(input)
}

fn distribution(input: Tokens) -> Parsed<Distribution> {
    let parameters = opt(delimited(symbol("("), separated_list1(symbol(","), identifier), symbol(")")));
    let law = preceded(symbol("="), |input| BY_LINE.law(1, input));
    let whole = |(name, parameters, law): (_, Option<_>, _)| Distribution {
        name,
        parameters: parameters.unwrap_or_default(),
        law,
    };
    (identifier, parameters, law).map(whole).parse(input)
}

fn action(input: Tokens) -> Parsed<Option<Action>> {
    let (input, (label, formulas)) = labelled(input)?;
    let (rest, action) = formulas.action(input)?;
    Ok((rest, action.map(|action| Action { label, ..action })))
}

fn refused<'a>(input: Tokens<'a>, feature: &str) -> Parsed<'a, ()> {
    let error = Error::unsupported(format!("{feature} is not supported")).at(&input.span());
    Err(fatal(error.with_hint("write the model out in plain Event-B")))
}

/// Parses clauses into `parsed` up to `end`.
fn clauses<'a, T>(
    keywords: Keywords,
    mut parsed: T,
    mut input: Tokens<'a>,
    clause: impl Fn(&mut T, Tokens<'a>) -> Parsed<'a, ()>,
) -> Parsed<'a, T> {
    let is_over = |input: &Tokens| input.kind() == TokenKind::End || keywords.is_any(*input, &["machine", "context"]);
    let body = std::iter::successors(Some(input), |input| Some(input.advance())).take_while(|input| !is_over(input));
    let is_printed = || keywords.within == Within::Machine && body.clone().any(|input| input.is_symbol("≙"));
    loop {
        if let Ok((rest, ())) = keywords.word("end")(input) {
            return Ok((rest, parsed));
        }
        // In print a machine has no `end`, and the next header ends an event. Any other needs its `end`, so that a file
        // which was cut short is noticed.
        if is_over(&input) && is_printed() || keywords.within == Within::Event && keywords.at_printed_header(input) {
            return Ok((input, parsed));
        }
        input = clause(&mut parsed, input)?.0;
    }
}

fn append<'a, T>(list: &mut Vec<T>, parsed: Parsed<'a, impl IntoIterator<Item = T>>) -> Parsed<'a, ()> {
    let (rest, items) = parsed?;
    let is_first = list.is_empty();
    list.extend(items);
    if is_first {
        // Most lists are written in one piece, and a generated machine has very many short ones.
        list.shrink_to_fit();
    }
    Ok((rest, ()))
}

impl Keywords {
    /// Reads one of `words`, and returns it.
    fn one_of<'a>(self, words: &[&'static str], input: Tokens<'a>) -> Parsed<'a, &'static str> {
        let found = words.iter().find_map(|&word| Some((self.word(word)(input).ok()?.0, word)));
        found.ok_or(nom::Err::Error(SyntaxError::Mismatch))
    }

    fn context(self, input: Tokens) -> Parsed<Context> {
        let (input, name) = preceded(self.word("context"), long_name).parse(input)?;
        clauses(self, Context::new(name), input, |context, input| {
            if self.is_any(input, &["axiom", "theorem"]) {
                return append(&mut context.axioms, self.items(false, self.after("axiom", input)));
            }
            if self.is(input, "record") {
                return refused(input, "a record");
            }
            match self.one_of(&["extends", "sets", "constants", "axioms", "theorems", "values"], input)? {
                (input, "extends") => append(&mut context.extends, self.references(input)),
                (input, "sets") => append(&mut context.sets, self.declarations(input, |_| false)),
                (input, "constants") => append(&mut context.constants, self.binders(input, |_| false)),
                (input, "values") => append(&mut context.values, self.section(input, definition)),
                (input, word) => append(&mut context.axioms, self.items(word == "theorems", input)),
            }
        })
    }

    fn after<'a>(self, optional: &str, input: Tokens<'a>) -> Tokens<'a> {
        if self.is(input, optional) { input.advance() } else { input }
    }

    fn machine(self, input: Tokens) -> Parsed<Machine> {
        let (input, (continuous, (), name)) =
            (opt(self.word("continuous")), self.word("machine"), long_name).parse(input)?;
        let machine = Machine { continuous: continuous.is_some(), ..Machine::new(name) };
        let (rest, mut machine) = clauses(self, machine, input, |machine, input| self.machine_clause(machine, input))?;
        let text = std::iter::successors(Some(input), |token| Some(token.advance()));
        let mut text =
            text.take_while(|token| token.kind() != TokenKind::End && !self.is_any(*token, &["machine", "context"]));
        machine.is_printed = text.any(|token| token.is_symbol("≙"));
        if self.any_case && !machine.events.iter().any(Event::is_initialisation) {
            let abridged = machine.events.iter_mut().filter(|event| event.name.name.eq_ignore_ascii_case("init"));
            abridged.for_each(|event| event.name.name = INITIALISATION.into());
        }
        Ok((rest, machine))
    }

    fn machine_clause<'a>(self, machine: &mut Machine, start: Tokens<'a>) -> Parsed<'a, ()> {
        const SECTIONS: &[&str] = &[
            "refines",
            "quantifies",
            "sees",
            "values",
            "variables",
            "invariants",
            "theorems",
            "operational",
            "iteration",
            "labels",
            "rewards",
            "distributions",
            "variant",
            "events",
        ];
        if self.is_any(start, &["invariant", "theorem"]) {
            return append(&mut machine.invariants, self.items(false, self.after("invariant", start)));
        }
        if self.is_any(start, &["includes", "record"]) {
            return refused(start, if self.is(start, "record") { "a record" } else { "machine inclusion" });
        }
        let continuous = machine.continuous;
        let events =
            |input| many0(|input| Self { within: Within::Event, ..self }.event(continuous, input)).parse(input);
        if self.at_event(start) {
            let (rest, event) = Self { within: Within::Event, ..self }.event(continuous, start)?;
            return append(&mut machine.events, Ok((rest, [event])));
        }
        match self.one_of(SECTIONS, start)? {
            (_, "refines" | "quantifies") if machine.abstraction.is_some() => {
                Err(fatal(Error::input("a machine refines or quantifies only one other").at(&start.span())))
            }
            (input, word @ ("refines" | "quantifies")) => {
                let (rest, name) = long_name(input)?;
                (machine.abstraction, machine.quantifies) = (Some(name), word == "quantifies");
                Ok((rest, ()))
            }
            (input, "sees") => append(&mut machine.sees, self.references(input)),
            (input, "values") => append(&mut machine.values, self.section(input, definition)),
            (input, "variables") => append(&mut machine.variables, self.binders(input, |_| false)),
            (input, "operational") => {
                let is_heading =
                    self.is(input, "guards") && !input.starts_line() && infix_operator(input.advance()).is_none();
                append(&mut machine.operational, self.items(false, if is_heading { input.advance() } else { input }))
            }
            (input, "iteration") => append(&mut machine.iteration, self.references(input)),
            (input, "labels") => {
                let named = (label, |input| FREE.formula(input)).map(|(name, value)| Definition { name, value });
                append(&mut machine.labels, many0(named).parse(input))
            }
            (input, "rewards") => {
                let rewards = many0(|input| self.reward(input));
                append(&mut machine.rewards, rewards.map(|rewards| rewards.into_iter().flatten()).parse(input))
            }
            (input, "distributions") => append(&mut machine.distributions, self.section(input, distribution)),
            (input, "variant") => append(&mut machine.variants, self.items(false, input)),
            (input, "events") => append(&mut machine.events, events(input)),
            (input, word) => append(&mut machine.invariants, self.items(word == "theorems", input)),
        }
    }

    fn reward(self, input: Tokens) -> Parsed<Vec<Reward>> {
        let on = preceded(self.word("on"), separated_list1(symbol(","), long_name.map(Earned::On)));
        let during = preceded(self.word("while"), |input| FREE.formula(input)).map(|state| vec![Earned::While(state)]);
        let (rest, (name, amount, all)) = (label, |input| FREE.expression(input), alt((on, during))).parse(input)?;
        Ok((
            rest,
            all.into_iter().map(|earned| Reward { name: name.clone(), amount: amount.clone(), earned }).collect(),
        ))
    }

    fn convergence(self, input: Tokens) -> Parsed<Convergence> {
        alt((
            value(Convergence::Convergent, self.word("convergent")),
            value(Convergence::Anticipated, self.word("anticipated")),
            value(Convergence::Probabilistic, self.word("probabilistic")),
            value(Convergence::Ordinary, self.word("ordinary")),
        ))
        .parse(input)
    }

    fn event(self, continuous: bool, input: Tokens) -> Parsed<Event> {
        if self.at_bare_start(input) {
            let (rest, actions) = Self { within: Within::Machine, ..self }.section(input.advance(), action)?;
            let name = Ident { name: INITIALISATION.into(), span: input.span() };
            return Ok((rest, Event { actions: actions.into_iter().flatten().collect(), ..Event::new(name) }));
        }
        let marks = (opt(|input| self.convergence(input)), opt(value(Timing::Immediate, self.word("immediate"))));
        let word = |input| if self.at_defined_event(input) { Ok((input, ())) } else { self.word("event")(input) };
        let (input, ((convergence, timing), (), name)) = (marks, word, long_name).parse(input)?;
        let input = if input.is_symbol("≙") { input.advance() } else { input };
        let event = Event { timing, convergence: convergence.unwrap_or(Convergence::Ordinary), ..Event::new(name) };
        let (rest, mut event) =
            clauses(self, event, input, |event, input| self.event_clause(event, continuous, input))?;
        for ident in std::iter::once(&mut event.name).chain(&mut event.refines) {
            let is_capitals = &*ident.name == "INITIALIZATION";
            if is_capitals || self.any_case && ident.name.eq_ignore_ascii_case(INITIALISATION) {
                ident.name = INITIALISATION.into();
            }
        }
        Ok((rest, event))
    }

    fn event_clause<'a>(self, event: &mut Event, continuous: bool, start: Tokens<'a>) -> Parsed<'a, ()> {
        const CLAUSES: &[&str] = &["refines", "extends", "fuses", "rate", "immediate", "any", "where", "with", "then"];
        if self.is(start, "synchronises") {
            return refused(start, "machine inclusion");
        }
        if self.is_any(start, &["status", "ordinary", "convergent", "anticipated"]) {
            let (rest, convergence) = self.convergence(self.after("status", start))?;
            event.convergence = convergence;
            return Ok((rest, ()));
        }
        if self.at_weight(start) && event.weight.is_none() {
            let (rest, weight) = FREE.expression(start.advance())?;
            event.weight = Some(weight.into());
            return Ok((rest, ()));
        }
        let synonyms = [("when", "where"), ("witness", "with"), ("begin", "then")];
        let synonym = synonyms.into_iter().find(|(synonym, _)| self.is(start, synonym));
        match synonym.map_or_else(|| self.one_of(CLAUSES, start), |(_, word)| Ok((start.advance(), word)))? {
            (input, word @ ("refines" | "extends")) => {
                event.extended |= word == "extends";
                append(&mut event.refines, self.references(input))
            }
            (input, "fuses") => append(&mut event.fuses, self.references(input)),
            (_, "rate" | "immediate") if event.timing.is_some() => {
                Err(fatal(Error::input("this event already has a rate, or is immediate").at(&start.span())))
            }
            (input, word @ ("rate" | "immediate")) => {
                let rate = (|input| FREE.expression(input)).map(|rate| Timing::Rate(rate.into()));
                let (rest, timing) = if word == "rate" { { rate }.parse(input)? } else { (input, Timing::Immediate) };
                event.timing = Some(timing);
                Ok((rest, ()))
            }
            (mut input, "any") => loop {
                let timing_is_due = continuous && event.timing.is_none();
                let starts_timing = |input: Tokens| {
                    let is_rate = self.is(input, "rate") && !self.at_standard(input.advance());
                    timing_is_due && (is_rate || self.is(input, "immediate"))
                };
                (input, ()) = append(&mut event.parameters, self.binders(input, starts_timing))?;
                let Some(drawn) = event.parameters.last().filter(|_| input.is_symbol("⊕|")) else {
                    return Ok((input, ()));
                };
                let (rest, assignment) = BY_LINE.law(1, input.advance())?;
                let (span, targets) =
                    (drawn.span.to(&input.span_to(rest)), vec![Target { variable: drawn.clone(), index: None }]);
                event.draws.push(Action { label: None, targets, assignment, span });
                input = if rest.is_symbol(",") { rest.advance() } else { rest };
                if starts_timing(input) {
                    return Ok((input, ()));
                }
            },
            (input, "where") => append(&mut event.guards, self.items(false, input)),
            (input, "with") => append(&mut event.witnesses, self.items(false, input)),
            (input, _) => {
                let actions = self.section(input, action).map(|(rest, actions)| (rest, actions.into_iter().flatten()));
                append(&mut event.actions, actions)
            }
        }
    }

    /// The names of other components or events, of which there is at least one.
    fn references(self, input: Tokens) -> Parsed<Vec<Ident>> {
        let (mut input, first) = long_name(input)?;
        let mut names = vec![first];
        loop {
            if input.is_symbol(",") || input.is_symbol("∥") {
                input = input.advance();
            } else if input.kind() != TokenKind::Word
                || self.at_standard(input)
                || self.at_added(input)
                || self.at_weight(input)
            {
                return Ok((input, names));
            }
            let (rest, name) = long_name(input)?;
            names.push(name);
            input = rest;
        }
    }

    fn declarations<'a>(self, mut input: Tokens<'a>, ends: impl Fn(Tokens) -> bool) -> Parsed<'a, Vec<Ident>> {
        let mut names = Vec::new();
        while input.kind() == TokenKind::Word && !self.ends_declarations(input) && (names.is_empty() || !ends(input)) {
            let (rest, name) = identifier(input)?;
            names.push(name);
            input = if rest.is_symbol(",") { rest.advance() } else { rest };
        }
        Ok((input, names))
    }

    fn binders<'a>(self, input: Tokens<'a>, ends: impl Fn(Tokens) -> bool) -> Parsed<'a, Vec<Binder>> {
        let (rest, names) = self.declarations(input, ends)?;
        Ok((rest, names.into_iter().map(Binder::from).collect()))
    }

    /// Entries up to the next clause.
    fn section<'a, T>(self, mut input: Tokens<'a>, entry: impl Fn(Tokens<'a>) -> Parsed<'a, T>) -> Parsed<'a, Vec<T>> {
        let mut entries = Vec::new();
        let is_theorem = |input: Tokens| self.is(input, "theorem");
        while input.kind() != TokenKind::End && (is_theorem(input) || !self.at_standard(input) && !self.at_added(input))
        {
            if self.within == Within::Event && self.is(input, "event") && input.advance().kind() == TokenKind::Word {
                return Err(expected(input, "the `end` of the event before"));
            }
            let (rest, parsed) = entry(input)?;
            entries.push(parsed);
            input = if rest.is_symbol(",") || rest.is_symbol("∥") { rest.advance() } else { rest };
        }
        Ok((input, entries))
    }

    fn items(self, all_theorems: bool, input: Tokens) -> Parsed<Vec<Item>> {
        let mark = |input| {
            let is_mark = self.is(input, "theorem") && infix_operator(Tokens::advance(input)).is_none();
            (if is_mark { input.advance() } else { input }, is_mark)
        };
        let (rest, mut items) = self.section(input, |input| {
            let (input, before) = mark(input);
            let (input, (label, formulas)) = labelled(input)?;
            let (input, after) = mark(input);
            let (rest, term) = formulas.formula(input)?;
            Ok((rest, (Item { label, theorem: all_theorems || before || after, term }, rest.is_symbol(","))))
        })?;
        for at in (1..items.len()).rev() {
            if let [(earlier, true), (later, _)] = &mut items[at - 1..=at] {
                share_membership(&mut earlier.term, &later.term);
            }
        }
        Ok((rest, items.into_iter().map(|(item, _)| item).collect()))
    }
}

/// In `P ∧ a, b ∈ S` the comma has ended an item in the bare name `a`, which is meant to lie in `S` too.
fn share_membership(earlier: &mut Term, later: &Term) {
    let is_conjunction = earlier.is(Operator::And);
    let last = if is_conjunction { earlier.args.last_mut().expect("a conjunction has parts") } else { earlier };
    let membership = later.conjuncts()[0];
    if last.as_name().is_some() && membership.is(Operator::Set(SetOp::Member)) && membership.args[0].as_name().is_some()
    {
        let span = last.span.to(&membership.span);
        *last = Term::apply(Operator::Set(SetOp::Member), vec![last.clone(), membership.args[1].clone()], span);
    }
}
