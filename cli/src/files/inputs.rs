//! From the paths on the command line to the files to check.

use std::fs;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use super::reading::{is_stdin, shown};

pub struct Input {
    pub path: PathBuf,
    /// The index of the argument, if that is a folder in which the file was found.
    pub folder: Option<usize>,
    /// Why the path could not be searched.
    pub fault: Option<String>,
}

/// The files named, and those in the folders named, each folder's in order of name.
pub fn expand(paths: &[PathBuf]) -> Result<Vec<Input>, String> {
    if paths.iter().filter(|path| is_stdin(path)).count() > 1 {
        return Err("standard input can be read only once".into());
    }
    let mut inputs = Vec::new();
    for (index, path) in paths.iter().enumerate() {
        if is_stdin(path) || !path.is_dir() {
            inputs.push(Input { path: path.clone(), folder: None, fault: None });
            continue;
        }
        // Links to folders are not followed: a Jepsen store's `latest` would repeat a run.
        for entry in WalkDir::new(path).sort_by_file_name() {
            let (path, fault) = match entry {
                Ok(entry) if entry.file_type().is_file() || entry.path().is_file() => {
                    (entry.into_path(), None)
                }
                Ok(_) => continue,
                Err(error) => {
                    let path = error.path().unwrap_or(path).to_owned();
                    let cause =
                        error.io_error().map_or_else(|| error.to_string(), ToString::to_string);
                    let fault = format!("{}: {cause}", shown(&path));
                    (path, Some(fault))
                }
            };
            inputs.push(Input { path, folder: Some(index), fault });
        }
    }
    Ok(inputs)
}

/// Refuses outputs that would be written over an input, or over each other.
pub fn guard(inputs: &[Input], outputs: &[&Path]) -> Result<(), String> {
    for (index, output) in outputs.iter().enumerate() {
        let is_device = fs::metadata(output).is_ok_and(|metadata| !metadata.is_file());
        let Some(place) = place(output).filter(|_| !is_device) else { continue };
        let is_there = |other: &Path| self::place(other).as_ref() == Some(&place);
        // Standard input may be redirected from a file, to which this link then leads.
        let source = |input: &Input| {
            if is_stdin(&input.path) { "/dev/stdin".into() } else { input.path.clone() }
        };
        if inputs.iter().any(|input| is_there(&source(input))) {
            return Err(format!("{} is an input, and will not be written over", shown(output)));
        }
        if outputs[..index].iter().any(|other| is_there(other)) {
            return Err(format!("{} is named for two outputs", shown(output)));
        }
    }
    Ok(())
}

/// Where `path` leads, whether or not a file is there yet.
fn place(path: &Path) -> Option<PathBuf> {
    fs::canonicalize(path).ok().or_else(|| {
        let path = std::path::absolute(path).ok()?;
        Some(fs::canonicalize(path.parent()?).ok()?.join(path.file_name()?))
    })
}
