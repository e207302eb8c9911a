//! Names that other tools accept: ASCII identifiers that are no keywords, and differ from each other.

use hashbrown::HashMap;

use super::Program;
use crate::ir::{Expr, Op};
use crate::source::Name;

/// The words that PRISM or Storm reserve.
const KEYWORDS: &str = "A bool C ceil clock const csg ctmc ctmdp double dtmc E endinit endinvariant endmodule \
    endobservables endplayer endrewards endsystem F false filter floor formula func G global I idtmc imdp init int \
    invariant label log LRA lts ma max mdp min mod module multi nondeterministic observable observables of P player Pmax \
    Pmin pomdp popta pow prob probabilistic pta quantile R rate rewards Rmax Rmin round S smg stochastic system T true U W X";

const GREEK: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma sigma \
    tau upsilon phi chi psi omega";

/// The names in use, each with how often it was asked for.
#[derive(Default)]
pub struct Namespace(HashMap<String, usize>);

impl Namespace {
    fn reserving(words: &str) -> Self {
        Self(words.split_whitespace().map(|word| (word.to_owned(), 1)).collect())
    }

    /// An unused identifier that resembles `wanted`: `failed(2)` becomes `failed_2`.
    pub fn fresh(&mut self, wanted: &str) -> String {
        let greek = |letter: char| GREEK.split_whitespace().nth((letter as usize).checked_sub('α' as usize)?);
        let spelt: String =
            wanted.chars().map(|letter| greek(letter).map_or(letter.to_string(), str::to_owned)).collect();
        let words = spelt.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
        let mut stem = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_");
        if !stem.starts_with(|letter: char| letter.is_ascii_alphabetic() || letter == '_') {
            stem.insert(0, 'x');
        }
        loop {
            let count = self.0.entry(stem.clone()).or_default();
            *count += 1;
            match (*count, format!("{stem}_{count}")) {
                (1, _) => return stem,
                (_, numbered) if self.0.try_insert(numbered.clone(), 1).is_ok() => return numbered,
                _ => {}
            }
        }
    }

    fn each<'a>(&mut self, wanted: impl IntoIterator<Item = &'a Name>) -> Vec<String> {
        wanted.into_iter().map(|name| self.fresh(name)).collect()
    }
}

/// What everything in an export is called.
#[derive(Default)]
pub struct ExportNames {
    pub labels: Vec<String>,
    pub rewards: Vec<String>,
    pub variables: Vec<String>,
    pub actions: Vec<String>,
    pub identifiers: Namespace,
    /// The constants and formulas met so far. One comes after those that it uses.
    pub definitions: Vec<(String, Expr)>,
    positions: HashMap<Name, Vec<usize>>,
}

impl ExportNames {
    /// For a format that has nothing but labels and rewards.
    pub fn of_labels<'a>(
        labels: impl IntoIterator<Item = &'a Name>,
        rewards: impl IntoIterator<Item = &'a Option<Name>>,
    ) -> Self {
        let mut namespace = Namespace::default();
        let rewards = rewards.into_iter().map(|name| namespace.fresh(name.as_deref().unwrap_or("reward"))).collect();
        Self { labels: Namespace::reserving("init deadlock").each(labels), rewards, ..Self::default() }
    }

    pub fn for_prism(program: &Program) -> Self {
        Self::new(program, false)
    }

    pub fn for_jani(program: &Program) -> Self {
        Self::new(program, true)
    }

    /// With `as_variables`, labels and rewards share a namespace with the variables, as in JANI.
    fn new(program: &Program, as_variables: bool) -> Self {
        let mut names = Self::of_labels(
            program.labels.iter().map(|each| &each.name),
            program.rewards.iter().map(|each| &each.name),
        );
        let keywords = || Namespace::reserving(if as_variables { "" } else { KEYWORDS });
        names.identifiers = keywords();
        if as_variables {
            names.labels.iter_mut().chain(&mut names.rewards).for_each(|name| *name = names.identifiers.fresh(name));
        }
        names.variables = names.identifiers.each(program.variables.iter().map(|variable| &variable.name));
        names.actions = keywords().each(&program.actions);
        names
    }

    /// What a constant or a formula is called, if [`ExportNames::define`] has met it.
    pub fn defined(&self, expr: &Expr) -> Option<&str> {
        let (Op::Named(name) | Op::Open(name)) = expr.op() else { return None };
        let mut namesakes = self.positions.get(name)?.iter().map(|&at| &self.definitions[at]);
        namesakes.find(|(_, known)| known.args() == expr.args()).map(|(name, _)| &**name)
    }

    /// Names the constants in an expression, and with `formulas` also the definitions that read the state.
    pub fn define(&mut self, expr: &Expr, formulas: bool) {
        if self.defined(expr).is_some() {
            return;
        }
        expr.args().iter().for_each(|arg| self.define(arg, formulas));
        if let Op::Named(name) | Op::Open(name) = expr.op()
            && (formulas || !expr.reads_state())
        {
            self.positions.entry(name.clone()).or_default().push(self.definitions.len());
            self.definitions.push((self.identifiers.fresh(name), expr.clone()));
        }
    }
}
