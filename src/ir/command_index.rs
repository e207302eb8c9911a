//! Finds the commands that may be enabled without evaluating every guard, for models that list one for each state.

use hashbrown::{HashMap, HashSet};

use super::{Clause, Command, Expr, Network, Op, Value, VariableId};

pub struct CommandIndex<'a> {
    /// Each with the position of its automaton.
    commands: Vec<(usize, &'a Command)>,
    /// The positions of the commands that are enabled only where a variable has one value.
    keyed: HashMap<VariableId, HashMap<&'a Value, Vec<usize>>>,
    others: Vec<usize>,
}

impl<'a> CommandIndex<'a> {
    pub fn new(network: &'a Network) -> Self {
        let automata = network.automata.iter().enumerate();
        let commands: Vec<_> = automata.flat_map(|(at, own)| own.commands.iter().map(move |each| (at, each))).collect();
        let mut values: HashMap<VariableId, HashSet<&Value>> = HashMap::new();
        for (variable, value) in commands.iter().flat_map(|(_, command)| leading_equations(command)) {
            values.entry(variable).or_default().insert(value);
        }
        let (mut keyed, mut others) = (HashMap::<_, HashMap<_, Vec<_>>>::new(), Vec::new());
        for (position, (_, command)) in commands.iter().enumerate() {
            match leading_equations(command).into_iter().max_by_key(|(variable, _)| values[variable].len()) {
                Some((variable, value)) => keyed.entry(variable).or_default().entry(value).or_default().push(position),
                None => others.push(position),
            }
        }
        Self { commands, keyed, others }
    }

    /// In the network's order. The guards of the others are false, and cannot fail.
    pub fn candidates(&self, state: &[Value]) -> Vec<(usize, &'a Command)> {
        let keyed = self.keyed.iter().filter_map(|(variable, by_value)| by_value.get(&state[variable.0]));
        let mut positions: Vec<usize> = keyed.flatten().chain(&self.others).copied().collect();
        positions.sort_unstable();
        positions.into_iter().map(|position| self.commands[position]).collect()
    }
}

/// The equations of a variable with a literal at the start of the guard, before anything that could fail.
fn leading_equations(command: &Command) -> Vec<(VariableId, &Value)> {
    let (mut found, mut pending) = (Vec::new(), Vec::new());
    if let Some(Clause::Filter(guard)) = command.enabling.first() {
        pending.push(guard);
    }
    while let Some(conjunct) = pending.pop().map(Expr::unnamed) {
        match (conjunct.op(), conjunct.args()) {
            (Op::And, operands) => pending.extend(operands.iter().rev()),
            (Op::Equal, [left, right]) if left.ty().is_scalar() => match (left.unnamed().op(), right.unnamed().op()) {
                (Op::Variable(variable), Op::Literal(value)) => found.push((*variable, value)),
                _ => break,
            },
            _ => break,
        }
    }
    found
}
