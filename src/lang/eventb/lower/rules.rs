//! The ways in which each constant and carrier set can get its value.

use hashbrown::{HashMap, HashSet};

use crate::ir::{Arrow, SetOp};
use crate::lang::Setting;
use crate::lang::eventb::analysis::{Checker, Statics};
use crate::lang::eventb::syntax::{Binder, Kind, Operator, Quantifier, Term, Ty, parse_formula};
use crate::number::rational;
use crate::source::{Error, Name, Result};

/// A `partition` with more parts is not solved for one of them.
const MAX_SOLVED_PARTS: usize = 32;

pub struct Rule<'a> {
    pub name: Name,
    pub gives: Gives,
    /// The conjunct of an axiom that the value makes true.
    pub fulfils: Option<&'a Term>,
    /// The user wrote the value, in `values` or on the command line.
    pub is_stated: bool,
}

pub enum Gives {
    /// The elements of a carrier set.
    Elements(Vec<Name>),
    /// Their number.
    Size(Term),
    Value(Term),
    /// The set of all that has some property, which serves only if that can be evaluated.
    Comprehension(Term),
    /// A function as far as axioms give its results, which serves only if it has the whole domain.
    Table {
        pairs: Term,
        domain: Term,
    },
    /// A function whose results are worked out one by one, from sets of pairs that may apply it.
    Recursion {
        pieces: Vec<Term>,
        /// All of its keys if it is total, and otherwise those that the pieces speak of.
        domain: Term,
        is_total: bool,
    },
}

/// The rules, the preferred ones first. A name with a stated value has no other.
pub fn rules<'a>(statics: &'a Statics, setting: &Setting) -> Result<Vec<Rule<'a>>> {
    let axioms = Axioms::new(statics);
    let mut rules = Vec::new();
    let mut checker = Checker::default();
    let mut values = Vec::new();
    for set in &statics.sets {
        checker.bind(&set.name, &Ty::set(&Ty::Given(set.name.clone())));
    }
    statics.constants.iter().for_each(|constant| checker.bind(&constant.name, &constant.ty));
    let stated = |name: &Name| match setting.value(name) {
        Some(source) => parse_formula(source).map(Some),
        None => Ok(statics.defaults.get(name).cloned()),
    };
    for name in statics.sets.iter().map(|set| &set.name) {
        let listed = axioms.elements(name, &mut HashSet::new());
        let (gives, is_stated) = match (stated(name)?, listed) {
            (Some(value), _) if value.is(Operator::Set(SetOp::Extension)) => {
                (Gives::Elements(stated_elements(name, &value, statics, &mut checker)?), true)
            }
            (Some(size), Some(listed)) if size.kind == Kind::Integer(listed.len() as i64) => {
                (Gives::Elements(listed), true)
            }
            (Some(size), _) => {
                values.push((name, size, None));
                continue;
            }
            (None, Some(listed)) => (Gives::Elements(listed), false),
            (None, None) => continue,
        };
        rules.push(Rule { name: name.clone(), gives, fulfils: None, is_stated });
    }
    for Binder { name, ty, .. } in statics.constants.iter().filter(|constant| !setting.is_symbolic(&constant.name)) {
        values.extend(stated(name)?.map(|value| (name, value, Some(ty))));
    }
    for (name, mut value, ty) in values {
        type_value(name, &mut value, ty, statics, &mut checker)?;
        let gives = if ty.is_some() { Gives::Value(value) } else { Gives::Size(value) };
        rules.push(Rule { name: name.clone(), gives, fulfils: None, is_stated: true });
    }
    let settled: HashSet<Name> = rules.iter().map(|rule| &rule.name).chain(&setting.symbolic).cloned().collect();
    rules.extend(axioms.rules().into_iter().filter(|rule| !settled.contains(&rule.name)));
    Ok(rules)
}

/// Also declares the elements, so that other values can name them.
fn stated_elements(set: &Name, listing: &Term, statics: &Statics, checker: &mut Checker) -> Result<Vec<Name>> {
    let ty = Ty::Given(set.clone());
    let mut elements = Vec::new();
    let mut seen = HashSet::new();
    for element in &listing.args {
        let refused = |message: String| Error::input(message).at(&element.span);
        let name =
            element.as_name().ok_or_else(|| refused(format!("the elements of carrier set `{set}` must be names")))?;
        if !seen.insert(name) {
            return Err(refused(format!("`{name}` is listed twice")));
        }
        match checker.scope.get(name) {
            None => checker.bind(name, &ty),
            Some(_) if statics.constants.iter().any(|constant| constant.name == *name && constant.ty == ty) => {}
            Some(_) => return Err(refused(format!("`{name}` already means something that is not in `{set}`"))),
        }
        elements.push(name.clone());
    }
    if elements.is_empty() {
        return Err(Error::input(format!("carrier set `{set}` cannot be empty")).at(&listing.span));
    }
    Ok(elements)
}

/// Types the value of a constant, or with no `ty` the size of a carrier set.
fn type_value(name: &Name, value: &mut Term, ty: Option<&Ty>, statics: &Statics, checker: &mut Checker) -> Result<()> {
    // As in other languages, `true` will do for `TRUE`, and `1e3` for `1000`.
    match &value.kind {
        &Kind::Operator(Operator::Truth(truth)) => value.kind = Kind::Operator(Operator::Boolean(truth)),
        Kind::Decimal(number) => value.kind = rational::to_i64(number).map_or(value.kind.clone(), Kind::Integer),
        _ => {}
    }
    // The elements of a set `S` that has only a size are `S1`, `S2` and so on.
    for (unknown, _) in value.free_names() {
        let numbers = |set: &str| unknown.strip_prefix(set).is_some_and(|number| number.parse::<u32>().is_ok());
        if checker.scope.get(unknown).is_none()
            && let Some(set) = statics.sets.iter().find(|set| numbers(&set.name))
        {
            checker.bind(unknown, &Ty::Given(set.name.clone()));
        }
    }
    checker.infer(value, ty.unwrap_or(&Ty::Int)).map_err(|error| {
        let has_decimal = value.contains(&|part| matches!(part.kind, Kind::Decimal(_)));
        let error = match ty {
            None => error.with_hint("a carrier set takes a size, or names as in {a, b}"),
            Some(Ty::Int) if has_decimal => {
                error.with_hint(format!("`{name}` is an integer, unless an axiom says `{name} ∈ ℝ`"))
            }
            Some(_) => error,
        };
        error.within(format_args!("the value of `{name}`"))
    })
}

/// The conjuncts of all axioms.
struct Axioms<'a> {
    statics: &'a Statics,
    conjuncts: Vec<&'a Term>,
    /// For a set's name, the ways in which it is said to be the union of some parts.
    unions: HashMap<&'a Name, Vec<&'a [Term]>>,
}

fn sides(equation: &Term) -> impl Iterator<Item = (&Term, &Term)> {
    let both = if equation.is(Operator::Equal) { &[(0, 1), (1, 0)][..] } else { &[] };
    both.iter().map(|&(one, other)| (&equation.args[one], &equation.args[other]))
}

fn set_term(op: SetOp, args: Vec<Term>, like: &Term) -> Term {
    Term { ty: like.ty.clone(), ..Term::apply(Operator::Set(op), args, like.span.clone()) }
}

fn union_term(parts: Vec<Term>, like: &Term) -> Term {
    set_term(if parts.is_empty() { SetOp::Extension } else { SetOp::Union }, parts, like)
}

impl<'a> Axioms<'a> {
    fn new(statics: &'a Statics) -> Self {
        let axioms = statics.axioms.iter().filter(|axiom| !axiom.theorem);
        let conjuncts: Vec<&Term> = axioms.flat_map(|axiom| axiom.term.conjuncts()).collect();
        let mut unions: HashMap<_, Vec<_>> = HashMap::new();
        for conjunct in &conjuncts {
            let partition = conjunct.args.split_first().filter(|_| conjunct.is(Operator::Set(SetOp::Partition)));
            for (whole, parts) in
                sides(conjunct).map(|(whole, part)| (whole, std::slice::from_ref(part))).chain(partition)
            {
                whole.as_name().into_iter().for_each(|name| unions.entry(name).or_default().push(parts));
            }
        }
        Self { statics, conjuncts, unions }
    }

    /// The constants that axioms list as all the elements of a set, directly or through its subsets.
    fn elements(&self, set: &'a Name, visited: &mut HashSet<&'a Name>) -> Option<Vec<Name>> {
        if !visited.insert(set) {
            return None;
        }
        self.unions
            .get(set)?
            .iter()
            .find_map(|parts| self.elements_of_all(parts, visited))
            .filter(|all| !all.is_empty())
    }

    fn elements_of_all(&self, parts: &'a [Term], visited: &mut HashSet<&'a Name>) -> Option<Vec<Name>> {
        let mut all = Vec::new();
        for part in parts {
            all.extend(match &part.kind {
                Kind::Name(subset) => self.elements(subset, visited)?,
                Kind::Operator(Operator::Set(SetOp::Union)) => self.elements_of_all(&part.args, visited)?,
                Kind::Operator(Operator::Set(SetOp::Extension)) => {
                    part.args.iter().map(|element| element.as_name().cloned()).collect::<Option<_>>()?
                }
                _ => return None,
            });
        }
        let mut seen = HashSet::new();
        all.retain(|name| seen.insert(name.clone()));
        Some(all)
    }

    fn rules(&self) -> Vec<Rule<'a>> {
        let carriers: HashSet<&Name> = self.statics.sets.iter().map(|set| &set.name).collect();
        let mut rules = Vec::new();
        let mut add = |target: &Term, gives: Gives, fulfils| {
            let name = target.as_name().filter(|name| carriers.contains(name) == matches!(gives, Gives::Size(_)));
            rules.extend(name.map(|name| Rule { name: name.clone(), gives, fulfils, is_stated: false }));
        };
        for &conjunct in &self.conjuncts {
            for (target, value) in sides(conjunct) {
                if target.is(Operator::Set(SetOp::Cardinality)) {
                    add(&target.args[0], Gives::Size(value.clone()), None);
                } else if let Some(name) = target.as_name() {
                    let recursion = lambdas(value).filter(|_| value.mentions(|other| other == name));
                    let gives = recursion.map_or_else(
                        || Gives::Value(value.clone()),
                        |pieces| Gives::Recursion { domain: keys_of(&pieces), pieces, is_total: true },
                    );
                    add(target, gives, Some(conjunct));
                }
            }
            if let (true, [whole, parts @ ..]) = (conjunct.is(Operator::Set(SetOp::Partition)), &conjunct.args[..]) {
                add(whole, Gives::Value(union_term(parts.to_vec(), whole)), None);
                for (at, part) in parts.iter().enumerate().filter(|_| parts.len() <= MAX_SOLVED_PARTS) {
                    let others = union_term([&parts[..at], &parts[at + 1..]].concat(), whole);
                    add(part, Gives::Value(set_term(SetOp::Difference, vec![whole.clone(), others], whole)), None);
                }
            }
        }
        for (set, members) in self.conjuncts.iter().filter_map(|conjunct| comprehension(conjunct)) {
            add(set, Gives::Comprehension(members), None);
        }
        let mut pieces: HashMap<&Name, Vec<Term>> = HashMap::new();
        for (function, piece) in self.conjuncts.iter().flat_map(|conjunct| pieces_of_functions(conjunct)) {
            pieces.entry(function).or_default().push(piece);
        }
        for conjunct in self.conjuncts.iter().filter(|conjunct| conjunct.is(Operator::Set(SetOp::Member))) {
            if let [function, space] = &conjunct.args[..]
                && let Kind::Operator(Operator::Set(SetOp::Relations(Arrow { functional: true, total, .. }))) =
                    space.kind
                && let Some(pieces) = function.as_name().and_then(|name| pieces.get(name).cloned())
            {
                let is_direct = |piece: &&Term| !piece.mentions(|name| function.as_name() == Some(name));
                let direct = Vec::from_iter(pieces.iter().filter(is_direct).cloned());
                let domain = if total { space.args[0].clone() } else { keys_of(&pieces) };
                if total && !direct.is_empty() {
                    add(function, Gives::Table { pairs: union_term(direct, function), domain: domain.clone() }, None);
                }
                let is_general = |piece: &Term| matches!(piece.kind, Kind::Binding(..));
                if pieces.iter().any(|piece| is_general(piece) || !is_direct(&piece)) {
                    add(function, Gives::Recursion { pieces, domain, is_total: total }, None);
                }
            }
        }
        rules
    }
}

/// The parts of a union of lambdas and listed pairs, each in the form `{a ↦ b}` or `{x·P ∣ a ↦ b}`.
fn lambdas(function: &Term) -> Option<Vec<Term>> {
    let pairs = &function.args;
    match function.kind {
        Kind::Operator(Operator::Set(SetOp::Union)) => {
            Some(pairs.iter().map(lambdas).collect::<Option<Vec<_>>>()?.concat())
        }
        Kind::Operator(Operator::Set(SetOp::Extension)) if pairs.iter().all(|pair| pair.is(Operator::Maplet)) => {
            Some(pairs.iter().map(|pair| set_term(SetOp::Extension, vec![pair.clone()], function)).collect())
        }
        Kind::Binding(Quantifier::Lambda | Quantifier::Comprehension, _) if pairs[1].is(Operator::Maplet) => {
            Some(vec![function.clone()])
        }
        _ => None,
    }
}

/// The set of the keys of such pieces, of which there is at least one.
fn keys_of(pieces: &[Term]) -> Term {
    let keys = |piece: &Term| {
        let (pair, premises) = piece.args.split_last().expect("a piece has a pair");
        let kind = match &piece.kind {
            Kind::Binding(_, binders) => Kind::Binding(Quantifier::Comprehension, binders.clone()),
            listing => listing.clone(),
        };
        Term {
            ty: Ty::set(&pair.args[0].ty),
            ..Term::new(kind, [premises, &pair.args[..1]].concat(), piece.span.clone())
        }
    };
    let parts: Vec<Term> = pieces.iter().map(keys).collect();
    union_term(parts.clone(), &parts[0])
}

/// The `s` and the `{x·P ∣ x}` of `∀x·x ∈ s ⇔ P`. Several bound names may be joined by maplets.
fn comprehension(conjunct: &Term) -> Option<(&Term, Term)> {
    fn leaves(pattern: &Term) -> Vec<Option<&Name>> {
        if pattern.is(Operator::Maplet) {
            pattern.args.iter().flat_map(leaves).collect()
        } else {
            vec![pattern.as_name()]
        }
    }
    let (Kind::Binding(Quantifier::ForAll, binders), [body]) = (&conjunct.kind, &conjunct.args[..]) else {
        return None;
    };
    let sides = if body.is(Operator::Equivalent) { &[(0, 1), (1, 0)][..] } else { &[] };
    sides.iter().map(|&(one, other)| (&body.args[one], &body.args[other])).find_map(|(membership, property)| {
        let [pattern, set] = &membership.args[..] else { return None };
        let is_bound = |name: &Name| binders.iter().any(|binder| binder.name == *name);
        let names = leaves(pattern);
        let is_general =
            names.len() == binders.len() && binders.iter().all(|binder| names.contains(&Some(&binder.name)));
        let kind = Kind::Binding(Quantifier::Comprehension, binders.clone());
        (membership.is(Operator::Set(SetOp::Member)) && is_general && !set.mentions(is_bound))
            .then(|| (set, Term { kind, ..set_term(SetOp::Extension, vec![property.clone(), pattern.clone()], set) }))
    })
}

/// The pairs of `f` that `f(a) = b` gives, also as a conclusion under `∀`, `⇒` and `∧`.
pub fn pieces_of_functions(conjunct: &Term) -> Vec<(&Name, Term)> {
    pieces_under(conjunct, &[], &[])
}

fn pieces_under<'a>(term: &'a Term, binders: &[Binder], premises: &[Term]) -> Vec<(&'a Name, Term)> {
    match (&term.kind, &term.args[..]) {
        (Kind::Binding(Quantifier::ForAll, more), [body]) => pieces_under(body, &[binders, more].concat(), premises),
        (Kind::Operator(Operator::Implies), [premise, conclusion]) if !binders.is_empty() => {
            pieces_under(conclusion, binders, &[premises, std::slice::from_ref(premise)].concat())
        }
        (Kind::Operator(Operator::And), parts) => {
            parts.iter().flat_map(|part| pieces_under(part, binders, premises)).collect()
        }
        _ => piece_of_equation(term, binders, premises).into_iter().collect(),
    }
}

fn piece_of_equation<'a>(equation: &'a Term, binders: &[Binder], premises: &[Term]) -> Option<(&'a Name, Term)> {
    let (application, result) = sides(equation).find(|(side, _)| side.is(Operator::Set(SetOp::Apply)))?;
    let function = &application.args[0];
    let name = function.as_name().filter(|name| binders.iter().all(|binder| binder.name != **name))?;
    let pair = application.args[1].clone().maplet(result.clone());
    if binders.is_empty() {
        return Some((name, set_term(SetOp::Extension, vec![pair], function)));
    }
    let premise = match premises {
        [] => Term::apply(Operator::Truth(true), Vec::new(), equation.span.clone()),
        [only] => only.clone(),
        _ => Term::apply(Operator::And, premises.to_vec(), equation.span.clone()),
    };
    let kind = Kind::Binding(Quantifier::Comprehension, binders.to_vec());
    Some((name, Term { kind, ..set_term(SetOp::Extension, vec![premise, pair], function) }))
}
