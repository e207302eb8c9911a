//! The order of the variables in a diagram, on which its size depends.
//!
//! Variables that steer much of the network, such as a location or an index, come first. The others are drawn towards
//! those that they are used with, as in the FORCE heuristic.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::work::{Attempt, Work};
use crate::ir::{Command, Effect, Expr, Network, VariableId};

/// A variable steers if one command in this many uses it, and this many times more do than use a typical variable.
const STEERING_SHARE: usize = 4;
const STEERING_EXCESS: usize = 3;
/// The variables of a part of an expression belong together if they are at most this many.
const MAX_IN_A_TERM: usize = 4;
const MAX_ROUNDS: usize = 30;
/// Authors tend to declare together what belongs together, so another order must shorten the groups to this share.
const CLEAR_GAIN: f64 = 0.75;
/// A step on diagrams takes as long as this many looks at a variable or at a node of an expression.
const LOOKS_IN_A_STEP: usize = 8;

/// Variables that are used together.
type Group = BTreeSet<VariableId>;

/// All variables, from the top of a diagram down. `observed` are the expressions that are evaluated in each state.
pub fn order(network: &Network, observed: &[&Expr], work: &mut Work) -> Attempt<Vec<VariableId>> {
    let mut groups = network.commands().map(|command| used_by(command, work)).collect::<Attempt<Vec<_>>>()?;
    let steering = steering(network.variables.len(), &groups);
    for expr in observed {
        work.spend(expr.size())?;
        add_terms(expr, &mut groups);
    }
    groups.iter_mut().for_each(|group| group.retain(|variable| !steering.contains(variable)));
    let groups: BTreeSet<Group> = groups.into_iter().filter(|group| group.len() > 1).collect();
    let groups: Vec<Vec<usize>> = groups.iter().map(|group| group.iter().map(|each| each.0).collect()).collect();
    let places = drawn_together(network.variables.len(), &groups, work)?;
    let mut rest: Vec<_> = (0..places.len()).map(VariableId).filter(|each| !steering.contains(each)).collect();
    rest.sort_by_key(|variable| places[variable.0]);
    Ok([steering, rest].concat())
}

/// What it earns is left out, since a reward often reads the whole state.
fn used_by(command: &Command, work: &mut Work) -> Attempt<Group> {
    let mut read: Vec<&Expr> = command.enabling.iter().map(|clause| clause.expr()).collect();
    command.effect.walk(&mut |effect| match effect {
        Effect::Assign(_, value) => read.push(value),
        Effect::Draw(_, branches) => read.extend(branches.iter().map(|(weight, _)| weight)),
        _ => {}
    });
    let mut used = command.effect.written();
    for expr in read {
        work.spend(expr.size().div_ceil(LOOKS_IN_A_STEP))?;
        expr.add_variables_to(&mut used);
    }
    Ok(used)
}

/// The most used come first.
fn steering(variables: usize, commands: &[Group]) -> Vec<VariableId> {
    let mut uses = vec![0; variables];
    commands.iter().flatten().for_each(|variable| uses[variable.0] += 1);
    let mut ranked: Vec<VariableId> = (0..variables).filter(|&at| uses[at] > 0).map(VariableId).collect();
    ranked.sort_by_key(|variable| Reverse(uses[variable.0]));
    let typical = ranked.get(ranked.len() / 2).map_or(0, |median| uses[median.0]);
    ranked.retain(|each| uses[each.0] * STEERING_SHARE >= commands.len() && uses[each.0] > typical * STEERING_EXCESS);
    ranked
}

/// Adds a group for each small part of the expression. Returns its own variables, unless they are too many.
fn add_terms(expr: &Expr, groups: &mut Vec<Group>) -> Option<Group> {
    let mut read = Some(Group::new());
    if expr.size() == 1 {
        read.iter_mut().for_each(|read| expr.add_variables_to(read));
        return read;
    }
    for child in expr.children() {
        let own = add_terms(child, groups);
        read = read.zip(own).map(|(read, own)| &read | &own).filter(|read| read.len() <= MAX_IN_A_TERM);
    }
    groups.extend(read.iter().filter(|read| read.len() > 1).cloned());
    read
}

/// The place of each variable. In each round a variable moves to the mean of the centres of its groups.
fn drawn_together(variables: usize, groups: &[Vec<usize>], work: &mut Work) -> Attempt<Vec<usize>> {
    let length = |places: &[usize]| {
        let span = |group: &Vec<usize>| {
            let own = group.iter().map(|&variable| places[variable]);
            own.clone().max().unwrap_or(0) - own.min().unwrap_or(0)
        };
        groups.iter().map(span).sum::<usize>() as f64
    };
    let mut places: Vec<usize> = (0..variables).collect();
    let mut best = (CLEAR_GAIN * length(&places), places.clone());
    for _ in 0..MAX_ROUNDS {
        work.spend((variables + groups.iter().map(Vec::len).sum::<usize>()) / LOOKS_IN_A_STEP)?;
        let mut pulls = vec![(0.0, 0.0); variables];
        for group in groups {
            let centre = group.iter().map(|&variable| places[variable]).sum::<usize>() as f64 / group.len() as f64;
            group.iter().for_each(|&variable| pulls[variable] = (pulls[variable].0 + centre, pulls[variable].1 + 1.0));
        }
        let goal = |variable: usize| match pulls[variable] {
            (_, 0.0) => places[variable] as f64,
            (sum, count) => sum / count,
        };
        let mut ranked: Vec<usize> = (0..variables).collect();
        ranked.sort_by(|&one, &other| goal(one).total_cmp(&goal(other)).then(places[one].cmp(&places[other])));
        ranked.into_iter().enumerate().for_each(|(place, variable)| places[variable] = place);
        if length(&places) < best.0 {
            best = (length(&places), places.clone());
        }
    }
    Ok(best.1)
}
