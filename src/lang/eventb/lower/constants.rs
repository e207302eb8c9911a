//! Giving constants and carrier sets their values, and checking the axioms.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::Translator;
use super::rules::{Gives, Rule, rules};
use crate::ir::{Enumeration, Evaluator, Expr, Op, SetOp, Type, Value, is_finite};
use crate::lang::Setting;
use crate::lang::eventb::analysis::Statics;
use crate::lang::eventb::enumerate::{Window, set_of};
use crate::lang::eventb::syntax::{Binder, Item, Kind, Operator, Term, Ty, separated};
use crate::source::{Error, ErrorKind, Name, Result};

const MAX_CARRIER_SIZE: i64 = 1_000_000;
/// A definition with more nodes, counting those of the constants in it, is replaced by its value.
const MAX_KEPT_DEFINITION: usize = 2_000;

/// A conjunct of an axiom that is false or ill defined.
pub struct Violation<'a> {
    pub conjunct: &'a Term,
    pub error: Error,
}

/// A translator whose scope holds the carrier sets and the constants, as far as definitions give them values.
pub fn evaluate<'a>(statics: &'a Statics, setting: &Setting) -> Result<(Translator, Vec<Violation<'a>>)> {
    let rules = rules(statics, setting)?;
    let mut valuation = Valuation {
        translator: Translator::default(),
        constants: statics.constants.iter().map(|constant| (&constant.name, constant)).collect(),
        stated: rules.iter().filter(|rule| rule.is_stated).map(|rule| &rule.name).collect(),
        settled: HashSet::new(),
        fulfilled: HashSet::new(),
    };
    valuation.translator.integers = Window::of(setting.instance);
    valuation.translator.is_small = setting.instance.is_small;
    valuation.apply_in_order(&rules, statics)?;
    // A range could make a true axiom false.
    valuation.translator.integers = None;
    let mut violations = Vec::new();
    for axiom in &statics.axioms {
        for conjunct in axiom.term.conjuncts() {
            let error = valuation.check(axiom, conjunct).err().map(|error| error.at(&axiom.term.span));
            violations.extend(error.map(|error| Violation { conjunct, error }));
        }
    }
    valuation.translator.lacking_carriers.clear();
    Ok((valuation.translator, violations))
}

struct Valuation<'a> {
    translator: Translator,
    constants: HashMap<&'a Name, &'a Binder>,
    stated: HashSet<&'a Name>,
    /// The names that have a value, or are known to stay open.
    settled: HashSet<Name>,
    /// The conjuncts of axioms that hold by definition.
    fulfilled: HashSet<*const Term>,
}

impl Valuation<'_> {
    /// Applies each rule once all that it needs is settled. Where none is ready, a name stays open.
    fn apply_in_order(&mut self, rules: &[Rule], statics: &Statics) -> Result<()> {
        let declared: HashSet<&Name> = statics.names().collect();
        let mut waiting: HashMap<Name, Vec<usize>> = HashMap::new();
        let mut unmet = Vec::new();
        for (at, rule) in rules.iter().enumerate() {
            let needs: Vec<Name> = self.needs(rule).into_iter().filter(|name| declared.contains(name)).collect();
            unmet.push(needs.len());
            needs.into_iter().for_each(|name| waiting.entry(name).or_default().push(at));
        }
        let mut ready: VecDeque<usize> = (0..rules.len()).filter(|&at| unmet[at] == 0).collect();
        let ruled: HashSet<&Name> = rules.iter().map(|rule| &rule.name).collect();
        let mut to_leave_open: Vec<&Name> = statics.names().collect();
        to_leave_open.sort_by_key(|name| (self.stated.contains(name), ruled.contains(name)));
        let mut to_leave_open = to_leave_open.into_iter();
        loop {
            let newly_settled = if let Some(at) = ready.pop_front() {
                self.apply(&rules[at])
                    .map_err(|error| error.within(format_args!("the value of `{}`", rules[at].name)))?
            } else if let Some(name) = to_leave_open.find(|name| !self.settled.contains(*name)) {
                self.leave_open(name, rules)?
            } else {
                return Ok(());
            };
            for name in newly_settled {
                for at in waiting.remove(&name).unwrap_or_default() {
                    unmet[at] -= 1;
                    ready.extend((unmet[at] == 0).then_some(at));
                }
                self.settled.insert(name);
            }
        }
    }

    fn needs(&self, rule: &Rule) -> BTreeSet<Name> {
        let mut names = BTreeSet::new();
        let terms = match &rule.gives {
            Gives::Elements(_) => vec![],
            Gives::Size(term) | Gives::Value(term) | Gives::Comprehension(term) => vec![term],
            Gives::Table { pairs, domain } => vec![pairs, domain],
            Gives::Recursion { pieces, domain, .. } => pieces.iter().chain([domain]).collect(),
        };
        for term in terms {
            names.extend(term.free_names().into_iter().map(|(name, _)| name.clone()));
            add_carriers(term, &mut names);
        }
        names.retain(|name| *name != rule.name || !matches!(rule.gives, Gives::Recursion { .. }));
        names
    }

    /// Returns the names that it settles.
    fn apply(&mut self, rule: &Rule) -> Result<Vec<Name>> {
        let name = &rule.name;
        if self.settled.contains(name) {
            return Ok(vec![]);
        }
        let value = match &rule.gives {
            Gives::Elements(elements) => return Ok(self.enumerate(name, elements.clone())),
            Gives::Size(size) => return self.enumerate_by_size(name, size),
            Gives::Value(term) => self.definition(name, term)?,
            Gives::Comprehension(term) => {
                let Some(value) = self.exact_definition(name, term) else { return Ok(vec![]) };
                value
            }
            Gives::Table { pairs, domain } => {
                let domain = self.translator.term(domain)?;
                let pairs = self.exact_definition(name, pairs).filter(|pairs| is_defined_on(pairs, domain));
                let Some(pairs) = pairs else { return Ok(vec![]) };
                pairs
            }
            Gives::Recursion { pieces, domain, is_total } => {
                let settled = self.define_by_recursion(name, pieces, domain, *is_total)?;
                self.fulfilled.extend(rule.fulfils.filter(|_| !settled.is_empty()).map(std::ptr::from_ref));
                return Ok(settled);
            }
        };
        self.fulfilled.extend(rule.fulfils.map(std::ptr::from_ref));
        self.translator.scope.bind(name, value.named(name.clone()));
        Ok(vec![name.clone()])
    }

    /// On a finite domain the function becomes a table, if the axioms give all of it.
    fn define_by_recursion(
        &mut self,
        name: &Name,
        pieces: &[Term],
        domain: &Term,
        is_total: bool,
    ) -> Result<Vec<Name>> {
        let Ok(domain) = self.translator.term(domain) else { return Ok(vec![]) };
        // The search does better with a partial function that may be finite.
        if !is_total && is_finite(&domain) {
            return Ok(vec![]);
        }
        let (ty, known_domain) = (self.translator.ty(&self.constants[name].ty), is_total.then(|| domain.clone()));
        let Some(Type::Pair(types)) = ty.element().filter(|_| !domain.is_open()) else { return Ok(vec![]) };
        let Some(application) = self.translator.recursion(name, &types.0, pieces, known_domain.clone()) else {
            return Ok(vec![]);
        };
        if is_finite(&domain) {
            let pair =
                |key: &Value| Some(Value::pair(key.clone(), (application.body)(std::slice::from_ref(key)).ok()?));
            let keys = Evaluator::constant(&domain).ok();
            let pairs = keys.and_then(|keys| keys.elements()?.iter().map(pair).collect::<Option<Vec<_>>>());
            let Some(pairs) = pairs else { return Ok(vec![]) };
            self.translator.scope.bind(name, Expr::literal(Value::set(pairs), ty).named(name.clone()));
        } else {
            self.translator.bind_applied(name, application, known_domain, ty);
        }
        Ok(vec![name.clone()])
    }

    fn definition(&mut self, name: &Name, term: &Term) -> Result<Expr> {
        let value = self.translator.term(term)?;
        if *value.ty() == Type::Real && self.constants.get(name).is_some_and(|constant| constant.ty == Ty::Int) {
            let error = Error::input(format!("this is real, but `{name}` is an integer")).at(&term.span);
            return Err(error.with_hint(format!("add the axiom `{name} ∈ ℝ`")));
        }
        let is_listable = value.ty().element().is_none() || is_finite(&value);
        let is_table = matches!(value.op(), Op::Set(SetOp::Union | SetOp::Override))
            && value.args().iter().any(|part| matches!(part.op(), Op::Collect(_)));
        let is_listing = is_table || matches!(value.op(), Op::Set(SetOp::Extension) | Op::Collect(_));
        if value.is_open() || !is_listable || !(is_listing || value.size() > MAX_KEPT_DEFINITION) {
            return Ok(value);
        }
        // One that is ill defined fails where it is used.
        Ok(Evaluator::constant(&value).map_or_else(|_| value.clone(), |known| Expr::literal(known, value.ty().clone())))
    }

    /// None if it cannot be evaluated without an assumed range. Another rule, or the search, may then give the value.
    fn exact_definition(&mut self, name: &Name, term: &Term) -> Option<Expr> {
        let integers = self.translator.integers.take();
        let value = self.definition(name, term);
        self.translator.integers = integers;
        value.ok()
    }

    fn enumerate_by_size(&mut self, set: &Name, size: &Term) -> Result<Vec<Name>> {
        let count = self.translator.term(size)?;
        if count.is_open() {
            self.translator.scope.bind(set, Expr::open(set.clone(), Type::set(Type::Int)));
            return Ok(vec![set.clone()]);
        }
        match Evaluator::constant(&count)? {
            Value::Int(count @ 1..=MAX_CARRIER_SIZE) => {
                Ok(self.enumerate(set, (1..=count).map(|number| format!("{set}{number}").into()).collect()))
            }
            _ => Err(Error::input(format!("a carrier set has from 1 to {MAX_CARRIER_SIZE} elements")).at(&size.span)),
        }
    }

    /// A constant of the set's type that is called like an element is that element.
    fn enumerate(&mut self, set: &Name, elements: Vec<Name>) -> Vec<Name> {
        let ty = Type::Enum(Arc::new(Enumeration { name: set.clone(), elements: elements.clone() }));
        let mut settled = vec![set.clone()];
        for (element, position) in elements.into_iter().zip(0..) {
            let is_other = self.constants.get(&element).is_some_and(|constant| constant.ty != Ty::Given(set.clone()));
            if !is_other && !self.stated.contains(&element) && !self.settled.contains(&element) {
                self.translator
                    .scope
                    .bind(&element, Expr::literal(Value::Int(position), ty.clone()).named(element.clone()));
                settled.push(element);
            }
        }
        self.translator.scope.bind(set, set_of(SetOp::Universe, vec![], &ty).named(set.clone()));
        self.translator.carriers.insert(set.clone(), ty);
        settled
    }

    fn leave_open(&mut self, name: &Name, rules: &[Rule]) -> Result<Vec<Name>> {
        if self.stated.contains(name)
            && let Some(Gives::Value(term) | Gives::Size(term)) =
                rules.iter().find(|rule| rule.name == *name).map(|r| &r.gives)
        {
            return Err(Error::input(format!("the value of `{name}` depends on itself")).at(&term.span));
        }
        let ty =
            self.constants.get(name).map_or_else(|| Ty::set(&Ty::Given(name.clone())), |constant| constant.ty.clone());
        let ty = self.translator.ty(&ty);
        self.translator.scope.bind(name, Expr::open(name.clone(), ty));
        Ok(vec![name.clone()])
    }

    /// Checks a conjunct of the axiom, if everything in it has a value.
    fn check(&mut self, axiom: &Item, conjunct: &Term) -> Result<()> {
        let mut carriers = BTreeSet::new();
        add_carriers(conjunct, &mut carriers);
        let translator = &mut self.translator;
        if self.fulfilled.contains(&std::ptr::from_ref(conjunct))
            || carriers.iter().any(|set| !translator.carriers.contains_key(set))
            || conjunct.mentions(|name| translator.scope.get(name).is_some_and(Expr::is_open))
        {
            return Ok(());
        }
        let denied = conjunct.args.first().filter(|_| conjunct.is(Operator::Not));
        if let Some(finite) = denied.filter(|denied| denied.is(Operator::Set(SetOp::Finite)))
            && finite.args[0].as_name().is_some_and(|set| translator.carriers.contains_key(set))
        {
            translator.leave_unchecked(&axiom.describe("axiom"), &Error::unsupported("a carrier set is always finite"));
            return Ok(());
        }
        // Equations may give such a function only in part, which is no fault of the axiom that applies it.
        let is_applied = |name: &Name| translator.scope.get(name).is_some_and(|f| translator.as_applied(f).is_some());
        let may_lack_results = conjunct.mentions(is_applied);
        let mut evaluator = if translator.is_small { Evaluator::impatient() } else { Evaluator::default() };
        let truth = translator.apart(|translator| evaluator.value(&translator.term(conjunct)?, &[]));
        if let Err(reason) = &truth
            && (reason.kind() != ErrorKind::IllDefined || may_lack_results)
        {
            translator.leave_unchecked(&axiom.describe("axiom"), reason);
        } else if truth.map_err(|error| error.within(axiom.describe("axiom")))? != Value::Bool(true) {
            let error = Error::violation(format!("{} is violated", axiom.describe("axiom"))).at(&conjunct.span);
            let values = self.shown_values(conjunct);
            return Err(if values.is_empty() { error } else { error.with_hint(format!("here {values}")) });
        }
        Ok(())
    }

    fn shown_values(&self, term: &Term) -> String {
        const MAX_SHOWN: usize = 200;
        let names: BTreeSet<&Name> = term.free_names().into_iter().map(|(name, _)| name).collect();
        let shown = |name: &Name| {
            let expr = self.translator.scope.get(name)?;
            let value = Evaluator::constant(expr).ok()?.show(expr.ty());
            (value != **name && value.len() <= MAX_SHOWN).then(|| format!("{name} = {value}"))
        };
        separated(names.into_iter().filter_map(shown), ", ")
    }
}

/// Whether the keys of a function are just these. Its results may still be open.
fn is_defined_on(function: &Expr, domain: Expr) -> bool {
    let keys_only = function.substitute(&mut |part| match (part.op(), part.args()) {
        (Op::Pair, [key, result]) if result.is_open() => Some(Expr::apply(Op::Pair, [key.clone(), Expr::int(0)])),
        _ => None,
    });
    let keys = Expr::new(Op::Set(SetOp::Domain), vec![keys_only], domain.ty().clone());
    Evaluator::constant(&Expr::apply(Op::Equal, [keys, domain])).is_ok_and(|same| same == Value::Bool(true))
}

pub fn add_carriers(term: &Term, names: &mut BTreeSet<Name>) {
    let binders = if let Kind::Binding(_, binders) = &term.kind { &binders[..] } else { &[] };
    for ty in binders.iter().map(|binder| &binder.ty).chain([&term.ty]) {
        ty.for_each_carrier(&mut |name| _ = names.insert(name.clone()));
    }
    term.args.iter().for_each(|arg| add_carriers(arg, names));
}

/// The error that lists the names, if there are any.
pub fn refuse_lacking(names: &BTreeSet<Name>, statics: &Statics, is_small: bool) -> Result<()> {
    let types: HashMap<&Name, &Ty> = statics.constants.iter().map(|constant| (&constant.name, &constant.ty)).collect();
    let lacking: Vec<&Name> = statics.names().filter(|name| names.contains(*name)).collect();
    let described = lacking.iter().map(|name| match types.get(name) {
        Some(ty) => format!("`{name}` ({ty})"),
        None => format!("`{name}` (a carrier set)"),
    });
    let example = lacking.iter().map(|name| format!("{name}={}", if types.contains_key(name) { "…" } else { "3" }));
    let (subject, object) =
        if lacking.len() == 1 { ("this constant needs", "it") } else { ("these constants need", "them") };
    let mut hint = format!("set {object} with --const '{}', or in a `values` section", separated(example, ","));
    if lacking.iter().any(|name| !types.contains_key(name)) {
        hint += "; a carrier set takes a size, or names as in {a, b}";
    }
    hint += if is_small {
        "; --small found none that satisfy the axioms"
    } else {
        "; --small picks values that satisfy the axioms"
    };
    let error = Error::input(format!("{subject} a value: {}", separated(described, ", "))).with_hint(hint);
    if lacking.is_empty() { Ok(()) } else { Err(error) }
}
