//! `--find`: a bracket around the value of a constant at which a verdict turns.

use std::fmt;

use crate::source::{Error, ErrorKind, Name, Result};

/// While one end is 0, the other shrinks by this factor, and at most this far in all.
const SHRINKING: f64 = 1e-3;
const MIN_SHARE: f64 = 1e-18;

/// `p=LOW:HIGH`
#[derive(Clone, Debug, serde::Deserialize, serde::Serialize)]
pub struct Range {
    pub name: Name,
    ends: [f64; 2],
}

impl std::str::FromStr for Range {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = |text: &str| text.trim().parse::<f64>().ok();
        let parts = text.split_once('=').and_then(|(name, ends)| Some((name.trim(), ends.split_once(':')?)));
        (parts.and_then(|(name, (low, high))| Self::new(name, number(low)?, number(high)?)))
            .ok_or_else(|| "expected NAME=LOW:HIGH with two numbers, the lesser first, as in p=0.9:0.999".to_owned())
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}:{}", self.name, literal(self.ends[0]), literal(self.ends[1]))
    }
}

/// Two values, each with its verdict if it has one. Nothing is claimed about any other value.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Turn {
    /// The constant.
    pub name: Name,
    /// The lesser value first.
    pub ends: [(f64, Option<bool>); 2],
}

/// A number as every language reads it, with no more digits than it needs.
pub fn literal(value: f64) -> String {
    if value == 0.0 || (1e-4..1e15).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

impl Range {
    /// None unless there is a name, and the ends are finite and in order.
    pub fn new(name: &str, low: f64, high: f64) -> Option<Self> {
        let is_sound = !name.is_empty() && low.is_finite() && high.is_finite() && low < high;
        is_sound.then(|| Self { name: name.into(), ends: [low, high] })
    }

    /// Returns what `probe` gave at the end that holds, or else at the one that shows most.
    ///
    /// `verdict` fails where the model refuses the value. If it refuses a fraction, whole numbers are tried.
    pub fn search<T>(
        &self,
        epsilon: f64,
        mut probe: impl FnMut(&str) -> T,
        verdict: impl Fn(&T) -> Result<Option<bool>>,
    ) -> (T, Option<Turn>) {
        let mut found = self.ends.map(|end| probe(&literal(end)));
        let mut ends = [0, 1].map(|side| (self.ends[side], verdict(&found[side]).unwrap_or(None)));
        if let Some(side) = (0..2).find(|&side| verdict(&found[side]).is_err()) {
            return (found.into_iter().nth(side).expect("there are two ends"), None);
        }
        let (mut is_whole, mut shares) = (false, [0.5, 0.25, 0.75].into_iter());
        while let ([(low, Some(at_low)), (high, Some(at_high))], Some(share)) = (ends, shares.next()) {
            let scale = low.abs().max(high.abs());
            let is_tight = high - low
                <= if is_whole { 1.0 } else { (epsilon * scale).max(MIN_SHARE * (self.ends[1] - self.ends[0])) };
            let value = if is_whole {
                between(low, high, share).round().clamp(low.min(high - 1.0) + 1.0, high)
            } else {
                between(low, high, share)
            };
            if at_low == at_high || is_tight {
                break;
            } else if !(low < value && value < high) {
                continue;
            }
            let result = probe(&literal(value));
            match verdict(&result) {
                Ok(Some(holds)) => {
                    let side = usize::from(holds == at_high);
                    (ends[side].0, found[side]) = (value, result);
                }
                Err(error)
                    if error.kind() != ErrorKind::Limit
                        && !is_whole
                        && value.fract() != 0.0
                        && low.fract() == 0.0
                        && high.fract() == 0.0 =>
                {
                    is_whole = true;
                }
                _ => continue,
            }
            shares = [0.5, 0.25, 0.75].into_iter();
        }
        // The end to show is one that holds, or else one that is undecided.
        let merit = |side: usize| ends[side].1.map_or(1, |holds| if holds { 2 } else { 0 });
        let shown = usize::from(merit(1) >= merit(0));
        (found.into_iter().nth(shown).expect("there are two ends"), Some(Turn { name: self.name.clone(), ends }))
    }

    pub fn needs_verdict(&self) -> Error {
        Error::input(format!(
            "--find seeks the `{}` at which a verdict turns, but this property is a number",
            self.name
        ))
        .with_hint("give it a threshold, as in P>=0.999 [G<=100 OP]")
    }
}

/// A short decimal about this share of the way, which is measured in orders of magnitude if the ends are far apart.
fn between(low: f64, high: f64, share: f64) -> f64 {
    let value = match () {
        () if low == 0.0 && high.fract() != 0.0 => 2.0 * share * high * SHRINKING,
        () if low > 0.0 && high > 4.0 * low => low * (high / low).powf(share),
        () => low + (high - low) * share,
    };
    let tolerance = 0.1 * (value - low).min(high - value);
    let rounded = (0..17).filter_map(|digits| format!("{value:.digits$e}").parse::<f64>().ok());
    rounded.into_iter().find(|rounded| (rounded - value).abs() <= tolerance).unwrap_or(value)
}

impl Turn {
    /// Whether the property holds at one end and fails at the other.
    pub fn is_found(&self) -> bool {
        matches!(self.ends, [(_, Some(one)), (_, Some(other))] if one != other)
    }
}

impl fmt::Display for Turn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [low, high] = self.ends.map(|(value, verdict)| {
            let verdict = verdict.map_or("is undecided", |holds| if holds { "holds" } else { "fails" });
            format!("{verdict} at {} = {}", self.name, literal(value))
        });
        let outcome = if self.is_found() { "the verdict turns" } else { "no turn was found" };
        write!(f, "{outcome}: it {low}, and {high}")
    }
}
