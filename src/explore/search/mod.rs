//! Breadth-first search over packed states, in rounds.
//!
//! A round cuts the next states of the queue into batches. The batches are expanded, their successors are numbered,
//! and their rows are sorted and appended. Many threads share each of these steps, and a few take the steps of three
//! rounds at once. A new state's number follows from where it first occurs, exactly as with one thread.

mod assemble;
mod batch;
mod diagnose;
mod focus;
mod packed;
mod progress;
mod raw;
mod round;
mod rounds;
mod store;
mod table;
mod universes;

use std::sync::Arc;

use self::focus::Likelihoods;
use self::universes::Universes;
use super::prepare::ReducedNetwork;

pub use batch::Batch;
pub use progress::{Extent, Watcher};
pub use table::hash_words;

use self::assemble::Assembly;
use self::diagnose::{Diagnosis, diagnose};
use self::packed::Packed;
use self::progress::{Obstacle, ParallelSearch};
use self::store::Store;
use super::compile::Program;
use super::layout::{Layout, Narrow};
use super::{Request, StateSpace};
use crate::control::Control;
use crate::ir::{Flat, Interpreter, Network, Time, Unrolling, Value, flatten_commands};
use crate::markov::StateId;
use crate::source::{Error, Result};

/// None if the numbers of the model need exact arithmetic.
pub fn search(
    network: &Arc<Network>,
    request: &Request,
    control: &Control,
    watcher: &mut Watcher,
) -> Result<Option<StateSpace>> {
    control.phase("exploring");
    let (subject, of_quotient) = ReducedNetwork::new(network, request, control);
    let mut universes = Universes::new(network);
    loop {
        let flat = of_quotient.clone();
        let flat = flat.unwrap_or_else(|| Arc::new(flatten_commands(&universes.network, Unrolling::WhereCheap)));
        let narrowed = if of_quotient.is_some() { network } else { &universes.network };
        match search_flat(&subject, (narrowed, flat), request, control, watcher)? {
            Ok(space) => return Ok(space),
            Err(Obstacle::Outgrown(valuation)) if universes.widen(&valuation) => {}
            Err(_) => return Ok(None),
        }
    }
}

/// `flat` is made from `narrowed`, which may have smaller domains than the subject.
fn search_flat(
    subject: &ReducedNetwork,
    (narrowed, flat): (&Arc<Network>, Arc<Flat>),
    request: &Request,
    control: &Control,
    watcher: &mut Watcher,
) -> Result<std::result::Result<Option<StateSpace>, Obstacle>> {
    let (network, quotient) = (&subject.network, subject.quotient.as_deref());
    let mut layout = Layout::new(&flat.network.variables, network.has_iterations() && !request.ignore_iterations);
    quotient.iter().for_each(|quotient| layout.handles = Arc::clone(&quotient.layout.handles));
    let (store, assembly) = (Store::new(layout.words), Assembly::new(request));
    let likelihoods = request.focus.map(|focus| Likelihoods::new(focus, network.time == Time::Continuous));
    let mut search = ParallelSearch {
        likelihoods,
        subject,
        flat: &flat,
        request,
        control,
        store,
        assembly,
        initial: 0,
        approximated: false,
    };
    if let Some(outgrown) = search.add_initial_states(&mut layout, watcher)? {
        return Ok(Err(Obstacle::Outgrown(outgrown)));
    }
    loop {
        let program = Program::new((narrowed, &flat), &layout, request, subject, control)?;
        let fault = match layout.words {
            1 => search.run(Narrow::<1>, &program, watcher),
            2 => search.run(Narrow::<2>, &program, watcher),
            words => search.run(words, &program, watcher),
        };
        if !matches!(fault, Ok(Some(_))) {
            program.remarks.iter().for_each(|remark| control.remark(&format!("interpreted: {remark}")));
        }
        let Some(state) = fault? else { break };
        match diagnose(&search, &layout, state)? {
            Diagnosis::TooNarrow(valuations) => search.widen(&mut layout, &valuations),
            Diagnosis::Obstacle(obstacle) => return Ok(Err(obstacle)),
        }
    }
    let ParallelSearch { likelihoods, store, assembly, initial, approximated, .. } = search;
    let packed = Packed { states: store.into_states(), layout, network: Arc::clone(narrowed), flat };
    let space = assembly.finish(subject, initial, Arc::new(packed), approximated)?;
    let frontier = likelihoods.map(|each| each.frontier).filter(|frontier| frontier.any());
    Ok(Ok(space.map(|space| StateSpace { frontier, ..space })))
}

impl ParallelSearch<'_> {
    /// Ends with the first valuation that has outgrown a provisional universe, if one has.
    fn add_initial_states(&mut self, layout: &mut Layout, watcher: &mut Watcher) -> Result<Option<Vec<Value>>> {
        let (subject, network) = (self.subject, &*self.subject.network);
        let (mut interpreter, mut outgrown) = (Interpreter::new(network, &[]), None);
        let added = interpreter.for_each_initial_state(&mut |valuation| {
            let valuation = subject.normal_start(valuation);
            let Some(flat) = self.flat.split(&valuation) else {
                let is_in_domains =
                    network.variables.iter().zip(&valuation).all(|(of, value)| of.domain.contains(value));
                outgrown = is_in_domains.then(|| valuation.clone());
                let error = Interpreter::new(network, &[]).check_state(&valuation).err();
                let error = error.unwrap_or_else(|| Error::ill_defined("an initial value is outside its domain"));
                return Err(error.with_trace(subject.trace_through([valuation])));
            };
            let state = loop {
                match layout.pack(&flat, network.preliminary_start) {
                    Some(state) => break state,
                    None => self.widen(layout, std::slice::from_ref(&flat)),
                }
            };
            self.store.number_in_order(layout.words, &state, &mut Vec::new());
            watcher(Extent { stored: self.store.len(), as_written: self.store.len() })?;
            self.control.check_states(self.store.len())
        });
        if outgrown.is_none() {
            added?;
        }
        self.approximated |= interpreter.evaluator.has_approximated();
        self.initial = self.store.len() as StateId;
        Ok(outgrown)
    }

    fn widen(&mut self, layout: &mut Layout, valuations: &[Vec<Value>]) {
        let declared = &self.flat.network.variables;
        let mut wider = layout.clone();
        for valuation in valuations {
            // Variables that take each other's values widen together.
            let [mut least, mut greatest] = [valuation.clone(), valuation.clone()];
            for group in self.subject.quotient.iter().flat_map(|quotient| quotient.orbits.interchangeable()) {
                let values = group.clone().map(|at| &valuation[at]);
                let Some((low, high)) = values.clone().min().zip(values.max()) else { continue };
                group.for_each(|at| (least[at], greatest[at]) = (low.clone(), high.clone()));
            }
            wider = wider.widened(declared, &least).widened(declared, &greatest);
        }
        self.store.repack(layout, &wider);
        *layout = wider;
    }
}
