//! Sorts the results of a sweep into curves, and finds where those cross.

use std::collections::HashMap;

use super::{Curve, Plot, Point};
use crate::number::Bounds;
use crate::number::decimal::shortest;

/// Among more curves than this, marks would hide more than they show.
const MAX_CURVES_TO_CROSS: usize = 5;
const MAX_CROSSINGS: usize = 6;

/// One result.
pub struct Sample {
    /// The label of its curve.
    pub curve: String,
    pub point: Point,
    pub bounds: Bounds,
}

impl Sample {
    /// The relative width of bounds that is too small to be seen.
    pub const PRECISION: f64 = 1e-3;
}

impl Plot {
    /// A plot of the samples, or none if there is no sample.
    pub fn of_samples(title: String, x_label: String, samples: impl Iterator<Item = Sample>) -> Option<Self> {
        let (mut groups, mut places) = (Vec::<Vec<Sample>>::new(), HashMap::new());
        for sample in samples {
            let place = *places.entry(sample.curve.clone()).or_insert(groups.len());
            groups.resize_with(groups.len().max(place + 1), Vec::new);
            groups[place].push(sample);
        }
        groups.iter_mut().for_each(|group| group.sort_by(|a, b| a.point.x.total_cmp(&b.point.x)));
        let is_probability = groups.first()?.iter().any(|sample| sample.point.complement.is_some());
        let mut marks = Vec::new();
        for (at, one) in groups.iter().enumerate().filter(|_| groups.len() <= MAX_CURVES_TO_CROSS) {
            marks.extend(groups[at + 1..].iter().flat_map(|other| crossings(one, other)));
        }
        marks.sort_by(|a, b| a.0.total_cmp(&b.0));
        marks.truncate(MAX_CROSSINGS);
        let curve = |group: &Vec<Sample>| Curve {
            label: group[0].curve.clone(),
            points: group.iter().map(|sample| sample.point).collect(),
        };
        let y_label = if is_probability { "probability" } else { "value" }.to_owned();
        Some(Self { title, x_label, y_label, curves: groups.iter().map(curve).collect(), marks, threshold: None })
    }
}

/// Only bounds that lie apart tell which curve is the higher. The mark is where the drawn lines meet.
fn crossings(one: &[Sample], other: &[Sample]) -> Vec<(f64, String)> {
    let gap = |a: &Sample| {
        let b = &other[other.binary_search_by(|b| b.point.x.total_cmp(&a.point.x)).ok()?];
        let (is_apart, gap) =
            (a.bounds.upper < b.bounds.lower || b.bounds.upper < a.bounds.lower, a.point.y - b.point.y);
        (is_apart && gap.is_finite()).then_some((a.point.x, gap))
    };
    let gaps: Vec<(f64, f64)> = one.iter().filter_map(gap).collect();
    let mark = |(&(from, before), &(to, after)): (&(f64, f64), &(f64, f64))| {
        let label =
            || format!("{} crosses {} between {} and {}", other[0].curve, one[0].curve, shortest(from), shortest(to));
        ((before < 0.0) != (after < 0.0)).then(|| (from + (to - from) * before / (before - after), label()))
    };
    gaps.iter().zip(gaps.iter().skip(1)).filter_map(mark).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of a level line at 2 and another through these heights, each known to within `slack`.
    fn marks(heights: [f64; 3], slack: f64) -> Vec<(f64, String)> {
        let sample = |curve: &str, x: usize, y: f64| Sample {
            curve: curve.to_owned(),
            point: Point { x: x as f64, y, complement: None },
            bounds: Bounds::new(y - slack, y + slack),
        };
        let samples = (0..3).rev().flat_map(|x| [sample("level", x, 2.0), sample("other", x, heights[x])]);
        Plot::of_samples(String::new(), String::new(), samples).unwrap().marks
    }

    #[test]
    fn curves_cross_only_where_their_bounds_change_sides() {
        assert_eq!(marks([0.0, 1.0, 5.0], 0.1), [(1.25, "other crosses level between 1 and 2".to_owned())]);
        assert_eq!(marks([0.0, 2.0, 4.0], 0.1), [(1.0, "other crosses level between 0 and 2".to_owned())]);
        assert_eq!(marks([1.9, 2.1, 1.9], 0.1), []);
        assert_eq!(marks([2.0, 3.0, 4.0], 0.0), []);
    }
}
