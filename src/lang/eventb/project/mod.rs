//! Finding a machine and all the components that it depends on.

mod archive;
mod file;
mod rodin;

use std::cell::OnceCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

use self::file::{File, Format};
use super::syntax::{Component, Machine};
use crate::lang::shared::toolkit::Ident;
use crate::source::{Error, ErrorKind, Files, Name, Result};

/// The longest path of `refines`, `sees` and `extends`.
const MAX_CHAIN_LENGTH: usize = 1_000;

/// A file and those beside it.
pub struct Project<'a> {
    files: &'a Files,
    members: Vec<File>,
    /// The member that holds the machine, and the machine's name.
    main: (usize, Name),
    /// The contents of the archives among the members.
    archived: OnceCell<Vec<File>>,
}

impl<'a> Project<'a> {
    pub fn open(path: &Path, name: Option<&str>, files: &'a Files) -> Result<Self> {
        if path.is_dir() {
            let members =
                neighbours(files, &path.join("-")).into_iter().filter(|each| Format::of(each) != Some(Format::Archive));
            return Self::open_members(path, members.map(|each| File::new(each, None)).collect(), name, files);
        } else if Format::of(path) == Some(Format::Archive) {
            return Self::open_members(path, archive::unpack(path, files)?, name, files);
        }
        let main = File::new(path.to_owned(), None);
        let machines: Vec<&Machine> = main.components(files)?.iter().filter_map(Component::as_machine).collect();
        let chosen = machines.iter().rfind(|machine| name.is_none_or(|name| &*machine.name.name == name));
        let names = machines.iter().map(|machine| machine.name.name.to_string()).collect();
        let chosen = chosen.ok_or_else(|| no_machine(path, name, names))?.name.name.clone();
        let members =
            std::iter::once(main).chain(neighbours(files, path).into_iter().map(|path| File::new(path, None)));
        Ok(Self { files, members: members.collect(), main: (0, chosen), archived: OnceCell::new() })
    }

    /// An archive or a folder has no last machine, so its default is the most refined one.
    fn open_members(path: &Path, members: Vec<File>, name: Option<&str>, files: &'a Files) -> Result<Self> {
        let (folder, wanted) =
            name.and_then(|name| name.rsplit_once('/')).map_or((None, name), |(a, b)| (Some(a), Some(b)));
        let mut machines: Vec<(usize, &Machine)> = Vec::new();
        for (at, member) in members.iter().enumerate() {
            let in_folder = folder.is_none_or(|folder| member.path.parent().is_some_and(|own| own.ends_with(folder)));
            match member.components(files) {
                _ if member.format == Format::Theory || !in_folder => {}
                Ok(components) => machines.extend(components.iter().filter_map(Component::as_machine).map(|m| (at, m))),
                Err(error) if wanted.map_or(!member.is_context(), |wanted| member.seems_to_declare(wanted, files)) => {
                    return Err(error);
                }
                Err(_) => {}
            }
        }
        let depths = refinement_depths(machines.iter().map(|&(_, machine)| machine));
        let candidates: Vec<_> =
            machines.iter().filter(|(_, machine)| wanted.is_none_or(|wanted| &*machine.name.name == wanted)).collect();
        let qualified = |&(at, machine): &(usize, &Machine)| members[at].path.with_file_name(&*machine.name.name);
        let names = || machines.iter().map(|(_, machine)| machine.name.name.to_string()).collect();
        let &&(at, machine) = (candidates.iter().max_by_key(|(_, machine)| depths.get(&machine.name.name)))
            .ok_or_else(|| no_machine(path, name, names()))?;
        let folder = members[at].path.parent().map(Path::to_owned);
        if let Some(other) = candidates.iter().find(|(other, _)| members[*other].path.parent() != folder.as_deref()) {
            let hint = format!("choose a machine as in {}::{}", path.display(), qualified(other).display());
            return Err(Error::input(format!("{} holds several projects", path.display())).with_hint(hint));
        }
        let is_beside = |member: &File| member.path.parent() == folder.as_deref();
        let main = (members[..at].iter().filter(|member| is_beside(member)).count(), machine.name.name.clone());
        Ok(Self { files, members: members.into_iter().filter(is_beside).collect(), main, archived: OnceCell::new() })
    }

    /// The machine last, and each component after those that it names.
    pub fn components(&self) -> Result<Vec<Component>> {
        let mut gathering = Gathering { project: self, found: Vec::new(), path: Vec::new() };
        let file = &self.members[self.main.0];
        if let Some(machine) = file.component(&self.main.1, self.files)? {
            gathering.visit(machine, file)?;
        }
        Ok(gathering.found.into_iter().cloned().collect())
    }

    /// Gives [`Project::components`] to `analyse`, which has the use of the files' memory.
    pub fn hand_over<T>(self, analyse: impl FnOnce(Vec<Component>) -> Result<T>) -> Result<T> {
        let theory = self.members.iter().find(|member| member.format == Format::Theory).map(File::stem);
        let components = self.components();
        drop(self);
        // A theory's operators look like unknown names or bad syntax, so name the likely cause.
        components.and_then(analyse).map_err(|error| match theory {
            Some(theory) if error.kind() == ErrorKind::Input && error.hint().is_none() => {
                error.with_hint(format!("the project has a theory, {theory}, and theories are not supported"))
            }
            _ => error,
        })
    }

    /// Looks in the file that names it, then in a file called after it, then in the others.
    fn find<'s>(&'s self, wanted: &Ident, from: &'s File) -> Result<(&'s Component, &'s File)> {
        let name = &*wanted.name;
        if let Some(component) = from.component(name, self.files)? {
            return Ok((component, from));
        }
        if let Some(found) = self.find_among(&self.members, wanted, from.format)? {
            return Ok(found);
        }
        let archived = self.archived.get_or_init(|| {
            let archives = self.members.iter().filter(|member| member.format == Format::Archive);
            archives.flat_map(|archive| archive::unpack(&archive.path, self.files).unwrap_or_default()).collect()
        });
        self.find_among(archived, wanted, from.format)?.ok_or_else(|| {
            let here =
                from.components(self.files).unwrap_or_default().iter().map(|known| known.name().name.to_string());
            Error::input(format!("cannot find `{name}` in this file or in its folder"))
                .at(&wanted.span)
                .suggesting(name, here.chain(self.members.iter().map(File::stem)))
        })
    }

    fn find_among<'s>(
        &self,
        members: &'s [File],
        wanted: &Ident,
        preferred: Format,
    ) -> Result<Option<(&'s Component, &'s File)>> {
        let name = &*wanted.name;
        let declares = |member: &&File| member.seems_to_declare(name, self.files);
        let namesakes = members.iter().filter(|member| member.stem() == name).filter(declares);
        let holders: Vec<&File> = match namesakes.min_by_key(|member| member.format != preferred) {
            Some(namesake) => vec![namesake],
            None => members.iter().filter(declares).collect(),
        };
        let mut found: Option<(&Component, &File)> = None;
        let mut broken = None;
        for holder in holders {
            match (holder.component(name, self.files), found) {
                (Ok(Some(component)), Some((earlier, other))) if component != earlier => {
                    let (one, another) = (other.path.display(), holder.path.display());
                    let error = Error::input(format!("`{name}` is declared both in {one} and in {another}"));
                    return Err(error.at(&wanted.span).with_hint("rename one of them"));
                }
                (Ok(Some(component)), None) => found = Some((component, holder)),
                (Ok(_), _) => {}
                (Err(error), _) => broken = broken.or(Some(error)),
            }
        }
        broken.filter(|_| found.is_none()).map_or(Ok(found), Err)
    }
}

struct Gathering<'p> {
    project: &'p Project<'p>,
    found: Vec<&'p Component>,
    /// The components that wait for the one being visited.
    path: Vec<&'p Name>,
}

impl<'p> Gathering<'p> {
    fn visit(&mut self, component: &'p Component, file: &'p File) -> Result<()> {
        let (abstraction, contexts) = match component {
            Component::Context(context) => (None, &context.extends),
            Component::Machine(machine) => (machine.abstraction.as_ref(), &machine.sees),
        };
        self.path.push(&component.name().name);
        let references =
            abstraction.map(|name| (name, true)).into_iter().chain(contexts.iter().map(|name| (name, false)));
        for (reference, to_machine) in references {
            let refused = |why: &str| Error::input(format!("`{}` {why}", reference.name)).at(&reference.span);
            if self.path.contains(&&reference.name) {
                return Err(refused("depends on itself"));
            }
            if self.path.len() >= MAX_CHAIN_LENGTH {
                return Err(refused(&format!("is more than {MAX_CHAIN_LENGTH} components away from the machine")));
            }
            let known = self.found.iter().find(|known| known.name().name == reference.name).copied();
            let (needed, holder) =
                known.map_or_else(|| self.project.find(reference, file), |known| Ok((known, file)))?;
            if needed.as_machine().is_some() != to_machine {
                return Err(refused(if to_machine {
                    "is a context, not a machine"
                } else {
                    "is a machine, not a context"
                }));
            }
            if known.is_none() {
                self.visit(needed, holder)?;
            }
        }
        self.path.pop();
        self.found.push(component);
        Ok(())
    }
}

fn neighbours(files: &Files, path: &Path) -> Vec<PathBuf> {
    const EXTENSIONS: [&str; 10] = ["peb", "eventb", "bumx", "bucx", "bum", "buc", "zip", "tuf", "dtf", "tul"];
    let mut paths = files.list(path.parent().unwrap_or(Path::new("")), &EXTENSIONS);
    paths.retain(|other| other != path && Format::of(other).is_some());
    paths
}

/// How many machines stand above each.
fn refinement_depths<'m>(machines: impl Iterator<Item = &'m Machine>) -> HashMap<&'m Name, usize> {
    let above: HashMap<&Name, &Name> =
        machines.filter_map(|machine| Some((&machine.name.name, &machine.abstraction.as_ref()?.name))).collect();
    let depth =
        |name| std::iter::successors(Some(name), |name| above.get(*name).copied()).take(MAX_CHAIN_LENGTH).count();
    above.keys().map(|&name| (name, depth(name))).collect()
}

fn no_machine(path: &Path, name: Option<&str>, machines: Vec<String>) -> Error {
    match name {
        Some(name) if !machines.is_empty() => Error::input(format!("{} has no machine `{name}`", path.display()))
            .with_hint(format!("its machines are {}", machines.join(", ")))
            .suggesting(name, &machines),
        _ => Error::input(format!("{} holds no machine", path.display())),
    }
}
