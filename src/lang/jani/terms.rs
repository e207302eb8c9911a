//! Reads expressions.

use super::json::{Json, Value};
use super::syntax::{Special, Term};
use crate::lang::shared::expression::{Operator, TermKind};
use crate::number::{Rational, rational};
use crate::source::{Error, Result};

/// Far more digits than a double has.
const PI: &str = "3.14159265358979323846264338327950288419716939937510582097494459";

/// The operators that mean what they do in other languages, with their spelling there.
pub const OPERATORS: [(&str, Operator, &str); 23] = [
    ("∧", Operator::And, "&"),
    ("∨", Operator::Or, "|"),
    ("⇒", Operator::Implies, "=>"),
    ("¬", Operator::Not, "!"),
    ("=", Operator::Equal, "="),
    ("≠", Operator::NotEqual, "!="),
    ("<", Operator::Less, "<"),
    ("≤", Operator::LessOrEqual, "<="),
    (">", Operator::Greater, ">"),
    ("≥", Operator::GreaterOrEqual, ">="),
    ("+", Operator::Add, "+"),
    ("-", Operator::Subtract, "-"),
    ("*", Operator::Multiply, "*"),
    ("/", Operator::Divide, "/"),
    ("%", Operator::Modulo, "mod"),
    ("min", Operator::Min, "min"),
    ("max", Operator::Max, "max"),
    ("abs", Operator::Abs, "abs"),
    ("floor", Operator::Floor, "floor"),
    ("ceil", Operator::Ceil, "ceil"),
    ("log", Operator::Log, "log"),
    ("pow", Operator::Power, "pow"),
    ("ite", Operator::If, "ite"),
];

/// The operator of an expression and its operands, if it is one of [`OPERATORS`].
pub fn operation(json: Json) -> Option<Result<(Operator, Vec<Json>)>> {
    let op = json.operator()?;
    let &(_, operator, _) = OPERATORS.iter().find(|(name, ..)| *name == op)?;
    let fields: &[&str] = match operator {
        Operator::If => &["op", "if", "then", "else"],
        Operator::Not | Operator::Abs | Operator::Floor | Operator::Ceil => &["op", "exp"],
        _ => &["op", "left", "right"],
    };
    let operands = json.only(fields).and_then(|json| fields[1..].iter().map(|key| json.field(key)).collect());
    Some(operands.map(|operands| (operator, operands)))
}

/// The expression in an object such as `{"exp": true}`.
pub fn wrapped(json: Json) -> Result<Term> {
    term(json.only(&["exp"])?.field("exp")?)
}

pub fn term(json: Json) -> Result<Term> {
    let kind = match json.value() {
        Value::Bool(truth) => TermKind::Bool(*truth),
        Value::Number(number) if number.denominator().is_one() => TermKind::Integer(Rational::clone(number)),
        Value::Number(number) => TermKind::Decimal(Rational::clone(number)),
        Value::Text(name) => TermKind::Name(name.clone()),
        _ => match operation(json).transpose()? {
            Some((operator, operands)) => applied(operator, &operands)?,
            None => special(json)?,
        },
    };
    Ok(Term { kind, span: json.get("op").unwrap_or(json).span() })
}

fn applied(operator: Operator, operands: &[Json]) -> Result<TermKind<Box<Special>>> {
    let is_variadic = matches!(operator, Operator::And | Operator::Or | Operator::Add | Operator::Multiply);
    Ok(match (operator, operands) {
        (Operator::If, &[condition, then, otherwise]) => {
            TermKind::Extra(Box::new(Special::If([term(condition)?, term(then)?, term(otherwise)?])))
        }
        (Operator::Power, &[base, exponent]) => {
            TermKind::Extra(Box::new(Special::Power([term(base)?, term(exponent)?])))
        }
        (Operator::Modulo, &[left, right]) => {
            TermKind::Extra(Box::new(Special::Remainder([term(left)?, term(right)?])))
        }
        (_, &[left, right]) if is_variadic => {
            let mut all = match term(left)? {
                Term { kind: TermKind::Apply(same, earlier), .. } if same == operator => earlier,
                first => vec![first],
            };
            all.push(term(right)?);
            TermKind::Apply(operator, all)
        }
        _ => TermKind::Apply(operator, operands.iter().copied().map(term).collect::<Result<_>>()?),
    })
}

fn special(json: Json) -> Result<TermKind<Box<Special>>> {
    let part = |key| term(json.field(key)?);
    let name = |key| json.field(key)?.text().cloned();
    match json.operator() {
        Some("aa") => json.only(&["op", "exp", "index"])?,
        Some("exp" | "sgn" | "trc") => json.only(&["op", "exp"])?,
        Some("av") => json.only(&["op", "elements"])?,
        Some("ac") => json.only(&["op", "var", "length", "exp"])?,
        Some("call") => json.only(&["op", "function", "args"])?,
        Some("nondet") => json.only(&["op", "var", "exp"])?,
        _ => json,
    };
    let special = match json.operator() {
        Some("aa") => return Ok(TermKind::Index(Box::new(part("exp")?), Box::new(part("index")?))),
        Some("exp") => return Ok(TermKind::Apply(Operator::Exp, vec![part("exp")?])),
        Some("av") => Special::Array(json.each("elements", term)?),
        Some("ac") => Special::Construction(name("var")?, part("length")?, part("exp")?),
        Some("sgn") => Special::Sign(part("exp")?),
        Some("trc") => Special::Truncate(part("exp")?),
        Some("call") => Special::Call(name("function")?, json.each("args", term)?),
        Some("nondet") => Special::Selection(name("var")?, part("exp")?),
        Some(other) => {
            return Err(Error::unsupported(format!("the operator \"{other}\" is not supported here")).at(&json.span()));
        }
        None if json.get("distribution").is_some() => {
            return Err(Error::unsupported("sampling from a distribution (sta) is not supported").at(&json.span()));
        }
        None => return mathematical_constant(json),
    };
    Ok(TermKind::Extra(Box::new(special)))
}

fn mathematical_constant(json: Json) -> Result<TermKind<Box<Special>>> {
    match json.get("constant").and_then(|name| name.text().ok()).map(|name| &**name) {
        Some("e") => {
            let one = Term { kind: TermKind::Integer(Rational::ONE), span: json.span() };
            Ok(TermKind::Apply(Operator::Exp, vec![one]))
        }
        Some("π") => Ok(TermKind::Decimal(rational::parse_decimal(PI).expect("it is a decimal"))),
        _ => Err(json.expected("an expression")),
    }
}
