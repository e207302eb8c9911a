//! Arcade: components, repair units and spares, translated to MIOA.

mod measure;
mod naming;
mod parse;
mod parse_value;
mod plant;
mod resolve;
mod symmetry;
mod syntax;
mod translate;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use hashbrown::HashSet;

use super::mioa::Mioa;
use super::shared::expression::Constant;
use super::{Model, NativeFormat, Property, Setting};
use crate::ir::{Network, Type};
use crate::source::{Error, Files, Name, Result, Source};
use measure::FailsBefore;
use naming::Naming;
use symmetry::Groups;
use syntax::File;

/// Reads a file, which holds one system and names it.
pub fn load(path: &Path, name: Option<&str>, files: &Files) -> Result<Arc<dyn Model>> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    if let Some(name) = name.filter(|&name| name != stem) {
        let error = Error::input(format!("{} has no system `{name}`", path.display()));
        return Err(error.with_hint("an Arcade file holds one system, so it needs no `::Name`"));
    }
    Ok(Arc::new(Arcade::parse(&files.read_text(path)?, &stem)?))
}

struct Arcade {
    name: String,
    file: Arc<File>,
}

impl Arcade {
    fn parse(source: &Arc<Source>, name: &str) -> Result<Self> {
        Ok(Self { name: name.to_owned(), file: Arc::new(parse::file(source)?) })
    }

    /// The model in MIOA. Interchangeable components that are not observed become one automaton.
    fn to_mioa(&self, setting: &Setting) -> Result<String> {
        let mut naming = Naming::new(&self.file.constants, setting)?;
        let plant = resolve::resolve(&self.file, &mut naming)?;
        if plant.components.is_empty() {
            let error = Error::input(format!("`{}` has no component", self.name));
            return Err(error.with_hint("begin one with `Component: name`"));
        }
        let named = setting.observed.as_ref().map(|observed| self.named(observed, &mut naming));
        let groups = Groups::new(&plant, |number| named.as_ref().is_none_or(|named| named.contains(&number)));
        let constants: String = self.file.constants.iter().map(|constant| declaration(constant, setting)).collect();
        let automata = translate::translate(&plant, &groups, naming.constants.meanings.keys())?;
        let heading = "// Translated from Arcade. The numbers of components and phases are fixed here.";
        Ok(format!("{heading}\n{constants}\n{automata}"))
    }

    /// The components that occur in the observed names, as in `disk_1.down` or `failed(disk_1)`.
    fn named(&self, observed: &BTreeSet<Name>, naming: &mut Naming) -> HashSet<usize> {
        let words = observed.iter().flat_map(|name| name.split(['.', '(', ')', ',', '!', '?', ' ', '"']));
        let mut named: HashSet<usize> = words.filter_map(|word| naming.numbers.get(word).copied()).collect();
        let measured = self.file.measures.iter().flat_map(|measure| [&measure.earlier, &measure.later]);
        named.extend(measured.filter(|each| observed.contains(each.span.text())).filter_map(|c| naming.number(c).ok()));
        named
    }
}

fn declaration(constant: &Constant, setting: &Setting) -> String {
    let name = &constant.name.name;
    let ty = match constant.ty {
        None => "",
        Some(Type::Bool) => "bool ",
        Some(Type::Int) => "int ",
        Some(_) => "real ",
    };
    let written = constant.value.as_ref().map(|value| value.span.text());
    match setting.value(name).map(|value| value.text()).or(written) {
        Some(value) => format!("const {ty}{name} = {value}\n"),
        None => format!("const {ty}{name};\n"),
    }
}

impl Model for Arcade {
    fn name(&self) -> &str {
        &self.name
    }

    fn constants(&self) -> Vec<Name> {
        self.file.constants.iter().map(|constant| constant.name.name.clone()).collect()
    }

    fn lower(&self, setting: &Setting) -> Result<Network> {
        let source = Source::new(format!("{} as MIOA", self.name), self.to_mioa(setting)?);
        Ok(Network { name: self.name.clone(), ..Mioa::parse(&source, None)?.lower(setting)? })
    }

    fn written_as(&self, format: NativeFormat, setting: &Setting) -> Option<Result<String>> {
        (format == NativeFormat::Mioa).then(|| self.to_mioa(setting))
    }

    fn properties(&self) -> Vec<Arc<dyn Property>> {
        let property =
            |ordering: &syntax::Ordering| FailsBefore { file: self.file.clone(), ordering: ordering.clone() };
        self.file.measures.iter().map(|ordering| Arc::new(property(ordering)) as Arc<dyn Property>).collect()
    }
}
