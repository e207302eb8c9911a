//! What stands in for a model with too many states: its independent parts, or its likeliest states.

use super::subject::Subject;
use crate::check::DEFAULT_EPSILON;
use crate::control::Control;
use crate::engine::{Explorable, Exploration, ExploredModel, Extremes, IndependentParts, Number, Purpose};
use crate::explore::{Extent, Focus, Request};
use crate::logic::Optimum;
use crate::number::{Bounds, Probability, rational};
use crate::source::{Error, ErrorKind, Result};

/// A model with no more states than this stands for itself.
const MAX_WHOLE: usize = 100_000;

/// A probability of having failed, at any time.
pub enum FailureCurve {
    OfStates(Box<Subject>),
    /// From the start at which failure has this optimum.
    OfParts(Box<IndependentParts>, Optimum),
}

impl FailureCurve {
    pub fn at(&self, times: &[f64], epsilon: f64, control: &Control) -> Result<Vec<Probability>> {
        match self {
            Self::OfStates(subject) => subject.initially(&subject.failed, times, epsilon),
            Self::OfParts(parts, optimum) => {
                let times: Vec<_> =
                    times.iter().map(|&time| rational::from_f64(time).expect("times are finite")).collect();
                let worst =
                    |each: &Extremes| probability(if *optimum == Optimum::Max { &each.greatest } else { &each.least });
                Ok(parts.extremes(Some(&times), epsilon, control)?.iter().map(worst).collect())
            }
        }
    }
}

fn probability(number: &Number) -> Probability {
    Probability::new(number.bounds(), number.complement().unwrap_or(Bounds::new(0.0, 1.0)))
}

pub struct StandIn {
    /// The true curve is nowhere below this one.
    least: FailureCurve,
    /// None if that is the true curve.
    rest: Option<Unexplored>,
}

struct Unexplored {
    /// The curve if every path that leaves the explored states fails at once.
    most: FailureCurve,
    explorable: Explorable,
    stored: usize,
    /// That of the next round, if there can be one.
    focus: Option<Focus>,
}

/// What all stand-ins of one comparison share.
#[derive(Clone, Copy)]
pub struct Terms<'a> {
    pub optimum: Optimum,
    pub horizon: f64,
    pub control: &'a Control,
}

impl StandIn {
    pub fn new(name: &str, explorable: Explorable, terms: Terms) -> Result<Self> {
        let (Explorable { network, exploration }, control) = (&explorable, terms.control);
        let too_many = Error::limit("the model does not stand for itself");
        let mut watcher = |extent: Extent| if extent.as_written > MAX_WHOLE { Err(too_many.clone()) } else { Ok(()) };
        match ExploredModel::watched(network, exploration, &control.quiet(), &mut watcher) {
            Ok(whole) => {
                return Ok(Self {
                    least: FailureCurve::OfStates(Subject::of(name, whole, terms.optimum, control)?.into()),
                    rest: None,
                });
            }
            Err(error) if error.kind() != ErrorKind::Limit => return Err(error),
            Err(_) => control.check()?,
        }
        let failure = exploration.request.stop.as_ref().expect("the request stops at failure");
        match IndependentParts::find(network, failure, Purpose::When, control) {
            Some(parts) => Ok(Self { least: FailureCurve::OfParts(parts.into(), terms.optimum), rest: None }),
            None => Self::likeliest(name, explorable, Focus::first(terms.horizon), terms),
        }
    }

    fn likeliest(
        name: &str,
        explorable: Explorable,
        focus: Focus,
        Terms { optimum, control, .. }: Terms,
    ) -> Result<Self> {
        control.phase("exploring the likeliest states");
        let request = Request { focus: Some(focus), ..explorable.exploration.request.clone() };
        let exploration = Exploration { request, ..explorable.exploration.clone() };
        let explored = ExploredModel::new(&explorable.network, &exploration, &control.quiet())?;
        let frontier = explored.space.frontier.clone().filter(|frontier| frontier.any());
        let least = Subject::of(name, explored, optimum, control)?;
        let rest = frontier.map(|frontier| Unexplored {
            most: FailureCurve::OfStates(least.failing_in(&frontier).into()),
            explorable,
            stored: frontier.len(),
            focus: focus.widened(frontier.count_zeros()),
        });
        Ok(Self { least: FailureCurve::OfStates(least.into()), rest })
    }

    /// Explores more of the model, and tells whether there was more.
    pub fn widen(&mut self, name: &str, terms: Terms) -> Result<bool> {
        let Some(Unexplored { explorable, focus: Some(focus), .. }) = &self.rest else { return Ok(false) };
        *self = Self::likeliest(name, explorable.clone(), *focus, terms)?;
        Ok(true)
    }

    /// The states of the last round; none if there are no rounds.
    pub fn stored(&self) -> Option<usize> {
        self.rest.as_ref().map(|rest| rest.stored)
    }

    /// The lower or the upper bound on the true curve.
    pub fn bound(&self, side: Optimum) -> &FailureCurve {
        self.rest.as_ref().filter(|_| side == Optimum::Max).map_or(&self.least, |rest| &rest.most)
    }

    /// Bounds that hold the true curve.
    pub fn at(&self, times: &[f64], control: &Control) -> Result<Vec<Probability>> {
        const MARGIN: f64 = 0.1;
        let least = self.least.at(times, MARGIN * DEFAULT_EPSILON, control)?;
        let Some(rest) = &self.rest else { return Ok(least) };
        let between = |(least, most): (Probability, Probability)| probability(&Number::from(least).hull(&most.into()));
        Ok(least.into_iter().zip(rest.most.at(times, MARGIN * DEFAULT_EPSILON, control)?).map(between).collect())
    }
}
