//! From written properties to formulas: operators and their results.

use super::syntax::{Accumulated, Construct, File, Goal, Prefix, Queried, Query, Term, construct, is_temporal, quoted};
use crate::ir::{Expr, Network, Op, RewardId, Type, VariableId};
use crate::lang::Setting;
use crate::lang::shared::expression::{Definitions, Scope, conform};
use crate::logic::{Comparison, FilterKind, Formula, Ltl, Measure, Objective, Optimum};
use crate::number::{Rational, rational};
use crate::source::{Error, Result};

/// The most operators in a property once the properties that it names are written out.
const MAX_OPERATORS: usize = 1_000_000;

/// While types are checked, the result of each operator stands in as one more variable of the state.
pub struct Lowering<'a> {
    pub(super) file: &'a File,
    pub(super) network: &'a Network,
    pub(super) setting: &'a Setting,
    pub(super) given: &'a [Expr],
    pub(super) definitions: Definitions,
    /// The formulas behind the added variables, each with its size.
    results: Vec<(Formula, usize)>,
    /// The size of the operands of the operator being lowered.
    size: usize,
    copied: usize,
}

pub(super) fn refusal(feature: &str, term: &Term) -> Error {
    Error::unsupported(format!("{feature} are not supported")).at(&term.span)
}

impl<'a> Lowering<'a> {
    pub fn new(file: &'a File, network: &'a Network, setting: &'a Setting) -> Self {
        Self {
            file,
            network,
            setting,
            given: &[],
            definitions: Definitions::default(),
            results: Vec::new(),
            size: 0,
            copied: 0,
        }
    }

    pub fn property(&mut self, term: &Term) -> Result<Formula> {
        let expr = self.lower(term)?;
        if !expr.ty().is_numeric() {
            conform(&expr, &Type::Bool, &term.span)?;
        }
        self.formula(&expr)
    }

    pub(super) fn formula(&mut self, expr: &Expr) -> Result<Formula> {
        Ok(self.with_results(expr)?.unwrap_or_else(|| Formula::Atom(expr.clone())))
    }

    pub(super) fn condition(&mut self, term: &Term) -> Result<Formula> {
        let expr = self.lower_as(term, &Type::Bool)?;
        self.formula(&expr)
    }

    /// The formula, unless the expression holds no result.
    fn with_results(&mut self, expr: &Expr) -> Result<Option<Formula>> {
        if let Op::Variable(id) = expr.op() {
            let Some(position) = id.0.checked_sub(self.network.variables.len()) else { return Ok(None) };
            let (formula, size) = &self.results[position];
            self.size += size;
            self.copied += size;
            if self.copied > MAX_OPERATORS {
                return Err(Error::input(format!(
                    "written out, this property has more than {MAX_OPERATORS} operators"
                )));
            }
            return Ok(Some(formula.clone()));
        }
        if !expr.reads_state() || self.results.is_empty() {
            return Ok(None);
        }
        let parts = expr.args().iter().map(|arg| self.with_results(arg)).collect::<Result<Vec<_>>>()?;
        if parts.iter().all(Option::is_none) {
            return Ok(None);
        }
        let whole = |(part, arg): (Option<Formula>, &Expr)| part.unwrap_or_else(|| Formula::Atom(arg.clone()));
        let mut operands: Vec<Formula> = parts.into_iter().zip(expr.args()).map(whole).collect();
        self.size += operands.len();
        match expr.op() {
            Op::Named(_) => Ok(operands.pop()),
            Op::Set(_) | Op::List(_) | Op::Pair => {
                Err(Error::unsupported("a result cannot be the argument of a model's function").at(expr.span()))
            }
            op => Ok(Some(Formula::Apply(op.clone(), operands))),
        }
    }

    pub(super) fn result(&mut self, build: impl FnOnce(&mut Self) -> Result<(Formula, Type)>) -> Result<Expr> {
        let outer = std::mem::take(&mut self.size);
        let (formula, ty) = build(self)?;
        let id = VariableId(self.network.variables.len() + self.results.len());
        self.results.push((formula, 1 + std::mem::replace(&mut self.size, outer)));
        Ok(Expr::variable(id, ty))
    }

    pub(super) fn operator(&mut self, construct: &Construct, term: &Term) -> Result<Expr> {
        match construct {
            Construct::Quoted(name) => self.quoted(name),
            Construct::Given(at) => Ok(self.given[*at].clone()),
            Construct::BuiltIn(label) => self.result(|_| Ok((label.clone(), Type::Bool))),
            Construct::Query(query) => self.result(|this| this.query(query)),
            Construct::Ctl(quantifier, path) => {
                self.result(|this| Ok((Formula::Ctl(*quantifier, Box::new(this.path(path)?)), Type::Bool)))
            }
            Construct::Filter(kind, values, states) => self.result(|this| this.filter(*kind, values, states.as_ref())),
            Construct::Quantile(time, verdict) => self.result(|this| Ok((this.quantile(time, verdict)?, Type::Real))),
            Construct::Prefix(..) | Construct::Infix(..) => Err(misplaced(term)),
            Construct::Refused(feature) => Err(refusal(feature, term)),
        }
    }

    pub(super) fn query(&mut self, query: &Query) -> Result<(Formula, Type)> {
        let cautious = query.threshold.as_ref().map(|(comparison, _)| match comparison {
            Comparison::Less | Comparison::LessOrEqual => Optimum::Max,
            Comparison::Greater | Comparison::GreaterOrEqual => Optimum::Min,
        });
        let optimum = query.optimum.or(cautious);
        let value = match &query.subject {
            Queried::Probability(path) => Formula::Probability(optimum, Box::new(self.path(path)?)),
            Queried::Conditional(event, condition) => {
                // Choices are refused, so the optimum only keeps the result from having two sides.
                let probability = |path| Formula::Probability(Some(Optimum::Max), Box::new(path));
                Formula::Conditional(Box::new(self.cases(event, condition)?.map(probability)))
            }
            Queried::LongRun(states) => Formula::LongRun(optimum, Box::new(self.condition(states)?)),
            Queried::Expectation(measure, goal) => {
                Formula::Expectation(optimum, self.measure(measure)?, Box::new(self.objective(goal)?))
            }
        };
        let Some((comparison, term)) = &query.threshold else { return Ok((value, Type::Real)) };
        let threshold = self.constant(term)?;
        let is_share = !matches!(query.subject, Queried::Expectation(..));
        if is_share && (rational::is_negative(&threshold) || threshold > Rational::ONE) {
            let message = format!("a probability lies between 0 and 1, but this is {}", rational::to_text(&threshold));
            return Err(Error::input(message).at(&term.span));
        }
        Ok((Formula::Threshold(Box::new(value), *comparison, threshold), Type::Bool))
    }

    fn objective(&mut self, goal: &Goal) -> Result<Objective> {
        Ok(match goal {
            Goal::Total => Objective::Total,
            Goal::LongRun => Objective::LongRun,
            Goal::Cumulative(time) => Objective::Cumulative(self.limit(time)?),
            Goal::Instantaneous(time) => Objective::Instantaneous(self.limit(time)?),
            Goal::Path(path) => match construct(path) {
                Some(Construct::Prefix(Prefix::Eventually, bounds, target))
                    if bounds.is_empty() && !is_temporal(target) =>
                {
                    Objective::Reach(self.condition(target)?)
                }
                Some(Construct::Refused(feature)) => return Err(refusal(feature, path)),
                _ => Objective::CoSafe(Some(self.ltl(path)?).filter(Ltl::is_co_safe).ok_or_else(|| {
                    refusal("expectations over formulas that are not co-safe", path)
                        .with_hint("a path must meet the formula after finitely many steps, as with X, F and U")
                })?),
            },
        })
    }

    pub(super) fn measure(&mut self, measure: &Accumulated) -> Result<Measure> {
        let rewards = &self.network.rewards;
        let index = match measure {
            Accumulated::Time => return Ok(Measure::Time),
            Accumulated::Steps => return Ok(Measure::Steps),
            Accumulated::Reward(_) if rewards.is_empty() => return Err(Error::input("the model has no rewards")),
            Accumulated::Reward(None) => return Ok(Measure::Reward(RewardId(0))),
            Accumulated::Reward(Some(index)) => index,
        };
        let name = quoted(index).or(index.as_name());
        if let Some(position) = rewards.iter().position(|reward| name.is_some() && reward.name.as_ref() == name) {
            return Ok(Measure::Reward(RewardId(position)));
        }
        if let Some(name) = quoted(index) {
            let error = Error::input(format!("the model has no reward \"{name}\"")).at(&index.span);
            return Err(error.suggesting(name, rewards.iter().filter_map(|reward| reward.name.as_ref())));
        }
        match usize::try_from(self.integer(index)?) {
            Ok(number) if (1..=rewards.len()).contains(&number) => Ok(Measure::Reward(RewardId(number - 1))),
            _ => Err(Error::input(format!("the rewards are numbered from 1 to {}", rewards.len())).at(&index.span)),
        }
    }

    fn filter(&mut self, kind: FilterKind, values: &Term, states: Option<&Term>) -> Result<(Formula, Type)> {
        use FilterKind as K;
        let expr = match kind {
            K::Count | K::ForAll | K::Exists => self.lower_as(values, &Type::Bool)?,
            K::First | K::State | K::Print | K::PrintAll => self.lower(values)?,
            _ => self.lower_as(values, &Type::Real)?,
        };
        let ty = match kind {
            K::Count => Type::Int,
            K::Average => Type::Real,
            K::ArgMin | K::ArgMax => Type::Bool,
            _ => expr.ty().clone(),
        };
        let states = states.map_or(Ok(Formula::Atom(Expr::bool(true))), |states| self.condition(states))?;
        Ok((Formula::Filter(kind, Box::new(self.formula(&expr)?), Box::new(states)), ty))
    }
}

pub(super) fn misplaced(term: &Term) -> Error {
    Error::input("a path formula stands only inside P, E, A or R, and under ! & | => <=>").at(&term.span)
}
