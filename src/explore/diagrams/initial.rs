//! The set of the initial states.

use super::encoding::Side;
use super::expressions::Translator;
use super::states::singleton;
use super::store::Diagram;
use super::update::Update;
use super::work::{Attempt, Halt};
use crate::ir::{Clause, Expr, Flat, Initial, Interpreter, LocalId, Network, Op, SetOp, VariableId};
use crate::source::Error;

pub struct Start {
    pub states: Diagram,
    /// If it is not 0, the set is incomplete: its leaves say why, as in [`Update::faults`].
    pub faults: Diagram,
}

impl Start {
    pub fn of(network: &Network, flat: &Flat, translator: &mut Translator) -> Attempt<Self> {
        let is_whole = |at| flat.shape(VariableId(at)).whole() == Some(VariableId(at));
        if (0..network.variables.len()).all(is_whole) {
            match Self::solved(&network.initial, translator) {
                Err(Halt::Unsupported) => {}
                solved => return solved,
            }
        }
        Self::listed(network, flat, translator)
    }

    /// Takes all solutions of the clauses at once. Each local must be the initial value of a variable.
    fn solved(initial: &Initial, translator: &mut Translator) -> Attempt<Self> {
        let variable_of = |local: LocalId| initial.values.iter().position(|value| *value.op() == Op::Local(local));
        let over_variables = |expr: &Expr| {
            expr.substitute(&mut |part| match *part.op() {
                Op::Local(local) => Some(Expr::variable(VariableId(variable_of(local)?), part.ty().clone())),
                _ => (!part.has_locals()).then(|| part.clone()),
            })
        };
        let mut start = Self { states: Diagram::ONE, faults: Diagram::ZERO };
        let mut is_bound = vec![false; initial.values.len()];
        for clause in &initial.clauses {
            translator.store.work.spend(clause.expr().size())?;
            let expr = over_variables(clause.expr());
            let Some(local) = clause.local() else {
                let holds = translator.expr(&expr)?;
                start.restrict(Update { faults: holds.undefined, ..Update::factor(holds.value) }, translator)?;
                continue;
            };
            let at = variable_of(local).filter(|&at| !is_bound[at]).ok_or(Halt::Unsupported)?;
            is_bound[at] = true;
            let bound = match clause {
                Clause::Each(..) => member(VariableId(at), &expr, translator)?,
                _ => Update::assignment((VariableId(at), Side::State), &expr, translator)?,
            };
            start.restrict(bound, translator)?;
        }
        for (at, value) in initial.values.iter().enumerate().rev().filter(|&(at, _)| !is_bound[at]) {
            let bound = Update::assignment((VariableId(at), Side::State), &over_variables(value), translator)?;
            start.restrict(bound, translator)?;
        }
        Ok(start)
    }

    /// Keeps the states in which the weights of the update, which reads no successor, are not 0.
    fn restrict(&mut self, by: Update, translator: &mut Translator) -> Attempt<()> {
        let faults = translator.store.within(by.faults, self.states)?;
        self.faults = translator.store.or(self.faults, faults)?;
        self.states = translator.store.within(self.states, by.weights)?;
        Ok(())
    }

    /// Takes the states one by one from the interpreter.
    fn listed(network: &Network, flat: &Flat, translator: &mut Translator) -> Attempt<Self> {
        let (store, encoding) = (&mut *translator.store, translator.encoding);
        let mut start = Self { states: Diagram::ZERO, faults: Diagram::ZERO };
        let mut add = |state: Option<Vec<_>>| {
            let state = state.ok_or(Halt::Fault)?;
            if let Some(bits) = encoding.encode(&state) {
                let own = singleton(store, &bits)?;
                start.states = store.or(start.states, own)?;
                return Ok(());
            }
            for (at, value) in state.iter().enumerate() {
                let fault = store.constant(encoding.fault(VariableId(at), value.as_scalar()))?;
                start.faults = store.or(start.faults, fault)?;
            }
            Ok(())
        };
        let mut halt = Halt::Fault;
        let listed = Interpreter::new(network, &[]).for_each_initial_state(&mut |state| {
            add(flat.split(&state)).map_err(|reason| {
                halt = reason;
                Error::limit(reason.reason())
            })
        });
        listed.map(|()| start).map_err(|_| halt)
    }
}

/// The states in which a variable is an element of a set.
fn member(variable: VariableId, set: &Expr, translator: &mut Translator) -> Attempt<Update> {
    let equals = |value, translator: &mut Translator| Update::assignment((variable, Side::State), value, translator);
    match (set.op(), set.args()) {
        (Op::Set(SetOp::Extension), elements) => {
            let each = elements.iter().map(|element| equals(element, translator)).collect::<Attempt<Vec<_>>>()?;
            Update::sum(&each, translator)
        }
        (Op::Set(SetOp::Range), [low, high]) => {
            let own = Expr::variable(variable, low.ty().clone());
            let at_most = |left: &Expr, right: &Expr| Expr::apply(Op::LessOrEqual, [left.clone(), right.clone()]);
            let is_inside = translator.all(&[at_most(low, &own), at_most(&own, high)])?;
            let is_filled = translator.expr(&at_most(low, high))?;
            // If both ends can be written then so can all between them.
            let ends = Update::sum(&[equals(low, translator)?, equals(high, translator)?], translator)?;
            // Only the codes that stand for a value of their own are equal to it.
            let is_in_use = equals(&own, translator)?.weights;
            let store = &mut *translator.store;
            let strays = store.within(ends.faults, is_filled.value)?;
            let faults = store.or(is_filled.undefined, strays)?;
            Ok(Update { faults, ..Update::factor(store.within(is_inside.value, is_in_use)?) })
        }
        _ => Err(Halt::Unsupported),
    }
}
