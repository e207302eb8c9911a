//! Linear temporal logic: its formulas, and their translation to automata.

mod automaton;
mod guess;
mod obligation;
mod terms;
#[cfg(test)]
mod tests;

pub use automaton::LtlAutomaton;

use super::formula::Formula;

/// A formula as a graph, so that an operand that a derived operator needs twice is stored once.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Ltl {
    /// The largest state formulas inside, each once.
    pub atoms: Vec<Formula>,
    /// How each atom was written.
    pub names: Vec<String>,
    /// Each stands after its operands, and the last is the whole formula.
    nodes: Vec<LtlNode>,
}

/// Operands are positions of earlier nodes.
#[derive(Clone, Debug, PartialEq)]
pub enum LtlNode {
    Constant(bool),
    Atom(usize),
    Not(usize),
    And(Vec<usize>),
    Or(Vec<usize>),
    Next(usize),
    /// The goal counts from step `from` on, and up to step `to`.
    Until {
        stay: usize,
        goal: usize,
        from: u64,
        to: Option<u64>,
    },
}

impl Ltl {
    /// Returns the node's position.
    pub fn add(&mut self, node: LtlNode) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    pub fn add_atom(&mut self, formula: Formula, name: &str) -> usize {
        let known = self.atoms.iter().position(|known| *known == formula);
        let atom = known.unwrap_or_else(|| {
            self.atoms.push(formula);
            self.names.push(name.to_owned());
            self.atoms.len() - 1
        });
        self.add(LtlNode::Atom(atom))
    }

    pub fn negation(&self) -> Self {
        let mut negation = self.clone();
        negation.add(LtlNode::Not(self.nodes.len() - 1));
        negation
    }

    /// Whether its negation is co-safe, and it is not.
    pub fn is_only_safe(&self) -> bool {
        !self.is_co_safe() && self.negation().is_co_safe()
    }

    /// Whether its form shows that a path that satisfies it does so after finitely many steps.
    pub fn is_co_safe(&self) -> bool {
        // For each node, whether it is co-safe and whether its negation is.
        let mut kinds: Vec<[bool; 2]> = Vec::new();
        for node in &self.nodes {
            let all = |parts: &[usize]| [0, 1].map(|side| parts.iter().all(|&part| kinds[part][side]));
            let kind = match *node {
                LtlNode::Constant(_) | LtlNode::Atom(_) => [true; 2],
                LtlNode::Not(operand) => [kinds[operand][1], kinds[operand][0]],
                LtlNode::And(ref parts) | LtlNode::Or(ref parts) => all(parts),
                LtlNode::Next(operand) => kinds[operand],
                LtlNode::Until { stay, goal, to, .. } => {
                    let [positive, negative] = all(&[stay, goal]);
                    [positive, negative && to.is_some()]
                }
            };
            kinds.push(kind);
        }
        kinds.last().is_some_and(|kind| kind[0])
    }
}
