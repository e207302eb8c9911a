//! Evaluates the chain that a policy makes of a system, by elimination in a good order.

use super::elimination::Elimination;
use super::float::Float;
use crate::markov::StateId;
use crate::number::Wide;
use crate::solve::ordering::minimum_degree;
use crate::solve::untimed::error_terms;
use crate::solve::untimed::method::{BestBounds, Subproblem};
use crate::solve::untimed::pair::Pair;
use crate::solve::untimed::system::{System, Unknown};
use crate::source::Result;

/// The most entries that an elimination may store.
const MAX_FILL: usize = 1 << 26;

/// An order of elimination.
pub struct Order {
    states: Vec<StateId>,
    positions: Vec<u32>,
}

impl Order {
    /// Approximate minimum degree, which keeps rows short, with `last` moved to the end.
    pub fn sparse(system: &System, policy: &[u32], last: Option<StateId>) -> Self {
        let states =
            minimum_degree(policy.iter().map(|&choice| system.row(choice as usize).map(|(target, _)| target as usize)));
        let others = states.into_iter().map(|state| state as StateId).filter(|&state| Some(state) != last);
        let states: Vec<StateId> = others.chain(last).collect();
        let mut positions = vec![0; states.len()];
        states.iter().zip(0..).for_each(|(&state, position)| positions[state as usize] = position);
        Self { states, positions }
    }
}

/// Why an elimination was abandoned.
#[derive(Clone, Copy, PartialEq)]
pub enum Abandonment {
    Work,
    Memory,
    /// The policy has a closed set of states where none was expected.
    Trap,
}

/// A chain, and how to eliminate it.
pub struct InducedChain<'a> {
    pub policy: &'a [u32],
    /// Without one, the states go in their own order, and the work must keep pace with the rows.
    pub order: Option<&'a Order>,
    pub bits: usize,
    pub max_work: usize,
}

pub struct Factoriser<N> {
    pub elimination: Elimination<N, 2>,
    /// Of a system without exits, its two constants summed over one return to the last state.
    pub cycle: Option<[N; 2]>,
}

impl<N> Default for Factoriser<N> {
    fn default() -> Self {
        Self { elimination: Elimination::default(), cycle: None }
    }
}

impl<N: Float> Factoriser<N> {
    pub fn factorise(
        &mut self,
        subproblem: &Subproblem,
        chain: &InducedChain,
        constant: impl Fn(usize) -> [N; 2],
    ) -> Result<Result<(), Abandonment>> {
        /// The work that each entry earns when the states go in their own order.
        const WORK_PER_ENTRY: usize = 8;
        let (system, size) = (subproblem.system, chain.policy.len());
        let mut max_work = chain.max_work;
        self.elimination.reset(size);
        for position in 0..size {
            subproblem.control.check()?;
            let choice = chain.policy[chain.order.map_or(position, |order| order.states[position] as usize)] as usize;
            let column = |target: StateId| chain.order.map_or(target, |order| order.positions[target as usize]);
            let entries = system.row(choice).map(|(target, weight)| (column(target), N::lift(weight, chain.bits)));
            self.cycle = self.elimination.add_row(entries, N::lift(system.exits[choice], chain.bits), constant(choice));
            if chain.order.is_none() {
                max_work += WORK_PER_ENTRY * system.graph().targets(choice).len();
            }
            if self.cycle.is_some() != (system.unknown == Unknown::Gain && position + 1 == size) {
                return Ok(Err(Abandonment::Trap));
            } else if self.elimination.fill() > MAX_FILL / chain.bits.div_ceil(64) {
                return Ok(Err(Abandonment::Memory));
            } else if self.elimination.work > max_work {
                return Ok(Err(Abandonment::Work));
            }
        }
        Ok(Ok(()))
    }

    /// The two sums of each state, after [`Factoriser::factorise`] with the same order.
    pub fn values<'a>(&'a mut self, order: Option<&'a Order>) -> impl Iterator<Item = &'a [N; 2]> {
        let values = self.elimination.substitute();
        (0..values.len()).map(move |state| &values[order.map_or(state, |order| order.positions[state] as usize)])
    }

    /// The relative error of the last solution, once that is rounded to doubles.
    pub fn error(&self, system: &System, bits: usize) -> f64 {
        system.solution_error() + error_terms::elimination(self.elimination.roundings, bits)
    }
}

impl Factoriser<Wide> {
    /// Solves a chain if the order of its states keeps it sparse, as it does for loops with few heads.
    pub fn solve_if_sparse(&mut self, subproblem: &Subproblem, solution: &mut BestBounds) -> Result<()> {
        const FREE_WORK: usize = 4096;
        self.solve(subproblem, None, FREE_WORK, solution).map(drop)
    }

    /// Solves a system without nondeterminism.
    pub fn solve(
        &mut self,
        subproblem: &Subproblem,
        order: Option<&Order>,
        max_work: usize,
        solution: &mut BestBounds,
    ) -> Result<Result<(), Abandonment>> {
        let system = subproblem.system;
        let chain = InducedChain { policy: system.first_choices(), order, bits: Wide::BITS, max_work };
        let lift = |Pair(first, second)| [first, second].map(|lane| Wide::lift(lane.min(f64::MAX), Wide::BITS));
        let outcome = self.factorise(subproblem, &chain, |choice| lift(system.constants[choice]))?;
        if outcome.is_ok() {
            // An infinite constant, which was lifted as a finite one, leaves no upper bound.
            let is_bounded = system.constants.iter().all(|constant| constant.0.max(constant.1) < f64::INFINITY);
            let least = Pair(0.0, if is_bounded { 0.0 } else { f64::INFINITY });
            match &self.cycle {
                Some(cycle) => {
                    let gain = Pair::both(gain_of(cycle).to_f64()).widened(self.error(system, Wide::BITS));
                    solution.offer(is_bounded.then_some(gain).into_iter())
                }
                None => {
                    let error = self.error(system, Wide::BITS);
                    let bounds = |[lower, upper]: &[Wide; 2]| Pair(lower.to_f64(), upper.to_f64()).widened(error);
                    solution.offer(self.values(order).map(|value| bounds(value).max(least)))
                }
            };
        }
        Ok(outcome)
    }
}

/// The gain is what a cycle earns over the time that it takes.
pub fn gain_of<N: Float>([reward, time]: &[N; 2]) -> N {
    reward.over(time)
}
