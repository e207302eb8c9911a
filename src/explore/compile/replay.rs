//! Commands with parameters, loops or nested draws: interpreted once for each value of what they read.

use hashbrown::HashMap;

use super::command::{Amount, Draw, Update};
use crate::explore::layout::Layout;
use crate::ir::{Command, Interpreter, Move, Op, RewardId, Value};
use crate::number::Rational;
use crate::number::rational::to_normal_f64;

/// A cache that holds more outcomes starts afresh.
const MAX_OUTCOMES: usize = 1 << 16;

pub struct Interpreted<'a> {
    command: &'a Command,
    /// The bits of each word on which its moves depend.
    reads: Vec<u64>,
}

impl<'a> Interpreted<'a> {
    pub fn new(command: &'a Command, layout: &Layout) -> Self {
        let mut reads = vec![0; layout.words];
        command.for_each_expr(&mut |expr| {
            expr.walk(&mut |part| {
                if let Op::Variable(id) = part.op() {
                    reads[layout.fields[id.0].word] |= layout.fields[id.0].bits();
                }
                part.reads_state()
            });
        });
        Self { command, reads }
    }
}

enum Known {
    Disabled,
    /// Each move as one draw.
    Moves(Vec<Draw>),
    /// It is enabled, but firing it is a fault.
    Faulty,
}

/// One thread's results for one command.
#[derive(Default)]
pub struct Replay {
    positions: HashMap<Vec<u64>, usize>,
    known: Vec<Known>,
    outcomes: usize,
    key: Vec<u64>,
    current: usize,
    /// Which of the current moves is being fired.
    pub picked: usize,
}

impl Replay {
    /// Turns to a state, and tells whether the command is enabled there. None is a fault.
    pub fn enter<'a>(
        &mut self,
        subject: &Interpreted<'a>,
        state: &[u64],
        layout: &Layout,
        interpreter: &mut Interpreter<'a>,
        rewards: &[RewardId],
    ) -> Option<bool> {
        self.key.clear();
        self.key.extend(state.iter().zip(&subject.reads).map(|(word, read)| word & read));
        self.current = match self.positions.get(&self.key) {
            Some(&position) => position,
            None => {
                let valuation = layout.unpack(state);
                let known = match interpreter.command_moves(subject.command, &valuation) {
                    Ok(moves) if moves.is_empty() => Known::Disabled,
                    Ok(moves) => (moves.iter().map(|each| as_draw(each, layout, rewards)).collect::<Option<_>>())
                        .map_or(Known::Faulty, Known::Moves),
                    Err(_) => interpreter.is_enabled(subject.command, &valuation).map(|_| Known::Faulty).ok()?,
                };
                self.remember(known)
            }
        };
        Some(!matches!(self.known[self.current], Known::Disabled))
    }

    fn remember(&mut self, known: Known) -> usize {
        if self.outcomes > MAX_OUTCOMES {
            self.positions.clear();
            self.known.clear();
            self.outcomes = 0;
        }
        self.outcomes += match &known {
            Known::Moves(moves) => moves.iter().map(|each| each.updates.len()).sum(),
            _ => 1,
        };
        self.positions.insert(self.key.clone(), self.known.len());
        self.known.push(known);
        self.known.len() - 1
    }

    /// The moves in the current state. None is a fault.
    pub fn moves(&self) -> Option<&[Draw]> {
        if let Known::Moves(moves) = &self.known[self.current] { Some(moves) } else { None }
    }
}

fn as_draw(taken: &Move<Rational>, layout: &Layout, rewards: &[RewardId]) -> Option<Draw> {
    let mut draw = Draw { weights: Vec::new(), computed: None, updates: Vec::new() };
    for outcome in &taken.outcomes {
        let mut update = Update::default();
        for (id, value) in &outcome.writes {
            let (field, variable) = (&layout.fields[id.0], &layout.variables[id.0]);
            let value: &Value = Some(value).filter(|value| variable.domain.contains(value))?;
            update.set(field, field.encode(layout.to_scalar(value, &variable.ty))?);
        }
        for (at, reward) in rewards.iter().enumerate() {
            let own = outcome.earned.iter().filter(|(earned, _)| earned == reward);
            let amount = to_normal_f64(&own.fold(Rational::ZERO, |sum, (_, amount)| sum + amount))?;
            if amount != 0.0 {
                update.earn(at, Amount::Fixed(amount));
            }
        }
        draw.weights.push(to_normal_f64(&outcome.weight)?);
        draw.updates.push(update);
    }
    Some(draw)
}
