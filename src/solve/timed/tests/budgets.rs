use super::twin::{Dice, Shape, rounded};
use super::*;
use crate::logic::{Limit, Measure, Window};
use crate::markov::{Branches, Rewards};
use crate::solve::timed::{Amounts, Exactly, RewardBound, reward_bounded_until};

/// A branch for each entry, which costs some tenths.
fn branches(markov: &Markov, mut tenths: impl FnMut() -> usize) -> Branches {
    let mut branches = Branches::new(1);
    for choice in 0..markov.choice_count() {
        branches.targets.extend(markov.row(choice).targets);
        branches.weights.extend(markov.row(choice).weights.copied());
        branches.first.push(branches.targets.len());
    }
    branches.earned[0].extend(branches.targets.iter().map(|_| tenths() as f64 * 0.1));
    branches
}

fn window(measure: Measure, lower: Option<usize>, upper: Option<usize>) -> Window {
    let limit = |tenths: usize| Limit { value: Rational::from(tenths) / Rational::from(10), strict: false };
    Window { measure, lower: lower.map(limit), upper: upper.map(limit) }
}

const NO_REWARDS: Rewards = Rewards { per_time: Vec::new(), per_choice: Vec::new(), error: ROUNDING };

proptest! {
    #![proptest_config(seeded(80))]

    #[test]
    fn reward_windows_agree_with_iteration_over_what_is_spent(seed: u64, least in 0..2usize, most in 1..6usize) {
        let mut dice = Dice(seed);
        let shape = Shape { time: Time::Discrete, states: 6, choices: 2, instant_chances: 0, instant_cycles: false, stiffness: 0 };
        let markov = rounded(&shape.build(&mut dice));
        let (stay, goal, optimum) = (dice.set(6, 7), dice.set(6, 2), dice.optimum());
        let branches = branches(&markov, || dice.below(4).saturating_sub(1));

        let mut values = vec![[0.0; 6]; most + 3];
        for spent in (0..=most).rev() {
            let mut before = None;
            while before.replace(values[spent]) != Some(values[spent]) {
                for state in 0..6 {
                    let after = |branch: usize| &values[spent + (branches.earned[0][branch] * 10.0).round() as usize];
                    let term = |branch: usize| branches.weights[branch] * after(branch)[branches.targets[branch] as usize];
                    let sums = markov.choices(state as StateId).map(|choice| branches.of(choice).map(term).sum());
                    let best = sums.reduce(if optimum == Optimum::Min { f64::min } else { f64::max }).unwrap();
                    values[spent][state] = if goal[state] && spent >= least { 1.0 } else if stay[state] { best.min(1.0) } else { 0.0 };
                }
            }
        }

        let window = window(Measure::Reward(crate::ir::RewardId(0)), Some(least), Some(most));
        let (states, rewards) = (markov.states().collect::<Vec<_>>(), NO_REWARDS);
        let exactly = Exactly::MultiplesOf(crate::number::Rational::from_parts(1.into(), 10u8.into()));
        let budgets = [RewardBound { window: &window, amounts: Some(Amounts { rewards: &rewards, position: 0, exactly }) }];
        let got = reward_bounded_until(query(&markov, optimum, &states), &branches, &stay, &goal, &budgets).unwrap();
        got.iter().zip(values[0]).for_each(|(got, want)| assert_encloses(got.value, want, 1e-11));
    }
}

#[test]
fn a_bound_on_steps_together_with_one_on_continuous_time() {
    let markov = chain(Time::Continuous, [vec![(0, 1.0), (1, 1.0)], vec![]]);
    let windows = [window(Measure::Steps, None, Some(10)), window(Measure::Time, None, Some(15))];
    let budgets = windows.each_ref().map(|window| RewardBound { window, amounts: None });
    let (stay, goal) = (markov.all_states(), set(&markov, &[1]));
    let got =
        reward_bounded_until(query(&markov, Optimum::Max, &[0]), &branches(&markov, || 0), &stay, &goal, &budgets);
    assert_encloses(got.unwrap()[0].value, -0.5 * (-3f64).exp_m1(), 1e-14);
}
