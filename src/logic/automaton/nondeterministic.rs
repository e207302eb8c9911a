//! A programme as an automaton with empty and test edges, by Thompson's construction.

use hashbrown::HashMap;

use crate::ir::ActionId;
use crate::logic::Programme;

pub type Node = u32;

pub const START: Node = 0;
const END: Node = 1;

enum Edge {
    Empty,
    /// A position in [`Programme::tests`].
    Test(usize),
    /// A position in [`Nondeterministic::steps`].
    Step(usize),
}

pub struct Nondeterministic {
    edges: Vec<Vec<(Edge, Node)>>,
    /// For each step, the classes of actions that take it.
    steps: Vec<Vec<u32>>,
    /// For each action, its class. Actions that no step tells apart share one.
    pub class_of: Vec<u32>,
    pub class_count: usize,
    /// The class of the actions that no step takes.
    pub unmentioned: Option<u32>,
}

/// What can happen next from a set of nodes.
pub struct Continuations {
    pub accepts: bool,
    /// For each class of actions, the nodes to which it leads, ascending.
    pub targets: Vec<Vec<Node>>,
}

impl Nondeterministic {
    pub fn new(programme: &Programme, action_count: usize) -> Self {
        let mut builder = Builder { edges: vec![Vec::new(), Vec::new()], steps: Vec::new(), tests: 0 };
        builder.connect(START, programme, END);

        let mut takes = vec![Vec::new(); action_count];
        for (step, actions) in builder.steps.iter().enumerate() {
            actions.iter().for_each(|action| takes[action.0 as usize].push(step));
        }
        let (mut classes, mut steps) = (HashMap::new(), vec![Vec::new(); builder.steps.len()]);
        let class_of = takes.into_iter().map(|taken| {
            let fresh = classes.len() as u32;
            *classes.entry(taken).or_insert_with_key(|taken| {
                taken.iter().for_each(|&step| steps[step].push(fresh));
                fresh
            })
        });
        let (class_of, unmentioned) = (class_of.collect(), classes.get(&Vec::new()).copied());
        Self { class_of, unmentioned, class_count: classes.len(), edges: builder.edges, steps }
    }

    /// Follows empty edges, and the tests that hold.
    pub fn outlook(&self, nodes: &[Node], holds: &[bool]) -> Continuations {
        let mut targets = vec![Vec::new(); self.class_count];
        let (mut seen, mut pending) = (hashbrown::HashSet::new(), nodes.to_vec());
        while let Some(node) = pending.pop() {
            for (edge, next) in if seen.insert(node) { &self.edges[node as usize][..] } else { &[] } {
                match *edge {
                    Edge::Step(step) => self.steps[step].iter().for_each(|&class| targets[class as usize].push(*next)),
                    Edge::Test(test) if !holds[test] => {}
                    Edge::Test(_) | Edge::Empty => pending.push(*next),
                }
            }
        }
        for nodes in &mut targets {
            nodes.sort_unstable();
            nodes.dedup();
        }
        Continuations { accepts: seen.contains(&END), targets }
    }
}

struct Builder<'a> {
    edges: Vec<Vec<(Edge, Node)>>,
    steps: Vec<&'a [ActionId]>,
    tests: usize,
}

impl<'a> Builder<'a> {
    fn node(&mut self) -> Node {
        self.edges.push(Vec::new());
        self.edges.len() as Node - 1
    }

    fn connect(&mut self, from: Node, programme: &'a Programme, to: Node) {
        match programme {
            Programme::Step(actions) => {
                self.edges[from as usize].push((Edge::Step(self.steps.len()), to));
                self.steps.push(actions);
            }
            Programme::Test(_) => {
                self.edges[from as usize].push((Edge::Test(self.tests), to));
                self.tests += 1;
            }
            Programme::Choice(parts) => parts.iter().for_each(|part| self.connect(from, part, to)),
            Programme::Sequence(parts) => {
                let last = parts.iter().fold(from, |before, part| {
                    let after = self.node();
                    self.connect(before, part, after);
                    after
                });
                self.edges[last as usize].push((Edge::Empty, to));
            }
            Programme::Repeat(body) => {
                let hub = self.node();
                self.edges[from as usize].push((Edge::Empty, hub));
                self.connect(hub, body, hub);
                self.edges[hub as usize].push((Edge::Empty, to));
            }
        }
    }
}
