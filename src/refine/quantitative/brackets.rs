//! Proves the claim between sampled times. The probability of having failed never falls, so it
//! is enough that the lesser model's at the end of an interval is at most the other's at its start.

use super::progress::{Advance, ComparisonProgress, RESOLUTION, Violation};
use super::subject::{EPSILON, Pair, margin, raised};
use crate::check::DEFAULT_EPSILON;
use crate::ir::Time;
use crate::number::rounding::FINEST_EPSILON;
use crate::number::{Bounds, Probability};
use crate::source::Result;

/// The intervals in one round, whose ends are one curve for the solver.
const INTERVALS: f64 = 128.0;

const FIRST_INTERVALS: f64 = 32.0;
const MAX_SAMPLES: usize = 512;
/// The most rounds for small chains, and for others.
const MAX_ROUNDS: [usize; 2] = [100, 12];
/// Up to here, a double tells neighbouring ticks apart with room to spare.
const MAX_WHOLE: f64 = 1e15;

/// The lesser model and the greater one, of which nothing is needed but their curves.
pub trait Sampled: Copy {
    fn is_discrete(self) -> bool;

    /// Whether more digits than the default cost too much at this time.
    fn is_coarse_at(self, time: f64) -> bool;

    /// The probabilities of having failed by each time: first the lesser model's, then the greater one's.
    fn failures(self, times: &[f64], epsilon: f64) -> Result<[Vec<Probability>; 2]>;
}

impl Sampled for Pair<'_> {
    fn is_discrete(self) -> bool {
        self.lesser.markov().time() == Time::Discrete
    }

    fn is_coarse_at(self, time: f64) -> bool {
        self.lesser.is_coarse_at(time) || self.greater.is_coarse_at(time)
    }

    fn failures(self, times: &[f64], epsilon: f64) -> Result<[Vec<Probability>; 2]> {
        let [lesser, greater] = [self.lesser, self.greater].map(|each| each.initially(&each.failed, times, epsilon));
        Ok([lesser?, greater?.into_iter().map(|failure| raised(failure, self.tolerance)).collect()])
    }
}

/// `count` intervals of this length, in whole ticks if time is discrete.
pub fn grid(pair: impl Sampled, (from, to): (f64, f64), length: f64, count: f64) -> Vec<f64> {
    let length = if pair.is_discrete() { length.ceil() } else { length };
    let mut times: Vec<f64> = (0..=count as u32).map(|index| (from + f64::from(index) * length).min(to)).collect();
    times.dedup();
    times
}

fn is_adjacent(pair: impl Sampled, earlier: f64, later: f64) -> bool {
    let is_whole = pair.is_discrete() && later < MAX_WHOLE;
    later - earlier <= if is_whole { 1.0 } else { resolution(pair, later) * earlier }
}

/// Times that differ by a smaller share are not told apart.
fn resolution(pair: impl Sampled, time: f64) -> f64 {
    if pair.is_coarse_at(time) { DEFAULT_EPSILON / 10.0 } else { RESOLUTION }
}

/// The two models' probabilities of having failed by a time.
#[derive(Clone, Copy)]
struct Sample {
    time: f64,
    lesser: Probability,
    greater: Probability,
}

impl Sample {
    fn margin(&self) -> Bounds {
        margin(self.lesser, self.greater)
    }
}

fn samples(pair: impl Sampled, times: &[f64], epsilon: f64) -> Result<Vec<Sample>> {
    let [lesser, greater] = pair.failures(times, epsilon)?;
    let values = lesser.into_iter().zip(greater);
    Ok(times.iter().zip(values).map(|(&time, (lesser, greater))| Sample { time, lesser, greater }).collect())
}

/// The least margin that the two ends of an interval leave possible inside it.
fn margin_between(pair: impl Sampled, start: &Sample, end: &Sample) -> Bounds {
    if is_adjacent(pair, start.time, end.time) { end.margin() } else { margin(end.lesser, start.greater) }
}

pub fn advance(pair: impl Sampled, progress: &mut ComparisonProgress, time: f64, is_cheap: bool) -> Result<Advance> {
    let mut times =
        grid(pair, (progress.checked, time), (time - progress.checked) / (FIRST_INTERVALS - 1.0), FIRST_INTERVALS);
    let (mut known, rounds): (Vec<Sample>, _) = (Vec::new(), MAX_ROUNDS[usize::from(!is_cheap)]);
    for _ in 0..rounds {
        known.extend(samples(pair, &times, EPSILON)?);
        known.sort_by(|a, b| a.time.total_cmp(&b.time));
        let violated = known.iter().skip(1).position(|sample| sample.margin().upper < 0.0);
        known.truncate(violated.map_or(usize::MAX, |at| at + 2));
        let is_proved = |ends: &&[Sample]| margin_between(pair, &ends[0], &ends[1]).upper >= 0.0;
        let proved = known.windows(2).take_while(is_proved).count();
        for ends in known[..=proved].windows(2) {
            progress.observe(ends[1].time, ends[1].margin());
            progress.checked = ends[1].time;
        }
        known.drain(..proved);
        match known[..] {
            [_] => return Ok(Advance::Reached),
            [start, end] if is_adjacent(pair, start.time, end.time) => {
                // Coarse bounds overlap well before a crossing, and nothing is claimed for those times.
                if pair.is_coarse_at(end.time) {
                    progress.checked =
                        progress.clear.filter(|&clear| clear > 0.0).unwrap_or(progress.checked).min(progress.checked);
                }
                return Ok(Advance::Violated(Violation::at(end.time)));
            }
            _ => {}
        }
        let unproved = known.windows(2).filter(|ends| !is_proved(ends));
        times = unproved.flat_map(|ends| cuts(pair, ends[0], ends[1])).take(MAX_SAMPLES).collect();
        let gain = times.last().map_or(0.0, |last| last - progress.checked);
        if times.len() == MAX_SAMPLES && violated.is_none() && gain * (rounds as f64) < time - progress.checked {
            break;
        }
    }
    Ok(Advance::Stalled)
}

/// The first of ever later times, up to `to`, at which the claim is seen to be violated.
pub fn look_ahead(pair: impl Sampled, from: f64, to: f64) -> Result<Option<f64>> {
    let times = std::iter::successors(Some(2.0 * from), |time| Some(2.0 * time)).take_while(|&time| time < to);
    let times: Vec<f64> = times.chain([to]).collect();
    Ok(samples(pair, &times, EPSILON)?.iter().find(|sample| sample.margin().upper < 0.0).map(|sample| sample.time))
}

/// At least one time inside an interval. If the curves were straight, each piece would lose less than its margin.
fn cuts(pair: impl Sampled, start: Sample, end: Sample) -> impl Iterator<Item = f64> {
    const CAUTION: f64 = 0.6;
    let (length, [first, last]) = (end.time - start.time, [start, end].map(|sample| sample.margin().upper));
    let loss = margin(start.lesser, end.lesser).middle().max(f64::MIN_POSITIVE);
    let resolution = resolution(pair, start.time);
    let next = move |&time: &f64| {
        let margin = first + (last - first) * (time - start.time) / length;
        let step = (CAUTION * margin.abs() / loss).min(0.5) * length;
        let step = if pair.is_discrete() { step.floor().max(1.0) } else { step };
        let least = if pair.is_discrete() && time < MAX_WHOLE { 1.0 } else { CAUTION * resolution * time };
        Some(
            time + if time > 0.0 {
                step.max(least)
            } else {
                step.max(length / FIRST_INTERVALS).ceil().min(length / 2.0)
            },
        )
    };
    let whole = move |time: f64| if pair.is_discrete() { time.floor() } else { time };
    std::iter::successors(Some(start.time), next).skip(1).map(whole).take_while(move |&time| time < end.time)
}

/// Looks again, at the finest precision, at the times just before a violation, where the curves may
/// have been too close to tell apart. Returns the first violation, and the last time before it that surely is none.
pub fn sharpen(pair: impl Sampled, mut violated: f64) -> Result<(f64, Option<f64>)> {
    let unit = if pair.is_discrete() && violated < MAX_WHOLE { 1.0 } else { RESOLUTION * violated };
    let distances = std::iter::successors(Some(unit), |distance| Some(2.0 * distance));
    let mut times: Vec<f64> = distances.map(|distance| violated - distance).take_while(|&time| time > 0.0).collect();
    times.reverse();
    let mut clear = None;
    while !times.is_empty() {
        let before = (clear, violated);
        for sample in samples(pair, &times, FINEST_EPSILON)? {
            if sample.margin().upper < 0.0 && clear.is_some() {
                violated = violated.min(sample.time);
                break;
            }
            clear = if sample.margin().lower > 0.0 { Some(sample.time) } else { clear };
        }
        let Some(from) = clear.filter(|&from| (clear, violated) != before && !is_adjacent(pair, from, violated)) else {
            break;
        };
        times = grid(pair, (from, violated), (violated - from) / (INTERVALS - 1.0), INTERVALS);
    }
    Ok((violated, clear))
}

/// The earliest violation that ever finer samples between these times show.
pub fn sample(pair: impl Sampled, from: f64, to: f64) -> Result<Option<Violation>> {
    let spread = (0..=INTERVALS as u32).map(|index| (from * (to / from).powf(f64::from(index) / INTERVALS)).min(to));
    let spread = spread.map(|time| if pair.is_discrete() { time.floor() } else { time });
    let mut times: Vec<f64> = std::iter::once(0.0).chain(spread).collect();
    let mut found = None;
    loop {
        let Some(at) = samples(pair, &times, EPSILON)?.iter().position(|sample| sample.margin().upper < 0.0) else {
            return Ok(found);
        };
        let (before, violated) = (times[at.saturating_sub(1)], times[at]);
        if before == 0.0 && !pair.is_discrete() {
            return Ok(Some(Violation { first: 0.0, shown_at: violated }));
        }
        found = Some(Violation::at(violated));
        if is_adjacent(pair, before, violated) {
            return Ok(found);
        }
        times = grid(pair, (before, violated), (violated - before) / (INTERVALS - 1.0), INTERVALS);
    }
}
