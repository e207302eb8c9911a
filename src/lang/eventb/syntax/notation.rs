//! The operators of the mathematical language: how they are spelt, and how tightly they bind.

use crate::ir::{Arrow, SetOp};
use crate::lang::shared::toolkit::Lexicon;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    /// The predicates `⊤` and `⊥`.
    Truth(bool),
    /// The values `TRUE` and `FALSE`.
    Boolean(bool),
    Integers,
    Reals,
    Booleans,
    /// `bool(P)`
    BoolOf,
    Not,
    And,
    Or,
    Implies,
    Equivalent,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    /// `∉`, `⊈` and `⊄`.
    Negated(SetOp),
    Maplet,
    OfType,
    BackwardComposition,
    Negate,
    Add,
    Subtract,
    Multiply,
    /// `/`, which divides reals where a real is expected and integers elsewhere.
    Slash,
    Quotient,
    Modulo,
    Power,
    Set(SetOp),
}

/// Where an operator stands among its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Atom,
    /// An atom that is spelt like a name, and yields to a declaration of that name.
    Predefined,
    /// `card(S)`
    Call,
    Infix(u8),
}

/// Higher levels bind tighter.
pub mod level {
    pub const IMPLICATION: u8 = 1;
    pub const JUNCTION: u8 = 2;
    pub const RELATION: u8 = 3;
    pub const MAPLET: u8 = 4;
    pub const TYPING: u8 = 5;
    pub const ARROW: u8 = 6;
    pub const SET: u8 = 7;
    pub const RANGE: u8 = 8;
    pub const SUM: u8 = 9;
    pub const PRODUCT: u8 = 10;
    pub const POWER: u8 = 11;
    pub const POSTFIX: u8 = 12;
}

const fn arrow(functional: bool, total: bool, injective: bool, surjective: bool) -> Operator {
    Operator::Set(SetOp::Relations(Arrow { functional, total, injective, surjective }))
}

/// Every operator but the prefix and postfix ones, under its canonical spelling.
const OPERATORS: &[(&str, Operator, Form)] = {
    use Form::{Atom, Call, Infix, Predefined};
    use Operator::*;
    use level::*;
    &[
        ("⇒", Implies, Infix(IMPLICATION)),
        ("⇔", Equivalent, Infix(IMPLICATION)),
        ("∧", And, Infix(JUNCTION)),
        ("∨", Or, Infix(JUNCTION)),
        ("=", Equal, Infix(RELATION)),
        ("≠", NotEqual, Infix(RELATION)),
        ("<", Less, Infix(RELATION)),
        ("≤", LessOrEqual, Infix(RELATION)),
        (">", Greater, Infix(RELATION)),
        ("≥", GreaterOrEqual, Infix(RELATION)),
        ("∈", Set(SetOp::Member), Infix(RELATION)),
        ("⊆", Set(SetOp::Subset), Infix(RELATION)),
        ("⊂", Set(SetOp::ProperSubset), Infix(RELATION)),
        ("∉", Negated(SetOp::Member), Infix(RELATION)),
        ("⊈", Negated(SetOp::Subset), Infix(RELATION)),
        ("⊄", Negated(SetOp::ProperSubset), Infix(RELATION)),
        ("↦", Maplet, Infix(MAPLET)),
        ("⦂", OfType, Infix(TYPING)),
        ("↔", arrow(false, false, false, false), Infix(ARROW)),
        ("<<->", arrow(false, true, false, false), Infix(ARROW)),
        ("<->>", arrow(false, false, false, true), Infix(ARROW)),
        ("<<->>", arrow(false, true, false, true), Infix(ARROW)),
        ("⇸", arrow(true, false, false, false), Infix(ARROW)),
        ("→", arrow(true, true, false, false), Infix(ARROW)),
        ("⤔", arrow(true, false, true, false), Infix(ARROW)),
        ("↣", arrow(true, true, true, false), Infix(ARROW)),
        ("⤀", arrow(true, false, false, true), Infix(ARROW)),
        ("↠", arrow(true, true, false, true), Infix(ARROW)),
        ("⤖", arrow(true, true, true, true), Infix(ARROW)),
        ("∪", Set(SetOp::Union), Infix(SET)),
        ("∩", Set(SetOp::Intersection), Infix(SET)),
        ("∖", Set(SetOp::Difference), Infix(SET)),
        ("×", Set(SetOp::Product), Infix(SET)),
        ("◁", Set(SetOp::DomainRestriction), Infix(SET)),
        ("⩤", Set(SetOp::DomainSubtraction), Infix(SET)),
        ("▷", Set(SetOp::RangeRestriction), Infix(SET)),
        ("⩥", Set(SetOp::RangeSubtraction), Infix(SET)),
        ("<+", Set(SetOp::Override), Infix(SET)),
        (";", Set(SetOp::Composition), Infix(SET)),
        ("∘", BackwardComposition, Infix(SET)),
        ("⊗", Set(SetOp::DirectProduct), Infix(SET)),
        ("∥", Set(SetOp::ParallelProduct), Infix(SET)),
        ("‥", Set(SetOp::Range), Infix(RANGE)),
        ("+", Add, Infix(SUM)),
        ("−", Subtract, Infix(SUM)),
        ("∗", Multiply, Infix(PRODUCT)),
        ("/", Slash, Infix(PRODUCT)),
        ("÷", Quotient, Infix(PRODUCT)),
        ("mod", Modulo, Infix(PRODUCT)),
        ("^", Power, Infix(POWER)),
        ("⊤", Truth(true), Atom),
        ("⊥", Truth(false), Atom),
        ("TRUE", Boolean(true), Atom),
        ("FALSE", Boolean(false), Atom),
        ("BOOL", Booleans, Atom),
        ("ℤ", Integers, Atom),
        ("ℕ", Set(SetOp::Naturals), Atom),
        ("ℕ1", Set(SetOp::Positives), Atom),
        ("∅", Set(SetOp::Extension), Atom),
        ("ℝ", Reals, Predefined),
        ("REAL", Reals, Predefined),
        ("id", Set(SetOp::Identity), Predefined),
        ("prj1", Set(SetOp::FirstProjection), Predefined),
        ("prj2", Set(SetOp::SecondProjection), Predefined),
        ("succ", Set(SetOp::Successor), Predefined),
        ("pred", Set(SetOp::Predecessor), Predefined),
        ("bool", BoolOf, Call),
        ("ℙ", Set(SetOp::PowerSet), Call),
        ("ℙ1", Set(SetOp::NonEmptyPowerSet), Call),
        ("card", Set(SetOp::Cardinality), Call),
        ("min", Set(SetOp::Least), Call),
        ("max", Set(SetOp::Greatest), Call),
        ("dom", Set(SetOp::Domain), Call),
        ("ran", Set(SetOp::Codomain), Call),
        ("union", Set(SetOp::UnionOfAll), Call),
        ("inter", Set(SetOp::IntersectionOfAll), Call),
        ("finite", Set(SetOp::Finite), Call),
        ("partition", Set(SetOp::Partition), Call),
    ]
};

impl Operator {
    pub fn spelt(spelling: &str) -> Option<(Self, Form)> {
        OPERATORS.iter().find(|entry| entry.0 == spelling).map(|&(_, operator, form)| (operator, form))
    }

    /// What a name means where nothing declares it.
    pub fn predefined(name: &str) -> Option<Self> {
        Self::spelt(name).filter(|&(_, form)| form == Form::Predefined).map(|(operator, _)| operator)
    }

    pub fn notation(self) -> Option<(&'static str, Form)> {
        OPERATORS.iter().find(|entry| entry.1 == self).map(|&(spelling, _, form)| (spelling, form))
    }

    /// Whether `a self b self c` is one term of three operands.
    pub fn is_variadic(self) -> bool {
        matches!(
            self,
            Self::And | Self::Or | Self::Add | Self::Multiply | Self::Set(SetOp::Union | SetOp::Intersection)
        )
    }

    /// Whether `a self b next c` needs no brackets, for two infix operators of one level.
    pub fn may_precede(self, next: Self) -> bool {
        use SetOp::*;
        match (self, next) {
            (Self::Add | Self::Subtract | Self::Multiply | Self::Slash | Self::Quotient | Self::Modulo, _) => true,
            (Self::Less | Self::LessOrEqual, _) => matches!(next, Self::Less | Self::LessOrEqual),
            (Self::Greater | Self::GreaterOrEqual, _) => matches!(next, Self::Greater | Self::GreaterOrEqual),
            (Self::And | Self::Or | Self::Maplet | Self::BackwardComposition, _) => self == next,
            (Self::Set(first), Self::Set(next)) => match first {
                Union | Product | Override => first == next,
                Intersection => matches!(next, Intersection | Difference | RangeRestriction | RangeSubtraction),
                Composition => matches!(next, Composition | RangeRestriction | RangeSubtraction),
                DomainRestriction | DomainSubtraction => matches!(
                    next,
                    Intersection | Difference | Composition | DirectProduct | RangeRestriction | RangeSubtraction
                ),
                _ => false,
            },
            _ => false,
        }
    }
}

/// A point before a digit is a token of its own, since in `!x.0<x` it ends the bound names.
fn point_before_digit(text: &str) -> Option<usize> {
    text.strip_prefix('.').filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit())).map(|_| 1)
}

/// The code points from U+E100 on are those of Rodin's own font.
#[rustfmt::skip]
pub const LEXICON: Lexicon = Lexicon {
    special: point_before_digit,
    symbols: &[
        &["("], &[")"], &["["], &["]"], &["{"], &["}"], &[","], &["@"], &["'"],
        &["·", ".", "•"], &["∣", "|"], &["∀", "!"], &["∃", "#"], &["%"], &["⋃", "UNION"], &["⋂", "INTER"],
        &["≔", ":="], &[":∈", "::"], &[":∣", ":|", ": |"], &["⊕|", "⊕∣", "(+)|"],
        &["⊤", "true"], &["⊥", "false"], &["¬", "not"], &["∧", "&"], &["∨", "or"], &["⇒", "=>"], &["⇔", "<=>"],
        &["="], &["≠", "/=", "!="], &["<"], &["≤", "<="], &[">"], &["≥", ">="],
        &["∈", ":"], &["∉", "/:"], &["⊆", "<:"], &["⊈", "/<:"], &["⊂", "<<:"], &["⊄", "/<<:"],
        &["↦", "|->", ",,"], &["⦂", "oftype"],
        &["↔", "<->"], &["<<->", "\u{e100}"], &["<->>", "\u{e101}"], &["<<->>", "\u{e102}"],
        &["⇸", "+->"], &["→", "-->"], &["⤔", ">+>"], &["↣", ">->"],
        &["⤀", "+>>", "+->>"], &["↠", "->>", "-->>"], &["⤖", ">->>"],
        &["∪", "\\/"], &["∩", "/\\"], &["∖", "\\"], &["×", "**"], &["<+", "\u{e103}"],
        &["◁", "<|"], &["⩤", "<<|"], &["▷", "|>"], &["⩥", "|>>"],
        &[";"], &["∘", "circ"], &["⊗", "><"], &["∥", "||", "‖"], &["∼", "~", "⁻¹"],
        &["‥", ".."], &["+"], &["−", "-"], &["∗", "*"], &["/"], &["÷"], &["mod"], &["^"],
        &["∅"], &["ℤ", "INT"], &["ℕ", "NAT"], &["ℕ1", "ℕ₁", "NAT1"], &["ℙ", "POW"], &["ℙ1", "ℙ₁", "POW1"],
        &["≙", "≜", "=^", "=\u{302}"],
        // These occur only in labels.
        &["$"], &["?"], &["§"],
    ],
};
