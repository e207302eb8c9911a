//! Why the claim holds at all times, in words for a safety case.

use super::brackets::Sampled;
use super::subject::Pair;

/// Those with a time follow on a comparison of the curves up to that time.
#[derive(Clone, Copy)]
pub enum Proof {
    Equality,
    Simulation,
    Limit(f64),
    Hazards(f64),
    Ratio(f64),
    Envelope(f64),
}

impl Pair<'_> {
    pub fn reason(&self, proof: Proof) -> String {
        let (lesser, greater) = (&self.lesser.name, &self.greater.name);
        let moment = |time: f64| match self.is_discrete() {
            true if time < 1e15 => format!("iteration {time:.0}"),
            true => format!("iteration {time:.3e}"),
            false => format!("time {time:.3e}"),
        };
        let after = |time, why: String| format!("the curves are in order up to {}; after that, {why}", moment(time));
        match proof {
            Proof::Equality => format!("`{lesser}` and `{greater}` have exactly the same curve"),
            Proof::Simulation => {
                format!("the two can be run side by side so that `{lesser}` never leaves OP before `{greater}` does")
            }
            Proof::Limit(time) => {
                after(time, format!("`{lesser}` never becomes more likely to have left OP than `{greater}` already is"))
            }
            Proof::Hazards(time) => {
                after(time, format!("no state of `{lesser}` has a higher risk of leaving OP than any of `{greater}`"))
            }
            Proof::Ratio(time) => after(
                time,
                format!("the chance that `{lesser}` is still in OP shrinks no faster than that of `{greater}`"),
            ),
            Proof::Envelope(time) => after(
                time,
                format!(
                    "one exponential curve stays below the chance that `{lesser}` is in OP, and above that of `{greater}`"
                ),
            ),
        }
    }
}
