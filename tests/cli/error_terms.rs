//! Keeps the error terms of the solvers and reductions where an assessor can find them.

use std::path::Path;

/// The files below a folder that count roundings, though they are neither its error terms nor tests.
fn strays(path: &Path) -> Vec<String> {
    let name = path.file_stem().unwrap().to_str().unwrap();
    if name == "error_terms" || name.ends_with("tests") {
        return Vec::new();
    } else if path.is_dir() {
        return path.read_dir().unwrap().flat_map(|entry| strays(&entry.unwrap().path())).collect();
    }
    let text = std::fs::read_to_string(path).unwrap();
    let mut words = text.split("#[cfg(test)]\nmod tests {").next().unwrap().split(|at: char| !is_in_word(at));
    let counts_roundings = text.contains("roundings(") || words.any(|word| word == "ROUNDING");
    counts_roundings.then(|| path.display().to_string()).into_iter().collect()
}

fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

#[test]
fn roundings_are_counted_only_in_the_files_of_error_terms() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    assert_eq!(["solve", "reduce"].map(|folder| strays(&source.join(folder))).concat(), [""; 0]);
}
