//! Every reduction gives what the model as written gives, or what a closed form does.

use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use serde_json::Value;

use crate::run::{assert_value, folder_with, pebmc, pebmc_in};

/// The results of a command on one file.
pub fn results(name: &str, text: &str, args: &[&str]) -> Vec<Value> {
    let folder = folder_with(&[(name, text)]);
    let run = pebmc_in(folder.path(), &[&["check", name, "--format", "json"], args].concat());
    run.exits(0).json()["results"].as_array().unwrap().clone()
}

fn bounds(result: &Value) -> (f64, f64) {
    (result["lower"].as_f64().unwrap(), result["upper"].as_f64().unwrap())
}

pub fn assert_contains(result: &Value, expected: f64) {
    let (lower, upper) = bounds(result);
    assert!(lower <= expected * (1.0 + 1e-12) && expected * (1.0 - 1e-12) <= upper, "{expected} is not in {result}");
}

pub fn uses(result: &Value, reduction: &str) -> bool {
    result["model"]["reductions"].as_array().unwrap().contains(&reduction.into())
}

/// The results with reductions, each of which must overlap the one without.
pub fn compared(name: &str, text: &str, args: &[&str], limit: &[&str]) -> Vec<Value> {
    let reduced = results(name, text, &[args, limit].concat());
    let written = results(name, text, &[args, &["--no-reduce"]].concat());
    assert_eq!(reduced.len(), written.len());
    for (one, other) in reduced.iter().zip(&written) {
        let ((lower, upper), (least, greatest)) = (bounds(one), bounds(other));
        assert!(lower <= greatest && least <= upper, "{one}\n{other}\n{text}");
        assert_eq!(one["optimum"], other["optimum"]);
        assert_eq!(other["model"]["reductions"], Value::Array(Vec::new()));
    }
    reduced
}

/// Two of them name some units, and so leave less symmetry.
const EVENTS: [&str; 11] = [
    "any u where u ∈ up then up ⊕| up ∖ {u} @ 0.3; up @ 0.7",
    "any u v where u ∈ up ∧ v ∈ up ∧ u ≠ v then up ≔ up ∖ {u, v}",
    "any s where s ⊆ up ∧ card(s) = 2 then up ⊕| up ∖ s @ 0.1; up @ 0.9",
    "any c u where c ∈ CREW ∖ dom(job) ∧ u ∈ UNIT ∖ (up ∪ ran(job)) then job ≔ job ∪ {c ↦ u}",
    "any c where c ∈ dom(job) then up, job ≔ up ∪ {job(c)}, {c} ⩤ job",
    "any u where u ∈ UNIT ∖ up ∧ u ∉ ran(job) ∧ (∀c·c ∈ CREW ⇒ c ∈ dom(job)) then up ≔ up ∪ {u}",
    "any f where f ∈ up → BOOL ∧ card(f ▷ {FALSE}) = 1 ∧ card(up) < 8 then up ≔ f∼[{TRUE}]",
    "any s where s ∈ {u·u ∈ up ∣ up ∖ {u}} then up ≔ s",
    "where first ∈ up then up ≔ up ∖ {first}",
    "any u where u ∈ up ∩ inner then up ≔ up ∖ {u}",
    "any p where p ∈ CREW × up ∧ job = ∅ then job, up ≔ {p}, up ∖ ran({p})",
];

/// Eight units are enough for an event to fire once for all twins.
fn plant(is_continuous: bool, events: &[&str], operational: &str) -> String {
    let event = |(at, body): (usize, &&str)| {
        let rate = if is_continuous { format!("rate 0.{}", at + 1) } else { String::new() };
        format!("event e{at} {rate} {body} end\n")
    };
    format!(
        "context C sets CREW constants UNIT first inner
         axioms finite(CREW) ∧ UNIT = 1‥9 ∧ first = 9 ∧ inner = 1‥4 values CREW = 2 end
         {} machine M sees C variables up job
         invariants up ⊆ UNIT ∧ job ∈ CREW ⤔ UNIT ∧ (∀u·u ∈ ran(job) ⇒ u ∉ up)
         operational card(up) ≥ 6 ∧ {operational}
         labels @busy card(up) = 7 ∧ job ≠ ∅
         events event INITIALISATION then up, job ≔ UNIT, ∅ end
         {} end",
        if is_continuous { "continuous" } else { "" },
        events.iter().enumerate().map(event).collect::<String>()
    )
}

fn modules(rates: &[u32], guard: &str, label: &str) -> String {
    let sum = (0..rates.len()).map(|at| format!("d{at}")).collect::<Vec<_>>().join("+");
    let module = |(at, rate): (usize, &u32)| {
        format!(
            "module m{at} d{at} : [0..1]; w{at} : [0..1];
             [] d{at}=0 -> (1+w{at})*{rate}/100 : (d{at}'=1); [] d{at}=1 & {guard} -> 1 : (d{at}'=0) & (w{at}'=1-w{at});
             endmodule\n"
        )
    };
    let all: String = rates.iter().enumerate().map(module).collect();
    format!("ctmc formula down = {sum}; label \"bad\" = {label}; {all} rewards \"r\" true : down; endrewards")
}

proptest! {
    #![proptest_config(crate::random_tests::seeded(24))]

    #[test]
    fn symmetry_keeps_the_results_of_machines(
        is_continuous: bool,
        events in subsequence(EVENTS.to_vec(), 2..5),
        operational in select(vec!["⊤", "⊤", "(first ∈ up ∨ card(up) > 6)", "up ∩ inner ≠ ∅"]),
    ) {
        let text = plant(is_continuous, &[&[EVENTS[0]], &events[..]].concat(), operational);
        let args = ["-p", "Pmin=? [G<=3 OP]", "-p", "Pmax=? [F<=4 \"busy\"]"];
        prop_assert!(uses(&compared("m.peb", &text, &args, &[])[0], "symmetry"));
    }

    #[test]
    fn symmetry_keeps_the_results_of_modules(
        rates in prop::collection::vec(1u32..3, 4..6),
        guard in select(vec!["true", "down<3", "d0=0"]),
        label in select(vec!["down>2", "down>2 | w1=1"]),
    ) {
        let args = ["-p", "P=? [F<=20 \"bad\"]", "-p", "S=? [\"bad\"]", "-p", "R=? [C<=5]"];
        compared("m.prism", &modules(&rates, guard, label), &args, &[]);
    }

    #[test]
    fn shortcuts_keep_the_results_of_parts_that_differ(
        guard in select(vec!["true", "true", "down<4", "d0=0"]),
        label in select(vec!["down>1", "down=1", "d0+d1=2 | d2=1 & w3=1", "(d0=1) != (d1=1)"]),
        property in select(vec!["P=? [F<=0.01 \"bad\"]", "P=? [F[0.01,0.01] \"bad\"]", "P=? [G<=0.01 !\"bad\"]"]),
    ) {
        let text = modules(&[1, 2, 3, 4, 5, 6, 7], guard, label);
        compared("m.prism", &text, &["-p", property], &["--max-states", "12000"]);
    }
}

#[test]
fn a_chain_of_equalities_treats_its_variables_alike() {
    for (label, states) in [
        ("d0=d1 & d2=d1 & down>0 & d2=d3", 35),
        ("d0!=d1 | d1!=d2 | d3!=d2", 35),
        ("d0=d1 & d1=d2", 20 * 4),
        // These are no chains. Only reversing the row keeps their meaning, and 16 states are their own reverse.
        ("d0=d1 | d1=d2 | d2=d3", (256 + 16) / 2),
        ("d0!=d1 & d1!=d2 & d2!=d3", (256 + 16) / 2),
    ] {
        let found = compared("m.prism", &modules(&[30; 4], "true", label), &["-p", "S=? [\"bad\"]"], &[]);
        assert_eq!(found[0]["model"]["states"], states, "{label}");
    }
}

/// After a delay, a quick gamble is best if little time is left, and otherwise a sure way of three stages. Meanwhile a
/// wheel turns, which changes nothing.
#[test]
fn a_markov_automaton_is_lumped_only_where_solving_is_slow() {
    let model = "ma const double turns; module m s : [0..7] init 7; w : [0..99];
        <> s=7 -> 1 : (s'=0); [] s=0 -> (s'=1); [] s=0 -> (s'=5);
        <> s>=1 & s<=3 -> 1 : (s'=s+1); <> s=5 -> 1/2 : (s'=4) + 9/2 : (s'=6);
        <> s>0 & w<99 -> turns : (w'=w+1); <> s>0 & w=99 -> turns : (w'=0); endmodule";
    let folder = folder_with(&[("m.prism", model)]);
    let cases = [(0.2, 1, "Unif+"), (3.0, 1, "Unif+ lumping Unif+"), (0.2, 1000, "lumping Unif+")];
    for (time, turns, expected) in cases {
        let args = ["-p", &format!("Pmax=? [F<={time} s=4]"), "--const", &format!("turns={turns}")];
        compared("m.prism", model, &args, &[]);
        let run = pebmc_in(folder.path(), &[&["check", "m.prism", "--verbose"], &args[..]].concat());
        let mut phases = Vec::from_iter(run.stderr.split(' ').filter(|word| ["Unif+", "lumping"].contains(word)));
        phases.dedup();
        assert_eq!(phases.join(" "), expected);
    }
}

#[test]
fn like_modules_are_counted_and_unlike_ones_are_not() {
    let states = |rates: &[u32]| {
        let found = results("m.prism", &modules(rates, "true", "down>2"), &["-p", "S=? [\"bad\"]"]);
        found[0]["model"]["states"].as_u64().unwrap()
    };
    // Each module has four states, so n alike ones have (n + 3 choose 3).
    assert_eq!([states(&[1; 6]), states(&[1, 1, 1, 2, 2]), states(&[1, 2, 3])], [84, 20 * 10, 64]);
}

fn cells(count: u32, rate: &str, operational: &str, more: &str) -> String {
    format!(
        "continuous machine M variables up invariants up ⊆ 1‥{count} operational {operational} events
         event INITIALISATION then up ≔ 1‥{count} end
         event fail rate {rate} any i where i ∈ up then up ≔ up ∖ {{i}} end {more} end"
    )
}

#[test]
fn five_hundred_like_parts_follow_the_binomial_law() {
    let found = results("m.peb", &cells(500, "0.001", "card(up) ≥ 499", ""), &["-p", "P=? [G<=2 OP]"]);
    let works = (-0.002f64).exp();
    assert_contains(&found[0], works.powi(500) + 500.0 * works.powi(499) * (1.0 - works));
    assert_eq!(found[0]["model"]["states"], 3);
}

#[test]
fn sixty_unlike_parts_in_parallel_are_solved_alone() {
    let found =
        results("m.peb", &cells(60, "i ∗ 0.1", "up ≠ ∅", ""), &["-p", "P=? [F<=3 !OP]", "--max-states", "1000"]);
    assert_contains(&found[0], (1..=60).map(|at| -(-0.3 * f64::from(at)).exp_m1()).product());
    assert!(uses(&found[0], "independence"));
}

#[test]
fn parts_are_not_solved_alone_where_failure_can_be_undone() {
    let mend = "event mend rate 1 any i where i ∈ 1‥12 ∧ i ∉ up then up ≔ up ∪ {i} end";
    let text = cells(12, "i ∗ 1e-5", "⊤ labels @both 1 ∉ up ∧ 2 ∉ up", mend);
    let found = compared("m.peb", &text, &["-p", "P=? [F<=10 \"both\"]"], &["--max-states", "3000"]);
    assert!(uses(&found[0], "partial exploration"));
}

const ARRIVALS: &str = "ctmc module m n : int init 0; [] true -> 2 : (n'=n+1); endmodule";

#[test]
fn a_model_without_end_is_answered_where_the_bounds_close() {
    let found = results("m.prism", ARRIVALS, &["-p", "P=? [F[1,1] n=3]", "--max-states", "5000"]);
    assert_contains(&found[0], (-2f64).exp() * 8.0 / 6.0);
}

#[test]
fn bounds_that_do_not_close_are_shown_with_the_limit() {
    let walk = "dtmc module m n : int init 1; [] n>0 -> 0.4 : (n'=n-1) + 0.6 : (n'=n+1); endmodule";
    let folder = folder_with(&[("m.prism", walk)]);
    let run = pebmc_in(folder.path(), &["check", "m.prism", "-p", "P=? [F n=0]", "--max-states", "3000"]);
    run.exits(3).mentions("bound the probability by 0.66666");
}

#[test]
fn a_counter_that_nothing_reads_is_dropped() {
    let text = "ctmc module m n : int init 0; up : bool init true;
                [] up -> 1 : (up'=false) & (n'=n+1); [] !up -> 3 : (up'=true); endmodule";
    let found = results("m.prism", text, &["-p", "S=? [up]", "--max-states", "100"]);
    assert_contains(&found[0], 0.75);
    assert!(uses(&found[0], "unread variables"));
}

/// The members of a set as a trace shows it.
fn members(shown: &Value) -> Vec<String> {
    let text = shown.as_str().unwrap().trim_matches(['{', '}', '∅']);
    text.split(", ").filter(|each| !each.is_empty()).map(str::to_owned).collect()
}

#[test]
fn a_trace_is_a_run_of_the_model_as_written() {
    let text = cells(30, "1", "⊤", "").replace("up ⊆ 1‥30", "up ⊆ 1‥30 ∧ card(up) > 25");
    let folder = folder_with(&[("m.peb", &text)]);
    let document = pebmc_in(folder.path(), &["build", "m.peb", "--reduce", "--format", "json"]).exits(1).json();
    let steps = document["error"]["trace"].as_array().unwrap();
    assert_eq!(steps.len(), 6);
    for pair in steps.windows(2) {
        let failed = pair[1]["event"].as_str().unwrap().trim_start_matches("fail(i = ").trim_end_matches(')');
        let mut expected = members(&pair[0]["state"]["up"]);
        expected.remove(expected.iter().position(|each| each == failed).unwrap());
        assert_eq!(members(&pair[1]["state"]["up"]), expected);
    }
}

#[test]
fn a_failed_obligation_is_found_among_very_many_states() {
    let text = "context C sets U axioms finite(U) values U = 40 end
        machine A sees C variables n invariants n ∈ 0‥40 events
          event INITIALISATION then n ≔ 0 end event lose where n < 12 then n ≔ n + 1 end end
        machine B refines A sees C variables lost invariants lost ⊆ U ∧ n = card(lost) events
          event INITIALISATION then lost ≔ ∅ end
          event lose refines lose any u where u ∈ U ∖ lost ∧ card(lost) < LIMIT then lost ≔ lost ∪ {u} end end";
    let refine = |limit| {
        let folder = folder_with(&[("m.peb", &text.replace("LIMIT", limit))]);
        pebmc_in(folder.path(), &["refine", "m.peb"])
    };
    refine("12").exits(0);
    refine("13").exits(1).mentions("GRD");
    refine("11").exits(1).mentions("DLF");
}

#[test]
fn sets_of_integers_and_of_sets_count_as_their_closed_forms_say() {
    let states = |variables: &str, invariant: &str, event: &str| {
        let text = format!(
            "machine M variables {variables} invariants {invariant} events
             event INITIALISATION then {variables} ≔ ∅ end event e {event} end end"
        );
        let folder = folder_with(&[("m.peb", &text)]);
        pebmc_in(folder.path(), &["build", "m.peb", "--format", "json"]).exits(0).json()["model"]["states"].clone()
    };
    assert_eq!(states("s", "s ⊆ ℕ", "any i where i ∈ 0‥9 then s ≔ s ∪ {i ∗ i}"), 1024);
    assert_eq!(states("s", "s ⊆ ℤ", "any i where i ∈ 0‥5 then s ≔ s ∪ {1000 − i ∗ 700}"), 64);
    assert_eq!(states("s", "s ⊆ 1‥500", "any t where t ⊆ 1‥30 ∧ card(t) = 2 ∧ s = ∅ then s ≔ t"), 1 + 435);
    assert_eq!(states("f", "f ∈ 1‥500 ⇸ 1‥3", "where f = ∅ then f :∈ 1‥3 ↣ 1‥3"), 1 + 6);
    assert_eq!(states("f", "f ∈ 1‥300 ⇸ ℙ(1‥2)", "any i t where i ∈ 1‥2 ∧ t ⊆ 1‥2 then f(i) ≔ t"), 25);
    assert_eq!(states("r", "r ∈ 1‥25 ↔ 1‥25", "any i where i ∈ 1‥3 then r ≔ r ∪ {i ↦ i + 1} ∪ (r ; r)"), 14);
}

#[test]
fn the_constellation_agrees_with_its_unreduced_self() {
    let text = std::fs::read_to_string("models/constellation.peb").unwrap();
    compared("m.peb", &text, &["-p", "P=? [G<=300 OP]", "--const", "SATELLITE=9,STATION=2,needed=6"], &[]);
    let args = ["build", "models/constellation.peb", "--const", "SATELLITE=50,needed=48"];
    pebmc(&[&args[..], &["--max-states", "100"]].concat()).exits(3).mentions("--reduce");
    pebmc(&[&args[..], &["--max-states", "100", "--reduce"]].concat()).exits(0).mentions("50 members of SATELLITE");
}

#[test]
fn exact_results_are_the_same_up_to_symmetry() {
    let text = plant(true, &[EVENTS[0], EVENTS[2], EVENTS[3], EVENTS[4]], "⊤").replace("≥ 6", "≥ 8");
    let args = ["-p", "P=? [F \"busy\"]", "--exact"];
    let written = results("m.peb", &text, &[&args[..], &["--no-reduce"]].concat());
    let reduced = results("m.peb", &text, &args);
    assert!(uses(&reduced[0], "symmetry") && reduced[0]["exact"].as_str().unwrap().contains('/'));
    assert_eq!(reduced[0]["exact"], written[0]["exact"]);
}

#[test]
fn a_large_structure_is_solved_whatever_the_order_of_its_components() {
    let own = |at: u32| f64::from(50 + at) / 100.0;
    let components: String = (0..40).map(|at| format!("component c{at} reliability {}\n", own(at))).collect();
    let alone: String = (1..40).map(|at| format!("c{at} ~> none\n")).collect();
    // The first component takes its partner with it.
    let pairs: String = (1..20).map(|at| format!("c{at}, c{} ~> S\n", at + 20)).collect();
    let model = format!("system Pairs\n{components}{alone}c0 ~> c20\nc0, c20 ~> S\n{pairs}end");
    let expected = (1..20).map(|at| 1.0 - (1.0 - own(at)) * (1.0 - own(at + 20))).product::<f64>() * own(0);
    assert_value("m.mis", &model, "P=? [G OP]", expected).mentions("independence");
}

#[test]
fn splitting_again_and_again_keeps_a_structure_small() {
    let splits: String = (1..25).map(|at| format!("split c{at} -> c{at}, c{}\n", at + 1)).collect();
    let model = format!(
        "system Pair component c1, d reliability 0.9\n c1 ~> none\n d ~> none\n c1, d ~> S\n end
         system Many from Pair {splits} split d -> d, e\n end"
    );
    assert_value("m.mis", &model, "P=? [G OP]", 1.0 - (1.0 - 0.9f64.powi(25)) * (1.0 - 0.81));
}

#[test]
fn the_functions_of_a_net_do_not_tie_its_components_together() {
    let pair =
        |at| format!("component A{at}, B{at} fails {} restored 100 function P{at} = parallel(A{at}, B{at})\n", at + 1);
    let names: Vec<String> = (0..16).map(|at| format!("P{at}")).collect();
    let net = format!(
        "net N {} function F = series({}) label OP = F_ko = 0 end",
        (0..16).map(pair).collect::<String>(),
        names.join(", ")
    );
    let expected = (1..=16).map(|rate| 1.0 - (f64::from(rate) / f64::from(rate + 100)).powi(2)).product();
    assert_value("m.gspn", &net, "S=? [OP]", expected).mentions("independence");
}

#[test]
fn an_endless_choice_that_nothing_reads_needs_no_range() {
    let meter = |action: &str| {
        format!(
            "machine M variables ok last invariants ok ∈ BOOL ∧ last ∈ ℕ operational ok = TRUE events
            event INITIALISATION then ok, last ≔ TRUE, 0 end
            event read any v where v > 7 then last ≔ v   {action} end end"
        )
    };
    assert_value("m.peb", &meter("ok ⊕| TRUE @ 0.9; FALSE @ 0.1"), "Pmin=? [G<=3 OP]", 0.729)
        .mentions("only for v = 8");
    for (action, property) in [("ok ≔ bool(last < 20)", "Pmin=? [G<=3 OP]"), ("ok ≔ TRUE", "Pmax=? [F last = 9]")] {
        let folder = folder_with(&[("m.peb", &meter(action))]);
        pebmc_in(folder.path(), &["check", "m.peb", "-p", property]).exits(2).mentions("no finite range");
    }
}

#[test]
fn the_order_of_instant_moves_is_no_choice_at_a_point_in_time() {
    let model = "Component: a\nTime-to-Failure: exp(2)\n\nComponent: b\nTime-to-Failure: exp(1)\nDestructive FDEP: a\n
        Spare Management Unit: unit\nComponents: a, b\n\nSystem Down: a and b";
    assert_value("m.arcade", model, "P=? [F[1,1] OP]", (-2f64).exp()).mentions("\"ctmc\"");
}
