//! The way of a question to a solver: product, vanishing states, lumping, solving.

use super::explored::ExploredModel;
use super::problem::{Problem, amounts};
use super::question::{Quantity, Question, Reader, Table};
use super::value::Number;
use super::{exact, float, time};
use crate::control::Control;
use crate::explore::StateSpace;
use crate::logic::Measure;
use crate::markov::StateSet;
use crate::number::{Function, Rational, Scalar};
use crate::source::{Error, ErrorKind, Result};

/// The largest model on which ties are settled without being asked to.
const MAX_STATES_FOR_A_TIE: usize = 50_000;
/// The work that settling a tie may take for one question: a few seconds.
const MAX_WORK_FOR_A_TIE: usize = 1_000_000_000;

/// The numbers in which questions are solved.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arithmetic {
    Doubles,
    /// Fractions where they come cheaply, and otherwise doubles.
    Settling,
    Fractions,
    Functions,
}

/// When a question is solved on the quotient under strong bisimulation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lumping {
    Never,
    WhereSolvingIsSlow,
    Always,
}

#[derive(Clone, Copy)]
pub struct Engine<'a> {
    pub model: &'a ExploredModel,
    pub control: &'a Control,
    /// The relative precision that is asked of each solver.
    pub epsilon: f64,
    pub arithmetic: Arithmetic,
    pub lumping: Lumping,
    /// The caller has no use for an answer that depends on a scheduler, so none is worked out.
    pub expects_chain: bool,
}

#[derive(Default)]
pub struct Solution {
    /// Its bounds hold, however wide they are.
    pub table: Table,
    /// Whether choices were left once mere interleaving was taken out.
    pub needs_scheduler: bool,
    /// What the user should know about how it was found.
    pub notes: Vec<String>,
}

impl Engine<'_> {
    pub fn answer(&self, question: &Question) -> Result<Solution> {
        let Self { model, control, .. } = *self;
        if model.network().must_let_time_pass() || self.depends_on_time(question.quantity)? {
            model.expect_time_to_pass(control)?;
        }
        if let Some(frontier) = &model.space.frontier {
            return self.answer_around(frontier, question);
        }
        let in_fractions = || self.answer_in(model.in_fractions(control)?, question);
        match self.arithmetic {
            Arithmetic::Doubles => self.answer_in(&model.space, question),
            Arithmetic::Fractions => in_fractions(),
            Arithmetic::Functions => self.answer_in(model.in_functions(control)?, question),
            Arithmetic::Settling => in_fractions().or_else(|error| match error.kind() {
                ErrorKind::Limit | ErrorKind::Unsupported => {
                    control.check().and_then(|()| self.answer_in(&model.space, question))
                }
                _ => Err(error),
            }),
        }
    }

    /// A path that comes to the frontier counts once as lost and once as won. The value lies between the two.
    fn answer_around(&self, frontier: &StateSet, question: &Question) -> Result<Solution> {
        let is_monotone =
            matches!(question.quantity, Quantity::Next | Quantity::Until(_) | Quantity::RewardBoundedUntil(_));
        if !is_monotone || question.monitor.is_some_and(|monitor| matches!(monitor.reader, Reader::Ltl(_))) {
            return Err(Error::unsupported("this needs all of the model's states"));
        }
        let (engine, inside) = (Self { epsilon: self.epsilon / 4.0, ..*self }, !frontier.clone());
        let [stay, goal] = [question.stay, question.goal].map(|states| states.clone() & &inside);
        let lost = engine.answer_in(&self.model.space, &Question { stay: &stay, goal: &goal, ..*question })?;
        let (stay, goal) = (stay | frontier, goal | frontier);
        let won = engine.answer_in(&self.model.space, &Question { stay: &stay, goal: &goal, ..*question })?;
        let hull = |(lost, won): (&Vec<Number>, &Vec<Number>)| lost.iter().zip(won).map(|(a, b)| a.hull(b)).collect();
        let table = lost.table.iter().zip(&won.table).map(hull).collect();
        Ok(Solution { table, needs_scheduler: lost.needs_scheduler || won.needs_scheduler, ..won })
    }

    fn answer_in<N: Solvable>(&self, space: &StateSpace<N>, question: &Question) -> Result<Solution> {
        let mut solution = Solution::default();
        let mut problem = Problem::new(self.model, space, question)?;
        if let Some(monitor) = question.monitor {
            let product = monitor.product((space, &self.model.hidden), question, self.control)?;
            if matches!(monitor.reader, Reader::Programme(_)) && !product.is_satisfiable() {
                solution.notes.push("no path satisfies the formula with the programme, whatever the time bound".into());
            }
            problem = problem.on_product(product);
        }
        time::refuse_strict_start_among_instants(&problem)?;
        let problem = problem.without_vanishing_states(self.control)?;
        solution.needs_scheduler = problem.markov.is_nondeterministic();
        solution.table = if solution.needs_scheduler && self.expects_chain {
            vec![vec![Number::UNKNOWN; problem.states.len()]; problem.quantity.row_count()]
        } else {
            N::solve(self, problem, &mut solution.notes)?
        };
        debug_assert!(
            solution.table.iter().flatten().all(|number| number.bounds().is_ordered()),
            "a solver's bounds are ordered"
        );
        Ok(solution)
    }

    fn depends_on_time(&self, quantity: Quantity) -> Result<bool> {
        Ok(match quantity {
            Quantity::Until(bounds) => bounds.iter().any(|bound| bound.begins_late() || bound.upper.is_some()),
            Quantity::RewardBoundedUntil(windows) => windows.iter().any(|window| window.measure == Measure::Time),
            Quantity::ReachabilityReward(measure) | Quantity::TotalReward(measure) => match measure {
                Measure::Reward(_) => !amounts(self.model, &self.model.space, measure)?.per_time.is_empty(),
                Measure::Time => true,
                Measure::Steps => false,
            },
            _ => true,
        })
    }

    pub fn has_negative_amounts(&self, measure: Measure) -> Result<bool> {
        let rewards = amounts(self.model, &self.model.space, measure)?;
        Ok(rewards.per_time.iter().chain(&rewards.per_choice).any(|&amount| amount < 0.0))
    }

    /// Whether the model is small and rational enough for [`Arithmetic::Settling`] to be worth a try.
    pub fn can_settle_ties(&self) -> bool {
        self.model.space.markov.state_count() <= MAX_STATES_FOR_A_TIE
            && !self.model.space.approximated
            && self.model.request.focus.is_none()
    }
}

/// A kind of number for which there are solvers.
trait Solvable: Scalar {
    fn solve(engine: &Engine, problem: Problem<Self>, notes: &mut Vec<String>) -> Result<Table>;
}

impl Solvable for f64 {
    fn solve(engine: &Engine, mut problem: Problem<f64>, notes: &mut Vec<String>) -> Result<Table> {
        // A reward bound reads the explored model's own branches, which a quotient does not have.
        let lumping =
            if matches!(problem.quantity, Quantity::RewardBoundedUntil(_)) { Lumping::Never } else { engine.lumping };
        let Engine { model, epsilon, control, .. } = *engine;
        if lumping == Lumping::Never {
            return float::solve(&problem, model, epsilon, control);
        }
        if lumping == Lumping::WhereSolvingIsSlow
            && let Some(steps) = problem.steps_before_lumping()
            && let Some(table) = control.within_steps(steps, |control| float::solve(&problem, model, epsilon, control))
        {
            return table;
        }
        let before = problem.markov.state_count();
        problem = problem.lumped(control)?;
        let note = format!("bisimulation lumps {before} states into {}", problem.markov.state_count());
        if lumping == Lumping::Always {
            notes.push(note)
        } else {
            control.remark(&note)
        }
        float::solve(&problem, model, epsilon, control)
    }
}

impl Solvable for Rational {
    fn solve(engine: &Engine, problem: Problem<Self>, _: &mut Vec<String>) -> Result<Table> {
        let max_work = (engine.arithmetic == Arithmetic::Settling).then_some(MAX_WORK_FOR_A_TIE);
        exact::solve(&problem, max_work, engine.control)
    }
}

impl Solvable for Function {
    fn solve(engine: &Engine, problem: Problem<Self>, _: &mut Vec<String>) -> Result<Table> {
        exact::solve(&problem, None, engine.control)
    }
}
