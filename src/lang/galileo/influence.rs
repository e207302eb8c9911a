//! Which elements can matter to which: what may be forgotten, and where the order of failures is no choice.

use std::collections::BTreeSet;

use super::parse::Kind;
use super::tree::{Tree, reached};
use crate::source::Name;

pub struct Influence {
    /// Whether it can matter to anything that is asked.
    pub matters: Vec<bool>,
    /// For each element, the others that stop mattering once it has failed or can no longer fail.
    pub shadows: Vec<Vec<usize>>,
    /// Whether it can matter to an element that tells which of two failures came first.
    pub is_order_sensitive: Vec<bool>,
}

impl Influence {
    /// Nothing is forgotten unless `observed` lists all that is asked about.
    pub fn of(tree: &Tree, observed: Option<&BTreeSet<Name>>) -> Self {
        let (elements, count, sources) = (&tree.elements, tree.elements.len(), sources(tree));
        let below = |starts: &mut dyn Iterator<Item = usize>| reached(count, starts, |each| &sources[each]);
        let is_restriction = |each: usize| matches!(elements[each].kind, Kind::Sequence | Kind::Mutex);
        let is_restricted = below(&mut (0..count).filter(|&each| is_restriction(each)));
        let is_asked = |each: usize| observed.is_none_or(|names| names.contains(&elements[each].name.name));
        let roots: Vec<usize> =
            (0..count).filter(|&each| each == tree.top || is_restricted[each] || is_asked(each)).collect();
        let matters = below(&mut roots.iter().copied());
        // Above the dynamic gates, forgetting would tie parts together that can be solved alone.
        let is_tied = below(&mut (0..count).filter(|&each| !elements[each].kind.is_static()));
        let shadow = |caster: usize| {
            if !is_tied[caster] || !elements[caster].kind.has_output() || sources[caster].is_empty() {
                return Vec::new();
            }
            let is_seen =
                reached(count, roots.iter().copied(), |each| if each == caster { &[] } else { &sources[each] });
            (0..count).filter(|&each| matters[each] && !is_seen[each]).collect()
        };
        let is_contested = |&child: &usize| !tree.is_event(child) || tree.claimants(child).count() > 1;
        let sees_order = |&each: &usize| match elements[each].kind {
            Kind::PriorityAnd | Kind::PriorityOr | Kind::Sequence | Kind::Mutex => true,
            Kind::Spare => elements[each].children.iter().any(is_contested),
            _ => false,
        };
        let shadows = (0..count).map(shadow).collect();
        Self { shadows, is_order_sensitive: below(&mut (0..count).filter(sees_order)), matters }
    }
}

/// For each element, those that act on it directly.
fn sources(tree: &Tree) -> Vec<Vec<usize>> {
    let mut sources = vec![Vec::new(); tree.elements.len()];
    for (position, element) in tree.elements.iter().enumerate() {
        if let Kind::Dependency(_) = element.kind {
            sources[position].push(element.children[0]);
            element.children[1..].iter().for_each(|&dependent| sources[dependent].push(position));
        } else {
            sources[position].extend(&element.children);
        }
        let rivals =
            element.children.iter().filter(|_| tree.is_spare(position)).flat_map(|&child| tree.claimants(child));
        let activators = element.module.into_iter().flat_map(|module| tree.claimants(module));
        sources[position].extend(rivals.chain(activators).map(|(gate, _)| gate));
    }
    sources
}
