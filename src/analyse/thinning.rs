//! Some of the choices of a command stand for all, in a state where they are too many to try.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use crate::ir::{
    Clause, Dice, Evaluator, Expr, LocalId, Native, Network, Op, Type, Value, Variable, VariableId, is_described,
};
use crate::source::{Name, Result};

/// Compiled code is left to try this many candidates in one state.
const MAX_COMPILED: f64 = 1e6;
/// The same for the evaluator, and for sets, which are costly to build.
const MAX_EVALUATED: f64 = 1e4;
/// How many solutions are sought where there are more candidates.
const SAMPLES: usize = 24;
/// The candidates that the search for one of them may try.
const MAX_TRIED: usize = 200;
/// How many integers a set that depends on the state is expected to have.
const LIKELY_INTEGERS: f64 = 8.0;

/// What has had too many choices so far.
#[derive(Clone, Default)]
pub struct Thinned(Arc<Mutex<BTreeSet<String>>>);

impl Thinned {
    pub fn warnings(&self) -> Vec<String> {
        let names = self.0.lock().expect("nothing panics under this lock");
        names.iter().map(|name| format!("{name} has too many choices, so only some are tried")).collect()
    }

    /// The network in which each constraint that may have too many candidates falls back on a sample. It has fewer
    /// runs and no others, so a violation in it is real.
    pub fn network(&self, network: &Network) -> Network {
        let thinned = |clauses: &[Clause], name: &str| {
            may_be_vast(clauses, &network.variables).then(|| self.sampled(clauses, name))
        };
        let mut network = network.clone();
        if let Some(clauses) = thinned(&network.initial.clauses, "the initialisation") {
            network.initial.clauses = clauses;
        }
        for command in network.automata.iter_mut().flat_map(|automaton| &mut automaton.commands) {
            // A choice without a result disables the command here, so no test for a result is needed.
            let tests_choice = |clause: &&Clause| matches!(clause.expr().op(), Op::Exists(part) if command.choice.windows(part.len().max(1)).any(|own| *own == **part));
            let guards = command.enabling.iter().filter(|clause| !tests_choice(clause));
            let all: Vec<Clause> = guards.chain(&command.choice).cloned().collect();
            if let Some(clauses) = thinned(&all, &format!("`{}`", command.name)) {
                (command.enabling, command.choice) = (clauses, Vec::new());
            }
        }
        for invariant in &mut network.invariants {
            if let Op::ForAll(clauses) = invariant.holds.op()
                && let Some(clauses) = thinned(clauses, &invariant.description)
            {
                let holds = Expr::new(Op::ForAll(clauses.into()), invariant.holds.args().to_vec(), Type::Bool);
                invariant.holds = holds.at(invariant.holds.span());
            }
        }
        network
    }

    /// Clauses that bind the same locals, from a set of tuples.
    fn sampled(&self, clauses: &[Clause], name: &str) -> Vec<Clause> {
        let bound: Vec<(LocalId, Type)> = clauses.iter().filter_map(bound_by).collect();
        let join = |rest, (local, ty): &(LocalId, Type)| Expr::apply(Op::Pair, [Expr::local(*local, ty.clone()), rest]);
        let tuple = bound.iter().rfold(Expr::bool(true), join);
        let (mut read, mut last) = (BTreeMap::new(), 0);
        for clause in clauses {
            clause.expr().walk(&mut |part| {
                read.extend(if let Op::Variable(VariableId(id)) = part.op() {
                    Some((*id, part.clone()))
                } else {
                    None
                });
                true
            });
            last = last.max(clause.local().map_or(0, |local| local.0));
        }
        let (mut rest, family) = (Expr::local(LocalId(last + 1), tuple.ty().clone()), Type::set(tuple.ty().clone()));
        let search = Search { clauses: clauses.to_vec(), tuple };
        let (thinned, name, ids): (_, _, Vec<usize>) = (self.clone(), name.to_owned(), read.keys().copied().collect());
        let body = move |values: &[Value]| {
            let mut state = vec![Value::Bool(false); ids.last().map_or(0, |last| last + 1)];
            ids.iter().zip(values).for_each(|(&id, value)| state[id] = value.clone());
            search.all(&state).transpose().unwrap_or_else(|| {
                thinned.0.lock().expect("nothing panics under this lock").insert(name.clone());
                search.some(&state)
            })
        };
        let native = Op::Native(Native { name: Name::from("solutions"), body: Arc::new(body) });
        let mut unpacking =
            vec![Clause::Each(LocalId(last + 1), Expr::new(native, read.into_values().collect(), family))];
        for (local, ty) in bound {
            let Type::Pair(halves) = rest.ty().clone() else { unreachable!("the tuple has a pair for each local") };
            unpacking.push(Clause::Let(local, Expr::new(Op::First, vec![rest.clone()], ty)));
            rest = Expr::new(Op::Second, vec![rest], halves.1.clone());
        }
        unpacking
    }
}

fn bound_by(clause: &Clause) -> Option<(LocalId, Type)> {
    match clause {
        Clause::Each(local, set) => Some((*local, set.ty().element()?.clone())),
        Clause::Let(local, value) => Some((*local, value.ty().clone())),
        Clause::Filter(_) => None,
    }
}

fn may_be_vast(clauses: &[Clause], variables: &[Variable]) -> bool {
    let (mut candidates, mut most) = (1.0, MAX_COMPILED);
    for clause in clauses {
        if let Clause::Each(_, set) = clause
            && let Some(element) = set.ty().element()
        {
            let counted = set.is_constant().then(|| Evaluator::default().count_elements(set, &[]).ok()).flatten();
            candidates *= counted.unwrap_or_else(|| likely_size(set, element, variables));
            most = if element.element().is_some() { MAX_EVALUATED } else { most };
        }
    }
    candidates > most
}

/// Only a set that is described can be much larger than the states and constants that it comes from.
fn likely_size(set: &Expr, element: &Type, variables: &[Variable]) -> f64 {
    fn values(ty: &Type) -> f64 {
        match ty {
            Type::Bool => 2.0,
            Type::Enum(enumeration) => enumeration.elements.len() as f64,
            Type::Pair(halves) => values(&halves.0) * values(&halves.1),
            _ => ty.element().map_or(LIKELY_INTEGERS, |element| values(element).exp2()),
        }
    }
    match element {
        _ if !is_described(set) => values(element).min(LIKELY_INTEGERS),
        Type::Int => greatest_number(set, variables).max(LIKELY_INTEGERS),
        _ => values(element),
    }
}

/// The greatest size among the constants in it and the bounds of its variables.
fn greatest_number(expr: &Expr, variables: &[Variable]) -> f64 {
    let size = |number: Option<i64>| number.map_or(0.0, |number| number.unsigned_abs() as f64);
    match *expr.op() {
        Op::Variable(VariableId(id)) => size(variables[id].scalar_range().0).max(size(variables[id].scalar_range().1)),
        _ if expr.is_constant() && *expr.ty() == Type::Int => size(Evaluator::default().integer(expr, &[]).ok()),
        _ => expr.children().map(|part| greatest_number(part, variables)).fold(0.0, f64::max),
    }
}

struct Search {
    clauses: Vec<Clause>,
    /// The locals that they bind.
    tuple: Expr,
}

impl Search {
    /// None if there are too many candidates.
    fn all(&self, state: &[Value]) -> Result<Option<Value>> {
        let mut found = Vec::new();
        let flow = self.collect(&mut Evaluator::default(), &self.clauses, state, MAX_EVALUATED, &mut found)?;
        Ok(flow.is_continue().then(|| Value::set(found)))
    }

    /// Each set divides the room among its elements, so that too many candidates show before they are tried.
    fn collect(
        &self,
        evaluator: &mut Evaluator,
        clauses: &[Clause],
        state: &[Value],
        mut room: f64,
        found: &mut Vec<Value>,
    ) -> Result<ControlFlow<()>> {
        let Some((first, rest)) = clauses.split_first() else {
            found.push(evaluator.value(&self.tuple, state)?);
            return Ok(ControlFlow::Continue(()));
        };
        if let Clause::Each(_, set) = first {
            room /= evaluator.count_elements(set, state)?;
        }
        if room < 1.0 {
            return Ok(ControlFlow::Break(()));
        }
        let visit = &mut |evaluator: &mut Evaluator| self.collect(evaluator, rest, state, room, found);
        evaluator.solutions(std::slice::from_ref(first), state, visit)
    }

    fn some(&self, state: &[Value]) -> Result<Value> {
        let (mut evaluator, mut dice, mut found) = (Evaluator::default(), Dice::default(), Vec::new());
        for _ in 0..SAMPLES {
            if solve_by_chance(&mut evaluator, &self.clauses, state, &mut dice, &mut { MAX_TRIED })? {
                found.push(evaluator.value(&self.tuple, state)?);
            }
        }
        Ok(Value::set(found))
    }
}

/// Whether it has bound the locals to a solution before its tries ran out.
fn solve_by_chance(
    evaluator: &mut Evaluator,
    clauses: &[Clause],
    state: &[Value],
    dice: &mut Dice,
    tries: &mut usize,
) -> Result<bool> {
    let Some((first, rest)) = clauses.split_first() else { return Ok(true) };
    let (local, candidates) = match first {
        Clause::Filter(test) => {
            return Ok(evaluator.truth(test, state)? && solve_by_chance(evaluator, rest, state, dice, tries)?);
        }
        Clause::Let(local, value) => (local, vec![evaluator.value(value, state)?]),
        Clause::Each(local, set) => (local, evaluator.some_elements(set, state, dice)?),
    };
    for candidate in candidates {
        evaluator.bind(*local, candidate);
        if solve_by_chance(evaluator, rest, state, dice, tries)? {
            return Ok(true);
        }
        *tries = tries.saturating_sub(1);
        if *tries == 0 {
            break;
        }
    }
    Ok(false)
}
