//! The nets of an XML document, which is a GreatSPN project or PNML.

use std::sync::Arc;

use super::syntax::Item;
use super::xml::{UniqueNames, XmlFile, children};
use super::{pnml, pnpro};
use crate::lang::shared::family::{Block, Family};
use crate::lang::shared::toolkit::{Ident, parse_xml};
use crate::source::{Error, Result, Source};

/// Each net has constants of its own, so only the wanted one is read, or else the last.
pub fn file(source: &Arc<Source>, wanted: Option<&str>) -> Result<Family<Vec<Item>>> {
    let document = parse_xml(source)?;
    let (file, root) = (XmlFile(source), document.root_element());
    let (tag, named_by) = match root.tag_name().name() {
        "project" => ("gspn", "name"),
        "pnml" => ("net", "id"),
        other => {
            let message = format!("expected <pnml> or GreatSPN's <project>, but found <{other}>");
            return Err(Error::input(message).at(&file.span(root)));
        }
    };
    let mut family = Family { constants: Vec::new(), blocks: Vec::new() };
    let (mut names, last) = (UniqueNames::default(), children(root, tag).last());
    for net in children(root, tag) {
        let name = Ident { name: names.claim(net.attribute(named_by).unwrap_or("net")), span: file.span(net) };
        let body = match wanted.map_or(Some(net) == last, |wanted| *wanted == *name.name) {
            true if tag == "gspn" => pnpro::items(file, net, &mut family.constants)?,
            true => pnml::items(file, net, &mut family.constants)?,
            false => Vec::new(),
        };
        family.blocks.push(Block { name, parent: None, body });
    }
    Ok(family)
}
