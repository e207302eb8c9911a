//! One run of a model, which can be extended and taken back step by step.

use crate::ir::{Evaluator, Expr, Interpreter, Network, Overlap, Pace, Time, Value};
use crate::number::{Rational, rational};
use crate::source::{Error, Result, Trace, TraceStep};

/// One outcome of an enabled event, or one initial state.
#[derive(Clone)]
pub struct Successor {
    pub event: Option<String>,
    /// A rate if the state has rates, and otherwise the outcome's probability.
    pub weight: f64,
    pub is_rate: bool,
    /// Outcomes with different numbers here belong to different choices.
    pub choice: usize,
    state: Vec<Value>,
}

pub struct Walk<'a> {
    network: &'a Network,
    interpreter: Interpreter<'a>,
    taken: Vec<Successor>,
}

impl<'a> Walk<'a> {
    /// It has no state until an initial one is taken.
    pub fn new(network: &'a Network) -> Self {
        Self { network, interpreter: Interpreter::new(network, &[]), taken: Vec::new() }
    }

    pub fn successors(&mut self) -> Result<Vec<Successor>> {
        let Some(Successor { state, .. }) = self.taken.last() else {
            let starts = self.interpreter.initial_states()?.into_iter().enumerate();
            let starts =
                starts.map(|(choice, state)| Successor { event: None, weight: 1.0, is_rate: false, choice, state });
            let (starts, mut all) = (starts.collect::<Vec<_>>(), Vec::new());
            if !self.network.preliminary_start {
                return Ok(starts);
            }
            // The state before a probabilistic initialisation is not shown.
            for start in starts {
                let first_choice = all.last().map_or(0, |last: &Successor| last.choice + 1);
                all.extend(
                    self.leaving(&start.state)?
                        .into_iter()
                        .map(|next| Successor { choice: first_choice + next.choice, ..next }),
                );
            }
            return Ok(all);
        };
        self.leaving(&state.clone())
    }

    fn leaving(&mut self, state: &[Value]) -> Result<Vec<Successor>> {
        let mut all = Vec::new();
        for (position, each) in self.interpreter.moves::<Rational>(state)?.iter().enumerate() {
            let is_rate = self.network.time == Time::Continuous && each.pace == Pace::Timed;
            let choice = if is_rate || self.network.overlap == Overlap::Weighted { 0 } else { position };
            let event = Some(self.interpreter.describe(each));
            all.extend(each.outcomes.iter().map(|outcome| {
                let (weight, state) = (rational::to_f64(&outcome.weight), outcome.successor(state));
                Successor { event: event.clone(), weight, is_rate, choice, state }
            }));
        }
        for choice in all.chunk_by_mut(|a, b| a.choice == b.choice).filter(|choice| !choice[0].is_rate) {
            let total: f64 = choice.iter().map(|each| each.weight).sum();
            choice.iter_mut().for_each(|each| each.weight /= total);
        }
        Ok(all)
    }

    /// Fails if the new state breaks an invariant. The step is taken even so.
    pub fn take(&mut self, successor: Successor) -> Result<()> {
        let checked = self.interpreter.check_state(&successor.state);
        self.taken.push(successor);
        checked
    }

    /// Picks a choice uniformly, and then one of its outcomes by weight. `random` gives numbers from 0 to 1.
    pub fn draw(successors: &[Successor], random: &mut impl FnMut() -> f64) -> Option<usize> {
        let choice = (random() * (successors.last()?.choice + 1) as f64) as usize;
        let outcomes = || successors.iter().enumerate().filter(|(_, each)| each.choice == choice);
        let mut left = random() * outcomes().map(|(_, each)| each.weight).sum::<f64>();
        let passed = outcomes().find(|(_, each)| {
            left -= each.weight;
            left < 0.0
        });
        passed.or(outcomes().next_back()).map(|(position, _)| position)
    }

    /// Takes the successor that a step of a trace shows.
    pub fn follow(&mut self, step: &TraceStep) -> Result<()> {
        let mut fitting = self.successors()?;
        fitting.retain(|each| self.network.show_state(&each.state).iter().all(|pair| step.state.contains(pair)));
        let found =
            fitting.into_iter().find(|each| step.event.is_none() || each.event.is_none() || each.event == step.event);
        let event = step.event.as_deref().unwrap_or("the start");
        self.take(found.ok_or_else(|| {
            Error::input(format!("step {} of the trace, {event}, is no step of this model", self.taken.len()))
        })?)
    }

    /// False if there is no step to take back.
    pub fn back(&mut self) -> bool {
        self.taken.pop().is_some()
    }

    pub fn step_count(&self) -> usize {
        self.taken.len()
    }

    /// The variables that a successor would change, with their new values.
    pub fn changes(&self, successor: &Successor) -> String {
        let before = self.taken.last().map(|last| self.network.show_state(&last.state)).unwrap_or_default();
        let changed = self.network.show_state(&successor.state).into_iter().filter(|pair| !before.contains(pair));
        changed.map(|(name, value)| format!("{name} = {value}")).collect::<Vec<_>>().join(", ")
    }

    pub fn evaluate(&self, expr: &Expr) -> Result<String> {
        let last = self.taken.last().ok_or_else(|| Error::input("there is no state yet"))?;
        Ok(Evaluator::default().value(expr, &last.state)?.show(expr.ty()))
    }

    pub fn trace(&self) -> Trace {
        let step =
            |each: &Successor| TraceStep { event: each.event.clone(), state: self.network.show_state(&each.state) };
        Trace { steps: self.taken.iter().map(step).collect() }
    }
}
