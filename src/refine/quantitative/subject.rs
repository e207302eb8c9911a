//! A model's probability of having left `OP`, which here is called failing.

use std::cell::OnceCell;
use std::sync::Arc;

use super::fractions::Fractions;
use crate::check::DEFAULT_EPSILON;
use crate::control::Control;
use crate::engine::{Explorable, Exploration, ExploredModel, Shrinking, refuse_open};
use crate::explore::{Request, Watcher};
use crate::ir::{Expr, Network, Type};
use crate::logic::Optimum;
use crate::markov::{Kind, Markov, MarkovBuilder, Rewards, StateId, StateSet, members};
use crate::number::{Bounds, Probability, ROUNDING, rational};
use crate::solve::timed::{self, Period, Steps};
use crate::solve::untimed::Objective;
use crate::solve::{Query, untimed};
use crate::source::{Error, Result};

/// The tightest precision that is asked for.
pub const EPSILON: f64 = 1e-9;

/// A chain with at most this many states is solved at any time in about a millisecond.
const MAX_CHEAP_STATES: usize = 150;
/// The rounding of more steps than this leaves no room for [`EPSILON`].
const MAX_PRECISE_STEPS: f64 = 5e4;

pub struct Subject {
    pub name: String,
    network: Arc<Network>,
    request: Request,
    markov: Arc<Markov>,
    /// The same model with exact weights, once it has been simplified.
    pub fractions: Option<Fractions>,
    /// The states in which `OP` is seen to be false.
    pub failed: StateSet,
    /// Of failing.
    pub optimum: Optimum,
    pub control: Control,
    in_the_end: OnceCell<Probability>,
    coarse_from: OnceCell<f64>,
}

impl Subject {
    /// What to explore of a model, whose request stops where it has failed.
    pub fn explorable(name: &str, network: &Arc<Network>, reduces: bool) -> Result<Explorable> {
        let is_predicate = |expr: &&Expr| *expr.ty() == Type::Bool;
        let operational = network.label("OP").or_else(|| network.symbols.get("OP").filter(is_predicate));
        let operational = operational.ok_or_else(|| {
            Error::input(format!("`{name}` does not define `OP`"))
                .with_hint("give it a label named OP that holds in the states in which it works")
        })?;
        refuse_open(&network.open_constants(&[]))?;
        let failure = operational.clone().negation();
        let request = Request {
            observed: reduces.then(|| Vec::from_iter(network.instant_states_visible.then(|| failure.clone()))),
            distinguished: reduces.then(Vec::new),
            stop: Some(failure),
            ..Request::default()
        };
        Ok(Explorable { network: Arc::clone(network), exploration: Exploration { request, ..Exploration::default() } })
    }

    /// Explores all states of the model, or of a smaller one with the same curve.
    pub fn explore(
        name: &str,
        as_written: Explorable,
        optimum: Optimum,
        control: &Control,
        watcher: &mut Watcher,
    ) -> Result<Self> {
        let mut shrinking = Shrinking::new(as_written, true, control);
        loop {
            let Explorable { network, exploration } = shrinking.current();
            let mut watchers = |extent| shrinking.watch(extent).and_then(|()| watcher(extent));
            match ExploredModel::watched(&network, &exploration, control, &mut watchers) {
                Err(error) if shrinking.starts_again_after(&error) => {}
                explored => return Self::of(name, explored?, optimum, control),
            }
        }
    }

    /// The states of a frontier are taken not to have failed.
    pub fn of(name: &str, explored: ExploredModel, optimum: Optimum, control: &Control) -> Result<Self> {
        explored.expect_time_to_pass(control)?;
        let ExploredModel { space, request, hidden, .. } = explored;
        let failure = request.stop.as_ref().expect("the request stops at failure");
        let mut failed = space.satisfying(failure, control)? & !hidden;
        space.frontier.iter().for_each(|frontier| failed &= !frontier.clone());
        Ok(Self {
            name: name.to_owned(),
            network: space.network,
            request,
            markov: Arc::new(space.markov),
            fractions: None,
            failed,
            optimum,
            control: control.clone(),
            in_the_end: OnceCell::new(),
            coarse_from: OnceCell::new(),
        })
    }

    /// The same model on other weights, or with other states failed.
    fn with(&self, markov: Arc<Markov>, failed: StateSet) -> Self {
        Self {
            name: self.name.clone(),
            network: self.network.clone(),
            request: self.request.clone(),
            markov,
            fractions: None,
            failed,
            optimum: self.optimum,
            control: self.control.clone(),
            in_the_end: OnceCell::new(),
            coarse_from: OnceCell::new(),
        }
    }

    /// The same, if these states have failed too.
    pub fn failing_in(&self, states: &StateSet) -> Self {
        self.with(Arc::clone(&self.markov), self.failed.clone() | states)
    }

    /// Goes over to the smallest model with the same curve, unless its numbers are irrational or too small for doubles.
    pub fn simplify(&mut self) -> Result<()> {
        let Some(exact) = Fractions::explore(&self.network, &self.request, self.optimum.opposite(), &self.control)?
        else {
            return Ok(());
        };
        let markov = exact.markov.map(rational::to_f64, ROUNDING);
        if markov.weights().table().iter().all(|weight| weight.is_normal()) {
            (self.markov, self.failed) = (markov.into(), exact.failed.clone());
            (self.fractions, self.coarse_from) = (Some(exact), OnceCell::new());
        }
        Ok(())
    }

    /// The chain under one good scheduler, which is at no time better than the best.
    pub fn under_one_scheduler(&self) -> Result<Self> {
        let (markov, all) = (&self.markov, self.markov.all_states());
        let query = Query { epsilon: DEFAULT_EPSILON, ..self.query(&markov.initial) };
        let per_time = markov.states().map(|state| f64::from(u8::from(!markov.is_instant(state)))).collect();
        let rewards = &Rewards { per_time, per_choice: Vec::new(), error: 0.0 };
        let positions = match self.in_the_end()?.complement == Bounds::ZERO {
            true => Objective::Reward { rewards, goal: Some(&self.failed) }
                .scheduler(Query { optimum: self.optimum.opposite(), ..query }),
            false => Objective::Until { stay: &all, goal: &self.failed }.scheduler(query),
        }?;
        let mut builder = MarkovBuilder::new(markov.time());
        for (state, position) in markov.states().zip(positions) {
            let row = markov.row(markov.choices(state).start + position as usize);
            builder.add_choice(row.entries().map(|(next, &weight)| (next, weight)));
            builder.end_state(markov.is_instant(state));
        }
        Ok(self.with(builder.finish(markov.initial[..1].to_vec(), markov.weight_error)?.into(), self.failed.clone()))
    }

    pub fn markov(&self) -> &Markov {
        &self.markov
    }

    pub fn query<'a>(&'a self, states: &'a [StateId]) -> Query<'a> {
        Query { markov: self.markov(), optimum: self.optimum, states, epsilon: EPSILON, control: &self.control }
    }

    /// Whether more digits than the default cost too much: with choices in continuous time, or far on in a large chain.
    pub fn is_coarse_at(&self, time: f64) -> bool {
        time >= *self.coarse_from.get_or_init(|| {
            let markov = &self.markov;
            let exit = |state| markov.row(markov.choices(state).start).weights.iter().sum::<f64>();
            match markov.kind() {
                Kind::Ma => 0.0,
                Kind::Mdp => f64::INFINITY,
                _ if self.working_states().len() <= MAX_CHEAP_STATES => f64::INFINITY,
                _ => MAX_PRECISE_STEPS / markov.states().map(exit).fold(0.0, f64::max),
            }
        })
    }

    pub fn steps(&self) -> Result<Steps<'_>> {
        Steps::new(self.query(&self.markov().initial), &self.markov().all_states(), &self.failed)
    }

    /// The states that take time and have not failed.
    pub fn working_states(&self) -> Vec<StateId> {
        members(&!self.failed.clone()).filter(|&state| !self.markov().is_instant(state)).collect()
    }

    /// By time, then by queried state, where `failed` holds the states that count as failed.
    pub fn table(&self, query: Query, failed: &StateSet, times: &[f64]) -> Result<Vec<Vec<Probability>>> {
        let period = |&time: &f64| Period { from: Default::default(), to: rational::from_f64(time) };
        let is_coarse = self.is_coarse_at(times.iter().copied().fold(0.0, f64::max));
        let query = if is_coarse { Query { epsilon: DEFAULT_EPSILON, ..query } } else { query };
        timed::until(query, &self.markov().all_states(), failed, &times.iter().map(period).collect::<Vec<_>>())
    }

    pub fn at(&self, times: &[f64]) -> Result<Vec<Probability>> {
        self.initially(&self.failed, times, EPSILON)
    }

    pub fn roughly_at(&self, times: &[f64]) -> Result<Vec<Probability>> {
        self.initially(&self.failed, times, DEFAULT_EPSILON)
    }

    pub fn initially(&self, failed: &StateSet, times: &[f64], epsilon: f64) -> Result<Vec<Probability>> {
        let table = self.table(Query { epsilon, ..self.query(&self.markov().initial) }, failed, times)?;
        Ok(table.into_iter().map(|row| self.over_initial_states(row)).collect())
    }

    pub fn in_the_end(&self) -> Result<Probability> {
        if let Some(&known) = self.in_the_end.get() {
            return Ok(known);
        }
        let row = untimed::until(self.query(&self.markov().initial), &self.markov().all_states(), &self.failed)?;
        Ok(*self.in_the_end.get_or_init(|| self.over_initial_states(row)))
    }

    fn over_initial_states(&self, row: Vec<Probability>) -> Probability {
        let better = |a: Probability, b: Probability| Probability {
            value: timed::best(self.optimum, a.value, b.value),
            complement: timed::best(self.optimum.opposite(), a.complement, b.complement),
        };
        row.into_iter().reduce(better).unwrap_or(Probability::ZERO)
    }
}

/// The claim that `lesser` is at no time more likely to have failed than `greater`.
#[derive(Clone, Copy)]
pub struct Pair<'a> {
    pub lesser: &'a Subject,
    pub greater: &'a Subject,
    /// By so much it may be more likely, and still count as a tie. That is 0 unless states were left out.
    pub tolerance: f64,
}

impl Pair<'_> {
    pub fn control(&self) -> &Control {
        &self.lesser.control
    }

    pub fn is_small(&self) -> bool {
        [self.lesser, self.greater].iter().all(|subject| subject.working_states().len() <= MAX_CHEAP_STATES)
    }

    /// A time by which both have mostly failed if they ever do, unless that is too dear to find.
    pub fn lifetime(&self) -> Result<f64> {
        const SHARE_FAILED: f64 = 0.9;
        let steps = [self.lesser.steps()?, self.greater.steps()?];
        let first = 10.0 / steps[0].least_rate().max(steps[1].least_rate());
        let doublings = if self.is_small() && !steps.iter().any(Steps::has_choices) { 80 } else { 17 };
        let mut time = first;
        for subject in [self.lesser, self.greater] {
            let most = SHARE_FAILED * subject.in_the_end()?.value.lower;
            while time < first * 2f64.powi(doublings) && subject.roughly_at(&[time])?[0].value.upper < most {
                time *= 2.0;
            }
        }
        Ok(time)
    }
}

/// The bounds, with room for the probability to be greater by so much.
pub fn raised(Probability { value, complement }: Probability, room: f64) -> Probability {
    Probability {
        value: Bounds::new(value.lower, value.upper + room),
        complement: Bounds::new(complement.lower - room, complement.upper),
    }
}

/// Bounds on `greater - lesser`, from whichever of the probabilities and their complements is sharper.
pub fn margin(lesser: Probability, greater: Probability) -> Bounds {
    let difference = |a: Bounds, b: Bounds| Bounds::new(a.lower - b.upper, a.upper - b.lower).widened(0.0);
    difference(greater.value, lesser.value).intersect(difference(lesser.complement, greater.complement))
}
