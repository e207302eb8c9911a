//! Formulas that `--small` tries for a function or a set that is too large to solve for, as in `f ∈ ℕ → ℕ`.

use super::rules::pieces_of_functions;
use super::terms::Translator;
use crate::ir::{Arrow, Evaluator, Expr, Op, SetOp, Value, is_finite};
use crate::lang::eventb::analysis::Statics;
use crate::lang::eventb::enumerate::{self, Slide, Window};
use crate::lang::eventb::satisfy::Constraint;
use crate::lang::eventb::syntax::{Binder, Kind, Operator, Term, Ty};
use crate::source::{Name, Notation};

/// The integers on which a guess is tested.
const SAMPLED: Window = Window { low: -3, high: 8, slide: Slide::ToConstants };
const MAX_SAMPLED_KEYS: usize = 200;
const MAX_CONSTANT_FUNCTIONS: usize = 8;
/// The transitive closure of `#`, and the reflexive and transitive one. Event-B has neither, so models define them.
const CLOSURES: [&str; 2] =
    ["{#1,#2·(∀#3·#[{#1} ∪ #3] ⊆ #3 ⇒ #2 ∈ #3) ∣ #1 ↦ #2}", "{#1,#2·(∀#3·{#1} ∪ #[#3] ⊆ #3 ⇒ #2 ∈ #3) ∣ #1 ↦ #2}"];

fn conjuncts(statics: &Statics) -> impl Iterator<Item = &Term> {
    statics.axioms.iter().flat_map(|axiom| axiom.term.conjuncts())
}

/// The arrow and the sides of an axiom `function ∈ keys → results`.
fn space<'a>(statics: &'a Statics, function: &Binder) -> Option<(Arrow, &'a Term, &'a Term)> {
    conjuncts(statics).filter(|each| each.is(Operator::Set(SetOp::Member))).find_map(|membership| {
        let [element, space] = &membership.args[..] else { return None };
        let Kind::Operator(Operator::Set(SetOp::Relations(arrow))) = space.kind else { return None };
        (element.as_name() == Some(&function.name)).then(|| (arrow, &space.args[0], &space.args[1]))
    })
}

/// How many pairs the constant has, if it is a total function on a known set.
/// Only a set that is finite by its form has a finite count.
pub fn size_of_function(statics: &Statics, translator: &mut Translator, constant: &Binder) -> Option<f64> {
    let (_, keys, _) = space(statics, constant).filter(|(arrow, ..)| arrow.total)?;
    let keys = translator.apart(|this| this.term(keys)).ok()?;
    if is_finite(&keys) {
        Evaluator::default().count_elements(&keys, &[]).ok().map(|count| count.min(f64::MAX))
    } else {
        Some(f64::INFINITY)
    }
}

/// The first few elements of a set that lie among the sampled integers.
pub fn some_elements(translator: &mut Translator, set: &Expr, most: usize) -> Option<Vec<Value>> {
    let unknowns = &[translator.locals.fresh(set.ty().element()?.clone())];
    let conjuncts = &[Expr::apply(Op::Set(SetOp::Member), [unknowns[0].clone(), set.clone()])];
    let plan = enumerate::plan_within(unknowns, conjuncts, &mut translator.locals, Some(SAMPLED)).ok()?;
    Some(Constraint { unknowns, conjuncts, clauses: &plan.clauses }.by_backtracking(most, &mut 0)?.concat())
}

/// Each `S` of an axiom `set ⊆ S`, for a set that no finite one will do for.
fn supersets(statics: &Statics, set: &Binder) -> Vec<String> {
    let superset = |conjunct: &Term| match (&conjunct.kind, &conjunct.args[..]) {
        (_, [own, _]) if own.as_name() != Some(&set.name) => None,
        (Kind::Operator(Operator::Set(SetOp::Subset)), [_, whole]) => Some(whole.to_string()),
        (Kind::Operator(Operator::Set(SetOp::Member)), [_, subsets]) if subsets.is(Operator::Set(SetOp::PowerSet)) => {
            Some(subsets.args[0].to_string())
        }
        _ => None,
    };
    conjuncts(statics).filter_map(superset).collect()
}

/// Simple arithmetic, closures and constant functions, each changed at the points whose results the axioms state.
pub fn formulas(statics: &Statics, translator: &mut Translator, function: &Binder) -> Vec<String> {
    let Some((_, keys, results)) = space(statics, function) else { return supersets(statics, function) };
    let mut key = "x".to_owned();
    while statics.names().any(|name| **name == key) {
        key.push('x');
    }
    let mut bodies = Vec::new();
    if keys.ty == Ty::set(&Ty::Int) && results.ty == keys.ty {
        bodies.extend(["#", "# + 1", "2 ∗ #", "# ∗ #", "# mod 2"].map(|body| body.replace('#', &key)));
    }
    let is_relation =
        |ty: &Ty| matches!(ty, Ty::Set(pair) if matches!(&**pair, Ty::Pair(halves) if halves.0 == halves.1));
    if results.ty == keys.ty && matches!(&keys.ty, Ty::Set(argument) if is_relation(argument)) {
        bodies.extend(CLOSURES.map(|body| body.replace('#', &key)));
    }
    let constants = translator.apart(|this| {
        let results = this.term(results).ok().filter(|results| !results.is_open())?;
        let (values, ty) = (some_elements(this, &results, MAX_CONSTANT_FUNCTIONS)?, results.ty().element()?);
        Some(values.iter().map(|value| Notation::EventB.spelt(&value.show(ty))).collect::<Vec<_>>())
    });
    bodies.extend(constants.into_iter().flatten());
    let is_point = |(name, piece): &(&Name, Term)| {
        **name == function.name && piece.is(Operator::Set(SetOp::Extension)) && !piece.mentions(|other| other == *name)
    };
    let points = conjuncts(statics).flat_map(pieces_of_functions).filter(is_point);
    let changes: String = points.map(|(_, point)| format!(" <+ {point}")).collect();
    bodies.iter().map(|body| format!("(λ{key}·{key} ∈ {keys} ∣ {body}){changes}")).collect()
}

/// Whether the function, which has a value in this translator, obeys its axioms on the sampled integers.
pub fn passes_samples(statics: &Statics, translator: &mut Translator, function: &Binder) -> bool {
    let is_refuted = |conjunct: &Term| {
        let Some(test) = translator.on_sample(conjunct, SAMPLED).filter(|test| !test.is_open()) else {
            return false;
        };
        matches!(Evaluator::impatient().value(&test, &[]), Ok(Value::Bool(false)))
    };
    !conjuncts(statics).filter(|each| each.mentions(|name| *name == function.name)).any(is_refuted)
        && (space(statics, function).is_none() || is_in_space(statics, translator, function) == Some(true))
}

fn is_in_space(statics: &Statics, translator: &mut Translator, function: &Binder) -> Option<bool> {
    let (arrow, keys, results) = space(statics, function)?;
    let (keys, results) = (translator.term(keys).ok()?, translator.term(results).ok()?);
    let sample = Expr::literal(Value::set(some_elements(translator, &keys, MAX_SAMPLED_KEYS)?), keys.ty().clone());
    let function = translator.meaning(function).ok()?;
    let (ty, arrow) = (function.ty().clone(), Arrow { surjective: arrow.surjective && is_finite(&results), ..arrow });
    let part = Expr::new(Op::Set(SetOp::DomainRestriction), vec![sample.clone(), function], ty.clone());
    let space = enumerate::set_of(SetOp::Relations(arrow), vec![sample, results], &ty);
    Some(Evaluator::constant(&Expr::apply(Op::Set(SetOp::Member), [part, space])).ok()? == Value::Bool(true))
}
