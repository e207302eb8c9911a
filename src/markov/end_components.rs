//! Maximal end components: the sets of states in which a scheduler can stay for ever, visiting all.

use super::reach::LiveChoices;
use super::{ComponentSearch, Components, Graph, Markov, Predecessors, StateId, StateSet, members};
use crate::control::Control;
use crate::source::Result;

pub struct EndComponents {
    pub components: Components,
    /// One bit for each choice: whether it is allowed and stays in its state's component.
    pub staying: StateSet,
}

impl Graph<'_> {
    /// The maximal end components that use only the `allowed` choices of states in `within`.
    pub fn end_components(
        self,
        within: &StateSet,
        allowed: impl Fn(StateId, usize) -> bool,
        control: &Control,
    ) -> Result<EndComponents> {
        let usable = |state: StateId, choice| within[state as usize] && allowed(state, choice);
        // Self-loops join no states. Left out, they cannot hold up the removal of a chain of states.
        let moving = LiveChoices::new(self, |state, choice| usable(state, choice) && !self.is_self_loop(state, choice));
        // This is quick, and mostly leaves few states for the search that follows.
        let candidates = self.can_stay(|choice| moving.live[choice]);
        let moving = LiveChoices::new(self, |state, choice| candidates[state as usize] && moving.live[choice]);
        let (mut components, mut staying) = self.refine_components(&candidates, moving, control)?;
        let mut covered = self.set_of(components.states().iter().copied());
        for state in members(within) {
            for choice in self.choices(state).filter(|&each| self.is_self_loop(state, each) && allowed(state, each)) {
                staying.set(choice, true);
                if !covered.replace(state as usize, true) {
                    components.push(&[state]);
                }
            }
        }
        Ok(EndComponents { components, staying })
    }

    /// Removes choices that leave their component, and splits it again, until none does.
    fn refine_components(
        self,
        within: &StateSet,
        mut choices: LiveChoices,
        control: &Control,
    ) -> Result<(Components, StateSet)> {
        let predecessors = Predecessors::of_choices(self, choices.live.iter_ones());
        let mut search = ComponentSearch::new(self.state_count());
        let mut part = vec![Components::NONE; self.state_count()];
        let mut finished = Components::default();
        let mut unsettled: Vec<StateId> = members(within).collect();
        while !unsettled.is_empty() {
            control.check()?;
            unsettled.iter().for_each(|&state| search.forget(state));
            let live = &choices.live;
            let split = search.collect(unsettled.drain(..), |state| {
                let kept = self.choices(state).filter(|&choice| live[choice]);
                kept.flat_map(|choice| self.targets(choice).iter().copied())
            });
            for component in split.iter() {
                component.iter().for_each(|&state| part[state as usize] = component[0]);
            }
            for component in split.iter() {
                let shrank = self.remove_leaving(component, &part, &predecessors, &mut choices);
                match component {
                    [_] => {}
                    _ if shrank => unsettled.extend(component),
                    _ => finished.push(component),
                }
            }
        }
        Ok((finished, choices.live))
    }

    /// Removes the choices that leave the component, or lead to a state of it that has none left.
    fn remove_leaving(
        self,
        component: &[StateId],
        part: &[u32],
        predecessors: &Predecessors,
        choices: &mut LiveChoices,
    ) -> bool {
        let is_inside = |state: StateId| part[state as usize] == component[0];
        let mut emptied = Vec::new();
        let mut shrank = false;
        for &state in component {
            for choice in self.choices(state) {
                if choices.live[choice] && !self.targets(choice).iter().all(|&target| is_inside(target)) {
                    shrank = true;
                    emptied.extend(choices.remove(state, choice).then_some(state));
                }
            }
        }
        while let Some(target) = emptied.pop() {
            let before = predecessors.of(target).filter(|&(state, _)| is_inside(state));
            emptied.extend(before.filter(|&(state, choice)| choices.remove(state, choice)).map(|(state, _)| state));
        }
        shrank
    }
}

impl<N> Markov<N> {
    /// A cycle of instant states among which a scheduler can stay for ever, if there is one.
    /// Each state is a successor of the one before, and the first of the last.
    pub fn timeless_loop(&self, control: &Control) -> Result<Option<Vec<StateId>>> {
        if !self.has_instant_states() {
            return Ok(None);
        }
        let instant: StateSet = self.states().map(|state| self.is_instant(state)).collect();
        let mut cyclic = self.no_states();
        for component in self.components(&instant).iter().filter(|component| self.is_cyclic(component)) {
            component.iter().for_each(|&state| cyclic.set(state as usize, true));
        }
        if cyclic.not_any() {
            return Ok(None);
        }
        let EndComponents { components, staying } = self.graph().end_components(&cyclic, |_, _| true, control)?;
        let step = |&state: &StateId| self.choices(state).find(|&each| staying[each]).map(|c| self.row(c).targets[0]);
        let mut seen = self.no_states();
        let mut walk = std::iter::successors(components.states().iter().min().copied(), step);
        let Some(start) = walk.find(|&state| seen.replace(state as usize, true)) else { return Ok(None) };
        Ok(Some(std::iter::successors(Some(start), |state| step(state).filter(|&next| next != start)).collect()))
    }
}
