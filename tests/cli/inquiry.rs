//! `--find`, `--sensitivity`, and the steps of refinement that need more than stepping.

use serde_json::Value;

use crate::run::{Run, folder_with, pebmc_in};

/// `n` hot units in parallel.
const UNITS: &str = "ctmc const double rate = 0.001; const int n = 1; const double idle = 5;
    module M up : [0..n] init n; [] up>0 -> up*rate:(up'=up-1); endmodule label \"OP\" = up>0;";

/// A cold spare takes over with probability `c`.
const STANDBY: &str = "ctmc const double c = 0.5;
    module M s : [0..2]; [] s=0 -> 2*c:(s'=1) + 2*(1-c):(s'=2); [] s=1 -> 0.5:(s'=2); endmodule label \"OP\" = s<2;";

const SINGLE: &str = "ctmc module M up : bool init true; [] up -> 0.7:(up'=false); endmodule label \"OP\" = up;";

fn run(files: &[(&str, &str)], arguments: &[&str]) -> Run {
    pebmc_in(folder_with(files).path(), &[arguments, &["--format", "json"]].concat())
}

fn bracket(holder: &Value) -> [f64; 2] {
    ["low", "high"].map(|end| holder["find"][end]["value"].as_f64().unwrap())
}

#[test]
fn find_brackets_a_rate_and_a_whole_number() {
    let find = |range| run(&[("m.prism", UNITS)], &["check", "m.prism", "-p", "P>=0.999 [G<=100 OP]", "--find", range]);
    let [low, high] = bracket(&find("rate=0:1").exits(0).json()["results"][0]);
    let turn = -(0.999f64.ln()) / 100.0;
    assert!(low <= turn && turn <= high && high - low <= 1e-6 * high, "{low} {high}");
    // One unit fails with probability 0.095, so three are the first to stay below 0.001.
    assert_eq!(bracket(&find("n=1:40").exits(0).json()["results"][0]), [2.0, 3.0]);
    assert_eq!(find("rate=0.1:1").exits(1).json()["results"][0]["find"]["found"], false);
    find("rte=0:1").exits(2).mentions("rate");
    run(&[("m.prism", UNITS)], &["check", "m.prism", "-p", "P=? [F !OP]", "--find", "rate=1:2"])
        .exits(2)
        .mentions("threshold");
}

#[test]
fn a_sensitivity_is_the_elasticity_of_the_small_side() {
    let found =
        run(&[("m.prism", UNITS)], &["check", "m.prism", "-p", "P=? [G<=100 OP]", "--const", "n=2", "--sensitivity"])
            .json();
    let estimates = &found["results"][0]["sensitivity"]["estimates"];
    assert!((estimates["rate"].as_f64().unwrap() - 2.0 * 0.1 / 0.1f64.exp_m1()).abs() < 1e-3, "{found}");
    assert_eq!((estimates["idle"].as_f64(), estimates.get("n")), (Some(0.0), None));
}

#[test]
fn refine_and_a_batch_find_the_coverage_that_mends_a_step() {
    // The standby design starts with the hazard 2 (1 - c), and never exceeds the greater of that and 0.5.
    let batch = "[[job]]\nname = 'j'\nrefine = ['a.prism', 'c.prism']\nfind = 'c=0.1:0.99'";
    let files = [("a.prism", SINGLE), ("c.prism", STANDBY), ("b.toml", batch)];
    let found = run(&files, &["refine", "a.prism", "c.prism", "--find", "c=0.1:0.99"]).exits(0).json();
    let [low, high] = bracket(&found["steps"][0]["quantitative"]);
    assert!(low <= 0.65 && 0.65 <= high + 1e-6 && high - low < 1e-5, "{found}");
    run(&files, &["batch", "b.toml"]).exits(0).mentions("the verdict turns");
}

fn verdict(abstraction: &str, concrete: &str, flags: &[&str]) -> Value {
    let files = [("a.prism", abstraction), ("c.prism", concrete)];
    run(&files, &[&["refine", "a.prism", "c.prism"], flags].concat()).json()["steps"][0]["quantitative"].take()
}

#[test]
fn a_late_crossing_is_found_with_choices_and_beside_fast_rates() {
    // Voting falls behind one unit when that has failed with probability one half.
    let one =
        "mdp module M s : [0..1] init 1; [] s=1 -> 1e-8:(s'=0) + 1-1e-8:true; [] s=1 -> 1e-9:(s'=0) + 1-1e-9:true;
        endmodule label \"OP\" = s=1;";
    let three = "mdp module M s : [1..3] init 3; [] s>1 -> s*1e-8:(s'=s-1) + 1-s*1e-8:true;
        [] s>1 -> s*1e-9:(s'=s-1) + 1-s*1e-9:true; endmodule label \"OP\" = s>1;";
    assert_eq!(verdict(one, three, &[])["first_violation"].as_f64(), Some(69314718.0));
    let queued = "ctmc module M s : [1..3] init 3; [] s>1 -> s*1e-7:(s'=s-1); endmodule
        module Q q : [0..300]; [] q<300 -> 9:(q'=q+1); [] q>0 -> 10:(q'=q-1); endmodule label \"OP\" = s>1;";
    let first = verdict(&SINGLE.replace("0.7", "1e-7"), queued, &[])["first_violation"].as_f64().unwrap();
    assert!((first / (2f64.ln() * 1e7) - 1.0).abs() < 1e-8, "{first}");
}
