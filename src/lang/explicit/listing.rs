//! A model as a list of states, and the network that runs through them.

use hashbrown::HashMap;

use crate::ir::{
    ActionId, Automaton, Clause, Command, Domain, Effect, Expr, Initial, Label, LocalId, Network, Op, Pace, Reward,
    RewardId, SetOp, SharedLeaves, Time, Type, Value, Variable, VariableId, Weights,
};
use crate::lang::ModelKind;
use crate::number::{Rational, Scalar};
use crate::source::Name;

#[derive(Debug, PartialEq)]
pub struct Listing<N> {
    pub kind: ModelKind,
    pub states: Vec<State<N>>,
    pub initial: Vec<usize>,
    /// Each with the states in which it holds.
    pub labels: Vec<(Name, Vec<usize>)>,
    pub rewards: Vec<Option<Name>>,
    /// Scalars.
    pub variables: Vec<(Name, Type)>,
}

/// A list of rewards may be shorter than [`Listing::rewards`]; what is missing is 0.
#[derive(Clone, Debug, PartialEq)]
pub struct State<N> {
    /// A deadlock has none.
    pub choices: Vec<Choice<N>>,
    pub per_time: Vec<N>,
    pub values: Vec<Value>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Choice<N> {
    pub action: Option<Name>,
    /// Its weights compete with those of the other choices, and need not sum to 1.
    pub has_rates: bool,
    /// Each state that it can lead to, with the weight.
    pub entries: Vec<(usize, N)>,
    /// By taking it, whatever the target.
    pub earned: Vec<N>,
    /// By taking the entry at this position.
    pub earned_at: Vec<(usize, RewardId, N)>,
}

impl<N> State<N> {
    pub const EMPTY: Self = Self { choices: Vec::new(), per_time: Vec::new(), values: Vec::new() };
}

impl<N> Choice<N> {
    pub fn new(action: Option<Name>, has_rates: bool) -> Self {
        Self { action, has_rates, entries: Vec::new(), earned: Vec::new(), earned_at: Vec::new() }
    }
}

const STATE: VariableId = VariableId(0);

fn current() -> Expr {
    Expr::variable(STATE, Type::Int)
}

/// The expression that has these values in the states.
fn table(values: impl IntoIterator<Item = Value>, ty: &Type) -> Expr {
    let mut shared: HashMap<Value, Expr> = HashMap::new();
    let mut literal =
        |value| shared.entry(value).or_insert_with_key(|value| Expr::literal(value.clone(), ty.clone())).clone();
    let mut operands = vec![current()];
    operands.extend(values.into_iter().map(&mut literal));
    match operands.pop() {
        Some(only) if shared.len() == 1 => {
            if only.as_literal() == Some(&Value::Int(0)) {
                Expr::int(0)
            } else {
                only
            }
        }
        last => Expr::new(Op::Select, operands.into_iter().chain(last).collect(), ty.clone()),
    }
}

impl<N: Scalar> Listing<N> {
    pub fn new(kind: ModelKind) -> Self {
        Self {
            kind,
            states: Vec::new(),
            initial: Vec::new(),
            labels: Vec::new(),
            rewards: Vec::new(),
            variables: Vec::new(),
        }
    }

    /// Files give a deadlock a loop and a label. This takes both away, if that changes nothing else.
    pub(super) fn find_deadlocks(&mut self) {
        let only_loops = |&at: &usize| {
            let stays = |choice: &Choice<N>| choice.entries.iter().all(|&(to, _)| to == at);
            let is_unpaid = |choice: &Choice<N>| choice.earned.iter().all(N::is_zero) && choice.earned_at.is_empty();
            self.states[at].choices.iter().all(|choice| stays(choice) && is_unpaid(choice))
        };
        let is_plain = |(name, states): &(Name, Vec<usize>)| &**name == "deadlock" && states.iter().all(only_loops);
        if let Some(position) = self.labels.iter().position(is_plain) {
            self.labels.remove(position).1.into_iter().for_each(|at| self.states[at].choices.clear());
        }
    }

    /// Its one variable is the number of the state. Labels and rewards keep their positions.
    pub fn network(&self, exact: impl Fn(&N) -> Rational) -> Network {
        let number =
            |amounts: &[N], at: usize| amounts.get(at).map_or(Value::Int(0), |amount| Value::real(exact(amount)));
        let mut actions: HashMap<&Name, ActionId> = HashMap::new();
        let mut network = self.kind.network();
        let (mut commands, mut leaves) = (Vec::new(), SharedLeaves::default());
        for (position, state) in self.states.iter().enumerate() {
            for choice in &state.choices {
                let action = choice.action.as_ref().map(|name| {
                    *actions.entry(name).or_insert_with(|| {
                        network.actions.push(name.clone());
                        ActionId(network.actions.len() as u32 - 1)
                    })
                });
                commands.push(leaves.share(Command { action, ..self.command(position, choice, &exact) }, &network));
            }
        }
        let reward = |(at, name): (usize, &Option<Name>)| {
            let earned =
                |state: &State<N>| state.choices.first().map_or(Value::Int(0), |choice| number(&choice.earned, at));
            let by_state = Some(table(self.states.iter().map(earned), &Type::Real));
            let by_state = by_state.filter(|amount| !self.kind.is_nondeterministic() && *amount != Expr::int(0));
            let all_actions = (0..network.actions.len() as u32).map(|action| Some(ActionId(action))).chain([None]);
            Reward {
                name: name.clone(),
                per_time: table(self.states.iter().map(|state| number(&state.per_time, at)), &Type::Real),
                per_move: all_actions.filter_map(|action| Some((action, by_state.clone()?))).collect(),
            }
        };
        let column = |(at, (name, ty)): (usize, &(Name, Type))| {
            (name.clone(), table(self.states.iter().map(|state| state.values[at].clone()), ty))
        };
        Network {
            variables: vec![Variable::new("state", Type::Int, Domain::between(0, self.states.len() as i64 - 1))],
            initial: self.start(),
            automata: vec![Automaton { name: "states".into(), commands: commands.into() }],
            labels: self
                .labels
                .iter()
                .map(|(name, states)| Label { name: name.clone(), holds: self.membership(states) })
                .collect(),
            rewards: self.rewards.iter().enumerate().map(reward).collect(),
            symbols: [("state".into(), current())]
                .into_iter()
                .chain(self.variables.iter().enumerate().map(column))
                .collect(),
            ..network
        }
    }

    fn membership(&self, states: &[usize]) -> Expr {
        let mut truths = vec![Value::Bool(false); self.states.len()];
        states.iter().for_each(|&at| truths[at] = Value::Bool(true));
        table(truths, &Type::Bool)
    }

    fn start(&self) -> Initial {
        let numbers: Vec<Expr> = self.initial.iter().map(|&at| Expr::int(at as i64)).collect();
        if numbers.len() == 1 {
            return Initial { values: numbers, ..Initial::default() };
        }
        let all = Expr::new(Op::Set(SetOp::Extension), numbers, Type::set(Type::Int));
        Initial {
            clauses: vec![Clause::Each(LocalId(0), all)],
            values: vec![Expr::local(LocalId(0), Type::Int)],
            span: None,
        }
    }

    /// In a chain, what a choice earns stands in a table instead.
    fn command(&self, position: usize, choice: &Choice<N>, exact: &impl Fn(&N) -> Rational) -> Command {
        let earn = |id, amount: &N| Effect::Earn(id, Expr::real(exact(amount)));
        let mut effects: Vec<Vec<Effect>> =
            choice.entries.iter().map(|(to, _)| vec![Effect::Assign(STATE, Expr::int(*to as i64))]).collect();
        choice.earned_at.iter().for_each(|(entry, id, amount)| effects[*entry].push(earn(*id, amount)));
        let together =
            |mut parts: Vec<Effect>| if parts.len() == 1 { parts.remove(0) } else { Effect::Parallel(parts) };
        let branch = |((_, weight), effects): (&(usize, N), _)| (Expr::real(exact(weight)), together(effects));
        let weights = if choice.has_rates { Weights::Rates } else { Weights::Probabilities };
        let mut parts = vec![Effect::Draw(weights, choice.entries.iter().zip(effects).map(branch).collect())];
        let paid =
            choice.earned.iter().enumerate().filter(|(_, amount)| self.kind.is_nondeterministic() && !amount.is_zero());
        parts.extend(paid.map(|(at, amount)| earn(RewardId(at), amount)));
        let values = self.variables.iter().zip(&self.states[position].values);
        let shown: Vec<String> = values.map(|((name, ty), value)| format!("{name}={}", value.show(ty))).collect();
        let is_instant = self.kind.time() == Time::Continuous && !choice.has_rates;
        let guard = Expr::apply(Op::Equal, [current(), Expr::int(position as i64)]);
        Command {
            name: if shown.is_empty() { format!("state {position}") } else { shown.join(", ") }.into(),
            pace: if is_instant { Pace::Instant(0) } else { Pace::Timed },
            ..Command::new(guard, together(parts))
        }
    }
}
