//! The successor function. It allocates nothing once its buffers have grown.

mod passage;
mod probe;
mod rolled;

use self::probe::Probe;
use super::command::Draw;
use super::filter::next_member;
use super::outcomes::{Outcomes, accumulate};
use super::program::{Body, Compiled, Program, Synchronised, action_position, overlap};
use super::relational::Fired;
use super::replay::Replay;
use crate::explore::grouping::Grouping;
use crate::explore::layout::Width;
use crate::explore::orbits::Normaliser;
use crate::explore::search::Batch;
use crate::ir::{ActionId, Interpreter, Pace, Time};
use crate::markov::{StateId, StateSet, members_of_word};

/// One thread's means of expanding states.
pub struct Expander<'a> {
    program: &'a Program<'a>,
    outcomes: Outcomes<'a>,
    interpreter: Interpreter<'a>,
    replays: Vec<Replay>,
    /// The filter's numbers that are enabled in the state.
    enabled: Vec<u64>,
    /// The commands of the move being put together.
    taken: Vec<usize>,
    /// Only moves of this pace are wanted, if some pre-empt others.
    pace: Option<Pace>,
    grouping: Grouping,
    /// The moves in the choice being put together, and the sum of each reward over them.
    moves: usize,
    sums: Vec<f64>,
    /// None unless instant states are stepped over.
    probe: Option<Box<Probe>>,
    fired: Fired,
    /// None without symmetry.
    normaliser: Option<Normaliser<'a>>,
}

impl<'a> Expander<'a> {
    pub fn new(program: &'a Program<'a>) -> Self {
        let rewards = &program.request.rewards;
        Self {
            program,
            outcomes: Outcomes::new(program),
            interpreter: Interpreter::new(program.network, rewards),
            replays: program.interpreted.iter().map(|_| Replay::default()).collect(),
            enabled: vec![0; program.filter.blocks()],
            taken: Vec::new(),
            pace: None,
            grouping: Grouping::of(program.network, Pace::Timed),
            moves: 0,
            sums: vec![0.0; rewards.len()],
            probe: program.steps_over.then(|| Box::new(Probe::new(program.request, program.layout.words))),
            fired: Fired::default(),
            normaliser: program.quotient.map(|quotient| Normaliser::new(&quotient.orbits)),
        }
    }

    pub fn has_approximated(&self) -> bool {
        self.outcomes.machine.has_approximated() || self.interpreter.evaluator.has_approximated()
    }

    /// Fills the batch from consecutive states, up to the first fault or until it is full enough.
    pub fn expand_all<W: Width>(
        &mut self,
        width: W,
        states: &[u64],
        first: StateId,
        (initial, frontier): (StateId, Option<&StateSet>),
        batch: &mut Batch,
    ) {
        let unchecked = if self.program.network.preliminary_start { initial } else { 0 };
        for (state, id) in states.chunks_exact(width.words()).zip(first..) {
            if frontier.is_some_and(|frontier| frontier[id as usize]) {
                self.stay(state, batch);
                batch.state_ends.push(batch.choice_ends.len() as u32);
                batch.rewards.iter_mut().for_each(|rewards| rewards.per_time.push(0.0));
                continue;
            }
            if let Some(invariants) = self.program.invariants.as_ref().filter(|_| id >= unchecked) {
                let machine = &mut self.outcomes.machine;
                machine.fault |= !invariants.holds(state, machine);
            }
            let first_word = batch.states.len();
            self.expand(width, state, id, batch);
            self.normalise(&mut batch.states[first_word..]);
            if self.probe.is_some() {
                self.step_over(width, &mut batch.states[first_word..]);
            }
            if std::mem::take(&mut self.outcomes.machine.fault) {
                batch.fault = Some(id);
                self.moves = 0;
                self.sums.fill(0.0);
                return;
            }
            if batch.is_full() {
                return;
            }
        }
    }

    #[inline(always)]
    fn expand<W: Width>(&mut self, width: W, state: &[u64], id: StateId, batch: &mut Batch) {
        let program = self.program;
        let inside_iteration = program.layout.is_inside_iteration(state);
        let decided = !inside_iteration
            && program.stop.as_ref().is_some_and(|stop| stop.holds(state, &mut self.outcomes.machine));
        let start = batch.weights.len();
        if !decided || program.hides_instant_moves {
            self.find_enabled(state);
            self.fire_first_pace(width, state, if decided { Pace::Instant(0) } else { Pace::Timed }, batch);
        }
        let stuck = batch.weights.len() == start;
        if stuck {
            self.stay(state, batch);
            batch.deadlocks.extend((!decided).then_some(id));
        } else if self.moves > 0 {
            self.end_choice(batch);
        }
        batch.state_ends.push(batch.choice_ends.len() as u32);
        let instant = match program.network.time {
            Time::Discrete => inside_iteration && !stuck,
            Time::Continuous => self.pace > Some(Pace::Timed) && !stuck,
        };
        if instant {
            batch.instant.push(id);
        }
        for (amount, rewards) in program.per_time.iter().zip(&mut batch.rewards) {
            let earns = !(instant || stuck && decided);
            rewards.per_time.push(if earns { amount.value(state, &mut self.outcomes.machine) } else { 0.0 });
        }
    }

    /// Fires the moves of the greatest pace that has any, down to `least`.
    #[inline(always)]
    fn fire_first_pace<W: Width>(&mut self, width: W, state: &[u64], least: Pace, batch: &mut Batch) {
        let (program, start) = (self.program, batch.weights.len());
        if let Some(members) = &program.confluent {
            (self.pace, self.grouping) = (Some(Pace::Confluent), Grouping::of(program.network, Pace::Confluent));
            self.fire_all(width, state, Some(members), batch);
            if batch.weights.len() > start {
                return;
            }
            self.pace = None;
        }
        if program.paces.is_empty() && least == Pace::Timed {
            self.fire_all(width, state, None, batch);
        }
        for (pace, members) in program.paces.iter().filter(|(pace, _)| *pace >= least) {
            (self.pace, self.grouping) = (Some(*pace), Grouping::of(program.network, *pace));
            self.fire_all(width, state, Some(members), batch);
            if batch.weights.len() > start {
                break;
            }
        }
    }

    #[inline(always)]
    fn find_enabled(&mut self, state: &[u64]) {
        let program = self.program;
        program.filter.candidates(state, &mut self.enabled);
        for (block, undecided) in program.undecided.iter().enumerate() {
            let mut disabled = 0;
            for number in members_of_word(block, self.enabled[block] & undecided) {
                let machine = &mut self.outcomes.machine;
                let is_enabled = match &program.commands[number].body {
                    Body::Native(guard, _) => guard.holds(state, machine),
                    Body::Rolled(_) => true,
                    &Body::Interpreted(at) => {
                        let (subject, rewards) = (&program.interpreted[at], &program.request.rewards);
                        machine.or_fault(self.replays[at].enter(
                            subject,
                            state,
                            program.layout,
                            &mut self.interpreter,
                            rewards,
                        ))
                    }
                };
                disabled |= u64::from(!is_enabled) << (number % 64);
            }
            self.enabled[block] &= !disabled;
        }
    }

    fn fire_all<W: Width>(&mut self, width: W, state: &[u64], among: Option<&[u64]>, batch: &mut Batch) {
        let (program, before) = (self.program, batch.weights.len());
        for (block, &starts) in program.starts.iter().enumerate() {
            for number in
                members_of_word(block, self.enabled[block] & starts & among.map_or(u64::MAX, |among| among[block]))
            {
                if self.pace == Some(Pace::Confluent) && batch.weights.len() > before {
                    return;
                }
                self.taken.clear();
                match program.commands.get(number) {
                    Some(command @ Compiled { body: Body::Native(..), action, .. }) => {
                        let start = batch.weights.len();
                        self.outcomes.add(width, state, std::iter::once(command), &[], batch);
                        self.end_move(state, *action, start, batch);
                    }
                    Some(command @ Compiled { body: Body::Rolled(rolled), .. }) => {
                        self.fire_rolled(state, command, rolled, batch);
                    }
                    Some(command) => {
                        self.taken.push(number);
                        self.pick_moves(width, state, command.action, 0, batch);
                    }
                    None => self.synchronise(
                        width,
                        state,
                        &program.synchronisations[number - program.commands.len()],
                        batch,
                    ),
                }
            }
        }
    }

    /// Fires each combination of enabled commands, the last participant varying fastest.
    fn synchronise<W: Width>(&mut self, width: W, state: &[u64], joint: &Synchronised, batch: &mut Batch) {
        let commands = &self.program.commands;
        if joint.may_be_too_many {
            let is_enabled = |&number: &usize| next_member(&self.enabled, number..number + 1).is_some();
            let offers = joint.parts.iter().map(|part| part.clone().filter(is_enabled).count());
            if offers.fold(1, usize::saturating_mul) > crate::ir::MAX_COMBINATIONS {
                self.outcomes.machine.fault = true;
                return;
            }
        }
        loop {
            for part in &joint.parts[self.taken.len()..] {
                let Some(first) = next_member(&self.enabled, part.clone()) else { return };
                self.taken.push(first);
            }
            if self.pace.is_none() || self.taken.iter().map(|&number| commands[number].pace).max() == self.pace {
                let conflict = joint.may_conflict && overlap(self.taken.iter().map(|&at| &commands[at..=at]));
                self.outcomes.machine.fault |= conflict;
                if self.replays.is_empty() {
                    self.add_move(width, state, joint.action, batch);
                } else {
                    self.pick_moves(width, state, joint.action, 0, batch);
                }
            }
            loop {
                let Some(last) = self.taken.pop().filter(|_| !self.outcomes.machine.fault) else { return };
                if let Some(next) = next_member(&self.enabled, last + 1..joint.parts[self.taken.len()].end) {
                    self.taken.push(next);
                    break;
                }
            }
        }
    }

    /// An interpreted command has a move for each value of its parameters.
    fn pick_moves<W: Width>(
        &mut self,
        width: W,
        state: &[u64],
        action: Option<ActionId>,
        from: usize,
        batch: &mut Batch,
    ) {
        for position in from..self.taken.len() {
            if let Body::Interpreted(at) = self.program.commands[self.taken[position]].body {
                for picked in 0..self.outcomes.machine.or_fault(self.replays[at].moves().map(<[Draw]>::len)) {
                    self.replays[at].picked = picked;
                    self.pick_moves(width, state, action, position + 1, batch);
                }
                return;
            }
        }
        self.add_move(width, state, action, batch);
    }

    #[inline(always)]
    fn add_move<W: Width>(&mut self, width: W, state: &[u64], action: Option<ActionId>, batch: &mut Batch) {
        let start = batch.weights.len();
        self.outcomes.add(width, state, self.taken.iter().map(|&at| &self.program.commands[at]), &self.replays, batch);
        self.end_move(state, action, start, batch);
    }

    /// The move's outcomes begin at `start`. It is no move if it has none.
    #[inline(always)]
    fn end_move(&mut self, state: &[u64], action: Option<ActionId>, start: usize, batch: &mut Batch) {
        if batch.weights.len() == start {
            return;
        }
        if !self.sums.is_empty() || self.program.request.branches {
            self.earn(state, action, start, batch);
        }
        self.moves += 1;
        if self.grouping == Grouping::Separate {
            self.end_choice(batch);
        }
    }

    /// Adds the rewards of the move whose outcomes begin at `start`.
    fn earn(&mut self, state: &[u64], action: Option<ActionId>, start: usize, batch: &mut Batch) {
        let (machine, kept) = (&mut self.outcomes.machine, self.outcomes.rewards);
        let weights = &batch.weights[start..];
        for (reward, amount) in &self.program.per_move[action_position(action)] {
            let amount = amount.value(state, machine);
            if kept == 0 {
                accumulate(&mut self.sums[*reward], weights.iter().sum::<f64>(), amount, machine);
            }
            for earned in batch.earned[start * kept..].iter_mut().skip(*reward).step_by(kept.max(1)) {
                accumulate(earned, 1.0, amount, machine);
            }
        }
        for (earned, &weight) in batch.earned[start * kept..].chunks(kept.max(1)).zip(weights) {
            self.sums.iter_mut().zip(earned).for_each(|(sum, &amount)| accumulate(sum, weight, amount, machine));
        }
        if self.program.request.branches {
            batch.actions.resize(batch.weights.len(), action);
        }
    }

    #[inline(always)]
    fn end_choice(&mut self, batch: &mut Batch) {
        let mut total = 1.0;
        if self.grouping != Grouping::Race && (self.moves > 1 || self.program.has_free_weights) {
            let start = batch.choice_ends.last().map_or(0, |&end| end as usize);
            let weights = &mut batch.weights[start..];
            total = if self.program.has_free_weights { weights.iter().sum() } else { self.moves as f64 };
            weights.iter_mut().for_each(|weight| *weight /= total);
            let terms = if self.program.has_free_weights { weights.len() + self.program.roundings } else { 0 };
            batch.scaling_roundings = batch.scaling_roundings.max(terms + 1);
        }
        batch.choice_ends.push(batch.weights.len() as u32);
        for (sum, rewards) in self.sums.iter_mut().zip(&mut batch.rewards) {
            rewards.per_choice.push(std::mem::take(sum) / total);
        }
        self.moves = 0;
    }

    fn stay(&mut self, state: &[u64], batch: &mut Batch) {
        batch.states.extend_from_slice(state);
        batch.weights.push(1.0);
        batch.earned.extend(std::iter::repeat_n(0.0, self.outcomes.rewards));
        batch.actions.extend(self.program.request.branches.then_some(None));
        batch.choice_ends.push(batch.weights.len() as u32);
        batch.rewards.iter_mut().for_each(|rewards| rewards.per_choice.push(0.0));
    }
}
