//! Proofs in fractions, for models that decay at the same rate or are the same, which no bounds show.
//!
//! Let `G x` be the change that a step, or a unit of time, makes to the values `x` of the working
//! states. Given a hazard `h`, a `v >= 1` with `G v <= -h v` in the greater model and a `w <= 1`
//! with `G w >= -h w` in the lesser one, the claim lasts from any time at which the expectation of
//! `v` is at most that of `w`.

use super::fractions::{Fractions, Union};
use super::progress::ComparisonProgress;
use super::reason::Proof;
use super::simulation::Simulation;
use super::subject::{EPSILON, Pair, Subject};
use crate::check::DEFAULT_EPSILON;
use crate::control::Control;
use crate::logic::Optimum;
use crate::markov::{Rewards, StateId, StateSet, members};
use crate::number::{Bounds, ROUNDING, Rational, rational};
use crate::solve::Query;
use crate::solve::timed;
use crate::source::Result;

/// The most entries times steps in showing that two different chains have one curve.
const MAX_RECURRENCE_WORK: usize = 100_000;
const MAX_RECURRENCE_STEPS: usize = 200;

#[derive(Default)]
pub struct Exact<'a> {
    are_equal: bool,
    /// Whether `v = w = 1` will do.
    hazards_are_ordered: bool,
    /// Other `v` and `w`.
    envelopes: Option<[Vec<Rational>; 2]>,
    pub simulation: Option<Simulation<'a>>,
}

impl<'a> Exact<'a> {
    pub fn new(pair: Pair<'a>) -> Result<Self> {
        let (Some(lesser), Some(greater)) = (&pair.lesser.fractions, &pair.greater.fractions) else {
            return Ok(Self::default());
        };
        let mut exact = Self { are_equal: are_equal([lesser, greater], pair.control())?, ..Self::default() };
        if let (Some(lesser_hazards), Some(greater_hazards)) = (lesser.hazards(), greater.hazards()) {
            exact.hazards_are_ordered =
                lesser_hazards.iter().all(|ours| greater_hazards.first().is_none_or(|least| ours <= least));
            if let Some(hazard) = greater.least_rate_of_leaving() {
                let envelopes = greater.envelope(&hazard, Optimum::Max).zip(lesser.envelope(&hazard, Optimum::Min));
                exact.envelopes = envelopes.map(Into::into);
            }
        }
        Ok(Self { simulation: Some(Simulation::new([lesser, greater])), ..exact })
    }

    /// Why the claim holds after the time up to which it has been checked, if it can be shown to.
    pub fn proof(&self, pair: Pair, progress: &mut ComparisonProgress) -> Result<Option<String>> {
        if self.are_equal {
            progress.tie = true;
            return Ok(Some(pair.reason(Proof::Equality)));
        }
        if self.hazards_are_ordered && progress.checked > 0.0 {
            return Ok(Some(pair.reason(Proof::Hazards(progress.checked))));
        }
        let Some([above, below]) = &self.envelopes else { return Ok(None) };
        let (greater, lesser) =
            (expectation(pair.greater, above, progress.checked)?, expectation(pair.lesser, below, progress.checked)?);
        Ok((greater.upper <= lesser.lower).then(|| pair.reason(Proof::Envelope(progress.checked))))
    }
}

/// The first of the early steps before `limit` at which fractions show a violation, which bounds may be too wide to.
pub fn early_violation(pair: Pair, limit: f64) -> Result<Option<f64>> {
    let (Some(lesser), Some(greater)) = (&pair.lesser.fractions, &pair.greater.fractions) else { return Ok(None) };
    let entries = lesser.markov.entry_count() + greater.markov.entry_count();
    let steps = (limit as usize).min(MAX_RECURRENCE_STEPS).min(MAX_RECURRENCE_WORK / entries.max(1));
    for (step, (ours, theirs)) in lesser.survival().zip(greater.survival()).take(steps).enumerate() {
        pair.control().check()?;
        if ours < theirs {
            return Ok(Some(step as f64));
        }
    }
    Ok(None)
}

fn expectation(subject: &Subject, values: &[Rational], time: f64) -> Result<Bounds> {
    let rewards =
        Rewards { per_time: values.iter().map(rational::to_f64).collect(), per_choice: Vec::new(), error: ROUNDING };
    let epsilon = if subject.is_coarse_at(time) { DEFAULT_EPSILON } else { EPSILON };
    let query = Query { optimum: subject.optimum.opposite(), epsilon, ..subject.query(&subject.markov().initial) };
    let table = timed::instantaneous(query, &rewards, &[rational::from_f64(time).unwrap_or_default()])?;
    Ok(table.concat().into_iter().reduce(|a, b| timed::best(query.optimum, a, b)).unwrap_or(Bounds::ZERO))
}

impl Fractions {
    fn timed_states(&self) -> impl Iterator<Item = StateId> + '_ {
        members(&self.open).filter(|&state| !self.markov.is_instant(state))
    }

    fn ones(&self) -> Vec<Rational> {
        self.markov
            .states()
            .map(|state| u8::from(self.open[state as usize] && !self.markov.is_instant(state)).into())
            .collect()
    }

    /// The best choice's expected increase over `own`.
    fn best(&self, state: StateId, values: &[Rational], own: &Rational) -> Rational {
        let of_choice = |choice| {
            let terms = self.markov.row(choice).entries().map(|(next, weight)| weight * (&values[next as usize] - own));
            terms.fold(Rational::ZERO, |sum, term| sum + term)
        };
        let choices = self.markov.choices(state).map(of_choice);
        if self.optimum == Optimum::Min { choices.min() } else { choices.max() }.unwrap_or_default()
    }

    /// Gives the instant states their values. None if they have a cycle.
    fn resolved(&self, mut values: Vec<Rational>) -> Option<Vec<Rational>> {
        let instant: StateSet =
            self.markov.states().map(|state| self.open[state as usize] && self.markov.is_instant(state)).collect();
        for component in self.markov.components(&instant).iter() {
            let &[state] = component else { return None };
            values[state as usize] = self.best(state, &values, &Rational::ZERO);
        }
        Some(values)
    }

    /// `G x`, from resolved values.
    fn change(&self, values: &[Rational]) -> Vec<Rational> {
        let mut change = vec![Rational::ZERO; values.len()];
        self.timed_states()
            .for_each(|state| change[state as usize] = self.best(state, values, &values[state as usize]));
        change
    }

    /// The probability of still working after each number of steps. It is empty if instant states have a cycle.
    fn survival(&self) -> impl Iterator<Item = Rational> + '_ {
        let next = |values: &Vec<Rational>| {
            self.resolved(self.change(values).into_iter().zip(values).map(|(change, value)| change + value).collect())
        };
        std::iter::successors(self.resolved(self.ones()), next).map(|values| {
            let starts = self.markov.initial.iter().map(|&state| values[state as usize].clone());
            if self.optimum == Optimum::Min { starts.min() } else { starts.max() }.expect("there is an initial state")
        })
    }

    /// Each working state's rate or probability of failing, in ascending order.
    fn hazards(&self) -> Option<Vec<Rational>> {
        let change = self.change(&self.resolved(self.ones())?);
        let mut hazards: Vec<Rational> = self.timed_states().map(|state| -&change[state as usize]).collect();
        hazards.sort();
        Some(hazards)
    }

    /// For each choice of a component's states, the weight that leaves it, and the values that it leads to.
    fn exits<'a>(
        &'a self,
        component: &'a [StateId],
        values: &'a [Rational],
    ) -> impl Iterator<Item = (Rational, Rational)> + 'a {
        let inside: hashbrown::HashSet<StateId> = component.iter().copied().collect();
        component.iter().flat_map(|&state| self.markov.choices(state)).map(move |choice| {
            let leaving = self.markov.row(choice).entries().filter(|(next, _)| !inside.contains(next));
            let add = |(total, worth): (Rational, Rational), (next, weight)| {
                (total + weight, worth + weight * &values[next as usize])
            };
            leaving.fold(Default::default(), add)
        })
    }

    fn timed_set(&self) -> StateSet {
        self.ones().iter().map(|one| !one.is_zero()).collect()
    }

    /// The model decays at least this fast in the long run.
    fn least_rate_of_leaving(&self) -> Option<Rational> {
        let (ones, components) = (self.ones(), self.markov.components(&self.timed_set()));
        components.iter().flat_map(|component| self.exits(component, &ones)).map(|(leaving, _)| leaving).min()
    }

    /// `v` for `Max` and `w` for `Min`: guessed to be the same throughout each component, and then checked.
    fn envelope(&self, hazard: &Rational, side: Optimum) -> Option<Vec<Rational>> {
        let mut values = self.ones();
        for component in self.markov.components(&self.timed_set()).iter() {
            let faster = self.exits(component, &values).filter(|(leaving, _)| leaving > hazard);
            let levels = faster.map(|(leaving, worth)| worth / (leaving - hazard)).chain([Rational::ONE]);
            let level = if side == Optimum::Max { levels.max() } else { levels.min() }?;
            if rational::bit_length(&level) > 4096 || rational::to_f64(&level) > 1e100 {
                return None;
            }
            component.iter().for_each(|&state| values[state as usize] = level.clone());
        }
        let change = self.change(&self.resolved(values.clone())?);
        let excess = |state: StateId| &change[state as usize] + hazard * &values[state as usize];
        let is_right =
            |excess: Rational| if side == Optimum::Max { excess <= Rational::ZERO } else { excess >= Rational::ZERO };
        self.timed_states().map(excess).all(is_right).then_some(values)
    }

    fn is_chain(&self) -> bool {
        self.markov.initial.len() == 1 && members(&self.open).all(|state| self.markov.choices(state).len() == 1)
    }
}

/// Whether the initial states are bisimilar, or two chains agree on as many powers of `G` as they
/// have kinds of states together, after which their common recurrence takes over.
fn are_equal(models: [&Fractions; 2], control: &Control) -> Result<bool> {
    let union = Union::new(&models);
    let quotient = union.quotient(control)?;
    let initial_blocks = |side: usize| -> std::collections::BTreeSet<u32> {
        models[side]
            .markov
            .initial
            .iter()
            .map(|&state| quotient.block_of[(union.offset(side) + state) as usize])
            .collect()
    };
    if initial_blocks(0) == initial_blocks(1) {
        return Ok(true);
    }
    let steps = quotient.first_states.len();
    let entries: usize = models.iter().map(|model| model.markov.entry_count()).sum();
    if !models.iter().all(|model| model.is_chain())
        || steps > MAX_RECURRENCE_STEPS
        || steps * entries > MAX_RECURRENCE_WORK
    {
        return Ok(false);
    }
    let mut powers = models.map(Fractions::ones);
    for _ in 0..=steps {
        control.check()?;
        let [Some(one), Some(other)] = [0, 1].map(|side| models[side].resolved(std::mem::take(&mut powers[side])))
        else {
            return Ok(false);
        };
        if one[models[0].markov.initial[0] as usize] != other[models[1].markov.initial[0] as usize] {
            return Ok(false);
        }
        powers = [models[0].change(&one), models[1].change(&other)];
    }
    Ok(true)
}
