//! A fault tree with its names resolved and its shape checked.

use std::collections::HashMap;
use std::fmt::Write;

use super::parse::{Declaration, File, Kind};
use crate::ir::Partition;
use crate::lang::shared::toolkit::Ident;
use crate::source::{Error, Result};

/// Gates nest in expressions, whose walks are recursive.
const MAX_DEPTH: usize = 100;

#[derive(Debug)]
pub struct Element {
    pub name: Ident,
    pub kind: Kind,
    /// A dependency's first child is its trigger.
    pub children: Vec<usize>,
    pub parents: Vec<usize>,
    /// The child of a spare gate that stands for its module; none if it is active from the start.
    pub module: Option<usize>,
}

#[derive(Debug)]
pub struct Tree {
    pub elements: Vec<Element>,
    pub top: usize,
    /// Children come before their parents, and otherwise elements come as they were written.
    pub order: Vec<usize>,
}

fn at(name: &Ident, message: String) -> Error {
    Error::input(message).at(&name.span)
}

impl Tree {
    pub fn new(file: &File) -> Result<Self> {
        let mut positions = HashMap::new();
        for (position, Declaration { name, .. }) in file.elements.iter().enumerate() {
            if positions.insert(&name.name, position).is_some() {
                return Err(at(name, format!("`{}` is defined twice", name.name)));
            }
        }
        let find = |name: &Ident| {
            let known = file.elements.iter().map(|each| &each.name.name);
            let unknown = || at(name, format!("`{}` is not defined", name.name)).suggesting(&name.name, known);
            positions.get(&name.name).copied().ok_or_else(unknown)
        };
        let top = file
            .top
            .as_ref()
            .ok_or_else(|| Error::input("the tree has no top event").with_hint("add `toplevel \"System\";`"))?;
        let mut elements = Vec::new();
        for Declaration { name, kind, children } in &file.elements {
            let mut children = children.iter().map(find).collect::<Result<Vec<_>>>()?;
            children.retain(|&child| file.elements[child].kind.has_output());
            elements.push(Element {
                name: name.clone(),
                kind: kind.clone(),
                children,
                parents: Vec::new(),
                module: None,
            });
        }
        for parent in 0..elements.len() {
            elements[parent].children.clone().into_iter().for_each(|child| elements[child].parents.push(parent));
        }
        let mut tree = Self { top: find(top)?, order: Vec::new(), elements };
        if !tree.elements[tree.top].kind.has_output() {
            return Err(at(top, format!("`{}` never fails itself, so it cannot be the top event", top.name)));
        }
        tree.order = tree.sorted()?;
        tree.order.iter().try_for_each(|&element| tree.check(element))?;
        tree.find_modules().map(|()| tree)
    }

    fn sorted(&self) -> Result<Vec<usize>> {
        let mut depths = vec![None; self.elements.len()];
        (0..depths.len()).try_for_each(|element| self.depth(element, &mut Vec::new(), &mut depths).map(drop))?;
        let mut order: Vec<usize> = (0..depths.len()).collect();
        order.sort_by_key(|&element| depths[element]);
        Ok(order)
    }

    fn depth(&self, element: usize, above: &mut Vec<usize>, depths: &mut [Option<usize>]) -> Result<usize> {
        let name = &self.elements[element].name;
        if let Some(start) = above.iter().position(|&gate| gate == element) {
            let cycle: Vec<&str> = above[start..].iter().map(|&gate| &*self.elements[gate].name.name).collect();
            return Err(at(name, format!("the gates form a cycle: {} -> {}", cycle.join(" -> "), name.name)));
        } else if above.len() + depths[element].unwrap_or(0) > MAX_DEPTH {
            return Err(at(name, format!("gates may nest at most {MAX_DEPTH} deep")));
        } else if let Some(known) = depths[element] {
            return Ok(known);
        }
        above.push(element);
        let mut depth = 0;
        for &child in &self.elements[element].children {
            depth = depth.max(1 + self.depth(child, above, depths)?);
        }
        above.pop();
        Ok(*depths[element].insert(depth))
    }

    fn check(&self, position: usize) -> Result<()> {
        let Element { name, kind, children, parents, .. } = &self.elements[position];
        let (count, has) = (children.len(), |attribute| kind.attribute(attribute).is_some());
        let is_primary = |&&gate: &&usize| self.is_spare(gate) && self.elements[gate].children[0] == position;
        let is_dynamic = |gate: usize| !self.elements[gate].kind.is_static();
        let problem = match kind {
            _ if &*name.name == "OP" => "is the name for the top event not having failed".to_owned(),
            _ if parents.windows(2).any(|pair| pair[0] == pair[1]) => "is a child of one gate twice".to_owned(),
            _ if parents.iter().filter(is_primary).count() > 1 => "is the first child of two spare gates".to_owned(),
            Kind::Event(_) if has("lambda") == has("prob") => "needs either `lambda` or `prob`".to_owned(),
            Kind::Event(_) if has("repair") && (has("prob") || self.above(position).into_iter().any(is_dynamic)) => {
                let message = "`repair` is supported only with `lambda`, and under `and`, `or` and voting gates";
                return Err(Error::unsupported(message).at(&name.span));
            }
            Kind::Event(_) => return Ok(()),
            _ if count == 0 => "has no child that can fail".to_owned(),
            Kind::Voting(_, Some(all)) if *all != count => format!("is to have {all} children, but has {count}"),
            Kind::Voting(least, _) if !(1..=count).contains(least) => {
                format!("needs from 1 to {count} failures, not {least}")
            }
            Kind::Dependency(_) if count < 2 => "needs a trigger and a dependent event".to_owned(),
            Kind::Dependency(_) => {
                let Some(&gate) = children[1..].iter().find(|&&child| !self.is_event(child)) else { return Ok(()) };
                format!("can make only basic events fail, and `{}` is a gate", self.elements[gate].name.name)
            }
            _ => return Ok(()),
        };
        Err(at(name, format!("`{}` {problem}", name.name)))
    }

    /// A module is all that hangs together through gates other than spare gates.
    fn find_modules(&mut self) -> Result<()> {
        let mut partition = Partition::new(self.elements.len());
        for (gate, element) in
            self.elements.iter().enumerate().filter(|&(gate, each)| each.kind.has_output() && !self.is_spare(gate))
        {
            element.children.iter().for_each(|&child| _ = partition.join(gate, child));
        }
        let (top, mut modules) = (partition.root(self.top), HashMap::new());
        for &child in
            self.order.iter().filter(|&&gate| self.is_spare(gate)).flat_map(|&gate| &self.elements[gate].children)
        {
            let root = partition.root(child);
            if let Some(other) = modules.insert(root, child).filter(|&other| other != child && root != top) {
                let (name, other) = (&self.elements[child].name, &self.elements[other].name.name);
                return Err(at(name, format!("the spare modules of `{}` and `{other}` overlap", name.name)));
            }
        }
        modules.remove(&top);
        for (position, element) in self.elements.iter_mut().enumerate() {
            element.module = modules.get(&partition.root(position)).copied();
        }
        Ok(())
    }

    pub fn is_event(&self, element: usize) -> bool {
        matches!(self.elements[element].kind, Kind::Event(_))
    }

    pub fn is_spare(&self, element: usize) -> bool {
        matches!(self.elements[element].kind, Kind::Spare)
    }

    /// The spare gates of which it is a child, each with its position there.
    pub fn claimants(&self, child: usize) -> impl Iterator<Item = (usize, usize)> {
        let spares = self.elements[child].parents.iter().filter(|&&gate| self.is_spare(gate));
        spares.filter_map(move |&gate| Some((gate, self.elements[gate].children.iter().position(|&own| own == child)?)))
    }

    /// The element and all that have it below them, bottom up.
    pub fn above(&self, element: usize) -> Vec<usize> {
        let is_above = reached(self.elements.len(), [element], |each| &self.elements[each].parents);
        self.order.iter().copied().filter(|&each| is_above[each]).collect()
    }

    /// Graphviz's text. The edges of dependencies and restrictions are dashed.
    pub fn to_dot(&self) -> String {
        let mut dot = "digraph tree {\n  ordering=out;\n".to_owned();
        for (position, Element { name, kind, children, .. }) in self.elements.iter().enumerate() {
            let detail = match kind {
                Kind::Event(attributes) => {
                    let each = attributes.iter().map(|(key, value)| format!("{}={}", key.name, value.span.text()));
                    each.collect::<Vec<_>>().join(" ")
                }
                Kind::Voting(least, _) => format!("{least} of {}", children.len()),
                Kind::Dependency(Some(chance)) => format!("pdep={}", chance.span.text()),
                Kind::Dependency(None) => "fdep".into(),
                Kind::And => "and".into(),
                Kind::Or => "or".into(),
                Kind::PriorityAnd => "pand".into(),
                Kind::PriorityOr => "por".into(),
                Kind::Spare => "spare".into(),
                Kind::Sequence => "seq".into(),
                Kind::Mutex => "mutex".into(),
            };
            let (label, shape) =
                (format!("{}\n{detail}", name.name), if self.is_event(position) { "ellipse" } else { "box" });
            let _ = writeln!(
                dot,
                "  {position} [shape={shape}, peripheries={}, label={label:?}];",
                1 + u8::from(position == self.top)
            );
            for child in children {
                let _ =
                    writeln!(dot, "  {position} -> {child}{};", if kind.has_output() { "" } else { " [style=dashed]" });
            }
        }
        dot + "}\n"
    }
}

/// For each of `count` elements, whether it is among the starts or follows from them.
pub fn reached<'a>(
    count: usize,
    starts: impl IntoIterator<Item = usize>,
    next: impl Fn(usize) -> &'a [usize],
) -> Vec<bool> {
    let (mut is_reached, mut pending) = (vec![false; count], Vec::from_iter(starts));
    while let Some(element) = pending.pop() {
        if !std::mem::replace(&mut is_reached[element], true) {
            pending.extend(next(element));
        }
    }
    is_reached
}
