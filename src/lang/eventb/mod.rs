//! Probabilistic Event-B, as text or as a Rodin project.
//!
//! `project` finds the components and `syntax` parses them, `analysis` completes and types them,
//! and `lower` turns them into `ir`, with `enumerate` to list the solutions of constraints and `satisfy` to
//! find values for constants.

mod analysis;
mod convert;
mod enumerate;
mod lower;
mod project;
mod satisfy;
mod scope;
mod syntax;
#[cfg(test)]
pub mod tests;

use std::path::Path;
use std::sync::Arc;

pub use self::lower::{Condition, Obligations, Simulation, Step};

use self::analysis::Development;
use self::project::Project;
use self::syntax::Component;
use super::{Model, NativeFormat, Setting};
use crate::ir::Network;
use crate::source::{Files, Name, Result};

pub fn load(path: &Path, name: Option<&str>, files: &Files) -> Result<Arc<dyn Model>> {
    let development = Project::open(path, name, files)?.hand_over(Development::analyse)?;
    Ok(Arc::new(EventB { level: development.levels.len() - 1, development: Arc::new(development) }))
}

/// One machine of a chain. The whole chain shares its constants and their values.
pub struct EventB {
    development: Arc<Development>,
    level: usize,
}

impl EventB {
    /// The machines as written, from the most abstract to this one.
    fn chain(&self) -> Vec<&syntax::Machine> {
        self.development.components.iter().filter_map(Component::as_machine).take(self.level + 1).collect()
    }

    /// Each step from `abstraction` down to this machine, as the name of its concrete machine and
    /// its obligations. None unless this machine refines the other, directly or not.
    pub fn steps_from<'a>(
        &'a self,
        abstraction: &EventB,
        setting: &'a Setting,
    ) -> Option<impl ExactSizeIterator<Item = Result<Obligations>> + 'a> {
        let is_ancestor = abstraction.level < self.level && self.chain().starts_with(&abstraction.chain());
        let levels = abstraction.level + 1..self.level + 1;
        is_ancestor.then(|| levels.map(|level| Obligations::new(&self.development, level, setting)))
    }
}

impl Model for EventB {
    fn name(&self) -> &str {
        &self.development.levels[self.level].machine.name.name
    }

    fn constants(&self) -> Vec<Name> {
        self.development.statics.names().cloned().collect()
    }

    fn lower(&self, setting: &Setting) -> Result<Network> {
        lower::lower(&self.development, self.level, setting)
    }

    fn written_as(&self, format: NativeFormat, setting: &Setting) -> Option<Result<String>> {
        match format {
            NativeFormat::Peb => Some(self.to_text(setting)),
            NativeFormat::QuantifyingMachine => Some(self.skeleton(setting)),
            _ => None,
        }
    }

    fn abstraction(&self) -> Option<Arc<dyn Model>> {
        Some(Arc::new(Self { development: Arc::clone(&self.development), level: self.level.checked_sub(1)? }))
    }
}
