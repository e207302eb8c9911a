//! Turns effects into diagrams over states and their successors.

use std::collections::BTreeSet;

use super::encoding::Side;
use super::expressions::Translator;
use super::leaf::{Leaf, Tag};
use super::store::Diagram;
use super::work::{Attempt, Halt};
use crate::ir::{self, Effect, Evaluator, Expr, Network, RewardId, VariableId, Weights};
use crate::number::Rational;

/// The outcomes of an effect, or of some moves.
#[derive(Clone)]
pub struct Update {
    /// For a state and new values of the written variables, the tagged weights of the outcomes.
    pub weights: Diagram,
    pub written: BTreeSet<VariableId>,
    /// For a state, 1 if an outcome is ill defined, a [`Leaf::Overflow`], or else 0.
    pub faults: Diagram,
}

impl Update {
    /// It writes nothing, and only weighs or tags the outcomes that it is combined with.
    pub fn factor(weights: Diagram) -> Self {
        Self { weights, written: BTreeSet::new(), faults: Diagram::ZERO }
    }

    /// Only what is earned of `rewards` is evaluated.
    pub fn of(effect: &Effect, network: &Network, rewards: &[RewardId], translator: &mut Translator) -> Attempt<Self> {
        match effect {
            Effect::Assign(variable, value) => Self::assignment((*variable, Side::Successor), value, translator),
            Effect::Earn(reward, amount) if rewards.contains(reward) => Self::earning(*reward, amount, translator),
            Effect::Earn(..) => Ok(Self::factor(Diagram::ONE)),
            Effect::Parallel(parts) => parts.iter().try_fold(Self::factor(Diagram::ONE), |so_far, part| {
                so_far.together_with(&Self::of(part, network, rewards, translator)?, translator)
            }),
            Effect::Draw(kind, branches) => {
                let (weights, faults) = weights_of_draw(*kind, branches, network, translator)?;
                let mut outcomes = vec![Self { faults, ..Self::factor(Diagram::ZERO) }];
                for (weight, (_, branch)) in weights.into_iter().zip(branches) {
                    outcomes.push(Self::of(branch, network, rewards, translator)?.scaled(weight, translator)?);
                }
                Self::sum(&outcomes, translator)
            }
            _ => Err(Halt::Unsupported),
        }
    }

    pub fn assignment(target: (VariableId, Side), value: &Expr, translator: &mut Translator) -> Attempt<Self> {
        let (value, encoding) = (translator.expr(value)?, translator.encoding);
        let strays = translator.store.map(value.value, |leaf| encoding.fault(target.0, leaf.as_integer()))?;
        Ok(Self {
            weights: encoding.equals(translator.store, target, value.value)?,
            written: [target.0].into(),
            faults: translator.store.or(value.undefined, strays)?,
        })
    }

    pub fn earning(reward: RewardId, amount: &Expr, translator: &mut Translator) -> Attempt<Self> {
        let amount = translator.expr(amount)?;
        let weights = translator.store.map(amount.value, |leaf| {
            let earned = leaf.as_rational().filter(|amount| !amount.is_zero()).map(|amount| (reward, amount));
            Leaf::tagged(Tag { earned: earned.into_iter().collect(), ..Tag::default() })
        })?;
        Ok(Self { faults: amount.undefined, ..Self::factor(weights) })
    }

    /// Where the factor is 0, the update is not evaluated and so has no fault.
    pub fn scaled(self, factor: Diagram, translator: &mut Translator) -> Attempt<Self> {
        let store = &mut *translator.store;
        Ok(Self { weights: store.times(self.weights, factor)?, faults: store.within(self.faults, factor)?, ..self })
    }

    /// Both at once, drawn independently.
    pub fn together_with(&self, other: &Self, translator: &mut Translator) -> Attempt<Self> {
        if !self.written.is_disjoint(&other.written) {
            return Err(Halt::Unsupported);
        }
        Ok(Self {
            weights: translator.store.times(self.weights, other.weights)?,
            written: &self.written | &other.written,
            faults: translator.store.or(self.faults, other.faults)?,
        })
    }

    /// The outcomes of all. Halves are added, so that most operands read few variables.
    pub fn sum(updates: &[Self], translator: &mut Translator) -> Attempt<Self> {
        let (left, right) = match updates {
            [] => return Ok(Self::factor(Diagram::ZERO)),
            [only] => return Ok(only.clone()),
            _ => updates.split_at(updates.len() / 2),
        };
        let (left, right) = (Self::sum(left, translator)?, Self::sum(right, translator)?);
        let written = &left.written | &right.written;
        let weights = [left.weights_over(&written, translator)?, right.weights_over(&written, translator)?];
        let store = &mut *translator.store;
        Ok(Self { weights: store.plus(weights[0], weights[1])?, written, faults: store.or(left.faults, right.faults)? })
    }

    /// The weights for new values of more variables, of which those that it does not write stay as they are.
    pub fn weights_over(&self, variables: &BTreeSet<VariableId>, translator: &mut Translator) -> Attempt<Diagram> {
        let unchanged =
            translator.encoding.unchanged(translator.store, variables.difference(&self.written).copied())?;
        translator.store.within(self.weights, unchanged)
    }
}

/// The weight of each branch as [`ir::weights`] gives it, and the set of the states in which that fails.
fn weights_of_draw(
    kind: Weights,
    branches: &[(Expr, Effect)],
    network: &Network,
    translator: &mut Translator,
) -> Attempt<(Vec<Diagram>, Diagram)> {
    let is_refused = |kind, leaf: &Leaf| {
        let weight = [Expr::real(leaf.total())];
        ir::weights::<Rational>(kind, &weight, network, &mut Evaluator::default(), &[]).is_err()
    };
    let (mut weights, mut faults) = (Vec::new(), Diagram::ZERO);
    for (weight, _) in branches {
        let weight = translator.expr(weight)?;
        let refused = translator.store.select(weight.value, |leaf| is_refused(Weights::Rates, leaf))?;
        let own = translator.store.or(weight.undefined, refused)?;
        faults = translator.store.or(faults, own)?;
        weights.push(weight.value);
    }
    if kind == Weights::Probabilities {
        let store = &mut *translator.store;
        let total = weights.iter().try_fold(Diagram::ZERO, |sum, &weight| store.plus(sum, weight))?;
        let (refused, scale) = (store.select(total, |leaf| is_refused(kind, leaf))?, store.map(total, scale_to_one)?);
        faults = store.or(faults, refused)?;
        weights = weights.into_iter().map(|weight| store.times(weight, scale)).collect::<Attempt<_>>()?;
    }
    Ok((weights, faults))
}

/// The factor that makes weights with this sum add up to 1, if there are any.
pub fn scale_to_one(sum: &Leaf) -> Leaf {
    let total = sum.total();
    Leaf::number(if total.is_zero() { Rational::ONE } else { Rational::ONE / total })
}
