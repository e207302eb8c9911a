//! Turns a network over functions, sets and arrays into one over scalars, by partial evaluation.
//!
//! Variables are split; parameters, choices, quantifiers and set operators are unrolled; sequential
//! effects become simultaneous assignments. What does not fit the budgets is kept as it is written.
//!
//! In every state inside the domains, the flat network has the same moves with the same outcomes, in
//! the same order. It fails or leaves a domain just where the original does, with other messages.

mod choose;
mod commands;
mod conditions;
mod context;
mod effects;
mod exprs;
mod layout;
mod logic;
mod relations;
mod sets;
mod store;
mod symbolic;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};

pub use self::context::Unrolling;
pub use self::layout::{Form, Shape};

use self::commands::Surroundings;
use self::context::Unroller;
use self::layout::Layout;
use super::{Automaton, Command, Evaluator, Expr, Initial, Invariant, Label, Network, Reward, Value, VariableId};

/// The most flat variables for one original variable, where all is unrolled and where it need not be.
const MAX_UNROLLED_PARTS: usize = symbolic::MAX_CANDIDATES;
const MAX_PARTS: usize = 1 << 18;

/// A network with the moves and outcomes of the original, in the same order.
#[derive(Clone, Debug)]
pub struct Flat {
    /// It has the same actions and automata as the original.
    pub network: Network,
    /// The commands that stay *rolled*: as they are written, over the original variables. Each is found by its
    /// automaton and its position there, where [`Flat::network`] has one that does nothing.
    pub rolled: BTreeMap<(usize, usize), Command>,
    /// For each command, the position among the original network's of the one that it comes from.
    pub origins: Vec<usize>,
    layout: Layout,
    unrolling: Unrolling,
}

/// The whole network, with its initial states, invariants, labels, rewards and symbols.
pub fn flatten(network: &Network) -> Flat {
    let mut flat = flatten_commands(network, Unrolling::Always);
    let mut unroller = Unroller::new(&flat.layout);
    let mut translate = |expr: &Expr| unroller.translate(expr);
    let invariants = network.invariants.iter().map(|each| Invariant { holds: translate(&each.holds), ..each.clone() });
    flat.network.invariants = invariants.filter(|each| each.holds != Expr::bool(true)).collect();
    let labels = network.labels.iter().map(|each| Label { name: each.name.clone(), holds: translate(&each.holds) });
    flat.network.labels = labels.collect();
    let rewards = network.rewards.iter().map(|each| Reward {
        name: each.name.clone(),
        per_time: translate(&each.per_time),
        per_move: each.per_move.iter().map(|(action, amount)| (*action, translate(amount))).collect(),
    });
    flat.network.rewards = rewards.collect();
    flat.network.initial = flat_initial(&network.initial, &flat.layout);
    let symbols = network.symbols.iter().map(|(name, expr)| (name.clone(), flat.layout.substitute(expr)));
    flat.network.symbols = symbols.collect();
    flat
}

/// Only the variables and the commands.
pub fn flatten_commands(network: &Network, unrolling: Unrolling) -> Flat {
    let surroundings = Surroundings::of(network);
    let max_parts = if unrolling == Unrolling::Always { MAX_UNROLLED_PARTS } else { MAX_PARTS };
    let mut whole = BTreeSet::new();
    loop {
        match Flat::new(network, Layout::new(network, &whole, max_parts), unrolling, &surroundings) {
            Ok(flat) => return flat,
            Err(unsplittable) => whole.extend(unsplittable),
        }
    }
}

impl Flat {
    /// Fails with the split variables that must stay whole after all.
    fn new(
        original: &Network,
        layout: Layout,
        unrolling: Unrolling,
        surroundings: &Surroundings,
    ) -> Result<Self, Vec<VariableId>> {
        let mut unroller = Unroller::new(&layout);
        let (mut automata, mut rolled, mut unsplittable) = (Vec::new(), BTreeMap::new(), Vec::new());
        let (mut origins, mut positions) = (Vec::new(), 0..);
        for (at, automaton) in original.automata.iter().enumerate() {
            if !layout.splits() && automaton.commands.iter().all(commands::is_flat) {
                origins.extend(positions.by_ref().take(automaton.commands.len()));
                automata.push(automaton.clone());
                continue;
            }
            let (mut commands, earlier) = (Vec::with_capacity(automaton.commands.len()), origins.len());
            for (command, origin) in automaton.commands.iter().zip(&mut positions) {
                match unroller.command(command, at, surroundings, unrolling) {
                    Ok(Some(instances)) => commands.extend(instances),
                    Ok(None) => {
                        rolled.insert((at, commands.len()), command.clone());
                        commands.push(commands::stand_in(command));
                    }
                    Err(written) => unsplittable.extend(written),
                }
                origins.resize(earlier + commands.len(), origin);
            }
            automata.push(Automaton { name: automaton.name.clone(), commands: commands.into() });
        }
        if !unsplittable.is_empty() {
            return Err(unsplittable);
        }
        let network = Network {
            name: original.name.clone(),
            variables: layout.variables.clone(),
            initial: Initial::default(),
            actions: original.actions.clone(),
            automata,
            synchronisations: original.synchronisations.clone(),
            invariants: Vec::new(),
            labels: Vec::new(),
            rewards: Vec::new(),
            symbols: BTreeMap::new(),
            generated_actions: original.generated_actions.clone(),
            growth: None,
            transitions: None,
            decoupled: None,
            warnings: Vec::new(),
            ..*original
        };
        Ok(Self { network, rolled, origins, layout, unrolling })
    }

    /// The flat variables that stand for an original one.
    pub fn shape(&self, variable: VariableId) -> &Shape {
        self.layout.shape(variable)
    }

    /// Like [`Flat::expr`], but none if the expression is better left rolled.
    pub fn unrolled(&self, expr: &Expr) -> Option<Expr> {
        Unroller::new(&self.layout).unrolled(expr, self.unrolling)
    }

    /// An expression over the original variables as one over the flat ones.
    pub fn expr(&self, expr: &Expr) -> Expr {
        Unroller::new(&self.layout).translate(expr)
    }

    /// The flat state for an original one; none if a variable is outside its domain.
    pub fn split(&self, state: &[Value]) -> Option<Vec<Value>> {
        self.layout.split(state)
    }

    /// The original state for a flat one.
    pub fn join(&self, state: &[Value]) -> Vec<Value> {
        self.layout.join(state)
    }
}

fn flat_initial(initial: &Initial, layout: &Layout) -> Initial {
    let mut values = Vec::new();
    for (shape, value) in layout.shapes().zip(&initial.values) {
        if shape.whole().is_some() {
            values.push(value.clone());
            continue;
        }
        let constant = |expr: Expr| match Evaluator::constant(&expr) {
            Ok(value) => Expr::literal(value, expr.ty().clone()),
            Err(_) => expr,
        };
        let (parts, fits) = shape.extract(&constant(value.clone()));
        let mut fits = Some(constant(fits)).filter(|fits| *fits != Expr::bool(true));
        values.extend(parts.into_iter().map(|(_, part)| match fits.take() {
            Some(fits) => conditions::only_if(fits, part),
            None => constant(part),
        }));
    }
    Initial { clauses: initial.clauses.clone(), values, span: initial.span.clone() }
}
