//! From the paths on the command line to the files to check.

use std::fs;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use super::paths::place;
use super::reading::{is_stdin, shown};
use super::store;

pub struct InputFile {
    pub path: PathBuf,
    /// The index of the argument, if that is a folder in which the file was found.
    pub folder: Option<usize>,
    /// Why the path could not be searched.
    pub fault: Option<String>,
    /// For the history of a Jepsen run, how many other files the run's folder has.
    pub beside: usize,
}

impl InputFile {
    /// Whether the file is passed over if it turns out to be no history. That of a run is not.
    pub fn may_be_skipped(&self) -> bool {
        self.folder.is_some() && (self.beside == 0 || store::is_log(&self.path))
    }
}

/// The files named, and those in the folders named, each folder's in order of name.
pub fn expand(paths: &[PathBuf]) -> Result<Vec<InputFile>, String> {
    if paths.iter().filter(|path| is_stdin(path)).count() > 1 {
        return Err("standard input can be read only once".into());
    }
    let mut inputs = Vec::new();
    for (index, path) in paths.iter().enumerate() {
        if is_stdin(path) || !path.is_dir() {
            inputs.push(InputFile { path: path.clone(), folder: None, fault: None, beside: 0 });
        } else {
            search(path, index, &mut inputs);
        }
    }
    Ok(inputs)
}

/// Adds each file in `root`, but of a Jepsen run only its history.
fn search(root: &Path, argument: usize, inputs: &mut Vec<InputFile>) {
    let found = |path, fault| InputFile { path, folder: Some(argument), fault, beside: 0 };
    // The runs whose folders the walk is in, each with the index of its history.
    let mut runs: Vec<(PathBuf, usize)> = Vec::new();
    // Links to folders are not followed: a Jepsen store's `latest` would repeat a run.
    for entry in WalkDir::new(root).sort_by_file_name() {
        let entry = match entry {
            Ok(entry) => entry,
            Err(error) => {
                let path = error.path().unwrap_or(root).to_owned();
                let cause = error.io_error().map_or_else(|| error.to_string(), ToString::to_string);
                let fault = format!("{}: {cause}", shown(&path));
                inputs.push(found(path, Some(fault)));
                continue;
            }
        };
        let path = entry.path();
        runs.retain(|(run, _)| path.starts_with(run));
        if entry.file_type().is_dir() || entry.depth() == 0 {
            let is_copy = runs.last().is_some_and(|(run, _)| store::is_of_one_key(run, path));
            if let Some(history) = store::history_of_run(path).filter(|_| !is_copy) {
                runs.push((path.to_owned(), inputs.len()));
                inputs.push(found(history, None));
            }
        } else if entry.file_type().is_file() || path.is_file() {
            match runs.last() {
                Some(&(_, run)) => inputs[run].beside += usize::from(inputs[run].path != path),
                None => inputs.push(found(entry.into_path(), None)),
            }
        }
    }
}

/// A line about the files that Jepsen runs have beside their histories, if there are any.
pub fn left_alone(inputs: &[InputFile]) -> String {
    match inputs.iter().map(|input| input.beside).sum() {
        0 => String::new(),
        1 => "skipped 1 file beside the history of a Jepsen run\n".into(),
        count @ 2_usize.. => format!("skipped {count} files beside the history of a Jepsen run\n"),
    }
}

/// Refuses outputs that would be written over an input, or over each other.
pub fn guard(inputs: &[InputFile], outputs: &[&Path]) -> Result<(), String> {
    for (index, output) in outputs.iter().enumerate() {
        let is_device = fs::metadata(output).is_ok_and(|metadata| !metadata.is_file());
        let Some(place) = place(output).filter(|_| !is_device) else { continue };
        let is_there = |other: &Path| self::place(other).as_ref() == Some(&place);
        // Standard input may be redirected from a file, to which this link then leads.
        let source = |input: &InputFile| {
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
