//! Carrier sets, constants, axioms and default values.

use hashbrown::{HashMap, HashSet};

use super::Checker;
use super::infer::declared_twice;
use crate::lang::eventb::syntax::{Binder, Context, Definition, Item, Kind, Operator, Term, Ty};
use crate::lang::shared::toolkit::Ident;
use crate::source::{Error, Name, Result};

/// All the contexts of a development, merged.
#[derive(Default)]
pub struct Statics {
    pub sets: Vec<Ident>,
    pub constants: Vec<Binder>,
    pub axioms: Vec<Item>,
    /// Not yet typed, as they may name the elements of a carrier set that is given later.
    pub defaults: HashMap<Name, Term>,
    /// A warning, if the context was worked out from the machines.
    pub assumption: Option<String>,
}

impl Statics {
    pub fn names(&self) -> impl Iterator<Item = &Name> {
        self.sets.iter().map(|set| &set.name).chain(self.constants.iter().map(|constant| &constant.name))
    }

    /// Adds the contexts that a machine is the first to see, and then the machine's own values.
    pub fn extend(&mut self, contexts: &[&Context], values: &[Definition], checker: &mut Checker) -> Result<()> {
        let (old_constants, old_axioms) = (self.constants.len(), self.axioms.len());
        for context in contexts {
            self.declare(context, checker)?;
            self.axioms.extend(context.axioms.iter().cloned());
        }
        for values in contexts.iter().map(|context| &context.values[..]).chain([values]) {
            self.add_defaults(values, checker)?;
        }
        let (constants, axioms) = (&mut self.constants[old_constants..], &mut self.axioms[old_axioms..]);
        let defaults = || constants.iter().filter_map(|constant| Some((constant, self.defaults.get(&constant.name)?)));

        // What makes a constant real is read first, so that an earlier `0 < p` does not make it an integer.
        let real_typings = axioms.iter().flat_map(|axiom| axiom.term.conjuncts()).filter(|term| has_real(term));
        let (memberships, others): (Vec<_>, Vec<_>) = real_typings.partition(|term| term.contains(&is_reals));
        memberships.into_iter().for_each(|term| hint(checker, term, &Ty::Predicate));
        defaults()
            .filter(|(_, value)| has_real(value))
            .for_each(|(constant, value)| hint(checker, value, &constant.ty));
        others.into_iter().filter(|term| term.is(Operator::Equal)).for_each(|term| hint(checker, term, &Ty::Predicate));

        axioms.iter_mut().try_for_each(|axiom| checker.check(&mut axiom.term, &Ty::Predicate))?;
        for (constant, value) in defaults() {
            if !checker.unifier.is_known(&constant.ty) {
                if value.contains(&|part| part.is(Operator::Slash)) && value.is_arithmetic() {
                    checker.unifier.unify(&constant.ty, &Ty::Real);
                }
                hint(checker, value, &constant.ty);
            }
        }
        checker.settle_names(constants, "an axiom")?;
        axioms.iter_mut().try_for_each(|axiom| checker.settle(&mut axiom.term))
    }

    fn declare(&mut self, context: &Context, checker: &mut Checker) -> Result<()> {
        for set in &context.sets {
            if checker.scope.get(&set.name).is_some() {
                return Err(declared_twice(&set.name, &set.span));
            }
            checker.bind(&set.name, &Ty::set(&Ty::Given(set.name.clone())));
            self.sets.push(set.clone());
        }
        if let Some(twice) = context.constants.iter().find(|constant| checker.scope.get(&constant.name).is_some()) {
            return Err(declared_twice(&twice.name, &twice.span));
        }
        let mut constants = context.constants.clone();
        checker.declare(&mut constants)?;
        self.constants.extend(constants);
        Ok(())
    }

    fn add_defaults(&mut self, values: &[Definition], checker: &Checker) -> Result<()> {
        let mut seen = HashSet::new();
        for Definition { name: Ident { name, span }, value } in values {
            if checker.scope.get(name).is_none() {
                let error = Error::input(format!("`{name}` is neither a constant nor a carrier set")).at(span);
                return Err(error.suggesting(name, self.names()));
            }
            if !seen.insert(name) {
                return Err(Error::input(format!("`{name}` is given two values")).at(span));
            }
            self.defaults.insert(name.clone(), value.clone());
        }
        Ok(())
    }
}

/// Learns what it can from a term. Any error in it is reported when it is checked in its turn.
fn hint(checker: &mut Checker, term: &Term, ty: &Ty) {
    let mark = checker.scope.mark();
    let _ = checker.check(&mut term.clone(), ty);
    checker.scope.restore(mark);
}

fn is_reals(term: &Term) -> bool {
    term.as_name().and_then(|name| Operator::predefined(name)) == Some(Operator::Reals)
}

fn has_real(term: &Term) -> bool {
    term.contains(&|part| is_reals(part) || matches!(part.kind, Kind::Decimal(_)))
}

impl Term {
    fn is_arithmetic(&self) -> bool {
        use Operator::{Add, Multiply, Negate, Power, Slash, Subtract};
        matches!(self.kind, Kind::Operator(Negate | Add | Subtract | Multiply | Slash | Power))
    }
}
