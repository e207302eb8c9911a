//! Writes properties for PRISM and Storm.

use super::Phrase;
use crate::ir::{Expr, Time, Type, Value};
use crate::lang::export::{ExportNames, Exported, literal_text};
use crate::lang::property::FILTERS;
use crate::logic::{Comparison, Formula, Limit, Measure, Objective, Optimum, Path, Quantifier, Window};
use crate::number::{Rational, rational};

/// A file of properties. Paths are those that the export's translation leaves: `X`, `U` and `G`.
pub fn print_properties(properties: &[Exported], time: Time, names: &mut ExportNames) -> String {
    let mut sections = Vec::new();
    let open = properties.iter().any(|each| each.has_open_bound).then(|| names.identifiers.fresh("t"));
    let ty = if time == Time::Discrete { "int" } else { "double" };
    sections.extend(open.iter().map(|name| format!("const {ty} {name};\n")));
    for Exported { name, formula, remark, has_open_bound } in properties {
        let printer = Printer { names, open_bound: open.as_deref().filter(|_| *has_open_bound) };
        sections.push(format!("// {remark}\n\"{name}\": {};\n", printer.formula(formula).text));
    }
    sections.join("\n")
}

struct Printer<'a> {
    names: &'a ExportNames,
    open_bound: Option<&'a str>,
}

fn number(value: &Rational) -> String {
    match (Value::real(value.clone()), rational::to_text(value)) {
        (_, fraction) if fraction.contains('/') => format!("({fraction})"),
        (value, _) => literal_text(&value, &Type::Int),
    }
}

fn relation(comparison: Comparison) -> &'static str {
    match comparison {
        Comparison::Less => "<",
        Comparison::LessOrEqual => "<=",
        Comparison::Greater => ">",
        Comparison::GreaterOrEqual => ">=",
    }
}

impl Printer<'_> {
    fn formula(&self, formula: &Formula) -> Phrase {
        Phrase::atom(match formula {
            Formula::Atom(expr) => return Phrase::of(expr, self.names),
            Formula::Apply(op, operands) => {
                return Phrase::operation(op, operands.iter().map(|each| self.formula(each)).collect());
            }
            Formula::Initial => "\"init\"".to_owned(),
            Formula::Deadlock => "\"deadlock\"".to_owned(),
            Formula::Threshold(query, comparison, bound) => {
                let is_lower = matches!(comparison, Comparison::Greater | Comparison::GreaterOrEqual);
                let implied = if is_lower { Optimum::Min } else { Optimum::Max };
                self.query(query, Some(implied), &format!("{}{}", relation(*comparison), number(bound)))
            }
            Formula::Ctl(quantifier, path) => {
                format!("{} [ {} ]", if *quantifier == Quantifier::Exists { "E" } else { "A" }, self.path(path))
            }
            Formula::Filter(kind, values, states) => {
                let name = FILTERS.iter().find(|(_, known)| known == kind).map_or("", |(name, _)| name);
                format!("filter({name}, {}, {})", self.formula(values).text, self.formula(states).text)
            }
            query => self.query(query, None, "=?"),
        })
    }

    fn query(&self, query: &Formula, implied: Option<Optimum>, question: &str) -> String {
        let (head, optimum, body) = match query {
            Formula::Probability(optimum, path) => ("P".to_owned(), optimum, self.path(path)),
            Formula::LongRun(optimum, states) => ("S".to_owned(), optimum, self.formula(states).text),
            Formula::Expectation(optimum, Measure::Reward(id), objective) => {
                (format!("R{{\"{}\"}}", self.names.rewards[id.0]), optimum, self.objective(objective))
            }
            Formula::Expectation(optimum, _, objective) => ("T".to_owned(), optimum, self.objective(objective)),
            other => return format!("{}{question}", self.formula(other).closed()),
        };
        let optimum = optimum
            .filter(|_| *optimum != implied)
            .map_or("", |optimum| if optimum == Optimum::Min { "min" } else { "max" });
        format!("{head}{optimum}{question} [ {body} ]")
    }

    fn objective(&self, objective: &Objective) -> String {
        match objective {
            Objective::Reach(goal) => format!("F {}", self.operand(goal)),
            Objective::CoSafe(_) => unreachable!("LTL formulas are not converted"),
            Objective::Total => "C".to_owned(),
            Objective::Cumulative(time) => format!("C<={}", number(time)),
            Objective::Instantaneous(time) => format!("I={}", number(time)),
            Objective::LongRun => "S".to_owned(),
        }
    }

    fn operand(&self, formula: &Formula) -> String {
        self.formula(formula).operand()
    }

    fn path(&self, path: &Path) -> String {
        match path {
            Path::Ltl { .. } => unreachable!("LTL formulas are not converted"),
            Path::Next(goal) => format!("X {}", self.operand(goal)),
            Path::Until { stay, goal, windows } | Path::Programme { stay, goal, windows, .. } => {
                let head =
                    if *stay == Formula::Atom(Expr::bool(true)) { "F".to_owned() } else { self.operand(stay) + " U" };
                format!("{head}{} {}", self.windows(windows), self.operand(goal))
            }
            Path::Not(inner) => match inner.as_eventually() {
                Some(goal) => format!("G {}", self.operand(&goal.clone().negation())),
                None => format!("!({})", self.path(inner)),
            },
        }
    }

    fn windows(&self, windows: &[Window]) -> String {
        let end = |sign: &str, limit: &Limit| {
            let value = self.open_bound.map_or_else(|| number(&limit.value), str::to_owned);
            format!("{sign}{}{value}", if limit.strict { "" } else { "=" })
        };
        let ranges = |window: &Window| match (&window.lower, &window.upper) {
            (Some(lower), Some(upper)) if !lower.strict && !upper.strict => {
                vec![format!("[{},{}]", number(&lower.value), number(&upper.value))]
            }
            (lower, upper) => {
                lower.iter().map(|limit| end(">", limit)).chain(upper.iter().map(|limit| end("<", limit))).collect()
            }
        };
        let measured = |window: &Window| {
            let measure = match window.measure {
                Measure::Time => "time".to_owned(),
                Measure::Steps => "steps".to_owned(),
                Measure::Reward(id) => format!("rew{{\"{}\"}}", self.names.rewards[id.0]),
            };
            ranges(window).into_iter().map(move |range| format!("{measure}{range}"))
        };
        match windows.iter().flat_map(measured).collect::<Vec<_>>().as_slice() {
            [] => String::new(),
            [only] if only.starts_with("time") => only["time".len()..].to_owned(),
            all => format!("^{{{}}}", all.join(", ")),
        }
    }
}
