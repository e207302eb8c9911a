//! Symmetry for the interpreter: normal forms, representatives, and the way back to runs of the model as written.

use std::sync::Arc;

use hashbrown::HashMap;

use super::{Normaliser, Orbits};
use crate::explore::compile::{Frame, Plan, Planner, Rolled};
use crate::explore::grouping::Grouping;
use crate::explore::layout::Layout;
use crate::ir::{
    Clause, Command, Domain, Flat, Interpreter, Move, Network, Point, Representatives, RewardId, Solution, Symmetry,
    Value,
};

pub struct Quotient {
    pub symmetry: Arc<Symmetry>,
    pub orbits: Orbits,
    network: Arc<Network>,
    flat: Arc<Flat>,
    /// Every valuation fits it.
    pub layout: Layout,
    plan: Plan,
    /// By the addresses of the network's commands.
    rolled: HashMap<usize, Rolled>,
}

impl Quotient {
    /// None if the flat variables cannot express the symmetry.
    pub fn new(network: &Arc<Network>, flat: &Arc<Flat>, symmetry: &Arc<Symmetry>) -> Option<Self> {
        let orbits = Orbits::new(symmetry, flat)?;
        let mut variables = flat.network.variables.clone();
        for variable in variables.iter_mut().filter(|variable| variable.ty.is_scalar()) {
            let (low, high) = variable.scalar_range();
            variable.domain = Domain::between(low.unwrap_or(i64::MIN), high.unwrap_or(i64::MAX));
        }
        let layout = Layout::new(&variables, false);
        let mut planner = Planner::new(network, flat, &layout, Some(symmetry));
        let commands = network.commands().filter(|command| flat.rolled.values().any(|rolled| rolled == *command));
        let rolled = commands.map(|command| (address(command), planner.command(command, &[]))).collect();
        let (plan, symmetry) = (planner.finish(), Arc::clone(symmetry));
        Some(Self { symmetry, orbits, network: Arc::clone(network), flat: Arc::clone(flat), layout, plan, rolled })
    }

    /// It takes the same moves as compiled code does.
    pub fn interpreter(&self, rewards: &[RewardId]) -> Interpreter<'_> {
        let mut interpreter = Interpreter::new(&self.network, rewards);
        let frame = Frame::new(&self.plan, &self.network, &self.layout, Some(&self.orbits));
        interpreter.representatives = Some(Box::new(Picker { quotient: self, frame }));
        interpreter
    }

    fn scalars(&self, valuation: &[Value]) -> Option<Vec<i64>> {
        let parts = self.flat.split(valuation)?;
        Some(parts.iter().zip(&self.layout.variables).map(|(part, of)| self.layout.to_scalar(part, &of.ty)).collect())
    }

    fn valuation(&self, scalars: &[i64]) -> Vec<Value> {
        let parts = scalars.iter().zip(&self.layout.variables).map(|(&part, of)| self.layout.to_value(part, &of.ty));
        self.flat.join(&parts.collect::<Vec<_>>())
    }

    /// The normal form, and where each point has gone. A valuation outside the domains stays as it is.
    pub fn normal(&self, valuation: Vec<Value>) -> (Vec<Value>, Vec<Point>) {
        let mut normaliser = Normaliser::new(&self.orbits);
        let moved = self.scalars(&valuation).and_then(|mut all| normaliser.normalise(&mut all).then_some(all));
        (moved.map_or(valuation, |scalars| self.valuation(&scalars)), normaliser.images)
    }

    /// Replaces each point by its image.
    pub fn permuted(&self, valuation: &[Value], images: &[Point]) -> Vec<Value> {
        let Symmetry { variables, owners, .. } = &*self.symmetry;
        let places: HashMap<_, usize> = owners.iter().zip(0..).collect();
        let mut moved = valuation.to_vec();
        for ((value, sorting), (like, points)) in valuation.iter().zip(variables).zip(owners) {
            let owner = (*like, points.iter().map(|&point| images[point as usize]).collect());
            moved[places[&owner]] = self.symmetry.permuted(value, sorting, images);
        }
        moved
    }

    /// The move with each point among its parameters replaced by its image.
    pub fn permuted_move<'a, N: Clone>(&self, taken: &Move<'a, N>, images: &[Point]) -> Move<'a, N> {
        let mut moved = taken.clone();
        for (command, values) in &mut moved.commands {
            for ((_, local, _), value) in command.parameters.iter().zip(values) {
                let Some(clause) = command.enabling.iter().find(|clause| clause.local() == Some(*local)) else {
                    continue;
                };
                let sorting = self.symmetry.of_binder(clause.expr());
                let sorting = if matches!(clause, Clause::Each(..)) { sorting.element() } else { sorting };
                *value = self.symmetry.permuted(value, sorting, images);
            }
        }
        moved
    }
}

fn address(command: &Command) -> usize {
    std::ptr::from_ref(command).addr()
}

struct Picker<'a> {
    quotient: &'a Quotient,
    frame: Frame<'a>,
}

impl Representatives for Picker<'_> {
    fn solutions(&mut self, command: &Command, state: &[Value]) -> Option<Vec<Solution>> {
        let Quotient { network, flat, layout, rolled, .. } = self.quotient;
        let (rolled, packed) = (rolled.get(&address(command))?, layout.pack(&flat.split(state)?, false)?);
        let mut solutions = self.frame.representatives(rolled, &packed)?;
        if Grouping::of(network, command.pace) == Grouping::Separate {
            solutions.iter_mut().for_each(|solution| solution.count = Some(1));
        }
        solutions.iter().all(|solution| solution.count.is_some()).then_some(solutions)
    }
}
