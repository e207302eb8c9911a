//! Writes a model in the PRISM language.

use super::Phrase;
use crate::ir::{ActionId, Expr, Op, Pace, Type, Value};
use crate::lang::ModelKind;
use crate::lang::export::{Branch, ExportNames, Program, Rule, Start};

/// A longer command has a line for each branch.
const MAX_LINE_LENGTH: usize = 120;

/// Adds the model's constants and formulas to `names`.
pub fn print(program: &Program, names: &mut ExportNames) -> String {
    let mut printer = Printer { program, names };
    let mut owned = vec![String::new(); program.modules.len()];
    let mut globals = String::new();
    for (position, variable) in program.variables.iter().enumerate() {
        let declaration = printer.declaration(position);
        match variable.owner {
            Some(owner) => owned[owner] += &format!("  {declaration}\n"),
            None => globals += &format!("global {declaration}\n"),
        }
    }
    let rules: Vec<String> =
        program.modules.iter().map(|module| module.rules.iter().map(|rule| printer.command(rule)).collect()).collect();
    let start = match &program.start {
        Start::Condition(condition) => format!("init\n  {}\nendinit\n", printer.phrase(condition).text),
        Start::Values(_) => String::new(),
    };
    let label = |at: usize| {
        let holds = printer.phrase(&program.labels[at].holds).text;
        format!("label \"{}\" = {holds};\n", printer.names.labels[at])
    };
    let labels: String = (0..program.labels.len()).map(label).collect();
    let rewards: Vec<String> = (0..program.rewards.len()).map(|at| printer.reward(at)).collect();
    let mut sections =
        vec![format!("{}\n", program.kind.name()), printer.definitions(false), printer.definitions(true), globals];
    for ((module, variables), rules) in program.modules.iter().zip(owned).zip(rules) {
        let gap = if variables.is_empty() || rules.is_empty() { "" } else { "\n" };
        sections.push(format!("module {}\n{variables}{gap}{rules}endmodule\n", names.identifiers.fresh(&module.name)));
    }
    sections.extend([start, labels].into_iter().chain(rewards));
    sections.retain(|section| !section.is_empty());
    sections.join("\n")
}

struct Printer<'a> {
    program: &'a Program,
    names: &'a mut ExportNames,
}

impl Printer<'_> {
    fn phrase(&mut self, expr: &Expr) -> Phrase {
        self.names.define(expr, true);
        Phrase::of(expr, self.names)
    }

    /// The formulas, or else the constants.
    fn definitions(&self, formulas: bool) -> String {
        let definition = |(name, expr): &(String, Expr)| {
            let head = match expr.ty() {
                _ if formulas => "formula",
                Type::Bool => "const bool",
                Type::Real => "const double",
                _ => "const int",
            };
            let value = expr.args().first().map(|body| format!(" = {}", Phrase::of(body, self.names).text));
            format!("{head} {name}{};\n", value.unwrap_or_default())
        };
        self.names.definitions.iter().filter(|(_, expr)| expr.reads_state() == formulas).map(definition).collect()
    }

    fn declaration(&mut self, position: usize) -> String {
        let variable = &self.program.variables[position];
        let values = match (&variable.ty, variable.scalar_range()) {
            (Type::Bool, _) => "bool".to_owned(),
            (_, (Some(low), Some(high))) => format!("[{low}..{high}]"),
            _ => "int".to_owned(),
        };
        let start = match &self.program.start {
            Start::Values(all) => format!(" init {}", self.phrase(&all[position]).text),
            Start::Condition(_) => String::new(),
        };
        format!("{} : {values}{start};", self.names.variables[position])
    }

    fn action(&self, action: Option<ActionId>) -> String {
        format!("[{}]", action.map_or("", |action| &self.names.actions[action.0 as usize]))
    }

    fn command(&mut self, rule: &Rule) -> String {
        let is_delay = self.program.kind == ModelKind::Ma && rule.pace == Pace::Timed;
        let action = if is_delay { "<>".to_owned() } else { self.action(rule.action) };
        let head = format!("  {action} {} ->", self.phrase(&rule.guard).unconditional());
        let is_plain =
            matches!(&rule.branches[..], [only] if only.weight.as_literal() == Some(&Value::Int(1))) && !is_delay;
        let branches: Vec<String> = rule.branches.iter().map(|branch| self.branch(branch, is_plain)).collect();
        let remark =
            if rule.remark.is_empty() { String::new() } else { format!("  // {}\n", rule.remark.replace('\n', " ")) };
        match head.len() + branches.iter().map(String::len).sum::<usize>() {
            ..=MAX_LINE_LENGTH => format!("{remark}{head} {};\n", branches.join(" + ")),
            _ => format!("{remark}{head}\n      {};\n", branches.join("\n    + ")),
        }
    }

    fn branch(&mut self, branch: &Branch, is_plain: bool) -> String {
        let mut assignments = Vec::new();
        for (id, value) in &branch.assignments {
            let value = if *value.ty() == Type::Bool { self.phrase(value).operand() } else { self.phrase(value).text };
            assignments.push(format!("({}'={value})", self.names.variables[id.0]));
        }
        let update = if assignments.is_empty() { "true".to_owned() } else { assignments.join(" & ") };
        if is_plain { update } else { format!("{} : {update}", self.phrase(&branch.weight).unconditional()) }
    }

    fn reward(&mut self, position: usize) -> String {
        let reward = &self.program.rewards[position];
        let mut items = self.items("", &reward.per_time);
        for (action, amount) in &reward.per_move {
            items += &self.items(&(self.action(*action) + " "), amount);
        }
        let items = if items.is_empty() { "  true : 0;\n" } else { &items };
        format!("rewards \"{}\"\n{items}endrewards\n", self.names.rewards[position])
    }

    /// A line for each term of a sum, with its condition as the guard.
    fn items(&mut self, action: &str, amount: &Expr) -> String {
        let is_zero = |expr: &Expr| expr.as_literal() == Some(&Value::Int(0));
        let (guard, amount) = match (amount.op(), amount.args()) {
            _ if is_zero(amount) => return String::new(),
            (Op::Add, terms) if terms.iter().any(|term| *term.op() == Op::If) => {
                return terms.iter().map(|term| self.items(action, term)).collect();
            }
            (Op::If, [guard, amount, otherwise]) if is_zero(otherwise) => (self.phrase(guard).unconditional(), amount),
            _ => ("true".to_owned(), amount),
        };
        format!("  {action}{guard} : {};\n", self.phrase(amount).unconditional())
    }
}
