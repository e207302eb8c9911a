//! Type inference, which writes the type of each term into the tree.

use hashbrown::HashSet;

use super::unify::{MAX_TYPE_SIZE, Unifier};
use crate::ir::SetOp;
use crate::lang::eventb::scope::Scope;
use crate::lang::eventb::syntax::{Action, Assignment, Binder, Kind, Operator, Quantifier, Term, Ty};
use crate::source::{Error, Name, Result, Span};

#[derive(Clone)]
pub enum Meaning {
    Typed(Ty),
    /// The name exists but cannot be used here. The text says why.
    Barred(&'static str),
}

/// Terms are first checked, in any order, and then settled once all that can type a name has been seen.
#[derive(Default)]
pub struct Checker {
    pub unifier: Unifier,
    pub scope: Scope<Meaning>,
}

impl Checker {
    pub fn bind(&mut self, name: &Name, ty: &Ty) {
        self.scope.bind(name, Meaning::Typed(ty.clone()));
    }

    /// Brings names of as yet unknown types into scope.
    pub fn declare(&mut self, binders: &mut [Binder]) -> Result<()> {
        let mut seen = HashSet::new();
        for binder in binders {
            if !seen.insert(binder.name.clone()) {
                return Err(declared_twice(&binder.name, &binder.span));
            }
            if Operator::spelt(&binder.name).is_some_and(|(operator, _)| is_boolean_word(operator)) {
                return Err(Error::input(format!("`{}` is reserved", binder.name)).at(&binder.span));
            }
            binder.ty = self.unifier.fresh();
            if let Some(annotation) = &mut binder.annotation {
                self.check(annotation, &Ty::set(&binder.ty))?;
            }
            self.bind(&binder.name, &binder.ty);
        }
        Ok(())
    }

    pub fn check(&mut self, term: &mut Term, expected: &Ty) -> Result<()> {
        if let Kind::Name(name) = &term.kind
            && self.scope.get(name).is_none()
            && let Some(operator) = Operator::predefined(name)
        {
            term.kind = Kind::Operator(operator);
        }
        let mark = self.scope.mark();
        let (operands, result) = match &mut term.kind {
            Kind::Name(name) => (vec![], self.type_of(name, &term.span)?),
            Kind::Integer(_) => (vec![], self.unifier.number()),
            Kind::Decimal(_) => (vec![], Ty::Real),
            Kind::Operator(operator) => self.signature(*operator),
            Kind::Binding(quantifier, binders) => {
                self.declare(binders)?;
                self.binding_signature(*quantifier)
            }
        };
        self.limit_size(expected, &term.span)?;
        term.ty = result;
        if !self.unifier.unify(&term.ty, expected) {
            // The operands make the message precise, where they make sense.
            let _ = self.check_operands(term, &operands);
            return Err(self.mismatch(term, expected));
        }
        self.check_operands(term, &operands)?;
        self.scope.restore(mark);
        Ok(())
    }

    /// The last of the types serves for all further operands.
    fn check_operands(&mut self, term: &mut Term, types: &[Ty]) -> Result<()> {
        let types = types.iter().chain(types.last().into_iter().cycle());
        term.args.iter_mut().zip(types).try_for_each(|(operand, ty)| self.check(operand, ty))
    }

    fn type_of(&mut self, name: &Name, span: &Span) -> Result<Ty> {
        match self.scope.get(name).cloned() {
            Some(Meaning::Typed(ty)) => self.limit_size(&ty, span).map(|()| self.unifier.widened(&ty)),
            Some(Meaning::Barred(why)) => Err(Error::input(format!("`{name}` {why}")).at(span)),
            None => {
                let error = Error::input(format!("unknown name `{name}`")).at(span);
                let known = self.scope.iter().map(|(known, _)| &**known).chain(["TRUE", "FALSE", "BOOL", "card"]);
                Err(match name.strip_suffix('\'').and_then(|unprimed| self.scope.get(unprimed)) {
                    Some(_) => error.with_hint("only witnesses, and a `:∣` that assigns the variable, can prime it"),
                    None => error
                        .with_hint("a set or constant is declared in a context, which the machine `sees`")
                        .suggesting(name, known),
                })
            }
        }
    }

    fn limit_size(&self, ty: &Ty, span: &Span) -> Result<()> {
        if self.unifier.is_too_large(ty) {
            return Err(Error::input(format!("the type of this has more than {MAX_TYPE_SIZE} parts")).at(span));
        }
        Ok(())
    }

    fn mismatch(&self, term: &Term, expected: &Ty) -> Error {
        if let Err(error) = self.limit_size(&term.ty, &term.span).and_then(|()| self.limit_size(expected, &term.span)) {
            return error;
        }
        let (expected, found) = (self.unifier.resolved(expected), self.unifier.resolved(&term.ty));
        let describe = |ty: &Ty| match ty {
            Ty::Predicate => ty.to_string(),
            Ty::Unknown(_) => "a value".to_owned(),
            Ty::Int => "an integer".to_owned(),
            Ty::Real => "a real number".to_owned(),
            Ty::Set(element) if matches!(**element, Ty::Unknown(_)) => "a set".to_owned(),
            _ => format!("a value of type {ty}"),
        };
        let error = Error::input(format!("expected {}, but this is {}", describe(&expected), describe(&found)));
        match (expected, found) {
            (Ty::Predicate, Ty::Bool) => error.with_hint("compare it, as in `x = TRUE`"),
            (_, Ty::Predicate) if term.args.is_empty() => error.with_hint("the Boolean values are TRUE and FALSE"),
            (_, Ty::Predicate) => error.with_hint("`bool(P)` is the value of a predicate"),
            _ => error,
        }
        .at(&term.span)
    }

    fn binding_signature(&mut self, quantifier: Quantifier) -> (Vec<Ty>, Ty) {
        let element = self.unifier.fresh();
        let set = Ty::set(&element);
        match quantifier {
            Quantifier::ForAll | Quantifier::Exists => (vec![Ty::Predicate], Ty::Predicate),
            Quantifier::Comprehension | Quantifier::Lambda => (vec![Ty::Predicate, element], set),
            Quantifier::Union | Quantifier::Intersection => (vec![Ty::Predicate, set.clone()], set),
        }
    }

    /// The types of the operands and of the result.
    fn signature(&mut self, operator: Operator) -> (Vec<Ty>, Ty) {
        use Operator::*;
        let unifier = &mut self.unifier;
        let uniform = |ty: Ty| (vec![ty.clone()], ty);
        match operator {
            Truth(_) | Not | And | Or | Implies | Equivalent => uniform(Ty::Predicate),
            Boolean(_) | BoolOf => (vec![Ty::Predicate], Ty::Bool),
            Integers => (vec![], Ty::set(&unifier.number())),
            Reals => (vec![], Ty::set(&Ty::Real)),
            Booleans => (vec![], Ty::set(&Ty::Bool)),
            Equal | NotEqual => (vec![unifier.fresh()], Ty::Predicate),
            Less | LessOrEqual | Greater | GreaterOrEqual => (vec![unifier.number()], Ty::Predicate),
            Negate | Add | Subtract | Multiply | Slash | Power => uniform(unifier.number()),
            Quotient | Modulo => (vec![Ty::Int], unifier.number()),
            Maplet => {
                let (first, second) = (unifier.fresh(), unifier.fresh());
                (vec![first.clone(), second.clone()], Ty::pair(&first, &second))
            }
            OfType => {
                let ty = unifier.fresh();
                (vec![ty.clone(), Ty::set(&ty)], ty)
            }
            BackwardComposition => {
                let (operands, result) = self.set_signature(SetOp::Composition);
                (operands.into_iter().rev().collect(), result)
            }
            Negated(operator) | Set(operator) => self.set_signature(operator),
        }
    }

    fn set_signature(&mut self, operator: SetOp) -> (Vec<Ty>, Ty) {
        use SetOp::*;
        let [a, b, c, d] = &[(); 4].map(|()| self.unifier.fresh());
        let number = &self.unifier.number();
        let (set, pair, relation) = (Ty::set, Ty::pair, Ty::relation);
        match operator {
            Extension => (vec![a.clone()], set(a)),
            Range | Naturals | Positives => (vec![Ty::Int], set(number)),
            Universe | Such(_) => (vec![Ty::Predicate], set(a)),
            Member => (vec![a.clone(), set(a)], Ty::Predicate),
            Subset | ProperSubset | Finite | Partition => (vec![set(a)], Ty::Predicate),
            Union | Intersection | Difference => (vec![set(a)], set(a)),
            Product => (vec![set(a), set(b)], relation(a, b)),
            PowerSet | NonEmptyPowerSet => (vec![set(a)], set(&set(a))),
            SubsetsOfSize => (vec![set(a), Ty::Int, Ty::Int], set(&set(a))),
            FunctionsWithin => (vec![set(a), relation(a, b)], set(&relation(a, b))),
            UnionOfAll | IntersectionOfAll => (vec![set(&set(a))], set(a)),
            Cardinality => (vec![set(a)], number.clone()),
            Least | Greatest => (vec![set(number)], number.clone()),
            Relations(_) => (vec![set(a), set(b)], set(&relation(a, b))),
            Domain => (vec![relation(a, b)], set(a)),
            Codomain => (vec![relation(a, b)], set(b)),
            Inverse => (vec![relation(a, b)], relation(b, a)),
            Image => (vec![relation(a, b), set(a)], set(b)),
            Apply => (vec![relation(a, b), a.clone()], b.clone()),
            DomainRestriction | DomainSubtraction => (vec![set(a), relation(a, b)], relation(a, b)),
            RangeRestriction | RangeSubtraction => (vec![relation(a, b), set(b)], relation(a, b)),
            Override => (vec![relation(a, b)], relation(a, b)),
            Composition => (vec![relation(a, b), relation(b, c)], relation(a, c)),
            DirectProduct => (vec![relation(a, b), relation(a, c)], relation(a, &pair(b, c))),
            ParallelProduct => (vec![relation(a, c), relation(b, d)], relation(&pair(a, b), &pair(c, d))),
            Identity => (vec![], relation(a, a)),
            FirstProjection => (vec![], relation(&pair(a, b), a)),
            SecondProjection => (vec![], relation(&pair(a, b), b)),
            Successor | Predecessor => (vec![], relation(number, number)),
        }
    }

    /// Checks an action whose targets have been given their variables' types.
    pub fn check_action(&mut self, action: &mut Action) -> Result<()> {
        let mut types = Vec::new();
        for target in &mut action.targets {
            let mut ty = target.variable.ty.clone();
            if let Some(index) = &mut target.index {
                let (from, to) = (self.unifier.fresh(), self.unifier.fresh());
                if !self.unifier.unify(&ty, &Ty::relation(&from, &to)) {
                    let message = format!("`{}` is not a function: its type is {ty}", target.variable.name);
                    return Err(Error::input(message).at(&target.variable.span));
                }
                self.check(index, &from)?;
                ty = to;
            }
            types.push(ty);
        }
        let tuple = types.iter().cloned().reduce(|first, second| Ty::pair(&first, &second)).unwrap_or_default();
        match &mut action.assignment {
            Assignment::Equal(values) => {
                values.iter_mut().zip(&types).try_for_each(|(value, ty)| self.check(value, ty))
            }
            // In `x, y :∈ S` each takes an element of its own, unless the elements are pairs.
            Assignment::Member(set) if types.len() > 1 && !self.may_hold_pairs(set) => {
                let product =
                    |front, last| Term::apply(Operator::Set(SetOp::Product), vec![front, last], set.span.clone());
                *set = vec![set.clone(); types.len()].into_iter().reduce(product).expect("there are several targets");
                self.check(set, &Ty::set(&tuple))
            }
            Assignment::Member(set) | Assignment::Uniform(set) => self.check(set, &Ty::set(&tuple)),
            Assignment::Named(..) => unreachable!("distributions are spelt out before they are typed"),
            Assignment::Weighted(outcomes) => outcomes.iter_mut().try_for_each(|(value, weight)| {
                self.check(value, &tuple)?;
                self.check(weight, &Ty::Real)
            }),
            Assignment::Such(predicate) => {
                let mark = self.scope.mark();
                action.targets.iter().for_each(|target| self.bind(&target.variable.primed().name, &target.variable.ty));
                self.check(predicate, &Ty::Predicate)?;
                self.scope.restore(mark);
                Ok(())
            }
        }
    }

    fn may_hold_pairs(&mut self, set: &Term) -> bool {
        let (mark, element) = (self.scope.mark(), self.unifier.fresh());
        let is_set = self.check(&mut set.clone(), &Ty::set(&element)).is_ok();
        self.scope.restore(mark);
        !is_set
            || matches!(self.unifier.resolved(&element), Ty::Pair(_))
            || set.is(Operator::Set(SetOp::Extension)) && set.args.is_empty()
    }

    /// Fixes the types of names, which a `typing` such as "an axiom" should have given.
    pub fn settle_names(&mut self, binders: &mut [Binder], typing: &str) -> Result<()> {
        for binder in binders {
            self.limit_size(&binder.ty, &binder.span)?;
            if !self.unifier.is_known(&binder.ty) {
                let error = Error::input(format!("cannot tell the type of `{}`", binder.name)).at(&binder.span);
                return Err(error.with_hint(format!("add {typing} such as `{} ∈ ℕ`", binder.name)));
            }
            let resolved = self.unifier.resolved(&binder.ty);
            self.unifier.unify(&binder.ty, &resolved);
            binder.ty = resolved;
        }
        Ok(())
    }

    pub fn settle(&mut self, term: &mut Term) -> Result<()> {
        if let Kind::Binding(_, binders) = &mut term.kind {
            self.settle_names(binders, "a condition")?;
        }
        self.limit_size(&term.ty, &term.span)?;
        term.ty = self.unifier.resolved(&term.ty);
        term.args.iter_mut().try_for_each(|arg| self.settle(arg))
    }

    /// Checks and settles a term whose names all have their types.
    pub fn infer(&mut self, term: &mut Term, expected: &Ty) -> Result<()> {
        self.check(term, expected)?;
        self.settle(term)
    }
}

fn is_boolean_word(operator: Operator) -> bool {
    matches!(operator, Operator::Boolean(_) | Operator::Booleans)
}

pub fn declared_twice(name: &str, span: &Span) -> Error {
    Error::input(format!("`{name}` is declared twice")).at(span)
}
