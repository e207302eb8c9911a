//! Time bounds, apart from the operators that they stand in.

use super::formula::{Formula, Limit, Measure, Objective, Path, Window};
use crate::ir::{Network, Time};
use crate::number::Rational;

/// The ends of a bound on time. An operator without a bound has neither.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct TimeBound {
    pub lower: Option<Limit>,
    pub upper: Option<Limit>,
}

impl TimeBound {
    pub const NONE: Self = Self { lower: None, upper: None };

    pub fn of(window: &Window) -> Self {
        Self { lower: window.lower.clone(), upper: window.upper.clone() }
    }

    /// The same with its end moved to this time.
    pub fn until(&self, time: &Rational) -> Self {
        let upper = self.upper.as_ref().map(|end| Limit { value: time.clone(), strict: end.strict });
        Self { lower: self.lower.clone(), upper }
    }

    /// The first and the last whole number inside. If there is none, the first is the greater.
    pub fn ticks(&self) -> (u64, Option<u64>) {
        let whole = |number| u64::try_from(number).unwrap_or(u64::MAX);
        let above = |end: &Limit, leaves_out: bool| match leaves_out {
            true => whole(end.value.floor()).saturating_add(1),
            false => whole(end.value.ceil()),
        };
        let first = self.lower.as_ref().map_or(0, |end| above(end, end.strict));
        match self.upper.as_ref().map(|end| above(end, !end.strict)) {
            Some(0) => (1, Some(0)),
            beyond => (first, beyond.map(|beyond| beyond - 1)),
        }
    }

    /// Whether time 0 is too early.
    pub fn begins_late(&self) -> bool {
        self.lower.as_ref().is_some_and(|from| from.strict || !from.value.is_zero())
    }
}

/// Whether there is at most one window, and it measures time or something that equals it.
pub fn is_on_time(windows: &[Window], network: &Network) -> bool {
    let steps_are_ticks = || network.time == Time::Discrete && !network.has_iterations();
    match windows {
        [] => true,
        [window] => window.measure == Measure::Time || (window.measure == Measure::Steps && steps_are_ticks()),
        _ => false,
    }
}

/// Takes the time bound out of an operator. Bounds on anything else stay in it.
pub fn split_time_bound(operator: &Formula, network: &Network) -> (Formula, TimeBound) {
    let mut unbounded = operator.clone();
    let bound = match &mut unbounded {
        Formula::Probability(_, path) | Formula::Ctl(_, path) => take_window(path, network),
        Formula::Expectation(_, _, objective) => match &mut **objective {
            Objective::Cumulative(time) | Objective::Instantaneous(time) => {
                TimeBound { lower: None, upper: Some(Limit { value: std::mem::take(time), strict: false }) }
            }
            _ => TimeBound::NONE,
        },
        _ => TimeBound::NONE,
    };
    (unbounded, bound)
}

/// A threshold on a path with a deadline, with that moved to this time.
pub fn ending_at(verdict: &Formula, time: &Rational) -> Formula {
    let mut moved = verdict.clone();
    if let Formula::Threshold(operand, ..) = &mut moved
        && let Formula::Probability(_, path) = &mut **operand
    {
        let mut path = &mut **path;
        while let Path::Not(inner) = path {
            path = inner;
        }
        if let Path::Until { windows, .. } | Path::Programme { windows, .. } = path {
            windows.iter_mut().flat_map(|window| &mut window.upper).for_each(|end| end.value = time.clone());
        }
    }
    moved
}

fn take_window(path: &mut Path, network: &Network) -> TimeBound {
    match path {
        Path::Not(inner) => take_window(inner, network),
        Path::Until { windows, .. } | Path::Programme { windows, .. } | Path::Ltl { windows, .. }
            if is_on_time(windows, network) =>
        {
            windows.pop().as_ref().map_or(TimeBound::NONE, TimeBound::of)
        }
        _ => TimeBound::NONE,
    }
}
