//! Adapts properties to an export, and to what other tools can read.

use super::Target;
use super::properties::{Asked, Translated};
use crate::ir::{Expr, Label, Op, RewardId, Time};
use crate::lang::ModelKind;
use crate::lang::export::{self, Exported, Namespace, Timing, inexpressible};
use crate::logic::query::{self, resolved};
use crate::logic::{Comparison, FilterKind, Formula, Measure, Objective, Optimum, Path, Quantifier, Window};
use crate::number::Rational;
use crate::source::Result;

pub struct Translator<'a> {
    /// The original model's, which keep their positions.
    pub labels: &'a [Label],
    pub timing: &'a Timing,
    pub kind: ModelKind,
    pub has_many_starts: bool,
    /// The reward that stands for time in expectations, if the target has no operator for that.
    pub clock: Option<RewardId>,
    pub target: Target,
    /// An expression over the original variables, in the export.
    pub atom: &'a mut dyn FnMut(&Expr) -> Result<Expr>,
}

/// Storm cannot read a negated path, but for `G` without bounds.
fn complemented(path: &Path) -> Option<&Path> {
    if let Path::Not(inner) = path { inner.as_eventually().is_none().then_some(inner) } else { None }
}

/// The probability of the opposite, if the formula is one that must be exported so.
fn opposite(formula: &Formula) -> Option<Formula> {
    let Formula::Probability(optimum, path) = formula else { return None };
    Some(Formula::Probability(optimum.map(Optimum::opposite), Box::new(complemented(path)?.clone())))
}

/// Whether only filters stand around the `=?`. Anything else may turn its least value into the greatest of the whole.
fn is_open_operator(formula: &Formula) -> bool {
    match formula {
        Formula::Filter(_, values, _) => is_open_operator(values),
        _ => query::lacks_optimum(formula),
    }
}

fn refuse_if(condition: bool, reason: &str) -> Result<()> {
    if condition { Err(inexpressible(reason)) } else { Ok(()) }
}

fn mirrored(comparison: Comparison) -> Comparison {
    match comparison {
        Comparison::Less => Comparison::Greater,
        Comparison::LessOrEqual => Comparison::GreaterOrEqual,
        Comparison::Greater => Comparison::Less,
        Comparison::GreaterOrEqual => Comparison::LessOrEqual,
    }
}

impl Translator<'_> {
    pub fn all(mut self, asked: &[Asked]) -> Translated {
        let mut translated = Translated { kept: Vec::new(), left_out: Vec::new() };
        let mut names = Namespace::default();
        for each in asked {
            match each.formula.clone().and_then(|formula| self.variants(each, &formula)) {
                Ok(variants) => translated
                    .kept
                    .extend(variants.into_iter().map(|one| Exported { name: names.fresh(&one.name), ..one })),
                Err(error) => {
                    translated.left_out.push(format!("The property {} is left out: {}.", each.text, error.message()))
                }
            }
        }
        translated
    }

    /// One property, or one for the minimum and one for the maximum.
    fn variants(&mut self, asked: &Asked, formula: &Formula) -> Result<Vec<Exported>> {
        if self.timing.observable.is_some() && !query::looks_only_ahead(formula) {
            return Err(inexpressible("it is about the first state that properties see"));
        }
        let sides = self.sides(formula)?;
        let variant = |(side, formula): (&str, Formula)| {
            let (suffix, remark, formula) = match opposite(&formula) {
                Some(opposite) => ("_complement", format!("1 - {}", asked.text), opposite),
                None => ("", asked.text.clone(), formula),
            };
            let name = format!("{}{side}{suffix}", asked.name);
            Ok(Exported { name, formula: self.formula(&formula)?, remark, has_open_bound: asked.has_open_bound })
        };
        sides.into_iter().map(variant).collect()
    }

    /// The readings that `check` gives to `=?`, each with the suffix of its name.
    fn sides(&self, formula: &Formula) -> Result<Vec<(&'static str, Formula)>> {
        let open = query::subformulas(formula).filter(|part| query::lacks_optimum(part)).count();
        let has_choices = self.kind.is_nondeterministic();
        refuse_if(open > 1 && has_choices, "`=?` needs `min` or `max` where it occurs twice")?;
        let [least, greatest] = [Optimum::Min, Optimum::Max].map(|side| resolved(formula, side));
        let of_both = |op| Formula::Apply(op, vec![least.clone(), greatest.clone()]);
        Ok(if open == 0 || !has_choices && !self.has_many_starts {
            vec![("", formula.clone())]
        } else if query::is_boolean(formula) {
            vec![("", of_both(Op::And))]
        } else if has_choices && !is_open_operator(formula) {
            vec![("_min", of_both(Op::Min)), ("_max", of_both(Op::Max))]
        } else {
            vec![("_min", least), ("_max", greatest)]
        })
    }

    fn has_label(&self, expr: &Expr) -> bool {
        let is_logical = matches!(expr.op(), Op::Not | Op::And | Op::Or);
        self.labels.iter().any(|label| label.holds == *expr)
            || is_logical && expr.args().iter().any(|arg| self.has_label(arg))
    }

    fn atom(&mut self, expr: &Expr) -> Result<Formula> {
        let position = |holds: &dyn Fn(&Expr) -> bool| {
            self.labels.iter().position(|label| expr.reads_state() && holds(&label.holds))
        };
        if let Some(label) = position(&|holds| holds == expr) {
            return Ok(Formula::Atom(export::label(label)));
        }
        if let Some(label) = position(&|holds| *holds.op() == Op::Not && holds.args()[0] == *expr) {
            return Ok(Formula::Atom(export::label(label)).negation());
        }
        if expr.reads_state() && self.has_label(expr) {
            return Ok(Formula::Apply(
                expr.op().clone(),
                expr.args().iter().map(|arg| self.atom(arg)).collect::<Result<_>>()?,
            ));
        }
        (self.atom)(expr).map(Formula::Atom)
    }

    /// The formula, in the states that properties see.
    fn seen(&mut self, formula: &Formula) -> Result<Formula> {
        let translated = self.formula(formula)?;
        Ok(match self.timing.observable.map(|label| Formula::Atom(export::label(label))) {
            Some(observable) => Formula::Apply(Op::And, vec![observable, translated]),
            None => translated,
        })
    }

    fn formula(&mut self, formula: &Formula) -> Result<Formula> {
        if let Some(opposite) = opposite(formula) {
            return Ok(Formula::Apply(Op::Subtract, vec![Formula::Atom(Expr::int(1)), self.formula(&opposite)?]));
        }
        Ok(match formula {
            Formula::Atom(expr) => self.atom(expr)?,
            Formula::Initial if self.timing.observable.is_some() => {
                return Err(inexpressible("\"init\" may hold in a state that is not seen"));
            }
            Formula::Initial | Formula::Deadlock => formula.clone(),
            Formula::Apply(op, operands) => {
                Formula::Apply(op.clone(), operands.iter().map(|each| self.formula(each)).collect::<Result<_>>()?)
            }
            Formula::Probability(optimum, path) => Formula::Probability(*optimum, Box::new(self.path(path)?)),
            Formula::LongRun(optimum, states) => {
                self.needs_whole_steps()?;
                Formula::LongRun(*optimum, Box::new(self.formula(states)?))
            }
            Formula::Expectation(optimum, measure, objective) => {
                let objective = self.objective(*measure, objective)?;
                let measure = match (self.measure(*measure)?, self.clock) {
                    (Measure::Time, Some(clock)) => Measure::Reward(clock),
                    (measure, _) => measure,
                };
                Formula::Expectation(*optimum, measure, Box::new(objective))
            }
            Formula::Threshold(query, comparison, bound) => match opposite(query) {
                Some(opposite) => {
                    Formula::Threshold(Box::new(self.formula(&opposite)?), mirrored(*comparison), Rational::ONE - bound)
                }
                None => Formula::Threshold(Box::new(self.formula(query)?), *comparison, bound.clone()),
            },
            Formula::Conditional(_) | Formula::Quantile(_) => {
                return Err(inexpressible("conditional probabilities and quantiles are not converted"));
            }
            Formula::Ctl(quantifier, path) => match complemented(path) {
                Some(inner) => {
                    let dual = if *quantifier == Quantifier::Exists { Quantifier::ForAll } else { Quantifier::Exists };
                    Formula::Ctl(dual, Box::new(self.path(inner)?)).negation()
                }
                None => Formula::Ctl(*quantifier, Box::new(self.path(path)?)),
            },
            Formula::Filter(kind, values, states) => Formula::Filter(
                self.filter(*kind, values)?,
                Box::new(self.formula(values)?),
                Box::new(self.seen(states)?),
            ),
        })
    }

    /// JANI has fewer filters.
    fn filter(&self, kind: FilterKind, values: &Formula) -> Result<FilterKind> {
        Ok(match kind {
            _ if self.target != Target::Jani => kind,
            FilterKind::First | FilterKind::Range => return Err(inexpressible("JANI has no such filter")),
            FilterKind::State if query::is_boolean(values) => FilterKind::ForAll,
            FilterKind::State => FilterKind::Max,
            FilterKind::Print => FilterKind::PrintAll,
            _ => kind,
        })
    }

    fn needs_whole_steps(&self) -> Result<()> {
        refuse_if(self.timing.ticks.is_some(), "it needs each iteration to be one step")
    }

    fn measure(&self, measure: Measure) -> Result<Measure> {
        refuse_if(measure == Measure::Steps && self.timing.is_contracted, "the steps that take no time are gone")?;
        Ok(match (measure, self.timing.ticks) {
            (Measure::Time, Some(ticks)) => Measure::Reward(ticks),
            (Measure::Steps, _) if self.kind.time() == Time::Discrete => Measure::Time,
            _ => measure,
        })
    }

    fn is_averaged(&self, measure: Measure) -> bool {
        matches!(measure, Measure::Reward(id) if self.timing.averaged.contains(&id))
    }

    fn objective(&mut self, measure: Measure, objective: &Objective) -> Result<Objective> {
        match objective {
            Objective::CoSafe(_) => return Err(inexpressible("LTL formulas are not converted")),
            Objective::Reach(goal) => return self.seen(goal).map(Objective::Reach),
            Objective::Total => {}
            Objective::Instantaneous(_) if self.kind == ModelKind::Ma && self.is_averaged(measure) => {
                return Err(inexpressible("what delays earn has become part of the rewards of states"));
            }
            Objective::Cumulative(_) | Objective::Instantaneous(_) | Objective::LongRun => self.needs_whole_steps()?,
        }
        Ok(objective.clone())
    }

    fn window(&self, window: &Window) -> Result<Window> {
        refuse_if(self.is_averaged(window.measure), "only the expectation of its reward is kept")?;
        Ok(Window { measure: self.measure(window.measure)?, ..window.clone() })
    }

    fn path(&mut self, path: &Path) -> Result<Path> {
        Ok(match path {
            Path::Programme { .. } => return Err(inexpressible("other tools have no programmes")),
            Path::Ltl { .. } => return Err(inexpressible("LTL formulas and bounds on `X` are not converted")),
            Path::Not(inner) => Path::Not(Box::new(self.path(inner)?)),
            Path::Next(_)
                if self.timing.observable.is_some()
                    || self.timing.is_contracted && self.kind.time() == Time::Continuous =>
            {
                return Err(inexpressible("the next state depends on the states that take no time"));
            }
            Path::Next(goal) => Path::Next(self.formula(goal)?),
            Path::Until { stay, goal, windows } => {
                let stay = match self.timing.observable.filter(|_| *stay != Formula::Atom(Expr::bool(true))) {
                    Some(label) => Formula::Apply(
                        Op::Or,
                        vec![Formula::Atom(export::label(label)).negation(), self.formula(stay)?],
                    ),
                    None => self.formula(stay)?,
                };
                Path::Until {
                    stay,
                    goal: self.seen(goal)?,
                    windows: windows.iter().map(|each| self.window(each)).collect::<Result<_>>()?,
                }
            }
        })
    }
}
