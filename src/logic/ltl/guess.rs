//! The guesses of the master theorem of Esparza, Křetínský and Sickert (doi:10.1145/3209108.3209161).
//!
//! A path satisfies a formula exactly if, from some point on, there is a right guess of the untils
//! that hold again and again, and of the releases that hold for ever. Under a guess, the formula
//! becomes a safe one and some co-safe ones that must recur, and both can be checked without choice.

use std::collections::{BTreeSet, HashMap};

use super::obligation::{Obligation, Progression};
use super::terms::{FALSE, TRUE, Term, TermId, Terms};
use crate::source::Result;

/// How many comparisons of terms take as long as rewriting one.
const COST_OF_REWRITING: usize = 50;

/// What a path must do under one guess.
pub struct Commitment {
    pub safety: Obligation,
    /// Each is an `F`, and must be met again and again.
    pub recurring: Vec<TermId>,
}

#[derive(Clone, Copy)]
enum Guess<'a> {
    /// Only these untils hold again and again. The rewritten formula is safe.
    Recurring(&'a [TermId]),
    /// Only these releases hold for ever. The rewritten formula is co-safe.
    Lasting(&'a [TermId]),
}

impl Progression<'_> {
    /// One for each guess that does not plainly fail.
    pub fn commitments(&mut self, obligation: &Obligation) -> Result<Vec<Commitment>> {
        let clauses = obligation.0.iter().map(|clause| self.terms.add(Term::And(clause.clone()))).collect();
        let whole = self.terms.add(Term::Or(clauses));
        // An until outside all releases is met after a while, so the guess can wait until then.
        let untils = inside(&self.terms, &inside(&self.terms, &[whole], is_release), is_until);
        let mut found = Vec::new();
        let is_possible = &|this: &mut Self, set: &[TermId]| Ok(this.under(Guess::Recurring(set), whole)? != FALSE);
        for recurring in self.subsets(untils, is_possible)? {
            let releases = inside(&self.terms, &recurring, is_release);
            let is_possible = &|this: &mut Self, set: &[TermId]| Ok(!this.goals(&recurring, set)?.contains(&FALSE));
            for lasting in self.subsets(releases, is_possible)? {
                let always = lasting.iter().map(|&release| self.terms.add(Term::Release(FALSE, release, None)));
                let conjunction = Term::And(always.chain([whole]).collect());
                let conjunction = self.terms.add(conjunction);
                let safety = self.under(Guess::Recurring(&recurring), conjunction)?;
                found.push(Commitment {
                    safety: self.obligation(safety)?,
                    recurring: self.goals(&recurring, &lasting)?,
                });
            }
        }
        Ok(found)
    }

    fn goals(&mut self, recurring: &[TermId], lasting: &[TermId]) -> Result<Vec<TermId>> {
        let mut goals = BTreeSet::new();
        for &until in recurring {
            let goal = self.under(Guess::Lasting(lasting), until)?;
            goals.insert(self.terms.add(Term::Until(TRUE, goal, None)));
        }
        Ok(goals.into_iter().filter(|&goal| goal != TRUE).collect())
    }

    /// The subsets that pass a test which no subset of a failing set passes.
    fn subsets(
        &mut self,
        all: Vec<TermId>,
        passes: &dyn Fn(&mut Self, &[TermId]) -> Result<bool>,
    ) -> Result<Vec<Vec<TermId>>> {
        let (mut pending, mut found) = (vec![(all, 0)], Vec::new());
        while let Some((set, kept)) = pending.pop() {
            if passes(self, &set)? {
                pending.extend((kept..set.len()).map(|at| ([&set[..at], &set[at + 1..]].concat(), at)));
                found.push(set);
            }
        }
        Ok(found)
    }

    fn under(&mut self, guess: Guess, term: TermId) -> Result<TermId> {
        let mut known = HashMap::new();
        let rewritten = rewrite(&mut self.terms, guess, term, &mut known);
        self.spend(COST_OF_REWRITING * known.len()).map(|()| rewritten)
    }
}

fn is_until(term: &Term) -> bool {
    matches!(term, Term::Until(_, _, None))
}

fn is_release(term: &Term) -> bool {
    matches!(term, Term::Release(_, _, None))
}

/// The wanted terms among the roots and their parts.
fn inside(terms: &Terms, roots: &[TermId], is_wanted: fn(&Term) -> bool) -> Vec<TermId> {
    let (mut pending, mut seen) = (roots.to_vec(), BTreeSet::new());
    while let Some(term) = pending.pop() {
        if seen.insert(term) {
            pending.extend(terms[term].operands());
        }
    }
    seen.into_iter().filter(|&term| is_wanted(&terms[term])).collect()
}

fn rewrite(terms: &mut Terms, guess: Guess, id: TermId, known: &mut HashMap<TermId, TermId>) -> TermId {
    if let Some(&rewritten) = known.get(&id) {
        return rewritten;
    }
    let term = terms[id].clone();
    let parts: Vec<TermId> = term.operands().into_iter().map(|part| rewrite(terms, guess, part, known)).collect();
    let rewritten = match (term, guess) {
        (Term::Until(_, _, None), Guess::Recurring(set)) if !set.contains(&id) => Term::Constant(false),
        (Term::Release(_, _, None), Guess::Lasting(set)) if set.contains(&id) => Term::Constant(true),
        // These two are the weak until and the strong release.
        (Term::Until(_, _, None), Guess::Recurring(_)) => Term::Release(parts[1], terms.add(Term::Or(parts)), None),
        (Term::Release(_, _, None), Guess::Lasting(_)) => Term::Until(parts[1], terms.add(Term::And(parts)), None),
        (Term::Until(_, _, steps), _) => Term::Until(parts[0], parts[1], steps),
        (Term::Release(_, _, steps), _) => Term::Release(parts[0], parts[1], steps),
        (Term::Next(..), _) if parts[0] <= TRUE => Term::Constant(parts[0] == TRUE),
        (Term::Next(steps, _), _) => Term::Next(steps, parts[0]),
        (Term::And(_), _) => Term::And(parts),
        (Term::Or(_), _) => Term::Or(parts),
        (leaf, _) => leaf,
    };
    let rewritten = terms.add(rewritten);
    known.insert(id, rewritten);
    rewritten
}
