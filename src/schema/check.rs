//! One result of `check`.

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::parts::{FindData, SensitivityData, unless_empty};
use super::{BoundsData, Constants, Datum, ErrorData, ModelData, TraceData};
use crate::check::{Answer, Outcome, Status};
use crate::logic::Optimum;
use crate::number::Bounds;

#[skip_serializing_none]
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub struct CheckData {
    #[serialize_always]
    pub name: Option<String>,
    pub property: String,
    pub constants: Constants,
    pub model: ModelData,
    pub optimum: Option<Optimum>,
    pub status: Status,
    pub error: Option<ErrorData>,
    pub value: Option<Datum>,
    /// The bounds of the value, or those that were reached if it is undecided.
    pub lower: Option<Datum>,
    pub upper: Option<Datum>,
    pub complement: Option<Datum>,
    pub exact: Option<String>,
    pub function: Option<String>,
    /// The bounds of the number behind a verdict.
    pub compared: Option<BoundsData>,
    /// What that number is compared with.
    pub threshold: Option<Datum>,
    pub find: Option<FindData>,
    pub sensitivity: Option<SensitivityData>,
    /// The two fields above, in words.
    pub advice: Option<Vec<String>>,
    pub rank: Option<usize>,
    pub trace: Option<TraceData>,
    pub listing: Option<Vec<ListedState>>,
    pub notes: Option<Vec<String>>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct ListedState {
    state: String,
    value: Option<Datum>,
    lower: Option<Datum>,
    upper: Option<Datum>,
    complement: Option<Datum>,
    exact: Option<String>,
    function: Option<String>,
}

pub fn constants(outcome: &Outcome) -> Constants {
    outcome.constants().map(|(name, text)| (name.to_owned(), Datum::constant(text))).collect()
}

impl CheckData {
    fn of_answer(answer: &Answer) -> Self {
        match answer {
            Answer::Verdict(holds) => Self { value: Some(Datum::Truth(*holds)), ..Self::default() },
            Answer::Number(estimate) => Self {
                value: Some(Datum::number(estimate.value)),
                complement: estimate.complement.map(Datum::number),
                exact: estimate.exact.clone(),
                ..Self::of_bounds(estimate.bounds())
            },
            Answer::Function(function) => Self { function: Some(function.clone()), ..Self::default() },
            Answer::Undecided => Self::default(),
        }
    }

    fn of_bounds(bounds: Bounds) -> Self {
        let BoundsData { lower, upper } = bounds.into();
        Self { lower: Some(lower), upper: Some(upper), ..Self::default() }
    }

    pub fn is_verdict(&self) -> bool {
        matches!(self.value, Some(Datum::Truth(_)))
    }

    /// The bounds of the number, or of the one behind the verdict.
    pub fn ends(&self) -> Option<[&Datum; 2]> {
        match &self.compared {
            Some(BoundsData { lower, upper }) => Some([lower, upper]),
            None => Some([self.lower.as_ref()?, self.upper.as_ref()?]),
        }
    }

    pub fn bounds(&self) -> Option<Bounds> {
        let [lower, upper] = self.ends()?;
        Some(Bounds { lower: lower.to_f64()?, upper: upper.to_f64()? })
    }
}

impl From<&Outcome> for CheckData {
    fn from(outcome: &Outcome) -> Self {
        let evidence = outcome.evidence().map(|estimate| estimate.bounds());
        let (answer, compared) = match (&outcome.answer, evidence) {
            (Ok(Answer::Undecided), Some(reached)) => (Self::of_bounds(reached), None),
            (Ok(answer), _) => (Self::of_answer(answer), evidence),
            (Err(error), _) => (Self { error: Some(error.into()), ..Self::default() }, evidence),
        };
        let listed = |(state, answer): &(String, Answer)| {
            let Self { value, lower, upper, complement, exact, function, .. } = Self::of_answer(answer);
            ListedState { state: state.clone(), value, lower, upper, complement, exact, function }
        };
        let advice = outcome.advice.as_deref();
        Self {
            name: outcome.name().map(String::from),
            property: outcome.property().to_owned(),
            constants: constants(outcome),
            model: ModelData::new(outcome.model(), outcome.summary.as_ref()),
            optimum: outcome.side,
            status: outcome.status(),
            compared: compared.map(BoundsData::from),
            threshold: outcome.threshold.map(Datum::number),
            find: advice.and_then(|advice| advice.turn.as_ref()).map(FindData::from),
            sensitivity: advice.and_then(|advice| advice.sensitivities.as_ref()).map(SensitivityData::from),
            advice: advice.and_then(|advice| unless_empty(advice.sentences())),
            rank: outcome.rank,
            trace: outcome.trace.as_ref().map(TraceData::from),
            listing: unless_empty(outcome.listing.iter().map(listed)),
            notes: unless_empty(outcome.notes.iter().cloned()),
            ..answer
        }
    }
}
