//! Component structures and nets of a real size, written with `k of`, ranges and `for`.

use crate::run::{Run, assert_value, folder_with, pebmc_in};

/// The probability that at least so many of some independent events happen.
fn at_least(needed: usize, chances: impl IntoIterator<Item = f64>) -> f64 {
    let mut exactly = vec![1.0];
    for chance in chances {
        let shifted = [0.0].into_iter().chain(exactly.iter().copied());
        exactly = exactly
            .iter()
            .chain(&[0.0])
            .zip(shifted)
            .map(|(same, one_less)| same * (1.0 - chance) + one_less * chance)
            .collect();
    }
    exactly[needed..].iter().sum()
}

fn run(name: &str, text: &str, command: &str, flags: &[&str]) -> Run {
    pebmc_in(folder_with(&[(name, text)]).path(), &[&[command, name], flags].concat())
}

const BANK: &str = "const N = 100 const K = 60
    system Bank
      component c[i] reliability 0.5 + i / 400 for i in 1..N
      c[i] ~> none for i in 1..N
      N - K + 1 of c[1..N] ~> S
    end";

fn bank(needed: usize) -> f64 {
    at_least(needed, (1..=100).map(|at| 0.5 + f64::from(at) / 400.0))
}

#[test]
fn sixty_of_a_hundred_components_are_solved_also_once_they_are_printed() {
    assert_value("m.mis", BANK, "P=? [G OP]", bank(60)).mentions("independence");
    let printed = run("m.mis", BANK, "convert", &["--to", "mis", "--const", "K=55"]);
    assert_value("m.mis", &printed.exits(0).stdout, "P=? [G OP]", bank(55));
}

#[test]
fn a_bank_that_needs_fewer_refines_one_that_needs_more() {
    let other = |failures: u32, order: &str| {
        format!(
            "{BANK} system Other component d[i] reliability 0.5 + ({order}) / 400 for i in 1..N
             d[i] ~> none for i in 1..N {failures} of d1..d100 ~> S end"
        )
    };
    let refine =
        |text: &str| pebmc_in(folder_with(&[("m.mis", text)]).path(), &["refine", "m.mis::Bank", "m.mis::Other"]);
    refine(&other(45, "101 - i")).exits(0).mentions("add_dep 41 of (d100, d99");
    refine(&other(40, "i")).exits(1).mentions("no operations generalize").mentions(&format!("{:.5}", bank(61))[..6]);
    let derived = format!("{BANK} system Better from Bank remove_dep 44 of c1..c100 ~> S end");
    run("m.mis", &derived, "refine", &[]).exits(0).mentions("remove_dep 44 of c1..c100 ~> S");
    assert_value("m.mis", &derived, "P=? [G OP]", bank(56));
}

#[test]
fn a_chain_of_neighbours_is_solved_in_any_order_of_declaration() {
    let text = "system Line component c[mod(37 * i, 101)] reliability 0.9 for i in 1..100
                c[i] ~> none for i in 1..100   c[i], c[i + 1] ~> S for i in 1..99 end";
    // The probabilities that no two neighbours have failed so far, and that the last one works or has failed.
    let (works, failed) = (0..100).fold((1.0, 0.0), |(works, failed), _| (0.9 * (works + failed), 0.1 * works));
    assert_value("m.mis", text, "P=? [G OP]", works + failed).mentions("independence");
}

#[test]
fn splits_do_not_multiply_though_a_removal_follows() {
    let pair = "system Pair component c1, d reliability 0.9 c1 ~> none d ~> none c1, d ~> S end system Many from Pair";
    let chain = format!("{pair} split c[i] -> c[i], c[i + 1] for i in 1..39");
    let others = 0.9f64.powi(39);
    assert_value(
        "m.mis",
        &format!("{chain} remove_dep c1, d ~> S end"),
        "P=? [G OP]",
        1.0 - 0.1 * (1.0 - 0.9 * others),
    );
    let freed = format!("{chain} remove_dep c1, d ~> c2..c40, S end");
    assert_value("m.mis", &freed, "P=? [G OP]", 1.0 - 0.1 * (1.0 - others));
    let voting = "system A from top tighten_rel c 0.7 split c -> c1..c50 remove_dep 20 of c1..c50 ~> c1..c50, S end";
    assert_value("m.mis", voting, "P=? [G OP]", at_least(30, [0.7; 50]));
}

#[test]
fn the_new_words_are_still_names() {
    let structure = "const p = 0.5 system A component of, for, in reliability p
                     of ~> none for ~> none in ~> for
                     for, of ~> S 2 of (of, for, in) ~> S end";
    assert_value("m.mis", structure, "P=? [G OP]", 0.375);
    let net = "net N component of, for, in fails 1 restored 1 function F = for function G = 2 of (of, F, in)
               label OP = G_ok = 1 end";
    assert_value("m.gspn", net, "S=? [OP]", 0.5);
}

#[test]
fn slips_in_ranges_and_counts_are_named() {
    for (line, message) in [
        ("4 of c01..c03 ~> S", "from 1 to 3, but this is 4"),
        ("0 of c01..c03 ~> S", "from 1 to 3, but this is 0"),
        ("2 of (c01..c02, c02..c03) ~> S", "`c02` is counted twice"),
        ("2 of c01, c02, c03 ~> S", "a list in brackets"),
        ("c03..c01 ~> S", "is empty"),
        ("c01..d03 ~> S", "one name with two numbers"),
        ("c01..c3 ~> S", "one name with two numbers"),
        ("c[i - 2] ~> S for i in 1..3", "for i = 1: a name cannot end in the negative"),
        ("c[0.5] ~> S", "m.mis:2"),
        ("c[1..N] ~> S", "unknown name `N`"),
        ("c[1..1000000000] ~> S", "may stand for"),
        ("c01 ~> S for i in 1..1000000000", "may be repeated"),
    ] {
        let text = format!("system A component c01..c03 reliability 1 1 of c01..c03 ~> none\n{line} end");
        run("m.mis", &text, "build", &[]).exits(2).mentions(message).mentions("m.mis:2");
    }
    for (line, message) in [
        ("function F = C1..C3", "how many of its parts"),
        ("function F1..F2 = C1", "one name is needed"),
        ("function F = 2 of (C1, C1)", "counted twice"),
        ("function F = 2 of C1..C4", "unknown component or function `C4`"),
        ("function F = serie(C1, C2)", "did you mean `series`"),
    ] {
        run("m.gspn", &format!("net N component C1..C3 fails 1\n{line} end"), "build", &[]).exits(2).mentions(message);
    }
}

const STATION: &str = "const N = 100 const K = 60
    net Station
      component Bus fails 0.001 restored 1
      component C[i] fails 0.3 + i / 200 restored 1 for i in 1..N
      function F = series(Bus, K of C[1..N])
      label OP = F_ok = 1
    end";

#[test]
fn a_function_of_sixty_of_a_hundred_components_is_solved() {
    let available = at_least(60, (1..=100).map(|at| 1.0 / (1.3 + f64::from(at) / 200.0))) / 1.001;
    assert_value("m.gspn", STATION, "S=? [OP]", available).mentions("independence");
    let lasting = at_least(60, (1..=100).map(|at| (-0.3 - f64::from(at) / 200.0).exp())) * (-0.001f64).exp();
    assert_value("m.gspn", &STATION.replace("restored 1", ""), "P=? [G<=1 OP]", lasting).mentions("independence");
}

#[test]
fn a_vote_is_the_same_by_cut_sets_by_a_guard_and_once_printed() {
    for (needed, count) in [(2, 3), (4, 8)] {
        let text = format!(
            "net N component C fails 1 label OP = C_ok = 1 end
             net M from N decompose C -> {needed} of (P[1..{count}] fails 0.5) end"
        );
        let expected = at_least(needed, vec![(-0.5f64).exp(); count]);
        assert_value("m.gspn", &text, "P=? [G<=1 OP]", expected);
        let printed = run("m.gspn", &text, "convert", &["--to", "gspn"]);
        assert_eq!(printed.stdout.contains(" when "), count == 8);
        assert_value("m.gspn", &printed.stdout, "P=? [G<=1 OP]", expected);
    }
}

#[test]
fn liveness_and_safeness_of_a_large_net_are_found_part_by_part() {
    let functional = |more: &str| {
        let text = format!("{STATION} net Changed from Station {more} end");
        let document = run("m.gspn", &text, "refine", &["--max-states", "100", "--format", "json"]).json();
        document["steps"][0]["functional"].to_string()
    };
    assert!(functional("stages C7_fail 3").contains("holds"));
    assert!(functional("place gone timed scrap rate 1 : C7_ko -> gone").contains("`C7_fail` is not live"));
    let doubled = "place more = 1 timed lend rate 1 : more -> C7_ok timed back rate 1 : 2 * C7_ok -> C7_ok, more";
    assert!(functional(doubled).contains("`C7_ok` was safe, but can now hold 2"));
}
