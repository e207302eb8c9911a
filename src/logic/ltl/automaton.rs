//! A limit-deterministic Büchi automaton that is good for MDPs (Sickert et al., doi:10.1007/978-3-319-41540-6_17).
//!
//! Its first part follows what is left of the formula, and is all that a co-safe formula needs. Its
//! only choice is one jump to a second part, where it checks a guess about the rest of the path.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt::Write;

use super::Ltl;
use super::guess::Commitment;
use super::obligation::{Obligation, Progression, too_large};
use super::terms::{TermId, Terms};
use crate::control::Control;
use crate::logic::Valuation;
use crate::source::Result;

const MAX_STATES: usize = 250_000;

#[derive(Clone, PartialEq, Eq, Hash)]
enum State {
    Following(Obligation),
    Checking {
        safety: Obligation,
        /// The goals that must recur, which are awaited in turn.
        recurring: Vec<TermId>,
        turn: usize,
        awaited: Obligation,
        /// The last letter ended a round of the goals.
        is_accepting: bool,
    },
}

pub struct LtlAutomaton {
    pub start: u32,
    /// Each tells for each atom whether it holds, and then whether it fails.
    letters: Vec<Valuation>,
    /// A row for each state, with an entry for each letter.
    successors: Vec<u32>,
    jumps: Vec<Vec<u32>>,
    states: Vec<State>,
    terms: Terms,
    names: Vec<String>,
}

#[derive(Default)]
struct Numbering {
    states: Vec<State>,
    numbers: HashMap<State, u32>,
}

impl Numbering {
    fn number(&mut self, state: State) -> u32 {
        match &state {
            State::Checking { safety, .. } if safety.is_broken() => LtlAutomaton::REJECTED,
            State::Checking { safety, recurring, .. } if safety.is_met() && recurring.is_empty() => {
                LtlAutomaton::ACCEPTED
            }
            _ => *self.numbers.entry(state).or_insert_with_key(|state| {
                self.states.push(state.clone());
                self.states.len() as u32 - 1
            }),
        }
    }
}

impl LtlAutomaton {
    /// The states in which the rest of the path makes no difference.
    pub const REJECTED: u32 = 0;
    pub const ACCEPTED: u32 = 1;

    pub fn new(ltl: &Ltl, letters: Vec<Valuation>, control: &Control) -> Result<Self> {
        let (terms, whole) = Terms::of(ltl);
        let (mut progression, mut numbering) = (Progression::new(terms, &letters, control), Numbering::default());
        for verdict in [false, true] {
            numbering.number(State::Following(Obligation::constant(verdict)));
        }
        let start = numbering.number(State::Following(progression.obligation(whole)?));
        let (mut successors, mut jumps, must_guess) = (Vec::new(), Vec::new(), !ltl.is_co_safe());
        while let Some(state) = numbering.states.get(jumps.len()).cloned() {
            if numbering.states.len() > MAX_STATES {
                return Err(too_large());
            }
            for letter in 0..letters.len() {
                successors.push(numbering.number(step(&mut progression, &state, letter)?));
            }
            let mut targets = BTreeSet::new();
            if let (State::Following(left), true) = (&state, must_guess && jumps.len() > Self::ACCEPTED as usize) {
                for Commitment { safety, recurring } in progression.commitments(left)? {
                    targets.insert(numbering.number(awaiting(&mut progression, safety, recurring, 0, false)?));
                }
            }
            jumps.push(targets.into_iter().filter(|&target| target != Self::REJECTED).collect());
        }
        let terms = progression.terms;
        Ok(Self { start, letters, successors, jumps, states: numbering.states, terms, names: ltl.names.clone() })
    }

    pub fn state_count(&self) -> usize {
        self.states.len()
    }

    #[inline]
    pub fn next(&self, state: u32, letter: u32) -> u32 {
        self.successors[state as usize * self.letters.len() + letter as usize]
    }

    /// The states of the second part that it may move to without reading a letter.
    pub fn jumps(&self, state: u32) -> &[u32] {
        &self.jumps[state as usize]
    }

    pub fn is_accepting(&self, state: u32) -> bool {
        state == Self::ACCEPTED || matches!(self.states[state as usize], State::Checking { is_accepting: true, .. })
    }

    /// What the rest of a path must do from this state.
    pub fn describe(&self, state: u32) -> String {
        match &self.states[state as usize] {
            State::Following(left) => self.text(left),
            State::Checking { safety, recurring, .. } if recurring.is_empty() => format!("keep {}", self.text(safety)),
            State::Checking { safety, recurring, awaited, .. } => {
                let goals = self.text(&Obligation(vec![recurring.clone()]));
                format!("keep {}; repeat {goals}; await {}", self.text(safety), self.text(awaited))
            }
        }
    }

    fn text(&self, obligation: &Obligation) -> String {
        let term = |&term: &TermId| {
            let mut text = String::new();
            self.terms.write(term, &self.names, &mut text);
            text
        };
        let clause = |clause: &Vec<TermId>| clause.iter().map(term).collect::<Vec<_>>().join(" & ");
        match obligation.is_met() || obligation.is_broken() {
            true => obligation.is_met().to_string(),
            false => obligation.0.iter().map(clause).collect::<Vec<_>>().join(" | "),
        }
    }

    /// Graphviz's text. Accepting states have a double border, and jumps are dashed.
    pub fn to_dot(&self) -> String {
        let mut dot =
            format!("digraph automaton {{\n  rankdir=LR;\n  start [shape=point];\n  start -> {};\n", self.start);
        let escaped = |text: String| text.replace('\\', "\\\\").replace('"', "\\\"");
        let is_entered = |&state: &u32| {
            state > Self::ACCEPTED || state == self.start || self.successors[2 * self.letters.len()..].contains(&state)
        };
        for state in (0..self.states.len() as u32).filter(is_entered) {
            let (label, borders) = (escaped(self.describe(state)), 1 + u8::from(self.is_accepting(state)));
            let _ = writeln!(dot, "  {state} [shape=box, style=rounded, peripheries={borders}, label=\"{label}\"];");
            let mut edges: BTreeMap<u32, Vec<String>> = BTreeMap::new();
            for (letter, literals) in self.letters.iter().enumerate() {
                let holding = (0..literals.len()).filter(|&literal| literals[literal]);
                let names: Vec<String> = holding.map(|at| ["", "!"][at % 2].to_owned() + &self.names[at / 2]).collect();
                edges.entry(self.next(state, letter as u32)).or_default().push(escaped(names.join(" & ")));
            }
            for (target, letters) in edges {
                let label = if letters.len() == self.letters.len() { "true".to_owned() } else { letters.join("\\n") };
                let _ = writeln!(dot, "  {state} -> {target} [label=\"{label}\"];");
            }
            for target in self.jumps(state) {
                let _ = writeln!(dot, "  {state} -> {target} [style=dashed];");
            }
        }
        dot + "}\n"
    }
}

fn step(progression: &mut Progression, state: &State, letter: usize) -> Result<State> {
    match state {
        State::Following(left) => progression.after(left, letter).map(State::Following),
        State::Checking { safety, recurring, turn, awaited, .. } => {
            let (safety, awaited) = (progression.after(safety, letter)?, progression.after(awaited, letter)?);
            if !awaited.is_met() {
                return Ok(State::Checking {
                    safety,
                    recurring: recurring.clone(),
                    turn: *turn,
                    awaited,
                    is_accepting: false,
                });
            }
            let turn = (turn + 1) % recurring.len().max(1);
            awaiting(progression, safety, recurring.clone(), turn, turn == 0)
        }
    }
}

/// The state in which a goal's turn begins. With no goals, every letter ends a round.
fn awaiting(
    progression: &mut Progression,
    safety: Obligation,
    recurring: Vec<TermId>,
    turn: usize,
    ends_round: bool,
) -> Result<State> {
    let awaited = recurring.get(turn).map_or(Ok(Obligation::constant(true)), |&goal| progression.obligation(goal))?;
    Ok(State::Checking { safety, is_accepting: ends_round || recurring.is_empty(), recurring, turn, awaited })
}
