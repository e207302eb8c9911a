//! Proves the claim on ever longer stretches of time, until it ends one way or the other.

use super::brackets::{self, Sampled};
use super::exact::{Exact, early_violation};
use super::progress::{Advance, ComparisonProgress, Ending, Violation};
use super::reason::Proof;
use super::scan::Scan;
use super::subject::{Pair, margin};
use super::tail;
use crate::logic::Optimum;
use crate::number::rounding::NEGLIGIBLE;
use crate::solve::timed::Steps;
use crate::source::{ErrorKind, Result};

/// The steps in the first stretch, and how much longer each further one is.
const FIRST_STEPS: f64 = 16.0;
const GROWTH: f64 = 4.0;

/// Up to this many steps, nothing is quicker than to take them.
const FEW_STEPS: f64 = 4096.0;

/// The entries that a step reads in models that are still small.
const MAX_SMALL_WORK: usize = 100_000;

/// The most steps that are taken towards a horizon, and without one.
const MAX_STEPS: [f64; 2] = [7e7, 5e6];

/// The most entries that steps may read when no horizon asks for them.
const MAX_UNASKED_WORK: f64 = 2e10;

/// Steps that read more entries than this take longer than solving for a far time directly.
const WORK_OF_A_CURVE: f64 = 1e8;
/// How many times further than the first far stretch a violation is sought at once.
const LOOK_AHEAD: f64 = 1e9;
/// The pairs of successors that the search for a simulation may look at, in all and for each step of a stretch.
const MAX_SIMULATION_WORK: f64 = 3e7;
const SIMULATION_WORK_PER_STEP: f64 = 1e3;
/// No proof for the tail is sought after this many steps.
const LAST_STEP: f64 = 1e40;

pub struct CurveSearch<'a> {
    pair: Pair<'a>,
    pub progress: ComparisonProgress,
    /// Steps in a unit of time.
    rate: f64,
    /// With choices in continuous time, it can prove the claim but not refute it, and ends when it cannot.
    scan: Option<Scan>,
    /// The entries that steps may read before the models are to be simplified; none if they were.
    patience: Option<f64>,
    has_choices: bool,
    /// Whether a solution at any time costs next to nothing.
    is_cheap: bool,
}

impl<'a> CurveSearch<'a> {
    pub fn new(pair: Pair<'a>, patience: Option<f64>) -> Result<Self> {
        let mut steps = [pair.lesser.steps()?, pair.greater.steps()?];
        let has_starts = [pair.lesser, pair.greater].iter().any(|subject| subject.markov().initial.len() > 1);
        let has_choices = steps.iter().any(Steps::has_choices) || has_starts && !pair.is_discrete();
        // Steps that choose know how many will come, and so do better than any scheduler. That errs on
        // the safe side in one of the models, and the other keeps to one scheduler.
        let side = usize::from(pair.lesser.optimum == Optimum::Max);
        let fixed =
            (has_choices && !pair.is_discrete()).then(|| [pair.lesser, pair.greater][side].under_one_scheduler());
        let fixed = fixed.transpose()?;
        if let Some(fixed) = &fixed {
            steps[side] = fixed.steps()?;
        }
        let rate = steps[0].least_rate().max(steps[1].least_rate());
        let steppers = [steps[0].at_rate(rate)?, steps[1].at_rate(rate)?];
        let scan = Some(Scan::new(steppers, (!pair.is_discrete()).then_some(rate), pair.tolerance));
        Ok(Self {
            pair,
            patience,
            progress: ComparisonProgress::default(),
            rate,
            scan,
            has_choices,
            is_cheap: !has_choices && pair.is_small(),
        })
    }

    /// A limit on time or memory leaves it undecided, with what was proved until then.
    pub fn run(&mut self, horizon: Option<f64>) -> Result<Ending> {
        let horizon = horizon.map(|horizon| if self.pair.is_discrete() { horizon.floor() } else { horizon });
        match self.stretch_by_stretch(horizon) {
            Err(error) if error.kind() == ErrorKind::Limit => Ok(Ending::Undecided(error.message().to_owned())),
            Ok(Ending::Undecided(reason)) => {
                let first = self.violation_within_tie(horizon.map_or(f64::INFINITY, |last| last + 1.0))?;
                Ok(first.map_or(Ending::Undecided(reason), |first| Ending::Violated(Violation::at(first))))
            }
            ending => ending,
        }
    }

    /// One before the `limit` that the bounds took for a tie.
    fn violation_within_tie(&mut self, limit: f64) -> Result<Option<f64>> {
        let first =
            if self.progress.tie && self.pair.is_discrete() { early_violation(self.pair, limit)? } else { None };
        self.progress.checked = first.map_or(self.progress.checked, |first| (first - 1.0).max(0.0));
        Ok(first)
    }

    fn stretch_by_stretch(&mut self, horizon: Option<f64>) -> Result<Ending> {
        let (mut exact, mut has_looked_ahead) = (None, false);
        let mut steps = FIRST_STEPS;
        loop {
            let time = (steps / self.rate).min(horizon.unwrap_or(f64::INFINITY));
            let work = self.scan.as_ref().map_or(f64::INFINITY, |scan| time * self.rate * scan.work() as f64);
            if self.patience.is_some_and(|patience| work > patience) {
                return Ok(Ending::WantsFractions);
            }
            let is_far = work > WORK_OF_A_CURVE && !self.has_choices && !self.is_cheap;
            if is_far && !std::mem::replace(&mut has_looked_ahead, true) {
                // Each stretch of a large chain is dear, so one that ends at a known violation saves many.
                let end = (LOOK_AHEAD * time).min(horizon.unwrap_or(f64::INFINITY));
                if let Some(violated) =
                    brackets::look_ahead(self.pair, self.progress.checked.max(1.0 / self.rate), end)?
                    && let Advance::Violated(violation) =
                        brackets::advance(self.pair, &mut self.progress, violated, false)?
                {
                    return self.sharpened(violation);
                }
            }
            let advance = self.advance(time, horizon.is_some())?;
            match advance {
                Advance::Violated(violation) => return self.sharpened(violation),
                Advance::Reached if horizon == Some(time) => return Ok(Ending::AtHorizon),
                Advance::Reached => {
                    if let Some(ending) = self.by_bounds(time, horizon)? {
                        return Ok(ending);
                    }
                }
                Advance::Stalled if self.patience.is_some() => return Ok(Ending::WantsFractions),
                Advance::Stalled => {}
            }
            let exact = match &mut exact {
                Some(exact) => exact,
                None => exact.insert(Exact::new(self.pair)?),
            };
            if let Some(proof) = exact.proof(self.pair, &mut self.progress)? {
                return Ok(Ending::Proved(proof));
            }
            // The search for a simulation keeps pace with the stretches, and has its whole share once they end.
            let is_stalled = matches!(advance, Advance::Stalled);
            let work = if is_stalled {
                MAX_SIMULATION_WORK
            } else {
                MAX_SIMULATION_WORK.min(steps * SIMULATION_WORK_PER_STEP)
            };
            self.pair.control().phase("seeking a simulation");
            if exact.simulation.as_mut().map_or(Ok(false), |each| each.is_found(work as usize, self.pair.control()))? {
                // The proof needs no bounds, so it is a tie only if they never told the curves apart.
                self.progress.tie &= self.progress.clear.is_none();
                return Ok(Ending::Proved(self.pair.reason(Proof::Simulation)));
            }
            if is_stalled {
                return self.last_look(horizon);
            }
            if steps > LAST_STEP && horizon.is_none() {
                return Ok(Ending::Undecided("no proof was found for later times".to_owned()));
            }
            steps *= GROWTH;
        }
    }

    /// A violation that follows on a tie may not be the first.
    fn sharpened(&mut self, violation: Violation) -> Result<Ending> {
        if let Some(first) = self.violation_within_tie(violation.first)? {
            return Ok(Ending::Violated(Violation { first, ..violation }));
        }
        let follows_tie = self.progress.clear.is_some_and(|clear| clear < violation.first - 1.0);
        let is_worth_it = if self.pair.is_discrete() { follows_tie } else { self.is_cheap };
        if violation.first == 0.0 || !is_worth_it {
            return Ok(Ending::Violated(violation));
        }
        let (first, clear) = brackets::sharpen(self.pair, violation.first)?;
        self.progress.checked = self.progress.checked.min(clear.unwrap_or(first));
        Ok(Ending::Violated(Violation::at(first)))
    }

    fn advance(&mut self, time: f64, is_asked_for: bool) -> Result<Advance> {
        let is_one_sided = self.has_choices && !self.pair.is_discrete();
        let Some(scan) = &mut self.scan else { return self.by_brackets(time) };
        let steps = time * self.rate;
        let can_scan = match is_asked_for {
            true => steps <= MAX_STEPS[0],
            false => {
                steps <= MAX_STEPS[1] && steps * scan.work() as f64 <= MAX_UNASKED_WORK.max(64.0 * scan.work() as f64)
            }
        };
        let is_dear = !can_scan || steps * scan.work() as f64 > WORK_OF_A_CURVE;
        if steps > FEW_STEPS && self.is_cheap || is_dear && !self.has_choices {
            match brackets::advance(self.pair, &mut self.progress, time, self.is_cheap)? {
                Advance::Stalled => {}
                advance => return Ok(advance),
            }
        }
        if !can_scan {
            return Ok(Advance::Stalled);
        }
        self.pair.control().phase(&format!("comparing the first {steps:.0} steps"));
        let tie = self.progress.tie;
        match scan.advance(&mut self.progress, time, self.pair.control())? {
            Advance::Violated(_) | Advance::Stalled if is_one_sided => {
                (self.scan, self.progress.tie) = (None, tie);
                self.by_brackets(time)
            }
            advance => Ok(advance),
        }
    }

    /// No interval that begins at time 0 can be bracketed, since neither model has failed then.
    fn by_brackets(&mut self, time: f64) -> Result<Advance> {
        match self.progress.checked > 0.0 && time * self.rate <= MAX_STEPS[1] {
            true => brackets::advance(self.pair, &mut self.progress, time, false),
            false => Ok(Advance::Stalled),
        }
    }

    /// What the values at the end of a stretch say about all later times.
    fn by_bounds(&mut self, time: f64, horizon: Option<f64>) -> Result<Option<Ending>> {
        let (in_the_end, now) = (self.pair.lesser.in_the_end()?, self.pair.greater.at(&[time])?[0]);
        let margin = margin(in_the_end, now);
        if margin.lower >= 0.0 || margin.upper >= 0.0 && in_the_end.complement.lower > 0.0 {
            self.progress.tie |= margin.lower < 0.0;
            return Ok(Some(Ending::Proved(self.pair.reason(Proof::Limit(time)))));
        }
        // This proof solves for all states several times over, which a near horizon does not repay.
        let is_large = self.scan.as_ref().is_some_and(|scan| scan.work() > MAX_SMALL_WORK);
        let is_needless = is_large && horizon.is_some_and(|horizon| horizon * self.rate <= FEW_STEPS);
        if !is_needless && tail::decays_more_slowly(self.pair, time)? {
            return Ok(Some(Ending::Proved(self.pair.reason(Proof::Ratio(time)))));
        }
        if now.complement.upper > NEGLIGIBLE {
            return Ok(None);
        }
        self.progress.tie = true;
        let reason = format!("from then on the probabilities are below {NEGLIGIBLE:e}, and no proof was found");
        Ok(Some(if horizon.is_some() { Ending::AtHorizon } else { Ending::Undecided(reason) }))
    }

    /// Where no proof gets further, samples can still show a violation.
    fn last_look(&mut self, horizon: Option<f64>) -> Result<Ending> {
        let from = self.progress.checked.max(1e-3 / self.rate);
        let reach = if self.is_cheap { LAST_STEP / self.rate } else { (4.0 * from).max(FEW_STEPS / self.rate) };
        let end = horizon.map_or(reach, |horizon| horizon.min(reach));
        if let Some(violation) = brackets::sample(self.pair, from.min(end), end)? {
            return self.sharpened(violation);
        }
        Ok(Ending::Undecided("no proof was found for later times".to_owned()))
    }
}
