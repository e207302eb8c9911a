//! The quantitative half: is the concrete model at least as good at every time?
//!
//! Both measures compare the probabilities of having left `OP`. The claim is that the *lesser*
//! model's is never above the *greater* one's. A [`search`] proves that on ever longer stretches of
//! time, step by step ([`scan`]) or by monotonicity ([`brackets`]), until it finds a violation or a
//! proof for all later times ([`tail`], [`exact`]). Models with too many states are left to [`large`].

mod brackets;
mod by_curves;
mod drawing;
mod exact;
mod fractions;
mod large;
mod progress;
mod reason;
mod rivals;
mod scan;
mod search;
mod simplify;
mod simulation;
mod stand_in;
mod subject;
mod tail;
#[cfg(test)]
mod tests;
mod verdict;

use std::any::Any;
use std::sync::Arc;

use self::large::Large;
use self::rivals::Rivals;
use self::subject::{EPSILON, Subject};
pub use self::verdict::{Comparison, Criterion, Curves, Measure, Quantitative};
use crate::control::Control;
use crate::engine::{IndependentParts, Purpose, TimeUnit};
use crate::explore::Watcher;
use crate::ir::{Effect, Network, OpSource, Overlap, Time};
use crate::lang::{Model, Setting, mis};
use crate::number::Probability;
use crate::source::{Error, ErrorKind, Result};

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
    let (names, optimum) = (models.map(Model::name), criterion.measure.worst_failure());
    let explorables =
        [Subject::explorable(names[0], &networks[0], reduces)?, Subject::explorable(names[1], &networks[1], reduces)?];
    let subject = |at: usize, watcher: &mut Watcher| {
        Subject::explore(names[at], explorables[at].clone(), optimum, control, watcher)
    };
    if models.iter().all(|&model| (model as &dyn Any).is::<mis::System>()) {
        let by_parts = |at: usize| reduces.then(|| failure_by_parts(&networks[at], control)).flatten();
        let failure = |at: usize| by_parts(at).map_or_else(|| subject(at, &mut |_| Ok(()))?.in_the_end(), Ok);
        return timeless(Quantitative::in_the_end(criterion.measure, [failure(0)?, failure(1)?]));
    }
    let time_unit = Some(TimeUnit::of(&networks[1]));
    let mut large = Large::new(names, explorables.clone(), criterion, control);
    let mut watcher = |extent| large.watch(extent);
    let mut rivals = match subject(0, &mut watcher).and_then(|abstraction| Ok([abstraction, subject(1, &mut watcher)?]))
    {
        Err(limit) if limit.kind() == ErrorKind::Limit => {
            let verdict = large.at_limit().ok_or(limit)?;
            let curves = draws.then(|| large.curves(&verdict).ok()).flatten().flatten();
            return Ok(Comparison { verdict, time_unit, curves });
        }
        subjects => Rivals { subjects: subjects?, criterion },
    };
    let cannot_fail =
        (0..2).find(|&at| networks[at].op_source == OpSource::Enabledness && rivals.subjects[at].failed.not_any());
    let mut verdict = rivals.over_time()?;
    if let (Quantitative::Holds { .. }, Some(at)) = (&verdict, cannot_fail) {
        let reason = format!(
            "`{}` never deadlocks and has no `operational` clause, so it cannot fail; add one that says when it works",
            models[at].name()
        );
        verdict = Quantitative::Undecided { checked_until: 0.0, reason };
    }
    // A limit that is hit in drawing does not take the verdict back.
    let curves = draws.then(|| rivals.curves(&verdict).ok()).flatten();
    Ok(Comparison { verdict, time_unit, curves })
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
    let explorable = Subject::explorable(model.name(), &network, reduces)?;
    Ok(Subject::explore(model.name(), explorable, measure.worst_failure(), control, &mut |_| Ok(()))?.at(&[time])?[0])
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
