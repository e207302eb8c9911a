//! Markov imbeddable structures: components, their reliabilities, and whose failure brings down what.
//!
//! After Jarus, Sedigh Sarvestani and Hurson, "Towards Refinement and Generalization of Reliability
//! Models Based on Component States" (2019).

mod bundle;
mod chain;
mod condition;
mod decoupled;
mod dependencies;
mod derive;
mod lower;
mod matrices;
mod operations;
#[cfg(test)]
mod operations_tests;
mod parse;
mod print;
mod rules;
mod structure;
mod supports;
#[cfg(test)]
pub mod tests;

use std::path::Path;
use std::sync::Arc;

pub use condition::Condition;
pub use dependencies::{Parts, SYSTEM};
pub use rules::Rules;
pub use structure::Structure;

use self::chain::Chain;
use self::parse::Body;
use super::shared::family::Member;
use super::{Model, NativeFormat, Setting};
use crate::ir::Network;
use crate::source::{Files, Name, Result, Source};

/// One `system` or `chain` of a file.
#[derive(Debug)]
pub struct System(Member<Body>);

pub fn load(path: &Path, name: Option<&str>, files: &Files) -> Result<Arc<dyn Model>> {
    Ok(Arc::new(System::parse(&files.read_text(path)?, name)?))
}

impl System {
    pub fn parse(source: &Arc<Source>, name: Option<&str>) -> Result<Self> {
        parse::file(source)?.pick(name, "system", &["top"]).map(Self)
    }

    /// The well-formed structure that its declarations and operations lead to.
    pub fn structure(&self, setting: &Setting) -> Result<Structure> {
        derive::structure(&self.0.lineage(), &self.0.constants(setting)?)
    }

    /// The operations, as written, that lead here from `ancestor`, if all of them are refinements.
    pub fn refinements_from(&self, ancestor: &Self) -> Option<Vec<String>> {
        let steps = self.0.derivation_from(&ancestor.0)?.into_iter().flat_map(|block| block.body.steps());
        steps.map(|step| step.line.refines().then(|| step.span.text().to_owned())).collect()
    }

    /// The system with its operations carried out, as a `.mis` file.
    pub fn to_text(&self, setting: &Setting) -> Result<String> {
        Ok(self.0.constants(setting)?.declarations() + &print::system(self.name(), &self.structure(setting)?))
    }

    /// The matrices of its chain, as a `.mis` file.
    pub fn to_matrices(&self, setting: &Setting) -> Result<String> {
        let chain = Chain::of(&self.structure(setting)?)?;
        Ok(self.0.constants(setting)?.declarations() + &print::matrices(self.name(), &chain))
    }

    /// A drawing of its chain.
    pub fn to_dot(&self, setting: &Setting) -> Result<String> {
        Ok(print::dot(self.name(), &Chain::of(&self.structure(setting)?)?))
    }
}

impl Model for System {
    fn name(&self) -> &str {
        &self.0.block().name.name
    }

    fn written_as(&self, format: NativeFormat, setting: &Setting) -> Option<Result<String>> {
        match format {
            NativeFormat::Mis => Some(self.to_text(setting)),
            NativeFormat::Matrices => Some(self.to_matrices(setting)),
            NativeFormat::Dot => Some(self.to_dot(setting)),
            _ => None,
        }
    }

    fn constants(&self) -> Vec<Name> {
        self.0.constant_names()
    }

    fn lower(&self, setting: &Setting) -> Result<Network> {
        let mut network = lower::network(&self.structure(setting)?, setting.observed.as_ref());
        network.name = self.name().into();
        network.symbols.extend(self.0.constants(setting)?.meanings);
        Ok(network)
    }

    fn abstraction(&self) -> Option<Arc<dyn Model>> {
        Some(Arc::new(Self(self.0.parent()?)))
    }
}
