//! The formulas that independent parts can answer.

use super::assignment::{Assignment, Findings};
use crate::check::conclusion::Conclusion;
use crate::check::quantile::Quantile;
use crate::check::task::Task;
use crate::check::{Answer, Estimate};
use crate::engine::{Extremes, IndependentParts, Number, Purpose, Summary, is_precise};
use crate::ir::{Expr, Network, Time};
use crate::logic::query::{optimum, positive};
use crate::logic::{Comparison, Formula, Measure, Objective, Optimum, Path, TimeBound, is_on_time};
use crate::number::Rational;

/// The probability of a predicate at one time, or with none in the long run.
struct Snapshot<'a> {
    predicate: &'a Expr,
    purpose: Purpose,
    time: Option<Rational>,
    is_negated: bool,
}

impl<'a> Snapshot<'a> {
    fn of(formula: &'a Formula, network: &Network) -> Option<Self> {
        let (path, is_negated) = match formula {
            Formula::Threshold(operand, ..) => return Self::of(operand, network),
            Formula::LongRun(_, operand) => {
                let Formula::Atom(predicate) = &**operand else { return None };
                return Some(Self { predicate, purpose: Purpose::LongRun, time: None, is_negated: false });
            }
            Formula::Probability(_, path) => positive(path),
            _ => return None,
        };
        let Path::Until { stay: Formula::Atom(stay), goal: Formula::Atom(predicate), windows } = path else {
            return None;
        };
        let TimeBound { lower, upper } = windows.first().map_or(TimeBound { lower: None, upper: None }, TimeBound::of);
        let is_closed = lower.iter().chain(&upper).all(|end| !end.strict);
        let is_on_ticks = network.time == Time::Continuous || lower.iter().chain(&upper).all(|end| end.value.is_int());
        let is_plain = *stay == Expr::bool(true)
            && is_closed
            && is_on_ticks
            && (windows.is_empty() || is_on_time(windows, network));
        // An interval that begins late counts as far as it goes, since the predicate is to stay true.
        let is_point = lower.is_some() && lower == upper && !network.instant_states_visible;
        let is_empty = lower.zip(upper.as_ref()).is_some_and(|(lower, upper)| lower.value > upper.value);
        (is_plain && !is_empty && windows.len() < 2).then(|| Self {
            predicate,
            purpose: match (is_point, &upper) {
                (true, _) => Purpose::Holds,
                (false, Some(_)) => Purpose::When,
                (false, None) => Purpose::Ever,
            },
            time: upper.map(|end| end.value),
            is_negated,
        })
    }

    fn shares_work_with(&self, other: &Self) -> bool {
        (self.predicate, self.purpose) == (other.predicate, other.purpose)
    }
}

impl Assignment<'_> {
    pub(super) fn by_independent_parts(&self) -> Option<Findings> {
        let mut findings = Findings::new();
        for tasks in self.tasks.chunk_by(|a, b| a.property == b.property) {
            findings.extend(self.snapshots(tasks).or_else(|| self.times(tasks))?);
        }
        Some(findings)
    }

    /// Quantiles and mean times. Settings that give the same formula share the work.
    fn times(&self, tasks: &[&Task]) -> Option<Findings> {
        let mut findings = Findings::new();
        for alike in tasks.chunk_by(|a, b| a.formula == b.formula) {
            let (summary, time) = self.quantile(&alike[0].formula).or_else(|| self.mean_time(&alike[0].formula))?;
            findings.extend(alike.iter().map(|_| (summary.clone(), vec![Ok(Answer::Number(time.clone())).into()])));
        }
        Some(findings)
    }

    fn parts_with_one_start(&self, goal: &Expr) -> Option<IndependentParts> {
        IndependentParts::find(self.network, goal, Purpose::When, self.control).filter(|it| !it.has_choices())
    }

    fn mean_time(&self, formula: &Formula) -> Option<(Summary, Estimate)> {
        let Formula::Expectation(_, Measure::Time, objective) = formula else { return None };
        let Objective::Reach(Formula::Atom(predicate)) = &**objective else { return None };
        let (parts, epsilon) = (self.parts_with_one_start(predicate)?, self.options.epsilon);
        let time = parts.mean_time(epsilon, self.control).ok().filter(|time| is_precise(time.bounds(), epsilon))?;
        Some((parts.summary(), Estimate::new(&time, false, epsilon)))
    }

    fn quantile(&self, formula: &Formula) -> Option<(Summary, Estimate)> {
        let Formula::Quantile(verdict) = formula else { return None };
        let (snapshot, epsilon) = (Snapshot::of(verdict, self.network)?, self.options.epsilon);
        let parts = self.parts_with_one_start(snapshot.predicate)?;
        let curve = &mut |times: Option<&[Rational]>, precision| {
            let numbers = parts.probabilities(times, precision, self.control)?;
            Ok(if snapshot.is_negated { numbers.iter().map(Number::negated).collect() } else { numbers })
        };
        let time = Quantile::of(verdict, self.network.time).search(curve, epsilon).ok()?;
        is_precise(time.bounds(), epsilon).then(|| (parts.summary(), Estimate::new(&time, false, epsilon)))
    }

    fn snapshots(&self, tasks: &[&Task]) -> Option<Findings> {
        let snapshots =
            tasks.iter().map(|task| Snapshot::of(&task.formula, self.network)).collect::<Option<Vec<_>>>()?;
        let mut findings = Findings::new();
        for group in snapshots.chunk_by(Snapshot::shares_work_with) {
            let parts = IndependentParts::find(self.network, group[0].predicate, group[0].purpose, self.control)?;
            let times: Option<Vec<Rational>> = group.iter().map(|snapshot| snapshot.time.clone()).collect();
            let rows = parts.extremes(times.as_deref(), self.options.epsilon, self.control).ok()?;
            for (snapshot, Extremes { least, greatest }) in group.iter().zip(rows.iter().cycle()) {
                let number = |side: Optimum| match (snapshot.is_negated, side) {
                    (false, Optimum::Min) => least.clone(),
                    (false, Optimum::Max) => greatest.clone(),
                    (true, Optimum::Min) => greatest.negated(),
                    (true, Optimum::Max) => least.negated(),
                };
                let formula = &tasks[findings.len()].formula;
                let conclusions = match deciding_side(formula) {
                    None if parts.has_choices() => Vec::from(
                        [Optimum::Min, Optimum::Max]
                            .map(|side| Conclusion { side: Some(side), ..self.conclusion(formula, &number(side)) }),
                    ),
                    side => vec![self.conclusion(formula, &number(side.unwrap_or(Optimum::Min)))],
                };
                findings.push((parts.summary(), conclusions));
            }
        }
        Some(findings)
    }

    fn conclusion(&self, formula: &Formula, number: &Number) -> Conclusion {
        let estimate = Estimate::new(number, true, self.options.epsilon);
        let answer = match formula {
            Formula::Threshold(_, comparison, bound) => number
                .relates(&comparison.op(), &Number::Exact(bound.clone()))
                .map_or(Answer::Undecided, Answer::Verdict),
            _ if is_precise(number.bounds(), self.options.epsilon) => return Ok(Answer::Number(estimate)).into(),
            _ => Answer::Undecided,
        };
        Conclusion { evidence: Some(estimate), ..Ok(answer).into() }
    }
}

/// Which initial state a formula is about, unless it asks for both extremes. A threshold must hold in all.
fn deciding_side(formula: &Formula) -> Option<Optimum> {
    match formula {
        Formula::Threshold(_, Comparison::Greater | Comparison::GreaterOrEqual, _) => Some(Optimum::Min),
        Formula::Threshold(_, Comparison::Less | Comparison::LessOrEqual, _) => Some(Optimum::Max),
        _ => optimum(formula),
    }
}
