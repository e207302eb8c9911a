//! `P`, `S` and `R`: from an operator to a question for the engine.

use super::ltl::oriented;
use super::sets::{Certainty, Monitors, Sets};
use super::{Evaluation, mistyped};
use crate::engine::{Number, Quantity, Question, Scope, Solution, Table, period};
use crate::ir::Time;
use crate::logic::query::{self, positive};
use crate::logic::{Formula, Limit, Objective, Optimum, Path, TimeBound};
use crate::markov::StateId;
use crate::number::Rational;
use crate::source::{Error, Result};

/// An operator with its operands evaluated to sets.
pub struct Resolved<'f> {
    operator: &'f Formula,
    bounds: Vec<TimeBound>,
    /// The ends of the bounds, which is all that an expectation has.
    times: Vec<Rational>,
    stay: Sets,
    goal: Sets,
    monitors: Option<Monitors>,
    /// The engine is asked about the negation of the operator's path.
    is_negated: bool,
}

impl Resolved<'_> {
    pub fn is_decided(&self) -> bool {
        self.stay.is_decided() && self.goal.is_decided() && self.monitors.as_ref().is_none_or(Monitors::is_decided)
    }

    /// The question that takes each operand to hold only where it surely does.
    pub fn sure_question<'a>(&'a self, scope: Scope<'a>) -> Question<'a> {
        self.question(Certainty::Sure, scope)
    }

    /// For a negated path, the question is about the path inside, under the opposite optimum.
    fn question<'a>(&'a self, certainty: Certainty, scope: Scope<'a>) -> Question<'a> {
        let optimum = if self.is_negated { scope.optimum.opposite() } else { scope.optimum };
        Question {
            quantity: self.quantity(),
            stay: self.stay.get(certainty),
            goal: self.goal.get(certainty),
            monitor: self.monitors.as_ref().map(|monitors| monitors.get(certainty)),
            scope: Scope { optimum, ..scope },
        }
    }

    fn quantity(&self) -> Quantity<'_> {
        match self.operator {
            Formula::Probability(_, path) | Formula::Ctl(_, path) => match positive(path).0 {
                Path::Next(_) => Quantity::Next,
                Path::Until { windows, .. } if !windows.is_empty() => Quantity::RewardBoundedUntil(windows),
                _ => Quantity::Until(&self.bounds),
            },
            Formula::Expectation(_, measure, objective) => match **objective {
                Objective::Reach(_) | Objective::CoSafe(_) => Quantity::ReachabilityReward(*measure),
                Objective::Total => Quantity::TotalReward(*measure),
                Objective::Cumulative(_) => Quantity::CumulativeReward(*measure, &self.times),
                Objective::Instantaneous(_) => Quantity::InstantaneousReward(*measure, &self.times),
                Objective::LongRun => Quantity::LongRunReward(*measure),
            },
            _ => Quantity::LongRunProbability,
        }
    }
}

impl Evaluation<'_> {
    /// Evaluates the operands of an operator whose time bound was taken out, and is to be each of `bounds`.
    ///
    /// Only an LTL formula depends on the optimum.
    pub fn resolve<'f>(
        &mut self,
        operator: &'f Formula,
        bounds: Vec<TimeBound>,
        optimum: Optimum,
    ) -> Result<Resolved<'f>> {
        let mut is_negated = matches!(operator, Formula::Probability(_, path) if positive(path).1);
        let model = self.model();
        let markov = &model.space.markov;
        let mut monitors = None;
        let (stay, goal) = match operator {
            Formula::Probability(_, path) | Formula::Ctl(_, path) => match positive(path).0 {
                Path::Next(goal) => (None, Some(goal)),
                Path::Until { stay, goal, .. } => (Some(stay), Some(goal)),
                Path::Programme { windows, .. } if !windows.is_empty() => {
                    return Err(Error::unsupported("a programme takes one bound, and that on time"));
                }
                Path::Programme { stay, programme, goal, .. } => {
                    monitors = Some(self.monitors(programme)?);
                    (Some(stay), Some(goal))
                }
                Path::Ltl { formula, .. } => {
                    let (formula, is_turned) = oriented(formula, if is_negated { optimum.opposite() } else { optimum });
                    (monitors, is_negated) = (Some(self.ltl_monitors(&formula)?), is_negated != is_turned);
                    (None, None)
                }
                Path::Not(_) => unreachable!("the outer negations were taken off"),
            },
            Formula::LongRun(..) | Formula::Expectation(..) => {
                monitors = query::ltl(operator).map(|formula| self.ltl_monitors(formula)).transpose()?;
                (None, query::children(operator).pop().filter(|_| monitors.is_none()))
            }
            _ => return Err(mistyped("a probability or an expectation")),
        };
        let stay = match stay {
            Some(stay) => self.sets(stay)?.with(&model.hidden),
            None => Sets::decided(markov.all_states()),
        };
        let goal = goal.map_or_else(|| Ok(Sets::decided(markov.no_states())), |goal| self.sets(goal))?;
        let times = bounds.iter().filter_map(|bound| period(bound, markov.time())?.to).collect();
        Ok(Resolved { operator, bounds, times, stay, goal, monitors, is_negated })
    }

    /// The values of an operator under each of the bounds. Without `min` or `max`, they hold for every scheduler.
    pub(super) fn operator(&mut self, operator: &Formula, bounds: Vec<TimeBound>, states: &[StateId]) -> Result<Table> {
        let optimum = query::optimum(operator);
        let mut resolved = self.resolve(operator, bounds, optimum.unwrap_or(Optimum::Min))?;
        let table = self.solve(&resolved, Scope { optimum: optimum.unwrap_or(Optimum::Min), states })?;
        if optimum.is_some() || self.needs_scheduler != Some(true) {
            return Ok(table);
        }
        if query::ltl(operator).is_some() {
            resolved = self.resolve(operator, resolved.bounds, Optimum::Max)?;
        }
        Ok(hull(table, &self.solve(&resolved, Scope { optimum: Optimum::Max, states })?))
    }

    /// The value is monotone in the operands, so undecided ones still give bounds.
    fn solve(&mut self, resolved: &Resolved, scope: Scope) -> Result<Table> {
        if let Quantity::ReachabilityReward(measure) = resolved.quantity()
            && !resolved.is_decided()
            && self.engine.has_negative_amounts(measure)?
        {
            return Err(Error::limit("the goal is undecided in some state, and rewards are negative"));
        }
        let mut solution = self.ask(&resolved.question(Certainty::Sure, scope))?;
        if !resolved.is_decided() {
            // What is said of the operands at their largest, such as that no path fits, is true in any case.
            let possible = self.ask(&resolved.question(Certainty::Possible, scope))?;
            solution = Solution { table: hull(solution.table, &possible.table), ..possible };
        }
        self.remarks.notes.extend(solution.notes);
        if resolved.is_negated {
            solution.table.iter_mut().flatten().for_each(|value| *value = value.negated());
        }
        Ok(solution.table)
    }

    fn ask(&mut self, question: &Question) -> Result<Solution> {
        let is_hidden = |&state: &StateId| self.model().hidden[state as usize];
        let solution = match question.quantity {
            Quantity::Next if question.scope.states.iter().any(is_hidden) => self.next_from_hidden_start(question)?,
            _ => self.engine.answer(question)?,
        };
        self.needs_scheduler = Some(solution.needs_scheduler || self.needs_scheduler == Some(true));
        Ok(solution)
    }

    /// Seen from a hidden start, the next state is the second visible one.
    fn next_from_hidden_start(&self, question: &Question) -> Result<Solution> {
        let scope = question.scope;
        match self.model().first_visible[..] {
            [only] => {
                let states = &vec![only; scope.states.len()];
                self.engine.answer(&Question { scope: Scope { states, ..scope }, ..*question })
            }
            _ if self.model().network().time == Time::Discrete => {
                let one = Some(Limit { value: Rational::ONE, strict: false });
                let first_tick = [TimeBound { lower: one.clone(), upper: one }];
                self.engine.answer(&Question { quantity: Quantity::Until(&first_tick), ..*question })
            }
            _ => Err(Error::unsupported("`X` is not supported where instant moves choose the first state")
                .with_hint("ask about each such state, as in filter(range, P=? [X ...], \"init\")")),
        }
    }
}

fn hull(mut table: Table, other: &Table) -> Table {
    let pairs = table.iter_mut().flatten().zip(other.iter().flatten());
    pairs.for_each(|(value, other): (&mut Number, _)| *value = value.hull(other));
    table
}
