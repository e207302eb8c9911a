//! What the quantitative half is asked, and what it answers.

use super::progress::{ComparisonProgress, Ending, Violation};
use super::subject::margin;
use crate::check::Estimate;
use crate::engine::TimeUnit;
use crate::logic::Optimum;
use crate::number::Probability;
use crate::source::{Error, Result};

/// What the concrete model must do at least as well as the abstract one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Measure {
    /// `Pmin [G<=t OP]`: it keeps working.
    #[default]
    Reliability,
    /// `Pmin [F<=t !OP]`: it ends.
    Responsiveness,
}

impl Measure {
    /// The optimum of the probability of leaving `OP` that is worst for it.
    pub(super) fn worst_failure(self) -> Optimum {
        if self == Self::Reliability { Optimum::Max } else { Optimum::Min }
    }

    /// Of two things about the abstract model and the concrete one, first that of the model that must fail less.
    pub(super) fn lesser_first<T>(self, [abstraction, concrete]: [T; 2]) -> [T; 2] {
        if self == Self::Reliability { [concrete, abstraction] } else { [abstraction, concrete] }
    }

    /// The measure, given the probability of having left `OP`.
    pub(super) fn estimate(self, failure: Probability) -> Estimate {
        Estimate::of_probability(if self == Self::Reliability { failure.negated() } else { failure })
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Reliability => "reliability",
            Self::Responsiveness => "responsiveness",
        }
    }
}

/// Takes `reliability` or `responsiveness`, in either case.
impl std::str::FromStr for Measure {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let named =
            [Self::Reliability, Self::Responsiveness].into_iter().find(|each| text.eq_ignore_ascii_case(each.name()));
        named.ok_or_else(|| {
            Error::input(format!("unknown measure `{text}`"))
                .with_hint("the measures are reliability and responsiveness")
        })
    }
}

/// What the quantitative half compares. Start from [`Criterion::default`] and set what differs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Criterion {
    /// By default reliability.
    pub measure: Measure,
    /// The last time that counts; by default all do.
    pub horizon: Option<f64>,
}

impl Criterion {
    pub(crate) const LATEST_HORIZON: f64 = 1e100;
}

/// Whether the concrete model is at least as good as the abstract one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Quantitative {
    /// It is, between any sampled times too.
    #[non_exhaustive]
    Holds {
        /// Up to this time; none if at all times.
        horizon: Option<f64>,
        /// Whether at some time the bounds on the two overlap at the tightest precision.
        tie: bool,
        /// Why it holds at all times.
        proof: Option<String>,
    },
    /// At some time the bounds on the two lie apart, the wrong way round, or fractions show the same.
    #[non_exhaustive]
    Fails {
        /// The first such time; none for component structures, which have no time.
        first_violation: Option<f64>,
        /// Up to this time it is a partial refinement; none if it never is one.
        holds_until: Option<f64>,
        /// The time of the two values: the first violation, or a later one if they are too close there to tell apart.
        shown_at: Option<f64>,
        /// The measure of the abstract model.
        abstraction: Estimate,
        /// The measure of the concrete model.
        concrete: Estimate,
    },
    /// Neither could be shown.
    #[non_exhaustive]
    Undecided {
        /// It holds up to this time.
        checked_until: f64,
        /// What stood in the way.
        reason: String,
    },
    /// The question does not arise for these two models.
    #[non_exhaustive]
    Skipped {
        /// Why not.
        reason: String,
    },
}

impl Quantitative {
    /// `failures` gives the abstract model's and the concrete one's probability of having left `OP` by a time. None if
    /// the search has not ended.
    pub(super) fn of(
        ending: Ending,
        progress: ComparisonProgress,
        Criterion { measure, horizon }: Criterion,
        failures: impl FnOnce(f64) -> Result<[Probability; 2]>,
    ) -> Result<Option<Self>> {
        Ok(Some(match ending {
            Ending::WantsFractions => return Ok(None),
            Ending::Proved(proof) => Self::Holds { horizon: None, tie: progress.tie, proof: Some(proof) },
            Ending::AtHorizon => Self::Holds { horizon, tie: progress.tie, proof: None },
            Ending::Undecided(reason) => Self::Undecided { checked_until: progress.checked, reason },
            Ending::Violated(Violation { first, shown_at }) => {
                let [abstraction, concrete] = failures(shown_at)?.map(|failure| measure.estimate(failure));
                let holds_until = (first > 0.0).then_some(progress.checked);
                Self::Fails {
                    first_violation: Some(first),
                    holds_until,
                    shown_at: Some(shown_at),
                    abstraction,
                    concrete,
                }
            }
        }))
    }

    /// For models without time, from the abstract one's and the concrete one's probability of failing.
    pub(super) fn in_the_end(measure: Measure, failures: [Probability; 2]) -> Self {
        let [lesser, greater] = measure.lesser_first(failures);
        let margin = margin(lesser, greater);
        if margin.upper >= 0.0 {
            return Self::Holds { horizon: None, tie: margin.lower < 0.0, proof: None };
        }
        let [abstraction, concrete] = failures.map(|failure| measure.estimate(failure));
        Self::Fails { first_violation: None, holds_until: None, shown_at: None, abstraction, concrete }
    }
}

/// At each time, the measure of the abstract model and of the concrete one.
pub type Curves = Vec<(f64, [Estimate; 2])>;

pub struct Comparison {
    pub verdict: Quantitative,
    pub time_unit: Option<TimeUnit>,
    pub curves: Option<Curves>,
}
