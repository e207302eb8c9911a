//! A net as a network: a variable for each place, a command for each transition.

use hashbrown::HashMap;

use super::growth;
use super::net::{Arcs, Net, Transition, Visibility, tokens_in};
use super::syntax::{Servers, Timing};
use crate::ir::{
    ActionId, Automaton, Command, Decoupled, Domain, Effect, Evaluator, Expr, Initial, Network, Op, Overlap, Pace,
    Reward, SharedLeaves, Time, Type, Value, Variable, VariableId,
};
use crate::source::Name;

impl Net {
    pub fn to_network(&self) -> Network {
        let mut symbols = self.constants.meanings.clone();
        let mut variables = Vec::new();
        for (at, place) in self.places.iter().enumerate() {
            symbols.insert(place.name.clone(), tokens_in(at));
            if let Some(alias) = &place.alias {
                symbols.entry(alias.clone()).or_insert_with(|| tokens_in(at));
            }
            let capacity = place.capacity.as_ref().and_then(|most| Evaluator::constant(most).ok()?.as_scalar());
            let variable = Variable::new(place.name.clone(), Type::Int, Domain::Range(Some(0), capacity));
            variables.push(Variable { span: Some(place.span.clone()), ..variable });
        }
        let (mut leaves, strict) = (SharedLeaves::default(), Network::default());
        let command = |(transition, at)| leaves.share(self.command(transition, ActionId(at)), &strict);
        let commands = self.transitions.iter().zip(0..).map(command).collect();
        let actions: HashMap<_, _> = self.transitions.iter().map(|each| &each.name).zip((0..).map(ActionId)).collect();
        let generated = |transition: &Transition| match &transition.visibility {
            Visibility::Itself => None,
            Visibility::As(event) => Some((actions[&transition.name], actions.get(event).copied())),
            Visibility::Nothing => Some((actions[&transition.name], None)),
        };
        Network {
            name: self.name.to_string(),
            generated_actions: self.transitions.iter().filter_map(generated).collect(),
            warnings: self.warnings.clone(),
            time: Time::Continuous,
            overlap: Overlap::Weighted,
            command_word: "transition",
            variables,
            initial: Initial {
                values: self.places.iter().map(|place| place.tokens.clone()).collect(),
                ..Initial::default()
            },
            actions: self.transitions.iter().map(|transition| transition.name.clone()).collect(),
            automata: vec![Automaton { name: self.name.clone(), commands }],
            labels: self.labels.clone(),
            rewards: self.lowered_rewards(&actions),
            symbols,
            growth: growth::find(self),
            transitions: Some(
                self.transitions.iter().filter(|each| !each.auxiliary).map(|each| actions[&each.name]).collect(),
            ),
            decoupled: (!self.derived.is_empty()).then(|| Decoupled::WithoutDerived(self.derived.clone()).into()),
            ..Network::default()
        }
    }

    /// What a transition needs besides its arcs: its guard, and room for its outputs.
    pub(super) fn side_conditions(&self, transition: &Transition) -> Option<Expr> {
        let has_room = |&place: &usize| {
            let capacity = self.places[place].capacity.clone().filter(|_| transition.changes(place))?;
            Some(Expr::apply(Op::LessOrEqual, [transition.tokens_after(place), capacity]))
        };
        let all: Vec<Expr> =
            transition.guard.iter().cloned().chain(transition.outputs.keys().filter_map(has_room)).collect();
        (!all.is_empty()).then(|| Expr::all(all))
    }

    /// The conjuncts of a transition's enabling condition.
    pub(super) fn enabling(&self, transition: &Transition) -> Vec<Expr> {
        let compared = |arcs: &Arcs, op: Op| -> Vec<Expr> {
            arcs.iter().map(|(&place, count)| Expr::apply(op.clone(), [tokens_in(place), count.clone()])).collect()
        };
        let mut conjuncts = compared(&transition.inputs, Op::GreaterOrEqual);
        conjuncts.extend(compared(&transition.inhibitors, Op::Less));
        conjuncts.extend(self.side_conditions(transition));
        conjuncts
    }

    fn command(&self, transition: &Transition, action: ActionId) -> Command {
        let assign = |place| Effect::Assign(VariableId(place), transition.tokens_after(place));
        let effect = Effect::Parallel(transition.changed_places().map(assign).collect()).at_rate(transition.speed());
        Command {
            name: transition.name.clone(),
            action: Some(action),
            pace: transition.pace(),
            span: Some(transition.span.clone()),
            ..Command::new(Expr::all(self.enabling(transition)), effect)
        }
    }

    fn lowered_rewards(&self, actions: &HashMap<&Name, ActionId>) -> Vec<Reward> {
        let lowered = |reward: &super::net::Reward| Reward {
            name: Some(reward.name.clone()),
            per_time: match &reward.per_time[..] {
                [] => Expr::int(0),
                [only] => only.clone(),
                amounts => Expr::apply(Op::Add, amounts),
            },
            per_move: reward
                .per_firing
                .iter()
                .filter_map(|(name, amount)| Some((Some(*actions.get(name)?), amount.clone())))
                .collect(),
        };
        self.rewards.iter().map(lowered).collect()
    }
}

impl Transition {
    pub(super) fn pace(&self) -> Pace {
        match self.timing {
            Timing::Timed { .. } => Pace::Timed,
            Timing::Immediate { priority, .. } => Pace::Instant(priority),
        }
    }

    /// Its weight, or its rate times the servers that are busy.
    fn speed(&self) -> Expr {
        let (rate, most) = match &self.timing {
            Timing::Immediate { weight: rate, .. } | Timing::Timed { rate, servers: Servers::Single } => {
                return rate.clone();
            }
            Timing::Timed { rate, servers: Servers::Several(count) } => (rate, Some(count.clone())),
            Timing::Timed { rate, servers: Servers::Infinite } => (rate, None),
        };
        let Some(degree) = self.enabling_degree() else { return rate.clone() };
        let busy = most.map_or_else(|| degree.clone(), |most| Expr::apply(Op::Min, [degree.clone(), most]));
        Expr::apply(Op::Multiply, [rate.clone(), busy]).at(rate.span())
    }

    /// How often its inputs would let it fire at once. Without any it counts as enabled once.
    fn enabling_degree(&self) -> Option<Expr> {
        let unlimited = || Expr::int(i64::MAX);
        let mut is_limited = false;
        let mut degrees = Vec::new();
        for (&place, count) in &self.inputs {
            let times = Expr::apply(Op::Quotient, [tokens_in(place), count.clone()]);
            let constant = (!count.reads_state()).then(|| Evaluator::constant(count).ok()).flatten();
            is_limited |= constant.as_ref().is_some_and(|count| *count != Value::Int(0));
            degrees.push(match constant {
                Some(Value::Int(0)) => continue,
                Some(Value::Int(1)) => tokens_in(place),
                Some(_) => times,
                None => {
                    Expr::apply(Op::If, [Expr::apply(Op::Equal, [count.clone(), Expr::int(0)]), unlimited(), times])
                }
            });
        }
        let least = if degrees.len() > 1 { Expr::apply(Op::Min, degrees) } else { degrees.pop()? };
        let takes_nothing = Expr::apply(Op::Equal, [least.clone(), unlimited()]);
        Some(if is_limited { least } else { Expr::apply(Op::If, [takes_nothing, Expr::int(1), least]) })
    }
}
