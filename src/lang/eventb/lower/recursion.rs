//! Functions whose axioms give each result in terms of others, as those of a factorial or a sum do.

use std::cell::RefCell;
use std::sync::{Arc, Mutex, OnceLock, Weak};

use hashbrown::HashMap;

use super::Translator;
use super::meanings::Applied;
use crate::ir::{Evaluator, Expr, Native, Op, Type, Value, VariableId};
use crate::lang::eventb::syntax::{Kind, Term};
use crate::source::{Error, Name, Result};

const MAX_DEPTH: usize = 2_000;
const CIRCULAR: &str = "is defined only by itself";

// The applications that this thread is working out, outermost first.
thread_local!(static OPEN: RefCell<Vec<(Name, Value)>> = const { RefCell::new(Vec::new()) });

struct Recursion {
    name: Name,
    argument: Type,
    /// For each equation, the set of the results that it gives. The argument is the only variable.
    equations: OnceLock<Vec<Expr>>,
    known: Mutex<HashMap<Value, Value>>,
}

impl Recursion {
    fn apply(&self, argument: &Value) -> Result<Value> {
        let known = || self.known.lock().expect("nothing panics under this lock");
        if let Some(result) = known().get(argument) {
            return Ok(result.clone());
        }
        let application = || format!("`{}({})`", self.name, argument.show(&self.argument));
        let own = (self.name.clone(), argument.clone());
        // An equation such as `f(a ↦ b) = f(b ↦ a)` leads back to where it began, and another must then serve.
        if OPEN.with_borrow(|open| open.contains(&own)) {
            return Err(Error::ill_defined(format!("{} {CIRCULAR}", application())));
        } else if OPEN.with_borrow(Vec::len) >= MAX_DEPTH {
            return Err(Error::limit(format!(
                "{} lies more than {MAX_DEPTH} levels deep in a recursion",
                application()
            )));
        }
        OPEN.with_borrow_mut(|open| open.push(own));
        let mut circle = None;
        let results = |equation| match Evaluator::default().value(equation, std::slice::from_ref(argument)) {
            Err(error) if error.message().ends_with(CIRCULAR) => {
                circle.get_or_insert(error);
                Ok(Value::set([]))
            }
            results => results,
        };
        let sets: Result<Vec<Value>> = self.equations.get().into_iter().flatten().map(results).collect();
        OPEN.with_borrow_mut(Vec::pop);
        let results = Value::set(sets?.iter().flat_map(|set| set.elements().unwrap_or_default()).cloned());
        match results.elements() {
            Some([result]) => Ok(known().entry(argument.clone()).or_insert(result.clone()).clone()),
            Some([]) => {
                Err(circle.unwrap_or_else(|| Error::ill_defined(format!("no axiom gives {} a value", application()))))
            }
            _ => Err(Error::violation(format!("the axioms give {} several values", application()))),
        }
    }
}

impl Translator {
    /// What applies the function. Each piece is a set of its pairs, as `{a ↦ b}` or `{x·P ∣ a ↦ b}`. None if one of
    /// them cannot be evaluated.
    pub fn recursion(&mut self, name: &Name, argument: &Type, pieces: &[Term], domain: Option<Expr>) -> Option<Native> {
        let (equations, known) = Default::default();
        let recursion = Arc::new(Recursion { name: name.clone(), argument: argument.clone(), equations, known });
        // The equations belong to the function, so they must not keep it alive.
        let own: Weak<Recursion> = Arc::downgrade(&recursion);
        let inner = move |values: &[Value]| own.upgrade().expect("only the function applies itself").apply(&values[0]);
        let equations = self.apart(|this| {
            this.bind_applied(
                name,
                Native { name: name.clone(), body: Arc::new(inner) },
                domain,
                Type::set(argument.clone()),
            );
            pieces.iter().map(|piece| this.scoped(|this| this.results_of(piece, argument))).collect::<Result<Vec<_>>>()
        });
        recursion.equations.set(equations.ok().filter(|all| !all.iter().any(Expr::is_open))?).ok()?;
        Some(Native { name: name.clone(), body: Arc::new(move |values| recursion.apply(&values[0])) })
    }

    fn results_of(&mut self, piece: &Term, argument: &Type) -> Result<Expr> {
        let binders = if let Kind::Binding(_, binders) = &piece.kind { &binders[..] } else { &[] };
        let unknowns = self.declare(binders);
        let (pair, premises) = piece.args.split_last().expect("a piece has a pair");
        let given = Expr::variable(VariableId(0), argument.clone());
        let mut conjuncts = premises.iter().map(|premise| self.term(premise)).collect::<Result<Vec<_>>>()?;
        conjuncts.push(Expr::apply(Op::Equal, [self.term(&pair.args[0])?, given]));
        let (clauses, result) = (self.solve(binders, &unknowns, &conjuncts)?, self.term(&pair.args[1])?);
        let ty = Type::set(result.ty().clone());
        Ok(Expr::new(Op::Collect(clauses.into()), vec![result], ty))
    }

    /// Makes the name a function that can be applied, but not be used as a set.
    pub fn bind_applied(&mut self, name: &Name, application: Native, domain: Option<Expr>, ty: Type) {
        let message = format!("`{name}` is defined by equations on an infinite set, so it can only be applied");
        let refusal = Native { name: name.clone(), body: Arc::new(move |_| Err(Error::unsupported(message.clone()))) };
        self.applied.push(Applied { refusal: refusal.clone(), application, domain });
        self.scope.bind(name, Expr::new(Op::Native(refusal), Vec::new(), ty));
    }

    pub fn as_applied(&self, function: &Expr) -> Option<&Applied> {
        let Op::Native(refusal) = function.op() else { return None };
        self.applied.iter().find(|applied| applied.refusal == *refusal)
    }
}
