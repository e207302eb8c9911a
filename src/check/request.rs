//! What an exploration must collect for a formula, and where it may stop.

use std::collections::BTreeSet;

use crate::explore::Request;
use crate::ir::{Expr, Network, RewardId, Type};
use crate::logic::query::{children, ltl, positive, subformulas};
use crate::logic::{FilterKind, Formula, Measure, Objective, Path, TimeBound, is_on_time};
use crate::source::Name;

/// Past this many different conditions, testing them all in each state costs more than it saves.
const MAX_STOP_CONDITIONS: usize = 32;

/// The request of a formula that is evaluated in the initial states.
pub fn of_formula(formula: &Formula, network: &Network) -> Request {
    let mut measures = Vec::new();
    let mut branches = false;
    for part in subformulas(formula) {
        match part {
            Formula::Expectation(_, measure, _) => measures.push(*measure),
            Formula::Probability(_, path) => {
                let path = positive(path).0;
                if let Path::Until { windows, .. } | Path::Programme { windows, .. } = path {
                    measures.extend(windows.iter().map(|window| window.measure));
                    branches |= matches!(path, Path::Programme { .. }) || !is_on_time(windows, network);
                }
            }
            _ => {}
        }
    }
    let reward = |measure| if let Measure::Reward(id) = measure { Some(id) } else { None };
    let rewards: BTreeSet<RewardId> = measures.into_iter().filter_map(reward).collect();
    Request {
        stop: decided(formula),
        rewards: rewards.into_iter().collect(),
        branches,
        observed: observed(formula, network),
        distinguished: distinguished(formula, network),
        ..Request::default()
    }
}

/// All that the formula asks of states. None if it can count them, or tell which are initial.
fn distinguished(formula: &Formula, network: &Network) -> Option<Vec<Expr>> {
    let (mut atoms, mut pending) = (Vec::new(), vec![formula]);
    while let Some(part) = pending.pop() {
        match part {
            Formula::Atom(atom) if atom.reads_state() => atoms.push(atom.clone()),
            Formula::Filter(kind, operand, scope) if **scope == Formula::Initial => {
                use FilterKind::{ArgMax, ArgMin, Exists, ForAll, Max, Min, Print, PrintAll, Range};
                let has_one_start = network.initial.clauses.is_empty() && !network.preliminary_start;
                let is_blind = matches!(kind, Min | Max | Range | ForAll | Exists);
                (is_blind || has_one_start && !matches!(kind, Print | PrintAll | ArgMin | ArgMax))
                    .then(|| pending.push(operand))?;
            }
            Formula::Initial | Formula::Filter(..) => return None,
            _ => pending.extend(children(part)),
        }
    }
    Some(atoms)
}

/// What the formula tests in instant states. None if it can tell how many there are.
fn observed(formula: &Formula, network: &Network) -> Option<Vec<Expr>> {
    let (mut tests, mut pending) = (Vec::new(), vec![formula]);
    while let Some(part) = pending.pop() {
        match part {
            Formula::Atom(atom) if atom.reads_state() && network.instant_states_visible => {
                tests.push(Some(atom.clone()).filter(|atom| *atom.ty() == Type::Bool)?);
            }
            Formula::LongRun(_, operand) if matches!(**operand, Formula::Atom(_)) => continue,
            Formula::Filter(_, operand, scope) if **scope == Formula::Initial => {
                pending.push(operand);
                continue;
            }
            Formula::Probability(_, path) if !matches!(positive(path).0, Path::Until { .. }) => return None,
            Formula::Initial | Formula::Deadlock | Formula::Ctl(..) | Formula::Filter(..) => return None,
            Formula::Expectation(_, measure, _) if *measure == Measure::Steps || ltl(part).is_some() => return None,
            _ => {}
        }
        pending.extend(children(part));
    }
    Some(tests)
}

/// One request that serves all.
pub fn joint<'a>(requests: impl Iterator<Item = &'a Request> + Clone) -> Request {
    let rewards: BTreeSet<RewardId> = requests.clone().flat_map(|request| request.rewards.iter().copied()).collect();
    Request {
        stop: all_of(requests.clone().map(|request| request.stop.clone())),
        rewards: rewards.into_iter().collect(),
        observed: requests
            .clone()
            .map(|request| request.observed.clone())
            .collect::<Option<Vec<_>>>()
            .and_then(|all| distinct(all.into_iter().flatten().map(Some))),
        distinguished: (requests.clone().map(|request| request.distinguished.clone()).collect::<Option<Vec<_>>>())
            .map(|all| all.concat()),
        branches: requests.into_iter().any(|request| request.branches),
        ..Request::default()
    }
}

fn all_of(conditions: impl Iterator<Item = Option<Expr>>) -> Option<Expr> {
    distinct(conditions).map(Expr::all)
}

/// None if one is missing, or they are too many.
fn distinct(conditions: impl Iterator<Item = Option<Expr>>) -> Option<Vec<Expr>> {
    let mut distinct = Vec::new();
    for condition in conditions {
        let condition = condition?;
        if !distinct.contains(&condition) {
            distinct.push(condition);
        }
        if distinct.len() > MAX_STOP_CONDITIONS {
            return None;
        }
    }
    Some(distinct)
}

/// A predicate on states whose successors cannot change the formula's value in an initial state.
fn decided(formula: &Formula) -> Option<Expr> {
    match formula {
        Formula::Atom(_) | Formula::Initial => Some(Expr::bool(true)),
        Formula::Apply(..) | Formula::Threshold(..) | Formula::Quantile(_) | Formula::Conditional(_) => {
            all_of(children(formula).into_iter().map(decided))
        }
        Formula::Filter(_, operand, scope) if **scope == Formula::Initial => decided(operand),
        Formula::Probability(_, path) | Formula::Ctl(_, path) => match positive(path).0 {
            Path::Until { stay: Formula::Atom(stay), goal: Formula::Atom(goal), windows } => {
                let waits = |window| TimeBound::of(window).begins_late();
                let reached = (!windows.iter().any(waits)).then(|| goal.clone());
                let left = stay.reads_state().then(|| stay.clone().negation());
                (reached.is_some() || left.is_some()).then(|| Expr::any(reached.into_iter().chain(left)))
            }
            Path::Programme { stay: Formula::Atom(stay), .. } if stay.reads_state() => {
                let is_atom = |operand| matches!(operand, &Formula::Atom(_));
                children(formula).into_iter().all(is_atom).then(|| stay.clone().negation())
            }
            _ => None,
        },
        Formula::Expectation(_, _, objective) => match &**objective {
            Objective::Reach(Formula::Atom(goal)) => Some(goal.clone()),
            _ => None,
        },
        _ => None,
    }
}

/// The constants without a value in a formula's atoms.
pub fn open_constants(formula: &Formula) -> BTreeSet<Name> {
    let mut names = BTreeSet::new();
    for part in subformulas(formula) {
        if let Formula::Atom(atom) = part {
            atom.add_open_constants_to(&mut names);
        }
    }
    names
}
