//! The interpreter, which defines what a network means, one state at a time.

use std::ops::ControlFlow;

use hashbrown::{HashMap, HashSet};

use super::command_index::CommandIndex;
use super::{
    ActionId, Command, Domain, Effect, Evaluator, Expr, LocalId, Network, Pace, RewardId, Time, Value, VariableId,
    Weights,
};
use crate::number::{Rational, Scalar, rational};
use crate::source::{Error, Result};

/// The most rounds of all loops in one effect.
const MAX_ROUNDS: usize = 1_000_000;
/// The most outcomes of one move, and the most moves of one synchronisation.
pub const MAX_COMBINATIONS: usize = 10_000_000;
/// The most moves of one command in one state, over its parameters and choices.
pub const MAX_MOVES: usize = if cfg!(test) { 50_000 } else { 2_000_000 };

/// A command with this many moves has the rest counted before they are stored.
const MANY_MOVES: usize = 10_000;

/// One way to leave a state.
#[derive(Clone, Debug)]
pub struct Move<'a, N> {
    pub action: Option<ActionId>,
    pub pace: Pace,
    /// The commands that take part, each with the values of its [`Command::parameters`].
    pub commands: Vec<(&'a Command, Vec<Value>)>,
    /// Never empty, and no weight is 0.
    pub outcomes: Vec<Outcome<N>>,
}

#[derive(Clone, Debug)]
pub struct Outcome<N> {
    pub weight: N,
    /// Each variable at most once.
    pub writes: Vec<(VariableId, Value)>,
    pub earned: Vec<(RewardId, N)>,
}

impl<N: Scalar> Outcome<N> {
    fn certain() -> Self {
        Self { weight: N::one(), writes: Vec::new(), earned: Vec::new() }
    }

    pub fn successor(&self, state: &[Value]) -> Vec<Value> {
        let mut next = state.to_vec();
        for (variable, value) in &self.writes {
            next[variable.0] = value.clone();
        }
        next
    }

    /// This outcome and then a later one, whose writes win.
    fn then(&self, later: &Self) -> Self {
        let kept = self.writes.iter().filter(|(variable, _)| later.writes.iter().all(|(other, _)| other != variable));
        Self {
            weight: self.weight.times(&later.weight),
            writes: kept.chain(&later.writes).cloned().collect(),
            earned: self.earned.iter().chain(&later.earned).cloned().collect(),
        }
    }
}

/// Values for the locals of a command's `enabling` and `choice`, which stand for `count` such solutions.
pub struct Solution {
    pub bindings: Vec<(LocalId, Value)>,
    /// None if they are too many to count.
    pub count: Option<u64>,
}

/// Knows which solutions of a command's clauses are alike by symmetry.
pub trait Representatives: Send {
    /// One solution of each kind. None if all must be listed, or if listing them fails.
    fn solutions(&mut self, command: &Command, state: &[Value]) -> Option<Vec<Solution>>;
}

/// Slow and plain. It serves exact results, traces and messages, and is the oracle for the
/// compiled explorer, which yields the same moves in the same order.
pub struct Interpreter<'a> {
    network: &'a Network,
    /// Only these are evaluated, so the others may mention open constants.
    rewards: Vec<RewardId>,
    pub evaluator: Evaluator,
    /// If given, alike moves are taken once, with their weights added up.
    pub representatives: Option<Box<dyn Representatives + 'a>>,
    /// If set, a [`Pace::Confluent`] move does not keep the others of its kind from being listed.
    pub takes_every_order: bool,
    /// Made when moves are first asked for.
    index: Option<CommandIndex<'a>>,
    rounds: usize,
}

impl<'a> Interpreter<'a> {
    pub fn new(network: &'a Network, rewards: &[RewardId]) -> Self {
        Self {
            network,
            rewards: rewards.to_vec(),
            evaluator: Evaluator::default(),
            representatives: None,
            takes_every_order: false,
            index: None,
            rounds: 0,
        }
    }

    pub fn network(&self) -> &'a Network {
        self.network
    }

    /// In the order of the solutions, without repeats, and not yet checked against their domains.
    pub fn initial_states(&mut self) -> Result<Vec<Vec<Value>>> {
        let mut states = Vec::new();
        let mut seen = HashSet::new();
        self.for_each_initial_state(&mut |state| {
            if seen.insert(state.clone()) {
                states.push(state);
            }
            Ok(())
        })?;
        Ok(states)
    }

    /// Like [`Interpreter::initial_states`], but with repeats and without holding them all.
    pub fn for_each_initial_state(&mut self, visit: &mut dyn FnMut(Vec<Value>) -> Result<()>) -> Result<()> {
        let initial = &self.network.initial;
        let mut found = false;
        let _ = self.evaluator.solutions(&initial.clauses, &[], &mut |evaluator| {
            let state = initial.values.iter().map(|value| evaluator.value(value, &[])).collect::<Result<_>>();
            found = true;
            visit(state.map_err(|error| error.within("the initialisation"))?).map(ControlFlow::Continue)
        })?;
        if found { Ok(()) } else { Err(Error::ill_defined("there is no initial state").at(&initial.span)) }
    }

    /// The moves that are not pre-empted: single commands in order, then each synchronisation's.
    pub fn moves<N: Scalar>(&mut self, state: &[Value]) -> Result<Vec<Move<'a, N>>> {
        let network = self.network;
        let mut groups: Vec<(Option<ActionId>, Vec<&'a Command>)> = Vec::new();
        let mut offers: HashMap<(usize, ActionId), Vec<&'a Command>> = HashMap::new();
        for (automaton, command) in self.index.get_or_insert_with(|| CommandIndex::new(network)).candidates(state) {
            match command.action {
                _ if !self.is_enabled(command, state)? => {}
                Some(action) if command.synchronised => offers.entry((automaton, action)).or_default().push(command),
                action => groups.push((action, vec![command])),
            }
        }
        for synchronisation in &network.synchronisations {
            let Some(parts) =
                synchronisation.participants.iter().map(|key| offers.get(key)).collect::<Option<Vec<_>>>()
            else {
                continue;
            };
            check_combinations(parts.iter().fold(1, |count, part| part.len().saturating_mul(count)))?;
            let mut combinations = vec![Vec::new()];
            for part in parts {
                combinations = product(&combinations, part, |taken, &next| Ok([&taken[..], &[next]].concat()))?;
            }
            groups.extend(combinations.into_iter().map(|commands| (synchronisation.action, commands)));
        }

        // Effects of pre-empted moves are not evaluated, as they need not be defined.
        let rank = |commands: &[&Command]| {
            let pace = commands.iter().map(|command| command.pace).max();
            pace.filter(|&pace| network.time == Time::Continuous || pace == Pace::Confluent)
        };
        let mut ranks: Vec<_> = groups.iter().map(|(_, commands)| rank(commands)).collect();
        ranks.sort_unstable();
        ranks.dedup();
        let mut moves = Vec::new();
        while let (true, Some(highest)) = (moves.is_empty(), ranks.pop()) {
            for (action, commands) in groups.iter().filter(|(_, commands)| rank(commands) == highest) {
                moves.extend(self.joint_moves(*action, commands, state)?);
                if highest == Some(Pace::Confluent) && !self.takes_every_order && !moves.is_empty() {
                    moves.truncate(1);
                    break;
                }
            }
        }
        Ok(moves)
    }

    pub fn is_enabled(&mut self, command: &Command, state: &[Value]) -> Result<bool> {
        if let Some(solutions) = self.representatives.as_mut().and_then(|each| each.solutions(command, state)) {
            return Ok(!solutions.is_empty());
        }
        let flow = self.evaluator.solutions(&command.enabling, state, &mut |_| Ok(ControlFlow::Break(())));
        Ok(flow.map_err(|error| self.blame(error, command))?.is_break())
    }

    /// The moves of one command taken alone, without the rewards of [`super::Reward::per_move`].
    pub fn command_moves<N: Scalar>(&mut self, command: &'a Command, state: &[Value]) -> Result<Vec<Move<'a, N>>> {
        let mut moves = Vec::new();
        let mut evaluator = std::mem::take(&mut self.evaluator);
        let representatives = self.representatives.as_mut().and_then(|each| each.solutions(command, state));
        let mut is_counted = representatives.is_some();
        let mut fire = |evaluator: &mut Evaluator, count: u64| {
            let bound = |(_, local, _): &_| evaluator.local(*local).cloned();
            let commands = vec![(command, command.parameters.iter().filter_map(bound).collect())];
            self.rounds = 0;
            let mut outcomes = self.outcomes(&command.effect, evaluator, state)?;
            if count > 1 {
                outcomes = scaled(outcomes, &N::from_rational(&count.into())).collect();
            }
            if !outcomes.is_empty() {
                moves.push(Move { action: command.action, pace: command.pace, commands, outcomes });
            }
            if moves.len() >= MANY_MOVES && !std::mem::replace(&mut is_counted, true) {
                let mut count = 0;
                for_each_solution(command, state, &mut Evaluator::default(), &mut |_| {
                    count += 1;
                    check_moves(count)
                })?;
            }
            check_moves(moves.len())
        };
        let flow = match representatives {
            Some(solutions) => solutions.into_iter().try_for_each(|Solution { bindings, count }| {
                bindings.into_iter().for_each(|(local, value)| evaluator.bind(local, value));
                fire(&mut evaluator, count.unwrap_or(1))
            }),
            None => for_each_solution(command, state, &mut evaluator, &mut |evaluator| fire(evaluator, 1)),
        };
        self.evaluator = evaluator;
        flow.map(|()| moves).map_err(|error| self.blame(error, command))
    }

    /// Fails if the state breaks an invariant, or a variable has left its domain.
    pub fn check_state(&mut self, state: &[Value]) -> Result<()> {
        let stray = self.network.variables.iter().zip(state).find(|(variable, value)| !variable.domain.contains(value));
        for invariant in &self.network.invariants {
            match self.evaluator.truth(&invariant.holds, state) {
                Ok(true) => {}
                Ok(false) => {
                    let error = Error::violation(format!("{} is violated", invariant.description)).at(&invariant.span);
                    let reason =
                        super::why_false(&invariant.holds, &self.network.variables, state, self.network.notation);
                    return Err(reason.into_iter().fold(error, Error::with_hint));
                }
                Err(_) if stray.is_some() => {}
                Err(error) => return Err(error.within(&invariant.description).at(&invariant.span)),
            }
        }
        let Some((variable, value)) = stray else { return Ok(()) };
        let end = |end: Option<i64>| end.map(|end| end.to_string()).unwrap_or_default();
        let allowed = match variable.domain {
            Domain::Range(low, high) => format!("its range {}..{}", end(low), end(high)),
            _ => "the range or capacity of its type".to_owned(),
        };
        let message = format!("`{}` becomes {}, which is outside {allowed}", variable.name, value.show(&variable.ty));
        Err(Error::ill_defined(message).at(&variable.span))
    }

    /// The move as a trace shows it: `repair`, `enter(car = 2)`, or where its command was written.
    pub fn describe<N>(&self, taken: &Move<N>) -> String {
        let name = match (taken.action, taken.commands.first()) {
            (Some(action), _) => self.network.actions[action.0 as usize].to_string(),
            (None, Some((command, _))) => self.name_of(command),
            (None, None) => String::new(),
        };
        let arguments: Vec<String> = (taken.commands.iter())
            .flat_map(|(command, values)| command.parameters.iter().zip(values))
            .map(|((name, _, ty), value)| format!("{name} = {}", value.show(ty)))
            .collect();
        if arguments.is_empty() { name } else { format!("{name}({})", arguments.join(", ")) }
    }

    pub fn name_of(&self, command: &Command) -> String {
        match (command.action, &command.span) {
            _ if !command.name.is_empty() => command.name.to_string(),
            (Some(action), _) => self.network.actions[action.0 as usize].to_string(),
            (None, Some(span)) => format!("line {}", span.line_and_column().0),
            (None, None) => "unnamed".to_owned(),
        }
    }

    /// Says in which command the error arose.
    pub fn blame(&self, error: Error, command: &Command) -> Error {
        error.within(format_args!("{} `{}`", self.network.command_word, self.name_of(command))).at(&command.span)
    }

    fn joint_moves<N: Scalar>(
        &mut self,
        action: Option<ActionId>,
        commands: &[&'a Command],
        state: &[Value],
    ) -> Result<Vec<Move<'a, N>>> {
        let mut joint =
            vec![Move { action, pace: Pace::Timed, commands: Vec::new(), outcomes: vec![Outcome::certain()] }];
        for command in commands {
            let own = self.command_moves(command, state)?;
            let joined = product(&joint, &own, |so_far, next| {
                Ok(Move {
                    action,
                    pace: so_far.pace.max(next.pace),
                    commands: [&so_far.commands[..], &next.commands].concat(),
                    outcomes: self.independent(&so_far.outcomes, &next.outcomes)?,
                })
            });
            joint = joined.map_err(|error| self.blame(error, command))?;
        }
        for &id in self.rewards.iter().filter(|_| !joint.is_empty()).collect::<Vec<_>>() {
            for (_, amount) in self.network.rewards[id.0].per_move.iter().filter(|(on, _)| *on == action) {
                let amount: N = self.evaluator.number(amount, state).map_err(|error| error.within("a reward"))?;
                let outcomes = joint.iter_mut().flat_map(|each| &mut each.outcomes);
                outcomes.for_each(|outcome| outcome.earned.push((id, amount.clone())));
            }
        }
        Ok(joint)
    }

    fn independent<N: Scalar>(&self, left: &[Outcome<N>], right: &[Outcome<N>]) -> Result<Vec<Outcome<N>>> {
        product(left, right, |left, right| {
            match left.writes.iter().find(|(variable, _)| right.writes.iter().any(|(other, _)| other == variable)) {
                Some((twice, _)) => {
                    let name = &self.network.variables[twice.0].name;
                    Err(Error::ill_defined(format!("`{name}` is assigned twice in one step")))
                }
                None => Ok(left.then(right)),
            }
        })
    }

    fn outcomes<N: Scalar>(
        &mut self,
        effect: &Effect,
        eval: &mut Evaluator,
        state: &[Value],
    ) -> Result<Vec<Outcome<N>>> {
        let mut all = vec![Outcome::certain()];
        match effect {
            Effect::Assign(variable, value) => all[0].writes.push((*variable, eval.value(value, state)?)),
            Effect::Earn(reward, _) if !self.rewards.contains(reward) => {}
            Effect::Earn(reward, amount) => all[0].earned.push((*reward, eval.number(amount, state)?)),
            Effect::Parallel(parts) => {
                for part in parts {
                    let own = self.outcomes(part, eval, state)?;
                    all = self.independent(&all, &own)?;
                }
            }
            Effect::Sequence(parts) => {
                for part in parts {
                    all = self.continued(&all, part, eval, state)?;
                }
            }
            Effect::Draw(kind, branches) => {
                all.clear();
                let weights =
                    weights::<N>(*kind, branches.iter().map(|(weight, _)| weight), self.network, eval, state)?;
                for (weight, (_, branch)) in weights.iter().zip(branches).filter(|(weight, _)| !weight.is_zero()) {
                    all.extend(scaled(self.outcomes(branch, eval, state)?, weight));
                }
            }
            Effect::Uniform(local, set, body) => {
                all.clear();
                let elements = elements(set, eval, state)?;
                if elements.is_empty() {
                    return Err(Error::ill_defined("a uniform choice is made from an empty set").at(set.span()));
                }
                let share = N::from_rational(&(Rational::ONE / Rational::from(elements.len())));
                for element in elements {
                    eval.bind(*local, element);
                    all.extend(scaled(self.outcomes(body, eval, state)?, &share));
                }
            }
            Effect::Let(local, value, body) => {
                let value = eval.value(value, state)?;
                eval.bind(*local, value);
                all = self.outcomes(body, eval, state)?;
            }
            Effect::If(condition, then, otherwise) => {
                let taken = if eval.truth(condition, state)? { then } else { otherwise };
                all = self.outcomes(taken, eval, state)?;
            }
            Effect::While(condition, body) => {
                let mut running = std::mem::take(&mut all);
                while let Some(outcome) = running.pop() {
                    if eval.truth(condition, &outcome.successor(state))? {
                        self.count_round(condition)?;
                        running.extend(self.continued(&[outcome], body, eval, state)?);
                    } else {
                        all.push(outcome);
                    }
                }
            }
            Effect::For(local, set, body) => {
                for element in elements(set, eval, state)? {
                    self.count_round(set)?;
                    eval.bind(*local, element);
                    all = self.continued(&all, body, eval, state)?;
                }
            }
        }
        Ok(all)
    }

    fn continued<N: Scalar>(
        &mut self,
        so_far: &[Outcome<N>],
        next: &Effect,
        eval: &mut Evaluator,
        state: &[Value],
    ) -> Result<Vec<Outcome<N>>> {
        let mut all = Vec::new();
        for earlier in so_far {
            let later = self.outcomes(next, eval, &earlier.successor(state))?;
            all.extend(later.iter().map(|later| earlier.then(later)));
            check_combinations(all.len())?;
        }
        Ok(all)
    }

    fn count_round(&mut self, head: &Expr) -> Result<()> {
        self.rounds += 1;
        if self.rounds > MAX_ROUNDS {
            return Err(Error::ill_defined(format!("a loop does not end within {MAX_ROUNDS} rounds")).at(head.span()));
        }
        Ok(())
    }
}

/// Visits each value of the command's parameters and choices.
fn for_each_solution(
    command: &Command,
    state: &[Value],
    evaluator: &mut Evaluator,
    visit: &mut dyn FnMut(&mut Evaluator) -> Result<()>,
) -> Result<()> {
    let flow = evaluator.solutions(&command.enabling, state, &mut |evaluator| {
        let mut feasible = false;
        let _ = evaluator.solutions(&command.choice, state, &mut |evaluator| {
            feasible = true;
            visit(evaluator).map(ControlFlow::Continue)
        })?;
        match command.choice.first() {
            Some(clause) if !feasible => {
                Err(Error::ill_defined("a nondeterministic assignment has no solution").at(clause.expr().span()))
            }
            _ => Ok(ControlFlow::Continue(())),
        }
    });
    flow.map(drop)
}

/// The weights of a draw: not negative, and if they are probabilities, summing to exactly 1.
pub fn weights<'e, N: Scalar>(
    kind: Weights,
    exprs: impl IntoIterator<Item = &'e Expr>,
    network: &Network,
    eval: &mut Evaluator,
    state: &[Value],
) -> Result<Vec<N>> {
    let mut all = Vec::new();
    let mut first_span = None;
    for expr in exprs {
        let weight: N = eval.number(expr, state)?;
        if let Some(value) = weight.to_rational().filter(|value| !value.is_zero()) {
            let word = if kind == Weights::Probabilities { "probability" } else { "rate" };
            if rational::is_negative(&value) {
                let message = format!("the {word} {} is negative", rational::to_text(&value));
                return Err(Error::ill_defined(message).at(expr.span()));
            }
            if rational::to_normal_f64(&value).is_none() {
                let message = format!("a {word} lies outside the range from 1e-307 to 1e308");
                return Err(Error::unsupported(message).at(expr.span()));
            }
        }
        first_span = first_span.or(expr.span());
        all.push(weight);
    }
    let sum = all.iter().fold(N::zero(), |sum, weight| sum.plus(weight));
    if kind == Weights::Rates || sum == N::one() {
        return Ok(all);
    }
    // Irrational weights are kept to far more digits than this.
    let tolerance = network.sum_tolerance.max(if eval.has_approximated() { 1e-60 } else { 0.0 });
    match sum.to_rational() {
        Some(total) if rational::to_f64(&(&total - Rational::ONE)).abs() > tolerance || tolerance == 0.0 => {
            let message = format!("the probabilities sum to {}, not 1", rational::to_text(&total));
            Err(Error::ill_defined(message).at(first_span))
        }
        Some(_) => Ok(all.iter().map(|weight| weight.over(&sum)).collect()),
        None => Err(Error::ill_defined("the probabilities do not sum to 1 for all values of the symbolic constants")
            .at(first_span)),
    }
}

fn elements(set: &Expr, eval: &mut Evaluator, state: &[Value]) -> Result<Vec<Value>> {
    let mut all = Vec::new();
    let _ = eval.for_each_element(set, state, &mut |_, element| {
        all.push(element);
        check_combinations(all.len()).map(ControlFlow::Continue).map_err(|error| error.at(set.span()))
    })?;
    Ok(all)
}

fn scaled<N: Scalar>(outcomes: Vec<Outcome<N>>, factor: &N) -> impl Iterator<Item = Outcome<N>> {
    outcomes.into_iter().map(move |outcome| Outcome { weight: outcome.weight.times(factor), ..outcome })
}

fn check_moves(count: usize) -> Result<()> {
    if count > MAX_MOVES {
        let error = Error::limit(format!("there are more than {MAX_MOVES} choices in one state"));
        return Err(error.with_hint("give its parameters and nondeterministic assignments smaller ranges"));
    }
    Ok(())
}

fn check_combinations(count: usize) -> Result<()> {
    if count > MAX_COMBINATIONS {
        return Err(Error::limit(format!("one step has more than {MAX_COMBINATIONS} possible results")));
    }
    Ok(())
}

/// All pairs, with the left one varying slowest.
fn product<L, R, T>(left: &[L], right: &[R], mut join: impl FnMut(&L, &R) -> Result<T>) -> Result<Vec<T>> {
    check_combinations(left.len().saturating_mul(right.len()))?;
    left.iter().flat_map(|left| right.iter().map(move |right| (left, right))).map(|(l, r)| join(l, r)).collect()
}
