//! What the rest of a path must satisfy, and how reading a state changes it.

use std::collections::HashMap;

use super::terms::{FALSE, Term, TermId, Terms};
use crate::control::Control;
use crate::logic::Valuation;
use crate::source::{Error, Result};

/// The comparisons of terms that one translation may take: about a second.
const MAX_WORK: usize = 200_000_000;

/// A disjunction of conjunctions of terms. All are sorted, and nothing in them is plainly redundant.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Obligation(pub Vec<Vec<TermId>>);

impl Obligation {
    pub fn constant(value: bool) -> Self {
        Self(if value { vec![Vec::new()] } else { Vec::new() })
    }

    fn single(term: TermId) -> Self {
        Self(vec![vec![term]])
    }

    pub fn is_met(&self) -> bool {
        self.0.first().is_some_and(Vec::is_empty)
    }

    pub fn is_broken(&self) -> bool {
        self.0.is_empty()
    }
}

pub fn too_large() -> Error {
    Error::limit("the automaton of this LTL formula is too large")
        .with_hint("check its conjuncts one by one, or use fewer operators and smaller step bounds")
}

pub struct Progression<'a> {
    pub terms: Terms,
    /// Each letter tells which literals hold.
    letters: &'a [Valuation],
    known: HashMap<(TermId, usize), Obligation>,
    work: usize,
    control: &'a Control,
}

impl<'a> Progression<'a> {
    pub fn new(terms: Terms, letters: &'a [Valuation], control: &'a Control) -> Self {
        Self { terms, letters, known: HashMap::new(), work: 0, control }
    }

    /// Counts comparisons of terms, or work that takes as long.
    pub fn spend(&mut self, work: usize) -> Result<()> {
        self.work = self.work.saturating_add(work);
        if self.work > MAX_WORK { Err(too_large()) } else { self.control.check() }
    }

    /// The term, multiplied out down to its temporal operators.
    pub fn obligation(&mut self, term: TermId) -> Result<Obligation> {
        match self.terms[term].clone() {
            _ if term == FALSE => Ok(Obligation::constant(false)),
            Term::And(parts) => self.combine(&parts, true, &mut Self::obligation),
            Term::Or(parts) => self.combine(&parts, false, &mut Self::obligation),
            _ => Ok(Obligation::single(term)),
        }
    }

    /// What is left once the letter is read.
    pub fn after(&mut self, obligation: &Obligation, letter: usize) -> Result<Obligation> {
        let mut clauses = Vec::new();
        for clause in &obligation.0 {
            clauses.extend(self.combine(clause, true, &mut |this, term| this.term_after(term, letter))?.0);
        }
        self.reduced(clauses)
    }

    fn term_after(&mut self, term: TermId, letter: usize) -> Result<Obligation> {
        if let Some(known) = self.known.get(&(term, letter)) {
            return Ok(known.clone());
        }
        let after = &mut |this: &mut Self, part| this.term_after(part, letter);
        let sooner = |steps: Option<u64>| steps.map(|steps| steps - 1);
        let left = match self.terms[term].clone() {
            Term::Constant(value) => Obligation::constant(value),
            Term::Literal(literal) => Obligation::constant(self.letters[letter][literal]),
            Term::And(parts) => self.combine(&parts, true, after)?,
            Term::Or(parts) => self.combine(&parts, false, after)?,
            Term::Next(1, operand) => self.obligation(operand)?,
            Term::Next(steps, operand) => Obligation::single(self.terms.add(Term::Next(steps - 1, operand))),
            Term::Until(_, right, Some(0)) | Term::Release(_, right, Some(0)) => after(self, right)?,
            Term::Until(stay, goal, steps) => {
                let later = Obligation::single(self.terms.add(Term::Until(stay, goal, sooner(steps))));
                let (stays, is_reached) = (after(self, stay)?, after(self, goal)?);
                let waits = self.join(stays, later, true)?;
                self.join(is_reached, waits, false)?
            }
            Term::Release(release, held, steps) => {
                let later = Obligation::single(self.terms.add(Term::Release(release, held, sooner(steps))));
                let (is_released, holds) = (after(self, release)?, after(self, held)?);
                let goes_on = self.join(is_released, later, false)?;
                self.join(holds, goes_on, true)?
            }
        };
        self.known.insert((term, letter), left.clone());
        Ok(left)
    }

    fn combine(
        &mut self,
        parts: &[TermId],
        is_and: bool,
        each: &mut dyn FnMut(&mut Self, TermId) -> Result<Obligation>,
    ) -> Result<Obligation> {
        parts.iter().try_fold(Obligation::constant(is_and), |so_far, &part| {
            let next = each(self, part)?;
            self.join(so_far, next, is_and)
        })
    }

    fn join(&mut self, left: Obligation, right: Obligation, is_and: bool) -> Result<Obligation> {
        if !is_and {
            return self.reduced([left.0, right.0].concat());
        }
        self.spend((left.0.len() * right.0.len()).saturating_pow(2))?;
        let pairs = left.0.iter().flat_map(|one| right.0.iter().map(move |other| [&one[..], other].concat()));
        self.reduced(pairs.collect())
    }

    fn reduced(&mut self, mut clauses: Vec<Vec<TermId>>) -> Result<Obligation> {
        const COST_OF_A_CALL: usize = 30;
        self.spend(COST_OF_A_CALL + clauses.iter().map(Vec::len).sum::<usize>().saturating_pow(2))?;
        let implies = |strong: &TermId, weak: &TermId| self.terms.implies(*strong, *weak);
        clauses.iter_mut().for_each(|clause| prune(clause, implies));
        prune(&mut clauses, |weak, strong| weak.iter().all(|weak| strong.iter().any(|strong| implies(strong, weak))));
        Ok(Obligation(clauses))
    }
}

/// Sorts the items, and removes each that another one that stays makes needless.
fn prune<T: Ord>(items: &mut Vec<T>, supersedes: impl Fn(&T, &T) -> bool) {
    items.sort_unstable();
    for at in (0..items.len()).rev() {
        if items.iter().enumerate().any(|(other, item)| other != at && supersedes(item, &items[at])) {
            items.remove(at);
        }
    }
}
