//! Finds values for the constants that only axioms describe.

use std::collections::BTreeSet;

use super::constants::{self, Violation, add_carriers};
use super::guesses;
use super::rules::pieces_of_functions;
use super::terms::Translator;
use crate::ir::{Expr, Op};
use crate::lang::Setting;
use crate::lang::eventb::analysis::Statics;
use crate::lang::eventb::enumerate::{self, Locals, Slide, Window};
use crate::lang::eventb::satisfy::{Constraint, Solution};
use crate::lang::eventb::syntax::{Binder, Kind, Term};
use crate::source::{Name, Notation, Result};

/// The ranges that are tried in turn for integer constants without one of their own.
const RANGES: [(i64, i64); 5] = [(2, 4), (1, 4), (0, 6), (-4, 20), (-100, 1000)];
/// The integers on which an example obeys the axioms about all of them.
const SAMPLED: Window = Window { low: -1, high: 6, slide: Slide::ToConstants };
/// A formula is tried first for a function with more pairs.
const MAX_UNGUESSED: f64 = 400.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    /// Values that the axioms leave no choice about.
    Forced,
    /// Any small values. Theorems count as axioms, since people mark assumptions so too.
    Example,
}

/// A setting, and what follows from it.
pub struct Valued<'a> {
    statics: &'a Statics,
    pub setting: Setting,
    pub translator: Translator,
    pub violations: Vec<Violation<'a>>,
    /// The conjuncts about each group of constants for which no values were found.
    pub unsolved: Vec<Vec<&'a Term>>,
}

impl<'a> Valued<'a> {
    pub fn new(statics: &'a Statics, setting: Setting) -> Result<Self> {
        let (translator, violations) = constants::evaluate(statics, &setting)?;
        Ok(Self { statics, setting, translator, violations, unsolved: Vec::new() })
    }

    /// Those without a value or a definition, and that are not to stay symbolic.
    pub fn open_constants(&self) -> Vec<&'a Binder> {
        let meaning = |name| self.translator.scope.get(name).map(Expr::op);
        let is_open =
            |name: &'a Name| meaning(name) == Some(&Op::Open(name.clone())) && !self.setting.is_symbolic(name);
        self.statics.constants.iter().filter(|constant| is_open(&constant.name)).collect()
    }

    /// Adds the steps that it takes to `work`.
    pub fn solve(&mut self, goal: Goal, work: &mut usize) {
        // A formula is found much sooner than a large table.
        let large = if self.setting.instance.is_small { self.functions_larger_than(MAX_UNGUESSED) } else { Vec::new() };
        if goal == Goal::Forced {
            return self.solve_groups(goal, &large, work);
        }
        match self.with_tables_last(work) {
            Some(solved) => *self = solved,
            None => self.solve_groups(goal, &large, work),
        }
        let before = self.open_constants();
        before.iter().for_each(|function| self.guess(function));
        if self.open_constants().len() < before.len() || large.len() > self.functions_larger_than(f64::MAX).len() {
            self.solve_groups(goal, &[], work);
        }
    }

    /// The open constants that are total functions with more pairs.
    fn functions_larger_than(&mut self, most: f64) -> Vec<&'a Name> {
        let mut open = self.open_constants();
        open.retain(|each| {
            guesses::size_of_function(self.statics, &mut self.translator, each).is_some_and(|size| size > most)
        });
        open.into_iter().map(|function| &function.name).collect()
    }

    /// Chooses the other constants first, after which equations may give a large function without any search. None
    /// if there is no such function, or if that choice leads nowhere.
    fn with_tables_last(&self, work: &mut usize) -> Option<Self> {
        let open = self.open_constants();
        let pieces = self.statics.axioms.iter().flat_map(|axiom| pieces_of_functions(&axiom.term));
        let general = pieces.filter(|(_, piece)| matches!(piece.kind, Kind::Binding(..))).map(|(name, _)| name);
        let tables: Vec<&Name> = general.filter(|name| open.iter().any(|constant| constant.name == **name)).collect();
        (!tables.is_empty()).then_some(())?;
        let mut attempt = Self::new(self.statics, self.setting.clone()).ok()?;
        attempt.solve_groups(Goal::Example, &tables, work);
        let is_given = |constant: &&Binder| !tables.contains(&&constant.name);
        attempt.open_constants().iter().all(is_given).then_some(attempt)
    }

    /// Takes the values unless they break an axiom.
    fn extend(&mut self, values: impl IntoIterator<Item = (Name, String)>) -> bool {
        let setting =
            values.into_iter().fold(self.setting.clone(), |setting, (name, value)| setting.with(&name, &value));
        let extended = Self::new(self.statics, setting).ok().filter(|extended| extended.violations.is_empty());
        extended.map(|extended| (self.setting, self.translator) = (extended.setting, extended.translator)).is_some()
    }

    fn guess(&mut self, function: &Binder) {
        let is_open = self.open_constants().contains(&function);
        for formula in
            if is_open { guesses::formulas(self.statics, &mut self.translator, function) } else { Vec::new() }
        {
            let tried = Self::new(self.statics, self.setting.with(&function.name, &formula));
            let fits = |mut tried: Self| guesses::passes_samples(self.statics, &mut tried.translator, function);
            if tried.is_ok_and(fits) && self.extend([(function.name.clone(), formula)]) {
                return;
            }
        }
    }

    fn solve_groups(&mut self, goal: Goal, postponed: &[&Name], work: &mut usize) {
        self.unsolved.clear();
        let mut pending = self.open_constants();
        let infinite = self.functions_larger_than(f64::MAX);
        pending.retain(|constant| !postponed.contains(&&constant.name) && !infinite.contains(&&constant.name));
        while let Some(first) = pending.first().copied() {
            let (binders, conjuncts) = self.group(first, &pending, goal);
            let values = self
                .translator
                .apart(|translator| solution(self.statics, translator, (&binders, &conjuncts), goal, work));
            if !values.is_some_and(|values| self.extend(binders.iter().map(|binder| binder.name.clone()).zip(values))) {
                self.unsolved.push(conjuncts);
            }
            let open = self.open_constants();
            pending.retain(|other| open.contains(other) && !binders.contains(other));
        }
    }

    /// The constants among `pending` that axioms tie to the first, and the conjuncts that are about those alone.
    fn group(&self, first: &Binder, pending: &[&Binder], goal: Goal) -> (Vec<Binder>, Vec<&'a Term>) {
        let opens_in = |conjunct: &Term| {
            let mut names = BTreeSet::new();
            for value in conjunct.free_names().into_iter().filter_map(|(name, _)| self.translator.scope.get(name)) {
                value.add_open_constants_to(&mut names);
            }
            names
        };
        let axioms = self.statics.axioms.iter().filter(|axiom| !axiom.theorem || goal == Goal::Example);
        let mut all: Vec<(&Term, BTreeSet<Name>)> =
            axioms.flat_map(|axiom| axiom.term.conjuncts()).map(|conjunct| (conjunct, opens_in(conjunct))).collect();
        // A conjunct about a constant that is left for later waits for it.
        let is_later = |name: &Name| {
            let is_pending = pending.iter().any(|binder| binder.name == *name);
            !is_pending && !self.setting.is_symbolic(name) && self.statics.sets.iter().all(|set| set.name != *name)
        };
        all.retain(|(_, own)| !own.iter().any(is_later));
        let mut names = BTreeSet::from([first.name.clone()]);
        while let Some((_, more)) = all.iter().find(|(_, own)| !own.is_disjoint(&names) && !own.is_subset(&names)) {
            names.extend(more.iter().cloned());
        }
        let binders = pending.iter().filter(|binder| names.contains(&binder.name)).map(|&each| each.clone()).collect();
        (binders, all.into_iter().filter(|(_, own)| !own.is_disjoint(&names)).map(|(conjunct, _)| conjunct).collect())
    }
}

/// The value of each binder, as text.
fn solution(
    statics: &Statics,
    translator: &mut Translator,
    (binders, conjuncts): (&[Binder], &[&Term]),
    goal: Goal,
    work: &mut usize,
) -> Option<Vec<String>> {
    let mut carriers = BTreeSet::new();
    binders.iter().for_each(|binder| binder.ty.for_each_carrier(&mut |name| _ = carriers.insert(name.clone())));
    conjuncts.iter().for_each(|conjunct| add_carriers(conjunct, &mut carriers));
    carriers.iter().all(|set| translator.carriers.contains_key(set)).then_some(())?;
    let unknowns = &translator.declare(binders);
    let unknown = |part: &Expr| match part.op() {
        Op::Open(name) => Some(unknowns[binders.iter().position(|binder| binder.name == *name)?].clone()),
        _ => None,
    };
    // An axiom that cannot be evaluated is left unchecked here as everywhere, but an example should not plainly break it.
    let (mut exact, mut sampled) = (Vec::new(), Vec::new());
    for conjunct in conjuncts {
        match translator.term(conjunct) {
            Ok(test) => exact.push(test.substitute(&mut { unknown })),
            Err(_) if goal == Goal::Forced => {}
            Err(_) => {
                sampled.extend(translator.on_sample(conjunct, SAMPLED).map(|test| test.substitute(&mut { unknown })))
            }
        }
    }
    (!exact.iter().chain(&sampled).any(Expr::is_open)).then_some(())?;
    let ordinal = |binder: &Binder| {
        statics
            .constants
            .iter()
            .take_while(|other| other.name != binder.name)
            .filter(|other| other.ty == binder.ty)
            .count()
    };
    let ordinals: Vec<usize> = binders.iter().map(ordinal).collect();
    let values = if goal == Goal::Forced {
        let plan = enumerate::plan_within(unknowns, &exact, &mut translator.locals, None).ok()?;
        let all = Constraint { unknowns, conjuncts: &exact, clauses: &plan.clauses }.solutions(2);
        all.filter(|all| all.len() == 1)?.pop()?
    } else {
        let mut example = |conjuncts: &[Expr]| example(unknowns, conjuncts, &ordinals, &mut translator.locals, work);
        // Finite values may be unable to satisfy an axiom about all integers.
        (!sampled.is_empty())
            .then(|| example(&[&exact[..], &sampled].concat()))
            .flatten()
            .or_else(|| example(&exact))?
    };
    Some(
        values.iter().zip(unknowns).map(|(value, unknown)| Notation::EventB.spelt(&value.show(unknown.ty()))).collect(),
    )
}

/// One solution, with integers from ever wider ranges.
pub fn example(
    unknowns: &[Expr],
    conjuncts: &[Expr],
    ordinals: &[usize],
    locals: &mut Locals,
    work: &mut usize,
) -> Option<Solution> {
    for (low, high) in RANGES {
        let window = Window { low, high, slide: Slide::ToOtherUnknowns };
        let plan = enumerate::plan_within(unknowns, conjuncts, locals, Some(window)).ok()?;
        let found = Constraint { unknowns, conjuncts, clauses: &plan.clauses }.example(ordinals, work);
        if found.is_some() || !plan.is_assumed {
            return found;
        }
    }
    None
}
