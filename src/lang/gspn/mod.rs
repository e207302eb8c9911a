//! Generalised stochastic Petri nets, and the rules that refine them.
//!
//! The rules follow Betous-Almeida and Kanoun's stepwise refinement of dependability models (DSN 2002).

mod design;
mod document;
mod foreign;
mod growth;
mod interface;
mod lower;
mod net;
mod parse;
mod pnml;
mod pnpro;
mod print;
mod rules;
mod stages;
mod syntax;
#[cfg(test)]
mod tests;
mod units;
mod xml;

use std::path::Path;
use std::sync::Arc;

pub use net::Net;

use self::design::Design;
use self::syntax::Item;
use super::shared::family::Member;
use super::shared::ranges::Expander;
use super::{Model, NativeFormat, Setting};
use crate::ir::Network;
use crate::source::{Files, Name, Result, Source};

/// One net of a file.
#[derive(Debug)]
pub struct PetriNet(Member<Vec<Item>>);

pub fn load(path: &Path, name: Option<&str>, files: &Files) -> Result<Arc<dyn Model>> {
    Ok(Arc::new(PetriNet::parse(&files.read_text(path)?, name)?))
}

impl PetriNet {
    /// Reads `.gspn` text, a GreatSPN project or PNML, whichever the source holds.
    pub fn parse(source: &Arc<Source>, name: Option<&str>) -> Result<Self> {
        if !source.text().trim_start().starts_with('<') {
            return parse::file(source)?.pick(name, "net", &[]).map(Self);
        }
        let name = name.map(foreign::as_word);
        document::file(source, name.as_deref())?.pick(name.as_deref(), "net", &[]).map(Self)
    }

    /// The plain places and transitions that its declarations and rules come to.
    pub fn net(&self, setting: &Setting) -> Result<Net> {
        let mut design = Design::new(self.0.block().name.name.clone(), self.0.constants(setting)?);
        let mut expander = Expander::new(design.net.constants.clone());
        self.0.lineage().iter().try_for_each(|block| design.extend(&block.body, &mut expander))?;
        design.finish()
    }

    /// The net with its rules carried out, as a `.gspn` file.
    pub fn to_text(&self, setting: &Setting) -> Result<String> {
        Ok(print::text(&self.net(setting)?))
    }

    pub fn to_dot(&self, setting: &Setting) -> Result<String> {
        Ok(print::dot(&self.net(setting)?))
    }
}

impl Model for PetriNet {
    fn name(&self) -> &str {
        &self.0.block().name.name
    }

    fn written_as(&self, format: NativeFormat, setting: &Setting) -> Option<Result<String>> {
        match format {
            NativeFormat::Gspn => Some(self.to_text(setting)),
            NativeFormat::Dot => Some(self.to_dot(setting)),
            _ => None,
        }
    }

    fn constants(&self) -> Vec<Name> {
        self.0.constant_names()
    }

    fn lower(&self, setting: &Setting) -> Result<Network> {
        Ok(self.net(setting)?.to_network())
    }

    fn abstraction(&self) -> Option<Arc<dyn Model>> {
        Some(Arc::new(Self(self.0.parent()?)))
    }
}
