//! Traces, which are runs of the model as it is written.

use std::collections::VecDeque;

use super::prepare::ReducedNetwork;
use crate::ir::{ActionId, Interpreter, Move, Outcome, Point, Value};
use crate::markov::StateId;
use crate::number::Rational;
use crate::source::{Error, Trace, TraceStep};

/// Breadth-first search among `count` states. Just the goal, if it cannot be reached.
pub(super) fn shortest_path<'a>(
    initial: &[StateId],
    count: usize,
    successors: impl Fn(StateId) -> &'a [StateId],
    goal: StateId,
) -> Vec<StateId> {
    const UNSEEN: StateId = StateId::MAX;
    let mut parents = vec![UNSEEN; count];
    initial.iter().for_each(|&state| parents[state as usize] = state);
    let mut queue: VecDeque<StateId> = initial.iter().copied().collect();
    while let Some(state) = queue.pop_front().filter(|_| parents[goal as usize] == UNSEEN) {
        for &next in successors(state) {
            if parents[next as usize] == UNSEEN {
                parents[next as usize] = state;
                queue.push_back(next);
            }
        }
    }
    let parent = |&state: &StateId| Some(parents[state as usize]).filter(|&parent| parent != state && parent != UNSEEN);
    let mut path: Vec<StateId> = std::iter::successors(Some(goal), parent).collect();
    path.reverse();
    path
}

/// A stored valuation, and the action by which it is to be reached if that matters.
pub(super) type Stop = (Vec<Value>, Option<ActionId>);

impl ReducedNetwork {
    /// Names the moves between stored valuations by finding them again.
    pub(super) fn trace_through(&self, valuations: impl IntoIterator<Item = Vec<Value>>) -> Trace {
        self.trace_by(valuations.into_iter().map(|valuation| (valuation, None)))
    }

    pub(super) fn trace_by(&self, stops: impl IntoIterator<Item = Stop>) -> Trace {
        let (mut stops, mut steps) = (stops.into_iter(), Vec::new());
        let Some((mut stored, _)) = stops.next() else { return Trace::default() };
        // The images say where the stored state's points are in the run.
        let (mut shown, mut images) = self.start_of(&stored);
        if !self.network.preliminary_start {
            steps.push(TraceStep { event: None, state: self.network.show_state(&shown) });
        }
        let (mut interpreter, mut as_written) = (self.interpreter(&[]), Interpreter::new(&self.network, &[]));
        as_written.takes_every_order = true;
        for (next, action) in stops {
            let mut event = None;
            if let Some(quotient) = &self.quotient {
                let moves = interpreter.moves::<Rational>(&stored).unwrap_or_default();
                let found = by_weight(&moves, action).into_iter().find_map(|(taken, outcome)| {
                    let (normal, moved) = quotient.normal(self.reset(outcome.successor(&stored)));
                    (normal == next).then(|| (quotient.permuted_move(taken, &images), moved))
                });
                if let Some((taken, moved)) = found {
                    images = inverse(&moved).into_iter().map(|point| images[point as usize]).collect();
                    event = (!quotient.symmetry.swaps_commands()).then(|| interpreter.describe(&taken));
                }
            }
            let mut reached = self.written(&next, &images);
            // A stored state has lost the values of its dead variables, which only the run itself can tell.
            if (event.is_none() || self.dead.is_some())
                && let Some((name, successor)) = self.move_towards(&mut as_written, &shown, &reached, action)
            {
                (event, reached) = (Some(name), successor);
            }
            (shown, stored) = (reached, next);
            steps
                .push(TraceStep { event: event.or(Some("(step)".to_owned())), state: self.network.show_state(&shown) });
        }
        Trace { steps, notation: self.network.notation }
    }

    /// The name and the successor of a move that leads to the goal, but for dead variables.
    fn move_towards(
        &self,
        interpreter: &mut Interpreter,
        from: &[Value],
        goal: &[Value],
        action: Option<ActionId>,
    ) -> Option<(String, Vec<Value>)> {
        let (moves, goal) = (interpreter.moves::<Rational>(from).ok()?, self.reset(goal.to_vec()));
        let mut successors =
            by_weight(&moves, action).into_iter().map(|(taken, outcome)| (taken, outcome.successor(from)));
        let (taken, successor) = successors.find(|(_, successor)| self.reset(successor.clone()) == goal)?;
        Some((interpreter.describe(taken), successor))
    }

    fn written(&self, stored: &[Value], images: &[Point]) -> Vec<Value> {
        self.quotient.as_ref().map_or_else(|| stored.to_vec(), |quotient| quotient.permuted(stored, images))
    }

    /// The initial valuation that a stored one came from, if it did, and the images that turn the one into the other.
    fn start_of(&self, stored: &[Value]) -> (Vec<Value>, Vec<Point>) {
        let Some(quotient) = &self.quotient else { return (stored.to_vec(), Vec::new()) };
        let mut start = (stored.to_vec(), (0..quotient.symmetry.classes.len() as Point).collect());
        let _ = Interpreter::new(&self.network, &[]).for_each_initial_state(&mut |initial| {
            let (normal, moved) = quotient.normal(initial.clone());
            if normal != stored {
                return Ok(());
            }
            start = (initial, inverse(&moved));
            Err(Error::limit("the search ends with the first that is found"))
        });
        start
    }
}

/// The outcomes of the moves with this action, if one is given. The heaviest come first, so that a step that several
/// events can take is named after the likeliest.
fn by_weight<'m, 'n>(
    moves: &'m [Move<'n, Rational>],
    action: Option<ActionId>,
) -> Vec<(&'m Move<'n, Rational>, &'m Outcome<Rational>)> {
    let wanted = moves.iter().filter(|each| action.is_none() || each.action == action);
    let mut outcomes: Vec<_> =
        wanted.flat_map(|each| each.outcomes.iter().map(move |outcome| (each, outcome))).collect();
    outcomes.sort_by(|(_, one), (_, other)| other.weight.cmp(&one.weight));
    outcomes
}

fn inverse(images: &[Point]) -> Vec<Point> {
    let mut inverse = vec![0; images.len()];
    images.iter().zip(0..).for_each(|(&image, point)| inverse[image as usize] = point);
    inverse
}
