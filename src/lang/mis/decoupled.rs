//! A structure as components that are decided in no order. Whether the system works in the end is the same.

use super::dependencies::SYSTEM;
use super::rules::Rules;
use super::structure::{Structure, complement};
use crate::ir::{
    Automaton, Command, DecoupledForm, Domain, Effect, Expr, Initial, Network, Op, Type, Variable, VariableId, Weights,
};

const UNDECIDED: i64 = 0;
const SOUND: i64 = 1;
const FAULTY: i64 = 2;

fn is(component: usize, fate: i64) -> Expr {
    Expr::apply(Op::Equal, [Expr::variable(VariableId(component), Type::Int), Expr::int(fate)])
}

/// It tells only the system's variable, which comes after the components' and before the counter.
pub fn decoupled(structure: &Structure, rules: &Rules) -> Option<DecoupledForm> {
    let count = structure.components.len();
    let failed = rules.explain(SYSTEM)?.to_expr(&|component| is(component, FAULTY));
    let decide = |at: usize| {
        let (chance, fate) =
            (&structure.components[at].reliability, |fate| Effect::Assign(VariableId(at), Expr::int(fate)));
        let branches = vec![(chance.clone(), fate(SOUND)), (complement(chance), fate(FAULTY))];
        Command::new(is(at, UNDECIDED), Effect::Draw(Weights::Probabilities, branches))
    };
    let variable =
        |name: &crate::source::Name| Variable::new(name.clone(), Type::Int, Domain::between(UNDECIDED, FAULTY));
    let network = Network {
        variables: structure.components.iter().map(|component| variable(&component.name)).collect(),
        initial: Initial { values: vec![Expr::int(UNDECIDED); count], ..Initial::default() },
        automata: vec![Automaton { name: "structure".into(), commands: (0..count).map(decide).collect() }],
        ..Network::default()
    };
    Some(DecoupledForm { network, meanings: [vec![None; count], vec![Some(failed.negation()), None]].concat() })
}
