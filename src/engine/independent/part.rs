//! One part, explored and solved alone.

use std::collections::BTreeSet;
use std::sync::Arc;

use hashbrown::HashMap;
use indexmap::IndexSet;

use super::decomposition::Decomposition;
use crate::control::Control;
use crate::engine::{Arithmetic, Engine, Exploration, ExploredModel, Lumping, Quantity, Question, Scope};
use crate::ir::{Expr, Time, Value};
use crate::logic::Optimum;
use crate::markov::StateSet;
use crate::number::Bounds;
use crate::source::Result;

/// The most kinds of a part's states that the predicate may tell apart.
const MAX_KINDS: usize = 64;

pub struct Part {
    pub model: ExploredModel,
    /// For each state, its branch in the diagram.
    kinds: Vec<usize>,
    /// For each kind of state, the value of each observation in it.
    pub values: IndexSet<Vec<Value>>,
    /// For each state in which the whole can start, the position of this part's among its initial states.
    pub starts: Vec<usize>,
}

/// The probability of each kind of state, by row of the quantity and then by initial state.
pub type Shares = Vec<Vec<Vec<Bounds>>>;

impl Part {
    /// None if it is too large or has choices.
    pub fn explore(whole: &Decomposition, part: usize, observed: &[Expr], control: &Control) -> Option<Self> {
        let model = ExploredModel::new(&Arc::new(whole.network(part)), &Exploration::default(), control).ok()?;
        let (space, observed) = (&model.space, Vec::from_iter(observed.iter().map(|it| whole.localised(part, it))));
        let (mut kinds, mut values) = (Vec::new(), IndexSet::new());
        for state in space.markov.states() {
            let seen = observed.iter().map(|expr| space.evaluate(expr, state).ok()).collect::<Option<Vec<_>>>()?;
            kinds.push(Some(values.insert_full(seen).0).filter(|&kind| kind < MAX_KINDS)?);
        }
        let initial: HashMap<_, _> =
            space.markov.initial.iter().map(|&state| space.valuation(state)).zip(0..).collect();
        let starts = whole.starts_of(part).map(|start| initial.get(&start).copied()).collect::<Option<_>>()?;
        let is_chain = match space.network.time {
            Time::Continuous => model.is_chain(control),
            Time::Discrete => !space.markov.is_nondeterministic() && !space.network.declared_nondeterministic,
        };
        is_chain.then_some(Self { model, kinds, values, starts })
    }

    /// The pairs of kinds between which it can move.
    pub fn changes(&self) -> Vec<(usize, usize)> {
        let (markov, kind) = (&self.model.space.markov, |state| self.kinds[state as usize]);
        let moves =
            markov.states().flat_map(|from| markov.successors(from).iter().map(move |&to| (kind(from), kind(to))));
        moves.collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// Whether every question has the same answer for both.
    fn is_like(&self, other: &Self) -> bool {
        let (own, theirs) = (&self.model.space.markov, &other.model.space.markov);
        (&self.kinds, &self.model.hidden, &own.initial) == (&other.kinds, &other.model.hidden, &theirs.initial)
            && (own.matrix(), own.weight_error) == (theirs.matrix(), theirs.weight_error)
            && own
                .states()
                .all(|at| own.choices(at) == theirs.choices(at) && own.is_instant(at) == theirs.is_instant(at))
    }

    pub fn shares(&self, quantity: Quantity, epsilon: f64, control: &Control) -> Result<Shares> {
        let (model, markov) = (&self.model, &self.model.space.markov);
        let (arithmetic, lumping) = (Arithmetic::Doubles, Lumping::Never);
        let engine = Engine { model, control, epsilon, arithmetic, lumping, expects_chain: false };
        let mut shares = vec![vec![Vec::new(); markov.initial.len()]; quantity.row_count()];
        for kind in 0..self.values.len() {
            let goal = self.kinds.iter().map(|&own| own == kind).collect::<StateSet>() & !model.hidden.clone();
            let scope = Scope { optimum: Optimum::Max, states: &markov.initial };
            let question = Question { quantity, stay: &markov.all_states(), goal: &goal, monitor: None, scope };
            for (all, share) in shares.iter_mut().flatten().zip(engine.answer(&question)?.table.iter().flatten()) {
                all.push(share.bounds().intersect(Bounds::new(0.0, 1.0)));
            }
        }
        Ok(shares)
    }
}

/// For each part, the first that is like it.
pub fn representatives(parts: &[Part]) -> Vec<usize> {
    let mut by_weights: HashMap<Vec<u64>, Vec<usize>> = HashMap::new();
    let representative = |(at, part): (usize, &Part)| {
        let weights = part.model.space.markov.weights().table().iter().map(|weight| weight.to_bits());
        let candidates = by_weights.entry(weights.collect()).or_default();
        candidates.iter().copied().find(|&earlier| parts[earlier].is_like(part)).unwrap_or_else(|| {
            candidates.push(at);
            at
        })
    };
    parts.iter().enumerate().map(representative).collect()
}
