//! Expressions over a packed state, and their evaluation.

use super::binary::Binary;
use super::memo::{Cache, Memo};
use super::relational::{Frame, NodeId, Plan};
use crate::explore::layout::{Field, Layout};
use crate::explore::orbits::Orbits;
use crate::ir::{Evaluator, Network};

/// Yields an integer; Booleans are 0 and 1.
#[derive(Debug)]
#[repr(u8)]
pub enum Code {
    Constant(i64),
    Field(Field),
    Test(Test),
    /// Range analysis has shown that the result fits, so its arithmetic may wrap.
    Sum(Box<Sum>),
    Not(Box<Code>),
    /// The tests cannot fail, and come before the other operands.
    All(Box<[Test]>, Box<[Code]>),
    Any(Box<[Test]>, Box<[Code]>),
    /// A position, then the operands among which it picks.
    Select(Box<[Code]>),
    Binary(Binary, Box<[Code; 2]>),
    Memo(Box<Memo>),
    /// A node of the machine's frame.
    Rolled(NodeId),
}

/// Whether some bits of a word lie in a range. It compares one variable with a constant, or
/// several with one value each, without a shift or a branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Test {
    pub word: usize,
    pub bits: u64,
    pub low: u64,
    pub span: u64,
}

impl Test {
    #[inline(always)]
    pub fn holds(&self, state: &[u64]) -> bool {
        (state[self.word] & self.bits).wrapping_sub(self.low) <= self.span
    }

    /// `low <= field <= high`, unless no value of the field is.
    pub fn between(field: &Field, low: i128, high: i128) -> Option<Self> {
        let from = (low - i128::from(field.low)).max(0);
        let to = (high - i128::from(field.low)).min(field.span.into());
        let placed = |raw: i128| (raw as u64) << field.shift;
        (from <= to).then(|| Self { word: field.word, bits: field.bits(), low: placed(from), span: placed(to - from) })
    }

    /// The range wraps round, so its complement is a range too.
    pub fn negated(self) -> Option<Self> {
        if self.bits.is_power_of_two() && self.span == 0 {
            return Some(Self { low: self.low ^ self.bits, ..self });
        }
        let span = (u64::MAX - self.span).checked_sub(1)?;
        Some(Self { low: self.low.wrapping_add(self.span).wrapping_add(1), span, ..self })
    }

    /// Whether it demands one pattern of its bits.
    pub fn is_equality(&self) -> bool {
        self.span == 0 && self.low & !self.bits == 0
    }
}

#[derive(Debug, Default)]
pub struct Sum {
    pub constant: i64,
    /// Each field's raw bits times a factor.
    pub fields: Vec<(Field, i64)>,
    /// Words, each with bits that count 1 when set.
    pub counts: Vec<(usize, u64)>,
    pub others: Vec<(Code, i64)>,
}

/// What one thread needs to run code.
pub struct Machine<'a> {
    pub network: &'a Network,
    pub layout: &'a Layout,
    /// Something could not be computed, and the values since then mean nothing.
    pub fault: bool,
    pub evaluator: Evaluator,
    pub(super) frame: Option<Box<Frame<'a>>>,
    pub(super) caches: Vec<Cache>,
    /// The keys of the memos being looked up, innermost last.
    pub(super) keys: Vec<u64>,
}

impl<'a> Machine<'a> {
    pub fn new(network: &'a Network, layout: &'a Layout) -> Self {
        let (evaluator, caches, keys) = Default::default();
        Self { network, layout, fault: false, evaluator, frame: None, caches, keys }
    }

    /// It can also run the nodes of a plan.
    pub fn with_plan(self, plan: &'a Plan, orbits: Option<&'a Orbits>) -> Self {
        Self { frame: Some(Box::new(Frame::new(plan, self.network, self.layout, orbits))), ..self }
    }

    pub(super) fn rolled(&mut self, node: NodeId, state: &[u64]) -> i64 {
        let value = self.frame.as_mut().and_then(|frame| frame.value(node, state));
        self.or_fault(value)
    }

    pub fn has_approximated(&self) -> bool {
        self.evaluator.has_approximated() || self.frame.as_ref().is_some_and(|frame| frame.evaluator.has_approximated())
    }

    #[inline(always)]
    pub fn or_fault<T: Default>(&mut self, result: Option<T>) -> T {
        result.unwrap_or_else(|| {
            self.fault = true;
            T::default()
        })
    }
}

impl Code {
    #[inline(always)]
    pub fn value(&self, state: &[u64], machine: &mut Machine) -> i64 {
        match self {
            Self::Constant(value) => *value,
            Self::Field(field) => field.get(state),
            Self::Test(test) => test.holds(state).into(),
            _ => self.compound(state, machine),
        }
    }

    #[inline(always)]
    pub fn holds(&self, state: &[u64], machine: &mut Machine) -> bool {
        self.value(state, machine) != 0
    }

    fn compound(&self, state: &[u64], machine: &mut Machine) -> i64 {
        match self {
            Self::Constant(value) => *value,
            Self::Field(field) => field.get(state),
            Self::Test(test) => test.holds(state).into(),
            Self::Sum(sum) => sum.value(state, machine),
            Self::Not(operand) => (!operand.holds(state, machine)).into(),
            Self::All(tests, others) => {
                let passed = tests.iter().fold(true, |all, test| all & test.holds(state));
                (passed && others.iter().all(|other| other.holds(state, machine))).into()
            }
            Self::Any(tests, others) => {
                let passed = tests.iter().fold(false, |any, test| any | test.holds(state));
                (passed || others.iter().any(|other| other.holds(state, machine))).into()
            }
            Self::Select(operands) => {
                let picked = operands[1..].get(operands[0].value(state, machine) as usize);
                let value = picked.map(|picked| picked.value(state, machine));
                machine.or_fault(value)
            }
            Self::Binary(op, operands) => {
                let result = op.apply(operands[0].value(state, machine), operands[1].value(state, machine));
                machine.or_fault(result)
            }
            Self::Memo(memo) => memo.first(state, machine) as i64,
            Self::Rolled(node) => machine.rolled(*node, state),
        }
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Constant(value) => Self::Constant((value == 0).into()),
            Self::Test(test) => test.negated().map_or(Self::Constant(0), Self::Test),
            Self::Not(operand) => *operand,
            other => Self::Not(Box::new(other)),
        }
    }

    /// A conjunction, in which equalities on one word become one test.
    pub fn all(operands: Vec<Code>) -> Self {
        let (leading, others) = split_tests(operands);
        let mut tests: Vec<Test> = Vec::new();
        for test in leading {
            match tests.iter_mut().rev().take(8).find(|earlier| earlier.word == test.word && earlier.is_equality()) {
                Some(earlier) if test.is_equality() && earlier.bits & test.bits == 0 => {
                    earlier.bits |= test.bits;
                    earlier.low |= test.low;
                }
                _ => tests.push(test),
            }
        }
        Self::junction(tests, others, 1, Self::All)
    }

    pub fn any(operands: Vec<Code>) -> Self {
        let (tests, others) = split_tests(operands);
        Self::junction(tests, others, 0, Self::Any)
    }

    fn junction(
        tests: Vec<Test>,
        mut others: Vec<Code>,
        empty: i64,
        join: fn(Box<[Test]>, Box<[Code]>) -> Self,
    ) -> Self {
        match (&tests[..], others.len()) {
            ([], 0) => Self::Constant(empty),
            ([], 1) => others.remove(0),
            (&[only], 0) => Self::Test(only),
            _ => join(tests.into(), others.into()),
        }
    }
}

/// The tests at the start, and the rest. A later test must wait, as what precedes it may fail.
fn split_tests(mut operands: Vec<Code>) -> (Vec<Test>, Vec<Code>) {
    let tests: Vec<Test> =
        operands.iter().map_while(|operand| if let Code::Test(test) = operand { Some(*test) } else { None }).collect();
    operands.drain(..tests.len());
    (tests, operands)
}

impl Sum {
    #[inline(always)]
    fn value(&self, state: &[u64], machine: &mut Machine) -> i64 {
        let mut sum = self.constant;
        for (field, factor) in &self.fields {
            sum = sum.wrapping_add(factor.wrapping_mul(field.raw(state) as i64));
        }
        for &(word, bits) in &self.counts {
            sum = sum.wrapping_add((state[word] & bits).count_ones().into());
        }
        for (code, factor) in &self.others {
            sum = sum.wrapping_add(factor.wrapping_mul(code.value(state, machine)));
        }
        sum
    }

    pub fn add(&mut self, term: Code, factor: i64) {
        match term {
            Code::Constant(value) => self.constant = self.constant.wrapping_add(value.wrapping_mul(factor)),
            Code::Field(field) if field.mask == 1 && factor == 1 => {
                self.add(Code::Constant(field.low), 1);
                self.count(field.word, field.bits());
            }
            Code::Field(field) => {
                self.add(Code::Constant(field.low), factor);
                self.fields.push((field, factor));
            }
            Code::Test(test)
                if test.bits.is_power_of_two() && test.low == test.bits && test.span == 0 && factor == 1 =>
            {
                self.count(test.word, test.bits);
            }
            other => self.others.push((other, factor)),
        }
    }

    fn count(&mut self, word: usize, bit: u64) {
        match self.counts.last_mut() {
            Some((last, bits)) if *last == word && *bits & bit == 0 => *bits |= bit,
            _ => self.counts.push((word, bit)),
        }
    }
}
