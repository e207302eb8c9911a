//! Takes an assigned value apart into the flat variables, with checks that it has their shape.

use super::conditions::truth;
use super::context::Unroller;
use super::layout::{Form, Shape, Slot};
use super::symbolic::{Members, Symbolic};
use crate::ir::{Expr, Op, SetOp, Value, VariableId};

type Assignments = Vec<(VariableId, Expr)>;

impl Unroller<'_> {
    pub fn store(&mut self, shape: &Shape, value: &Symbolic, assignments: &mut Assignments) -> Option<()> {
        let literal = |key: &Value| Symbolic::literal(key.clone(), shape.key_type());
        match (&shape.form, value) {
            (Form::Whole(id), _) => assignments.push((*id, value.to_expr())),
            (_, Symbolic::Atom(opaque)) if opaque.as_literal().is_none() => {
                let (parts, fits) = shape.extract(opaque);
                self.require(fits);
                assignments.extend(parts);
            }
            (Form::Array(shapes), _) => {
                let items = value.items().filter(|items| items.len() == shapes.len())?;
                shapes.iter().zip(items.iter()).try_for_each(|(shape, item)| self.store(shape, item, assignments))?;
            }
            (Form::Subset(elements, flags), _) => {
                let members = value.members()?;
                self.require_among(&members, elements)?;
                for (element, flag) in elements.iter().zip(flags) {
                    assignments.push((flag.whole()?, self.is_among(&literal(element), &members)?));
                }
            }
            (Form::Function(keys, results), _) => {
                let (function, _) = self.function_within(value, keys)?;
                for (key, result) in keys.iter().zip(results) {
                    let value = self.apply(&function, &literal(key), &result.ty)?;
                    self.store(result, &value, assignments)?;
                }
            }
            (Form::PartialFunction(keys, slots), _) => {
                let (function, domain) = self.function_within(value, keys)?;
                for (key, slot) in keys.iter().map(literal).zip(slots) {
                    let defined = self.is_among(&key, &domain)?;
                    self.store_slot(slot, defined, (&function, &key), assignments)?;
                }
            }
        }
        Some(())
    }

    fn require_among(&mut self, members: &Members, allowed: &[Value]) -> Option<()> {
        let inside = self.for_all(members, |this, element| this.is_one_of(element, allowed))?;
        self.require(inside);
        Some(())
    }

    /// The pairs and the domain of a function that may have only these keys.
    fn function_within(&mut self, value: &Symbolic, keys: &[Value]) -> Option<(Members, Members)> {
        let function = value.members()?;
        let domain = self.project(&function, SetOp::Domain)?;
        self.require_among(&domain, keys)?;
        Some((function, domain))
    }

    fn store_slot(
        &mut self,
        slot: &Slot,
        defined: Expr,
        (function, key): (&Members, &Symbolic),
        assignments: &mut Assignments,
    ) -> Option<()> {
        let mut parts = Vec::new();
        if truth(&defined) != Some(false) {
            self.under(&defined, |this| {
                let result = this.apply(function, key, &slot.result.ty)?;
                this.store(&slot.result, &result, &mut parts)
            })?;
        }
        let (stays_defined, mut parts) = (*defined.op() == Op::Variable(slot.defined), parts.into_iter());
        assignments.push((slot.defined, defined.clone()));
        for (vacant, id) in slot.vacancy().into_iter().zip((slot.defined.0 + 1..).map(VariableId)) {
            let vacant = Expr::literal(vacant, self.layout.variables[id.0].ty.clone());
            let value = match parts.next() {
                Some((_, value)) if stays_defined && *value.op() == Op::Variable(id) => value,
                Some((_, value)) => self.branch(defined.clone(), value, vacant),
                None => vacant,
            };
            assignments.push((id, value));
        }
        Some(())
    }
}
