//! The quantitative half: is the concrete model at least as good at every time?
//!
//! Both measures compare the probabilities of having left `OP`. The claim is that the *lesser*
//! model's is never above the *greater* one's. A [`search`] proves that on ever longer stretches of
//! time, step by step ([`scan`]) or by monotonicity ([`brackets`]), until it finds a violation or a
//! proof for all later times ([`tail`], [`exact`]).

mod brackets;
mod exact;
mod fractions;
mod reason;
mod scan;
mod search;
mod simulation;
mod subject;
mod tail;
#[cfg(test)]
mod tests;

use std::any::Any;
use std::sync::Arc;

use self::search::{Ending, Search};
use self::subject::{EPSILON, Pair, Subject, margin};
use crate::check::Estimate;
use crate::control::Control;
use crate::engine::{IndependentParts, Purpose, TimeUnit};
use crate::ir::{Effect, Network, OpSource, Overlap, Time};
use crate::lang::{Model, Setting, mis};
use crate::logic::Optimum;
use crate::number::Probability;
use crate::source::{Error, ErrorKind, Result};

/// The intervals into which a drawn curve is cut.
const CURVE_PIECES: f64 = 100.0;
/// Models with no more entries than this are explored in fractions in the blink of an eye.
const FEW_ENTRIES: usize = 20_000;
/// Exploring in fractions takes about as long as this many steps.
const STEPS_PER_EXACT_EXPLORATION: f64 = 2000.0;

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
    fn worst_failure(self) -> Optimum {
        if self == Self::Reliability { Optimum::Max } else { Optimum::Min }
    }

    fn estimate(self, failure: Probability) -> Estimate {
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

/// At each time, the measure of the abstract model and of the concrete one.
pub type Curves = Vec<(f64, [Estimate; 2])>;

pub struct Comparison {
    pub verdict: Quantitative,
    pub time_unit: Option<TimeUnit>,
    pub curves: Option<Curves>,
}

/// What a comparison does besides finding the verdict.
#[derive(Clone, Copy)]
pub struct Extras {
    /// It also computes the curves.
    pub draws: bool,
    /// States that are alike may be explored as one.
    pub reduces: bool,
}

/// The models are the abstract one and the concrete one.
pub fn compare(
    models: [&dyn Model; 2],
    setting: &Setting,
    criterion: Criterion,
    Extras { draws, reduces }: Extras,
    control: &Control,
) -> Result<Comparison> {
    control.check()?;
    let setting = observing_op(setting);
    let networks = [Arc::new(models[0].lower(&setting)?), Arc::new(models[1].lower(&setting)?)];
    let timeless = |verdict| Ok(Comparison { verdict, time_unit: None, curves: None });
    if let Some(reason) = reason_to_skip(models, &networks)? {
        return timeless(Quantitative::Skipped { reason });
    }
    let optimum = criterion.measure.worst_failure();
    let subject = |at: usize| Subject::explore(models[at].name(), &networks[at], optimum, reduces, control);
    if models.iter().all(|&model| (model as &dyn Any).is::<mis::System>()) {
        let by_parts = |at: usize| reduces.then(|| failure_by_parts(&networks[at], control)).flatten();
        let failure = |at: usize| by_parts(at).map_or_else(|| subject(at)?.in_the_end(), Ok);
        return timeless(in_the_end([failure(0)?, failure(1)?], criterion.measure));
    }
    let mut rivals = Rivals { subjects: [subject(0)?, subject(1)?], measure: criterion.measure };
    let cannot_fail =
        (0..2).find(|&at| networks[at].op_source == OpSource::Enabledness && rivals.subjects[at].failed.not_any());
    let mut verdict = rivals.over_time(criterion.horizon)?;
    if let (Quantitative::Holds { .. }, Some(at)) = (&verdict, cannot_fail) {
        let reason = format!(
            "`{}` never deadlocks and has no `operational` clause, so it cannot fail; add one that says when it works",
            models[at].name()
        );
        verdict = Quantitative::Undecided { checked_until: 0.0, reason };
    }
    // A limit that is hit in drawing does not take the verdict back.
    let curves = draws.then(|| rivals.curves(&verdict, criterion.horizon).ok()).flatten();
    Ok(Comparison { verdict, time_unit: Some(TimeUnit::of(&networks[1])), curves })
}

/// The model's probability of having left `OP` by a time, under the scheduler that is worst for the measure.
pub fn failure_by(
    model: &dyn Model,
    setting: &Setting,
    (measure, time): (Measure, f64),
    reduces: bool,
    control: &Control,
) -> Result<Probability> {
    let network = Arc::new(model.lower(&observing_op(setting))?);
    let time = if network.time == Time::Discrete { time.floor() } else { time };
    Ok(Subject::explore(model.name(), &network, measure.worst_failure(), reduces, control)?.at(&[time])?[0])
}

fn observing_op(setting: &Setting) -> Setting {
    Setting { observed: Some(["OP".into()].into()), ..setting.clone() }
}

fn has_numbers(network: &Network) -> bool {
    let mut draws = false;
    for command in network.commands() {
        command.effect.walk(&mut |effect| draws |= matches!(effect, Effect::Draw(..) | Effect::Uniform(..)));
    }
    draws || network.time == Time::Continuous || network.overlap == Overlap::Weighted
}

fn reason_to_skip(models: [&dyn Model; 2], networks: &[Arc<Network>; 2]) -> Result<Option<String>> {
    if !networks.iter().any(|network| has_numbers(network)) {
        return Ok(Some("neither model has a probability or a rate".to_owned()));
    }
    if networks[0].time == networks[1].time {
        return Ok(None);
    }
    let mut ancestors = std::iter::successors(models[1].abstraction(), |model| model.abstraction());
    if !has_numbers(&networks[0]) && ancestors.any(|ancestor| ancestor.name() == models[0].name()) {
        return Ok(Some(format!("time first enters the chain after `{}`", models[0].name())));
    }
    let [discrete, continuous] = if networks[0].time == Time::Discrete { models } else { [models[1], models[0]] };
    let message = format!("`{}` has discrete time and `{}` continuous time", discrete.name(), continuous.name());
    Err(Error::input(message).with_hint("only models with the same kind of time can be compared"))
}

/// The probability of ever leaving `OP`, if the network falls into independent parts.
fn failure_by_parts(network: &Network, control: &Control) -> Option<Probability> {
    let parts = IndependentParts::find(network, &network.label("OP")?.clone().negation(), Purpose::Ever, control)?;
    let failure = parts.probabilities(None, EPSILON, control).ok()?.pop()?;
    Some(Probability::new(failure.bounds(), failure.complement()?))
}

/// Compares the probabilities that the abstract and the concrete model ever leave `OP`.
fn in_the_end(failures: [Probability; 2], measure: Measure) -> Quantitative {
    let [greater, lesser] = if measure == Measure::Reliability { failures } else { [failures[1], failures[0]] };
    let margin = margin(lesser, greater);
    if margin.upper >= 0.0 {
        return Quantitative::Holds { horizon: None, tie: margin.lower < 0.0, proof: None };
    }
    let [abstraction, concrete] = failures.map(|failure| measure.estimate(failure));
    Quantitative::Fails { first_violation: None, holds_until: None, shown_at: None, abstraction, concrete }
}

/// The abstract model and the concrete one.
struct Rivals {
    subjects: [Subject; 2],
    measure: Measure,
}

impl Rivals {
    fn pair(&self) -> Pair<'_> {
        let [abstraction, concrete] = &self.subjects;
        match self.measure {
            Measure::Reliability => Pair { lesser: concrete, greater: abstraction },
            Measure::Responsiveness => Pair { lesser: abstraction, greater: concrete },
        }
    }

    fn estimate(&self, failure: Probability) -> Estimate {
        self.measure.estimate(failure)
    }

    /// Large models are explored again in fractions only once the steps have taken as long as that will.
    fn over_time(&mut self, horizon: Option<f64>) -> Result<Quantitative> {
        let entries: usize = self.subjects.iter().map(|subject| subject.markov().entry_count()).sum();
        if entries > FEW_ENTRIES
            && let Some(verdict) = self.search(horizon, Some(entries as f64 * STEPS_PER_EXACT_EXPLORATION))?
        {
            return Ok(verdict);
        }
        for subject in &mut self.subjects {
            subject.simplify().or_else(|error| if error.kind() == ErrorKind::Limit { Ok(()) } else { Err(error) })?;
        }
        Ok(self.search(horizon, None)?.expect("only a patient search asks for fractions"))
    }

    fn search(&self, horizon: Option<f64>, patience: Option<f64>) -> Result<Option<Quantitative>> {
        let mut search = Search::new(self.pair(), patience)?;
        Ok(Some(match search.run(horizon)? {
            Ending::WantsFractions => return Ok(None),
            Ending::Proved(proof) => {
                Quantitative::Holds { horizon: None, tie: search.progress.tie, proof: Some(proof) }
            }
            Ending::AtHorizon => Quantitative::Holds { horizon, tie: search.progress.tie, proof: None },
            Ending::Undecided(reason) => Quantitative::Undecided { checked_until: search.progress.checked, reason },
            Ending::Violated(violation) => {
                let estimate = |at: usize| self.subjects[at].at(&[violation.shown_at]).map(|row| self.estimate(row[0]));
                Quantitative::Fails {
                    first_violation: Some(violation.first),
                    holds_until: (violation.first > 0.0).then_some(search.progress.checked),
                    shown_at: Some(violation.shown_at),
                    abstraction: estimate(0)?,
                    concrete: estimate(1)?,
                }
            }
        }))
    }

    /// Up to the horizon, or past the crossing, or until most of what happens has happened.
    fn curves(&self, verdict: &Quantitative, horizon: Option<f64>) -> Result<Curves> {
        let crossing = if let Quantitative::Fails { first_violation, .. } = verdict { *first_violation } else { None };
        let is_discrete = self.pair().is_discrete();
        let end = match (horizon, crossing) {
            (Some(horizon), _) => horizon,
            (None, Some(crossing)) if crossing > f64::from(u8::from(is_discrete)) * CURVE_PIECES => {
                round_up(2.0 * crossing)
            }
            _ => round_up(self.pair().lifetime()?.max(2.0 * crossing.unwrap_or(0.0))),
        };
        let pieces = (0..=CURVE_PIECES as u32).map(|piece| end * f64::from(piece) / CURVE_PIECES);
        let mut times: Vec<f64> =
            pieces.map(|time| if is_discrete { time.floor() } else { time }).chain(crossing).collect();
        times.sort_by(f64::total_cmp);
        times.dedup();
        let [abstraction, concrete] = [self.subjects[0].roughly_at(&times)?, self.subjects[1].roughly_at(&times)?];
        let points = abstraction.into_iter().zip(concrete).map(|(a, c)| [self.estimate(a), self.estimate(c)]);
        Ok(times.into_iter().zip(points).collect())
    }
}

/// The next number that is 1, 2 or 5 times a power of ten.
fn round_up(time: f64) -> f64 {
    let power = 10f64.powf(time.log10().floor());
    [1.0, 2.0, 5.0].map(|digit| digit * power).into_iter().find(|&round| round >= time).unwrap_or(10.0 * power)
}
