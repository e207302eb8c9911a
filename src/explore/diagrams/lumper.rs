//! Goes from a network to its blocks in steps, and can pause between any two.

use std::sync::Arc;

use dashu_int::UBig;

use super::blocks::Blocks;
use super::encoding::Encoding;
use super::expressions::Translator;
use super::initial::Start;
use super::leaf::Leaf;
use super::model::{Flattened, Model};
use super::order::order;
use super::refinement::Refinement;
use super::states::Counter;
use super::store::{Diagram, Store};
use super::work::{Attempt, Halt, Work};
use crate::control::Control;
use crate::explore::Request;
use crate::ir::Network;

/// A partition of all valuations has more blocks than one of the reachable states, but its diagram need not tell which
/// are reachable. So it is tried first, for this many times the steps that it took to find those.
const PATIENCE_WITH_ALL_VALUATIONS: u64 = 4;

/// The steps that may be spent in all, given how many states are known to be reachable.
pub type Allowance<'a> = dyn Fn(f64) -> u64 + 'a;

pub struct Lumper {
    network: Arc<Network>,
    flattened: Flattened,
    control: Control,
    encoding: Encoding,
    store: Store,
    counter: Counter,
    /// None until the network is translated, and again once a variable has overflowed.
    progress: Option<LumpingProgress>,
    /// The most states that were found under any encoding.
    state_count: UBig,
}

struct LumpingProgress {
    model: Model,
    initial: Diagram,
    reached: Diagram,
    reached_count: UBig,
    /// The reached states that are yet to be expanded.
    frontier: Diagram,
    /// The steps that are left for a partition of all valuations. None once only the reachable states are lumped.
    patience: Option<u64>,
    refinement: Option<Refinement>,
}

impl Lumper {
    pub fn new(network: &Arc<Network>, request: &Request, allowance: &Allowance, control: &Control) -> Attempt<Self> {
        let flattened = Flattened::new(network, request)?;
        let mut work = Work::new(control);
        work.allow(allowance(0.0));
        let order = order(&flattened.flat.network, &flattened.observed(), &mut work)?;
        Ok(Self {
            network: Arc::clone(network),
            encoding: Encoding::new(&flattened.flat.network.variables, order)?,
            flattened,
            control: control.clone(),
            store: Store::new(work),
            counter: Counter::default(),
            progress: None,
            state_count: UBig::ZERO,
        })
    }

    /// The states that are known to be reachable.
    pub fn state_count(&self) -> &UBig {
        &self.state_count
    }

    pub fn steps(&self) -> u64 {
        self.store.work.spent()
    }

    /// Goes on until the blocks are known. After [`Halt::OutOfWork`] it may be called again.
    pub fn lump(&mut self, allowance: &Allowance) -> Attempt<Blocks<'_>> {
        loop {
            if let Some(LumpingProgress { refinement: Some(refinement), initial, .. }) = &self.progress
                && refinement.is_stable()
            {
                let (partition, initial) = ((refinement.partition, refinement.block_count()), *initial);
                self.store.work.allow(u64::MAX);
                return Blocks::new(&mut self.store, (&self.flattened.flat, &self.encoding), partition, initial);
            }
            self.step_tidily(allowance)?;
        }
    }

    /// Goes on until all reachable states are known, and so that none has a fault. It may be called again too.
    pub fn reach(&mut self, allowance: &Allowance) -> Attempt<()> {
        while self.progress.as_ref().is_none_or(|progress| progress.frontier != Diagram::ZERO) {
            self.step_tidily(allowance)?;
        }
        Ok(())
    }

    fn step_tidily(&mut self, allowance: &Allowance) -> Attempt<()> {
        if self.store.has_much_garbage() {
            self.collect_garbage();
        }
        self.step(allowance).inspect_err(|_| {
            // The full search may need the memory in the meantime.
            self.collect_garbage();
            self.store.shrink();
            self.counter = Counter::default();
        })
    }

    fn step(&mut self, allowance: &Allowance) -> Attempt<()> {
        let allowed = self.allow(allowance);
        match &self.progress {
            None => self.translate(allowance),
            Some(progress) if progress.frontier != Diagram::ZERO => self.expand(),
            Some(_) => self.refine(allowed),
        }
    }

    fn allow(&mut self, allowance: &Allowance) -> u64 {
        let allowed = allowance(self.state_count.to_f64().value());
        self.store.work.allow(allowed);
        allowed
    }

    fn translate(&mut self, allowance: &Allowance) -> Attempt<()> {
        let mut translator = Translator::new(&mut self.store, &self.encoding);
        let Start { states, faults } = Start::of(&self.network, &self.flattened.flat, &mut translator)?;
        if faults != Diagram::ZERO {
            return self.widen(faults);
        }
        let reached_count: UBig = self.counter.count(&mut self.store, states, self.encoding.bits).into_values().sum();
        self.state_count = reached_count.clone().max(self.state_count.clone());
        self.allow(allowance);
        let model = Model::new(&self.flattened, &mut Translator::new(&mut self.store, &self.encoding))?;
        let violations = if self.network.preliminary_start { Diagram::ZERO } else { model.violations };
        if states == Diagram::ZERO || self.store.within(violations, states)? != Diagram::ZERO {
            return Err(Halt::Fault);
        }
        let (initial, reached, frontier) = (states, states, states);
        self.progress = Some(LumpingProgress {
            model,
            initial,
            reached,
            reached_count,
            frontier,
            patience: Some(0),
            refinement: None,
        });
        Ok(())
    }

    /// One step of a breadth-first search.
    fn expand(&mut self) -> Attempt<()> {
        let Some(progress) = &mut self.progress else { return Ok(()) };
        let (store, model) = (&mut self.store, &progress.model);
        let before = store.work.spent();
        let faults = store.within(model.faults, progress.frontier)?;
        if faults != Diagram::ZERO {
            return self.widen(faults);
        }
        let successors = store.image(model.transitions, progress.frontier)?;
        if store.within(model.violations, successors)? != Diagram::ZERO {
            return Err(Halt::Fault);
        }
        let frontier = store.outside(successors, progress.reached)?;
        (progress.reached, progress.frontier) = (store.or(progress.reached, frontier)?, frontier);
        progress.reached_count += self.counter.count(store, frontier, self.encoding.bits).into_values().sum::<UBig>();
        self.state_count = progress.reached_count.clone().max(self.state_count.clone());
        let earned = PATIENCE_WITH_ALL_VALUATIONS * (store.work.spent() - before);
        progress.patience = progress.patience.map(|patience| patience + earned);
        Ok(())
    }

    /// Starts again with more bits, if all the faults that were met are overflows.
    fn widen(&mut self, faults: Diagram) -> Attempt<()> {
        let overflowed = |leaf: &Leaf| if let Leaf::Overflow(variable) = leaf { Some(*variable) } else { None };
        let leaves = self.counter.count(&mut self.store, faults, self.encoding.bits).into_keys();
        let variables: Option<Vec<_>> = leaves.map(|leaf| overflowed(self.store.leaf(leaf))).collect();
        (self.encoding, self.progress) = (self.encoding.widened(&variables.ok_or(Halt::Fault)?)?, None);
        Ok(())
    }

    /// Makes the first partition, or does one round on it.
    fn refine(&mut self, allowed: u64) -> Attempt<()> {
        let Some(progress) = &mut self.progress else { return Ok(()) };
        let before = self.store.work.spent();
        let Some(patience) = progress.patience else {
            return progress.refine(progress.reached, &mut self.store, &self.encoding, &self.control);
        };
        self.store.work.allow(allowed.min(before + patience));
        let outcome = progress.refine(Diagram::ONE, &mut self.store, &self.encoding, &self.control);
        progress.patience = patience.checked_sub(self.store.work.spent() - before);
        match outcome {
            Ok(()) if progress.patience.is_some() => {}
            Err(Halt::OutOfWork) if progress.patience.is_some() => return outcome,
            _ => (progress.patience, progress.refinement) = (None, None),
        }
        Ok(())
    }

    fn collect_garbage(&mut self) {
        self.store.collect_garbage(self.progress.iter_mut().flat_map(LumpingProgress::roots).collect());
    }
}

impl LumpingProgress {
    fn refine(&mut self, states: Diagram, store: &mut Store, encoding: &Encoding, control: &Control) -> Attempt<()> {
        match &mut self.refinement {
            Some(refinement) => {
                refinement.round(store, encoding, &self.model)?;
                control.check_states(refinement.block_count()).map_err(|_| Halt::Stopped)
            }
            None => Refinement::new(store, encoding, states, &self.model.observations)
                .map(|first| self.refinement = Some(first)),
        }
    }

    fn roots(&mut self) -> impl Iterator<Item = &mut Diagram> {
        let sets = [&mut self.initial, &mut self.reached, &mut self.frontier];
        self.model.roots().chain(sets).chain(self.refinement.iter_mut().flat_map(Refinement::roots))
    }
}
