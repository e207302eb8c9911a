//! A step between Petri nets must keep liveness, boundedness, and the safeness of the old places.

use std::sync::Arc;

use hashbrown::HashSet;

use super::{Failure, Functional};
use crate::analyse::Behaviour;
use crate::control::Control;
use crate::engine::{expect_time_to_pass, independent_networks};
use crate::explore::{Request, StateSpace, explore};
use crate::ir::{Expr, Network, Op, Type, VariableId};
use crate::lang::Setting;
use crate::lang::gspn::{Net, PetriNet};
use crate::markov::StateId;
use crate::source::{ErrorKind, Name, Result};

/// One deadlock kills every transition, and their traces would all be alike.
const MAX_TRACES: usize = 3;
/// A net with more markings is explored part by part if it can be. Its traces then show only one part.
const MAX_MARKINGS_OF_WHOLE: usize = 100_000;

pub fn check(abstraction: &PetriNet, concrete: &PetriNet, setting: &Setting, control: &Control) -> Result<Functional> {
    let (old, new) = (abstraction.net(setting)?, concrete.net(setting)?);
    let [old_places, new_places] =
        [&old, &new].map(|net| HashSet::<_>::from_iter(net.places.iter().map(|it| &it.name)));
    if !old_places.is_subset(&new_places) {
        let reason = format!("`{}` is not derived from `{}`, and lacks some of its places", new.name, old.name);
        return Ok(Functional::Skipped { reason });
    }
    let (old_network, new_network) = (old.to_network(), new.to_network());
    if let Some(cause) = old_network.unboundedness() {
        return Ok(Functional::Undecided { reason: format!("`{}` is unbounded: {cause}", old.name) });
    }
    let before = ExploredNet::new(&old, old_network, control)?;
    if let Some(cause) = new_network.unboundedness() {
        let message = format!("`{}` is bounded, but in `{}` {cause}", old.name, new.name);
        let failure = Failure { obligation: "boundedness".to_owned(), message, trace: None };
        return Ok(Functional::Fails { failures: vec![failure] });
    }
    let after = ExploredNet::new(&new, new_network, control)?;
    let mut failures = lost_liveness(&before, &after);
    let unsafe_before: HashSet<&Name> = before.crowded_places().map(|crowded| crowded.name).collect();
    for crowded in after.crowded_places().filter(|it| old_places.contains(it.name) && !unsafe_before.contains(it.name))
    {
        failures.push(lost_safeness(&crowded, control)?);
    }
    Ok(if failures.is_empty() { Functional::Holds { witness: Vec::new() } } else { Functional::Fails { failures } })
}

struct ExploredNet<'a> {
    net: &'a Net,
    /// The whole net, or subnets that do not affect each other.
    subnets: Vec<Subnet>,
}

struct Subnet {
    space: StateSpace,
    behaviour: Behaviour,
    /// The positions in the net of its transitions.
    transitions: HashSet<usize>,
}

/// A place that can hold more than one token.
struct CrowdedPlace<'a> {
    name: &'a Name,
    subnet: &'a Subnet,
    /// Among the places of the subnet.
    position: usize,
}

impl Subnet {
    fn explore(network: Network, control: &Control) -> Result<Self> {
        let transitions = network.commands().filter_map(|command| Some(command.action?.0 as usize)).collect();
        let space = explore(&Arc::new(network), &Request { branches: true, ..Request::default() }, control)?;
        Ok(Self { behaviour: Behaviour::of(&space, control)?, space, transitions })
    }
}

impl<'a> ExploredNet<'a> {
    fn new(net: &'a Net, network: Network, control: &Control) -> Result<Self> {
        match Self::by_parts(net, &network, control) {
            Ok(Some(explored)) => Ok(explored),
            Err(limit) if limit.kind() == ErrorKind::Limit => Err(limit),
            // The whole net gives an error its whole trace.
            Ok(None) | Err(_) => Ok(Self { net, subnets: vec![Subnet::explore(network, control)?] }),
        }
    }

    /// None if the net is small, or has no parts that together stand for all of it.
    fn by_parts(net: &'a Net, network: &Network, control: &Control) -> Result<Option<Self>> {
        let Some(parts) = independent_networks(network) else { return Ok(None) };
        let quiet = control.quiet();
        let mut subnets = parts.into_iter().map(|part| Subnet::explore(part, &quiet)).collect::<Result<Vec<_>>>()?;
        // A part whose immediate transitions never end would starve the others.
        subnets.iter().try_for_each(|subnet| expect_time_to_pass(&subnet.space, &quiet))?;
        let markings = subnets.iter().map(|subnet| subnet.space.markov.state_count()).fold(1, usize::saturating_mul);
        let is_large = markings > MAX_MARKINGS_OF_WHOLE || control.check_states(markings).is_err();
        let has_home = |at: usize| subnets.iter().any(|subnet| subnet.transitions.contains(&at));
        let is_complete = net.transitions.iter().enumerate().all(|(at, each)| each.auxiliary || has_home(at));
        subnets.push(Subnet::explore(at_rest(network), &quiet)?);
        Ok((is_large && is_complete).then_some(Self { net, subnets }))
    }

    /// A marking from which the transition can never fire again.
    fn dead_in(&self, transition: usize) -> Option<(&Subnet, StateId)> {
        let subnet = self.subnets.iter().find(|subnet| subnet.transitions.contains(&transition))?;
        Some((subnet, subnet.behaviour.dead_in[transition]?))
    }

    fn crowded_places(&self) -> impl Iterator<Item = CrowdedPlace<'_>> {
        let mut seen = HashSet::new();
        self.subnets
            .iter()
            .flat_map(|subnet| {
                let places = subnet.space.network.variables.iter().enumerate();
                let crowded = places.filter(|&(position, _)| subnet.behaviour.bounds[position] > 1);
                crowded.map(move |(position, place)| CrowdedPlace { name: &place.name, subnet, position })
            })
            .filter(move |crowded| seen.insert(crowded.name))
    }
}

/// The net without its transitions. It has the bounds of the places that belong to no part, which never change or are
/// those of a function.
fn at_rest(network: &Network) -> Network {
    Network { automata: Vec::new(), ..network.clone() }
}

/// A live net must stay live. In any other, what came from a live transition must be live.
fn lost_liveness(before: &ExploredNet, after: &ExploredNet) -> Vec<Failure> {
    let old = || before.net.transitions.iter().enumerate().map(|(at, each)| (each, before.dead_in(at).is_none()));
    let was_live = old().all(|(transition, is_live)| is_live || transition.auxiliary);
    let live: HashSet<_> = old().filter(|(_, is_live)| *is_live).map(|(transition, _)| &transition.name).collect();
    let mut failures = Vec::new();
    for (at, transition) in after.net.transitions.iter().enumerate().filter(|(_, each)| !each.auxiliary) {
        let must_live = was_live || transition.origins.iter().chain([&transition.name]).any(|name| live.contains(name));
        if let Some((subnet, marking)) = after.dead_in(at).filter(|_| must_live) {
            failures.push(Failure {
                obligation: "liveness".to_owned(),
                message: format!("transition `{}` is not live: from some marking it can never fire", transition.name),
                trace: (failures.len() < MAX_TRACES).then(|| subnet.space.trace_to(marking)),
            });
        }
    }
    failures
}

fn lost_safeness(&CrowdedPlace { name, subnet, position }: &CrowdedPlace, control: &Control) -> Result<Failure> {
    let is_crowded = Expr::apply(Op::Greater, [Expr::variable(VariableId(position), Type::Int), Expr::int(1)]);
    let nearest = subnet.space.satisfying(&is_crowded, control)?.first_one();
    Ok(Failure {
        obligation: "safeness".to_owned(),
        message: format!("place `{name}` was safe, but can now hold {} tokens", subnet.behaviour.bounds[position]),
        trace: nearest.map(|state| subnet.space.trace_to(state as StateId)),
    })
}
