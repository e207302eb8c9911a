//! All that matters about a network as one graph, in which nothing has a name but the variables.

use std::hash::{BuildHasher, BuildHasherDefault, Hash, Hasher};

use hashbrown::HashMap;
use indexmap::IndexSet;

use super::scramble;
use crate::ir::{ActionId, Clause, Command, Effect, Expr, Network, Op, Partition, RewardId, Value, Weights};

/// How often what is known of each variable is passed to those that occur with it.
const ROUNDS: usize = 3;
/// Nested sums and junctions become one up to this many operands, as shared ones could be very many.
const MAX_FLATTENED: usize = 1 << 14;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Label {
    Variable(usize),
    Literal(Value),
    Text(String),
    Word(&'static str),
    /// An operator that carries nothing.
    Operator(std::mem::Discriminant<Op>),
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Node {
    label: usize,
    /// Sorted unless their order matters.
    children: Vec<usize>,
    is_ordered: bool,
}

/// Equal nodes are one. The variables are the first nodes, and each node comes after its children.
pub struct Outline<'a> {
    network: &'a Network,
    rewards: &'a [RewardId],
    nodes: Vec<Node>,
    known: HashMap<Node, usize>,
    labels: HashMap<Label, usize>,
    /// By their addresses.
    exprs: HashMap<usize, usize>,
    natives: Vec<Op>,
    /// For each variable, a number for its type and its domain.
    kinds: Vec<usize>,
    root: usize,
}

/// The two variables of `a = b` in a conjunction, or of `a ≠ b` in a disjunction.
fn link_in_chain(junction: &Op, operand: &Expr) -> Option<[usize; 2]> {
    let variable = |at: usize| if let Op::Variable(id) = operand.args()[at].unnamed().op() { Some(id.0) } else { None };
    match (junction, operand.op()) {
        (Op::And, Op::Equal) | (Op::Or, Op::NotEqual) => Some([variable(0)?, variable(1)?]),
        _ => None,
    }
}

/// The sets of variables that links join. `a = b ∧ b = c` says the same of all three, though its text does not.
fn chains(links: &[[usize; 2]]) -> Vec<Vec<usize>> {
    let variables: IndexSet<usize> = links.iter().flatten().copied().collect();
    let mut joined = Partition::new(variables.len());
    for [one, other] in links.iter().map(|link| link.map(|end| variables.get_index_of(&end).expect("it was added"))) {
        joined.join(one, other);
    }
    let mut chains = vec![Vec::new(); variables.len()];
    variables.iter().enumerate().for_each(|(at, &variable)| chains[joined.root(at)].push(variable));
    chains.retain(|chain| !chain.is_empty());
    chains
}

fn mix(parts: impl Hash) -> u64 {
    BuildHasherDefault::<Mixer>::default().hash_one(parts)
}

/// Fast, and the same in every run.
#[derive(Default)]
struct Mixer(u64);

impl Hasher for Mixer {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
    }

    fn write_usize(&mut self, word: usize) {
        self.write_u64(word as u64);
    }

    fn write_u64(&mut self, word: u64) {
        self.0 = scramble(self.0, word);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

impl<'a> Outline<'a> {
    pub fn of(network: &'a Network, observed: &[Expr], rewards: &'a [RewardId]) -> Self {
        let (nodes, known, labels, exprs, natives, kinds) = Default::default();
        let mut this = Self { network, rewards, nodes, known, labels, exprs, natives, kinds, root: 0 };
        let mut distinct = Vec::new();
        for (at, variable) in network.variables.iter().enumerate() {
            this.node(Label::Variable(at), Vec::new(), true);
            let kind =
                distinct.iter().position(|known| *known == (&variable.ty, &variable.domain)).unwrap_or(distinct.len());
            distinct.extend((kind == distinct.len()).then_some((&variable.ty, &variable.domain)));
            this.kinds.push(kind);
        }
        let (mut moves, mut offers) = (Vec::new(), HashMap::<_, Vec<usize>>::new());
        for (at, automaton) in network.automata.iter().enumerate() {
            for command in &automaton.commands {
                let node = this.command(command);
                match command.action {
                    Some(action) if command.synchronised => offers.entry((at, action)).or_default().push(node),
                    action => moves.push(this.earning(action, node)),
                }
            }
        }
        for synchronisation in &network.synchronisations {
            let offer = |key| this.group("offer", offers.get(key).cloned().unwrap_or_default());
            let parts = synchronisation.participants.iter().map(offer).collect();
            let joint = this.group("together", parts);
            moves.push(this.earning(synchronisation.action, joint));
        }
        let invariants = network.invariants.iter().map(|invariant| this.expr(&invariant.holds)).collect();
        let mut all = vec![this.group("moves", moves), this.group("invariants", invariants)];
        all.extend(
            rewards.iter().map(|id| &network.rewards[id.0].per_time).chain(observed).map(|expr| this.expr(expr)),
        );
        this.root = this.list("network", all);
        this
    }

    pub fn size(&self) -> usize {
        self.nodes.iter().map(|node| 1 + node.children.len()).sum()
    }

    fn node(&mut self, label: Label, mut children: Vec<usize>, is_ordered: bool) -> usize {
        let fresh = self.labels.len();
        let label = *self.labels.entry(label).or_insert(fresh);
        if !is_ordered {
            children.sort_unstable();
        }
        *self.known.entry(Node { label, children, is_ordered }).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            self.nodes.len() - 1
        })
    }

    fn list(&mut self, word: &'static str, children: Vec<usize>) -> usize {
        self.node(Label::Word(word), children, true)
    }

    fn group(&mut self, word: &'static str, children: Vec<usize>) -> usize {
        self.node(Label::Word(word), children, false)
    }

    fn text(&mut self, text: impl std::fmt::Debug, children: Vec<usize>) -> usize {
        self.node(Label::Text(format!("{text:?}")), children, true)
    }

    /// A move together with what its action earns.
    fn earning(&mut self, action: Option<ActionId>, taken: usize) -> usize {
        let (network, mut children) = (self.network, vec![taken]);
        for id in self.rewards {
            let amounts = network.rewards[id.0].per_move.iter().filter(|(on, _)| *on == action);
            let amounts = amounts.map(|(_, amount)| self.expr(amount)).collect();
            children.push(self.group("amounts", amounts));
        }
        self.list("move", children)
    }

    fn command(&mut self, command: &Command) -> usize {
        let children =
            vec![self.clauses(&command.enabling), self.clauses(&command.choice), self.effect(&command.effect)];
        self.text(command.pace, children)
    }

    fn clauses(&mut self, clauses: &[Clause]) -> usize {
        let mut clause = |clause: &Clause| match (clause, self.expr(clause.expr())) {
            (Clause::Filter(_), test) => test,
            (_, source) => self.text((matches!(clause, Clause::Each(..)), clause.local()), vec![source]),
        };
        let children = clauses.iter().map(&mut clause).collect();
        self.list("clauses", children)
    }

    fn effect(&mut self, effect: &Effect) -> usize {
        let (word, local, test, inner) = match effect {
            Effect::Assign(variable, value) => {
                let value = self.expr(value);
                return self.list("assign", vec![variable.0, value]);
            }
            Effect::Earn(reward, _) if !self.rewards.contains(reward) => return self.list("skip", Vec::new()),
            Effect::Earn(reward, amount) => {
                let amount = self.expr(amount);
                return self.text(reward, vec![amount]);
            }
            Effect::Parallel(parts) | Effect::Sequence(parts) => {
                let parts = parts.iter().map(|part| self.effect(part)).collect();
                return self.node(Label::Word("parts"), parts, matches!(effect, Effect::Sequence(_)));
            }
            Effect::Draw(kind, branches) => {
                let mut branch = |(weight, part): &(Expr, Effect)| {
                    let children = vec![self.expr(weight), self.effect(part)];
                    self.list("branch", children)
                };
                let branches = branches.iter().map(&mut branch).collect();
                return self.group(if *kind == Weights::Rates { "rates" } else { "probabilities" }, branches);
            }
            Effect::Uniform(local, set, body) => ("uniform", Some(local), set, vec![body]),
            Effect::Let(local, value, body) => ("let", Some(local), value, vec![body]),
            Effect::For(local, set, body) => ("for", Some(local), set, vec![body]),
            Effect::If(test, then, otherwise) => ("if", None, test, vec![then, otherwise]),
            Effect::While(test, body) => ("while", None, test, vec![body]),
        };
        let mut children = vec![self.expr(test)];
        children.extend(inner.into_iter().map(|part| self.effect(part)));
        self.text((word, local), children)
    }

    fn expr(&mut self, expr: &Expr) -> usize {
        let expr = expr.unnamed();
        if let Some(&known) = self.exprs.get(&expr.address()) {
            return known;
        }
        let node = match expr.op() {
            Op::Variable(id) => id.0,
            Op::Literal(value) => self.node(Label::Literal(value.clone()), Vec::new(), true),
            op @ (Op::And | Op::Or | Op::Add | Op::Multiply | Op::Min | Op::Max) => {
                let (mut children, mut links, mut pending) = (Vec::new(), Vec::new(), vec![expr]);
                while let Some(part) = pending.pop() {
                    if part.op() == op && children.len() + links.len() < MAX_FLATTENED {
                        pending.extend(part.args().iter().map(Expr::unnamed));
                    } else if let Some(link) = link_in_chain(op, part) {
                        links.push(link);
                    } else {
                        children.push(self.expr(part));
                    }
                }
                children.extend(chains(&links).into_iter().map(|variables| self.group("chain", variables)));
                self.node(Label::Operator(std::mem::discriminant(op)), children, false)
            }
            op => {
                let mut children: Vec<usize> = expr.args().iter().map(|arg| self.expr(arg)).collect();
                let label = match op {
                    Op::ForAll(clauses) | Op::Exists(clauses) | Op::Collect(clauses) => {
                        children.push(self.clauses(clauses));
                        Label::Operator(std::mem::discriminant(op))
                    }
                    Op::Native(_) => {
                        let known = self.natives.iter().position(|known| known == op).unwrap_or(self.natives.len());
                        self.natives.extend((known == self.natives.len()).then(|| op.clone()));
                        Label::Text(known.to_string())
                    }
                    Op::Local(_) | Op::Open(_) | Op::Set(_) | Op::List(_) | Op::Power => {
                        Label::Text(format!("{op:?} {:?}", expr.ty()))
                    }
                    _ => Label::Operator(std::mem::discriminant(op)),
                };
                self.node(label, children, !matches!(op, Op::Equal | Op::NotEqual))
            }
        };
        self.exprs.insert(expr.address(), node);
        node
    }

    /// For each variable a colour that tells how it occurs, and where it stands to the marked one.
    pub fn colours(&self, marked: Option<usize>) -> Vec<u64> {
        let mut colours: Vec<u64> =
            self.kinds.iter().zip(0..).map(|(kind, at)| mix((kind, marked == Some(at)))).collect();
        let place = |node: &Node, at: usize| if node.is_ordered { at } else { 0 };
        for _ in 0..ROUNDS {
            let mut below = colours.clone();
            for node in &self.nodes[colours.len()..] {
                let children =
                    node.children.iter().enumerate().map(|(at, &child)| mix((place(node, at), below[child])));
                below.push(mix((node.label, children.fold(0, u64::wrapping_add))));
            }
            let mut above = vec![0u64; self.nodes.len()];
            for (id, node) in self.nodes.iter().enumerate().rev() {
                for (at, &child) in node.children.iter().enumerate() {
                    above[child] = above[child].wrapping_add(mix((above[id], below[id], place(node, at))));
                }
            }
            colours.iter_mut().zip(above).for_each(|(colour, above)| *colour = mix((*colour, above)));
        }
        colours
    }

    /// Whether swapping each of these pairs of variables gives the same network.
    pub fn is_kept_by(&self, swaps: &[(usize, usize)]) -> bool {
        let mut images: Vec<usize> = (0..self.nodes.len()).collect();
        swaps.iter().for_each(|&(one, other)| images.swap(one, other));
        // Every node is part of the network, so its image must be too.
        for (id, node) in self.nodes.iter().enumerate().filter(|(_, node)| !node.children.is_empty()) {
            if node.children.iter().any(|&child| images[child] != child) {
                let mut children: Vec<usize> = node.children.iter().map(|&child| images[child]).collect();
                if !node.is_ordered {
                    children.sort_unstable();
                }
                let Some(&image) = self.known.get(&Node { children, ..*node }) else { return false };
                images[id] = image;
            }
        }
        images[self.root] == self.root && swaps.iter().all(|&(one, other)| self.kinds[one] == self.kinds[other])
    }
}
