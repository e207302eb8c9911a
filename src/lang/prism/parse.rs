//! The grammar of PRISM models.

use std::convert::Infallible;
use std::sync::Arc;

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{cut, opt};
use nom::multi::{many0, separated_list0, separated_list1};
use nom::sequence::{delimited, preceded, separated_pair, terminated};

use super::syntax::{Body, Branch, Command, Declaration, Earned, File, Module, RewardItem, Rewards, System, Values};
use crate::ir::Type;
use crate::lang::ModelKind;
use crate::lang::shared::expression::{Constant, Dialect, Term, lexicon};
use crate::lang::shared::toolkit::{
    Ident, Lexer, Lexicon, Parsed, TokenKind, Tokens, expected, fatal, identifier, keyword, parse_all, parse_span,
    string, symbol,
};
use crate::source::{Error, Result, Source};

const LEXICON: Lexicon = lexicon![["->"], ["'"], [".."], ["{"], ["}"], ["||"], ["|||"], ["<>"]];

const OLDER_KINDS: [(&str, ModelKind); 3] =
    [("probabilistic", ModelKind::Dtmc), ("stochastic", ModelKind::Ctmc), ("nondeterministic", ModelKind::Mdp)];

const OTHER_KINDS: [&str; 12] =
    ["pta", "pomdp", "popta", "smg", "csg", "tsg", "tptg", "stpg", "ctmdp", "lts", "idtmc", "imdp"];

struct Expressions;

impl Dialect for Expressions {
    type Extra = Infallible;

    const POWERS_AS_IN_PRISM: bool = true;

    fn primary<'a>(&self, input: Tokens<'a>) -> Option<Parsed<'a, Term>> {
        let ends_block = matches!(input.text(), "endmodule" | "endinit" | "endrewards");
        ends_block.then(|| Err(expected(input, "an expression")))
    }

    fn continues_name(&self, input: Tokens) -> bool {
        input.is_symbol("(")
    }
}

fn term(input: Tokens) -> Parsed<Term> {
    Expressions.term(input)
}

fn unsupported<'a, T>(input: Tokens<'a>, what: &str) -> Parsed<'a, T> {
    Err(fatal(ModelKind::refusal(what).at(&input.span())))
}

pub fn file(source: &Arc<Source>) -> Result<File> {
    let file = parse_all(source, &LEXICON, |mut input| {
        let mut file = File::default();
        while input.kind() != TokenKind::End {
            input = item(input, &mut file)?.0;
        }
        Ok((input, file))
    })?;
    if file.modules.is_empty() {
        return Err(Error::input(format!("{} has no module", source.name())));
    }
    Ok(file)
}

/// The commands of a module that [`file`] has read, one at a time.
pub fn commands(body: &Body) -> impl Iterator<Item = Result<Command>> {
    let lexer = Lexer::new(&LEXICON);
    body.commands.iter().map(move |span| parse_span(span, &lexer, command))
}

fn item<'a>(input: Tokens<'a>, file: &mut File) -> Parsed<'a, ()> {
    let after = input.advance();
    let definition = || delimited(symbol("="), term, symbol(";"));
    let twice = |what: &str| Err(fatal(Error::input(format!("the model has {what} already")).at(&input.span())));
    let older = OLDER_KINDS.iter().find(|(word, _)| input.is_word(word)).map(|&(_, kind)| kind);
    if let Some(kind) = ModelKind::named(input.text()).or(older) {
        return if file.kind.replace(kind).is_some() { twice("a type") } else { Ok((after, ())) };
    }
    match input.text() {
        "const" => terminated(|input| Constant::parse(&Expressions, input), symbol(";"))
            .map(|constant| file.constants.push(constant))
            .parse(input),
        "rate" | "prob" => (identifier, opt(preceded(symbol("="), term)), symbol(";"))
            .map(|(name, value, ())| file.constants.push(Constant { name, ty: Some(Type::Real), value }))
            .parse(after),
        "formula" => (identifier, definition()).map(|formula| file.formulas.push(formula)).parse(after),
        "label" => (string, definition()).map(|label| file.labels.push(label)).parse(after),
        "global" => declaration.map(|global| file.globals.push(global)).parse(after),
        "module" => (identifier, module, keyword("endmodule"))
            .map(|(name, module, ())| file.modules.push((name, module)))
            .parse(after),
        "rewards" => (opt(string), many0(reward_item), keyword("endrewards"))
            .map(|(name, items, ())| file.rewards.push(Rewards { name, items }))
            .parse(after),
        "init" if file.initial.is_some() => twice("an `init` block"),
        "init" => terminated(term, keyword("endinit")).map(|initial| file.initial = Some(initial)).parse(after),
        "system" => {
            let named = (string.map(Some), system, keyword("endsystem"));
            let unnamed = (|input| Ok((input, None)), system, keyword("endsystem"));
            alt((named, unnamed)).map(|(name, system, ())| file.systems.push((name, system))).parse(after)
        }
        "observables" | "observable" => unsupported(input, "partially observable models (pomdp)"),
        "player" => unsupported(input, "games (smg)"),
        word if OTHER_KINDS.contains(&word) => unsupported(input, &format!("models of type {word}")),
        _ => {
            let words =
                ["dtmc", "ctmc", "mdp", "const", "formula", "label", "global", "module", "rewards", "init", "system"];
            let error = Error::input(format!("expected a declaration, but found `{}`", input.text()));
            let hint = format!("a declaration begins with one of {}", words.join(", "));
            Err(fatal(error.at(&input.span()).with_hint(hint).suggesting(input.text(), words)))
        }
    }
}

fn declaration(input: Tokens) -> Parsed<Declaration> {
    let (input, name) = terminated(identifier, symbol(":")).parse(input)?;
    if input.is_word("clock") {
        return unsupported(input, "clocks (pta)");
    }
    let range = delimited(symbol("["), separated_pair(term, symbol(".."), term), symbol("]"));
    let values = alt((
        range.map(|(low, high)| Values::Range(low, high)),
        keyword("bool").map(|()| Values::Bool),
        keyword("int").map(|()| Values::Int),
    ));
    let (rest, (values, initial, ())) =
        cut((values, opt(preceded(keyword("init"), term)), symbol(";"))).parse(input)?;
    Ok((rest, Declaration { name, values, initial }))
}

fn module(mut input: Tokens) -> Parsed<Module> {
    if input.is_symbol("=") {
        let pairs = separated_list0(symbol(","), separated_pair(identifier, symbol("="), identifier));
        let renamed = (identifier, delimited(symbol("["), pairs, symbol("]")));
        return renamed.map(|(base, pairs)| Module::Renamed(base, pairs)).parse(input.advance());
    }
    let mut body = Body { variables: Vec::new(), commands: Vec::new() };
    loop {
        let is_declaration =
            input.advance().is_symbol(":") || input.advance().is_symbol("[") && !input.is_word("endmodule");
        (input, ()) = match input.kind() {
            TokenKind::Symbol("[" | "<>") => command.map(|command| body.commands.push(command.span)).parse(input)?,
            TokenKind::Word if is_declaration => {
                declaration.map(|variable| body.variables.push(variable)).parse(input)?
            }
            TokenKind::Word if input.is_word("invariant") => return unsupported(input, "clock invariants (pta)"),
            _ => {
                let _ = (expected(input, "a variable"), expected(input, "a command"));
                return Ok((input, Module::Written(body)));
            }
        };
    }
}

fn action(input: Tokens) -> Parsed<Option<Ident>> {
    delimited(symbol("["), opt(identifier), symbol("]")).parse(input)
}

fn command(start: Tokens) -> Parsed<Command> {
    let is_markovian = start.is_symbol("<>");
    let (input, action) = if is_markovian { (start.advance(), None) } else { action(start)? };
    let (rest, (guard, branches)) =
        (term, delimited(symbol("->"), separated_list1(symbol("+"), branch), symbol(";"))).parse(input)?;
    let span = start.span_to(rest);
    if branches.len() > 1 && branches.iter().any(|branch| branch.weight.is_none()) {
        return Err(fatal(Error::input("each of several updates needs a probability or a rate").at(&span)));
    }
    Ok((rest, Command { action, is_markovian, guard, branches, span }))
}

fn branch(input: Tokens) -> Parsed<Branch> {
    let after = input.advance();
    if input.is_symbol("[") {
        return unsupported(input, "intervals of probabilities (idtmc, imdp)");
    }
    let is_update =
        input.is_symbol("(") && after.advance().is_symbol("'") || input.is_word("true") && !after.is_symbol("?");
    let (input, weight) = match terminated(term, symbol(":")) {
        _ if is_update => (input, None),
        mut weight => weight.parse(input).map(|(rest, weight)| (rest, Some(weight))).map_err(|error| {
            let hint = "an update is written (x'=x+1)";
            let lacks_prime = input.is_symbol("(") && after.advance().is_symbol("=") && term(input).is_ok();
            match lacks_prime || after.is_symbol("'") {
                true => fatal(Error::input("expected an update").at(&input.span()).with_hint(hint)),
                false => error,
            }
        })?,
    };
    let assignment = delimited(symbol("("), separated_pair(identifier, (symbol("'"), symbol("=")), term), symbol(")"));
    let (rest, assignments) =
        alt((keyword("true").map(|()| Vec::new()), separated_list1(symbol("&"), assignment))).parse(input)?;
    Ok((rest, Branch { weight, assignments }))
}

fn reward_item(input: Tokens) -> Parsed<RewardItem> {
    let earned = opt(action).map(|action| action.map_or(Earned::InState, Earned::OnMove));
    (earned, terminated(term, symbol(":")), terminated(term, symbol(";")))
        .map(|(earned, guard, amount)| RewardItem { earned, guard, amount })
        .parse(input)
}

fn system(input: Tokens) -> Parsed<System> {
    let joined = |mut parts: Vec<System>, actions| match parts.len() {
        1 => parts.remove(0),
        _ => System::Parallel(parts, actions),
    };
    let interleaved = separated_list1(symbol("|||"), restricted).map(|parts| joined(parts, Some(Vec::new())));
    input.nested(|input| separated_list1(symbol("||"), interleaved).map(|parts| joined(parts, None)).parse(input))
}

fn names(input: Tokens) -> Parsed<Vec<Ident>> {
    separated_list0(symbol(","), identifier).parse(input)
}

/// `A |[a, b]| B`
fn restricted(start: Tokens) -> Parsed<System> {
    let (mut input, mut left) = relabelled(start)?;
    while input.is_symbol("|") {
        let actions = delimited(symbol("["), names, (symbol("]"), symbol("|")));
        let (rest, (actions, right)) = (actions, relabelled).parse(input.advance().deeper()?)?;
        (input, left) = (rest, System::Parallel(vec![left, right], Some(actions)));
    }
    Ok((input.at_depth_of(start), left))
}

/// `A / {a}` and `A {a <- b}`
fn relabelled(start: Tokens) -> Parsed<System> {
    let (mut input, mut inner) = match start.kind() {
        TokenKind::Symbol("(") => terminated(system, symbol(")")).parse(start.advance())?,
        TokenKind::String => string.map(System::Reference).parse(start)?,
        _ if start.is_word("endsystem") => return Err(expected(start, "a module")),
        _ => identifier.map(System::Module).parse(start)?,
    };
    loop {
        (input, inner) = if input.is_symbol("/") {
            let (rest, hidden) = delimited(symbol("{"), names, symbol("}")).parse(input.advance().deeper()?)?;
            (rest, System::Hidden(Box::new(inner), hidden))
        } else if input.is_symbol("{") {
            let pair = separated_pair(identifier, (symbol("<"), symbol("-")), identifier);
            let (rest, pairs) =
                terminated(separated_list1(symbol(","), pair), symbol("}")).parse(input.advance().deeper()?)?;
            (rest, System::Renamed(Box::new(inner), pairs))
        } else {
            return Ok((input.at_depth_of(start), inner));
        };
    }
}
