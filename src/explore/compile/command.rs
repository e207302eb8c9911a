//! Compiles what a command does.

use super::code::{Code, Machine, Test};
use super::expression::Compiler;
use super::memo::{Memo, Yield};
use super::relational::NodeId;
use crate::explore::layout::{Field, Layout, Width};
use crate::ir::{self, Effect, Evaluator, Expr, Network, Op, RewardId, Value, VariableId, Weights};
use crate::number::Rational;
use crate::number::rational::to_normal_f64;

/// The effect of a command: something certain, and then independent draws.
#[derive(Debug)]
pub struct Action {
    /// A constant rate, or 1.
    pub scale: f64,
    pub certain: Update,
    pub draws: Vec<Draw>,
}

#[derive(Debug)]
pub struct Draw {
    /// The weights, unless `computed` has them.
    pub weights: Vec<f64>,
    pub computed: Option<Box<Memo>>,
    pub updates: Vec<Update>,
}

/// Simultaneous assignments.
#[derive(Debug, Default)]
pub struct Update {
    /// Constants and increments. In a narrow state there is one for each word.
    edits: Vec<Edit>,
    /// What the state must pass for the increments to stay in range.
    limits: Vec<Test>,
    computed: Vec<(Field, Code)>,
    /// Positions among the requested rewards, with what is earned.
    pub earned: Vec<(usize, Amount)>,
}

#[derive(Clone, Copy, Debug)]
struct Edit {
    word: usize,
    keep: u64,
    add: u64,
}

#[derive(Debug)]
pub enum Amount {
    Fixed(f64),
    Computed(Box<Memo>),
    Rolled(NodeId),
}

impl Amount {
    #[inline(always)]
    pub fn value(&self, state: &[u64], machine: &mut Machine) -> f64 {
        match self {
            Self::Fixed(amount) => *amount,
            Self::Computed(memo) => f64::from_bits(memo.first(state, machine)),
            Self::Rolled(node) => f64::from_bits(machine.rolled(*node, state) as u64),
        }
    }

    pub fn is_zero(&self) -> bool {
        matches!(self, Self::Fixed(amount) if *amount == 0.0)
    }
}

impl Update {
    pub fn new(layout: &Layout) -> Self {
        let words = if layout.words <= 2 { layout.words } else { 0 };
        Self { edits: (0..words).map(|word| Edit { word, keep: u64::MAX, add: 0 }).collect(), ..Self::default() }
    }

    fn edit(&mut self, word: usize) -> &mut Edit {
        let at = self.edits.iter().rposition(|edit| edit.word == word).unwrap_or_else(|| {
            self.edits.push(Edit { word, keep: u64::MAX, add: 0 });
            self.edits.len() - 1
        });
        &mut self.edits[at]
    }

    /// Sets a field to bits that are already in their place.
    pub fn set(&mut self, field: &Field, placed: u64) {
        let edit = self.edit(field.word);
        edit.keep &= !field.bits();
        edit.add = edit.add.wrapping_add(placed);
    }

    /// Changes `next`, whose assigned fields still have the values that they have in `state`.
    #[inline(always)]
    pub fn apply<W: Width>(&self, width: W, state: &[u64], next: &mut [u64], machine: &mut Machine) {
        if W::IS_NARROW {
            for (word, edit) in next.iter_mut().zip(&self.edits[..width.words()]) {
                *word = (*word & edit.keep).wrapping_add(edit.add);
            }
        } else {
            for edit in &self.edits {
                next[edit.word] = (next[edit.word] & edit.keep).wrapping_add(edit.add);
            }
        }
        for limit in &self.limits {
            machine.fault |= !limit.holds(state);
        }
        for (field, code) in &self.computed {
            let placed = field.encode(code.value(state, machine));
            next[field.word] |= machine.or_fault(placed);
        }
    }
}

pub struct ActionCompiler<'c, 'a> {
    pub compiler: &'c mut Compiler<'a>,
    pub network: &'c Network,
    pub rewards: &'c [RewardId],
}

impl ActionCompiler<'_, '_> {
    /// None if the effect needs the interpreter.
    pub fn compile(&mut self, effect: &Effect) -> Option<Action> {
        assigned_once(effect)?;
        let mut action = Action { scale: 1.0, certain: Update::new(self.compiler.layout), draws: Vec::new() };
        let mut certain = Update::new(self.compiler.layout);
        self.add(effect, &mut certain, &mut action, true)?;
        action.certain = certain;
        action.draws.shrink_to_fit();
        Some(action)
    }

    /// Adds assignments to `update`, and draws to `action`, if those may stand here.
    fn add(&mut self, effect: &Effect, update: &mut Update, action: &mut Action, may_draw: bool) -> Option<()> {
        match effect {
            Effect::Assign(variable, value) => self.assign(update, *variable, value),
            Effect::Earn(reward, amount) => {
                if let Some(at) = self.rewards.iter().position(|requested| requested == reward) {
                    update.earned.push((at, self.amount(amount)));
                }
            }
            Effect::Parallel(parts) => parts.iter().try_for_each(|part| self.add(part, update, action, may_draw))?,
            Effect::Draw(kind, branches) if may_draw => self.draw(*kind, branches, update, action)?,
            _ => return None,
        }
        Some(())
    }

    fn draw(
        &mut self,
        kind: Weights,
        branches: &[(Expr, Effect)],
        update: &mut Update,
        action: &mut Action,
    ) -> Option<()> {
        let exprs: Vec<Expr> = branches.iter().map(|(weight, _)| self.compiler.simplifier.simplify(weight)).collect();
        let mut draw = Draw { weights: Vec::new(), computed: None, updates: Vec::with_capacity(branches.len()) };
        if exprs.iter().all(|expr| expr.as_literal().is_some()) && !exprs.is_empty() {
            let exact = ir::weights::<Rational>(kind, &exprs, self.network, &mut Evaluator::default(), &[]).ok()?;
            draw.weights = exact.iter().map(to_normal_f64).collect::<Option<_>>()?;
        } else {
            draw.computed = Some(self.compiler.memo(Yield::Weights(kind), &exprs).into());
        }
        if let (&[weight], [(_, only)]) = (&draw.weights[..], branches)
            && weight > 0.0
            && action.scale == 1.0
        {
            action.scale = weight;
            return self.add(only, update, action, true);
        }
        // Under a single branch, such as a rate, inner draws are independent and simply follow.
        let position = action.draws.len();
        for (_, branch) in branches {
            let mut own = Update::new(self.compiler.layout);
            self.add(branch, &mut own, action, branches.len() == 1)?;
            draw.updates.push(own);
        }
        action.draws.insert(position, draw);
        Some(())
    }

    fn assign(&mut self, update: &mut Update, variable: VariableId, value: &Expr) {
        let layout = self.compiler.layout;
        let (field, declared) = (layout.fields[variable.0], &layout.variables[variable.0]);
        let value = self.compiler.simplifier.simplify(value);
        if let Some(step) = increment(variable, &value) {
            let (low, span) = (i128::from(field.low) - step, i128::from(field.span));
            if let Some(limit) = Test::between(&field, low, low + span) {
                let edit = update.edit(field.word);
                edit.add = edit.add.wrapping_add((step as u64) << field.shift);
                update.limits.extend((step != 0).then_some(limit));
                return;
            }
        }
        let code = match value.ty() {
            ty if ty.is_scalar() && declared.ty.is_scalar() => self.compiler.compile(&value),
            _ if declared.ty.is_scalar() => Code::Memo(Box::new(self.compiler.memo(Yield::Scalar, &[value]))),
            _ => Code::Memo(Box::new(self.compiler.memo(Yield::Handle(declared.domain.clone()), &[value]))),
        };
        let fixed = if let Code::Constant(value) = code { field.encode(value) } else { None };
        update.set(&field, fixed.unwrap_or(0));
        if fixed.is_none() {
            update.computed.push((field, code));
        }
    }

    pub fn amount(&mut self, expr: &Expr) -> Amount {
        let simple = self.compiler.simplifier.simplify(expr);
        match simple.as_literal().and_then(Value::as_rational).as_ref().and_then(to_normal_f64) {
            Some(amount) => Amount::Fixed(amount),
            None => Amount::Computed(Box::new(self.compiler.memo(Yield::Amount, &[simple]))),
        }
    }
}

/// By how much the value exceeds the variable, if that is a constant.
fn increment(variable: VariableId, value: &Expr) -> Option<i128> {
    let is_it = |expr: &Expr| *expr.op() == Op::Variable(variable);
    let constant = |expr: &Expr| expr.as_literal()?.as_scalar().map(i128::from).filter(|_| value.ty().is_scalar());
    match (value.op(), value.args()) {
        _ if is_it(value) => Some(0),
        (Op::Add, [left, right]) if is_it(left) => constant(right),
        (Op::Add, [left, right]) if is_it(right) => constant(left),
        (Op::Subtract, [left, right]) if is_it(left) => constant(right).map(|step| -step),
        _ => None,
    }
}

/// The variables that the effect may write, unless two parallel parts may write the same.
fn assigned_once(effect: &Effect) -> Option<Vec<VariableId>> {
    let mut all = match effect {
        Effect::Assign(variable, _) => vec![*variable],
        Effect::Parallel(parts) => parts.iter().map(assigned_once).collect::<Option<Vec<_>>>()?.concat(),
        Effect::Draw(_, branches) => {
            branches.iter().map(|(_, branch)| assigned_once(branch)).collect::<Option<Vec<_>>>()?.concat()
        }
        _ => Vec::new(),
    };
    let with_repeats = all.len();
    all.sort_unstable();
    all.dedup();
    (all.len() == with_repeats || !matches!(effect, Effect::Parallel(_))).then_some(all)
}
