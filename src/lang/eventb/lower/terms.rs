//! Typed terms to expressions.

use std::collections::BTreeSet;
use std::sync::Arc;

use hashbrown::HashMap;

use super::meanings::{Applied, Endless};
use crate::ir::{Clause, Enumeration, Expr, Op, SetOp, Type};
use crate::lang::eventb::enumerate::{self, Locals, Window, has_vast_source, refutation, set_of};
use crate::lang::eventb::scope::Scope;
use crate::lang::eventb::syntax::{Binder, Item, Kind, Operator, Quantifier, Term, Ty};
use crate::source::{Error, Name, Result, Span};

const MAX_FORMULA_SIZE: usize = 10_000_000;
const MAX_FORMULA_DEPTH: usize = 25_000;

#[derive(Default)]
pub struct Translator {
    pub scope: Scope<Expr>,
    pub locals: Locals,
    /// The carrier sets that have a value.
    pub carriers: HashMap<Name, Type>,
    /// Those that have none, and were needed.
    pub lacking_carriers: BTreeSet<Name>,
    /// The range of integers that nothing else gives one.
    pub integers: Option<Window>,
    /// For each constraint so far that needed this range, where its first name is declared.
    pub ranged: Vec<Span>,
    /// Whether `--small` was given.
    pub is_small: bool,
    /// What was assumed or left unchecked.
    pub warnings: BTreeSet<String>,
    /// The functions that are defined by recursion.
    pub applied: Vec<Applied>,
    /// The variables that hold infinite sets.
    pub endless: Vec<Endless>,
}

impl Translator {
    /// Names bound inside `work` are unbound after it.
    pub fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.scope.mark();
        let result = work(self);
        self.scope.restore(mark);
        result
    }

    /// Also frees the locals, for a result that will never stand inside a later one.
    pub fn apart<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let locals = self.locals;
        let result = self.scoped(work);
        self.locals = locals;
        result
    }

    pub fn ty(&mut self, ty: &Ty) -> Type {
        match ty {
            Ty::Predicate | Ty::Bool => Type::Bool,
            Ty::Int | Ty::Unknown(_) => Type::Int,
            Ty::Real => Type::Real,
            Ty::Pair(parts) => Type::pair(self.ty(&parts.0), self.ty(&parts.1)),
            Ty::Set(element) => Type::set(self.ty(element)),
            Ty::Given(name) => self.carriers.get(name).cloned().unwrap_or_else(|| {
                self.lacking_carriers.insert(name.clone());
                Type::Enum(Arc::new(Enumeration { name: name.clone(), elements: vec![name.clone()] }))
            }),
        }
    }

    /// Binds each name to a new local.
    pub fn declare(&mut self, binders: &[Binder]) -> Vec<Expr> {
        let mut declare = |binder: &Binder| {
            let ty = self.ty(&binder.ty);
            let local = self.locals.fresh(ty);
            self.scope.bind(&binder.name, local.clone());
            local
        };
        binders.iter().map(&mut declare).collect()
    }

    /// Lists the values of declared names, whose locals are the `unknowns`, that satisfy the conjuncts.
    pub fn solve(&mut self, binders: &[Binder], unknowns: &[Expr], conjuncts: &[Expr]) -> Result<Vec<Clause>> {
        let plan = enumerate::plan_within(unknowns, conjuncts, &mut self.locals, self.integers)
            .map_err(|at| unbounded(&binders[at]))?;
        if let Some(Window { low, high, .. }) = self.integers.filter(|_| plan.is_assumed) {
            self.ranged.extend(binders.first().map(|first| first.span.clone()));
            self.warnings.insert(format!(
                "this holds only where integers without a range of their own have --integers={low}:{high}"
            ));
            let count = high.abs_diff(low) + 1;
            self.warnings.extend(plan.has_slid.then(|| {
                format!("an integer whose bound lies beyond {low}:{high} takes the {count} values next to that bound")
            }));
        }
        Ok(plan.clauses)
    }

    /// A formula for the prover that cannot be evaluated is no reason to refuse a model.
    pub fn leave_unchecked(&mut self, description: &str, reason: &Error) {
        self.warnings.insert(format!("{description} is not checked: {}", reason.message()));
    }

    pub fn items<'i>(&mut self, items: impl IntoIterator<Item = &'i Item>) -> Result<Vec<Expr>> {
        items.into_iter().map(|item| self.term(&item.term)).collect()
    }

    pub fn term(&mut self, term: &Term) -> Result<Expr> {
        let expr = match &term.kind {
            Kind::Name(name) => {
                let unknown = || Error::input(format!("there is no element `{name}`")).at(&term.span);
                return self.scope.get(name).cloned().ok_or_else(unknown);
            }
            Kind::Integer(value) => Expr::int(*value),
            Kind::Decimal(value) => Expr::real((**value).clone()),
            Kind::Operator(Operator::OfType | Operator::BoolOf) => return self.term(&term.args[0]),
            Kind::Operator(Operator::Set(SetOp::UnionOfAll))
                if let Kind::Binding(Quantifier::Comprehension, binders) = &term.args[0].kind =>
            {
                self.scoped(|this| this.collection(Quantifier::Union, binders, &term.args[0]))?
            }
            Kind::Operator(operator) => {
                let args: Vec<Expr> = term.args.iter().map(|arg| self.term(arg)).collect::<Result<_>>()?;
                let ty = self.ty(&term.ty);
                match (operator, args.first().and_then(|function| self.as_applied(function))) {
                    (Operator::Set(SetOp::Apply), Some(Applied { application, .. })) => {
                        Expr::new(Op::Native(application.clone()), args[1..].to_vec(), ty)
                    }
                    (Operator::Set(SetOp::Domain), Some(Applied { domain: Some(domain), .. })) => domain.clone(),
                    _ => operation(*operator, args, ty),
                }
            }
            Kind::Binding(quantifier @ (Quantifier::ForAll | Quantifier::Exists), _) => {
                self.scoped(|this| this.quantified(*quantifier, term))?
            }
            Kind::Binding(quantifier, binders) => self.scoped(|this| this.collection(*quantifier, binders, term))?,
        };
        within_limits(expr.at(&term.span), term)
    }

    fn quantified(&mut self, quantifier: Quantifier, mut body: &Term) -> Result<Expr> {
        // In `∀x·∀y·P` it may take `y` to give `x` a range.
        let mut binders = Vec::new();
        while let Kind::Binding(inner, names) = &body.kind
            && *inner == quantifier
        {
            binders.extend(names.iter().cloned());
            body = &body.args[0];
        }
        let unknowns = self.declare(&binders);
        let body = self.term(body)?;
        if quantifier == Quantifier::Exists {
            return Ok(exists(self.solve(&binders, &unknowns, &[body])?));
        }
        self.for_all(&binders, &unknowns, &body)
    }

    /// Only the values for which the body could be false are tried.
    pub fn for_all(&mut self, binders: &[Binder], unknowns: &[Expr], body: &Expr) -> Result<Expr> {
        let mut clauses = self.solve(binders, unknowns, &refutation(body))?;
        let last_test = clauses.pop_if(|clause| matches!(clause, Clause::Filter(_)));
        let conclusion = last_test.map_or(Expr::bool(false), |test| Expr::all(refutation(test.expr())));
        Ok(Expr::new(Op::ForAll(clauses.into()), vec![conclusion], Type::Bool))
    }

    fn collection(&mut self, quantifier: Quantifier, binders: &[Binder], term: &Term) -> Result<Expr> {
        let unknowns = self.declare(binders);
        let (predicate, value) = (self.term(&term.args[0])?, self.term(&term.args[1])?);
        let listed = |clauses: Vec<Clause>| {
            let family = Expr::new(Op::Collect(clauses.into()), vec![value.clone()], Type::set(value.ty().clone()));
            match quantifier {
                Quantifier::Union => Expr::new(Op::Set(SetOp::UnionOfAll), vec![family], value.ty().clone()),
                Quantifier::Intersection => {
                    Expr::new(Op::Set(SetOp::IntersectionOfAll), vec![family], value.ty().clone())
                }
                _ => family,
            }
        };
        // A set that can stay unlisted needs no assumption.
        let listing = self.without_range(|this| this.solve(binders, &unknowns, std::slice::from_ref(&predicate)));
        // A function on very many sets is better worked out where it is applied than tabulated.
        if let Some(clauses) =
            listing.ok().filter(|clauses| quantifier != Quantifier::Lambda || !has_vast_source(clauses))
        {
            return Ok(listed(clauses));
        }
        let described = |this: &mut Self, relation: Op, element: &Type| {
            let candidate = this.locals.fresh_id();
            let is_element = Expr::apply(relation, [Expr::local(candidate, element.clone()), value.clone()]);
            let clauses = this.solve(binders, &unknowns, &[predicate.clone(), is_element])?;
            Ok(set_of(SetOp::Such(candidate), vec![exists(clauses)], element))
        };
        match (quantifier, value.ty().element()) {
            (Quantifier::Union, Some(element))
                if let Ok(union) = self.without_range(|this| described(this, Op::Set(SetOp::Member), element)) =>
            {
                Ok(union)
            }
            (Quantifier::Union | Quantifier::Intersection, _) => {
                self.solve(binders, &unknowns, std::slice::from_ref(&predicate)).map(listed)
            }
            _ => described(self, Op::Equal, value.ty()),
        }
    }

    fn without_range<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let integers = self.integers.take();
        let result = work(self);
        self.integers = integers;
        result
    }
}

/// Constants stand in a formula with their definitions, so a short text can stand for a huge tree.
fn within_limits(expr: Expr, term: &Term) -> Result<Expr> {
    if expr.size() > MAX_FORMULA_SIZE || expr.depth() > MAX_FORMULA_DEPTH {
        let message = format!("this expands to more than {MAX_FORMULA_SIZE} terms or {MAX_FORMULA_DEPTH} levels");
        return Err(Error::input(message).at(&term.span));
    }
    Ok(expr)
}

fn unbounded(binder: &Binder) -> Error {
    let name = &binder.name;
    Error::input(format!("`{name}` has no finite range: nothing gives it one, and its type {} is infinite", binder.ty))
        .at(&binder.span)
        .with_hint(format!(
            "add a condition such as `{name} ∈ S` or `{name} = e`, with a finite `S`; or try --integers=0:3"
        ))
}

pub fn exists(clauses: Vec<Clause>) -> Expr {
    if clauses.iter().all(|clause| clause.local().is_none()) {
        return Expr::all(clauses.iter().map(|test| test.expr().clone()));
    }
    Expr::new(Op::Exists(clauses.into()), vec![], Type::Bool)
}

/// The inferred type `ty` says where a real is expected. Otherwise the operands' types are tighter.
fn operation(operator: Operator, mut args: Vec<Expr>, ty: Type) -> Expr {
    let op = match operator {
        Operator::Truth(value) | Operator::Boolean(value) => return Expr::bool(value),
        Operator::Integers => return set_of(SetOp::Universe, args, &Type::Int),
        Operator::Reals | Operator::Booleans => return Expr::new(Op::Set(SetOp::Universe), args, ty),
        Operator::BoolOf | Operator::OfType => return args.swap_remove(0),
        Operator::Negated(op) => return Expr::apply(Op::Set(op), args).negation(),
        Operator::Power => return Expr::new(Op::Power, args, ty),
        Operator::BackwardComposition => {
            args.reverse();
            return Expr::new(Op::Set(SetOp::Composition), args, ty);
        }
        Operator::Set(op) => {
            let ty = match (op, args.first().and_then(|set| set.ty().element())) {
                (SetOp::Cardinality, _) => Type::Int,
                (SetOp::Range | SetOp::Naturals | SetOp::Positives, _) => Type::set(Type::Int),
                (SetOp::Least | SetOp::Greatest, Some(element)) => element.clone(),
                (SetOp::Apply, Some(Type::Pair(types))) => types.1.clone(),
                _ => ty,
            };
            return Expr::new(Op::Set(op), args, ty);
        }
        Operator::Not => Op::Not,
        Operator::And => Op::And,
        Operator::Or => Op::Or,
        Operator::Implies => Op::Implies,
        Operator::Equivalent | Operator::Equal => Op::Equal,
        Operator::NotEqual => Op::NotEqual,
        Operator::Less => Op::Less,
        Operator::LessOrEqual => Op::LessOrEqual,
        Operator::Greater => Op::Greater,
        Operator::GreaterOrEqual => Op::GreaterOrEqual,
        Operator::Maplet => Op::Pair,
        Operator::Negate => Op::Negate,
        Operator::Add => Op::Add,
        Operator::Subtract => Op::Subtract,
        Operator::Multiply => Op::Multiply,
        Operator::Slash if ty == Type::Real => Op::Divide,
        Operator::Slash | Operator::Quotient => Op::Quotient,
        Operator::Modulo => Op::NaturalModulo,
    };
    Expr::apply(op, args)
}
