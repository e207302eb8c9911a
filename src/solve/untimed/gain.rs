//! The best long-run average inside one end component.

use super::error_terms;
use super::extraction::LocalNumbering;
use super::method::Subproblem;
use super::pair::Pair;
use super::portfolio::Portfolio;
use super::problem::{UntimedProblem, earning};
use super::scheduler::Scheduler;
use super::system::{RowEnd, System, Unknown};
use crate::logic::Optimum;
use crate::markov::{Graph, Rewards, StateId};
use crate::number::rounding::MIN_NORMAL;
use crate::source::{Error, Result};

/// Keeps its memory from one component to the next.
pub struct Gains {
    numbering: Option<LocalNumbering>,
    system: System,
    portfolio: Portfolio,
}

impl Gains {
    pub fn new(optimum: Optimum, wants_scheduler: bool) -> Self {
        Self {
            numbering: None,
            system: System::new(Unknown::Gain, optimum, wants_scheduler),
            portfolio: Portfolio::default(),
        }
    }

    /// Also sets the scheduler to attain the gain.
    pub fn best(
        &mut self,
        problem: &UntimedProblem,
        rewards: &Rewards,
        states: &[StateId],
        scheduler: Option<&mut Scheduler>,
    ) -> Result<Pair> {
        self.extract(problem, rewards, states);
        let system = &self.system;
        if problem.query.markov.has_instant_states()
            && system.graph().can_stay(|choice| system.constants[choice].1 == 0.0).any()
        {
            return Err(Error::ill_defined("there is no long-run value, since instant steps can go on for ever"));
        }
        let (gain, policy) = match self.extreme(problem) {
            Some(decided) => decided,
            None => {
                let (allowance, control) = (problem.half_of_epsilon(), problem.query.control);
                let subproblem =
                    Subproblem { system, inherited: 0.0, allowance, wants_policy: scheduler.is_some(), control };
                self.portfolio.solve(&subproblem, problem.ceiling())?;
                (self.portfolio.solution.bounds[0], std::mem::take(&mut self.portfolio.solution.policy))
            }
        };
        if let Some(scheduler) = scheduler {
            states.iter().zip(policy).for_each(|(&state, c)| scheduler.choose(state, system.origin(c) as usize));
        }
        Ok(gain)
    }

    /// Copies the choices that stay among the states.
    fn extract(&mut self, problem: &UntimedProblem, rewards: &Rewards, states: &[StateId]) {
        let (markov, system) = (problem.query.markov, &mut self.system);
        let numbering = self.numbering.get_or_insert_with(|| LocalNumbering::new(markov.state_count()));
        numbering.assign(states.chunks(1));
        system.reset(states.len());
        for (at, &state) in states.iter().enumerate() {
            if at % Graph::FETCHED == 0 {
                markov.graph().fetch(states[at..].iter().copied()).for_each(drop);
            }
            for choice in markov.choices(state) {
                let row = markov.row(choice);
                if markov.is_nondeterministic() && row.targets.iter().any(|&target| numbering.get(target).is_none()) {
                    continue;
                }
                let mut total = 0.0;
                for (target, &weight) in row.entries().filter(|&(target, _)| target != state || row.targets.len() == 1)
                {
                    numbering.get(target).into_iter().for_each(|number| system.push_entry(number, weight));
                    total += weight;
                }
                let (reward, time) =
                    (earning(rewards, state, choice), if markov.is_instant(state) { 0.0 } else { 1.0 });
                let scaled = |amount: f64| if amount > 0.0 { (amount * (1.0 / total)).max(MIN_NORMAL) } else { 0.0 };
                let constant = Pair(scaled(reward), scaled(time));
                let error = match constant.0 == MIN_NORMAL || constant.1 == MIN_NORMAL {
                    true => error_terms::TOTAL_LOSS,
                    false => error_terms::input(markov.weight_error, rewards.error),
                };
                system.end_choice(RowEnd {
                    total,
                    exit: 0.0,
                    constant,
                    terms: row.targets.len(),
                    error,
                    origin: choice as u32,
                });
            }
            system.end_state();
        }
        numbering.clear(states);
    }

    /// A gain of 0, or a share of 1, with a policy that attains it.
    fn extreme(&self, problem: &UntimedProblem) -> Option<(Pair, Vec<u32>)> {
        let (constants, maximises) = (&self.system.constants, self.system.maximises);
        let zero = self.keeping(!maximises, |choice| constants[choice].0 == 0.0).map(|policy| (Pair::ZERO, policy));
        let is_full = |choice: usize| problem.is_probability && constants[choice].0 == constants[choice].1;
        zero.or_else(|| self.keeping(maximises, is_full).map(|policy| (Pair::ONE, policy)))
    }

    /// A policy that in the end takes only good choices: any if all are, or else one that seeks to.
    fn keeping(&self, is_sought: bool, is_good: impl Fn(usize) -> bool) -> Option<Vec<u32>> {
        let (system, graph) = (&self.system, self.system.graph());
        if (0..graph.choice_count()).all(&is_good) {
            return Some(system.first_choices().to_vec());
        }
        (is_sought && graph.is_nondeterministic()).then(|| system.policy_towards(is_good))?
    }
}
