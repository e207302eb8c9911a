//! A short search for proof that a net is unbounded.
//!
//! The proof is a firing sequence that leaves no place with fewer tokens and some with more, and
//! that the extra tokens cannot stop. With inhibitors and priorities no search can be complete.

use std::rc::Rc;

use hashbrown::HashSet;

use super::net::Net;
use super::syntax::Timing;
use crate::ir::{Evaluator, Expr, Growth, Op, Value, VariableId};
use crate::number::Rational;

/// The search ends after looking at this many transitions and places, summed over the markings.
const MAX_WORK: usize = 300_000;
/// The longest sequence that is tried.
const MAX_CYCLE_LENGTH: usize = 200;

type Marking = Rc<[Value]>;

struct GrowthSearch<'a> {
    net: &'a Net,
    /// For each transition, the conjuncts of its enabling condition.
    conditions: Vec<Vec<Expr>>,
    evaluator: Evaluator,
    firings: Vec<usize>,
    work: usize,
}

/// A marking on the path, the transition that was fired from it last, and those still to try.
struct Frame {
    marking: Marking,
    fired: usize,
    untried: Vec<usize>,
}

/// None also if the net is ill defined, which exploring reports better.
pub fn find(net: &Net) -> Option<Growth> {
    let conditions = net.transitions.iter().map(|transition| conditions(net, transition)).collect();
    let firings = vec![0; net.transitions.len()];
    let mut search = GrowthSearch { net, conditions, evaluator: Evaluator::default(), firings, work: 0 };
    let initial: Marking =
        net.places.iter().map(|place| Evaluator::constant(&place.tokens).ok()).collect::<Option<_>>()?;
    let mut seen: HashSet<_> = HashSet::from([Rc::clone(&initial)]);
    let mut path = vec![search.frame(initial)?];
    while let Some(top) = path.last_mut().filter(|_| search.work < MAX_WORK) {
        let Some(transition) = top.untried.pop() else {
            path.pop();
            continue;
        };
        top.fired = transition;
        let marking = search.fire(transition, &top.marking)?;
        if seen.insert(Rc::clone(&marking)) {
            let mut cycles = (0..path.len()).rev().take(MAX_CYCLE_LENGTH).map(|start| &path[start..]);
            if let Some(growth) = cycles.find_map(|cycle| search.repeats(cycle, &marking)) {
                return Some(growth);
            }
            path.push(search.frame(marking)?);
        }
    }
    None
}

/// A rate or weight of 0 disables too. One with an open constant counts as positive.
fn conditions(net: &Net, transition: &super::net::Transition) -> Vec<Expr> {
    let (Timing::Timed { rate: speed, .. } | Timing::Immediate { weight: speed, .. }) = &transition.timing;
    let is_certain = speed.is_open() || (!speed.reads_state() && constant_value(speed) > Some(Rational::ZERO));
    let mut conjuncts: Vec<Expr> = net.enabling(transition).iter().flat_map(Expr::conjuncts).collect();
    conjuncts.extend((!is_certain).then(|| Expr::apply(Op::Greater, [speed.clone(), Expr::int(0)])));
    conjuncts
}

fn constant_value(number: &Expr) -> Option<Rational> {
    (!number.reads_state()).then(|| Evaluator::default().rational(number, &[]).ok())?
}

impl GrowthSearch<'_> {
    fn frame(&mut self, marking: Marking) -> Option<Frame> {
        self.work += self.conditions.len();
        let mut untried = Vec::new();
        for (at, conjuncts) in self.conditions.iter().enumerate() {
            let mut truths = conjuncts.iter().map(|conjunct| self.evaluator.truth(conjunct, &marking).ok());
            if truths.find(|truth| *truth != Some(true)).unwrap_or(Some(true))? {
                untried.push(at);
            }
        }
        let pace = |&at: &usize| self.net.transitions[at].pace();
        let highest = untried.iter().map(pace).max();
        untried.retain(|at| Some(pace(at)) == highest);
        // The least fired goes first, so that the search does not stay in one corner of the net.
        untried.sort_by_key(|&at| std::cmp::Reverse(self.firings[at]));
        Some(Frame { marking, fired: 0, untried })
    }

    fn fire(&mut self, at: usize, marking: &Marking) -> Option<Marking> {
        self.work += marking.len();
        self.firings[at] += 1;
        let transition = &self.net.transitions[at];
        let mut next = marking.to_vec();
        for place in transition.changed_places() {
            next[place] = self.evaluator.value(&transition.tokens_after(place), marking).ok()?;
        }
        Some(next.into())
    }

    fn repeats(&mut self, cycle: &[Frame], end: &Marking) -> Option<Growth> {
        let start = &cycle.first()?.marking;
        if start.iter().zip(end.iter()).any(|(before, after)| before > after) {
            return None;
        }
        let growing: Vec<bool> = start.iter().zip(end.iter()).map(|(before, after)| before < after).collect();
        if !cycle.iter().all(|frame| self.fires_again(frame, &Trend(&growing))) {
            return None;
        }
        let place = growing.iter().position(|&grows| grows)?;
        Some(Growth {
            variable: VariableId(place),
            remedy: format!("give it a limit, as in `place {} capacity 100`", self.net.places[place].name),
            cycle: cycle.iter().map(|frame| self.net.transitions[frame.fired].name.clone()).collect(),
        })
    }

    /// Whether the step happens alike, however many more tokens the growing places have.
    fn fires_again(&mut self, frame: &Frame, trend: &Trend) -> bool {
        let fired = &self.net.transitions[frame.fired];
        let mut multiplicities = fired.inputs.values().chain(fired.outputs.values());
        if !multiplicities.all(|count| trend.ignores(count))
            || !self.conditions[frame.fired].iter().all(|conjunct| trend.keeps(conjunct, true))
        {
            return false;
        }
        self.work += self.conditions.len();
        let mut stays_false = |conjunct| {
            trend.keeps(conjunct, false) && matches!(self.evaluator.truth(conjunct, &frame.marking), Ok(false))
        };
        let mut rivals =
            self.net.transitions.iter().zip(&self.conditions).filter(|(other, _)| other.pace() > fired.pace());
        rivals.all(|(_, conjuncts)| conjuncts.iter().any(&mut stays_false))
    }
}

/// For each place, whether it grows.
struct Trend<'a>(&'a [bool]);

impl Trend<'_> {
    fn ignores(&self, expr: &Expr) -> bool {
        match expr.op() {
            Op::Variable(place) => !self.0[place.0],
            _ => expr.args().iter().all(|arg| self.ignores(arg)),
        }
    }

    /// Whether a condition that has this truth value is sure to keep it.
    fn keeps(&self, condition: &Expr, truth: bool) -> bool {
        match (condition.op(), condition.args(), truth) {
            (Op::Greater | Op::GreaterOrEqual, [rising, fixed], true)
            | (Op::Greater | Op::GreaterOrEqual, [fixed, rising], false)
            | (Op::Less | Op::LessOrEqual, [fixed, rising], true)
            | (Op::Less | Op::LessOrEqual, [rising, fixed], false) => self.never_falls(rising) && self.ignores(fixed),
            (Op::And | Op::Or, parts, _) => parts.iter().all(|part| self.keeps(part, truth)),
            (Op::Not, [inner], _) => self.keeps(inner, !truth),
            _ => self.ignores(condition),
        }
    }

    fn never_falls(&self, number: &Expr) -> bool {
        let is_factor =
            |factor: &Expr| matches!(factor.op(), Op::Variable(_)) || constant_value(factor) >= Some(Rational::ZERO);
        match (number.op(), number.args()) {
            (Op::Variable(_), _) => true,
            (Op::Add | Op::Min | Op::Max, parts) => parts.iter().all(|part| self.never_falls(part)),
            (Op::Multiply, factors) if factors.iter().all(is_factor) => true,
            (Op::Subtract, [rising, fixed]) => self.never_falls(rising) && self.ignores(fixed),
            _ => self.ignores(number),
        }
    }
}
