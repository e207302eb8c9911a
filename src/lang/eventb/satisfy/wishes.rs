//! What makes one solution a better example than another.
//!
//! The first that a solver finds has empty sets and equal elements, on which a machine does little.

use batsat::Lit;

use super::encoder::{Conditional, Encoder, Unknown, is_set, related};
use crate::ir::{Expr, Type, Value};
use crate::lang::eventb::enumerate::local_of;

/// An integer is as close above this as it can be, or else as close below.
const WISHED_INTEGER: i64 = 2;

/// Conditions that are granted in turn where they can be. Integers come first, since they size the sets.
pub fn wishes(encoder: &mut Encoder, unknowns: &[Expr], ordinals: &[usize]) -> Vec<Lit> {
    let mut unknowns: Vec<(&Expr, &usize)> = unknowns.iter().zip(ordinals).collect();
    unknowns.sort_by_key(|(unknown, _)| (*unknown.ty() != Type::Int, is_set(unknown)));
    let mut wishes = Vec::new();
    for (unknown, &ordinal) in unknowns {
        match local_of(unknown).and_then(|local| encoder.unknowns.get(&local)).cloned() {
            Some(Unknown::Values(values)) if *unknown.ty() == Type::Int => {
                let (above, below) =
                    (values.range(Value::Int(WISHED_INTEGER)..), values.range(..Value::Int(WISHED_INTEGER)));
                wishes.extend(above.chain(below.rev()).map(|(_, &is)| is));
            }
            // Elements that have different names are meant to differ.
            Some(Unknown::Values(values)) => {
                wishes.extend(values.values().cycle().skip(ordinal).take(values.len()));
            }
            Some(Unknown::Elements(elements)) => wishes.extend(for_set(encoder, &elements)),
            None => {}
        }
    }
    wishes
}

/// A set is neither empty nor full, and a relation gives each key another result.
fn for_set(encoder: &mut Encoder, elements: &Conditional) -> Vec<Lit> {
    let mut wishes = vec![encoder.circuit.any(elements.values().copied())];
    let mut keys: Vec<&Value> = elements.keys().filter_map(|pair| Some(&pair.as_pair()?.0)).collect();
    keys.dedup();
    if keys.is_empty() {
        wishes.extend(elements.values().enumerate().map(|(at, &has)| if at % 2 == 0 { has } else { !has }));
        return wishes;
    }
    for (at, key) in keys.into_iter().enumerate() {
        let results: Vec<Lit> = related(elements, key).map(|(_, has)| has).collect();
        wishes.extend([results[at % results.len()], encoder.circuit.any(results)]);
    }
    wishes.extend(elements.values().map(|&has| !has));
    wishes
}
