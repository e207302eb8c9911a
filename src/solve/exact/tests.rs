//! Fractions against the bounds of the numerical solvers, and functions against fractions.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::control::Control;
use crate::ir::Time;
use crate::markov::{MarkovBuilder, StateSet};
use crate::number::{Bounds, Function, Probability, ROUNDING, Rational, Scalar, rational};
use crate::solve::timed::{self, Period};
use crate::solve::{Query, untimed};

const STATES: usize = 5;
const ALL: [StateId; STATES] = [0, 1, 2, 3, 4];

/// Whether the state is instant, what time in it earns, and its choices with what they earn.
type State = (bool, u8, Vec<(u8, Vec<(StateId, u8)>)>);

fn models() -> impl Strategy<Value = (Time, Vec<State>)> {
    let reward = || select(vec![0, 0, 0, 1, 3]);
    let states = (1..3usize).prop_flat_map(move |most_choices| {
        let choice = (reward(), vec((0..STATES as StateId, 1..4u8), 1..3));
        vec((prop::bool::weighted(0.25), reward(), vec(choice, 1..=most_choices)), STATES)
    });
    (select(vec![Time::Discrete, Time::Continuous]), states)
}

fn build(time: Time, states: &[State]) -> (Markov<Rational>, Rewards<Rational>) {
    let (mut builder, mut rewards) = (MarkovBuilder::new(time), Rewards::ZERO);
    for (is_instant, per_time, choices) in states {
        let is_instant = *is_instant || (time == Time::Continuous && choices.len() > 1);
        for (earned, entries) in choices {
            let has_rates = time == Time::Continuous && !is_instant;
            let total =
                Rational::from(if has_rates { 3 } else { entries.iter().map(|(_, weight)| weight).sum::<u8>() });
            builder.add_choice(entries.iter().map(|&(target, weight)| (target, Rational::from(weight) / &total)));
            rewards.per_choice.push(Rational::from(*earned));
        }
        rewards.per_time.push(Rational::from(if is_instant { 0 } else { *per_time }));
        builder.end_state(is_instant);
    }
    (builder.finish(vec![0], 0.0).unwrap(), rewards)
}

#[track_caller]
fn agree(exact: Vec<impl Into<Expectation<Rational>>>, bounds: Vec<Bounds>) {
    for (exact, bounds) in exact.into_iter().map(Into::into).zip(bounds) {
        let nearest = exact.as_ref().map_or(f64::INFINITY, rational::to_f64);
        assert!(bounds.contains(nearest), "{exact:?} is outside {bounds:?}");
    }
}

fn values(probabilities: Vec<Probability>) -> Vec<Bounds> {
    probabilities.into_iter().map(|probability| probability.value).collect()
}

fn compare((exact, rewards): (Markov<Rational>, Rewards<Rational>), stay: &StateSet, goal: &StateSet) -> Result<()> {
    let (markov, control) = (&exact.map(rational::to_f64, ROUNDING), &Control::default());
    let doubles = |amounts: &[Rational]| amounts.iter().map(rational::to_f64).collect();
    let amounts =
        &Rewards { per_time: doubles(&rewards.per_time), per_choice: doubles(&rewards.per_choice), error: 0.0 };
    let hidden: StateSet = markov.states().map(|state| markov.is_instant(state)).collect();
    let (stay, goal) = (&(stay.clone() | &hidden), &(!hidden.clone() & goal));
    for optimum in [Optimum::Min, Optimum::Max] {
        let solver = Solver { markov: &exact, optimum, states: &ALL, meter: &Meter::new(control, None) };
        let query = Query { markov, optimum, states: &ALL, epsilon: 1e-9, control };
        agree(solver.until(stay, goal)?, values(untimed::until(query, stay, goal)?));
        agree(solver.reachability_reward(&rewards, goal)?, untimed::reachability_reward(query, amounts, goal)?);
        agree(solver.total_reward(&rewards)?, untimed::total_reward(query, amounts)?);
        if markov.timeless_loop(control)?.is_some() {
            continue;
        }
        agree(solver.next(goal, &hidden)?, values(untimed::next(query, goal, &hidden)?));
        agree(solver.long_run_probability(goal)?, values(untimed::long_run_probability(query, goal)?));
        agree(solver.long_run_reward(&rewards)?, untimed::long_run_reward(query, amounts)?);
        if markov.time() == Time::Continuous {
            continue;
        }
        for (from, to) in [(0, Some(3)), (1, Some(1)), (2, Some(4)), (2, None)] {
            let period = &[Period { from: Rational::from(from), to: to.map(Rational::from) }];
            agree(
                solver.bounded_until(stay, goal, period)?.concat(),
                values(timed::until(query, stay, goal, period)?.concat()),
            );
        }
        let times = &[3, 0, 1].map(Rational::from);
        agree(solver.cumulative(&rewards, times)?.concat(), timed::cumulative(query, amounts, times)?.concat());
        agree(solver.instantaneous(&rewards, times)?.concat(), timed::instantaneous(query, amounts, times)?.concat());
    }
    Ok(())
}

proptest! {
    #![proptest_config(crate::random_tests::seeded(300))]

    #[test]
    fn fractions_lie_within_the_numerical_bounds((time, states) in models(), marks in vec(0..6u8, STATES)) {
        let (stay, goal) = (marks.iter().map(|&mark| mark != 0).collect(), marks.iter().map(|&mark| mark == 1).collect());
        compare(build(time, &states), &stay, &goal).unwrap();
    }
}

#[test]
fn the_gamblers_ruin_has_its_closed_form() {
    const WEALTH: StateId = 6;
    let (win, one) = (Function::parameter("p").unwrap(), Function::one());
    let mut builder = MarkovBuilder::new(Time::Discrete);
    for state in 0..=WEALTH {
        if (1..WEALTH).contains(&state) {
            builder.add_choice([(state + 1, win.clone()), (state - 1, one.minus(&win))]);
        }
        builder.end_state(false);
    }
    let (markov, control) = (builder.finish(vec![2], 0.0).unwrap(), Control::default());
    let solver = Solver { markov: &markov, optimum: Optimum::Max, states: &[2], meter: &Meter::new(&control, None) };
    let odds = one.minus(&win).over(&win);
    let rest = |steps| one.minus(&(0..steps).fold(one.clone(), |power, _| power.times(&odds)));
    let rich = markov.states().map(|state| state == WEALTH).collect();
    assert_eq!(solver.until(&markov.all_states(), &rich).unwrap(), [rest(2).over(&rest(WEALTH))]);
}

#[test]
fn the_meter_refuses_long_numbers_and_too_much_work() {
    let control = Control::default();
    let power_of_two = |exponent: usize| Rational::from(dashu_int::UBig::ONE << exponent);
    let (unlimited, limited) = (Meter::new(&control, None), Meter::new(&control, Some(1_000_000)));
    assert!(unlimited.counted(power_of_two(2_000_000)).is_ok() && unlimited.counted(power_of_two(3_000_000)).is_err());
    assert!(limited.counted(power_of_two(50_000)).is_ok() && limited.counted(power_of_two(50_000)).is_err());
}
