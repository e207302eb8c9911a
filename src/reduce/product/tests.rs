//! The product against a twin that enumerates paths and matches words by backtracking.

use std::collections::BTreeSet;

use proptest::prelude::*;

use super::*;
use crate::ir::ActionId;
use crate::ir::{Expr, Time};
use crate::logic::Automaton;
use crate::logic::{Formula, Programme};
use crate::markov::Branches;
use crate::number::Rational;

type Edge = (StateId, Option<ActionId>);

const STATES: usize = 4;
const ACTIONS: u32 = 3;

type Word = [(StateId, ActionId)];

#[derive(Debug)]
struct Case {
    /// For each state and choice, its branches, which are equally likely.
    choices: Vec<Vec<Vec<Edge>>>,
    programme: Programme,
    stay: StateSet,
    goal: StateSet,
    ticks: (usize, usize),
}

/// A test is a number, whose bits are the states in which it holds.
fn holds(test: &Formula, state: StateId) -> bool {
    let Formula::Atom(mask) = test else { unreachable!() };
    mask.as_literal().unwrap().as_scalar().unwrap() >> state & 1 == 1
}

fn any_programme() -> impl Strategy<Value = Programme> {
    let leaf = prop_oneof![
        3 => prop::sample::subsequence((0..ACTIONS).map(ActionId).collect::<Vec<_>>(), 1..=3).prop_map(Programme::Step),
        1 => (1..16i64).prop_map(|mask| Programme::Test(Formula::Atom(Expr::int(mask)))),
    ];
    leaf.prop_recursive(4, 12, 3, |part| {
        prop_oneof![
            3 => prop::collection::vec(part.clone(), 0..4).prop_map(Programme::Sequence),
            1 => prop::collection::vec(part.clone(), 1..3).prop_map(Programme::Choice),
            2 => part.prop_map(|body| Programme::Repeat(Box::new(body))),
        ]
    })
}

fn any_case() -> impl Strategy<Value = Case> {
    let branch = (0..STATES as StateId, prop::option::weighted(0.8, (0..ACTIONS).prop_map(ActionId)));
    let choices = prop::collection::vec(prop::collection::vec(prop::collection::vec(branch, 1..3), 1..3), STATES);
    let set = |odds| prop::collection::vec(prop::bool::weighted(odds), STATES).prop_map(StateSet::from_iter);
    (choices, any_programme(), set(0.85), set(0.6), (0..3usize, 0..3usize)).prop_map(
        |(choices, programme, stay, goal, (from, length))| Case {
            choices,
            programme,
            stay,
            goal,
            ticks: (from, from + length),
        },
    )
}

/// The positions at which the programme can end, having begun at one of `starts`. A test looks at
/// the state in which the next action is taken, or else at the last.
fn ends(programme: &Programme, starts: BTreeSet<usize>, word: &Word, last: StateId) -> BTreeSet<usize> {
    match programme {
        Programme::Step(actions) => starts
            .into_iter()
            .filter(|&at| word.get(at).is_some_and(|(_, action)| actions.contains(action)))
            .map(|at| at + 1)
            .collect(),
        Programme::Test(test) => {
            starts.into_iter().filter(|&at| holds(test, word.get(at).map_or(last, |letter| letter.0))).collect()
        }
        Programme::Sequence(parts) => parts.iter().fold(starts, |at, part| ends(part, at, word, last)),
        Programme::Choice(parts) => parts.iter().flat_map(|part| ends(part, starts.clone(), word, last)).collect(),
        Programme::Repeat(body) => (0..word.len()).fold(starts, |at, _| &at | &ends(body, at.clone(), word, last)),
    }
}

impl Case {
    /// The greatest probability, by Definition 20.
    fn by_paths(&self, state: StateId, word: &Word, tick: usize) -> Rational {
        let matches = || ends(&self.programme, BTreeSet::from([0]), word, state).contains(&word.len());
        if tick >= self.ticks.0 && self.goal[state as usize] && matches() {
            return Rational::ONE;
        }
        let goes_on = tick < self.ticks.1 && self.stay[state as usize];
        let choices = self.choices[state as usize].iter().filter(|_| goes_on).map(|branches| {
            let each = branches.iter().map(|&(target, action)| {
                let longer: Vec<_> = word.iter().copied().chain(action.map(|action| (state, action))).collect();
                self.by_paths(target, &longer, tick + 1)
            });
            each.fold(Rational::ZERO, |sum, value| sum + value) / Rational::from(branches.len())
        });
        choices.max().unwrap_or_default()
    }

    fn on_product(&self, product: &Product<Rational>, state: StateId, tick: usize) -> Rational {
        if tick >= self.ticks.0 && product.goal[state as usize] {
            return Rational::ONE;
        }
        let goes_on = tick < self.ticks.1 && product.stay[state as usize];
        let choices = product.markov.choices(state).filter(|_| goes_on).map(|choice| {
            let each = product.markov.row(choice).entries();
            each.fold(Rational::ZERO, |sum, (target, weight)| sum + weight * self.on_product(product, target, tick + 1))
        });
        choices.max().unwrap_or_default()
    }

    fn product(&self) -> Product<Rational> {
        let (mut builder, mut branches) = (MarkovBuilder::new(Time::Discrete), Branches::new(0));
        for choices in &self.choices {
            for choice in choices {
                let share = Rational::ONE / Rational::from(choice.len());
                builder.add_choice(choice.iter().map(|&(target, _)| (target, share.clone())));
                branches.targets.extend(choice.iter().map(|branch| branch.0));
                branches.actions.extend(choice.iter().map(|branch| branch.1));
                branches.weights.extend(vec![share; choice.len()]);
                branches.first.push(branches.targets.len());
            }
            builder.end_state(false);
        }
        let (markov, control) = (builder.finish(vec![0], 0.0).unwrap(), Control::default());
        let in_states = |test| markov.states().map(|state| holds(test, state)).collect();
        let tests: Vec<StateSet> = self.programme.tests().into_iter().map(in_states).collect();
        let Valuations { distinct, of_state } = Valuations::of(&tests.iter().collect::<Vec<_>>(), STATES);
        let automaton = &Automaton::new(&self.programme, ACTIONS as usize, distinct, &control).unwrap();
        let (stay, goal, late) = (&self.stay, &self.goal, self.ticks.0 > 0);
        let factors = Factors {
            markov: &markov,
            branches: &branches,
            automaton,
            valuations: &of_state,
            stay,
            goal,
            frontier: None,
            late,
        };
        factors.product(&markov.states().collect::<Vec<_>>(), &control).unwrap()
    }
}

proptest! {
    #![proptest_config(crate::random_tests::seeded(500))]

    #[test]
    fn the_product_agrees_with_the_enumeration_of_paths(case in any_case()) {
        let product = case.product();
        for (state, &start) in (0..).zip(&product.markov.initial) {
            let expected = case.by_paths(state, &[], 0);
            prop_assert!(expected.is_zero() || product.is_satisfiable());
            prop_assert_eq!(case.on_product(&product, start, 0), expected);
        }
    }
}
