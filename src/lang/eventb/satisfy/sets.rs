//! Sets and relations that depend on unknowns: a gate for each element that they may have.

use std::collections::BTreeMap;
use std::rc::Rc;

use batsat::Lit;

use super::encoder::{Conditional, Encoder, Unknown, is_set, related};
use crate::ir::{Expr, Op, SetOp, Type, Value};

/// A known set with more elements is not listed.
const MAX_LISTED: usize = 250_000;
/// A set is taken as one value among others only if at most so many of its elements are in doubt.
const MAX_DOUBTFUL: usize = 12;

fn pairs(relation: &Conditional) -> impl Iterator<Item = (&Value, &Value, Lit)> {
    relation.iter().filter_map(|(pair, &has)| pair.as_pair().map(|(key, result)| (key, result, has)))
}

impl Encoder {
    pub fn elements(&mut self, set: &Expr) -> Option<Conditional> {
        self.spend(1)?;
        let is_fixed = self.free_locals(set).iter().all(|local| self.unknowns.contains_key(local));
        if let Some(known) = self.known_elements.get(&set.address()) {
            return Some(Rc::clone(known));
        }
        let elements = if self.is_known(set) { self.listed(set)? } else { self.elements_by_form(set)? };
        if is_fixed {
            self.known_elements.insert(set.address(), Rc::clone(&elements));
        }
        Some(elements)
    }

    fn listed(&mut self, set: &Expr) -> Option<Conditional> {
        let ask = |op, ty| Expr::new(Op::Set(op), vec![set.clone()], ty);
        if matches!(set.unnamed().op(), Op::Set(_)) {
            match self.evaluate(&ask(SetOp::Finite, Type::Bool))? {
                None => return Some(Rc::default()),
                Some(is_finite) => (is_finite == Value::Bool(true)).then_some(())?,
            }
            self.evaluate(&ask(SetOp::Cardinality, Type::Int))??
                .as_scalar()
                .filter(|&size| size <= MAX_LISTED as i64)?;
        }
        let value = self.evaluate(set)?;
        self.certain(value.as_ref().and_then(Value::elements).unwrap_or_default())
    }

    fn certain(&mut self, elements: &[Value]) -> Option<Conditional> {
        self.spend(elements.len())?;
        Some(Rc::new(elements.iter().map(|element| (element.clone(), self.circuit.constant(true))).collect()))
    }

    fn elements_by_form(&mut self, set: &Expr) -> Option<Conditional> {
        use SetOp::*;
        let mut entries: Vec<(Value, Lit)> = Vec::new();
        match (set.op(), set.args()) {
            (Op::Named(_), [inner]) => return self.elements(inner),
            (Op::Local(local), _) => {
                let Unknown::Elements(elements) = &self.unknowns[local] else { return None };
                return Some(Rc::clone(elements));
            }
            (Op::If, [condition, then, otherwise]) => {
                let holds = self.truth(condition)?;
                for (branch, is_taken) in [(then, holds), (otherwise, !holds)] {
                    let elements = self.elements(branch)?;
                    entries
                        .extend(elements.iter().map(|(each, &has)| (each.clone(), self.circuit.all([has, is_taken]))));
                }
            }
            (Op::Collect(clauses), [element]) => {
                self.for_each_solution(clauses, self.circuit.constant(true), &mut |this, condition| {
                    let values = this.values(element)?;
                    entries.extend(values.iter().map(|(each, &is)| (each.clone(), this.circuit.all([is, condition]))));
                    Some(())
                })?;
            }
            (Op::Set(op @ (Extension | Union)), parts) => {
                for part in parts {
                    entries.extend(Rc::unwrap_or_clone(if *op == Union {
                        self.elements(part)?
                    } else {
                        self.values(part)?
                    }));
                }
            }
            (Op::Set(Intersection), parts) => {
                let some = parts.iter().find_map(|part| self.elements(part))?;
                return self.kept(&some, |this, element| this.contains(set, element));
            }
            (Op::Set(Difference), [whole, _]) => {
                let whole = self.elements(whole)?;
                return self.kept(&whole, |this, element| this.contains(set, element));
            }
            (Op::Set(Range), [low, high]) => return self.interval(low, high),
            (Op::Set(Product), [keys, results]) => return self.product(keys, results),
            (Op::Set(op @ (Domain | Codomain | Inverse)), [relation]) => {
                entries.extend(pairs(&self.elements(relation)?).map(|(key, result, has)| match op {
                    Domain => (key.clone(), has),
                    Codomain => (result.clone(), has),
                    _ => (Value::pair(result.clone(), key.clone()), has),
                }));
            }
            (Op::Set(DomainRestriction), [keys, relation]) => return self.restricted(relation, keys),
            (Op::Set(Image), [relation, keys]) => {
                entries.extend(pairs(&self.restricted(relation, keys)?).map(|(_, result, has)| (result.clone(), has)));
            }
            (Op::Set(DomainSubtraction), [keys, relation]) => {
                let relation = self.elements(relation)?;
                return self.kept(&relation, |this, pair| Some(!this.contains(keys, &pair.as_pair()?.0)?));
            }
            (Op::Set(op @ (RangeRestriction | RangeSubtraction)), [relation, results]) => {
                let relation = self.elements(relation)?;
                return self.kept(&relation, |this, pair| {
                    let is_in = this.contains(results, &pair.as_pair()?.1)?;
                    Some(if *op == RangeRestriction { is_in } else { !is_in })
                });
            }
            (Op::Set(Override), [old, new]) => {
                let (old, new) = (self.elements(old)?, self.elements(new)?);
                let kept = self.kept(&old, |this, pair| {
                    Some(!this.circuit.any(related(&new, &pair.as_pair()?.0).map(|(_, has)| has)))
                })?;
                entries.extend([kept, new].into_iter().flat_map(Rc::unwrap_or_clone));
            }
            (Op::Set(Composition), [first, second]) => {
                let (first, second) = (self.elements(first)?, self.elements(second)?);
                for (key, between, has) in pairs(&first) {
                    self.spend(1)?;
                    entries.extend(related(&second, between).map(|(result, goes_on)| {
                        (Value::pair(key.clone(), result.clone()), self.circuit.all([has, goes_on]))
                    }));
                }
            }
            (Op::Set(DirectProduct), [left, right]) => {
                let (left, right) = (self.elements(left)?, self.elements(right)?);
                for (key, first, has) in pairs(&left) {
                    self.spend(1)?;
                    entries.extend(related(&right, key).map(|(second, has_too)| {
                        let results = Value::pair(first.clone(), second.clone());
                        (Value::pair(key.clone(), results), self.circuit.all([has, has_too]))
                    }));
                }
            }
            (Op::Set(UnionOfAll), [family]) => return self.elements(family).and_then(|sets| self.united(&sets)),
            (Op::Set(PowerSet | NonEmptyPowerSet | SubsetsOfSize | Relations(_) | FunctionsWithin), _) => {
                let possible = self.possible_elements(set)?;
                for subset in subsets(&possible)? {
                    let subset = Value::set(subset.into_iter().cloned());
                    entries.push((subset.clone(), self.contains(set, &subset)?));
                }
            }
            (Op::Set(Apply), _) => return self.values(set).and_then(|sets| self.united(&sets)),
            _ => return self.tabulated(set).and_then(|sets| self.united(&sets)),
        }
        self.gather(entries)
    }

    fn kept(&mut self, all: &Conditional, test: impl Fn(&mut Self, &Value) -> Option<Lit>) -> Option<Conditional> {
        let mut entries = Vec::new();
        for (element, &has) in all.iter() {
            let passes = test(self, element)?;
            entries.push((element.clone(), self.circuit.all([has, passes])));
        }
        self.gather(entries)
    }

    fn united(&mut self, sets: &Conditional) -> Option<Conditional> {
        self.spend(sets.keys().filter_map(Value::elements).map(<[Value]>::len).sum())?;
        self.gather(
            sets.iter()
                .flat_map(|(set, &is)| set.elements().unwrap_or_default().iter().map(move |each| (each.clone(), is))),
        )
    }

    fn interval(&mut self, low: &Expr, high: &Expr) -> Option<Conditional> {
        let (lows, highs) = (self.values(low)?, self.values(high)?);
        let (Some(least), Some(greatest)) = (lows.keys().next(), highs.keys().last()) else {
            return Some(Rc::default());
        };
        let (least, greatest) = (least.as_scalar()?, greatest.as_scalar()?);
        let count = usize::try_from(greatest.checked_sub(least)?).unwrap_or(0);
        self.spend(Some(count).filter(|&count| count <= MAX_LISTED)?)?;
        let mut has_begun = self.circuit.any(lows.range(..Value::Int(least)).map(|(_, &is)| is));
        let mut has_ended = self.circuit.any(highs.range(..Value::Int(least)).map(|(_, &is)| is));
        let mut entries = Vec::new();
        for number in (least..=greatest).map(Value::Int) {
            has_begun = self.circuit.any([has_begun, self.condition_of(&lows, &number)]);
            entries.push((number.clone(), self.circuit.all([has_begun, !has_ended])));
            has_ended = self.circuit.any([has_ended, self.condition_of(&highs, &number)]);
        }
        self.gather(entries)
    }

    fn product(&mut self, keys: &Expr, results: &Expr) -> Option<Conditional> {
        let (keys, results) = (self.elements(keys)?, self.elements(results)?);
        self.spend(keys.len().checked_mul(results.len()).filter(|&size| size <= MAX_LISTED)?)?;
        let mut entries = Vec::new();
        for (key, &has_key) in keys.iter() {
            entries.extend(results.iter().map(|(result, &has_result)| {
                (Value::pair(key.clone(), result.clone()), self.circuit.all([has_key, has_result]))
            }));
        }
        self.gather(entries)
    }

    /// `keys ◁ relation`. A known relation, such as `succ`, may be infinite.
    fn restricted(&mut self, relation: &Expr, keys: &Expr) -> Option<Conditional> {
        let all = self.elements(relation).or_else(|| {
            self.is_known(relation).then_some(())?;
            let possible = Expr::literal(Value::set(self.elements(keys)?.keys().cloned()), keys.ty().clone());
            let operands = vec![possible, relation.clone()];
            self.listed(&Expr::new(Op::Set(SetOp::DomainRestriction), operands, relation.ty().clone()))
        })?;
        self.kept(&all, |this, pair| this.contains(keys, &pair.as_pair()?.0))
    }

    /// Every element that some member of a set of sets may have.
    pub fn possible_elements(&mut self, family: &Expr) -> Option<Vec<Value>> {
        use SetOp::*;
        let possible = match (family.unnamed().op(), family.unnamed().args()) {
            (Op::Set(PowerSet | NonEmptyPowerSet | SubsetsOfSize), [of, ..]) | (Op::Set(FunctionsWithin), [_, of]) => {
                self.elements(of)?
            }
            (Op::Set(Relations(_)), [keys, results]) => self.product(keys, results)?,
            (Op::Set(Universe), _) => {
                self.listed(&Expr::new(Op::Set(Universe), Vec::new(), family.ty().element()?.clone()))?
            }
            (Op::Set(Difference), [whole, _]) => return self.possible_elements(whole),
            (Op::Set(Intersection), parts) => return parts.iter().find_map(|part| self.possible_elements(part)),
            _ => self.elements(family).and_then(|sets| self.united(&sets))?,
        };
        Some(possible.keys().cloned().collect())
    }

    /// The set as one value among others.
    pub fn as_values(&mut self, elements: &Conditional) -> Option<Conditional> {
        let is_certain = |element: &Value| elements[element] == self.circuit.constant(true);
        let (certain, doubtful): (Vec<Value>, Vec<Value>) = elements.keys().cloned().partition(is_certain);
        let mut entries = Vec::new();
        for subset in subsets(&doubtful)? {
            self.spend(elements.len())?;
            let as_here = |element| if subset.contains(&element) { elements[element] } else { !elements[element] };
            let is_it = self.circuit.all(doubtful.iter().map(as_here));
            entries.push((Value::set(certain.iter().chain(subset).cloned()), is_it));
        }
        self.gather(entries)
    }

    pub fn have_same_elements(&mut self, left: &Conditional, right: &Conditional) -> Lit {
        let is_alike = |each| self.circuit.equivalent(self.condition_of(left, each), self.condition_of(right, each));
        let alike: Vec<Lit> = left.keys().chain(right.keys()).map(is_alike).collect();
        self.circuit.all(alike)
    }

    pub fn set_predicate(&mut self, op: SetOp, args: &[Expr]) -> Option<Lit> {
        match (op, args) {
            (SetOp::Member, [element, family]) if is_set(element) => {
                let elements = self.elements(element)?;
                self.is_in_family(&elements, family)
            }
            (SetOp::Member, [element, set]) => {
                let values = self.values(element)?;
                let inside = self.kept(&values, |this, value| this.contains(set, value))?;
                Some(self.circuit.any(inside.values().copied()))
            }
            (SetOp::Subset, [inner, outer]) => self.elements(inner).and_then(|inner| self.is_within(&inner, outer)),
            (SetOp::ProperSubset, [inner, outer]) => {
                let (small, large) = (self.elements(inner)?, self.elements(outer)?);
                let conditions = [self.is_within(&small, outer)?, !self.have_same_elements(&small, &large)];
                Some(self.circuit.all(conditions))
            }
            (SetOp::Finite, [set]) => self.elements(set).map(|_| self.circuit.constant(true)),
            (SetOp::Partition, [whole, parts @ ..]) => {
                let parts = parts.iter().map(|part| self.elements(part)).collect::<Option<Vec<_>>>()?;
                let entries =
                    || parts.iter().flat_map(|part| part.iter().map(|(element, &has)| (element.clone(), has)));
                let (whole, union) = (self.elements(whole)?, self.gather(entries())?);
                let conditions = [self.have_same_elements(&whole, &union), self.is_each_once(entries())];
                Some(self.circuit.all(conditions))
            }
            _ => None,
        }
    }

    /// It does not list the set unless it must, so that this may be infinite.
    fn contains(&mut self, set: &Expr, value: &Value) -> Option<Lit> {
        use SetOp::*;
        self.spend(1)?;
        if self.is_known(set) {
            let element = Expr::literal(value.clone(), set.ty().element()?.clone());
            let is_member = self.evaluate(&Expr::apply(Op::Set(Member), [element, set.clone()]))?;
            return Some(self.circuit.constant(is_member == Some(Value::Bool(true))));
        }
        let conditions = match (set.op(), set.args()) {
            (Op::Named(_), [inner]) => return self.contains(inner, value),
            (Op::Set(op @ (Union | Intersection)), parts) => {
                let parts = parts.iter().map(|part| self.contains(part, value)).collect::<Option<Vec<_>>>()?;
                return Some(if *op == Union { self.circuit.any(parts) } else { self.circuit.all(parts) });
            }
            (Op::Set(Difference), [whole, removed]) => [self.contains(whole, value)?, !self.contains(removed, value)?],
            (Op::Set(Product), [keys, results]) => {
                let (key, result) = value.as_pair()?;
                [self.contains(keys, key)?, self.contains(results, result)?]
            }
            (Op::Set(PowerSet | NonEmptyPowerSet | SubsetsOfSize | Relations(_) | FunctionsWithin), _) => {
                return self.certain(value.elements()?).and_then(|elements| self.is_in_family(&elements, set));
            }
            _ => return self.elements(set).map(|elements| self.condition_of(&elements, value)),
        };
        Some(self.circuit.all(conditions))
    }

    fn is_within(&mut self, inner: &Conditional, outer: &Expr) -> Option<Lit> {
        let outside = self.kept(inner, |this, element| Some(!this.contains(outer, element)?))?;
        Some(!self.circuit.any(outside.values().copied()))
    }

    fn is_each_once(&mut self, entries: impl Iterator<Item = (Value, Lit)>) -> Lit {
        let mut grouped: BTreeMap<Value, Vec<Lit>> = BTreeMap::new();
        entries.for_each(|(value, condition)| grouped.entry(value).or_default().push(condition));
        let each: Vec<Lit> = grouped.into_values().map(|conditions| self.circuit.at_most_one(conditions)).collect();
        self.circuit.all(each)
    }

    /// A plan tests again what `SubsetsOfSize` and `FunctionsWithin` stand for, so inclusion is enough for those.
    pub fn is_in_family(&mut self, set: &Conditional, family: &Expr) -> Option<Lit> {
        use SetOp::*;
        let mut conditions = Vec::new();
        match (family.unnamed().op(), family.unnamed().args()) {
            (Op::Set(Universe), _) => {}
            (Op::Set(PowerSet | SubsetsOfSize), [of, ..]) | (Op::Set(FunctionsWithin), [_, of]) => {
                conditions.push(self.is_within(set, of)?);
            }
            (Op::Set(NonEmptyPowerSet), [of]) => {
                conditions.extend([self.is_within(set, of)?, self.circuit.any(set.values().copied())]);
            }
            (Op::Set(Relations(arrow)), [keys, results]) => {
                let used_keys: Vec<_> = pairs(set).map(|(key, _, has)| (key.clone(), has)).collect();
                let used_results: Vec<_> = pairs(set).map(|(_, result, has)| (result.clone(), has)).collect();
                conditions.push(self.side_obeys(keys, used_keys, arrow.functional, arrow.total)?);
                conditions.push(self.side_obeys(results, used_results, arrow.injective, arrow.surjective)?);
            }
            (Op::Set(Difference), [whole, removed]) => {
                conditions.extend([self.is_in_family(set, whole)?, !self.is_in_family(set, removed)?]);
            }
            (Op::Set(Intersection), parts) => {
                conditions = parts.iter().map(|part| self.is_in_family(set, part)).collect::<Option<_>>()?;
            }
            _ => {
                let members = self.elements(family)?;
                let equal = self.kept(&members, |this, member| {
                    this.certain(member.elements()?).map(|member| this.have_same_elements(set, &member))
                })?;
                conditions.push(self.circuit.any(equal.values().copied()));
            }
        }
        Some(self.circuit.all(conditions))
    }

    /// Whether the keys or the results of a relation lie in `side`, and each once or all of it if that is demanded.
    fn side_obeys(&mut self, side: &Expr, uses: Vec<(Value, Lit)>, once_each: bool, all: bool) -> Option<Lit> {
        let used = self.gather(uses.iter().cloned())?;
        let mut conditions = vec![self.is_within(&used, side)?];
        conditions.extend(once_each.then(|| self.is_each_once(uses.into_iter())));
        if all {
            let is_finite = Expr::new(Op::Set(SetOp::Finite), vec![side.clone()], Type::Bool);
            if self.is_known(side) && self.evaluate(&is_finite)? == Some(Value::Bool(false)) {
                return Some(self.circuit.constant(false));
            }
            let side = self.elements(side)?;
            conditions.push(self.have_same_elements(&used, &side));
        }
        Some(self.circuit.all(conditions))
    }
}

fn subsets(of: &[Value]) -> Option<impl Iterator<Item = Vec<&Value>>> {
    let picked =
        |mask: u32| of.iter().enumerate().filter(|(at, _)| mask >> at & 1 == 1).map(|(_, each)| each).collect();
    (of.len() <= MAX_DOUBTFUL).then(|| (0..1 << of.len()).map(picked))
}
