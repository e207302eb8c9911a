//! One upper bound on a reward, as a bound on time: a branch takes a tick for each unit that it
//! costs, and is instant if it is free. The model hardly grows, however great the bound is.

use dashu_base::{Gcd, UnsignedAbs};
use dashu_int::UBig;
use hashbrown::HashMap;

use super::costs::Costs;
use crate::ir::Time;
use crate::logic::{Optimum, Window};
use crate::markov::{Branches, Components, EndComponents, MarkovBuilder, StateId, StateSet};
use crate::number::rounding::quotient_error;
use crate::number::{Probability, Rational};
use crate::solve::Query;
use crate::solve::timed::Period;
use crate::source::Result;

/// With a dearer branch, few amounts are likely to be spent, and they are listed instead.
const MAX_TICKS: u32 = 64;

/// None if the window or the costs do not suit.
pub fn until(
    query: Query,
    branches: &Branches,
    costs: &Costs,
    window: &Window,
    stay: &StateSet,
    goal: &StateSet,
) -> Result<Option<Vec<Probability>>> {
    let Some((ticks, bound)) = in_ticks(costs, window) else { return Ok(None) };
    query.control.phase("turning costs into delays");
    let (markov, maybe) = (query.markov, !goal.clone() & stay);
    let ticks_of = |branch: usize| ticks[costs.kinds[branch] as usize];
    let is_free = |_, choice| branches.of(choice).all(|branch| ticks_of(branch) == 0);
    let EndComponents { components, staying } = markov.graph().end_components(&maybe, is_free, query.control)?;
    let component_of = components.index_of_states(markov.state_count());

    // A state and the ticks until it is entered; these follow the model's own states.
    let (mut delays, mut numbers) = (Vec::<(StateId, u32)>::new(), HashMap::new());
    let mut delayed = |delays: &mut Vec<_>, state: StateId, ticks: u32| match ticks {
        0 => state,
        _ => *numbers.entry((state, ticks)).or_insert_with(|| {
            delays.push((state, ticks));
            (markov.state_count() + delays.len() - 1) as StateId
        }),
    };
    let (mut builder, mut longest) = (MarkovBuilder::new(Time::Discrete), 0);
    for state in markov.states() {
        query.control.check()?;
        // Where a scheduler can stay for free, the least is 0, and the most is that of the best way out.
        let acting = match component_of[state as usize] {
            Components::NONE if maybe[state as usize] => &[state][..],
            index if index != Components::NONE && query.optimum == Optimum::Max => components.get(index as usize),
            _ => &[],
        };
        if acting.first().is_some_and(|&first| first != state) {
            builder.add_choice([(acting[0], 1.0)]);
        } else {
            for choice in acting.iter().flat_map(|&each| markov.choices(each)).filter(|&choice| !staying[choice]) {
                let total: f64 = branches.weights.slice(branches.of(choice)).sum();
                let target = |branch| delayed(&mut delays, branches.targets[branch], ticks_of(branch));
                let weights = branches.of(choice).map(|branch| branches.weights[branch] / total);
                builder.add_choice(branches.of(choice).map(target).zip(weights));
                longest = longest.max(branches.of(choice).len());
            }
        }
        builder.end_state(true);
    }
    let mut done = 0;
    while let Some(&(state, ticks)) = delays.get(done) {
        builder.add_choice([(delayed(&mut delays, state, ticks - 1), 1.0)]);
        builder.end_state(false);
        done += 1;
    }
    let timed = builder.finish(Vec::new(), quotient_error(markov.weight_error, longest))?;
    let (mut stay, mut goal) = (stay.clone(), goal.clone());
    stay.resize(timed.state_count(), true);
    goal.resize(timed.state_count(), false);
    let period = Period { from: Rational::ZERO, to: Some(bound) };
    Ok(Some(crate::solve::timed::until(Query { markov: &timed, ..query }, &stay, &goal, &[period])?.concat()))
}

/// The ticks for each kind of cost, and the most that may pass.
fn in_ticks(costs: &Costs, window: &Window) -> Option<(Vec<u32>, Rational)> {
    let upper = window.upper.as_ref()?;
    let starts_at_zero = window.lower.as_ref().is_none_or(|lower| lower.value.is_zero() && !lower.strict);
    let divisor = |a: Rational, b: &Rational| {
        let (ours, theirs) =
            (a.numerator().unsigned_abs() * b.denominator(), b.numerator().unsigned_abs() * a.denominator());
        Rational::from_parts(UBig::gcd(ours, theirs).into(), a.denominator() * b.denominator())
    };
    let mut amounts = costs.amounts.iter().flatten().filter(|amount| !amount.is_zero());
    let first = amounts.next()?.clone();
    let finest = &first / Rational::from(MAX_TICKS);
    let tick = amounts.try_fold(first, |tick, amount| Some(divisor(tick, amount)).filter(|tick| *tick >= finest))?;
    let ticks = |amount: &Rational| u32::try_from((amount / &tick).floor()).ok().filter(|&ticks| ticks <= MAX_TICKS);
    let ticks = costs.amounts.iter().flatten().map(ticks).collect::<Option<_>>()?;
    let bound = &upper.value / &tick;
    let bound = Rational::from(if upper.strict { bound.ceil() - 1 } else { bound.floor() });
    (starts_at_zero && bound >= Rational::ZERO).then_some((ticks, bound))
}
