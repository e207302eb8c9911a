//! Multiplies out the outcomes of one move, at the end of a batch.

use super::code::Machine;
use super::command::{Draw, Update};
use super::program::{Body, Compiled, Program};
use super::replay::Replay;
use crate::explore::layout::Width;
use crate::explore::search::Batch;
use crate::ir::Pace;

/// A batch with more outcomes is left to the interpreter, which says what the limit is.
const MAX_OUTCOMES: usize = 1 << 25;

pub struct Outcomes<'a> {
    pub machine: Machine<'a>,
    /// How many rewards are kept for each outcome.
    pub rewards: usize,
    /// The successor before any draw.
    certain: Vec<u64>,
    /// For each branch of the current draw: its weight, what it adds to each word, what it earns.
    weights: Vec<f64>,
    steps: Vec<u64>,
    earned: Vec<f64>,
}

impl<'a> Outcomes<'a> {
    pub fn new(program: &'a Program) -> Self {
        Self {
            machine: Machine::new(program.network, program.layout)
                .with_plan(&program.plan, program.quotient.map(|each| &each.orbits)),
            rewards: if program.earns_by_outcome { program.request.rewards.len() } else { 0 },
            certain: vec![0; program.layout.words],
            weights: Vec::new(),
            steps: Vec::new(),
            earned: Vec::new(),
        }
    }

    /// Appends the outcomes of firing the commands together.
    #[inline(always)]
    pub fn add<'c, W: Width>(
        &mut self,
        width: W,
        state: &[u64],
        commands: impl Iterator<Item = &'c Compiled> + Clone,
        replays: &[Replay],
        batch: &mut Batch,
    ) {
        let mut in_registers = [0; 2];
        let next = if W::IS_NARROW { &mut in_registers[..width.words()] } else { &mut self.certain[..] };
        next.copy_from_slice(&state[..width.words()]);
        let (mut weight, mut pace, mut draws, mut last_draw) = (1.0, Pace::Timed, 0, None);
        for command in commands.clone() {
            pace = pace.max(command.pace);
            if let Body::Native(_, effect) = &command.body {
                weight *= effect.scale;
                effect.certain.apply(width, state, next, &mut self.machine);
            }
            let own = draws_of(command, replays);
            draws += own.len();
            last_draw = own.last().or(last_draw);
        }
        if let Some(flag) = &self.machine.layout.inside_iteration {
            for (at, word) in next.iter_mut().enumerate() {
                let bit = if at == flag.word { flag.bits() } else { 0 };
                *word = if pace == Pace::Timed { *word & !bit } else { *word | bit };
            }
        }
        match last_draw {
            // Most moves have at most one draw, which needs no product.
            Some(draw) if draws == 1 && self.rewards == 0 => {
                let weights = weights_of(draw, state, &mut self.machine, &mut self.weights);
                for (update, &share) in draw.updates.iter().zip(weights).filter(|(_, share)| **share != 0.0) {
                    let last = batch.states.len();
                    batch.states.extend_from_slice(next);
                    update.apply(width, state, &mut batch.states[last..], &mut self.machine);
                    batch.weights.push(weight * share);
                }
            }
            _ => {
                batch.states.extend_from_slice(next);
                batch.weights.push(weight);
                if draws > 0 || self.rewards > 0 {
                    self.multiply_out(width, state, commands, replays, batch);
                }
            }
        }
    }

    /// Turns the batch's last outcome into all combinations of the commands' draws.
    #[inline(never)]
    fn multiply_out<'c, W: Width>(
        &mut self,
        width: W,
        state: &[u64],
        commands: impl Iterator<Item = &'c Compiled> + Clone,
        replays: &[Replay],
        batch: &mut Batch,
    ) {
        let start = batch.weights.len() - 1;
        batch.earned.resize(batch.weights.len() * self.rewards, 0.0);
        for command in commands.clone() {
            if let Body::Native(_, effect) = &command.body {
                earn(&effect.certain, state, &mut batch.earned[start * self.rewards..], &mut self.machine);
            }
        }
        for draw in commands.flat_map(|command| draws_of(command, replays)) {
            if batch.weights.len() > start && !self.machine.fault {
                self.find_branches(width, state, draw);
                self.combine(width, start, batch);
            }
        }
    }

    fn find_branches<W: Width>(&mut self, width: W, state: &[u64], draw: &Draw) {
        let Self { machine, weights, steps, earned, .. } = self;
        if draw.computed.is_some() {
            weights_of(draw, state, machine, weights);
        } else {
            weights.clone_from(&draw.weights);
        }
        steps.clear();
        earned.clear();
        for (update, _) in draw.updates.iter().zip(weights.iter()).filter(|(_, share)| **share != 0.0) {
            let (first_word, first_reward) = (steps.len(), earned.len());
            steps.extend_from_slice(&state[..width.words()]);
            update.apply(width, state, &mut steps[first_word..], machine);
            steps[first_word..].iter_mut().zip(state).for_each(|(step, word)| *step = step.wrapping_sub(*word));
            earned.resize(first_reward + self.rewards, 0.0);
            earn(update, state, &mut earned[first_reward..], machine);
        }
        weights.retain(|&share| share != 0.0);
    }

    /// Replaces each outcome from `start` on by one for each branch. Draws write different fields,
    /// so their steps add up. Going backwards, nothing is overwritten before it is read.
    fn combine<W: Width>(&mut self, width: W, start: usize, batch: &mut Batch) {
        let (words, rewards, branches) = (width.words(), self.rewards, self.weights.len());
        let earlier = batch.weights.len() - start;
        let end = start + earlier * branches;
        if end > MAX_OUTCOMES {
            self.machine.fault = true;
            return;
        }
        batch.states.resize(end * words, 0);
        batch.weights.resize(end, 0.0);
        batch.earned.resize(end * rewards, 0.0);
        let (states, weights) = (&mut batch.states[start * words..], &mut batch.weights[start..]);
        let earned = &mut batch.earned[start * rewards..];
        for from in (0..earlier).rev() {
            for (branch, (share, step)) in self.weights.iter().zip(self.steps.chunks_exact(words)).enumerate().rev() {
                let to = from * branches + branch;
                weights[to] = weights[from] * share;
                (0..words).for_each(|at| states[to * words + at] = states[from * words + at].wrapping_add(step[at]));
                for at in 0..rewards {
                    earned[to * rewards + at] = earned[from * rewards + at];
                    accumulate(
                        &mut earned[to * rewards + at],
                        1.0,
                        self.earned[branch * rewards + at],
                        &mut self.machine,
                    );
                }
            }
        }
    }
}

#[inline(always)]
fn draws_of<'d>(command: &'d Compiled, replays: &'d [Replay]) -> &'d [Draw] {
    match &command.body {
        Body::Native(_, effect) => &effect.draws,
        Body::Rolled(_) => &[],
        &Body::Interpreted(at) => &replays[at].moves().unwrap_or_default()[replays[at].picked..][..1],
    }
}

/// Empty after a fault.
#[inline(always)]
fn weights_of<'w>(draw: &'w Draw, state: &[u64], machine: &mut Machine, computed: &'w mut Vec<f64>) -> &'w [f64] {
    let Some(memo) = &draw.computed else { return &draw.weights };
    computed.clear();
    computed.extend(memo.results(state, machine).unwrap_or_default().iter().copied().map(f64::from_bits));
    computed
}

fn earn(update: &Update, state: &[u64], earned: &mut [f64], machine: &mut Machine) {
    for (reward, amount) in update.earned() {
        accumulate(&mut earned[*reward], 1.0, amount.value(state, machine), machine);
    }
}

/// Terms of opposite signs may cancel, and tiny ones underflow. Either would leave the sum without
/// a relative error bound, so it is left to exact arithmetic.
#[inline(always)]
pub fn accumulate(sum: &mut f64, weight: f64, amount: f64, machine: &mut Machine) {
    let term = weight * amount;
    machine.fault |= amount != 0.0 && (!term.is_normal() || *sum != 0.0 && (*sum < 0.0) != (term < 0.0));
    *sum += term;
}
