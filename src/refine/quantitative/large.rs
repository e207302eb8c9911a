//! Compares models of which one has too many states, through their stand-ins.
//!
//! Where states are left out, each true curve lies between two that are known. The claim holds if it does for the worst
//! pair of those, and fails if it does for the best. Between the two, more states are explored.

use super::by_curves::CurvePair;
use super::drawing;
use super::progress::ComparisonProgress;
use super::search::CurveSearch;
use super::stand_in::{FailureCurve, StandIn, Terms};
use super::subject::{EPSILON, Pair};
use super::verdict::{Criterion, Curves, Quantitative};
use crate::check::DEFAULT_EPSILON;
use crate::control::Control;
use crate::engine::{Explorable, MAX_FULLY_TESTED, Shrinking};
use crate::explore::Extent;
use crate::ir::Time;
use crate::logic::Optimum;
use crate::source::{Error, Result};

/// How many times more states the full search has at each further try, and at each try than a round may store.
const GROWTH: usize = 4;
/// In the end most paths leave any set of states, so for all times it is a few states that decide, or none.
const MAX_STORED_WITHOUT_HORIZON: usize = 20_000;
/// Past this many states of the full search, a violation is reported even if an earlier one is not ruled out.
const MAX_STATES_TO_LOCATE: usize = 16_000_000;

/// Each array has the abstract model first.
pub struct Large<'a> {
    names: [&'a str; 2],
    as_written: [Explorable; 2],
    criterion: Criterion,
    terms: Terms<'a>,
    stand_ins: Option<[StandIn; 2]>,
    /// None once there is no use in another try.
    next_try: Option<usize>,
    /// The best so far, and whether more states could add nothing to it.
    verdict: Option<Quantitative>,
    is_settled: bool,
}

impl<'a> Large<'a> {
    pub fn new(names: [&'a str; 2], as_written: [Explorable; 2], criterion: Criterion, control: &'a Control) -> Self {
        let horizon = criterion.horizon.unwrap_or(f64::INFINITY);
        let terms = Terms { optimum: criterion.measure.worst_failure(), horizon, control };
        let next_try = as_written[0].exploration.request.distinguished.as_ref().map(|_| MAX_FULLY_TESTED);
        Self { names, as_written, criterion, terms, stand_ins: None, next_try, verdict: None, is_settled: false }
    }

    /// Ends the full search with an error if it is not needed.
    pub fn watch(&mut self, Extent { stored, as_written }: Extent) -> Result<()> {
        if let Some(states) = self.next_try.filter(|&states| as_written > states && !self.is_settled) {
            // How far the search has overshot depends on the threads, and the output must not.
            let stored = if stored == usize::MAX { stored } else { states / (as_written / stored) };
            // Whatever goes wrong here, the full search meets too, and can explain.
            let goes_on = self.run_rounds(stored / GROWTH).unwrap_or(false);
            self.next_try = goes_on.then(|| states.saturating_mul(GROWTH));
            self.terms.control.phase("exploring");
        }
        self.is_settled |=
            as_written > MAX_STATES_TO_LOCATE && matches!(self.verdict, Some(Quantitative::Fails { .. }));
        if self.is_settled { Err(Error::limit("the rest of the states are not needed")) } else { Ok(()) }
    }

    /// The best verdict, now that the full search has ended at a limit.
    pub fn at_limit(&mut self) -> Option<Quantitative> {
        if self.terms.control.check().is_ok() {
            let _ = self.watch(Extent::EXHAUSTED);
        }
        self.verdict.take()
    }

    /// Whether further rounds, with more than so many states, may be of use.
    fn run_rounds(&mut self, max_stored: usize) -> Result<bool> {
        if self.stand_ins.is_none() {
            let stand_in = |at: usize| {
                let smallest = Shrinking::new(self.as_written[at].clone(), true, self.terms.control).smallest();
                StandIn::new(self.names[at], smallest, self.terms)
            };
            self.stand_ins = Some([stand_in(0)?, stand_in(1)?]);
            self.judge()?;
        }
        // A round that finds no new state must count for something, or tiny likelihoods could take hundreds.
        let mut spent = 0;
        while !self.is_settled {
            let stand_ins = self.stand_ins.as_mut().expect("they were made above");
            spent = stand_ins.iter().filter_map(StandIn::stored).fold(spent + spent / GROWTH, usize::max);
            if self.criterion.horizon.is_none() && spent > MAX_STORED_WITHOUT_HORIZON {
                break;
            } else if spent > max_stored {
                return Ok(true);
            }
            let [abstraction, concrete] = stand_ins;
            if !(abstraction.widen(self.names[0], self.terms)? | concrete.widen(self.names[1], self.terms)?) {
                break;
            }
            self.judge()?;
        }
        Ok(false)
    }

    fn stand_ins(&self) -> [&StandIn; 2] {
        self.stand_ins.as_ref().expect("there is no verdict before the first round").each_ref()
    }

    fn judge(&mut self) -> Result<()> {
        let is_whole = self.stand_ins().iter().all(|each| each.stored().is_none());
        let (verdict, is_settled) = self.over_time(is_whole)?;
        // An undecided verdict leaves the full search its chance, unless that has none.
        let is_final = !matches!(verdict, Some(Quantitative::Undecided { .. })) || self.has_parts() && is_whole;
        self.verdict = verdict.or(self.verdict.take());
        self.is_settled = is_settled && is_final;
        self.terms.control.check()
    }

    fn has_parts(&self) -> bool {
        self.stand_ins().iter().any(|each| matches!(each.bound(Optimum::Min), FailureCurve::OfParts(..)))
    }

    /// A verdict that is true of the models as written, and whether it is the best that can be had.
    fn over_time(&self, is_whole: bool) -> Result<(Option<Quantitative>, bool)> {
        let horizon = self.criterion.horizon;
        let share = if is_whole { EPSILON } else { DEFAULT_EPSILON };
        let worst = self.compare(Optimum::Max, horizon, share)?;
        if is_whole || matches!(worst, Quantitative::Holds { tie: false, .. }) {
            return Ok((Some(worst), true));
        }
        let mut best = self.compare(Optimum::Min, horizon, 0.0)?;
        let Quantitative::Fails { first_violation: Some(first), holds_until, abstraction, concrete, .. } = &mut best
        else {
            return Ok(match worst {
                Quantitative::Holds { .. } => (Some(worst), true),
                Quantitative::Undecided { .. } => (Some(worst), false),
                _ => (None, false),
            });
        };
        let is_precise = abstraction.complement.is_some() && concrete.complement.is_some();
        let sure_until = match self.compare(Optimum::Max, Some(*first), EPSILON)? {
            Quantitative::Fails { holds_until, .. } => holds_until,
            Quantitative::Undecided { checked_until, .. } => Some(checked_until),
            _ => *holds_until,
        };
        let is_located = sure_until >= holds_until.map(|until| until * (1.0 - DEFAULT_EPSILON));
        *holds_until = holds_until.zip(sure_until).map(|(own, sure)| own.min(sure));
        Ok((Some(best), is_located && is_precise))
    }

    /// Compares this bound on the lesser model's curve with the opposite one on the greater's. They count as level
    /// within this share of the greater one's smaller side at the horizon.
    fn compare(&self, side: Optimum, horizon: Option<f64>, share: f64) -> Result<Quantitative> {
        let (control, criterion) = (self.terms.control, Criterion { horizon, ..self.criterion });
        let pair = self.curve_pair(side);
        let horizon = horizon.map(|time| if pair.is_discrete { time.floor() } else { time });
        let at_horizon = horizon.map(|time| pair.greater.at(&[time], DEFAULT_EPSILON, control)).transpose()?;
        let tolerance = at_horizon.map_or(0.0, |at| share * at[0].value.lower.min(at[0].complement.lower));
        let (ending, progress) =
            if let (FailureCurve::OfStates(lesser), FailureCurve::OfStates(greater)) = (pair.lesser, pair.greater) {
                let mut search = CurveSearch::new(Pair { lesser, greater, tolerance }, None)?;
                (search.run(horizon)?, search.progress)
            } else {
                let mut progress = ComparisonProgress::default();
                (CurvePair { tolerance, ..pair }.search(horizon, &mut progress)?, progress)
            };
        let failures = |time| {
            let [abstraction, concrete] = self.stand_ins().map(|each| each.at(&[time], control));
            Ok([abstraction?[0], concrete?[0]])
        };
        Ok(match Quantitative::of(ending, progress, criterion, failures)?.expect("no fractions were offered") {
            // The tolerance suits the horizon, and says nothing of later times.
            Quantitative::Holds { tie, .. } if tolerance > 0.0 => {
                Quantitative::Holds { horizon: criterion.horizon, tie, proof: None }
            }
            verdict => verdict,
        })
    }

    fn curve_pair(&self, side: Optimum) -> CurvePair<'_> {
        let [lesser, greater] = self.criterion.measure.lesser_first(self.stand_ins());
        CurvePair {
            lesser: lesser.bound(side),
            greater: greater.bound(side.opposite()),
            tolerance: 0.0,
            is_discrete: self.as_written[0].network.time == Time::Discrete,
            control: self.terms.control,
        }
    }

    /// Explores a few more rounds if that makes the curves precise. None if it does not.
    pub fn curves(&mut self, verdict: &Quantitative) -> Result<Option<Curves>> {
        loop {
            let (pair, control) = (self.curve_pair(Optimum::Max), self.terms.control);
            let failures = |times: &[f64]| {
                let [abstraction, concrete] = self.stand_ins().map(|each| each.at(times, control));
                Ok([abstraction?, concrete?])
            };
            let curves = drawing::curves(verdict, self.criterion, pair.is_discrete, || pair.lifetime(), failures)?;
            // At early times the states left out can outweigh failure itself, though a plot cannot show the difference.
            if curves.last().is_some_and(|(_, ends)| ends.iter().all(|end| end.complement.is_some())) {
                return Ok(Some(curves));
            }
            let [abstraction, concrete] = self.stand_ins.as_mut().expect("there is no verdict before the first round");
            let is_small = abstraction.stored().max(concrete.stored()) <= Some(MAX_FULLY_TESTED);
            if !(is_small
                && abstraction.widen(self.names[0], self.terms)? | concrete.widen(self.names[1], self.terms)?)
            {
                return Ok(None);
            }
        }
    }
}
