//! The direction of imports between the crates, and between the core's modules.

use std::fs;
use std::path::{Path, PathBuf};

/// Each may use only those before it.
const MODULES: &str = "value phrase buckets condition progress parallel deadline components memory interner history spec \
                       witness plain_search check native isolation explain levels audit second_opinion report assert internal";
const LIB: &str = include_str!("../../core/src/lib.rs");

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// The place in [`MODULES`] of a module, or of the one from which the root takes this name.
fn rank(name: &str) -> Option<usize> {
    let place = |module| words(MODULES).position(|known| known == module);
    let mut exports = LIB.split("pub use ").skip(1).filter_map(|rest| rest.split(';').next());
    let export = exports.find(|export| words(export).any(|word| word == name));
    place(name).or_else(|| place(words(export?).next()?))
}

/// The first name of each path that `text` starts with: one, or a list in braces.
fn first_names(text: &str) -> Vec<&str> {
    let (mut starts, mut depth) = (vec![text], 0);
    for (at, c) in text.char_indices() {
        depth += i32::from(c == '{') - i32::from(c == '}');
        match (depth, c) {
            (0, _) => break,
            (1, ',') => starts.push(text[at..].split('}').next().unwrap()),
            _ => {}
        }
    }
    starts.into_iter().filter_map(|start| words(start).next()).collect()
}

/// What the file at `path`, within `core/src`, takes from later modules. Comments and tests aside.
fn upward_names(path: &Path, source: &str) -> Vec<String> {
    let module = path.with_extension("");
    let module: Vec<_> = module.iter().filter(|&part| part != "mod").collect();
    let own = module[0].to_str().and_then(rank).unwrap_or_else(|| panic!("{path:?} is not listed"));
    let lines = source.split("\nmod tests {").next().unwrap().lines();
    let code = Vec::from_iter(lines.filter_map(|line| line.split("//").next())).join("\n");
    // An exported macro's `$crate` is expanded in another crate.
    let code = code.replace("$crate::", "").replace(&"super::".repeat(module.len()), "crate::");
    let names = code.split("crate::").skip(1).flat_map(first_names);
    names.filter(|name| rank(name) > Some(own)).map(String::from).collect()
}

fn files_in(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        _ if path.file_stem().unwrap() == "tests" => Vec::new(),
        Ok(entries) => entries.flat_map(|entry| files_in(entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter(path.extension().is_some_and(|it| it == "rs").then_some(path)),
    }
}

#[test]
fn no_module_of_the_core_uses_a_later_one() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("core/src");
    let files = files_in(root.clone());
    assert!(files.len() > words(MODULES).count());
    for file in files.iter().filter(|file| !file.ends_with("lib.rs")) {
        let (path, source) = (file.strip_prefix(&root).unwrap(), fs::read_to_string(file).unwrap());
        assert_eq!(upward_names(path, &source), [""; 0], "in {path:?}");
    }
}

#[test]
fn an_upward_import_is_found_however_it_is_written() {
    for (path, source, name) in [
        ("spec/keys.rs", "use crate::check::Budget;", "check"),
        (
            "spec/keys.rs",
            "use crate::{\n    Value,\n    history::{a, b},\n    Checker,\n};",
            "Checker",
        ),
        ("spec/keys.rs", "fn f() { crate::report::Terminal::plain(); }", "report"),
        ("spec/keys.rs", "use super::super::witness;", "witness"),
        ("check/mod.rs", "use super::explain::Hint; // crate::report", "explain"),
    ] {
        assert_eq!(upward_names(Path::new(path), source), [name], "{source}");
    }
}

#[test]
fn each_crate_uses_just_those_that_the_architecture_draws_below_it() {
    for (folder, below) in [
        ("text", ""),
        ("runtime", ""),
        ("interleave", "runtime text"),
        ("cargo", "interleave runtime text"),
        ("core", "text"),
        ("paper", "core text"),
        ("harness", "core interleave paper runtime text"),
        (".", "core paper text"),
    ] {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).join("Cargo.toml");
        let manifest = fs::read_to_string(path).unwrap();
        let section = manifest.split("\n[dependencies]").nth(1).unwrap().split("\n[").next();
        let ours = section.unwrap().lines().filter_map(|line| line.strip_prefix("histcheck"));
        let names = ours.map(|rest| words(rest).next().unwrap());
        assert_eq!(Vec::from_iter(names), Vec::from_iter(words(below)), "in {folder}");
    }
}
