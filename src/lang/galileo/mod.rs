//! Dynamic fault trees in the Galileo format, with Storm's semantics (Volk et al., doi:10.1109/TII.2017.2710316).

mod influence;
mod lower;
mod modules;
mod parse;
mod state;
mod tree;

use std::path::Path;
use std::sync::Arc;

use super::model::sole_name;
use super::shared::expression::{Constant, Constants};
use super::{Model, NativeFormat, Part, Property, Setting, StructureFunction, property};
use crate::ir::Network;
use crate::source::{Files, Name, Result, Source};

struct FaultTree {
    name: String,
    parameters: Vec<Constant>,
    tree: tree::Tree,
}

pub fn load(path: &Path, name: Option<&str>, files: &Files) -> Result<Arc<dyn Model>> {
    let file = parse::file(&files.read_text(path)?)?;
    Ok(Arc::new(FaultTree { name: sole_name(path, name)?, tree: tree::Tree::new(&file)?, parameters: file.parameters }))
}

fn built_in(text: &str) -> Vec<Arc<dyn Property>> {
    property::parse(&Source::new("the tree's measures", text)).expect("these properties are well formed")
}

impl Model for FaultTree {
    fn name(&self) -> &str {
        &self.name
    }

    fn constants(&self) -> Vec<Name> {
        self.parameters.iter().map(|parameter| parameter.name.name.clone()).collect()
    }

    fn lower(&self, setting: &Setting) -> Result<Network> {
        let network = lower::network(&self.tree, Constants::new(&self.parameters, setting)?, setting)?;
        Ok(Network { name: self.name.clone(), ..network })
    }

    fn properties(&self) -> Vec<Arc<dyn Property>> {
        built_in("\"mttf\": T=? [F !OP]")
    }

    fn properties_with_time(&self) -> Vec<Arc<dyn Property>> {
        built_in("\"unreliability\": P=? [F<=t !OP]")
    }

    fn structure_function(&self) -> Option<StructureFunction> {
        let (tops, subtrees): (Vec<usize>, Vec<tree::Tree>) = modules::under_static_top(&self.tree).into_iter().unzip();
        let part = |tree: tree::Tree| {
            let is_repaired = tree.elements.iter().any(|element| element.kind.attribute("repair").is_some());
            let failure = built_in(if is_repaired { "P=? [F[t,t] !OP]" } else { "P=? [F<=t !OP]" }).remove(0);
            let (name, is_module) = (tree.elements[tree.top].name.name.to_string(), !tree.is_event(tree.top));
            Part { model: Arc::new(FaultTree { name, parameters: self.parameters.clone(), tree }), failure, is_module }
        };
        let failed = modules::static_top(&self.tree, &tops);
        Some(StructureFunction { failed, parts: subtrees.into_iter().map(part).collect() })
    }

    fn written_as(&self, format: NativeFormat, _: &Setting) -> Option<Result<String>> {
        (format == NativeFormat::Dot).then(|| Ok(self.tree.to_dot()))
    }
}
