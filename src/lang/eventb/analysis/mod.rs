//! Static analysis: inheritance is spelt out, names are resolved and types inferred.

mod distributions;
mod events;
mod implied;
mod infer;
mod inherit;
mod machine;
mod statics;
mod unify;

pub use infer::Checker;
pub use inherit::{Events, replaced_by};
pub use machine::Level;
pub use statics::Statics;

use super::syntax::Component;
use crate::source::Result;

/// A chain of machines with their contexts.
pub struct Development {
    /// As they were written, each after those that it names.
    pub components: Vec<Component>,
    pub statics: Statics,
    /// The machines, most abstract first.
    pub levels: Vec<Level>,
}

impl Development {
    /// A machine sees the contexts that come before it, and so all that its abstraction sees.
    pub fn analyse(mut components: Vec<Component>) -> Result<Self> {
        let assumption = implied::add_context(&mut components)?;
        let mut checker = Checker::default();
        let mut statics = Statics { assumption, ..Statics::default() };
        let mut levels: Vec<Level> = Vec::new();
        let mut contexts = Vec::new();
        for component in &components {
            match component {
                Component::Context(context) => contexts.push(context),
                Component::Machine(machine) => {
                    statics.extend(&std::mem::take(&mut contexts), &machine.values, &mut checker)?;
                    levels.push(Level::analyse(machine, levels.last(), &mut checker)?);
                }
            }
        }
        Ok(Self { components, statics, levels })
    }
}
