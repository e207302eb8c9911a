//! The property language: PRISM's, with expected times, reward bounds and intSPDL programmes.

mod direction;
mod lookahead;
mod lower;
mod ltl;
mod names;
mod parse;
mod parse_path;
mod paths;
mod programme;
pub mod syntax;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::sync::Arc;

pub use parse::FILTERS;

use super::{Property, Setting};
use crate::ir::{Expr, Network};
use crate::logic::Formula;
use crate::source::{Name, Result, Source};

/// The properties of a file or of one `-p` argument, in the order written.
pub fn parse(source: &Arc<Source>) -> Result<Vec<Arc<dyn Property>>> {
    let file = Arc::new(parse::file(source)?);
    Ok((0..file.properties.len()).map(|position| Arc::new(Written { file: file.clone(), position }) as _).collect())
}

/// None unless the text is one property whose form tells.
pub fn higher_is_better(text: &str) -> Option<bool> {
    match &parse::file(&Source::new("", text)).ok()?.properties[..] {
        [(_, only)] => direction::higher_is_better(only),
        _ => None,
    }
}

/// Lowers a property of another language, whose [`syntax::Construct::Given`] leaves are these.
pub fn lower_with(term: &syntax::Term, given: &[Expr], network: &Network, setting: &Setting) -> Result<Formula> {
    let file = syntax::File::default();
    let mut lowering = lower::Lowering::new(&file, network, setting);
    lowering.given = given;
    lowering.property(term)
}

struct Written {
    file: Arc<syntax::File>,
    position: usize,
}

impl Written {
    fn term(&self) -> &syntax::Term {
        &self.file.properties[self.position].1
    }
}

impl Property for Written {
    fn name(&self) -> Option<&str> {
        self.file.properties[self.position].0.as_deref()
    }

    fn text(&self) -> &str {
        self.term().span.text()
    }

    fn mentions(&self) -> BTreeSet<Name> {
        self.file.mentions(self.term())
    }

    fn counts_states(&self) -> bool {
        self.file.counts_states()
    }

    fn constants(&self) -> Vec<Name> {
        self.file.constants.keys().cloned().collect()
    }

    fn lower(&self, network: &Network, setting: &Setting) -> Result<Formula> {
        lower::Lowering::new(&self.file, network, setting).property(self.term())
    }
}
