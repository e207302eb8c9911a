//! One model with its properties, under every setting of the constants.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, PoisonError};

use super::conclusion::Conclusion;
use super::inquiry::Inquirer;
use super::network::{Task, check_network};
use super::options::CheckOptions;
use super::outcome::{Constant, Outcome};
use super::request;
use crate::control::Control;
use crate::engine::{Summary, refuse_open};
use crate::experiment::{Advice, Sweep};
use crate::ir::Network;
use crate::lang::{Model, Property, Setting};
use crate::number::Function;
use crate::source::{Error, Name, Result, Source};

/// One thread runs it, and any other may look at what has been found so far.
pub struct Job {
    label: Arc<str>,
    model: Arc<dyn Model>,
    properties: Vec<Entry>,
    sweep: Sweep,
    options: CheckOptions,
    /// The constants of the model.
    declared: Vec<Name>,
    observed: BTreeSet<Name>,
    /// The properties and settings whose results are known from elsewhere.
    skipped: BTreeSet<(usize, usize)>,
    /// By property and setting.
    found: Mutex<BTreeMap<(usize, usize), Vec<Outcome>>>,
}

struct Entry {
    property: Arc<dyn Property>,
    name: Option<Arc<str>>,
    text: Arc<str>,
    mentions: BTreeSet<Name>,
}

impl Job {
    /// The label names the model in the results.
    pub fn new(
        label: &str,
        model: Arc<dyn Model>,
        properties: Vec<Arc<dyn Property>>,
        sweep: Sweep,
        options: CheckOptions,
    ) -> Result<Self> {
        options.validate()?;
        if let Some(range) = &options.inquiry.find {
            sweep.expect_room_for(range, &Self::settable(&*model, &properties))?;
        }
        let entry = |property: Arc<dyn Property>| Entry {
            name: property.name().map(Arc::from),
            text: property.text().into(),
            mentions: property.mentions(),
            property,
        };
        let properties: Vec<Entry> = properties.into_iter().map(entry).collect();
        let observed = properties.iter().flat_map(|entry| entry.mentions.iter().cloned()).collect();
        let declared = model.constants();
        check_symbolic(&options.symbolic, &declared, &sweep)?;
        Ok(Self {
            label: label.into(),
            model,
            properties,
            sweep,
            options,
            declared,
            observed,
            skipped: BTreeSet::new(),
            found: Mutex::default(),
        })
    }

    /// Leaves out these pairs of a property's position and a setting's number.
    pub fn skipping(self, known: impl IntoIterator<Item = (usize, usize)>) -> Self {
        Self { skipped: known.into_iter().collect(), ..self }
    }

    pub fn property_count(&self) -> usize {
        self.properties.len()
    }

    /// The results found since the last call, by property and setting.
    pub fn take_found(&self) -> BTreeMap<(usize, usize), Vec<Outcome>> {
        std::mem::take(&mut *self.found.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// The names to which a setting may give values.
    pub fn settable(model: &dyn Model, properties: &[Arc<dyn Property>]) -> Vec<Name> {
        let of_properties = properties.iter().flat_map(|each| each.constants().into_iter().chain(each.mentions()));
        model.constants().into_iter().chain(of_properties).collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// Works until all is done or `control` is stopped. Whatever fails becomes an outcome.
    pub fn run(&self, control: &Control) {
        if !self.options.inquiry.is_empty() {
            return self.inquire(control);
        }
        let model_axes = self.model_axes();
        let mut shared: Option<Arc<Network>> = None;
        let mut tasks = Vec::new();
        for settings in self.settings_by_model(&model_axes).chunk_by(|&a, &b| self.agree(a, b, &model_axes)) {
            if control.check().is_err() {
                return;
            }
            control.phase("setting constants");
            match self.lower(settings[0]).map(Arc::new) {
                Ok(network) => {
                    if let Some(earlier) = shared.take_if(|earlier| !earlier.behaves_like(&network)) {
                        self.check(&earlier, &std::mem::take(&mut tasks), control);
                    }
                    self.add_tasks(&network, settings, &mut tasks, control);
                    shared.get_or_insert(network);
                }
                Err(error) => {
                    for (property, &setting) in
                        (0..self.properties.len()).flat_map(|at| std::iter::repeat(at).zip(settings))
                    {
                        self.fail(property, setting, &error);
                    }
                }
            }
        }
        if let Some(network) = shared {
            self.check(&network, &tasks, control);
        }
    }

    fn inquire(&self, control: &Control) {
        for (position, Entry { property, .. }) in self.properties.iter().enumerate() {
            let inquirer =
                Inquirer { label: &self.label, model: &self.model, property, options: &self.options, control };
            let wanted = (0..self.sweep.count()).filter(|&setting| !self.skipped.contains(&(position, setting)));
            for setting in wanted.take_while(|_| control.check().is_ok()) {
                let mut outcomes = inquirer.outcomes(self.sweep.setting(setting));
                for outcome in &mut outcomes {
                    outcome.position = position;
                    outcome
                        .constants
                        .iter_mut()
                        .for_each(|constant| constant.varies = self.varies(&constant.name, position));
                }
                // A search that was stopped is not passed off as finished.
                if control.check().is_ok() {
                    self.found.lock().unwrap_or_else(PoisonError::into_inner).insert((position, setting), outcomes);
                }
            }
        }
    }

    /// Whether the constant has several values that can matter to a property.
    fn varies(&self, name: &Name, property: usize) -> bool {
        let is_swept = self.sweep.names().position(|own| own == name).is_some_and(|axis| self.sweep.length(axis) > 1);
        is_swept && (self.declared.contains(name) || self.properties[property].mentions.contains(name))
    }

    /// The results by property, then by setting. Those not found yet have the reason for stopping.
    pub fn outcomes(&self, control: &Control) -> Vec<Outcome> {
        let reason = control.check().err().unwrap_or_else(|| Error::limit("the work did not finish"));
        let mut found = self.take_found();
        let mut outcomes = Vec::new();
        for property in 0..self.properties.len() {
            for setting in 0..self.sweep.count() {
                let stopped = || vec![self.outcome(property, setting, None, Err(reason.clone()).into())];
                outcomes.extend(found.remove(&(property, setting)).unwrap_or_else(stopped));
            }
        }
        outcomes
    }

    /// The positions of the model's constants that have several values. Those that seem to leave
    /// its behaviour alone, such as a time bound that it declares, come last.
    fn model_axes(&self) -> Vec<usize> {
        let is_swept = |&(axis, name): &(usize, &Name)| self.sweep.length(axis) > 1 && self.declared.contains(name);
        let mut axes: Vec<usize> = self.sweep.names().enumerate().filter(is_swept).map(|(axis, _)| axis).collect();
        if axes.len() > 1
            && let Ok(first) = self.lower(0)
        {
            axes.sort_by_cached_key(|&axis| {
                self.lower(self.sweep.stride(axis)).is_ok_and(|next| next.behaves_like(&first))
            });
        }
        axes
    }

    /// All settings, in an order in which those that can share an exploration are neighbours.
    fn settings_by_model(&self, model_axes: &[usize]) -> Vec<usize> {
        let is_wanted = |&setting: &usize| (0..self.properties.len()).any(|at| !self.skipped.contains(&(at, setting)));
        let mut settings: Vec<usize> = (0..self.sweep.count()).filter(is_wanted).collect();
        for &axis in model_axes.iter().rev() {
            settings.sort_by_key(|&setting| self.sweep.position(setting, axis));
        }
        settings
    }

    fn agree(&self, one: usize, other: usize, axes: &[usize]) -> bool {
        axes.iter().all(|&axis| self.sweep.position(one, axis) == self.sweep.position(other, axis))
    }

    fn lower(&self, setting: usize) -> Result<Network> {
        let observed =
            Some(self.observed.clone()).filter(|_| !self.properties.iter().any(|each| each.property.counts_states()));
        let setting = Setting { observed, symbolic: self.options.symbolic.clone(), ..self.sweep.setting(setting) };
        let network = self.model.lower(&setting)?;
        let is_taken = |name: &&Name| {
            let in_properties = || self.properties.iter().any(|entry| entry.property.constants().contains(name));
            let in_model = network.symbols.contains_key(*name) || network.label(name).is_some();
            in_model && self.observed.contains(*name) && !self.declared.contains(name) && !in_properties()
        };
        match self.sweep.names().find(is_taken) {
            Some(name) => Err(Error::input(format!("--const sets `{name}`, which is not a constant in the model"))
                .with_hint("the model gives that name another meaning; choose a different one")),
            None => Ok(network),
        }
    }

    fn add_tasks(&self, network: &Network, settings: &[usize], tasks: &mut Vec<Task>, control: &Control) {
        let symbolic: BTreeSet<Name> = self.options.symbolic.iter().cloned().collect();
        let open_in_model = &network.open_constants(&[]) - &symbolic;
        for (property, entry) in self.properties.iter().enumerate() {
            let mut open_in_rewards = None;
            let wanted = settings.iter().filter(|&&setting| !self.skipped.contains(&(property, setting)));
            for &setting in wanted.take_while(|_| control.check().is_ok()) {
                let task = match entry.property.lower(network, &self.sweep.setting(setting)) {
                    Ok(formula) => {
                        let task = Task::new(property, setting, formula, entry.mentions.contains("OP"), network);
                        let open = open_in_rewards.get_or_insert_with(|| network.open_constants(&task.request.rewards));
                        let open = &*open | &request::open_constants(&task.formula);
                        refuse_open(&(&open - &symbolic)).map(|()| task)
                    }
                    // A constant without a value is the likelier cause, and the easier one to mend.
                    Err(error) => refuse_open(&open_in_model).and(Err(error)),
                };
                match task {
                    Ok(task) => tasks.push(task),
                    Err(error) => self.fail(property, setting, &error),
                }
            }
        }
    }

    fn check(&self, network: &Arc<Network>, tasks: &[Task], control: &Control) {
        check_network(network, tasks, &self.options, control, &mut |task, summary, mut conclusions| {
            let warnings = network.warnings.iter().map(|warning| format!("warning: {warning}"));
            conclusions.iter_mut().for_each(|each| each.notes.extend(warnings.clone()));
            self.record(task.property, task.setting, summary, conclusions);
        });
    }

    fn fail(&self, property: usize, setting: usize, error: &Error) {
        self.record(property, setting, None, vec![Err(error.clone()).into()]);
    }

    fn record(&self, property: usize, setting: usize, summary: Option<&Summary>, conclusions: Vec<Conclusion>) {
        let outcomes = conclusions.into_iter().map(|each| self.outcome(property, setting, summary, each)).collect();
        self.found.lock().unwrap_or_else(PoisonError::into_inner).insert((property, setting), outcomes);
    }

    fn outcome(&self, position: usize, setting: usize, summary: Option<&Summary>, conclusion: Conclusion) -> Outcome {
        let entry = &self.properties[position];
        let constant = |(name, value): (Name, Arc<Source>)| Constant {
            varies: self.varies(&name, position),
            text: value.text().to_owned(),
            name,
        };
        let Conclusion { answer, side, evidence, listing, trace, notes, automata, scheduler, distribution } =
            conclusion;
        Outcome {
            model: self.label.clone(),
            name: entry.name.clone(),
            property: entry.text.clone(),
            constants: self.sweep.setting(setting).values.into_iter().map(constant).collect(),
            summary: summary.cloned(),
            rank: None,
            position,
            answer,
            side,
            evidence,
            listing,
            trace,
            notes,
            automata,
            scheduler,
            distribution,
            advice: Advice::default(),
        }
    }
}

fn check_symbolic(symbolic: &[Name], declared: &[Name], sweep: &Sweep) -> Result<()> {
    if symbolic.len() > Function::MAX_VARIABLES {
        return Err(Error::limit(format!("at most {} constants may be symbolic", Function::MAX_VARIABLES)));
    }
    if let Some(name) = symbolic.iter().find(|name| !declared.contains(name)) {
        let message = format!("--symbolic names `{name}`, which is not a constant of the model");
        return Err(Error::input(message).suggesting(name, declared));
    }
    match sweep.names().find(|name| symbolic.contains(name)) {
        Some(name) => Err(Error::input(format!("`{name}` is both symbolic and set by --const"))),
        None => Ok(()),
    }
}
