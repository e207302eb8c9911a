//! Translation of expressions, and the unrolling of clauses.

use super::Unrolling;
use super::conditions::MAX_NODES;
use super::conditions::{evaluates, negated, truth, undefined};
use super::context::{MAX_CHEAP_PARTS, Unroller, is_comparison};
use super::symbolic::{MAX_CANDIDATES, Member, Symbolic};
use crate::ir::{Clause, Evaluator, Expr, ListOp, Op, SetOp, Type, Value};

/// The conditions that lead to one solution of some clauses.
#[derive(Clone, Default)]
pub struct Path {
    /// To be evaluated in order.
    pub conditions: Vec<Expr>,
    /// Whether one of them may fail.
    pub risky: bool,
}

impl Path {
    /// Whether it is no solution, and matters only because it may fail.
    pub fn is_dead(&self) -> bool {
        self.conditions.last().is_some_and(|last| truth(last) == Some(false))
    }
}

pub type Visit<'v, 'a> = dyn FnMut(&mut Unroller<'a>, &Path) -> Option<()> + 'v;

fn is_number_or_scalar(ty: &Type) -> bool {
    ty.is_scalar() || *ty == Type::Real
}

/// Whether the operator is one of those on numbers and scalars, which need no unrolling.
fn is_scalar_operator(expr: &Expr) -> bool {
    let binds = matches!(expr.op(), Op::Local(_) | Op::ForAll(_) | Op::Exists(_));
    !binds && is_number_or_scalar(expr.ty()) && expr.args().iter().all(|arg| is_number_or_scalar(arg.ty()))
}

pub fn is_plain(expr: &Expr) -> bool {
    is_scalar_operator(expr) && expr.args().iter().all(is_plain)
}

pub fn mentions_sets(expr: &Expr) -> bool {
    matches!(expr.ty(), Type::Set(_)) || expr.children().any(mentions_sets)
}

/// Whether a set is built in each state. Looking something up in a constant one is not that.
pub fn works_on_sets(expr: &Expr) -> bool {
    let builds = matches!(expr.ty(), Type::Set(_)) || matches!(expr.op(), Op::ForAll(_) | Op::Exists(_));
    expr.reads_state() && (builds || expr.children().any(works_on_sets))
}

fn has_binder(expr: &Expr) -> bool {
    matches!(expr.op(), Op::ForAll(_) | Op::Exists(_) | Op::Collect(_) | Op::Set(SetOp::Such(_)))
        || expr.args().iter().any(has_binder)
}

impl<'a> Unroller<'a> {
    /// Translates an expression that stands on its own.
    pub fn translate(&mut self, expr: &Expr) -> Expr {
        if is_plain(expr) {
            return self.layout.substitute(expr);
        }
        self.refuel();
        self.exact(expr)
    }

    /// None if the expression is better left rolled.
    pub fn unrolled(&mut self, expr: &Expr, unrolling: Unrolling) -> Option<Expr> {
        if unrolling == Unrolling::Always || !mentions_sets(expr) {
            return Some(self.translate(expr));
        }
        let is_tried = unrolling == Unrolling::WhereCheap && self.layout.most_parts(expr) <= MAX_CHEAP_PARTS;
        is_tried.then(|| self.translate(expr)).filter(|flat| flat.size() <= MAX_NODES && !works_on_sets(flat))
    }

    /// A flat expression with the same value, which fails just where this one does.
    pub fn exact(&mut self, expr: &Expr) -> Expr {
        if *expr.ty() == Type::Real && !expr.reads_state() && is_plain(expr) {
            // Exports keep the names in weights.
            self.risks += usize::from(expr.is_open() || Evaluator::constant(expr).is_err());
            return expr.clone();
        }
        if is_number_or_scalar(expr.ty()) {
            if let Some(value) = self.constant(expr) {
                return Expr::literal(value, expr.ty().clone());
            }
            if is_scalar_operator(expr) {
                return self.scalar_operation(expr);
            }
            if let (Some(Symbolic::Atom(value)), checks) = self.scoped(|this| this.structural(expr))
                && checks.iter().chain([&value]).map(Expr::size).sum::<usize>() <= MAX_NODES
            {
                return self.checked(checks, value);
            }
        }
        self.unchanged(expr)
    }

    fn scalar_operation(&mut self, expr: &Expr) -> Expr {
        match (expr.op(), expr.args()) {
            (Op::Variable(id), _) => match self.variable(*id).to_expr() {
                value if value.size() == 1 => self.node(value.op().clone(), Vec::new(), value.ty().clone()),
                value => value,
            },
            (Op::Named(_), [inner]) => self.exact(inner),
            (Op::Not, [inner]) => negated(&self.exact(inner)),
            (Op::And, parts) => self.conjunction(parts.iter().map(|part| (part, true))),
            (Op::Or, parts) => negated(&self.conjunction(parts.iter().map(|part| (part, false)))),
            (Op::Implies, [left, right]) => negated(&self.conjunction([(left, true), (right, false)])),
            (Op::If, [condition, then, otherwise]) => {
                let condition = self.exact(condition);
                if let Some(holds) = truth(&condition) {
                    return self.exact(if holds { then } else { otherwise });
                }
                let then = self.assuming(&condition, |this| this.exact(then));
                let otherwise = self.assuming(&negated(&condition), |this| this.exact(otherwise));
                self.branch(condition, then, otherwise)
            }
            (op, args) => {
                let args = args.iter().map(|arg| self.exact(arg)).collect();
                self.node(op.clone(), args, expr.ty().clone())
            }
        }
    }

    /// Whether each part has its truth value. Later parts may assume the earlier ones.
    fn conjunction<'e>(&mut self, parts: impl IntoIterator<Item = (&'e Expr, bool)>) -> Expr {
        let mut conditions = Vec::new();
        self.scoped(|this| {
            for (part, wanted) in parts {
                let part = this.exact(part);
                let condition = if wanted { part } else { negated(&part) };
                this.assume(&condition);
                conditions.push(condition);
                if conditions.last().and_then(truth) == Some(false) {
                    break;
                }
            }
        });
        self.all(conditions)
    }

    /// Leaves the operator to the evaluator, and translates what is inside it.
    fn unchanged(&mut self, expr: &Expr) -> Expr {
        let bound: Vec<_> = match expr.op() {
            Op::Variable(id) => return self.variable(*id).to_expr(),
            Op::Local(id) => return self.local(*id).map_or_else(|| expr.clone(), Symbolic::to_expr),
            Op::Literal(_) => return expr.clone(),
            Op::Set(SetOp::Such(local)) => vec![*local],
            Op::ForAll(clauses) | Op::Exists(clauses) | Op::Collect(clauses) => {
                clauses.iter().filter_map(Clause::local).collect()
            }
            _ => Vec::new(),
        };
        self.risks +=
            usize::from(!matches!(expr.op(), Op::Named(_) | Op::List(ListOp::Length)) && !is_comparison(expr.op()));
        self.keeping(&bound, &mut |this| expr.map_children(&mut |child| this.exact(child)))
    }

    fn keeping(&mut self, locals: &[crate::ir::LocalId], work: &mut dyn FnMut(&mut Self) -> Expr) -> Expr {
        match locals {
            [] => work(self),
            [first, rest @ ..] => self.binding(*first, None, |this| this.keeping(rest, work)),
        }
    }

    /// The value, if the expression reads nothing but constants and is not a large set.
    pub fn constant(&mut self, expr: &Expr) -> Option<Value> {
        if expr.reads_state() || expr.is_open() || expr.size() == 1 && expr.as_literal().is_some() {
            return expr.as_literal().cloned();
        }
        self.spend(expr.size())?;
        let (mut evaluator, mut known) = (Evaluator::default(), true);
        let (mut free, mut bound) = (Vec::new(), Vec::new());
        expr.walk(&mut |part| {
            match part.op() {
                Op::Local(id) => free.push(*id),
                Op::Set(SetOp::Such(id)) => bound.push(*id),
                Op::ForAll(all) | Op::Exists(all) | Op::Collect(all) => {
                    bound.extend(all.iter().filter_map(Clause::local))
                }
                _ => {}
            }
            part.has_locals()
        });
        for local in free {
            match self.local(local).map(Symbolic::constant) {
                Some(Some(value)) => evaluator.bind(local, value),
                Some(None) => known = false,
                None => known &= bound.contains(&local),
            }
        }
        if known && matches!(expr.ty(), Type::Set(_)) {
            let size = evaluator.integer(&Expr::new(Op::Set(SetOp::Cardinality), vec![expr.clone()], Type::Int), &[]);
            let size = usize::try_from(size.ok()?).ok().filter(|&size| size <= MAX_CANDIDATES)?;
            self.spend(size)?;
        }
        known.then(|| evaluator.value(expr, &[]).ok())?.filter(|_| !evaluator.has_approximated())
    }

    /// The value, with checks for whatever may fail.
    pub fn symbolic(&mut self, expr: &Expr) -> Option<Symbolic> {
        self.spend(1)?;
        if is_number_or_scalar(expr.ty()) {
            return self.atom(|this| this.exact(expr));
        }
        if let Some(value) = self.constant(expr) {
            return Some(Symbolic::literal(value, expr.ty()));
        }
        match self.scoped(|this| this.structural(expr)) {
            (Some(value), checks) => {
                checks.into_iter().for_each(|check| self.require(check));
                Some(value)
            }
            (None, _) if matches!(expr.ty(), Type::Set(_)) => None,
            (None, _) => self.atom(|this| this.unchanged(expr)),
        }
    }

    pub fn scalar(&mut self, expr: &Expr) -> Option<Expr> {
        Some(self.symbolic(expr)?.to_expr())
    }

    /// Turns an expression that may fail into checks and one that cannot.
    fn atom(&mut self, build: impl FnOnce(&mut Self) -> Expr) -> Option<Symbolic> {
        let risks = self.risks;
        let value = build(self);
        // A copy of a binder could land inside another that uses the same local.
        if value.size() > MAX_NODES || has_binder(&value) {
            return None;
        }
        if self.risks != risks && !self.facts(&value).total {
            self.require(evaluates(&value));
        }
        Some(Symbolic::Atom(value))
    }

    /// Applies an operator that binds, or that takes or gives a structured value.
    fn structural(&mut self, expr: &Expr) -> Option<Symbolic> {
        Some(match (expr.op(), expr.args()) {
            (Op::Variable(id), _) => self.variable(*id),
            (Op::Local(id), _) => {
                self.local(*id).cloned().unwrap_or_else(|| Symbolic::Atom(Expr::local(*id, expr.ty().clone())))
            }
            (Op::Named(_), [inner]) => self.symbolic(inner)?,
            (Op::Pair, [first, second]) => Symbolic::pair(self.symbolic(first)?, self.symbolic(second)?),
            (Op::First, [pair]) => self.symbolic(pair)?.halves()?.0,
            (Op::Second, [pair]) => self.symbolic(pair)?.halves()?.1,
            (Op::If, [condition, then, otherwise]) => {
                let condition = self.scalar(condition)?;
                let then = self.under(&condition, |this| this.symbolic(then))?;
                let otherwise = self.under(&negated(&condition), |this| this.symbolic(otherwise))?;
                self.choose(&condition, &then, &otherwise)?
            }
            (Op::Select, [position, options @ ..]) => {
                let position = self.constant(position)?.as_scalar()?;
                self.symbolic(options.get(usize::try_from(position).ok()?)?)?
            }
            (Op::Equal | Op::NotEqual, [left, right]) => {
                let (left, right) = (self.symbolic(left)?, self.symbolic(right)?);
                let same = self.equal(&left, &right)?;
                Symbolic::Atom(if *expr.op() == Op::Equal { same } else { negated(&same) })
            }
            (Op::Exists(clauses), _) => self.atom_or_failure(|this| this.exists(clauses))?,
            (Op::ForAll(clauses), [body]) => {
                let counterexample = [&clauses[..], &[Clause::Filter(body.clone().negation())]].concat();
                self.atom_or_failure(|this| this.exists(&counterexample).map(|found| negated(&found)))?
            }
            (Op::Collect(clauses), [element]) => self.collect(clauses, element, expr.ty())?,
            (Op::Set(op), _) => self.set_operation(*op, expr)?,
            (Op::List(op), args) => self.list_operation(*op, args, expr.ty())?,
            _ => return None,
        })
    }

    fn atom_or_failure(&mut self, build: impl FnOnce(&mut Self) -> Option<Expr>) -> Option<Symbolic> {
        let mut built = false;
        let atom = self.atom(|this| build(this).inspect(|_| built = true).unwrap_or_else(|| Expr::bool(false)));
        atom.filter(|_| built)
    }

    fn exists(&mut self, clauses: &[Clause]) -> Option<Expr> {
        let mut paths = Vec::new();
        self.unroll(clauses, &Path::default(), &mut |_, path| {
            paths.push(path.clone());
            Some(())
        })?;
        let ways: Vec<Expr> = paths.into_iter().map(|path| self.all(path.conditions)).collect();
        Some(self.any(ways))
    }

    fn collect(&mut self, clauses: &[Clause], element: &Expr, ty: &Type) -> Option<Symbolic> {
        let mut found = Vec::new();
        self.unroll(clauses, &Path::default(), &mut |this, path| {
            let (element, checks) =
                this.scoped(|this| if path.is_dead() { Some(None) } else { this.symbolic(element).map(Some) });
            found.push((path.clone(), element?, checks));
            Some(())
        })?;
        let mut members = Vec::new();
        for (path, element, checks) in found {
            let when = self.all(path.conditions);
            if path.risky {
                self.require(evaluates(&when));
            }
            self.under(&when, |this| checks.into_iter().for_each(|check| this.require(check)));
            members.extend(element.map(|element| Member::new(when, element)));
        }
        Some(Symbolic::Set(ty.clone(), self.gather(members)?))
    }

    /// Visits the possible solutions in order, with their locals bound and their conditions assumed.
    pub fn unroll(&mut self, clauses: &[Clause], path: &Path, visit: &mut Visit<'_, 'a>) -> Option<()> {
        self.spend(1 + path.conditions.len())?;
        let mut path = path.clone();
        let scope = self.scoped(|this| {
            for (at, clause) in clauses.iter().enumerate() {
                let (local, options) = match clause {
                    Clause::Filter(test) => {
                        this.extend(&mut path, |this| this.exact(test));
                        if path.is_dead() {
                            return if path.risky { visit(this, &path) } else { Some(()) };
                        }
                        continue;
                    }
                    Clause::Let(local, value) => {
                        (local, this.scoped(|this| Some(vec![Member::certain(this.symbolic(value)?)])))
                    }
                    Clause::Each(local, set) => (local, this.scoped(|this| this.elements(set))),
                };
                let (Some(options), checks) = options else { return None };
                this.extend(&mut path, |this| this.checked(checks, Expr::bool(true)));
                if path.risky && !options.iter().any(Member::is_certain) {
                    let conditions = [&path.conditions[..], &[Expr::bool(false)]].concat();
                    visit(this, &Path { conditions, risky: true })?;
                }
                return options.into_iter().try_for_each(|Member { when, element, .. }| {
                    let mut path = path.clone();
                    let scope = this.scoped(|this| {
                        this.extend(&mut path, |_| when);
                        this.binding(*local, Some(element), |this| this.unroll(&clauses[at + 1..], &path, visit))
                    });
                    scope.0
                });
            }
            visit(this, &path)
        });
        scope.0
    }

    fn extend(&mut self, path: &mut Path, build: impl FnOnce(&mut Self) -> Expr) {
        let risks = self.risks;
        let condition = build(self);
        path.risky |= self.risks != risks && condition.as_literal().is_none();
        self.assume(&condition);
        path.conditions.extend(Some(condition).filter(|condition| truth(condition) != Some(true)));
    }

    /// The elements of a set or list, in the order in which they are visited.
    pub fn elements(&mut self, collection: &Expr) -> Option<Vec<Member>> {
        let value = self.symbolic(collection)?;
        match value.items() {
            Some(items) => Some(items.iter().cloned().map(Member::certain).collect()),
            None => Some(self.ordered(value.members()?)?.to_vec()),
        }
    }

    fn list_operation(&mut self, op: ListOp, args: &[Expr], ty: &Type) -> Option<Symbolic> {
        let args = args.iter().map(|arg| self.symbolic(arg)).collect::<Option<Vec<_>>>()?;
        if op == ListOp::Extension {
            return Some(Symbolic::List(ty.clone(), args.into()));
        }
        let items = args.first()?.items()?;
        let changed = match (op, &args[1..]) {
            (ListOp::Length, []) => return Some(Symbolic::Atom(Expr::int(items.len() as i64))),
            (ListOp::Head, []) => return items.first().cloned(),
            (ListOp::Get, [Symbolic::Atom(position)]) => return self.pick(position, 0, &items),
            (ListOp::Store, [Symbolic::Atom(position), element]) => {
                self.require_between(position, 0, items.len() as i64 - 1);
                let each = items.iter().zip(0..).map(|(old, at)| {
                    let here = self.compare(Op::Equal, position.clone(), Expr::int(at));
                    self.choose(&here, element, old)
                });
                each.collect::<Option<_>>()?
            }
            (ListOp::Append, [element]) => items.iter().chain([element]).cloned().collect(),
            (ListOp::Tail, []) => items.get(1..)?.into(),
            _ => return None,
        };
        Some(Symbolic::List(ty.clone(), changed))
    }

    fn require_between(&mut self, position: &Expr, low: i64, high: i64) {
        let inside = self.is_between(position, Some(&Expr::int(low)), Some(&Expr::int(high)));
        self.require(inside);
    }

    /// The option at a position, where the first stands at `start`.
    pub fn pick(&mut self, position: &Expr, start: i64, options: &[Symbolic]) -> Option<Symbolic> {
        self.spend(options.len())?;
        self.require_between(position, start, start.checked_add(options.len() as i64 - 1)?);
        let values: Vec<Expr> =
            options.iter().filter(|each| is_number_or_scalar(&each.ty())).map(Symbolic::to_expr).collect();
        // Symbolic results see through `If` but not through `Select`.
        if self.facts(position).constant().is_some() || values.is_empty() || values.iter().any(Expr::is_open) {
            let here = |(option, at): (&Symbolic, i64)| {
                (self.compare(Op::Equal, position.clone(), Expr::int(start + at)), option.clone())
            };
            let options: Vec<_> = options.iter().zip(0..).map(here).collect();
            return self.first_of(&options);
        }
        let offset = match start {
            0 => position.clone(),
            _ => Expr::apply(Op::Subtract, [position.clone(), Expr::int(start)]),
        };
        Some(Symbolic::Atom(Expr::apply(Op::Select, [vec![offset], values].concat())))
    }

    /// Stands in for a value where the original always fails.
    pub fn ill_defined(&mut self, ty: &Type) -> Option<Symbolic> {
        self.require(Expr::bool(false));
        is_number_or_scalar(ty).then(|| Symbolic::Atom(undefined(ty).args()[1].clone()))
    }
}
