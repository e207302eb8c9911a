//! A structure as components that are decided in no order. Whether the system works in the end is the same.

use super::dependencies::{Parts, SYSTEM};
use super::structure::{Structure, complement};
use crate::ir::{
    Automaton, Command, Decoupled, Domain, Effect, Expr, Initial, MAX_MEANING, Network, Op, Type, Variable, VariableId,
    Weights,
};

const UNDECIDED: i64 = 0;
const SOUND: i64 = 1;
const FAULTY: i64 = 2;

fn is(component: usize, fate: i64) -> Expr {
    Expr::apply(Op::Equal, [Expr::variable(VariableId(component), Type::Int), Expr::int(fate)])
}

/// It tells only the system's variable, which comes after the components' and before the counter.
pub fn decoupled(structure: &Structure) -> Option<Decoupled> {
    let (count, dependencies) = (structure.components.len(), structure.dependencies.essential());
    let mut causes = vec![Vec::new(); count + 1];
    for (set, effects) in dependencies.iter() {
        effects.iter().for_each(|&effect| causes[effect.min(count)].push(set));
    }
    let failed = Failures { causes, waiting: Parts::new(), budget: MAX_MEANING }.of(SYSTEM)?;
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
    Some(Decoupled { network, meanings: [vec![None; count], vec![Some(failed.negation()), None]].concat() })
}

struct Failures<'a> {
    /// For each component, and last for the system, the sets of components that bring it down.
    causes: Vec<Vec<&'a Parts>>,
    /// The parts whose failure is being explained, which cannot be their own cause.
    waiting: Parts,
    budget: usize,
}

impl Failures<'_> {
    /// That the part is down, by its own fault or through others. None if that takes too many operators to say.
    fn of(&mut self, part: usize) -> Option<Expr> {
        self.budget = self.budget.checked_sub(1)?;
        let mut ways = Vec::from_iter((part != SYSTEM).then(|| is(part, FAULTY)));
        self.waiting.insert(part);
        for set in self.causes[part.min(self.causes.len() - 1)].clone() {
            if set.is_disjoint(&self.waiting) {
                ways.push(Expr::all(set.iter().map(|&cause| self.of(cause)).collect::<Option<Vec<_>>>()?));
            }
        }
        self.waiting.remove(&part);
        Some(Expr::any(ways))
    }
}
