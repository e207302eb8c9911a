//! How to read a model, and which values its constants take.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::experiment::Sweep;
use crate::lang::{self, Instance, Language, Model, Property, property};
use crate::source::{Files, Result, Source};

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct ModelSpec {
    /// The values of constants, each written as for `--const`.
    pub constants: Vec<String>,
    /// Constants that may be set and yet not be used, as a batch's defaults are.
    pub optional: Vec<String>,
    pub language: Option<Language>,
    pub instance: Instance,
}

impl ModelSpec {
    /// Reads `FILE` or `FILE::Name`.
    pub fn load(&self, model: &Path, files: &Files) -> Result<Arc<dyn Model>> {
        let (path, name) = split_model(model);
        lang::load(&path, name, self.language, files)
    }

    pub fn sweep(&self) -> Result<Sweep> {
        let mut sweep = Sweep::parse(&self.constants)?.with_optional(self.optional.clone());
        sweep.instance = self.instance;
        Ok(sweep)
    }
}

/// Those of the files, then those of `-p`; none if neither was given.
pub fn given_properties<'a>(
    paths: impl IntoIterator<Item = &'a PathBuf>,
    texts: &[String],
    files: &Files,
) -> Result<Option<Vec<Arc<dyn Property>>>> {
    let mut sources = paths.into_iter().map(|path| files.read_text(path)).collect::<Result<Vec<_>>>()?;
    sources.extend(texts.iter().map(|text| Source::new("-p", text)));
    let parsed = sources.iter().map(property::parse).collect::<Result<Vec<_>>>()?;
    Ok((!parsed.is_empty()).then(|| parsed.concat()))
}

/// The file and the name in `FILE::Name`. A file that exists is never split.
pub(super) fn split_model(model: &Path) -> (PathBuf, Option<&str>) {
    match model.to_str().and_then(|text| text.rsplit_once("::")) {
        Some((file, name)) if !model.exists() => (file.into(), Some(name)),
        _ => (model.to_owned(), None),
    }
}
