//! How the values of the variables are written in bits.

use std::ops::{Range, RangeInclusive};

use super::leaf::Leaf;
use super::store::{Diagram, Level, Store};
use super::work::{Attempt, Halt};
use crate::ir::{Value, Variable, VariableId};

/// The diagram of a variable has a leaf for each value, so a longer range is only covered as far as it is needed.
const MAX_COVERED_AT_ONCE: u64 = 1 << 12;
const FIRST_COVERED: u64 = 4;
const WIDENING: u64 = 4;
const MAX_COVERED: u64 = 1 << 16;
/// Operations recurse once for each bit.
const MAX_BITS: usize = 1 << 12;

/// Whether a bit is that of a state or of its successor.
#[derive(Clone, Copy)]
pub enum Side {
    State = 0,
    Successor = 1,
}

/// A variable is written as its distance from the least value covered, with the most significant bit first.
#[derive(Clone)]
struct Field {
    declared: RangeInclusive<i64>,
    covered: RangeInclusive<i64>,
    bits: Range<usize>,
}

impl Field {
    /// Covers the declared values that are less than `reach` away from the one nearest to 0.
    fn cover(&mut self, reach: u64) {
        let (&low, &high) = (self.declared.start(), self.declared.end());
        let centre = 0.max(low).min(high);
        let [below, above] = [centre.saturating_sub_unsigned(reach - 1), centre.saturating_add_unsigned(reach - 1)];
        self.covered = low.max(below)..=high.min(above);
    }

    fn value_count(&self) -> u64 {
        self.covered.end().abs_diff(*self.covered.start()).saturating_add(1)
    }

    /// The values of its bits, if it covers the value.
    fn code(&self, value: i64) -> Option<impl Iterator<Item = bool> + use<>> {
        let (code, width) = (value.abs_diff(*self.covered.start()), self.bits.len());
        self.covered.contains(&value).then(|| (0..width).rev().map(move |place| code >> place & 1 == 1))
    }
}

#[derive(Clone)]
pub struct Encoding {
    order: Vec<VariableId>,
    /// One for each variable.
    fields: Vec<Field>,
    pub bits: usize,
}

impl Encoding {
    pub fn new(variables: &[Variable], order: Vec<VariableId>) -> Attempt<Self> {
        let field = |variable: &Variable| {
            let (low, high) = variable.scalar_range();
            let declared = low.unwrap_or(i64::MIN)..=high.unwrap_or(i64::MAX);
            if !variable.ty.is_scalar() || declared.is_empty() {
                return Err(Halt::Unsupported);
            }
            let mut field = Field { covered: declared.clone(), declared, bits: 0..0 };
            if field.value_count() > MAX_COVERED_AT_ONCE {
                field.cover(FIRST_COVERED);
            }
            Ok(field)
        };
        Self { order, fields: variables.iter().map(field).collect::<Attempt<_>>()?, bits: 0 }.laid_out()
    }

    /// Covers more values of variables that have overflowed.
    pub fn widened(&self, variables: &[VariableId]) -> Attempt<Self> {
        let mut wider = self.clone();
        for variable in variables {
            let field = &mut wider.fields[variable.0];
            if field.value_count() >= MAX_COVERED {
                return Err(Halt::TooLarge);
            }
            field.cover(field.value_count() * WIDENING);
        }
        wider.laid_out()
    }

    fn laid_out(mut self) -> Attempt<Self> {
        self.bits = 0;
        for variable in &self.order {
            let field = &mut self.fields[variable.0];
            field.bits = self.bits..self.bits + field.value_count().next_power_of_two().ilog2() as usize;
            self.bits = field.bits.end;
        }
        if self.bits > MAX_BITS { Err(Halt::TooLarge) } else { Ok(self) }
    }

    pub fn levels(&self) -> Range<Level> {
        0..2 * self.bits as Level
    }

    /// None if a value is not covered.
    pub fn encode(&self, state: &[Value]) -> Option<Vec<bool>> {
        let mut bits = Vec::with_capacity(self.bits);
        for variable in &self.order {
            bits.extend(self.fields[variable.0].code(state[variable.0].as_scalar()?)?);
        }
        Some(bits)
    }

    pub fn decode(&self, bits: &[bool], variables: &[Variable]) -> Vec<Value> {
        let value = |(field, variable): (&Field, &Variable)| {
            let code = bits[field.bits.clone()].iter().fold(0, |code, &bit| 2 * code + i64::from(bit));
            Value::from_scalar(field.covered.start() + code, &variable.ty)
        };
        self.fields.iter().zip(variables).map(value).collect()
    }

    /// The value of a variable in each state. Codes that no state has stand for its greatest value.
    pub fn value(&self, store: &mut Store, variable: VariableId) -> Attempt<Diagram> {
        let field = &self.fields[variable.0];
        let values = field.covered.clone().chain(std::iter::repeat(*field.covered.end()));
        let leaves = values.take(1 << field.bits.len()).map(|value| store.constant(Leaf::integer(value)));
        let mut row = leaves.collect::<Attempt<Vec<_>>>()?;
        for bit in field.bits.clone().rev() {
            row = row.chunks(2).map(|pair| store.node(2 * bit as Level, [pair[0], pair[1]])).collect::<Attempt<_>>()?;
        }
        Ok(row[0])
    }

    /// The set in which a variable, on one side, has the value that a diagram gives for the state.
    pub fn equals(&self, store: &mut Store, (variable, side): (VariableId, Side), value: Diagram) -> Attempt<Diagram> {
        let field = &self.fields[variable.0];
        let code = |leaf: &Leaf| field.code(leaf.as_integer()?);
        let mut equal = store.select(value, |leaf| code(leaf).is_some())?;
        for (place, bit) in field.bits.clone().enumerate().rev() {
            let is_set = store.select(value, |leaf| code(leaf).and_then(|mut code| code.nth(place)) == Some(true))?;
            let level = 2 * bit as Level + side as Level;
            let (one, zero) = (Diagram::ONE, Diagram::ZERO);
            let (set, clear) = (store.node(level, [zero, one])?, store.node(level, [one, zero])?);
            let agrees = store.choose(is_set, set, clear)?;
            equal = store.within(equal, agrees)?;
        }
        Ok(equal)
    }

    /// What is wrong with giving a variable a value: 1 if it leaves the declared range, an overflow, or else 0.
    pub fn fault(&self, variable: VariableId, value: Option<i64>) -> Leaf {
        let field = &self.fields[variable.0];
        match value {
            Some(value) if field.covered.contains(&value) => Leaf::integer(0),
            Some(value) if field.declared.contains(&value) => Leaf::Overflow(variable),
            _ => Leaf::integer(1),
        }
    }

    /// The transitions that keep these variables as they are.
    pub fn unchanged(&self, store: &mut Store, variables: impl Iterator<Item = VariableId>) -> Attempt<Diagram> {
        let mut bits: Vec<usize> = variables.flat_map(|variable| self.fields[variable.0].bits.clone()).collect();
        bits.sort_unstable();
        store.work.spend(bits.len())?;
        bits.into_iter().try_rfold(Diagram::ONE, |rest, bit| {
            let level = 2 * bit as Level;
            let rows = [store.node(level + 1, [rest, Diagram::ZERO])?, store.node(level + 1, [Diagram::ZERO, rest])?];
            store.node(level, rows)
        })
    }
}
