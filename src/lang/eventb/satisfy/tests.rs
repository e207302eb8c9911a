//! The encoding against an evaluation of every assignment.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use super::encoder::Encoder;
use super::{Constraint, Solution};
use crate::ir::{Evaluator, Expr};
use crate::lang::eventb::tests::network;

const TYPING: &str = "s ⊆ 1‥2 ∧ r ∈ 1‥2 ↔ 1‥2 ∧ a ∈ 0‥2 ∧ b ∈ 1‥2";

/// Between them they use each operator that has an encoding of its own, and some that are tabulated.
const CONJUNCTS: [&str; 30] = [
    "r ∈ s → 1‥b",
    "r ∈ 1‥a ⤖ s",
    "r ∉ s ⤔ s",
    "r ∈ 1‥2 ⤀ s ∖ {a}",
    "r ; r ⊆ r",
    "r∼ ∩ r ⊂ s ◁ id",
    "r[s] = dom(r) ∖ {a}",
    "s ⩤ r = r ▷ {b}",
    "r ⩥ s ≠ r <+ {a ↦ b}",
    "ran(r) × s ⊈ r",
    "succ[s] ∩ (a‥b) = ∅",
    "card(r) = a + b + card(s) − 2",
    "s ≠ ∅ ⇒ min(s) < max(s ∪ {a})",
    "r ∈ ℤ ⇸ ℤ ∧ a ∈ dom(r) ⇒ r(a) ≥ b",
    "partition(1‥2, s, {a})",
    "∀t·t ⊆ s ∧ t ⊆ r[t] ⇒ t = ∅",
    "∃x,y·x ↦ y ∈ r ∧ x + a > y ∗ b",
    "{x·x ∈ s ∣ x + a} = ran(r)",
    "union({s, dom(r)}) ∈ ℙ1(a‥2)",
    "s ∈ {dom(r), {a, b}}",
    "{s, ran(r)} ⊆ ℙ({b})",
    "(a ∈ s ⇔ b ↦ a ∈ r) ∨ a = b",
    "bool(a < b) = bool(s = ∅)",
    "ran(r ⊗ r∼) = s × s ∨ dom(r ∥ (s × s)) = {a ↦ b}",
    "s ∈ ℙ(dom(r)) ∖ {{b}}",
    "r ∈ ℕ → s ∨ a = 0",
    "finite(s ∪ ran(r)) ∧ a mod b = 0",
    "∃f·f ∈ s ↣ 1‥b ∧ f ⊆ r",
    "(λx·x ∈ s ∣ b) ⊆ r",
    "a ↦ b ∈ s × dom(r)",
];

/// `bool` hides the conjuncts from the planner, so that they are tested and not drawn from.
fn assert_same_solutions(conjuncts: &str) {
    let text = format!("machine M events event e any s r a b where {TYPING} ∧ bool({conjuncts}) ∈ {{TRUE}} end end");
    let network = network(&text).unwrap();
    let command = network.commands().last().unwrap();
    let unknowns: Vec<Expr> = command.parameters.iter().map(|(_, local, ty)| Expr::local(*local, ty.clone())).collect();
    let mut expected = BTreeSet::new();
    let flow = Evaluator::default().solutions(&command.enabling, &[], &mut |evaluator| {
        expected.insert(unknowns.iter().map(|unknown| evaluator.value(unknown, &[]).unwrap()).collect::<Solution>());
        Ok(ControlFlow::Continue(()))
    });
    assert!(flow.unwrap().is_continue());

    // With no conjuncts for the evaluator to test, each solution is the circuit's alone.
    let constraint = Constraint { unknowns: &unknowns, conjuncts: &[], clauses: &command.enabling };
    let found = constraint.by_propagation(&mut Encoder::new(), usize::MAX, &[]).expect(conjuncts);
    assert_eq!(BTreeSet::from_iter(found), expected, "{conjuncts}");
}

#[test]
fn the_circuit_has_just_the_solutions_of_the_formula() {
    for (at, conjunct) in CONJUNCTS.iter().enumerate() {
        assert_same_solutions(conjunct);
        assert_same_solutions(&format!("¬({conjunct}) ∧ ({})", CONJUNCTS[(at * 7 + 3) % CONJUNCTS.len()]));
    }
}
