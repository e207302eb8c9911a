//! Writes DRN, and PRISM's explicit files.

use std::borrow::Cow;

use super::{Choice, Listing};
use crate::ir::{Time, Type};
use crate::lang::ModelKind;
use crate::lang::export::{ExportNames, Namespace};

/// The shortest text that reads back as the same double.
fn decimal(value: f64) -> String {
    if value == 0.0 || (1e-5..1e15).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

fn identifier(name: &str) -> String {
    Namespace::default().fresh(name)
}

impl Listing<f64> {
    /// The choices of each state. Files give a deadlock a loop.
    fn rows(&self) -> impl Iterator<Item = (usize, Cow<'_, [Choice<f64>]>)> {
        let stay = |at| Choice { entries: vec![(at, 1.0)], ..Choice::new(None, self.kind.time() == Time::Continuous) };
        let states = self.states.iter().map(|state| &state.choices[..]).enumerate();
        states.map(move |(at, choices)| (at, if choices.is_empty() { vec![stay(at)].into() } else { choices.into() }))
    }

    /// For each state, the positions of its labels after `init` and `deadlock`, which are 0 and 1.
    fn label_numbers(&self) -> Vec<Vec<usize>> {
        let mut numbers = vec![Vec::new(); self.states.len()];
        let deadlocks: Vec<usize> = (0..self.states.len()).filter(|&at| self.states[at].choices.is_empty()).collect();
        let all = [&self.initial, &deadlocks].into_iter().chain(self.labels.iter().map(|(_, states)| states));
        all.enumerate().for_each(|(number, states)| states.iter().for_each(|&at| numbers[at].push(number)));
        numbers
    }

    fn amounts(&self, amounts: &[f64]) -> String {
        let each: Vec<String> =
            (0..self.rewards.len()).map(|at| decimal(amounts.get(at).copied().unwrap_or(0.0))).collect();
        if each.is_empty() { String::new() } else { format!(" [{}]", each.join(", ")) }
    }
}

fn label_names(names: &ExportNames) -> Vec<&str> {
    ["init", "deadlock"].into_iter().chain(names.labels.iter().map(String::as_str)).collect()
}

pub fn drn_file(listing: &Listing<f64>, names: &ExportNames) -> String {
    let kind =
        if listing.kind == ModelKind::Ma { "Markov Automaton".to_owned() } else { listing.kind.name().to_uppercase() };
    let choices: usize = listing.rows().map(|(_, choices)| choices.len()).sum();
    let mut text = format!(
        "@type: {kind}\n@parameters\n\n@reward_models\n{}\n@nr_states\n{}\n@nr_choices\n{choices}\n@model\n",
        names.rewards.join(" "),
        listing.states.len()
    );
    let labels = label_names(names);
    for ((at, choices), numbers) in listing.rows().zip(listing.label_numbers()) {
        let exit_rate = choices
            .iter()
            .filter(|choice| choice.has_rates)
            .flat_map(|choice| &choice.entries)
            .fold(0.0, |sum, (_, rate)| sum + rate);
        let rate =
            if listing.kind.time() == Time::Continuous { format!(" !{}", decimal(exit_rate)) } else { String::new() };
        let labels: String = numbers.iter().map(|&number| format!(" {}", labels[number])).collect();
        text += &format!("state {at}{rate}{}{labels}\n", listing.amounts(&listing.states[at].per_time));
        for choice in choices.iter() {
            let name = choice.action.as_deref().map_or_else(|| "__NOLABEL__".to_owned(), identifier);
            text += &format!("\taction {name}{}\n", listing.amounts(&choice.earned));
            let scale = if choice.has_rates && listing.kind == ModelKind::Ma { exit_rate } else { 1.0 };
            text.extend(choice.entries.iter().map(|(to, weight)| format!("\t\t{to} : {}\n", decimal(weight / scale))));
        }
    }
    text
}

/// The files by their endings, `.tra` first. They cannot hold a Markov automaton.
pub fn tra_files(listing: &Listing<f64>, names: &ExportNames) -> Vec<(String, String)> {
    let transitions = matrix(listing, |choice, weight| {
        let action = choice.action.as_deref().filter(|_| listing.kind == ModelKind::Mdp);
        Some(decimal(weight) + &action.map(|name| format!(" {}", identifier(name))).unwrap_or_default())
    });
    let mut files = vec![
        (".tra".to_owned(), format!("# Transitions ({})\n{transitions}", listing.kind.name().to_uppercase())),
        (".lab".to_owned(), labels(listing, names)),
        (".sta".to_owned(), valuations(listing)),
    ];
    for (position, name) in names.rewards.iter().enumerate() {
        let infix = if names.rewards.len() == 1 { String::new() } else { (position + 1).to_string() };
        let amount =
            |amounts: &[f64]| amounts.get(position).filter(|&&amount| amount != 0.0).map(|&amount| decimal(amount));
        let states = listing.states.iter().enumerate();
        let lines: Vec<String> =
            states.filter_map(|(at, state)| Some(format!("{at} {}\n", amount(&state.per_time)?))).collect();
        let title = format!("# Reward structure \"{name}\"\n");
        files.push((
            format!("{infix}.srew"),
            format!("{title}# State rewards\n{} {}\n{}", listing.states.len(), lines.len(), lines.concat()),
        ));
        let earned = matrix(listing, |choice, _| amount(&choice.earned));
        files.push((format!("{infix}.trew"), format!("{title}# Transition rewards\n{earned}")));
    }
    files
}

/// A line of counts, and a line for each transition for which `cell` has a text.
fn matrix(listing: &Listing<f64>, cell: impl Fn(&Choice<f64>, f64) -> Option<String>) -> String {
    let column = |number: usize| if listing.kind == ModelKind::Mdp { format!(" {number}") } else { String::new() };
    let (mut text, mut lines, mut all_choices) = (String::new(), 0, 0);
    for (from, choices) in listing.rows() {
        all_choices += choices.len();
        for (number, choice) in choices.iter().enumerate() {
            for (to, cell) in choice.entries.iter().filter_map(|&(to, weight)| Some((to, cell(choice, weight)?))) {
                text += &format!("{from}{} {to} {cell}\n", column(number));
                lines += 1;
            }
        }
    }
    format!("{}{} {lines}\n{text}", listing.states.len(), column(all_choices))
}

fn labels(listing: &Listing<f64>, names: &ExportNames) -> String {
    let header: Vec<String> =
        label_names(names).iter().enumerate().map(|(number, name)| format!("{number}=\"{name}\"")).collect();
    let line = |(at, numbers): (usize, Vec<usize>)| {
        format!("{at}:{}\n", numbers.iter().map(|number| format!(" {number}")).collect::<String>())
    };
    let lines = listing.label_numbers().into_iter().enumerate().filter(|(_, numbers)| !numbers.is_empty()).map(line);
    format!("{}\n{}", header.join(" "), lines.collect::<String>())
}

fn valuations(listing: &Listing<f64>) -> String {
    let mut namespace = Namespace::default();
    let header: Vec<String> = listing.variables.iter().map(|(name, _)| namespace.fresh(name)).collect();
    let lines = listing.states.iter().enumerate().map(|(at, state)| {
        let values: Vec<String> = state.values.iter().map(|value| value.show(&Type::Int)).collect();
        format!("{at}:({})\n", values.join(","))
    });
    format!("({})\n{}", header.join(","), lines.collect::<String>())
}
