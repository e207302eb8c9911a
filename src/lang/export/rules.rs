//! Commands as guards with weighted assignments.

use hashbrown::HashMap;

use super::basic::{conditional, folded, is_number};
use super::{Basic, inexpressible};
use crate::ir::{
    ActionId, Clause, Command, Effect, Evaluator, Expr, Network, Op, Pace, RewardId, Synchronisation, Value,
    VariableId, Weights,
};
use crate::lang::shared::combinations::combinations;
use crate::number::rational;
use crate::source::{Name, Result};

/// The most branches of one command, and the most commands that one synchronisation becomes.
pub const MAX_COMBINATIONS: usize = 100_000;

#[derive(Clone)]
pub struct Rule {
    /// What it was called, where the action does not tell.
    pub remark: Name,
    pub action: Option<ActionId>,
    pub pace: Pace,
    pub guard: Expr,
    pub branches: Vec<Branch>,
    pub(super) synchronised: bool,
    /// Whether the weights need not sum to 1.
    pub(super) has_rates: bool,
}

#[derive(Clone)]
pub struct Branch {
    pub weight: Expr,
    pub assignments: Vec<(VariableId, Expr)>,
    pub(super) earned: Vec<(RewardId, Expr)>,
}

impl Branch {
    fn certain() -> Self {
        Self { weight: Expr::int(1), assignments: Vec::new(), earned: Vec::new() }
    }

    fn together(parts: Vec<&Self>) -> Self {
        Self {
            weight: folded(Op::Multiply, parts.iter().map(|part| part.weight.clone())),
            assignments: parts.iter().flat_map(|part| part.assignments.iter().cloned()).collect(),
            earned: parts.iter().flat_map(|part| part.earned.iter().cloned()).collect(),
        }
    }
}

pub(super) fn is_positive(number: Expr) -> Expr {
    match Evaluator::constant(&number).ok().as_ref().and_then(Value::as_rational) {
        Some(value) => Expr::bool(!value.is_zero() && !rational::is_negative(&value)),
        None => Expr::apply(Op::Greater, [number, Expr::int(0)]),
    }
}

pub(super) fn conjunction(parts: impl IntoIterator<Item = Expr>) -> Expr {
    let operands = |part: Expr| if *part.op() == Op::And { part.args().to_vec() } else { vec![part] };
    Expr::all(parts.into_iter().flat_map(operands).filter(|part| *part != Expr::bool(true)))
}

pub(super) fn check_product(sizes: impl Iterator<Item = usize>) -> Result<()> {
    match sizes.fold(1, usize::saturating_mul) {
        ..=MAX_COMBINATIONS => Ok(()),
        _ => Err(inexpressible(format!("one step has more than {MAX_COMBINATIONS} combinations"))),
    }
}

fn independent(parts: &[&[Branch]]) -> Result<Vec<Branch>> {
    check_product(parts.iter().map(|part| part.len()))?;
    let lists: Vec<Vec<&Branch>> = parts.iter().map(|part| part.iter().collect()).collect();
    Ok(combinations(&lists).into_iter().map(Branch::together).collect())
}

fn may_fail(expr: &Expr) -> bool {
    let mut found = false;
    expr.walk(&mut |part| {
        found |= *part.op() == Op::Divide && part.args()[1].reads_state();
        part.reads_state()
    });
    found
}

fn branches(effect: &Effect, basic: &mut Basic) -> Result<Vec<Branch>> {
    Ok(match effect {
        Effect::Assign(id, value) => vec![Branch { assignments: vec![(*id, basic.expr(value)?)], ..Branch::certain() }],
        Effect::Earn(id, amount) => vec![Branch { earned: vec![(*id, basic.expr(amount)?)], ..Branch::certain() }],
        Effect::Parallel(parts) => {
            let parts = parts.iter().map(|part| branches(part, basic)).collect::<Result<Vec<_>>>()?;
            independent(&parts.iter().map(Vec::as_slice).collect::<Vec<_>>())?
        }
        Effect::Draw(_, options) => {
            let mut all = Vec::new();
            for (outer, option) in options {
                let outer = basic.expr(outer)?;
                for inner in branches(option, basic)?.into_iter().filter(|_| !is_number(&outer, 0)) {
                    // What has the weight 0 need not be defined.
                    let matters = if may_fail(&inner.weight) { is_positive(outer.clone()) } else { Expr::bool(true) };
                    let weight =
                        conditional(matters, folded(Op::Multiply, [outer.clone(), inner.weight]), Expr::int(0));
                    all.push(Branch { weight, ..inner });
                }
            }
            all
        }
        _ => return Err(inexpressible("an effect has loops or steps that cannot be unrolled")),
    })
}

impl Rule {
    fn new(command: &Command, basic: &mut Basic) -> Result<Self> {
        let filter = |clause: &Clause| match clause {
            Clause::Filter(test) if command.choice.is_empty() => basic.expr(test),
            _ => Err(inexpressible("parameters or choices have too many values to be unrolled")),
        };
        let guard =
            conjunction(command.enabling.iter().chain(&command.choice).map(filter).collect::<Result<Vec<_>>>()?);
        let mut has_rates = false;
        command.effect.walk(&mut |effect| has_rates |= matches!(effect, Effect::Draw(Weights::Rates, _)));
        let Command { name, action, pace, synchronised, .. } = command.clone();
        Ok(Self {
            remark: name,
            action,
            pace,
            guard,
            branches: branches(&command.effect, basic)?,
            synchronised,
            has_rates,
        })
    }

    pub(super) fn total_weight(&self) -> Expr {
        if self.has_rates {
            folded(Op::Add, self.branches.iter().map(|branch| branch.weight.clone()))
        } else {
            Expr::int(1)
        }
    }

    /// The guard, and that some weight is positive.
    pub(super) fn enabling(&self) -> Expr {
        conjunction([self.guard.clone(), is_positive(self.total_weight())])
    }

    fn joint(action: Option<ActionId>, parts: &[&Self]) -> Result<Self> {
        Ok(Self {
            remark: "".into(),
            action,
            pace: parts.iter().map(|part| part.pace).max().unwrap_or(Pace::Timed),
            guard: conjunction(parts.iter().map(|part| part.guard.clone())),
            branches: independent(&parts.iter().map(|part| &part.branches[..]).collect::<Vec<_>>())?,
            synchronised: false,
            has_rates: parts.iter().any(|part| part.has_rates),
        })
    }
}

/// Modules that still have the network's actions and synchronisations.
pub struct Draft {
    pub modules: Vec<Module>,
    pub synchronisations: Vec<Synchronisation>,
}

impl Draft {
    pub fn new(network: &Network, basic: &mut Basic) -> Result<Self> {
        let mut modules = Vec::new();
        for automaton in &network.automata {
            let mut rules =
                automaton.commands.iter().map(|command| Rule::new(command, basic)).collect::<Result<Vec<_>>>()?;
            rules.retain(|rule| !rule.branches.is_empty());
            modules.push(Module { name: automaton.name.clone(), rules });
        }
        if modules.is_empty() {
            modules.push(Module { name: network.name.as_str().into(), rules: Vec::new() });
        }
        Ok(Self { modules, synchronisations: network.synchronisations.clone() })
    }

    pub fn rules(&self) -> impl Iterator<Item = &Rule> {
        self.modules.iter().flat_map(|module| &module.rules)
    }

    /// The synchronised rules, by module and action.
    pub fn offers(&self) -> HashMap<(usize, ActionId), Vec<&Rule>> {
        let mut offers: HashMap<_, Vec<_>> = HashMap::new();
        for (position, module) in self.modules.iter().enumerate() {
            for (action, rule) in
                module.rules.iter().filter(|rule| rule.synchronised).filter_map(|rule| Some((rule.action?, rule)))
            {
                offers.entry((position, action)).or_default().push(rule);
            }
        }
        offers
    }

    /// Leaves one module, with a rule for each combination that synchronises.
    pub fn merge(&mut self, name: &str) -> Result<()> {
        let offers = self.offers();
        let mut rules: Vec<Rule> = self.rules().filter(|rule| !rule.synchronised).cloned().collect();
        for Synchronisation { action, participants } in &self.synchronisations {
            let lists: Vec<&[&Rule]> =
                participants.iter().map(|each| offers.get(each).map_or(&[][..], Vec::as_slice)).collect();
            check_product(lists.iter().map(|list| list.iter().map(|rule| rule.branches.len()).sum()))?;
            for parts in combinations(&lists) {
                rules.push(Rule::joint(*action, &parts)?);
            }
        }
        drop(offers);
        *self = Self { modules: vec![Module { name: name.into(), rules }], synchronisations: Vec::new() };
        Ok(())
    }
}

pub struct Module {
    pub name: Name,
    pub rules: Vec<Rule>,
}
