//! Contexts, machines and their parts.

use super::{Binder, Term};
use crate::lang::shared::toolkit::Ident;
use crate::source::{Name, Span};

pub const INITIALISATION: &str = "INITIALISATION";

#[derive(Clone, Debug, PartialEq)]
pub enum Component {
    Context(Context),
    Machine(Machine),
}

impl Component {
    pub fn name(&self) -> &Ident {
        match self {
            Self::Context(context) => &context.name,
            Self::Machine(machine) => &machine.name,
        }
    }

    pub fn as_machine(&self) -> Option<&Machine> {
        if let Self::Machine(machine) = self { Some(machine) } else { None }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Context {
    pub name: Ident,
    pub extends: Vec<Ident>,
    pub sets: Vec<Ident>,
    pub constants: Vec<Binder>,
    pub axioms: Vec<Item>,
    pub values: Vec<Definition>,
}

impl Context {
    pub fn new(name: Ident) -> Self {
        Self { name, extends: vec![], sets: vec![], constants: vec![], axioms: vec![], values: vec![] }
    }
}

/// A default for a constant or a carrier set.
#[derive(Clone, Debug, PartialEq)]
pub struct Definition {
    pub name: Ident,
    pub value: Term,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Machine {
    pub name: Ident,
    pub continuous: bool,
    /// It has the layout of printed papers, which leave out the context.
    pub is_printed: bool,
    /// The machine that this one refines or quantifies.
    pub abstraction: Option<Ident>,
    pub quantifies: bool,
    pub sees: Vec<Ident>,
    pub values: Vec<Definition>,
    pub variables: Vec<Binder>,
    pub invariants: Vec<Item>,
    pub operational: Vec<Item>,
    pub iteration: Vec<Ident>,
    pub labels: Vec<Definition>,
    pub rewards: Vec<Reward>,
    pub distributions: Vec<Distribution>,
    /// Several are ordered lexicographically.
    pub variants: Vec<Item>,
    pub events: Vec<Event>,
}

impl Machine {
    pub fn new(name: Ident) -> Self {
        Self {
            name,
            continuous: false,
            is_printed: false,
            abstraction: None,
            quantifies: false,
            sees: vec![],
            values: vec![],
            variables: vec![],
            invariants: vec![],
            operational: vec![],
            iteration: vec![],
            labels: vec![],
            rewards: vec![],
            distributions: vec![],
            variants: vec![],
            events: vec![],
        }
    }

    /// Adds one without actions, and returns whether it was missing.
    pub fn add_missing_initialisation(&mut self) -> bool {
        let is_missing = !self.events.iter().any(Event::is_initialisation);
        if is_missing {
            self.events.insert(0, Event::new(Ident { name: INITIALISATION.into(), span: self.name.span.clone() }));
        }
        is_missing
    }
}

/// What may follow `⊕|`, under a name.
#[derive(Clone, Debug, PartialEq)]
pub struct Distribution {
    pub name: Ident,
    pub parameters: Vec<Ident>,
    pub law: Assignment,
}

/// An axiom, invariant, guard, witness or variant.
#[derive(Clone, Debug, PartialEq)]
pub struct Item {
    pub label: Option<Ident>,
    pub theorem: bool,
    pub term: Term,
}

impl Item {
    pub fn name(&self) -> String {
        name_of(self.label.as_ref(), &self.term.span)
    }

    /// As in "invariant `inv1`", where `role` is "invariant".
    pub fn describe(&self, role: &str) -> String {
        format!("{} `{}`", if self.theorem { "theorem" } else { role }, self.name())
    }
}

/// What has no label goes by the start of its text.
fn name_of(label: Option<&Ident>, span: &Span) -> String {
    const MAX_LENGTH: usize = 60;
    if let Some(label) = label {
        return label.name.to_string();
    }
    let start: String = span.text().chars().take_while(|&c| c != '\n').take(MAX_LENGTH).collect();
    if start.len() < span.text().len() { start + "…" } else { start }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Reward {
    pub name: Ident,
    pub amount: Term,
    pub earned: Earned,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Earned {
    On(Ident),
    While(Term),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convergence {
    Ordinary,
    Convergent,
    Anticipated,
    /// Convergent with probability 1.
    Probabilistic,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Timing {
    Rate(Box<Term>),
    Immediate,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub name: Ident,
    pub convergence: Convergence,
    pub refines: Vec<Ident>,
    /// It inherits the parameters, guards and actions of the event that it refines.
    pub extended: bool,
    /// The events of this machine whose simultaneous composition it is.
    pub fuses: Vec<Ident>,
    pub timing: Option<Timing>,
    /// Chance picks among the enabled events in proportion to this.
    pub weight: Option<Box<Term>>,
    pub parameters: Vec<Binder>,
    /// For each parameter that chance picks, a `⊕|` with it as the only target.
    pub draws: Vec<Action>,
    pub guards: Vec<Item>,
    pub witnesses: Vec<Item>,
    pub actions: Vec<Action>,
}

impl Event {
    pub fn new(name: Ident) -> Self {
        Self {
            name,
            convergence: Convergence::Ordinary,
            refines: vec![],
            extended: false,
            fuses: vec![],
            timing: None,
            weight: None,
            parameters: vec![],
            draws: vec![],
            guards: vec![],
            witnesses: vec![],
            actions: vec![],
        }
    }

    pub fn is_initialisation(&self) -> bool {
        &*self.name.name == INITIALISATION
    }

    pub fn is_drawn(&self, name: &Name) -> bool {
        self.draws.iter().any(|draw| draw.drawn().name == *name)
    }

    /// Whether chance has a say in what the action does.
    pub fn leaves_to_chance(&self, action: &Action) -> bool {
        action.is_probabilistic() || action.mentions(|name| self.is_drawn(name))
    }

    pub fn targets(&self) -> impl Iterator<Item = &Target> {
        self.actions.iter().flat_map(|action| &action.targets)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Action {
    pub label: Option<Ident>,
    pub targets: Vec<Target>,
    pub assignment: Assignment,
    pub span: Span,
}

impl Action {
    pub fn name(&self) -> String {
        name_of(self.label.as_ref(), &self.span)
    }

    pub fn is_probabilistic(&self) -> bool {
        matches!(self.assignment, Assignment::Weighted(_) | Assignment::Uniform(_) | Assignment::Named(..))
    }

    /// The parameter of one of [`Event::draws`].
    pub fn drawn(&self) -> &Binder {
        &self.targets[0].variable
    }

    /// The label of the guard which says that a drawn parameter is an outcome. No written label has a space.
    pub fn support_label(&self) -> String {
        format!("draw of {}", self.drawn().name)
    }

    pub fn mentions(&self, is_wanted: impl Fn(&Name) -> bool) -> bool {
        self.clone().terms_mut().iter().any(|term| term.mentions(&is_wanted))
    }

    pub fn is_nondeterministic(&self) -> bool {
        matches!(self.assignment, Assignment::Member(_) | Assignment::Such(_))
    }

    pub fn terms_mut(&mut self) -> Vec<&mut Term> {
        self.targets.iter_mut().filter_map(|target| target.index.as_mut()).chain(self.assignment.terms_mut()).collect()
    }
}

impl Assignment {
    pub fn terms_mut(&mut self) -> Vec<&mut Term> {
        match self {
            Self::Equal(terms) | Self::Named(_, terms) => terms.iter_mut().collect(),
            Self::Member(term) | Self::Such(term) | Self::Uniform(term) => vec![term],
            Self::Weighted(outcomes) => outcomes.iter_mut().flat_map(|(value, weight)| [value, weight]).collect(),
        }
    }
}

/// `x`, or `f(i)`.
#[derive(Clone, Debug, PartialEq)]
pub struct Target {
    pub variable: Binder,
    pub index: Option<Term>,
}

/// A single value for several targets is a chain of maplets, `a ↦ b ↦ c`.
#[derive(Clone, Debug, PartialEq)]
pub enum Assignment {
    /// `≔`, with a value for each target.
    Equal(Vec<Term>),
    /// `:∈`
    Member(Term),
    /// `:∣`
    Such(Term),
    /// `⊕|`, with values and their weights.
    Weighted(Vec<(Term, Term)>),
    /// `⊕| uniform`
    Uniform(Term),
    /// `⊕|` with a [`Distribution`] and its arguments, which analysis puts in.
    Named(Ident, Vec<Term>),
}
