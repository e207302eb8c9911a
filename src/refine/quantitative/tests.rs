//! The search on pairs of small PRISM models, against closed forms.

use super::subject::Pair;
use super::*;
use crate::lang::load;
use crate::logic::Optimum;
use crate::number::{Rational, rational};
use crate::source::Files;

/// A model of this type in which `x` starts at 0, and has failed at 9.
fn model(kind: &str, commands: &str) -> Arc<dyn Model> {
    let folder = tempfile::TempDir::new().unwrap();
    let path = folder.path().join("model.prism");
    std::fs::write(&path, format!("{kind} module m x: [0..9]; {commands} endmodule label \"OP\" = x < 9;")).unwrap();
    load(&path, None, None, &Files::default()).unwrap()
}

fn verdict(kind: &str, abstraction: &str, concrete: &str, horizon: Option<f64>) -> Quantitative {
    let criterion = Criterion { horizon, ..Criterion::default() };
    let models = [model(kind, abstraction), model(kind, concrete)];
    compare(
        [&*models[0], &*models[1]],
        &Setting::default(),
        criterion,
        Extras { draws: false, reduces: true },
        &Control::default(),
    )
    .unwrap()
    .verdict
}

#[track_caller]
fn first_violation(verdict: Quantitative) -> f64 {
    let Quantitative::Fails { first_violation, .. } = verdict else { panic!("{verdict:?}") };
    first_violation.unwrap()
}

/// Returns whether there is a tie.
#[track_caller]
fn assert_proved(verdict: Quantitative, why: &str) -> bool {
    let Quantitative::Holds { horizon: None, tie, proof: Some(proof) } = &verdict else { panic!("{verdict:?}") };
    assert!(proof.contains(why), "{proof}");
    *tie
}

fn single(rate: &str) -> String {
    format!("[] x=0 -> {rate}: (x'=9);")
}

fn in_turn(first: &str, second: &str) -> String {
    format!("[] x=0 -> {first}: (x'=1); [] x=1 -> {second}: (x'=9);")
}

fn coin(state: u8, odds: &str, next: u8) -> String {
    format!("[] x={state} -> {odds}: (x'={next}) + 1-{odds}: true;")
}

#[test]
fn two_of_three_falls_behind_at_the_median_however_slow_the_parts_are() {
    let crossing = first_violation(verdict("ctmc", &single("1e-3"), &in_turn("3e-3", "2e-3"), None));
    assert!((crossing / (1e3 * 2f64.ln()) - 1.0).abs() < 1e-8, "{crossing}");
    let restless = in_turn("3e-9", "2e-9") + "[] x=0 -> 1e3: (x'=2); [] x=2 -> 1e3: (x'=0); [] x=2 -> 3e-9: (x'=1);";
    let crossing = first_violation(verdict("ctmc", &single("1e-9"), &restless, None));
    assert!((crossing / (1e9 * 2f64.ln()) - 1.0).abs() < 1e-7, "{crossing}");
}

#[test]
fn a_violation_between_any_plotted_points_is_found() {
    // A thousandth fails almost at once, and the rest hardly ever.
    let early = "[] x=0 -> 1: (x'=9) + 999: (x'=1); [] x=1 -> 1e-9: (x'=9);";
    let crossing = first_violation(verdict("ctmc", &single("0.5"), early, Some(1e6)));
    assert_eq!(crossing, 0.0);
    let delayed = "[] x=0 -> 1e3: (x'=2); [] x=2 -> 1: (x'=9) + 999: (x'=1);";
    let crossing = first_violation(verdict("ctmc", &single("0.25"), delayed, Some(1e6)));
    let margin = |t: f64| -(-0.25 * t).exp_m1() - 1e-3 * (1.0 - (-1e3 * t).exp() * (1.0 + 1e3 * t));
    assert!(margin(crossing * 0.999) > 0.0 && margin(crossing * 1.001) < 0.0, "{crossing}");
}

#[test]
fn tiny_failure_probabilities_are_told_apart() {
    assert_eq!(first_violation(verdict("dtmc", &coin(0, "1e-12", 9), &coin(0, "2e-12", 9), None)), 1.0);
    assert!(!assert_proved(verdict("dtmc", &coin(0, "2e-18", 9), &coin(0, "1e-18", 9), None), "higher risk"));
}

#[test]
fn a_horizon_just_before_the_crossing_holds() {
    let (simple, voting) = (coin(0, "0.01", 9), coin(0, "0.03", 1) + &coin(1, "0.02", 9));
    let survival = |t: i32| 3.0 * 0.98f64.powi(t) - 2.0 * 0.97f64.powi(t);
    let first = f64::from((1..).find(|&t| survival(t) < 0.99f64.powi(t)).unwrap());
    assert_eq!(first_violation(verdict("dtmc", &simple, &voting, Some(first))), first);
    let before = verdict("dtmc", &simple, &voting, Some(first - 0.5));
    assert!(matches!(before, Quantitative::Holds { horizon: Some(_), tie: false, .. }), "{before:?}");
}

#[test]
fn equal_decay_rates_need_fractions() {
    assert_proved(verdict("ctmc", &single("1/3"), &in_turn("2/3", "1/3"), None), "higher risk");
    assert_proved(verdict("ctmc", &in_turn("2/3", "1/3"), &in_turn("1/3", "1/3"), None), "exponential");
}

#[test]
fn the_same_curve_is_a_tie() {
    let repaired = in_turn("0.2", "0.1") + "[] x=1 -> 3: (x'=0);";
    let twice = "[] x=0 -> 0.1: (x'=1) + 0.1: (x'=2); [] x=1|x=2 -> 0.1: (x'=9) + 3: (x'=0);";
    assert!(assert_proved(verdict("ctmc", &repaired, twice, None), "same"));
    assert!(assert_proved(verdict("ctmc", &in_turn("1", "7"), &in_turn("7", "1"), None), "same"));
}

#[test]
fn different_decay_rates_are_proved_by_ratios_even_with_doomed_states() {
    // The better one wears faster at first, so there is no simulation.
    let worse = in_turn("0.2", "0.1") + "[] x=1 -> 1: (x'=0);";
    let better = in_turn("0.3", "0.05") + "[] x=1 -> 2: (x'=0);";
    assert_proved(verdict("ctmc", &worse, &better, None), "shrinks no faster");
    let doomed = |model: &str| model.replace("(x'=9)", "(x'=2)") + "[] x=2 -> 20: (x'=9);";
    assert_proved(verdict("ctmc", &doomed(&worse), &doomed(&better), None), "shrinks no faster");
}

#[test]
fn the_worst_scheduler_counts() {
    let choice = coin(0, "0.1", 9) + &coin(0, "0.3", 9);
    assert_proved(verdict("mdp", &choice, &coin(0, "0.2", 9), None), "shrinks no faster");
    assert_eq!(first_violation(verdict("mdp", &coin(0, "0.2", 9), &choice, None)), 1.0);
}

#[test]
fn a_crossing_beyond_doubles_is_undecided() {
    let late = verdict("ctmc", &single("1"), &in_turn("1.0001", "1.0001"), None);
    assert!(matches!(late, Quantitative::Undecided { checked_until, .. } if checked_until > 600.0), "{late:?}");
}

/// States 0 to 2 count the spares that are used up, and each is left upwards at one rate and downwards at another.
fn spares(rates: &[(u32, u32)]) -> String {
    let state = |(at, (wear, repair)): (usize, &(u32, u32))| {
        let (worse, better) = (if at == 2 { 9 } else { at + 1 }, at.saturating_sub(1));
        format!("[] x={at} -> {wear}/10: (x'={worse}) + {repair}: (x'={better});")
    };
    rates.iter().enumerate().map(state).collect()
}

/// The probability of having failed after each thousandth of a time unit, by Euler's method.
fn failure_curve(rates: &[(u32, u32)]) -> impl Iterator<Item = f64> {
    let step = |shares: &[f64; 4]| {
        let mut next = *shares;
        for (at, &(wear, repair)) in rates.iter().enumerate() {
            for (to, rate) in [(at + 1, f64::from(wear) / 10.0), (at.saturating_sub(1), f64::from(repair))] {
                next[at] -= shares[at] * rate / 1000.0;
                next[to] += shares[at] * rate / 1000.0;
            }
        }
        Some(next)
    };
    std::iter::successors(Some([1.0, 0.0, 0.0, 0.0]), step).map(|shares| shares[3])
}

#[test]
fn faster_repair_is_proved_by_a_simulation() {
    let [one_crew, two_crews] = [1, 2].map(|crews| spares(&[(1, 0), (1, 50), (1, 50 * crews)]));
    let [one_crew, two_crews] = [one_crew, two_crews].map(|spares| spares + "[] x<3 -> 1e-3: (x'=9);");
    assert!(matches!(verdict("ctmc", &one_crew, &two_crews, None), Quantitative::Holds { horizon: None, .. }));
    assert!(matches!(verdict("ctmc", &two_crews, &one_crew, None), Quantitative::Fails { .. }));
}

proptest::proptest! {
    #![proptest_config(crate::random_tests::seeded(100))]

    /// Euler's steps are a chain that the same coupling orders, so its curves are in the same order.
    #[test]
    fn a_simulation_orders_the_curves(rates in proptest::collection::vec((1..4u32, 1..4u32), 6)) {
        let (control, (lesser, greater)) = (Control::default(), rates.split_at(3));
        let subjects = [lesser, greater].map(|rates| {
            let network = Arc::new(model("ctmc", &spares(rates)).lower(&Setting::default()).unwrap());
            let mut subject = Subject::explore("m", Subject::explorable("m", &network, true).unwrap(), Optimum::Max, &control, &mut |_| Ok(())).unwrap();
            subject.simplify().unwrap();
            subject
        });
        let pair = Pair { lesser: &subjects[0], greater: &subjects[1], tolerance: 0.0 };
        let mut simulation = exact::Exact::new(pair).unwrap().simulation.unwrap();
        let is_found = simulation.is_found(usize::MAX, &control).unwrap();
        let is_ordered = failure_curve(lesser).zip(failure_curve(greater)).take(50_000).all(|(a, b)| a <= b * (1.0 + 1e-9));
        let dominates = (0..3).all(|at| lesser[at].0 <= greater[at].0 && (at == 0 || lesser[at].1 >= greater[at].1));
        proptest::prop_assert!(is_ordered || !is_found);
        proptest::prop_assert!(is_found || !dominates);
    }
}

/// For each of four working states and each of its choices, two moves with their parts of `WHOLE`. Target 4 is the failure.
type Moves = Vec<Vec<[(usize, u32); 2]>>;
const WHOLE: u32 = 1_000_000_000;

fn moves() -> impl proptest::strategy::Strategy<Value = Moves> {
    use proptest::collection::vec;
    let tenths = || proptest::sample::select(vec![WHOLE / 10, WHOLE / 10 * 2, WHOLE / 10 * 3]);
    vec(vec([(0..5usize, tenths()), (1..5usize, tenths())], 1..3), 4)
}

/// Two models that are unrelated; or that differ by billionths, so that their curves nearly touch; or two such rings,
/// whose difference oscillates.
fn pairs() -> impl proptest::strategy::Strategy<Value = (Moves, Moves)> {
    use proptest::prelude::*;
    let nudges = || proptest::collection::vec(-2..=2i32, 4);
    let nudged = |moves: &Moves, nudges: &[i32]| {
        let mut moves = moves.clone();
        for (choices, &nudge) in moves.iter_mut().zip(nudges) {
            choices.iter_mut().for_each(|[_, (_, weight)]| *weight = weight.saturating_add_signed(nudge));
        }
        moves
    };
    let ring = |risks: &[i32]| -> Moves {
        let risk = |state: usize| (WHOLE / 100).saturating_add_signed(risks[state]);
        (0..4).map(|state| vec![[((state + 1) % 4, WHOLE - risk(state)), (4, risk(state))]]).collect()
    };
    prop_oneof![
        (moves(), moves()),
        (moves(), nudges()).prop_map(move |(moves, nudges)| (nudged(&moves, &nudges), moves)),
        (nudges(), nudges()).prop_map(move |(one, other)| (ring(&one), ring(&other))),
    ]
}

/// A chain keeps the first choice of each state.
fn commands(moves: &Moves, is_chain: bool) -> String {
    let command = |state: usize, &[(a, p), (b, q)]: &[(usize, u32); 2]| {
        let [a, b] = [a, b].map(|target| if target == 4 { 9 } else { target });
        format!("[] x={state} -> {p}/{WHOLE}:(x'={a}) + {q}/{WHOLE}:(x'={b}) + {}/{WHOLE}:true;", WHOLE - p - q)
    };
    let kept = if is_chain { 1 } else { 2 };
    moves
        .iter()
        .enumerate()
        .flat_map(|(state, choices)| choices.iter().take(kept).map(move |each| command(state, each)))
        .collect()
}

/// The greatest probability of having failed after each number of steps, in fractions.
fn exact_curve(moves: &Moves, is_chain: bool, steps: usize) -> Vec<Rational> {
    let step = |values: &Vec<Rational>| {
        let worth = |state: usize, choice: &[(usize, u32); 2]| {
            let gain = |&(target, parts): &(usize, u32)| {
                (&values[target] - &values[state]) * Rational::from(parts) / Rational::from(WHOLE)
            };
            &values[state] + gain(&choice[0]) + gain(&choice[1])
        };
        let best = |state: usize| {
            moves[state].iter().take(if is_chain { 1 } else { 2 }).map(|each| worth(state, each)).max().unwrap()
        };
        Some((0..4).map(best).chain([Rational::ONE]).collect())
    };
    let start = [0, 0, 0, 0, 1].map(Rational::from).to_vec();
    std::iter::successors(Some(start), step).take(steps).map(|mut values| values.swap_remove(0)).collect()
}

proptest::proptest! {
    #![proptest_config(crate::random_tests::seeded(60))]

    #[test]
    fn no_verdict_on_random_mdps_contradicts_fractions((abstraction, concrete) in pairs()) {
        const STEPS: usize = 60;
        let [before, after] = [&abstraction, &concrete].map(|moves| exact_curve(moves, false, STEPS));
        let expected = (0..STEPS).find(|&step| after[step] > before[step]).map(|step| step as f64);
        match verdict("mdp", &commands(&abstraction, false), &commands(&concrete, false), None) {
            Quantitative::Fails { first_violation, .. } => proptest::prop_assert_eq!(first_violation.filter(|&first| first < STEPS as f64), expected),
            Quantitative::Undecided { checked_until, .. } => proptest::prop_assert!(expected.is_none_or(|first| first > checked_until)),
            Quantitative::Holds { tie: true, .. } => {
                let is_tie = |(after, before)| rational::to_f64(after) <= rational::to_f64(before) * (1.0 + 1e-11);
                proptest::prop_assert!(after.iter().zip(&before).all(is_tie));
            }
            _ => proptest::prop_assert_eq!(None, expected),
        }
    }

    /// With a total rate of 1, the curve is the Poisson mixture of the discrete one.
    #[test]
    fn no_verdict_on_random_chains_contradicts_their_mixture((abstraction, concrete) in pairs()) {
        let [before, after] = [&abstraction, &concrete].map(|moves| exact_curve(moves, true, 120));
        let margin = |time: f64| {
            let weights = (0..).scan((-time).exp(), |weight, step| Some(std::mem::replace(weight, *weight * time / f64::from(step + 1))));
            before.iter().zip(&after).zip(weights).map(|((a, b), weight)| weight * rational::to_f64(&(a - b))).sum::<f64>()
        };
        let (holds_until, shown_at) = match verdict("ctmc", &commands(&abstraction, true), &commands(&concrete, true), None) {
            Quantitative::Fails { holds_until, shown_at, .. } => (holds_until.unwrap_or(0.0), shown_at),
            Quantitative::Undecided { checked_until, .. } => (checked_until, None),
            _ => (f64::INFINITY, None),
        };
        let mut times = (1..400).map(|tenth| f64::from(tenth) / 10.0).filter(|&time| time <= holds_until);
        proptest::prop_assert!(times.all(|time| margin(time) > -1e-13));
        proptest::prop_assert!(shown_at.is_none_or(|time| time > 40.0 || margin(time) < 1e-15));
    }
}
