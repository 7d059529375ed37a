//! The folder of `--out`: a name in it for each history's evidence, which no other file may claim.

use std::collections::HashSet;
use std::fs;
use std::path::{Component, Path};

use super::paths::{Paths, place};
use super::reading::{is_stdin, shown};

/// With a number and a suffix, a name stays well within the 255 bytes that file systems allow.
const MAX_STEM_BYTES: usize = 160;
const SUFFIXES: [&str; 3] = ["witness.json", "core.jsonl", "html"];

/// Makes the folder, and gives the paths for each of `inputs` in turn. None leads to an input, to
/// one of `others`, or to the same file as another.
pub fn plan(folder: &Path, inputs: &[&Path], others: &[&Path]) -> Result<Vec<Paths>, String> {
    fs::create_dir_all(folder)
        .map_err(|error| format!("cannot make the folder {}: {error}", shown(folder)))?;
    // Standard input may be redirected from a file, to which this link then leads.
    let sources =
        inputs.iter().map(|&path| if is_stdin(path) { "/dev/stdin".as_ref() } else { path });
    let mut taken: HashSet<String> = sources.chain(others.iter().copied()).map(identity).collect();
    let paths_for = |input: &&Path| {
        let stem = stem(input);
        let mut number = 1;
        loop {
            let name = if number == 1 { stem.clone() } else { format!("{stem}-{number}") };
            let paths = SUFFIXES.map(|suffix| folder.join(format!("{name}.{suffix}")));
            let identities = HashSet::from(paths.each_ref().map(|path| identity(path)));
            if identities.len() == paths.len() && identities.is_disjoint(&taken) {
                taken.extend(identities);
                let [witness, core, page] = paths.map(Some);
                return Paths { witness, core, page };
            }
            number += 1;
        }
    };
    Ok(inputs.iter().map(paths_for).collect())
}

/// Some file systems ignore letter case.
fn identity(path: &Path) -> String {
    place(path).unwrap_or(path.into()).to_string_lossy().to_lowercase()
}

/// The whole path as one name, since every run of a store has a `history.edn`.
fn stem(input: &Path) -> String {
    if is_stdin(input) {
        return "stdin".into();
    }
    let parts = input.components().filter_map(|part| match part {
        Component::Normal(name) => Some(name.to_string_lossy()),
        _ => None,
    });
    let is_plain = |c: char| c.is_alphanumeric() || "._-".contains(c);
    let name = parts.collect::<Vec<_>>().join("_").replace(|c| !is_plain(c), "_");
    let end = &name[name.ceil_char_boundary(name.len().saturating_sub(MAX_STEM_BYTES))..];
    // Such a name would be hidden, or taken for an option.
    let stem = end.trim_start_matches(['.', '-']);
    if stem.is_empty() { "history" } else { stem }.into()
}
