//! The source's layers: imports point one way, also between the files of a folder, and only the command line talks to the outside.

use std::path::{Path, PathBuf};

use crate::circles::circles;
use crate::run::files_under;

/// Each may use only those before it.
const LAYERS: [&str; 22] = [
    "source",
    "control",
    "number",
    "ir",
    "logic",
    "lang",
    "experiment",
    "markov",
    "explore",
    "reduce",
    "solve",
    "engine",
    "analyse",
    "check",
    "convert",
    "refine",
    "spec",
    "schema",
    "batch",
    "report",
    "facade",
    "cli",
];

/// What only `cli` may contain.
const OUTSIDE: [&str; 5] = ["print!(", "println!(", "std::env::", "io::stdout", "io::stderr"];

/// The crate's root, which sees all layers, and the binary's own files.
const ABOVE_ALL: [&str; 3] = ["lib", "main", "allocator"];

/// The circles of imports that recursion needs, each with its reason.
const RECURSIVE: [(&[&str], &str); 7] = [
    (&["check/eval", "check/eval/curves"], "a curve's operands are formulas, which may hold curves"),
    (&["explore/compile/code", "explore/compile/memo"], "code holds memos, whose keys are code"),
    (&["ir/decoupled", "ir/network"], "a network may hold a second form of itself"),
    (&["ir/expr", "ir/op"], "an expression holds an operator, and a quantifier holds expressions"),
    (
        &["lang/mioa/datatype", "lang/mioa/globals", "lang/mioa/lists", "lang/mioa/scope", "lang/mioa/shape"],
        "types and axioms hold expressions, which range over types and call the functions that axioms define",
    ),
    (
        &["lang/property/lookahead", "lang/property/parse", "lang/property/parse_path"],
        "the grammar nests paths in state formulas, and state formulas in paths",
    ),
    (&["logic/formula", "logic/ltl"], "a formula holds LTL, whose atoms are formulas"),
];

/// Each file with its layer and its lines of code. Tests may use any layer, so they are left out.
fn sources() -> Vec<(PathBuf, usize, Vec<String>)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let source = |file: PathBuf| {
        let path = file.strip_prefix(&root).unwrap().with_extension("");
        let parts: Vec<&str> = path.iter().map(|part| part.to_str().unwrap()).collect();
        if file.extension()? != "rs"
            || ABOVE_ALL.contains(&parts[0])
            || parts.iter().any(|part| part.ends_with("tests"))
        {
            return None;
        }
        let layer = LAYERS.iter().position(|&layer| layer == parts[0]);
        let text = std::fs::read_to_string(&file).unwrap();
        let code = text.lines().take_while(|&line| line != "mod tests {").filter(|line| !line.trim().starts_with("//"));
        Some((file, layer.unwrap_or_else(|| panic!("{} is in no layer", parts[0])), code.map(String::from).collect()))
    };
    let sources: Vec<_> = files_under(&root).into_iter().filter_map(source).collect();
    assert!(sources.len() > LAYERS.len());
    sources
}

#[test]
fn a_layer_uses_only_those_below_it() {
    let mut faults = Vec::new();
    for (file, layer, lines) in sources() {
        for path in lines.iter().flat_map(|line| line.split("crate::").skip(1)) {
            let used = path.split(|letter: char| !letter.is_alphanumeric()).next().unwrap();
            if !LAYERS[..=layer].contains(&used) {
                faults.push(format!("{}: crate::{path}", file.display()));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn only_recursion_makes_a_circle_of_imports() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut found = circles(sources().into_iter().map(|(file, _, lines)| {
        let path = file.strip_prefix(&root).unwrap().with_extension("");
        let module = path.iter().map(|part| part.to_str().unwrap().to_owned()).filter(|part| part != "mod");
        (module.collect(), lines.join("\n") + "\n")
    }));
    for (files, reason) in RECURSIVE {
        let listed = found.iter().position(|circle| circle == files);
        found.remove(
            listed.unwrap_or_else(|| panic!("{files:?} is no longer the circle in which {reason}: {found:#?}")),
        );
    }
    assert!(found.is_empty(), "these files import each other: {found:#?}");
}

#[test]
fn only_the_command_line_prints_or_reads_the_environment() {
    for (file, _, lines) in sources().into_iter().filter(|(_, layer, _)| LAYERS[*layer] != "cli") {
        let found = lines.iter().find(|line| OUTSIDE.iter().any(|call| line.contains(call)));
        assert_eq!(found, None, "in {}", file.display());
    }
}
