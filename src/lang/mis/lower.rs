//! A structure as a network: a command for each step, a variable for each component.

use std::collections::BTreeSet;

use super::condition::Condition;
use super::decoupled::decoupled;
use super::dependencies::{Parts, SYSTEM};
use super::rules::Rules;
use super::structure::{Structure, complement};
use super::supports::{Triggers, supports};
use crate::ir::{
    ActionId, Automaton, Command, Decoupled, Domain, Effect, Expr, Initial, Label, Network, Op, Type, Variable,
    VariableId, Weights,
};
use crate::source::Name;

/// A smaller system keeps all its components in its states, as the paper's chain does.
const FORGETS_FROM: usize = 13;

/// Components that are not `observed` are forgotten once they can make no more difference.
pub fn network(structure: &Structure, observed: Option<&BTreeSet<Name>>) -> Network {
    let count = structure.components.len();
    let rules = Rules::of(structure).until_failure();
    let steps = Steps::new(structure, &rules);
    let mut variables: Vec<Variable> = (structure.components.iter())
        .map(|component| Variable::new(component.name.clone(), Type::Bool, Domain::Any))
        .collect();
    let mut forgotten_at = vec![Vec::new(); count];
    for (at, variable) in variables.iter_mut().enumerate() {
        if count >= FORGETS_FROM && observed.is_some_and(|names| !names.contains(&variable.name)) {
            variable.shown = false;
            forgotten_at[steps.last_use(at)].push(at);
        }
    }
    let mut step_name = "step".to_owned();
    while structure.position(&step_name).is_some() {
        step_name.push('_');
    }
    variables.push(Variable::new("S", Type::Bool, Domain::Any));
    variables.push(Variable::new(step_name, Type::Int, Domain::between(0, count as i64)));

    let mut commands: Vec<Command> = (0..count).map(|at| steps.command(at, &forgotten_at[at])).collect();
    commands.push(Command { name: "done".into(), ..Command::new(steps.is_at(count), Effect::SKIP) });
    let symbol = |(at, variable): (usize, &Variable)| {
        (variable.name.clone(), Expr::variable(VariableId(at), variable.ty.clone()))
    };
    let values = std::iter::repeat_n(Expr::bool(true), count + 1).chain([Expr::int(0)]).collect();
    let decoupled = (count >= FORGETS_FROM).then(|| decoupled(structure, &rules)).flatten();
    Network {
        command_word: "step",
        initial: Initial { values, ..Initial::default() },
        actions: structure.components.iter().map(|component| component.name.clone()).collect(),
        automata: vec![Automaton { name: "structure".into(), commands: commands.into() }],
        labels: vec![Label { name: "OP".into(), holds: works(count) }],
        symbols: variables.iter().enumerate().filter(|(_, variable)| &*variable.name != "S").map(symbol).collect(),
        variables,
        decoupled: decoupled.map(|form| Decoupled::Given(form.into()).into()),
        ..Network::default()
    }
}

fn works(part: usize) -> Expr {
    Expr::variable(VariableId(part), Type::Bool)
}

fn bring_down(part: usize) -> Effect {
    Effect::Assign(VariableId(part), Expr::bool(false))
}

/// What each step can touch. The components' variables come first, then the system's and the counter.
struct Steps<'a> {
    structure: &'a Structure,
    rules: Vec<Rule<'a>>,
    /// For each component, the rules of which it is a cause.
    caused_by: Vec<Vec<usize>>,
    /// For each step, the components that it can bring down, nearest first.
    reach: Vec<Vec<usize>>,
    /// For each component, the first and the last step that can bring it down.
    exposed: Vec<(usize, usize)>,
}

struct Rule<'a> {
    causes: Parts,
    /// Which of the causes must be down, unless all must.
    condition: Option<&'a Condition>,
    effects: &'a Parts,
}

/// A rule with a condition, as one step sees it.
struct WideTrigger<'a> {
    holds: Expr,
    rule: &'a Rule<'a>,
}

impl<'a> Steps<'a> {
    fn new(structure: &'a Structure, rules: &'a Rules) -> Self {
        let count = structure.components.len();
        let listed =
            rules.listed.iter().map(|(causes, effects)| Rule { causes: causes.clone(), condition: None, effects });
        let wide =
            rules.wide.iter().map(|(when, effects)| Rule { causes: when.parts(), condition: Some(when), effects });
        let rules: Vec<Rule> = listed.chain(wide).collect();
        let mut caused_by = vec![Vec::new(); count];
        let mut threatens = vec![Parts::new(); count];
        for (rule, Rule { causes, effects, .. }) in rules.iter().enumerate() {
            for &cause in causes {
                caused_by[cause].push(rule);
                threatens[cause].extend(effects.range(..SYSTEM));
            }
        }
        let reach: Vec<Vec<usize>> = (0..count).map(|step| breadth_first(&threatens, step)).collect();
        let mut exposed: Vec<_> = (0..count).map(|at| (at, at)).collect();
        for (step, reached) in reach.iter().enumerate() {
            reached.iter().for_each(|&at| exposed[at] = (exposed[at].0.min(step), exposed[at].1.max(step)));
        }
        Self { structure, rules, caused_by, reach, exposed }
    }

    /// The last step that reads or writes the component.
    fn last_use(&self, component: usize) -> usize {
        let peers = self.caused_by[component].iter().flat_map(|&rule| &self.rules[rule].causes);
        peers.fold(self.exposed[component].1, |last, &peer| last.max(self.exposed[peer].1))
    }

    fn counter(&self) -> VariableId {
        VariableId(self.reach.len() + 1)
    }

    fn is_at(&self, step: usize) -> Expr {
        Expr::apply(Op::Equal, [Expr::variable(self.counter(), Type::Int), Expr::int(step as i64)])
    }

    fn go_to(&self, step: usize, down: impl Iterator<Item = usize>) -> Effect {
        Effect::Parallel(down.map(bring_down).chain([Effect::Assign(self.counter(), Expr::int(step as i64))]).collect())
    }

    fn command(&self, step: usize, forgotten: &[usize]) -> Command {
        let (count, component) = (self.reach.len(), &self.structure.components[step]);
        let go_on = || self.go_to(step + 1, forgotten.iter().copied());
        let (mut triggers, mut wide) = (self.triggers(step), self.wide_triggers(step));
        let mut fatal = Vec::from_iter(triggers.remove(&SYSTEM).map(|sets| all_down_in_any(&sets, step)));
        fatal.extend(wide.extract_if(.., |each| each.rule.effects.contains(&SYSTEM)).map(|each| each.holds));
        let ending = match fatal.is_empty() {
            true => go_on(),
            false => Effect::If(Expr::any(fatal), Box::new(self.go_to(count, 0..=count)), Box::new(go_on())),
        };
        let fails = Effect::Sequence(vec![bring_down(step), self.cascade(step, &triggers, &wide), ending]);
        let branches = vec![(component.reliability.clone(), go_on()), (complement(&component.reliability), fails)];
        Command {
            action: Some(ActionId(step as u32)),
            span: component.span.clone(),
            ..Command::new(self.is_at(step), Effect::Draw(Weights::Probabilities, branches))
        }
    }

    /// The rules with a cause that this step can bring down.
    fn touched(&self, step: usize) -> impl Iterator<Item = &Rule<'a>> {
        let touched: BTreeSet<usize> = self.reach[step].iter().flat_map(|&at| &self.caused_by[at]).copied().collect();
        touched.into_iter().map(|rule| &self.rules[rule])
    }

    fn wide_triggers(&self, step: usize) -> Vec<WideTrigger<'_>> {
        let mut as_of_this_step = |part: usize| match part {
            _ if part == step => Condition::ALWAYS,
            _ if self.exposed[part].0 <= step => Condition::Down(part),
            _ => Condition::NEVER,
        };
        let mut triggers = Vec::new();
        for rule in self.touched(step) {
            let condition = rule.condition.map_or(Condition::NEVER, |when| when.substitute(&mut as_of_this_step));
            if condition != Condition::NEVER {
                triggers.push(WideTrigger { holds: condition.to_expr(&|part| works(part).negation()), rule });
            }
        }
        triggers
    }

    /// For each part that this step can bring down in turn, the listed sets of causes that would.
    fn triggers(&self, step: usize) -> Triggers<'_> {
        let mut triggers = Triggers::new();
        for Rule { causes, effects, .. } in self.touched(step).filter(|rule| rule.condition.is_none()) {
            if causes.iter().all(|&cause| self.exposed[cause].0 <= step) {
                effects
                    .iter()
                    .filter(|&&effect| effect != step)
                    .for_each(|&effect| triggers.entry(effect).or_default().push(causes));
            }
        }
        triggers
    }

    /// Closes the failed set: in one pass if no effect comes before one of its causes, and
    /// with a loop, which explores slowly, only as a last resort.
    fn cascade(&self, step: usize, triggers: &Triggers, wide: &[WideTrigger]) -> Effect {
        let (mut pass, mut pending) = (Vec::new(), Vec::new());
        let (mut read, mut repeats) = (Parts::new(), false);
        for (part, causes) in self.reach[step].iter().filter_map(|part| Some((*part, triggers.get(part)?))) {
            let triggered = all_down_in_any(causes, step);
            pass.push(Effect::Assign(VariableId(part), Expr::all([works(part), triggered.clone().negation()])));
            pending.push(Expr::all([works(part), triggered]));
            repeats |= read.contains(&part);
            read.extend(causes.iter().copied().flatten());
        }
        for WideTrigger { holds, rule: Rule { causes, effects, .. } } in wide {
            let all_fail = Effect::Parallel(effects.iter().copied().map(bring_down).collect());
            pass.push(Effect::If(holds.clone(), Box::new(all_fail), Box::new(Effect::SKIP)));
            pending.push(Expr::all([Expr::any(effects.iter().copied().map(works)), holds.clone()]));
            repeats |= !read.is_disjoint(effects);
            read.extend(causes);
        }
        if !repeats {
            return Effect::Sequence(pass);
        }
        let Some(supports) = wide.is_empty().then(|| supports(triggers, step)).flatten() else {
            return Effect::While(Expr::any(pending), Box::new(Effect::Sequence(pass)));
        };
        let assign = |(&part, sets): (&usize, &Vec<Parts>)| {
            Effect::Assign(VariableId(part), all_down_in_any(&Vec::from_iter(sets), step).negation())
        };
        Effect::Parallel(supports.iter().map(assign).collect())
    }
}

fn breadth_first(edges: &[Parts], start: usize) -> Vec<usize> {
    let mut seen = vec![false; edges.len()];
    seen[start] = true;
    let (mut order, mut next) = (vec![start], 0);
    while let Some(&from) = order.get(next) {
        order.extend(edges[from].iter().filter(|&&to| !std::mem::replace(&mut seen[to], true)));
        next += 1;
    }
    order
}

/// Whether all of some set are down, given that `failed` is.
fn all_down_in_any(sets: &[&Parts], failed: usize) -> Expr {
    let mut lists: Vec<Vec<usize>> =
        sets.iter().map(|set| set.iter().copied().filter(|&part| part != failed).collect()).collect();
    lists.sort_unstable();
    factored(&lists, 0)
}

/// Tests a shared prefix once. The lists are sorted, and agree up to `depth`.
fn factored(lists: &[Vec<usize>], depth: usize) -> Expr {
    if lists.iter().any(|list| list.len() == depth) {
        return Expr::bool(true);
    }
    Expr::any(lists.chunk_by(|one, next| one[depth] == next[depth]).map(|alike| {
        let rest = Some(factored(alike, depth + 1)).filter(|rest| rest.as_literal().is_none());
        Expr::all([works(alike[0][depth]).negation()].into_iter().chain(rest))
    }))
}
