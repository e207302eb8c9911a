//! What the axioms force, and what `--small` picks, in the idioms of models that are written for a prover.

use crate::run::{Run, folder_with, pebmc_in};

fn build(model: &str, flags: &[&str]) -> Run {
    pebmc_in(folder_with(&[("m.peb", model)]).path(), &[&["build", "m.peb"], flags].concat())
}

fn states(model: &str, flags: &[&str]) -> u64 {
    build(model, &[&["--format", "json"], flags].concat()).exits(0).json()["model"]["states"].as_u64().unwrap()
}

/// A machine whose states are as many as `count` says, so that a test can read a number off the constants.
fn counting(context: &str, count: &str) -> String {
    format!(
        "context C {context} end machine M sees C variables v invariants v ∈ ℕ
         events event INITIALISATION then v :∈ 1‥({count}) end end"
    )
}

fn machine(variables: &str, invariants: &str, start: &str, event: &str) -> String {
    format!(
        "machine M variables {variables} invariants {invariants}
         events event INITIALISATION then {start} end event step {event} end end"
    )
}

#[test]
fn the_only_solution_is_found_among_more_candidates_than_could_be_tried() {
    // Of the 12! permutations, only the reversal is decreasing.
    let reversal = "constants f axioms f ∈ 1‥12 ⤖ 1‥12, ∀i·i ∈ 1‥11 ⇒ f(i) > f(i + 1)";
    assert_eq!(states(&counting(reversal, "f(3)"), &[]), 10);
    // Of the 2^36 relations, one is a strict total order that contains the successors.
    let order = "constants r axioms r ∈ 1‥6 ↔ 1‥6, r ; r ⊆ r, r ∩ id = ∅, ∀i·i ∈ 1‥5 ⇒ i ↦ i + 1 ∈ r";
    assert_eq!(states(&counting(order, "card(r)"), &[]), 15);
    build(&counting(&order.replace("1‥5", "1‥4"), "card(r)"), &[]).exits(2).mentions("`r`");
    let wide = "constants a b axioms a ∈ 1‥700, b ∈ a‥a + 1, a ∗ b = 601 ∗ 602";
    assert_eq!(states(&counting(wide, "b − 590"), &[]), 12);
}

#[test]
fn each_carrier_set_gets_a_size_that_its_axioms_allow() {
    let context = "sets A B constants f g axioms f ∈ A ↣ B, ran(f) ≠ B, g ∈ A ↠ 1‥3";
    assert_eq!(states(&counting(context, "10 ∗ card(dom(g)) + card(B ∖ ran(f))"), &["--small"]), 31);
    assert_eq!(states(&counting("sets S axioms card(S) > 40", "card(S)"), &["--small"]), 41);
    assert_eq!(states(&counting("sets S constants n axioms card(S) = n, n > 3", "card(S)"), &["--small"]), 4);
    let tree = "sets N constants root up axioms card(N) = 7, root ∈ N, up ∈ N ∖ {root} → N, ∀s·s ⊆ up∼[s] ⇒ s = ∅";
    assert_eq!(states(&counting(tree, "card(up)"), &["--small"]), 6);
    build(&counting("sets S constants f axioms f ∈ S ⤖ S ∖ S", "card(f)"), &["--small"])
        .exits(2)
        .mentions("found none");
}

#[test]
fn named_elements_differ_and_theorems_are_respected() {
    let context = "sets S constants a b c axioms a ∈ S, b ∈ S, c ∈ S";
    assert_eq!(states(&counting(context, "card({a, b, c})"), &["--small"]), 3);
    assert_eq!(states(&counting("constants n axioms n ∈ ℕ theorem @t n mod 7 = 5", "n"), &["--small"]), 5);
}

#[test]
fn a_value_may_hold_booleans() {
    let context = "constants up axioms up ∈ 1‥3 → BOOL, up(1) ≠ up(2), up(3) = up(1)";
    assert_eq!(states(&counting(context, "card(ran(up))"), &["--small"]), 2);
    assert_eq!(states(&counting(&format!("{context}, up(2) = FALSE"), "card(up ▷ {TRUE})"), &[]), 2);
}

#[test]
fn axioms_about_all_integers_define_a_set_or_guide_the_example() {
    let primes = "constants P axioms P ⊆ ℕ, ∀n·n ∈ P ⇔ n > 1 ∧ (∀d·d ∈ 2‥n − 1 ⇒ n mod d ≠ 0)";
    assert_eq!(states(&counting(primes, "card((1‥30) ∩ P)"), &[]), 10);
    let above_roots = "constants n axioms n ∈ ℕ, ∀k·k ∗ k < 30 ⇒ k < n";
    assert_eq!(states(&counting(above_roots, "n"), &["--small"]), 6);
}

#[test]
fn a_large_table_is_worked_out_once_its_size_is_chosen() {
    let context = "constants n sum axioms n > 70, sum ∈ (1‥n) × (1‥n) → ℕ, ∀a,b·a ∈ 1‥n ∧ b ∈ 1‥n ⇒ sum(a ↦ b) = a + b";
    assert_eq!(states(&counting(context, "sum(n ↦ 4)"), &["--small"]), 75);
}

#[test]
fn a_violation_names_the_instance() {
    let model = counting("constants n axioms n > 4", "n").replace("v ∈ ℕ", "v ∈ 1‥4");
    build(&model, &["--small"]).exits(1).mentions("v = 5").mentions("--const 'n=5'");
}

#[test]
fn integers_are_sought_next_to_their_bounds() {
    let context = "constants low high axioms low ∈ ℕ, high ∈ ℕ, low ≥ 40000, high > low + 5";
    assert_eq!(states(&counting(context, "high − low"), &["--small"]), 6);
    let far = machine("x", "x ∈ ℕ", "x ≔ 0", "any k where k > 1000 then x ≔ k");
    build(&far, &["--small"]).exits(0).mentions("5 states").mentions("next to that bound");
    let apart = machine("x y", "x ∈ ℕ, y ∈ ℕ", "x, y :∣ x' ∈ ℕ ∧ y' > x' + 100", "");
    assert_eq!(states(&apart, &["--small"]), 16);
    assert_eq!(states(&far, &["--integers", "0:3"]), 1);
}

#[test]
fn a_function_on_an_infinite_set_is_defined_by_cases_or_guessed() {
    let cases =
        "constants gap axioms gap ∈ ℤ × ℤ → ℕ, ∀a,b·(a ≥ b ⇒ gap(a ↦ b) = a − b) ∧ (a < b ⇒ gap(a ↦ b) = b − a)";
    assert_eq!(states(&counting(cases, "gap(2 ↦ 9) + gap(5 ↦ 4)"), &[]), 8);
    let rising = "constants f axioms f ∈ ℕ → ℕ1, ∀a,b·a ∈ ℕ ∧ a < b ⇒ f(a) < f(b)";
    build(&counting(rising, "f(6)"), &["--small"]).exits(0).mentions("7 states").mentions("f=(λx·x ∈ ℕ ∣ x + 1)");
    let stated = "sets K constants f a b axioms partition(K, {a}, {b}), f ∈ ℕ → K, f(7) = b, f(8) = a";
    assert_eq!(states(&counting(stated, "card({f(7), f(8)})"), &["--small"]), 2);
    build(&counting(rising, "f(6)"), &[]).exits(2).mentions("`f`");
}

#[test]
fn the_assumed_range_reaches_relations_implications_and_sequences() {
    let any_function = machine("g", "g ∈ ℕ ↔ ℕ", "g :∈ ℕ ↔ ℕ", "then g :∈ ℕ ⇸ ℕ");
    assert_eq!(states(&any_function, &["--integers", "0:1"]), 16);
    let clock = machine("t", "t ∈ ℕ", "t ≔ 0", "any n where n > t ∧ (t = 1 ⇒ n = 2) then t ≔ n");
    assert_eq!(states(&clock, &["--small"]), 4);
    let lists = "constants L axioms L = {n,s·n ∈ ℕ ∧ s ∈ 1‥n → BOOL ∣ s}";
    assert_eq!(states(&counting(lists, "card({1‥9 × {TRUE}, {2 ↦ TRUE}, ∅} ∩ L)"), &[]), 2);
}

#[test]
fn the_assumed_range_is_not_blamed_on_the_model() {
    assert_eq!(states(&machine("t", "t ∈ ℕ", "t ≔ 0", "then t :∣ t' > t"), &["--small"]), 4);
    let squares = |claim| machine("r n", claim, "r, n ≔ 0, 0", "where r < 6 then r, n ≔ r + 1, (r + 1) ∗ (r + 1)");
    build(&squares("r ∈ ℕ, @sq ∃k·k ∈ ℕ ∧ n = k ∗ k"), &["--small"]).exits(0).mentions("`sq` is not checked");
    build(&squares("r ∈ ℕ, @sq ∀k·k ∈ ℕ ⇒ n ≠ k ∗ k + 3"), &["--small"]).exits(1).mentions("`sq` is violated");
}

#[test]
fn a_theorem_that_cannot_be_decided_is_left_unchecked_wherever_it_stands() {
    let step = "where x < 3 theorem @g ∀s·s ⊆ ℕ ∧ x ∈ s ⇒ ℕ ∖ s ≠ ℕ then x ≔ x + 1";
    let model = machine("x", "x ∈ 0‥3 theorem @t (λk·k ∈ ℕ ∣ k + x) ∈ ℕ → ℕ ∧ x < 4", "x ≔ 0", step);
    build(&model, &[]).exits(0).mentions("`g` of event `step` is not checked").mentions("part of theorem `t`");
    build(&model.replace("x < 4", "x < 2"), &[]).exits(1).mentions("`t` is violated");
}

#[test]
fn a_model_that_is_still_too_large_is_explored_in_part() {
    let readings = machine("a", "a ∈ 0‥600000", "a ≔ 0", "where a = 0 then a :∈ 1‥600000");
    build(&readings, &["--small"]).exits(0).mentions("only the first 16 were followed");
    let table = machine("f", "f ∈ 1‥20 → 0‥9", "f :∈ 1‥20 → 0‥9", "");
    build(&table, &["--small"]).exits(0).mentions("only a few are tried");
    build(&table, &[]).exits(3);
    build(&machine("x", "x ∈ ℕ", "x ≔ 1", "then x ≔ 2 ∗ x"), &["--small"]).exits(0).mentions("reached 4 in `x`");
    let log = machine("s", "s ⊆ ℕ", "s ≔ ∅", "then s ≔ s ∪ {card(s)}");
    build(&log, &["--small"]).exits(0).mentions("reached 3 in `s`");
}

#[test]
fn an_event_with_too_many_choices_takes_some_of_them() {
    let readings = |invariant: &str| {
        let step = "any p q r where p ∈ 0‥999, q ∈ 0‥999, r ∈ 0‥999, p ≠ q then a, b ≔ p + r, q + r";
        machine("a b", &format!("a ∈ 0‥2000, b ∈ 0‥2000, {invariant}"), "a, b ≔ 0, 1", step)
    };
    build(&readings("a ≠ b"), &["--small"]).exits(0).mentions("`step` has too many choices");
    build(&readings("a < b"), &["--small"]).exits(1).mentions("step(p = ");
    let spending = machine("x", "x ∈ 0‥2 ^ 40", "x ≔ 2 ^ 40", "any k where x = 2 ^ 40, k ∈ 1‥x then x ≔ x − k");
    build(&spending, &["--small"]).exits(0).mentions("too many choices");
    let starts = machine("f g", "f ∈ 1‥7 ⤖ 1‥7, g ∈ f ⇸ BOOL", "", "");
    build(&starts, &["--small"]).exits(0).mentions("the initialisation has too many choices");
}

#[test]
fn an_event_that_only_could_have_too_many_choices_takes_them_all() {
    // The variable is empty or has one of the thirty elements.
    let model = "context C sets S axioms card(S) = 30 end
        machine M sees C variables s invariants s ⊆ S
        events event INITIALISATION then s ≔ ∅ end
        event add any x where x ∈ S, s = ∅ then s ≔ {x} end
        event drop any t where t ⊆ s then s ≔ t end end";
    assert_eq!(states(model, &["--small"]), 31);
    assert!(!build(model, &["--small"]).stdout.contains("too many"));
}

#[test]
fn an_invariant_about_very_many_sets_is_left_unchecked() {
    let model = machine("x", "x ∈ 0‥1, @all x = 1 ⇒ (∀s·s ⊆ 1‥24 ⇒ x − 1 ∉ s)", "x ≔ 0", "then x ≔ 1");
    build(&model, &["--small"]).exits(0).mentions("`all` is not checked");
}

#[test]
fn a_variable_may_hold_an_infinite_set() {
    let pool = |claim| machine("free", claim, "free ≔ ℕ", "where min(free) < 4 then free ≔ free ∖ {min(free)}");
    assert_eq!(states(&pool("free ⊆ ℕ, ¬finite(free), 4 ∈ free"), &[]), 5);
    build(&pool("free ⊆ ℕ, 2 ∈ free"), &[]).exits(1).mentions("Δfree = {0, 1, 2}");
    // Each of three cells is 0 or 1, however it came to be so.
    for start in ["ℕ × {0}", "(λi·i ∈ ℕ ∣ 0)"] {
        let flip = "any a where a ∈ 5‥7 then cells(a) ≔ 1 − cells(a) + cells(1000)";
        let memory = |claim| machine("cells", claim, &format!("cells ≔ {start}"), flip);
        assert_eq!(states(&memory("cells ∈ ℕ → ℤ, cells[0‥9] ⊆ {0, 1}"), &[]), 8);
        build(&memory("cells ∈ ℕ → ℤ, cells(5) + cells(7) < 2"), &[]).exits(1).mentions("step(a = 7)");
    }
    let any_function = machine("f", "f ∈ ℕ → BOOL", "f :∈ ℕ → BOOL", "any k where k ∈ 0‥1 then f(k) :∈ BOOL");
    build(&any_function, &["--small"]).exits(0).mentions("4 states").mentions("only a constant one");
    build(&any_function, &[]).exits(2).mentions("may be infinite");
}

#[test]
fn a_function_may_be_defined_by_any_form_of_recursion() {
    let by_lambdas = "constants f axioms f ∈ ℕ ⇸ ℕ, f = {0 ↦ 1} ∪ (λn·n > 0 ∣ n ∗ f(n − 1))";
    assert_eq!(states(&counting(by_lambdas, "f(4) + card({−1, 0, 9} ∩ dom(f))"), &[]), 26);
    let sum = "constants sum axioms sum ∈ ℙ(ℕ) ⇸ ℕ, sum(∅) = 0,
        ∀s,x·s ⊆ ℕ ∧ x ∈ ℕ ∧ x ∉ s ⇒ sum(s ∪ {x}) = sum(s) + x";
    assert_eq!(states(&counting(sum, "sum({10, 20, 35})"), &[]), 65);
    let gcd = "constants gcd axioms gcd ∈ ℕ1 × ℕ1 → ℕ1, ∀a·a > 0 ⇒ gcd(a ↦ a) = a,
        ∀a,b·a > 0 ∧ b > 0 ⇒ gcd(a ↦ b) = gcd(b ↦ a), ∀a,b·a > b ∧ b > 0 ⇒ gcd(a ↦ b) = gcd(a − b ↦ b)";
    assert_eq!(states(&counting(gcd, "gcd(12 ↦ 42)"), &[]), 6);
    let circular = "constants f axioms f ∈ ℤ → ℕ, ∀n·f(n) = f(−n)";
    build(&counting(circular, "f(1)"), &[]).exits(2).mentions("defined only by itself");
}

#[test]
fn a_union_over_all_lengths_holds_sequences_of_any_length() {
    for lists in ["union({n·n ∈ ℕ ∣ 1‥n → BOOL})", "⋃n·n ∈ ℕ ∣ 1‥n → BOOL"] {
        let context = format!("constants L axioms L = {lists}");
        assert_eq!(states(&counting(&context, "card({1‥9 × {TRUE}, {2 ↦ TRUE}, ∅} ∩ L)"), &["--small"]), 2);
    }
}

#[test]
fn closures_and_infinite_constants_are_guessed() {
    let closure = "sets N constants a b c cl axioms partition(N, {a}, {b}, {c}), cl ∈ (N ↔ N) → (N ↔ N),
        ∀r·r ⊆ cl(r), ∀r·cl(r) ; r ⊆ cl(r), cl(∅) = ∅";
    assert_eq!(states(&counting(closure, "card(cl({a ↦ b, b ↦ c}))"), &["--small"]), 3);
    let names = "constants ID axioms ID ⊆ ℕ1, ¬finite(ID)";
    build(&counting(names, "card(ID ∩ 0‥5)"), &["--small"]).exits(0).mentions("5 states").mentions("ID=ℕ1");
    build(&counting("sets S axioms ¬finite(S)", "card(S)"), &["--small"]).exits(0).mentions("always finite");
}

#[test]
fn a_theorem_describes_the_start_of_a_variable_that_nothing_else_does() {
    let model = machine("s", "theorem @t s ∈ BOOL → BOOL", "", "");
    assert_eq!(states(&model, &["--small"]), 4);
    build(&model, &[]).exits(1).mentions("`t` is violated");
}

#[test]
fn a_start_is_sought_beyond_the_small_range() {
    let countdown = |invariants, start| machine("x", invariants, start, "where x > 0 then x ≔ x − 1");
    let root = countdown("x ∈ ℕ", "x :∣ x' ∈ ℕ ∧ x' ∗ x' = 49");
    build(&root, &["--small"]).exits(0).mentions("8 states").mentions("just one other");
    build(&root, &["--small", "--integers=0:3"]).exits(2).mentions("no initial state");
    build(&countdown("x ∈ ℕ", "x :∣ x' ∗ x' = 50"), &["--small"]).exits(2).mentions("no initial state");
    let left_out = machine("x y", "x ∈ ℕ, y ∈ 0‥x, x ∗ x = 81, x + y = 17", "", "");
    build(&left_out, &["--small"]).exits(0).mentions("1 state,");
    let set = machine("s", "s ⊆ ℕ", "s :∣ s' ⊆ ℕ ∧ 10 ∈ s' ∧ card(s') = 2", "any k where k ∈ s then s ≔ s ∖ {k}");
    assert_eq!(states(&set, &["--small"]), 4);
}

#[test]
fn a_function_on_an_infinite_set_starts_constant_however_it_is_left_open() {
    for start in ["n ≔ 0", "n ≔ 0 || f :∣ f' ∈ ℕ → BOOL"] {
        let model = machine("f n", "f ∈ ℕ → BOOL, n ∈ ℕ", start, "any k where k ∈ 0‥2 then f(k) :∈ BOOL");
        build(&model, &["--small"]).exits(0).mentions("8 states").mentions("only a constant one");
    }
    // A constant function would break the second invariant, which is no fault of the model.
    build(&machine("f", "f ∈ ℕ → BOOL, f(0) ≠ f(1)", "", ""), &["--small"]).exits(2);
}

#[test]
fn a_theorem_among_guards_may_mention_a_vanished_variable() {
    let refined = |guard: &str| {
        machine("x", "x ∈ 0‥2", "x ≔ 0", "where x < 2 then x ≔ x + 1")
            + &format!(
                " machine N refines M variables y invariants y = 2 ∗ x events event INITIALISATION then y ≔ 0 end
                 event step refines step where @g y < 4 {guard} then y ≔ y + 2 end end"
            )
    };
    build(&refined("theorem @t x < 2"), &[])
        .exits(0)
        .mentions("3 states")
        .mentions("`t` of event `step` is not checked");
    let folder = folder_with(&[("m.peb", &refined("theorem @t x < 2"))]);
    pebmc_in(folder.path(), &["refine", "m.peb"]).exits(0).mentions("`t` of event `step` is not checked");
    build(&refined("@t x < 2"), &[]).exits(2).mentions("does not keep");
}

#[test]
fn a_rodin_file_needs_no_initialisation() {
    let file = r#"<core.machineFile version="5">
        <core.variable core.identifier="x"/> <core.invariant core.label="i" core.predicate="x ∈ 1‥3"/>
        <core.event core.label="reset">
          <core.action core.assignment="x ≔ 1"/>
        </core.event></core.machineFile>"#;
    let folder = folder_with(&[("M.bum", &file.replace("core.", "org.eventb.core."))]);
    pebmc_in(folder.path(), &["build", "M.bum"]).exits(0).mentions("3 states").mentions("does not assign `x`");
}
