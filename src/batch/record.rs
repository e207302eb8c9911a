//! What a worker is told, and what it answers. Its answers are stored as they are.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Limits;
use crate::check::Status;
use crate::lang::Setting;
use crate::schema::{ErrorData, ResultData};
use crate::source::{Dependencies, Error};
use crate::spec::Spec;

/// One line of JSON on a worker's standard input. The worker ends when that input does.
#[derive(Debug, Deserialize, Serialize)]
pub struct Assignment {
    pub spec: Spec,
    pub limits: Limits,
    /// The results that are known: a property's position and a setting's number.
    pub known: Vec<(usize, usize)>,
}

/// Some results of one job: a line of JSON from a worker, and a file in the store.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Record {
    /// The job that it came from. Others with the same key may use its entries, but not its `stop`.
    #[serde(default)]
    pub job: String,
    #[serde(flatten)]
    pub dependencies: Dependencies,
    pub max_states: Option<usize>,
    /// How many properties or refinement steps the job has; none if it did not get so far.
    pub properties: Option<usize>,
    pub entries: Vec<Entry>,
    /// Why the rest is missing. The next run tries again.
    pub stop: Option<Fault>,
}

/// What one property comes to under one setting. It would come to the same again.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Entry {
    pub property: usize,
    /// The values of the constants, as [`setting_key`] writes them.
    pub setting: String,
    /// The constants of the setting that it does not depend on.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub ignored: Vec<String>,
    pub status: Status,
    pub results: Vec<ResultData>,
    /// Errors as a terminal shows them.
    pub diagnostics: Vec<String>,
    /// The plots of a refinement step, which its JSON leaves out.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub plots: Vec<Value>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Fault {
    pub status: Status,
    pub error: ErrorData,
    pub diagnostic: String,
    pub out_of_memory: bool,
}

impl Fault {
    pub fn new(error: &Error) -> Self {
        Self { status: Status::of(error), error: error.into(), diagnostic: error.to_string(), out_of_memory: false }
    }

    /// The job's process, or its task on a cluster, ended without saying why.
    pub fn lost(message: &str) -> Self {
        Self::new(&Error::limit(message))
    }
}

/// `N=3, t=10`, by name.
pub fn setting_key(setting: &Setting) -> String {
    let mut values: Vec<String> =
        setting.values.iter().map(|(name, value)| format!("{name}={}", value.text())).collect();
    values.sort_unstable();
    values.join(", ")
}
