//! One step of a refinement, and the steps of a chain.

use std::sync::Arc;

use super::quantitative::{self, Criterion, Curves, Extras, Measure, Quantitative};
use super::{Functional, functional, languages};
use crate::check::{DEFAULT_EPSILON, Estimate, Status};
use crate::control::Control;
use crate::engine::{MAX_FULLY_TESTED, TimeUnit};
use crate::experiment::{Advice, Inquiry, Range, Sensitivities, Sweep, Turn};
use crate::lang::{Model, Setting};
use crate::number::Probability;
use crate::source::{Error, Name, Result};

/// The verdicts on a concrete model against an abstract one. An error in one half leaves the other.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// The name of the abstract model.
    pub abstraction: String,
    /// The name of the concrete model.
    pub concrete: String,
    /// Whether it behaves as the abstract one allows.
    pub functional: Result<Functional>,
    /// Whether it is at least as good.
    pub quantitative: Result<Quantitative>,
    pub(crate) measure: Measure,
    /// None unless the quantitative half got as far as comparing times.
    pub(crate) time_unit: Option<TimeUnit>,
    pub(crate) curves: Option<Curves>,
    pub(crate) advice: Advice,
    /// What the concrete model assumes, or leaves unchecked.
    pub(crate) warnings: Vec<String>,
}

impl Step {
    /// Whether no half fails, is undecided or met an error.
    pub fn holds(&self) -> bool {
        self.status() == Status::Passed
    }

    /// Times, each with the measure of the abstract and of the concrete model. Empty unless
    /// [`crate::Options::curves`] is set and the step compares curves.
    pub fn curves(&self) -> &[(f64, [Estimate; 2])] {
        self.curves.as_deref().unwrap_or_default()
    }

    /// What was found about the constants.
    pub fn advice(&self) -> &Advice {
        &self.advice
    }

    /// What the concrete model assumes, or leaves unchecked.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub(crate) fn status(&self) -> Status {
        self.functional_status().max(self.quantitative_status())
    }

    pub(crate) fn functional_status(&self) -> Status {
        match &self.functional {
            Ok(Functional::Holds { .. } | Functional::Skipped { .. }) => Status::Passed,
            Ok(Functional::Fails { .. }) => Status::Violated,
            Ok(Functional::Undecided { .. }) => Status::Undecided,
            Err(error) => Status::of(error),
        }
    }

    pub(crate) fn quantitative_status(&self) -> Status {
        match &self.quantitative {
            Ok(Quantitative::Holds { .. } | Quantitative::Skipped { .. }) => Status::Passed,
            Ok(Quantitative::Fails { .. }) => Status::Violated,
            Ok(Quantitative::Undecided { .. }) => Status::Undecided,
            Err(error) => Status::of(error),
        }
    }

    /// The errors of both halves, each once.
    pub(crate) fn errors(&self) -> Vec<&Error> {
        let mut errors: Vec<&Error> = self.functional.as_ref().err().into_iter().collect();
        errors.extend(self.quantitative.as_ref().err());
        errors.dedup_by(|a, b| a.message() == b.message());
        errors
    }
}

/// Models, each of which is said to refine the one before.
pub struct Chain {
    /// Each with the name that the results give it.
    models: Vec<(String, Arc<dyn Model>)>,
    setting: Setting,
    criterion: Criterion,
    /// False if the models are to be explored as they are written.
    pub reduces: bool,
    inquiry: Inquiry,
}

impl Chain {
    /// One model stands for the chain that ends in it. The labels tell models of one name apart.
    pub fn new(mut models: Vec<(String, Arc<dyn Model>)>, sweep: &Sweep, criterion: Criterion) -> Result<Self> {
        if let [(_, last)] = &models[..] {
            let ancestors = std::iter::successors(Some(last.clone()), |model| model.abstraction());
            models = ancestors.map(|model| (model.name().to_owned(), model)).collect();
            models.reverse();
        }
        if models.len() < 2 {
            let message = models
                .first()
                .map_or_else(|| "there is no model".into(), |(name, _)| format!("`{name}` refines nothing"));
            return Err(Error::input(message)
                .with_hint("give two models, the abstract one first, or one that names what it refines"));
        }
        if criterion.horizon.is_some_and(|horizon| !(0.0..=Criterion::LATEST_HORIZON).contains(&horizon)) {
            return Err(Error::input(format!("--horizon must be a time from 0 to {:e}", Criterion::LATEST_HORIZON)));
        }
        let names: Vec<String> = models.iter().map(|(_, model)| model.name().to_owned()).collect();
        for (label, model) in &mut models {
            if names.iter().filter(|&name| name == model.name()).count() == 1 {
                *label = model.name().to_owned();
            }
        }
        sweep.expect_names(&models.iter().flat_map(|(_, model)| model.constants()).collect::<Vec<Name>>())?;
        Ok(Self { models, setting: sweep.single()?, criterion, reduces: true, inquiry: Inquiry::default() })
    }

    pub fn inquiring(self, inquiry: Inquiry, sweep: &Sweep) -> Result<Self> {
        let known: Vec<Name> = self.models.iter().flat_map(|(_, model)| model.constants()).collect();
        inquiry.find.iter().try_for_each(|range| sweep.expect_room_for(range, &known))?;
        Ok(Self { inquiry, ..self })
    }

    pub fn step_count(&self) -> usize {
        self.models.len() - 1
    }

    /// Checks a step, counting from the most abstract. With `draws` it also computes the curves.
    pub fn step(&self, index: usize, draws: bool, control: &Control) -> Step {
        let (setting, turn) = match &self.inquiry.find {
            Some(range) => self.find(index, range, control),
            None => (self.setting.clone(), None),
        };
        let step = self.step_under(index, &setting, draws, control);
        let sensitivities = self.inquiry.sensitivity.then(|| self.sensitivities(index, &setting, &step, control));
        let warnings = self.models[index + 1].1.lower(&setting).map(|network| network.warnings).unwrap_or_default();
        Step { advice: Advice { turn, sensitivities: sensitivities.flatten() }, warnings, ..step }
    }

    /// The turn of the quantitative verdict, and the setting at the end at which it holds.
    fn find(&self, index: usize, range: &Range, control: &Control) -> (Setting, Option<Turn>) {
        let (models, extras) =
            ([index, index + 1].map(|at| &*self.models[at].1), Extras { draws: false, reduces: self.reduces });
        let probe = |value: &str| {
            let setting = self.setting.with(&range.name, value);
            let comparison = quantitative::compare(models, &setting, self.criterion, extras, control);
            let holds = comparison.map(|comparison| match comparison.verdict {
                Quantitative::Holds { .. } => Some(true),
                Quantitative::Fails { .. } => Some(false),
                _ => None,
            });
            (setting, holds)
        };
        let ((setting, _), turn) = range.search(DEFAULT_EPSILON, probe, |(_, holds)| holds.clone());
        (setting, turn)
    }

    /// Those of the concrete model's measure at the horizon, or else where it is shown to fall behind.
    fn sensitivities(&self, index: usize, setting: &Setting, step: &Step, control: &Control) -> Option<Sensitivities> {
        let shown_at = if let Ok(Quantitative::Fails { shown_at, .. }) = step.quantitative { shown_at } else { None };
        let (time, (name, model)) = (self.criterion.horizon.or(shown_at)?, &self.models[index + 1]);
        let failure = |setting: &Setting| {
            quantitative::failure_by(&**model, setting, (self.criterion.measure, time), self.reduces, control).ok()
        };
        let base = failure(setting)?;
        let has_mostly_left = base.value.middle() > 0.5;
        let small_side = |both: Probability| if has_mostly_left { both.complement } else { both.value };
        let subject = format!(
            "the chance that `{name}` {} at {time}",
            if has_mostly_left { "is still in OP" } else { "has left OP" }
        );
        let constants = (&model.lower(setting).ok()?, &model.constants()[..]);
        Some(Sensitivities::new(subject, Some(small_side(base)), constants, |name, value| {
            failure(&setting.with(name, value)).map(small_side)
        }))
    }

    fn step_under(&self, index: usize, setting: &Setting, draws: bool, control: &Control) -> Step {
        let (abstraction, concrete) = (&*self.models[index].1, &*self.models[index + 1].1);
        let demands =
            functional::Demands { measure: self.criterion.measure, is_first_step: index == 0, reduces: self.reduces };
        let functional_half = |control: &Control| {
            control.check().and_then(|()| languages::check(abstraction, concrete, setting, demands, control))
        };
        // A search that may use up all time or memory waits for the quantitative half, which may need few states.
        let capped = control.capped(MAX_FULLY_TESTED);
        let early = functional_half(&capped);
        let comparison = quantitative::compare(
            [abstraction, concrete],
            setting,
            self.criterion,
            Extras { draws, reduces: self.reduces },
            control,
        );
        let functional = if capped.has_reached_its_cap() { functional_half(control) } else { early };
        let (time_unit, curves) = comparison.as_ref().map_or((None, None), |all| (all.time_unit, all.curves.clone()));
        Step { time_unit, curves, ..self.with(index, functional, comparison.map(|all| all.verdict)) }
    }

    /// The step of work that was stopped.
    pub fn unfinished(&self, index: usize, reason: Error) -> Step {
        self.with(index, Err(reason.clone()), Err(reason))
    }

    fn with(&self, index: usize, functional: Result<Functional>, quantitative: Result<Quantitative>) -> Step {
        let [abstraction, concrete] = [index, index + 1].map(|at| self.models[at].0.clone());
        Step {
            abstraction,
            concrete,
            functional,
            quantitative,
            measure: self.criterion.measure,
            time_unit: None,
            curves: None,
            advice: Advice::default(),
            warnings: Vec::new(),
        }
    }
}
