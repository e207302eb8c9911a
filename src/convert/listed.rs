//! An export that lists the reachable states, without those that take no time where that is possible.

use super::contract::{Remaining, contract, may_contract};
use super::properties::Translated;
use super::translate::Translator;
use super::{Candidate, Export};
use crate::control::Control;
use crate::engine::refuse_open;
use crate::explore::{self, Request, StateSpace};
use crate::ir::{Expr, Label, Network, RewardId, Time, Type, Value, flatten};
use crate::lang::ModelKind;
use crate::lang::explicit::{Choice, Listing, State};
use crate::lang::export::{self, Basic, Program, Timing, inexpressible};
use crate::markov::{Kind, Markov, StateId};
use crate::number::rational;
use crate::source::{Name, Result};

impl Export<'_> {
    pub(super) fn as_list(&self, control: &Control) -> Result<Candidate> {
        let (listing, mut timing, _) = self.list(control)?;
        let shortest = |number: &f64| rational::parse_decimal(&format!("{number:e}")).expect("it is finite");
        let network = Network { name: self.network.name.clone(), ..listing.network(shortest) };
        let mut program = Program::new(&network, self.demands(listing.kind))?;
        timing.averaged.append(&mut program.timing.averaged);
        let (properties, _) = self.translate_with_labels(&listing, &timing);
        program.timing = timing;
        Ok(Candidate { program, properties, notes: Vec::new() })
    }

    /// The properties, and the conditions on variables that they need as labels after the listing's own.
    fn translate_with_labels(&self, listing: &Listing<f64>, timing: &Timing) -> (Translated, Vec<Expr>) {
        let own = self.network.labels.len() + usize::from(timing.observable.is_some());
        let mut conditions: Vec<Expr> = Vec::new();
        let mut atom = |expr: &Expr| match (expr.reads_state(), conditions.iter().position(|known| known == expr)) {
            (false, _) => Basic::new(&[]).expr(expr),
            _ if *expr.ty() != Type::Bool => Err(inexpressible("a list of states has no variables")),
            (_, Some(known)) => Ok(export::label(own + known)),
            (_, None) => {
                conditions.push(expr.clone());
                Ok(export::label(own + conditions.len() - 1))
            }
        };
        let (labels, kind, has_many_starts) = (&self.network.labels, listing.kind, listing.initial.len() > 1);
        let translated = Translator {
            labels,
            timing,
            kind,
            has_many_starts,
            clock: self.clock,
            target: self.target,
            atom: &mut atom,
        }
        .all(&self.asked);
        (translated, conditions)
    }

    pub(super) fn list(&self, control: &Control) -> Result<(Listing<f64>, Timing, Translated)> {
        let network = &self.network;
        let rewards: Vec<RewardId> = (0..network.rewards.len()).map(RewardId).collect();
        refuse_open(&network.open_constants(&rewards))?;
        let space = explore::explore(network, &Request { rewards, branches: true, ..Request::default() }, control)?;
        control.phase("listing the states");
        let contracted = if may_contract(&space, &self.asked, control)? { contract(&space, control)? } else { None };
        let mut timing = Timing { is_contracted: contracted.is_some(), ..Timing::default() };
        let remaining = contracted.unwrap_or_else(|| Remaining {
            markov: space.markov.clone(),
            rewards: space.rewards.clone(),
            origins: space.markov.states().collect(),
        });
        let mut listing = remaining.listing(&space, timing.is_contracted);
        timing.averaged = (0..network.rewards.len())
            .filter(|&at| is_averaged(&space, at, timing.is_contracted))
            .map(RewardId)
            .collect();
        let holding = |name: Name, holds: &Expr| {
            let set = space.satisfying(holds, control)?;
            Ok((name, (0..remaining.origins.len()).filter(|&at| set[remaining.origins[at] as usize]).collect()))
        };
        listing.labels =
            network.labels.iter().map(|Label { name, holds }| holding(name.clone(), holds)).collect::<Result<_>>()?;
        if remaining.markov.has_instant_states() && !network.instant_states_visible {
            mark_observable(&remaining.markov, &mut listing, &mut timing);
        }
        let (properties, conditions) = self.translate_with_labels(&listing, &timing);
        for (number, condition) in (1..).zip(&conditions) {
            listing.labels.push(holding(format!("condition{number}").into(), condition)?);
        }
        Ok((listing, timing, properties))
    }
}

/// Whether what a choice earns depends on where it leads.
fn is_averaged(space: &StateSpace, reward: usize, is_contracted: bool) -> bool {
    let mut branches = space.branches.iter();
    branches.any(|all| {
        let amounts = |choice| all.earned[reward].slice(all.of(choice));
        let varies = |choice| {
            let standard = if is_contracted { Some(&0.0) } else { amounts(choice).next() };
            amounts(choice).any(|amount| Some(amount) != standard)
        };
        (0..space.markov.choice_count()).any(varies)
    })
}

fn mark_observable(markov: &Markov, listing: &mut Listing<f64>, timing: &mut Timing) {
    let visible: Vec<usize> =
        markov.states().filter(|&state| !markov.is_instant(state)).map(|state| state as usize).collect();
    if markov.time() == Time::Discrete {
        timing.ticks = Some(RewardId(listing.rewards.len()));
        listing.rewards.push(Some("iterations".into()));
        visible.iter().for_each(|&at| listing.states[at].per_time.push(1.0));
    }
    timing.observable = Some(listing.labels.len());
    listing.labels.push(("observable".into(), visible));
}

impl Remaining {
    /// The states and their choices. The caller adds the labels.
    fn listing(&self, space: &StateSpace, is_contracted: bool) -> Listing<f64> {
        let (markov, flat) = (&self.markov, flatten(&space.network));
        let kind = match markov.kind() {
            _ if markov.time() == Time::Continuous && markov.has_instant_states() => ModelKind::Ma,
            Kind::Dtmc => ModelKind::Dtmc,
            Kind::Mdp => ModelKind::Mdp,
            Kind::Ctmc | Kind::Ma => ModelKind::Ctmc,
        };
        let variables = &flat.network.variables;
        let columns: Vec<usize> =
            (0..variables.len()).filter(|&at| variables[at].ty.is_scalar() && variables[at].shown).collect();
        let state = |(at, &origin): (StateId, &StateId)| {
            let choices = markov.choices(at).filter(|_| !space.deadlocks[origin as usize]);
            let values = flat.split(&space.valuation(origin)).unwrap_or_default();
            State {
                choices: choices
                    .map(|choice| self.choice(at, choice, action_of(space, choice).filter(|_| !is_contracted)))
                    .collect(),
                per_time: self
                    .rewards
                    .iter()
                    .map(|each| each.per_time.get(at as usize).copied().unwrap_or(0.0))
                    .collect(),
                values: columns
                    .iter()
                    .map(|&at| values.get(at).cloned().unwrap_or(Value::from_scalar(0, &variables[at].ty)))
                    .collect(),
            }
        };
        Listing {
            states: markov.states().zip(&self.origins).map(state).collect(),
            initial: markov.initial.iter().map(|&state| state as usize).collect(),
            rewards: space.network.rewards.iter().map(|reward| reward.name.clone()).collect(),
            variables: columns.iter().map(|&at| (variables[at].name.clone(), variables[at].ty.clone())).collect(),
            ..Listing::new(kind)
        }
    }

    fn choice(&self, state: StateId, choice: usize, action: Option<Name>) -> Choice<f64> {
        let (row, has_rates) = (self.markov.row(choice), self.markov.has_rates(state));
        let moves_per_time = if has_rates { row.weights.iter().sum() } else { 1.0 };
        Choice {
            entries: row.entries().map(|(to, weight)| (to as usize, *weight)).collect(),
            earned: self
                .rewards
                .iter()
                .map(|each| each.per_choice.get(choice).map_or(0.0, |amount| amount / moves_per_time))
                .collect(),
            ..Choice::new(action, has_rates)
        }
    }
}

/// The action that all the branches of an explored choice have.
fn action_of(space: &StateSpace, choice: usize) -> Option<Name> {
    let branches = space.branches.as_ref().filter(|_| choice < space.markov.choice_count())?;
    let mut others = branches.actions.slice(branches.of(choice));
    let first = others.next()?;
    first.filter(|_| others.all(|other| other == first)).map(|action| space.network.actions[action.0 as usize].clone())
}
