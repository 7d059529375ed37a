//! Where the evidence for a history goes.

use std::fs;
use std::path::{Path, PathBuf};

/// Where one history's evidence goes.
#[derive(Clone, Debug, Default)]
pub struct Paths {
    pub witness: Option<PathBuf>,
    pub core: Option<PathBuf>,
    pub page: Option<PathBuf>,
}

impl Paths {
    /// Each path, with its name in the output.
    pub fn named(&self) -> impl Iterator<Item = (&'static str, &Path)> {
        let all = [("witness", &self.witness), ("core", &self.core), ("page", &self.page)];
        all.into_iter().filter_map(|(name, path)| Some((name, path.as_deref()?)))
    }
}

/// Where `path` leads, whether or not a file is there yet.
pub fn place(path: &Path) -> Option<PathBuf> {
    fs::canonicalize(path).ok().or_else(|| {
        let path = std::path::absolute(path).ok()?;
        Some(fs::canonicalize(path.parent()?).ok()?.join(path.file_name()?))
    })
}
