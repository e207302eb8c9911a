//! From what was written to a structure.

use std::collections::BTreeMap;

use super::bundle::Bundle;
use super::condition::Condition;
use super::dependencies::{Parts, SYSTEM};
use super::matrices;
use super::operations::Removal;
use super::parse::{Body, Cause, Declaration, Dependency, Operation};
use super::structure::{Component, Structure};
use crate::ir::{Expr, Type};
use crate::lang::shared::expression::{Constants, Scope, Term};
use crate::lang::shared::family::Block;
use crate::lang::shared::quorum::expect_distinct;
use crate::lang::shared::ranges::{Expander, NameRange, Repeated};
use crate::lang::shared::toolkit::Ident;
use crate::source::{Error, ErrorKind, Result, Span};

/// The most components and operators that all bundles together may mention.
const MAX_BUNDLED: usize = 2_000_000;

/// What becomes of the dependencies that a `split` multiplies. The system is the same either way.
#[derive(Clone, Copy)]
pub enum Splits {
    /// They are listed, as in the paper, while there are at most so many.
    Listed(usize),
    Bundled,
}

/// Follows a derivation from its first block on.
///
/// A few dependencies are easier to read if they are listed. Many are bundled, unless the operations that follow cut
/// the bundles into so many pieces that the list is shorter after all.
pub fn structure(lineage: &[&Block<Body>], constants: &Constants) -> Result<Structure> {
    let mut derived = structure_with(Splits::Listed(1_000), lineage, constants);
    for splits in [Splits::Bundled, Splits::Listed(200_000)] {
        if derived.as_ref().is_err_and(|error| error.kind() == ErrorKind::Limit) {
            derived = structure_with(splits, lineage, constants);
        }
    }
    // No flag lifts this limit, so in the end it is a fault of the input.
    derived.map_err(|error| if error.kind() == ErrorKind::Limit { error.with_kind(ErrorKind::Input) } else { error })
}

pub fn structure_with(splits: Splits, lineage: &[&Block<Body>], constants: &Constants) -> Result<Structure> {
    let is_removal = |step: &&Repeated<Operation>| matches!(step.line, Operation::RemoveDependency(_));
    let removals_left = lineage.iter().flat_map(|block| block.body.steps()).filter(is_removal).count();
    let is_top = matches!(lineage[0].body, Body::Derived(_));
    let structure = if is_top { Structure::top("c".into()) } else { Structure::default() };
    let mut derivation = Derivation { structure, is_nameless: is_top, splits, removals_left };
    let expander = &mut Expander::new(constants.clone());
    for block in lineage {
        let at_header = |error: Error| error.at(&block.name.span);
        match &block.body {
            Body::Written(declarations) => derivation.declare(declarations, expander).map_err(at_header)?,
            Body::Chain(written) => {
                let chain = matrices::chain(written, &mut expander.constants)?;
                derivation.structure = chain.concretize().map_err(at_header)?;
            }
            Body::Derived(steps) => {
                for step in steps {
                    derivation.removals_left -= usize::from(is_removal(&step));
                    expander.repeat(step, |expander, operation| derivation.apply(operation, &step.span, expander))?;
                }
            }
        }
    }
    match derivation.structure.components.iter().find(|component| constants.meanings.contains_key(&component.name)) {
        Some(Component { name, span, .. }) => {
            Err(Error::input(format!("`{name}` is both a constant and a component")).at(span))
        }
        None => Ok(derivation.structure),
    }
}

struct Derivation {
    structure: Structure,
    /// The paper calls the component of `top` both `c` and `c1`, so it takes the first name that is used.
    is_nameless: bool,
    splits: Splits,
    removals_left: usize,
}

/// The left side of a dependency.
enum Causes {
    Listed(Parts),
    /// It has a `k of`, and mentions these components.
    Bundled(Condition, Parts),
}

impl Derivation {
    fn declare(&mut self, declarations: &[Repeated<Declaration>], expander: &mut Expander) -> Result<()> {
        for each in declarations {
            let Declaration::Components(names, written) = &each.line else { continue };
            expander.repeat(each, |expander, _| {
                let reliability = reliability(written, expander)?;
                expander.all_names(names)?.into_iter().try_for_each(|Ident { name, span }| {
                    let component = Component::new(name, reliability.clone(), &span)?;
                    self.structure.insert_component(self.structure.components.len(), component)
                })
            })?;
        }
        if self.structure.components.is_empty() {
            let error = Error::input("a system needs a component");
            return Err(error.with_hint("declare one: `component c reliability 0.9`"));
        }
        let mut places = BTreeMap::new();
        for each in declarations {
            let Declaration::Dependency(dependency) = &each.line else { continue };
            expander.repeat(each, |expander, _| {
                match (self.causes(&dependency.causes, expander)?, self.effects(&dependency.effects, expander)?) {
                    (Causes::Listed(causes), effects) => {
                        places.entry(causes.clone()).or_insert(&dependency.span);
                        self.structure.dependencies.insert(causes, &effects);
                    }
                    (Causes::Bundled(causes, members), effects) => {
                        self.structure.bundles.push(Bundle::new(causes, members, &effects));
                    }
                }
                Ok(())
            })?;
        }
        self.structure.check_well_formed(|causes| places.get(causes).copied().cloned())?;
        if !self.structure.bundles.is_empty() {
            self.structure.restore_monotonicity();
        }
        Ok(())
    }

    fn apply(&mut self, operation: &Operation, span: &Span, expander: &mut Expander) -> Result<()> {
        match operation {
            Operation::ChangeReliability(direction, names, written) => {
                let reliability = reliability(written, expander)?;
                for at in self.components(&expander.all_names(names)?)? {
                    self.structure.change_reliability(at, reliability.clone(), *direction, span)?;
                }
            }
            Operation::Merge(parts, whole) => {
                let parts = self.components(&expander.all_names(parts)?)?;
                self.structure.merge(&parts, expander.single_name(whole)?.name, span)?;
            }
            Operation::Split(whole, pieces) => self.split(whole, pieces, span, expander)?,
            Operation::AddDependency(dependency) => match self.operands(dependency, expander)? {
                (Causes::Listed(causes), effects) => {
                    for effect in effects {
                        self.structure.add_dependency(&causes, effect, self.removals_left > 0);
                        self.check_size(span)?;
                    }
                }
                (Causes::Bundled(causes, members), effects) => {
                    self.structure.bundles.push(Bundle::new(causes, members, &effects));
                    self.structure.restore_monotonicity();
                }
            },
            Operation::RemoveDependency(dependency) => {
                let (removal, effects) = match self.operands(dependency, expander)? {
                    (Causes::Listed(causes), effects) => (Removal(vec![(causes.len(), causes)]), effects),
                    (Causes::Bundled(..), effects) => (self.removal(dependency, expander)?, effects),
                };
                self.structure.remove_dependency(&removal, &effects);
            }
        }
        self.check_size(span)
    }

    fn check_size(&self, span: &Span) -> Result<()> {
        let size: usize = self.structure.bundles.iter().map(Bundle::size).sum();
        if size > MAX_BUNDLED { Err(too_many(span)) } else { Ok(()) }
    }

    fn split(&mut self, whole: &NameRange, pieces: &[NameRange], span: &Span, expander: &mut Expander) -> Result<()> {
        let whole = self.component(&expander.single_name(whole)?)?;
        let names = Vec::from_iter(expander.all_names(pieces)?.into_iter().map(|piece| piece.name));
        if names.len() < 2 {
            return Err(Error::input("`split` needs at least two pieces").at(span));
        }
        for bundle in self.structure.split(whole, &names, span)? {
            match self.splits {
                Splits::Bundled => self.structure.bundles.push(bundle),
                Splits::Listed(most) => {
                    let listed = bundle.spelt_out(most.saturating_sub(self.structure.dependencies.count()));
                    self.structure.dependencies.extend(listed.ok_or_else(|| too_many(span))?);
                }
            }
        }
        Ok(())
    }

    /// The causes and the effects of an `add_dep` or a `remove_dep`.
    fn operands(&mut self, dependency: &Dependency, expander: &mut Expander) -> Result<(Causes, Parts)> {
        let (causes, effects) =
            (self.causes(&dependency.causes, expander)?, self.effects(&dependency.effects, expander)?);
        if dependency.causes.is_empty() || effects.is_empty() {
            return Err(Error::input("this needs at least one cause and one effect").at(&dependency.span));
        }
        if let Causes::Listed(causes) = &causes
            && let Some(&both) = causes.intersection(&effects).next()
        {
            let name = &self.structure.components[both].name;
            return Err(Error::input(format!("`{name}` is both a cause and an effect")).at(&dependency.span));
        }
        Ok((causes, effects))
    }

    fn removal(&mut self, dependency: &Dependency, expander: &mut Expander) -> Result<Removal> {
        let (mut groups, mut all_names) = (Vec::new(), Vec::new());
        for cause in &dependency.causes {
            let quorum = if let Cause::Quorum(quorum) = cause { Some(quorum) } else { None };
            let mut names = Vec::new();
            for operand in quorum.map_or(std::slice::from_ref(cause), |quorum| &quorum.operands) {
                let Cause::Components(range) = operand else {
                    return Err(Error::input("`remove_dep` cannot take one `of` inside another").at(&dependency.span));
                };
                names.extend(expander.names(range)?);
            }
            let most = quorum.map_or(Ok(names.len()), |quorum| quorum.needed(names.len(), expander))?;
            groups.push((most, self.components(&names)?));
            all_names.extend(names);
        }
        expect_distinct(&all_names).map(|()| Removal(groups))
    }

    fn causes(&mut self, written: &[Cause], expander: &mut Expander) -> Result<Causes> {
        let operands = self.conditions(written, &mut Vec::new(), expander)?;
        let members = operands.iter().flat_map(Condition::parts).collect();
        Ok(match written.iter().any(|cause| matches!(cause, Cause::Quorum(_))) {
            true => Causes::Bundled(Condition::all(operands), members),
            false => Causes::Listed(members),
        })
    }

    /// A condition for each `k of`, and for each name outside one. Those names are added to `names`.
    fn conditions(
        &mut self,
        causes: &[Cause],
        names: &mut Vec<Ident>,
        expander: &mut Expander,
    ) -> Result<Vec<Condition>> {
        let mut conditions = Vec::new();
        for cause in causes {
            match cause {
                Cause::Components(range) => {
                    let own = expander.names(range)?;
                    conditions.extend(Condition::each_down(&self.components(&own)?));
                    names.extend(own);
                }
                Cause::Quorum(quorum) => {
                    let mut counted = Vec::new();
                    let operands = self.conditions(&quorum.operands, &mut counted, expander)?;
                    expect_distinct(&counted)?;
                    conditions.push(Condition::at_least(quorum.needed(operands.len(), expander)?, operands));
                }
            }
        }
        Ok(conditions)
    }

    fn effects(&mut self, written: &[NameRange], expander: &mut Expander) -> Result<Parts> {
        let names = expander.all_names(written)?;
        names.iter().map(|name| if &*name.name == "S" { Ok(SYSTEM) } else { self.component(name) }).collect()
    }

    fn components(&mut self, names: &[Ident]) -> Result<Parts> {
        names.iter().map(|name| self.component(name)).collect()
    }

    fn component(&mut self, Ident { name, span }: &Ident) -> Result<usize> {
        if std::mem::take(&mut self.is_nameless) {
            self.structure.components[0].name = name.clone();
        }
        self.structure.position(name).ok_or_else(|| match &**name {
            "S" => Error::input("`S` is the system, which can only be an effect").at(span),
            _ => (Error::input(format!("unknown component `{name}`")).at(span))
                .suggesting(name, self.structure.components.iter().map(|component| &component.name)),
        })
    }
}

fn reliability(written: &Term, expander: &mut Expander) -> Result<Expr> {
    let term = expander.term(written);
    expander.constants.lower_as(&term, &Type::Real)
}

fn too_many(span: &Span) -> Error {
    (Error::limit("this leaves too many dependencies").at(span))
        .with_hint("write the system out, with only the dependencies that it needs")
}
