//! Invariants and theorems, less the conjuncts that a search cannot judge.

use super::terms::Translator;
use crate::ir::{Domain, Evaluator, Expr, Invariant, Op, SetOp, Value, Variable};
use crate::lang::eventb::enumerate::{Slide, Window, has_vast_source};
use crate::lang::eventb::syntax::{Item, Kind, Operator, Quantifier, Term};
use crate::source::{Error, ErrorKind, Result, Span};

impl Translator {
    pub fn invariant(&mut self, item: &Item) -> Result<Invariant> {
        let description = item.describe("invariant");
        let holds = self.apart(|this| this.term(&item.term)).map_err(|error| error.within(&description))?;
        Ok(Invariant { description, holds, span: Some(item.term.span.clone()) })
    }

    /// A theorem, an invariant about a variable that holds an infinite set, or under `--small` any invariant, loses the
    /// conjuncts that cannot be evaluated, with a warning.
    pub fn checkable_invariant(&mut self, item: &Item, variables: &[Variable]) -> Result<Option<Invariant>> {
        if !item.theorem && !self.is_small && !self.mentions_endless(&item.term) {
            return self.invariant(item).map(Some);
        }
        let (conjuncts, mut kept) = (item.term.conjuncts(), Vec::new());
        for &conjunct in &conjuncts {
            match self.for_claim(item.theorem, |this| this.judged(conjunct, variables)) {
                Ok(holds) => kept.push(holds),
                Err(reason) if conjuncts.len() == 1 => self.leave_unchecked(&item.describe("invariant"), &reason),
                Err(reason) => self.leave_unchecked(&format!("a part of {}", item.describe("invariant")), &reason),
            }
        }
        let span = Some(item.term.span.clone());
        Ok((!kept.is_empty()).then(|| Invariant {
            description: item.describe("invariant"),
            holds: Expr::all(kept),
            span,
        }))
    }

    /// A theorem follows from the rest, so no range is assumed for its sake. What fails leaves no warning.
    pub fn for_claim(&mut self, is_theorem: bool, work: impl FnOnce(&mut Self) -> Result<Expr>) -> Result<Expr> {
        let (integers, warnings) = (self.integers.take_if(|_| is_theorem), self.warnings.clone());
        let claim = self.apart(work);
        self.integers = self.integers.or(integers);
        claim.inspect_err(|_| self.warnings = warnings)
    }

    /// What a predicate implies for the integers in a window. None if a witness could lie outside.
    pub fn on_sample(&mut self, predicate: &Term, window: Window) -> Option<Expr> {
        let (integers, warnings, before) = (self.integers.replace(window), self.warnings.clone(), self.ranged.len());
        let test = self.scoped(|this| this.term(predicate));
        (self.integers, self.warnings) = (integers, warnings);
        test.ok().filter(|_| !needs_witness(predicate, Some(true), &self.ranged[before..]))
    }

    fn judged(&mut self, conjunct: &Term, variables: &[Variable]) -> Result<Expr> {
        let before = self.ranged.len();
        let holds = self.term(conjunct)?;
        // A range that the user gave is the user's claim that the witnesses lie in it.
        let is_ours = self.integers.is_some_and(|window| window.slide != Slide::Never);
        if is_ours && needs_witness(conjunct, Some(true), &self.ranged[before..]) {
            return Err(Error::unsupported("it may take an integer outside the small range to make it true"));
        }
        let mut is_costly = false;
        holds.walk(&mut |part| {
            is_costly |= matches!(part.op(), Op::ForAll(clauses) | Op::Exists(clauses) if has_vast_source(clauses));
            !is_costly
        });
        if self.is_small && is_costly {
            return Err(Error::unsupported("it ranges over too many sets to be tested in each state"));
        }
        decidable(holds, variables)
    }
}

/// Tries a claim about infinite sets in two arbitrary states, since whether it can be decided depends on its form.
pub fn decidable(claim: Expr, variables: &[Variable]) -> Result<Expr> {
    let mut has_infinite_set = false;
    claim.walk(&mut |part| {
        let is_endless_variable = matches!(part.op(), Op::Named(_)) && part.reads_state();
        has_infinite_set |= is_endless_variable || matches!(part.op(), Op::Set(SetOp::Such(_)) | Op::Native(_));
        !has_infinite_set
    });
    let obstacle = |has_elements: bool| {
        let value = |Variable { ty, .. }: &Variable| match ty.element().filter(|_| has_elements) {
            Some(element) => Value::set([Domain::Any.any_value(element)]),
            None => Domain::Any.any_value(ty),
        };
        let state: Vec<Value> = variables.iter().map(value).collect();
        Evaluator::default().value(&claim, &state).err().filter(|reason| reason.kind() == ErrorKind::Unsupported)
    };
    has_infinite_set.then(|| obstacle(false).or_else(|| obstacle(true))).flatten().map_or(Ok(claim), Err)
}

/// Whether a range for the names declared at `ranged` could turn the term from its `wanted` value to the other.
/// That is none where both values matter.
fn needs_witness(term: &Term, wanted: Option<bool>, ranged: &[Span]) -> bool {
    let opposite = wanted.map(|wanted| !wanted);
    if let Kind::Binding(quantifier, binders) = &term.kind
        && binders.iter().any(|binder| ranged.contains(&binder.span))
        && !matches!((quantifier, wanted), (Quantifier::ForAll, Some(true)) | (Quantifier::Exists, Some(false)))
    {
        return true;
    }
    term.args.iter().enumerate().any(|(at, arg)| {
        let wanted = match term.kind {
            Kind::Operator(Operator::Not | Operator::Implies) if at == 0 => opposite,
            Kind::Operator(Operator::And | Operator::Or | Operator::Implies) => wanted,
            Kind::Binding(Quantifier::ForAll | Quantifier::Exists, _) => wanted,
            _ => None,
        };
        needs_witness(arg, wanted, ranged)
    })
}
