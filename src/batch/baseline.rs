//! Finds the results that have got worse since an earlier run, beyond their bounds.

use std::collections::BTreeMap;

use hashbrown::{HashMap, HashSet};

use super::job::Better;
use super::ledger::{JobResult, Ledger, Regression};
use super::record::Entry;
use super::store::Store;
use super::summary::{BatchData, JobData};
use crate::check::{DEFAULT_EPSILON, Status};
use crate::lang::property;
use crate::schema::{CheckData, Datum, ResultData};
use crate::source::{Error, Result};

/// The numbers of earlier runs.
pub struct Baseline(BTreeMap<Identity, Measured>);

/// What makes a result of one run the same as one of another.
#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Identity {
    job: String,
    /// The property's text without its blanks.
    property: String,
    /// By name, with each number written in one way.
    constants: Vec<(String, String)>,
    optimum: Option<&'static str>,
}

/// A result, and the relative precision that its job asked for.
struct Measured {
    result: CheckData,
    epsilon: f64,
}

impl Baseline {
    pub fn read(store: &Store) -> Result<Self> {
        let summaries = store.summaries();
        if summaries.is_empty() {
            return Err(Error::input(format!(
                "no run has finished in {}, so it is no baseline",
                store.folder().display()
            )));
        }
        let mut results = BTreeMap::new();
        for path in summaries {
            let batch = std::fs::read(&path).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
            let BatchData { jobs, kept } =
                batch.ok_or_else(|| Error::input(format!("cannot read the results in {}", path.display())))?;
            for job in kept.into_iter().flatten().chain(jobs) {
                let epsilon = job.epsilon.as_ref().and_then(Datum::finite).unwrap_or(DEFAULT_EPSILON);
                for result in job.results.iter().flatten().filter_map(ResultData::as_check).filter(|it| has_number(it))
                {
                    results.insert(Identity::new(&job.name, result), Measured { result: result.clone(), epsilon });
                }
            }
        }
        Ok(Self(results))
    }

    /// The earlier numbers of jobs that have now broken off, each in the form of a job. They stay the baseline.
    pub fn kept(store: &Store, ledger: &Ledger) -> Option<Vec<JobData>> {
        let has_failed = |entry: &Entry| matches!(entry.status, Status::Undecided | Status::Error);
        let broken = || ledger.jobs.iter().filter(|job| !job.is_finished() || job.entries().any(has_failed));
        let names: HashSet<&str> = broken().map(|each| &*each.job.name).collect();
        let Self(earlier) = (!names.is_empty()).then(|| Self::read(store))?.ok()?;
        let numbers = broken()
            .flat_map(|each| checks(each).filter(|it| has_number(it)).map(move |it| Identity::new(&each.job.name, it)));
        let renewed: HashSet<Identity> = numbers.collect();
        let kept = earlier.into_iter().filter(|(key, _)| names.contains(&*key.job) && !renewed.contains(key));
        let as_job = |(key, Measured { result, epsilon }): (Identity, _)| JobData {
            name: key.job,
            epsilon: Some(Datum::number(epsilon)),
            results: Some(vec![ResultData::Check(Box::new(result))]),
            ..JobData::default()
        };
        Some(kept.map(as_job).collect()).filter(|jobs: &Vec<_>| !jobs.is_empty())
    }

    /// Notes each job's regressions. Returns how many results could be compared, and how many not.
    pub fn compare(&self, ledger: &mut Ledger) -> (usize, usize) {
        let (mut compared, mut passed_over, mut directions) = (0, 0, HashMap::new());
        for result in ledger.jobs.iter_mut().filter(|result| !result.job.is_refinement()) {
            let mut regressions = Vec::new();
            for now in checks(result) {
                let by_form = || *directions.entry(now.property.clone()).or_insert_with(|| direction(&now.property));
                let better = result.job.better.or_else(by_form);
                let verdict = self.0.get(&Identity::new(&result.job.name, now)).and_then(|before| {
                    let (old, new) = (before, &Measured { result: now.clone(), epsilon: result.job.epsilon() });
                    let is_worse = if better? == Better::Higher { is_below(new, old)? } else { is_below(old, new)? };
                    Some(is_worse.then(|| Regression { baseline: before.result.clone(), result: now.clone() }))
                });
                compared += usize::from(verdict.is_some());
                passed_over += usize::from(verdict.is_none());
                regressions.extend(verdict.flatten());
            }
            result.regressions = regressions;
        }
        (compared, passed_over)
    }
}

fn checks(job: &JobResult) -> impl Iterator<Item = &CheckData> {
    job.results().filter_map(ResultData::as_check)
}

impl Identity {
    fn new(job: &str, result: &CheckData) -> Self {
        let shown = |(name, value): (&String, &Datum)| {
            (name.clone(), value.finite().map_or_else(|| value.to_string(), |number| number.to_string()))
        };
        let mut constants: Vec<_> = result.constants.iter().map(shown).collect();
        constants.sort_unstable();
        let property = result.property.split_whitespace().collect();
        Self { job: job.to_owned(), property, constants, optimum: result.optimum.map(|optimum| optimum.name()) }
    }
}

/// Whether the first is surely less than the second; none unless both have bounds. Near 1, only
/// the complements tell two probabilities apart.
fn is_below(low: &Measured, high: &Measured) -> Option<bool> {
    let complement = |result: &CheckData| result.complement.as_ref()?.finite();
    let complements = complement(&low.result).zip(complement(&high.result));
    let by_complement = complements.is_some_and(|(of_low, of_high)| {
        of_low > f64::MIN_POSITIVE && of_low * (1.0 - 2.0 * low.epsilon) > of_high * (1.0 + 2.0 * high.epsilon)
    });
    Some(low.result.bounds()?.upper < high.result.bounds()?.lower || by_complement)
}

/// The bounds of an undecided result are too wide to replace an earlier number.
fn has_number(result: &CheckData) -> bool {
    result.bounds().is_some() && result.status != Status::Undecided
}

/// Which way a property should go, where its form tells.
fn direction(property: &str) -> Option<Better> {
    property::higher_is_better(property).map(|higher| if higher { Better::Higher } else { Better::Lower })
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    #[test]
    fn the_form_of_a_property_tells_what_is_better() {
        for higher in ["P=? [G<=t OP]", "Pmin=? [ G[1,2] x < 3 ]", "S=? [\"OP\"]", "T=? [F !OP]", "P>=0.9 [F done]"] {
            assert_eq!(direction(higher), Some(Better::Higher), "{higher}");
        }
        for lower in [
            "P=? [F<=t ¬OP]",
            "S=? [!(OP)]",
            "P=? [F !(x > 0 & OP)]",
            "P=? [OP U (OP => x > 1)]",
            "P<1e-9 [F crash]",
            "R{\"cost\"}<=5 [S]",
        ] {
            assert_eq!(direction(lower), Some(Better::Lower), "{lower}");
        }
        for unknown in [
            "P=? [F x = 1]",
            "S=? [OP = (x > 1)]",
            "S=? [OP & a | !OP & b]",
            "S=? [STOP]",
            "T=? [F done]",
            "1 - P=? [G OP]",
            "P=? [G OP] - P=? [G a]",
            "x > 1",
        ] {
            assert_eq!(direction(unknown), None, "{unknown}");
        }
    }

    #[test]
    fn only_a_gap_between_the_bounds_counts() {
        let below = |low: &Value, high: &Value| {
            let [low, high] = [low, high].map(|fields| serde_json::from_value(fields.clone()).unwrap());
            is_below(&Measured { result: low, epsilon: 1e-6 }, &Measured { result: high, epsilon: 1e-6 })
        };
        let between = |lower: f64, upper: f64| json!({ "lower": lower, "upper": upper });
        assert_eq!(below(&between(0.5, 0.6), &between(0.6, 0.7)), Some(false));
        assert_eq!(below(&between(0.5, 0.59), &between(0.6, 0.7)), Some(true));
        assert_eq!(below(&json!({ "value": true }), &between(0.6, 0.7)), None);
        let nearly_one = |complement: f64| json!({ "lower": 1f64.next_down(), "upper": 1, "complement": complement });
        assert_eq!(below(&nearly_one(2e-20), &nearly_one(1e-20)), Some(true));
        assert_eq!(below(&nearly_one(1.000001e-20), &nearly_one(1e-20)), Some(false));
    }
}
