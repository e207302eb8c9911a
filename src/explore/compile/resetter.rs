//! Resets the dead variables of packed states.

use std::collections::BTreeMap;

use crate::explore::layout::{Field, Layout};
use crate::ir::{DeadVariables, Reset, Variable, VariableId};

pub struct Resetter {
    tables: Vec<ResetTable>,
}

struct ResetTable {
    /// A field without bits, if the variables are always dead.
    control: Field,
    /// For each value of the control's bits.
    edits: Vec<Vec<WordEdit>>,
}

#[derive(Clone, Copy)]
struct WordEdit {
    word: usize,
    keep: u64,
    set: u64,
}

impl Resetter {
    pub fn new(resets: &[Reset], declared: &[Variable], layout: &Layout) -> Self {
        let edits = |dead: &Vec<VariableId>| {
            let mut by_word = BTreeMap::new();
            for &VariableId(at) in dead {
                let (field, value) = (layout.fields[at], DeadVariables::resting_value(&declared[at]));
                let edit = by_word.entry(field.word).or_insert(WordEdit { word: field.word, keep: u64::MAX, set: 0 });
                edit.keep &= !field.bits();
                edit.set |= (value.as_scalar().and_then(|value| field.encode(value)))
                    .expect("every layout holds the end of a domain at which its range begins");
            }
            by_word.into_values().collect()
        };
        let table = |Reset { control, dead }: &Reset| {
            let control =
                control.map_or(Field { word: 0, shift: 0, mask: 0, low: 0, span: 0 }, |id| layout.fields[id.0]);
            let values = (0..=control.span).map(|raw| control.low.wrapping_add_unsigned(raw));
            ResetTable { control, edits: values.map(|value| dead.get(&value).map_or(Vec::new(), edits)).collect() }
        };
        Self { tables: resets.iter().map(table).collect() }
    }

    #[inline]
    pub fn reset(&self, state: &mut [u64]) {
        for ResetTable { control, edits } in &self.tables {
            for edit in &edits[control.raw(state) as usize] {
                state[edit.word] = state[edit.word] & edit.keep | edit.set;
            }
        }
    }
}
