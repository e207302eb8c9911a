//! A symmetry as it is found: its sorts, its points and their classes.

use hashbrown::HashMap;

use crate::ir::{Expr, Value};
use crate::source::{Name, Span};

/// A position among the points of all sorts.
pub type Point = u32;

#[derive(Debug, Default)]
pub struct Symmetry {
    pub sorts: Vec<Sort>,
    /// For each point, the least point of its class.
    pub classes: Vec<Point>,
    /// Where points occur in each variable's value.
    pub variables: Vec<Sorting>,
    /// For each variable the first of its like, and the points that tell it from those.
    pub owners: Vec<(usize, Vec<Point>)>,
    /// By their addresses, the expressions from which locals are bound.
    pub(super) binders: HashMap<usize, Sorting>,
    /// The sorts that are not symmetric, each with the place that tells its members apart.
    pub broken: Vec<(Name, Option<Span>)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sort {
    pub name: Name,
    /// The value of the first point. Values outside the sort stay as they are.
    pub low: i64,
    pub first: Point,
    pub size: u32,
}

impl Sort {
    #[inline(always)]
    pub fn point(&self, value: i64) -> Option<Point> {
        let offset = value.wrapping_sub(self.low) as u64;
        (offset < self.size.into()).then(|| self.first + offset as Point)
    }

    #[inline(always)]
    pub fn value(&self, point: Point) -> i64 {
        self.low + i64::from(point - self.first)
    }

    pub fn points(&self) -> std::ops::Range<Point> {
        self.first..self.first + self.size
    }
}

/// Where points occur in the values of a type.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Sorting {
    Nowhere,
    /// A position among the sorts.
    Point(usize),
    Pair(Box<[Sorting; 2]>),
    Set(Box<Sorting>),
}

impl Sorting {
    /// That of a set's elements.
    pub fn element(&self) -> &Self {
        if let Self::Set(element) = self { element } else { &Self::Nowhere }
    }

    pub fn halves(&self) -> [&Self; 2] {
        if let Self::Pair(halves) = self { [&halves[0], &halves[1]] } else { [&Self::Nowhere; 2] }
    }
}

impl Symmetry {
    /// Whether points own variables, and so commands of their own.
    pub fn swaps_commands(&self) -> bool {
        self.owners.iter().any(|(_, points)| !points.is_empty())
    }

    /// The sizes of a sort's classes that have several points.
    pub fn class_sizes(&self, sort: &Sort) -> Vec<usize> {
        let mut sizes = vec![0; sort.size as usize];
        sort.points().for_each(|point| sizes[(self.classes[point as usize] - sort.first) as usize] += 1);
        sizes.retain(|&size| size > 1);
        sizes
    }

    /// The sorting of an expression from which a local is bound.
    pub fn of_binder(&self, expr: &Expr) -> &Sorting {
        self.binders.get(&expr.address()).unwrap_or(&Sorting::Nowhere)
    }

    /// The value with each point replaced by its image.
    pub fn permuted(&self, value: &Value, sorting: &Sorting, images: &[Point]) -> Value {
        match (value, sorting) {
            (&Value::Int(number), &Sorting::Point(sort)) => {
                let sort = &self.sorts[sort];
                Value::Int(sort.point(number).map_or(number, |point| sort.value(images[point as usize])))
            }
            (Value::Pair(pair), Sorting::Pair(halves)) => {
                Value::pair(self.permuted(&pair.0, &halves[0], images), self.permuted(&pair.1, &halves[1], images))
            }
            (Value::Set(elements), Sorting::Set(element)) => {
                Value::set(elements.iter().map(|each| self.permuted(each, element, images)))
            }
            _ => value.clone(),
        }
    }
}

/// Mixes a word into a colour. Two points that differ may get one colour, which only makes them seem more alike.
#[inline(always)]
pub fn scramble(hash: u64, word: u64) -> u64 {
    let product = u128::from(hash ^ 0x243f_6a88_85a3_08d3) * u128::from(word ^ 0x9e37_79b9_7f4a_7c15);
    product as u64 ^ (product >> 64) as u64
}
