//! Properties as they were written.

use std::collections::{BTreeMap, BTreeSet};

use crate::lang::shared::expression::{self, Constant, Operator, TermKind};
use crate::logic::{Comparison, FilterKind, Formula, Optimum, Quantifier};
use crate::source::Name;

pub type Term = expression::Term<Box<Construct>>;

#[derive(Debug, Default)]
pub struct File {
    pub constants: BTreeMap<Name, Constant<Box<Construct>>>,
    pub formulas: BTreeMap<Name, Term>,
    pub labels: BTreeMap<Name, Term>,
    pub properties: Vec<(Option<Name>, Term)>,
    /// Where each named property stands.
    pub positions: BTreeMap<Name, usize>,
}

/// What properties add to expressions.
#[derive(Clone, Debug)]
pub enum Construct {
    /// A label or a named property.
    Quoted(Name),
    /// One of the expressions that another language has lowered for its own properties.
    Given(usize),
    /// A label that no model can hide.
    BuiltIn(Formula),
    Query(Query),
    Ctl(Quantifier, Term),
    /// The values, and the states over which they range.
    Filter(FilterKind, Term, Option<Term>),
    /// The name of a time, and a threshold whose path ends then.
    Quantile(Name, Term),
    Prefix(Prefix, Vec<Bound>, Term),
    Infix(Term, Infix, Vec<Bound>, Term),
    /// A feature that is known and refused, as in "multi-objective properties".
    Refused(&'static str),
}

/// `P`, `S`, `R` or `T`, with all that follows.
#[derive(Clone, Debug)]
pub struct Query {
    pub optimum: Option<Optimum>,
    pub threshold: Option<(Comparison, Term)>,
    pub subject: Queried,
}

/// What a `P`, `S` or `R` asks about.
#[derive(Clone, Debug)]
pub enum Queried {
    Probability(Term),
    /// A path formula, and the one that is given.
    Conditional(Term, Term),
    LongRun(Term),
    Expectation(Accumulated, Goal),
}

#[derive(Clone, Debug)]
pub enum Accumulated {
    Time,
    Steps,
    /// By name or number, or else the first.
    Reward(Option<Term>),
}

#[derive(Clone, Debug)]
pub enum Goal {
    Path(Term),
    Total,
    Cumulative(Term),
    Instantaneous(Term),
    LongRun,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prefix {
    Next,
    Eventually,
    Always,
}

#[derive(Clone, Debug)]
pub enum Infix {
    Until,
    WeakUntil,
    Release,
    Programme(Programme),
}

#[derive(Clone, Debug)]
pub struct Bound {
    pub measure: Accumulated,
    pub range: Range,
}

/// Each end comes with whether it is left out.
#[derive(Clone, Debug)]
pub struct Range {
    pub lower: Option<(Term, bool)>,
    pub upper: Option<(Term, bool)>,
}

#[derive(Clone, Debug)]
pub enum Programme {
    /// An action; with `true`, a question mark follows, so it may be a test instead.
    Action(Term, bool),
    AnyBut(Vec<Term>),
    Test(Term),
    Sequence(Vec<Programme>),
    Choice(Vec<Programme>),
    Repeat(Box<Programme>),
}

pub fn construct(term: &Term) -> Option<&Construct> {
    if let TermKind::Extra(construct) = &term.kind { Some(construct) } else { None }
}

pub fn quoted(term: &Term) -> Option<&Name> {
    if let Some(Construct::Quoted(name)) = construct(term) { Some(name) } else { None }
}

/// Names that are made of parts are compared without their spaces.
pub fn without_spaces(text: &str) -> String {
    text.split_whitespace().collect()
}

/// The terms directly inside.
pub(super) fn children(term: &Term) -> Vec<&Term> {
    let mut found: Vec<&Term> = term.children().collect();
    match construct(term) {
        None | Some(Construct::Quoted(_) | Construct::Given(_) | Construct::BuiltIn(_) | Construct::Refused(_)) => {}
        Some(Construct::Query(query)) => query.collect(&mut found),
        Some(Construct::Ctl(_, path) | Construct::Quantile(_, path)) => found.push(path),
        Some(Construct::Filter(_, values, states)) => found.extend(states.iter().chain([values])),
        Some(Construct::Prefix(_, bounds, operand)) => {
            found.push(operand);
            bounds.iter().for_each(|bound| bound.collect(&mut found));
        }
        Some(Construct::Infix(left, infix, bounds, right)) => {
            found.extend([left, right]);
            bounds.iter().for_each(|bound| bound.collect(&mut found));
            if let Infix::Programme(programme) = infix {
                programme.collect(&mut found);
            }
        }
    }
    found
}

pub fn levels(term: &Term) -> usize {
    1 + children(term).into_iter().map(levels).max().unwrap_or(0)
}

impl Query {
    fn collect<'a>(&'a self, found: &mut Vec<&'a Term>) {
        found.extend(self.threshold.iter().map(|(_, bound)| bound));
        match &self.subject {
            Queried::Probability(term) | Queried::LongRun(term) => found.push(term),
            Queried::Conditional(event, condition) => found.extend([event, condition]),
            Queried::Expectation(measure, goal) => {
                found.extend(measure.reward());
                if let Goal::Path(term) | Goal::Cumulative(term) | Goal::Instantaneous(term) = goal {
                    found.push(term);
                }
            }
        }
    }
}

impl Accumulated {
    fn reward(&self) -> Option<&Term> {
        if let Self::Reward(reward) = self { reward.as_ref() } else { None }
    }
}

impl Bound {
    fn collect<'a>(&'a self, found: &mut Vec<&'a Term>) {
        found.extend(self.measure.reward());
        found.extend(self.range.lower.iter().chain(&self.range.upper).map(|(limit, _)| limit));
    }
}

impl Programme {
    fn collect<'a>(&'a self, found: &mut Vec<&'a Term>) {
        match self {
            Self::Action(term, _) | Self::Test(term) => found.push(term),
            Self::AnyBut(actions) => found.extend(actions),
            Self::Sequence(parts) | Self::Choice(parts) => parts.iter().for_each(|part| part.collect(found)),
            Self::Repeat(body) => body.collect(found),
        }
    }
}

impl File {
    pub fn property(&self, name: &str) -> Option<&Term> {
        self.positions.get(name).map(|&position| &self.properties[position].1)
    }

    /// Whether a filter that goes by the number or order of states occurs anywhere in the file.
    pub fn counts_states(&self) -> bool {
        use FilterKind::{Average, Count, First, Print, PrintAll, Sum};
        let definitions = self.formulas.values().chain(self.labels.values());
        let mut pending: Vec<&Term> = definitions.chain(self.properties.iter().map(|(_, term)| term)).collect();
        std::iter::from_fn(|| pending.pop().inspect(|term| pending.extend(children(term)))).any(|term| {
            matches!(construct(term), Some(Construct::Filter(Count | Sum | Average | First | Print | PrintAll, ..)))
        })
    }

    /// The names in a term and in the definitions that it uses. A compound name counts as a whole
    /// and by its parts.
    pub fn mentions(&self, term: &Term) -> BTreeSet<Name> {
        const MAX_COMPOUND_LENGTH: usize = 1000;
        let mut names = BTreeSet::new();
        let mut pending = vec![term];
        while let Some(term) = pending.pop() {
            pending.extend(children(term));
            let is_compound = matches!(term.kind, TermKind::Call(..) | TermKind::Index(..) | TermKind::Member(..));
            if is_compound && term.span.bytes().len() <= MAX_COMPOUND_LENGTH {
                names.insert(without_spaces(term.span.text()).trim_start_matches('(').into());
            }
            if let TermKind::Member(_, member) = &term.kind {
                names.insert(member.name.clone());
            }
            if let Some(name) = term.as_name().or(quoted(term)).filter(|&name| names.insert(name.clone())) {
                let value = self.constants.get(name).and_then(|constant| constant.value.as_ref());
                let definitions = [value, self.formulas.get(name), self.labels.get(name), self.property(name)];
                pending.extend(definitions.into_iter().flatten());
            }
        }
        names
    }
}

/// Whether it has a temporal operator outside every `P`, `E` and the like.
pub fn is_temporal(term: &Term) -> bool {
    matches!(construct(term), Some(Construct::Prefix(..) | Construct::Infix(..))) || term.children().any(is_temporal)
}

/// Whether it is more than one temporal operator, perhaps negated, over state formulas.
pub fn is_ltl(term: &Term) -> bool {
    match (&term.kind, construct(term)) {
        (TermKind::Apply(Operator::Not, operands), _) => is_ltl(&operands[0]),
        (_, Some(Construct::Prefix(_, _, operand))) => is_temporal(operand),
        (_, Some(Construct::Infix(left, _, _, right))) => is_temporal(left) || is_temporal(right),
        _ => is_temporal(term),
    }
}
