//! Policy iteration over elimination, with a certificate.
//!
//! A policy's own value is one bound. For the other, each choice gets a bonus that is larger than
//! rounding, and the policy is optimised again: the values then hold against every choice without
//! the bonus, which is checked. The stiffer the system, the smaller the bonus must be.
//!
//! A value is `reward - price * debt`, and is kept as those two sums so that nothing is subtracted.
//! For a gain, the debt is time and the price the gain. Otherwise the price is 1.

use super::factorise::{Abandonment, Factoriser, InducedChain, Order, gain_of};
use super::float::Float;
use crate::markov::{ComponentSearch, Predecessors, StateId};
use crate::number::Wide;
use crate::solve::untimed::error_terms;
use crate::solve::untimed::method::{BestBounds, Subproblem};
use crate::solve::untimed::pair::Pair;
use crate::solve::untimed::system::{System, Unknown};
use crate::source::Result;

/// After so many improvements at one precision, rounding is taken to be their cause.
const MAX_ROUNDS: usize = 500;
const MAX_BONUSES: usize = 4;

#[derive(Clone, Copy)]
pub struct Precision {
    pub bits: usize,
    /// A difference counts if it is so many units in the last place.
    units: f64,
}

impl Precision {
    const MAX_BITS: usize = 8192;
    /// The units at higher precisions. They exceed what any row needs.
    const COARSE: f64 = (1u64 << 40) as f64;

    pub fn least(system: &System) -> Self {
        let graph = system.graph();
        let longest = (0..graph.choice_count()).map(|choice| graph.targets(choice).len()).max().unwrap_or(0);
        Self { bits: Wide::BITS, units: error_terms::units_of_comparison(longest) }
    }

    pub fn next(self) -> Option<Self> {
        let bits = (2 * self.bits).next_power_of_two();
        (bits <= Self::MAX_BITS).then_some(Self { bits, units: Self::COARSE })
    }

    fn tolerance<N: Float>(self) -> N {
        let half = N::lift(0.5, self.bits);
        (0..self.bits).fold(N::lift(self.units, self.bits), |tolerance, _| tolerance.times(&half))
    }

    /// The cost of a multiplication, against one of doubles.
    fn cost(self) -> usize {
        if self.bits == Wide::BITS { 1 } else { self.bits / 8 }
    }
}

/// The value of one policy.
struct PolicyValue<N> {
    sums: Vec<[N; 2]>,
    price: N,
    error: f64,
}

pub struct PolicyIteration<'a, N> {
    subproblem: &'a Subproblem<'a>,
    precision: Precision,
    tolerance: N,
    work_left: &'a mut usize,
}

/// Leaves the function if the work was abandoned.
macro_rules! unless_obstructed {
    ($outcome:expr) => {
        match $outcome? {
            Ok(value) => value,
            Err(abandonment) => return Ok(Err(abandonment)),
        }
    };
}

impl<'a, N: Float> PolicyIteration<'a, N> {
    pub fn new(subproblem: &'a Subproblem<'a>, precision: Precision, work_left: &'a mut usize) -> Self {
        Self { subproblem, precision, tolerance: precision.tolerance(), work_left }
    }

    fn lift(&self, value: f64) -> N {
        N::lift(value, self.precision.bits)
    }

    /// Improves `policy`, which may be empty at first, and offers the bounds that it can prove.
    pub fn solve(&mut self, policy: &mut Vec<u32>, solution: &mut BestBounds) -> Result<Result<(), Abandonment>> {
        let system = self.subproblem.system;
        let is_unbounded = |choice| !system.is_doomed(choice) && system.constants[choice].1 == f64::INFINITY;
        if (0..system.constants.len()).any(is_unbounded) {
            return Ok(Err(Abandonment::Memory));
        }
        if policy.is_empty() {
            policy.extend(system.first_choices());
        }
        let attained = unless_obstructed!(self.optimise(policy, &self.constants(system.maximises)));
        let mut constants = self.constants(!system.maximises);
        let plain = constants.clone();
        let (mut bold_policy, mut bold) = (policy.clone(), None);
        for _ in 0..MAX_BONUSES {
            self.add_bonus(&mut constants, bold.as_ref().unwrap_or(&attained));
            let evaluation = unless_obstructed!(self.optimise(&mut bold_policy, &constants));
            if self.is_unbeatable(&plain, &evaluation) {
                if self.offer(&attained, &evaluation, solution) && self.subproblem.wants_policy {
                    solution.policy.clone_from(policy);
                }
                break;
            }
            bold = Some(evaluation);
        }
        Ok(Ok(()))
    }

    /// The reward and the debt of each choice.
    fn constants(&self, takes_lower: bool) -> Vec<[N; 2]> {
        let system = self.subproblem.system;
        let lanes = |&Pair(first, second): &Pair| match system.unknown {
            Unknown::Gain => [first, second],
            Unknown::Values => [if takes_lower { first } else { second }, 0.0],
        };
        system.constants.iter().map(|constant| lanes(constant).map(|lane| self.lift(lane.min(f64::MAX)))).collect()
    }

    /// Each state with each choice that a policy may take.
    fn options(&self) -> impl Iterator<Item = (usize, usize)> + use<'a, N> {
        let system = self.subproblem.system;
        let all =
            system.graph().states().flat_map(|s| system.graph().choices(s).map(move |choice| (s as usize, choice)));
        all.filter(|&(_, choice)| !system.is_doomed(choice))
    }

    /// What speaks for the choice and what against it, compared with the state's value.
    fn weigh(&self, (state, choice): (usize, usize), constants: &[[N; 2]], evaluation: &PolicyValue<N>) -> (N, N) {
        let system = self.subproblem.system;
        let ([mut reward, mut debt], mut total) = (constants[choice].clone(), self.lift(system.exits[choice]));
        for (target, weight) in system.row(choice) {
            let (weight, [next_reward, next_debt]) = (self.lift(weight), &evaluation.sums[target as usize]);
            reward = reward.plus(&weight.times(next_reward));
            debt = debt.plus(&weight.times(next_debt));
            total = total.plus(&weight);
        }
        let [own_reward, own_debt] = &evaluation.sums[state];
        let higher = reward.plus(&evaluation.price.times(&total.times(own_debt)));
        let lower = total.times(own_reward).plus(&evaluation.price.times(&debt));
        if system.maximises { (higher, lower) } else { (lower, higher) }
    }

    fn with_margin(&self, value: &N) -> N {
        value.plus(&value.times(&self.tolerance))
    }

    fn optimise(&mut self, policy: &mut [u32], constants: &[[N; 2]]) -> Result<Result<PolicyValue<N>, Abandonment>> {
        let mut changed = Vec::new();
        for _ in 0..MAX_ROUNDS {
            let evaluation = unless_obstructed!(self.evaluate(policy, &changed, constants));
            let mut best: Vec<Option<(N, N)>> = vec![None; policy.len()];
            changed.clear();
            for option @ (state, choice) in self.options().filter(|&(state, choice)| policy[state] as usize != choice) {
                let (pro, contra) = self.weigh(option, constants, &evaluation);
                let beats = |(best_pro, best_contra): &(N, N)| pro.plus(best_contra) > best_pro.plus(&contra);
                if pro > self.with_margin(&contra) && best[state].as_ref().is_none_or(beats) {
                    best[state] = Some((pro, contra));
                    changed.push((state, choice));
                }
            }
            if changed.is_empty() {
                return Ok(Ok(evaluation));
            }
            changed.iter().for_each(|&(state, choice)| policy[state] = choice as u32);
        }
        Ok(Err(Abandonment::Trap))
    }

    fn evaluate(
        &mut self,
        policy: &mut [u32],
        changed: &[(usize, usize)],
        constants: &[[N; 2]],
    ) -> Result<Result<PolicyValue<N>, Abandonment>> {
        /// The work of a round besides its elimination, in passes over the system.
        const OVERHEAD: usize = 16;
        let (system, bits, cost) = (self.subproblem.system, self.precision.bits, self.precision.cost());
        let home = (system.unknown == Unknown::Gain).then(|| recurrent_state(system, policy, changed));
        self.lead_out(policy, home);
        let order = Order::sparse(system, policy, home);
        let Some(work) = self.work_left.checked_sub(OVERHEAD * system.size() * cost) else {
            return Ok(Err(Abandonment::Work));
        };
        let mut factoriser = Factoriser::default();
        let chain = InducedChain { policy, order: Some(&order), bits, max_work: work / cost };
        unless_obstructed!(factoriser.factorise(self.subproblem, &chain, |choice| constants[choice].clone()));
        *self.work_left = work.saturating_sub(factoriser.elimination.work * cost);
        let price = factoriser.cycle.as_ref().map_or_else(|| self.lift(1.0), gain_of);
        let error = factoriser.error(system, bits);
        Ok(Ok(PolicyValue { sums: factoriser.values(Some(&order)).cloned().collect(), price, error }))
    }

    /// Changes the policy only where it would never reach `home`, or without one never leave.
    fn lead_out(&self, policy: &mut [u32], home: Option<StateId>) {
        let (system, graph) = (self.subproblem.system, self.subproblem.system.graph());
        let leaves = |choice: usize| system.exits[choice] > 0.0 && !system.is_doomed(choice);
        let out = graph.set_of(graph.states().filter(|&s| leaves(policy[s as usize] as usize)).chain(home));
        let taken = Predecessors::of_choices(graph, policy.iter().map(|&choice| choice as usize));
        let mut out = taken.grow(&out, |_, _| true);
        if out.all() {
            return;
        }
        for (state, choice) in self.options().filter(|&(_, choice)| leaves(choice)) {
            if !out.replace(state, true) {
                policy[state] = choice as u32;
            }
        }
        system.steer(policy, &out);
    }

    fn add_bonus(&self, constants: &mut [[N; 2]], evaluation: &PolicyValue<N>) {
        let share = self.tolerance.times(&self.lift(2.0));
        for option @ (_, choice) in self.options() {
            let (pro, contra) = self.weigh(option, constants, evaluation);
            let (bonus, [reward, debt]) = (pro.plus(&contra).times(&share), &mut constants[choice]);
            if self.subproblem.system.maximises {
                *reward = reward.plus(&bonus);
            } else if !evaluation.price.is_zero() {
                *debt = debt.plus(&bonus.over(&evaluation.price));
            }
        }
    }

    /// Whether no choice improves on the values, by a margin that covers the rounding of this test.
    fn is_unbeatable(&self, constants: &[[N; 2]], evaluation: &PolicyValue<N>) -> bool {
        self.options().all(|option| {
            let (pro, contra) = self.weigh(option, constants, evaluation);
            self.with_margin(&pro) <= contra
        })
    }

    fn offer(&self, attained: &PolicyValue<N>, unbeatable: &PolicyValue<N>, solution: &mut BestBounds) -> bool {
        let system = self.subproblem.system;
        let rounded = |value: &N| Pair::both(value.to_f64()).widened(error_terms::TO_DOUBLE);
        let bounds = |attained_value: Pair, limit: Pair| {
            let (own, limit) = (attained_value.widened(attained.error), limit.widened(system.solution_error()));
            if system.maximises { Pair(own.0, limit.1) } else { Pair(limit.0, own.1) }
        };
        if system.unknown == Unknown::Gain {
            return solution.offer(std::iter::once(bounds(rounded(&attained.price), rounded(&unbeatable.price))));
        }
        let net = |[reward, debt]: &[N; 2]| (rounded(reward) - Pair(rounded(debt).1, 0.0)).max(Pair::ZERO);
        let pairs = attained.sums.iter().zip(&unbeatable.sums);
        solution.offer(pairs.map(|([own, _], limit)| bounds(rounded(own), net(limit))))
    }
}

/// A state of a closed class of the policy. A class in which the policy has just been improved has
/// a better gain than the others, and comes first.
fn recurrent_state(system: &System, policy: &[u32], changed: &[(usize, usize)]) -> StateId {
    let graph = system.graph();
    let successors = |state: StateId| graph.targets(policy[state as usize] as usize).iter().copied();
    let components = ComponentSearch::new(policy.len()).collect(graph.states(), successors);
    let index = components.index_of_states(policy.len());
    let is_inner = |&state: &StateId| successors(state).all(|next| index[next as usize] == index[state as usize]);
    let closed: Vec<bool> = components.iter().map(|component| component.iter().all(is_inner)).collect();
    let improved = changed.iter().map(|&(state, _)| index[state] as usize).find(|&component| closed[component]);
    // The first component to be found is always closed.
    let class = components.get(improved.unwrap_or(0));
    class[class.len() - 1]
}
