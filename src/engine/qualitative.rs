//! What the graph alone decides: CTL, and whether a probability is 0 or 1.

use super::explored::ExploredModel;
use super::question::Monitor;
use super::time::period;
use crate::control::Control;
use crate::ir::Time;
use crate::logic::{Limit, Optimum, TimeBound, Window};
use crate::markov::{Markov, Predecessors, StateId, StateSet};
use crate::number::{Rational, rational};
use crate::reduce::{Acceptance, Product};
use crate::solve::Query;
use crate::solve::timed::{Period, unfolded};
use crate::source::Result;

/// How many paths must satisfy a path formula.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Demand {
    SomePath,
    AllPaths,
    /// The optimal probability is above 0.
    Positive(Optimum),
    /// The optimal probability is 1.
    AlmostAll(Optimum),
}

impl Demand {
    /// The demand that a formula fails exactly when its negation meets this one.
    pub fn dual(self) -> Self {
        match self {
            Self::SomePath => Self::AllPaths,
            Self::AllPaths => Self::SomePath,
            Self::Positive(optimum) => Self::AlmostAll(optimum.opposite()),
            Self::AlmostAll(optimum) => Self::Positive(optimum.opposite()),
        }
    }
}

/// For each of the states, whether an LTL monitor accepts as many paths as are demanded, though not all.
pub fn meets_on_product(
    model: &ExploredModel,
    monitor: &Monitor,
    demand: Demand,
    states: &[StateId],
    control: &Control,
) -> Result<Vec<bool>> {
    if model.network().must_let_time_pass() || model.hidden.any() {
        model.expect_time_to_pass(control)?;
    }
    let acceptance = if demand == Demand::SomePath { Acceptance::SomePath } else { Acceptance::AlmostSure };
    let factors = monitor.ltl_factors(model).expect("the monitor is that of an LTL formula");
    let Product { markov, stay, goal, .. } = &factors.product(states, acceptance, control)?.product;
    let search =
        GraphSearch { markov, hidden: &markov.no_states(), backwards: Predecessors::new(markov), demand, control };
    let met = search.within(Horizon::Ticks { wait: 0, more: None }, stay, goal)?;
    Ok(markov.initial.iter().map(|&start| met[start as usize]).collect())
}

/// For each of the states, whether as many paths as are demanded reach the goal within bounds on rewards.
/// None if the graph does not tell.
pub fn meets_within_budgets(
    model: &ExploredModel,
    [stay, goal]: [&StateSet; 2],
    windows: &[Window],
    demand: Demand,
    states: &[StateId],
    control: &Control,
) -> Result<Option<Vec<bool>>> {
    let (branches, reward_bounds) = super::float::reward_bounds(model, windows, control)?;
    let query = Query { markov: &model.space.markov, optimum: Optimum::Min, states, epsilon: 0.0, control };
    let Some((product, Period { from, to })) = unfolded(query, branches, stay, goal, &reward_bounds)? else {
        return Ok(Some(vec![false; states.len()]));
    };
    let closed = |value| Limit { value, strict: false };
    let (markov, bound) = (&product.markov, TimeBound { lower: Some(closed(from)), upper: to.map(closed) });
    let Some(horizon) = Horizon::of(&bound, markov.time(), demand) else { return Ok(None) };
    let search =
        GraphSearch { markov, hidden: &markov.no_states(), backwards: Predecessors::new(markov), demand, control };
    let met = search.within(horizon, &product.stay, &product.goal)?;
    Ok(Some(markov.initial.iter().map(|&start| met[start as usize]).collect()))
}

/// When the goal must be reached.
#[derive(Clone, Copy)]
pub enum Horizon {
    Never,
    /// After one move.
    Next,
    /// Before any time passes.
    AtOnce,
    /// After `wait` ticks, and within `more` ticks from then.
    Ticks {
        wait: u64,
        more: Option<u64>,
    },
    /// In a period of continuous time that begins after 0.
    Late(Duration),
}

/// How long a period of continuous time lasts.
#[derive(Clone, Copy, PartialEq)]
pub enum Duration {
    Instant,
    Finite,
    Endless,
}

impl Horizon {
    const ANY_TIME: Self = Self::Ticks { wait: 0, more: None };

    /// None if the graph does not tell.
    pub fn of(bound: &TimeBound, time: Time, demand: Demand) -> Option<Self> {
        let Some(Period { from, to }) = period(bound, time) else { return Some(Self::Never) };
        let ticks = |time: &Rational| rational::to_i64(time).map(i64::unsigned_abs);
        match (time, to, demand) {
            (Time::Discrete, to, _) => {
                Some(Self::Ticks { wait: ticks(&from)?, more: to.and_then(|to| ticks(&(to - from))) })
            }
            (_, None, _) if !bound.begins_late() => Some(Self::ANY_TIME),
            (_, _, Demand::SomePath | Demand::AllPaths) => None,
            _ if bound.begins_late() && from.is_zero() => None,
            (_, None, _) => Some(Self::Late(Duration::Endless)),
            (_, Some(to), _) if bound.begins_late() => {
                Some(Self::Late(if to == from { Duration::Instant } else { Duration::Finite }))
            }
            // A delay can be shorter than any positive time, and longer than any.
            (_, Some(to), Demand::Positive(_)) if !to.is_zero() => Some(Self::ANY_TIME),
            (_, Some(_), _) => Some(Self::AtOnce),
        }
    }
}

/// Finds the states from which enough paths reach a goal.
pub struct GraphSearch<'a> {
    markov: &'a Markov,
    hidden: &'a StateSet,
    backwards: Predecessors<'a>,
    demand: Demand,
    control: &'a Control,
}

impl<'a> GraphSearch<'a> {
    pub fn new(model: &'a ExploredModel, demand: Demand, control: &'a Control) -> Self {
        control.phase("searching the graph");
        let markov = &model.space.markov;
        Self { markov, hidden: &model.hidden, backwards: Predecessors::new(markov), demand, control }
    }

    /// The states that meet the demand on reaching `goal` through `stay` within the horizon.
    pub fn within(&self, horizon: Horizon, stay: &StateSet, goal: &StateSet) -> Result<StateSet> {
        Ok(match horizon {
            Horizon::Never => self.markov.no_states(),
            Horizon::Next => self.through_hidden(self.step(stay, &self.through_hidden(goal.clone()))),
            Horizon::AtOnce => self.until(&(self.instant_states() & stay), goal),
            Horizon::Ticks { wait, more } => {
                let reached = match more {
                    Some(ticks) => self.repeat(ticks, self.through_hidden(goal.clone()), stay, goal)?,
                    None => self.until(stay, goal),
                };
                self.repeat(wait, reached, stay, &self.markov.no_states())?
            }
            Horizon::Late(duration) => self.late(duration, stay, goal),
        })
    }

    /// When the period begins, a path may be waiting in any state that takes time and that it can reach.
    fn late(&self, duration: Duration, stay: &StateSet, goal: &StateSet) -> StateSet {
        let instant = self.instant_states();
        let may_wait_for_goal = match self.demand {
            Demand::AlmostAll(_) => duration == Duration::Endless,
            _ => duration != Duration::Instant,
        };
        let good_to_wait_in = if may_wait_for_goal { self.until(stay, goal) } else { goal.clone() };
        match self.demand {
            Demand::AlmostAll(optimum) => {
                let spoiled = !((good_to_wait_in | instant) & stay);
                !self.backwards.with_positive_probability(optimum.opposite(), &self.markov.all_states(), &spoiled)
            }
            _ => self.until(stay, &(good_to_wait_in & !instant & stay)),
        }
    }

    fn instant_states(&self) -> StateSet {
        self.markov.states().map(|state| self.markov.is_instant(state)).collect()
    }

    /// Goes back tick by tick from `set`, adding `goal` each time.
    fn repeat(&self, ticks: u64, mut set: StateSet, stay: &StateSet, goal: &StateSet) -> Result<StateSet> {
        // Brent's method finds where the sets start to repeat, so that any number of ticks is quick.
        let (mut landmark, mut landmark_tick) = (set.clone(), 0);
        let mut tick = 0;
        while tick < ticks {
            self.control.progress(tick, Some(ticks))?;
            set = self.through_hidden(self.step(stay, &set) | goal);
            tick += 1;
            if set == landmark {
                tick = ticks - (ticks - tick) % (tick - landmark_tick);
            } else if tick.is_power_of_two() {
                (landmark, landmark_tick) = (set.clone(), tick);
            }
        }
        Ok(set)
    }

    fn until(&self, stay: &StateSet, goal: &StateSet) -> StateSet {
        let positive = |optimum| self.backwards.with_positive_probability(optimum, stay, goal);
        match self.demand {
            Demand::SomePath => self.backwards.on_some_path(stay, goal),
            Demand::AllPaths => self.backwards.on_all_paths(stay, goal),
            Demand::Positive(optimum) => positive(optimum),
            Demand::AlmostAll(optimum) => self.backwards.almost_surely(optimum, &positive(optimum), goal),
        }
    }

    /// Adds the hidden states whose first visible successors are in the set.
    fn through_hidden(&self, visible: StateSet) -> StateSet {
        if self.hidden.any() { self.until(self.hidden, &visible) } else { visible }
    }

    /// The visible states in `stay` from which one move leads into the set.
    fn step(&self, stay: &StateSet, set: &StateSet) -> StateSet {
        let (every_choice, every_target) = match self.demand {
            Demand::SomePath => (false, false),
            Demand::AllPaths => (true, true),
            Demand::Positive(optimum) => (optimum == Optimum::Min, false),
            Demand::AlmostAll(optimum) => (optimum == Optimum::Min, true),
        };
        let leads_in = |choice| {
            let mut is_in = self.markov.row(choice).targets.iter().map(|&to| set[to as usize]);
            if every_target { is_in.all(|is_in| is_in) } else { is_in.any(|is_in| is_in) }
        };
        let moves_in = |state| {
            let mut choices = self.markov.choices(state);
            if every_choice { choices.all(leads_in) } else { choices.any(leads_in) }
        };
        let may_move = |state: StateId| stay[state as usize] && !self.hidden[state as usize];
        self.markov.states().map(|state| may_move(state) && moves_in(state)).collect()
    }
}
