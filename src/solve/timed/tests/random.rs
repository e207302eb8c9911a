use std::borrow::Cow;

use super::twin::{Dice, Shape, Twin, rounded};
use super::*;
use crate::markov::Rewards;
use crate::number::Scalar;
use crate::solve::timed::backward;
use crate::solve::timed::forward::projection;
use crate::solve::timed::problem::task::{Task, TerminalValues};
use crate::solve::timed::{Period, TimedRequest, cumulative, implicit, instantaneous, squaring, until};

/// Takes the values of all states back by some time.
type Advance<'a, N> = &'a dyn Fn(&Twin<N>, usize, Vec<N>) -> Vec<N>;

fn shapes(time: Time, choices: std::ops::Range<usize>) -> impl Strategy<Value = Shape> {
    (2..9usize, choices, 0..2usize, any::<bool>()).prop_map(move |(states, choices, instant, instant_cycles)| Shape {
        time,
        states,
        choices,
        instant_chances: 4 * instant,
        instant_cycles,
        stiffness: 1,
    })
}

fn indicator<N: Scalar>(set: &StateSet, side: usize) -> Vec<N> {
    set.iter().map(|bit| if *bit == (side == 0) { N::one() } else { N::zero() }).collect()
}

/// Random questions about a model. `advance` is the twin's way to let whole units of time pass.
struct Trial<'a, N> {
    exact: &'a Markov<N>,
    markov: Markov,
    dice: Dice,
    epsilon: f64,
    advance: Advance<'a, N>,
    compare: &'a dyn Fn(Bounds, &N),
}

impl<N: Scalar + PartialOrd> Trial<'_, N> {
    fn queried(&mut self) -> Vec<StateId> {
        if self.dice.below(2) == 0 { vec![0] } else { self.markov.states().rev().collect() }
    }

    fn query<'q>(&'q self, optimum: Optimum, states: &'q [StateId]) -> Query<'q> {
        Query { epsilon: self.epsilon, ..query(&self.markov, optimum, states) }
    }

    fn until(&mut self, spans: &[(usize, usize)]) {
        let (count, optimum, states) = (self.markov.state_count(), self.dice.optimum(), self.queried());
        let (mut stay, mut goal) = (self.dice.set(count, 7), self.dice.set(count, 2));
        if self.markov.time() == Time::Discrete {
            let hidden: StateSet = self.markov.states().map(|state| self.markov.is_instant(state)).collect();
            (stay, goal) = (stay | &hidden, goal & !hidden);
        }
        let periods: Vec<_> =
            spans.iter().map(|&(from, to)| Period { from: from.into(), to: Some(to.into()) }).collect();
        let table = until(self.query(optimum, &states), &stay, &goal, &periods).unwrap();
        for (&(from, to), row) in spans.iter().zip(table) {
            for (side, optimum) in [optimum, optimum.opposite()].into_iter().enumerate() {
                let twin = Twin { markov: self.exact, optimum, open: !goal.clone() & &stay, income: None };
                let mut values = (self.advance)(&twin, to - from, twin.resolved(indicator(&goal, side)));
                if from > 0 {
                    let twin = Twin { open: stay.clone(), ..twin };
                    let first = usize::from(self.markov.time() == Time::Discrete);
                    values = twin.ticks(first, values);
                    stay.iter_zeros().for_each(|lost| values[lost] = N::from_rational(&side.into()));
                    values = (self.advance)(&twin, from - first, twin.resolved(values));
                }
                for (&state, got) in states.iter().zip(&row) {
                    (self.compare)([got.value, got.complement][side], &values[state as usize]);
                }
            }
        }
    }

    fn rewards(&mut self, times: &[usize]) {
        let (optimum, states, seed) = (self.dice.optimum(), self.queried(), self.dice.0);
        let (exact, rewards): (Rewards<N>, Rewards) =
            (Dice(seed).rewards(self.exact), Dice(seed).rewards(&self.markov));
        let (query, points) = (self.query(optimum, &states), times.iter().map(|&time| time.into()).collect::<Vec<_>>());
        let earning = (cumulative(query, &rewards, &points), Some(&exact), vec![N::zero(); exact.per_time.len()]);
        for (table, income, start) in [earning, (instantaneous(query, &rewards, &points), None, exact.per_time.clone())]
        {
            let twin = Twin { markov: self.exact, optimum, open: self.markov.all_states(), income };
            for (&time, row) in times.iter().zip(table.unwrap()) {
                let values = (self.advance)(&twin, time, twin.resolved(start.clone()));
                states.iter().zip(row).for_each(|(&state, got)| (self.compare)(got, &values[state as usize]));
            }
        }
    }
}

fn in_doubles(shape: Shape, seed: u64, advance: Advance<f64>, tolerance: f64, late: usize) {
    let mut dice = Dice(seed);
    let markov = rounded(&shape.build(&mut dice));
    let compare = |got: Bounds, want: &f64| {
        assert_encloses(got, if *want < 1e-290 { got.lower } else { *want }, tolerance);
        assert!(*want > 0.0 || late > 100 || got == Bounds::ZERO, "{got:?} is not exactly 0");
    };
    let mut trial =
        Trial { exact: &markov, markov: markov.clone(), dice, epsilon: EPSILON, advance, compare: &compare };
    trial.until(&[(0, late), (0, 0), (late, late), (1, 2)]);
    trial.rewards(&[late, 0]);
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn discrete_bounds_hold_the_exact_fraction(shape in shapes(Time::Discrete, 1..4), seed: u64) {
        let mut dice = Dice(seed);
        let exact = Shape { instant_cycles: false, ..shape }.build(&mut dice);
        let compare = |got: Bounds, want: &Rational| {
            let near = rational::to_bounds(want);
            assert!(got.lower <= near.lower && near.upper <= got.upper && got.is_within(1e-9), "{got:?} for {want}");
        };
        let advance = |twin: &Twin<Rational>, ticks, values| twin.ticks(ticks, values);
        let mut trial = Trial { markov: rounded(&exact), exact: &exact, dice, epsilon: 1e-9, advance: &advance, compare: &compare };
        trial.until(&[(0, 5), (0, 0), (0, 1), (1, 1), (3, 3), (2, 5), (4, 7)]);
        trial.rewards(&[4, 0, 1]);
    }

    #[test]
    fn discrete_time_with_instant_cycles(shape in shapes(Time::Discrete, 1..3), seed: u64) {
        in_doubles(Shape { instant_chances: 5, ..shape }, seed, &|twin, ticks, values| twin.ticks(ticks, values), 1e-11, 3);
    }
}

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn continuous_chains(shape in shapes(Time::Continuous, 1..2), seed: u64) {
        in_doubles(shape, seed, &|twin, time, values| twin.uniformized(time as f64, values), 1e-10, 2);
    }

    #[test]
    fn long_discrete_runs(shape in shapes(Time::Discrete, 1..3), seed: u64) {
        let shape = Shape { instant_cycles: false, stiffness: 3, ..shape };
        in_doubles(shape, seed, &|twin, ticks, values| twin.ticks(ticks, values), 1e-10, 700);
    }

    #[test]
    fn markov_automata(shape in shapes(Time::Continuous, 2..4), seed: u64) {
        let shape = Shape { instant_chances: 4, instant_cycles: false, ..shape };
        in_doubles(shape, seed, &|twin, time, values| twin.integrated(time as f64, 300 * time, values), 5e-4, 1);
    }

    /// Squaring shares no step with them, and reaches any time on chains this small.
    #[test]
    fn implicit_steps_agree_with_squaring(seed: u64, states in 3..25usize, stiffness in 0..12usize, is_discrete: bool) {
        let (mut dice, time) = (Dice(seed), if is_discrete { Time::Discrete } else { Time::Continuous });
        let markov = rounded(&Shape { time, states, choices: 1, instant_chances: 0, instant_cycles: false, stiffness }.build(&mut dice));
        let (goal, all, rewards) = (set(&markov, &[states as StateId - 1]), markov.all_states(), dice.rewards(&markov));
        let paying = |payoffs| Task::new(&markov, Optimum::Max, all.clone(), payoffs);
        let tasks = [
            Task::until(&markov, Optimum::Max, &all, &goal),
            paying(vec![TerminalValues::OneIn(goal.clone()), TerminalValues::OneIn(!goal.clone())]),
            Task { rewards: Some(Cow::Borrowed(&rewards)), ..paying(vec![TerminalValues::OneIn(markov.no_states())]) },
        ];
        let (times, queried) = (["1e12", "3", "777", "123456", "1e9"].map(decimal), [0, 1]);
        let request = TimedRequest::new(query(&markov, Optimum::Max, &queried), &times).unwrap();
        for task in &tasks {
            // A chain with a period never becomes smooth.
            let Some(table) = implicit::ImplicitSolver::new(task, 1e8, request).unwrap().unwrap().solve(request).unwrap() else {
                prop_assert!(is_discrete);
                continue;
            };
            let plain = squaring::solve(task, request).unwrap();
            for (got, want) in table.concat().into_iter().zip(plain.concat()) {
                prop_assert!(got.lower <= want.upper && want.lower <= got.upper, "{got:?} misses {want:?}");
                prop_assert!(got.is_within(EPSILON) || want.lower < 1e-200, "{got:?} is too wide around {want:?}");
            }
        }
    }

    /// Backward iteration is the twin here, as the tests above hold it to the plain ones.
    #[test]
    fn the_methods_for_chains_agree(seed: u64, states in 10..40usize, stiffness in 0..6usize, is_discrete: bool) {
        let (mut dice, time) = (Dice(seed), if is_discrete { Time::Discrete } else { Time::Continuous });
        let shape = Shape { time, states, choices: 1, instant_chances: 0, instant_cycles: false, stiffness };
        let markov = rounded(&shape.build(&mut dice));
        let goal = set(&markov, &[states as StateId - 1]);
        let task = Task::until(&markov, Optimum::Max, &markov.all_states(), &goal);
        prop_assume!(task.can_pay(0, 0));
        let times = [decimal("1500"), decimal("3"), decimal("400")];
        let request = TimedRequest::new(query(&markov, Optimum::Max, &[0]), &times).unwrap();
        let plain = backward::solve(&task, TimedRequest { epsilon: 1e-9, ..request }, None).unwrap();
        let forwards = projection::on_all_states(&task, request, f64::INFINITY).unwrap().unwrap();
        let others = [forwards, squaring::solve(&task, request).unwrap()];
        for table in others.into_iter().chain(projection::on_likely_states(&task, request).unwrap()) {
            for (got, want) in table.concat().into_iter().zip(plain.concat()) {
                let common = got.intersect(want);
                prop_assert!(common.lower <= common.upper, "{got:?} misses {want:?}");
                assert_encloses(got, common.middle(), 0.0);
            }
        }
    }
}
