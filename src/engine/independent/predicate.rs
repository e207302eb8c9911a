//! Turns a predicate over several parts into a decision diagram.

use std::cmp::Reverse;

use hashbrown::{HashMap, HashSet};

use super::decomposition::Decomposition;
use super::diagram::{Diagrams, NodeId, Operands, Reduced};
use super::order::orders;
use crate::ir::{Evaluator, Expr, Op, Value};

/// The parts that an expression reads.
#[derive(Clone, Copy, PartialEq)]
enum Reach {
    Nothing,
    One(usize),
    Several,
}

/// For each part, the largest subexpressions of the predicate that read it and no other.
pub fn observations(whole: &Decomposition) -> HashMap<usize, Vec<Expr>> {
    let (mut reaches, mut seen, mut found) = (HashMap::new(), HashSet::new(), HashMap::<usize, Vec<Expr>>::new());
    whole.predicate.walk(&mut |expr| {
        let (reach, is_new) = (reach(expr, whole, &mut reaches), seen.insert(expr.address()));
        if let (Reach::One(part), true) = (reach, is_new) {
            found.entry(part).or_default().push(expr.clone());
        }
        is_new && reach == Reach::Several
    });
    found
}

/// The diagram of a predicate over Boolean variables.
pub struct BooleanDiagram {
    /// The variable at each level, whose branches are false and then true.
    pub variables: Vec<usize>,
    pub diagrams: Diagrams,
    pub root: NodeId,
}

impl BooleanDiagram {
    /// None if it is too large.
    pub fn of(predicate: &Expr) -> Option<Self> {
        let (mut occurrences, mut seen) = (HashMap::<usize, Vec<&Expr>>::new(), HashSet::new());
        predicate.walk(&mut |expr| {
            if let Op::Variable(id) = expr.op() {
                occurrences.entry(id.0).or_default().push(expr);
            }
            seen.insert(expr.address())
        });
        orders(predicate, &|id| Some(id.0)).into_iter().find_map(|variables| {
            let mut builder = Builder::default();
            for (level, variable) in variables.iter().enumerate() {
                let both = [false, true].map(Value::Bool);
                occurrences[variable].iter().try_for_each(|expr| builder.observe(expr, level, both.clone()))?;
            }
            builder.build(predicate).map(|root| Self { variables, diagrams: builder.diagrams, root })
        })
    }
}

/// Whether a predicate over Boolean variables always holds. None if its diagram is too large.
pub fn is_tautology(predicate: &Expr) -> Option<bool> {
    BooleanDiagram::of(predicate).map(|built| built.diagrams.truth(built.root) == Some(true))
}

fn reach(expr: &Expr, whole: &Decomposition, known: &mut HashMap<usize, Reach>) -> Reach {
    if let Some(&reach) = known.get(&expr.address()) {
        return reach;
    }
    let own = if let Op::Variable(id) = expr.op() { whole.part_of(*id) } else { None };
    let found = expr.children().fold(own.map_or(Reach::Nothing, Reach::One), |so_far, child| {
        match reach(child, whole, known) {
            Reach::Nothing => so_far,
            next if so_far == Reach::Nothing || so_far == next => next,
            _ => Reach::Several,
        }
    });
    known.insert(expr.address(), found);
    found
}

#[derive(Default)]
pub struct Builder {
    pub diagrams: Diagrams,
    /// By the addresses of expressions. It starts with the observations.
    built: HashMap<usize, NodeId>,
}

/// A term of a sum, with the values that it can have.
struct Term {
    node: NodeId,
    values: Vec<i64>,
    /// The least and the greatest sum of this term and all later ones.
    least: i64,
    greatest: i64,
}

/// How sums compare with a constant.
#[derive(Clone, Copy)]
struct Threshold {
    /// The constant, rounded down.
    turn: i64,
    /// The leaves for the sums below `turn`, for `turn` itself, and for those above it.
    verdicts: [NodeId; 3],
}

impl Builder {
    /// Gives the values that an expression has in the branches of a level.
    pub fn observe(&mut self, expr: &Expr, level: usize, values: impl IntoIterator<Item = Value>) -> Option<()> {
        let leaves: Vec<NodeId> = values.into_iter().map(|value| self.diagrams.leaf(value)).collect();
        self.built.insert(expr.address(), self.diagrams.branch(level, &leaves)?);
        Some(())
    }

    /// None if the diagram is too large, or the expression is undefined for some states of the parts.
    pub fn build(&mut self, expr: &Expr) -> Option<NodeId> {
        if let Some(&known) = self.built.get(&expr.address()) {
            return Some(known);
        }
        let is_comparison = matches!(
            expr.op(),
            Op::Less | Op::LessOrEqual | Op::Greater | Op::GreaterOrEqual | Op::Equal | Op::NotEqual
        );
        let is_sum = |side: &Expr| *side.unnamed().op() == Op::Add && side.ty().is_scalar() && side.reads_state();
        let node = match (expr.op(), expr.args()) {
            _ if !expr.reads_state() => self.diagrams.leaf(Evaluator::constant(expr).ok()?),
            (Op::Named(_), [inner]) => self.build(inner)?,
            (_, [left, right]) if is_comparison && !right.reads_state() && is_sum(left) => self.threshold(expr, 0)?,
            (_, [left, right]) if is_comparison && !left.reads_state() && is_sum(right) => self.threshold(expr, 1)?,
            (Op::And | Op::Or | Op::Add | Op::Multiply | Op::Min | Op::Max, operands @ [_, ..]) => {
                let nodes = self.deepest_first(operands.iter())?;
                nodes[1..].iter().try_fold(nodes[0], |later, &node| match expr.op() {
                    Op::And | Op::Or => {
                        self.diagrams.junction([node, later], *expr.op() == Op::Or, &mut HashMap::new())
                    }
                    _ => self.apply(expr, [node, later]),
                })?
            }
            _ if expr.children().count() == expr.args().len() => {
                let operands = expr.args().iter().map(|arg| self.build(arg)).collect::<Option<Vec<_>>>()?;
                self.apply(expr, operands)?
            }
            _ => return None,
        };
        self.built.insert(expr.address(), node);
        Some(node)
    }

    fn apply(&mut self, expr: &Expr, operands: impl Operands) -> Option<NodeId> {
        let mut reduce = |diagrams: &mut Diagrams, operands: &[NodeId]| {
            if let (Op::If, Some(holds)) = (expr.op(), diagrams.truth(operands[0])) {
                return Reduced::To(operands[if holds { 1 } else { 2 }]);
            } else if operands.iter().any(|&node| diagrams.value(node).is_none()) {
                return Reduced::NotYet;
            }
            let values = operands.iter().filter_map(|&node| diagrams.value(node));
            let literals = values.zip(expr.args()).map(|(value, arg)| Expr::literal(value.clone(), arg.ty().clone()));
            let value = Evaluator::constant(&Expr::new(expr.op().clone(), literals.collect(), expr.ty().clone()));
            value.map_or(Reduced::Undefined, |value| Reduced::To(diagrams.leaf(value)))
        };
        self.diagrams.combine(operands, &mut reduce, &mut HashMap::new())
    }

    /// The diagrams of the operands of a commutative operator, those at the last levels first. Taken in that order,
    /// each adds to the top of the result so far.
    fn deepest_first<'e>(&mut self, operands: impl DoubleEndedIterator<Item = &'e Expr>) -> Option<Vec<NodeId>> {
        let mut nodes = operands.rev().map(|operand| self.build(operand)).collect::<Option<Vec<_>>>()?;
        nodes.sort_by_key(|&node| Reverse(self.diagrams.top(&[node])));
        Some(nodes)
    }

    /// Compares the sum on one side with the constant on the other, with a node for each partial sum that matters.
    fn threshold(&mut self, comparison: &Expr, side: usize) -> Option<NodeId> {
        let bound = Evaluator::constant(&comparison.args()[1 - side]).ok()?;
        let mut addends = Vec::new();
        comparison.args()[side].walk(&mut |term| {
            let is_sum =
                *term.unnamed().op() == Op::Add && term.reads_state() && !self.built.contains_key(&term.address());
            addends.extend((!is_sum).then_some(term));
            is_sum
        });
        let (mut terms, mut least, mut greatest) = (Vec::new(), 0i64, 0i64);
        for node in self.deepest_first(addends.into_iter())? {
            let values = self.diagrams.values(node).iter().map(Value::as_scalar).collect::<Option<Vec<_>>>()?;
            least = least.checked_add(*values.iter().min()?)?;
            greatest = greatest.checked_add(*values.iter().max()?)?;
            terms.push(Term { node, values, least, greatest });
        }
        let holds = |sum: i64| {
            let mut sides = vec![Expr::literal(bound.clone(), comparison.args()[1 - side].ty().clone())];
            sides.insert(side, Expr::int(sum));
            Evaluator::constant(&Expr::apply(comparison.op().clone(), sides)).ok()
        };
        let turn =
            Evaluator::constant(&Expr::apply(Op::Floor, [comparison.args()[1 - side].clone()])).ok()?.as_scalar()?;
        let [below, at, above] = [turn.checked_sub(1)?, turn, turn.checked_add(1)?].map(holds);
        let verdicts = [below?, at?, above?].map(|value| self.diagrams.leaf(value));
        self.partial_sum(&terms, 0, Threshold { turn, verdicts }, &mut HashMap::new())
    }

    /// The first term is the last in the list.
    fn partial_sum(
        &mut self,
        terms: &[Term],
        sum: i64,
        threshold: Threshold,
        done: &mut HashMap<(usize, i64), NodeId>,
    ) -> Option<NodeId> {
        let Threshold { turn, verdicts } = threshold;
        let verdict = |total: i64| verdicts[(total.cmp(&turn) as i32 + 1) as usize];
        let Some((term, later)) = terms.split_last() else { return Some(verdict(sum)) };
        let (least, greatest) = (sum.checked_add(term.least)?, sum.checked_add(term.greatest)?);
        if [turn.clamp(least, greatest), greatest].iter().all(|&total| verdict(total) == verdict(least)) {
            return Some(verdict(least));
        }
        if let Some(&known) = done.get(&(terms.len(), sum)) {
            return Some(known);
        }
        let mut operands = vec![term.node];
        for value in &term.values {
            operands.push(self.partial_sum(later, sum.checked_add(*value)?, threshold, done)?);
        }
        let mut select = |diagrams: &mut Diagrams, operands: &[NodeId]| {
            let Some(value) = diagrams.value(operands[0]).and_then(Value::as_scalar) else { return Reduced::NotYet };
            Reduced::To(operands[1 + term.values.iter().position(|&known| known == value).expect("all are listed")])
        };
        // Most terms count one or nothing, and an array spares them the allocations.
        let node = match <[NodeId; 3]>::try_from(operands) {
            Ok(three) => self.diagrams.combine(three, &mut select, &mut HashMap::new()),
            Err(others) => self.diagrams.combine(others, &mut select, &mut HashMap::new()),
        }?;
        done.insert((terms.len(), sum), node);
        Some(node)
    }
}
