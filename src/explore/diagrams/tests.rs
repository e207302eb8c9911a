//! The quotient from diagrams against the plain exploration of all states.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use super::order::order;
use super::work::Work;
use super::{Halt, Lumper};
use crate::control::Control;
use crate::explore::{Request, StateSpace, explore_blocks, explore_plainly};
use crate::ir::{
    Automaton, Clause, Command, Domain, Effect, Evaluator, Expr, Initial, LocalId, Network, Op, Pace, RewardId, SetOp,
    Type, Variable, VariableId, arbitrary,
};
use crate::markov::{Rewards, StateId};
use crate::number::Rational;

type Space = StateSpace<Rational>;

/// The networks of the explorer's tests, some with several initial states and some without instant moves.
fn network() -> impl Strategy<Value = Network> {
    let ranges = prop::option::weighted(0.6, (0..4i64, -2..1i64, 0..3i64));
    (crate::explore::tests::network(), ranges, any::<[bool; 2]>()).prop_map(
        |(mut network, ranges, [timed, declared])| {
            if let Some((most, low, high)) = ranges {
                let [x, y] = [0, 1].map(|at| Expr::local(LocalId(at), Type::Int));
                let set = |op, ends: [i64; 2]| Expr::new(Op::Set(op), ends.map(Expr::int).into(), Type::set(Type::Int));
                let clauses = vec![
                    Clause::Each(LocalId(0), set(SetOp::Extension, [1, most])),
                    Clause::Each(LocalId(1), set(SetOp::Range, [low, high])),
                    Clause::Filter(Expr::apply(Op::NotEqual, [x.clone(), y.clone()])),
                ];
                let is_less = Expr::apply(Op::Less, [y.clone(), x.clone()]);
                network.initial = Initial { clauses, values: vec![x, y, is_less], span: None };
            }
            for command in network.automata.iter_mut().flat_map(|automaton| &mut automaton.commands) {
                command.pace = if timed { Pace::Timed } else { command.pace };
                // The diagrams refuse what cannot be unrolled, which most networks would otherwise have somewhere.
                command.enabling.truncate(if command.synchronised { 1 } else { 2 });
                if let Effect::Sequence(parts) = &command.effect
                    && parts.iter().any(|part| matches!(part, Effect::Draw(..)))
                {
                    command.effect = parts[0].clone();
                }
            }
            Network { declared_nondeterministic: declared, ..network }
        },
    )
}

fn request() -> impl Strategy<Value = Request> {
    let (number, truth) = arbitrary::expressions(1);
    let atoms = vec(prop_oneof![4 => truth.clone(), 1 => number], 0..3);
    (atoms, prop::option::weighted(0.3, truth), any::<[bool; 2]>()).prop_map(|(atoms, stop, [branches, rewarded])| {
        let rewards = if rewarded { vec![RewardId(0)] } else { Vec::new() };
        Request { stop, rewards, branches, distinguished: Some(atoms), ..Request::default() }
    })
}

/// The quotient and the number of states, found in many short turns.
fn lumped(network: &Arc<Network>, request: &Request, whole: &Request) -> Result<(Space, String), Halt> {
    let control = Control::default();
    let mut lumper = Lumper::new(network, request, &|_| u64::MAX, &control)?;
    let mut allowed = 500;
    while matches!(lumper.lump(&|_| allowed), Err(Halt::OutOfWork)) {
        allowed += allowed / 2;
    }
    let blocks = lumper.lump(&|_| u64::MAX)?;
    Ok((explore_blocks(network, whole, Some(blocks), &control).unwrap(), lumper.state_count().to_string()))
}

/// What a property can see of a state, given the classes of all states.
fn signature(space: &Space, request: &Request, classes: &[usize], state: StateId) -> String {
    let of_choice = |choice: usize| {
        let mut weights = BTreeMap::<_, Rational>::new();
        let mut add =
            |label, target: StateId, weight| *weights.entry((label, classes[target as usize])).or_default() += weight;
        match &space.branches {
            Some(branches) => branches.of(choice).for_each(|at| {
                let earned: Vec<_> = branches.earned.iter().map(|earned| &earned[at]).collect();
                add(Some((branches.actions[at], earned)), branches.targets[at], &branches.weights[at]);
            }),
            None => space.markov.row(choice).entries().for_each(|(target, weight)| add(None, target, weight)),
        }
        (weights, amounts(space, |rewards| rewards.per_choice.get(choice)))
    };
    let choices: BTreeSet<_> = space.markov.choices(state).map(of_choice).collect();
    let atoms = request.distinguished.iter().flatten().chain(&request.stop);
    let atoms: Vec<_> = atoms.map(|atom| Evaluator::default().value(atom, &space.valuation(state)).ok()).collect();
    let per_time = amounts(space, |rewards| rewards.per_time.get(state as usize));
    format!("{:?}", (atoms, per_time, space.markov.is_instant(state), space.deadlocks[state as usize], choices))
}

fn amounts(space: &Space, amount: impl Fn(&Rewards<Rational>) -> Option<&Rational>) -> Vec<Rational> {
    space.rewards.iter().map(|rewards| amount(rewards).cloned().unwrap_or_default()).collect()
}

/// The class of each state of both spaces under the coarsest bisimulation, by naive refinement.
fn classes(spaces: [&Space; 2], request: &Request) -> [Vec<usize>; 2] {
    let mut classes = spaces.map(|space| vec![0; space.markov.state_count()]);
    loop {
        let mut numbers = BTreeMap::new();
        let refined = [0, 1].map(|side| {
            let class = |state| {
                let next = numbers.len();
                *numbers.entry(signature(spaces[side], request, &classes[side], state)).or_insert(next)
            };
            spaces[side].markov.states().map(class).collect::<Vec<_>>()
        });
        if refined == classes {
            return classes;
        }
        classes = refined;
    }
}

fn assert_is_quotient(quotient: &Space, state_count: &str, full: &Space, request: &Request) {
    let (spaces, network) = ([quotient, full], &full.network);
    let classes = classes(spaces, request);
    let [starts, true_starts] = [0, 1].map(|side| {
        spaces[side].markov.initial.iter().map(|&state| classes[side][state as usize]).collect::<BTreeSet<_>>()
    });
    assert_eq!(starts, true_starts);
    assert_eq!(quotient.markov.initial.len() > 1, full.markov.initial.len() > 1);
    assert!(network.declared_nondeterministic || quotient.markov.kind() == full.markov.kind());
    if !network.has_iterations() {
        assert_eq!(state_count, full.markov.state_count().to_string());
    }
    if !network.has_iterations() && request.branches && network.declared_nondeterministic {
        // A second initial state may be alike to the first.
        assert!(quotient.markov.state_count() <= classes[1].iter().collect::<BTreeSet<_>>().len() + 1);
    }
}

#[test]
fn random_networks_lump_to_a_bisimilar_quotient_or_are_refused() {
    let [sound, answered, shrunk] = [0; 3].map(Cell::new);
    let mut runner = TestRunner::new(crate::random_tests::seeded(400));
    let outcome = runner.run(&(network(), request()), |(network, request)| {
        let (network, whole) = (Arc::new(network), Request { distinguished: None, ..request.clone() });
        let full = explore_plainly::<Rational>(&network, &whole, &Control::default());
        sound.set(sound.get() + usize::from(full.is_ok()));
        if let Ok((quotient, state_count)) = lumped(&network, &request, &whole) {
            let full = full.expect("the diagrams missed a fault");
            assert_is_quotient(&quotient, &state_count, &full, &request);
            answered.set(answered.get() + 1);
            shrunk.set(shrunk.get() + usize::from(quotient.markov.state_count() < full.markov.state_count()));
        }
        Ok(())
    });
    outcome.unwrap();
    let counts = [sound.get(), answered.get(), shrunk.get()];
    assert!(5 * counts[1] > 4 * counts[0] && 4 * counts[2] > counts[1], "too few cases were compared: {counts:?}");
}

#[test]
fn an_index_comes_first_and_two_arrays_are_interleaved() {
    const LENGTH: usize = 6;
    let (index, read) = (2 * LENGTH, |at| Expr::variable(VariableId(at), Type::Int));
    let copy = |at: usize| {
        let guard = Expr::apply(Op::Equal, [read(index), Expr::int(at as i64)]);
        Command::new(guard, Effect::Assign(VariableId(at), read(LENGTH + at)))
    };
    let network = Network {
        variables: (0..=index).map(|at| Variable::new(format!("v{at}"), Type::Int, Domain::between(0, 9))).collect(),
        automata: vec![Automaton { name: "m".into(), commands: (0..LENGTH).map(copy).collect() }],
        ..Network::default()
    };
    let mut work = Work::new(&Control::default());
    work.allow(u64::MAX);
    let found: Vec<usize> = order(&network, &[], &mut work).unwrap().iter().map(|variable| variable.0).collect();
    assert_eq!(found, [12, 0, 6, 1, 7, 2, 8, 3, 9, 4, 10, 5, 11]);
}
