//! Tests of the front end, through the plain explorer.

mod chance;
mod constants;
mod enumeration;
mod formulas;
mod machines;
mod projects;

use std::sync::Arc;

use tempfile::TempDir;

use super::EventB;
use super::analysis::Development;
use super::syntax::parse_text;
use crate::control::Control;
use crate::explore::{Request, explore_plainly};
use crate::ir::{Evaluator, Interpreter, Network};
use crate::lang::{Model, Setting};
use crate::number::Rational;
use crate::source::{Error, Result, Source};

/// The last machine of a text whose components are in order and form one chain.
pub fn machine(text: &str) -> Result<EventB> {
    let development = Development::analyse(parse_text(&Source::new("test.peb", text))?)?;
    Ok(EventB { level: development.levels.len() - 1, development: Arc::new(development) })
}

fn setting(values: &[(&str, &str)]) -> Setting {
    let values = values.iter().map(|&(name, value)| (name.into(), Source::new("--const", value)));
    Setting { values: values.collect(), ..Setting::default() }
}

pub fn network(text: &str) -> Result<Network> {
    machine(text)?.lower(&Setting::default())
}

fn count_states(network: Network) -> Result<usize> {
    let request = Request { ignore_iterations: true, ..Request::default() };
    Ok(explore_plainly::<Rational>(&Arc::new(network), &request, &Control::default())?.deadlocks.len())
}

fn states(text: &str) -> Result<usize> {
    count_states(network(text)?)
}

/// Each move of the first initial state, as `event: weight → values; weight → values`.
fn first_moves(text: &str) -> Vec<String> {
    let network = network(text).unwrap();
    let mut interpreter = Interpreter::new(&network, &[]);
    let state = interpreter.initial_states().unwrap().remove(0);
    let moves = interpreter.moves::<Rational>(&state).unwrap();
    let shown = moves.iter().map(|taken| {
        let outcomes = taken.outcomes.iter().map(|outcome| {
            let values: Vec<String> =
                network.show_state(&outcome.successor(&state)).into_iter().map(|(_, value)| value).collect();
            format!("{} → {}", outcome.weight, values.join(" "))
        });
        format!("{}: {}", interpreter.describe(taken), outcomes.collect::<Vec<_>>().join("; "))
    });
    shown.collect()
}

/// The value of a closed formula, where `S` is the carrier set `{a, b, c}`.
fn value_of(formula: &str) -> Result<String> {
    let context = format!(
        "context C sets S constants a b c v axioms @s partition(S, {{a}}, {{b}}, {{c}}) @v v = ({formula}) end"
    );
    let network = network(&format!("{context} machine M sees C end"))?;
    shown_symbol(&network, "v")
}

fn shown_symbol(network: &Network, name: &str) -> Result<String> {
    let symbol = &network.symbols[name];
    Ok(Evaluator::constant(symbol)?.show(symbol.ty()))
}

#[track_caller]
fn assert_fails<T>(result: Result<T>, part: &str) -> Error {
    let Err(error) = result else { panic!("no error, where one with `{part}` was expected") };
    assert!(error.to_string().contains(part), "no `{part}` in:\n{error}");
    error
}

fn folder_with(files: &[(&str, &str)]) -> TempDir {
    let folder = TempDir::new().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    folder
}
