//! Picks the functional half: each language has its own.

use std::any::Any;

use super::functional::{Demands, Functional};
use crate::control::Control;
use crate::lang::eventb::EventB;
use crate::lang::gspn::PetriNet;
use crate::lang::{Model, Setting, mis};
use crate::source::Result;

/// Runs the functional half of the language that both models are written in.
pub fn check(
    abstraction: &dyn Model,
    concrete: &dyn Model,
    setting: &Setting,
    demands: Demands,
    control: &Control,
) -> Result<Functional> {
    if let Some((abstraction, concrete)) = both::<EventB>(abstraction, concrete) {
        return super::eventb::check(abstraction, concrete, setting, demands, control);
    }
    if let Some((abstraction, concrete)) = both::<mis::System>(abstraction, concrete) {
        return super::mis::check(abstraction, concrete, setting, control);
    }
    if let Some((abstraction, concrete)) = both::<PetriNet>(abstraction, concrete) {
        return super::gspn::check(abstraction, concrete, setting, control);
    }

    Ok(Functional::Skipped { reason: "the models are not in one chain".to_owned() })
}

/// The two models as one language's own type, if both are of it.
fn both<'a, T: Model>(abstraction: &'a dyn Model, concrete: &'a dyn Model) -> Option<(&'a T, &'a T)> {
    Some(((abstraction as &dyn Any).downcast_ref()?, (concrete as &dyn Any).downcast_ref()?))
}
