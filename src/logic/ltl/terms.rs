//! Formulas in negation normal form, each stored once.

use std::collections::HashMap;

use super::{Ltl, LtlNode};

pub type TermId = u32;

pub const FALSE: TermId = 0;
pub const TRUE: TermId = 1;

/// The most characters in the text of a term, which can be exponentially longer than its graph.
const MAX_TEXT: usize = 300;

/// An until or a release may have the number of further steps after which it ends.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Term {
    Constant(bool),
    /// Twice the atom's position, and one more for its negation.
    Literal(usize),
    And(Vec<TermId>),
    Or(Vec<TermId>),
    /// After so many steps, of which there is at least one.
    Next(u64, TermId),
    Until(TermId, TermId, Option<u64>),
    Release(TermId, TermId, Option<u64>),
}

impl Term {
    pub fn operands(&self) -> Vec<TermId> {
        match *self {
            Self::Constant(_) | Self::Literal(_) => Vec::new(),
            Self::And(ref parts) | Self::Or(ref parts) => parts.clone(),
            Self::Next(_, operand) => vec![operand],
            Self::Until(left, right, _) | Self::Release(left, right, _) => vec![left, right],
        }
    }
}

pub struct Terms {
    list: Vec<Term>,
    ids: HashMap<Term, TermId>,
}

impl std::ops::Index<TermId> for Terms {
    type Output = Term;

    fn index(&self, id: TermId) -> &Term {
        &self.list[id as usize]
    }
}

impl Terms {
    /// Returns the term of the whole formula too.
    pub fn of(ltl: &Ltl) -> (Self, TermId) {
        let mut terms = Self { list: vec![Term::Constant(false), Term::Constant(true)], ids: HashMap::new() };
        // For each node, its term and that of its negation.
        let mut pairs: Vec<[TermId; 2]> = Vec::new();
        for node in &ltl.nodes {
            let side = |parts: &[usize], side: usize| parts.iter().map(|&part| pairs[part][side]).collect();
            let pair = match *node {
                LtlNode::Constant(value) => [value.into(), (!value).into()],
                LtlNode::Atom(atom) => [0, 1].map(|negated| terms.add(Term::Literal(2 * atom + negated))),
                LtlNode::Not(operand) => [pairs[operand][1], pairs[operand][0]],
                LtlNode::And(ref parts) => [Term::And(side(parts, 0)), Term::Or(side(parts, 1))].map(|t| terms.add(t)),
                LtlNode::Or(ref parts) => [Term::Or(side(parts, 0)), Term::And(side(parts, 1))].map(|t| terms.add(t)),
                LtlNode::Next(operand) => pairs[operand].map(|operand| terms.add(Term::Next(1, operand))),
                LtlNode::Until { stay, goal, from, to } => terms.until(pairs[stay], pairs[goal], from, to),
            };
            pairs.push(pair);
        }
        (terms, pairs.last().expect("a formula has a node")[0])
    }

    /// An until that begins late is a wait in `stay`, and then an until that begins at once.
    fn until(&mut self, stay: [TermId; 2], goal: [TermId; 2], from: u64, to: Option<u64>) -> [TermId; 2] {
        if to.is_some_and(|to| to < from) {
            return [FALSE, TRUE];
        }
        let length = to.map(|to| to - from);
        let now = [Term::Until(stay[0], goal[0], length), Term::Release(stay[1], goal[1], length)].map(|t| self.add(t));
        let Some(last) = from.checked_sub(1) else { return now };
        let [later, never] = now.map(|now| self.add(Term::Next(from, now)));
        let waits = self.add(Term::Release(FALSE, stay[0], Some(last)));
        let leaves = self.add(Term::Until(TRUE, stay[1], Some(last)));
        [self.add(Term::And(vec![waits, later])), self.add(Term::Or(vec![leaves, never]))]
    }

    /// Folds constants, though not under `X`: an expectation over `X true` lasts one step.
    pub fn add(&mut self, term: Term) -> TermId {
        let term = match term {
            Term::Constant(value) => return value.into(),
            Term::And(ref parts) | Term::Or(ref parts) => {
                let is_and = matches!(term, Term::And(_));
                let (neutral, decisive) = if is_and { (TRUE, FALSE) } else { (FALSE, TRUE) };
                let mut parts: Vec<TermId> = parts.iter().copied().filter(|&part| part != neutral).collect();
                parts.sort_unstable();
                parts.dedup();
                match parts[..] {
                    [] => return neutral,
                    [first, ..] if first == decisive || parts.len() == 1 => return first,
                    _ if is_and => Term::And(parts),
                    _ => Term::Or(parts),
                }
            }
            Term::Until(_, right @ (FALSE | TRUE), _) | Term::Release(_, right @ (FALSE | TRUE), _) => return right,
            Term::Until(FALSE, right, _) | Term::Release(TRUE, right, _) => return right,
            Term::Until(TRUE, right, None) if matches!(self[right], Term::Until(_, _, None)) => {
                return self.add(Term::Until(TRUE, self[right].operands()[1], None));
            }
            Term::Release(FALSE, right, None) if matches!(self[right], Term::Release(_, _, None)) => {
                return self.add(Term::Release(FALSE, self[right].operands()[1], None));
            }
            other => other,
        };
        *self.ids.entry(term).or_insert_with_key(|term| {
            self.list.push(term.clone());
            self.list.len() as TermId - 1
        })
    }

    /// Whether the first implies the second, as far as their forms show. No two terms imply each other.
    pub fn implies(&self, strong: TermId, weak: TermId) -> bool {
        match (&self[strong], &self[weak]) {
            _ if strong == weak => true,
            (Term::Until(a, b, Some(soon)), Term::Until(c, d, Some(late))) => (a, b) == (c, d) && soon < late,
            (Term::Release(a, b, Some(late)), Term::Release(c, d, Some(soon))) => (a, b) == (c, d) && soon < late,
            (&Term::Release(FALSE, always, None), _) => {
                always == weak || matches!(&self[always], Term::And(parts) if parts.contains(&weak))
            }
            _ => false,
        }
    }

    pub fn write(&self, id: TermId, names: &[String], text: &mut String) {
        if text.len() > MAX_TEXT {
            return text.push_str(if text.ends_with('…') { "" } else { "…" });
        }
        let bound = |steps: Option<u64>| steps.map_or_else(String::new, |steps| format!("<={steps}"));
        let (prefix, infix, operands) = match self[id] {
            Term::Constant(value) => return text.push_str(&value.to_string()),
            Term::Literal(literal) => return text.push_str(&(["", "!"][literal % 2].to_owned() + &names[literal / 2])),
            Term::And(ref parts) => (String::new(), " & ".to_owned(), parts.clone()),
            Term::Or(ref parts) => (String::new(), " | ".to_owned(), parts.clone()),
            Term::Next(1, operand) => ("X ".to_owned(), String::new(), vec![operand]),
            Term::Next(steps, operand) => (format!("F={steps} "), String::new(), vec![operand]),
            Term::Until(TRUE, right, steps) => (format!("F{} ", bound(steps)), String::new(), vec![right]),
            Term::Release(FALSE, right, steps) => (format!("G{} ", bound(steps)), String::new(), vec![right]),
            Term::Until(left, right, steps) => (String::new(), format!(" U{} ", bound(steps)), vec![left, right]),
            Term::Release(left, right, steps) => (String::new(), format!(" R{} ", bound(steps)), vec![left, right]),
        };
        text.push('(');
        for (at, operand) in operands.into_iter().enumerate() {
            text.push_str(if at == 0 { &prefix } else { &infix });
            self.write(operand, names, text);
        }
        text.push(')');
    }
}
