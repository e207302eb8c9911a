//! Models that only decision diagrams can hold give their closed forms.

use serde_json::Value;

use crate::run::{Run, folder_with, pebmc_in};

const COINS: u32 = 24;

/// Sets one coin after another by `throw`, and then counts in `changes` the neighbours that differ. Each of those
/// steps has the `weight`.
fn coins(kind: &str, throw: &str, weight: &str, most_changes: u32) -> String {
    let declarations: String = (0..COINS).map(|at| format!("c{at} : bool;\n")).collect();
    let throws: String = (0..COINS).map(|at| throw.replace('#', &at.to_string()) + "\n").collect();
    let compare = |at| {
        let (step, before) = (COINS + at - 1, at - 1);
        format!("[] step={step} -> {weight} : (step'=step+1) & (changes'=changes + (c{before}=c{at} ? 0 : 1));\n")
    };
    let (comparisons, last) = ((1..COINS).map(compare).collect::<String>(), 2 * COINS - 1);
    format!(
        "{kind} module coins {declarations} changes : [0..{most_changes}]; step : [0..{last}];
         {throws} {comparisons} endmodule label \"done\" = step={last};"
    )
}

const FAIR: &str = "[throw] step=# -> 0.5 : (c#'=true) & (step'=step+1) + 0.5 : (step'=step+1);";

fn check(model: &str, args: &[&str]) -> Run {
    let folder = folder_with(&[("m.prism", model)]);
    pebmc_in(folder.path(), &[&["check", "m.prism", "--max-states", "3000"], args].concat())
}

fn assert_values(model: &str, property: &str, expected: &[f64]) {
    let document = check(model, &["-p", property, "--format", "json"]).exits(0).json();
    let results = document["results"].as_array().unwrap();
    assert_eq!(results.len(), expected.len());
    for (result, expected) in results.iter().zip(expected) {
        let [lower, upper] = ["lower", "upper"].map(|end| result[end].as_f64().unwrap());
        assert!(lower <= expected * (1.0 + 1e-12) && expected * (1.0 - 1e-12) <= upper, "{expected}: {result}");
        assert_eq!(result["model"]["reductions"], Value::from(["decision diagrams"]));
    }
}

/// The probability that `k` of `n` fair coins show heads.
fn binomial(n: u32, k: u32) -> f64 {
    (0..k).map(|at| f64::from(n - at) / f64::from(at + 1)).product::<f64>() / 2f64.powi(n as i32)
}

#[test]
fn the_changes_in_a_row_of_coins_follow_the_binomial_law() {
    let (model, property) = (coins("dtmc", FAIR, "1", COINS), "P=? [F \"done\" & changes=9]");
    assert_values(&model, property, &[binomial(COINS - 1, 9)]);
    // The throws double the states, and each comparison keeps their number.
    let states = (1u64 << (COINS + 1)) - 1 + u64::from(COINS - 1) * (1 << COINS);
    check(&model, &["-p", property]).exits(0).mentions(&format!("lumping {states} states on decision diagrams"));
    check(&model, &["-p", property, "--no-reduce"]).exits(3);
}

#[test]
fn rates_of_partners_are_multiplied_and_rewards_are_kept() {
    let rest =
        "module clock late : bool; [throw] !late -> 8 : (late'=true); [throw] late -> 2 : (late'=false); endmodule
                rewards \"cost\" [throw] late : 3; step<24 : 1; endrewards";
    let model = coins("ctmc", FAIR, "5", COINS) + rest;
    let pairs = f64::from(COINS / 2);
    assert_values(&model, "R=? [F \"done\" & changes>=0]", &[pairs * (3.0 + 1.0 / 8.0 + 1.0 / 2.0)]);
}

#[test]
fn a_reward_bound_tells_outcomes_apart_by_what_they_earn() {
    // Each coin earns 1 while the next is thrown, if it shows heads.
    let earnings: String = (1..COINS).map(|at| format!("[throw] step={at} & c{} : 1;", at - 1)).collect();
    let model = coins("dtmc", FAIR, "1", COINS) + &format!("rewards \"heads\" {earnings} endrewards");
    let expected = (0..=10).map(|heads| binomial(COINS - 1, heads)).sum();
    assert_values(&model, "P=? [F{\"heads\"}<=10 \"done\" & changes>=0]", &[expected]);
}

#[test]
fn an_adversary_picks_the_better_of_two_coins() {
    let throw =
        |heads, tails| format!("[] step=# -> {heads} : (c#'=true) & (step'=step+1) + {tails} : (step'=step+1);");
    let model = coins("mdp", &(throw(0.75, 0.25) + &throw(0.25, 0.75)), "1", COINS);
    let all_alike = [0.25f64, 0.75].map(|same| same.powi(COINS as i32 - 1));
    assert_values(&model, "P=? [F \"done\" & changes=0]", &all_alike);
}

#[test]
fn millions_of_initial_states_give_a_least_and_a_greatest_value() {
    let model =
        coins("dtmc", "[] step=# -> (step'=step+1);", "1", COINS) + "init step=0 & changes=0 & c0 & !c1 endinit";
    let model = model + " rewards \"last\" step=47 : changes; endrewards";
    assert_values(&model, "R=? [I=50]", &[1.0, f64::from(COINS - 1)]);
}

#[test]
fn a_range_that_one_path_in_millions_leaves_gives_no_answer() {
    let run = check(&coins("dtmc", FAIR, "1", COINS - 2), &["-p", "P=? [F \"done\" & changes=9]", "--verbose"]);
    run.exits(3).mentions("a reachable state has a fault");
}
