//! One model with its properties, under every setting of the constants.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::conclusion::Conclusion;
use super::findings::Findings;
use super::inquiry::Inquirer;
use super::network::check_network;
use super::options::CheckOptions;
use super::outcome::{Heading, Outcome};
use super::request;
use super::task::{Task, conclude_all};
use crate::control::Control;
use crate::engine::{ExploredModel, Summary, refuse_open};
use crate::experiment::Sweep;
use crate::ir::{Evaluator, Network, Type};
use crate::lang::{Model, Property, Setting};
use crate::number::Function;
use crate::source::{Error, Name, Result};

/// One thread runs it, and any other may look at what has been found so far.
pub struct Job {
    model: Arc<dyn Model>,
    /// All of the model's states, if they are known already.
    explored: Option<Arc<ExploredModel>>,
    properties: Vec<Entry>,
    sweep: Sweep,
    options: CheckOptions,
    /// The constants of the model.
    declared: Vec<Name>,
    observed: BTreeSet<Name>,
    /// The properties and settings whose results are known from elsewhere.
    skipped: BTreeSet<(usize, usize)>,
    findings: Findings,
}

struct Entry {
    property: Arc<dyn Property>,
    heading: Arc<Heading>,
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
        let declared = model.constants();
        let entry = |(position, property): (usize, Arc<dyn Property>)| {
            let mentions = property.mentions();
            let varies = |(axis, name): (usize, &Name)| {
                sweep.length(axis) > 1 && (declared.contains(name) || mentions.contains(name))
            };
            let heading = Heading {
                model: label.to_owned(),
                name: property.name().map(String::from),
                property: property.text().to_owned(),
                position,
                epsilon: options.epsilon,
                sweep: sweep.clone(),
                varies: sweep.names().enumerate().map(varies).collect(),
            };
            Entry { heading: Arc::new(heading), mentions, property }
        };
        let properties: Vec<Entry> = properties.into_iter().enumerate().map(entry).collect();
        let observed = properties.iter().flat_map(|entry| entry.mentions.iter().cloned()).collect();
        check_symbolic(&options.symbolic, &declared, &sweep)?;
        Ok(Self {
            explored: None,
            model,
            properties,
            sweep,
            options,
            declared,
            observed,
            skipped: BTreeSet::new(),
            findings: Findings::default(),
        })
    }

    /// Answers on these states, which must be all that the model has, with all rewards and branches.
    pub fn on(self, explored: Arc<ExploredModel>) -> Self {
        Self { explored: Some(explored), ..self }
    }

    /// Leaves out these pairs of a property's position and a setting's number.
    pub fn skipping(self, known: impl IntoIterator<Item = (usize, usize)>) -> Self {
        Self { skipped: known.into_iter().collect(), ..self }
    }

    pub fn property_count(&self) -> usize {
        self.properties.len()
    }

    /// The results found since the last call, by property and setting.
    pub fn take_found(&self) -> Vec<Outcome> {
        self.findings.take()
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
        let (mut tasks, mut defaults) = (Vec::new(), Vec::new());
        for settings in self.settings_by_model(&model_axes).chunk_by(|&a, &b| self.agree(a, b, &model_axes)) {
            if control.check().is_err() {
                return;
            }
            control.phase("setting constants");
            match self.lower(settings[0]).map(Arc::new) {
                Ok(network) => {
                    if let Some(earlier) = shared.take_if(|earlier| !earlier.behaves_like(&network)) {
                        self.check(&earlier, &std::mem::take(&mut tasks), &defaults, control);
                    }
                    let own = self.defaults(&network);
                    match shared {
                        Some(_) => defaults.retain(|each| own.contains(each)),
                        None => defaults = own,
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
            self.check(&network, &tasks, &defaults, control);
        }
    }

    fn inquire(&self, control: &Control) {
        for (position, Entry { property, heading, .. }) in self.properties.iter().enumerate() {
            let check = &|setting: &Setting, options: &CheckOptions| {
                let job = Self::new(
                    &heading.model,
                    self.model.clone(),
                    vec![property.clone()],
                    Sweep::of(setting),
                    options.clone(),
                );
                let job = job.expect("the options were accepted before");
                job.run(control);
                job.outcomes(control)
            };
            let inquirer = Inquirer { model: &self.model, options: &self.options, check };
            let wanted = (0..self.sweep.count()).filter(|&setting| !self.skipped.contains(&(position, setting)));
            for setting in wanted.take_while(|_| control.check().is_ok()) {
                let mut outcomes = inquirer.outcomes(self.sweep.setting(setting));
                for outcome in &mut outcomes {
                    (outcome.heading, outcome.setting) = (heading.clone(), setting);
                    let swept = heading.constants(&self.sweep.setting(setting));
                    for constant in &mut outcome.constants {
                        constant.varies = swept.iter().any(|each| each.varies && each.name == constant.name);
                    }
                }
                // A search that was stopped is not passed off as finished.
                if control.check().is_ok() {
                    self.findings.add(outcomes);
                }
            }
        }
    }

    /// The results by property, then by setting. Each run of settings that were not reached has one outcome,
    /// with the reason for stopping.
    pub fn outcomes(&self, control: &Control) -> Vec<Outcome> {
        let reason = control.check().err().unwrap_or_else(|| Error::limit("the work did not finish"));
        let stopped = |property, setting| self.outcome(property, setting, None, Err(reason.clone()).into());
        self.findings.take_with_gaps(self.properties.len(), self.sweep.count(), stopped)
    }

    /// The constants that keep the value that the model gives them, where that is a number or a truth value.
    fn defaults(&self, network: &Network) -> Vec<(Name, String)> {
        let default = |name: &Name| {
            let is_plain = |ty: &Type| matches!(ty, Type::Bool | Type::Int | Type::Real);
            let expr = network.symbols.get(name).filter(|expr| expr.is_constant() && is_plain(expr.ty()))?;
            Some((name.clone(), Evaluator::default().value(expr, &[]).ok()?.show(expr.ty())))
        };
        self.declared.iter().filter(|name| self.sweep.names().all(|set| set != *name)).filter_map(default).collect()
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
        let sees_all = self.explored.is_some() || self.properties.iter().any(|each| each.property.counts_states());
        let observed = (!sees_all).then(|| self.observed.clone());
        let setting = Setting { observed, symbolic: self.options.symbolic.clone(), ..self.sweep.setting(setting) };
        let network = self.model.lower(&setting)?;
        if self.explored.as_ref().is_some_and(|explored| !explored.network().behaves_like(&network)) {
            return Err(Error::input("these constants change the model that was explored")
                .with_hint("set them before exploring, or check the model itself"));
        }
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

    fn check(&self, network: &Arc<Network>, tasks: &[Task], defaults: &[(Name, String)], control: &Control) {
        let defaults: Arc<[_]> = defaults.into();
        let mut record = |task: &Task, summary: Option<&Summary>, conclusions: Vec<Conclusion>| {
            let outcome = |mut conclusion: Conclusion| {
                conclusion.notes.extend(network.warnings.iter().map(|warning| format!("warning: {warning}")));
                Outcome { defaults: defaults.clone(), ..self.outcome(task.property, task.setting, summary, conclusion) }
            };
            self.findings.add(conclusions.into_iter().map(outcome).collect());
        };
        let mut tasks: Vec<&Task> = tasks.iter().collect();
        tasks.sort_by_key(|task| task.property);
        match &self.explored {
            Some(explored) => conclude_all(explored, &tasks, &self.options, control, &mut record),
            None => check_network(network, tasks, &self.options, control, &mut record),
        }
    }

    fn fail(&self, property: usize, setting: usize, error: &Error) {
        self.findings.add(vec![self.outcome(property, setting, None, Err(error.clone()).into())]);
    }

    fn outcome(&self, position: usize, setting: usize, summary: Option<&Summary>, conclusion: Conclusion) -> Outcome {
        let heading = &self.properties[position].heading;
        Outcome {
            heading: heading.clone(),
            setting,
            unreached_after: 0,
            constants: heading.constants(&self.sweep.setting(setting)),
            defaults: Arc::default(),
            summary: summary.cloned(),
            rank: None,
            answer: conclusion.answer,
            side: conclusion.side,
            evidence: conclusion.evidence.map(Box::new),
            threshold: conclusion.threshold,
            listing: conclusion.listing,
            by_state: conclusion.by_state,
            trace: conclusion.trace,
            notes: conclusion.notes,
            automata: conclusion.automata,
            scheduler: conclusion.scheduler.map(Box::new),
            distribution: conclusion.distribution.map(Box::new),
            advice: None,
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
