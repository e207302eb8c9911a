//! Models, and the properties to check on them.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::model::{ModelSpec, given_properties, split_model};
use crate::check::{CheckOptions, Job};
use crate::lang::{Language, Model, Property};
use crate::source::{Error, Files, Result};

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct CheckSpec {
    /// Models and files of properties, of which there is at least one.
    pub files: Vec<PathBuf>,
    pub properties: Vec<String>,
    /// The names or numbers of the properties that are wanted; empty for all.
    pub select: Vec<String>,
    pub model: ModelSpec,
    pub options: CheckOptions,
}

/// A model, and what to check on it.
pub struct ModelWithProperties {
    label: String,
    pub model: Arc<dyn Model>,
    pub properties: Vec<Arc<dyn Property>>,
}

impl CheckSpec {
    pub fn job(&self, ModelWithProperties { label, model, properties }: ModelWithProperties) -> Result<Job> {
        Job::new(&label, model, properties, self.model.sweep()?, self.options.clone())
    }

    pub fn subjects(&self, files: &Files) -> Result<Vec<ModelWithProperties>> {
        let sweep = self.model.sweep()?;
        let (model_files, property_files) = self.models_and_property_files();
        if let Some(formula) = property_files.iter().find(|file| !file.exists() && file.to_string_lossy().contains('['))
        {
            return Err(
                Error::input(format!("there is no file `{}`", formula.display())).with_hint("put -p before a formula")
            );
        }
        let models = model_files.iter().map(|file| self.model.load(file, files)).collect::<Result<Vec<_>>>()?;
        let given = given_properties(property_files, &self.properties, files)?;
        let (mut subjects, mut settable) = (Vec::new(), Vec::new());
        for (file, model) in model_files.iter().zip(&models) {
            let properties = given.clone().unwrap_or_else(|| {
                let has_time = sweep.names().any(|name| &**name == "t");
                [model.properties(), if has_time { model.properties_with_time() } else { Vec::new() }].concat()
            });
            if properties.is_empty() {
                return Err(Error::input(format!("there is no property to check on {}", file.display()))
                    .with_hint("give a file of properties, or one such as -p 'P=? [F<=10 x = 1]'"));
            }
            settable.extend(Job::settable(&**model, &properties));
            let is_namesake = |other: &&Arc<dyn Model>| other.name() == model.name();
            let has_own_name = models.iter().filter(is_namesake).count() == 1;
            let label = if has_own_name { model.name().to_owned() } else { file.display().to_string() };
            let properties = crate::experiment::select(&properties, &self.select)?;
            subjects.push(ModelWithProperties { label, model: model.clone(), properties });
        }
        sweep.expect_names(&settable)?;
        Ok(subjects)
    }

    /// The models, each once, and the files of properties. The extensions tell them apart, but the
    /// first file is a model if no other is, and with `--language` so is any with its extension.
    fn models_and_property_files(&self) -> (Vec<&PathBuf>, Vec<&PathBuf>) {
        let extension = |file: &Path| Some(split_model(file).0.extension()?.to_str()?.to_owned());
        let has_language = |file: &PathBuf| extension(file).is_some_and(|own| own.parse::<Language>().is_ok());
        let first = &self.files[0];
        let is_model = |file: &&PathBuf| match self.model.language {
            Some(_) => {
                *file == first || has_language(file) || extension(file).is_some_and(|own| Some(own) == extension(first))
            }
            None => has_language(file) || (*file == first && !self.files.iter().any(has_language)),
        };
        let mut seen = HashSet::new();
        self.files.iter().filter(|&file| seen.insert(file)).partition(is_model)
    }
}
