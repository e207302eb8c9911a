//! Writes a model in JANI.

use hashbrown::HashMap;
use serde_json::{Value, json};

use super::print_expr::{Printer, sum};
use crate::ir::{ActionId, Expr, Pace, Time, Type};
use crate::lang::export::{Branch, ExportNames, Exported, Namespace, Program, Rule, Start};

/// A list or an object that is longer has a line for each part, unless it is an expression.
const MAX_LINE_LENGTH: usize = 110;
const LOCATION: &str = "only";

pub fn print(program: &Program, properties: &[Exported], remarks: &[String]) -> String {
    let mut printer = Printer { program, names: ExportNames::for_jani(program), open_bound: None };
    let mut users: Vec<Vec<usize>> = vec![Vec::new(); program.actions.len()];
    for (position, module) in program.modules.iter().enumerate() {
        for action in module.rules.iter().filter_map(|rule| rule.action) {
            let users = &mut users[action.0 as usize];
            users.extend((users.last() != Some(&position)).then_some(position));
        }
    }
    let mut module_names = Namespace::default();
    let module_names: Vec<String> = program.modules.iter().map(|module| module_names.fresh(&module.name)).collect();
    let variables = printer.variables();
    let payments = printer.payments();
    let automaton = |(at, name)| printer.automaton(at, name, &users, &payments);
    let automata: Vec<Value> = module_names.iter().map(String::as_str).enumerate().map(automaton).collect();
    let restriction =
        if let Start::Condition(condition) = &program.start { printer.expr(condition) } else { json!(true) };
    let properties: Vec<Value> = properties.iter().map(|property| printer.property(property)).collect();
    let syncs = printer.names.actions.iter().zip(&users).map(|(name, users)| {
        let entries: Vec<_> =
            (0..program.modules.len()).map(|module| users.contains(&module).then_some(name)).collect();
        json!({"synchronise": entries, "result": name})
    });
    let system = json!({
        "elements": module_names.iter().map(|name| json!({"automaton": name})).collect::<Vec<_>>(),
        "syncs": syncs.collect::<Vec<_>>(),
    });
    let document = json!({
        "jani-version": 1,
        "name": program.name,
        "metadata": {"description": remarks.join(" ")},
        "type": program.kind.name(),
        "features": ["derived-operators", "state-exit-rewards"],
        "actions": printer.names.actions.iter().map(|name| json!({"name": name})).collect::<Vec<_>>(),
        "constants": printer.constants(),
        "variables": variables,
        "restrict-initial": {"exp": restriction},
        "properties": properties,
        "automata": automata,
        "system": system,
    });
    laid_out(&document, 0) + "\n"
}

fn laid_out(value: &Value, depth: usize) -> String {
    let compact = value.to_string();
    let (parts, [open, close]): (Vec<String>, _) = match value {
        _ if compact.len() + 2 * depth <= MAX_LINE_LENGTH || value.get("op").is_some() => return compact,
        Value::Array(elements) => (elements.iter().map(|element| laid_out(element, depth + 1)).collect(), ['[', ']']),
        Value::Object(fields) => (
            fields.iter().map(|(key, field)| format!("\"{key}\": {}", laid_out(field, depth + 1))).collect(),
            ['{', '}'],
        ),
        _ => return compact,
    };
    let margin = "  ".repeat(depth);
    format!("{open}\n{margin}  {}\n{margin}{close}", parts.join(&format!(",\n{margin}  ")))
}

fn type_name(ty: &Type) -> &'static str {
    match ty {
        Type::Bool => "bool",
        Type::Real => "real",
        _ => "int",
    }
}

fn assignment(name: &str, value: Value) -> Value {
    json!({"ref": name, "value": value})
}

/// The assignments to reward variables that a move makes, by its action.
type Payments = HashMap<Option<ActionId>, Vec<Value>>;

impl Printer<'_> {
    fn constants(&mut self) -> Vec<Value> {
        let mut constants = Vec::new();
        for (name, definition) in self.names.definitions.clone() {
            let mut constant = json!({"name": name, "type": type_name(definition.ty())});
            definition.args().iter().for_each(|value| constant["value"] = self.expr(value));
            constants.push(constant);
        }
        let ty = if self.program.kind.time() == Time::Discrete { "int" } else { "real" };
        constants.extend(self.open_bound.iter().map(|name| json!({"name": name, "type": ty})));
        constants
    }

    /// All are global, since any automaton may read them. Labels and rewards are transient.
    fn variables(&mut self) -> Vec<Value> {
        let mut all = Vec::new();
        for (position, variable) in self.program.variables.iter().enumerate() {
            let ty = match variable.scalar_range() {
                (Some(low), Some(high)) if variable.ty != Type::Bool => {
                    json!({"kind": "bounded", "base": "int", "lower-bound": low, "upper-bound": high})
                }
                _ => json!(type_name(&variable.ty)),
            };
            all.push(json!({"name": self.names.variables[position], "type": ty}));
            if let Start::Values(values) = &self.program.start {
                all[position]["initial-value"] = self.expr(&values[position]);
            }
        }
        let transient =
            |name, ty, value: Value| json!({"name": name, "type": ty, "transient": true, "initial-value": value});
        all.extend(self.names.labels.iter().map(|name| transient(name, "bool", json!(false))));
        all.extend(self.names.rewards.iter().map(|name| transient(name, "real", json!(0))));
        all
    }

    fn payments(&mut self) -> Payments {
        let mut payments = Payments::new();
        for (position, reward) in self.program.rewards.iter().enumerate() {
            let mut terms: HashMap<Option<ActionId>, Vec<Value>> = HashMap::new();
            reward
                .per_move
                .iter()
                .for_each(|(action, amount)| terms.entry(*action).or_default().push(self.expr(amount)));
            for (action, terms) in terms {
                payments.entry(action).or_default().push(assignment(&self.names.rewards[position], sum(terms)));
            }
        }
        payments
    }

    fn state_values(&mut self) -> Vec<Value> {
        let labels = self.program.labels.iter().map(|label| &label.holds).zip(self.names.labels.clone());
        let rewards = self.program.rewards.iter().map(|reward| &reward.per_time).zip(self.names.rewards.clone());
        labels
            .chain(rewards)
            .filter(|(value, _)| **value != Expr::int(0))
            .map(|(value, name)| assignment(&name, self.expr(value)))
            .collect()
    }

    /// The first automaton gives the labels their values, and the first that has an action pays for it.
    fn automaton(&mut self, position: usize, name: &str, users: &[Vec<usize>], payments: &Payments) -> Value {
        let mut edges = Vec::new();
        for rule in &self.program.modules[position].rules {
            let pays = rule.action.is_none_or(|action| users[action.0 as usize][0] == position);
            let paid = payments.get(&rule.action).filter(|_| pays).map_or(&[][..], Vec::as_slice);
            if self.program.kind.time() == Time::Continuous && rule.pace == Pace::Timed {
                edges.extend(rule.branches.iter().map(|branch| self.delay(rule, branch, paid)));
            } else {
                edges.push(self.step(rule, paid));
            }
        }
        let values = if position == 0 { self.state_values() } else { Vec::new() };
        json!({"name": name, "locations": [{"name": LOCATION, "transient-values": values}], "initial-locations": [LOCATION], "edges": edges})
    }

    fn edge(&mut self, rule: &Rule) -> Value {
        let mut edge = json!({"location": LOCATION});
        if !rule.remark.is_empty() {
            edge["comment"] = json!(*rule.remark);
        }
        rule.action.iter().for_each(|action| edge["action"] = json!(self.names.actions[action.0 as usize]));
        edge["guard"] = json!({"exp": self.expr(&rule.guard)});
        edge
    }

    fn destination(&mut self, branch: &Branch, paid: &[Value]) -> Value {
        let mut assignments = Vec::new();
        for (id, value) in &branch.assignments {
            let value = self.expr(value);
            assignments.push(assignment(&self.names.variables[id.0], value));
        }
        assignments.extend_from_slice(paid);
        json!({"location": LOCATION, "assignments": assignments})
    }

    /// Delays race, so each branch can be an edge of its own.
    fn delay(&mut self, rule: &Rule, branch: &Branch, paid: &[Value]) -> Value {
        let mut edge = self.edge(rule);
        edge["rate"] = json!({"exp": self.expr(&branch.weight)});
        edge["destinations"] = json!([self.destination(branch, paid)]);
        edge
    }

    fn step(&mut self, rule: &Rule, paid: &[Value]) -> Value {
        let mut edge = self.edge(rule);
        let destination = |branch: &Branch| {
            let mut destination = self.destination(branch, paid);
            if branch.weight != Expr::int(1) {
                destination["probability"] = json!({"exp": self.expr(&branch.weight)});
            }
            destination
        };
        edge["destinations"] = rule.branches.iter().map(destination).collect();
        edge
    }
}
