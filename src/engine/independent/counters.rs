//! A counter that several parts add to, and that no command reads, is the sum of one counter for each part.

use std::collections::{BTreeMap, BTreeSet};

use super::starts::Starts;
use crate::ir::{Domain, Effect, Expr, Network, Op, Type, Value, Variable, VariableId};

/// The variables of a flat network that commands only add to, or subtract from.
pub fn find(flat: &Network) -> BTreeSet<VariableId> {
    let (mut counters, mut others) = (BTreeSet::new(), BTreeSet::new());
    for command in flat.commands() {
        // Each sum of this command reads its own counter once, and that read is the only one allowed.
        let mut sums = Vec::new();
        command.effect.walk(&mut |effect| {
            let Effect::Assign(variable, value) = effect else { return };
            if is_increment(*variable, value) && !command.synchronised {
                counters.insert(*variable);
                sums.push(value);
            } else {
                others.insert(*variable);
            }
        });
        command.for_each_expr(&mut |expr| match sums.iter().any(|sum| std::ptr::eq(*sum, expr)) {
            true => expr.args()[1..].iter().for_each(|amount| amount.add_variables_to(&mut others)),
            false => expr.add_variables_to(&mut others),
        });
    }
    &counters - &others
}

pub fn is_increment(variable: VariableId, value: &Expr) -> bool {
    matches!(value.op(), Op::Add | Op::Subtract)
        && *value.ty() == Type::Int
        && *value.args()[0].op() == Op::Variable(variable)
}

/// Gives each group of commands a share of the counter, which starts at 0. The counter itself then keeps its initial
/// value. `groups` has one number for each command. Returns the sum that stands for the counter.
pub fn divide(counter: VariableId, groups: &[usize], flat: &mut Network, starts: &mut Starts) -> Expr {
    let writers = flat.commands().zip(groups).filter(|(command, _)| command.effect.written().contains(&counter));
    let writers: BTreeSet<usize> = writers.map(|(_, &group)| group).collect();
    if writers.len() < 2 {
        return Expr::variable(counter, Type::Int);
    }
    let shares: BTreeMap<usize, VariableId> =
        writers.into_iter().zip((flat.variables.len()..).map(VariableId)).collect();
    for (command, group) in flat.automata.iter_mut().flat_map(|automaton| &mut automaton.commands).zip(groups) {
        if let Some(&share) = shares.get(group) {
            command.effect = redirected(&command.effect, counter, share);
        }
    }
    let share = Variable::new(flat.variables[counter.0].name.clone(), Type::Int, Domain::Any);
    flat.variables.extend(vec![share; shares.len()]);
    starts.states = starts.states.drain(..).map(|state| [state, vec![Value::Int(0); shares.len()]].concat()).collect();
    let terms = shares.into_values().chain([counter]).map(|id| Expr::variable(id, Type::Int));
    Expr::apply(Op::Add, Vec::from_iter(terms))
}

pub fn redirected(effect: &Effect, counter: VariableId, share: VariableId) -> Effect {
    match effect {
        Effect::Assign(variable, sum) if *variable == counter => {
            let mut to_share =
                |part: &Expr| (*part.op() == Op::Variable(counter)).then(|| Expr::variable(share, Type::Int));
            Effect::Assign(share, sum.substitute(&mut to_share))
        }
        _ => effect.map(&mut Expr::clone, &mut |inner| redirected(inner, counter, share)),
    }
}
