//! The method of stages: an Erlang delay with enabling memory, added beside the other subnets.

use hashbrown::HashSet;

use super::design::{Design, Stages};
use super::net::{Transition, Visibility, single_arcs};
use super::syntax::{Servers, Timing};
use crate::ir::{Expr, Op};
use crate::lang::shared::expression::Term;
use crate::lang::shared::toolkit::Ident;
use crate::source::{Error, Result};

impl Design {
    /// Only notes the stages, so that later rules still see one transition.
    pub fn divide_into_stages(&mut self, name: &Ident, count: &Term) -> Result<()> {
        if !matches!(
            self.net.transitions[self.find_transition(name)?].timing,
            Timing::Timed { servers: Servers::Single, .. }
        ) {
            let message =
                format!("`stages` needs a timed transition with a single server, which `{}` is not", name.name);
            return Err(Error::input(message).at(&name.span));
        }
        let count = self.constant_count(count, 1)?;
        let passed = match self.stages.get(&name.name) {
            Some(earlier) => earlier.passed,
            None => self.add_place(self.fresh_name(&format!("{}_stages", name.name)), Expr::int(0), &name.span)?,
        };
        self.stages.insert(name.name.clone(), Stages { count, passed });
        Ok(())
    }

    /// All stages but the last only read the inputs, so whatever else needs them is not held up.
    pub fn add_stage_subnets(&mut self, reset_priority: u32) {
        for at in 0..self.net.transitions.len() {
            let Some(Stages { count, passed }) = self.stages.remove(&self.net.transitions[at].name) else { continue };
            let resets = self.resets(at, passed, reset_priority);
            let guard = self.net.side_conditions(&self.net.transitions[at]);
            let last = &mut self.net.transitions[at];
            if let Timing::Timed { rate, .. } = &mut last.timing {
                *rate = Expr::apply(Op::Multiply, [count.clone(), rate.clone()]).at(rate.span());
            }
            let (name, visibility) = (format!("{}_stage", last.name).into(), Visibility::Nothing);
            let mut stage = Transition { name, guard, auxiliary: true, visibility, ..last.clone() };
            let earlier_stages = match count.as_literal().and_then(|count| count.as_scalar()) {
                Some(count) => Expr::int(count - 1),
                None => Expr::apply(Op::Subtract, [count, Expr::int(1)]),
            };
            stage.outputs = stage.inputs.clone();
            stage.outputs.insert(passed, Expr::int(1));
            stage.inhibitors.insert(passed, earlier_stages.clone());
            last.inputs.insert(passed, earlier_stages);
            for transition in [stage].into_iter().chain(resets) {
                self.add_generated(transition);
            }
        }
    }

    /// For each way in which another transition can disable this one, one that forgets its stages.
    fn resets(&self, at: usize, passed: usize, priority: u32) -> Vec<Transition> {
        let staged = &self.net.transitions[at];
        let others = self.net.transitions.iter().enumerate().filter(|&(other, _)| other != at);
        let changed: HashSet<usize> = others.flat_map(|(_, other)| other.changed_places()).collect();
        let can_change =
            |(place, multiplicity): &(&usize, &Expr)| changed.contains(*place) || multiplicity.reads_state();
        let bare = Transition::auxiliary(format!("{}_reset", staged.name).into(), priority, &staged.span);
        let reset = || Transition { inputs: single_arcs([passed]), ..bare.clone() };
        let mut resets = Vec::new();
        for (&place, multiplicity) in staged.inputs.iter().filter(can_change) {
            resets.push(Transition { inhibitors: [(place, multiplicity.clone())].into(), ..reset() });
        }
        for (&place, multiplicity) in staged.inhibitors.iter().filter(can_change) {
            let mut inhibited = reset();
            inhibited.read(place, multiplicity);
            resets.push(inhibited);
        }
        if let Some(conditions) = self.net.side_conditions(staged) {
            resets.push(Transition { guard: Some(conditions.negation()), ..reset() });
        }
        resets
    }
}
