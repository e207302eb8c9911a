//! The properties that go with an export.

use std::collections::BTreeSet;

use super::ConversionRequest;
use crate::ir::Network;
use crate::lang::export::{ExportNames, Exported, Timing};
use crate::lang::{ModelKind, Setting, prism, property};
use crate::logic::Formula;
use crate::source::{Error, ErrorKind, Name, Result, Source};

/// A property of the original model, under one setting.
pub struct Asked {
    pub name: String,
    pub text: String,
    /// An error says why it cannot be exported.
    pub formula: Result<Formula>,
    pub has_open_bound: bool,
}

pub struct Translated {
    pub kept: Vec<Exported>,
    /// A sentence on each of the others.
    pub left_out: Vec<String>,
}

/// The one setting of the model. Only the constants of properties may have several values.
pub fn model_setting(ConversionRequest { model, sweep, .. }: &ConversionRequest) -> Result<Setting> {
    let declared = model.constants();
    match sweep.names().enumerate().find(|&(axis, name)| sweep.length(axis) > 1 && declared.contains(name)) {
        Some((_, name)) => Err(Error::input(format!("--const gives `{name}` several values"))
            .with_hint("a constant of the model takes one value here; only those of properties may have several")),
        None => Ok(sweep.setting(0)),
    }
}

/// What an export must be able to tell apart.
pub fn observed(ConversionRequest { model, properties, .. }: &ConversionRequest) -> BTreeSet<Name> {
    let asked = if properties.is_empty() { &model.properties() } else { *properties };
    asked.iter().flat_map(|property| property.mentions()).chain(["OP".into()]).collect()
}

/// Each property under each setting that makes a difference to it. If none is given, they are the
/// model's own, or else the reliability up to a time that stays open.
pub fn asked(
    ConversionRequest { model, properties, sweep, .. }: &ConversionRequest,
    network: &Network,
) -> Result<Vec<Asked>> {
    let (own, are_given) = (model.properties(), !properties.is_empty());
    let properties = if are_given { *properties } else { &own };
    let mut all: Vec<Asked> = Vec::new();
    for (number, property) in (1..).zip(properties) {
        let (mentions, first) = (property.mentions(), all.len());
        let stem = property.name().map_or_else(|| format!("property{number}"), str::to_owned);
        for setting in (0..sweep.count()).map(|at| sweep.setting(at)) {
            let varying = setting
                .values
                .iter()
                .enumerate()
                .filter(|&(axis, (name, _))| sweep.length(axis) > 1 && mentions.contains(name));
            let name =
                varying.fold(stem.clone(), |name, (_, (constant, value))| format!("{name}_{constant}{}", value.text()));
            if all[first..].iter().all(|earlier| earlier.name != name) {
                let formula = property.lower(network, &setting);
                if let Some(error) =
                    formula.as_ref().err().filter(|error| are_given && error.kind() != ErrorKind::Unsupported)
                {
                    return Err(error.clone());
                }
                let text = property.text().split_whitespace().collect::<Vec<_>>().join(" ");
                all.push(Asked { name, text, formula, has_open_bound: false });
            }
        }
    }
    if properties.is_empty() && network.label("OP").is_some() {
        let formula =
            property::parse(&Source::new("reliability", "P=? [G<=1 \"OP\"]"))?[0].lower(network, &Setting::default());
        all.push(Asked {
            name: "reliability".to_owned(),
            text: "P=? [G<=t OP]".to_owned(),
            formula,
            has_open_bound: true,
        });
    }
    Ok(all)
}

impl Translated {
    pub fn notes(&self, timing: &Timing) -> Vec<String> {
        let on_time = match (timing.ticks, timing.observable) {
            (Some(_), _) => Some(
                "An iteration takes several steps: a reward counts the iterations, and a label marks the states between them.",
            ),
            (None, Some(_)) => {
                Some("A label marks the states that take time, which are the only ones that properties should see.")
            }
            (None, None) => None,
        };
        on_time.map(str::to_owned).into_iter().chain(self.left_out.iter().cloned()).collect()
    }

    /// In the property language of PRISM and Storm.
    pub fn file(&self, kind: ModelKind, names: &mut ExportNames) -> Option<String> {
        (!self.kept.is_empty()).then(|| prism::print_properties(&self.kept, kind.time(), names))
    }
}
