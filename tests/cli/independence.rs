//! Parts that are solved alone give what full exploration gives, and are solved alone only where they may be.

use proptest::prelude::*;
use proptest::sample::select;

use crate::reductions::{assert_contains, compared, results, uses};
use crate::run::{folder_with, pebmc_in};

/// Each with whether no wear can make it false again.
const PREDICATES: [(&str, bool); 6] = [
    ("card(state∼[{2}]) ≥ 2", true),
    ("2 ∗ card(state∼[{0}]) + card(state∼[{1}]) < 9", true),
    ("∃i·i ∈ 1‥5 ∧ state(i) > 0 ∧ state(i + 1) > 0", true),
    ("card(state∼[{2}]) = 1", false),
    ("state(1) > state(2) + state(3)", false),
    ("(state(1) = 1 ∨ state(4) = 2) ∧ state(6) ≠ 2", false),
];

const STARTS: [&str; 4] = [
    "state ≔ UNIT × {0}",
    "state :∈ {UNIT × {0}, (UNIT × {0}) <+ {1 ↦ 1}, (UNIT × {0}) <+ {2 ↦ 2, 3 ↦ 1}}",
    "state ⊕| UNIT × {0} @ 0.7; (UNIT × {0}) <+ {1 ↦ 2, 2 ↦ 1} @ 0.3",
    "state ⊕| uniform {j·j ∈ UNIT ∣ (UNIT × {0}) <+ {j ↦ 1}}",
];

/// Each ties two units together, however weakly.
const COUPLINGS: [&str; 2] = [
    "event shock rate 1e-3 where state(1) = 0 ∧ state(2) = 0 then state ≔ state <+ {1 ↦ 2, 2 ↦ 2} end",
    "event load rate 0.2 where state(3) = 2 ∧ state(4) = 0 then state(4) ≔ 1 end",
];

const REPAIR: &str = "event mend rate 0.5 any i where i ∈ UNIT ∧ state(i) = 2 then state(i) ≔ 0 end";

fn wearing_units(spread: u32, start: &str, predicate: &str, more: &str) -> String {
    format!(
        "context C constants UNIT axioms UNIT = 1‥6 end
         continuous machine M sees C variables state invariants state ∈ UNIT → 0‥2 labels @bad {predicate}
         events event INITIALISATION then {start} end
         event wear rate (1 + {spread} ∗ i) ∗ 0.05 any i where i ∈ UNIT ∧ state(i) < 2 then state(i) ≔ state(i) + 1 end
         {more} end"
    )
}

/// Modules that all move at every tick. The last one's guard says when it lets the clock go on.
fn ticking_modules(is_mended: bool, last_guard: &str) -> String {
    let module = |at: u32| {
        let (guard, mended) = (if at == 7 { last_guard } else { "true" }, u32::from(is_mended));
        format!(
            "module m{at} d{at} : [0..1]; [tick] d{at}=0 -> {at}/20 : (d{at}'=1) + 1-{at}/20 : true;
             [tick] d{at}=1 & {guard} -> {mended}/2 : (d{at}'=0) + 1-{mended}/2 : true; endmodule\n"
        )
    };
    format!("dtmc formula down = d1+d2+d3+d4+d5+d6; {}", (1..=7).map(module).collect::<String>())
}

proptest! {
    #![proptest_config(crate::random_tests::seeded(32))]

    #[test]
    fn units_that_wear_agree_with_full_exploration(
        (predicate, is_final) in select(PREDICATES.to_vec()),
        start in select(STARTS.to_vec()),
        coupling in select([&["", ""][..], &COUPLINGS].concat()),
        (is_mended, spread) in (any::<bool>(), 1..4u32),
        path in select(vec!["F[2,2] \"bad\"", "F<=2 \"bad\"", "G<=2 !\"bad\"", "F[1,2] \"bad\"", ""]),
    ) {
        let text = wearing_units(spread, start, predicate, &format!("{coupling} {}", if is_mended { REPAIR } else { "" }));
        let property = if path.is_empty() { "S=? [\"bad\"]".to_owned() } else { format!("P=? [{path}]") };
        if path.is_empty() || path.starts_with("F[2") || (is_final && !is_mended) {
            let found = compared("m.peb", &text, &["-p", &property], &["--max-states", "30"]);
            prop_assert!(uses(&found[0], "independence"));
        } else {
            let args = ["check", "m.peb", "-p", &property, "--max-states", "30"];
            let run = pebmc_in(folder_with(&[("m.peb", &text)]).path(), &args);
            prop_assert!(!run.stdout.contains("independent parts"), "{}", run.stdout);
        }
    }
}

#[test]
fn a_threshold_must_hold_from_every_start() {
    let text = wearing_units(1, STARTS[1], PREDICATES[0].0, "");
    let both = compared("m.peb", &text, &["-p", "P=? [G<=2 !\"bad\"]"], &["--max-states", "30"]);
    let [least, greatest] = [0, 1].map(|at| both[at]["value"].as_f64().unwrap());
    let verdicts =
        [(">", least - 0.01, 0), (">", least + 0.01, 1), ("<", greatest - 0.01, 1), ("<", greatest + 0.01, 0)];
    for (relation, bound, status) in verdicts {
        let args = ["check", "m.peb", "-p", &format!("P{relation}{bound} [G<=2 !\"bad\"]"), "--max-states", "30"];
        pebmc_in(folder_with(&[("m.peb", &text)]).path(), &args).exits(status).mentions("independent parts");
    }
    compared("m.peb", &text, &["-p", "Pmax=? [G<=2 !\"bad\"]"], &["--max-states", "30"]);
}

#[test]
fn modules_that_move_at_every_tick_are_solved_alone() {
    for (is_mended, property) in
        [(false, "P=? [F<=4 down>2]"), (false, "P=? [G down<2]"), (true, "P=? [F[3,3] down=2]")]
    {
        let found =
            compared("m.prism", &ticking_modules(is_mended, "true"), &["-p", property], &["--max-states", "20"]);
        assert!(uses(&found[0], "independence"));
    }
}

#[test]
fn a_part_that_can_stop_the_clock_or_keeps_a_phase_is_not_solved_alone() {
    let blinking = "dtmc module a x : [0..1]; [tick] true -> (x'=1-x); endmodule module b = a [x=y] endmodule
                    module c z : [0..9]; [tick] true -> 0.5 : (z'=min(z+1,9)) + 0.5 : (z'=0); endmodule";
    for (text, property) in [(&*ticking_modules(false, "false"), "P=? [F<=4 down>2]"), (blinking, "S=? [x=y & z=0]")] {
        let args = ["check", "m.prism", "-p", property, "--max-states", "12"];
        let run = pebmc_in(folder_with(&[("m.prism", text)]).path(), &args);
        assert!(!run.stdout.contains("independent parts") && run.stdout.contains(property), "{}", run.stdout);
    }
}

#[test]
fn the_coins_of_one_event_are_parts() {
    let each = |text: &str| (1..=12).map(|at| text.replace('#', &at.to_string())).collect::<Vec<_>>();
    let text = format!(
        "machine M variables {} invariants {} operational {} ≥ 11 events event INITIALISATION then {} end
         event step then {} end end",
        each("u#").join(" "),
        each("u# ∈ 0‥1").join(" ∧ "),
        each("u#").join(" + "),
        each("u# ≔ 1").join("\n"),
        each("u# ⊕| u# @ 1 − #/100; 0 @ #/100").join("\n"),
    );
    let found = results("m.peb", &text, &["-p", "P=? [G<=3 OP]", "--max-states", "100"]);
    let works: Vec<f64> = (1..=12).map(|at| (1.0 - f64::from(at) / 100.0).powi(3)).collect();
    let all_work: f64 = works.iter().product();
    assert_contains(&found[0], all_work * (1.0 + works.iter().map(|own| (1.0 - own) / own).sum::<f64>()));
    assert!(uses(&found[0], "independence"));
}

#[test]
fn a_set_of_more_than_a_thousand_unlike_parts_is_solved() {
    let text = "continuous machine M variables up invariants up ⊆ 1‥1100 operational card(up) ≥ 1099 events
                event INITIALISATION then up ≔ 1‥1100 end
                event fail rate i ∗ 1e-6 any i where i ∈ up then up ≔ up ∖ {i} end end";
    let found = results("m.peb", text, &["-p", "P=? [G<=2 OP]", "--max-states", "10"]);
    let exposures = || (1..=1100).map(|at| 2e-6 * f64::from(at));
    assert_contains(&found[0], (-exposures().sum::<f64>()).exp() * (1.0 + exposures().map(f64::exp_m1).sum::<f64>()));
}

#[test]
fn a_counter_that_only_the_predicate_reads_ties_nothing_together() {
    let plant = |mend_guard: &str| {
        format!(
            "continuous machine M variables up power invariants up ⊆ 1‥7 ∧ power ∈ 0‥28 labels @low power < 17 events
             event INITIALISATION then up, power ≔ 1‥7, 28 end
             event fail rate i ∗ 0.1 any i where i ∈ up then up, power ≔ up ∖ {{i}}, power − i end
             event mend rate 1 any i where i ∈ 1‥7 ∖ up ∧ {mend_guard} then up, power ≔ up ∪ {{i}}, power + i end end"
        )
    };
    for (mend_guard, property) in [("⊤", "S=? [\"low\"]"), ("⊥", "P=? [F<=1 \"low\"]"), ("⊥", "T=? [F \"low\"]")]
    {
        assert!(uses(
            &compared("m.peb", &plant(mend_guard), &["-p", property], &["--max-states", "20"])[0],
            "independence"
        ));
    }
    let args = ["check", "m.peb", "-p", "S=? [\"low\"]", "--max-states", "20"];
    pebmc_in(folder_with(&[("m.peb", &plant("power < 20"))]).path(), &args).exits(3);
}
