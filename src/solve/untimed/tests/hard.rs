//! Long, stiff and slowly converging models with closed forms.

use super::{EPSILON, Query, ask};
use crate::ir::Time;
use crate::logic::Optimum::{self, Max, Min};
use crate::markov::{Markov, MarkovBuilder, Rewards, StateId, StateSet};
use crate::number::{Bounds, Probability, ROUNDING};
use crate::solve::untimed::{long_run_probability, long_run_reward, reachability_reward, until};

type Row = Vec<(StateId, f64)>;

pub fn model(time: Time, states: StateId, choices: impl Fn(StateId) -> Vec<Row>) -> Markov {
    let mut builder = MarkovBuilder::new(time);
    for state in 0..states {
        choices(state).into_iter().for_each(|row| builder.add_choice(row));
        builder.end_state(false);
    }
    builder.finish(vec![0], ROUNDING).unwrap()
}

pub fn those(markov: &Markov, holds: impl Fn(StateId) -> bool) -> StateSet {
    markov.states().map(holds).collect()
}

fn reach(markov: &Markov, optimum: Optimum, from: StateId, goal: StateId) -> Probability {
    ask(markov, optimum, &[from], |query| until(query, &markov.all_states(), &those(markov, |s| s == goal))).unwrap()[0]
}

fn time_until(markov: &Markov, optimum: Optimum, from: StateId, goal: impl Fn(StateId) -> bool) -> Bounds {
    let time = Rewards { per_time: vec![1.0; markov.state_count()], per_choice: Vec::new(), error: 0.0 };
    ask(markov, optimum, &[from], |query| reachability_reward(query, &time, &those(markov, goal))).unwrap()[0]
}

fn share(markov: &Markov, optimum: Optimum, counts: impl Fn(StateId) -> bool) -> Probability {
    ask(markov, optimum, &[0], |query| long_run_probability(query, &those(markov, counts))).unwrap()[0]
}

/// The closed forms are computed in doubles, and good to about 1e-13.
#[track_caller]
pub fn assert_holds(bounds: Bounds, expected: f64) {
    assert!(bounds.widened(1e-13).contains(expected) && bounds.is_within(EPSILON), "{bounds:?} for {expected}");
}

/// From the middle state `n`, an end is reached only by `n` steps in a row that go its way.
fn haddad_monmege(n: StateId, biases: &[f64]) -> Markov {
    model(Time::Discrete, 2 * n + 1, |x| match x {
        _ if x == 0 || x == 2 * n => Vec::new(),
        _ if x == n => biases.iter().map(|&p| vec![(n - 1, p), (n + 1, 1.0 - p)]).collect(),
        _ => vec![vec![(if x < n { x - 1 } else { x + 1 }, 0.5), (n, 0.5)]],
    })
}

/// Parts that fail at rate `failure` and are repaired at rate 1, each by itself. A bit is a failed part.
fn independent_parts(parts: u32, failure: f64) -> Markov {
    let flip = |state: StateId, part: u32| (state ^ 1 << part, if state >> part & 1 == 0 { failure } else { 1.0 });
    model(Time::Continuous, 1 << parts, |state| vec![(0..parts).map(|part| flip(state, part)).collect()])
}

/// The sum of the times that a birth and death chain takes for each step up.
fn time_until_failed(parts: u32, failure: f64, failed: u32) -> f64 {
    let step = |time: &mut f64, down: u32| {
        *time = (1.0 + f64::from(down) * *time) / (f64::from(parts - down) * failure);
        Some(*time)
    };
    (0..failed).scan(0.0, step).sum()
}

#[test]
fn haddad_monmege_is_solved_even_where_doubles_underflow() {
    for n in [20, 300, 5000] {
        assert_holds(reach(&haddad_monmege(n, &[0.7]), Max, n, 0).value, 0.7);
    }
    assert_holds(time_until(&haddad_monmege(300, &[0.7]), Max, 300, |x| x % 600 == 0), 1.5 * 2f64.powi(300) - 2.0);
    let overflowing = time_until(&haddad_monmege(2000, &[0.7]), Max, 2000, |x| x % 4000 == 0);
    assert!(overflowing.lower > 1e308 && !overflowing.is_exact());
}

#[test]
fn choices_that_doubles_cannot_tell_apart_are_optimised() {
    let markov = haddad_monmege(100, &[0.5, 0.75, 0.25, 0.75]);
    assert_holds(reach(&markov, Max, 100, 0).value, 0.75);
    assert_holds(reach(&markov, Min, 100, 0).value, 0.25);
}

#[test]
fn a_million_states_in_a_row_do_not_overflow_the_stack() {
    const LAST: StateId = 1_000_000;
    let markov = model(Time::Discrete, LAST + 1, |x| if x < LAST { vec![vec![(x + 1, 1.0)]] } else { Vec::new() });
    assert_holds(time_until(&markov, Max, 0, |x| x == LAST), 1e6);
}

#[test]
fn a_long_random_walk_is_one_slow_component() {
    const LAST: StateId = 20_000;
    let walk = |x| if x % LAST == 0 { Vec::new() } else { vec![vec![(x - 1, 0.5), (x + 1, 0.5)]] };
    assert_holds(time_until(&model(Time::Discrete, LAST + 1, walk), Max, 5000, |x| x % LAST == 0), 5000.0 * 15_000.0);
}

#[test]
fn a_tiny_unavailability_has_relative_precision() {
    let availability = share(&independent_parts(10, 1e-5), Max, |failed| failed & 0b111 != 0b111);
    assert_holds(availability.complement, (1e-5f64 / (1.0 + 1e-5)).powi(3));
}

#[test]
fn a_stiff_system_that_fills_in_has_its_mean_time_to_failure() {
    let found = time_until(&independent_parts(10, 1e-4), Max, 0, |failed| failed.count_ones() >= 6);
    assert_holds(found, time_until_failed(10, 1e-4, 6));
}

#[test]
fn a_stiff_repair_policy_is_optimised_in_the_long_run() {
    let (failure, repairs) = (1e-9, [0.25, 0.5]);
    let markov = model(Time::Discrete, 3, |down| match down {
        0 => vec![vec![(0, 1.0 - failure), (1, failure)]],
        1 => repairs.map(|repair| vec![(0, repair), (1, 1.0 - repair - failure), (2, failure)]).into(),
        _ => repairs.map(|repair| vec![(1, repair), (2, 1.0 - repair)]).into(),
    });
    for (optimum, repair) in [(Max, 0.25), (Min, 0.5)] {
        let odds = failure / repair;
        assert_holds(share(&markov, optimum, |down| down == 2).value, odds * odds / (1.0 + odds + odds * odds));
    }
}

#[test]
fn a_periodic_chain_has_a_long_run_share() {
    const LAYER: StateId = 40;
    let next_layer = |state: StateId| (0..LAYER).map(move |to| ((state / LAYER + 1) % 3 * LAYER + to, 0.025));
    let markov = model(Time::Discrete, 3 * LAYER, |state| vec![next_layer(state).collect()]);
    assert_holds(share(&markov, Max, |state| state < 10).value, 1.0 / 12.0);
}

#[test]
fn the_numbers_do_not_depend_on_the_threads() {
    let markov = independent_parts(15, 0.5);
    let failed = Rewards {
        per_time: markov.states().map(|s| s.count_ones().into()).collect(),
        per_choice: Vec::new(),
        error: 0.0,
    };
    let [alone, together] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            ask(&markov, Max, &[0], |query| long_run_reward(Query { epsilon: 1e-2, ..query }, &failed)).unwrap()[0]
        })
    });
    assert!(alone == together && alone.contains(5.0) && alone.is_within(1e-2), "{alone:?} {together:?}");
}

#[test]
fn an_epsilon_that_cannot_be_met_gives_the_best_bounds() {
    for markov in [haddad_monmege(4, &[0.7]), haddad_monmege(4, &[0.7, 0.5])] {
        let goal = those(&markov, |state| state == 0);
        let found =
            ask(&markov, Max, &[4], |query| until(Query { epsilon: 1e-30, ..query }, &markov.all_states(), &goal));
        let found = found.unwrap()[0].value;
        assert!(found.contains(0.7) && found.is_within(1e-12), "{found:?}");
    }
}
