//! Path formulas with one temporal operator, and their bounds.

use super::lower::{Lowering, refusal};
use super::syntax::{Accumulated, Bound, Construct, Infix, Prefix, Queried, Query, Range, Term, construct, is_ltl};
use crate::ir::{Expr, Op, Type};
use crate::lang::shared::expression::{Operator, Scope, TermKind};
use crate::logic::{Formula, Limit, Ltl, LtlNode, Path, Window, is_on_time};
use crate::number::{Rational, rational};
use crate::source::{Error, Name, Result};

fn not(expr: Expr) -> Expr {
    if *expr.op() == Op::Not { expr.args()[0].clone() } else { expr.negation() }
}

fn complement(path: Path) -> Path {
    if let Path::Not(inner) = path { *inner } else { Path::Not(Box::new(path)) }
}

impl Lowering<'_> {
    pub(super) fn path(&mut self, term: &Term) -> Result<Path> {
        match (&term.kind, construct(term)) {
            _ if is_ltl(term) => Ok(Path::Ltl { formula: self.ltl(term)?, windows: Vec::new() }),
            (TermKind::Apply(Operator::Not, operands), _) => self.path(&operands[0]).map(complement),
            (_, Some(Construct::Prefix(prefix, bounds, operand))) => {
                let holds = self.lower_as(operand, &Type::Bool)?;
                match prefix {
                    Prefix::Next if bounds.is_empty() => Ok(Path::Next(self.formula(&holds)?)),
                    Prefix::Next => self.timed_next(&holds, bounds, term),
                    Prefix::Eventually => self.until(&Expr::bool(true), bounds, &holds),
                    Prefix::Always => self.until(&Expr::bool(true), bounds, &not(holds)).map(complement),
                }
            }
            (_, Some(Construct::Infix(left, infix, bounds, right))) => {
                let (left, right) = (self.lower_as(left, &Type::Bool)?, self.lower_as(right, &Type::Bool)?);
                self.infix(left, infix, bounds, right)
            }
            _ => {
                let now = self.lower_as(term, &Type::Bool)?;
                self.until(&Expr::bool(false), &[], &now)
            }
        }
    }

    fn timed_next(&mut self, holds: &Expr, bounds: &[Bound], term: &Term) -> Result<Path> {
        let (mut formula, windows) = (Ltl::default(), self.windows(bounds)?);
        if !is_on_time(&windows, self.network) {
            return Err(refusal("bounds on `X` other than one on time", term));
        }
        let operand = formula.add_atom(self.formula(holds)?, "goal");
        formula.add(LtlNode::Next(operand));
        Ok(Path::Ltl { formula, windows })
    }

    /// Lowers the threshold with 0 in the place of its time.
    pub(super) fn quantile(&mut self, time: &Name, verdict: &Term) -> Result<Formula> {
        let mistake = || {
            Error::input(format!("a quantile needs a threshold on one `F`, `G` or `U` whose only bound is `<={time}`"))
                .at(&verdict.span)
                .with_hint(format!("write it as in quantile({time}, P>=0.999 [G<={time} OP])"))
        };
        let Some(Construct::Query(query @ Query { threshold: Some(_), .. })) = construct(verdict) else {
            return Err(mistake());
        };
        let mut query = query.clone();
        let Queried::Probability(path) = &mut query.subject else { return Err(mistake()) };
        let is_simple = !is_ltl(path);
        let TermKind::Extra(operator) = &mut path.kind else { return Err(mistake()) };
        let (Construct::Prefix(Prefix::Always | Prefix::Eventually, bounds, _) | Construct::Infix(_, _, bounds, _)) =
            &mut **operator
        else {
            return Err(mistake());
        };
        match &mut bounds[..] {
            [Bound { measure: Accumulated::Time, range: Range { lower: None, upper: Some((end, _)) } }]
                if is_simple && end.as_name() == Some(time) =>
            {
                end.kind = TermKind::Integer(Rational::ZERO);
            }
            _ => return Err(mistake()),
        }
        Ok(Formula::Quantile(Box::new(self.query(&query)?.0)))
    }

    fn infix(&mut self, left: Expr, infix: &Infix, bounds: &[Bound], right: Expr) -> Result<Path> {
        match infix {
            Infix::Until => self.until(&left, bounds, &right),
            Infix::Release => self.until(&not(left), bounds, &not(right)).map(complement),
            Infix::WeakUntil => {
                let (waiting, broken) = ([left.clone(), not(right.clone())], [not(left), not(right)]);
                self.until(&Expr::all(waiting), bounds, &Expr::all(broken)).map(complement)
            }
            Infix::Programme(programme) => Ok(Path::Programme {
                stay: self.formula(&left)?,
                programme: self.programme(programme)?,
                goal: self.formula(&right)?,
                windows: self.windows(bounds)?,
            }),
        }
    }

    fn until(&mut self, stay: &Expr, bounds: &[Bound], goal: &Expr) -> Result<Path> {
        Ok(Path::Until { stay: self.formula(stay)?, goal: self.formula(goal)?, windows: self.windows(bounds)? })
    }

    pub(super) fn windows(&mut self, bounds: &[Bound]) -> Result<Vec<Window>> {
        bounds.iter().map(|bound| self.window(bound)).collect()
    }

    fn window(&mut self, bound: &Bound) -> Result<Window> {
        let measure = self.measure(&bound.measure)?;
        let mut end = |(term, strict): &(Term, bool)| self.limit(term).map(|value| Limit { value, strict: *strict });
        let Range { lower: from, upper: to } = &bound.range;
        let (lower, upper) = (from.as_ref().map(&mut end).transpose()?, to.as_ref().map(&mut end).transpose()?);
        if lower.as_ref().zip(upper.as_ref()).is_some_and(|(lower, upper)| lower.value > upper.value) {
            return Err(Error::input("this interval ends before it begins").at(to.as_ref().map(|(term, _)| &term.span)));
        }
        Ok(Window { measure, lower, upper })
    }

    /// The value of a bound or a threshold, in which a name needs no declaration.
    pub(super) fn constant(&mut self, term: &Term) -> Result<Rational> {
        self.rational(term).map_err(|error| {
            let mut undeclared = None;
            term.walk(&mut |part| {
                let is_culprit = error.span().is_some_and(|span| span.bytes() == part.span.bytes());
                undeclared = undeclared.or(part.as_name().filter(|name| is_culprit && !self.knows(name)));
            });
            match undeclared {
                Some(name) => {
                    let other = error.hint().map(|hint| format!(", or {hint}")).unwrap_or_default();
                    error.with_hint(format!("set it with --const {name}=VALUE{other}"))
                }
                None => error,
            }
        })
    }

    pub(super) fn limit(&mut self, term: &Term) -> Result<Rational> {
        let value = self.constant(term)?;
        if rational::is_negative(&value) {
            let message = format!("a bound cannot be negative, but this is {}", rational::to_text(&value));
            return Err(Error::input(message).at(&term.span));
        }
        Ok(value)
    }
}
