//! From what was written to a structure.

use std::collections::BTreeMap;

use super::chain::Chain;
use super::dependencies::{Parts, SYSTEM};
use super::parse::{Body, Declaration, Dependency, Matrices, Operation, Step};
use super::structure::{Component, Structure, complement, value_of};
use crate::ir::{Expr, Type, Value};
use crate::lang::shared::expression::{Constants, Scope, Term};
use crate::lang::shared::family::Block;
use crate::lang::shared::toolkit::Ident;
use crate::number::Rational;
use crate::source::{Error, Result};

/// Follows a derivation from its first block on.
pub fn structure(lineage: &[&Block<Body>], constants: &mut Constants) -> Result<Structure> {
    // The paper calls the component of `top` both `c` and `c1`, so it answers to its first use.
    let first_named = lineage.iter().flat_map(|block| block.body.steps()).find_map(|step| step.operation.subject());
    let mut structure = Structure::top(first_named.map_or("c".into(), |subject| subject.name.clone()));
    let is_removal = |step: &&Step| matches!(step.operation, Operation::RemoveDependency(_));
    let mut removals = lineage.iter().flat_map(|block| block.body.steps()).filter(is_removal).count();
    for block in lineage {
        let at_header = |error: Error| error.at(&block.name.span);
        match &block.body {
            Body::Written(declarations) => structure = written(declarations, constants).map_err(at_header)?,
            Body::Chain(matrices) => structure = chain(matrices, constants)?.concretize().map_err(at_header)?,
            Body::Derived(steps) => {
                for step in steps {
                    removals -= usize::from(is_removal(&step));
                    apply(&mut structure, step, removals > 0, constants)?;
                }
            }
        }
    }
    match structure.components.iter().find(|component| constants.meanings.contains_key(&component.name)) {
        Some(Component { name, span, .. }) => {
            Err(Error::input(format!("`{name}` is both a constant and a component")).at(span))
        }
        None => Ok(structure),
    }
}

fn written(declarations: &[Declaration], constants: &mut Constants) -> Result<Structure> {
    let mut structure = Structure::default();
    for declaration in declarations {
        let Declaration::Components(names, reliability) = declaration else { continue };
        let reliability = constants.lower_as(reliability, &Type::Real)?;
        for Ident { name, span } in names {
            let component = Component::new(name.clone(), reliability.clone(), span)?;
            structure.insert_component(structure.components.len(), component)?;
        }
    }
    if structure.components.is_empty() {
        return Err(Error::input("a system needs a component").with_hint("declare one: `component c reliability 0.9`"));
    }
    let mut places = BTreeMap::new();
    for declaration in declarations {
        let Declaration::Dependency(dependency) = declaration else { continue };
        let (causes, effects) = resolve(&structure, dependency)?;
        places.entry(causes.clone()).or_insert(&dependency.span);
        structure.dependencies.insert(causes, &effects);
    }
    structure.check_well_formed(|causes| places.get(causes).copied().cloned())?;
    Ok(structure)
}

fn component(structure: &Structure, Ident { name, span }: &Ident) -> Result<usize> {
    structure.position(name).ok_or_else(|| match &**name {
        "S" => Error::input("`S` is the system, which can only be an effect").at(span),
        _ => (Error::input(format!("unknown component `{name}`")).at(span))
            .suggesting(name, structure.components.iter().map(|component| &component.name)),
    })
}

fn resolve(structure: &Structure, dependency: &Dependency) -> Result<(Parts, Parts)> {
    let effect = |name: &Ident| if &*name.name == "S" { Ok(SYSTEM) } else { component(structure, name) };
    let causes = dependency.causes.iter().map(|name| component(structure, name)).collect::<Result<_>>()?;
    Ok((causes, dependency.effects.iter().map(effect).collect::<Result<_>>()?))
}

fn apply(
    structure: &mut Structure,
    Step { operation, span }: &Step,
    is_removed_later: bool,
    constants: &mut Constants,
) -> Result<()> {
    match operation {
        Operation::ChangeReliability(direction, name, reliability) => {
            let reliability = constants.lower_as(reliability, &Type::Real)?;
            structure.change_reliability(component(structure, name)?, reliability, *direction, span)
        }
        Operation::Merge([one, other], whole) => {
            structure.merge(component(structure, one)?, component(structure, other)?, whole.name.clone(), span)
        }
        Operation::Split(whole, halves) => structure.split(
            component(structure, whole)?,
            halves.each_ref().map(|half| half.name.clone()),
            is_removed_later,
            span,
        ),
        Operation::AddDependency(dependency) => for_each_effect(structure, dependency, Structure::add_dependency),
        Operation::RemoveDependency(dependency) => for_each_effect(structure, dependency, Structure::remove_dependency),
    }
}

fn for_each_effect(
    structure: &mut Structure,
    dependency: &Dependency,
    operation: fn(&mut Structure, &Parts, usize),
) -> Result<()> {
    let (causes, effects) = resolve(structure, dependency)?;
    if causes.is_empty() || effects.is_empty() {
        return Err(Error::input("this needs at least one cause and one effect").at(&dependency.span));
    }
    if let Some(&both) = causes.intersection(&effects).next() {
        let name = &structure.components[both].name;
        return Err(Error::input(format!("`{name}` is both a cause and an effect")).at(&dependency.span));
    }
    effects.into_iter().for_each(|effect| operation(structure, &causes, effect));
    Ok(())
}

fn chain(Matrices { states, matrices }: &Matrices, constants: &mut Constants) -> Result<Chain> {
    let states = states.iter().map(|state| failed_in(state, matrices.len())).collect::<Result<Vec<_>>>()?;
    let size = states.len() + 1;
    let mut chain = Chain { components: Vec::new(), states, targets: Vec::new() };
    for (at, (Ident { name, span }, rows)) in matrices.iter().enumerate() {
        if rows.len() != size || rows.iter().any(|row| row.len() != size) {
            return Err(Error::input(format!("the matrix of `{name}` needs {size} rows of {size} entries")).at(span));
        }
        let component = Component::new(name.clone(), constants.lower_as(&rows[0][0], &Type::Real)?, span)?;
        let mut targets = Vec::new();
        for (state, row) in rows.iter().enumerate() {
            let works = chain.states.get(state).is_some_and(|failed| !failed.contains(&at));
            let stays = if works { component.reliability.clone() } else { Expr::int(1) };
            targets.push(target(row, state, &stays, constants)?);
        }
        chain.components.push(component);
        chain.targets.push(targets);
    }
    Ok(chain)
}

fn failed_in(Ident { name: digits, span }: &Ident, components: usize) -> Result<Parts> {
    if digits.len() != components || digits.contains(|digit| digit > '1') {
        return Err(Error::input(format!("a state needs a 0 or a 1 for each of the {components} matrices")).at(span));
    }
    Ok(digits.match_indices('0').map(|(at, _)| at).collect())
}

/// Where a row leads if the component fails. It must keep `stays` on the diagonal, and put the
/// rest on one other state.
fn target(row: &[Term], state: usize, stays: &Expr, constants: &mut Constants) -> Result<usize> {
    let entries = row.iter().map(|entry| constants.lower_as(entry, &Type::Real)).collect::<Result<Vec<_>>>()?;
    let is_exit = |&column: &usize| column != state && entries[column].as_literal() != Some(&Value::Int(0));
    let exits: Vec<usize> = (0..row.len()).filter(is_exit).collect();
    let leaves = exits.first().map_or(Expr::int(0), |&column| entries[column].clone());
    let fits = match (value_of(stays)?, value_of(&entries[state])?, value_of(&leaves)?) {
        (Some(stays), Some(diagonal), Some(leaves)) => stays == diagonal && diagonal + leaves == Rational::ONE,
        _ => entries[state] == *stays && leaves == complement(stays),
    };
    if !fits || exits.len() > 1 {
        let hint = "a row has p on the diagonal and 1 - p for one other state, where p is the matrix's first entry; \
                    or 1 on the diagonal, if the component or the system is down already";
        return Err(Error::input("this row does not decide one component").at(&row[state].span).with_hint(hint));
    }
    Ok(exits.first().copied().unwrap_or(state))
}
