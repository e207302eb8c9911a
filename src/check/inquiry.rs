//! `--find` and `--sensitivity` for one property under one setting. Both check it again under other constants.

use std::sync::Arc;

use super::options::CheckOptions;
use super::outcome::{Answer, Estimate, Outcome};
use crate::experiment::{Inquiry, Sensitivities, sensitivity};
use crate::lang::{Model, Setting};
use crate::number::Bounds;

pub struct Inquirer<'a> {
    pub model: &'a Arc<dyn Model>,
    pub options: &'a CheckOptions,
    /// Checks the property under a setting, with options that ask for no inquiry.
    pub check: &'a dyn Fn(&Setting, &CheckOptions) -> Vec<Outcome>,
}

impl Inquirer<'_> {
    /// With `--find`, the results are those at the end of the bracket at which the property holds.
    pub fn outcomes(&self, mut setting: Setting) -> Vec<Outcome> {
        let Inquiry { find, sensitivity } = &self.options.inquiry;
        let options = CheckOptions { inquiry: Inquiry::default(), ..self.options.clone() };
        let mut outcomes = match find {
            None => (self.check)(&setting, &options),
            Some(range) => {
                let verdict = |(_, outcomes): &(Setting, Vec<Outcome>)| match &outcomes[0].answer {
                    Ok(Answer::Verdict(holds)) => Ok(Some(*holds)),
                    Ok(Answer::Undecided) => Ok(None),
                    Ok(_) => Err(range.needs_verdict()),
                    Err(error) => Err(error.clone()),
                };
                let probe = |value: &str| {
                    let setting = setting.with(&range.name, value);
                    let outcomes = (self.check)(&setting, &options);
                    (setting, outcomes)
                };
                let (mut shown, turn) = range.search(options.epsilon, probe, verdict);
                if let Err(error) = verdict(&shown) {
                    shown.1.truncate(1);
                    shown.1[0].answer = Err(error);
                }
                (setting, shown.1[0].advice.get_or_insert_default().turn) = (shown.0, turn);
                shown.1
            }
        };
        for (side, outcome) in outcomes.iter_mut().enumerate().filter(|_| *sensitivity) {
            outcome.advice.get_or_insert_default().sensitivities = self.sensitivities(&setting, side, outcome);
        }
        outcomes
    }

    fn sensitivities(&self, setting: &Setting, side: usize, outcome: &Outcome) -> Option<Sensitivities> {
        let is_complement = number(outcome)?.complement_bounds.is_some_and(|complement| complement.middle() < 0.5);
        let small_side = |outcome: &Outcome| {
            let estimate = number(outcome)?;
            if is_complement { estimate.complement_bounds } else { Some(Bounds::new(estimate.lower, estimate.upper)) }
        };
        let epsilon = self.options.epsilon.min(sensitivity::EPSILON);
        let options =
            CheckOptions { epsilon, reduce: self.options.reduce, lump: self.options.lump, ..CheckOptions::default() };
        let subject = if is_complement { "one minus the result" } else { "the result" };
        let constants = (&self.model.lower(setting).ok()?, &self.model.constants()[..]);
        Some(Sensitivities::new(subject.to_owned(), small_side(outcome), constants, |name, value| {
            small_side((self.check)(&setting.with(name, value), &options).get(side)?)
        }))
    }
}

/// The result, the number behind a verdict, or the bounds that were reached.
fn number(outcome: &Outcome) -> Option<&Estimate> {
    outcome.number().or(outcome.evidence())
}
