//! The names of a model, and modules as copies of a body under a renaming.

use hashbrown::HashMap;

use super::infinity::Infinities;
use super::syntax::{Body, File, Module};
use crate::ir::{Expr, Type, VariableId};
use crate::lang::Setting;
use crate::lang::shared::expression::{Constant, Definitions, Scope, Term, conform, unknown};
use crate::lang::shared::toolkit::{Ident, by_name};
use crate::source::{Error, Name, Result};

pub type Renaming<'a> = HashMap<&'a str, &'a Ident>;

pub struct Instance<'a> {
    pub name: &'a Ident,
    pub body: &'a Body,
    pub renaming: Renaming<'a>,
}

impl<'a> Instance<'a> {
    pub fn renamed<'n>(&self, name: &'n Ident) -> &'n Ident
    where
        'a: 'n,
    {
        self.renaming.get(&*name.name).copied().unwrap_or(name)
    }
}

pub fn instances(file: &File) -> Result<Vec<Instance<'_>>> {
    let modules = by_name("module", file.modules.iter().map(|(name, module)| (name, module)))?;
    file.modules.iter().map(|(name, module)| instance(name, module, &modules)).collect()
}

/// Follows a module's renamings back to a written body, and composes them.
fn instance<'a>(name: &'a Ident, mut module: &'a Module, modules: &HashMap<&str, &'a Module>) -> Result<Instance<'a>> {
    let mut renamings = Vec::new();
    let body = loop {
        let (base, pairs) = match module {
            Module::Written(body) => break body,
            Module::Renamed(base, pairs) => (base, pairs),
        };
        if renamings.len() == modules.len() {
            return Err(
                Error::input(format!("the renamings of module `{}` go round in a circle", name.name)).at(&name.span)
            );
        }
        renamings.push(by_name("a new name for", pairs.iter().map(|(old, new)| (old, new)))?);
        module = modules.get(&*base.name).ok_or_else(|| {
            let error = Error::input(format!("there is no module `{}`", base.name));
            error.at(&base.span).suggesting(&base.name, modules.keys())
        })?;
    };
    let mut instance = Instance { name, body, renaming: Renaming::new() };
    for renaming in renamings.into_iter().rev() {
        let mut variables = body.variables.iter().map(|variable| instance.renamed(&variable.name));
        if let Some(kept) = variables.find(|variable| !renaming.contains_key(&*variable.name)) {
            let message = format!("module `{}` must rename variable `{}`", name.name, kept.name);
            return Err(Error::input(message).at(&name.span));
        }
        for current in instance.renaming.values_mut() {
            *current = renaming.get(&*current.name).copied().unwrap_or(current);
        }
        for (old, new) in renaming {
            instance.renaming.entry(old).or_insert(new);
        }
    }
    Ok(instance)
}

pub enum Meaning<'a> {
    Constant(&'a Constant),
    /// The body of a formula, and how deep it nests.
    Formula(&'a Term, usize),
    Variable(VariableId, Type),
}

/// The names as they are outside any module.
pub struct GlobalScope<'a> {
    meanings: HashMap<&'a str, Meaning<'a>>,
    setting: &'a Setting,
    definitions: Definitions,
    infinities: Infinities,
}

impl<'a> GlobalScope<'a> {
    pub fn new(all: Vec<(&'a Ident, Meaning<'a>)>, setting: &'a Setting) -> Result<Self> {
        if let Some((truth, _)) = all.iter().find(|(ident, _)| matches!(&*ident.name, "true" | "false")) {
            return Err(Error::input(format!("`{}` cannot be a name", truth.name)).at(&truth.span));
        }
        let meanings = by_name("the name", all)?;
        Ok(Self { meanings, setting, definitions: Definitions::default(), infinities: Infinities::default() })
    }

    /// What a name means to a property.
    pub fn symbol(&mut self, name: &Name) -> Result<Expr> {
        let meaning = self.meaning(name)?;
        Ok(self.infinities.allow(&meaning))
    }

    /// Finishes a whole expression, which must have this type.
    fn complete(&mut self, expr: &Expr, ty: &Type, term: &Term) -> Result<Expr> {
        conform(expr, ty, &term.span).map(|()| self.infinities.allow(expr))
    }

    pub fn variable(&self, ident: &Ident) -> Result<VariableId> {
        if let Some(Meaning::Variable(id, _)) = self.meanings.get(&*ident.name) {
            return Ok(*id);
        }
        let variables = self.meanings.iter().filter(|(_, meaning)| matches!(meaning, Meaning::Variable(..)));
        let error = Error::input(format!("there is no variable `{}`", ident.name)).at(&ident.span);
        Err(error.suggesting(&ident.name, variables.map(|(name, _)| name)))
    }

    fn meaning(&mut self, name: &Name) -> Result<Expr> {
        match self.meanings.get(&**name) {
            Some(Meaning::Variable(id, ty)) => Ok(Expr::variable(*id, ty.clone())),
            Some(&Meaning::Constant(constant)) => {
                self.defined(name, constant.levels(), |this| constant.lower(this.setting, &Type::Int, this))
            }
            Some(&Meaning::Formula(body, levels)) => {
                self.defined(name, levels, |this| Ok(this.lower(body)?.named(name.clone())))
            }
            None => Err(Error::input(format!("unknown name `{name}`")).suggesting(name, self.meanings.keys())),
        }
    }

    fn defined(&mut self, name: &Name, levels: usize, define: impl FnOnce(&mut Self) -> Result<Expr>) -> Result<Expr> {
        Definitions::meaning(self, |this| &mut this.definitions, (name, levels), define)
    }
}

impl Scope for GlobalScope<'_> {
    fn resolve(&mut self, term: &Term) -> Result<Expr> {
        match term.as_name() {
            Some(name) => self.meaning(name),
            None => Err(unknown(term, self.meanings.keys())),
        }
    }

    fn lower_as(&mut self, term: &Term, ty: &Type) -> Result<Expr> {
        let expr = self.lower(term)?;
        self.complete(&expr, ty, term)
    }
}

/// The names inside a module. Formulas are written out before the renaming applies.
pub struct ModuleScope<'s, 'a> {
    pub names: &'s mut GlobalScope<'a>,
    renaming: &'s Renaming<'a>,
    formulas: Definitions,
}

impl<'s, 'a> ModuleScope<'s, 'a> {
    pub fn new(names: &'s mut GlobalScope<'a>, renaming: &'s Renaming<'a>) -> Self {
        Self { names, renaming, formulas: Definitions::default() }
    }
}

impl Scope for ModuleScope<'_, '_> {
    fn resolve(&mut self, term: &Term) -> Result<Expr> {
        let Some(name) = term.as_name().filter(|_| !self.renaming.is_empty()) else { return self.names.resolve(term) };
        match (self.names.meanings.get(&**name), self.renaming.get(&**name)) {
            (Some(&Meaning::Formula(body, levels)), _) => {
                Definitions::meaning(self, |this| &mut this.formulas, (name, levels), |this| this.lower(body))
            }
            (_, Some(new)) => self.names.meaning(&new.name).map_err(|error| error.at(&new.span)),
            (_, None) => self.names.meaning(name),
        }
    }

    fn lower_as(&mut self, term: &Term, ty: &Type) -> Result<Expr> {
        let expr = self.lower(term)?;
        self.names.complete(&expr, ty, term)
    }
}
