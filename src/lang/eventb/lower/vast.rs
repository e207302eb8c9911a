//! Under `--small`, a few sets or functions stand for a choice among more than could be listed.

use super::terms::Translator;
use crate::ir::{Clause, Evaluator, Expr, Op, SetOp, Type, Value};

/// No set with more elements is built.
const MAX_OPTIONS: i64 = 2_000_000;
/// How many elements or results the stand-ins are made of.
const SAMPLED: usize = 3;

impl Translator {
    /// `what` names the event, for the warning.
    pub fn thin_vast_choices(&mut self, clauses: &mut [Clause], what: &str) {
        for clause in clauses.iter_mut().filter(|_| self.is_small) {
            if let Clause::Each(_, family) = clause
                && let Some(few) = stand_ins(family)
            {
                *family = Expr::literal(few, family.ty().clone());
                self.warnings.insert(format!("`{what}` has too many sets to choose from, so only a few are tried"));
            }
        }
    }
}

/// The members of a vast constant family that are empty, have one element, or are constant or cyclic functions.
fn stand_ins(family: &Expr) -> Option<Value> {
    let member = family.ty().element().filter(|member| matches!(member, Type::Set(_)) && family.is_constant())?;
    if let (Op::Set(SetOp::SubsetsOfSize), [of, _, most]) = (family.op(), family.args()) {
        // Counting these would list them. With a bound on their size they are few enough, or no stand-in is one.
        let is_unbounded = most.as_literal() == Some(&Value::Int(i32::MAX.into()));
        let all = Expr::new(Op::Set(SetOp::PowerSet), vec![of.clone()], family.ty().clone());
        return is_unbounded.then(|| stand_ins(&all)).flatten();
    }
    let size = Evaluator::constant(&Expr::new(Op::Set(SetOp::Cardinality), vec![family.clone()], Type::Int));
    size.ok().and_then(|size| size.as_scalar()).is_none_or(|size| size > MAX_OPTIONS).then_some(())?;
    let listed = |set: &Expr| Some(Evaluator::constant(set).ok()?.elements()?.to_vec());
    let mut candidates = vec![Value::set([])];
    let elements = match (family.unnamed().op(), family.unnamed().args()) {
        (Op::Set(SetOp::PowerSet | SetOp::NonEmptyPowerSet), [of]) => listed(of)?,
        (Op::Set(SetOp::Universe), _) => listed(&Expr::new(Op::Set(SetOp::Universe), Vec::new(), member.clone()))?,
        (Op::Set(SetOp::Relations(_)), [keys, results]) => {
            let (keys, results) = (listed(keys)?, listed(results)?);
            let pair = |key: &Value, result: &Value| Value::pair(key.clone(), result.clone());
            let constant = |result| Value::set(keys.iter().map(|key| pair(key, result)));
            candidates.extend(results.iter().take(SAMPLED).map(constant));
            let cyclic: Vec<Value> =
                keys.iter().zip(results.iter().cycle()).map(|(key, result)| pair(key, result)).collect();
            candidates.push(Value::set(cyclic.clone()));
            cyclic
        }
        _ => return None,
    };
    candidates.extend(elements.into_iter().take(SAMPLED).map(|element| Value::set([element])));
    let is_member = |candidate: &Value| {
        let test =
            Expr::apply(Op::Set(SetOp::Member), [Expr::literal(candidate.clone(), member.clone()), family.clone()]);
        Evaluator::constant(&test).is_ok_and(|truth| truth == Value::Bool(true))
    };
    candidates.retain(is_member);
    (!candidates.is_empty()).then(|| Value::set(candidates))
}
