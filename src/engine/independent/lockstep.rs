//! In discrete time, parts are independent only if every one of them moves at every tick.

use crate::ir::{ActionId, Automaton, Command, Effect, Network, Synchronisation};

/// Whether all moves take time, and are of one command or one synchronisation. It spares most networks the flattening.
pub fn is_possible(network: &Network) -> bool {
    let lone_commands = network.commands().filter(|command| !command.synchronised).count();
    !network.has_iterations() && lone_commands + network.synchronisations.len() == 1
}

/// Makes every move of a flat network one synchronisation of all its automata. None if it has other moves.
pub fn synchronise(network: &mut Network) -> Option<()> {
    if network.synchronisations.is_empty() {
        divide_sole_command(network)?;
    }
    let [Synchronisation { participants, .. }] = &network.synchronisations[..] else { return None };
    let takes_part = |(at, automaton): (usize, &Automaton)| {
        let offered = participants.iter().find(|(own, _)| *own == at).map(|(_, action)| *action);
        automaton.commands.iter().all(|command| command.synchronised && offered.is_some() && command.action == offered)
    };
    network.automata.iter().enumerate().all(takes_part).then_some(())
}

/// The simultaneous assignments and draws of a command become automata of their own.
fn divide_sole_command(network: &mut Network) -> Option<()> {
    let [command] = network.commands().collect::<Vec<_>>()[..] else { return None };
    if command.synchronised || !command.choice.is_empty() || command.enabling.iter().any(|it| it.local().is_some()) {
        return None;
    }
    let (tick, mut automata, mut pending) = (ActionId(network.actions.len() as u32), Vec::new(), vec![&command.effect]);
    let bare = Command { action: Some(tick), synchronised: true, effect: Effect::SKIP, ..command.clone() };
    while let Some(effect) = pending.pop() {
        match effect {
            Effect::Parallel(pieces) => pending.extend(pieces),
            Effect::Earn(..) => {}
            _ => {
                let commands = vec![Command { effect: effect.clone(), ..bare.clone() }];
                automata.push(Automaton { name: "".into(), commands: commands.into() });
            }
        }
    }
    let participants = (0..automata.len()).map(|at| (at, tick)).collect();
    network.actions.push("tick".into());
    network.variables.iter_mut().for_each(|variable| variable.owner = None);
    (network.automata, network.synchronisations) = (automata, vec![Synchronisation { action: None, participants }]);
    Some(())
}
