//! The points of the two curves that a report draws.

use super::verdict::{Criterion, Curves, Quantitative};
use crate::number::Probability;
use crate::source::Result;

/// The intervals into which a drawn curve is cut.
const CURVE_PIECES: f64 = 100.0;

/// Up to the horizon, or past the crossing, or until the `lifetime` by which most of what happens has happened.
pub fn curves(
    verdict: &Quantitative,
    Criterion { measure, horizon }: Criterion,
    is_discrete: bool,
    lifetime: impl FnOnce() -> Result<f64>,
    failures: impl FnOnce(&[f64]) -> Result<[Vec<Probability>; 2]>,
) -> Result<Curves> {
    let crossing = if let Quantitative::Fails { first_violation, .. } = verdict { *first_violation } else { None };
    let end = match (horizon, crossing) {
        (Some(horizon), _) => horizon,
        (None, Some(crossing)) if crossing > f64::from(u8::from(is_discrete)) * CURVE_PIECES => {
            round_up(2.0 * crossing)
        }
        _ => round_up(lifetime()?.max(2.0 * crossing.unwrap_or(0.0))),
    };
    let pieces = (0..=CURVE_PIECES as u32).map(|piece| end * f64::from(piece) / CURVE_PIECES);
    let mut times: Vec<f64> =
        pieces.map(|time| if is_discrete { time.floor() } else { time }).chain(crossing).collect();
    times.sort_by(f64::total_cmp);
    times.dedup();
    let [abstraction, concrete] = failures(&times)?;
    let points = abstraction.into_iter().zip(concrete).map(|(a, c)| [measure.estimate(a), measure.estimate(c)]);
    Ok(times.into_iter().zip(points).collect())
}

/// The next number that is 1, 2 or 5 times a power of ten.
fn round_up(time: f64) -> f64 {
    let power = 10f64.powf(time.log10().floor());
    [1.0, 2.0, 5.0].map(|digit| digit * power).into_iter().find(|&round| round >= time).unwrap_or(10.0 * power)
}
