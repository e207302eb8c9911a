//! The actions that no reachable state enables.

use crate::control::Control;
use crate::explore::StateSpace;
use crate::ir::{ActionId, Command, Evaluator, Expr, Network, Op, Type};
use crate::markov::members;
use crate::source::{Name, Result};

/// With more commands, the search would cost more than the exploration.
const MAX_COMMANDS: usize = 2000;
/// Each round tries the actions that are left in this many states, and then seeks the states that enable any.
const SAMPLES: usize = 32;
const MAX_ROUNDS: usize = 12;

/// Empty too if the search gives up, or symmetry has made several actions one.
pub fn never_enabled(space: &StateSpace, control: &Control) -> Result<Vec<Name>> {
    let network = &*space.network;
    if network.commands().count() > MAX_COMMANDS || space.symmetry().is_some_and(|symmetry| symmetry.swaps_commands()) {
        return Ok(Vec::new());
    }
    let written =
        (0..network.actions.len() as u32).map(ActionId).filter(|id| !network.generated_actions.contains_key(id));
    let mut left: Vec<(ActionId, Expr)> = written.map(|action| (action, enabling(network, action))).collect();
    let mut candidates = space.markov.all_states();
    for _ in 0..MAX_ROUNDS {
        for state in members(&candidates).step_by(candidates.count_ones().div_ceil(SAMPLES)) {
            let values = space.valuation(state);
            left.retain(|(_, is_enabled)| matches!(Evaluator::default().truth(is_enabled, &values), Ok(false)));
        }
        if left.is_empty() {
            break;
        }
        match space.satisfying(&Expr::any(left.iter().map(|(_, is_enabled)| is_enabled.clone())), control) {
            Ok(states) if states.any() => candidates = states,
            Ok(_) => return Ok(left.iter().map(|(action, _)| network.actions[action.0 as usize].clone()).collect()),
            Err(_) => break,
        }
    }
    control.check().map(|()| Vec::new())
}

/// That a command with the action is enabled, or all that a synchronisation with it needs.
fn enabling(network: &Network, action: ActionId) -> Expr {
    let any_of = |commands: &mut dyn Iterator<Item = &Command>| {
        Expr::any(
            commands.map(|command| Expr::new(Op::Exists(command.enabling.clone().into()), Vec::new(), Type::Bool)),
        )
    };
    let offers = |&(automaton, offered): &(usize, ActionId)| {
        let commands = network.automata[automaton].commands.iter();
        any_of(&mut commands.filter(|command| command.synchronised && command.action == Some(offered)))
    };
    let joint = network.synchronisations.iter().filter(|each| each.action == Some(action));
    let alone =
        any_of(&mut network.commands().filter(|command| !command.synchronised && command.action == Some(action)));
    Expr::any(joint.map(|each| Expr::all(each.participants.iter().map(offers))).chain([alone]))
}
