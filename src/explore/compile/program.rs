//! Compiles a whole network.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::code::{Code, Machine};
use super::command::{Action, ActionCompiler, Amount};
use super::expression::Compiler;
use super::filter::{Filter, FilterBuilder, Joint, WIDEST_TABULATED};
use super::predicate::StateCompiler;
use super::relational::{Plan, Planner, Rolled};
use super::replay::Interpreted;
use super::resetter::Resetter;
use crate::control::Control;
use crate::explore::layout::{Field, Layout};
use crate::explore::orbits::Quotient;
use crate::explore::prepare::ReducedNetwork;
use crate::explore::{Request, passage};
use crate::ir::{
    ActionId, Clause, Command, Effect, Expr, Flat, Interpreter, Network, Op, Overlap, Pace, RewardId, Time, Value,
    VariableId, Weights,
};
use crate::source::Result;

/// Shared by all threads. The filter numbers the commands that fire alone, then those that
/// synchronise, and then the synchronisations.
pub struct Program<'a> {
    pub network: &'a Network,
    pub layout: &'a Layout,
    pub request: &'a Request,
    pub(super) quotient: Option<&'a Quotient>,
    pub(super) plan: Plan,
    pub(super) filter: Filter,
    pub(super) commands: Vec<Compiled>,
    /// The commands that fire alone, and the synchronisations.
    pub(super) starts: Vec<u64>,
    /// The commands that the filter does not decide.
    pub(super) undecided: Vec<u64>,
    pub(super) interpreted: Vec<Interpreted<'a>>,
    pub(super) synchronisations: Vec<Synchronised>,
    /// The paces to try in turn, each with the filter's numbers that can yield a move of it.
    /// Empty if nothing is ever pre-empted.
    pub(super) paces: Vec<(Pace, Vec<u64>)>,
    /// The filter's numbers of the confluent moves, if there are any. They come before all paces.
    pub(super) confluent: Option<Vec<u64>>,
    pub(super) resetter: Option<Resetter>,
    pub(super) invariants: Option<Code>,
    pub(super) stop: Option<Code>,
    /// Whether passages are stepped over, and the tests that they must leave as they are.
    pub(super) steps_over: bool,
    pub(super) observed: Vec<Code>,
    pub(super) hides_instant_moves: bool,
    pub(super) per_time: Vec<Amount>,
    /// For moves without an action and then for each action: requested rewards and their amounts.
    pub(super) per_move: Vec<Vec<(usize, Amount)>>,
    /// Rewards are kept for each outcome, not only summed for each move.
    pub(super) earns_by_outcome: bool,
    /// Some weights that are not those of a race must be scaled to sum to 1.
    pub(super) has_free_weights: bool,
    /// The most rounding errors in the weight, or the reward, of one outcome.
    pub roundings: usize,
    pub approximated: bool,
    /// What is left to the interpreter, and why.
    pub remarks: Vec<String>,
}

pub(super) struct Compiled {
    pub action: Option<ActionId>,
    pub pace: Pace,
    pub body: Body,
    /// Empty unless it synchronises.
    writes: Box<[VariableId]>,
}

pub(super) enum Body {
    /// What is left of the guard, and the effect.
    Native(Code, Action),
    /// A position in [`Program::interpreted`].
    Interpreted(usize),
    Rolled(Box<Rolled>),
}

pub(super) struct Synchronised {
    /// Whether its combinations of commands could pass the limit, and so must be counted before they are fired.
    pub may_be_too_many: bool,
    pub action: Option<ActionId>,
    /// The commands that each participant offers.
    pub parts: Vec<Range<usize>>,
    /// Two participants have commands that write the same variable.
    pub may_conflict: bool,
}

impl<'a> Program<'a> {
    /// `flat` is made from `original`, over whose variables the request is.
    pub fn new(
        (original, flat): (&'a Network, &'a Flat),
        layout: &'a Layout,
        request: &'a Request,
        subject: &'a ReducedNetwork,
        control: &Control,
    ) -> Result<Self> {
        let (network, quotient) = (&flat.network, subject.quotient.as_deref());
        let mut compiler = Compiler::new(layout);
        let (ordered, singles, offers) = ordered_commands(flat);
        let mut builder = CommandCompiler {
            actions: ActionCompiler { compiler: &mut compiler, network, rewards: &request.rewards },
            machine: Machine::new(network, layout),
            filter: FilterBuilder::default(),
            interpreted: Vec::new(),
            planner: Planner::new(original, flat, layout, quotient.map(|quotient| &*quotient.symmetry)),
            remarks: Vec::new(),
        };
        let mut commands = Vec::with_capacity(ordered.len());
        for (number, &(command, is_rolled)) in ordered.iter().enumerate() {
            control.check()?;
            commands.push(if is_rolled { builder.plan(command) } else { builder.compile(number, command) });
        }
        let synchronisations: Vec<Synchronised> = (network.synchronisations.iter())
            .filter_map(|each| {
                let parts = each.participants.iter().map(|key| offers.get(key).cloned()).collect::<Option<Vec<_>>>()?;
                let may_conflict = overlap(parts.iter().map(|part| &commands[part.clone()]));
                let may_be_too_many =
                    parts.iter().fold(1, |count, part| part.len().saturating_mul(count)) > crate::ir::MAX_COMBINATIONS;
                Some(Synchronised { action: each.action, parts, may_conflict, may_be_too_many })
            })
            .collect();
        let joints: Vec<Joint> = (synchronisations.iter().enumerate())
            .map(|(at, each)| Joint { number: commands.len() + at, parts: &each.parts })
            .collect();
        let count = commands.len() + joints.len();
        let filter = builder.filter.finish(count, &joints);
        let approximated = builder.machine.evaluator.has_approximated();
        let CommandCompiler { actions, mut planner, interpreted, mut remarks, .. } = builder;
        let mut on_states = StateCompiler { actions, planner: &mut planner, flat };
        let (per_time, per_move) = rewards(&mut on_states, original);
        let invariants = original.invariants.iter().map(|invariant| on_states.test(&invariant.holds));
        let invariants =
            Some(Code::all(invariants.filter(|code| !is_true(code)).collect())).filter(|code| !is_true(code));
        let stop = request.stop.as_ref().map(|stop| on_states.test(stop));
        let steps_over = passage::steps_over(network, request);
        let observed = request.observed.iter().flatten().filter(|_| steps_over);
        let observed = observed.map(|test| on_states.test(test)).collect();
        remarks.extend(planner.interpreted.pop().map(|reason| format!("an invariant or a property: {reason}")));
        remarks.dedup();
        let plan = planner.finish();
        let undecided = |command: &Compiled| match &command.body {
            Body::Native(guard, _) => !is_true(guard),
            Body::Interpreted(_) => true,
            Body::Rolled(_) => false,
        };
        let most_parts = synchronisations.iter().map(|each| each.parts.len()).max().unwrap_or(1);
        Ok(Self {
            starts: set_of((0..count).map(|number| !(singles..commands.len()).contains(&number)), filter.blocks()),
            undecided: set_of(commands.iter().map(undecided), filter.blocks()),
            paces: paces(network, &commands, &synchronisations, filter.blocks()),
            confluent: (network.has_confluent_moves())
                .then(|| of_pace(Pace::Confluent, &commands, &synchronisations, filter.blocks())),
            resetter: (subject.dead.as_ref())
                .and_then(|dead| dead.over(flat, original.variables.len()))
                .map(|all| Resetter::new(&all, &network.variables, layout)),
            hides_instant_moves: network.hides_instant_moves(),
            earns_by_outcome: request.branches || ordered.iter().any(|(command, _)| earns(command, &request.rewards)),
            has_free_weights: quotient.is_some() && !flat.rolled.is_empty() && network.overlap == Overlap::Weighted
                || ordered.iter().any(|(command, _)| has_free_weights(command, network.time)),
            roundings: most_parts * commands.iter().map(Compiled::roundings).max().unwrap_or(0) + 2,
            approximated: approximated || plan.approximated || compiler.simplifier.has_approximated(),
            remarks,
            plan,
            quotient,
            network,
            layout,
            request,
            filter,
            commands,
            interpreted,
            synchronisations,
            invariants,
            stop,
            steps_over,
            observed,
            per_time,
            per_move,
        })
    }

    /// For each requested reward, whether time in a state can earn it, and whether a move can.
    pub fn reward_kinds(&self) -> Vec<(bool, bool)> {
        let by_move = |at| self.earns_by_outcome || self.per_move.iter().flatten().any(|(reward, _)| *reward == at);
        self.per_time.iter().enumerate().map(|(at, amount)| (!amount.is_zero(), by_move(at))).collect()
    }
}

impl Compiled {
    /// Each factor of the weight is rounded, and so is each product, reward and sum of rewards.
    fn roundings(&self) -> usize {
        let action = match &self.body {
            Body::Native(_, action) => action,
            Body::Interpreted(_) => return 4,
            Body::Rolled(rolled) => return rolled.roundings,
        };
        let most_earned = |draw: &super::command::Draw| draw.updates.iter().map(|update| update.earned().len()).max();
        let earned: usize = action.certain.earned().len() + action.draws.iter().filter_map(most_earned).sum::<usize>();
        2 * (usize::from(action.scale != 1.0) + action.draws.len() + earned)
    }
}

/// Whether two of the groups write one variable.
pub(super) fn overlap<'c>(groups: impl Iterator<Item = &'c [Compiled]>) -> bool {
    let mut written = BTreeSet::new();
    groups.into_iter().any(|group| {
        let own: BTreeSet<VariableId> = group.iter().flat_map(|command| &command.writes).copied().collect();
        own.into_iter().any(|variable| !written.insert(variable))
    })
}

type Offers = BTreeMap<(usize, ActionId), Range<usize>>;

/// Each comes with whether it is rolled.
fn ordered_commands(flat: &Flat) -> (Vec<(&Command, bool)>, usize, Offers) {
    let mut ordered = Vec::new();
    let mut offered: BTreeMap<(usize, ActionId), Vec<(&Command, bool)>> = BTreeMap::new();
    for (at, automaton) in flat.network.automata.iter().enumerate() {
        for (position, command) in automaton.commands.iter().enumerate() {
            let entry = flat.rolled.get(&(at, position)).map_or((command, false), |rolled| (rolled, true));
            match command.action {
                Some(action) if command.synchronised => offered.entry((at, action)).or_default().push(entry),
                _ => ordered.push(entry),
            }
        }
    }
    let singles = ordered.len();
    let mut offers = Offers::new();
    for (key, commands) in offered {
        offers.insert(key, ordered.len()..ordered.len() + commands.len());
        ordered.extend(commands);
    }
    (ordered, singles, offers)
}

struct CommandCompiler<'c, 'a> {
    actions: ActionCompiler<'c, 'a>,
    machine: Machine<'a>,
    filter: FilterBuilder,
    interpreted: Vec<Interpreted<'a>>,
    planner: Planner<'a>,
    remarks: Vec<String>,
}

impl<'a> CommandCompiler<'_, 'a> {
    fn plan(&mut self, command: &Command) -> Compiled {
        let rolled = self.planner.command(command, self.actions.rewards);
        if let Some(reason) = self.planner.interpreted.drain(..).next() {
            self.remarks.push(remark(self.actions.network, command, reason));
        }
        Compiled {
            action: command.action,
            pace: command.pace,
            body: Body::Rolled(rolled.into()),
            writes: Box::default(),
        }
    }

    fn compile(&mut self, number: usize, command: &'a Command) -> Compiled {
        let filters = command.enabling.iter().take_while(|clause| matches!(clause, Clause::Filter(_)));
        let guard: Vec<Expr> = filters.map(|clause| clause.expr().clone()).collect();
        let is_plain = guard.len() == command.enabling.len() && command.choice.is_empty();
        let guard = self.actions.compiler.simplifier.simplify(&Expr::all(guard));
        if guard.as_literal() == Some(&Value::Bool(false)) {
            self.filter.rule_out(number);
        }
        let rest = self.tabulate(number, &guard);
        let body = match is_plain.then(|| self.actions.compile(&command.effect)).flatten() {
            Some(action) => Body::Native(Code::all(self.actions.compiler.operands(&rest)), action),
            None => {
                let reason = if is_plain { "a loop or nested draws" } else { "too many parameter values to unroll" };
                self.remarks.push(remark(self.actions.network, command, reason));
                self.interpreted.push(Interpreted::new(command, self.machine.layout));
                Body::Interpreted(self.interpreted.len() - 1)
            }
        };
        let writes = if command.synchronised { command.effect.written().into_iter().collect() } else { Box::default() };
        Compiled { action: command.action, pace: command.pace, body, writes }
    }

    /// Hands the guard's conditions on single variables to the filter, and returns the others.
    fn tabulate(&mut self, number: usize, guard: &Expr) -> Vec<Expr> {
        let mut rest = Vec::new();
        // A conjunct must not overtake one that can fail.
        let mut may_overtake = true;
        for conjunct in guard.conjuncts() {
            let field = self.only_field(&conjunct).filter(|_| may_overtake);
            if !field.is_some_and(|field| self.tabulate_conjunct(number, &conjunct, &field)) {
                may_overtake &= self.actions.compiler.facts(&conjunct).total;
                rest.push(conjunct);
            }
        }
        rest
    }

    fn tabulate_conjunct(&mut self, number: usize, conjunct: &Expr, field: &Field) -> bool {
        let code = self.actions.compiler.compile(conjunct);
        match &code {
            Code::Test(test) if test.is_equality() => self.filter.require(number, test),
            _ if field.width() > WIDEST_TABULATED => return false,
            _ => {
                let mut state = vec![0; self.machine.layout.words];
                let allowed = (0..=field.span).map(|raw| {
                    state[field.word] = raw << field.shift;
                    code.holds(&state, &mut self.machine)
                });
                let allowed = allowed.collect();
                if std::mem::take(&mut self.machine.fault) {
                    return false;
                }
                self.filter.allow(number, field.word, field.bits(), allowed);
            }
        }
        true
    }

    /// The field of the one variable that the expression reads, if that is a scalar.
    fn only_field(&self, expr: &Expr) -> Option<Field> {
        let mut read = BTreeSet::new();
        expr.walk(&mut |part| {
            if let Op::Variable(id) = part.op() {
                read.insert(id.0);
            }
            part.reads_state() && read.len() < 2
        });
        let layout = self.machine.layout;
        let only = read.first().filter(|&&only| read.len() == 1 && layout.variables[only].ty.is_scalar())?;
        Some(layout.fields[*only]).filter(|field| field.width() > 0)
    }
}

fn remark(network: &Network, command: &Command, reason: &str) -> String {
    format!("{} `{}`: {reason}", network.command_word, Interpreter::new(network, &[]).name_of(command))
}

fn rewards(compiler: &mut StateCompiler, network: &Network) -> (Vec<Amount>, Vec<Vec<(usize, Amount)>>) {
    let mut per_time = Vec::new();
    let mut per_move: Vec<Vec<_>> = std::iter::repeat_with(Vec::new).take(network.actions.len() + 1).collect();
    for (at, reward) in compiler.actions.rewards.iter().map(|id| &network.rewards[id.0]).enumerate() {
        per_time.push(compiler.amount(&reward.per_time));
        let mut terms: BTreeMap<usize, Vec<Expr>> = BTreeMap::new();
        for (action, amount) in &reward.per_move {
            terms.entry(action_position(*action)).or_default().push(amount.clone());
        }
        for (action, terms) in terms {
            per_move[action].push((at, compiler.amount(&Expr::apply(Op::Add, terms))));
        }
    }
    (per_time, per_move)
}

/// The action's position in [`Program::per_move`].
pub(super) fn action_position(action: Option<ActionId>) -> usize {
    action.map_or(0, |action| action.0 as usize + 1)
}

fn paces(network: &Network, commands: &[Compiled], joints: &[Synchronised], blocks: usize) -> Vec<(Pace, Vec<u64>)> {
    let paces: BTreeSet<Pace> = commands.iter().map(|command| command.pace).collect();
    if network.time == Time::Discrete || paces.iter().all(|&pace| pace == Pace::Timed) {
        return Vec::new();
    }
    let competing = paces.into_iter().rev().filter(|&pace| pace != Pace::Confluent);
    competing.map(|pace| (pace, of_pace(pace, commands, joints, blocks))).collect()
}

/// The filter's numbers that can yield a move of this pace.
fn of_pace(pace: Pace, commands: &[Compiled], joints: &[Synchronised], blocks: usize) -> Vec<u64> {
    let has_pace = |command: &Compiled| command.pace == pace;
    let offers = |joint: &Synchronised| joint.parts.iter().any(|part| commands[part.clone()].iter().any(has_pace));
    set_of(commands.iter().map(has_pace).chain(joints.iter().map(offers)), blocks)
}

fn set_of(members: impl Iterator<Item = bool>, blocks: usize) -> Vec<u64> {
    let mut set = vec![0; blocks];
    members.enumerate().for_each(|(at, is_member)| set[at / 64] |= u64::from(is_member) << (at % 64));
    set
}

fn is_true(code: &Code) -> bool {
    matches!(code, Code::Constant(1))
}

fn earns(command: &Command, rewards: &[RewardId]) -> bool {
    command.effect.has_part(|effect| matches!(effect, Effect::Earn(reward, _) if rewards.contains(reward)))
}

fn has_free_weights(command: &Command, time: Time) -> bool {
    let always_races = time == Time::Continuous && command.pace == Pace::Timed && !command.synchronised;
    !always_races && command.effect.has_part(|effect| matches!(effect, Effect::Draw(Weights::Rates, _)))
}
