//! Bounds on rewards, and what each branch spends of them.

use hashbrown::HashMap;

use crate::logic::{Limit, Measure, Window};
use crate::markov::{Branches, CodedVec, Markov, Rewards, StateId};
use crate::number::{Rational, rational};
use crate::solve::timed::error_terms;
use crate::source::{Error, Result};

/// A window on time, steps or a reward, in which the goal must be reached.
pub struct RewardBound<'a> {
    pub window: &'a Window,
    /// None for time and steps.
    pub amounts: Option<Amounts<'a>>,
}

/// A reward structure, and the way to its exact amounts.
pub struct Amounts<'a> {
    pub rewards: &'a Rewards,
    /// Its position in [`Branches::earned`].
    pub position: usize,
    pub exactly: Exactly<'a>,
}

pub enum Exactly<'a> {
    /// Each amount is the multiple of this that is nearest to its double.
    MultiplesOf(Rational),
    /// The amounts themselves. An empty list stands for zeros.
    Listed { per_time: &'a [Rational], per_branch: &'a CodedVec<Rational> },
}

impl Exactly<'_> {
    /// None if the doubles are too coarse to tell neighbouring multiples apart.
    pub fn multiples_of(unit: Rational, rewards: &Rewards, earned: &[f64]) -> Option<Self> {
        let greatest = rewards.per_time.iter().chain(earned).fold(0.0, |most: f64, amount| most.max(amount.abs()));
        error_terms::tells_multiples_apart(greatest, rewards.error, rational::to_f64(&unit))
            .then_some(Self::MultiplesOf(unit))
    }
}

pub fn is_reached(lower: &Option<Limit>, spent: &Rational) -> bool {
    lower.as_ref().is_none_or(|limit| *spent > limit.value || *spent == limit.value && !limit.strict)
}

pub fn is_passed(upper: &Option<Limit>, spent: &Rational) -> bool {
    upper.as_ref().is_some_and(|limit| *spent > limit.value || *spent == limit.value && limit.strict)
}

pub fn is_inside(window: &Window, spent: &Rational) -> bool {
    is_reached(&window.lower, spent) && !is_passed(&window.upper, spent)
}

/// What each branch spends of each bound, exactly, so that three tenths are 0.3.
pub struct Costs {
    /// For each branch, a position in `amounts`.
    pub kinds: CodedVec<u32>,
    pub amounts: Vec<Vec<Rational>>,
}

impl Costs {
    pub fn new(markov: &Markov, branches: &Branches, reward_bounds: &[&RewardBound]) -> Result<Self> {
        let mut costs = Self { kinds: CodedVec::default(), amounts: Vec::new() };
        let (mut known, mut key) = (HashMap::<Vec<[u64; 2]>, u32>::new(), Vec::new());
        let (mut last_key, mut last_kind) = (Vec::new(), None);
        let mut listed = HashMap::<Rational, u64>::new();
        for state in markov.states() {
            for branch in markov.choices(state).flat_map(|choice| branches.of(choice)) {
                let exact = |reward_bound: &RewardBound, parts: [f64; 2]| {
                    let parts = parts.into_iter().map(|part| rational::from_f64(part).expect("amounts are finite"));

                    match reward_bound.amounts.as_ref().map(|amounts| &amounts.exactly) {
                        None => parts.fold(Rational::ZERO, |sum, part| sum + part),
                        Some(Exactly::MultiplesOf(unit)) => {
                            parts.fold(Rational::ZERO, |sum, part| sum + Rational::from((part / unit).round()) * unit)
                        }
                        Some(Exactly::Listed { per_time, per_branch }) => {
                            [per_time.get(state as usize), per_branch.get(branch)]
                                .into_iter()
                                .flatten()
                                .fold(Rational::ZERO, |sum, part| sum + part)
                        }
                    }
                };
                key.clear();
                for reward_bound in reward_bounds {
                    let parts = spending(markov, branches, reward_bound, state, branch)?;
                    // Listed amounts may differ though their doubles do not.
                    key.push(match reward_bound.amounts {
                        Some(Amounts { exactly: Exactly::Listed { .. }, .. }) => {
                            let fresh = listed.len() as u64;
                            [*listed.entry(exact(reward_bound, parts)).or_insert(fresh), 0]
                        }
                        _ => parts.map(f64::to_bits),
                    });
                }
                // Most branches cost what the one before does, which spares the search.
                if let Some(kind) = last_kind.filter(|_| key == last_key) {
                    costs.kinds.push(kind);
                    continue;
                }
                let kind = *known.entry_ref(&key[..]).or_insert_with(|| {
                    let amount = |(parts, reward_bound): (&[u64; 2], &&RewardBound)| {
                        exact(reward_bound, parts.map(f64::from_bits))
                    };
                    costs.amounts.push(key.iter().zip(reward_bounds).map(amount).collect());
                    costs.amounts.len() as u32 - 1
                });
                costs.kinds.push(kind);
                last_key.clone_from(&key);
                last_kind = Some(kind);
            }
        }
        Ok(costs)
    }
}

/// For the time in the state, and for the branch.
fn spending(
    markov: &Markov,
    branches: &Branches,
    reward_bound: &RewardBound,
    state: StateId,
    branch: usize,
) -> Result<[f64; 2]> {
    let Some(Amounts { rewards, position, .. }) = reward_bound.amounts else {
        return Ok([
            f64::from(u8::from(reward_bound.window.measure == Measure::Steps || !markov.is_instant(state))),
            0.0,
        ]);
    };
    let of_time = rewards.per_time.get(state as usize).copied().unwrap_or(0.0);
    let of_branch = branches.earned[position].get(branch).copied().unwrap_or(0.0);
    if !(0.0..f64::INFINITY).contains(&of_time) || !(0.0..f64::INFINITY).contains(&of_branch) {
        return Err(Error::unsupported("bounds on negative rewards are not supported"));
    }
    if of_time > 0.0 && markov.has_rates(state) {
        return Err(Error::unsupported("bounds on rewards that accrue in continuous time are not supported")
            .with_hint("a bounded reward may be earned on transitions only"));
    }
    Ok([of_time, of_branch])
}
