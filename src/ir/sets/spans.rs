//! Sets of integers as unions of intervals, which may be unbounded.

use super::count::Size;
use crate::ir::Value;

const BELOW_ALL: i128 = i128::MIN;
const ABOVE_ALL: i128 = i128::MAX;

/// The points at which membership changes, ascending: each interval's first element, then its last plus one.
#[derive(Clone, Debug, PartialEq)]
pub struct Spans(Vec<i128>);

impl Spans {
    pub fn between(low: Option<i64>, high: Option<i64>) -> Self {
        let (start, end) = (low.map_or(BELOW_ALL, i128::from), high.map_or(ABOVE_ALL, |high| i128::from(high) + 1));
        Self(if start < end { vec![start, end] } else { Vec::new() })
    }

    /// None unless all the values, which ascend, are integers.
    pub fn of(values: &[Value]) -> Option<Self> {
        let mut points = Vec::new();
        for value in values {
            let &Value::Int(value) = value else { return None };
            if points.pop_if(|end| *end == i128::from(value)).is_none() {
                points.push(value.into());
            }
            points.push(i128::from(value) + 1);
        }
        Some(Self(points))
    }

    pub fn contains(&self, value: i64) -> bool {
        self.covers(value.into())
    }

    fn covers(&self, point: i128) -> bool {
        self.0.partition_point(|&change| change <= point) % 2 == 1
    }

    /// The integers whose membership in the two sets satisfies `keep`, which must reject those in neither.
    pub fn combine(&self, other: &Self, keep: impl Fn(bool, bool) -> bool) -> Self {
        let mut points = [&self.0[..], &other.0].concat();
        points.sort_unstable();
        let mut inside = false;
        points.retain(|&point| {
            let now = keep(self.covers(point), other.covers(point));
            std::mem::replace(&mut inside, now) != now
        });
        Self(points)
    }

    pub fn shifted(&self, by: i64) -> Self {
        let shift = |&point: &i128| if matches!(point, BELOW_ALL | ABOVE_ALL) { point } else { point + i128::from(by) };
        Self(self.0.iter().map(shift).collect())
    }

    pub fn is_everything(&self) -> bool {
        self.0 == [BELOW_ALL, ABOVE_ALL]
    }

    pub fn least(&self) -> Option<i64> {
        i64::try_from(*self.0.first()?).ok()
    }

    pub fn greatest(&self) -> Option<i64> {
        i64::try_from(*self.0.last()? - 1).ok()
    }

    pub fn size(&self) -> Size {
        if self.0.first() == Some(&BELOW_ALL) || self.0.last() == Some(&ABOVE_ALL) {
            return Size::Infinite;
        }
        Size::of(self.0.chunks(2).map(|span| span[1] - span[0]).sum::<i128>())
    }

    /// The elements of a finite set, ascending.
    pub fn values(&self) -> impl Iterator<Item = Value> {
        self.0.chunks(2).flat_map(|span| span[0]..span[1]).filter_map(|value| value.try_into().ok()).map(Value::Int)
    }
}
