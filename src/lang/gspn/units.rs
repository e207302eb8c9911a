//! Writes out the ranges and repetitions in the declarations of components and functions.

use super::syntax::{Component, Diagram, Item, Rates, Units, WrittenDiagram};
use crate::lang::shared::quorum::expect_distinct;
use crate::lang::shared::ranges::{Expander, Repeated};
use crate::lang::shared::toolkit::Ident;
use crate::source::{Error, Result};

/// The components that a diagram declares in passing come before the function that it defines.
pub fn expand(line: &Repeated<Units>, expander: &mut Expander) -> Result<Vec<Item>> {
    let mut items = Vec::new();
    expander.repeat(line, |expander, units| {
        let mut expansion = Expansion { expander, items: &mut items };
        match units {
            Units::Components(ranges, rates) => {
                let names = expansion.expander.all_names(ranges)?;
                expansion.declare(&names, rates);
            }
            Units::Function(name, written) | Units::Decompose(name, written) => {
                let name = expansion.expander.single_name(name)?;
                let [diagram] = <[Diagram; 1]>::try_from(expansion.diagrams(written)?).map_err(|_| {
                    let error = Error::input(format!("this does not say how many of its parts `{}` needs", name.name));
                    error.at(&line.span).with_hint("put them in `series(...)`, `parallel(...)` or `k of (...)`")
                })?;
                let item = if matches!(units, Units::Function(..)) { Item::Function } else { Item::Decompose };
                items.push(item(name, diagram));
            }
        }
        Ok(())
    })?;
    Ok(items)
}

struct Expansion<'a> {
    expander: &'a mut Expander,
    items: &'a mut Vec<Item>,
}

impl Expansion<'_> {
    fn declare(&mut self, names: &[Ident], Rates { fails, restored }: &Rates) {
        let (fails, restored) = (self.expander.term(fails), restored.as_ref().map(|rate| self.expander.term(rate)));
        let component =
            |name: &Ident| Component { name: name.clone(), fails: fails.clone(), restored: restored.clone() };
        self.items.extend(names.iter().map(component).map(Item::Component));
    }

    /// One for each name of a range, and one for anything else.
    fn diagrams(&mut self, written: &WrittenDiagram) -> Result<Vec<Diagram>> {
        let (needed, parts) = match written {
            WrittenDiagram::Units(range, rates) => {
                let names = self.expander.names(range)?;
                rates.iter().for_each(|rates| self.declare(&names, rates));
                return Ok(names.into_iter().map(Diagram::Unit).collect());
            }
            WrittenDiagram::Series(parts) => self.parts(parts).map(|parts| (parts.len(), parts))?,
            WrittenDiagram::Parallel(parts) => (1, self.parts(parts)?),
            WrittenDiagram::Quorum(quorum) => {
                let parts = self.parts(&quorum.operands)?;
                expect_distinct(parts.iter().filter_map(Diagram::as_unit))?;
                (quorum.needed(parts.len(), self.expander)?, parts)
            }
        };
        Ok(vec![Diagram::AtLeast(needed, parts)])
    }

    fn parts(&mut self, written: &[WrittenDiagram]) -> Result<Vec<Diagram>> {
        let each = written.iter().map(|part| self.diagrams(part)).collect::<Result<Vec<_>>>()?;
        Ok(each.into_iter().flatten().collect())
    }
}
