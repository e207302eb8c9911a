//! Counts a set and picks some of its elements, both without listing it.

use super::count::Size;
use super::evaluation::Sets;
use super::set::{Set, pairs_at};
use crate::ir::{Arrow, Evaluator, Expr, Op, SetOp, Value, scramble};
use crate::source::Result;

/// A set with up to this many elements is taken whole.
const FEW: usize = 32;
/// How often an element of a larger one is picked.
const PICKS: usize = 12;
/// A subset that is picked has at most this many elements more than it needs.
const MAX_SPARE: usize = 3;

/// Numbers that look random, and are the same in every run.
#[derive(Default)]
pub struct Dice(u64);

impl Dice {
    fn below(&mut self, count: usize) -> usize {
        self.0 += 1;
        (scramble(scramble(0, self.0), self.0) % count.max(1) as u64) as usize
    }

    fn one_of(&mut self, options: &[Value]) -> Option<Value> {
        options.get(self.below(options.len())).cloned()
    }

    fn shuffled(&mut self, options: &[Value]) -> Vec<Value> {
        let mut options = options.to_vec();
        (1..options.len()).for_each(|at| options.swap(at, self.below(at + 1)));
        options
    }
}

/// A set, or one of the families that [`Set`] would hold as a list.
enum Family {
    Described(Set),
    Subsets {
        of: Vec<Value>,
        least: usize,
        most: usize,
    },
    /// The functions that have one pair from each row.
    Selections(Vec<Vec<Value>>),
}

impl Evaluator {
    /// Infinite if the elements cannot be counted.
    pub fn count_elements(&mut self, set: &Expr, state: &[Value]) -> Result<f64> {
        let mut sets = Sets { eval: self, state };
        sets.family(set).and_then(|family| sets.count(&family))
    }

    /// All elements if they are few, and otherwise some, in an order that the dice decide.
    pub fn some_elements(&mut self, set: &Expr, state: &[Value], dice: &mut Dice) -> Result<Vec<Value>> {
        let mut sets = Sets { eval: self, state };
        let family = sets.family(set)?;
        let mut picked = Vec::new();
        if sets.count(&family)? <= FEW as f64 {
            let whole = sets.set(set)?;
            return Ok(dice.shuffled(&sets.list(&whole)?));
        }
        for _ in 0..PICKS {
            let element = match &family {
                Family::Described(set) => sets.pick(set, dice)?,
                Family::Subsets { of, least, most } => {
                    let size = least + dice.below((most - least).min(MAX_SPARE) + 1);
                    Some(Value::set(dice.shuffled(of).into_iter().take(size)))
                }
                Family::Selections(rows) => Some(Value::set(rows.iter().filter_map(|row| dice.one_of(row)))),
            };
            picked.extend(element.filter(|element| !picked.contains(element)));
        }
        Ok(picked)
    }
}

impl Sets<'_> {
    fn family(&mut self, set: &Expr) -> Result<Family> {
        let listed = |sets: &mut Self, part| sets.set(part).and_then(|part| sets.list(&part));
        Ok(match (set.op(), set.args()) {
            (Op::Set(SetOp::SubsetsOfSize), [of, least, most]) => {
                let of = listed(self, of)?.to_vec();
                let least = self.eval.integer(least, self.state)?.max(0);
                let most = self.eval.integer(most, self.state)?.min(of.len() as i64);
                if least > most {
                    return Ok(Family::Described(Set::of([])));
                }
                Family::Subsets { of, least: least as usize, most: most as usize }
            }
            (Op::Set(SetOp::FunctionsWithin), [keys, relation]) => {
                let (keys, relation) = (listed(self, keys)?, listed(self, relation)?);
                Family::Selections(keys.iter().map(|key| pairs_at(&relation, key).to_vec()).collect())
            }
            _ => Family::Described(self.set(set)?),
        })
    }

    fn count(&mut self, family: &Family) -> Result<f64> {
        Ok(match family {
            Family::Described(set) => match self.size(set)? {
                Size::Exactly(count) => count as f64,
                _ => f64::INFINITY,
            },
            Family::Subsets { of, least, most } => {
                let next = |&(size, ways): &(usize, f64)| {
                    (size < *most).then(|| (size + 1, ways * (of.len() - size) as f64 / (size + 1) as f64))
                };
                std::iter::successors(Some((0, 1.0)), next).skip(*least).map(|(_, ways)| ways).sum()
            }
            Family::Selections(rows) if rows.iter().any(Vec::is_empty) => 0.0,
            Family::Selections(rows) => rows.iter().map(|row| row.len() as f64).product(),
        })
    }

    /// None if the attempt has missed the set.
    fn pick(&mut self, set: &Set, dice: &mut Dice) -> Result<Option<Value>> {
        let candidate = match set {
            Set::Integers(spans) => spans.least().zip(spans.greatest()).map(|(least, greatest)| {
                let inner = least.saturating_add(dice.below(greatest.abs_diff(least) as usize) as i64);
                // Faults tend to show at the ends of a range.
                Value::Int([least, greatest, inner, inner][dice.below(4)])
            }),
            Set::Product(both) => {
                self.pick(&both.0, dice)?.zip(self.pick(&both.1, dice)?).map(|(a, b)| Value::pair(a, b))
            }
            Set::Subsets { of, .. } => Some(Value::set(self.pick_few(of, dice)?)),
            Set::Relations(arrow, both) => Some(self.pick_relation(*arrow, both, dice)?),
            Set::Union(both) | Set::Intersection(both) => self.pick([&both.0, &both.1][dice.below(2)], dice)?,
            Set::Difference(both) => self.pick(&both.0, dice)?,
            _ => return Ok(self.try_list(set)?.and_then(|all| dice.one_of(&all))),
        };
        let Some(candidate) = candidate else { return Ok(None) };
        Ok(self.contains(set, &candidate)?.then_some(candidate))
    }

    fn pick_few(&mut self, set: &Set, dice: &mut Dice) -> Result<Vec<Value>> {
        (0..dice.below(MAX_SPARE + 1)).filter_map(|_| self.pick(set, dice).transpose()).collect()
    }

    /// It takes its results in turn from a list, so that constant, injective and surjective functions all occur.
    fn pick_relation(&mut self, arrow: Arrow, (keys, results): &(Set, Set), dice: &mut Dice) -> Result<Value> {
        let is_total = arrow.total || arrow.surjective || dice.below(2) == 0;
        let keys = match if is_total { self.try_list(keys)? } else { None } {
            Some(all) => all.to_vec(),
            None => self.pick_few(keys, dice)?,
        };
        let results = match if arrow.injective || arrow.surjective { self.try_list(results)? } else { None } {
            Some(all) => dice.shuffled(&all),
            None => self.pick(results, dice)?.into_iter().chain(self.pick_few(results, dice)?).collect(),
        };
        Ok(Value::set(keys.into_iter().zip(results.into_iter().cycle()).map(|(key, result)| Value::pair(key, result))))
    }
}
