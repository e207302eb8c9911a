//! Long-run averages: the best gain in each end component, then the best way to one.

use hashbrown::HashMap;

use super::system::{Payoff, System, time_stops};
use super::{Exact, Solver, earned};
use crate::markov::{ComponentSearch, Markov, MarkovBuilder, Predecessors, Rewards, StateId, StateSet};
use crate::source::Result;

impl<N: Exact> Solver<'_, N> {
    pub fn long_run_probability(&self, states: &StateSet) -> Result<Vec<N>> {
        let counts = |state: StateId| states[state as usize] && !self.markov.is_instant(state);
        let per_time = self.markov.states().map(|state| if counts(state) { N::one() } else { N::zero() }).collect();
        self.long_run_reward(&Rewards { per_time, ..Rewards::ZERO })
    }

    pub fn long_run_reward(&self, rewards: &Rewards<N>) -> Result<Vec<N>> {
        let markov = self.markov;
        let reachable = markov.reachable_from(self.states, &markov.all_states());
        let ends = markov.graph().end_components(&reachable, |_, _| true, self.meter.control)?;
        let (mut values, mut open, mut gains) = (self.zeros(), reachable, Vec::new());
        for component in ends.components.iter() {
            let (part, earned) = self.cut_out(component, &ends.staying, rewards)?;
            let gain = Solver { markov: &part, states: &[], ..*self }.gain(&earned)?;
            if component.iter().flat_map(|&state| markov.choices(state)).all(|choice| ends.staying[choice]) {
                for &state in component {
                    open.set(state as usize, false);
                    values[state as usize] = gain.clone();
                }
            }
            gains.push(gain);
        }
        let index = ends.components.index_of_states(markov.state_count());
        let stop = |state: StateId| gains.get(index[state as usize] as usize).cloned();
        let system = System::new(self, &open, &|_, _| true, self.states);
        system.solve(&Payoff { earned: &|_, _| N::zero(), stop: &stop }, &mut values)?;
        Ok(self.queried(&values))
    }

    /// An end component as a model of its own, and what each of its choices earns.
    fn cut_out(&self, component: &[StateId], staying: &StateSet, rewards: &Rewards<N>) -> Result<(Markov<N>, Vec<N>)> {
        let places: HashMap<StateId, StateId> = component.iter().copied().zip(0..).collect();
        let (mut builder, mut amounts) = (MarkovBuilder::new(self.markov.time()), Vec::new());
        for &state in component {
            for choice in self.markov.choices(state).filter(|&choice| staying[choice]) {
                builder.add_choice(self.markov.row(choice).entries().map(|(to, weight)| (places[&to], weight.clone())));
                amounts.push(earned(rewards, state, choice));
            }
            builder.end_state(self.markov.is_instant(state));
        }
        Ok((builder.finish(Vec::new(), 0.0)?, amounts))
    }

    fn duration(&self, state: StateId) -> N {
        if self.markov.is_instant(state) { N::zero() } else { N::one() }
    }

    /// The best gain of a model that is one end component. Each policy leads everywhere to one
    /// `home`; the next has a better gain, or the same and better biases.
    fn gain(&self, earned: &[N]) -> Result<N> {
        let markov = self.markov;
        if earned.iter().all(N::is_zero) {
            return Ok(N::zero());
        }
        let mut policy: Vec<usize> = markov.states().map(|state| markov.choices(state).start).collect();
        let (mut home, mut changed) = (0, markov.all_states());
        loop {
            home = self.settle_in_new_class(&mut policy, &changed).unwrap_or(home);
            let (reward, mut biases) = self.until_return(home, &policy, &|_, choice| earned[choice].clone())?;
            let (time, times) = self.until_return(home, &policy, &|state, _| self.duration(state))?;
            if time.is_zero() {
                return Err(time_stops());
            }
            let gain = self.meter.counted(reward.over(&time))?;
            if !markov.is_nondeterministic() {
                return Ok(gain);
            }
            biases.iter_mut().zip(&times).for_each(|(bias, time)| *bias = bias.minus(&gain.times(time)));
            for state in markov.states() {
                let (current, cost) = (policy[state as usize], gain.times(&self.duration(state)));
                let choices = [current].into_iter().chain(markov.choices(state).filter(|&choice| choice != current));
                let means =
                    choices.map(|choice| Ok((choice, self.mean(choice, earned[choice].minus(&cost), &biases)?)));
                policy[state as usize] = self.best(means)?.map_or(current, |(choice, _)| choice);
                changed.set(state as usize, policy[state as usize] != current);
            }
            if changed.not_any() {
                return Ok(gain);
            }
        }
    }

    /// If the policy has a closed class with a changed state, steers all others to it, and
    /// returns one of its states.
    fn settle_in_new_class(&self, policy: &mut [usize], changed: &StateSet) -> Option<StateId> {
        let markov = self.markov;
        let successors = |state: StateId| markov.row(policy[state as usize]).targets.iter().copied();
        let classes = ComponentSearch::new(markov.state_count()).collect(markov.states(), successors);
        let index = classes.index_of_states(markov.state_count());
        let is_inner = |&state: &StateId| successors(state).all(|next| index[next as usize] == index[state as usize]);
        let is_new =
            |class: &&[StateId]| class.iter().any(|&state| changed[state as usize]) && class.iter().all(is_inner);
        let class = classes.iter().find(is_new)?;
        Predecessors::new(markov).grow(&markov.graph().set_of(class.iter().copied()), |state, choice| {
            policy[state as usize] = choice;
            true
        });
        class.iter().copied().min()
    }

    /// What is earned from leaving `home` until being there again, and from each state until then.
    fn until_return(
        &self,
        home: StateId,
        policy: &[usize],
        earned: &dyn Fn(StateId, usize) -> N,
    ) -> Result<(N, Vec<N>)> {
        let (markov, first) = (self.markov, policy[home as usize]);
        let roots =
            if markov.is_nondeterministic() { markov.states().collect() } else { markov.row(first).targets.to_vec() };
        let is_taken = |state: StateId, choice| policy[state as usize] == choice;
        let mut values = self.zeros();
        let system = System::new(self, &!markov.graph().set_of([home]), &is_taken, &roots);
        system.solve(&Payoff { earned, stop: &|_| None }, &mut values)?;
        Ok((self.mean(first, earned(home, first), &values)?, values))
    }
}
