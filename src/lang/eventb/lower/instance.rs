//! The instance of a development: what the user and the axioms fix, and under `--small` a choice of the rest.

use std::collections::{BTreeMap, BTreeSet};

use super::constants::add_carriers;
use super::search::{Goal, Valued};
use super::terms::Translator;
use crate::ir::{Evaluator, SetOp};
use crate::lang::Setting;
use crate::lang::eventb::analysis::Statics;
use crate::lang::eventb::enumerate::Window;
use crate::lang::eventb::syntax::{Kind, Operator, Term, Ty};
use crate::source::{Name, Result};

/// The sizes that are tried in turn for carrier sets whose axioms have no solution yet.
const SIZES: [usize; 9] = [3, 2, 4, 1, 5, 6, 8, 12, 16];
/// A greater number in an axiom is not tried as a size.
const MAX_SUGGESTED_SIZE: usize = 10_000;
/// No further sizes are tried after this many steps of search: a few seconds.
const MAX_WORK: usize = 8_000_000;

type Sizes = BTreeMap<Name, usize>;

/// A translator whose scope holds the carrier sets, their elements and the constants.
pub fn translator(statics: &Statics, setting: &Setting) -> Result<Translator> {
    let mut valued = Valued::new(statics, setting.clone())?;
    if let Some(first) = valued.violations.first() {
        return Err(first.error.clone());
    }
    valued.solve(Goal::Forced, &mut 0);
    if let Some(mut small) = setting.instance.is_small.then(|| small(statics, &valued)).flatten() {
        let chosen = small.setting.values.iter().filter(|(name, _)| valued.setting.value(name).is_none());
        let flags: Vec<String> = chosen.map(|(name, value)| format!("--const '{name}={}'", value.text())).collect();
        let warning = (!flags.is_empty()).then(|| format!("this holds for one instance only: {}", flags.join(" ")));
        small.translator.warnings.extend(warning);
        valued = small;
    }
    let mut translator = valued.translator;
    translator.warnings.extend(statics.assumption.clone());
    translator.integers = Window::of(setting.instance);
    Ok(translator)
}

/// Changes the sizes of the sets that an unsolved axiom is about, for as long as that leaves less unsolved.
fn small<'a>(statics: &'a Statics, given: &Valued) -> Option<Valued<'a>> {
    let open_sets = statics.sets.iter().filter(|set| !given.translator.carriers.contains_key(&set.name));
    let mut sizes: Sizes = open_sets.map(|set| (set.name.clone(), first_size(statics, &set.name))).collect();
    let attempt = |sizes: &Sizes, work: &mut usize| {
        let in_order = statics.sets.iter().filter_map(|set| sizes.get_key_value(&set.name));
        let setting = in_order.fold(given.setting.clone(), |all, (set, size)| all.with(set, &size.to_string()));
        let mut valued = Valued::new(statics, setting).ok()?;
        if valued.violations.is_empty() {
            valued.solve(Goal::Example, work);
        }
        Some(valued)
    };
    let shortfall = |valued: &Valued| (valued.violations.len(), valued.open_constants().len());
    let mut work = 0;
    let mut best = attempt(&sizes, &mut work)?;
    let mut tried = BTreeSet::from([sizes.clone()]);
    while work < MAX_WORK
        && let Some(next) = neighbours(statics, &sizes, &best).into_iter().find(|next| !tried.contains(next))
    {
        if let Some(better) = attempt(&next, &mut work).filter(|other| shortfall(other) < shortfall(&best)) {
            (best, sizes) = (better, next.clone());
        }
        tried.insert(next);
    }
    Some(best).filter(|best| best.violations.is_empty())
}

/// At least two, and enough for its named elements to differ and for the parts of a partition to have one each.
fn first_size(statics: &Statics, set: &Name) -> usize {
    let named = statics.constants.iter().filter(|constant| constant.ty == Ty::Given(set.clone())).count();
    let conjuncts = statics.axioms.iter().flat_map(|axiom| axiom.term.conjuncts());
    let partitions =
        conjuncts.filter(|each| each.is(Operator::Set(SetOp::Partition)) && each.args[0].as_name() == Some(set));
    partitions.map(|partition| partition.args.len() - 1).fold(named.max(2), usize::max)
}

/// The sizes with one set of an obstacle changed, or all of its sets. The most promising come first.
fn neighbours(statics: &Statics, sizes: &Sizes, valued: &Valued) -> Vec<Sizes> {
    let violated = valued.violations.iter().map(|violation| vec![violation.conjunct]);
    let obstacles: Vec<Vec<&Term>> = violated.chain(valued.unsolved.iter().cloned()).collect();
    let mut suggested = BTreeSet::new();
    obstacles.iter().flatten().for_each(|conjunct| add_suggested_sizes(conjunct, valued, &mut suggested));
    let open_sets = |obstacle: &Vec<&Term>| {
        carriers_of(statics, obstacle).into_iter().filter(|set| sizes.contains_key(set)).collect::<Vec<Name>>()
    };
    let one_or_all =
        |sets: Vec<Name>| sets.iter().map(|set| vec![set.clone()]).chain([sets.clone()]).collect::<Vec<_>>();
    let changes: Vec<Vec<Name>> = obstacles.iter().map(open_sets).flat_map(one_or_all).collect();
    let resized =
        |sets: &Vec<Name>, size| sizes.clone().into_iter().chain(sets.iter().map(|set| (set.clone(), size))).collect();
    SIZES.into_iter().chain(suggested).flat_map(|size| changes.iter().map(move |sets| resized(sets, size))).collect()
}

/// The carrier sets of the conjuncts, and of the equations about their constants: in `card(S) = n ∧ n > 3` the
/// conjunct that fails does not name the set.
fn carriers_of(statics: &Statics, conjuncts: &[&Term]) -> BTreeSet<Name> {
    let names: BTreeSet<&Name> = conjuncts.iter().flat_map(|each| each.free_names()).map(|(name, _)| name).collect();
    let is_involved = |name: &Name| names.contains(name) && statics.sets.iter().all(|set| set.name != *name);
    let all = statics.axioms.iter().flat_map(|axiom| axiom.term.conjuncts());
    let equations = all.filter(|each| each.is(Operator::Equal) && each.mentions(is_involved));
    let mut sets = BTreeSet::new();
    equations.chain(conjuncts.iter().copied()).for_each(|conjunct| add_carriers(conjunct, &mut sets));
    sets
}

/// The numbers in an axiom, and their successors for the sake of `card(S) > n`.
fn add_suggested_sizes(term: &Term, valued: &Valued, sizes: &mut BTreeSet<usize>) {
    let number = match &term.kind {
        Kind::Integer(number) => Some(*number),
        Kind::Name(name) if term.ty == Ty::Int => {
            valued.translator.scope.get(name).and_then(|value| Evaluator::constant(value).ok()?.as_scalar())
        }
        _ => None,
    };
    let number =
        number.and_then(|number| usize::try_from(number).ok()).filter(|size| (1..=MAX_SUGGESTED_SIZE).contains(size));
    sizes.extend(number.into_iter().flat_map(|size| [size, size + 1]));
    term.args.iter().for_each(|arg| add_suggested_sizes(arg, valued, sizes));
}
