//! Writes expressions and properties in JANI.

use serde_json::{Value, json};

use super::property::FILTERS;
use super::terms::OPERATORS;
use crate::ir::{self, Expr, Op, Time, Type};
use crate::lang::export::{ExportNames, Exported, Program, as_label, literal_text};
use crate::logic::{Comparison, Formula, Limit, Measure, Objective, Optimum, Path, Quantifier, Window};
use crate::number::Rational;

pub struct Printer<'a> {
    pub program: &'a Program,
    pub names: ExportNames,
    /// The constant without a value that stands for the bound of some properties.
    pub open_bound: Option<String>,
}

fn object<const N: usize>(op: &str, fields: [(&str, Value); N]) -> Value {
    Value::Object([("op", json!(op))].into_iter().chain(fields).map(|(key, value)| (key.to_owned(), value)).collect())
}

/// Operators are binary. A balanced tree keeps a long sum shallow.
fn chain(op: &str, mut operands: Vec<Value>) -> Value {
    if operands.len() <= 1 {
        return operands.pop().unwrap_or(json!(0));
    }
    let right = operands.split_off(operands.len().div_ceil(2));
    object(op, [("left", chain(op, operands)), ("right", chain(op, right))])
}

pub fn sum(terms: Vec<Value>) -> Value {
    chain("+", terms)
}

fn operation(op: &Op, mut operands: Vec<Value>) -> Value {
    let euler = || json!({"constant": "e"});
    let name = OPERATORS.iter().find(|(_, operator, _)| operator.op() == *op).map_or("", |(name, ..)| name);
    match (op, &mut operands[..]) {
        (Op::If, [condition, then, otherwise]) => {
            object(name, [("if", condition.take()), ("then", then.take()), ("else", otherwise.take())])
        }
        (Op::Negate, [operand]) => chain("-", vec![json!(0), operand.take()]),
        (Op::Exp, [operand]) => chain("pow", vec![euler(), operand.take()]),
        (Op::Log, [operand]) => chain(name, vec![operand.take(), euler()]),
        (Op::Not | Op::Abs | Op::Floor | Op::Ceil, [operand]) => object(name, [("exp", operand.take())]),
        _ => chain(name, operands),
    }
}

fn literal(value: &ir::Value, ty: &Type) -> Value {
    literal_text(value, ty).parse().unwrap_or_default()
}

fn number(value: &Rational) -> Value {
    literal(&ir::Value::real(value.clone()), &Type::Int)
}

fn extreme(letter: &str, optimum: Option<Optimum>) -> String {
    format!("{letter}{}", if optimum == Some(Optimum::Max) { "max" } else { "min" })
}

impl Printer<'_> {
    pub fn expr(&mut self, expr: &Expr) -> Value {
        self.names.define(expr, false);
        self.written(expr)
    }

    fn written(&self, expr: &Expr) -> Value {
        let applied = || operation(expr.op(), expr.args().iter().map(|arg| self.written(arg)).collect());
        match (expr.op(), self.names.defined(expr), as_label(expr)) {
            (_, Some(name), _) => json!(name),
            (_, _, Some(label)) => json!(self.names.labels[label]),
            (Op::Literal(value), ..) => literal(value, expr.ty()),
            (Op::Variable(id), ..) => json!(self.names.variables[id.0]),
            (Op::Named(_), ..) => self.written(&expr.args()[0]),
            (Op::Power, ..) if *expr.ty() == Type::Int => operation(&Op::Floor, vec![applied()]),
            _ => applied(),
        }
    }

    pub fn property(&mut self, Exported { name, formula, remark, has_open_bound }: &Exported) -> Value {
        if *has_open_bound && self.open_bound.is_none() {
            self.open_bound = Some(self.names.identifiers.fresh("t"));
        }
        let mut expression = self.formula(formula, *has_open_bound);
        if !matches!(formula, Formula::Filter(..)) {
            expression =
                object("filter", [("fun", json!("values")), ("states", object("initial", [])), ("values", expression)]);
        }
        json!({"name": name, "comment": remark, "expression": expression})
    }

    fn formula(&mut self, formula: &Formula, is_open: bool) -> Value {
        match formula {
            Formula::Atom(expr) => self.expr(expr),
            Formula::Initial => object("initial", []),
            // Storm reads no file that uses JANI's operator for it.
            Formula::Deadlock => self.expr(&self.program.can_move().negation()),
            Formula::Apply(op, operands) => {
                operation(op, operands.iter().map(|each| self.formula(each, false)).collect())
            }
            Formula::Probability(optimum, path) => object(&extreme("P", *optimum), [("exp", self.path(path, is_open))]),
            Formula::LongRun(optimum, states) => {
                object(&extreme("S", *optimum), [("exp", self.formula(states, false))])
            }
            Formula::Expectation(optimum, measure, objective) => self.expectation(*optimum, *measure, objective),
            Formula::Threshold(query, comparison, bound) => {
                let op = match comparison {
                    Comparison::Less => Op::Less,
                    Comparison::LessOrEqual => Op::LessOrEqual,
                    Comparison::Greater => Op::Greater,
                    Comparison::GreaterOrEqual => Op::GreaterOrEqual,
                };
                operation(&op, vec![self.formula(query, false), number(bound)])
            }
            Formula::Conditional(_) | Formula::Quantile(_) => unreachable!("these are not converted"),
            Formula::Ctl(quantifier, path) => {
                object(if *quantifier == Quantifier::Exists { "∃" } else { "∀" }, [("exp", self.path(path, false))])
            }
            Formula::Filter(kind, values, states) => {
                let function = FILTERS.iter().find(|(_, known)| known == kind).map(|(name, _)| *name);
                let [states, values] = [states, values].map(|part| self.formula(part, false));
                object("filter", [("fun", json!(function)), ("states", states), ("values", values)])
            }
        }
    }

    fn is_discrete(&self) -> bool {
        self.program.kind.time() == Time::Discrete
    }

    /// The fields "exp" and "accumulate".
    fn accumulation(&self, measure: Measure) -> [(&'static str, Value); 2] {
        let (amount, in_states, on_moves) = match measure {
            Measure::Time => (json!(1), true, false),
            Measure::Steps => (json!(1), false, true),
            Measure::Reward(id) => {
                let reward = &self.program.rewards[id.0];
                let on_moves = !reward.per_move.is_empty();
                (json!(self.names.rewards[id.0]), !on_moves || reward.per_time != Expr::int(0), on_moves)
            }
        };
        let occasions =
            [on_moves.then_some("steps"), in_states.then_some(if self.is_discrete() { "exit" } else { "time" })];
        [("exp", amount), ("accumulate", occasions.into_iter().flatten().collect())]
    }

    fn expectation(&mut self, optimum: Option<Optimum>, measure: Measure, objective: &Objective) -> Value {
        let letter = if *objective == Objective::LongRun { "S" } else { "E" };
        let [amount, occasions] = self.accumulation(measure);
        let mut written = object(&extreme(letter, optimum), [amount]);
        if !matches!(objective, Objective::Instantaneous(_)) {
            written[occasions.0] = occasions.1;
        }
        match objective {
            Objective::Reach(goal) => written["reach"] = self.formula(goal, false),
            Objective::Cumulative(time) | Objective::Instantaneous(time) => {
                written[if self.is_discrete() { "step-instant" } else { "time-instant" }] = number(time);
            }
            Objective::CoSafe(_) => unreachable!("LTL formulas are not converted"),
            Objective::Total | Objective::LongRun => {}
        }
        written
    }

    fn path(&mut self, path: &Path, is_open: bool) -> Value {
        match path {
            Path::Ltl { .. } => unreachable!("LTL formulas are not converted"),
            Path::Next(goal) => object(
                "U",
                [
                    ("left", json!(true)),
                    ("right", self.formula(goal, false)),
                    ("step-bounds", json!({"lower": 1, "upper": 1})),
                ],
            ),
            Path::Until { stay, goal, windows } | Path::Programme { stay, goal, windows, .. } => {
                let mut written =
                    object("U", [("left", self.formula(stay, false)), ("right", self.formula(goal, false))]);
                windows.iter().for_each(|window| self.bound(&mut written, window, is_open));
                written
            }
            Path::Not(inner) => match inner.as_eventually() {
                Some(goal) => object("G", [("exp", self.formula(&goal.clone().negation(), false))]),
                None => operation(&Op::Not, vec![self.path(inner, is_open)]),
            },
        }
    }

    fn bound(&self, until: &mut Value, window: &Window, is_open: bool) {
        let mut interval = json!({});
        for (key, limit) in [("lower", &window.lower), ("upper", &window.upper)] {
            let Some(Limit { value, strict }) = limit else { continue };
            interval[key] = if is_open { json!(self.open_bound) } else { number(value) };
            interval[format!("{key}-exclusive")] = json!(strict);
        }
        let key = match window.measure {
            Measure::Time if !self.is_discrete() => "time-bounds",
            Measure::Time | Measure::Steps => "step-bounds",
            Measure::Reward(_) => "reward-bounds",
        };
        if key != "reward-bounds" && until.get(key).is_none() {
            until[key] = interval;
            return;
        }
        let [(_, amount), (_, occasions)] = self.accumulation(window.measure);
        let earlier = until.get("reward-bounds").and_then(Value::as_array).cloned().unwrap_or_default();
        until["reward-bounds"] =
            earlier.into_iter().chain([json!({"exp": amount, "accumulate": occasions, "bounds": interval})]).collect();
    }
}
