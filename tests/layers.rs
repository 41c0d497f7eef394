//! The folders of each library form layers: each uses only those before it, in the order that the manual shows.

use std::collections::{BTreeMap, BTreeSet};

use super::*;

fn is_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// The first name of a path, or of each path in a `{group}`.
fn first_names(paths: &str) -> Vec<&str> {
    let word = |at: usize| paths[at..].trim_start().split(|letter| !is_word(letter)).next().unwrap();
    if !paths.starts_with('{') {
        return vec![word(0)];
    }
    let (mut names, mut depth) = (Vec::new(), 0);
    for (at, letter) in paths.char_indices() {
        depth += i32::from(letter == '{') - i32::from(letter == '}');
        match letter {
            '{' | ',' if depth == 1 => names.push(word(at + 1)),
            '}' if depth == 0 => break,
            _ => {}
        }
    }
    names.into_iter().filter(|name| !name.is_empty()).collect()
}

/// The code of a file or folder, without its comments and its tests.
fn code(path: &Path) -> String {
    if path.is_dir() {
        return std::fs::read_dir(path).unwrap().map(|entry| code(&entry.unwrap().path())).collect();
    }
    let text = std::fs::read_to_string(path).unwrap();
    let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
    lines
        .filter(|line| !line.trim_start().starts_with("//") && !path.ends_with("tests.rs"))
        .collect::<Vec<_>>()
        .join("\n")
}

/// For each top-level module, those that it uses, by their own names or through what the root exports.
fn uses(source: &Path) -> BTreeMap<String, BTreeSet<String>> {
    let root = code(&source.join("lib.rs"));
    let exports = root.split("pub use ").filter_map(|export| export.split_once("::"));
    let homes: BTreeMap<&str, &str> =
        exports.flat_map(|(home, items)| first_names(items).into_iter().map(move |item| (item, home))).collect();
    let modules =
        root.lines().filter_map(|line| line.trim_start_matches("pub ").strip_prefix("mod ")?.strip_suffix(';'));
    let used_by = |module: &str| {
        let text = code(
            &Some(source.join(module)).filter(|folder| folder.is_dir()).unwrap_or(source.join(format!("{module}.rs"))),
        );
        let names = text.split("crate::").skip(1).flat_map(first_names);
        names.map(|name| homes.get(name).unwrap_or(&name).to_string()).collect()
    };
    modules.map(|module| (module.to_owned(), used_by(module))).collect()
}

#[test]
fn a_group_is_read_at_its_own_depth() {
    assert_eq!(first_names("{a::{b, c},\n D, e::f,\n}; {g}"), ["a", "D", "e"]);
}

#[test]
fn each_folder_uses_only_those_before_it_in_the_manual() {
    let manual = std::fs::read_to_string(project("docs/architecture.md")).unwrap();
    for library in ["model", "continuation", "driver"] {
        let table = manual.split(&format!("| `crates/{library}` |")).nth(1).unwrap().split("\n\n").next().unwrap();
        let order: Vec<&str> = table
            .lines()
            .filter_map(|row| row.split('|').nth(1))
            .flat_map(|cell| cell.split('`').skip(1).step_by(2))
            .collect();
        let rank = |module: &str| order.iter().position(|listed| *listed == module);
        for (module, used) in uses(Path::new(&project(&format!("crates/{library}/src")))) {
            assert!(rank(&module).is_some(), "{library}: `{module}` is not in the manual");
            let later: Vec<_> = used.iter().filter(|other| rank(other) > rank(&module)).collect();
            assert!(later.is_empty(), "{library}: `{module}` uses {later:?}");
        }
    }
}
