//! Solves a component of several states: first what its graph decides, then the numbers.

use super::arrange::arrange;
use super::extraction::STAY;
use super::method::Subproblem;
use super::pair::Pair;
use super::solver::ComponentSolver;
use crate::markov::{ComponentSearch, Components, StateId, StateSet, members};
use crate::source::Result;

/// States of a system whose value its graph decides.
struct GraphValue {
    value: Pair,
    /// None for all.
    states: Option<StateSet>,
    /// How a scheduler attains the value; empty if every scheduler does, or none is wanted.
    policy: Vec<u32>,
}

impl GraphValue {
    fn everywhere(value: Pair) -> Self {
        Self { value, states: None, policy: Vec::new() }
    }
}

/// The states of the model for which each state of the system stands.
#[derive(Clone, Copy)]
enum Groups<'a> {
    Single(&'a [StateId]),
    Collapsed(&'a Components),
}

impl<'a> Groups<'a> {
    #[inline]
    fn get(self, index: usize) -> &'a [StateId] {
        match self {
            Self::Single(states) => &states[index..=index],
            Self::Collapsed(groups) => groups.get(index),
        }
    }
}

impl ComponentSolver<'_> {
    pub(super) fn settle_together(&mut self, component: &mut [StateId]) -> Result<()> {
        arrange(self.problem.query.markov, component, &mut self.extraction.numbering);
        if self.is_closed_chain(component) {
            return self.settle_closed_chain(component);
        }
        self.extract(component.chunks(1))?;
        if self.extraction.has_lost_entries && !self.maximises() {
            let system = &self.extraction.system;
            let hopeless = !system.graph().can_stay(|choice| !system.is_doomed(choice));
            let graph_value = GraphValue { value: Pair::INFINITE, states: Some(hopeless), policy: Vec::new() };
            let parts = self.accept(&graph_value, Groups::Single(component));
            if parts.len() != 1 || parts.get(0).len() < component.len() {
                return parts.iter().try_for_each(|part| {
                    let states: Vec<StateId> = part.iter().map(|&index| component[index as usize]).collect();
                    match states[..] {
                        [only] => self.settle_alone(only),
                        _ => self.extract(states.chunks(1)).and_then(|()| self.settle_extracted(&states)),
                    }
                });
            }
        }
        self.settle_extracted(component)
    }

    fn is_closed_chain(&mut self, component: &[StateId]) -> bool {
        if self.graph.is_nondeterministic() || component.len() == self.graph.state_count() {
            return !self.graph.is_nondeterministic();
        }
        let numbering = &mut self.extraction.numbering;
        numbering.assign(std::iter::once(component));
        let mut successors = component.iter().flat_map(|&state| self.graph.successors(state));
        let is_closed = successors.all(|&next| numbering.get(next).is_some());
        numbering.clear(component);
        is_closed
    }

    fn settle_closed_chain(&mut self, component: &[StateId]) -> Result<()> {
        let earns = component.iter().any(|&state| self.earning(state, state as usize) > 0.0);
        let value = if earns { Pair::INFINITE } else { self.staying_value(component)? };
        component.iter().for_each(|&state| self.values[state as usize] = value);
        Ok(())
    }

    /// The component has been extracted state by state, and has lost no entry that matters.
    fn settle_extracted(&mut self, component: &[StateId]) -> Result<()> {
        let mut groups = Groups::Single(component);
        let mut traps = self.traps();
        let collapsed = traps.as_ref().map(|traps| self.free_end_components(component, traps)).transpose()?.flatten();
        if let Some(collapsed) = &collapsed {
            groups = Groups::Collapsed(collapsed);
            self.extract(collapsed.iter())?;
            traps = if self.problem.is_probability { None } else { self.traps() };
        }
        match self.graph_value(traps, true) {
            Some(graph_value) => self.settle_rest(&graph_value, groups),
            None => self.solve_numerically(component.len(), groups),
        }
    }

    /// Accepts what the graph decides, and solves the parts into which the other states fall. Their end
    /// components are collapsed already, and the graph can only decide a part as a whole.
    fn settle_rest(&mut self, graph_value: &GraphValue, groups: Groups) -> Result<()> {
        let parts = self.accept(graph_value, groups);
        for part in parts.iter() {
            if let [only] = *part
                && let [state] = *groups.get(only as usize)
            {
                self.settle_alone(state)?;
                continue;
            }
            let mut own = Components::default();
            part.iter().for_each(|&index| own.push(groups.get(index as usize)));
            self.extract(own.iter())?;
            match self.graph_value(None, false) {
                Some(graph_value) => _ = self.accept(&graph_value, Groups::Collapsed(&own)),
                None => self.solve_numerically(own.states().len(), Groups::Collapsed(&own))?,
            }
        }
        Ok(())
    }

    /// The states in which a scheduler can keep from leaving the system, if there are any.
    fn traps(&self) -> Option<StateSet> {
        let system = &self.extraction.system;
        let traps = || system.graph().can_stay(|choice| system.exits[choice] == 0.0);
        self.graph.is_nondeterministic().then(traps).filter(|traps| traps.any())
    }

    /// The maximal end components that earn nothing, and each other state alone; none if there is none.
    fn free_end_components(&self, component: &[StateId], traps: &StateSet) -> Result<Option<Components>> {
        let (system, control) = (&self.extraction.system, self.problem.query.control);
        let found = system.graph().end_components(traps, |_, choice| system.is_free(choice), control)?.components;
        if found.is_empty() {
            return Ok(None);
        }
        let mut groups = Components::default();
        for (state, index) in found.index_of_states(component.len()).into_iter().enumerate() {
            if index == Components::NONE {
                groups.push(&component[state..=state]);
            } else if found.get(index as usize)[0] as usize == state {
                groups
                    .push(&found.get(index as usize).iter().map(|&each| component[each as usize]).collect::<Vec<_>>());
            }
        }
        Ok(Some(groups))
    }

    /// By now, whatever stays in the `traps` keeps earning.
    fn infinite(&self, traps: Option<StateSet>) -> Option<GraphValue> {
        let (system, graph) = (&self.extraction.system, self.extraction.system.graph());
        let mut choices = 0..graph.choice_count();
        if self.problem.is_probability {
            return None;
        } else if !self.maximises() {
            let can_end = choices.any(|choice| system.exits[choice] > 0.0 && !system.is_doomed(choice));
            return (!can_end).then(|| GraphValue::everywhere(Pair::INFINITE));
        } else if traps.is_none() && !choices.any(|choice| system.is_doomed(choice)) {
            return None;
        }
        let mut graph_value = GraphValue::everywhere(Pair::INFINITE);
        if self.scheduler.is_some() {
            graph_value.policy =
                system.policy_towards(|choice| system.exits[choice] == 0.0 || system.is_doomed(choice))?;
        }
        Some(graph_value)
    }

    /// What the graph decides: for all states, or if it may be `partial` also for some.
    fn graph_value(&self, traps: Option<StateSet>, partial: bool) -> Option<GraphValue> {
        let keeps_zero = |choice: usize| self.extraction.system.constants[choice].1 == 0.0;
        let keeps_one = |choice: usize| !self.extraction.falls_short[choice];
        let zero = || self.extreme(Pair::ZERO, partial && !self.maximises(), keeps_zero);
        let one =
            || self.problem.is_probability.then(|| self.extreme(Pair::ONE, partial && self.maximises(), keeps_one))?;
        self.infinite(traps).or_else(zero).or_else(one)
    }

    /// The states whose value is an end of the range, given the choices that do not spoil it at once.
    /// A scheduler that does not seek that end can reach any choice, since the system is connected.
    fn extreme(&self, value: Pair, is_sought: bool, keeps: impl Fn(usize) -> bool) -> Option<GraphValue> {
        let system = &self.extraction.system;
        let mut choices = 0..system.constants.len();
        if choices.clone().all(&keeps) {
            return Some(GraphValue::everywhere(value));
        }
        let is_possible = is_sought && system.is_nondeterministic();
        if !is_possible || !choices.any(|choice| system.exits[choice] > 0.0 && keeps(choice)) {
            return None;
        }
        let states = Some(system.graph().can_stay(&keeps)).filter(|states| states.any())?;
        let policy = if self.scheduler.is_some() { system.staying_policy(&states, keeps) } else { Vec::new() };
        Some(GraphValue { value, states: Some(states), policy })
    }

    /// Returns the components of the system's other states, each in order and after those that it reaches.
    fn accept(&mut self, graph_value: &GraphValue, groups: Groups) -> Components {
        for state in 0..self.extraction.system.state_count() {
            if graph_value.states.as_ref().is_none_or(|states| states[state]) {
                let choice = graph_value.policy.get(state).unwrap_or(&self.extraction.system.first_choices()[state]);
                self.settle_group(groups.get(state), graph_value.value, Some(*choice));
            }
        }
        let Some(decided) = &graph_value.states else { return Components::default() };
        let graph = self.extraction.system.graph();
        let mut search = ComponentSearch::new(graph.state_count());
        members(decided).for_each(|state| search.exclude(state));
        search.collect(graph.states(), |state| graph.successors(state).iter().copied()).sorted(graph.state_count())
    }

    fn solve_numerically(&mut self, states: usize, groups: Groups) -> Result<()> {
        let (system, control) = (&self.extraction.system, self.problem.query.control);
        let inherited = system.inherited_gap();
        let allowance = self.problem.allowance(states, inherited);
        let subproblem = Subproblem { system, inherited, allowance, wants_policy: self.scheduler.is_some(), control };
        self.portfolio.solve(&subproblem, self.problem.ceiling())?;
        for state in 0..system.state_count() {
            let solution = &self.portfolio.solution;
            self.settle_group(groups.get(state), solution.bounds[state], solution.policy.get(state).copied());
        }
        Ok(())
    }

    #[inline]
    fn settle_group(&mut self, group: &[StateId], value: Pair, choice: Option<u32>) {
        group.iter().for_each(|&state| self.values[state as usize] = value);
        if let (Some(scheduler), Some(choice)) = (&mut self.scheduler, choice) {
            let origin = self.extraction.system.origin(choice);
            if origin != STAY {
                scheduler.leave(group, origin as usize, self.problem.rewards);
            }
        }
    }
}
