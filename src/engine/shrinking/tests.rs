//! Random cyclic machines give the same answers when they are shrunk as when they are not.

use proptest::prelude::*;
use proptest::sample::{select, subsequence};

use super::*;
use crate::engine::{Arithmetic, Engine, ExploredModel, Lumping, Quantity, Question, Scope};
use crate::ir::RewardId;
use crate::lang::{Setting, load};
use crate::logic::{Limit, Measure, Optimum, TimeBound};
use crate::number::Bounds;
use crate::source::Files;

/// What a unit may do when it is read. Some of these commute with the other units' moves, and some nearly do.
const READINGS: [&str; 9] = [
    "up ⊕| up @ 1 − u / 10; up ∖ {u} @ u / 10",
    "up ⊕| up ∪ {u} @ 0.5; up ∖ {u} @ 0.5",
    "up ⊕| up @ 1 − n / 10; up ∖ {u} @ n / 10",
    "up ⊕| up @ 0.8; up ∖ {u, 1} @ 0.2",
    "value(u) ⊕| TRUE @ 0.9; FALSE @ 0.1",
    "value(u) ≔ bool(1 ∈ up)",
    "n ≔ min({n + 1, 3})",
    "n ≔ u",
    "last ≔ u",
];

const REPORTS: [&str; 5] = [
    "up ⊕| up @ 0.9; up ∖ {u} @ 0.1",
    "ok ≔ bool(ok = TRUE ∧ (value(u) = TRUE ∨ u ∈ up))",
    "votes ≔ votes + 1",
    "value(u) ≔ FALSE",
    "last ≔ n",
];

const CYCLES: [&str; 4] = [
    "where ran(phase) = {2} then phase, votes, ok ≔ 1‥3 × {0}, 0, bool(card(up) ≥ 2)",
    "where ran(phase) = {2} then phase, votes, n, ok ≔ 1‥3 × {0}, 0, 0, bool(ok = TRUE ∧ TRUE ∈ ran(value))",
    "where ran(phase) = {2} then phase, votes, ok ≔ 1‥3 × {0}, 0, bool(last ≠ 2 ∨ card(up) = 3)",
    "where phase(1) = 2 then phase, votes, ok ≔ 1‥3 × {0}, 0, bool(up ≠ ∅)",
];

#[derive(Clone, Copy, Debug)]
enum Style {
    Discrete,
    Weighted,
    Continuous,
}

fn machine(style: Style, [readings, reports]: [&[&str]; 2], cycle: &str, operational: &str) -> String {
    let actions = |all: &[&str]| {
        let mut all = all.to_vec();
        all.dedup_by_key(|action| action.split([' ', '(']).next());
        all.join("\n")
    };
    let (kind, instant, weight, timed) = match style {
        Style::Discrete => ("", "", "", ""),
        Style::Weighted => ("", "", "weight 2", "weight 1"),
        Style::Continuous => ("continuous", "immediate", "", "rate 1"),
    };
    let iteration = if timed.starts_with("rate") { "" } else { "iteration cycle" };
    format!(
        "{kind} machine M variables ok up phase value n votes last
         invariants ok ∈ BOOL ∧ up ⊆ 1‥3 ∧ phase ∈ 1‥3 → 0‥2 ∧ value ∈ 1‥3 → BOOL ∧ n ∈ 0‥3 ∧ votes ∈ 0‥3 ∧ last ∈ 0‥3
         operational {operational}
         {iteration}
         labels @low card(up) < 2
         rewards @work n on report
                 @time card(up) while ⊤
         events
         event INITIALISATION then ok, up, phase, value, n, votes, last ≔ TRUE, 1‥3, 1‥3 × {{0}}, 1‥3 × {{TRUE}}, 0, 0, 0 end
         {instant} event read {weight} any u where u ∈ 1‥3 ∧ phase(u) = 0 then phase(u) ≔ 1 \n {} end
         {instant} event report {weight} any u where u ∈ 1‥3 ∧ phase(u) = 1 then phase(u) ≔ 2 \n {} end
         event cycle {timed} {cycle} end end",
        actions(readings),
        actions(reports)
    )
}

/// The model as written and at its smallest, for questions about a label and these rewards.
fn both(text: &str, label: &str, rewards: &[RewardId]) -> (Expr, [ExploredModel; 2]) {
    let (folder, control) = (tempfile::TempDir::new().unwrap(), Control::default());
    let path = folder.path().join("m.peb");
    std::fs::write(&path, text).unwrap();
    let network = Arc::new(load(&path, None, None, &Files::default()).unwrap().lower(&Setting::default()).unwrap());
    let atom = network.label(label).unwrap().clone();
    let (observed, distinguished) = (Some(Vec::new()), Some(vec![atom.clone()]));
    let request = Request { rewards: rewards.to_vec(), observed, distinguished, ..Request::default() };
    let written = Exploration { request: Request { distinguished: None, ..request.clone() }, ..Exploration::default() };
    let explorable =
        Explorable { network: Arc::clone(&network), exploration: Exploration { request, ..Exploration::default() } };
    let smallest = Shrinking::new(explorable, true, &control).smallest();
    let models = [(&network, &written), (&smallest.network, &smallest.exploration)];
    (atom, models.map(|(network, exploration)| ExploredModel::new(network, exploration, &control).unwrap()))
}

fn answer(model: &ExploredModel, atom: &Expr, quantity: Quantity, optimum: Optimum) -> Bounds {
    let (control, markov) = (&Control::default(), &model.space.markov);
    let holds = model.space.satisfying(atom, control).unwrap();
    let goal = &(if holds[0] { !holds } else { holds } & !model.hidden.clone());
    let (arithmetic, lumping) = (Arithmetic::Doubles, Lumping::Never);
    let engine = Engine { model, control, epsilon: 1e-6, arithmetic, lumping, expects_chain: false };
    let scope = Scope { optimum, states: &markov.initial };
    let question = Question { quantity, stay: &markov.all_states(), goal, monitor: None, scope };
    engine.answer(&question).unwrap().table[0][0].bounds()
}

proptest! {
    #![proptest_config(crate::random_tests::seeded(24))]

    #[test]
    fn shrinking_keeps_probabilities_and_rewards(
        style in select(vec![Style::Discrete, Style::Discrete, Style::Weighted, Style::Continuous]),
        readings in subsequence(READINGS.to_vec(), 1..3),
        reports in subsequence(REPORTS.to_vec(), 0..3),
        cycle in select(CYCLES.to_vec()),
        operational in select(vec!["ok = TRUE", "ok = TRUE ∧ card(up) ≥ 2", "up ≠ ∅"]),
        label in select(vec!["OP", "OP", "low"]),
        reward in prop::option::weighted(0.3, (0..2usize).prop_map(RewardId)),
    ) {
        let text = machine(style, [&readings, &reports], cycle, operational);
        let (atom, models) = both(&text, label, reward.as_slice());
        let (times, lower) = ([3.into()], None);
        let bounds = [TimeBound { lower, upper: Some(Limit { value: 3.into(), strict: false }) }];
        let quantity = reward.map_or(Quantity::Until(&bounds), |id| Quantity::CumulativeReward(Measure::Reward(id), &times));
        for optimum in [Optimum::Min, Optimum::Max] {
            let [written, shrunk] = models.each_ref().map(|model| answer(model, &atom, quantity, optimum));
            prop_assert!(written.lower <= shrunk.upper && shrunk.lower <= written.upper, "{written:?} {shrunk:?}\n{text}");
        }
    }
}

#[test]
fn only_readings_that_commute_are_ordered() {
    let is_ordered = |readings: &[usize], cycle: usize, operational, label| {
        let readings: Vec<&str> = readings.iter().map(|&at| READINGS[at]).collect();
        let text = machine(Style::Discrete, [&readings, &[REPORTS[2]]], CYCLES[cycle], operational);
        let (_, [_, shrunk]) = both(&text, label, &[]);
        let read = shrunk.network().commands().find(|command| &*command.name == "read").unwrap();
        read.pace == crate::ir::Pace::Confluent
    };
    assert!(is_ordered(&[0, 4], 1, "ok = TRUE", "low"));
    // A unit that fails for good halts the machine in every order, but one that can recover does not.
    assert!(is_ordered(&[0], 0, "up ≠ ∅", "OP") && !is_ordered(&[1], 0, "up ≠ ∅", "OP"));
    assert!(!is_ordered(&[0], 0, "up ≠ ∅", "low"), "the label tells where it has halted");
    assert!(!is_ordered(&[0], 3, "ok = TRUE", "OP"), "the cycle can end before all are read");
    assert!(is_ordered(&[0, 8], 0, "ok = TRUE", "OP") && !is_ordered(&[0, 8], 2, "ok = TRUE", "OP"));
}

#[test]
fn a_unit_is_finished_before_the_next_is_begun() {
    let text = machine(Style::Discrete, [&[READINGS[4]], &[REPORTS[2]]], CYCLES[1], "ok = TRUE");
    let (_, [_, shrunk]) = both(&text, "OP", &[]);
    assert_eq!(Vec::from_iter(shrunk.network().commands().map(|command| &*command.name)), ["report", "read", "cycle"]);
}

#[test]
fn a_value_is_reset_between_its_last_use_and_the_next_reading() {
    let text = machine(Style::Discrete, [&[READINGS[4]], &[REPORTS[1]]], CYCLES[3], "ok = TRUE");
    let (_, [written, shrunk]) = both(&text, "OP", &[]);
    assert!(shrunk.request.dead.as_ref().unwrap().names.contains(&"value".into()));
    assert!(shrunk.summary.states < written.summary.states);
}
