//! Automata against the direct evaluation of random formulas on lasso words.

use proptest::prelude::*;

use super::{Ltl, LtlAutomaton, LtlNode};
use crate::control::Control;
use crate::ir::Expr;
use crate::logic::Formula;
use crate::random_tests::seeded;

/// Its letters are the valuations of two atoms, and those from `loop_start` on repeat.
#[derive(Debug)]
struct Lasso {
    letters: Vec<u32>,
    loop_start: usize,
}

impl Lasso {
    fn next(&self, position: usize) -> usize {
        if position + 1 < self.letters.len() { position + 1 } else { self.loop_start }
    }

    fn satisfies(&self, ltl: &Ltl) -> bool {
        let mut truths: Vec<Vec<bool>> = Vec::new();
        for node in &ltl.nodes {
            let holds = |at: usize| match *node {
                LtlNode::Constant(value) => value,
                LtlNode::Atom(atom) => self.letters[at] >> atom & 1 == 1,
                LtlNode::Not(operand) => !truths[operand][at],
                LtlNode::And(ref parts) => parts.iter().all(|&part| truths[part][at]),
                LtlNode::Or(ref parts) => parts.iter().any(|&part| truths[part][at]),
                LtlNode::Next(operand) => truths[operand][self.next(at)],
                LtlNode::Until { stay, goal, from, to } => {
                    let path: Vec<usize> =
                        std::iter::successors(Some(at), |&at| Some(self.next(at))).take(20).collect();
                    (from as usize..=to.unwrap_or(19) as usize)
                        .any(|end| truths[goal][path[end]] && path[..end].iter().all(|&before| truths[stay][before]))
                }
            };
            truths.push((0..self.letters.len()).map(holds).collect());
        }
        truths.last().unwrap()[0]
    }

    /// The pairs of a position and a state that the run without jumps passes, and where their cycle begins.
    fn run(&self, automaton: &LtlAutomaton, mut pair: (usize, u32)) -> (Vec<(usize, u32)>, usize) {
        let mut run = Vec::new();
        loop {
            if let Some(again) = run.iter().position(|&seen| seen == pair) {
                return (run, again);
            }
            run.push(pair);
            pair = (self.next(pair.0), automaton.next(pair.1, self.letters[pair.0]));
        }
    }

    /// It jumps only in the cycle, as the product with a model does.
    fn is_accepted(&self, automaton: &LtlAutomaton) -> bool {
        let (run, again) = self.run(automaton, (0, automaton.start));
        run[again..].iter().any(|&(at, state)| {
            automaton.jumps(state).iter().chain([&state]).any(|&target| {
                let (run, again) = self.run(automaton, (at, target));
                run[again..].iter().any(|&(_, state)| automaton.is_accepting(state))
            })
        })
    }
}

fn formula() -> impl Strategy<Value = Ltl> {
    prop::collection::vec((0..9u8, 0..3usize, any::<usize>(), 0..3u64, 0..4u64), 1..8).prop_map(|choices| {
        let mut ltl = Ltl::default();
        let truth = ltl.add(LtlNode::Constant(true));
        for (atom, name) in [(false, "a"), (true, "b")] {
            ltl.add_atom(Formula::Atom(Expr::bool(atom)), name);
        }
        for (kind, back, other, from, length) in choices {
            let (goal, stay) = (ltl.nodes.len() - 1 - back / 2, other % ltl.nodes.len());
            let node = match kind {
                0 => LtlNode::And(vec![goal, stay]),
                1 => LtlNode::Or(vec![goal, stay]),
                2 => LtlNode::Next(goal),
                3 => LtlNode::Until { stay, goal, from, to: length.checked_sub(1).map(|more| from + more) },
                4 | 5 => LtlNode::Until { stay, goal, from: 0, to: None },
                _ => LtlNode::Until { stay: truth, goal, from: 0, to: None },
            };
            let node = ltl.add(node);
            if other / 64 % 3 > 0 {
                ltl.add(LtlNode::Not(node));
            }
        }
        ltl
    })
}

fn lasso() -> impl Strategy<Value = Lasso> {
    (prop::collection::vec(0..4u32, 1..8), any::<usize>())
        .prop_map(|(letters, start)| Lasso { loop_start: start % letters.len(), letters })
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn an_automaton_accepts_the_words_of_its_formula(ltl in formula(), words in prop::collection::vec(lasso(), 20)) {
        let letters = (0..4usize).map(|letter| (0..4).map(|literal| letter >> (literal / 2) & 1 != literal % 2).collect());
        let automaton = LtlAutomaton::new(&ltl, letters.collect(), &Control::default()).unwrap();
        for word in words {
            prop_assert_eq!(word.is_accepted(&automaton), word.satisfies(&ltl), "{:?}", word);
        }
    }
}
