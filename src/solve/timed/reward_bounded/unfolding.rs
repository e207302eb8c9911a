//! The product of a model with what has been spent.

use hashbrown::HashMap;

use super::costs::{Costs, RewardBound, is_inside, is_passed, is_reached};
use crate::ir::Time;
use crate::markov::{Branches, Markov, MarkovBuilder, StateId, StateSet, set_of};
use crate::number::Rational;
use crate::number::rounding::sum_error;
use crate::solve::Query;
use crate::source::Result;

/// The reachable pairs of a state and of what has been spent, its *epoch*.
pub struct Unfolding {
    pub markov: Markov,
    pub stay: StateSet,
    pub goal: StateSet,
}

struct Epochs<'a> {
    reward_bounds: &'a [&'a RewardBound<'a>],
    costs: &'a Costs,
    /// What has been spent, and whether that is inside all windows.
    all: Vec<(Vec<Rational>, bool)>,
    numbers: HashMap<Vec<Rational>, u32>,
    next: HashMap<(u32, u32), Option<u32>>,
    /// The kind of branch that spends nothing.
    free_kind: Option<u32>,
}

impl Epochs<'_> {
    /// None past an upper limit. Past a lower limit with no upper one, all amounts are alike.
    fn number(&mut self, mut spent: Vec<Rational>) -> Option<u32> {
        for (spent, RewardBound { window, .. }) in spent.iter_mut().zip(self.reward_bounds) {
            if is_passed(&window.upper, spent) {
                return None;
            } else if window.upper.is_none() && is_reached(&window.lower, spent) {
                *spent = window.lower.as_ref().map_or(Rational::ZERO, |limit| &limit.value + Rational::ONE);
            }
        }
        Some(*self.numbers.entry(spent).or_insert_with_key(|spent| {
            let is_inside =
                spent.iter().zip(self.reward_bounds).all(|(spent, reward_bound)| is_inside(reward_bound.window, spent));
            self.all.push((spent.clone(), is_inside));
            self.all.len() as u32 - 1
        }))
    }

    fn after(&mut self, epoch: u32, branch: usize) -> Option<u32> {
        let kind = self.costs.kinds[branch];
        if Some(kind) == self.free_kind {
            return Some(epoch);
        }
        if let Some(&known) = self.next.get(&(epoch, kind)) {
            return known;
        }
        let spent = self.all[epoch as usize].0.iter().zip(&self.costs.amounts[kind as usize]);
        let next = self.number(spent.map(|(before, cost)| before + cost).collect());
        self.next.insert((epoch, kind), next);
        next
    }
}

/// Numbers the pairs of a state and an epoch. The first stands for all that are past an upper limit.
struct Pairs {
    all: Vec<(StateId, u32)>,
    /// Neighbouring states are mostly met together, so they share a place in the table and a page of `numbers`.
    pages: HashMap<(StateId, u32), u32>,
    numbers: Vec<[StateId; Self::PAGE as usize]>,
}

impl Pairs {
    const PAGE: StateId = 16;

    #[inline]
    fn number(&mut self, state: StateId, epoch: Option<u32>) -> StateId {
        let Some(epoch) = epoch else { return 0 };
        let page = *self.pages.entry((state / Self::PAGE, epoch)).or_insert_with(|| {
            self.numbers.push(Default::default());
            self.numbers.len() as u32 - 1
        });
        let number = &mut self.numbers[page as usize][(state % Self::PAGE) as usize];
        if *number == 0 {
            *number = self.all.len() as StateId;
            self.all.push((state, epoch));
        }
        *number
    }
}

impl Unfolding {
    pub fn build(
        query: Query,
        branches: &Branches,
        costs: &Costs,
        reward_bounds: &[&RewardBound],
        stay: &StateSet,
        goal: &StateSet,
    ) -> Result<Self> {
        query.control.phase("unfolding the bounds into the states");
        let markov = query.markov;
        let free_kind = costs.amounts.iter().position(|amounts| amounts.iter().all(Rational::is_zero));
        let (all, numbers, next) = Default::default();
        let mut epochs =
            Epochs { reward_bounds, costs, all, numbers, next, free_kind: free_kind.map(|kind| kind as u32) };
        let mut pairs = Pairs { all: vec![(0, 0)], pages: HashMap::new(), numbers: Vec::new() };
        let start = epochs.number(vec![Rational::ZERO; reward_bounds.len()]);
        let initial = query.states.iter().map(|&state| pairs.number(state, start)).collect();
        let (mut builder, mut longest) = (MarkovBuilder::new(markov.time()), 0);
        let (mut stays, mut goals) = (vec![false], vec![false]);
        builder.end_state(false);
        while let Some(&(state, epoch)) = pairs.all.get(stays.len()) {
            query.control.check_states(pairs.all.len())?;
            let is_goal = goal[state as usize] && epochs.all[epoch as usize].1;
            let moves_on = stay[state as usize] && (!is_goal || markov.time() == Time::Continuous);
            for choice in markov.choices(state).filter(|_| moves_on) {
                let target = |branch: usize| pairs.number(branches.targets[branch], epochs.after(epoch, branch));
                builder.add_choice(
                    branches.of(choice).map(target).zip(branches.weights.slice(branches.of(choice)).copied()),
                );
                longest = longest.max(branches.of(choice).len());
            }
            builder.end_state(markov.is_instant(state));
            stays.push(stay[state as usize]);
            goals.push(is_goal);
        }
        let markov = builder.finish(initial, sum_error(markov.weight_error, longest))?;
        Ok(Self { markov, stay: set_of(&stays), goal: set_of(&goals) })
    }
}
