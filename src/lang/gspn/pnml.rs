//! PNML: standard place/transition nets, and the timing that PIPE, ProM and Storm add to them.

use hashbrown::HashMap;
use roxmltree::Node;

use super::foreign::{Foreign, as_word};
use super::parse::one;
use super::syntax::{ArcKind, Item, Link, Place, Servers, Timing, Transition};
use super::xml::{UniqueNames, XmlFile, children};
use crate::lang::shared::expression::{Constant, Term, TermKind};
use crate::lang::shared::toolkit::Ident;
use crate::source::{Error, Name, Result};

/// What an `id` stands for.
#[derive(Clone, Copy)]
enum Referent<'a> {
    Item(usize),
    Reference(&'a str),
}

struct Reader<'a> {
    file: XmlFile<'a>,
    items: Vec<Item>,
    targets: HashMap<&'a str, Referent<'a>>,
    dialect: Foreign,
    /// The names of PIPE's parameters, by their ids and by themselves.
    parameters: HashMap<&'a str, Name>,
}

pub fn items<'a>(file: XmlFile<'a>, net: Node<'a, '_>, constants: &mut Vec<Constant>) -> Result<Vec<Item>> {
    let (targets, parameters) = (HashMap::new(), HashMap::new());
    let mut reader = Reader { file, items: Vec::new(), targets, dialect: Foreign::default(), parameters };
    let on_a_page =
        |node: &Node| node.parent().is_some_and(|parent| parent == net || parent.tag_name().name() == "page");
    let nodes = |tag| net.descendants().filter(on_a_page).filter(move |node| node.tag_name().name() == tag);
    let named = |tag| {
        let mut names = UniqueNames::default();
        nodes(tag).map(|node| Ok((node, name_of(file, node, &mut names)?))).collect::<Result<Vec<_>>>()
    };
    let places = named("place")?;
    for (node, name) in &places {
        reader.dialect.places_by_id.insert(as_word(file.attribute(*node, "id")?), name.name.clone());
    }
    for node in nodes("definition") {
        let name = file.name(node, "name")?;
        let keys = ["id", "name"].into_iter().filter_map(|key| node.attribute(key));
        reader.parameters.extend(keys.map(|key| (key, name.name.clone())));
        let value = file.term(file.attribute(node, "expression")?, &name, &reader.dialect)?;
        constants.push(Constant { value: Some(value), name, ty: None });
    }
    for (node, name) in places {
        reader.add(node, Item::Place(reader.place(node, name)?))?;
    }
    for (node, name) in named("transition")? {
        let timing = reader.timing(node, &name)?;
        reader.add(node, Item::Transition(Box::new(Transition { name, timing, guard: None, arcs: Vec::new() })))?;
    }
    for node in nodes("referencePlace").chain(nodes("referenceTransition")) {
        reader.identify(node, Referent::Reference(file.attribute(node, "ref")?))?;
    }
    nodes("arc").try_for_each(|arc| reader.connect(arc))?;
    Ok(reader.items)
}

/// The text of a label: in `<text>`, in `<value>`, or in an attribute `value`.
fn label<'a>(node: Node<'a, '_>, tag: &'a str) -> Option<&'a str> {
    let label = children(node, tag).next()?;
    let holder = children(label, "text").chain(children(label, "value")).next().unwrap_or(label);
    Some(label.attribute("value").or(holder.text())?.trim()).filter(|text| !text.is_empty())
}

fn property<'a>(extra: Node<'a, '_>, key: &str) -> Option<&'a str> {
    children(extra, "property").find(|property| property.attribute("key") == Some(key))?.text().map(str::trim)
}

fn name_of(file: XmlFile, node: Node, names: &mut UniqueNames) -> Result<Ident> {
    if ["hlinitialMarking", "condition"].iter().any(|tag| children(node, tag).next().is_some()) {
        return Err(file.unsupported(node, "coloured nets"));
    }
    let id = file.attribute(node, "id")?;
    Ok(Ident { name: names.claim(label(node, "name").unwrap_or(id)), span: file.span(node) })
}

impl<'a> Reader<'a> {
    /// A label that holds a number. PIPE puts the colour of the tokens first.
    fn term(&self, node: Node, tag: &str, owner: &Ident) -> Result<Option<Term>> {
        let term = |text: &str| self.file.term(text.strip_prefix("Default,").unwrap_or(text), owner, &self.dialect);
        label(node, tag).map(term).transpose()
    }

    /// PIPE writes a parameter's value into the label, and the parameter beside it under `key`.
    fn parameter_or_term(&self, node: Node, key: &str, tag: &str, owner: &Ident) -> Result<Option<Term>> {
        let Some(id) = children(node, "toolspecific").find_map(|extra| extra.attribute(key)) else {
            return self.term(node, tag, owner);
        };
        let unknown = || Error::input(format!("no <definition> has the id `{id}`")).at(&owner.span);
        let name = self.parameters.get(id).ok_or_else(unknown)?;
        Ok(Some(Term { kind: TermKind::Name(name.clone()), span: owner.span.clone() }))
    }

    /// PIPE writes the capacity 0, and Storm -1, for a place that has none.
    fn place(&self, node: Node, name: Ident) -> Result<Place> {
        Ok(Place {
            tokens: self.parameter_or_term(node, "markingDefinition", "initialMarking", &name)?,
            alias: node.attribute("id").map(as_word),
            capacity: self.term(node, "capacity", &name)?.filter(|most| !matches!(most.span.text(), "0" | "-1")),
            name,
        })
    }

    /// A transition without timing has the rate 1. Without a priority it has 0, as in Storm.
    fn timing(&self, node: Node, name: &Ident) -> Result<Timing<Term>> {
        if let Some(interval) = children(node, "delay").next() {
            return Err(self.file.unsupported(interval, "firing intervals"));
        }
        if let Some(extra) = children(node, "toolspecific").find(|extra| property(*extra, "distributionType").is_some())
        {
            return self.distribution(extra, name);
        }
        let flag = |tag| match label(node, tag).map(str::to_lowercase).as_deref() {
            None => Ok(None),
            Some(truth @ ("true" | "false")) => Ok(Some(truth == "true")),
            Some(other) => Err(Error::input(format!("<{tag}> is true or false, not `{other}`")).at(&name.span)),
        };
        let rate = self.parameter_or_term(node, "rateDefinition", "rate", name)?.unwrap_or_else(|| one(&name.span));
        Ok(match (flag("timed")?, flag("infiniteServer")?) {
            (Some(false), _) => Timing::Immediate {
                weight: rate,
                priority: self.file.priority(label(node, "priority").unwrap_or("0"), name)?,
            },
            (_, Some(true)) => Timing::Timed { rate, servers: Servers::Infinite },
            _ => Timing::Timed { rate, servers: Servers::Single },
        })
    }

    /// The timing that ProM and PM4Py write.
    fn distribution(&self, extra: Node, name: &Ident) -> Result<Timing<Term>> {
        let term = |text| self.file.term(text, name, &self.dialect);
        match property(extra, "distributionType").unwrap_or_default() {
            "IMMEDIATE" => Ok(Timing::Immediate {
                weight: term(property(extra, "weight").unwrap_or("1"))?,
                priority: self.file.priority(property(extra, "priority").unwrap_or("0"), name)?,
            }),
            "EXPONENTIAL" => {
                let missing = || Error::input("the distribution has no rate").at(&self.file.span(extra));
                let rate = term(property(extra, "distributionParameters").ok_or_else(missing)?)?;
                Ok(Timing::Timed { rate, servers: Servers::Single })
            }
            other => Err(self.file.unsupported(extra, &format!("distributions of type {other}"))),
        }
    }

    fn add(&mut self, node: Node<'a, '_>, item: Item) -> Result<()> {
        self.items.push(item);
        self.identify(node, Referent::Item(self.items.len() - 1))
    }

    fn identify(&mut self, node: Node<'a, '_>, target: Referent<'a>) -> Result<()> {
        let id = self.file.attribute(node, "id")?;
        match self.targets.insert(id, target) {
            Some(_) => Err(Error::input(format!("two nodes have the id `{id}`")).at(&self.file.span(node))),
            None => Ok(()),
        }
    }

    fn end_of(&self, arc: Node, end: &str) -> Result<usize> {
        const MAX_REFERENCES: usize = 100;
        let mut id = self.file.attribute(arc, end)?;
        for _ in 0..MAX_REFERENCES {
            match self.targets.get(id) {
                Some(Referent::Item(at)) => return Ok(*at),
                Some(Referent::Reference(other)) => id = other,
                None => break,
            }
        }
        Err(Error::input(format!("`{id}` is not the id of a place or a transition")).at(&self.file.span(arc)))
    }

    fn connect(&mut self, arc: Node) -> Result<()> {
        let (file, span) = (self.file, self.file.span(arc));
        if children(arc, "hlinscription").next().is_some() {
            return Err(file.unsupported(arc, "coloured nets"));
        }
        let owner = Ident { name: arc.attribute("id").unwrap_or("arc").into(), span: span.clone() };
        let inscription = self.term(arc, "inscription", &owner)?;
        let ends = [self.end_of(arc, "source")?, self.end_of(arc, "target")?];
        let (place, transition, direction) = match self.items.get_disjoint_mut(ends) {
            Ok([Item::Place(place), Item::Transition(transition)]) => (place, transition, ArcKind::Input),
            Ok([Item::Transition(transition), Item::Place(place)]) => (place, transition, ArcKind::Output),
            _ => return Err(Error::input("an arc must join a place and a transition").at(&span)),
        };
        let mut multiplicity = inscription;
        let kinds: &[ArcKind] = match label(arc, "type").or(label(arc, "arctype")).or(arc.attribute("type")) {
            None | Some("normal") => &[direction],
            Some("inhibitor" | "inhibition") => &[ArcKind::Inhibitor],
            Some("read" | "test") => &[ArcKind::Input, ArcKind::Output],
            Some("reset") => {
                multiplicity = Some(Term { kind: TermKind::Name(place.name.name.clone()), span });
                &[ArcKind::Input]
            }
            Some(other) => return Err(file.unsupported(arc, &format!("arcs of type `{other}`"))),
        };
        let link = |&kind| Link { kind, place: place.name.clone(), multiplicity: multiplicity.clone() };
        transition.arcs.extend(kinds.iter().map(link));
        Ok(())
    }
}
