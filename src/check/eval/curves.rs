//! Operators that differ only in their time bound are solved together, and each only once.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::Evaluation;
use crate::engine::{Number, Table};
use crate::ir::Network;
use crate::logic::query::{children, is_operator, subformulas};
use crate::logic::{Formula, Measure, TimeBound, split_time_bound};
use crate::markov::StateId;
use crate::source::Result;

/// The most values kept for one curve. A larger one is solved point by point.
const MAX_VALUES: usize = 1 << 22;

/// The outermost operators of some formulas, by the fingerprints of their shapes.
#[derive(Default)]
pub struct Curves(HashMap<u64, Vec<Curve>>);

struct Curve {
    /// The operator without its time bound.
    shape: Formula,
    points: Vec<TimeBound>,
    positions: HashMap<TimeBound, usize>,
    solved: Option<SolvedCurve>,
}

struct SolvedCurve {
    asked: Vec<StateId>,
    values: Result<Table>,
}

impl Curves {
    /// Announces that the formula will be evaluated.
    pub fn expect(&mut self, formula: &Formula, network: &Network) {
        if !is_operator(formula) {
            if !matches!(formula, Formula::Ctl(..) | Formula::Quantile(_)) {
                children(formula).into_iter().for_each(|child| self.expect(child, network));
            }
            return;
        }
        let (shape, point) = split_time_bound(formula, network);
        let alike = self.0.entry(fingerprint(&shape)).or_default();
        let at = alike.iter().position(|curve| curve.shape == shape).unwrap_or_else(|| {
            alike.push(Curve { shape, points: Vec::new(), positions: HashMap::new(), solved: None });
            alike.len() - 1
        });
        let Curve { points, positions, .. } = &mut alike[at];
        positions.entry(point).or_insert_with_key(|point| {
            points.push(point.clone());
            points.len() - 1
        });
    }

    fn find(&mut self, shape: &Formula) -> Option<&mut Curve> {
        self.0.get_mut(&fingerprint(shape))?.iter_mut().find(|curve| curve.shape == *shape)
    }
}

impl Evaluation<'_> {
    /// The values of a `P`, `S` or `R`.
    pub(super) fn point_of_curve(&mut self, operator: &Formula, states: &[StateId]) -> Result<Vec<Number>> {
        let (shape, point) = split_time_bound(operator, self.model().network());
        let unsolved = self.curves.find(&shape).filter(|curve| curve.solved.is_none());
        if let Some(curve) = unsolved.filter(|curve| curve.points.len() * states.len() <= MAX_VALUES) {
            let points = std::mem::take(&mut curve.points);
            let values = self.operator(&shape, points, states);
            if let Some(curve) = self.curves.find(&shape) {
                curve.solved = Some(SolvedCurve { asked: states.to_vec(), values });
            }
        }
        if let Some(Curve { positions, solved: Some(SolvedCurve { asked, values }), .. }) = self.curves.find(&shape)
            && let Some(&at) = positions.get(&point).filter(|_| asked == states)
        {
            return values.as_ref().map(|values| values[at].clone()).map_err(Clone::clone);
        }
        Ok(self.operator(&shape, vec![point], states)?.remove(0))
    }
}

/// Tells apart the shapes that different values of constants give to one property.
fn fingerprint(shape: &Formula) -> u64 {
    let mut hasher = DefaultHasher::new();
    for part in subformulas(shape) {
        match part {
            Formula::Atom(atom) => atom.walk(&mut |expr| {
                expr.as_literal().hash(&mut hasher);
                true
            }),
            Formula::Threshold(_, _, bound) => bound.hash(&mut hasher),
            Formula::Expectation(_, Measure::Reward(id), _) => id.hash(&mut hasher),
            _ => {}
        }
    }
    hasher.finish()
}
