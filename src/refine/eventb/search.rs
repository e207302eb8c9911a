//! Breadth-first search over the pairs of a concrete state and an abstract one that is glued to it.

use std::sync::Arc;

use hashbrown::HashSet;

use super::simulate::{Answer, simulate};
use crate::control::Control;
use crate::ir::{Evaluator, Interpreter, Move, Value, why_false};
use crate::lang::eventb::{Condition, Obligations, Step};
use crate::number::Rational;
use crate::refine::Failure;
use crate::source::{ErrorKind, Result, Trace, TraceStep};

/// How many more states are searched for other failures once one is known, as there may be no end.
const STATES_AFTER_FAILURE: usize = 20_000;

#[derive(Default)]
pub struct Findings {
    /// The first found of each obligation.
    pub failures: Vec<Failure>,
    /// Why some obligation could not be decided.
    pub doubt: Option<String>,
}

/// The concrete variables, then the vanished ones.
type JointState = Arc<[Value]>;

/// The only joint states to go on from, as a trace shows them.
pub type Guide = HashSet<Vec<(String, String)>>;

/// How a state was first reached.
#[derive(Clone)]
struct Arrival {
    /// None for the initialisation.
    from: Option<usize>,
    /// The position among the moves there.
    by_move: usize,
}

pub struct ObligationSearch<'a> {
    obligations: &'a Obligations,
    guide: Option<&'a Guide>,
    control: &'a Control,
    evaluator: Evaluator,
    states: Vec<(JointState, Arrival)>,
    seen: HashSet<JointState>,
    /// The concrete states that satisfy their invariants.
    sound: HashSet<Box<[Value]>>,
    findings: Findings,
}

impl<'a> ObligationSearch<'a> {
    pub fn run(obligations: &'a Obligations, guide: Option<&'a Guide>, control: &'a Control) -> Result<Findings> {
        control.phase("checking the obligations of refinement");
        let mut search = Self {
            obligations,
            guide,
            control,
            evaluator: Evaluator::default(),
            states: Vec::new(),
            seen: HashSet::new(),
            sound: HashSet::new(),
            findings: Findings::default(),
        };
        match search.explore() {
            Err(error) if search.findings.failures.is_empty() || error.kind() == ErrorKind::Input => Err(error),
            _ => Ok(search.findings),
        }
    }

    fn explore(&mut self) -> Result<()> {
        self.expand(None)?;
        let (mut next, mut last) = (0, usize::MAX);
        while next < self.states.len().min(last) {
            self.expand(Some(next)).map_err(|error| match error.kind() {
                ErrorKind::Limit => error,
                _ => error.with_trace(self.trace(Some(next))),
            })?;
            next += 1;
            if !self.findings.failures.is_empty() {
                last = last.min(next + STATES_AFTER_FAILURE);
            }
            self.control.progress(next as u64, None)?;
        }
        Ok(())
    }

    fn concrete_width(&self) -> usize {
        self.obligations.concrete.variables.len()
    }

    /// Before the initialisation, which reads no variable, any values will do.
    fn joint_state(&self, state: Option<usize>) -> JointState {
        let width = self.concrete_width() + self.obligations.vanished.len();
        state.map_or_else(|| vec![Value::Bool(false); width].into(), |state| Arc::clone(&self.states[state].0))
    }

    fn interpreter(&self) -> Interpreter<'a> {
        Interpreter::new(&self.obligations.concrete, &[])
    }

    fn moves(&self, from: Option<usize>) -> Result<Vec<Move<'a, Rational>>> {
        let concrete = &self.joint_state(from)[..self.concrete_width()];
        match from {
            Some(_) => self.interpreter().moves(concrete),
            None => self.interpreter().command_moves(&self.obligations.initialisation.0, concrete),
        }
    }

    fn expand(&mut self, from: Option<usize>) -> Result<()> {
        let obligations = self.obligations;
        let joint = self.joint_state(from);
        let moves = self.moves(from)?;
        if moves.is_empty() {
            self.check_deadlock(from, &joint)?;
        }
        for (by_move, taken) in moves.iter().enumerate() {
            let step =
                taken.action.map_or(&obligations.initialisation.1, |action| &obligations.steps[action.0 as usize]);
            for outcome in &taken.outcomes {
                let arguments = taken.commands.iter().flat_map(|(_, arguments)| arguments);
                let after = outcome.successor(&joint[..self.concrete_width()]);
                let arrival = Arrival { from, by_move };
                self.follow(step, arguments, &[&joint[..], &after].concat(), &arrival)
                    .map_err(|error| error.within(format_args!("event `{}`", step.event)))?;
                self.control.check_states(self.states.len())?;
            }
        }
        Ok(())
    }

    /// Checks one transition, and adds the joint states that it leads to.
    fn follow<'v>(
        &mut self,
        step: &Step,
        arguments: impl Iterator<Item = &'v Value>,
        transition: &[Value],
        arrival: &Arrival,
    ) -> Result<()> {
        let obligations = self.obligations;
        let after = &transition[transition.len() - self.concrete_width()..];
        let is_sound = self.sound.contains(after)
            || self.check_all(&obligations.invariants, after, step, after, arrival)? && self.sound.insert(after.into());
        step.parameters.iter().zip(arguments).for_each(|(&local, value)| self.evaluator.bind(local, value.clone()));
        // What is stated after an invariant need not be defined where that is broken.
        let successors = match simulate(step, transition, &mut self.evaluator) {
            Ok(Answer::Follows(successors)) if is_sound => successors,
            Ok(Answer::Fails { obligation, failure }) => {
                self.fail(obligation, &step.event, &failure, after, arrival);
                return Ok(());
            }
            Ok(Answer::Unknown(reason)) => {
                self.findings.doubt.get_or_insert(reason);
                return Ok(());
            }
            Err(error) if is_sound => return Err(error),
            _ => return Ok(()),
        };
        self.check_all(&step.progress, transition, step, after, arrival)?;
        for vanished in successors {
            let joint: JointState = [after, &vanished].concat().into();
            if !self.seen.contains(&joint)
                && self.check_all(&obligations.joint_invariants, &joint, step, &joint, arrival)?
            {
                self.seen.insert(Arc::clone(&joint));
                if self.guide.is_none_or(|guide| guide.contains(&self.shown(&joint))) {
                    self.states.push((joint, arrival.clone()));
                }
            }
        }
        Ok(())
    }

    /// Whether all hold in `state`. The first that does not is a failure of the event, with a trace to `shown`.
    fn check_all(
        &mut self,
        all: &[Condition],
        state: &[Value],
        step: &Step,
        shown: &[Value],
        arrival: &Arrival,
    ) -> Result<bool> {
        for condition in all {
            if !self.evaluator.truth(&condition.holds, state)? {
                let concrete = &self.obligations.concrete;
                let variables = [&concrete.variables[..], &self.obligations.vanished].concat();
                // A condition on a transition reads values that have no name.
                let reason = why_false(&condition.holds, &variables, state, concrete.notation)
                    .filter(|_| state.len() <= variables.len());
                let reason = reason.map(|reason| format!(": {reason}")).unwrap_or_default();
                self.fail(
                    condition.obligation(&step.event),
                    &step.event,
                    &(condition.failure.clone() + &reason),
                    shown,
                    arrival,
                );
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn check_deadlock(&mut self, state: Option<usize>, joint: &[Value]) -> Result<()> {
        let concrete = &self.obligations.concrete;
        // An event whose rate is 0 makes no move, but rates are the other half's concern.
        for command in concrete.commands() {
            if self.interpreter().is_enabled(command, &joint[..concrete.variables.len()])? {
                return Ok(());
            }
        }
        for event in &self.obligations.abstract_events {
            match &event.is_enabled {
                Ok(is_enabled) if self.evaluator.truth(is_enabled, joint)? => {
                    let message = format!("the machine deadlocks where the abstract event `{}` is enabled", event.name);
                    self.record("DLF".to_owned(), message, |search| search.trace(state));
                    break;
                }
                Err(unbounded) if self.evaluator.truth(&event.may_be_enabled, joint)? => {
                    self.findings.doubt.get_or_insert_with(|| unbounded.message().to_owned());
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn fail(&mut self, obligation: String, event: &str, failure: &str, shown: &[Value], arrival: &Arrival) {
        self.record(obligation, format!("event `{event}`: {failure}"), |search| {
            let mut trace = search.trace(arrival.from);
            trace.steps.push(search.trace_step(shown, arrival));
            trace
        });
    }

    fn record(&mut self, obligation: String, message: String, trace: impl FnOnce(&Self) -> Trace) {
        if self.findings.failures.iter().all(|known| known.obligation != obligation) {
            self.findings.failures.push(Failure { obligation, message, trace: Some(trace(self)) });
        }
    }

    fn trace(&self, to: Option<usize>) -> Trace {
        let path = std::iter::successors(to, |&state| self.states[state].1.from);
        let mut steps: Vec<_> =
            path.map(|state| self.trace_step(&self.states[state].0, &self.states[state].1)).collect();
        steps.reverse();
        Trace { steps, notation: self.obligations.concrete.notation }
    }

    /// The state may lack the vanished variables.
    fn trace_step(&self, state: &[Value], arrival: &Arrival) -> TraceStep {
        let event = arrival.from.and_then(|from| {
            let moves = self.moves(Some(from)).ok()?;
            Some(self.interpreter().describe(moves.get(arrival.by_move)?))
        });
        TraceStep { event, state: self.shown(state) }
    }

    fn shown(&self, state: &[Value]) -> Vec<(String, String)> {
        let variables = self.obligations.concrete.variables.iter().chain(&self.obligations.vanished);
        variables.zip(state).map(|(variable, value)| (variable.name.to_string(), value.show(&variable.ty))).collect()
    }
}
