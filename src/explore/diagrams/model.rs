//! A network as diagrams, with all that a request asks of its states.

use super::expressions::Translator;
use super::moves::{Behaviour, behaviour};
use super::store::Diagram;
use super::work::{Attempt, Halt};
use crate::explore::Request;
use crate::ir::{Expr, Flat, Invariant, Network, Reward, RewardId, Unrolling, flatten_commands};

/// A network and a request, over scalar variables.
pub struct Flattened {
    /// Its network has the invariants too, and the rewards that are requested, but no initial states.
    pub flat: Flat,
    request: Request,
}

impl Flattened {
    pub fn new(network: &Network, request: &Request) -> Attempt<Self> {
        let atoms = request.distinguished.as_ref().ok_or(Halt::Unsupported)?;
        let mut flat = flatten_commands(network, Unrolling::WhereCheap);
        if !flat.rolled.is_empty() || !flat.network.variables.iter().all(|variable| variable.ty.is_scalar()) {
            return Err(Halt::Unsupported);
        }
        let unrolled = |expr: &Expr| flat.unrolled(expr).ok_or(Halt::Unsupported);
        let invariant = |each: &Invariant| Ok(Invariant { holds: unrolled(&each.holds)?, ..each.clone() });
        let reward = |(at, each): (usize, &Reward)| {
            if !request.rewards.contains(&RewardId(at)) {
                return Ok(Reward { name: None, per_time: Expr::int(0), per_move: Vec::new() });
            }
            let per_move = each.per_move.iter().map(|(action, amount)| Ok((*action, unrolled(amount)?)));
            Ok(Reward { name: None, per_time: unrolled(&each.per_time)?, per_move: per_move.collect::<Attempt<_>>()? })
        };
        let request = Request {
            stop: request.stop.as_ref().map(unrolled).transpose()?,
            distinguished: Some(atoms.iter().map(unrolled).collect::<Attempt<_>>()?),
            ..request.clone()
        };
        let invariants = network.invariants.iter().map(invariant).collect::<Attempt<_>>()?;
        let rewards = network.rewards.iter().enumerate().map(reward).collect::<Attempt<_>>()?;
        (flat.network.invariants, flat.network.rewards) = (invariants, rewards);
        Ok(Self { flat, request })
    }

    /// What is evaluated in each state, apart from the commands.
    pub fn observed(&self) -> Vec<&Expr> {
        let network = &self.flat.network;
        let invariants = network.invariants.iter().map(|invariant| &invariant.holds);
        let rewards = network.rewards.iter().map(|reward| &reward.per_time);
        self.request.distinguished.iter().flatten().chain(invariants).chain(rewards).collect()
    }
}

pub struct Model {
    /// As in [`Behaviour::choices`]. A state at which exploration stops has none.
    pub choices: Vec<Diagram>,
    /// The set of the transitions of all choices.
    pub transitions: Diagram,
    /// As in [`Behaviour::faults`].
    pub faults: Diagram,
    /// The states that break an invariant, or in which an atom has no value.
    pub violations: Diagram,
    /// The functions that must have the same value in all states of a block.
    pub observations: Vec<Diagram>,
}

impl Model {
    pub fn new(Flattened { flat, request }: &Flattened, translator: &mut Translator) -> Attempt<Self> {
        let network = &flat.network;
        let Behaviour { choices, instant, nondeterministic, faults } = behaviour(network, request, translator)?;
        let (mut violations, mut observations) = (Diagram::ZERO, vec![instant]);
        for invariant in &network.invariants {
            let holds = translator.expr(&invariant.holds)?;
            let broken = translator.store.outside(Diagram::ONE, holds.value)?;
            violations =
                [broken, holds.undefined].into_iter().try_fold(violations, |all, own| translator.store.or(all, own))?;
        }
        for atom in request.distinguished.iter().flatten().chain(&request.stop) {
            let atom = translator.expr(atom)?;
            violations = translator.store.or(violations, atom.undefined)?;
            observations.push(atom.value);
        }

        // Inside an iteration a valuation is expanded whatever holds in it, and so is a hidden state.
        let stop = request.stop.as_ref().filter(|_| !network.has_iterations());
        let decided = stop.map(|stop| translator.expr(stop)).transpose()?.map_or(Diagram::ZERO, |stop| stop.value);
        let hides = network.hides_instant_moves();
        let stopped = translator.store.outside(decided, if hides { instant } else { Diagram::ZERO })?;
        let mut faults = translator.store.outside(faults, if hides { Diagram::ZERO } else { stopped })?;
        let idle = translator.store.or(stopped, instant)?;
        for reward in &request.rewards {
            let amount = translator.expr(&network.rewards[reward.0].per_time)?;
            let undefined = translator.store.outside(amount.undefined, idle)?;
            faults = translator.store.or(faults, undefined)?;
            observations.push(translator.store.outside(amount.value, idle)?);
        }

        let store = &mut *translator.store;
        if !network.declared_nondeterministic {
            // The kind of the model, and so the number of results, then depends on whether a choice is met.
            observations.push(store.outside(nondeterministic, stopped)?);
        }
        let mut model = Self { choices: Vec::new(), transitions: Diagram::ZERO, faults, violations, observations };
        for choice in choices {
            let choice = store.outside(choice, stopped)?;
            let transitions = store.support(choice)?;
            model.transitions = store.or(model.transitions, transitions)?;
            model.choices.push(choice);
        }
        Ok(model)
    }

    pub fn roots(&mut self) -> impl Iterator<Item = &mut Diagram> {
        let sets = [&mut self.transitions, &mut self.faults, &mut self.violations];
        self.choices.iter_mut().chain(&mut self.observations).chain(sets)
    }
}
