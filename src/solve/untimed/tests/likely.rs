//! Solving on the likeliest states, against solving on all.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::hard::{assert_holds, model, those};
use super::{EPSILON, ask};
use crate::ir::Time;
use crate::logic::Optimum::{Max, Min};
use crate::markov::{Markov, StateId};
use crate::solve::untimed::{Objective, likely};

const RUNGS: StateId = 1000;
const WON: StateId = RUNGS;
const LOST: StateId = RUNGS + 1;

/// Each choice on a rung goes up with its first probability and wins with its second. Else it loses or falls back.
fn ladder(choices: impl Fn(StateId) -> Vec<(f64, f64, StateId)>) -> Markov {
    model(Time::Discrete, RUNGS + 2, |rung| {
        let row = |(up, win, back)| vec![(rung + 1, up), (WON, win), (back, 1.0 - up - win)];
        if rung < RUNGS - 1 { choices(rung).into_iter().map(row).collect() } else { Vec::new() }
    })
}

#[test]
fn a_rare_event_needs_few_states_and_a_far_one_is_left_to_the_full_solver() {
    let solve = |up: f64| {
        let markov = ladder(|_| vec![(up, 1e-9, LOST)]);
        let goal = those(&markov, |state| state == WON);
        ask(&markov, Max, &[0], |query| likely::until(query, &markov.all_states(), &goal)).unwrap()
    };
    assert_holds(solve(0.1).unwrap()[0].value, 1e-9 / (1.0 - 0.1));
    assert_eq!(solve(0.99), None);
}

proptest! {
    #![proptest_config(crate::random_tests::seeded(64))]

    #[test]
    fn it_agrees_with_solving_on_all_states(
        pattern in vec(vec((select(vec![1e-3, 0.1]), select(vec![1e-12, 0.01, 0.8]), select(vec![0, 1, LOST])), 1..3), 3),
        forbidden in 2..20u32,
        optimum in select(vec![Min, Max]),
    ) {
        let markov = ladder(|rung| pattern[rung as usize % pattern.len()].clone());
        let (stay, goal) = (those(&markov, |state| state != forbidden), those(&markov, |state| state == WON));
        let (found, twin) = ask(&markov, optimum, &[0, 1, WON], |query| {
            (likely::until(query, &stay, &goal), Objective::Until { stay: &stay, goal: &goal }.probabilities(query))
        });
        let found = found.unwrap();
        prop_assume!(found.is_some());
        for (found, twin) in found.into_iter().flatten().zip(twin.unwrap()) {
            prop_assert!(found.is_within(EPSILON));
            for (own, other) in [(found.value, twin.value), (found.complement, twin.complement)] {
                prop_assert!(own.lower <= other.upper && other.lower <= own.upper, "{found:?} {twin:?}");
            }
        }
    }
}
