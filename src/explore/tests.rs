//! The compiled explorer against its plain twin.

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::ir::{
    ActionId, Automaton, Clause, Command, Domain, Effect, Expr, Initial, Invariant, LocalId, Op, Overlap, Pace, Reward,
    RewardId, SetOp, Synchronisation, Time, Type, Value, Variable, VariableId, Weights, arbitrary,
};
use crate::source::ErrorKind;

fn integer(at: usize) -> Expr {
    Expr::variable(VariableId(at), Type::Int)
}

fn with(op: Op, left: Expr, right: i64) -> Expr {
    Expr::apply(op, [left, Expr::int(right)])
}

/// An assignment to one variable that mostly stays in its range.
fn assignment(variable: usize) -> BoxedStrategy<Effect> {
    let (number, truth) = arbitrary::expressions(1);
    let low = -2 * variable as i64;
    let value = match variable {
        2 => truth,
        _ => prop_oneof![
            12 => number.prop_map(move |any| with(Op::Add, with(Op::Modulo, any, 4), low)),
            6 => (low..low + 4).prop_map(Expr::int),
            1 => (-1..2i64).prop_map(move |step| with(Op::Add, integer(variable), step)),
        ]
        .boxed(),
    };
    value.prop_map(move |value| Effect::Assign(VariableId(variable), value)).boxed()
}

fn effect(variable: usize) -> impl Strategy<Value = Effect> {
    let share = prop_oneof![Just(Expr::int(1)), Just(integer(0))].prop_map(|part| with(Op::Divide, part, 3));
    let coin = (share, assignment(variable), assignment(variable)).prop_map(|(p, heads, tails)| {
        let heads = Effect::Parallel(vec![heads, Effect::Earn(RewardId(0), integer(0))]);
        Effect::Draw(
            Weights::Probabilities,
            vec![(p.clone(), heads), (Expr::apply(Op::Subtract, [Expr::int(1), p]), tails)],
        )
    });
    let plain = prop_oneof![assignment(variable), coin].boxed();
    prop_oneof![
        4 => plain.clone(),
        2 => (plain.clone(), prop_oneof![Just(Expr::int(3)), Just(integer(0))]).prop_map(|(body, rate)| body.at_rate(rate)),
        1 => vec(plain, 2).prop_map(Effect::Sequence),
    ]
}

fn command(variable: usize) -> impl Strategy<Value = Command> {
    let pace = prop::sample::select(vec![Pace::Timed, Pace::Timed, Pace::Timed, Pace::Instant(0), Pace::Instant(1)]);
    (arbitrary::expressions(2).1, effect(variable), prop::option::of(0..2u32), pace, prop::bool::weighted(0.2))
        .prop_map(|(guard, effect, action, pace, has_parameter)| {
            let mut command = Command {
                action: action.map(ActionId),
                synchronised: action.is_some(),
                pace,
                ..Command::new(guard, effect)
            };
            let values = Expr::new(Op::Set(SetOp::Range), vec![Expr::int(2), integer(0)], Type::set(Type::Int));
            command.enabling.extend(has_parameter.then_some(Clause::Each(LocalId(0), values)));
            command
        })
}

pub(super) fn network() -> impl Strategy<Value = Network> {
    let automata: Vec<_> = (0..3).map(|variable| vec(command(variable), 1..5)).collect();
    (automata, any::<[bool; 4]>()).prop_map(|(automata, [continuous, weighted, visible, unbounded])| {
        let mut variables = arbitrary::variables();
        if unbounded {
            variables[1].domain = Domain::Any;
        }
        let near = with(Op::Less, Expr::apply(Op::Abs, [integer(1)]), 20);
        let joint = |action, automata: &[usize]| Synchronisation {
            action: Some(ActionId(action)),
            participants: automata.iter().map(|&at| (at, ActionId(action))).collect(),
        };
        Network {
            time: if continuous { Time::Continuous } else { Time::Discrete },
            overlap: if weighted { Overlap::Weighted } else { Overlap::Adversary },
            instant_states_visible: visible && continuous,
            variables,
            initial: Initial { values: vec![Expr::int(1), Expr::int(0), Expr::bool(true)], ..Initial::default() },
            actions: vec!["a".into(), "b".into()],
            automata: automata
                .into_iter()
                .map(|commands| Automaton { name: "m".into(), commands: commands.into() })
                .collect(),
            synchronisations: vec![joint(0, &[0, 1]), joint(1, &[2, 0, 1])],
            invariants: vec![Invariant { description: "nearness".to_owned(), holds: near, span: None }],
            rewards: vec![Reward {
                name: None,
                per_time: with(Op::Divide, integer(1), 7),
                per_move: vec![(None, Expr::int(2)), (Some(ActionId(0)), integer(0))],
            }],
            ..Network::default()
        }
    })
}

fn assert_close(found: &[f64], exact: &[Rational], error: f64) {
    assert_eq!(found.len(), exact.len());
    for (found, exact) in found.iter().zip(exact.iter().map(rational::to_f64)) {
        assert!((found - exact).abs() <= (error + ROUNDING) * exact.abs(), "{found} is not {exact}");
    }
}

fn listed<N: Clone>(numbers: &crate::markov::CodedVec<N>) -> Vec<N> {
    numbers.iter().cloned().collect()
}

fn assert_same(found: &StateSpace, exact: &StateSpace<Rational>) {
    let (matrix, twin) = (found.markov.matrix(), exact.markov.matrix());
    assert_eq!((matrix.indptr(), matrix.indices()), (twin.indptr(), twin.indices()));
    assert_close(matrix.data(), twin.data(), found.markov.weight_error);
    assert_eq!((&found.markov.initial, &found.deadlocks), (&exact.markov.initial, &exact.deadlocks));
    for state in exact.markov.states() {
        assert_eq!(found.valuation(state), exact.valuation(state));
        assert_eq!(found.markov.choices(state), exact.markov.choices(state));
        assert_eq!(found.markov.is_instant(state), exact.markov.is_instant(state));
    }
    for (rewards, twin) in found.rewards.iter().zip(&exact.rewards) {
        assert_close(&rewards.per_time, &twin.per_time, rewards.error);
        assert_close(&rewards.per_choice, &twin.per_choice, rewards.error);
    }
    if let Some(twin) = &exact.branches {
        let branches = found.branches.as_ref().unwrap();
        assert_eq!(
            (&branches.first, &branches.targets, &branches.actions),
            (&twin.first, &twin.targets, &twin.actions)
        );
        assert_close(&listed(&branches.weights), &listed(&twin.weights), found.markov.weight_error);
        for (earned, twin) in branches.earned.iter().zip(&twin.earned) {
            assert_close(&listed(earned), &listed(twin), found.markov.weight_error);
        }
    }
}

proptest! {
    #![proptest_config(crate::random_tests::seeded(400))]

    #[test]
    fn random_networks_explore_as_the_twin_does(
        network in network(),
        stop in prop::option::weighted(0.3, arbitrary::expressions(1).1),
        observed in prop::option::weighted(0.6, vec(arbitrary::expressions(1).1, 0..2)),
        [branches, ignore_iterations, rewarded] in any::<[bool; 3]>(),
    ) {
        let (network, control) = (Arc::new(network), Control::default());
        let rewards = if rewarded { vec![RewardId(0)] } else { Vec::new() };
        let request = Request { stop, rewards, branches, ignore_iterations, observed, ..Request::default() };
        match (explore(&network, &request, &control), explore_plainly(&network, &request, &control)) {
            (Ok(found), Ok(exact)) => assert_same(&found, &exact),
            (Err(found), Err(_)) => prop_assert!(found.trace().is_some()),
            // The twin also evaluates timed moves where it stops, to learn whether there is an instant one.
            (Ok(_), Err(_)) => prop_assert!(request.stop.is_some() && network.hides_instant_moves()),
            (Err(found), Ok(_)) => prop_assert!(false, "{found}"),
        }
    }
}

/// Counters without declared bounds, each of which climbs to `top` and may be reset.
fn counters(count: usize, top: i64) -> Network {
    let commands = (0..count).map(|at| {
        let outcomes = [with(Op::Add, integer(at), 1), Expr::int(0)].map(|value| Effect::Assign(VariableId(at), value));
        let rates = outcomes.into_iter().zip(1..).map(|(outcome, rate)| (Expr::int(rate), outcome));
        Command::new(with(Op::Less, integer(at), top), Effect::Draw(Weights::Rates, rates.collect()))
    });
    Network {
        time: Time::Continuous,
        command_word: "command",
        variables: (0..count)
            .map(|at| Variable::new(format!("c{at}"), Type::Int, Domain::Range(Some(0), None)))
            .collect(),
        initial: Initial { values: vec![Expr::int(0); count], ..Initial::default() },
        automata: vec![Automaton { name: "m".into(), commands: commands.collect() }],
        ..Network::default()
    }
}

fn explore_with(threads: usize, network: &Arc<Network>) -> Result<StateSpace> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    pool.install(|| explore(network, &Request::default(), &Control::default()))
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let mut wide = counters(3, 19);
    for _ in 0..2 {
        wide.variables.insert(3, Variable::new("padding", Type::Int, Domain::between(0, i64::MAX)));
        wide.initial.values.push(Expr::int(5));
    }
    for (network, states) in [(counters(4, 10), 11usize.pow(4)), (wide, 20usize.pow(3))] {
        let network = Arc::new(network);
        let alone = explore_with(1, &network).unwrap();
        assert_eq!(alone.markov.state_count(), states);
        for threads in [2, 3, 5] {
            let shared = explore_with(threads, &network).unwrap();
            assert_eq!(shared.markov.matrix(), alone.markov.matrix());
            assert_eq!(shared.markov.weight_error, alone.markov.weight_error);
            assert!(alone.markov.states().all(|state| shared.valuation(state) == alone.valuation(state)));
        }
    }
}

#[test]
fn a_late_violation_has_a_shortest_trace() {
    let mut network = counters(4, 10);
    let holds = with(Op::Less, Expr::apply(Op::Add, (0..4).map(integer).collect::<Vec<_>>()), 25);
    network.invariants.push(Invariant { description: "invariant `low`".to_owned(), holds, span: None });
    let network = Arc::new(network);
    for threads in [1, 2, 5] {
        let error = explore_with(threads, &network).err().unwrap();
        assert_eq!((error.kind(), error.trace().unwrap().steps.len()), (ErrorKind::Violation, 26));
    }
}

#[test]
fn a_value_out_of_range_names_its_command_and_ends_the_trace() {
    let mut network = counters(1, 10);
    network.variables[0].domain = Domain::between(0, 3);
    network.automata[0].commands[0].name = "climb".into();
    let error = explore_with(1, &Arc::new(network)).err().unwrap();
    assert_eq!(error.message(), "in command `climb`: `c0` becomes 4, which is outside its range 0..3");
    assert_eq!(error.trace().unwrap().steps[4].state, [("c0".to_owned(), "4".to_owned())]);
}

#[test]
fn rewards_that_cancel_are_added_exactly() {
    let mut network = counters(1, 1);
    let amounts = [(1 << 60) + 1, -(1 << 60)].map(|amount| Effect::Earn(RewardId(0), Expr::int(amount)));
    network.automata[0].commands[0].effect = Effect::Parallel(amounts.into());
    network.rewards.push(Reward {
        name: None,
        per_time: Expr::literal(Value::Int(0), Type::Real),
        per_move: Vec::new(),
    });
    let request = Request { rewards: vec![RewardId(0)], ..Request::default() };
    assert_eq!(explore(&Arc::new(network), &request, &Control::default()).unwrap().rewards[0].per_choice, [1.0]);
}
