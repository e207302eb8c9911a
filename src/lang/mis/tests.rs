use std::sync::Arc;

use proptest::prelude::*;

use super::structure::{Component, value_of};
use super::*;
use crate::control::Control;
use crate::explore::{Request, explore_plainly};
use crate::ir::{Effect, Evaluator, Expr, Value};
use crate::number::Rational;

const EXAMPLE: &str = include_str!("../../../models/two_of_three.mis");

pub fn seeded() -> ProptestConfig {
    crate::random_tests::seeded(100)
}

pub fn structure_of(text: &str, name: Option<&str>) -> Result<Structure> {
    System::parse(&Source::new("t.mis", text), name)?.structure(&Setting::default())
}

pub fn text_of(name: &str, structure: &Structure) -> String {
    print::system(name, structure)
}

fn printed(text: &str, name: Option<&str>) -> String {
    print::system("X", &structure_of(text, name).unwrap())
}

fn error_in(text: &str) -> String {
    structure_of(text, None).unwrap_err().message().to_owned()
}

/// Well-formed structures with reliabilities in tenths.
pub fn structures(most_components: usize) -> impl Strategy<Value = Structure> {
    let sized = |count: usize| {
        let causes = prop::collection::btree_set(0..count, 1..=count.min(3));
        let effect = prop_oneof![2 => 0..count, 1 => Just(SYSTEM)];
        let dependencies = prop::collection::vec((causes, prop::collection::btree_set(effect, 1..=2)), 0..2 * count);
        (prop::collection::vec(0..=10u8, count), dependencies)
    };
    (1..=most_components).prop_flat_map(sized).prop_map(|(tenths, dependencies)| {
        let component = |(at, &tenths): (usize, &u8)| {
            let reliability = Expr::real(Rational::from(tenths) / Rational::from(10));
            Component { name: format!("c{at}").into(), reliability, span: None }
        };
        let components = tenths.iter().enumerate().map(component).collect();
        let mut structure =
            Structure { components, dependencies: dependencies.into_iter().collect(), ..Structure::default() };
        structure.dependencies.extend((0..tenths.len()).map(|at| ([at].into(), Parts::new())));
        structure.dependencies.insert(structure.all_components(), &[SYSTEM].into());
        structure.restore_monotonicity();
        structure
    })
}

/// Sums over every set of components that fail by themselves.
pub fn brute_force(structure: &Structure) -> Rational {
    let chance = |set: u32| {
        let mut down: Parts = structure.all_components().into_iter().filter(|at| set >> at & 1 == 1).collect();
        let chance = structure.components.iter().enumerate().fold(Rational::ONE, |product, (at, component)| {
            let reliability = value_of(&component.reliability).unwrap().unwrap();
            product * if down.contains(&at) { Rational::ONE - reliability } else { reliability }
        });
        for _ in 0..=structure.components.len() {
            for (causes, effects) in structure.dependencies.iter() {
                down.extend(effects.iter().filter(|_| causes.is_subset(&down)).collect::<Vec<_>>());
            }
        }
        if down.contains(&SYSTEM) { Rational::ZERO } else { chance }
    };
    (0..1 << structure.components.len()).map(chance).fold(Rational::ZERO, |sum, chance| sum + chance)
}

/// The reliability by the lowered chain, and its states.
pub fn by_chain(structure: &Structure, observed: Option<&std::collections::BTreeSet<Name>>) -> (Rational, usize) {
    let network = Arc::new(lower::network(structure, observed));
    let space = explore_plainly::<Rational>(&network, &Request::default(), &Control::default()).unwrap();
    let working = space.satisfying(network.label("OP").unwrap(), &Control::default()).unwrap();
    let mut values: Vec<Rational> = working.iter().map(|works| Rational::from(u8::from(*works))).collect();
    // States in which the system works are numbered step by step, and the failed one has the value 0.
    for state in space.markov.states().rev() {
        let entries = space.markov.row(state as usize).entries();
        values[state as usize] = entries.fold(Rational::ZERO, |sum, (to, weight)| sum + weight * &values[to as usize]);
    }
    (values[0].clone(), values.len())
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_chain_agrees_with_brute_force(structure in structures(6)) {
        prop_assert_eq!(by_chain(&structure, None).0, brute_force(&structure));
    }

    #[test]
    fn forgetting_components_keeps_the_reliability(structure in structures(6)) {
        let mut padded = structure.clone();
        for at in structure.components.len()..13 {
            padded.components.push(Component { name: format!("c{at}").into(), reliability: Expr::int(1), span: None });
        }
        prop_assert_eq!(by_chain(&padded, Some(&Default::default())).0, brute_force(&structure));
    }

    #[test]
    fn the_decoupled_form_fails_where_the_closure_does(structure in structures(6), faulty in 0..64usize) {
        let (count, decoupled) = (structure.components.len(), super::decoupled::decoupled(&structure, &Rules::of(&structure).until_failure()).unwrap());
        let fates: Vec<Value> = (0..count).map(|at| Value::Int(1 + (faulty >> at & 1) as i64)).collect();
        let works = Evaluator::default().truth(decoupled.meanings[count].as_ref().unwrap(), &fates).unwrap();
        let down = structure.dependencies.closure((0..count).filter(|at| faulty >> at & 1 == 1).collect());
        prop_assert_eq!(works, !down.contains(&SYSTEM));
    }

    #[test]
    fn matrices_read_back_as_the_same_chain(structure in structures(4)) {
        let chain = Chain::of(&structure).unwrap();
        let concretized = structure_of(&print::matrices("X", &chain), None).unwrap();
        let again = Chain::of(&concretized).unwrap();
        prop_assert_eq!((again.states, again.targets), (chain.states, chain.targets));
        prop_assert_eq!(brute_force(&concretized), brute_force(&structure));
    }
}

#[test]
fn the_derivation_ends_as_on_the_slides() {
    let expected = "system X\n  component c1, c2, c3 reliability p\n  c1 ~> none\n  c2 ~> none\n  c3 ~> none\n  \
                    c1, c2 ~> c3, S\n  c1, c3 ~> c2, S\n  c2, c3 ~> c1, S\n  c1, c2, c3 ~> S\nend\n";
    assert_eq!(printed(EXAMPLE, Some("TwoOfThree")), expected);
}

#[test]
fn add_dep_follows_the_example_of_the_paper() {
    let text = "system A component a, b, c reliability 1 a ~> none b ~> none c ~> none a, b, c ~> S end
                system B from A add_dep a, b ~> c end";
    assert!(printed(text, None).ends_with("  c ~> none\n  a, b ~> c, S\nend\n"));
}

#[test]
fn the_equivalences_give_one_normal_form() {
    let plain = "system A component a, b reliability 1 a ~> b, S b ~> none end";
    let verbose = "system A component a, b reliability 1 a ~> a, b a ~> S b ~> b none ~> S end";
    assert_eq!(printed(verbose, None), printed(plain, None));
}

#[test]
fn top_answers_to_any_name() {
    let text = "system A from top tighten_rel pump 0.5 split pump -> a, b merge b, a -> both relax_rel both 0.25 end";
    assert_eq!(printed(text, None), "system X\n  component both reliability 0.25\n  both ~> S\nend\n");
}

#[test]
fn faults_are_named() {
    let written = |rest: &str| error_in(&format!("system A component a, b, c reliability 0.5 {rest} end"));
    assert!(written("a ~> S b ~> S").contains("Initiality fails: no dependency has `c`"));
    assert!(written("a ~> b b ~> c c ~> a").contains("Termination"));
    assert!(written("a ~> b b ~> S c ~> none a, c ~> none").contains("`a, c ~> none` lacks the effect b"));
    let derived = |step: &str| error_in(&format!("{EXAMPLE} system X from Parallel {step} end"));
    for (step, message) in [
        ("relax_rel c1 0.9", "below the 0.9"),
        ("tighten_rel c1 0.8", "above the 0.9"),
        ("tighten_rel c1 1.5", "not from 0 to 1"),
        ("merge c1, c1 -> m", "two different"),
        ("split c1 -> c1, c2", "already a component `c2`"),
        ("split c1 -> x, x", "already a component `x`"),
        ("split c1 -> p, q", "both a constant and a component"),
        ("add_dep c1 ~> c1", "both a cause and an effect"),
        ("remove_dep none ~> c1", "at least one cause"),
        ("remove_dep S ~> c1", "only be an effect"),
        ("c1 ~> c2", "only operations"),
    ] {
        assert!(derived(step).contains(message), "{step}: {}", derived(step));
    }
}

#[test]
fn a_chain_in_which_a_failure_saves_the_system_is_refused() {
    let text = "chain C states 11, 10, 00, failed
                  matrix a [0.5, 0, 0, 0.5] [0, 0.5, 0.5, 0] [0, 0, 1, 0] [0, 0, 0, 1]
                  matrix b [0.5, 0.5, 0, 0] [0, 1, 0, 0] [0, 0, 1, 0] [0, 0, 0, 1] end";
    assert!(error_in(text).contains("Monotonicity"));
    assert!(error_in(&text.replace("[0.5, 0.5,", "[0.5, 0.4,")).contains("does not decide one component"));
}

#[test]
fn a_long_series_of_pairs_stays_narrow() {
    let pair = |at| format!("component a{at}, b{at} reliability 0.5 a{at} ~> none b{at} ~> none a{at}, b{at} ~> S\n");
    let structure = structure_of(&format!("system A {} end", (0..30).map(pair).collect::<String>()), None).unwrap();
    let three_quarters = Rational::from(3) / Rational::from(4);
    assert_eq!(by_chain(&structure, Some(&Default::default())), (three_quarters.pow(30), 92));
}

#[test]
fn a_cycle_with_too_many_supports_is_closed_by_a_loop() {
    let perfect =
        |at| format!("component a{at}, b{at} reliability 1 a{at} ~> none b{at} ~> none y, a{at}, b{at} ~> x\n");
    let text = format!(
        "system A component u, v reliability 0.5 {} component x, y, z reliability 0.5
           u ~> none v ~> none x ~> none y ~> none z ~> none z, u ~> x z, v ~> y x, v ~> y u, y ~> x x, y ~> S end",
        (0..130).map(perfect).collect::<String>()
    );
    let large = structure_of(&text, None).unwrap();
    let mut loops = false;
    lower::network(&large, None)
        .commands()
        .for_each(|each| each.effect.walk(&mut |part| loops |= matches!(part, Effect::While(..))));
    let small = text.lines().filter(|line| !line.starts_with("component a")).collect::<String>();
    assert!(loops);
    assert_eq!(by_chain(&large, None).0, brute_force(&structure_of(&small, None).unwrap()));
}
