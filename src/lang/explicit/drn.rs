//! Reads Storm's DRN.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::lines::Piece;
use super::{Choice, Listing, State};
use crate::ir::Time;
use crate::lang::shared::model_kind::{ModelKind, SUM_TOLERANCE};
use crate::number::{Rational, rational};
use crate::source::{Error, Name, Result, Source};

pub fn read(source: &Arc<Source>) -> Result<Listing<Rational>> {
    let whole = Piece::whole(source);
    let mut lines = whole.lines().filter(|line| !line.is_blank()).peekable();
    let (mut kind, mut states, mut choices, mut reward_names) = (ModelKind::Dtmc, None, None, None);
    while let Some(line) = lines.next().filter(|line| line.text != "@model") {
        let (key, value) = line.split_once(':').map_or((line, None), |(key, value)| (key, Some(value)));
        match (key.text, value.or_else(|| lines.next_if(|next| !next.text.starts_with('@')))) {
            ("@type", Some(name)) => kind = kind_named(name)?,
            ("@value_type", Some(name)) if name.text.contains("interval") => {
                return Err(ModelKind::refusal("intervals of probabilities").at(&name.span()));
            }
            ("@parameters" | "@placeholders", Some(names)) => {
                return Err(ModelKind::refusal("DRN files with parameters").at(&names.span()));
            }
            ("@reward_models", names) => reward_names = names,
            ("@nr_states", Some(number)) => states = Some(number),
            ("@nr_choices", number) => choices = number,
            ("@value_type" | "@parameters" | "@placeholders", _) => {}
            _ => return Err(key.error("expected a header such as `@type: DTMC`, or `@model`")),
        }
    }
    let states = states.ok_or_else(|| Error::input(format!("{} has no `@nr_states`", source.name())))?;
    let mut reader = Reader {
        listing: Listing::new(kind),
        state_count: states.size()?,
        reward_names,
        labels: BTreeMap::new(),
        current: None,
    };
    reader.listing.rewards =
        reward_names.into_iter().flat_map(Piece::words).map(|name| Some(name.text.into())).collect();
    lines.try_for_each(|line| reader.line(line))?;
    reader.end_state()?;
    let Reader { mut listing, mut labels, .. } = reader;
    states.expect_count(listing.states.len(), "states")?;
    let listed_choices = listing.states.iter().map(|state| state.choices.len()).sum();
    choices.map_or(Ok(()), |announced| announced.expect_count(listed_choices, "choices"))?;
    listing.initial = labels
        .remove("init")
        .ok_or_else(|| Error::input(format!("no state of {} has the label `init`", source.name())))?;
    listing.labels = labels.into_iter().collect();
    Ok(listing)
}

fn kind_named(name: Piece) -> Result<ModelKind> {
    let short = name.text.to_lowercase().replace("markov automaton", "ma");
    ModelKind::named(&short).ok_or_else(|| ModelKind::refusal(&format!("models of type {short}")).at(&name.span()))
}

/// The names of all reward models. Storm ends each with a space, so one without a name is just a space.
fn reward_slots(names: Option<Piece>) -> Vec<Option<Name>> {
    let line = names.map_or("", Piece::untrimmed_line);
    let slots = line.strip_suffix(' ').unwrap_or(line).split(' ');
    slots.map(|name| (!name.is_empty()).then(|| name.into())).collect()
}

struct Reader<'a> {
    listing: Listing<Rational>,
    state_count: usize,
    /// The line under `@reward_models`.
    reward_names: Option<Piece<'a>>,
    labels: BTreeMap<Name, Vec<usize>>,
    current: Option<StateLine<'a>>,
}

/// The line that began the state that is being read.
struct StateLine<'a> {
    line: Piece<'a>,
    exit_rate: Option<Rational>,
}

impl<'a> Reader<'a> {
    fn line(&mut self, line: Piece<'a>) -> Result<()> {
        let (word, rest) = line.first_word();
        match word.text {
            "state" => self.end_state().and_then(|()| self.state(line, rest)),
            _ if self.listing.states.is_empty() => Err(line.error("expected `state 0`")),
            "action" => self.action(line, rest),
            _ => self.transition(line),
        }
    }

    fn choices(&mut self) -> &mut Vec<Choice<Rational>> {
        &mut self.listing.states.last_mut().expect("a state has begun").choices
    }

    /// In a Markov automaton, the first choice of a state with an exit rate is its delay. The file
    /// has its probabilities, which this rate turns into rates.
    fn delay_rate(&self, choice: usize) -> Option<&Rational> {
        let exit_rate = self.current.as_ref()?.exit_rate.as_ref()?;
        (self.listing.kind == ModelKind::Ma && choice == 0 && !exit_rate.is_zero()).then_some(exit_rate)
    }

    fn action(&mut self, line: Piece, rest: Piece) -> Result<()> {
        let (name, amounts) = rest.first_word();
        let (earned, position) = (self.amounts(amounts)?, self.choices().len());
        if position > 0 && !self.listing.kind.is_nondeterministic() {
            return Err(line.error("a state of a Markov chain has only one action"));
        }
        let name = Some(name.text).filter(|name| *name != "__NOLABEL__" && name.parse::<usize>().is_err());
        let has_rates = self.listing.kind == ModelKind::Ctmc || self.delay_rate(position).is_some();
        self.choices().push(Choice { earned, ..Choice::new(name.map(Name::from), has_rates) });
        Ok(())
    }

    fn transition(&mut self, line: Piece) -> Result<()> {
        let (Some((target, weight)), Some(choice)) = (line.split_once(':'), self.choices().len().checked_sub(1)) else {
            return Err(line.error("expected `state`, `action`, or after that a transition such as `1 : 0.5`"));
        };
        let (target, weight) = (target.state(self.state_count)?, weight.number()?);
        let weight = match self.delay_rate(choice) {
            Some(rate) => weight * rate,
            None => weight,
        };
        self.choices()[choice].entries.push((target, weight));
        Ok(())
    }

    fn amounts(&mut self, list: Piece) -> Result<Vec<Rational>> {
        let amounts = list.items().map(Piece::number).collect::<Result<Vec<_>>>()?;
        if amounts.len() > self.listing.rewards.len() {
            self.listing.rewards = reward_slots(self.reward_names);
            if amounts.len() != self.listing.rewards.len() {
                return Err(list.error("there are more amounts than `@reward_models` has names"));
            }
        }
        Ok(amounts)
    }

    /// The parts come in a fixed order, since a label too may begin with `!`.
    fn state(&mut self, line: Piece<'a>, rest: Piece) -> Result<()> {
        let (number, mut rest) = rest.first_word();
        let position = self.listing.states.len();
        if number.state(self.state_count)? != position {
            return Err(number.error(format!("expected state {position}")));
        }
        let (mut state, mut exit_rate) = (State::EMPTY, None);
        if self.listing.kind.time() == Time::Continuous && rest.text.starts_with('!') {
            let (word, after) = rest.first_word();
            (exit_rate, rest) = (Some(word.part(&word.text[1..]).number()?), after);
        }
        if rest.text.starts_with('[') {
            let (list, after) = rest.first_word();
            (state.per_time, rest) = (self.amounts(list)?, after);
        }
        while !rest.is_blank() {
            let (label, after) = rest.first_word();
            self.labels.entry(label.text.trim_matches('"').into()).or_default().push(position);
            rest = after;
        }
        self.listing.states.push(state);
        self.current = Some(StateLine { line, exit_rate });
        Ok(())
    }

    /// Tests what shows that lines are missing, as they are in a file that was cut short.
    fn end_state(&mut self) -> Result<()> {
        let Some(StateLine { line, exit_rate }) = self.current.take() else { return Ok(()) };
        let choices = self.choices();
        if choices.iter().any(|choice| choice.entries.is_empty()) {
            return Err(line.error("an action of this state has no transition"));
        }
        choices.shrink_to_fit();
        choices.iter_mut().for_each(|choice| choice.entries.shrink_to_fit());
        let Some(exit_rate) = exit_rate else { return Ok(()) };
        let delays = choices.iter().filter(|choice| choice.has_rates).flat_map(|choice| &choice.entries);
        let sum = delays.fold(Rational::ZERO, |sum, (_, rate)| sum + rate);
        let (stated, listed) = (rational::to_f64(&exit_rate), rational::to_f64(&sum));
        if (stated - listed).abs() > SUM_TOLERANCE * stated {
            return Err(line.error(format!("the exit rate is {stated}, but the rates of this state sum to {listed}")));
        }
        Ok(())
    }
}
