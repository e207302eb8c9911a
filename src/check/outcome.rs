//! The results of checking.

use std::borrow::Cow;
use std::sync::Arc;

use super::options::DEFAULT_EPSILON;
use crate::engine::{Number, Scheduler, Summary, is_precise};
use crate::experiment::{Advice, Sweep};
use crate::lang::Setting;
use crate::logic::Optimum;
use crate::number::rounding::NEGLIGIBLE;
use crate::number::{Bounds, Rational, rational};
use crate::source::{Error, ErrorKind, Name, Result, Source, Trace};

/// The result of one property under one setting of the constants.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The answer, or why there is none.
    pub answer: Result<Answer>,
    /// The part of the model that was explored, unless that failed.
    pub summary: Option<Summary>,
    /// A most probable path, if one was asked for and there is one.
    pub trace: Option<Trace>,
    pub(crate) heading: Arc<Heading>,
    /// The setting's number in the sweep.
    pub(crate) setting: usize,
    /// How many of the settings after this one were not reached either. It stands for them too.
    pub(crate) unreached_after: usize,
    pub(crate) constants: Vec<Constant>,
    /// The constants that were not set, with the values that the model gives them.
    pub(crate) defaults: Arc<[(Name, String)]>,
    /// Which of two results this is.
    pub(crate) side: Option<Optimum>,
    /// Its place among the results of several models, the highest being 1.
    pub(crate) rank: Option<usize>,
    /// The number behind the verdict of a threshold, or the bounds that were reached on an undecided number.
    pub(crate) evidence: Option<Box<Estimate>>,
    pub(crate) threshold: Option<f64>,
    /// What `filter(print, ...)` lists: states, each with its value.
    pub(crate) listing: Vec<(String, Answer)>,
    pub(crate) by_state: Vec<Option<Answer>>,
    /// Anything else that the user should know.
    pub(crate) notes: Vec<String>,
    /// The automata of its programmes and LTL formulas in DOT, if they were asked for and not yet drawn for another point.
    pub(crate) automata: Vec<String>,
    pub(crate) scheduler: Option<Box<Scheduler>>,
    pub(crate) distribution: Option<Box<Distribution>>,
    pub(crate) advice: Option<Box<Advice>>,
}

/// What all the outcomes of one property on one model share.
#[derive(Debug)]
pub struct Heading {
    pub model: String,
    pub name: Option<String>,
    pub property: String,
    /// The property's position among those checked.
    pub position: usize,
    pub epsilon: f64,
    pub sweep: Sweep,
    /// For each constant of the sweep, whether it has several values that can matter.
    pub varies: Vec<bool>,
}

/// What a property comes to.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Answer {
    /// The property holds in every initial state, or it does not.
    Verdict(bool),
    /// A probability, an expectation or another number.
    Number(Estimate),
    /// A number as a function of the symbolic constants, in infix with `+ - * / ^`.
    Function(String),
    /// The tightest bounds that could be computed neither decide the verdict nor are precise enough.
    Undecided,
}

/// A number with bounds that hold its true value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The best guess. It may be infinite.
    pub value: f64,
    /// At most the true value.
    pub lower: f64,
    /// At least the true value.
    pub upper: f64,
    /// For a probability, one minus it, to the same relative precision.
    pub complement: Option<f64>,
    /// The true value, such as `3/4`, if exact results were asked for and it is a fraction or `inf`.
    pub exact: Option<String>,
    pub(crate) complement_bounds: Option<Bounds>,
}

/// The value that a constant was given.
#[derive(Clone, Debug, PartialEq)]
pub struct Constant {
    pub name: Name,
    pub text: String,
    /// Whether it has several values, and the model or the property mentions it.
    pub varies: bool,
}

/// How a run went. Of several, the greatest counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    #[default]
    Passed,
    /// A limit was hit, or bounds did not decide.
    Undecided,
    Violated,
    Error,
}

impl Status {
    pub fn of(error: &Error) -> Self {
        match error.kind() {
            ErrorKind::Limit => Self::Undecided,
            ErrorKind::Violation => Self::Violated,
            ErrorKind::Input | ErrorKind::IllDefined | ErrorKind::Unsupported | ErrorKind::Internal => Self::Error,
        }
    }

    /// As JSON, CSV and JUnit have it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Passed => "passed",
            Self::Undecided => "undecided",
            Self::Violated => "violated",
            Self::Error => "error",
        }
    }
}

impl Constant {
    /// The value, if it is written as a plain number.
    pub fn number(&self) -> Option<Rational> {
        crate::number::rational::parse_fraction(&self.text)
    }
}

impl Heading {
    pub(super) fn constants(&self, setting: &Setting) -> Vec<Constant> {
        let varies = |name: &Name| self.sweep.names().zip(&self.varies).any(|(own, &varies)| varies && own == name);
        let constant = |(name, value): &(Name, Arc<Source>)| Constant {
            varies: varies(name),
            text: value.text().to_owned(),
            name: name.clone(),
        };
        setting.values.iter().map(constant).collect()
    }
}

impl Outcome {
    /// The outcome itself, and then one for each further setting that it stands for.
    pub(crate) fn spelt_out(&self) -> impl Iterator<Item = Cow<'_, Self>> {
        let own = move |setting| {
            let constants = self.heading.constants(&self.heading.sweep.setting(setting));
            Cow::Owned(Self { setting, constants, unreached_after: 0, ..self.clone() })
        };
        (self.setting..=self.setting + self.unreached_after)
            .map(move |setting| if self.unreached_after == 0 { Cow::Borrowed(self) } else { own(setting) })
    }

    /// The name of the model.
    pub fn model(&self) -> &str {
        &self.heading.model
    }

    /// The property's name, if it has one.
    pub fn name(&self) -> Option<&str> {
        self.heading.name.as_deref()
    }

    /// The property as it was written.
    pub fn property(&self) -> &str {
        &self.heading.property
    }

    /// Whether this is the minimum or the maximum, where a property has both results.
    pub fn side(&self) -> Option<Optimum> {
        self.side
    }

    /// The number behind the verdict of a threshold, or the bounds that were reached on [`Answer::Undecided`].
    pub fn evidence(&self) -> Option<&Estimate> {
        self.evidence.as_deref()
    }

    /// Warnings, and anything else that should be read with the answer.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The states that `filter(print, ...)` lists, each with its answer.
    pub fn listing(&self) -> &[(String, Answer)] {
        &self.listing
    }

    /// After [`crate::Explored::check_each_state`], the answer in each state by its number. A state that
    /// properties cannot see has none.
    pub fn by_state(&self) -> &[Option<Answer>] {
        &self.by_state
    }

    /// A scheduler that attains the optimum, if [`crate::Options::scheduler`] is set and there is one.
    pub fn scheduler(&self) -> Option<&Scheduler> {
        self.scheduler.as_deref()
    }

    /// What was found about the constants, if that was asked for.
    pub fn advice(&self) -> Option<&Advice> {
        self.advice.as_deref()
    }

    /// The name and value of each constant that was set.
    pub fn constants(&self) -> impl Iterator<Item = (&str, &str)> {
        self.constants.iter().map(|constant| (&*constant.name, &*constant.text))
    }

    /// The answer, if it is a number.
    pub fn number(&self) -> Option<&Estimate> {
        if let Ok(Answer::Number(estimate)) = &self.answer { Some(estimate) } else { None }
    }

    /// The fraction or the function that was asked for.
    pub(crate) fn closed_form(&self) -> [Option<&str>; 2] {
        let function = if let Ok(Answer::Function(text)) = &self.answer { Some(&**text) } else { None };
        [self.number().and_then(|estimate| estimate.exact.as_deref()), function]
    }

    pub(crate) fn status(&self) -> Status {
        match &self.answer {
            Ok(Answer::Verdict(false)) => Status::Violated,
            Ok(Answer::Undecided) => Status::Undecided,
            Ok(_) => Status::Passed,
            Err(error) => Status::of(error),
        }
    }
}

impl Estimate {
    /// Has a complement only for a probability, and only if that is within `epsilon`.
    pub(super) fn new(number: &Number, is_probability: bool, epsilon: f64) -> Self {
        let bounds = number.bounds();
        debug_assert!(bounds.lower <= bounds.upper, "bounds that hold are in order, unlike {bounds:?}");
        let exact = if let Number::Exact(value) = number { Some(value) } else { None };
        let complement = number.complement().filter(|&bounds| is_probability && is_precise(bounds, epsilon));
        let guess =
            |bounds: Bounds| if bounds.lower == 0.0 && bounds.upper < NEGLIGIBLE { 0.0 } else { bounds.middle() };
        Self {
            value: exact.map_or_else(|| guess(bounds), rational::to_f64),
            lower: bounds.lower,
            upper: bounds.upper,
            complement: complement.map(guess),
            complement_bounds: complement,
            exact: None,
        }
    }

    pub(crate) fn of_probability(probability: crate::number::Probability) -> Self {
        Self::new(&probability.into(), true, DEFAULT_EPSILON)
    }

    pub(crate) fn bounds(&self) -> Bounds {
        Bounds::new(self.lower, self.upper)
    }
}

#[derive(Clone, Debug)]
pub struct Distribution {
    /// None for the long run.
    pub time: Option<Rational>,
    /// The variables' values in each state that takes time, and its probability.
    pub states: Vec<(Vec<(String, String)>, Estimate)>,
}
