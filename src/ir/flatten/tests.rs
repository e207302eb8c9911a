//! Random structured networks against the interpreter, and what typical ones become.

use proptest::prelude::*;
use proptest::test_runner::TestRng;

use super::exprs::is_plain;
use super::{Flat, flatten};
use crate::ir::{
    ActionId, Arrow, Automaton, Clause, Command, Domain, Effect, Evaluator, Expr, Interpreter, Invariant, ListOp,
    LocalId, Network, Op, Pace, Reward, RewardId, SetOp, Synchronisation, Time, Type, Value, Variable, VariableId,
    Weights,
};
use crate::number::Rational;

fn ints() -> Type {
    Type::set(Type::Int)
}

fn links() -> Type {
    Type::set(Type::pair(Type::Int, Type::Int))
}

fn set<const N: usize>(op: SetOp, args: [Expr; N], ty: Type) -> Expr {
    Expr::new(Op::Set(op), args.into(), ty)
}

fn range(low: i64, high: i64) -> Expr {
    set(SetOp::Range, [Expr::int(low), Expr::int(high)], ints())
}

fn elements(set: Expr) -> std::sync::Arc<[Value]> {
    Evaluator::constant(&set).unwrap().elements().unwrap().into()
}

fn variables() -> Vec<Variable> {
    let small = || Box::new(Domain::between(0, 2));
    vec![
        Variable::new("f", links(), Domain::Function(elements(range(1, 3)), small())),
        Variable::new("x", Type::Int, *small()),
        Variable::new("s", ints(), Domain::Subset(elements(range(0, 3)))),
        Variable::new("r", links(), Domain::Subset(elements(set(SetOp::Product, [range(0, 2), range(0, 2)], links())))),
        Variable::new("a", Type::list(Type::Int), Domain::Array(3, small())),
        Variable::new("q", Type::list(Type::Int), Domain::Queue(3, small())),
        Variable::new("n", Type::Int, Domain::Any),
        Variable::new("g", links(), Domain::PartialFunction(elements(range(0, 2)), small())),
    ]
}

fn variable(at: usize) -> Expr {
    Expr::variable(VariableId(at), variables().swap_remove(at).ty)
}

/// Draws well-typed expressions and commands over [`variables`].
struct Generator {
    random: TestRng,
    /// The locals in scope, all integers.
    locals: u32,
}

impl Generator {
    fn below(&mut self, count: u32) -> u32 {
        self.random.next_u32() % count
    }

    fn one_of<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.below(options.len() as u32) as usize].clone()
    }

    fn value(&mut self, domain: &Domain, ty: &Type) -> Value {
        let mut number = || Value::Int(self.below(3).into());
        match domain {
            Domain::Function(keys, _) => Value::set(keys.iter().map(|key| Value::pair(key.clone(), number()))),
            Domain::PartialFunction(keys, _) => Value::set(
                keys.iter().flat_map(|key| (number() > Value::Int(0)).then(|| Value::pair(key.clone(), number()))),
            ),
            Domain::Subset(all) => {
                Value::set(all.iter().filter(|_| self.below(5) < if *ty == ints() { 3 } else { 2 }).cloned())
            }
            Domain::Array(length, _) => Value::List((0..*length).map(|_| number()).collect()),
            Domain::Queue(..) => Value::List((0..number().as_scalar().unwrap()).map(|_| number()).collect()),
            _ => number(),
        }
    }

    fn state(&mut self) -> Vec<Value> {
        variables().iter().map(|each| self.value(&each.domain, &each.ty)).collect()
    }

    fn binding<T>(&mut self, build: impl FnOnce(&mut Self, LocalId) -> T) -> T {
        self.locals += 1;
        let built = build(self, LocalId(self.locals - 1));
        self.locals -= 1;
        built
    }

    /// Clauses, and something built where their locals are in scope.
    fn clauses<T>(&mut self, depth: u32, inner: impl FnOnce(&mut Self) -> T) -> (Vec<Clause>, T) {
        let (outer, mut clauses) = (self.locals, Vec::new());
        for _ in 0..self.below(4) {
            let local = LocalId(self.locals);
            clauses.push(match self.below(5) {
                0 | 1 => Clause::Each(local, self.set(depth)),
                2 => Clause::Let(local, self.int(depth)),
                _ => Clause::Filter(self.truth(depth)),
            });
            self.locals += u32::from(clauses.last().unwrap().local().is_some());
        }
        let built = inner(self);
        self.locals = outer;
        (clauses, built)
    }

    fn int(&mut self, depth: u32) -> Expr {
        let next = depth.saturating_sub(1);
        match self.below(if depth == 0 { 7 } else { 17 }) {
            0..=2 if self.locals > 0 => Expr::local(LocalId(self.below(self.locals)), Type::Int),
            0..=3 => Expr::int(self.below(3).into()),
            4 | 5 => variable(1),
            6 => variable(6),
            7 | 8 => Expr::apply(
                self.one_of(&[Op::Add, Op::Subtract, Op::Min, Op::Quotient]),
                [self.int(next), self.int(next)],
            ),
            9 | 10 => set(SetOp::Apply, [self.relation(next), self.int(next)], Type::Int),
            11 => set(self.one_of(&[SetOp::Cardinality, SetOp::Least, SetOp::Greatest]), [self.set(next)], Type::Int),
            12 => set(SetOp::Cardinality, [self.relation(next)], Type::Int),
            13 => Expr::new(Op::List(ListOp::Get), vec![self.list(next), self.int(next)], Type::Int),
            14 => Expr::new(Op::List(self.one_of(&[ListOp::Head, ListOp::Length])), vec![self.list(next)], Type::Int),
            _ => Expr::apply(Op::If, [self.truth(next), self.int(next), self.int(next)]),
        }
    }

    fn pair(&mut self, depth: u32) -> Expr {
        Expr::apply(Op::Pair, [self.int(depth), self.int(depth)])
    }

    fn list(&mut self, depth: u32) -> Expr {
        let (next, ty) = (depth.saturating_sub(1), Type::list(Type::Int));
        match self.below(if depth == 0 { 3 } else { 7 }) {
            0 | 1 => variable(4),
            2 => variable(5),
            3 | 4 => Expr::new(Op::List(ListOp::Store), vec![self.list(next), self.int(next), self.int(next)], ty),
            5 => Expr::new(Op::List(ListOp::Append), vec![self.list(next), self.int(next)], ty),
            _ => Expr::new(Op::List(ListOp::Tail), vec![self.list(next)], ty),
        }
    }

    fn set(&mut self, depth: u32) -> Expr {
        let next = depth.saturating_sub(1);
        let boolean = self.one_of(&[SetOp::Union, SetOp::Intersection, SetOp::Difference]);
        match self.below(if depth == 0 { 5 } else { 13 }) {
            0 | 1 => variable(2),
            2 => range(self.below(2).into(), self.below(4).into()),
            3 => set(SetOp::Range, [self.int(next), self.int(next)], ints()),
            4 => Expr::new(Op::Set(SetOp::Extension), (0..self.below(3)).map(|_| self.int(next)).collect(), ints()),
            5..=7 => set(boolean, [self.set(next), self.set(next)], ints()),
            8 => set(self.one_of(&[SetOp::Domain, SetOp::Codomain]), [self.relation(next)], ints()),
            9 => set(SetOp::Image, [self.relation(next), self.set(next)], ints()),
            10 => Expr::apply(Op::If, [self.truth(next), self.set(next), self.set(next)]),
            11 => {
                let family = set(SetOp::Extension, [self.set(next), self.set(next)], Type::set(ints()));
                set(self.one_of(&[SetOp::UnionOfAll, SetOp::IntersectionOfAll]), [family], ints())
            }
            _ => {
                let (clauses, element) = self.clauses(next, |this| this.int(next));
                Expr::new(Op::Collect(clauses.into()), vec![element], ints())
            }
        }
    }

    fn relation(&mut self, depth: u32) -> Expr {
        use SetOp::*;
        let next = depth.saturating_sub(1);
        let binary = self.one_of(&[Union, Intersection, Difference, Override, Composition]);
        match self.below(if depth == 0 { 4 } else { 14 }) {
            0 => variable(0),
            1 => variable(self.one_of(&[0, 7, 7])),
            2 => variable(3),
            3 => Expr::new(Op::Set(Extension), (0..self.below(3)).map(|_| self.pair(next)).collect(), links()),
            4..=6 => set(Override, [self.relation(next), set(Extension, [self.pair(next)], links())], links()),
            7 | 8 => set(binary, [self.relation(next), self.relation(next)], links()),
            9 => set(
                self.one_of(&[DomainRestriction, DomainSubtraction]),
                [self.set(next), self.relation(next)],
                links(),
            ),
            10 => {
                set(self.one_of(&[RangeRestriction, RangeSubtraction]), [self.relation(next), self.set(next)], links())
            }
            11 => set(Inverse, [self.relation(next)], links()),
            12 => set(Product, [self.set(next), self.set(next)], links()),
            _ => Expr::apply(Op::If, [self.truth(next), self.relation(next), self.relation(next)]),
        }
    }

    fn truth(&mut self, depth: u32) -> Expr {
        let next = depth.saturating_sub(1);
        let comparison = self.one_of(&[Op::Equal, Op::NotEqual, Op::Less, Op::LessOrEqual, Op::GreaterOrEqual]);
        match self.below(if depth == 0 { 4 } else { 15 }) {
            0..=2 => Expr::apply(comparison, [self.int(depth), self.int(next)]),
            3 | 4 => set(SetOp::Member, [self.int(next), self.set(next)], Type::Bool),
            5 | 6 => Expr::apply(self.one_of(&[Op::And, Op::Or, Op::Implies]), [self.truth(next), self.truth(next)]),
            7 => set(self.one_of(&[SetOp::Subset, SetOp::ProperSubset]), [self.set(next), self.set(next)], Type::Bool),
            8 => Expr::apply(Op::NotEqual, [self.set(next), self.set(next)]),
            9 => Expr::apply(Op::Equal, [self.relation(next), self.relation(next)]),
            10 => set(SetOp::Member, [self.pair(next), self.relation(next)], Type::Bool),
            11 => set(SetOp::Partition, [self.set(next), self.set(next), self.set(next)], Type::Bool),
            12 => {
                let [functional, total, injective, surjective] = [2, 3, 3, 4].map(|odds| self.below(odds) == 0);
                let arrow = SetOp::Relations(Arrow { functional, total, injective, surjective });
                let space = set(arrow, [self.set(next), self.set(next)], Type::set(links()));
                set(SetOp::Member, [self.relation(next), space], Type::Bool)
            }
            13 => Expr::apply(Op::Exists(self.clauses(next, |_| ()).0.into()), []),
            _ => {
                let (clauses, body) = self.clauses(next, |this| this.truth(next));
                Expr::apply(Op::ForAll(clauses.into()), [body])
            }
        }
    }

    fn assignment(&mut self) -> Effect {
        let at = self.below(9).min(7) as usize;
        let value = match at {
            0 | 7 if self.below(4) > 0 => {
                set(SetOp::Override, [variable(at), set(SetOp::Extension, [self.pair(0)], links())], links())
            }
            7 if self.below(2) == 0 => set(SetOp::DomainSubtraction, [self.set(0), variable(7)], links()),
            0 | 3 | 7 => self.relation(1),
            2 => self.set(1),
            4 | 5 => self.list(1),
            _ => self.int(1),
        };
        Effect::Assign(VariableId(at), value)
    }

    fn effect(&mut self, depth: u32) -> Effect {
        let next = depth.saturating_sub(1);
        match self.below(if depth == 0 { 5 } else { 16 }) {
            0..=3 => self.assignment(),
            4 => Effect::Earn(RewardId(0), self.int(1)),
            5 | 6 => Effect::Parallel(vec![self.effect(next), self.effect(next)]),
            7..=9 => Effect::Sequence(vec![self.effect(next), self.effect(next)]),
            10 | 11 => Effect::If(self.truth(1), self.effect(next).into(), self.effect(next).into()),
            12 => {
                Effect::Draw(Weights::Rates, vec![(Expr::int(1), self.effect(next)), (self.int(0), self.effect(next))])
            }
            13 => {
                let value = self.int(1);
                self.binding(|this, local| Effect::Let(local, value, this.effect(next).into()))
            }
            which => {
                let (over, build) = (self.set(1), if which == 14 { Effect::Uniform } else { Effect::For });
                self.binding(|this, local| build(local, over, this.effect(next).into()))
            }
        }
    }

    fn command(&mut self, synchronised: bool) -> Command {
        let (enabling, (choice, effect)) = self.clauses(1, |this| match this.below(3) {
            0 => this.clauses(0, |this| this.effect(2)),
            _ => (Vec::new(), this.effect(2)),
        });
        let pace = if self.below(5) == 0 { Pace::Instant(0) } else { Pace::Timed };
        Command {
            enabling,
            choice,
            pace,
            synchronised,
            action: Some(ActionId(0)),
            ..Command::new(Expr::bool(true), effect)
        }
    }

    fn network(&mut self) -> Network {
        let synchronised = self.below(4) == 0;
        let automata =
            (0..1 + self.below(2)).map(|_| (0..1 + self.below(2)).map(|_| self.command(synchronised)).collect());
        let mut network = network(automata.collect());
        let participants = (0..network.automata.len()).map(|at| (at, ActionId(0))).collect();
        network.synchronisations.push(Synchronisation { action: None, participants });
        network.time = self.one_of(&[Time::Discrete, Time::Continuous]);
        network
    }
}

fn generator() -> impl Strategy<Value = TestRng> {
    Just(()).prop_perturb(|(), random| random)
}

fn network(automata: Vec<Vec<Command>>) -> Network {
    Network {
        variables: variables(),
        actions: vec!["act".into()],
        automata: automata
            .into_iter()
            .map(|commands| Automaton { name: "".into(), commands: commands.into() })
            .collect(),
        rewards: vec![Reward { name: None, per_time: Expr::int(0), per_move: Vec::new() }],
        ..Network::default()
    }
}

type Moves = Vec<(Pace, Vec<(Rational, Rational, Vec<Value>)>)>;

/// Each outcome's weight, earnings and successor; none if the step fails or leaves a domain.
fn moves(network: &Network, state: &[Value], join: impl Fn(Vec<Value>) -> Vec<Value>) -> Option<Moves> {
    let mut interpreter = Interpreter::new(network, &[RewardId(0)]);
    let all = interpreter.moves::<Rational>(state).ok()?.into_iter().map(|each| {
        let outcomes = each.outcomes.iter().map(|outcome| {
            let next = outcome.successor(state);
            interpreter.check_state(&next).ok()?;
            let earned = outcome.earned.iter().fold(Rational::ZERO, |sum, (_, amount)| sum + amount);
            Some((outcome.weight.clone(), earned, join(next)))
        });
        Some((each.pace, outcomes.collect::<Option<_>>()?))
    });
    all.collect()
}

fn is_scalar_throughout(flat: &Flat) -> bool {
    let mut plain = true;
    for command in flat.network.commands() {
        command.for_each_expr(&mut |expr| plain &= is_plain(expr));
        plain &= command.choice.is_empty() && command.enabling.iter().all(|clause| clause.local().is_none());
    }
    plain
}

proptest! {
    #![proptest_config(crate::random_tests::seeded(200))]

    #[test]
    fn expressions_keep_their_values_and_failures(random in generator()) {
        let mut generator = Generator { random, locals: 0 };
        let flat = flatten(&network(Vec::new()));
        for expr in [generator.truth(3), generator.int(3), generator.set(2)] {
            let translated = flat.expr(&expr);
            for state in (0..12).map(|_| generator.state()) {
                let split = flat.split(&state).unwrap();
                prop_assert_eq!(&flat.join(&split), &state);
                let (expected, found) = (Evaluator::default().value(&expr, &state), Evaluator::default().value(&translated, &split));
                prop_assert_eq!(found.ok(), expected.ok(), "{:?} in {:?}", expr, state);
            }
        }
    }

    #[test]
    fn networks_keep_their_moves_and_failures(random in generator()) {
        let mut generator = Generator { random, locals: 0 };
        let original = generator.network();
        let flat = flatten(&original);
        for state in (0..12).map(|_| generator.state()) {
            let found = moves(&flat.network, &flat.split(&state).unwrap(), |next| {
                let whole = flat.join(&next);
                assert_eq!(flat.split(&whole), Some(next), "one state has two flat forms");
                whole
            });
            prop_assert_eq!(found, moves(&original, &state, |next| next), "{:?} in {:?}", original.automata, state);
        }
    }
}

#[test]
fn a_parameter_over_a_function_becomes_one_small_command_for_each_key() {
    let key = Expr::local(LocalId(0), Type::Int);
    let change = set(SetOp::Extension, [Expr::apply(Op::Pair, [key.clone(), Expr::int(0)])], links());
    let reset = Effect::Assign(VariableId(0), set(SetOp::Override, [variable(0), change], links()));
    let is_two = Expr::apply(Op::Equal, [set(SetOp::Apply, [variable(0), key], Type::Int), Expr::int(2)]);
    let mut command = Command::new(is_two, reset);
    command.enabling.insert(0, Clause::Each(LocalId(0), set(SetOp::Domain, [variable(0)], ints())));
    let flat = flatten(&network(vec![vec![command]]));
    let expected = (0..3).map(|at| {
        let guard = Expr::apply(Op::Equal, [Expr::variable(VariableId(at), Type::Int), Expr::int(2)]);
        Command::new(guard, Effect::Parallel(vec![Effect::Assign(VariableId(at), Expr::int(0))]))
    });
    assert_eq!(*flat.network.automata[0].commands, expected.collect::<Vec<_>>());
    assert_eq!([1, 8].map(|at| &*flat.network.variables[at].name), ["f_2", "r_0_0"]);
}

#[test]
fn typing_invariants_vanish_and_a_guarded_choice_needs_no_check() {
    let functions = SetOp::Relations(Arrow { functional: true, total: true, ..Arrow::default() });
    let space = set(functions, [range(1, 3), set(SetOp::Naturals, [], ints())], Type::set(links()));
    let typing = [
        set(SetOp::Member, [variable(0), space], Type::Bool),
        set(SetOp::Subset, [variable(2), range(0, 9)], Type::Bool),
    ];
    let filled = Expr::apply(Op::NotEqual, [variable(2), set(SetOp::Extension, [], ints())]);
    let mut command = Command::new(filled, Effect::Assign(VariableId(6), Expr::local(LocalId(0), Type::Int)));
    command.choice.push(Clause::Each(LocalId(0), variable(2)));
    let mut original = network(vec![vec![command]]);
    original.invariants = typing.map(|holds| Invariant { description: String::new(), holds, span: None }).into();
    let flat = flatten(&original);
    assert!(flat.network.invariants.is_empty() && is_scalar_throughout(&flat));
    assert_eq!(flat.network.commands().count(), 4);
}

#[test]
fn a_variable_written_in_an_open_ended_loop_stays_whole() {
    let filled = Expr::apply(Op::NotEqual, [variable(2), set(SetOp::Extension, [], ints())]);
    let least = set(SetOp::Extension, [set(SetOp::Least, [variable(2)], Type::Int)], ints());
    let drain = Effect::Assign(VariableId(2), set(SetOp::Difference, [variable(2), least], ints()));
    let flat = flatten(&network(vec![vec![Command::new(Expr::bool(true), Effect::While(filled, drain.into()))]]));
    assert_eq!([0, 4].map(|at| &*flat.network.variables[at].name), ["f_1", "s"]);
}

#[test]
fn initial_values_are_split_and_one_outside_its_shape_fails() {
    let mut generator = Generator { random: TestRng::deterministic_rng(Default::default()), locals: 0 };
    let (mut original, state) = (network(Vec::new()), generator.state());
    original.initial.values =
        state.iter().zip(variables()).map(|(value, each)| Expr::literal(value.clone(), each.ty)).collect();
    original.initial.values[2] = Expr::local(LocalId(0), ints());
    for (high, count) in [(3, Some(16)), (4, None)] {
        original.initial.clauses =
            vec![Clause::Each(LocalId(0), set(SetOp::PowerSet, [range(0, high)], Type::set(ints())))];
        let flat = flatten(&original);
        let states = Interpreter::new(&flat.network, &[]).initial_states().ok();
        assert_eq!(states.as_ref().map(Vec::len), count);
        assert!(states.iter().flatten().all(|each| flat.join(each)[3..] == state[3..]));
    }
}
