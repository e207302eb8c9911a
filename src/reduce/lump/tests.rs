use proptest::prelude::*;

use super::*;
use crate::ir::Time;

type Rows = Vec<Vec<Vec<(StateId, f64)>>>;

fn model(time: Time, rows: &Rows) -> Markov {
    let mut builder = MarkovBuilder::new(time);
    for choices in rows {
        choices.iter().for_each(|row| builder.add_choice(row.iter().copied()));
        builder.end_state(false);
    }
    builder.finish(vec![0], 0.0).unwrap()
}

fn lump(markov: &Markov, rewards: &Rewards, label: &StateSet) -> Lumped {
    Observed { markov, rewards, labels: &[label], decided: &markov.no_states() }.lump(&Control::default()).unwrap()
}

/// The greatest bisimulation by its definition: pairs are struck out until each left matches.
fn bisimilar(markov: &Markov, label: &StateSet) -> Vec<Vec<bool>> {
    let pairs = |test: &dyn Fn(StateId, StateId) -> bool| -> Vec<Vec<bool>> {
        markov.states().map(|a| markov.states().map(|b| test(a, b)).collect()).collect()
    };
    markov.states().fold(pairs(&|a, b| label[a as usize] == label[b as usize]), |related, _| {
        let into = |choice, class: &[bool]| -> f64 {
            markov.row(choice).entries().filter(|&(target, _)| class[target as usize]).map(|(_, weight)| weight).sum()
        };
        let simulates = |a, b| {
            markov
                .choices(a)
                .all(|x| markov.choices(b).any(|y| related.iter().all(|class| into(x, class) == into(y, class))))
        };
        pairs(&|a, b| related[a as usize][b as usize] && simulates(a, b) && simulates(b, a))
    })
}

proptest! {
    #![proptest_config(crate::random_tests::seeded(300))]

    #[test]
    fn blocks_are_the_classes_of_bisimilarity(
        rows in prop::collection::vec(prop::collection::vec(prop::collection::vec((0..8u32, Just(0.5)), 2), 1..3), 8),
        label in prop::collection::vec(prop::bool::weighted(0.2), 8),
    ) {
        let (markov, label) = (model(Time::Discrete, &rows), StateSet::from_iter(label));
        let lumped = lump(&markov, &Rewards::ZERO, &label);
        for (a, related) in markov.states().zip(bisimilar(&markov, &label)) {
            let found: Vec<bool> = markov.states().map(|b| lumped.block_of(a) == lumped.block_of(b)).collect();
            prop_assert_eq!(found, related);
        }
    }
}

/// Six units, each of which fails at rate 0.1 and is repaired at rate 0.7.
fn six_units() -> Markov {
    let flip = |state: StateId, unit: u32| (state ^ (1 << unit), if state >> unit & 1 == 0 { 0.1 } else { 0.7 });
    model(Time::Continuous, &(0..64).map(|state| vec![(0..6).map(|unit| flip(state, unit)).collect()]).collect())
}

#[test]
fn identical_units_are_counted_unless_a_reward_tells_one_apart() {
    let markov = six_units();
    let all_failed: StateSet = markov.states().map(|state| state == 63).collect();
    let counted = lump(&markov, &Rewards::ZERO, &all_failed);
    assert_eq!(counted.markov.state_count(), 7);
    assert!((counted.markov.weights()[0] - 0.6).abs() <= 0.6 * counted.markov.weight_error);
    let first_is_down =
        Rewards { per_time: markov.states().map(|state| f64::from(state & 1)).collect(), ..Rewards::ZERO };
    assert_eq!(lump(&markov, &first_is_down, &all_failed).markov.state_count(), 12);
}

#[test]
fn the_difference_between_merged_weights_is_charged() {
    let rows = vec![vec![vec![(2, 1.0)]], vec![vec![(2, 1.0 + 1e-13)]], vec![vec![(2, 1.0 + 1e-9)]]];
    let markov = model(Time::Continuous, &rows);
    let lumped = lump(&markov, &Rewards::ZERO, &markov.no_states());
    assert_eq!([0, 1, 2].map(|state| lumped.block_of(state)), [0, 0, 1]);
    assert!((1e-13..1e-12).contains(&lumped.markov.weight_error));
}
