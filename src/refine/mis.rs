//! The refinement order of Markov imbeddable structures.
//!
//! Generalizations merge components, lower reliabilities and add dependencies. So they lead from
//! one system to another just if its components map onto the other's in such a way that none is
//! less reliable than its image, and the image of every dependency is implied there.

use std::cmp::Reverse;

use hashbrown::HashMap;

use super::{Failure, Functional};
use crate::control::Control;
use crate::engine::{StructureDiagram, is_tautology};
use crate::ir::{Evaluator, Expr, Type, VariableId};
use crate::lang::mis::{Condition, Parts, Rules, SYSTEM, Structure, System};
use crate::lang::shared::expression::show;
use crate::lang::{Model, Setting};
use crate::number::Rational;
use crate::source::{Name, Result};

/// The most partial maps that the search tries: enough for all between systems of 7 components.
const MAX_TRIES: usize = 1_000_000;
/// A decision diagram counts as this many tries for each component that it is about.
const TRIES_PER_LEVEL: usize = 20;

pub fn check(abstraction: &System, concrete: &System, setting: &Setting, control: &Control) -> Result<Functional> {
    let (general, detailed) = (abstraction.structure(setting)?, concrete.structure(setting)?);
    let derivation = |from: &System, to: &System, steps: Vec<String>| {
        let header = format!("system {} from {}", to.name(), from.name());
        let lines = [header].into_iter().chain(steps.iter().map(|step| format!("  {step}"))).chain(["end".to_owned()]);
        Functional::Holds { witness: lines.collect() }
    };
    if let Some(steps) = concrete.refinements_from(abstraction) {
        return Ok(derivation(abstraction, concrete, steps));
    }
    let mut search = MapSearch::new(&general, &detailed, control)?;
    Ok(if may_fit(&general, &detailed)? && search.completes()? {
        derivation(concrete, abstraction, generalizations(&general, &detailed, &search.images)?)
    } else if search.tries > MAX_TRIES {
        Functional::Undecided {
            reason: format!("none of {MAX_TRIES} ways to match the components fits, and there are more"),
        }
    } else {
        let message = format!(
            "no operations generalize `{}` to `{}`: {}",
            concrete.name(),
            abstraction.name(),
            search.obstacle()
        );
        Functional::Fails { failures: vec![Failure { obligation: "order".to_owned(), message, trace: None }] }
    })
}

fn reliabilities(structure: &Structure) -> Result<Vec<Rational>> {
    structure.components.iter().map(|component| Evaluator::default().rational(&component.reliability, &[])).collect()
}

/// False if no map can fit. Each general component needs one of its own that is as reliable, and the image of a cut
/// set is a cut set that is no larger.
fn may_fit(general: &Structure, detailed: &Structure) -> Result<bool> {
    let (mut promised, mut given) = (reliabilities(general)?, reliabilities(detailed)?);
    promised.sort_unstable();
    given.sort_unstable();
    let smallest_cut_set = |structure: &Structure| {
        let failure = Rules::of(structure).until_failure().explain(SYSTEM)?;
        Some(StructureDiagram::new(&failure.to_expr(&has_failed)).ok()?.cut_sets(None, 1).pop()?.len())
    };
    let sizes = || smallest_cut_set(general).zip(smallest_cut_set(detailed));
    Ok(promised.iter().rev().zip(given.iter().rev()).all(|(promised, given)| promised <= given)
        && sizes().is_none_or(|(general, detailed)| general <= detailed))
}

fn has_failed(component: usize) -> Expr {
    Expr::variable(VariableId(component), Type::Bool)
}

fn image_of_condition(condition: &Condition, images: &[usize]) -> Condition {
    condition.substitute(&mut |part| Condition::Down(images[part]))
}

fn image_of(parts: &Parts, images: &[usize]) -> Parts {
    parts.iter().map(|&part| if part == SYSTEM { part } else { images[part] }).collect()
}

/// Backtracks over the detailed system's components, in their order.
struct MapSearch<'a> {
    general: &'a Structure,
    detailed: &'a Structure,
    control: &'a Control,
    /// For each component, the images that its reliability allows, its namesake first and then the most reliable.
    candidates: Vec<Vec<usize>>,
    /// For each component, the causes and the effect of the dependencies that it completes.
    due: Vec<Vec<(Parts, usize)>>,
    /// The same for the conditions that have too many sets of causes to list.
    due_wide: Vec<Vec<(Condition, Parts)>>,
    allowed: Rules,
    closures: HashMap<Parts, Parts>,
    images: Vec<usize>,
    tries: usize,
}

impl<'a> MapSearch<'a> {
    fn new(general: &'a Structure, detailed: &'a Structure, control: &'a Control) -> Result<Self> {
        let promised = reliabilities(general)?;
        let mut candidates = Vec::new();
        for (component, reliability) in detailed.components.iter().zip(reliabilities(detailed)?) {
            let mut images: Vec<usize> = (0..promised.len()).filter(|&image| promised[image] <= reliability).collect();
            images.sort_by_key(|&image| (general.components[image].name != component.name, Reverse(&promised[image])));
            candidates.push(images);
        }
        let (mut due, mut due_wide) = (vec![Vec::new(); candidates.len()], vec![Vec::new(); candidates.len()]);
        let last = |parts: Parts| *parts.range(..SYSTEM).next_back().expect("a dependency has a cause");
        let Rules { listed, wide } = Rules::of(detailed);
        for (causes, effects) in listed.iter() {
            effects.iter().for_each(|&effect| due[last(causes | &[effect].into())].push((causes.clone(), effect)));
        }
        for (condition, effects) in wide {
            due_wide[last(&condition.parts() | &effects)].push((condition, effects));
        }
        let allowed = Rules::of(general);
        Ok(Self {
            general,
            detailed,
            control,
            candidates,
            due,
            due_wide,
            allowed,
            closures: HashMap::new(),
            images: Vec::new(),
            tries: 0,
        })
    }

    /// Whether the images chosen so far extend to a map that fits, which it then leaves in place.
    fn completes(&mut self) -> Result<bool> {
        let next = self.images.len();
        let uncovered = self.general.components.len() - self.images.iter().collect::<hashbrown::HashSet<_>>().len();
        if uncovered > self.candidates.len() - next || self.candidates[next..].iter().any(Vec::is_empty) {
            return Ok(false);
        }
        let Some(candidates) = self.candidates.get(next).cloned() else { return Ok(true) };
        for image in candidates {
            self.control.check()?;
            self.tries += 1;
            if self.tries > MAX_TRIES {
                break;
            }
            self.images.push(image);
            if self.unmatched_dependency().is_none() && self.completes()? {
                return Ok(true);
            }
            self.images.pop();
        }
        Ok(false)
    }

    /// One that the latest image completes, and that the general system does not allow.
    fn unmatched_dependency(&mut self) -> Option<String> {
        let is_unmatched = |(causes, effect): &&(Parts, usize)| {
            let causes = self.closures.entry(image_of(causes, &self.images));
            let down = causes.or_insert_with_key(|causes| self.allowed.closure(causes.clone()));
            !down.contains(self.images.get(*effect).unwrap_or(&SYSTEM))
        };
        if let Some((causes, effect)) = self.due[self.images.len() - 1].iter().find(is_unmatched) {
            return Some(self.detailed.show(causes, &[*effect].into()));
        }
        let wide = self.due_wide[self.images.len() - 1].clone();
        wide.iter().find_map(|(condition, effects)| {
            let causes = image_of_condition(condition, &self.images);
            self.tries += causes.size();
            let is_new = |&&effect: &&usize| !self.allows(&causes, *self.images.get(effect).unwrap_or(&SYSTEM));
            effects.iter().find(is_new).map(|&effect| self.detailed.show_bundled(condition, &[effect].into()))
        })
    }

    /// Whether the effect follows in the general system. If that cannot be told, the search is given up.
    fn allows(&mut self, causes: &Condition, effect: usize) -> bool {
        if self.allowed.states(causes, effect) {
            return true;
        }
        self.tries += TRIES_PER_LEVEL * self.general.components.len();
        let follows = self.allowed.explain(effect).and_then(|down| {
            is_tautology(&Expr::any([causes.to_expr(&has_failed).negation(), down.to_expr(&has_failed)]))
        });
        self.tries += if follows.is_none() { MAX_TRIES } else { 0 };
        follows == Some(true)
    }

    /// Why no map fits, as far as one cause can be named.
    fn obstacle(&mut self) -> String {
        if self.general.components.len() > self.detailed.components.len() {
            return "it has fewer components".to_owned();
        }
        if let Some(weak) = self.candidates.iter().position(Vec::is_empty) {
            return format!("`{}` is less reliable than any abstract component", self.detailed.components[weak].name);
        }
        let none_fits = "no way to match the components keeps all reliabilities and dependencies";
        for (at, component) in self.detailed.components.iter().enumerate() {
            let Some(namesake) = self.general.position(&component.name) else { break };
            self.images.push(namesake);
            if !self.candidates[at].contains(&namesake) {
                return format!("{none_fits}; matched by name, `{}` is less reliable", component.name);
            }
            if let Some(dependency) = self.unmatched_dependency() {
                return format!("{none_fits}; matched by name, `{dependency}` is new");
            }
        }
        none_fits.to_owned()
    }
}

/// The operations that a map stands for. A merged component keeps the name of its first member.
fn generalizations(general: &Structure, detailed: &Structure, images: &[usize]) -> Result<Vec<String>> {
    let mut steps = Vec::new();
    let mut blocks: Vec<Option<(Name, Rational)>> = vec![None; general.components.len()];
    for ((component, reliability), &image) in detailed.components.iter().zip(reliabilities(detailed)?).zip(images) {
        match &mut blocks[image] {
            Some((name, least)) => {
                steps.push(format!("merge {name}, {} -> {name}", component.name));
                *least = reliability.min(least.clone());
            }
            empty => *empty = Some((component.name.clone(), reliability)),
        }
    }
    let mut renamed = general.clone();
    let mut notes = Vec::new();
    let blocks = blocks.into_iter().flatten().zip(reliabilities(general)?);
    for (component, ((name, least), promised)) in renamed.components.iter_mut().zip(blocks) {
        if promised < least {
            steps.push(format!("relax_rel {name} -> {}", show(&component.reliability, &[])));
        }
        if name != component.name {
            notes.push(format!("// {name} stands for {}", component.name));
        }
        component.name = name;
    }
    let (own, allowed) = (Rules::of(detailed), Rules::of(general));
    let listed = own.listed.iter().map(|(causes, effects)| (image_of(causes, images), image_of(effects, images)));
    let wide = own.wide.iter().map(|(causes, effects)| (image_of_condition(causes, images), image_of(effects, images)));
    let merged = Rules { listed: listed.collect(), wide: wide.collect() };
    for (causes, effects) in allowed.listed.by_size() {
        let lacking = effects - &merged.closure(causes.clone());
        steps.extend((!lacking.is_empty()).then(|| format!("add_dep {}", renamed.show(causes, &lacking))));
    }
    for (causes, effects) in &allowed.wide {
        let lacking: Parts = effects.iter().copied().filter(|&effect| !merged.states(causes, effect)).collect();
        steps.extend((!lacking.is_empty()).then(|| format!("add_dep {}", renamed.show_bundled(causes, &lacking))));
    }
    Ok([steps, notes].concat())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::lang::mis::tests::{seeded, structure_of, structures, text_of};
    use crate::source::Source;

    fn verdict(text: &str) -> Functional {
        let [general, detailed] = ["A", "C"].map(|name| System::parse(&Source::new("t", text), Some(name)).unwrap());
        check(&general, &detailed, &Setting::default(), &Control::default()).unwrap()
    }

    /// What tells a system from another, with its components named by `name_of`.
    fn meaning(structure: &Structure, name_of: impl Fn(&str) -> String) -> Vec<String> {
        let names = |parts: &Parts| {
            let mut names: Vec<_> =
                parts.iter().map(|&at| structure.components.get(at).map(|each| name_of(&each.name))).collect();
            names.sort();
            names
        };
        let count = structure.components.len();
        let sets = (0..1 << count).map(|set| (0..count).filter(|at| set >> at & 1 == 1).collect::<Parts>());
        let mut facts: Vec<_> = sets
            .map(|set| format!("{:?} {:?}", names(&set), names(&Rules::of(structure).closure(set.clone()))))
            .collect();
        facts.extend(
            structure
                .components
                .iter()
                .zip(reliabilities(structure).unwrap())
                .map(|(each, value)| format!("{} {value}", name_of(&each.name))),
        );
        facts.sort();
        facts
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn any_generalization_is_found_and_its_witness_replays(detailed in structures(5), picks in prop::array::uniform4(0..60usize)) {
            let [one, other, cause, effect] = picks.map(|pick| pick % detailed.components.len());
            let mut steps = Vec::new();
            steps.extend((cause != effect).then(|| format!("add_dep c{cause} ~> c{effect}")));
            steps.extend((one != other).then(|| format!("merge c{one}, c{other} -> both")));
            let concrete = text_of("C", &detailed);
            let general = structure_of(&format!("{concrete} system A from C {} end", steps.join(" ")), None).unwrap();
            let Functional::Holds { witness } = verdict(&(text_of("A", &general) + &concrete)) else { panic!("not found") };
            let replayed = structure_of(&(concrete + &witness.join("\n")), None).unwrap();
            let stands_for = |name: &str| {
                let note = witness.iter().find_map(|line| line.strip_prefix(&format!("  // {name} stands for ")));
                note.unwrap_or(name).to_owned()
            };
            prop_assert_eq!(meaning(&replayed, stands_for), meaning(&general, str::to_owned));
        }
    }

    #[test]
    fn a_series_does_not_refine_a_parallel_pair() {
        let parallel = "component a, b reliability 0.9 a ~> none b ~> none a, b ~> S end";
        let series = "component a, b reliability 0.9 a ~> S b ~> S end";
        assert!(matches!(verdict(&format!("system A {series} system C {parallel}")), Functional::Holds { .. }));
        let Functional::Fails { failures } = verdict(&format!("system A {parallel} system C {series}")) else {
            panic!()
        };
        assert!(failures[0].message.ends_with("`a ~> S` is new"));
    }

    #[test]
    fn a_search_that_is_too_long_gives_up() {
        let independent: String = (0..11).map(|at| format!("component c{at} reliability 1 c{at} ~> none ")).collect();
        let [general, detailed] = ["c0, c1 ~> S", "c10 ~> S"]
            .map(|last| structure_of(&format!("system A {independent} {last} end"), None).unwrap());
        let control = Control::default();
        let mut search =
            MapSearch { tries: MAX_TRIES - 1_000, ..MapSearch::new(&general, &detailed, &control).unwrap() };
        assert!(!search.completes().unwrap() && search.tries > MAX_TRIES);
    }
}
