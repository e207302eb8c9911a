//! Solves steps: for all values of their locals, or for one of each kind that symmetry leaves.

use std::ops::ControlFlow::{self, Break, Continue};

use super::frame::Frame;
use super::node::{NodeId, Pick, Source, Step};
use super::rows;
use crate::explore::orbits::{CellSorts, Twins};
use crate::ir::{for_each_selection, for_each_subset};

/// None is a fault.
pub type Flow = Option<ControlFlow<()>>;

/// The elements that nothing bound so far tells apart, if there is symmetry.
pub type Alike<'t> = Option<&'t Twins>;

/// What is still alike in a solution, and how many solutions it stands for.
pub type Standing<'t> = (Alike<'t>, f64);

impl Frame<'_> {
    pub(super) fn solve(&mut self, steps: &[Step], visit: &mut impl FnMut(&mut Self) -> Flow) -> Flow {
        for (at, step) in steps.iter().enumerate() {
            if let Step::Each(local, source) = step {
                let rest = &steps[at + 1..];
                return self.each(*local, source, None, |frame, _| frame.solve(rest, visit));
            } else if !self.passes(step)? {
                return Some(Continue(()));
            }
        }
        visit(self)
    }

    /// Visits one solution of each kind, with the number of solutions that it stands for.
    pub(super) fn pick(
        &mut self,
        picks: &[Pick],
        (alike, count): Standing,
        visit: &mut dyn FnMut(&mut Self, Standing) -> Flow,
    ) -> Flow {
        for (at, Pick { step, sorts }) in picks.iter().enumerate() {
            if let Step::Each(local, source) = step {
                let (rest, reduction) = (&picks[at + 1..], alike.zip(sorts.as_ref()));
                // Most values fail the guard, and need no finer twins.
                let tests = rest.iter().take_while(|pick| !matches!(pick.step, Step::Each(..))).count();
                return self.each(*local, source, reduction, |frame, factor| {
                    for test in &rest[..tests] {
                        if !frame.passes(&test.step)? {
                            return Some(Continue(()));
                        }
                    }
                    let finer = reduction.map(|(twins, sorts)| twins.given(&frame.held[*local], sorts));
                    frame.pick(&rest[tests..], (finer.as_ref().or(alike), count * factor), visit)
                });
            } else if !self.passes(step)? {
                return Some(Continue(()));
            }
        }
        visit(self, (alike, count))
    }

    /// Takes a step that has at most one solution.
    #[inline(always)]
    pub(super) fn passes(&mut self, step: &Step) -> Option<bool> {
        match *step {
            Step::Filter(test) => self.holds(test),
            Step::Let(local, value) => {
                self.evaluate(value)?;
                self.bind(local, |held, into| into.extend(&held[value]));
                Some(true)
            }
            Step::Each(..) => None,
        }
    }

    #[inline(always)]
    fn bind(&mut self, local: NodeId, fill: impl FnOnce(&[Vec<i64>], &mut Vec<i64>)) {
        // What a local is made from has been planned before it.
        let (earlier, later) = self.held.split_at_mut(local);
        later[0].clear();
        fill(earlier, &mut later[0]);
        self.touch(local);
    }

    #[inline(always)]
    fn each(
        &mut self,
        local: NodeId,
        source: &Source,
        reduction: Option<(&Twins, &CellSorts)>,
        mut visit: impl FnMut(&mut Self, f64) -> Flow,
    ) -> Flow {
        let &Source::Elements(set) = source else { return self.each_set(local, source, reduction, &mut visit) };
        self.evaluate(set)?;
        let (width, node) = (self.plan.nodes[set].width, &self.plan.nodes[local]);
        for start in (0..self.held[set].len()).step_by(width) {
            let row = &self.held[set][start..start + width];
            let Some(count) = reduction.map_or(Some(1.0), |(twins, sorts)| twins.stands_for(row, sorts)) else {
                continue;
            };
            if node.is_set() {
                self.held[local] = self.cells.opened(row, &node.ty).to_vec();
                self.touch(local);
            } else {
                self.bind(local, |held, into| rows::push(&held[set][start..start + width], into));
            }
            if visit(self, count)?.is_break() {
                return Some(Break(()));
            }
        }
        Some(Continue(()))
    }

    fn each_set(
        &mut self,
        local: NodeId,
        source: &Source,
        reduction: Option<(&Twins, &CellSorts)>,
        visit: &mut dyn FnMut(&mut Self, f64) -> Flow,
    ) -> Flow {
        let (Source::Subsets([base, ..]) | Source::Functions([base, _]) | Source::Elements(base)) = source;
        self.evaluate(*base)?;
        let (key_width, width) = (self.plan.nodes[*base].width, self.plan.nodes[local].width);
        let count = self.held[*base].len() / key_width;
        let classes = reduction.and_then(|(twins, sorts)| twins.classes_of(&self.held[*base], key_width, sorts));
        let classes = classes.unwrap_or_else(|| (0..count as u32).collect());
        let mut flow = Some(Continue(()));
        let mut offer = |frame: &mut Self, count| {
            flow = visit(frame, count);
            flow.unwrap_or(Break(()))
        };
        let row = |all: &[i64], at: usize, into: &mut Vec<i64>| rows::push(&all[at * width..][..width], into);
        let _ = match *source {
            Source::Subsets([base, low, high]) => {
                let (low, high) = (self.scalar(low)?.max(0) as usize, self.scalar(high)?);
                let Ok(high) = usize::try_from(high) else { return Some(Continue(())) };
                for_each_subset(&classes, low..=high.min(count), &mut |picked, count| {
                    self.bind(local, |held, into| picked.iter().for_each(|&at| row(&held[base], at, into)));
                    offer(self, count)
                })
            }
            Source::Functions([keys, pairs]) => {
                self.evaluate(pairs)?;
                let found = self.held[keys].chunks(key_width).map(|key| rows::find(&self.held[pairs], width, key));
                let (starts, options): (Vec<usize>, Vec<usize>) = found.map(|rows| (rows.start, rows.len())).unzip();
                for_each_selection(&classes, &options, &mut |picked, count| {
                    let positions = starts.iter().zip(picked).map(|(start, option)| start + option);
                    self.bind(local, |held, into| positions.for_each(|at| row(&held[pairs], at, into)));
                    offer(self, count)
                })
            }
            Source::Elements(_) => return None,
        };
        flow
    }
}
