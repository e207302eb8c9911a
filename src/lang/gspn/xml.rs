//! What the readers of GreatSPN projects and of PNML share.

use std::sync::Arc;

use hashbrown::HashSet;
use roxmltree::Node;

use super::foreign::{Foreign, LEXICON, as_word};
use super::parse;
use crate::lang::shared::expression::{Dialect, Term};
use crate::lang::shared::toolkit::{Ident, parse_all};
use crate::source::{Error, Name, Result, Source, Span};

pub fn children<'a, 'input>(node: Node<'a, 'input>, tag: &'a str) -> impl Iterator<Item = Node<'a, 'input>> {
    node.children().filter(move |child| child.tag_name().name() == tag)
}

#[derive(Clone, Copy)]
pub struct XmlFile<'a>(pub &'a Arc<Source>);

impl XmlFile<'_> {
    pub fn span(self, node: Node) -> Span {
        self.0.span(node.range())
    }

    pub fn attribute<'a>(self, node: Node<'a, '_>, name: &str) -> Result<&'a str> {
        let missing = || Error::input(format!("<{}> has no `{name}`", node.tag_name().name())).at(&self.span(node));
        node.attribute(name).ok_or_else(missing)
    }

    /// The name in an attribute, as a word.
    pub fn name(self, node: Node, attribute: &str) -> Result<Ident> {
        Ok(Ident { name: as_word(self.attribute(node, attribute)?), span: self.span(node) })
    }

    pub fn unsupported(self, node: Node, what: &str) -> Error {
        Error::unsupported(format!("{what} are not supported")).at(&self.span(node))
    }

    /// `owner` is the node that the text belongs to, for messages.
    pub fn term(self, text: &str, owner: &Ident, dialect: &Foreign) -> Result<Term> {
        parse_all(&self.excerpt(text, owner), &LEXICON, |input| dialect.term(input))
    }

    pub fn priority(self, text: &str, owner: &Ident) -> Result<u32> {
        parse_all(&self.excerpt(text, owner), &LEXICON, parse::priority)
    }

    fn excerpt(self, text: &str, owner: &Ident) -> Arc<Source> {
        Source::new(format!("{}, in `{}`", self.0.name(), owner.name), text)
    }
}

/// Gives each node a name of its own.
#[derive(Default)]
pub struct UniqueNames(HashSet<Name>);

impl UniqueNames {
    pub fn claim(&mut self, wanted: &str) -> Name {
        let mut name = as_word(wanted);
        while !self.0.insert(name.clone()) {
            name = format!("{name}_{}", self.0.len()).into();
        }
        name
    }
}
