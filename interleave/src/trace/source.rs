//! A place in the source code, and the text that is there.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;
use std::{env, fmt, fs};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Source {
    pub file: Arc<str>,
    /// From 1, as is the column. Either is 0 where it is not known.
    pub line: u32,
    pub column: u32,
}

impl From<&std::panic::Location<'_>> for Source {
    fn from(location: &std::panic::Location<'_>) -> Self {
        Self { file: location.file().into(), line: location.line(), column: location.column() }
    }
}

/// Where the folder begins in which Cargo keeps what it has fetched, if the path leads there.
fn fetched_at(parts: &[&OsStr]) -> Option<usize> {
    parts.windows(2).rposition(|pair| match pair[0].to_str() {
        Some("registry") => pair[1] == "src",
        Some("git") => pair[1] == "checkouts",
        _ => false,
    })
}

impl Source {
    pub(crate) fn is_fetched(&self) -> bool {
        fetched_at(&Vec::from_iter(Path::new(&*self.file))).is_some()
    }

    /// The file as its owner would name it: from its crate's folder if Cargo fetched it, and
    /// otherwise from the nearest folder above the current one.
    pub fn short_file(&self) -> PathBuf {
        let file = &without_detours(Path::new(&*self.file));
        let parts: Vec<_> = file.components().map(Component::as_os_str).collect();
        if let Some(at) = fetched_at(&parts) {
            // The next folder is the registry's, or the repository's.
            return parts.iter().skip(at + 2 + usize::from(parts[at] == "registry")).collect();
        }
        let here = env::current_dir().unwrap_or_default();
        let above = here.ancestors().filter(|folder| folder.parent().is_some());
        above.filter_map(|folder| file.strip_prefix(folder).ok()).next().unwrap_or(file).into()
    }
}

/// `a/c` for `a/b/../c`.
fn without_detours(path: &Path) -> PathBuf {
    let mut direct = PathBuf::new();
    for part in path.components() {
        if part == Component::ParentDir && direct.file_name().is_some() {
            direct.pop();
        } else {
            direct.push(part);
        }
    }
    direct
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.short_file().display())?;
        if self.line > 0 { write!(f, ":{}", self.line) } else { Ok(()) }
    }
}

/// Source files, each read once. One that cannot be read has no lines.
#[derive(Default)]
pub struct Files(HashMap<Arc<str>, Vec<String>>);

impl Files {
    pub fn lines(&mut self, source: &Source) -> &[String] {
        self.0.entry(source.file.clone()).or_insert_with(|| {
            // A relative name starts at the workspace, and tests run in their package's folder.
            let here = env::current_dir().unwrap_or_default();
            let mut texts =
                here.ancestors().flat_map(|folder| fs::read_to_string(folder.join(&*source.file)));
            texts.next().unwrap_or_default().lines().map(String::from).collect()
        })
    }

    pub fn quote(&mut self, source: &Source) -> String {
        let line = self.lines(source).get((source.line as usize).wrapping_sub(1));
        line.map(|line| line.trim().into()).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fetched_file_is_named_from_its_crate() {
        let place = |file: &str| Source { file: file.into(), line: 7, column: 1 }.to_string();
        assert_eq!(place("/a/registry/src/some-1/ring-0.1.0/src/x.rs"), "ring-0.1.0/src/x.rs:7");
        assert_eq!(place("/a/git/checkouts/ring-1/abc/src/x.rs"), "ring-1/abc/src/x.rs:7");
        assert_eq!(place(concat!(env!("CARGO_MANIFEST_DIR"), "/src/x.rs")), "src/x.rs:7");
        assert_eq!(place("../a/b/../x.rs"), "../a/x.rs:7");
    }
}
