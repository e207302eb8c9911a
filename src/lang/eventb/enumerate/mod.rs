//! From a constraint to the clauses that list its solutions.
//!
//! Each unknown is drawn from the cheapest source that the conjuncts give, once all that the source
//! mentions is known, and each other conjunct is tested as early as it can be. In Event-B a conjunct
//! need be defined only where those before it hold, so one that is not defined everywhere overtakes
//! others only when there is no good alternative.

mod bounds;
mod cases;
mod ranges;
mod shape;
mod structured;

pub use ranges::{Slide, Window};
pub use shape::{Locals, has_more_sets, has_vast_source, local_of, pair_half, refutation, set_of};

use self::shape::{is_total, mentions};
use crate::ir::{Clause, Expr, LocalId, Op, SetOp, Type, is_finite, is_finite_type};

/// The clauses that bind the `unknowns`, which are locals, to each solution of the conjuncts in turn.
/// Fails with the position of an unknown that has no finite range.
pub fn plan(unknowns: &[Expr], conjuncts: &[Expr], locals: &mut Locals) -> Result<Vec<Clause>, usize> {
    Planner::new(unknowns.to_vec(), conjuncts, locals, 0).run().map_err(|open| position(unknowns, &open[0]))
}

fn position(unknowns: &[Expr], wanted: &Expr) -> usize {
    unknowns.iter().position(|unknown| unknown == wanted).unwrap_or(0)
}

pub struct Plan {
    pub clauses: Vec<Clause>,
    /// Whether some unknown has its range from the window.
    pub is_assumed: bool,
    /// Whether the window was moved to a constant bound.
    pub has_slid: bool,
}

/// Like [`plan`], but it tries harder: first with the ranges that the conjuncts imply, and then with the window.
pub fn plan_within(
    unknowns: &[Expr],
    conjuncts: &[Expr],
    locals: &mut Locals,
    window: Option<Window>,
) -> Result<Plan, usize> {
    let finished = |mut clauses: Vec<Clause>, is_assumed: bool, has_slid| {
        let is_cut = window.is_some_and(|window| ranges::cut_cases(&mut clauses, window));
        Ok(Plan { clauses, is_assumed: is_assumed || is_cut, has_slid })
    };
    if let Ok(clauses) = plan(unknowns, conjuncts, locals) {
        return finished(clauses, false, false);
    }
    let conjuncts = &conjuncts.iter().flat_map(Expr::conjuncts).collect::<Vec<_>>()[..];
    let (mut all, mut bounded, mut has_slid) = ([conjuncts, &ranges::implied(conjuncts)].concat(), Vec::new(), false);
    loop {
        let open = match Planner::new(unknowns.to_vec(), &all, locals, 0).run() {
            Ok(clauses) => return finished(clauses, !bounded.is_empty(), has_slid),
            Err(open) => open,
        };
        // The one that is blamed may only be waiting for another.
        let at = position(unknowns, &open[0]);
        let next = (at..unknowns.len()).chain(0..at).find(|each| !bounded.contains(each)).ok_or(at)?;
        let (unknown, window) = (&unknowns[next], window.ok_or(at)?);
        let fixed: Vec<Expr> = conjuncts.iter().filter(|conjunct| !conjunct.reads_state()).cloned().collect();
        let open =
            if window.slide == Slide::ToOtherUnknowns && open.contains(unknown) { open } else { unknowns.to_vec() };
        let slid = window.slid(Planner::new(open, &fixed, locals, 0).ends(unknown));
        has_slid |= slid.is_some();
        let in_slid = slid.map(|range| Expr::apply(Op::Set(SetOp::Member), [unknown.clone(), range]));
        all.splice(0..0, in_slid.or_else(|| ranges::assumed(unknown, conjuncts, window)));
        bounded.push(next);
    }
}

/// How many values a source is likely to give, fewest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Cost {
    Value,
    Elements,
    /// Better taken together with the other bounds on the integer.
    Interval,
    WholeType,
    Exponential,
}

/// What one conjunct gives.
struct Source {
    /// An unknown, or pairs with unknowns among their parts.
    pattern: Expr,
    /// The set of its candidates, or its one value.
    from: Expr,
    cost: Cost,
    /// Drawing from it makes the conjunct true.
    is_exact: bool,
}

struct Planner<'a> {
    /// The unknowns that are not yet bound.
    open: Vec<Expr>,
    /// The conjuncts that are not yet tested, in written order.
    pending: Vec<Expr>,
    clauses: Vec<Clause>,
    locals: &'a mut Locals,
    /// Inside how many case distinctions this plan lies.
    depth: usize,
}

impl<'a> Planner<'a> {
    fn new(open: Vec<Expr>, conjuncts: &[Expr], locals: &'a mut Locals, depth: usize) -> Self {
        let mut planner = Self { open, pending: Vec::new(), clauses: Vec::new(), locals, depth };
        let mut pending = Vec::new();
        conjuncts.iter().flat_map(Expr::conjuncts).for_each(|conjunct| planner.split(conjunct, &mut pending));
        planner.pending = pending;
        planner
    }

    /// Takes an equation between pairs apart, so that each half can give a value.
    fn split(&self, conjunct: Expr, into: &mut Vec<Expr>) {
        let is_pattern = |side: &Expr| *side.op() == Op::Pair && !self.is_known(side);
        match (conjunct.op(), conjunct.args()) {
            (Op::Equal, [left, right]) if is_pattern(left) || is_pattern(right) => {
                for half in [0, 1] {
                    let halves = [pair_half(left, half), pair_half(right, half)];
                    self.split(Expr::apply(Op::Equal, halves).at(conjunct.span()), into);
                }
            }
            _ => into.push(conjunct),
        }
    }

    /// Fails with the unknowns that are left.
    fn run(mut self) -> Result<Vec<Clause>, Vec<Expr>> {
        loop {
            self.test_known();
            if self.open.is_empty() {
                return Ok(self.clauses);
            }
            let has_bound_one = self.draw(Cost::Elements, true)
                || self.draw_between_bounds(true)
                || self.draw_for_first_test()
                || self.draw(Cost::Elements, false)
                || self.draw_between_bounds(false)
                || self.draw(Cost::Interval, false)
                || self.draw_from_type(|unknown| unknown.ty().is_scalar())
                || self.draw(Cost::WholeType, false)
                || self.draw_by_cases()
                || self.depth == 0
                    && (self.draw_subset()
                        || self.draw_function()
                        || self.draw(Cost::Exponential, false)
                        || self.draw_from_type(|_| true));
            if !has_bound_one {
                return Err(self.open);
            }
        }
    }

    fn is_open(&self, expr: &Expr) -> bool {
        local_of(expr).is_some_and(|local| self.open.iter().any(|open| local_of(open) == Some(local)))
    }

    fn is_known(&self, expr: &Expr) -> bool {
        self.open.is_empty() || !expr.has_locals() || !self.is_open(expr) && expr.children().all(|e| self.is_known(e))
    }

    /// Whether a conjunct only says in which constant set an unknown lies, so that no other needs
    /// it to be defined.
    fn is_typing(&self, conjunct: &Expr) -> bool {
        matches!((conjunct.op(), conjunct.args()), (Op::Set(SetOp::Member | SetOp::Subset), [unknown, set])
            if self.is_open(unknown) && !set.reads_state() && !set.has_locals())
    }

    /// For each pending conjunct, whether its known parts can be evaluated now without risk.
    fn safety(&self) -> Vec<bool> {
        let first_guarded = self.pending.iter().position(|conjunct| !self.is_typing(conjunct)).unwrap_or(usize::MAX);
        self.pending.iter().enumerate().map(|(at, conjunct)| at <= first_guarded || is_total(conjunct)).collect()
    }

    fn test_known(&mut self) {
        let mut is_guarded = false;
        for conjunct in std::mem::take(&mut self.pending) {
            if self.is_known(&conjunct) && (!is_guarded || is_total(&conjunct)) {
                self.clauses.push(Clause::Filter(conjunct));
            } else {
                is_guarded |= !self.is_typing(&conjunct);
                self.pending.push(conjunct);
            }
        }
    }

    /// Draws from the cheapest source, if there is one that costs at most `dearest`.
    fn draw(&mut self, dearest: Cost, only_safe: bool) -> bool {
        let sources = (self.pending.iter().zip(self.safety()).enumerate())
            .filter(|&(_, (_, is_safe))| is_safe || !only_safe)
            .filter_map(|(at, (conjunct, _))| Some((at, self.source(conjunct)?)));
        let Some((at, source)) = sources.filter(|(_, source)| source.cost <= dearest).min_by_key(|(_, s)| s.cost)
        else {
            return false;
        };
        let mut equations = Vec::new();
        if source.cost == Cost::Value {
            self.bind(&source.pattern, Clause::Let, source.from);
        } else if self.is_open(&source.pattern) {
            self.bind(&source.pattern, Clause::Each, source.from);
        } else {
            let element = self.locals.fresh(source.pattern.ty().clone());
            self.bind(&element, Clause::Each, source.from);
            self.split(Expr::apply(Op::Equal, [source.pattern, element]), &mut equations);
        }
        self.pending.splice(at..at + usize::from(source.is_exact), equations);
        true
    }

    fn bind(&mut self, unknown: &Expr, clause: fn(LocalId, Expr) -> Clause, from: Expr) {
        self.open.retain(|open| local_of(open) != local_of(unknown));
        self.clauses.extend(local_of(unknown).map(|local| clause(local, from)));
    }

    fn source(&self, conjunct: &Expr) -> Option<Source> {
        let subsets = |unknown: &Expr, of: &Expr, is_exact| {
            let all = Expr::new(Op::Set(SetOp::PowerSet), vec![of.clone()], Type::set(of.ty().clone()));
            self.elements(unknown, &all, is_exact)
        };
        // `{x} = S` and `{x} ⊆ S` say that `x ∈ S`.
        let listed_in = |listing: &Expr, set: &Expr| {
            let elements = if *listing.op() == Op::Set(SetOp::Extension) { listing.args() } else { &[] };
            elements.iter().find_map(|element| self.elements(element, set, false))
        };
        match (conjunct.op(), conjunct.args()) {
            (Op::Equal, [left, right]) => [(left, right), (right, left)]
                .into_iter()
                .find_map(|(unknown, value)| self.value(unknown, value).or_else(|| listed_in(unknown, value))),
            (Op::Set(SetOp::Member), [pattern, set]) => self.elements(pattern, set, true),
            (Op::Set(op @ (SetOp::Subset | SetOp::ProperSubset)), [inner, outer]) => {
                subsets(inner, outer, *op == SetOp::Subset).or_else(|| listed_in(inner, outer))
            }
            (Op::Set(SetOp::Partition), [whole, parts @ ..]) => {
                parts.iter().find_map(|part| listed_in(part, whole).or_else(|| subsets(part, whole, false)))
            }
            _ => None,
        }
    }

    fn value(&self, unknown: &Expr, value: &Expr) -> Option<Source> {
        let is_listable = value.ty().element().is_none() || is_finite(value);
        (self.is_open(unknown) && self.is_known(value) && is_listable && fits(value.ty(), unknown.ty()))
            .then(|| Source { pattern: unknown.clone(), from: value.clone(), cost: Cost::Value, is_exact: true })
    }

    fn elements(&self, pattern: &Expr, set: &Expr, is_exact: bool) -> Option<Source> {
        if !(self.is_pattern(pattern)
            && self.is_known(set)
            && is_finite(set)
            && fits(set.ty().element()?, pattern.ty()))
        {
            return None;
        }
        let cost = match set.unnamed().op() {
            Op::Set(SetOp::Range) => Cost::Interval,
            Op::Set(SetOp::Universe) if pattern.ty().is_scalar() => Cost::WholeType,
            Op::Set(SetOp::Universe | SetOp::PowerSet | SetOp::NonEmptyPowerSet | SetOp::Relations(_)) => {
                Cost::Exponential
            }
            _ => Cost::Elements,
        };
        Some(Source { pattern: pattern.clone(), from: set.clone(), cost, is_exact })
    }

    fn is_pattern(&self, expr: &Expr) -> bool {
        self.is_open(expr) || *expr.op() == Op::Pair && expr.args().iter().any(|half| self.is_pattern(half))
    }

    /// Trying a few values costs less than the risk of overtaking the conjunct that is next in turn.
    fn draw_for_first_test(&mut self) -> bool {
        const FEW: usize = 64;
        let Some(next) = self.pending.iter().find(|conjunct| !self.is_typing(conjunct)).cloned() else { return false };
        let is_small = |ty: &Type| *ty == Type::Bool || matches!(ty, Type::Enum(set) if set.elements.len() <= FEW);
        self.draw_from_type(|unknown| is_small(unknown.ty()) && mentions(&next, unknown))
    }

    fn draw_from_type(&mut self, is_wanted: impl Fn(&Expr) -> bool) -> bool {
        let finite = self.open.iter().filter(|open| is_finite_type(open.ty()) && is_wanted(open));
        let Some(unknown) = finite.min_by_key(|open| open.ty().element().is_some()).cloned() else { return false };
        self.bind(&unknown, Clause::Each, set_of(SetOp::Universe, vec![], unknown.ty()));
        true
    }
}

/// Whether each value of one type is one of the other. The two differ at most in reals and integers.
fn fits(inner: &Type, outer: &Type) -> bool {
    match (inner, outer) {
        (Type::Set(inner), Type::Set(outer)) => fits(inner, outer),
        (Type::Pair(inner), Type::Pair(outer)) => fits(&inner.0, &outer.0) && fits(&inner.1, &outer.1),
        _ => !(*inner == Type::Real && *outer == Type::Int),
    }
}
