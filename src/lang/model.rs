//! What every language offers to the rest of the program.

use std::any::Any;
use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use crate::ir::{Expr, Network};
use crate::logic::Formula;
use crate::source::{Error, Name, Result, Source};

/// One value for each constant that the user has set. Ranges and lists are already expanded.
#[derive(Clone, Debug, Default)]
pub struct Setting {
    /// Each value is an expression, which the language that declares the constant parses.
    pub values: Vec<(Name, Arc<Source>)>,
    /// Constants that stay open, even if the model gives them a value.
    pub symbolic: Vec<Name>,
    /// Every name and label that the properties mention, or none if anything may be asked.
    /// A language may merge states that these cannot tell apart.
    pub observed: Option<BTreeSet<Name>>,
    pub instance: Instance,
}

/// What may be assumed, to make a general model a finite one.
#[derive(Clone, Copy, Debug, Default, serde::Deserialize, serde::Serialize)]
pub struct Instance {
    /// Open carrier sets and constants get small values.
    pub is_small: bool,
    /// The range of integers that have none.
    pub integers: Option<(i64, i64)>,
}

impl Instance {
    /// Reads `LOW:HIGH`.
    pub fn parse_integers(text: &str) -> Result<(i64, i64), String> {
        let ends = text.split_once(':').and_then(|(low, high)| low.trim().parse().ok().zip(high.trim().parse().ok()));
        ends.filter(|(low, high)| low <= high)
            .ok_or_else(|| "expected two integers, the lesser first, as in 0:3".into())
    }
}

impl Setting {
    pub fn value(&self, name: &str) -> Option<&Arc<Source>> {
        self.values.iter().find(|(set, _)| &**set == name).map(|(_, value)| value)
    }

    /// The same with one more constant set, or set anew.
    pub fn with(&self, name: &Name, value: &str) -> Self {
        let others = self.values.iter().filter(|(set, _)| set != name).cloned();
        let value = (name.clone(), Source::new(format!("--const {name}"), value));
        Self { values: others.chain([value]).collect(), ..self.clone() }
    }

    pub fn is_symbolic(&self, name: &str) -> bool {
        self.symbolic.iter().any(|open| &**open == name)
    }
}

/// The name of the model in a file that holds just one. `wanted` may only repeat it.
pub fn sole_name(path: &Path, wanted: Option<&str>) -> Result<String> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    match wanted.filter(|&wanted| wanted != stem) {
        Some(other) => Err(Error::input(format!("{} holds one model, so `::{other}` selects nothing", path.display()))),
        None => Ok(stem.into_owned()),
    }
}

/// A format that is written from a model's syntax, and so only by the languages that know it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NativeFormat {
    Peb,
    /// The skeleton of an Event-B machine that gives this one its numbers.
    QuantifyingMachine,
    Mioa,
    Gspn,
    Mis,
    /// The matrices of a component structure's chain.
    Matrices,
    /// A drawing of the model's structure, not of its states.
    Dot,
}

/// One machine, net or system, parsed but with its constants not yet set.
pub trait Model: Any + Send + Sync {
    fn name(&self) -> &str;

    /// The names that a [`Setting`] may give values to.
    fn constants(&self) -> Vec<Name>;

    /// Ignores the values of names that it does not declare. A constant without a value becomes
    /// [`crate::ir::Op::Open`] wherever that is possible.
    fn lower(&self, setting: &Setting) -> Result<Network>;

    /// The properties written inside the model.
    fn properties(&self) -> Vec<Arc<dyn Property>> {
        Vec::new()
    }

    /// Those that join [`Model::properties`] when the user sets a time `t`.
    fn properties_with_time(&self) -> Vec<Arc<dyn Property>> {
        Vec::new()
    }

    /// The model in this format, if its language knows how to write it.
    fn written_as(&self, _format: NativeFormat, _setting: &Setting) -> Option<Result<String>> {
        None
    }

    /// How its failure follows from those of its parts, if the language says so.
    fn structure_function(&self) -> Option<StructureFunction> {
        None
    }

    /// The model that this one says it refines, or is derived from.
    fn abstraction(&self) -> Option<Arc<dyn Model>> {
        None
    }
}

/// The failure of a whole, in terms of parts that fail independently of each other.
pub struct StructureFunction {
    /// A monotone predicate, whose variable of each number says that this part has failed.
    pub failed: Expr,
    pub parts: Vec<Part>,
}

pub struct Part {
    pub model: Arc<dyn Model>,
    /// The probability that it is failed at the time `t`.
    pub failure: Arc<dyn Property>,
    /// Whether it has parts of its own, which depend on each other.
    pub is_module: bool,
}

/// One property, parsed but with its names not yet resolved.
pub trait Property: Send + Sync {
    fn name(&self) -> Option<&str>;

    /// As it was written, without its name.
    fn text(&self) -> &str;

    /// Every name and label that it mentions, also through other properties, labels and constants
    /// of its file.
    fn mentions(&self) -> BTreeSet<Name>;

    /// Whether it may count states, which a language then must not merge.
    fn counts_states(&self) -> bool {
        false
    }

    /// The constants that its file declares.
    fn constants(&self) -> Vec<Name> {
        Vec::new()
    }

    /// Resolves names in its own file, then the network, then the setting. A property that is not
    /// supported fails here and not before, so that the others of its file still run.
    fn lower(&self, network: &Network, setting: &Setting) -> Result<Formula>;
}
