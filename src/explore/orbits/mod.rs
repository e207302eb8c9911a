//! Exploring up to symmetry: one state stands for its whole orbit.
//!
//! Any map from a state into its own orbit is sound. An imperfect one only stores duplicates.

mod normal;
mod quotient;
mod twins;

use hashbrown::HashMap;

pub use normal::Normaliser;
pub use quotient::Quotient;
pub use twins::{CellSorts, Twins};

use crate::ir::{Flat, Form, Point, Shape, Sort, Sorting, Symmetry, Value, VariableId};

/// A family with more possible indices has no table, and so no symmetry.
const MAX_TABLE: usize = 1 << 24;

/// How swapping points acts on the flat variables.
pub struct Orbits {
    sorts: Vec<Sort>,
    /// The classes that have several points, for each sort.
    classes: Vec<Vec<Vec<Point>>>,
    point_count: usize,
    slots: Vec<Slot>,
    families: Vec<Family>,
    /// For each point, the slots that it indexes.
    indexed: Vec<Vec<u32>>,
    /// For each sort, whether its points own their slots alone and no variable holds one.
    is_solitary: Vec<bool>,
}

/// A flat variable that is indexed by points, or holds one.
struct Slot {
    variable: usize,
    family: usize,
    index: Vec<Point>,
    /// The sort of its value, and the variables that must be set for it to have one.
    holds: Option<(usize, Vec<usize>)>,
}

/// The flat variables that differ only in their indices.
struct Family {
    sorts: Vec<usize>,
    /// The variable for each index.
    table: Vec<u32>,
}

/// A flat variable's way down from an original one.
#[derive(Clone, Default)]
struct Path {
    /// What is fixed along it, with none for each point.
    fixed: Vec<Option<Value>>,
    index: Vec<Point>,
    defined: Vec<usize>,
}

impl Orbits {
    /// None if the flat variables cannot express the symmetry.
    pub fn new(symmetry: &Symmetry, flat: &Flat) -> Option<Self> {
        let classes_of = |sort: &Sort| {
            let mut members = vec![Vec::new(); sort.size as usize];
            sort.points()
                .for_each(|point| members[(symmetry.classes[point as usize] - sort.first) as usize].push(point));
            members.retain(|class| class.len() > 1);
            members
        };
        let mut orbits = Self {
            sorts: symmetry.sorts.clone(),
            classes: symmetry.sorts.iter().map(classes_of).collect(),
            point_count: symmetry.classes.len(),
            slots: Vec::new(),
            families: Vec::new(),
            indexed: vec![Vec::new(); symmetry.classes.len()],
            is_solitary: vec![true; symmetry.sorts.len()],
        };
        let mut families = HashMap::new();
        for (at, (sorting, (like, owners))) in symmetry.variables.iter().zip(&symmetry.owners).enumerate() {
            let fixed = vec![Some(Value::Int(*like as i64))];
            let path = Path { fixed, index: owners.clone(), defined: Vec::new() };
            orbits.add(flat.shape(VariableId(at)), sorting, path, &mut families)?;
        }
        let slots = &orbits.slots;
        orbits.indexed.iter_mut().for_each(|indexed| indexed.sort_by_key(|&slot| slots[slot as usize].family));
        Some(orbits)
    }

    fn add(
        &mut self,
        shape: &Shape,
        sorting: &Sorting,
        path: Path,
        families: &mut HashMap<Vec<Option<Value>>, usize>,
    ) -> Option<()> {
        let [key_sorting, result_sorting] = sorting.element().halves();
        match &shape.form {
            Form::Whole(id) => return self.add_slot(*id, sorting, path, families),
            Form::Function(keys, results) => {
                for (key, result) in keys.iter().zip(results) {
                    self.add(result, result_sorting, self.extended(&path, key, key_sorting), families)?;
                }
            }
            Form::PartialFunction(keys, slots) => {
                for (key, slot) in keys.iter().zip(slots) {
                    let mut path = self.extended(&path, key, key_sorting);
                    self.add_slot(slot.defined, &Sorting::Nowhere, path.clone(), families)?;
                    path.fixed.push(Some(Value::Bool(true)));
                    path.defined.push(slot.defined.0);
                    self.add(&slot.result, result_sorting, path, families)?;
                }
            }
            Form::Subset(elements, bits) => {
                for (element, bit) in elements.iter().zip(bits) {
                    self.add(bit, &Sorting::Nowhere, self.extended(&path, element, sorting.element()), families)?;
                }
            }
            Form::Array(items) => {
                for (item, at) in items.iter().zip(0..) {
                    let path = self.extended(&path, &Value::Int(at), &Sorting::Nowhere);
                    self.add(item, &Sorting::Nowhere, path, families)?;
                }
            }
        }
        Some(())
    }

    fn extended(&self, path: &Path, key: &Value, sorting: &Sorting) -> Path {
        if let Value::Pair(pair) = key {
            let [first, second] = sorting.halves();
            return self.extended(&self.extended(path, &pair.0, first), &pair.1, second);
        }
        let point = if let Sorting::Point(sort) = sorting {
            self.sorts[*sort].point(key.as_scalar().unwrap_or(0))
        } else {
            None
        };
        let mut path = path.clone();
        path.fixed.push(point.is_none().then(|| key.clone()));
        path.index.extend(point);
        path
    }

    fn add_slot(
        &mut self,
        variable: VariableId,
        sorting: &Sorting,
        path: Path,
        families: &mut HashMap<Vec<Option<Value>>, usize>,
    ) -> Option<()> {
        let holds = match sorting {
            Sorting::Nowhere if path.index.is_empty() => return Some(()),
            Sorting::Nowhere => None,
            Sorting::Point(sort) => Some((*sort, path.defined)),
            _ => return None,
        };
        let family = *families.entry(path.fixed).or_insert(self.families.len());
        if family == self.families.len() {
            let sorts: Vec<usize> = path.index.iter().map(|&point| self.sort_of(point)).collect();
            let size = sorts.iter().fold(1usize, |size, &sort| size.saturating_mul(self.sorts[sort].size as usize));
            if sorts.len() > 1 || holds.is_some() {
                sorts
                    .iter()
                    .chain(holds.as_ref().map(|(sort, _)| sort))
                    .for_each(|&sort| self.is_solitary[sort] = false);
            }
            self.families.push(Family { sorts, table: vec![u32::MAX; Some(size).filter(|&size| size <= MAX_TABLE)?] });
        }
        let slot = Slot { variable: variable.0, family, index: path.index, holds };
        let position = self.position(&slot, |point| point);
        self.families[family].table[position] = variable.0 as u32;
        slot.index.iter().for_each(|&point| self.indexed[point as usize].push(self.slots.len() as u32));
        self.slots.push(slot);
        Some(())
    }

    /// Whether some variable is indexed by several points that can be swapped.
    pub fn has_relation(&self) -> bool {
        let is_symmetric = |sort: &&usize| !self.classes[**sort].is_empty();
        self.families.iter().any(|family| family.sorts.iter().filter(is_symmetric).count() > 1)
    }

    fn sort_of(&self, point: Point) -> usize {
        self.sorts.partition_point(|sort| sort.first <= point) - 1
    }

    #[inline(always)]
    fn position(&self, slot: &Slot, image: impl Fn(Point) -> Point) -> usize {
        let sorts = self.families[slot.family].sorts.iter().map(|&sort| &self.sorts[sort]);
        sorts
            .zip(&slot.index)
            .fold(0, |at, (sort, &point)| at * sort.size as usize + (image(point) - sort.first) as usize)
    }

    /// The variable that takes a slot's value if each point is replaced by its image.
    #[inline(always)]
    fn target(&self, slot: &Slot, image: impl Fn(Point) -> Point) -> usize {
        self.families[slot.family].table[self.position(slot, image)] as usize
    }

    /// The point that a slot holds.
    #[inline(always)]
    fn held(&self, slot: &Slot, values: &[i64]) -> Option<Point> {
        let (sort, defined) = slot.holds.as_ref()?;
        self.sorts[*sort].point(values[slot.variable]).filter(|_| defined.iter().all(|&flag| values[flag] != 0))
    }

    /// Replaces each point by its image.
    pub fn permute(&self, values: &[i64], images: &[Point], into: &mut Vec<i64>) {
        into.clear();
        into.extend(values);
        for slot in &self.slots {
            let held = self.held(slot, values).zip(slot.holds.as_ref());
            let moved = held.map(|(point, (sort, _))| self.sorts[*sort].value(images[point as usize]));
            into[self.target(slot, |point| images[point as usize])] = moved.unwrap_or(values[slot.variable]);
        }
    }

    /// The groups of flat variables that can take each other's values.
    pub fn interchangeable(&self) -> impl Iterator<Item = impl Iterator<Item = usize> + Clone> {
        self.families.iter().map(|family| family.table.iter().filter(|&&at| at != u32::MAX).map(|&at| at as usize))
    }
}
