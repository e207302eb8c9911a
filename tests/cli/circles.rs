//! Finds the circles of imports between source files.
//!
//! A file imports the file that defines an item which it names. A re-export is followed to the
//! definition, and is itself no import.

use std::collections::{BTreeMap, BTreeSet};

/// A module's path below the crate's root, or a path as the code writes it.
pub type ItemPath = Vec<String>;

/// The files of each circle, as `lang/property/parse`, in alphabetical order.
pub fn circles(files: impl IntoIterator<Item = (ItemPath, String)>) -> Vec<Vec<String>> {
    let modules = Modules(files.into_iter().map(|(path, code)| (path, Module::read(&tokens(&code)))).collect());
    let imports: BTreeMap<&ItemPath, BTreeSet<&ItemPath>> = (modules.0.iter())
        .map(|(name, module)| {
            let definers = module.mentions.iter().filter_map(|path| modules.definer(name, path));
            (name, definers.filter(|&definer| definer != name).collect())
        })
        .collect();
    let reached_from = |start: &ItemPath| {
        let (mut reached, mut pending) = (BTreeSet::new(), Vec::from_iter(&imports[start]));
        while let Some(&next) = pending.pop() {
            if reached.insert(next) {
                pending.extend(&imports[next]);
            }
        }
        reached
    };
    let reach: BTreeMap<_, _> = imports.keys().map(|&name| (name, reached_from(name))).collect();
    let circle_of = |name: &ItemPath| -> Vec<String> {
        reach[name].iter().filter(|&&other| reach[other].contains(name)).map(|other| other.join("/")).collect()
    };
    let found: BTreeSet<_> = imports.keys().map(|name| circle_of(name)).filter(|circle| !circle.is_empty()).collect();
    found.into_iter().collect()
}

struct Modules(BTreeMap<ItemPath, Module>);

impl Modules {
    /// The module that defines what `path` names inside the module `within`, if that is an item of the crate.
    fn definer(&self, within: &[String], path: &[String]) -> Option<&ItemPath> {
        let (first, rest) = path.split_first()?;
        match first.as_str() {
            "crate" => return self.definer(&[], rest),
            "super" => return self.definer(within.split_last()?.1, rest),
            "self" => return self.definer(within, rest),
            _ => {}
        }
        let child = [within, std::slice::from_ref(first)].concat();
        let is_child = self.0.contains_key(&child);
        // A function may have the name of a module, but only the module has items inside.
        if is_child && !rest.is_empty() {
            return self.definer(&child, rest);
        }
        let (name, module) = self.0.get_key_value(within)?;
        if module.items.contains(first) && (rest.is_empty() || first.starts_with(char::is_uppercase)) {
            return Some(name);
        }
        let used = module.uses.get(first).filter(|used| used[0] != *first || is_child && used.len() > 1)?;
        self.definer(within, &[used, rest].concat())
    }
}

#[derive(Default)]
struct Module {
    /// The names that it defines.
    items: BTreeSet<String>,
    /// What each name of a `use` stands for.
    uses: BTreeMap<String, ItemPath>,
    /// The paths in its code, and in each `use` that is no re-export.
    mentions: BTreeSet<ItemPath>,
}

impl Module {
    fn read(tokens: &[&str]) -> Self {
        let (mut module, mut depth, mut at) = (Self::default(), 0, 0);
        let token = |at: usize| tokens.get(at).copied().unwrap_or("");
        while at < tokens.len() {
            let before = token(at.wrapping_sub(1));
            match token(at) {
                "{" => depth += 1,
                "}" => depth -= 1,
                "fn" | "struct" | "enum" | "type" | "trait" | "const" | "static" if depth == 0 => {
                    module.items.insert(token(at + 1).to_owned());
                }
                "use" if token(at + 1) != "<" => {
                    let length = tokens[at..].iter().position(|&token| token == ";").unwrap();
                    module.read_use(&tokens[at + 1..=at + length], matches!(before, "pub" | ")"));
                    at += length;
                }
                word if word.starts_with(is_letter) && !matches!(before, "." | "::" | "fn" | "mod") => {
                    let mut path = vec![word.to_owned()];
                    while token(at + 1) == "::" && token(at + 2).starts_with(is_letter) {
                        at += 2;
                        path.push(token(at).to_owned());
                    }
                    // Any other word is a local variable, a field or a keyword.
                    if path.len() > 1 || word.starts_with(char::is_uppercase) || token(at + 1) == "(" {
                        module.mentions.insert(path);
                    }
                }
                _ => {}
            }
            at += 1;
        }
        module
    }

    /// The tokens are those after `use`, with the semicolon.
    fn read_use(&mut self, tokens: &[&str], is_re_export: bool) {
        // The path so far, and the length that it had at each brace that is open.
        let (mut path, mut stems) = (ItemPath::new(), vec![0]);
        for (at, &token) in tokens.iter().enumerate() {
            let before = tokens[at.saturating_sub(1)];
            match token {
                "{" => stems.push(path.len()),
                "," | "}" | ";" => {
                    if before.starts_with(is_letter) {
                        let name = if before == "self" { path.last().unwrap() } else { before };
                        self.uses.insert(name.to_owned(), path.clone());
                        self.mentions.extend((!is_re_export).then(|| path.clone()));
                    }
                    if token == "}" {
                        stems.pop();
                    }
                    path.truncate(*stems.last().unwrap());
                }
                "::" | "as" | "self" => {}
                _ if before == "as" => {}
                _ => path.push(token.to_owned()),
            }
        }
    }
}

fn is_letter(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// Words, `::` and single symbols, without comments, strings and characters.
fn tokens(code: &str) -> Vec<&str> {
    let (mut tokens, mut rest) = (Vec::new(), code.trim_start());
    while let Some(first) = rest.chars().next() {
        let length = skipped_length(rest).unwrap_or_else(|| {
            let length = match first {
                _ if is_letter(first) => rest.find(|next| !is_letter(next)).unwrap_or(rest.len()),
                ':' if rest.starts_with("::") => 2,
                _ => first.len_utf8(),
            };
            tokens.push(&rest[..length]);
            length
        });
        rest = rest[length..].trim_start();
    }
    tokens
}

/// The length of the comment or literal with which the code begins.
fn skipped_length(code: &str) -> Option<usize> {
    let through = |start: &str, end: &str| Some(start.len() + code.strip_prefix(start)?.find(end)? + end.len());
    let quoted = |quote: char| {
        let mut characters = code.char_indices().skip(1);
        while let Some((at, character)) = characters.next() {
            if character == quote {
                return Some(at + 1);
            } else if character == '\\' {
                characters.next();
            }
        }
        None
    };
    match code.chars().take(3).collect::<Vec<_>>()[..] {
        ['"', ..] => quoted('"'),
        ['\'', '\\', _] | ['\'', _, '\''] => quoted('\''),
        _ => through("//", "\n").or_else(|| through("r\"", "\"")).or_else(|| through("r#\"", "\"#")),
    }
}

#[test]
fn a_circle_is_found_through_a_re_export_and_nowhere_else() {
    let found = |second: &str| {
        let files = [
            ("folder", "mod first; mod second; pub use first::{First, make as build}; pub use second::Second;"),
            ("folder/first", "use super::{Second, second}; pub struct First(Second); pub fn make() {}"),
            ("folder/second", &format!("pub struct Second; {second}\n")),
        ];
        circles(files.map(|(name, code)| (name.split('/').map(String::from).collect(), code.to_owned())))
    };
    for closing in
        ["use super::First;", "use crate::folder::{self}; fn f() { folder::build() }", "type T = super::first::First;"]
    {
        assert_eq!(found(closing), [["folder/first", "folder/second"]], "{closing}");
    }
    for harmless in ["// super::First", r#"const C: (char, &str) = ('"', "\"super::First");"#, "use std::mem::First;"] {
        assert!(found(harmless).is_empty(), "{harmless}");
    }
}
