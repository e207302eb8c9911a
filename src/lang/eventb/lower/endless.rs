//! A variable that starts as an infinite set is stored as the elements in which it differs from that set.

use super::guesses::some_elements;
use super::meanings::Endless;
use super::terms::Translator;
use crate::ir::{Arrow, Effect, Evaluator, Expr, Op, SetOp, Type, Value, Variable, is_finite};
use crate::lang::eventb::syntax::{Assignment, Machine, Term, Ty};
use crate::source::{ErrorKind, Result};

fn combined(op: SetOp, sets: Vec<Expr>) -> Expr {
    let ty = sets.last().expect("there is an operand").ty().clone();
    Expr::new(Op::Set(op), sets, ty)
}

/// What is in just one of the sets.
fn either(one: &Expr, other: &Expr) -> Expr {
    let only = |left: &Expr, right: &Expr| combined(SetOp::Difference, vec![left.clone(), right.clone()]);
    combined(SetOp::Union, vec![only(one, other), only(other, one)])
}

impl Translator {
    /// Binds each such variable's name to its meaning. An error in the initialisation is reported when that is lowered.
    pub fn store_changes(&mut self, machine: &Machine, variables: &mut [Variable]) {
        for action in machine.events.iter().filter(|event| event.is_initialisation()).flat_map(|event| &event.actions) {
            let (written, is_space) = match &action.assignment {
                Assignment::Equal(values) => (&values[..], false),
                Assignment::Member(space) => (std::slice::from_ref(space), true),
                _ => continue,
            };
            for (target, written) in
                action.targets.iter().zip(written).filter(|(_, written)| matches!(written.ty, Ty::Set(_)))
            {
                let start = self.term(written).ok();
                let start = if is_space { start.and_then(|space| self.constant_function(&space)) } else { start };
                let is_unlistable = |set: &Expr| {
                    !is_finite(set)
                        && Evaluator::constant(set).is_err_and(|error| error.kind() == ErrorKind::Unsupported)
                };
                if let Some(start) = start.filter(is_unlistable)
                    && let Ok(changes) = self.meaning(&target.variable)
                    && let Op::Variable(id) = *changes.op()
                {
                    let value = either(&start, &changes).named(target.variable.name.clone());
                    variables[id.0].name = format!("Δ{}", target.variable.name).into();
                    self.scope.bind(&target.variable.name, value.clone());
                    self.endless.push(Endless {
                        id,
                        start,
                        written: (!is_space).then(|| written.clone()),
                        changes,
                        value,
                    });
                }
            }
        }
    }

    pub fn mentions_endless(&self, term: &Term) -> bool {
        term.mentions(|name| self.endless.iter().any(|endless| self.scope.get(name) == Some(&endless.value)))
    }

    /// The right side of a `≔`.
    pub fn assigned(&mut self, term: &Term) -> Result<Expr> {
        let is_same = |endless: &&Endless| endless.written.as_ref() == Some(term);
        self.endless.iter().find(is_same).map(|endless| endless.start.clone()).map_or_else(|| self.term(term), Ok)
    }

    /// Under `--small`, one function stands for all that are total on an infinite set.
    pub fn constant_function(&mut self, space: &Expr) -> Option<Expr> {
        let (
            Op::Set(SetOp::Relations(Arrow { total: true, injective: false, surjective: false, .. })),
            [keys, results],
        ) = (space.unnamed().op(), space.unnamed().args())
        else {
            return None;
        };
        (self.is_small && !is_finite(keys) && results.is_constant()).then_some(())?;
        let result = Value::set(self.apart(|this| some_elements(this, results, 1)).filter(|found| !found.is_empty())?);
        self.warnings.insert("of the functions on an infinite set, only a constant one is tried".to_owned());
        let sides = vec![keys.clone(), Expr::literal(result, results.ty().clone())];
        Some(Expr::new(Op::Set(SetOp::Product), sides, space.ty().element()?.clone()))
    }

    /// The effect that gives a variable the value. None if the name means something else.
    pub fn assignment(&self, variable: &Expr, value: Expr) -> Option<Effect> {
        let Some(endless) = self.endless.iter().find(|endless| endless.value == *variable) else {
            return if let Op::Variable(id) = *variable.op() { Some(Effect::Assign(id, value)) } else { None };
        };
        let touched = self.touched(&value, &endless.start);
        let among_touched = |set: &Expr| combined(SetOp::Intersection, vec![touched.clone(), set.clone()]);
        let changes = either(&among_touched(&value), &among_touched(&endless.start));
        let is_start = value == endless.start;
        Some(Effect::Assign(endless.id, if is_start { touched } else { changes.at(value.span()) }))
    }

    /// A set outside of which the value agrees with the start. It is finite where the form of the value shows that.
    fn touched(&self, value: &Expr, start: &Expr) -> Expr {
        if let Some(same) = self.endless.iter().find(|each| each.value == *value && each.start == *start) {
            return same.changes.clone();
        }
        let at_keys = |keys: Expr| combined(SetOp::DomainRestriction, vec![keys, start.clone()]);
        let parts = match (value.op(), value.args()) {
            _ if value == start => return Expr::literal(Value::set([]), start.ty().clone()),
            (Op::Set(SetOp::Union), parts) if !is_finite(value) => parts
                .iter()
                .map(|part| if is_finite(part) { part.clone() } else { self.touched(part, start) })
                .collect(),
            (Op::Set(SetOp::Difference), [whole, few]) if is_finite(few) => {
                vec![self.touched(whole, start), few.clone()]
            }
            (Op::Set(SetOp::DomainSubtraction), [keys, whole]) if is_finite(keys) => {
                vec![self.touched(whole, start), at_keys(keys.clone())]
            }
            (Op::Set(SetOp::Override), [whole, few]) if is_finite(few) => {
                let Some(Type::Pair(halves)) = few.ty().element() else { unreachable!("it is a relation") };
                let keys = Expr::new(Op::Set(SetOp::Domain), vec![few.clone()], Type::set(halves.0.clone()));
                vec![self.touched(whole, start), few.clone(), at_keys(keys)]
            }
            _ => return either(value, start),
        };
        combined(SetOp::Union, parts)
    }
}
