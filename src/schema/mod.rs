//! Results in the form that JSON has. Commands print it, batches store it and read it back.
//!
//! Fields are written in the order in which they are declared. None may be removed or change its meaning.

mod check;
mod datum;
mod parts;
mod refine;
mod verdict;

pub use check::{CheckData, constants};
pub use datum::{Constants, Datum};
pub use parts::{BoundsData, ErrorData, ModelData, TraceData};
pub use refine::StepData;
use serde::{Deserialize, Deserializer, Serialize};
pub use verdict::Verdict;

/// Raised only if a field is removed or changes its meaning.
pub const VERSION: u32 = 1;

/// One result of a job.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum ResultData {
    Check(Box<CheckData>),
    Step(Box<StepData>),
}

impl ResultData {
    pub fn as_check(&self) -> Option<&CheckData> {
        if let Self::Check(data) = self { Some(data) } else { None }
    }

    pub fn constants_mut(&mut self) -> &mut Constants {
        match self {
            Self::Check(data) => &mut data.constants,
            Self::Step(data) => data.constants.get_or_insert_default(),
        }
    }
}

/// Serde's own way with an untagged enum cannot read numbers that keep their digits.
impl<'de> Deserialize<'de> for ResultData {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let fields = serde_json::Value::deserialize(deserializer)?;
        let read = match fields.get("property") {
            Some(_) => serde_json::from_value(fields).map(Self::Check),
            None => serde_json::from_value(fields).map(Self::Step),
        };
        read.map_err(serde::de::Error::custom)
    }
}
