//! From written matrices to a chain.

use super::chain::Chain;
use super::dependencies::Parts;
use super::parse::Matrices;
use super::structure::{Component, complement, value_of};
use crate::ir::{Expr, Type, Value};
use crate::lang::shared::expression::{Constants, Scope, Term};
use crate::lang::shared::toolkit::Ident;
use crate::number::Rational;
use crate::source::{Error, Result};

pub fn chain(Matrices { states, matrices }: &Matrices, constants: &mut Constants) -> Result<Chain> {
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
