//! Solves constraints on sets, relations and integers by search with propagation.
//!
//! The plan that `enumerate` makes says what each unknown may be. Instead of trying those values one by one, each
//! possible value or element becomes a Boolean variable of a SAT solver. The evaluator has the last word on every
//! solution, so a conjunct that has no encoding is still obeyed.

mod circuit;
mod encoder;
mod sets;
#[cfg(test)]
mod tests;
mod wishes;

use std::ops::ControlFlow;
use std::rc::Rc;

use batsat::Lit;

use self::encoder::{Conditional, Encoder, Unknown, is_set};
use super::enumerate::local_of;
use crate::ir::{Clause, Evaluator, Expr, Op, SetOp, Type, Value};
use crate::source::{ErrorKind, Result};

/// How many of the solver's solutions the evaluator may reject.
const MAX_REJECTED: usize = 500;
/// How many wishes the solver is asked about.
const MAX_WISHES_ASKED: usize = 400;
/// The candidates that plain backtracking may try: a fraction of a second.
const MAX_CANDIDATES: usize = 200_000;

pub struct Constraint<'a> {
    /// Locals.
    pub unknowns: &'a [Expr],
    pub conjuncts: &'a [Expr],
    /// The plan for these.
    pub clauses: &'a [Clause],
}

/// A value for each unknown.
pub type Solution = Vec<Value>;

impl Constraint<'_> {
    /// As many different solutions as there are, up to `most`. None if the search cannot be finished.
    pub fn solutions(&self, most: usize) -> Option<Vec<Solution>> {
        self.by_propagation(&mut Encoder::new(), most, &[]).or_else(|| self.by_backtracking(most, &mut 0))
    }

    /// A solution that makes a good example. An unknown element is the one at its position in `ordinals` if it can be.
    /// It adds the steps that it takes to `work`.
    pub fn example(&self, ordinals: &[usize], work: &mut usize) -> Option<Solution> {
        let mut encoder = Encoder::new();
        let found = self.by_propagation(&mut encoder, 1, ordinals);
        *work += encoder.work();
        found.or_else(|| self.by_backtracking(1, work))?.pop()
    }

    /// Without `ordinals` it has no wishes.
    fn by_propagation(&self, encoder: &mut Encoder, most: usize, ordinals: &[usize]) -> Option<Vec<Solution>> {
        for clause in self.clauses {
            if is_empty_space(encoder, clause) {
                return Some(Vec::new());
            }
            encode(encoder, clause)?;
        }
        let wishes = wishes::wishes(encoder, self.unknowns, ordinals);
        let encoded = |unknown| encoder.unknowns.get(&local_of(unknown)?).cloned();
        let encoded: Vec<Unknown> = self.unknowns.iter().map(encoded).collect::<Option<_>>()?;
        let mut found = Vec::new();
        for round in 0..MAX_REJECTED {
            if found.len() == most || !encoder.circuit.is_satisfiable(&[])? {
                return Some(found);
            }
            encoder.spend(1)?;
            if round == 0 {
                grant(encoder, &wishes);
            }
            let solution = encoded.iter().map(|unknown| decoded(encoder, unknown)).collect::<Option<Solution>>();
            found.extend(solution.filter(|solution| !found.contains(solution) && self.is_solved_by(solution)));
            let gates = encoded.iter().flat_map(|(Unknown::Values(all) | Unknown::Elements(all))| all.values());
            let as_now: Vec<Lit> = gates.map(|&gate| if encoder.circuit.holds(gate) { gate } else { !gate }).collect();
            let is_same = encoder.circuit.all(as_now);
            encoder.circuit.require(!is_same);
        }
        None
    }

    /// A conjunct that cannot be evaluated is left unchecked here as everywhere.
    fn is_solved_by(&self, solution: &[Value]) -> bool {
        let mut evaluator = Evaluator::default();
        for (local, value) in self.unknowns.iter().filter_map(local_of).zip(solution) {
            evaluator.bind(local, value.clone());
        }
        let holds =
            |conjunct| evaluator.truth(conjunct, &[]).unwrap_or_else(|error| error.kind() != ErrorKind::IllDefined);
        self.conjuncts.iter().all(holds)
    }

    /// Serves where the encoding is too large but the solutions are easy to reach, as with arithmetic on wide ranges.
    pub fn by_backtracking(&self, most: usize, work: &mut usize) -> Option<Vec<Solution>> {
        let (mut found, mut candidates) = (Vec::new(), 0);
        let flow = backtrack(&mut Evaluator::default(), self.clauses, &mut candidates, &mut |evaluator| {
            let solution = self.unknowns.iter().map(|unknown| evaluator.value(unknown, &[])).collect::<Result<_>>()?;
            found.extend((!found.contains(&solution)).then_some(solution));
            Ok(if found.len() < most { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
        });
        *work += candidates.min(MAX_CANDIDATES) * self.clauses.len();
        (flow.is_ok() && candidates <= MAX_CANDIDATES).then_some(found)
    }
}

/// Counting shows at once that there is no injection into a smaller set, which a SAT solver finds very hard.
fn is_empty_space(encoder: &mut Encoder, clause: &Clause) -> bool {
    let Clause::Each(_, space) = clause else { return false };
    let size = Expr::new(Op::Set(SetOp::Cardinality), vec![space.clone()], Type::Int);
    matches!(space.unnamed().op(), Op::Set(SetOp::Relations(_)))
        && encoder.is_known(space)
        && encoder.evaluate(&size) == Some(Some(Value::Int(0)))
}

/// Fails only if an unknown cannot be encoded. A test that cannot is left to the evaluator.
fn encode(encoder: &mut Encoder, clause: &Clause) -> Option<()> {
    let (local, unknown) = match clause {
        Clause::Filter(test) => {
            encoder.truth(test).into_iter().for_each(|holds| encoder.circuit.require(holds));
            return encoder.spend(1);
        }
        Clause::Let(local, set) if is_set(set) => (local, Unknown::Elements(encoder.elements(set)?)),
        Clause::Let(local, value) => (local, Unknown::Values(encoder.values(value)?)),
        Clause::Each(local, family) if matches!(family.ty().element(), Some(Type::Set(_))) => {
            let possible = encoder.possible_elements(family)?;
            let elements: Conditional =
                Rc::new(possible.into_iter().map(|each| (each, encoder.circuit.input())).collect());
            let is_member = encoder.is_in_family(&elements, family)?;
            encoder.circuit.require(is_member);
            (local, Unknown::Elements(elements))
        }
        Clause::Each(local, set) => (local, Unknown::Values(one_of(encoder, set)?)),
    };
    encoder.unknowns.insert(*local, unknown);
    Some(())
}

fn one_of(encoder: &mut Encoder, set: &Expr) -> Option<Conditional> {
    let elements = encoder.elements(set)?;
    encoder.spend(elements.len() * 10)?;
    let circuit = &mut encoder.circuit;
    let picked = |(element, &has): (&Value, &Lit)| {
        let is_picked = circuit.input();
        (element.clone(), circuit.all([is_picked, has]))
    };
    let values: Conditional = Rc::new(elements.iter().map(picked).collect());
    for condition in [circuit.any(values.values().copied()), circuit.at_most_one(values.values().copied())] {
        circuit.require(condition);
    }
    Some(values)
}

/// Leaves the circuit with an assignment that grants each wish which those before it leave possible.
fn grant(encoder: &mut Encoder, wishes: &[Lit]) {
    let (mut granted, mut asked) = (Vec::new(), 0);
    for &wish in wishes {
        granted.push(wish);
        if !encoder.circuit.holds(wish) {
            asked += 1;
            if asked > MAX_WISHES_ASKED {
                return;
            } else if encoder.circuit.is_satisfiable(&granted) != Some(true) {
                granted.pop();
            }
        }
    }
}

/// None if the unknown is defined by a formula that is ill defined in this assignment.
fn decoded(encoder: &Encoder, unknown: &Unknown) -> Option<Value> {
    let (Unknown::Values(all) | Unknown::Elements(all)) = unknown;
    let mut chosen = all.iter().filter(|(_, gate)| encoder.circuit.holds(**gate)).map(|(value, _)| value.clone());
    if matches!(unknown, Unknown::Values(_)) { chosen.next() } else { Some(Value::set(chosen)) }
}

/// Takes the clauses one at a time, so that the candidates can be counted.
fn backtrack(
    evaluator: &mut Evaluator,
    clauses: &[Clause],
    candidates: &mut usize,
    visit: &mut dyn FnMut(&mut Evaluator) -> Result<ControlFlow<()>>,
) -> Result<ControlFlow<()>> {
    let Some((first, rest)) = clauses.split_first() else { return visit(evaluator) };
    // A set of sets is built whole before its first element is tried.
    if let Clause::Each(_, family) = first
        && matches!(family.ty().element(), Some(Type::Set(_)))
    {
        let size = Expr::new(Op::Set(SetOp::Cardinality), vec![family.clone()], Type::Int);
        if evaluator.integer(&size, &[])? > MAX_CANDIDATES as i64 {
            *candidates = usize::MAX;
            return Ok(ControlFlow::Break(()));
        }
    }
    evaluator.solutions(std::slice::from_ref(first), &[], &mut |evaluator| {
        *candidates += 1;
        if *candidates > MAX_CANDIDATES {
            Ok(ControlFlow::Break(()))
        } else {
            backtrack(evaluator, rest, candidates, visit)
        }
    })
}
