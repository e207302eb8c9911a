//! Small random models of every kind, mild and stiff, against the best of all their schedulers.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::oracle::{Chain, Exact};
use super::{EPSILON, ask};
use crate::ir::Time;
use crate::logic::Optimum;
use crate::markov::{Markov, MarkovBuilder, Rewards, StateId, StateSet};
use crate::number::{Bounds, Probability, ROUNDING, Rational, rational};
use crate::solve::untimed::{self, Objective};

const STATES: usize = 5;
const ALL: [StateId; STATES] = [0, 1, 2, 3, 4];

#[derive(Clone, Debug)]
struct State {
    is_instant: bool,
    reward: u8,
    /// Each with its reward, and its targets and weights.
    choices: Vec<(u8, Vec<(StateId, u64)>)>,
}

#[derive(Clone, Debug)]
struct Case {
    exact: Markov<Rational>,
    rewards: Rewards,
    stay: Vec<bool>,
    goal: Vec<bool>,
}

fn cases() -> impl Strategy<Value = Case> {
    let models = (select(vec![1, 2, 2]), select(vec![7, 7, 1_000_000_000_000])).prop_flat_map(|(choices, heaviest)| {
        let reward = || select(vec![0, 0, 0, 0, 1, 3]);
        let choice = (reward(), vec((0..STATES as StateId, select(vec![1, 2, heaviest])), 1..4));
        let state = (prop::bool::weighted(0.3), reward(), vec(choice, 1..=choices));
        vec(state.prop_map(|(is_instant, reward, choices)| State { is_instant, reward, choices }), STATES)
    });
    let (time, set) =
        (select(vec![Time::Discrete, Time::Continuous]), |share| vec(prop::bool::weighted(share), STATES));
    (time, models, set(0.85), set(0.2)).prop_map(|(time, states, stay, goal)| build(time, &states, stay, goal))
}

fn build(time: Time, states: &[State], stay: Vec<bool>, goal: Vec<bool>) -> Case {
    let mut builder = MarkovBuilder::new(time);
    let mut rewards = Rewards { per_time: Vec::new(), per_choice: Vec::new(), error: 0.0 };
    for state in states {
        let is_instant = state.is_instant || (time == Time::Continuous && state.choices.len() > 1);
        for (reward, entries) in &state.choices {
            let has_rates = time == Time::Continuous && !is_instant;
            let total: u64 = if has_rates { 3 } else { entries.iter().map(|(_, weight)| weight).sum() };
            builder
                .add_choice(entries.iter().map(|&(to, weight)| (to, Rational::from(weight) / Rational::from(total))));
            rewards.per_choice.push(f64::from(*reward));
        }
        rewards.per_time.push(if is_instant { 0.0 } else { f64::from(state.reward) });
        builder.end_state(is_instant);
    }
    Case { exact: builder.finish(vec![0], 0.0).unwrap(), rewards, stay, goal }
}

fn set(members: &[bool]) -> StateSet {
    members.iter().collect()
}

fn finite(values: Vec<Rational>) -> Vec<Exact> {
    values.into_iter().map(Exact::Finite).collect()
}

fn holds(bounds: Bounds, exact: &Exact, epsilon: f64) -> bool {
    let end = |value| rational::from_f64(value).map_or(Exact::Infinite, Exact::Finite);
    end(bounds.lower) <= *exact && *exact <= end(bounds.upper) && bounds.is_within(epsilon)
}

fn complement(exact: &Exact) -> Exact {
    let Exact::Finite(value) = exact else { return Exact::Infinite };
    Exact::Finite(Rational::ONE - value)
}

fn is_near(found: &Exact, best: &Exact) -> bool {
    let (Exact::Finite(found), Exact::Finite(best)) = (found, best) else { return found == best };
    rational::to_f64(&(found - best)).abs() <= 2.0 * EPSILON * rational::to_f64(best)
}

impl Case {
    fn chain(&self, positions: &[u32]) -> Chain {
        let mut chain = Chain { probabilities: Vec::new(), rewards: Vec::new(), times: Vec::new() };
        for (state, &position) in self.exact.states().zip(positions) {
            let choice = self.exact.choices(state).start + position as usize;
            let total = self.exact.row(choice).weights.iter().fold(Rational::ZERO, |sum, weight| sum + weight);
            let mut row = vec![Rational::ZERO; STATES];
            self.exact.row(choice).entries().for_each(|(target, weight)| row[target as usize] = weight / &total);
            let reward = self.rewards.per_time[state as usize] + self.rewards.per_choice[choice];
            chain.probabilities.push(row);
            chain.rewards.push(rational::from_f64(reward).unwrap() / &total);
            chain.times.push(Rational::from(u8::from(!self.exact.is_instant(state))) / total);
        }
        chain
    }

    fn chains(&self) -> impl Iterator<Item = Chain> {
        let all = (0..1u32 << STATES).map(|picks| ALL.map(|state| picks >> state & 1));
        let exists = |positions: &[u32; STATES]| {
            ALL.iter().all(|&s| (positions[s as usize] as usize) < self.exact.choices(s).len())
        };
        all.filter(exists).map(|positions| self.chain(&positions))
    }

    /// Compares the bounds, and the value of the scheduler, with the best of all schedulers.
    fn check(&self, objective: Objective, oracle: impl Fn(&Chain) -> Vec<Exact>) -> Result<(), TestCaseError> {
        let markov = self.exact.map(rational::to_f64, ROUNDING);
        let all: Vec<Vec<Exact>> = self.chains().map(|chain| oracle(&chain)).collect();
        for optimum in [Optimum::Min, Optimum::Max] {
            let column = |state: usize| all.iter().map(move |values| &values[state]);
            let pick = |state| if optimum == Optimum::Min { column(state).min() } else { column(state).max() };
            let best: Vec<&Exact> = (0..STATES).filter_map(pick).collect();
            if let Objective::Reward { .. } | Objective::Gain(_) = objective {
                let found = ask(&markov, optimum, &ALL, |query| objective.expectations(query)).unwrap();
                prop_assert!(
                    found.iter().zip(&best).all(|(&b, best)| holds(b, best, EPSILON)),
                    "{optimum:?} {found:?} {best:?}"
                );
            } else {
                let found = ask(&markov, optimum, &ALL, |query| objective.probabilities(query)).unwrap();
                let is_right = |(found, best): (&Probability, &&Exact)| {
                    holds(found.value, best, EPSILON) && holds(found.complement, &complement(best), EPSILON)
                };
                prop_assert!(found.iter().zip(&best).all(is_right), "{optimum:?} {found:?} {best:?}");
            }
            let positions = ask(&markov, optimum, &ALL, |query| objective.scheduler(query)).unwrap();
            let attained = oracle(&self.chain(&positions));
            let is_optimal = attained.iter().zip(&best).all(|(attained, best)| is_near(attained, best));
            prop_assert!(is_optimal, "{optimum:?} {positions:?} attains {attained:?}, not {best:?}");
        }
        Ok(())
    }

    fn lets_time_pass(&self) -> bool {
        self.exact.timeless_loop(&Default::default()).unwrap().is_none()
    }
}

proptest! {
    #![proptest_config(crate::random_tests::seeded(256))]

    #[test]
    fn until(case in cases()) {
        let objective = Objective::Until { stay: &set(&case.stay), goal: &set(&case.goal) };
        case.check(objective, |chain| finite(chain.until(&case.stay, &case.goal)))?;
    }

    #[test]
    fn next(case in cases()) {
        let hidden: Vec<bool> = ALL.iter().map(|&state| case.exact.is_instant(state)).collect();
        let objective = Objective::Next { goal: &set(&case.stay), hidden: &set(&hidden) };
        case.check(objective, |chain| finite(chain.next(&case.stay, &hidden)))?;
    }

    #[test]
    fn reachability_reward(case in cases()) {
        let objective = Objective::Reward { rewards: &case.rewards, goal: Some(&set(&case.goal)) };
        case.check(objective, |chain| chain.reward_until(&case.goal))?;
    }

    #[test]
    fn total_reward(case in cases()) {
        case.check(Objective::Reward { rewards: &case.rewards, goal: None }, Chain::total_reward)?;
    }

    #[test]
    fn long_run_probability(case in cases().prop_filter("time must pass", Case::lets_time_pass)) {
        case.check(Objective::LongRunProbability(&set(&case.goal)), |chain| {
            let counted = chain.times.iter().zip(&case.goal).map(|(time, &counts)| time * Rational::from(u8::from(counts)));
            finite(chain.gain(&counted.collect::<Vec<_>>()).unwrap())
        })?;
    }

    #[test]
    fn long_run_reward(case in cases()) {
        if case.lets_time_pass() {
            case.check(Objective::Gain(&case.rewards), |chain| finite(chain.gain(&chain.rewards).unwrap()))?;
        } else {
            let markov = case.exact.map(rational::to_f64, ROUNDING);
            prop_assert!(ask(&markov, Optimum::Max, &ALL, |query| untimed::long_run_reward(query, &case.rewards)).is_err());
        }
    }

    #[test]
    fn negative_rewards_are_solved_for_chains_and_refused_for_others(mut case in cases()) {
        case.rewards.per_choice.iter_mut().for_each(|reward| *reward = -0.7 - *reward);
        case.rewards.per_time.iter_mut().for_each(|reward| *reward *= 4.0);
        case.rewards.error = 8.0 * ROUNDING;
        let markov = case.exact.map(rational::to_f64, ROUNDING);
        match ask(&markov, Optimum::Min, &ALL, |query| untimed::reachability_reward(query, &case.rewards, &set(&case.goal))) {
            Ok(found) => {
                let exact = case.chain(&[0; STATES]).reward_until(&case.goal);
                prop_assert!(found.iter().zip(&exact).all(|(&b, exact)| holds(b, exact, EPSILON)), "{found:?} {exact:?}");
            }
            Err(error) => prop_assert!(markov.is_nondeterministic() && error.message().contains("negative rewards")),
        }
    }
}
