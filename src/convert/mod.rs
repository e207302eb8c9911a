//! Writes a model for other tools, with properties that keep their meaning.
//!
//! PRISM and JANI are written from the flattened network where that is possible (`structured`), and
//! otherwise, like DRN and `.tra`, from a list of the states (`listed`). Each way has its own account
//! of time, to which `translate` adapts the properties.

mod contract;
mod dot;
mod listed;
mod properties;
mod request;
mod structured;
mod target;
mod translate;

use std::sync::Arc;

pub use request::ConversionRequest;
pub use target::Target;

use self::properties::{Asked, Translated};
use crate::control::Control;
use crate::explore;
use crate::ir::{Expr, Network, Reward, RewardId};
use crate::lang::export::{Demands, ExportNames, Program};
use crate::lang::{ModelKind, NativeFormat, Setting, explicit, jani, prism};
use crate::logic::query::subformulas;
use crate::logic::{Formula, Measure, Objective};
use crate::source::{Error, ErrorKind, Result};

/// The most states that are explored merely to choose among ways of writing, unless a limit is set.
const MAX_STATES_TO_CHOOSE: usize = 1_000_000;

/// A model in another format.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Conversion {
    /// The model's file.
    pub model: String,
    /// The matching properties, if there are any and the format keeps them in a file of their own.
    pub properties: Option<String>,
    /// The other files that belong to the model, each with what follows the stem in its name: `.lab`.
    pub companions: Vec<(String, String)>,
    /// What a reader should know: that states are listed, or that a property was left out.
    pub notes: Vec<String>,
}

pub fn convert(request: &ConversionRequest, control: &Control) -> Result<Conversion> {
    let (model, target) = (request.model, request.target);
    control.phase("setting constants");
    let setting = properties::model_setting(request)?;
    if request.quantify && target != Target::Peb {
        return Err(Error::input("--quantify writes Event-B").with_hint("use it with --to peb"));
    }
    let native = if request.quantify { Some(NativeFormat::QuantifyingMachine) } else { target.native() };
    if let Some(text) = native.filter(|_| !request.explicit).and_then(|format| model.written_as(format, &setting)) {
        return Ok(Conversion { model: text?, ..Conversion::default() });
    }
    if let Some(sources) = target.only_from() {
        let error = Error::unsupported(format!("only {sources} can be written as {}", target.name()));
        return Err(error.with_hint("any model can be written as prism, jani, drn, tra or dot"));
    }
    let mut network = model.lower(&Setting { observed: Some(properties::observed(request)), ..setting })?;
    if target == Target::Dot {
        return Ok(Conversion { model: dot::draw(&Arc::new(network), control)?, ..Conversion::default() });
    }
    let asked = properties::asked(request, &network)?;
    let is_for_prism = matches!(target, Target::Prism | Target::Tra);
    let clock = (is_for_prism && asks_for_expected_time(&asked)).then(|| add_clock(&mut network));
    let export = Export { asked, network: Arc::new(network), clock, target, control };
    match target {
        Target::Drn | Target::Tra => export.as_matrix(),
        _ if request.explicit => Ok(export.print(export.as_list(control)?)),
        _ => Ok(export.print(export.best()?)),
    }
}

fn is_timed_reward(formula: &Formula) -> bool {
    let Formula::Expectation(.., objective) = formula else { return false };
    matches!(**objective, Objective::Cumulative(_) | Objective::Instantaneous(_))
}

fn asks_for_expected_time(asked: &[Asked]) -> bool {
    let mut parts = asked.iter().flat_map(|each| &each.formula).flat_map(subformulas);
    parts.any(|part| matches!(part, Formula::Expectation(_, Measure::Time, _)))
}

/// Adds a reward that measures time, since PRISM has no operator `T`.
fn add_clock(network: &mut Network) -> RewardId {
    network.rewards.push(Reward { name: Some("time".into()), per_time: Expr::int(1), per_move: Vec::new() });
    RewardId(network.rewards.len() - 1)
}

struct Export<'a> {
    network: Arc<Network>,
    /// The reward that stands for time in expectations, if the target needs one.
    clock: Option<RewardId>,
    asked: Vec<Asked>,
    target: Target,
    control: &'a Control,
}

/// One way to write the model and its properties.
struct Candidate {
    program: Program,
    properties: Translated,
    notes: Vec<String>,
}

/// The result, or none if the model is too large or has open constants.
fn if_feasible<T>(control: &Control, work: impl FnOnce(&Control) -> Result<T>) -> Result<Option<T>> {
    match work(&control.expecting_overflow(MAX_STATES_TO_CHOOSE, Error::limit("too many states"))) {
        Err(error) if matches!(error.kind(), ErrorKind::Limit | ErrorKind::Input) => control.check().map(|()| None),
        result => result.map(Some),
    }
}

impl Export<'_> {
    fn demands(&self, kind: ModelKind) -> Demands {
        Demands { kind, shared_writes_are_silent: self.target == Target::Prism }
    }

    /// Keeps the structure, unless a list of states can say what it cannot.
    fn best(&self) -> Result<Candidate> {
        let listed = |reason: &str, mut list: Candidate| {
            list.notes.insert(0, format!("The states are listed one by one, because {reason}."));
            list
        };
        let structured = match self.as_structure() {
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                return Ok(listed(error.message(), self.as_list(self.control)?));
            }
            result => result?,
        };
        let mut parts = structured.properties.kept.iter().flat_map(|each| subformulas(&each.formula));
        // PRISM reads no Markov automaton, and Storm computes no reward up to a time on one.
        let needs_ctmc = structured.program.kind == ModelKind::Ma
            && (self.target == Target::Prism || parts.any(is_timed_reward) || self.is_never_instant()?);
        drop(parts);
        let lacks_steps = structured.program.timing.observable.is_some() && !structured.properties.left_out.is_empty();
        if !needs_ctmc && !lacks_steps {
            return Ok(structured);
        }
        Ok(match if_feasible(self.control, |control| self.as_list(control))? {
            Some(list) if needs_ctmc && list.program.kind == ModelKind::Ctmc => {
                listed("a ctmc has no instant transitions", list)
            }
            Some(list) if list.properties.left_out.len() < structured.properties.left_out.len() => {
                listed("a property needs a step for each unit of time", list)
            }
            _ => structured,
        })
    }

    /// Storm fails on time bounds in a Markov automaton that reaches no instant state.
    fn is_never_instant(&self) -> Result<bool> {
        if self.network.declared_nondeterministic {
            return Ok(false);
        }
        let request = explore::Request::default();
        let space = if_feasible(self.control, |control| explore::explore(&self.network, &request, control))?;
        Ok(space.is_some_and(|space| !space.markov.has_instant_states()))
    }

    fn print(&self, Candidate { program, properties, mut notes }: Candidate) -> Conversion {
        notes.extend(properties.notes(&program.timing));
        if self.target == Target::Jani {
            return Conversion {
                model: jani::print(&program, &properties.kept, &notes),
                notes,
                ..Conversion::default()
            };
        }
        if program.kind == ModelKind::Ma {
            notes.push("The model is a Markov automaton, which Storm reads and PRISM does not.".to_owned());
        }
        let mut names = ExportNames::for_prism(&program);
        let comment = |line: &String| format!("// {}\n", line.replace(char::is_control, " "));
        let header: String = [&program.name].into_iter().chain(&notes).map(comment).collect();
        let model = header + &prism::print(&program, &mut names);
        Conversion { model, properties: properties.file(program.kind, &mut names), notes, companions: Vec::new() }
    }

    fn as_matrix(&self) -> Result<Conversion> {
        let (listing, timing, properties) = self.list(self.control)?;
        let mut names = ExportNames::of_labels(listing.labels.iter().map(|(name, _)| name), &listing.rewards);
        let mut companions = Vec::new();
        let model = match self.target {
            Target::Drn => explicit::drn_file(&listing, &names),
            _ if listing.kind == ModelKind::Ma => {
                return Err(Error::unsupported("a .tra file cannot hold a Markov automaton")
                    .with_hint("write it as drn or jani"));
            }
            _ => {
                companions = explicit::tra_files(&listing, &names);
                companions.remove(0).1
            }
        };
        Ok(Conversion {
            model,
            notes: properties.notes(&timing),
            properties: properties.file(listing.kind, &mut names),
            companions,
        })
    }
}
