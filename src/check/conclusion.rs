//! One result of a formula at one precision: its answer, and all that goes with it.

use super::eval::{Evaluation, is_qualitative, optimal};
use super::explain::{Witness, WitnessSearch, distribution, scheduler};
use super::min_max::{Variant, starts};
use super::options::CheckOptions;
use super::outcome::{Answer, Distribution, Estimate};
use crate::engine::{Arithmetic, Number, Scheduler, is_precise, truth};
use crate::logic::{Comparison, FilterKind, Formula, Optimum, query};
use crate::markov::StateId;
use crate::number::{Bounds, rational};
use crate::source::{Error, Result, Trace};

/// The most states that `filter(print, ...)` lists.
const MAX_LISTED: usize = 10_000;

/// One result, without the names of what it is about. The fields are those of an `Outcome`.
pub struct Conclusion {
    pub answer: Result<Answer>,
    pub side: Option<Optimum>,
    pub evidence: Option<Estimate>,
    pub threshold: Option<f64>,
    pub listing: Vec<(String, Answer)>,
    pub by_state: Vec<Option<Answer>>,
    pub trace: Option<Trace>,
    pub notes: Vec<String>,
    pub automata: Vec<String>,
    pub scheduler: Option<Scheduler>,
    pub distribution: Option<Distribution>,
}

impl From<Result<Answer>> for Conclusion {
    fn from(answer: Result<Answer>) -> Self {
        Self {
            answer,
            side: None,
            evidence: None,
            threshold: None,
            listing: Vec::new(),
            by_state: Vec::new(),
            trace: None,
            notes: Vec::new(),
            automata: Vec::new(),
            scheduler: None,
            distribution: None,
        }
    }
}

impl Conclusion {
    /// The limit takes the place of the answer, and the bounds that were reached stay in a note.
    pub fn stopped_by(mut self, limit: &Error) -> Self {
        let reached =
            if let Ok(Answer::Number(estimate)) = &self.answer { Some(estimate) } else { self.evidence.as_ref() };
        if let Some(Estimate { lower, upper, .. }) = reached.filter(|each| each.upper - each.lower < 1.0) {
            self.notes.push(format!("the states explored so far bound the probability by {lower:?} and {upper:?}"));
        }
        Self { answer: Err(limit.clone()), ..self }
    }

    /// Whether more precision could add nothing to it.
    pub fn is_settled(&self, formula: &Formula) -> bool {
        match &self.answer {
            _ if self.by_state.contains(&Some(Answer::Undecided)) => false,
            Ok(Answer::Undecided) => false,
            Ok(Answer::Number(estimate)) => estimate.complement.is_some() || !query::is_probability(formula),
            _ => true,
        }
    }
}

pub struct Concluder<'a> {
    pub evaluation: Evaluation<'a>,
    options: &'a CheckOptions,
    witnesses: WitnessSearch,
}

impl<'a> Concluder<'a> {
    pub fn new(evaluation: Evaluation<'a>, options: &'a CheckOptions) -> Self {
        Self { evaluation, options, witnesses: WitnessSearch::default() }
    }

    pub fn conclude(&mut self, variant: &Variant) -> Conclusion {
        let mut conclusion = self.try_to_conclude(variant).unwrap_or_else(|error| Err(error).into());
        let remarks = self.evaluation.take_remarks();
        conclusion.notes.extend(remarks.notes);
        conclusion.notes.dedup();
        Conclusion { side: variant.side, automata: remarks.automata, ..conclusion }
    }

    fn try_to_conclude(&mut self, Variant { formula, over_initial, .. }: &Variant) -> Result<Conclusion> {
        let engine = self.evaluation.engine;
        engine.control.check()?;
        let states = starts(formula, engine.model);
        if states.is_empty() {
            // No visible state is ever reached, and a verdict on none would mean nothing.
            engine.model.expect_time_to_pass(engine.control)?;
        }
        let mut conclusion = if query::is_boolean(formula) {
            let verdict = truth::all(self.evaluation.truths(formula, states)?);
            let evidence = self.compared_number(formula, states)?;
            Conclusion { evidence, ..Ok(verdict.map_or(Answer::Undecided, Answer::Verdict)).into() }
        } else {
            let number = optimal(&self.evaluation.numbers(formula, states)?, *over_initial)?;
            let answer = self.numeric_answer(&number, formula);
            let evidence = (answer == Answer::Undecided).then(|| self.estimate(&number, formula));
            Conclusion { evidence, ..Ok(answer).into() }
        };
        if engine.arithmetic == Arithmetic::Functions && !conclusion.is_settled(formula) {
            let message = "this depends on the symbolic constants, but is no rational function of them";
            return Err(Error::unsupported(message).with_hint("ask for the number itself, as in P=? [...]"));
        }
        if let Formula::Filter(kind @ (FilterKind::Print | FilterKind::PrintAll), operand, range) = formula {
            conclusion.listing = self.listing(*kind, operand, range)?;
            if conclusion.listing.len() > MAX_LISTED {
                conclusion.listing.truncate(MAX_LISTED);
                conclusion.notes.push(format!("only the first {MAX_LISTED} states are listed"));
            }
        }
        if let Formula::Threshold(_, _, bound) = formula {
            conclusion.threshold = Some(rational::to_f64(bound));
        }
        if self.options.by_state {
            let mut answers = self.answers(formula, &engine.model.visible_states())?.into_iter();
            let answer = |is_hidden: bool| if is_hidden { None } else { answers.next() };
            conclusion.by_state = engine.model.hidden.iter().by_vals().map(answer).collect();
        }
        self.explain(formula, states, &mut conclusion);
        Ok(conclusion)
    }

    /// Adds what was asked for, or a note on why it is missing. The answer stands even if the search is stopped.
    fn explain(&mut self, formula: &Formula, states: &[StateId], conclusion: &mut Conclusion) {
        if self.options.scheduler {
            match scheduler(&mut self.evaluation, formula, states) {
                Ok(scheduler) => conclusion.scheduler = Some(scheduler),
                Err(error) => conclusion.notes.push(format!("no scheduler: {}", error.message())),
            }
        }
        if self.options.distribution {
            match distribution(self.evaluation.engine, formula) {
                Ok(distribution) => conclusion.distribution = Some(distribution),
                Err(error) => conclusion.notes.push(format!("no distribution: {}", error.message())),
            }
        }
        if self.options.trace {
            match self.witnesses.find(&mut self.evaluation, formula) {
                Ok(Witness::Found(trace)) => conclusion.trace = Some(trace),
                Ok(Witness::Explained(trace, note)) => {
                    conclusion.trace = Some(trace);
                    conclusion.notes.push(note);
                }
                Ok(Witness::Missing(reason)) => conclusion.notes.push(format!("no trace: {reason}")),
                Err(error) => conclusion.notes.push(format!("no trace: {}", error.message())),
            }
        }
    }

    /// For a threshold, its operand in the initial state that comes nearest to breaking it.
    fn compared_number(&mut self, formula: &Formula, states: &[StateId]) -> Result<Option<Estimate>> {
        let Formula::Threshold(operand, comparison, bound) = formula else { return Ok(None) };
        if is_qualitative(operand, bound) {
            return Ok(None);
        }
        let worst = match comparison {
            Comparison::Greater | Comparison::GreaterOrEqual => Optimum::Min,
            Comparison::Less | Comparison::LessOrEqual => Optimum::Max,
        };
        let number = optimal(&self.evaluation.numbers(operand, states)?, worst)?;
        Ok(Some(self.estimate(&number, operand)))
    }

    /// The states of a `print` filter with their values, and one more than are shown if there are too many.
    fn listing(&mut self, kind: FilterKind, operand: &Formula, range: &Formula) -> Result<Vec<(String, Answer)>> {
        let states = self.evaluation.filter_range(range)?.states;
        let answers = self.answers(operand, &states)?;
        let is_listed = |answer: &Answer| match answer {
            _ if kind == FilterKind::PrintAll => true,
            Answer::Number(estimate) => estimate.lower != 0.0 || estimate.upper != 0.0,
            _ => *answer != Answer::Verdict(false),
        };
        let space = &self.evaluation.model().space;
        let describe = |state| {
            let variables = space.network.show_state(&space.valuation(state));
            variables.iter().map(|(name, value)| format!("{name} = {value}")).collect::<Vec<_>>().join(", ")
        };
        let listed = states.into_iter().zip(answers).filter(|(_, answer)| is_listed(answer));
        Ok(listed.take(MAX_LISTED + 1).map(|(state, answer)| (describe(state), answer)).collect())
    }

    fn answers(&mut self, formula: &Formula, states: &[StateId]) -> Result<Vec<Answer>> {
        Ok(if query::is_boolean(formula) {
            let truths = self.evaluation.truths(formula, states)?;
            truths.iter().map(|truth| truth.map_or(Answer::Undecided, Answer::Verdict)).collect()
        } else {
            let numbers = self.evaluation.numbers(formula, states)?;
            numbers.iter().map(|number| self.numeric_answer(number, formula)).collect()
        })
    }

    fn estimate(&self, number: &Number, formula: &Formula) -> Estimate {
        let fraction = || match number.exact() {
            None if number.bounds() == Bounds::INFINITE => Some("inf".to_owned()),
            fraction => fraction.map(|fraction| fraction.to_string()),
        };
        let exact = self.options.exact.then(fraction).flatten();
        Estimate { exact, ..Estimate::new(number, query::is_probability(formula), self.options.epsilon) }
    }

    fn numeric_answer(&self, number: &Number, formula: &Formula) -> Answer {
        if let Some(function) = (!self.options.symbolic.is_empty()).then(|| number.function()).flatten() {
            Answer::Function(function.to_string())
        } else if matches!(number, Number::Exact(_)) || is_precise(number.bounds(), self.options.epsilon) {
            Answer::Number(self.estimate(number, formula))
        } else {
            Answer::Undecided
        }
    }
}
