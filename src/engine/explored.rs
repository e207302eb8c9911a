//! The states of a network, ready for questions.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use super::summary::{Reduction, Summary};
use crate::control::Control;
use crate::explore::{self, Blocks, Request, StateSpace, Watcher};
use crate::ir::{Expr, Network, OpSource, Pace, RewardId};
use crate::markov::{Kind, StateId, StateSet};
use crate::number::{Function, Rational};
use crate::solve::exact::Exact;
use crate::source::{Error, ErrorKind, Name, Result};

/// How a network is to be explored.
#[derive(Clone, Debug, Default)]
pub struct Exploration {
    pub request: Request,
    /// Some constants stay open, and weights are functions of them.
    pub is_symbolic: bool,
    /// The variables that keep their initial values in this network, though they do not in the model as written.
    pub frozen: Vec<Name>,
}

/// One exploration, shared by all the questions that it was requested for.
pub struct ExploredModel {
    pub space: StateSpace,
    pub summary: Summary,
    /// The states that properties cannot see.
    pub hidden: StateSet,
    /// The first visible states of all paths, in ascending order: the label `"init"`.
    pub first_visible: Vec<StateId>,
    pub request: Request,
    /// The same states, under the same numbers, with exact weights.
    in_fractions: OnceLock<Result<StateSpace<Rational>>>,
    in_functions: OnceLock<Result<StateSpace<Function>>>,
    time_passes: OnceLock<Result<()>>,
    is_chain: OnceLock<bool>,
}

impl ExploredModel {
    pub fn new(network: &Arc<Network>, exploration: &Exploration, control: &Control) -> Result<Self> {
        Self::watched(network, exploration, control, &mut |_| Ok(()))
    }

    pub fn watched(
        network: &Arc<Network>,
        exploration: &Exploration,
        control: &Control,
        watcher: &mut Watcher,
    ) -> Result<Self> {
        let request = Request { observed: None, ..exploration.request.clone() };
        let every_state = Exploration { request, ..exploration.clone() };
        if !explore::steps_over(network, &exploration.request) {
            return Self::explore(network, every_state, control, watcher);
        }
        // The trace of an error shows every move, so the states that were stepped over are needed after all.
        Self::explore(network, exploration.clone(), control, watcher).or_else(|error| match error.kind() {
            ErrorKind::Limit => Err(error),
            _ => Self::explore(network, every_state, control, watcher),
        })
    }

    fn explore(
        network: &Arc<Network>,
        exploration: Exploration,
        control: &Control,
        watcher: &mut Watcher,
    ) -> Result<Self> {
        let request = &exploration.request;
        if !exploration.is_symbolic {
            let mut space = explore::explore_watched(network, request, control, watcher)?;
            if let (Some(frontier), Some(ended)) = (&space.frontier, has_ended(network, request)) {
                space.frontier = Some(!space.satisfying(&ended, control)? & frontier);
            }
            return Self::of(space, exploration);
        }
        let functions = explore::explore_plainly(network, request, control)?;
        let graph = functions.map(|_| 1.0, 0.0);
        Ok(Self { in_functions: OnceLock::from(Ok(functions)), ..Self::of(graph, exploration)? })
    }

    /// The quotient, with one state for each block.
    pub fn of_blocks(
        network: &Arc<Network>,
        exploration: Exploration,
        blocks: Blocks,
        control: &Control,
    ) -> Result<Self> {
        let request = Request { observed: None, distinguished: None, ..exploration.request };
        let fractions = explore::explore_blocks(network, &request, Some(blocks), control)?;
        let doubles = explore::rounded(&fractions)?;
        Ok(Self {
            in_fractions: OnceLock::from(Ok(fractions)),
            ..Self::of(doubles, Exploration { request, ..exploration })?
        })
    }

    fn of(space: StateSpace, Exploration { request, frozen, .. }: Exploration) -> Result<Self> {
        if space.markov.initial.is_empty() {
            return Err(Error::ill_defined("the model has no initial state").at(space.network.initial.span.as_ref()));
        }
        let hidden = space.hidden_states();
        let mut summary = Summary::of(&space);
        summary.reductions.extend(request.dead.as_ref().map(|dead| Reduction::by_resetting(&dead.names)));
        summary.reductions.extend((!frozen.is_empty()).then(|| Reduction::by_dropping(&frozen)));
        Ok(Self {
            summary,
            first_visible: first_visible(&space, &hidden),
            space,
            hidden,
            request,
            in_fractions: OnceLock::new(),
            in_functions: OnceLock::new(),
            time_passes: OnceLock::new(),
            is_chain: OnceLock::new(),
        })
    }

    pub fn network(&self) -> &Network {
        &self.space.network
    }

    pub(super) fn in_fractions(&self, control: &Control) -> Result<&StateSpace<Rational>> {
        self.explored_exactly(&self.in_fractions, control)
    }

    pub(super) fn in_functions(&self, control: &Control) -> Result<&StateSpace<Function>> {
        self.explored_exactly(&self.in_functions, control)
    }

    fn explored_exactly<'a, N: Exact>(
        &self,
        cache: &'a OnceLock<Result<StateSpace<N>>>,
        control: &Control,
    ) -> Result<&'a StateSpace<N>> {
        let explored =
            cached(cache, control, || explore::explore_plainly(&self.space.network, &self.request, control))?;
        let space = explored.as_ref().map_err(Clone::clone)?;
        // Where normal forms are imperfect, the two explorers may keep other states of an orbit.
        let states = || self.space.markov.states();
        let is_same =
            || space.markov.states() == states() && states().all(|at| space.valuation(at) == self.space.valuation(at));
        if (space.symmetry().is_some() || self.request.dead.is_some()) && !is_same() {
            return Err(Error::unsupported("this model's reductions cannot be used with exact numbers")
                .with_hint("add --no-reduce"));
        }
        if space.approximated {
            return Err(Error::unsupported("the model has irrational numbers, so no result is exact")
                .with_hint("write fractions in place of exp, log and roots, or leave out --exact and --symbolic"));
        }
        Ok(space)
    }

    /// The outcome of [`expect_time_to_pass`], which is worked out once.
    pub fn expect_time_to_pass(&self, control: &Control) -> Result<()> {
        cached(&self.time_passes, control, || expect_time_to_pass(&self.space, control))?.clone()
    }

    /// Whether all the model's choices are mere interleaving, whatever is asked about where time is spent.
    pub fn is_chain(&self, control: &Control) -> bool {
        let whole = || Summary::without_vanishing_states(&self.space, control);
        let is_chain = || whole().is_ok_and(|whole| matches!(whole.kind, Kind::Dtmc | Kind::Ctmc));
        cached(&self.is_chain, control, is_chain).is_ok_and(|&is_chain| is_chain)
    }

    pub fn visible_states(&self) -> Vec<StateId> {
        self.hidden.iter_zeros().map(|state| state as StateId).collect()
    }

    /// Where a reward structure stands among those that were collected.
    pub(super) fn reward_position(&self, id: RewardId) -> Result<usize> {
        let position = self.request.rewards.iter().position(|&collected| collected == id);
        position.ok_or_else(|| Error::unsupported("a reward bound is not supported in this place"))
    }
}

/// A predicate on states that would stay where they are even if they were expanded.
fn has_ended(network: &Network, request: &Request) -> Option<Expr> {
    let is_all_timed = network.commands().all(|command| command.pace == Pace::Timed);
    let halted = network.label("OP").filter(|_| network.op_source == OpSource::Clause && !network.preliminary_start);
    // A state that may be hidden decides no property.
    let ends = Vec::from_iter(
        request.stop.clone().filter(|_| is_all_timed).into_iter().chain(halted.cloned().map(Expr::negation)),
    );
    (!ends.is_empty()).then(|| Expr::any(ends))
}

/// What work that was stopped comes to is not kept, since the model may be asked again.
fn cached<'a, T>(cache: &'a OnceLock<T>, control: &Control, work: impl FnOnce() -> T) -> Result<&'a T> {
    if let Some(known) = cache.get() {
        return Ok(known);
    }
    let found = work();
    control.check().map(|()| cache.get_or_init(|| found))
}

/// Fails, showing the loop, if instant moves can follow each other for ever.
pub fn expect_time_to_pass(space: &StateSpace, control: &Control) -> Result<()> {
    space.markov.timeless_loop(control)?.map_or(Ok(()), |cycle| Err(timeless(space, &cycle)))
}

fn timeless(space: &StateSpace, cycle: &[StateId]) -> Error {
    const MAX_NAMED: usize = 8;
    let way_in = space.path_to(cycle[0]);
    let trace = space.trace(&[&way_in, &cycle[1..], &cycle[..1]].concat());
    let entry = trace.steps.len().saturating_sub(cycle.len());
    let moves = &trace.steps[entry..];
    let names: Vec<&str> = moves.iter().filter_map(|step| step.event.as_deref()).take(MAX_NAMED).collect();
    let more = if moves.len() > MAX_NAMED { ", ..." } else { "" };
    let word = space.network.command_word;
    let message = format!("instant {word}s can loop for ever, so that time stops: {}{more}", names.join(", "));
    let hint = format!(
        "the trace enters the loop at step {}; make one of its {word}s take time, or let the loop end",
        entry.saturating_sub(1)
    );
    Error::ill_defined(message).with_hint(hint).with_trace(trace)
}

fn first_visible(space: &StateSpace, hidden: &StateSet) -> Vec<StateId> {
    let mut seen = space.markov.no_states();
    let (mut pending, mut found) = (space.markov.initial.clone(), Vec::new());
    while let Some(state) = pending.pop() {
        match (seen.replace(state as usize, true), hidden[state as usize]) {
            (true, _) => {}
            (false, true) => pending.extend(space.markov.successors(state)),
            (false, false) => found.push(state),
        }
    }
    found.sort_unstable();
    found
}

/// Fails with one message that lists these constants without a value, unless there are none.
pub fn refuse_open(names: &BTreeSet<Name>) -> Result<()> {
    let each = |show: fn(&Name) -> String| names.iter().map(show).collect::<Vec<_>>();
    let quoted = each(|name| format!("`{name}`")).join(", ");
    let message = match names.len() {
        0 => return Ok(()),
        1 => format!("the constant {quoted} has no value"),
        _ => format!("the constants {quoted} have no value"),
    };
    Err(Error::input(message).with_hint(format!("add --const {}", each(|name| format!("{name}=...")).join(","))))
}

/// Frees something large in the background, so that a process that is about to exit need not wait.
pub fn discard(large: impl Send + 'static) {
    rayon::spawn(move || drop(large));
}
