//! From a written model to a network: declarations, labels and rewards.

use super::commands::{self, Actions};
use super::scope::{GlobalScope, Instance, Meaning, ModuleScope, Renaming, instances};
use super::syntax::{Declaration, Earned, File, Rewards, Values};
use super::system;
use crate::ir::{Domain, Evaluator, Expr, Initial, Label, Network, Op, Reward, Type, Variable, VariableId};
use crate::lang::Setting;
use crate::lang::shared::expression::Scope;
use crate::lang::shared::initial::constrained;
use crate::lang::shared::toolkit::{Ident, by_name};
use crate::source::{Error, Result};

/// A variable under its final name, with the module that owns it.
struct Declared<'a> {
    name: &'a Ident,
    declaration: &'a Declaration,
    owner: Option<usize>,
}

pub fn network(file: &File, setting: &Setting) -> Result<Network> {
    let kind = file.kind.unwrap_or_default();
    let instances = instances(file)?;
    let declared = declared(file, &instances);
    let meanings = meanings(file, &declared);
    let all_names: Vec<&Ident> = meanings.iter().map(|&(name, _)| name).collect();
    let mut names = GlobalScope::new(meanings, setting)?;
    let mut network = kind.network();
    for Ident { name, span } in all_names {
        network.symbols.insert(name.clone(), names.symbol(name).map_err(|error| error.at(span))?);
    }
    (network.variables, network.initial) = variables(file, &declared, &instances, &mut names)?;
    let mut actions = Actions::default();
    for (position, instance) in instances.iter().enumerate() {
        let automaton = commands::automaton(kind, (position, instance), &network, &mut names, &mut actions)?;
        network.automata.push(automaton);
    }
    system::synchronise(file, &mut network, &mut actions)?;
    network.labels = labels(file, &mut names)?;
    by_name("reward", file.rewards.iter().filter_map(|rewards| Some((rewards.name.as_ref()?, ()))))?;
    network.rewards =
        file.rewards.iter().map(|rewards| reward(rewards, &mut names, &actions)).collect::<Result<_>>()?;
    network.actions = actions.names;
    Ok(network)
}

fn declared<'a>(file: &'a File, instances: &[Instance<'a>]) -> Vec<Declared<'a>> {
    let globals = file.globals.iter().map(|declaration| Declared { name: &declaration.name, declaration, owner: None });
    let locals = instances.iter().enumerate().flat_map(|(owner, instance)| {
        let own = instance.body.variables.iter();
        own.map(move |declaration| Declared {
            name: instance.renamed(&declaration.name),
            declaration,
            owner: Some(owner),
        })
    });
    globals.chain(locals).collect()
}

fn type_of(declaration: &Declaration) -> Type {
    if matches!(declaration.values, Values::Bool) { Type::Bool } else { Type::Int }
}

fn meanings<'a>(file: &'a File, declared: &[Declared<'a>]) -> Vec<(&'a Ident, Meaning<'a>)> {
    let constants = file.constants.iter().map(|constant| (&constant.name, Meaning::Constant(constant)));
    let formulas = file.formulas.iter().map(|(name, body)| (name, Meaning::Formula(body, body.depth())));
    let variables = (declared.iter().enumerate())
        .map(|(at, variable)| (variable.name, Meaning::Variable(VariableId(at), type_of(variable.declaration))));
    constants.chain(formulas).chain(variables).collect()
}

fn variables<'a>(
    file: &File,
    declared: &[Declared<'a>],
    instances: &[Instance<'a>],
    names: &mut GlobalScope<'a>,
) -> Result<(Vec<Variable>, Initial)> {
    let unchanged = Renaming::new();
    let mut variables = Vec::new();
    let mut values = Vec::new();
    for each in declared {
        if let (Some(_), Some(own)) = (&file.initial, &each.declaration.initial) {
            return Err(Error::input("a variable has no initial value of its own beside an `init` block").at(&own.span));
        }
        let renaming = each.owner.map_or(&unchanged, |owner| &instances[owner].renaming);
        let (variable, value) = variable(each, &mut ModuleScope::new(names, renaming))?;
        variables.push(variable);
        values.push(value);
    }
    let initial = match &file.initial {
        None => Initial { values, ..Initial::default() },
        Some(term) => {
            let constraint = names.lower_as(term, &Type::Bool)?;
            constrained(&variables, vec![None; variables.len()], &constraint, Some(&term.span))?
        }
    };
    Ok((variables, initial))
}

fn variable(declared: &Declared, scope: &mut ModuleScope) -> Result<(Variable, Expr)> {
    let Ident { name, span } = declared.name;
    let (domain, least) = match &declared.declaration.values {
        Values::Bool => (Domain::Any, Expr::bool(false)),
        Values::Int => (Domain::Any, Expr::int(0)),
        Values::Range(low, high) => match (scope.integer(low)?, scope.integer(high)?) {
            (low, high) if low <= high => (Domain::between(low, high), Expr::int(low)),
            (first, last) => {
                let message = format!("the range {first}..{last} of `{name}` is empty");
                return Err(Error::input(message).at(&low.span.to(&high.span)));
            }
        },
    };
    let ty = type_of(declared.declaration);
    let variable =
        Variable { owner: declared.owner, span: Some(span.clone()), ..Variable::new(name.clone(), ty, domain) };
    let Some(term) = &declared.declaration.initial else { return Ok((variable, least)) };
    let value = scope.lower_as(term, &variable.ty)?;
    if value.reads_state() {
        return Err(Error::input(format!("the initial value of `{name}` must be constant")).at(&term.span));
    }
    match Evaluator::constant(&value) {
        Ok(start) if !variable.domain.contains(&start) => {
            let message = format!("the initial value {} is outside the range of `{name}`", start.show(&variable.ty));
            Err(Error::input(message).at(&term.span))
        }
        _ => Ok((variable, value)),
    }
}

fn labels(file: &File, names: &mut GlobalScope) -> Result<Vec<Label>> {
    by_name("label", file.labels.iter().map(|(name, _)| (name, ())))?;
    let label = |(Ident { name, span }, body): &(Ident, _)| match &**name {
        "init" | "deadlock" => Err(Error::input(format!("the label \"{name}\" is built in")).at(span)),
        _ => Ok(Label { name: name.clone(), holds: names.lower_as(body, &Type::Bool)? }),
    };
    file.labels.iter().map(label).collect()
}

fn reward(rewards: &Rewards, names: &mut GlobalScope, actions: &Actions) -> Result<Reward> {
    let mut per_time = Vec::new();
    let mut per_move = Vec::new();
    for item in &rewards.items {
        let (guard, amount) = (names.lower_as(&item.guard, &Type::Bool)?, names.lower_as(&item.amount, &Type::Real)?);
        let amount =
            if guard == Expr::bool(true) { amount } else { Expr::apply(Op::If, [guard, amount, Expr::int(0)]) };
        match &item.earned {
            Earned::InState => per_time.push(amount),
            Earned::OnMove(action) => {
                per_move.push((action.as_ref().map(|name| actions.known(name)).transpose()?, amount))
            }
        }
    }
    let per_time = match per_time.len() {
        0 => Expr::int(0),
        1 => per_time.remove(0),
        _ => Expr::apply(Op::Add, per_time),
    };
    Ok(Reward { name: rewards.name.as_ref().map(|ident| ident.name.clone()), per_time, per_move })
}
