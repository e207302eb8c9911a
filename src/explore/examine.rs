//! The successor function over whole values, which the plain explorer and the diagnosis of faults share.

use super::Request;
use crate::ir::{Interpreter, Move, Pace, RewardId, Time, Value};
use crate::number::Scalar;
use crate::source::Result;

/// All that exploring needs to know of one state.
pub(super) struct Examined<'a, N> {
    pub moves: Vec<Move<'a, N>>,
    pub stopped: bool,
    pub instant: bool,
    pub per_time: Vec<N>,
}

pub(super) fn examine<'a, N: Scalar>(
    interpreter: &mut Interpreter<'a>,
    request: &Request,
    valuation: &[Value],
    inside_iteration: bool,
) -> Result<Examined<'a, N>> {
    let network = interpreter.network();
    let (moves, stopped) = moves_unless_stopped(interpreter, request, valuation, inside_iteration)?;
    let instant = moves.first().is_some_and(|first| match network.time {
        Time::Discrete => inside_iteration,
        Time::Continuous => first.pace != Pace::Timed,
    });
    let earned = |id: &RewardId| {
        if instant || stopped {
            Ok(N::zero())
        } else {
            interpreter.evaluator.number(&network.rewards[id.0].per_time, valuation)
        }
    };
    let per_time =
        request.rewards.iter().map(earned).collect::<Result<_>>().map_err(|error| error.within("a reward"))?;
    Ok(Examined { moves, stopped, instant, per_time })
}

/// A state's moves, and whether there are none because exploration stops there.
fn moves_unless_stopped<'a, N: Scalar>(
    interpreter: &mut Interpreter<'a>,
    request: &Request,
    valuation: &[Value],
    inside_iteration: bool,
) -> Result<(Vec<Move<'a, N>>, bool)> {
    let network = interpreter.network();
    let decided = match &request.stop {
        Some(stop) if !inside_iteration => interpreter.evaluator.truth(stop, valuation)?,
        _ => false,
    };
    if !decided {
        return Ok((interpreter.moves(valuation)?, false));
    }
    if network.hides_instant_moves() {
        let moves: Vec<Move<N>> = interpreter.moves(valuation)?;
        if moves.first().is_some_and(|first| first.pace != Pace::Timed) {
            return Ok((moves, false));
        }
    }
    Ok((Vec::new(), true))
}
