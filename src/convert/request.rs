//! What is to be converted, and to what.

use std::sync::Arc;

use super::Target;
use crate::experiment::Sweep;
use crate::lang::{Model, Property};

pub struct ConversionRequest<'a> {
    pub model: &'a dyn Model,
    pub properties: &'a [Arc<dyn Property>],
    pub sweep: &'a Sweep,
    pub target: Target,
    /// Lists the states even if the structure could be kept.
    pub explicit: bool,
    /// Writes the skeleton of an Event-B machine that quantifies the model, in place of the model.
    pub quantify: bool,
}
