//! One `check` or `refine` of a batch.

use std::time::Duration;

use crate::check::DEFAULT_EPSILON;
use crate::experiment::Sweep;
use crate::spec::Spec;

#[derive(Clone, Debug)]
pub struct BatchJob {
    pub name: String,
    /// All that decides the results, but for the constants. Its files are relative to the batch file.
    pub spec: Spec,
    pub constants: Vec<Constant>,
    pub sweep: Sweep,
    pub limits: Limits,

    pub better: Option<Better>,
}

#[derive(Clone, Debug)]
pub struct Constant {
    pub name: String,
    /// One value, a list or a range, written as for `--const`.
    pub values: String,
    /// It comes from the defaults, so the job need not use it.
    pub is_default: bool,
}

impl Constant {
    pub fn assignment(&self) -> String {
        format!("{}={}", self.name, self.values)
    }
}

#[derive(Clone, Copy, Debug, Default, serde::Deserialize, serde::Serialize)]
pub struct Limits {
    pub threads: Option<usize>,
    pub timeout: Option<Duration>,
    pub max_states: Option<usize>,
    pub max_memory: Option<u64>,
}

impl BatchJob {
    pub fn is_refinement(&self) -> bool {
        matches!(self.spec, Spec::Refine(_))
    }

    pub fn epsilon(&self) -> f64 {
        if let Spec::Check(spec) = &self.spec { spec.options.epsilon } else { DEFAULT_EPSILON }
    }

    /// The spec with those of the constants that are wanted.
    pub fn spec_with(&self, is_wanted: impl Fn(&Constant) -> bool) -> Spec {
        let (mut spec, wanted) = (self.spec.clone(), || self.constants.iter().filter(|each| is_wanted(each)));
        spec.model_mut().constants = wanted().map(Constant::assignment).collect();
        spec.model_mut().optional = wanted().filter(|each| each.is_default).map(|each| each.name.clone()).collect();
        spec
    }
}

/// Every `count`th job, starting with job `number`, which counts from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub number: usize,
    pub count: usize,
}

impl Shard {
    /// The one among `count` that has the job at this position.
    pub fn of(position: usize, count: usize) -> Self {
        Self { number: position % count + 1, count }
    }
}

impl std::str::FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers = text.split_once('/').and_then(|(number, count)| number.parse().ok().zip(count.parse().ok()));
        let shard = numbers.filter(|(number, count)| (1..=*count).contains(number));
        shard.map(|(number, count)| Self { number, count }).ok_or("expected I/N, with I from 1 to N")
    }
}

/// The direction in which a result improves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Better {
    Higher,
    Lower,
}
