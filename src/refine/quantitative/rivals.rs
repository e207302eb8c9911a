//! Compares two models of which all states are known.

use super::brackets::Sampled;
use super::drawing;
use super::search::CurveSearch;
use super::subject::{Pair, Subject};
use super::verdict::{Criterion, Curves, Quantitative};
use crate::source::{ErrorKind, Result};

/// Models with no more entries than this are explored in fractions in the blink of an eye.
const FEW_ENTRIES: usize = 20_000;
/// Exploring in fractions takes about as long as this many steps.
const STEPS_PER_EXACT_EXPLORATION: f64 = 2000.0;

pub struct Rivals {
    /// The abstract model and the concrete one.
    pub subjects: [Subject; 2],
    pub criterion: Criterion,
}

impl Rivals {
    fn pair(&self) -> Pair<'_> {
        let [lesser, greater] = self.criterion.measure.lesser_first(self.subjects.each_ref());
        Pair { lesser, greater, tolerance: 0.0 }
    }

    /// Large models are explored again in fractions only once the steps have taken as long as that will.
    pub fn over_time(&mut self) -> Result<Quantitative> {
        let entries: usize = self.subjects.iter().map(|subject| subject.markov().entry_count()).sum();
        if entries > FEW_ENTRIES
            && let Some(verdict) = self.search(Some(entries as f64 * STEPS_PER_EXACT_EXPLORATION))?
        {
            return Ok(verdict);
        }
        for subject in &mut self.subjects {
            subject.simplify().or_else(|error| if error.kind() == ErrorKind::Limit { Ok(()) } else { Err(error) })?;
        }
        Ok(self.search(None)?.expect("only a patient search asks for fractions"))
    }

    fn search(&self, patience: Option<f64>) -> Result<Option<Quantitative>> {
        let (mut search, [abstraction, concrete]) = (CurveSearch::new(self.pair(), patience)?, &self.subjects);
        let ending = search.run(self.criterion.horizon)?;
        let failures = |time| Ok([abstraction.at(&[time])?[0], concrete.at(&[time])?[0]]);
        Quantitative::of(ending, search.progress, self.criterion, failures)
    }

    pub fn curves(&self, verdict: &Quantitative) -> Result<Curves> {
        let (pair, [abstraction, concrete]) = (self.pair(), &self.subjects);
        let failures = |times: &[f64]| Ok([abstraction.roughly_at(times)?, concrete.roughly_at(times)?]);
        drawing::curves(verdict, self.criterion, pair.is_discrete(), || pair.lifetime(), failures)
    }
}
