//! A part of a model that is too large even for small constants, or whose integers may grow for ever.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::thinning::Thinned;
use crate::control::Control;
use crate::explore::{self, Focus, Request, StateSpace};
use crate::ir::{
    Clause, Domain, Evaluator, Expr, Initial, LocalId, Native, Network, Op, SetOp, Type, Value, Variable, VariableId,
    is_finite_type,
};
use crate::markov::StateId;
use crate::source::{Error, ErrorKind, Result};

/// An integer without a bound is taken to grow for ever in a model with more states than this.
const MAX_WHOLE_STATES: usize = 100_000;
/// The same if a set of such integers gains more elements than this, since each state then costs as many.
const MAX_GAINED_ELEMENTS: usize = 200;
/// How far past its size at the start such an integer is followed.
const MAX_GROWTH: u64 = 3;
/// A search that would find about this many states or transitions ends early.
const MAX_STATES: usize = 1_000_000;
const MAX_TRANSITIONS: usize = 5_000_000;
/// Sampling the choices of a state takes about this many times as long as listing a few.
const COST_OF_SAMPLING: usize = 50;
/// Each search expands up to this many times the states of the one before, whose size tells what it will cost.
const GROWTH_OF_SEARCH: usize = 16;

/// All states if they are few, and otherwise those near the start, with warnings that say so.
pub fn explore_some(
    network: &Arc<Network>,
    mut request: Request,
    control: &Control,
) -> Result<(StateSpace, Vec<String>)> {
    let thinned = Thinned::default();
    let network = &Arc::new(thinned.network(network));
    let can_grow = |&id: &usize| !is_bounded(&network.variables[id].domain, &network.variables[id].ty);
    let mut growing: Vec<usize> = (0..network.variables.len()).filter(can_grow).collect();
    let (mut expanded, mut warnings) = (GROWTH_OF_SEARCH, Vec::new());
    loop {
        let starts = first_starts(&network.initial, expanded + 1);
        let has_more_starts = starts.len() > expanded;
        let part = if has_more_starts { &Arc::new(starting_in(network, &starts[..expanded])) } else { network };
        let focus = Some(Focus { min_likelihood: 0.0, max_expanded: expanded, horizon: f64::MAX });
        let space = match explore::explore(part, &Request { focus, ..request.clone() }, control) {
            // Only doubles can be explored in part.
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                let attempt = control.expecting_overflow(MAX_WHOLE_STATES, Error::limit("the instance is not small"));
                explore::explore(network, &request, if growing.is_empty() { control } else { &attempt })
                    .map(|space| (space, true))
            }
            other => other.map(|space| {
                let is_whole = space.frontier.is_none() && !has_more_starts;
                (space, is_whole)
            }),
        };
        if !growing.is_empty() && seems_endless(space.as_ref().map(|(space, _)| space), &growing) {
            control.check()?;
            let (is_far, warning) = limit_growth(network, &std::mem::take(&mut growing), &starts);
            (request.stop, expanded) = (Some(is_far), GROWTH_OF_SEARCH);
            warnings.push(warning);
            continue;
        }
        let (space, is_whole) = space?;
        let room = (MAX_STATES / space.markov.state_count()).min(MAX_TRANSITIONS / space.markov.entry_count().max(1));
        let room = if thinned.warnings().is_empty() { room } else { room / COST_OF_SAMPLING };
        if is_whole || room < 2 {
            warnings.extend(thinned.warnings());
            warnings.extend((!is_whole).then(|| {
                format!(
                    "there are too many states, so only the first {expanded} were followed further; \
                     without --small, the same constants are explored in full"
                )
            }));
            return Ok((space, warnings));
        }
        let most = if growing.is_empty() { usize::MAX } else { MAX_WHOLE_STATES + 1 };
        expanded = (expanded * room.min(GROWTH_OF_SEARCH)).min(most);
    }
}

fn seems_endless(space: std::result::Result<&StateSpace, &Error>, growing: &[usize]) -> bool {
    let space = match space {
        Ok(space) => space,
        Err(error) => return error.kind() == ErrorKind::Limit || error.is_overflow(),
    };
    let last = space.valuation(space.markov.state_count() as StateId - 1);
    let first = space.valuation(0);
    let size = |value: &Value| value.elements().map_or(0, <[Value]>::len);
    let is_large = |&id: &usize| size(&last[id]) > size(&first[id]) + MAX_GAINED_ELEMENTS;
    space.markov.state_count() > MAX_WHOLE_STATES || space.frontier.is_some() && growing.iter().any(is_large)
}

/// An error in the initialisation is left to the search, which reports it.
fn first_starts(initial: &Initial, most: usize) -> Vec<Vec<Value>> {
    let mut starts = Vec::new();
    let _ = Evaluator::default().solutions(&initial.clauses, &[], &mut |evaluator| {
        starts.push(initial.values.iter().map(|value| evaluator.value(value, &[])).collect::<Result<_>>()?);
        Ok(if starts.len() < most { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
    });
    starts
}

fn starting_in(network: &Network, starts: &[Vec<Value>]) -> Network {
    let (local, last) = (LocalId(0), Expr::int(starts.len() as i64 - 1));
    let positions = Expr::new(Op::Set(SetOp::Range), vec![Expr::int(0), last], Type::set(Type::Int));
    let value = |(id, variable): (usize, &Variable)| {
        let options = starts.iter().map(|state| Expr::literal(state[id].clone(), variable.ty.clone()));
        Expr::new(
            Op::Select,
            std::iter::once(Expr::local(local, Type::Int)).chain(options).collect(),
            variable.ty.clone(),
        )
    };
    let values = network.variables.iter().enumerate().map(value).collect();
    let initial = Initial { clauses: vec![Clause::Each(local, positions)], values, span: network.initial.span.clone() };
    Network { initial, ..network.clone() }
}

/// A test for the states in which a growing integer has gone far enough, and a warning about it.
fn limit_growth(network: &Network, growing: &[usize], starts: &[Vec<Value>]) -> (Expr, String) {
    let limit = |&id: &usize| starts.iter().map(|state| magnitude(&state[id])).max().unwrap_or(0) + MAX_GROWTH;
    let limits: Vec<u64> = growing.iter().map(limit).collect();
    let ends = growing.iter().zip(&limits).map(|(&id, limit)| format!("{limit} in `{}`", network.variables[id].name));
    let warning = format!(
        "there are too many states, so none was followed further once an integer had reached {}",
        ends.collect::<Vec<_>>().join(" or ")
    );
    let body = move |values: &[Value]| {
        Ok(Value::Bool(values.iter().zip(&limits).any(|(each, &limit)| magnitude(each) >= limit)))
    };
    let variables = growing.iter().map(|&id| Expr::variable(VariableId(id), network.variables[id].ty.clone()));
    let is_far = Op::Native(Native { name: "is_far".into(), body: Arc::new(body) });
    (Expr::new(is_far, variables.collect::<Vec<_>>(), Type::Bool), warning)
}

fn is_bounded(domain: &Domain, ty: &Type) -> bool {
    match (domain, ty.element()) {
        (Domain::Range(low, high), _) => low.is_some() && high.is_some(),
        (Domain::Function(_, results) | Domain::PartialFunction(_, results), Some(Type::Pair(types))) => {
            is_bounded(results, &types.1)
        }
        (Domain::Subset(_), _) => true,
        _ => is_finite_type(ty),
    }
}

/// The greatest absolute value of an integer in it.
fn magnitude(value: &Value) -> u64 {
    match value {
        Value::Int(number) => number.unsigned_abs(),
        Value::Pair(halves) => magnitude(&halves.0).max(magnitude(&halves.1)),
        _ => value.elements().unwrap_or_default().iter().map(magnitude).max().unwrap_or(0),
    }
}
