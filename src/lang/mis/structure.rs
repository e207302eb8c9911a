//! A system's properties, and when they are well formed.

use super::bundle::Bundle;
use super::condition::Condition;
use super::dependencies::{Dependencies, Parts, SYSTEM};
use crate::ir::{Evaluator, Expr, Op};
use crate::number::{Rational, rational};
use crate::source::{Error, Name, Result, Span};

pub const MAX_COMPONENTS: usize = 1_000;

#[derive(Clone, Debug, PartialEq)]
pub struct Component {
    pub name: Name,
    pub reliability: Expr,
    pub span: Option<Span>,
}

impl Component {
    /// Fails if the reliability has a value that is no probability.
    pub fn new(name: Name, reliability: Expr, span: &Span) -> Result<Self> {
        match value_of(&reliability)? {
            Some(value) if rational::is_negative(&value) || value > Rational::ONE => {
                let value = rational::to_text(&value);
                Err(Error::input(format!("the reliability of `{name}` is {value}, which is not from 0 to 1")).at(span))
            }
            _ => Ok(Self { name, reliability, span: Some(span.clone()) }),
        }
    }
}

/// The value of a number, unless a constant in it is open.
pub fn value_of(number: &Expr) -> Result<Option<Rational>> {
    (!number.is_open()).then(|| Evaluator::default().rational(number, &[])).transpose()
}

/// The paper's triple `(C, R, D)`. Step `i` of the chain decides component `i`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Structure {
    pub components: Vec<Component>,
    pub dependencies: Dependencies,
    /// The dependencies that are too many to list.
    pub bundles: Vec<Bundle>,
    /// Whether a bundle may lack effects that Monotonicity gives it. They are implied, so the chain is the same.
    pub(super) bundles_lack_effects: bool,
}

impl Structure {
    /// The most general system: one component, of which nothing is promised.
    pub fn top(name: Name) -> Self {
        Self {
            components: vec![Component { name, reliability: Expr::int(0), span: None }],
            dependencies: Dependencies::from_iter([([0].into(), [SYSTEM].into())]),
            ..Self::default()
        }
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        self.components.iter().position(|component| &*component.name == name)
    }

    pub fn all_components(&self) -> Parts {
        (0..self.components.len()).collect()
    }

    /// Inserts a component, leaving the dependencies to the caller.
    pub fn insert_component(&mut self, at: usize, component: Component) -> Result<()> {
        let name = &component.name;
        let fault = match &**name {
            "S" | "none" => format!("`{name}` cannot name a component, as dependencies give it a meaning"),
            _ if self.position(name).is_some() => format!("there is already a component `{name}`"),
            _ if self.components.len() == MAX_COMPONENTS => format!("a system may have {MAX_COMPONENTS} components"),
            _ => {
                self.components.insert(at, component);
                return Ok(());
            }
        };
        Err(Error::input(fault).at(&component.span))
    }

    /// `c1, c2 ~> c3, S`
    pub fn show(&self, causes: &Parts, effects: &Parts) -> String {
        format!("{} ~> {}", self.show_parts(causes), self.show_parts(effects))
    }

    /// `c1, 2 of (c2, c3, c4) ~> S`. There is always an `of`, so that it reads back as a bundle.
    pub fn show_bundled(&self, causes: &Condition, effects: &Parts) -> String {
        let is_listing = |operands: &[Condition]| operands.iter().all(|each| matches!(each, Condition::Down(_)));
        let causes = match causes {
            Condition::Down(_) => format!("1 of ({})", self.show_condition(causes)),
            Condition::AtLeast(needed, all) if *needed == all.len() && !is_listing(all) => self.show_operands(all),
            Condition::AtLeast(..) => self.show_condition(causes),
        };
        format!("{causes} ~> {}", self.show_parts(effects))
    }

    fn show_condition(&self, condition: &Condition) -> String {
        match condition {
            Condition::Down(part) => self.components[*part].name.to_string(),
            Condition::AtLeast(needed, operands) => format!("{needed} of ({})", self.show_operands(operands)),
        }
    }

    /// After a `merge` a component may count twice, which a list of plain names is not allowed to say.
    fn show_operands(&self, operands: &[Condition]) -> String {
        let show = |(at, operand): (usize, &Condition)| match at > 0 && operands[at - 1] == *operand {
            true => format!("1 of ({})", self.show_condition(operand)),
            false => self.show_condition(operand),
        };
        operands.iter().enumerate().map(show).collect::<Vec<_>>().join(", ")
    }

    pub fn can_fail(&self) -> bool {
        self.dependencies.can_fail() || self.bundles.iter().any(|bundle| bundle.effects.contains_key(&SYSTEM))
    }

    fn show_parts(&self, parts: &Parts) -> String {
        let names: Vec<&str> = parts.iter().map(|&at| self.components.get(at).map_or("S", |c| &c.name)).collect();
        if names.is_empty() { "none".to_owned() } else { names.join(", ") }
    }

    /// Checks Initiality, Termination and, among the listed dependencies, Monotonicity.
    /// `place_of` finds where causes were written.
    pub fn check_well_formed(&self, place_of: impl Fn(&Parts) -> Option<Span>) -> Result<()> {
        for (at, Component { name, span, .. }) in self.components.iter().enumerate() {
            let alone = Parts::from([at]);
            let is_bundled = || self.bundles.iter().any(|bundle| bundle.causes.holds_for(&alone));
            if self.dependencies.effects_of(&alone).is_none() && !is_bundled() {
                let error = Error::input(format!("Initiality fails: no dependency has `{name}` as its only cause"));
                return Err(error
                    .at(span)
                    .with_hint(format!("if its failure brings nothing down, add `{name} ~> none`")));
            }
        }
        if !self.can_fail() {
            let least = self.show(&self.all_components(), &[SYSTEM].into());
            return Err(Error::input("Termination fails: no dependency has `S` among its effects")
                .with_hint(format!("say when the system fails, for instance `{least}`")));
        }
        let omissions = self.dependencies.omissions();
        let Some(&(causes, lacking)) = omissions.by_size().first() else { return Ok(()) };
        let effects = self.dependencies.effects_of(causes).cloned().expect("only a listed dependency omits effects");
        let demands = |(fewer, theirs): &(&Parts, &Parts)| fewer.is_subset(causes) && !theirs.is_disjoint(lacking);
        let demanding: Vec<String> =
            self.dependencies.iter().filter(demands).take(3).map(|(fewer, theirs)| self.show(fewer, theirs)).collect();
        let message = format!(
            "Monotonicity fails: `{}` lacks the effect {}, which follows from `{}`",
            self.show(causes, &effects),
            self.show_parts(lacking),
            demanding.join("` and `")
        );
        let mended = self.show(causes, &(&effects | lacking));
        Err(Error::input(message).at(&place_of(causes)).with_hint(format!("write `{mended}`")))
    }
}

pub fn complement(probability: &Expr) -> Expr {
    Expr::apply(Op::Subtract, [Expr::int(1), probability.clone()])
}
