//! Decides which instant states go, and what takes their place.

use hashbrown::HashMap;
use smallvec::{SmallVec, smallvec};

use super::distribution::{Distribution, Onward};
use super::view::{Role, View};
use crate::control::Control;
use crate::markov::{ComponentSearch, Markov, Rewards, StateId};
use crate::number::Scalar;
use crate::source::Result;

/// A state stays if bypassing it would cost more precision than this.
const MAX_ERROR: f64 = 1e-12;
/// A state stays if it leads to more states than this, as bypassing it multiplies the entries.
const MAX_TARGETS: usize = 512;
/// A cycle of more instant states than this stays.
const MAX_CYCLE: usize = 256;

/// Most states have so few that they need no memory of their own.
type Choices<N> = SmallVec<[Distribution<N>; 2]>;

pub(super) struct Bypasses<'a, N> {
    markov: &'a Markov<N>,
    rewards: &'a Rewards<N>,
    view: View<'a>,
    /// For each state itself, or another that behaves just like it.
    stand_ins: Vec<StateId>,
    /// The bypassed states that branch or earn.
    distributions: HashMap<StateId, Distribution<N>>,
    /// Candidates that stay, by their targets: the orders of independent actions pass equal ones.
    candidates: HashMap<Vec<StateId>, (StateId, Distribution<N>)>,
    /// Some state stays because its choices differ.
    has_real_choice: bool,
}

impl<'a, N: Scalar> Bypasses<'a, N> {
    pub fn find(
        markov: &'a Markov<N>,
        rewards: &'a Rewards<N>,
        view: View<'a>,
        roots: &[StateId],
        control: &Control,
    ) -> Result<Self> {
        let is_final = |state| matches!(view.role(state), Role::Final { .. });
        let reachable = markov.graph().reachable_from(roots.iter().copied(), |state| !is_final(state));
        let mut search = ComponentSearch::new(markov.state_count());
        let mut ends = [None; 2];
        let stand_in = |state: StateId| {
            if is_final(state) || !markov.is_instant(state) || !reachable[state as usize] {
                search.exclude(state);
            }
            match view.role(state) {
                Role::Final { reached } => *ends[usize::from(reached)].get_or_insert(state),
                _ => state,
            }
        };
        let stand_ins = markov.states().map(stand_in).collect();
        let (distributions, candidates) = Default::default();
        let mut this = Self { markov, rewards, view, stand_ins, distributions, candidates, has_real_choice: false };
        for root in markov.states().rev() {
            let successors = |state| markov.successors(state).iter().copied();
            search.visit(root, successors, |component| {
                match *component {
                    [only] if !markov.is_cyclic(component) => this.settle(only),
                    _ if component.len() <= MAX_CYCLE => this.settle_cycle(component),
                    _ => {}
                }
                control.check()
            })?;
        }
        Ok(this)
    }

    /// Whether a solver would gain from a model without these states: it is a chain, or has far fewer.
    pub fn are_worthwhile(&self) -> bool {
        /// Building that model costs more than solving one in so many states does.
        const MIN_SHARE: usize = 8;
        let replaced = self.stand_ins.iter().zip(0..).filter(|&(&stand_in, state)| stand_in != state).count();
        !self.has_real_choice || (replaced + self.distributions.len()) * MIN_SHARE >= self.stand_ins.len()
    }

    pub fn stand_in(&self, state: StateId) -> StateId {
        self.stand_ins[state as usize]
    }

    /// The different choices of a state that stands for itself; none if it ends the path.
    pub fn remaining_choices(&self, state: StateId) -> Choices<N> {
        match (self.view.role(state), self.distributions.get(&state)) {
            (Role::Final { .. }, _) => Choices::new(),
            (_, Some(distribution)) => smallvec![distribution.clone()],
            (role, None) => {
                let mut choices = self.different_choices(state);
                if let (Role::Candidate, [only]) = (role, &mut choices[..])
                    && let Some((_, shared)) = self.candidates.get(&only.targets().collect::<Vec<_>>())
                {
                    only.error = only.error.max(shared.error);
                }
                choices
            }
        }
    }

    fn onward(&self, target: StateId) -> Onward<'_, N> {
        let target = self.stand_in(target);
        let distribution = if self.markov.is_instant(target) { self.distributions.get(&target) } else { None };
        distribution.map_or(Onward::State(target), Onward::Distribution)
    }

    fn different_choices(&self, state: StateId) -> Choices<N> {
        let mut choices: Choices<N> = self.markov.choices(state).map(|each| self.choice(state, each)).collect();
        choices.sort_by(|left, right| left.targets().cmp(right.targets()));
        let mut different = 0;
        for next in 0..choices.len() {
            let (earlier, later) = choices.split_at_mut(next);
            let mut alike =
                earlier[..different].iter_mut().rev().take_while(|kept| kept.targets().eq(later[0].targets()));
            if !alike.any(|kept| kept.absorb(&later[0])) {
                choices.swap(different, next);
                different += 1;
            }
        }
        choices.truncate(different);
        choices
    }

    fn choice(&self, state: StateId, choice: usize) -> Distribution<N> {
        let earned = self.rewards.per_choice.get(choice).cloned().unwrap_or_else(N::zero);
        let entries = self.markov.row(choice).entries().map(|(target, weight)| (target, weight.clone())).collect();
        let own = Distribution { entries, earned, error: self.markov.weight_error.max(self.rewards.error) };
        let followed = own.followed(|target| self.onward(target));
        if self.markov.is_instant(state) { followed.normalised() } else { followed }
    }

    fn only_choice(&self, state: StateId) -> Option<Distribution<N>> {
        let mut choices = self.different_choices(state);
        choices.pop().filter(|_| choices.is_empty())
    }

    /// Whether two choices lead to different states, none of which is replaced. It takes no arithmetic.
    fn has_plain_choice(&self, state: StateId) -> bool {
        let (graph, choices) = (self.markov.graph(), self.markov.choices(state));
        choices.clone().skip(1).any(|choice| graph.targets(choice) != graph.targets(choices.start))
            && graph.successors(state).iter().all(|&next| self.onward(next).is(next))
    }

    /// Decides about a state whose successors are all decided.
    fn settle(&mut self, state: StateId) {
        let only = if self.has_plain_choice(state) { None } else { self.only_choice(state) };
        self.has_real_choice |= only.is_none();
        let Some(distribution) = only.filter(is_affordable) else { return };
        // A visit to a candidate adds nothing if the very next state is in the goal as well.
        let in_goal = |next| matches!(self.view.role(next), Role::Candidate | Role::Final { reached: true });
        if self.view.role(state) == Role::Passing || distribution.targets().all(in_goal) {
            return self.bypass(state, distribution);
        }
        let (first, shared) =
            self.candidates.entry(distribution.targets().collect()).or_insert((state, distribution.clone()));
        if shared.absorb(&distribution) {
            self.stand_ins[state as usize] = *first;
        }
    }

    fn bypass(&mut self, state: StateId, distribution: Distribution<N>) {
        match distribution.sure_target() {
            Some(target) => self.stand_ins[state as usize] = target,
            None => drop(self.distributions.insert(state, distribution)),
        }
    }

    /// Gaussian elimination: each state in terms of the later ones, then back again.
    fn settle_cycle(&mut self, component: &[StateId]) {
        let mut eliminated: HashMap<StateId, Distribution<N>> = HashMap::new();
        let followed = |distribution: Distribution<N>, eliminated: &HashMap<StateId, Distribution<N>>| {
            distribution.followed(|target| eliminated.get(&target).map_or(Onward::State(target), Onward::Distribution))
        };
        for &state in component.iter().filter(|&&state| self.view.role(state) == Role::Passing) {
            let Some(mut distribution) = self.only_choice(state) else { continue };
            while distribution.targets().any(|target| eliminated.contains_key(&target)) {
                distribution = followed(distribution, &eliminated).normalised();
            }
            let left = distribution.leaving(state).map(Distribution::normalised).filter(is_affordable);
            eliminated.extend(left.map(|distribution| (state, distribution)));
        }
        for &state in component.iter().rev() {
            if let Some(distribution) = eliminated.remove(&state) {
                let distribution = distribution.followed(|target| self.onward(target)).normalised();
                self.bypass(state, distribution);
            }
        }
    }
}

fn is_affordable<N>(distribution: &Distribution<N>) -> bool {
    distribution.error <= MAX_ERROR && distribution.entries.len() <= MAX_TARGETS
}
