//! The mathematical notation.

use proptest::prelude::*;

use super::{assert_fails, value_of};
use crate::lang::eventb::syntax::{Term, parse_formula};
use crate::source::{Result, Source};

fn parse(text: &str) -> Result<Term> {
    parse_formula(&Source::new("formula", text))
}

/// Facts of set theory, each in Unicode and in ASCII.
const FACTS: &[(&str, &str)] = &[
    (
        "¬(⊤ ∧ ⊥) ∧ (⊥ ∨ ⊤) ∧ (⊥ ⇒ ⊥) ∧ (⊥ ⇔ ⊥)",
        "not(true & false) & (false or true) & (false => false) & (false <=> false)",
    ),
    ("1 ≠ 2 ∧ 1 ≤ 1 ∧ 2 ≥ 1 ∧ 0 ∈ ℕ ∧ 0 ∉ ℕ1 ∧ −1 ∈ ℤ", "1 /= 2 & 1 <= 1 & 2 >= 1 & 0 : NAT & 0 /: NAT1 & -1 : INT"),
    ("{a} ⊂ S ∧ S ⊆ S ∧ S ⊄ S ∧ S ⊈ {a}", "{a} <<: S & S <: S & S /<<: S & S /<: {a}"),
    ("({a} ∪ {b}) ∩ S ∖ {a} = {b} ∧ S ∖ S = ∅", "({a} \\/ {b}) /\\ S \\ {a} = {b} & S \\ S = {}"),
    (
        "card(ℙ(S)) = 8 ∧ card(ℙ1(S)) = 7 ∧ card(S × BOOL) = 6",
        "card(POW(S)) = 8 & card(POW1(S)) = 7 & card(S ** BOOL) = 6",
    ),
    (
        "card(S ↔ BOOL) = 64 ∧ card(S ⇸ BOOL) = 27 ∧ card(S → BOOL) = 8",
        "card(S <-> BOOL) = 64 & card(S +-> BOOL) = 27 & card(S --> BOOL) = 8",
    ),
    (
        "card(S ⤔ BOOL) = 13 ∧ card(BOOL ↣ S) = 6 ∧ card(S ⤖ S) = 6",
        "card(S >+> BOOL) = 13 & card(BOOL >-> S) = 6 & card(S >->> S) = 6",
    ),
    ("card(S ⤀ BOOL) = 12 ∧ card(S ↠ BOOL) = 6", "card(S +>> BOOL) = 12 & card(S ->> BOOL) = 6"),
    (
        "card(S \u{e100} BOOL) = 27 ∧ card(S \u{e101} BOOL) = 49 ∧ card(S \u{e102} BOOL) = 25",
        "card(S <<-> BOOL) = 27 & card(S <->> BOOL) = 49 & card(S <<->> BOOL) = 25",
    ),
    ("{a ↦ 1, b ↦ 2} \u{e103} {a ↦ 3} = {a ↦ 3, b ↦ 2}", "{a |-> 1, b ,, 2} <+ {a |-> 3} = {a |-> 3, b |-> 2}"),
    ("{a} ◁ id ▷ S = {b, c} ⩤ id ⩥ {b}", "{a} <| id |> S = {b, c} <<| id |>> {b}"),
    ("{a ↦ 1} ; {1 ↦ b} = {1 ↦ b} ∘ {a ↦ 1}", "{a |-> 1} ; {1 |-> b} = {1 |-> b} circ {a |-> 1}"),
    ("{a ↦ 1} ⊗ {a ↦ 2} = {a ↦ (1 ↦ 2)}", "{a |-> 1} >< {a |-> 2} = {a |-> (1 |-> 2)}"),
    ("{a ↦ 1} ∥ {b ↦ 2} = {a ↦ b ↦ (1 ↦ 2)}", "{a |-> 1} || {b |-> 2} = {a |-> b |-> (1 |-> 2)}"),
    ("{a ↦ 1, b ↦ 1}∼[{1}] = {a, b} ∧ {a ↦ 1}∼(1) = a", "{a |-> 1, b |-> 1}~[{1}] = {a, b} & {a |-> 1}~(1) = a"),
    ("(∀x·0<x ∧ x<3 ⇒ x∗x<5) ∧ (∃x,y·x∈1‥3 ∧ y=2∗x ∧ y>5)", "(!x.0<x & x<3 => x*x<5) & (#x,y.x:1..3 & y=2*x & y>5)"),
    (
        "{x·x∈1‥3∣x∗x} = {1,4,9} ∧ {x↦y∣x∈1‥2 ∧ y=x} = (1‥2)◁id",
        "{x.x:1..3|x*x} = {1,4,9} & {x|->y|x:1..2 & y=x} = (1..2)<|id",
    ),
    (
        "(λx↦y·x∈1‥2 ∧ y∈1‥2∣x+y)(2↦1) = 3 ∧ (λx·x∈ℕ∣x+1)(41) = 42",
        "(%x|->y.x:1..2 & y:1..2|x+y)(2|->1) = 3 & (%x.x:NAT|x+1)(41) = 42",
    ),
    ("(⋃x·x∈1‥2∣{x}) = 1‥2 ∧ (⋂x·x∈1‥2∣x‥3) = 2‥3", "(UNION x.x:1..2|{x}) = 1..2 & (INTER x.x:1..2|x..3) = 2..3"),
    ("(∅ ⦂ ℙ(S)) = {x⦂S ∣ ⊥} ∧ (∃y⦂BOOL·⊤)", "({} oftype POW(S)) = {x oftype S | false} & (#y oftype BOOL.true)"),
];

#[test]
fn both_spellings_mean_the_same_true_thing() {
    for (unicode, ascii) in FACTS {
        assert_eq!(parse(unicode).unwrap(), parse(ascii).unwrap(), "{ascii}");
        assert_eq!(value_of(&format!("bool({unicode})")).unwrap(), "true", "{unicode}");
        let printed = parse(unicode).unwrap().to_string();
        assert_eq!(parse(&printed).unwrap().to_string(), printed);
        assert_eq!(value_of(&format!("bool({printed})")).unwrap(), "true", "{printed}");
    }
}

#[test]
fn expressions_have_their_values() {
    for (formula, expected) in [
        ("2 + 3 ∗ 4 − 5 − 1", "8"),
        ("−2^2", "-4"),
        ("−7 mod 2", "-1"),
        ("12 ÷ −3 ∗ 2", "-8"),
        ("union({{1}, {2}}) ∪ inter({{3, 4}, {4}})", "{1, 2, 4}"),
        ("min({3, 1}) ↦ max(1‥5)", "1↦5"),
        ("prj1(a ↦ 1) ↦ prj2(a ↦ 1) ↦ succ(1) ↦ pred(1)", "a↦1↦2↦0"),
        ("dom({a ↦ 1}) × ran({a ↦ 1})", "{a↦1}"),
        ("bool(finite(ℕ)) ↦ bool(partition(1‥3, {1}, 2‥3))", "false↦true"),
        ("bool(S × {7} ∈ S → ℕ ∧ {5} ∈ ℙ(1‥1000000000000))", "true"),
        ("bool(6 ∈ {x ∣ x mod 2 = 0})", "true"),
    ] {
        assert_eq!(value_of(formula).unwrap(), expected, "{formula}");
    }
}

#[test]
fn a_slash_divides_reals_only_where_a_real_is_expected() {
    for (formula, expected) in [
        ("7 / 2", "3"),
        ("7 / 2 + .5", "4"),
        ("7 ÷ 2 + 0.5", "3.5"),
        ("bool(1 / 2 > 0.25)", "true"),
        ("{1 ↦ 0.5, 2 ↦ 1 / 4}(5 / 2)", "0.25"),
        ("1.0 ∗ 2^−1", "0.5"),
        ("bool(∀i·i ∈ 1‥3 ⇒ i ∗ 0.1 < 1 ∧ i mod 2 ≤ 1)", "true"),
    ] {
        assert_eq!(value_of(formula).unwrap(), expected, "{formula}");
    }
    assert_fails(value_of("0.5 ÷ 2"), "expected an integer, but this is a real number");
}

#[test]
fn what_event_b_leaves_ambiguous_needs_brackets() {
    for formula in ["a ∧ b ∨ c", "a ⇒ b ⇒ c", "a < b > c", "a ∪ b ∩ c", "a ∖ b ∖ c", "a → b → c", "a ^ b ^ c"]
    {
        assert_fails(parse(formula), "without brackets");
    }
}

#[test]
fn type_errors_say_what_was_expected() {
    assert_fails(value_of("1 + a"), "expected an integer, but this is a value of type S");
    assert_fails(value_of("bool(TRUE)"), "x = TRUE");
    assert_fails(value_of("{1 < 2}"), "bool(P)");
    assert_fails(value_of("bool(∃x·x ∈ x)"), "expected a set");
    assert_fails(value_of("bool(∃x·⊤)"), "cannot tell the type of `x`");
    assert_fails(value_of("card({1}, {2})"), "takes one argument");
    assert_fails(value_of("bool(0 < card({bool(1 < 2 < 3)}) < 2)"), "inside another");
}

#[test]
fn a_type_cannot_grow_exponentially() {
    let names: Vec<String> = (0..=60).map(|at| format!("x{at}")).collect();
    let doublings: Vec<String> = names.windows(2).map(|pair| format!("{} = {1} ↦ {1}", pair[0], pair[1])).collect();
    assert_fails(value_of(&format!("bool(∃{}·{} ∧ x60 = 1)", names.join(","), doublings.join(" ∧ "))), "parts");
}

fn bracketed_formula() -> impl Strategy<Value = String> {
    let infix = prop::sample::select("⇒ ∧ ∨ = ∈ ↦ → ∪ ∩ ∖ ◁ ▷ ; ‥ − ÷ mod ^".split(' ').collect::<Vec<_>>());
    let around = prop::sample::select(vec![
        "¬(#)",
        "−(#)",
        "(#)∼",
        "f(#)",
        "(#)[s]",
        "∀x·(#)",
        "λx·p∣(#)",
        "{x·(#)∣x}",
        "⋃x·(#)∣x",
    ]);
    prop::sample::select(vec!["x", "1", "∅"]).prop_map(str::to_owned).prop_recursive(5, 24, 2, move |inner| {
        prop_oneof![
            (inner.clone(), infix.clone(), inner.clone())
                .prop_map(|(left, op, right)| format!("({left}) {op} ({right})")),
            (around.clone(), inner).prop_map(|(around, inner)| around.replace('#', &inner)),
        ]
    })
}

proptest! {
    #![proptest_config(crate::random_tests::seeded(256))]

    #[test]
    fn printing_keeps_the_brackets_that_matter(text in bracketed_formula()) {
        let term = parse(&text).unwrap();
        prop_assert_eq!(parse(&term.to_string()).unwrap(), term.clone(), "{}", term);
    }
}
