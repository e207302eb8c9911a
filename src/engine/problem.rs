//! A question together with the model that it is put to, and the reductions that keep its answer.

use std::borrow::Cow;

use super::explored::ExploredModel;
use super::question::{Quantity, Question};
use crate::control::Control;
use crate::explore::StateSpace;
use crate::ir::Time;
use crate::logic::{Measure, Optimum, TimeBound};
use crate::markov::{Kind, Markov, Rewards, StateId, StateSet};
use crate::number::rounding::sum_error;
use crate::number::{Scalar, rational};
use crate::reduce::{Observed, Product, Removal, View, remove_instant_states};
use crate::source::Result;

/// It borrows the explored model until a reduction replaces that by a smaller one.
pub struct Problem<'a, N: Scalar> {
    pub quantity: Quantity<'a>,
    pub optimum: Optimum,
    pub markov: Cow<'a, Markov<N>>,
    /// The amounts of the quantity's measure; zero if it has none.
    pub rewards: Cow<'a, Rewards<N>>,
    pub stay: Cow<'a, StateSet>,
    pub goal: Cow<'a, StateSet>,
    /// The states that `X` looks through.
    pub hidden: Cow<'a, StateSet>,
    pub states: Cow<'a, [StateId]>,
}

impl<'a, N: Scalar> Problem<'a, N> {
    /// `space` is the explored model in the numbers that are to be solved in.
    pub fn new(model: &'a ExploredModel, space: &'a StateSpace<N>, question: &Question<'a>) -> Result<Self> {
        let rewards = match question.quantity.measure() {
            Some(measure) => amounts(model, space, measure)?,
            None => Cow::Owned(Rewards::ZERO),
        };
        Ok(Self {
            quantity: question.quantity,
            optimum: question.scope.optimum,
            markov: Cow::Borrowed(&space.markov),
            rewards,
            stay: Cow::Borrowed(question.stay),
            goal: Cow::Borrowed(question.goal),
            hidden: Cow::Borrowed(&model.hidden),
            states: Cow::Borrowed(question.scope.states),
        })
    }

    /// The same question on the product with a monitor, where it is about a plain until.
    pub fn on_product(self, product: Product<N>) -> Self {
        let rewards = Cow::Owned(product.rewards(&self.markov, &self.rewards));
        let Product { markov, stay, goal, .. } = product;
        Self {
            rewards,
            stay: Cow::Owned(stay),
            goal: Cow::Owned(goal),
            hidden: Cow::Owned(markov.no_states()),
            states: Cow::Owned(markov.initial.clone()),
            markov: Cow::Owned(markov),
            ..self
        }
    }

    /// Bypasses the instant states that make no difference, so that only real choices are left.
    pub fn without_vanishing_states(self, control: &Control) -> Result<Self> {
        if self.markov.time() == Time::Discrete || !self.markov.has_instant_states() {
            return Ok(self);
        }
        let Some(view) = self.view() else { return Ok(self) };
        let (markov, removal) = (&self.markov, Removal::WhereSolversGain);
        let reduced = remove_instant_states(markov, &self.rewards, view, &self.states, removal, control)?;
        let Some(reduced) = reduced else { return Ok(self) };
        let hidden = match self.quantity {
            Quantity::Next => reduced.translate(&self.hidden),
            _ => reduced.markov.no_states(),
        };
        Ok(Self {
            stay: Cow::Owned(reduced.translate(&self.stay)),
            goal: Cow::Owned(reduced.translate(&self.goal)),
            hidden: Cow::Owned(hidden),
            states: Cow::Owned(reduced.states),
            rewards: Cow::Owned(reduced.rewards),
            markov: Cow::Owned(reduced.markov),
            ..self
        })
    }

    /// What the quantity sees of a path; none if every move may matter.
    fn view(&self) -> Option<View<'_>> {
        let is_late_point = |bound: &TimeBound| bound.begins_late() && bound.lower == bound.upper;
        match self.quantity {
            // Almost surely no move is made at just that time.
            Quantity::Until(bounds) if bounds.iter().all(is_late_point) && self.stay.all() => Some(View::Sojourns),
            Quantity::Until(_) | Quantity::ReachabilityReward(_) => {
                Some(View::Until { stay: &self.stay, goal: &self.goal, late: self.quantity.begins_late() })
            }
            Quantity::Next => self.hidden.any().then_some(View::Sojourns),
            Quantity::RewardBoundedUntil(_) => None,
            _ => Some(View::Sojourns),
        }
    }
}

impl Problem<'_, f64> {
    /// The steps of Unif+ that solving may take before it would have been quicker to lump; none if the time bound
    /// shows as much already.
    pub fn steps_before_lumping(&self) -> Option<i64> {
        /// Lumping takes about as long as a thousand steps. A chain leaps over most of its steps.
        const STEPS_OF_A_CHAIN: f64 = 1e6;
        const STEPS_OF_AN_MDP: f64 = 2e4;
        /// A Markov automaton takes each step several times, and only solving shows how often.
        const STEPS_OF_AN_AUTOMATON: f64 = 100.0;
        const TRIED_STEPS: i64 = 400;
        /// Any method is quick on so few.
        const MIN_STATES: usize = 200;
        let markov = &*self.markov;
        let last = match self.quantity {
            Quantity::Until(bounds) => {
                bounds.iter().flat_map(|bound| [&bound.lower, &bound.upper]).flatten().map(|end| &end.value).max()
            }
            Quantity::CumulativeReward(_, times) | Quantity::InstantaneousReward(_, times) => times.iter().max(),
            _ => None,
        };
        let Some(last) = last.filter(|_| markov.state_count() > MIN_STATES).map(rational::to_f64) else {
            return Some(i64::MAX);
        };
        let total_rate = |state| markov.row(markov.choices(state).start).weights.iter().sum::<f64>();
        let fastest = || markov.states().filter(|&state| markov.has_rates(state)).map(total_rate).fold(0.0, f64::max);
        let is_near = match markov.kind() {
            Kind::Dtmc => last <= STEPS_OF_A_CHAIN,
            Kind::Mdp => last <= STEPS_OF_AN_MDP,
            Kind::Ctmc => last * fastest() <= STEPS_OF_A_CHAIN,
            Kind::Ma => last * fastest() <= STEPS_OF_AN_AUTOMATON,
        };
        is_near.then_some(TRIED_STEPS)
    }

    /// The same question about the quotient under strong bisimulation.
    pub fn lumped(self, control: &Control) -> Result<Self> {
        let (stay, goal) = (&*self.stay, &*self.goal);
        let decided = match self.quantity {
            Quantity::Until(_) if self.quantity.begins_late() => !stay.clone(),
            Quantity::Until(_) | Quantity::ReachabilityReward(_) => !stay.clone() | goal,
            _ => self.markov.no_states(),
        };
        let labels = &[stay, goal, &self.hidden];
        let lumped =
            Observed { markov: &self.markov, rewards: &self.rewards, labels, decided: &decided }.lump(control)?;
        Ok(Self {
            stay: Cow::Owned(lumped.translate(stay)),
            goal: Cow::Owned(lumped.translate(goal)),
            hidden: Cow::Owned(lumped.translate(&self.hidden)),
            states: self.states.iter().map(|&state| lumped.block_of(state)).collect(),
            rewards: Cow::Owned(lumped.rewards),
            markov: Cow::Owned(lumped.markov),
            ..self
        })
    }
}

/// What each state and choice adds to a measure.
pub fn amounts<'a, N: Scalar>(
    model: &ExploredModel,
    space: &'a StateSpace<N>,
    measure: Measure,
) -> Result<Cow<'a, Rewards<N>>> {
    Ok(match measure {
        Measure::Reward(id) => Cow::Borrowed(&space.rewards[model.reward_position(id)?]),
        Measure::Time => Cow::Owned(time_passed(&space.markov)),
        Measure::Steps => Cow::Owned(moves_taken(&space.markov)),
    })
}

fn time_passed<N: Scalar>(markov: &Markov<N>) -> Rewards<N> {
    let per_time = markov.states().map(|state| if markov.is_instant(state) { N::zero() } else { N::one() }).collect();
    Rewards { per_time, per_choice: Vec::new(), error: 0.0 }
}

fn moves_taken<N: Scalar>(markov: &Markov<N>) -> Rewards<N> {
    let mut rewards = Rewards { per_time: Vec::new(), per_choice: vec![N::one(); markov.choice_count()], error: 0.0 };
    for choice in markov.states().filter(|&state| markov.has_rates(state)).flat_map(|state| markov.choices(state)) {
        let rates = markov.row(choice).weights;
        rewards.per_choice[choice] = rates.iter().fold(N::zero(), |sum, rate| sum.plus(rate));
        rewards.error = rewards.error.max(sum_error(markov.weight_error, rates.len()));
    }
    rewards
}
