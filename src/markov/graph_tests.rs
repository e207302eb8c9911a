//! The graph algorithms against their definitions, by trying every scheduler of small models.

use proptest::prelude::*;

use super::*;
use crate::control::Control;
use crate::ir::Time;
use crate::logic::Optimum;

const STATES: usize = 5;

/// For each state and choice, its targets as a mask.
type Graph = Vec<Vec<u32>>;

fn graphs() -> impl Strategy<Value = Graph> {
    let choice = prop::collection::vec(0..STATES, 1..3).prop_map(|all| all.iter().fold(0, |mask, s| mask | 1 << s));
    prop::collection::vec(prop::collection::vec(choice, 1..3), STATES)
}

fn bits(mask: u32) -> impl Iterator<Item = usize> {
    (0..STATES).filter(move |state| mask >> state & 1 == 1)
}

fn set(mask: u32) -> StateSet {
    (0..STATES).map(|state| mask >> state & 1 == 1).collect()
}

fn build(graph: &Graph, instant: u32) -> Markov {
    let mut builder = MarkovBuilder::new(Time::Discrete);
    for (state, choices) in graph.iter().enumerate() {
        for &mask in choices {
            builder.add_choice(bits(mask).map(|target| (target as StateId, 1.0 / f64::from(mask.count_ones()))));
        }
        builder.end_state(instant >> state & 1 == 1);
    }
    builder.finish(vec![0], 0.0).unwrap()
}

fn schedulers(graph: &Graph) -> impl Iterator<Item = Vec<u32>> {
    (0..1 << STATES).map(|picks: usize| (0..STATES).map(|s| graph[s][(picks >> s & 1) % graph[s].len()]).collect())
}

fn closure(chain: &[u32], from: usize, through: u32) -> u32 {
    (0..STATES).fold(1 << from, |seen, _| bits(seen & through).fold(seen, |seen, state| seen | chain[state]))
}

fn is_end_component(graph: &Graph, mask: u32) -> bool {
    let inner = |choices: &Vec<u32>| choices.iter().filter(|&&to| to & !mask == 0).fold(0, |all, to| all | to);
    let chain: Vec<u32> = graph.iter().map(inner).collect();
    bits(mask).all(|state| chain[state] != 0 && closure(&chain, state, mask) == mask)
}

proptest! {
    #![proptest_config(crate::random_tests::seeded(256))]

    #[test]
    fn zero_and_one_agree_with_all_schedulers(graph in graphs(), stay in 0..32u32, goal in 0..32u32) {
        let markov = build(&graph, 0);
        let predecessors = Predecessors::new(&markov);
        let positive = |chain: &[u32], state| closure(chain, state, stay & !goal) & goal != 0;
        let sure = |chain: &[u32], state| bits(closure(chain, state, stay & !goal)).all(|next| positive(chain, next));
        for optimum in [Optimum::Min, Optimum::Max] {
            let best = |holds: &dyn Fn(&[u32], usize) -> bool| -> StateSet {
                let wanted = optimum == Optimum::Max;
                (0..STATES).map(|s| schedulers(&graph).any(|chain| holds(&chain, s) == wanted) == wanted).collect()
            };
            let found = predecessors.with_positive_probability(optimum, &set(stay), &set(goal));
            prop_assert_eq!(&found, &best(&positive));
            prop_assert_eq!(predecessors.almost_surely(optimum, &found, &set(goal)), best(&sure));
        }
    }

    #[test]
    fn until_on_all_paths_is_the_least_fixed_point(graph in graphs(), stay in 0..32u32, goal in 0..32u32) {
        let step = |held: u32| {
            bits(stay).filter(|&s| graph[s].iter().all(|to| to & !held == 0)).fold(held, |held, s| held | 1 << s)
        };
        let expected = (0..STATES).fold(goal, |held, _| step(held));
        prop_assert_eq!(Predecessors::new(&build(&graph, 0)).on_all_paths(&set(stay), &set(goal)), set(expected));
    }

    #[test]
    fn staying_is_the_greatest_fixed_point(graph in graphs(), allowed in 0..1024u32) {
        let markov = build(&graph, 0);
        let is_allowed = |choice: usize| allowed >> choice & 1 == 1;
        let stays = |held: u32, s: usize| markov.choices(s as StateId).zip(&graph[s]).any(|(c, to)| is_allowed(c) && to & !held == 0);
        let expected = (0..STATES).fold(31, |held, _| bits(held).filter(|&s| stays(held, s)).map(|s| 1 << s).sum());
        prop_assert_eq!(markov.graph().can_stay(is_allowed), set(expected));
        let mut is_in = vec![true; markov.state_count()];
        markov.graph().take_out_the_rest(&Vec::from_iter(markov.states()), is_allowed, &mut is_in);
        prop_assert_eq!(set_of(&is_in), set(expected));
    }

    #[test]
    fn components_are_mutually_reachable_and_come_after_their_successors(graph in graphs(), within in 0..32u32) {
        let chain: Vec<u32> = graph.iter().map(|all| all.iter().fold(0, |mask, to| mask | to) & within).collect();
        let index = build(&graph, 0).components(&set(within)).index_of_states(STATES);
        let reaches = |from, to: usize| closure(&chain, from, within) >> to & 1 == 1;
        for (from, to) in bits(within).flat_map(|from| bits(within).map(move |to| (from, to))) {
            prop_assert_eq!(index[from] == index[to], reaches(from, to) && reaches(to, from));
            prop_assert!(!reaches(from, to) || index[to] <= index[from]);
        }
    }

    #[test]
    fn end_components_are_the_maximal_closed_connected_sets(graph in graphs(), within in 0..32u32) {
        let all: Vec<u32> = (1..32).filter(|&mask| mask & !within == 0 && is_end_component(&graph, mask)).collect();
        let maximal: Vec<u32> = all.iter().copied().filter(|&a| all.iter().all(|&b| a == b || a & !b != 0)).collect();
        let markov = build(&graph, within);
        let found = markov.graph().end_components(&set(within), |_, _| true, &Control::default()).unwrap();
        let mut masks: Vec<u32> = found.components.iter().map(|all| all.iter().map(|s| 1 << s).sum()).collect();
        masks.sort_unstable();
        prop_assert_eq!(masks, maximal);

        let cycle = markov.timeless_loop(&Control::default()).unwrap().unwrap_or_default();
        prop_assert_eq!(cycle.is_empty(), all.is_empty());
        for (state, next) in cycle.iter().zip(cycle.iter().cycle().skip(1)) {
            prop_assert!(markov.is_instant(*state) && markov.successors(*state).contains(next));
        }
    }
}

proptest! {
    #![proptest_config(crate::random_tests::seeded(64))]

    /// The sweeps take a word of states at a time, so these graphs span several.
    #[test]
    fn sweeps_find_what_a_plain_search_does(
        edges in prop::collection::vec(prop::collection::vec(0..200u32, 1..3), 200),
        is_open in prop::collection::vec(prop::bool::weighted(0.9), 200),
        source in 0..200u32,
    ) {
        let mut builder = MarkovBuilder::new(Time::Continuous);
        for targets in &edges {
            builder.add_choice(targets.iter().map(|&target| (target, 1.0)));
            builder.end_state(false);
        }
        let (markov, open) = (builder.finish(vec![source], 0.0).unwrap(), set_of(&is_open));
        let plainly_reached = |source: StateId| {
            let (mut seen, mut work) = (markov.no_states(), vec![source]);
            while let Some(state) = work.pop().map(|state| state as usize) {
                if !seen.replace(state, true) && is_open[state] {
                    work.extend(&edges[state]);
                }
            }
            seen
        };
        prop_assert_eq!(markov.reachable_from(&[source], &open), plainly_reached(source));

        let index = markov.components(&open).index_of_states(edges.len());
        prop_assert!(index.iter().map(|&index| index != Components::NONE).eq(is_open.iter().copied()));
        for from in members(&open) {
            let is_ordered = |to: StateId| index[to as usize] <= index[from as usize];
            prop_assert!(members(&(plainly_reached(from) & &open)).all(is_ordered));
        }
    }
}
