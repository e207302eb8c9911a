//! Event-B as it is written for a prover or printed in a paper, and stepping through a model.

use crate::run::{Run, assert_value, folder_with, pebmc_in};

fn run(model: &str, arguments: &[&str]) -> Run {
    pebmc_in(folder_with(&[("m.peb", model)]).path(), arguments)
}

fn states(model: &str, flags: &[&str]) -> u64 {
    run(model, &[&["build", "m.peb", "--format", "json"], flags].concat()).exits(0).json()["model"]["states"]
        .as_u64()
        .unwrap()
}

fn counter(axioms: &str, event: &str) -> String {
    format!(
        "context C constants n axioms {axioms} end machine M sees C variables x invariants @i x ∈ 0‥n
         events event INITIALISATION then x ≔ 0 end event step {event} end end"
    )
}

#[test]
fn a_constant_is_taken_from_its_axioms_only_if_they_leave_no_choice() {
    let step = "where x < n then x ≔ x + 1";
    assert_eq!(states(&counter("@a n ∈ 1‥20 ∧ n ∗ n = 49", step), &[]), 8);
    run(&counter("@a n ∈ 1‥20 ∧ n ∗ n > 49", step), &["build", "m.peb"]).exits(2).mentions("`n`");
    run(&counter("@a n ∈ ℕ ∧ n > 4", step), &["build", "m.peb", "--small"]).exits(0).mentions("--const 'n=5'");
}

#[test]
fn a_small_instance_is_found_among_vast_or_endless_choices() {
    let table = "context C constants f axioms @a f ∈ 1‥12 ↣ 0‥40 @b ∀i·i ∈ 1‥11 ⇒ f(i) < f(i + 1) end
        machine M sees C variables i invariants i ∈ 1‥12 events
        event INITIALISATION then i ≔ 1 end event next where i < 12 ∧ f(i) < f(i + 1) then i ≔ i + 1 end end";
    assert_eq!(states(table, &["--small"]), 12);
    run(table, &["build", "m.peb"]).exits(2).mentions("`f`");
    let clock = |start: &str, guard: &str| {
        format!(
            "machine M variables t invariants t ∈ ℕ events
            event INITIALISATION then t {start} end event tick where {guard} then t ≔ t + 1 end end"
        )
    };
    assert_eq!(states(&clock(":∈ ℕ1", "t < 50"), &["--small"]), 50);
    run(&clock("≔ 7", "t > 0"), &["build", "m.peb", "--small"])
        .exits(0)
        .mentions("4 states")
        .mentions("reached 10 in `t`");
}

#[test]
fn axioms_define_a_function_by_recursion() {
    let model = |domain: &str, step: &str, limit: &str| {
        format!(
            "context C constants f axioms @a f ∈ {domain} → ℕ @b f(0) = 0 ∧ f(1) = 1 @c ∀k·k ∈ ℕ ∧ {step} end
            machine M sees C variables x invariants x ∈ ℕ events
            event INITIALISATION then x ≔ 0 end event step where x < {limit} then x ≔ x + 1 end end"
        )
    };
    let fibonacci = "k + 2 ≤ 80 ⇒ f(k + 2) = f(k + 1) + f(k)";
    assert_eq!(states(&model("ℕ", fibonacci, "f(80) mod 1000"), &[]), 23_416_728_348_467_685 % 1000 + 1);
    assert_eq!(states(&model("0‥80", fibonacci, "card(f) + f(10)"), &[]), 81 + 55 + 1);
    for (step, limit, status, message) in [
        (fibonacci, "f(81)", 2, "no axiom gives `f(81)` a value"),
        (fibonacci, "card(f)", 2, "can only be applied"),
        ("k > 0 ⇒ f(k) = f(k − 1) + 2", "f(1)", 1, "several values"),
        ("k > 1 ⇒ f(k) = f(k + 1)", "f(2)", 3, "levels deep"),
    ] {
        run(&model("ℕ", step, limit), &["build", "m.peb"]).exits(status).mentions(message);
    }
}

#[test]
fn symmetry_respects_what_a_recursion_tells_apart() {
    let model = "context C sets U constants a b c output total axioms @u partition(U, {a}, {b}, {c})
          @o output = {a ↦ 1, b ↦ 1, c ↦ 5} @t total ∈ ℙ(U) × ℕ → ℕ @z ∀n·n ∈ ℕ ⇒ total(∅ ↦ n) = n
          @s ∀s,u,n·s ⊆ U ∧ u ∈ s ∧ n ∈ ℕ ⇒ total(s ↦ n) = total(s ∖ {u} ↦ n + output(u)) end
        continuous machine M sees C variables up invariants up ⊆ U operational total(up ↦ 0) ≥ 5 events
          event INITIALISATION then up ≔ U end event fail rate 1 any u where u ∈ up then up ≔ up ∖ {u} end end";
    assert_value("m.peb", model, "P=? [G<=1 OP]", (-1f64).exp());
    assert_value("m.peb", model, "T=? [F !OP]", 1.0);
}

#[test]
fn a_lemma_is_left_unchecked_and_a_range_is_assumed_only_on_request() {
    let lemma = counter("@a n = 2 theorem @t ∀k · k ∈ ℕ ⇒ k + n > k", "then x ≔ n");
    run(&lemma, &["build", "m.peb"]).exits(0).mentions("`t` is not checked");
    let unbounded = counter("@a n = 9", "any k where k > 0 then x ≔ k mod 10");
    run(&unbounded, &["build", "m.peb"]).exits(2).mentions("--integers");
    run(&unbounded, &["check", "m.peb", "-p", "E [F x=3]", "--integers", "0:4"]).exits(0).mentions("--integers=0:4");
    assert_eq!(states(&unbounded, &["--integers", "0:4"]), 5);
    assert_eq!(states(&counter("@a n = 9", "any k where k > 0 ∧ 1‥k ⊆ {1, 2, 3, 5} then x ≔ k"), &[]), 4);
}

#[test]
fn the_printed_notation_and_a_folder_are_read() {
    let printed = "Machine Link Variables up, n, r
        Invariants I1 : up ∈ BOOL, I2 : n ∈ 0..1, r : POW(BOOL ** BOOL)
        Operational guards J : up = TRUE
        Events Initialisation ≙ begin up := TRUE ‖ n, r := 0, {} end
        send ≙ begin up ⊕| TRUE @ 0.9; FALSE @ 0.1 || n := 1 − n end end";
    assert_value("m.peb", printed, "P=? [G<=2 OP]", 0.81);
    run(printed, &["build", "."]).exits(0).mentions("Link");
}

#[test]
fn a_printed_machine_needs_no_end() {
    let abridged = "Machine A Variables up Invariants up ∈ BOOL Operational guards up = TRUE
        Events Init =\u{302} begin up : | up′ = TRUE end
        wear =\u{302} begin up ⊕| TRUE @ 0.9; FALSE @ 0.1 end\n";
    let bare = "Machine B Variables up, n Invariants up ∈ BOOL
        n ∈ ℕ
        Initialisation up := TRUE ‖ n :=
        2
        Event wear ≙ when up = TRUE then up ⊕| TRUE @ 1/n; FALSE @ 1 − 1/n end";
    assert_value("m.peb", abridged, "P=? [G<=2 OP]", 0.81);
    assert_value("m.peb", &format!("{abridged}{bare}"), "P=? [G<=2 OP]", 0.25);
    run(&bare.replace('≙', ""), &["build", "m.peb"]).exits(2).mentions("the end of the text");
}

#[test]
fn a_printed_machine_needs_no_context() {
    let printed = "Machine Pump′ Variables mode, tries
        Invariants tries ∈ 0..Max
        Operational guards J : mode ≠ dead
        Events Init ≙ begin mode, tries := sound, 0 end
        run ≙ when mode = sound then mode ⊕| sound @ q; dead @ 1−q end";
    let check = ["check", "m.peb", "-p", "P=? [G<=2 mode=sound]", "--const", "q=0.5,Max=1"];
    run(printed, &check).exits(0).mentions("0.25").mentions("partition(MODE, {dead}, {sound}), Max ∈ ℤ, q ∈ ℝ");
    run(printed, &["build", "m.peb"]).exits(2).mentions("Max=");
    let converted = run(printed, &["convert", "m.peb", "--to", "peb"]).exits(0).stdout.clone();
    run(&converted, &check).exits(0).mentions("0.25");
    let plain = "machine M variables x invariants x ∈ 0‥Max events event INITIALISATION then x ≔ 0 end end";
    run(plain, &["build", "m.peb"]).exits(2).mentions("unknown name `Max`");
}

#[test]
fn a_printed_machine_refines_another_and_may_stutter() {
    let printed = "Machine Lamp Variables lit Invariants lit ∈ {0, 1}
        Events init ≙ begin lit := 1 end
        burn ≙ when lit = 1 then lit :∈ {0, 1} end
        rest ≙ when lit = 0 then skip end
        Machine Pair refines Lamp Variables a, b
        Invariants a, b ∈ {0, 1} ∧ (a + b > 0 ⇔ lit = 1)
        Initialisation a := 1 ‖ b := 1
        Event first ≙ when a = 1 then a :∈ {0, 1} end
        Event second ≙ when b = 1 then b :∈ {0, 1} end";
    assert_eq!(states(printed, &[]), 4);
    run(printed, &["build", "m.peb::Lamp"]).exits(0).mentions("2 states, 3 transitions");
}

#[test]
fn the_shorthands_of_print_mean_what_they_say() {
    let printed = |invariants: &str| {
        format!(
            "Machine Gate Variables n, left, right Invariants {invariants}
            Initialisation n := 0 ‖ left, right :∈ SIDE
            Event raise ≙ when 0 ≤ n < 3 then n := min(n + 2, 3, 7)
            Event close ≙ when 3 ≥ n > 2 then left, right := shut, ajar end"
        )
    };
    // Four pairs of sides for each of 0, 2 and 3.
    assert_eq!(states(&printed("n ∈ ℕ ∧ left, right ∈ {shut, ajar}"), &[]), 12);
    run(&printed("n ∈ ℕ ∧ left, right ∈ {shut}"), &["build", "m.peb"]).exits(1);
    run(&printed("0 ≤ n ≤ 2 < 5"), &["build", "m.peb"]).exits(1).mentions("n = 3");
    run(&printed("0 ≤ n > 2"), &["build", "m.peb"]).exits(2).mentions("without brackets");
    run(&printed("left\nright ∈ SIDE"), &["build", "m.peb"]).exits(2);
}

#[test]
fn simulate_draws_a_run_and_replays_a_trace() {
    let folder = folder_with(&[("m.peb", &counter("@a n = 3", "where x < n then x ⊕| x + 1 @ 0.5; x @ 0.5"))]);
    let run = |arguments: &[&str]| pebmc_in(folder.path(), arguments);
    run(&["simulate", "m.peb", "--steps", "200"]).exits(0).mentions("x = 3").mentions("deadlock");
    let traced = run(&["check", "m.peb", "-p", "P=? [F x=2]", "--trace", "--format", "json"]).stdout;
    std::fs::write(folder.path().join("t.json"), &traced).unwrap();
    run(&["simulate", "m.peb", "--replay", "t.json", "--steps", "0"]).exits(0).mentions("2 step: x = 2");
    std::fs::write(folder.path().join("t.json"), traced.replace("\"2\"", "\"3\"")).unwrap();
    run(&["simulate", "m.peb", "--replay", "t.json", "--steps", "0"]).exits(2).mentions("step 2 of the trace");
}

#[test]
fn simulate_reads_as_deep_a_formula_as_build() {
    let model = counter("@a n = 3", &format!("where x < n then x ≔ x{} + 1", " + 1 − 1".repeat(3000)));
    assert_eq!(states(&model, &[]), 4);
    run(&model, &["simulate", "m.peb", "--steps", "3"]).exits(0).mentions("x = 3");
}
