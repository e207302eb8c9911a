//! What names and JANI's own operators mean.

use hashbrown::HashMap;

use super::syntax::{Function, Special, Term};
use crate::ir::{Clause, Domain, Evaluator, Expr, ListOp, LocalId, Op, Type, Value, Variable, VariableId, simplify};
use crate::lang::shared::expression::{Operator, Scope, TermKind, apply, conform, describe, unknown};
use crate::lang::shared::initial::selection;
use crate::source::{Error, Name, Result};

/// The most levels that the bodies of functions in progress may have together.
const MAX_CALL_LEVELS: usize = 20_000;
/// The most calls and array elements that are written out for one expression.
const MAX_EXPANSIONS: usize = 1_000_000;

/// A transient variable. It is no part of the state.
#[derive(Clone)]
pub struct Transient {
    pub ty: Type,
    pub initial: Expr,
    /// Its value in a state, as the locations of the automata set it.
    pub in_state: Expr,
}

#[derive(Clone)]
pub enum Entity {
    /// A constant or a state variable.
    Plain(Expr),
    /// A position in [`Environment::transients`].
    Transient(usize),
}

/// The names of the model, or of one instance of an automaton.
#[derive(Default)]
pub struct Namespace<'f> {
    pub entities: HashMap<Name, Entity>,
    pub functions: HashMap<&'f str, &'f Function>,
}

#[derive(Default)]
pub struct Environment<'f> {
    pub global: Namespace<'f>,
    /// One for each element of the system.
    pub locals: Vec<Namespace<'f>>,
    pub variables: Vec<Variable>,
    pub transients: Vec<Transient>,
}

impl<'f> Environment<'f> {
    pub fn entity(&self, element: Option<usize>, name: &str) -> Option<&Entity> {
        self.namespaces(element).find_map(|names| names.entities.get(name))
    }

    pub fn names(&self, element: Option<usize>) -> impl Iterator<Item = &Name> {
        self.namespaces(element).flat_map(|names| names.entities.keys())
    }

    fn namespaces(&self, element: Option<usize>) -> impl Iterator<Item = &Namespace<'f>> {
        element.map(|element| &self.locals[element]).into_iter().chain([&self.global])
    }

    /// The scope of an expression that is evaluated in a state.
    pub fn scope(&self, element: Option<usize>) -> Lowering<'_, 'f> {
        Lowering { environment: self, element, step: None, bound: Vec::new(), calls: Vec::new(), expansions: 0 }
    }
}

/// What is known while an edge is being taken.
#[derive(Default)]
pub struct EdgeContext {
    /// The transient variables that have been assigned; the others have their initial values.
    pub assigned: HashMap<usize, Expr>,
    /// Binds the locals of nondeterministic selections.
    pub choice: Vec<Clause>,
    pub locals: u32,
    /// Whether assignments of a lower level have happened.
    pub is_under_way: bool,
}

impl EdgeContext {
    pub fn fresh_local(&mut self) -> LocalId {
        self.locals += 1;
        LocalId(self.locals - 1)
    }
}

pub struct Lowering<'e, 'f> {
    environment: &'e Environment<'f>,
    element: Option<usize>,
    pub step: Option<&'e mut EdgeContext>,
    /// Parameters and indices, innermost last.
    bound: Vec<(Name, Expr)>,
    /// The functions in progress, each with the levels of all bodies up to its own.
    calls: Vec<(&'f Function, usize)>,
    expansions: usize,
}

impl Scope<Box<Special>> for Lowering<'_, '_> {
    fn resolve(&mut self, term: &Term) -> Result<Expr> {
        match &term.kind {
            TermKind::Name(name) => self.name(name).ok_or_else(|| unknown(term, self.environment.names(self.element))),
            TermKind::Index(list, index) => element_of(self.lower(list)?, self.lower_as(index, &Type::Int)?),
            TermKind::Extra(special) => self.special(special, term),
            _ => Err(unknown(term, self.environment.names(self.element))),
        }
    }
}

pub fn element_of(list: Expr, index: Expr) -> Result<Expr> {
    match list.ty().element().cloned() {
        Some(ty) => Ok(Expr::new(Op::List(ListOp::Get), vec![list, index], ty)),
        None => Err(Error::input(format!("expected an array, but this is {}", describe(list.ty())))),
    }
}

impl<'f> Lowering<'_, 'f> {
    pub fn name(&self, name: &Name) -> Option<Expr> {
        if let Some((_, value)) = self.bound.iter().rfind(|(bound, _)| bound == name) {
            return Some(value.clone());
        }
        Some(match (self.environment.entity(self.element, name)?, &self.step) {
            (Entity::Plain(expr), _) => expr.clone(),
            (&Entity::Transient(at), None) => self.environment.transients[at].in_state.clone(),
            (&Entity::Transient(at), Some(step)) => {
                step.assigned.get(&at).unwrap_or(&self.environment.transients[at].initial).clone()
            }
        })
    }

    fn special(&mut self, special: &Special, term: &Term) -> Result<Expr> {
        let compared = |op, value: &Expr| Expr::apply(op, [value.clone(), Expr::int(0)]);
        Ok(match special {
            Special::If(parts) => self.conditional(parts, term)?,
            Special::Power([base, exponent]) => {
                let operands = vec![self.lower_as(base, &Type::Real)?, self.lower_as(exponent, &Type::Real)?];
                let power = Expr::new(Op::Power, operands.clone(), Type::Real).at(&term.span);
                // Models write 2^K where an integer is needed.
                let whole = Expr::apply(Op::Power, operands).at(&term.span);
                if *whole.ty() == Type::Int && Evaluator::constant(&whole).is_ok() { whole } else { power }
            }
            Special::Remainder([left, right]) => {
                let (left, right) = (self.lower_as(left, &Type::Real)?, self.lower_as(right, &Type::Real)?);
                if *left.ty() == Type::Int && *right.ty() == Type::Int {
                    return Ok(Expr::apply(Op::Modulo, [left, right]).at(&term.span));
                }
                let ratio = Expr::apply(Op::Divide, [left.clone(), right.clone()]).at(&term.span);
                let times = Expr::apply(Op::Floor, [ratio]).at(&term.span);
                Expr::apply(Op::Subtract, [left, Expr::apply(Op::Multiply, [right, times])])
            }
            Special::Sign(operand) => {
                let value = self.lower_as(operand, &Type::Real)?;
                let otherwise = Expr::apply(Op::If, [compared(Op::Less, &value), Expr::int(-1), Expr::int(0)]);
                Expr::apply(Op::If, [compared(Op::Greater, &value), Expr::int(1), otherwise])
            }
            Special::Truncate(operand) => match self.lower_as(operand, &Type::Real)? {
                whole if *whole.ty() == Type::Int => whole,
                ratio if *ratio.op() == Op::Divide && ratio.args().iter().all(|arg| *arg.ty() == Type::Int) => {
                    Expr::apply(Op::Quotient, ratio.args()).at(&term.span)
                }
                value => {
                    let rounded = |op| Expr::apply(op, [value.clone()]).at(&term.span);
                    Expr::apply(Op::If, [compared(Op::Less, &value), rounded(Op::Ceil), rounded(Op::Floor)])
                }
            },
            Special::Call(name, arguments) => self.call(name, arguments)?,
            Special::Array(elements) => {
                array(elements.iter().map(|element| self.lower(element)).collect::<Result<_>>()?, term)?
            }
            Special::Construction(index, length, element) => {
                let at = (0..self.integer(length)?).map(|position| self.with(index, Expr::int(position), element));
                array(at.collect::<Result<_>>()?, term)?
            }
            Special::Selection(name, condition) => self.selection(name, condition)?,
        })
    }

    fn conditional(&mut self, [condition, then, otherwise]: &[Term; 3], whole: &Term) -> Result<Expr> {
        let test = self.lower_as(condition, &Type::Bool)?;
        if self.is_recursing()
            && let Some(&Value::Bool(truth)) = simplify(&test, &self.environment.variables).as_literal()
        {
            return self.lower(if truth { then } else { otherwise });
        }
        let operands =
            vec![(test, &condition.span), (self.lower(then)?, &then.span), (self.lower(otherwise)?, &otherwise.span)];
        apply(Operator::If, operands, &whole.span)
    }

    fn is_recursing(&self) -> bool {
        let is_last =
            |&(other, _): &(&Function, usize)| self.calls.last().is_some_and(|&(last, _)| std::ptr::eq(last, other));
        self.calls.iter().rev().skip(1).any(is_last)
    }

    fn count_expansion(&mut self) -> Result<()> {
        self.expansions += 1;
        if self.expansions > MAX_EXPANSIONS {
            return Err(Error::input(format!("this expands to more than {MAX_EXPANSIONS} calls and array elements")));
        }
        Ok(())
    }

    fn with(&mut self, name: &Name, value: Expr, body: &Term) -> Result<Expr> {
        self.count_expansion()?;
        self.bound.push((name.clone(), value));
        let lowered = self.lower(body);
        self.bound.pop();
        lowered
    }

    fn call(&mut self, name: &Name, arguments: &[Term]) -> Result<Expr> {
        let namespaces = || self.environment.namespaces(self.element);
        let Some(&function) = namespaces().find_map(|names| names.functions.get(&**name)) else {
            let error = Error::input(format!("unknown function `{name}`"));
            return Err(error.suggesting(name, namespaces().flat_map(|names| names.functions.keys())));
        };
        if arguments.len() != function.parameters.len() {
            return Err(Error::input(format!("`{name}` takes {} arguments", function.parameters.len())));
        }
        let levels = function.levels + self.calls.last().map_or(0, |&(_, levels)| levels);
        if levels > MAX_CALL_LEVELS {
            return Err(Error::unsupported(format!("the calls of `{name}` nest too deeply to be written out"))
                .with_hint("a recursion must end by constants, or by the ranges of variables"));
        }
        self.count_expansion()?;
        let bind = |((name, ty), argument): (&(Name, Type), _)| Ok((name.clone(), self.lower_as(argument, ty)?));
        let parameters = function.parameters.iter().zip(arguments).map(bind).collect::<Result<_>>()?;
        // The body of a global function sees none of its caller's local names.
        let home = self.element.filter(|&element| self.environment.locals[element].functions.contains_key(&**name));
        let outer = (std::mem::replace(&mut self.bound, parameters), std::mem::replace(&mut self.element, home));
        self.calls.push((function, levels));
        let body = self.lower_as(&function.body, &function.result);
        self.calls.pop();
        (self.bound, self.element) = outer;
        body
    }

    /// While its condition is lowered, the selected value stands in as one more variable.
    fn selection(&mut self, name: &Name, condition: &Term) -> Result<Expr> {
        let variables = &self.environment.variables;
        let Some(local) = self.step.as_mut().map(|step| step.fresh_local()) else {
            return Err(Error::unsupported("a nondeterministic selection is supported only in an assignment"));
        };
        let stand_in = Expr::variable(VariableId(variables.len()), Type::Int);
        let constraint = self.with(name, stand_in, condition)?;
        conform(&constraint, &Type::Bool, &condition.span)?;
        let value = Expr::local(local, Type::Int);
        let clauses = selection(variables, Variable::new(name.clone(), Type::Int, Domain::Any), local, &constraint)?;
        let reads_state = clauses.iter().any(|clause| clause.expr().reads_state());
        match &mut self.step {
            Some(step) if !(constraint.has_locals() || step.is_under_way && reads_state) => step.choice.extend(clauses),
            _ => {
                return Err(Error::unsupported(
                    "a selection that depends on an earlier assignment or selection is not supported",
                ));
            }
        }
        Ok(value)
    }
}

fn array(elements: Vec<Expr>, term: &Term) -> Result<Expr> {
    let types = || elements.iter().map(Expr::ty);
    let innermost = |ty| std::iter::successors(Some(ty), |ty: &&Type| ty.element()).last();
    let ty = types().find(|&ty| innermost(ty) == Some(&Type::Real)).or(types().next()).cloned();
    let ty = ty.ok_or_else(|| Error::input("an array needs at least one element"))?;
    elements.iter().try_for_each(|element| conform(element, &ty, &term.span))?;
    Ok(Expr::new(Op::List(ListOp::Extension), elements, Type::list(ty)))
}
