//! Rodin's XML files: `.bum` for a machine and `.buc` for a context.

use std::sync::Arc;

use roxmltree::Node;

use crate::lang::eventb::syntax::{
    Action, Component, Context, Convergence, Event, Item, Machine, parse_action, parse_formula,
};
use crate::lang::shared::toolkit::{Ident, parse_xml};
use crate::source::{Error, Result, Source, Span};

const CORE: &str = "org.eventb.core.";

/// Plug-ins whose data changes what a model means, each with a word from its identifiers.
const REFUSED: [(&str, &str); 6] = [
    ("theory", "a theory"),
    ("record", "a record"),
    ("inclusion", "machine inclusion"),
    ("synchronis", "machine inclusion"),
    (".composition", "machine composition"),
    (".module", "modularisation"),
];

/// The component takes its `name` from the file.
pub fn parse_rodin(source: &Arc<Source>, name: &str) -> Result<Component> {
    let document = parse_xml(source)?;
    let root = Element { node: document.root_element(), source };
    root.node.descendants().filter(Node::is_element).try_for_each(|node| Element { node, source }.refuse_plug_in())?;
    let name = Ident { name: name.into(), span: Source::new(source.name(), name).whole() };
    match root.kind() {
        "contextFile" => root.context(name).map(Component::Context),
        "machineFile" => root.machine(name).map(Component::Machine),
        _ => Err(Error::input("this is neither a machine nor a context of Rodin").at(&root.span())),
    }
}

#[derive(Clone, Copy)]
struct Element<'a> {
    node: Node<'a, 'a>,
    source: &'a Arc<Source>,
}

impl<'a> Element<'a> {
    /// Empty for the element of a plug-in.
    fn kind(self) -> &'a str {
        self.node.tag_name().name().strip_prefix(CORE).unwrap_or("")
    }

    fn span(self) -> Span {
        self.source.span(self.node.range())
    }

    fn children(self) -> impl Iterator<Item = Self> {
        self.node.children().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    fn attribute(self, name: &str) -> Option<&'a str> {
        let mut attributes = self.node.attributes();
        attributes.find(|attribute| attribute.name().strip_prefix(CORE) == Some(name)).map(|found| found.value())
    }

    fn refuse_plug_in(self) -> Result<()> {
        let packages = self.node.attributes().filter(|attribute| attribute.name().ends_with("ePackageURI"));
        for identifier in packages.map(|package| package.value()).chain([self.node.tag_name().name()]) {
            let identifier = identifier.to_lowercase();
            if let Some((_, feature)) = REFUSED.iter().find(|(word, _)| identifier.contains(word)) {
                let error = Error::unsupported(format!("{feature} is not supported")).at(&self.span());
                return Err(error.with_hint("write the model out in plain Event-B"));
            }
        }
        Ok(())
    }

    /// An attribute as a source of its own, whose name says where in the model it stands.
    fn text(self, attribute: &str) -> Result<Arc<Source>> {
        let missing = || Error::input(format!("this {} has no {attribute}", self.kind())).at(&self.span());
        let mut place = self.source.name().to_owned();
        let parent = self.node.parent_element().map(|node| Self { node, ..self });
        for element in parent.filter(|parent| parent.kind() == "event").into_iter().chain([self]) {
            place += format!(", {} {}", element.kind(), element.attribute("label").unwrap_or("")).trim_end();
        }
        Ok(Source::new(place, self.attribute(attribute).ok_or_else(missing)?))
    }

    fn ident(self, attribute: &str) -> Result<Ident> {
        let text = self.text(attribute)?;
        Ok(Ident { name: text.text().trim().into(), span: text.whole() })
    }

    fn item(self, attribute: &str) -> Result<Item> {
        let theorem = self.kind() == "theorem" || self.attribute("theorem") == Some("true");
        Ok(Item { label: self.label(), theorem, term: parse_formula(&self.text(attribute)?)? })
    }

    fn label(self) -> Option<Ident> {
        self.ident("label").ok().filter(|label| !label.name.is_empty())
    }

    fn context(self, name: Ident) -> Result<Context> {
        let mut context = Context::new(name);
        for child in self.children() {
            match child.kind() {
                "extendsContext" => context.extends.push(child.ident("target")?),
                "carrierSet" => context.sets.push(child.ident("identifier")?),
                "constant" => context.constants.push(child.ident("identifier")?.into()),
                "axiom" | "theorem" => context.axioms.push(child.item("predicate")?),
                _ => {}
            }
        }
        Ok(context)
    }

    fn machine(self, name: Ident) -> Result<Machine> {
        let mut machine = Machine::new(name);
        for child in self.children() {
            match child.kind() {
                "refinesMachine" if machine.abstraction.is_some() => {
                    return Err(Error::input("a machine refines only one other").at(&child.span()));
                }
                "refinesMachine" => machine.abstraction = Some(child.ident("target")?),
                "seesContext" => machine.sees.push(child.ident("target")?),
                "variable" => machine.variables.push(child.ident("identifier")?.into()),
                "invariant" | "theorem" => machine.invariants.push(child.item("predicate")?),
                "variant" => machine.variants.push(child.item("expression")?),
                "event" => machine.events.push(child.event()?),
                _ => {}
            }
        }
        // Rodin only warns of a missing initialisation.
        machine.add_missing_initialisation();
        Ok(machine)
    }

    fn event(self) -> Result<Event> {
        let mut event = Event::new(self.ident("label")?);
        event.convergence = match self.attribute("convergence") {
            Some("1") => Convergence::Convergent,
            Some("2") => Convergence::Anticipated,
            _ => Convergence::Ordinary,
        };
        for child in self.children() {
            match child.kind() {
                "refinesEvent" => event.refines.push(child.ident("target")?),
                "parameter" | "variable" => event.parameters.push(child.ident("identifier")?.into()),
                "guard" => event.guards.push(child.item("predicate")?),
                "witness" => event.witnesses.push(child.item("predicate")?),
                "action" => {
                    let action = parse_action(&child.text("assignment")?)?;
                    event.actions.extend(action.map(|action| Action { label: child.label(), ..action }));
                }
                _ => {}
            }
        }
        event.extended = ["extended", "inherited"].iter().any(|flag| self.attribute(flag) == Some("true"));
        let refines_namesake = event.is_initialisation() || self.attribute("inherited") == Some("true");
        if event.extended && event.refines.is_empty() && refines_namesake {
            event.refines.push(event.name.clone());
        }
        event.extended &= !event.refines.is_empty();
        Ok(event)
    }
}
