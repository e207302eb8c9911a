//! Markovian input/output automata.

mod automaton;
mod compose;
mod datatype;
mod effect;
mod globals;
mod lists;
mod observe;
mod parse;
mod rewrite;
mod scope;
mod shape;
mod signature;
mod syntax;

use std::path::Path;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::shared::expression::Constant;
use super::{Model, NativeFormat, Setting};
use crate::ir::{Network, Type};
use crate::source::{Error, Files, Name, Result, Source};
use compose::Composer;
use globals::{Globals, declared_twice};
use syntax::{Direction, File};

/// Reads the `IOIMC` called `name`, or else the file's last.
pub fn load(path: &Path, name: Option<&str>, files: &Files) -> Result<Arc<dyn Model>> {
    Ok(Arc::new(Mioa::parse(&files.read_text(path)?, name)?))
}

pub struct Mioa {
    source: Arc<Source>,
    file: File,
    /// The position of the chosen system.
    top: usize,
}

impl Mioa {
    pub fn parse(source: &Arc<Source>, name: Option<&str>) -> Result<Self> {
        let mut file = parse::file(source)?;
        let names = || file.systems.iter().map(|system| &system.name.name);
        let top = names().rposition(|each| name.is_none_or(|name| name == &**each)).ok_or_else(|| match name {
            Some(name) => Error::input(format!("{} has no IOIMC `{name}`", source.name())).suggesting(name, names()),
            None => Error::input(format!("{} has no IOIMC", source.name())).with_hint("begin one with `IOIMC: Name`"),
        })?;
        declare_open_constants(&mut file, top);
        Ok(Self { source: Arc::clone(source), file, top })
    }
}

/// Makes constants of the chosen system's parameters, and of the rates that nothing defines.
fn declare_open_constants(file: &mut File, top: usize) {
    let mut open: Vec<_> = file.systems[top].parameters.iter().map(|parameter| (&parameter.name, None)).collect();
    for system in &file.systems {
        let declarations = system.parameters.iter().chain(system.variables.iter().map(|(variable, _)| variable));
        let own: HashSet<&Name> = declarations.map(|declaration| &declaration.name.name).collect();
        let rates =
            system.signature.iter().filter(|each| each.direction == Direction::Markovian && each.rate.is_none());
        let undefined = rates.map(|rate| &rate.family.name).filter(|rate| !own.contains(&rate.name));
        open.extend(undefined.map(|rate| (rate, Some(Type::Real))));
    }
    let mut declared: HashSet<Name> = file.constants.iter().map(|constant| constant.name.name.clone()).collect();
    let undeclared = open.into_iter().filter(|(name, _)| declared.insert(name.name.clone()));
    file.constants.extend(undeclared.map(|(name, ty)| Constant { name: name.clone(), ty, value: None }));
}

impl Model for Mioa {
    fn name(&self) -> &str {
        &self.file.systems[self.top].name.name
    }

    fn constants(&self) -> Vec<Name> {
        self.file.constants.iter().map(|constant| constant.name.name.clone()).collect()
    }

    fn written_as(&self, format: NativeFormat, _: &Setting) -> Option<Result<String>> {
        (format == NativeFormat::Mioa).then(|| Ok(self.source.text().to_owned()))
    }

    fn lower(&self, setting: &Setting) -> Result<Network> {
        let mut systems = HashMap::new();
        for system in &self.file.systems {
            if systems.insert(system.name.name.clone(), system).is_some() {
                return Err(declared_twice(&system.name));
            }
        }
        Composer::network(&self.file.systems[self.top], &systems, &Globals::new(&self.file, setting)?)
    }
}
