//! JANI's properties, as terms of the property language whose leaves are JANI expressions.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::describe::describe;
use super::json::{Json, Value};
use super::rewards::{Catalogue, Occasions};
use super::scope::{Entity, Environment};
use super::syntax::{self, File};
use super::terms::{operation, term};
use crate::ir::{Network, Time, Type};
use crate::lang::property::syntax::{Accumulated, Bound, Construct, Goal, Infix, Prefix, Queried, Query, Range, Term};
use crate::lang::shared::expression::{Operator, Scope, TermKind};
use crate::lang::{Property, Setting, property};
use crate::logic::{Comparison, FilterKind, Formula, Optimum, Quantifier};
use crate::source::{Error, Name, Result};

/// The operators that only properties have, each with the name under which it is refused, if it is.
const OPERATORS: [(&str, Option<&str>); 22] = [
    ("filter", None),
    ("Pmin", None),
    ("Pmax", None),
    ("Emin", None),
    ("Emax", None),
    ("Smin", None),
    ("Smax", None),
    ("∀", None),
    ("∃", None),
    ("U", None),
    ("W", None),
    ("R", None),
    ("F", None),
    ("G", None),
    ("initial", None),
    ("deadlock", None),
    ("timelock", Some("timelocks")),
    ("Multi", Some("multi-objective properties")),
    ("Qmin", Some("quantiles")),
    ("Qmax", Some("quantiles")),
    ("CVaRmin", Some("conditional values at risk")),
    ("CVaRmax", Some("conditional values at risk")),
];

pub const FILTERS: [(&str, FilterKind); 10] = [
    ("min", FilterKind::Min),
    ("max", FilterKind::Max),
    ("sum", FilterKind::Sum),
    ("avg", FilterKind::Average),
    ("count", FilterKind::Count),
    ("∀", FilterKind::ForAll),
    ("∃", FilterKind::Exists),
    ("argmin", FilterKind::ArgMin),
    ("argmax", FilterKind::ArgMax),
    ("values", FilterKind::PrintAll),
];

struct Written {
    file: Arc<File>,
    name: Name,
    text: String,
    term: Result<Term>,
    leaves: Vec<syntax::Term>,
    rewards: BTreeSet<Name>,
}

/// What is wrong inside the property shows only when it is lowered, so that the others still run.
pub fn read(json: Json, file: &Arc<File>, catalogue: &mut Catalogue) -> Result<Arc<dyn Property>> {
    let (name, expression) = (json.field("name")?.text()?.clone(), json.field("expression")?);
    let mut reader = Reader { file, catalogue, leaves: Vec::new(), rewards: BTreeSet::new() };
    let term = json.only(&["name", "expression"]).and_then(|_| reader.term(expression));
    let Reader { leaves, rewards, .. } = reader;
    Ok(Arc::new(Written { file: file.clone(), name, text: describe(expression), term, leaves, rewards }))
}

impl Property for Written {
    fn name(&self) -> Option<&str> {
        Some(&self.name)
    }

    fn text(&self) -> &str {
        &self.text
    }

    fn mentions(&self) -> BTreeSet<Name> {
        let mut names = self.rewards.clone();
        self.leaves.iter().for_each(|leaf| leaf.walk(&mut |part| names.extend(part.as_name().cloned())));
        names
    }

    fn lower(&self, network: &Network, setting: &Setting) -> Result<Formula> {
        let term = self.term.as_ref().map_err(Error::clone)?;
        let mut environment = Environment { variables: network.variables.clone(), ..Environment::default() };
        environment.global.functions =
            self.file.globals.functions.iter().map(|each| (&*each.name.name, each)).collect();
        environment.global.entities =
            network.symbols.iter().map(|(name, expr)| (name.clone(), Entity::Plain(expr.clone()))).collect();
        let leaves = self.leaves.iter().map(|leaf| environment.scope(None).lower(leaf)).collect::<Result<Vec<_>>>()?;
        property::lower_with(term, &leaves, network, setting)
    }
}

fn is_plain(json: Json) -> bool {
    !json.operator().is_some_and(|op| OPERATORS.iter().any(|(name, _)| *name == op)) && json.parts().all(is_plain)
}

/// A misspelt bound must not pass for a missing one.
fn check_fields(json: Json) -> Result<()> {
    let fields: &[&str] = match json.operator().unwrap_or_default() {
        "filter" => &["op", "fun", "values", "states"],
        "Pmin" | "Pmax" | "∀" | "∃" => &["op", "exp"],
        "Smin" | "Smax" => &["op", "exp", "accumulate"],
        "Emin" | "Emax" => &["op", "exp", "accumulate", "reach", "step-instant", "time-instant", "reward-instants"],
        "F" | "G" => &["op", "exp", "time-bounds", "step-bounds", "reward-bounds"],
        "U" | "W" | "R" => &["op", "left", "right", "time-bounds", "step-bounds", "reward-bounds"],
        "initial" | "deadlock" => &["op"],
        // The others are refused as a whole.
        _ => return Ok(()),
    };
    json.only(fields).map(drop)
}

fn wrap(construct: Construct, json: Json) -> Term {
    Term { kind: TermKind::Extra(Box::new(construct)), span: json.get("op").unwrap_or(json).span() }
}

struct Reader<'a> {
    file: &'a File,
    catalogue: &'a mut Catalogue,
    leaves: Vec<syntax::Term>,
    rewards: BTreeSet<Name>,
}

impl Reader<'_> {
    fn part(&mut self, json: Json, key: &str) -> Result<Term> {
        self.term(json.field(key)?)
    }

    fn term(&mut self, json: Json) -> Result<Term> {
        if is_plain(json) {
            self.leaves.push(term(json)?);
            return Ok(wrap(Construct::Given(self.leaves.len() - 1), json));
        }
        if let Some((operator, operands)) = operation(json).transpose()? {
            return self.applied(operator, &operands, json);
        }
        check_fields(json)?;
        let op = json.operator().unwrap_or_default();
        let construct = match op {
            "filter" => return self.filter(json),
            "initial" => Construct::BuiltIn(Formula::Initial),
            "deadlock" => Construct::BuiltIn(Formula::Deadlock),
            "∀" => Construct::Ctl(Quantifier::ForAll, self.part(json, "exp")?),
            "∃" => Construct::Ctl(Quantifier::Exists, self.part(json, "exp")?),
            "F" => Construct::Prefix(Prefix::Eventually, self.bounds(json)?, self.part(json, "exp")?),
            "G" => Construct::Prefix(Prefix::Always, self.bounds(json)?, self.part(json, "exp")?),
            "U" => self.infix(Infix::Until, json)?,
            "W" => self.infix(Infix::WeakUntil, json)?,
            "R" => self.infix(Infix::Release, json)?,
            _ => match (self.query(json)?, OPERATORS.iter().find(|(name, _)| *name == op)) {
                (Some(query), _) => Construct::Query(query),
                (None, Some((_, Some(feature)))) => Construct::Refused(feature),
                (None, _) => {
                    return Err(Error::unsupported(format!("the operator \"{op}\" is not supported over results"))
                        .at(&json.span()));
                }
            },
        };
        Ok(wrap(construct, json))
    }

    fn applied(&mut self, operator: Operator, operands: &[Json], json: Json) -> Result<Term> {
        let comparison = match operator {
            Operator::Less => Some(Comparison::Less),
            Operator::LessOrEqual => Some(Comparison::LessOrEqual),
            Operator::Greater => Some(Comparison::Greater),
            Operator::GreaterOrEqual => Some(Comparison::GreaterOrEqual),
            _ => None,
        };
        if let (Some(comparison), &[left, right]) = (comparison, operands)
            && matches!(right.value(), Value::Number(_))
            && let Some(query) = self.query(left)?
        {
            check_fields(left)?;
            return Ok(wrap(
                Construct::Query(Query { threshold: Some((comparison, self.term(right)?)), ..query }),
                json,
            ));
        }
        let operands = operands.iter().map(|&operand| self.term(operand)).collect::<Result<_>>()?;
        Ok(Term { kind: TermKind::Apply(operator, operands), span: json.span() })
    }

    fn infix(&mut self, infix: Infix, json: Json) -> Result<Construct> {
        Ok(Construct::Infix(self.part(json, "left")?, infix, self.bounds(json)?, self.part(json, "right")?))
    }

    fn filter(&mut self, json: Json) -> Result<Term> {
        let function = json.field("fun")?;
        let name = function.text()?;
        let &(_, kind) = FILTERS
            .iter()
            .find(|(known, _)| *known == &**name)
            .ok_or_else(|| function.expected("the name of a filter"))?;
        let values = self.part(json, "values")?;
        if kind == FilterKind::PrintAll && json.field("states")?.operator() == Some("initial") {
            return Ok(values);
        }
        Ok(wrap(Construct::Filter(kind, values, Some(self.part(json, "states")?)), json))
    }

    fn query(&mut self, json: Json) -> Result<Option<Query>> {
        let op = json.operator().unwrap_or_default();
        let subject = match op {
            "Pmin" | "Pmax" => Queried::Probability(self.part(json, "exp")?),
            "Smin" | "Smax" if self.is_boolean(json.field("exp")?) => Queried::LongRun(self.part(json, "exp")?),
            "Smin" | "Smax" => Queried::Expectation(
                self.measure(json, Occasions { time: true, exit: false, steps: true })?,
                Goal::LongRun,
            ),
            "Emin" | "Emax" => Queried::Expectation(
                self.measure(json, Occasions { time: true, ..Occasions::default() })?,
                self.goal(json)?,
            ),
            _ => return Ok(None),
        };
        Ok(Some(Query {
            optimum: Some(if op.ends_with("min") { Optimum::Min } else { Optimum::Max }),
            threshold: None,
            subject,
        }))
    }

    /// Whether an expression is true or false, as far as its outermost operator tells.
    fn is_boolean(&self, json: Json) -> bool {
        let globals = &self.file.globals;
        let named = |name: &Name| {
            let variables = globals.variables.iter().map(|each| (&each.name.name, &each.declared.ty));
            let constants = self.file.constants.iter().map(|(each, declared)| (&each.name.name, &declared.ty));
            let functions = globals.functions.iter().map(|each| (&each.name.name, &each.result));
            let found = variables.chain(constants).chain(functions).find(|(known, _)| *known == name);
            found.is_some_and(|(_, ty)| std::iter::successors(Some(ty), |ty| ty.element()).last() == Some(&Type::Bool))
        };
        let by = |key| json.get(key).is_some_and(|part| self.is_boolean(part));
        match (json.value(), json.operator().unwrap_or_default()) {
            (Value::Bool(_), _) => true,
            (Value::Text(name), _) => named(name),
            (_, "ite") => by("then"),
            (_, "aa") => by("exp"),
            (_, "call") => by("function"),
            (_, op) => {
                ["∧", "∨", "⇒", "¬", "=", "≠", "<", "≤", ">", "≥", "∀", "∃", "initial", "deadlock"].contains(&op)
            }
        }
    }

    fn goal(&mut self, json: Json) -> Result<Goal> {
        let refused = |what| Ok(Goal::Path(wrap(Construct::Refused(what), json)));
        let accumulates = json.get("accumulate").is_some_and(|list| list.parts().next().is_some());
        let is_continuous = self.file.kind.time() == Time::Continuous;
        match (json.get("reach"), json.get("step-instant"), json.get("time-instant")) {
            _ if json.get("reward-instants").is_some() => refused("expectations at reward instants"),
            (None, None, None) if accumulates => Ok(Goal::Total),
            (Some(goal), None, None) if accumulates => {
                Ok(Goal::Path(wrap(Construct::Prefix(Prefix::Eventually, Vec::new(), self.term(goal)?), json)))
            }
            (_, None, None) => refused("expectations with neither \"accumulate\" nor an instant"),
            (None, Some(_), None) if is_continuous => refused("step instants in continuous time"),
            (None, Some(instant), None) | (None, None, Some(instant)) => {
                self.term(instant).map(if accumulates { Goal::Cumulative } else { Goal::Instantaneous })
            }
            _ => refused("expectations with several ends"),
        }
    }

    /// What the fields "exp" and "accumulate" measure.
    fn measure(&mut self, json: Json, default: Occasions) -> Result<Accumulated> {
        let is_continuous = self.file.kind.time() == Time::Continuous;
        let mut occasions = Occasions::default();
        let listed = json.each("accumulate", |each| {
            match &**each.text()? {
                "steps" => occasions.steps = true,
                "time" => occasions.time |= is_continuous,
                "exit" if is_continuous => occasions.exit = true,
                "exit" => occasions.time = true,
                _ => return Err(each.expected("\"steps\", \"time\" or \"exit\"")),
            }
            Ok(())
        })?;
        let occasions = if listed.is_empty() { default } else { occasions };
        let amount = term(json.field("exp")?)?;
        if matches!(&amount.kind, TermKind::Integer(one) if one.is_one())
            && occasions == (Occasions { time: true, ..Occasions::default() })
        {
            return Ok(Accumulated::Time);
        }
        let name = self.catalogue.name(&amount, occasions);
        self.rewards.insert(name.clone());
        // As a leaf it is lowered with the property, which then reports what is wrong with it.
        self.leaves
            .push(syntax::Term { span: amount.span.clone(), kind: TermKind::Apply(Operator::Negate, vec![amount]) });
        Ok(Accumulated::Reward(Some(wrap(Construct::Quoted(name), json))))
    }

    fn bounds(&mut self, json: Json) -> Result<Vec<Bound>> {
        let steps = if self.file.kind.time() == Time::Continuous { Accumulated::Steps } else { Accumulated::Time };
        let mut bounds = Vec::new();
        for (key, measure) in [("time-bounds", Accumulated::Time), ("step-bounds", steps)] {
            bounds.extend(json.optional(key, |interval| Ok(Bound { measure, range: self.range(interval)? }))?);
        }
        bounds.extend(json.each("reward-bounds", |each| {
            each.only(&["exp", "accumulate", "bounds"])?.field("accumulate")?;
            Ok(Bound { measure: self.measure(each, Occasions::default())?, range: self.range(each.field("bounds")?)? })
        })?);
        Ok(bounds)
    }

    fn range(&mut self, json: Json) -> Result<Range> {
        json.only(&["lower", "lower-exclusive", "upper", "upper-exclusive"])?;
        let mut end = |key, exclusive| json.optional(key, |limit| Ok((self.term(limit)?, json.flag(exclusive)?)));
        Ok(Range { lower: end("lower", "lower-exclusive")?, upper: end("upper", "upper-exclusive")? })
    }
}
