//! Designs with too many states to list, against closed forms: cyclic ones, programmes, and refinements.

use serde_json::Value;

use crate::run::{Run, folder_with, pebmc_in};

fn run(text: &str, args: &[&str]) -> Run {
    let folder = folder_with(&[("m.peb", text)]);
    pebmc_in(folder.path(), &[args, &["--format", "json"]].concat())
}

#[track_caller]
fn assert_contains(result: &Value, expected: f64) {
    let [lower, upper] = ["lower", "upper"].map(|end| result[end].as_f64().unwrap());
    assert!(lower <= expected * (1.0 + 1e-12) && expected * (1.0 - 1e-12) <= upper, "{expected} is not in {result}");
}

/// Sensor `s` of 40 fails for good with probability `s / 1000` when it is read, which it is once in each cycle.
const SENSORS: &str = "machine Sensors variables good todo scratch
         invariants good ⊆ 1‥40 ∧ todo ⊆ 1‥40 ∧ scratch ∈ 0‥40
         operational card(good) ≥ 39 iteration cycle events
         event INITIALISATION then good, todo, scratch ≔ 1‥40, 1‥40, 0 end
         event read any s where s ∈ todo then
           good ⊕| good @ 1 − s / 1000; good ∖ {s} @ s / 1000
           todo, scratch ≔ todo ∖ {s}, s end
         event cycle where todo = ∅ then todo ≔ 1‥40 end end";

#[test]
fn sensors_that_are_read_in_any_order_are_read_in_one() {
    let document = run(SENSORS, &["check", "m.peb", "-p", "P=? [G<=2 OP]", "--max-states", "20000"]).exits(0).json();
    let works: Vec<f64> = (1..=40).map(|at| (1.0 - f64::from(at) / 1000.0).powi(2)).collect();
    let expected = works.iter().product::<f64>() * (1.0 + works.iter().map(|own| (1.0 - own) / own).sum::<f64>());
    // The order is still the adversary's, so there are two results as for a small model.
    let [least, greatest] = &document["results"].as_array().unwrap()[..] else { panic!("{document}") };
    [least, greatest].into_iter().for_each(|result| assert_contains(result, expected));
}

/// Ways to write a cycle in which each of `N` units may fail for good, and `K` must be left.
const CYCLES: [(&str, &str); 6] = [
    (
        "card(good) ≥ K",
        "event read any s where s ∈ todo then FAIL ‖ todo ≔ todo ∖ {s} end
      event cycle where todo = ∅ then todo ≔ 1‥N end",
    ),
    (
        "ok = TRUE",
        "event read any s where s ∈ todo then FAIL ‖ todo ≔ todo ∖ {s} end
      event cycle where todo = ∅ then ok, todo ≔ bool(card(good) ≥ K), 1‥N end",
    ),
    (
        "ok = TRUE",
        "event read any s where s ∈ todo ∧ i = 1 then FAIL ‖ todo ≔ todo ∖ {s} end
      event close where todo = ∅ ∧ i = 1 then i ≔ 2 end
      event halt where i = 2 ∧ card(good) < K then ok ≔ FALSE end
      event cycle where i = 2 ∧ card(good) ≥ K then i, todo ≔ 1, 1‥N end",
    ),
    (
        "ok = TRUE",
        "event read any s where s = i ∧ i ≤ N then FAIL ‖ i ≔ i + 1 end
      event cycle where i > N then ok, i ≔ bool(card(good) ≥ K), 1 end",
    ),
    (
        "ok = TRUE",
        "event read any s where s ∈ todo then
        good, n ⊕| good, n + card(good ∩ {s}) @ 1 − s / 1000; good ∖ {s}, n @ s / 1000
        todo ≔ todo ∖ {s} end
      event cycle where todo = ∅ then ok, n, todo ≔ bool(n ≥ K), 0, 1‥N end",
    ),
    (
        "n ≤ N − K",
        "event read any s where s ∈ todo then
        good, n ⊕| good, n @ 1 − s / 1000; good ∖ {s}, n + card(good ∩ {s}) @ s / 1000
        todo ≔ todo ∖ {s} end
      event cycle where todo = ∅ then todo ≔ 1‥N end",
    ),
];

fn cycle((operational, events): (&str, &str)) -> String {
    format!(
        "context C constants N K axioms N ∈ ℕ ∧ K ∈ ℕ end
         machine M sees C variables ok good todo i n
         invariants ok ∈ BOOL ∧ good ⊆ 1‥N ∧ todo ⊆ 1‥N ∧ i ∈ 1‥N + 1 ∧ n ∈ 0‥N
         operational {operational} iteration cycle events
         event INITIALISATION then ok, good, todo, i, n ≔ TRUE, 1‥N, 1‥N, 1, 0 end
         {} end",
        events.replace("FAIL ‖", "good ⊕| good @ 1 − s / 1000; good ∖ {s} @ s / 1000\n")
    )
}

/// The probability that at most so many of some independent units have failed.
fn at_most(borne: usize, failures: impl Iterator<Item = f64>) -> f64 {
    let mut counts = vec![0.0; borne + 1];
    counts[0] = 1.0;
    for fails in failures {
        (1..=borne).rev().for_each(|at| counts[at] = counts[at] * (1.0 - fails) + counts[at - 1] * fails);
        counts[0] *= 1.0 - fails;
    }
    counts.iter().sum()
}

#[test]
fn the_units_of_a_cycle_are_solved_alone_however_it_is_written() {
    let expected = at_most(15, (1..=40).map(|unit| 1.0 - (1.0 - f64::from(unit) / 1000.0).powi(20)));
    for style in CYCLES {
        let args = ["check", "m.peb", "-p", "Pmin=? [G<=20 OP]", "--const", "N=40,K=25", "--max-states", "2000"];
        let result = run(&cycle(style), &args).exits(0).json()["results"][0].clone();
        assert_contains(&result, expected);
        assert_eq!(result["model"]["reductions"][0], "independence", "{style:?}");
    }
}

#[test]
fn the_units_of_a_cycle_are_not_solved_alone_if_they_recover_or_depend_on_each_other() {
    let edits = [
        ("good @ 1 −", "good ∪ {s} @ 1 −"),
        ("s / 1000", "(s + card(good)) / 1000"),
        ("good ∖ {s} @", "good ∖ {s, 1} @"),
    ];
    for (style, (old, new)) in CYCLES[..4].iter().flat_map(|&style| edits.map(|edit| (style, edit))) {
        let (text, args) =
            (cycle(style).replace(old, new), ["check", "m.peb", "-p", "Pmin=? [G<=4 OP]", "--const", "N=6,K=4"]);
        run(&text, &args).exits(0);
        let folder = folder_with(&[("m.peb", &text)]);
        let reduced =
            pebmc_in(folder.path(), &[&args[..], &["--max-states", "60", "--format", "json"]].concat()).json();
        assert!(!reduced.to_string().contains("independence"), "{text}");
    }
}

#[test]
fn a_violation_in_a_reduced_model_has_a_trace_of_the_model_as_written() {
    let text = "machine M variables phase sample n invariants phase ∈ 0‥1 ∧ sample ∈ 0‥99 ∧ n ∈ 0‥50 ∧ n < 40 events
        event INITIALISATION then phase, sample, n ≔ 0, 7, 0 end
        event take where phase = 0 then phase ≔ 1 ‖ sample ⊕| uniform 0‥99 end
        event use where phase = 1 then phase, n ≔ 0, n + sample ÷ 99 end end";
    let args = ["check", "m.peb", "-p", "P=? [F n = 45]", "--max-states", "5000"];
    run(text, &[&args[..], &["--no-reduce"]].concat()).exits(3);
    let document = run(text, &args).exits(1).json();
    let steps = document["results"][0]["error"]["trace"].as_array().unwrap_or_else(|| panic!("{document}"));
    let samples: Vec<&str> = steps.iter().map(|step| step["state"]["sample"].as_str().unwrap()).collect();
    assert_eq!(samples, [&["7"][..], &["99"; 80]].concat());
}

#[test]
fn a_programme_is_followed_through_a_model_without_end() {
    let text = "continuous machine M variables n invariants n ∈ ℕ events event INITIALISATION then n ≔ 0 end
        event a rate 2 then n ≔ n + 1 end event b rate 1 where n ≥ 0 then n ≔ n + 2 end end";
    let args = ["check", "m.peb", "-p", "P=? [true [any*; a; b]<=0.5 n = 3]", "--max-states", "5000"];
    // Only `a; b` itself leads to 3 in that way, and two events come within the time with Erlang's probability.
    assert_contains(&run(text, &args).exits(0).json()["results"][0], 2.0 / 9.0 * (1.0 - (-1.5f64).exp() * 2.5));
}

/// `Single` fails at a constant rate. The others have units that all differ, and bear so many failures.
fn plants(single: &str, [first, second]: [u32; 2], mending: &str) -> String {
    let plant = |name: &str, borne: u32| {
        format!(
            "continuous machine {name} variables down invariants down ⊆ 1‥40 operational card(down) ≤ {borne} events
             event INITIALISATION then down ≔ ∅ end
             event fail rate u ∗ 1e-6 any u where u ∈ 1‥40 ∖ down then down ≔ down ∪ {{u}} end {mending} end\n"
        )
    };
    format!(
        "continuous machine Single variables up invariants up ∈ BOOL operational up = TRUE events
         event INITIALISATION then up ≔ TRUE end event fail rate {single} then up ≔ FALSE end end\n{}{}",
        plant("First", first),
        plant("Second", second)
    )
}

fn quantitative(text: &str, [abstraction, concrete]: [&str; 2], horizon: &str, status: i32) -> Value {
    let models = [abstraction, concrete].map(|name| format!("m.peb::{name}"));
    let args = ["refine", &models[0], &models[1], "--horizon", horizon, "--max-states", "20000"];
    run(text, &args).exits(status).json()["steps"][0]["quantitative"].clone()
}

/// The probability that at most so many of the 40 units have failed, if none is mended.
fn survival(borne: usize, time: f64) -> f64 {
    at_most(borne, (1..=40).map(|unit| -(-f64::from(unit) * 1e-6 * time).exp_m1()))
}

#[test]
fn designs_of_independent_parts_are_compared_through_their_curves() {
    let text = plants("1e-5", [10, 12], "");
    assert_eq!(quantitative(&text, ["First", "Second"], "20000", 0)["verdict"], "holds");
    assert_eq!(quantitative(&text, ["Second", "First"], "20000", 1)["first_violation"], 0);
    let crossing = quantitative(&text, ["Single", "First"], "20000", 1)["first_violation"].as_f64().unwrap();
    let lead = |time: f64| survival(10, time) - (-1e-5 * time).exp();
    assert!(lead(crossing * (1.0 - 1e-6)) > 0.0 && lead(crossing * (1.0 + 1e-6)) < 0.0, "{crossing}");
}

#[test]
fn designs_with_one_crew_are_compared_on_their_likeliest_states() {
    let mending = "event mend rate 1 where down ≠ ∅ then down ≔ down ∖ {min(down)} end";
    let text = plants("1e-5", [1, 6], mending);
    assert_eq!(quantitative(&text, ["Single", "Second"], "100", 0)["verdict"], "holds");
    assert_eq!(quantitative(&text, ["First", "Second"], "100", 0)["verdict"], "holds");
    let reversed = quantitative(&text, ["Second", "First"], "100", 1);
    assert!(reversed["concrete"]["upper"].as_f64() < reversed["abstract"]["lower"].as_f64(), "{reversed}");
}

#[test]
fn the_crossing_of_a_model_without_end_is_that_of_its_finite_twin() {
    let text = |room: &str| {
        format!(
            "continuous machine Single variables up invariants up ∈ BOOL operational up = TRUE events
             event INITIALISATION then up ≔ TRUE end event fail rate 0.001 then up ≔ FALSE end end
             continuous machine Queue variables up n invariants up ∈ BOOL ∧ n ∈ ℕ operational up = TRUE events
             event INITIALISATION then up, n ≔ TRUE, 0 end
             event arrive rate 1 where {room} then n ≔ n + 1 end event serve rate 2 where n > 0 then n ≔ n − 1 end
             event crash rate n ∗ 0.002 then up ≔ FALSE end end"
        )
    };
    let [endless, finite] = ["⊤", "n < 60"].map(|room| quantitative(&text(room), ["Single", "Queue"], "50", 1));
    let [one, other] = [&endless, &finite].map(|found| found["first_violation"].as_f64().unwrap());
    assert!((one / other - 1.0).abs() < 1e-5 && one > 1.0, "{endless}\n{finite}");
    assert!(endless["holds_until"].as_f64().unwrap() > one * (1.0 - 1e-5), "{endless}");
}
