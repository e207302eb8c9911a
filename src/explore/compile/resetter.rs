//! Resets the dead variables of packed states.

use std::collections::BTreeSet;

use crate::explore::layout::{Field, Layout};
use crate::ir::{DeadVariables, Reset, Variable, VariableId};

pub struct Resetter {
    tables: Vec<ResetTable>,
}

struct ResetTable {
    /// A field without bits, if the variables are always dead.
    control: Field,
    /// The words that some value of the control changes.
    words: Vec<usize>,
    /// For each value of the control's bits, one for each of these words, so that nothing branches on the value.
    edits: Vec<WordEdit>,
}

#[derive(Clone, Copy)]
struct WordEdit {
    keep: u64,
    set: u64,
}

impl Resetter {
    pub fn new(resets: &[Reset], declared: &[Variable], layout: &Layout) -> Self {
        Self { tables: resets.iter().map(|reset| ResetTable::new(reset, declared, layout)).collect() }
    }

    #[inline]
    pub fn reset(&self, state: &mut [u64]) {
        for ResetTable { control, words, edits } in &self.tables {
            for (&word, edit) in words.iter().zip(&edits[control.raw(state) as usize * words.len()..]) {
                state[word] = state[word] & edit.keep | edit.set;
            }
        }
    }
}

impl ResetTable {
    fn new(Reset { control, dead }: &Reset, declared: &[Variable], layout: &Layout) -> Self {
        let control = control.map_or(Field { word: 0, shift: 0, mask: 0, low: 0, span: 0 }, |id| layout.fields[id.0]);
        let words = BTreeSet::from_iter(dead.values().flatten().map(|id| layout.fields[id.0].word));
        let words = Vec::from_iter(words);
        let mut edits = Vec::new();
        for value in (0..=control.span).map(|raw| control.low.wrapping_add_unsigned(raw)) {
            let first = edits.len();
            edits.resize(first + words.len(), WordEdit { keep: u64::MAX, set: 0 });
            for &VariableId(at) in dead.get(&value).into_iter().flatten() {
                let (field, resting) = (layout.fields[at], DeadVariables::resting_value(&declared[at]));
                let edit = &mut edits[first + words.partition_point(|&word| word < field.word)];
                edit.keep &= !field.bits();
                edit.set |= (resting.as_scalar().and_then(|value| field.encode(value)))
                    .expect("every layout holds the end of a domain at which its range begins");
            }
        }
        Self { control, words, edits }
    }
}
