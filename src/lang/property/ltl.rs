//! Path formulas with several temporal operators, and conditions on paths.

use super::lower::{Lowering, misplaced, refusal};
use super::syntax::{Bound, Construct, Infix, Prefix, Term, construct, is_temporal};
use crate::ir::{Expr, Op, Time, Value};
use crate::lang::shared::expression::{Operator, TermKind};
use crate::logic::query::positive;
use crate::logic::{Formula, Limit, Ltl, LtlNode, Measure, Path, TimeBound, Window, is_on_time};
use crate::source::Result;

impl Lowering<'_> {
    pub(super) fn ltl(&mut self, term: &Term) -> Result<Ltl> {
        let mut ltl = Ltl::default();
        self.node(term, &mut ltl).map(|_| ltl)
    }

    /// The node that it returns is the last one.
    fn node(&mut self, term: &Term, ltl: &mut Ltl) -> Result<usize> {
        use LtlNode::{And, Constant, Next, Not, Or};
        let node = match (&term.kind, construct(term)) {
            _ if !is_temporal(term) => match self.condition(term)? {
                Formula::Atom(atom) if atom.as_literal().is_some() => {
                    Constant(atom.as_literal() == Some(&Value::Bool(true)))
                }
                atom => return Ok(ltl.add_atom(atom, &bracketed(term))),
            },
            (TermKind::Apply(operator, operands), _) => {
                let parts = operands.iter().map(|part| self.node(part, ltl)).collect::<Result<Vec<_>>>();
                let mut not = |part| ltl.add(Not(part));
                let (condition, then, otherwise) = match (operator, parts.as_deref()) {
                    (Operator::Not, _) => return Ok(not(parts?[0])),
                    (Operator::And, _) => return Ok(ltl.add(And(parts?))),
                    (Operator::Or, _) => return Ok(ltl.add(Or(parts?))),
                    (Operator::Implies, Ok(&[cause, effect])) => {
                        let excused = not(cause);
                        return Ok(ltl.add(Or(vec![excused, effect])));
                    }
                    (Operator::Iff, Ok(&[left, right])) => (left, right, not(right)),
                    (Operator::If, Ok(&[condition, then, otherwise])) => (condition, then, otherwise),
                    (Operator::Implies | Operator::Iff | Operator::If, Err(error)) => return Err(error.clone()),
                    _ => return Err(misplaced(term)),
                };
                let unless = not(condition);
                Or(vec![ltl.add(And(vec![condition, then])), ltl.add(And(vec![unless, otherwise]))])
            }
            (_, Some(Construct::Prefix(prefix, bounds, operand))) => {
                let (operand, anything) = (self.node(operand, ltl)?, ltl.add(Constant(true)));
                match prefix {
                    Prefix::Next if bounds.is_empty() => Next(operand),
                    Prefix::Next => return Err(refusal("bounds on `X` inside LTL", term)),
                    Prefix::Eventually => self.bounded(anything, operand, bounds, term)?,
                    Prefix::Always => {
                        let fails = self.bounded(anything, ltl.add(Not(operand)), bounds, term)?;
                        Not(ltl.add(fails))
                    }
                }
            }
            (_, Some(Construct::Infix(left, infix, bounds, right))) => {
                let (left, right) = (self.node(left, ltl)?, self.node(right, ltl)?);
                let [not_left, not_right] = [left, right].map(|side| ltl.add(Not(side)));
                let fails = match infix {
                    Infix::Until => return Ok(ltl.add(self.bounded(left, right, bounds, term)?)),
                    Infix::Release => self.bounded(not_left, not_right, bounds, term)?,
                    Infix::WeakUntil => {
                        let [waiting, broken] = [left, not_left].map(|left| ltl.add(And(vec![left, not_right])));
                        self.bounded(waiting, broken, bounds, term)?
                    }
                    Infix::Programme(_) => return Err(refusal("programmes inside LTL", term)),
                };
                Not(ltl.add(fails))
            }
            _ => return Err(misplaced(term)),
        };
        Ok(ltl.add(node))
    }

    fn bounded(&mut self, stay: usize, goal: usize, bounds: &[Bound], term: &Term) -> Result<LtlNode> {
        let windows = self.windows(bounds)?;
        if !windows.is_empty() && (self.network.time == Time::Continuous || !is_on_time(&windows, self.network)) {
            return Err(refusal("bounds on rewards or on continuous time inside LTL", term)
                .with_hint("give the bounded part its own operator, as in G (alarm => P>=0.99 [F<=5 safe])"));
        }
        let (from, to) = windows.first().map_or(TimeBound::NONE, TimeBound::of).ticks();
        Ok(LtlNode::Until { stay, goal, from, to })
    }

    /// The paths that meet the condition and the event, and those that meet the condition alone.
    pub(super) fn cases(&mut self, event: &Term, condition: &Term) -> Result<[Path; 2]> {
        let (own, given) = (self.path(event)?, self.path(condition)?);
        if let [Some(with), Some(without)] = [true, false].map(|holds| self.joined(&own, holds, &given)) {
            return Ok([with, without]);
        }
        let mut with = Ltl::default();
        let (event, condition) = (self.node(event, &mut with)?, self.node(condition, &mut with)?);
        let mut without = with.clone();
        let otherwise = without.add(LtlNode::Not(event));
        with.add(LtlNode::And(vec![event, condition]));
        without.add(LtlNode::And(vec![otherwise, condition]));
        Ok([with, without].map(|formula| Path::Ltl { formula, windows: Vec::new() }))
    }

    /// The conjunction of two untils that differ only in their deadline and in being negated. Such
    /// a pair needs no automaton, so it may have bounds in continuous time.
    fn joined(&self, event: &Path, holds: bool, condition: &Path) -> Option<Path> {
        let ((event, is_negated), (condition, is_condition_negated)) = (positive(event), positive(condition));
        let (Path::Until { stay, goal, windows }, Path::Until { stay: other_stay, goal: other_goal, windows: others }) =
            (event, condition)
        else {
            return None;
        };
        let deadline = |windows: &[Window]| {
            let is_deadline = is_on_time(windows, self.network) && windows.iter().all(|each| each.lower.is_none());
            is_deadline.then(|| windows.first().and_then(|window| window.upper.clone()))
        };
        let (own, other) = (deadline(windows)?, deadline(others)?);
        let order = |end: &Option<Limit>| (end.is_none(), end.as_ref().map(|end| (end.value.clone(), !end.strict)));
        let mut ends = [(own, is_negated != holds, event), (other, !is_condition_negated, condition)];
        ends.sort_by_key(|(end, ..)| order(end));
        let [(soon, is_soon, sooner), (late, is_late, later)] = ends;
        let impossible = || Path::Next(Formula::Atom(Expr::bool(false)));
        ((stay, goal) == (other_stay, other_goal)).then(|| match (is_soon, is_late, soon) {
            (true, true, _) => sooner.clone(),
            (false, false, _) => Path::Not(Box::new(later.clone())),
            (false, true, Some(soon)) if Some(&soon) != late.as_ref() => {
                let lower = Some(Limit { strict: !soon.strict, ..soon });
                let waiting = match (stay, goal) {
                    (Formula::Atom(stay), Formula::Atom(goal)) => {
                        Formula::Atom(Expr::all([stay.clone(), goal.clone().negation()]))
                    }
                    _ => Formula::Apply(Op::And, vec![stay.clone(), goal.clone().negation()]),
                };
                let windows = vec![Window { measure: Measure::Time, lower, upper: late }];
                Path::Until { stay: waiting, goal: goal.clone(), windows }
            }
            _ => impossible(),
        })
    }
}

/// The term's text, such that `!` may be put before it.
fn bracketed(term: &Term) -> String {
    let text = term.span.text();
    if matches!(term.kind, TermKind::Apply(..)) { format!("({text})") } else { text.to_owned() }
}
