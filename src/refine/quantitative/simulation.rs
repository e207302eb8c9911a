//! Proves the claim for all times by a simulation: the two models can be run side by side, so that the lesser one
//! never fails first.
//!
//! A pair of states *holds* if the lesser one is at least as likely to be working after any time. The pairs that hold
//! are a greatest fixed point. Each is assumed to until its moves cannot be coupled, and only the pairs that some
//! coupling uses are ever looked at.

use std::collections::VecDeque;

use hashbrown::HashMap;

use super::fractions::{Fractions, Weights};
use crate::control::Control;
use crate::ir::Time;
use crate::logic::Optimum;
use crate::markov::StateId;
use crate::number::Rational;
use crate::source::Result;

/// A state of the lesser model and one of the greater.
type StatePair = [StateId; 2];

/// Stands for the choice among a model's initial states.
const START: StateId = StateId::MAX;

pub struct Simulation<'a> {
    /// The lesser model and the greater one, which may be the same.
    models: [&'a Fractions; 2],
    /// The choices with which each begins.
    starts: [Vec<Weights>; 2],
    /// For each pair that was met, the pairs that rely on it. None once it is refuted.
    supported: HashMap<StatePair, Option<Vec<StatePair>>>,
    pending: VecDeque<StatePair>,
    /// The pairs of successors that were looked at so far.
    work: usize,
}

impl<'a> Simulation<'a> {
    pub fn new(models: [&'a Fractions; 2]) -> Self {
        let mut new =
            Self { models, starts: Default::default(), supported: HashMap::new(), pending: VecDeque::new(), work: 0 };
        new.start_from(models.map(Fractions::initial_choices));
        new
    }

    /// Asks about other beginnings. What is known of the pairs of states is kept.
    pub fn start_from(&mut self, starts: [Vec<Weights>; 2]) {
        self.starts = starts;
        self.supported.retain(|pair, _| !pair.contains(&START));
        self.supported.insert([START; 2], Some(Vec::new()));
        self.pending.push_front([START; 2]);
        self.work += self.supported.len() / 64;
    }

    pub fn work(&self) -> usize {
        self.work
    }

    /// Goes on until the work of all calls reaches a limit. False if there is none, or none was found yet.
    pub fn is_found(&mut self, max_work: usize, control: &Control) -> Result<bool> {
        while self.is_assumed([START; 2]) && self.work < max_work {
            control.check()?;
            let Some(pair) = self.pending.pop_front() else { return Ok(true) };
            let is_identity = std::ptr::eq(self.models[0], self.models[1]) && pair[0] == pair[1] && pair[0] != START;
            if is_identity || !self.is_assumed(pair) {
                continue;
            }
            let Some(support) = self.support(pair) else {
                // Refutations come first, as they may make the rest needless.
                for dependent in self.supported.insert(pair, None).flatten().unwrap_or_default() {
                    self.pending.push_front(dependent);
                }
                continue;
            };
            for used in support {
                let dependents = self.supported.entry(used).or_insert_with(|| {
                    self.pending.push_back(used);
                    Some(Vec::new())
                });
                dependents.iter_mut().for_each(|all| all.push(pair));
            }
        }
        Ok(false)
    }

    fn has_failed(&self, side: usize, state: StateId) -> bool {
        state != START && self.models[side].failed[state as usize]
    }

    fn is_instant(&self, side: usize, state: StateId) -> bool {
        state == START || !self.has_failed(side, state) && self.models[side].markov.is_instant(state)
    }

    fn is_assumed(&self, pair: StatePair) -> bool {
        let is_hopeless = self.has_failed(0, pair[0]) && !self.is_instant(1, pair[1]);
        self.has_failed(1, pair[1]) || !is_hopeless && self.supported.get(&pair).is_none_or(Option::is_some)
    }

    fn choices(&self, side: usize, state: StateId) -> Vec<Weights> {
        if state == START { self.starts[side].clone() } else { self.models[side].choices(state) }
    }

    /// The pairs from which this one follows, if it does from any that are assumed.
    fn support(&mut self, pair: StatePair) -> Option<Vec<StatePair>> {
        // Instant moves come to an end, so one model may take them while the other waits.
        let ways: &[[bool; 2]] = match [0, 1].map(|side| self.is_instant(side, pair[side])) {
            [true, true] => &[[true, true], [true, false], [false, true]],
            [true, false] => &[[true, false]],
            [false, true] => &[[false, true]],
            [false, false] => &[[true, true]],
        };
        ways.iter().find_map(|&moves| self.matched(pair, moves))
    }

    /// Each choice that could hurt the claim needs an answer from the other model.
    fn matched(&mut self, pair: StatePair, moves: [bool; 2]) -> Option<Vec<StatePair>> {
        let waiting = |side: usize| vec![vec![(pair[side], Rational::ONE)]];
        let choices = [0, 1].map(|side| if moves[side] { self.choices(side, pair[side]) } else { waiting(side) });
        let races = self.models[0].markov.time() == Time::Continuous && !(0..2).any(|at| self.is_instant(at, pair[at]));
        let challenger = usize::from(self.models[0].optimum == Optimum::Max);
        let mut support = Vec::new();
        for challenge in &choices[challenger] {
            support.extend(choices[1 - challenger].iter().find_map(|answer| {
                let mut sides = [challenge.clone(), answer.clone()];
                sides.swap(0, challenger);
                if races {
                    // Either model may stay where it is while the other moves.
                    let totals = sides.each_ref().map(total);
                    (0..2).for_each(|side| sides[side].push((pair[side], totals[1 - side].clone())));
                }
                self.work += sides[0].len() * sides[1].len();
                coupling(sides, |pair| self.is_assumed(pair))
            })?);
        }
        support.retain(|used| !self.has_failed(1, used[1]));
        Some(support)
    }
}

fn total(weights: &Weights) -> Rational {
    weights.iter().fold(Rational::ZERO, |sum, (_, weight)| sum + weight)
}

/// Moves all the weight of the one side to the other along allowed pairs, as a maximum flow. Returns the pairs used.
fn coupling([mut supply, mut demand]: [Weights; 2], is_allowed: impl Fn(StatePair) -> bool) -> Option<Vec<StatePair>> {
    let allowed = |from: StateId| (0..demand.len()).filter(|&to| is_allowed([from, demand[to].0])).collect();
    let edges: Vec<Vec<usize>> = supply.iter().map(|(from, _)| allowed(*from)).collect();
    let mut flow = vec![vec![Rational::ZERO; demand.len()]; supply.len()];
    for (source, (_, left)) in supply.iter_mut().enumerate() {
        while !left.is_zero() {
            let path = augmenting_path(source, &edges, &flow, &demand)?;
            let (end, undone) = (path[0].1, || path.windows(2).map(|steps| (steps[0].0, steps[1].1)));
            let limits = undone().map(|(from, to)| &flow[from][to]).chain([&*left, &demand[end].1]);
            let amount = limits.min()?.clone();
            path.iter().for_each(|&(from, to)| flow[from][to] += &amount);
            undone().for_each(|(from, to)| flow[from][to] -= &amount);
            *left -= &amount;
            demand[end].1 -= &amount;
        }
    }
    let pairs = edges.iter().enumerate().flat_map(|(from, targets)| targets.iter().map(move |&to| (from, to)));
    let used = pairs.filter(|&(from, to)| !flow[from][to].is_zero()).map(|(from, to)| [supply[from].0, demand[to].0]);
    total(&demand).is_zero().then(|| used.collect())
}

/// The forward edges of a shortest path from a source to some demand that is left, from the last to the first.
fn augmenting_path(
    source: usize,
    edges: &[Vec<usize>],
    flow: &[Vec<Rational>],
    demand: &Weights,
) -> Option<Vec<(usize, usize)>> {
    let (mut reached_from, mut returned_by) = (vec![None; demand.len()], vec![None; edges.len()]);
    let mut queue = VecDeque::from([source]);
    while let Some(from) = queue.pop_front() {
        for &to in &edges[from] {
            if reached_from[to].is_some() {
                continue;
            }
            reached_from[to] = Some(from);
            if !demand[to].1.is_zero() {
                let earlier =
                    |&(from, _): &(usize, usize)| returned_by[from].and_then(|to: usize| Some((reached_from[to]?, to)));
                return Some(std::iter::successors(Some((from, to)), earlier).collect());
            }
            for other in (0..edges.len()).filter(|&other| other != source && !flow[other][to].is_zero()) {
                if returned_by[other].is_none() {
                    returned_by[other] = Some(to);
                    queue.push_back(other);
                }
            }
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::random_tests::seeded(400))]

        /// By Hall's theorem, there is one unless some sources have more weight than all that they can reach.
        #[test]
        fn a_coupling_exists_just_where_no_set_of_sources_is_too_heavy(
            units in vec((0..4usize, 0..4usize), 1..9),
            allowed in any::<[[bool; 4]; 4]>(),
        ) {
            let supply = |at: usize| units.iter().filter(|unit| unit.0 == at).count();
            let demand = |at: usize| units.iter().filter(|unit| unit.1 == at).count();
            let weights = |count: &dyn Fn(usize) -> usize| (0..4).map(|at| (at as StateId, count(at).into())).collect();
            let is_allowed = |[from, to]: StatePair| allowed[from as usize][to as usize];
            let found = coupling([weights(&supply), weights(&demand)], is_allowed);
            let fits = |set: usize| {
                let sources = || (0..4).filter(move |from| set >> from & 1 == 1);
                let targets = (0..4).filter(|&to| sources().any(|from| allowed[from][to]));
                sources().map(supply).sum::<usize>() <= targets.map(demand).sum()
            };
            prop_assert_eq!(found.is_some(), (0..16).all(fits));
            prop_assert!(found.into_iter().flatten().all(is_allowed));
        }
    }
}
