//! Writes expressions so that PRISM and Storm read them alike, whose operators bind differently.

use crate::ir::{Expr, Op};
use crate::lang::export::{ExportNames, as_label, literal_text};

/// Text, and how tightly its outermost operator binds.
pub struct Phrase {
    pub text: String,
    level: Level,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    If,
    Implies,
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Atom,
}

impl Phrase {
    pub fn atom(text: String) -> Self {
        Self { level: if text.starts_with('-') { Level::Sum } else { Level::Atom }, text }
    }

    fn above(self, level: Level) -> String {
        if self.level > level { self.text } else { format!("({})", self.text) }
    }

    /// Fit to stand before or after a colon.
    pub fn unconditional(self) -> String {
        self.above(Level::If)
    }

    /// Fit to stand after an equals sign or a temporal operator.
    pub fn operand(self) -> String {
        if self.level == Level::Not { self.text } else { self.above(Level::Comparison) }
    }

    /// The text, in brackets if an operator beside it could change its meaning.
    pub fn closed(self) -> String {
        self.above(Level::Product)
    }

    pub fn operation(op: &Op, operands: Vec<Self>) -> Self {
        let (separator, level) = match op {
            Op::Implies => (" => ", Level::Implies),
            Op::Or => (" | ", Level::Or),
            Op::And => (" & ", Level::And),
            Op::Equal => ("=", Level::Comparison),
            Op::NotEqual => ("!=", Level::Comparison),
            Op::Less => ("<", Level::Comparison),
            Op::LessOrEqual => ("<=", Level::Comparison),
            Op::Greater => (">", Level::Comparison),
            Op::GreaterOrEqual => (">=", Level::Comparison),
            Op::Add => ("+", Level::Sum),
            Op::Subtract => ("-", Level::Sum),
            Op::Multiply => ("*", Level::Product),
            Op::Divide => ("/", Level::Product),
            _ => return Self::prefixed(op, operands),
        };
        let chains = !matches!(level, Level::Implies | Level::Comparison);
        let operand = |(at, operand): (usize, Self)| {
            let continues = operand.level == level && (at == 0 && chains || matches!(op, Op::And | Op::Or));
            if continues { operand.text } else { operand.above(level) }
        };
        Self { text: operands.into_iter().enumerate().map(operand).collect::<Vec<_>>().join(separator), level }
    }

    fn prefixed(op: &Op, operands: Vec<Self>) -> Self {
        let written = |each: fn(Self) -> String| operands.into_iter().map(each).collect::<Vec<_>>();
        let function = match op {
            Op::Not => return Self { text: format!("!{}", written(Self::closed).concat()), level: Level::Not },
            Op::Negate => return Self::atom(format!("-{}", written(Self::closed).concat())),
            Op::If => {
                let parts = written(Self::unconditional);
                return Self { text: format!("{} ? {}", parts[0], parts[1..].join(" : ")), level: Level::If };
            }
            Op::Modulo => "mod".to_owned(),
            Op::Power => "pow".to_owned(),
            other => format!("{other:?}").to_lowercase(),
        };
        let arguments = written(|operand| operand.text);
        let function = if *op == Op::Log && arguments.len() == 1 { "ln" } else { &function };
        Self::atom(format!("{function}({})", arguments.join(", ")))
    }

    /// Definitions that have no name in the export are written out.
    pub fn of(expr: &Expr, names: &ExportNames) -> Self {
        match (expr.op(), names.defined(expr), as_label(expr)) {
            (_, Some(name), _) => Self::atom(name.to_owned()),
            (_, _, Some(label)) => Self::atom(format!("\"{}\"", names.labels[label])),
            (Op::Literal(value), ..) => Self::atom(literal_text(value, expr.ty())),
            (Op::Variable(id), ..) => Self::atom(names.variables[id.0].clone()),
            (Op::Open(name), ..) => Self::atom(name.to_string()),
            (Op::Named(_), ..) => Self::of(&expr.args()[0], names),
            (op, ..) => Self::operation(op, expr.args().iter().map(|arg| Self::of(arg, names)).collect()),
        }
    }
}
