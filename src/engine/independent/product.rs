//! The probability of a predicate over parts that are independent.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::decomposition::{Clock, Decomposition};
use super::diagram::{Diagrams, NodeId, add_product};
use super::order::orders;
use super::part::{Part, Shares, representatives};
use super::predicate::{Builder, observations};
use super::starts::Start;
use crate::control::Control;
use crate::engine::{Number, Quantity, Reduction, Summary, TimeUnit};
use crate::ir::{Expr, Network, Op, Overlap, Time};
use crate::logic::{Limit, Optimum, TimeBound};
use crate::markov::Kind;
use crate::number::{Bounds, Probability, Rational};
use crate::source::{Error, Result};

const MAX_PART_STATES: usize = 200_000;
/// No part is solved more precisely than this, since the rounding of its solver would stand in the way.
const MIN_PART_EPSILON: f64 = 1e-13;

/// The precision to ask of each part. A term of the result is a product with one factor from each, so their relative
/// errors add up. They get a quarter of the whole, which leaves room for rounding and for higher orders.
pub fn epsilon_of_each_part(epsilon: f64, parts: usize) -> f64 {
    (epsilon / (4 * parts) as f64).max(MIN_PART_EPSILON)
}

/// What is asked about a predicate.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// Whether it holds at a time.
    Holds,
    /// The share of the time in which it holds.
    LongRun,
    /// When it first holds. It must then stay true.
    When,
    /// Whether it ever holds. It must then stay true.
    Ever,
}

pub struct IndependentParts {
    /// One for each level of the diagram.
    pub(super) parts: Vec<Part>,
    /// For each part, the one that is solved in its place.
    representatives: Vec<usize>,
    starts: Vec<Start>,
    diagrams: Diagrams,
    /// The nodes of the predicate's diagram, with the root last.
    nodes: Vec<NodeId>,
    time_unit: TimeUnit,
    /// The adversary picks the order of events, which makes no difference.
    has_open_order: bool,
}

impl IndependentParts {
    /// None unless the network or its decoupled form falls into parts that serve the purpose.
    pub fn find(network: &Network, predicate: &Expr, purpose: Purpose, control: &Control) -> Option<Self> {
        let whole = decompose(network, predicate, purpose)?;
        control.phase("exploring independent parts");
        let observed = observations(&whole);
        let quiet = control.quiet().expecting_overflow(MAX_PART_STATES, Error::limit("a part is too large"));
        // With a shared clock, a part that stops would stop all the others, so none may be left unexplored.
        let explore = |part: usize| {
            let explored = Part::explore(&whole, part, observed.get(&part).map_or(&[], Vec::as_slice), &quiet)?;
            (whole.clock == Clock::Own || explored.model.space.deadlocks.not_any()).then_some((part, explored))
        };
        let needed: Vec<usize> =
            whole.parts().filter(|it| whole.clock != Clock::Own || observed.contains_key(it)).collect();
        let mut explored: BTreeMap<_, _> = needed.into_par_iter().map(explore).collect::<Option<_>>()?;
        let build = |order: Vec<usize>| {
            control.check().ok()?;
            let mut builder = Builder::default();
            for (level, part) in order.iter().enumerate() {
                for (at, expr) in observed[part].iter().enumerate() {
                    builder.observe(expr, level, explored[part].values.iter().map(|values| values[at].clone()))?;
                }
            }
            let root = builder.build(&whole.predicate)?;
            Some((order, builder.diagrams.below(root), builder.diagrams))
        };
        let (order, nodes, diagrams) = orders(&whole.predicate, &|id| whole.part_of(id)).into_iter().find_map(build)?;
        let parts: Vec<Part> = order.iter().map(|part| explored.remove(part).expect("it is observed")).collect();
        let is_final = || diagrams.stays_true(&nodes, &parts.iter().map(Part::changes).collect::<Vec<_>>());
        if parts.is_empty() || (purpose.needs_finality() && !is_final()) {
            return None;
        }
        let (representatives, time_unit) = (representatives(&parts), TimeUnit::of(network));
        let has_open_order =
            whole.clock == Clock::Cyclic && network.has_confluent_moves() && network.overlap == Overlap::Adversary;
        Some(Self { parts, representatives, starts: whole.starts.choices, diagrams, nodes, time_unit, has_open_order })
    }

    /// Whether a probability has a minimum and a maximum.
    pub fn has_choices(&self) -> bool {
        self.starts.len() > 1 || self.has_open_order
    }

    pub fn summary(&self) -> Summary {
        let total = |count: fn(&Summary) -> usize| self.parts.iter().map(|part| count(&part.model.summary)).sum();
        let description =
            format!("solving {} independent parts alone, which leaves invariants to `build`", self.parts.len());
        let network = self.parts[0].model.network();
        Summary {
            states: total(|summary| summary.states),
            transitions: total(|summary| summary.transitions),
            kind: match network.time {
                Time::Continuous => Kind::Ctmc,
                Time::Discrete if self.has_choices() && network.overlap == Overlap::Adversary => Kind::Mdp,
                Time::Discrete => Kind::Dtmc,
            },
            time_unit: self.time_unit,
            reductions: vec![Reduction { name: "independence", description }],
        }
    }

    /// The probability of the predicate at each time, or with none in the long run. The bounds hold for every start.
    pub fn probabilities(&self, times: Option<&[Rational]>, epsilon: f64, control: &Control) -> Result<Vec<Number>> {
        Ok(self.extremes(times, epsilon, control)?.iter().map(|each| each.least.hull(&each.greatest)).collect())
    }

    /// The same for the least and the most favourable start. In discrete time the times must be whole.
    pub fn extremes(&self, times: Option<&[Rational]>, epsilon: f64, control: &Control) -> Result<Vec<Extremes>> {
        control.phase("solving independent parts");
        let point = |time: &Rational| {
            let limit = Some(Limit { value: time.clone(), strict: false });
            TimeBound { lower: limit.clone(), upper: limit }
        };
        let bounds: Option<Vec<TimeBound>> = times.map(|times| times.iter().map(point).collect());
        let quantity = bounds.as_deref().map_or(Quantity::LongRunProbability, Quantity::Until);
        let (epsilon, quiet) = (epsilon_of_each_part(epsilon, self.parts.len()), control.quiet());
        let solve = |(at, part): (usize, &Part)| match self.representatives[at] == at {
            true => part.shares(quantity, epsilon, &quiet),
            false => Ok(Shares::new()),
        };
        let solved = self.parts.par_iter().enumerate().map(solve).collect::<Result<Vec<_>>>()?;
        let extremes = |row: usize| {
            let numbers =
                self.starts.iter().map(|start| self.probability(start, &solved, row, control).map(Number::from));
            let numbers = numbers.collect::<Result<Vec<_>>>()?;
            let best = |optimum| numbers[1..].iter().fold(numbers[0].clone(), |best, next| best.best(next, optimum));
            Ok(Extremes { least: best(Optimum::Min), greatest: best(Optimum::Max) })
        };
        (0..quantity.row_count()).into_par_iter().map(extremes).collect()
    }

    fn probability(&self, start: &Start, solved: &[Shares], row: usize, control: &Control) -> Result<Probability> {
        let from_state = |state: usize| {
            let parts = self.parts.iter().zip(&self.representatives);
            let shares = Vec::from_iter(parts.map(|(part, &like)| &solved[like][row][part.starts[state]][..]));
            control.check().map(|()| self.diagrams.probability(&self.nodes, &shares))
        };
        match start {
            Start::Certain(state) => from_state(*state),
            Start::Drawn(outcomes) => {
                let (mut value, mut complement) = (Bounds::ZERO, Bounds::ZERO);
                for &(state, chance) in outcomes {
                    let own = from_state(state)?;
                    value = add_product(value, chance, own.value);
                    complement = add_product(complement, chance, own.complement);
                }
                Ok(Probability::new(value, complement))
            }
        }
    }
}

/// A probability over the initial states.
pub struct Extremes {
    pub least: Number,
    pub greatest: Number,
}

impl Purpose {
    fn needs_finality(self) -> bool {
        matches!(self, Self::When | Self::Ever)
    }
}

fn decompose(network: &Network, predicate: &Expr, purpose: Purpose) -> Option<Decomposition> {
    let split = |network: &Network, predicate: &Expr, clock| {
        // Until the predicate is reached, guards that say so hold anyway.
        let assumed = match (purpose.needs_finality(), predicate.unnamed()) {
            (true, negation) if *negation.op() == Op::Not => negation.args()[0].conjuncts(),
            (true, _) => vec![predicate.clone().negation()],
            (false, _) => Vec::new(),
        };
        Decomposition::of(network, predicate, &assumed, clock)
    };
    let decoupled = network.decoupled_form().filter(|_| network.time == Time::Continuous || purpose == Purpose::Ever);
    if let Some((form, predicate)) = decoupled.as_ref().and_then(|form| Some((form, form.translated(predicate)?))) {
        return split(&form.network, &predicate, Clock::Own);
    }
    match network.time {
        Time::Continuous => split(network, predicate, Clock::Own),
        // Parts with periods keep their phases for ever, so their long runs are not independent.
        Time::Discrete if purpose == Purpose::LongRun => None,
        Time::Discrete if network.has_iterations() => split(network, predicate, Clock::Cyclic),
        Time::Discrete => split(network, predicate, Clock::Shared),
    }
}
