//! One step of `refine`.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::parts::{FindData, SensitivityData, unless_empty};
use super::{BoundsData, Constants, Datum, ErrorData, TraceData, Verdict};
use crate::check::{Estimate, Status};
use crate::engine::TimeUnit;
use crate::refine::{Failure, Functional, Measure, Quantitative, Step};

#[skip_serializing_none]
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct StepData {
    #[serde(rename = "abstract")]
    pub abstraction: String,
    pub concrete: String,
    pub functional: FunctionalData,
    pub quantitative: QuantitativeData,
    /// The setting and the status are given only for the steps of a batch.
    pub constants: Option<Constants>,
    pub status: Option<Status>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct FunctionalData {
    pub verdict: Verdict,
    pub witness: Option<Vec<String>>,
    pub failures: Option<Vec<FailureData>>,
    pub reason: Option<String>,
    pub error: Option<ErrorData>,
    pub warnings: Option<Vec<String>>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct FailureData {
    pub obligation: String,
    pub message: String,
    pub trace: Option<TraceData>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct QuantitativeData {
    pub verdict: Verdict,
    pub measure: Measure,
    pub time_unit: Option<TimeUnit>,
    pub horizon: Option<Datum>,
    pub tie: Option<bool>,
    pub proof: Option<String>,
    pub first_violation: Option<Datum>,
    pub holds_until: Option<Datum>,
    pub shown_at: Option<Datum>,
    #[serde(rename = "abstract")]
    pub abstraction: Option<EstimateData>,
    pub concrete: Option<EstimateData>,
    pub checked_until: Option<Datum>,
    pub reason: Option<String>,
    pub error: Option<ErrorData>,
    pub find: Option<FindData>,
    pub sensitivity: Option<SensitivityData>,
    pub advice: Option<Vec<String>>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct EstimateData {
    pub value: Datum,
    lower: Datum,
    upper: Datum,
    complement: Option<Datum>,
}

impl From<&Estimate> for EstimateData {
    fn from(estimate: &Estimate) -> Self {
        let BoundsData { lower, upper } = estimate.bounds().into();
        Self { value: Datum::number(estimate.value), lower, upper, complement: estimate.complement.map(Datum::number) }
    }
}

impl From<&Step> for StepData {
    fn from(step: &Step) -> Self {
        Self {
            abstraction: step.abstraction.clone(),
            concrete: step.concrete.clone(),
            functional: functional(step),
            quantitative: quantitative(step),
            constants: None,
            status: None,
        }
    }
}

fn functional(step: &Step) -> FunctionalData {
    let failure = |Failure { obligation, message, trace }: &Failure| FailureData {
        obligation: obligation.to_string(),
        message: message.clone(),
        trace: trace.as_ref().map(TraceData::from),
    };
    let warnings = unless_empty(step.warnings.iter().cloned());
    let mut data = FunctionalData { verdict: Verdict::functional(step), warnings, ..FunctionalData::default() };
    match &step.functional {
        Ok(Functional::Holds { witness }) => data.witness = unless_empty(witness.iter().cloned()),
        Ok(Functional::Fails { failures }) => data.failures = Some(failures.iter().map(failure).collect()),
        Ok(Functional::Undecided { reason } | Functional::Skipped { reason }) => data.reason = Some(reason.clone()),
        Err(error) => data.error = Some(error.into()),
    }
    data
}

fn quantitative(step: &Step) -> QuantitativeData {
    let time = |time: &Option<f64>| time.map(Datum::number);
    let common = QuantitativeData {
        verdict: Verdict::quantitative(step),
        measure: step.measure,
        time_unit: step.time_unit,
        find: step.advice.turn.as_ref().map(FindData::from),
        sensitivity: step.advice.sensitivities.as_ref().map(SensitivityData::from),
        advice: unless_empty(step.advice.sentences()),
        ..QuantitativeData::default()
    };
    match &step.quantitative {
        Ok(Quantitative::Holds { horizon, tie, proof }) => {
            QuantitativeData { horizon: time(horizon), tie: Some(*tie), proof: proof.clone(), ..common }
        }
        Ok(Quantitative::Fails { first_violation, holds_until, shown_at, abstraction, concrete }) => QuantitativeData {
            first_violation: time(first_violation),
            holds_until: time(holds_until),
            shown_at: time(shown_at),
            abstraction: Some(abstraction.into()),
            concrete: Some(concrete.into()),
            ..common
        },
        Ok(Quantitative::Undecided { checked_until, reason }) => QuantitativeData {
            checked_until: Some(Datum::number(*checked_until)),
            reason: Some(reason.clone()),
            ..common
        },
        Ok(Quantitative::Skipped { reason }) => QuantitativeData { reason: Some(reason.clone()), ..common },
        Err(error) => QuantitativeData { error: Some(error.into()), ..common },
    }
}
