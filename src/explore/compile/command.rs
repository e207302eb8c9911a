//! Compiles what a command does.

use super::code::{Code, Machine, Test};
use super::expression::Compiler;
use super::memo::{Memo, Yield};
use super::relational::NodeId;
use crate::explore::layout::{Field, Width};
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

/// Simultaneous assignments. Most only set constants in a narrow state, and those take no memory beside this.
#[derive(Debug, Default)]
pub struct Update {
    /// The constants and increments in each of the first words.
    leading: [Edit; 2],
    rest: Option<Box<UpdateRest>>,
}

#[derive(Debug, Default)]
struct UpdateRest {
    /// The same for those later words that change.
    edits: Vec<(usize, Edit)>,
    /// What the state must pass for the increments to stay in range.
    limits: Vec<Test>,
    computed: Vec<(Field, Code)>,
    earned: Vec<(usize, Amount)>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Edit {
    clear: u64,
    add: u64,
}

impl Edit {
    #[inline(always)]
    fn apply(self, word: &mut u64) {
        *word = (*word & !self.clear).wrapping_add(self.add);
    }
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
    fn rest(&mut self) -> &mut UpdateRest {
        self.rest.get_or_insert_default()
    }

    fn edit(&mut self, word: usize) -> &mut Edit {
        if word < self.leading.len() {
            return &mut self.leading[word];
        }
        let edits = &mut self.rest().edits;
        let at = edits.iter().rposition(|&(edited, _)| edited == word).unwrap_or_else(|| {
            edits.push((word, Edit::default()));
            edits.len() - 1
        });
        &mut edits[at].1
    }

    /// Sets a field to bits that are already in their place.
    pub fn set(&mut self, field: &Field, placed: u64) {
        let edit = self.edit(field.word);
        edit.clear |= field.bits();
        edit.add = edit.add.wrapping_add(placed);
    }

    /// `reward` is a position among the requested rewards.
    pub fn earn(&mut self, reward: usize, amount: Amount) {
        self.rest().earned.push((reward, amount));
    }

    #[inline(always)]
    pub fn earned(&self) -> &[(usize, Amount)] {
        self.rest.as_ref().map_or(&[], |rest| &rest.earned)
    }

    /// Changes `next`, whose assigned fields still have the values that they have in `state`.
    #[inline(always)]
    pub fn apply<W: Width>(&self, width: W, state: &[u64], next: &mut [u64], machine: &mut Machine) {
        next[..width.words()].iter_mut().zip(self.leading).for_each(|(word, edit)| edit.apply(word));
        let Some(rest) = &self.rest else { return };
        if !W::IS_NARROW {
            rest.edits.iter().for_each(|&(word, edit)| edit.apply(&mut next[word]));
        }
        for limit in &rest.limits {
            machine.fault |= !limit.holds(state);
        }
        for (field, code) in &rest.computed {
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
        let mut action = Action { scale: 1.0, certain: Update::default(), draws: Vec::new() };
        let mut certain = Update::default();
        self.add(effect, &mut certain, &mut action, true)?;
        action.certain = certain;
        Some(action)
    }

    /// Adds assignments to `update`, and draws to `action`, if those may stand here.
    fn add(&mut self, effect: &Effect, update: &mut Update, action: &mut Action, may_draw: bool) -> Option<()> {
        match effect {
            Effect::Assign(variable, value) => self.assign(update, *variable, value),
            Effect::Earn(reward, amount) => {
                if let Some(at) = self.rewards.iter().position(|requested| requested == reward) {
                    update.earn(at, self.amount(amount));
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
            draw.weights.shrink_to_fit();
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
            let mut own = Update::default();
            self.add(branch, &mut own, action, branches.len() == 1)?;
            draw.updates.push(own);
        }
        // Most commands have one draw, and a generated model has millions of them.
        action.draws.reserve_exact(1);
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
                if step != 0 {
                    update.rest().limits.push(limit);
                }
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
            update.rest().computed.push((field, code));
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
