//! The probability of each state, at a property's last time or in the long run.

use rayon::prelude::*;

use crate::check::outcome::{Distribution, Estimate};
use crate::engine::{Engine, Quantity, Question, Scope};
use crate::logic::query::{is_operator, subformulas};
use crate::logic::{Formula, Limit, Optimum, TimeBound, split_time_bound};
use crate::markov::StateId;
use crate::source::{Error, Result};

/// Each state is a question of its own, so that even the least likely one has relative bounds.
const MAX_STATES: usize = 10_000;

pub fn distribution(engine: Engine, formula: &Formula) -> Result<Distribution> {
    let (space, network) = (&engine.model.space, engine.model.network());
    let markov = &space.markov;
    if markov.initial.len() > 1 || !engine.model.is_chain(engine.control) {
        return Err(Error::unsupported("the model has choices, or several initial states"));
    }
    let states: Vec<StateId> = markov.states().filter(|&state| !markov.is_instant(state)).collect();
    if states.len() > MAX_STATES {
        return Err(Error::limit(format!("the model has more than {MAX_STATES} states")));
    }
    let operator = subformulas(formula).find(|part| is_operator(part));
    let time = operator.and_then(|operator| split_time_bound(operator, network).1.upper).map(|end| end.value);
    let end = time.clone().map(|value| Limit { value, strict: false });
    let point = [TimeBound { lower: end.clone(), upper: end }];
    let quantity = if time.is_some() { Quantity::Until(&point) } else { Quantity::LongRunProbability };
    engine.control.phase("finding the probability of each state");
    let (engine, stay) = (Engine { control: &engine.control.quiet(), ..engine }, &markov.all_states());
    let each = |state: StateId| {
        let (goal, scope) = (&markov.graph().set_of([state]), Scope { optimum: Optimum::Max, states: &markov.initial });
        let table = engine.answer(&Question { quantity, stay, goal, monitor: None, scope })?.table;
        Ok((network.show_state(&space.valuation(state)), Estimate::new(&table[0][0], true, engine.epsilon)))
    };
    Ok(Distribution { states: states.into_par_iter().map(each).collect::<Result<_>>()?, time })
}
