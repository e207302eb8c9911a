//! Telling keywords from names.
//!
//! A word of standard Event-B is a keyword wherever its clause could start. Any other is one only if
//! what follows fits its clause, so that `values`, `rate` and the rest stay usable as names.

use super::formula::infix_operator;
use crate::lang::shared::toolkit::{Parsed, TokenKind, Tokens, keyword};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Within {
    Context,
    Machine,
    Event,
}

#[derive(Clone, Copy)]
pub struct Keywords {
    /// The component opens with `MACHINE` or the like, and so its keywords may be in capitals.
    pub any_case: bool,
    pub within: Within,
}

impl Keywords {
    pub fn is(self, input: Tokens, word: &str) -> bool {
        input.is_word(word)
            || self.any_case && input.kind() == TokenKind::Word && input.text().eq_ignore_ascii_case(word)
    }

    pub fn is_any(self, input: Tokens, words: &[&str]) -> bool {
        words.iter().any(|word| self.is(input, word))
    }

    pub fn word<'a>(self, word: &'static str) -> impl Fn(Tokens<'a>) -> Parsed<'a, ()> + Copy {
        move |input| if self.is(input, word) { Ok((input.advance(), ())) } else { keyword(word)(input) }
    }

    /// Whether a standard clause starts here, or the component or event ends.
    pub fn at_standard(self, input: Tokens) -> bool {
        let next = input.advance();
        let labelled = self.is_any(input, &["axiom", "invariant", "theorem"]) && next.is_symbol("@");
        match self.within {
            Within::Context => {
                labelled || self.is_any(input, &["extends", "sets", "constants", "axioms", "theorems", "end"])
            }
            Within::Machine => {
                let sections = ["refines", "sees", "variables", "invariants", "theorems", "variant", "events", "end"];
                labelled || self.is_any(input, &sections) || self.at_event(input)
            }
            Within::Event => {
                self.is_any(input, &["refines", "any", "where", "when", "with", "then", "begin", "end"])
                    || self.at_printed_header(input)
            }
        }
    }

    pub fn at_event(self, input: Tokens) -> bool {
        let next = input.advance();
        let is_marked = self.is_any(input, &["ordinary", "convergent", "anticipated", "probabilistic", "immediate"]);
        self.at_defined_event(input)
            || if is_marked { self.is(next, "event") } else { self.is(input, "event") && self.is_name(next) }
    }

    /// Whether `name ≙` or `Event name ≙` stands here.
    pub fn at_printed_header(self, input: Tokens) -> bool {
        let name = if self.is(input, "event") { input.advance() } else { input };
        name.kind() == TokenKind::Word && name.advance().is_symbol("≙")
    }

    /// Whether an event begins as in print, without the word `event`.
    pub fn at_defined_event(self, input: Tokens) -> bool {
        let is_first =
            self.any_case && self.is(input, "initialisation") && self.is_any(input.advance(), &["begin", "then"]);
        input.kind() == TokenKind::Word && input.advance().is_symbol("≙") || is_first || self.at_bare_start(input)
    }

    /// Whether the initialisation's actions follow its name at once, with no `begin` or `end`.
    pub fn at_bare_start(self, input: Tokens) -> bool {
        let (target, sign) = (input.advance(), input.advance().advance());
        let assigns = matches!(sign.kind(), TokenKind::Symbol("," | "≔" | ":∈" | ":∣" | "⊕|"));
        self.any_case && self.is(input, "initialisation") && target.kind() == TokenKind::Word && assigns
    }

    fn is_name(self, input: Tokens) -> bool {
        input.kind() == TokenKind::Word && !self.is_any(input, &["invariants", "events", "where", "then", "end"])
    }

    /// Whether one of the other clauses starts here, where a formula could start too.
    pub fn at_added(self, input: Tokens) -> bool {
        let next = input.advance();
        let words: &[&str] = match self.within {
            Within::Context => &["values", "record"],
            Within::Machine => {
                &["values", "quantifies", "operational", "iteration", "labels", "rewards", "includes", "record"]
            }
            Within::Event => &["rate", "immediate", "fuses", "extends", "status", "witness", "synchronises"],
        };
        let continues_formula = infix_operator(next).is_some()
            || matches!(next.kind(), TokenKind::Symbol("," | "∼" | "'" | "≔" | ":∈" | ":∣" | "⊕|"))
            || matches!(next.kind(), TokenKind::Symbol("(" | "[")) && next.is_adjacent();
        self.is_any(input, words) && !continues_formula || self.at_distributions(input)
    }

    fn at_distributions(self, input: Tokens) -> bool {
        let is_entry = |name: Tokens| name.kind() == TokenKind::Word && matches!(name.advance().text(), "=" | "(");
        let first = input.advance();
        self.within == Within::Machine
            && self.is(input, "distributions")
            && infix_operator(first).is_none()
            && is_entry(first)
            && !self.at_standard(first)
    }

    /// An event's weight stands in its header, so `weight` is a name everywhere else.
    pub fn at_weight(self, input: Tokens) -> bool {
        let next = input.advance();
        self.within == Within::Event && self.is(input, "weight") && !self.at_standard(next) && !next.is_symbol(",")
    }

    /// Whether a list of declared names ends here. Its words may well include ours.
    pub fn ends_declarations(self, input: Tokens) -> bool {
        if self.at_standard(input) || !self.at_added(input) {
            return self.at_standard(input);
        }
        let mut after = input.advance();
        while (after.kind() == TokenKind::Word || after.is_symbol(",")) && !self.at_standard(after) {
            after = after.advance();
        }
        let next = input.advance();
        if self.at_distributions(input) {
            true
        } else if self.is(input, "iteration") {
            input.starts_line() && !self.at_standard(next) && !self.is(after, "invariants")
        } else if self.is(input, "values") {
            next.is_symbol("@") || next.advance().is_symbol("=")
        } else if self.is_any(input, &["operational", "witness"]) {
            !self.at_standard(after)
        } else {
            next.is_symbol("@")
        }
    }
}
