use super::*;
use crate::ErrorKind;
use crate::markov::Rewards;
use crate::number::Probability;
use crate::solve::timed::problem::task::Task;
use crate::solve::timed::{Period, TimedRequest, cumulative, hazard, implicit, instantaneous, until};

fn reaching(markov: &Markov, optimum: Optimum, goal: StateId, time: &str) -> Probability {
    let period = Period { from: Rational::ZERO, to: Some(decimal(time)) };
    until(query(markov, optimum, &[0]), &markov.all_states(), &set(markov, &[goal]), &[period]).unwrap()[0][0]
}

#[track_caller]
fn assert_exponential(got: Probability, exponent: f64) {
    assert_encloses(got.value, -(-exponent).exp_m1(), 1e-13);
    assert_encloses(got.complement, (-exponent).exp(), 1e-12);
}

fn per_time(amounts: &[f64]) -> Rewards {
    Rewards { per_time: amounts.to_vec(), per_choice: Vec::new(), error: 0.0 }
}

/// A ring of fast moves, in each state of which the last state is entered at the same slow rate.
fn ring(size: StateId, fast: f64, slow: f64) -> Markov {
    let row = |state| vec![((state + 1) % size, fast), ((state * 7 + 3) % size, fast / 3.0), (size, slow)];
    chain(Time::Continuous, (0..size).map(row).chain([Vec::new()]))
}

#[test]
fn a_stiff_repairable_pair_fails_as_its_slow_eigenvalue_says() {
    let pair = chain(Time::Continuous, [vec![(1, 2e-6)], vec![(0, 1e3), (2, 1e-6)], vec![]]);
    assert_encloses(reaching(&pair, Optimum::Max, 2, "1e9").value, 1.9999979939993453e-06, 1e-10);
}

#[test]
fn squaring_keeps_its_precision_however_many_jumps_there_are() {
    for (slow, time, exponent) in [(1e-9, "1e9", 1.0), (1e-30, "1e18", 1e-12), (1e-100, "2e102", 200.0)] {
        assert_exponential(reaching(&ring(5, 1e3 / 3.0, slow), Optimum::Max, 5, time), exponent);
    }
}

#[test]
fn a_huge_number_of_ticks() {
    let module = chain(Time::Discrete, [vec![(0, 1.0 - 1e-15), (1, 1e-15)], vec![]]);
    assert_exponential(reaching(&module, Optimum::Max, 1, "3e15"), 3.0);
    let uptime = cumulative(query(&module, Optimum::Max, &[0]), &per_time(&[1.0, 0.0]), &[decimal("1e15")]).unwrap();
    assert_encloses(uptime[0][0], -1e15 * (-1.0f64).exp_m1(), 1e-12);
}

#[test]
fn hazard_bounds_reach_far_times_without_squaring() {
    let markov = ring(50, 1e3, 1e-9);
    let task = Task::until(&markov, Optimum::Max, &markov.all_states(), &set(&markov, &[50]));
    let times = [decimal("1e6"), decimal("5e10")];
    let request = TimedRequest::new(query(&markov, Optimum::Max, &[0]), &times).unwrap();
    for (sides, exponent) in hazard::solve(&task, request, 1e4).unwrap().unwrap().into_iter().zip([1e-3, 50.0]) {
        assert_exponential(Probability { value: sides[0], complement: sides[1] }, exponent);
    }
}

#[test]
fn a_long_queue_is_solved_on_its_first_states() {
    let row = |length: StateId| vec![((length + 1).min(4999), 1.0), (length.saturating_sub(1), 4.0)];
    let queue = chain(Time::Continuous, (0..5000).map(row));
    let lengths = per_time(&(0..5000).map(f64::from).collect::<Vec<_>>());
    let table = instantaneous(query(&queue, Optimum::Max, &[0]), &lengths, &[decimal("1e4")]).unwrap();
    assert_encloses(table[0][0], 1.0 / 3.0, 1e-12);
}

#[test]
fn a_probability_far_out_in_the_poisson_tail() {
    let stages = chain(Time::Continuous, (0..40).map(|stage| vec![(stage + 1, 1.0)]).chain([Vec::new()]));
    let weight = |count: i32| (1..=count).map(|factor| 0.5 / f64::from(factor)).product::<f64>() * (-0.5f64).exp();
    assert_encloses(reaching(&stages, Optimum::Max, 40, "0.5").value, (40..60).map(weight).sum(), 1e-13);
}

fn gamble(odds: [f64; 2]) -> Markov {
    let mut builder = MarkovBuilder::new(Time::Discrete);
    odds.into_iter().for_each(|odds| builder.add_choice([(0, 1.0 - 4.0 * odds), (1, odds), (2, 3.0 * odds)]));
    (0..3).for_each(|_| builder.end_state(false));
    builder.finish(vec![0], ROUNDING).unwrap()
}

#[test]
fn an_mdp_stops_at_a_proved_steady_state() {
    let markov = gamble([0.125, 0.01]);
    let earned = cumulative(query(&markov, Optimum::Max, &[0]), &per_time(&[1.0, 1.0, 1.0]), &[decimal("1e15")]);
    assert_encloses(earned.unwrap()[0][0], 1e15, 0.0);
    assert_encloses(reaching(&markov, Optimum::Min, 1, "1e15").value, 0.25, 1e-13);
}

#[test]
fn the_best_choice_of_an_automaton_depends_on_the_time_left() {
    // After a delay, either a coin decides at once, or the goal is sure after another delay.
    let mut builder = MarkovBuilder::new(Time::Continuous);
    builder.add_choice([(1, 1.0)]);
    builder.end_state(false);
    builder.add_choice([(3, 0.5), (4, 0.5)]);
    builder.add_choice([(2, 1.0)]);
    builder.end_state(true);
    builder.add_choice([(3, 1.0)]);
    (2..5).for_each(|_| builder.end_state(false));
    let markov = builder.finish(vec![0], 0.0).unwrap();
    let (switch, late) = (2f64.ln(), (-2f64).exp());
    let best = 0.5 * late + 1.0 - 2.0 * late - (2.0 - switch) * late;
    assert_encloses(reaching(&markov, Optimum::Max, 3, "2").value, best, 1e-13);

    // Ten digits leave no room for an error in the sharpened bound, which is the upper or the lower one.
    let least = 0.5 * (1.0 - late) - (switch - 0.5) * late;
    for (optimum, expected) in [(Optimum::Max, best), (Optimum::Min, least)] {
        let precise = Query { epsilon: 1e-10, ..query(&markov, optimum, &[0]) };
        let period = Period { from: Rational::ZERO, to: Some(decimal("2")) };
        let found = until(precise, &markov.all_states(), &set(&markov, &[3]), &[period]).unwrap()[0][0].value;
        assert!(found.widened(1e-13).contains(expected) && found.is_within(1e-10), "{found:?} for {expected}");
    }
}

#[test]
fn gains_and_losses() {
    let markov = gamble([0.125, 0.01]);
    let at_one =
        |optimum, amounts: &[f64]| instantaneous(query(&markov, optimum, &[0]), &per_time(amounts), &[Rational::ONE]);
    assert_encloses(at_one(Optimum::Min, &[0.0, 1.0, -1.0]).unwrap()[0][0], -0.25, 1e-15);
    assert_encloses(at_one(Optimum::Max, &[0.0, -1.0, -1.0]).unwrap()[0][0], -0.04, 1e-15);
    let decay = chain(Time::Continuous, [vec![(1, 1.0)], vec![]]);
    let table = cumulative(query(&decay, Optimum::Max, &[0]), &per_time(&[1e-200, -1e-200]), &[decimal("3")]).unwrap();
    assert_encloses(table[0][0], 1e-200 * (-1.0 - 2.0 * (-3f64).exp()), 1e-13);
}

#[test]
fn a_time_beyond_doubles_is_refused() {
    let markov = gamble([0.125, 0.01]);
    let refusal = cumulative(query(&markov, Optimum::Max, &[0]), &per_time(&[1.0; 3]), &[decimal("1e400")]);
    assert_eq!(refusal.unwrap_err().kind(), ErrorKind::Limit);
}

/// Wear goes on at its own pace beside a queue that is up to 1e15 times as fast, so its count is Poisson.
#[test]
fn slow_wear_beside_a_fast_queue_has_an_erlang_life() {
    const QUEUE: StateId = 12;
    const STAGES: StateId = 30;
    for (time, fast, slow) in [(Time::Continuous, 1e3, 1e-12), (Time::Discrete, 0.25, 1e-15)] {
        let row = |state: StateId| {
            let up = (state % QUEUE + 1 < QUEUE).then_some((state + 1, fast));
            let down = (!state.is_multiple_of(QUEUE)).then(|| (state - 1, 2.0 * fast));
            let mut row: Vec<_> =
                up.into_iter().chain(down).chain([((state + QUEUE).min(QUEUE * STAGES), slow)]).collect();
            let staying = 1.0 - row.iter().map(|(_, weight)| weight).sum::<f64>();
            row.extend((time == Time::Discrete).then_some((state, staying)));
            row
        };
        let markov = chain(time, (0..QUEUE * STAGES).map(row).chain([Vec::new()]));
        let task = Task::until(&markov, Optimum::Max, &markov.all_states(), &set(&markov, &[QUEUE * STAGES]));
        let means = [3.0, 30.0, 100.0];
        let times = means.map(|mean: f64| rational::from_f64((mean / slow).round()).unwrap());
        let request = TimedRequest::new(query(&markov, Optimum::Max, &[0]), &times).unwrap();
        let table =
            implicit::ImplicitSolver::new(&task, 1e10, request).unwrap().unwrap().solve(request).unwrap().unwrap();
        for (mean, sides) in means.into_iter().zip(table) {
            let weight =
                |count: StateId| (1..=count).fold((-mean).exp(), |weight, each| weight * mean / f64::from(each));
            assert_encloses(sides[0], (STAGES..400).map(weight).sum(), 1e-11);
            assert_encloses(sides[1], (0..STAGES).map(weight).sum(), 1e-11);
        }
    }
}
