//! Removal against value iteration on the whole model.

use proptest::prelude::*;

use super::*;
use crate::markov::Kind;
use crate::number::Rational;

const STATES: usize = 7;

/// Whether the state is instant, and its choices, each with what it earns.
type State = (bool, Vec<(Vec<(StateId, u8)>, u8)>);

fn build<N: Scalar>(states: &[State]) -> (Markov<N>, Rewards<N>) {
    let number = |value: u32| N::from_rational(&value.into());
    let (mut builder, mut rewards) = (MarkovBuilder::new(Time::Continuous), Rewards::ZERO);
    for (instant, choices) in states {
        for (entries, earned) in choices.iter().take(if *instant { usize::MAX } else { 1 }) {
            let total = number(if *instant { entries.iter().map(|&(_, weight)| u32::from(weight)).sum() } else { 1 });
            builder.add_choice(entries.iter().map(|&(target, weight)| (target, number(weight.into()).over(&total))));
            rewards.per_choice.push(number((*earned).into()));
        }
        builder.end_state(*instant);
    }
    (builder.finish(vec![0], 0.0).unwrap(), rewards)
}

/// The optimal reward until the goal, plus 10 for reaching it, all discounted at rate 1.
fn discounted(markov: &Markov, rewards: &Rewards, [stay, goal]: [&StateSet; 2], best: fn(f64, f64) -> f64) -> Vec<f64> {
    let mut values = vec![0.0; markov.state_count()];
    for _ in 0..700 {
        for state in markov.states() {
            let of_choice = |choice| {
                let row = markov.row(choice);
                let sum = row.entries().map(|(to, weight)| weight * values[to as usize]).sum::<f64>();
                let total = if markov.is_instant(state) { 1.0 } else { 1.0 + row.weights.iter().sum::<f64>() };
                (rewards.per_choice[choice] + sum) / total
            };
            values[state as usize] = match (goal[state as usize], stay[state as usize]) {
                (true, _) => 10.0,
                (_, false) => 0.0,
                _ => markov.choices(state).map(of_choice).reduce(best).unwrap(),
            };
        }
    }
    values
}

/// Every choice of an instant state may lead to the last state, which takes time.
fn models() -> impl Strategy<Value = Vec<State>> {
    let entries = prop::collection::vec((0..STATES as StateId, 1..3u8), 1..3);
    let choices = prop::collection::vec((entries, prop_oneof![Just(0u8), 0..3u8]), 1..3);
    prop::collection::vec((prop::bool::weighted(0.7), choices), STATES).prop_map(|mut states| {
        states[STATES - 1].0 = false;
        for (state, (_, choices)) in states.iter_mut().enumerate() {
            let goes_back = |entries: &&mut Vec<(StateId, u8)>| entries.iter().any(|&(to, _)| to as usize <= state);
            let entries = choices.iter_mut().map(|(entries, _)| entries);
            entries.filter(goes_back).for_each(|entries| entries.push((STATES as StateId - 1, 1)));
        }
        states
    })
}

fn sure(target: StateId) -> (Vec<(StateId, u8)>, u8) {
    (vec![(target, 1)], 0)
}

/// After a delay, two instant actions happen in either order; the first order earns `toll`.
fn diamond(toll: u8) -> Vec<State> {
    let both = vec![(vec![(2, 1)], toll), sure(3)];
    vec![(false, vec![sure(1)]), (true, both), (true, vec![sure(4)]), (true, vec![sure(4)]), (false, vec![sure(0)])]
}

fn kind_and_size(states: &[State], view: View) -> (Kind, usize) {
    let (markov, rewards) = build::<Rational>(states);
    let reduced =
        remove_instant_states(&markov, &rewards, view, &[0], Removal::Always, &Control::default()).unwrap().unwrap();
    (reduced.markov.kind(), reduced.markov.state_count())
}

#[test]
fn interleaving_is_no_choice_unless_the_order_is_seen() {
    let set = |members: &[usize]| (0..5).map(|state| members.contains(&state)).collect::<StateSet>();
    let stay = &set(&[0, 1, 2, 3, 4]);
    assert_eq!(kind_and_size(&diamond(0), View::Sojourns), (Kind::Ctmc, 2));
    assert_eq!(kind_and_size(&diamond(1), View::Sojourns).0, Kind::Ma);
    assert_eq!(kind_and_size(&diamond(0), View::Until { stay, goal: &set(&[2]), late: false }).0, Kind::Ma);
    assert_eq!(kind_and_size(&diamond(0), View::Until { stay, goal: &set(&[2, 4]), late: false }), (Kind::Ctmc, 2));
    assert_eq!(kind_and_size(&diamond(0), View::Until { stay, goal: &set(&[2, 3]), late: true }), (Kind::Ctmc, 3));
}

#[test]
fn solvers_get_a_new_model_only_if_it_is_a_chain_or_much_smaller() {
    let is_built = |states: &[State]| {
        let (markov, rewards) = build::<f64>(states);
        let (removal, control) = (Removal::WhereSolversGain, Control::default());
        remove_instant_states(&markov, &rewards, View::Sojourns, &[0], removal, &control).unwrap().is_some()
    };
    let with_unreached_states = |mut states: Vec<State>| {
        states.resize(100, (false, vec![sure(0)]));
        states
    };
    assert!(is_built(&with_unreached_states(diamond(0))));
    assert!(is_built(&diamond(1)));
    assert!(!is_built(&with_unreached_states(diamond(1))));
}

#[test]
fn a_loop_without_an_exit_stays() {
    let states = [(false, vec![sure(1)]), (true, vec![sure(2)]), (true, vec![sure(1)])];
    let (markov, rewards) = build::<f64>(&states);
    let control = Control::default();
    let reduced =
        remove_instant_states(&markov, &rewards, View::Sojourns, &[0], Removal::Always, &control).unwrap().unwrap();
    assert!(reduced.markov.timeless_loop(&control).unwrap().is_some());
}

proptest! {
    #![proptest_config(crate::random_tests::seeded(150))]

    #[test]
    fn values_are_kept(states in models(), marks in prop::collection::vec(0..8u8, STATES), late: bool) {
        let (markov, rewards) = build::<f64>(&states);
        let stay: StateSet = marks.iter().map(|&mark| mark != 0).collect();
        let goal: StateSet = marks.iter().map(|&mark| mark == 1).collect();
        let (all, view) = (markov.states().collect::<Vec<_>>(), View::Until { stay: &stay, goal: &goal, late });
        let reduced = remove_instant_states(&markov, &rewards, view, &all, Removal::Always, &Control::default());
        let Some(reduced) = reduced.unwrap() else { return Ok(()) };
        // A late goal counts after the first phase, in which only `stay` does.
        let phases = if late { vec![goal.clone(), markov.no_states()] } else { vec![goal.clone()] };
        for (goal, best) in phases.iter().flat_map(|goal| [(goal, f64::min as fn(_, _) -> _), (goal, f64::max)]) {
            let expected = discounted(&markov, &rewards, [&stay, goal], best);
            let sets = [&reduced.translate(&stay), &reduced.translate(goal)];
            let found = discounted(&reduced.markov, &reduced.rewards, sets, best);
            for (state, expected) in reduced.states.iter().zip(expected) {
                prop_assert!((found[*state as usize] - expected).abs() < 1e-6, "{found:?} lacks {expected}");
            }
        }
    }

    #[test]
    fn doubles_stay_within_their_error(states in models()) {
        fn reduced<N: Scalar>(states: &[State]) -> Option<Markov<N>> {
            let (mut markov, _) = build::<N>(states);
            markov.weight_error = N::one().as_double().map_or(0.0, |_| 3.0 * crate::number::ROUNDING);
            let (view, control) = (View::Sojourns, &Control::default());
            Some(remove_instant_states(&markov, &Rewards::ZERO, view, &[0], Removal::Always, control).unwrap()?.markov)
        }
        if let (Some(exact), Some(rounded)) = (reduced::<Rational>(&states), reduced::<f64>(&states)) {
            prop_assert_eq!(exact.graph().targets, rounded.graph().targets);
            for (truth, weight) in exact.weights().iter().zip(rounded.weights().iter()) {
                let gap = (weight.to_rational().unwrap() - truth) / truth;
                prop_assert!(f64::from_rational(&gap).abs() <= rounded.weight_error);
            }
        }
    }
}
