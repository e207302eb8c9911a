//! The paper's chain, whose matrices share one set of states: abstraction and concretization.

use hashbrown::HashMap;

use super::dependencies::{Parts, SYSTEM};
use super::rules::Rules;
use super::structure::{Component, Structure, value_of};
use crate::number::Rational;
use crate::source::{Error, Result};

/// The most states of a chain that is written out.
const MAX_STATES: usize = 1_024;

#[derive(Debug, PartialEq)]
pub struct Chain {
    pub components: Vec<Component>,
    /// The failed components of each state in which the system works; first none. The position
    /// after the last stands for the one state in which it has failed.
    pub states: Vec<Parts>,
    /// For each component and state, where its failure leads.
    pub targets: Vec<Vec<usize>>,
}

impl Chain {
    /// The abstraction of a structure.
    pub fn of(structure: &Structure) -> Result<Self> {
        let rules = Rules::of(structure);
        let mut states = vec![Parts::new()];
        let mut positions: HashMap<_, _> = HashMap::from([(Parts::new(), 0)]);
        let mut targets = vec![Vec::new(); structure.components.len()];
        let mut next = 0;
        while let Some(failed) = states.get(next).cloned() {
            for (component, targets) in targets.iter_mut().enumerate() {
                let after = rules.closure(&failed | &[component].into());
                targets.push((!after.contains(&SYSTEM)).then(|| {
                    *positions.entry(after).or_insert_with_key(|after| {
                        states.push(after.clone());
                        states.len() - 1
                    })
                }));
            }
            if states.len() > MAX_STATES {
                return Err(Error::limit(format!("the chain has more than {MAX_STATES} states, too many to print"))
                    .with_hint("`--to drn` lists a chain of any size, step by step"));
            }
            next += 1;
        }
        let row =
            |targets: Vec<Option<usize>>| targets.into_iter().chain([None]).map(|to| to.unwrap_or(next)).collect();
        Ok(Self { components: structure.components.clone(), states, targets: targets.into_iter().map(row).collect() })
    }

    /// The properties of the chain. As in the paper, the failed state has every component down.
    pub fn concretize(&self) -> Result<Structure> {
        if self.states.first().is_none_or(|failed| !failed.is_empty()) {
            return Err(Error::input("in the first state every component must work"));
        }
        let mut structure = Structure::default();
        for (at, component) in self.components.iter().enumerate() {
            structure.insert_component(at, component.clone())?;
            structure.dependencies.insert([at].into(), &Parts::new());
        }
        let everything = &structure.all_components() | &[SYSTEM].into();
        let mut failures = self.failures(&everything)?;
        failures.sort_by_key(|(causes, _)| causes.len());
        for (causes, after) in &failures {
            if !after.is_subset(&structure.dependencies.closure(causes.clone())) {
                structure.dependencies.insert(causes.clone(), after);
            }
        }
        let differs = |(causes, after): &&(Parts, &Parts)| structure.dependencies.closure(causes.clone()) != **after;
        if let Some((causes, after)) = failures.iter().find(differs) {
            let revived = &structure.dependencies.closure(causes.clone()) - after;
            let implied = structure.show(causes, &revived);
            return Err(Error::input(format!("Monotonicity fails: the chain implies `{implied}`, and contradicts it")));
        }
        structure.restore_monotonicity();
        structure.check_well_formed(|_| None)?;
        Ok(structure)
    }

    /// For each transition, the components that have failed by then, and all that is down after it.
    fn failures<'a>(&'a self, everything: &'a Parts) -> Result<Vec<(Parts, &'a Parts)>> {
        let mut failures = Vec::new();
        for (component, targets) in self.targets.iter().enumerate() {
            let Component { name, reliability, span } = &self.components[component];
            for (state, (failed, &target)) in self.states.iter().zip(targets).enumerate() {
                let (causes, after) = (failed | &[component].into(), self.states.get(target).unwrap_or(everything));
                // The matrix of a component that never fails need not say what its failure would do.
                if causes.is_subset(after) {
                    failures.push((causes, after));
                } else if value_of(reliability)? != Some(Rational::ONE) {
                    let message =
                        format!("in row {}, `{name}` does not fail, or another component recovers", state + 1);
                    return Err(Error::input(message).at(span));
                }
            }
        }
        Ok(failures)
    }

    /// `101`, with a 1 for each component that works, or `failed`.
    pub fn state_name(&self, state: usize) -> String {
        let digits = |failed: &Parts| {
            (0..self.components.len()).map(|at| if failed.contains(&at) { '0' } else { '1' }).collect()
        };
        self.states.get(state).map_or("failed".to_owned(), digits)
    }
}
