//! The network: variables, commands, synchronisation, labels and rewards.

use std::collections::{BTreeMap, BTreeSet};

use super::shared_vec::SharedVec;
use super::{ActionId, Clause, Domain, Effect, Expr, LocalId, RewardId, Type, Value, VariableId};
use crate::source::{Name, Span};

/// Where the label `OP` comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OpSource {
    /// It is a label like any other, if there is one.
    #[default]
    Label,
    /// The source says when the system works, and no command is enabled otherwise.
    Clause,
    /// The source does not say, so it only means that some command is enabled.
    Enabledness,
}

/// A model with its constants set.
///
/// A *move* is an enabled command that fires alone, or one enabled command from each participant
/// of a synchronisation, with values for their parameters and choices. Its outcomes are all
/// combinations of the commands' outcomes, with their weights multiplied.
///
/// In continuous time the instant moves of the highest priority pre-empt all others, and timed
/// moves race. In discrete time nothing is pre-empted: a state entered by an instant move is
/// inside an iteration unless it is a deadlock, and each iteration takes one tick.
///
/// A state without a move stays where it is.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Network {
    pub name: String,
    pub time: Time,
    pub overlap: Overlap,
    /// The source calls itself an MDP or a Markov automaton, whether or not a choice is reachable.
    pub declared_nondeterministic: bool,
    /// Properties see the states that take no time. If not, such a state is never a goal and never
    /// breaks a constraint. Always false in discrete time.
    pub instant_states_visible: bool,
    /// The initial state only precedes a probabilistic initialisation: it takes no time, is not
    /// seen or counted, and need not satisfy the invariants.
    pub preliminary_start: bool,
    /// A tick is called an iteration, even if each has only one move.
    pub counts_iterations: bool,
    pub notation: crate::source::Notation,
    pub op_source: OpSource,
    /// How far probabilities may sum from 1. They are scaled to sum to it exactly.
    pub sum_tolerance: f64,
    /// What a command is called in messages: "event", "command", "transition".
    pub command_word: &'static str,
    pub variables: Vec<Variable>,
    pub initial: Initial,
    /// The names that programmes and traces use, such as `repair` or `failed(2)`.
    pub actions: Vec<Name>,
    /// Actions that the front end has added. A programme takes each for the action that it is a
    /// copy of, and does not see the others unless it names them.
    pub generated_actions: BTreeMap<ActionId, Option<ActionId>>,
    pub automata: Vec<Automaton>,
    pub synchronisations: Vec<Synchronisation>,
    pub invariants: Vec<Invariant>,
    pub labels: Vec<Label>,
    pub rewards: Vec<Reward>,
    /// What a property may name: constants, formulas, enumerated elements and variables. A name
    /// may be compound, without spaces: `Disk(1).UP`.
    pub symbols: BTreeMap<Name, Expr>,
    /// Proof that infinitely many states are reachable, if the front end has found one.
    pub growth: Option<Growth>,
    /// If the variables are the places of a net, the actions that must be live for the net to be.
    pub transitions: Option<Vec<ActionId>>,
    /// The same model in a form whose parts may be independent, if the front end knows one.
    pub decoupled: Option<std::sync::Arc<super::Decoupled>>,
    /// What the author may not have meant, to be shown beside every result.
    pub warnings: Vec<String>,
}

/// Actions that can repeat for ever, and leave a variable larger each time.
#[derive(Clone, Debug, PartialEq)]
pub struct Growth {
    pub variable: VariableId,
    pub cycle: Vec<Name>,
    /// How to bound the variable, in the model's own language.
    pub remedy: String,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Time {
    #[default]
    Discrete,
    Continuous,
}

/// Who picks among enabled moves that do not race.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Overlap {
    /// Each move is a choice of its own.
    #[default]
    Adversary,
    /// Chance, in proportion to the moves' total weights: uniformly, where those are probabilities.
    Weighted,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub name: Name,
    pub ty: Type,
    pub domain: Domain,
    /// The automaton that declares it; none for a global one.
    pub owner: Option<usize>,
    /// False for a helper of the front end, which traces leave out.
    pub shown: bool,
    pub span: Option<Span>,
}

impl Variable {
    pub fn new(name: impl Into<Name>, ty: Type, domain: Domain) -> Self {
        Self { name: name.into(), ty, domain, owner: None, shown: true, span: None }
    }

    /// The least and the greatest value of a scalar variable, where it has them.
    pub fn scalar_range(&self) -> (Option<i64>, Option<i64>) {
        match (&self.domain, &self.ty) {
            (&Domain::Range(low, high), _) => (low, high),
            (_, Type::Bool) => (Some(0), Some(1)),
            (_, Type::Enum(enumeration)) => (Some(0), Some(enumeration.elements.len() as i64 - 1)),
            _ => (None, None),
        }
    }
}

/// One initial state for each solution of the clauses. Nothing here reads a variable.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Initial {
    pub clauses: Vec<Clause>,
    /// One for each variable.
    pub values: Vec<Expr>,
    pub span: Option<Span>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Automaton {
    pub name: Name,
    pub commands: SharedVec<Command>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Command {
    /// For traces and messages. If empty, the action or the place in the source stands in.
    pub name: Name,
    pub action: Option<ActionId>,
    /// It fires only as part of a [`Synchronisation`] that lists its automaton and action.
    pub synchronised: bool,
    pub pace: Pace,
    /// The guard. With clauses that bind, it is enabled once for each solution.
    pub enabling: Vec<Clause>,
    /// The locals of `enabling` that a trace shows.
    pub parameters: Vec<(Name, LocalId, Type)>,
    /// Nondeterministic assignment: a move for each solution. Having none is an error.
    pub choice: Vec<Clause>,
    pub effect: Effect,
    pub span: Option<Span>,
}

impl Command {
    /// A timed command without name or action that fires alone.
    pub fn new(guard: Expr, effect: Effect) -> Self {
        Self {
            name: Name::default(),
            action: None,
            synchronised: false,
            pace: Pace::Timed,
            enabling: vec![Clause::Filter(guard)],
            parameters: Vec::new(),
            choice: Vec::new(),
            effect,
            span: None,
        }
    }

    pub fn for_each_expr<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        self.enabling.iter().chain(&self.choice).for_each(|clause| visit(clause.expr()));
        self.effect.for_each_expr(visit);
    }
}

/// A move has the greatest pace among its commands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pace {
    /// Ends an iteration, or follows an exponential delay.
    Timed,
    /// Takes no time. The number is its priority.
    Instant(u32),
    /// Takes no time, and commutes with all that is enabled beside it. Only the first such move is taken, in discrete
    /// time too. No front end writes it.
    Confluent,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Synchronisation {
    /// The name of the joint move; none if it is hidden.
    pub action: Option<ActionId>,
    /// Positions in [`Network::automata`], each with the action of the commands that it offers.
    pub participants: Vec<(usize, ActionId)>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Invariant {
    /// For messages, as in "invariant `inv1`" or "theorem `thm2`".
    pub description: String,
    pub holds: Expr,
    pub span: Option<Span>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Label {
    pub name: Name,
    pub holds: Expr,
}

/// Commands add to it through [`Effect::Earn`] as well.
#[derive(Clone, Debug, PartialEq)]
pub struct Reward {
    pub name: Option<Name>,
    /// Earned for each tick or unit of time in a state.
    pub per_time: Expr,
    /// Earned by each move with this action, or without one, by the state that it leaves.
    pub per_move: Vec<(Option<ActionId>, Expr)>,
}

impl Network {
    pub fn label(&self, name: &str) -> Option<&Expr> {
        self.labels.iter().find(|label| &*label.name == name).map(|label| &label.holds)
    }

    pub fn commands(&self) -> impl Iterator<Item = &Command> {
        self.automata.iter().flat_map(|automaton| &automaton.commands)
    }

    /// The [`Growth`] in words.
    pub fn unboundedness(&self) -> Option<String> {
        let Growth { variable, cycle, .. } = self.growth.as_ref()?;
        Some(format!("`{}` grows each time that `{}` fires", self.variables[variable.0].name, cycle.join("; ")))
    }

    /// Whether time is counted in iterations of several moves.
    pub fn has_iterations(&self) -> bool {
        self.time == Time::Discrete
            && (self.preliminary_start || self.commands().any(|command| command.pace != Pace::Timed))
    }

    /// Whether some instant moves are taken in one order only.
    pub fn has_confluent_moves(&self) -> bool {
        self.commands().any(|command| command.pace == Pace::Confluent)
    }

    /// Whether time is continuous and a state can be hidden by having an instant move.
    pub fn hides_instant_moves(&self) -> bool {
        self.time == Time::Continuous
            && !self.instant_states_visible
            && self.commands().any(|command| command.pace != Pace::Timed)
    }

    /// Whether an endless run of instant moves is an error even where a property ignores time. It
    /// is so for interactive Markov chains, whose instant states are visible.
    pub fn must_let_time_pass(&self) -> bool {
        self.time == Time::Continuous && self.instant_states_visible && !self.declared_nondeterministic
    }

    /// Whether the two differ at most in [`Network::symbols`], so that one exploration serves both.
    pub fn behaves_like(&self, other: &Network) -> bool {
        let without_symbols = |network: &Network| Network { symbols: BTreeMap::new(), ..network.clone() };
        without_symbols(self) == without_symbols(other)
    }

    /// The constants without a value that exploring needs, given the rewards that it must collect.
    pub fn open_constants(&self, rewards: &[RewardId]) -> BTreeSet<Name> {
        let mut names = BTreeSet::new();
        let mut collect = |expr: &Expr| expr.add_open_constants_to(&mut names);
        self.initial.clauses.iter().map(Clause::expr).chain(&self.initial.values).for_each(&mut collect);
        self.invariants.iter().for_each(|invariant| collect(&invariant.holds));
        for command in self.commands() {
            let mut unwanted = Vec::new();
            command.effect.walk(&mut |effect| match effect {
                Effect::Earn(reward, amount) if !rewards.contains(reward) => unwanted.push(amount),
                _ => {}
            });
            command.for_each_expr(&mut |expr| {
                if expr.is_open() && !unwanted.iter().any(|amount| std::ptr::eq(*amount, expr)) {
                    collect(expr);
                }
            });
        }
        for reward in rewards.iter().map(|id| &self.rewards[id.0]) {
            collect(&reward.per_time);
            reward.per_move.iter().for_each(|(_, amount)| collect(amount));
        }
        names
    }

    /// Names and values of the variables that a user knows.
    pub fn show_state(&self, state: &[Value]) -> Vec<(String, String)> {
        (self.variables.iter().zip(state))
            .filter(|(variable, _)| variable.shown)
            .map(|(variable, value)| (variable.name.to_string(), value.show(&variable.ty)))
            .collect()
    }
}
