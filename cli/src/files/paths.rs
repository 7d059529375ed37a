//! Where the evidence for a history goes.

use super::reading::shown;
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
        self.all().into_iter().filter_map(|(name, path)| Some((name, path.as_deref()?)))
    }

    /// A line for each.
    pub fn text(&self) -> String {
        self.named().map(|(name, path)| format!("  {name}: {}\n", shown(path))).collect()
    }

    /// Adds the page to a verdict's JSON, and the witness and the core if they are that verdict's.
    pub fn add_to(&self, line: &mut serde_json::Value, has_witness: bool, has_core: bool) {
        for ((name, path), is_its_own) in self.all().into_iter().zip([has_witness, has_core, true])
        {
            if let Some(path) = path.as_ref().filter(|_| is_its_own) {
                line[name] = path.to_string_lossy().into();
            }
        }
    }

    fn all(&self) -> [(&'static str, &Option<PathBuf>); 3] {
        [("witness", &self.witness), ("core", &self.core), ("page", &self.page)]
    }
}

/// Where `path` leads, whether or not a file is there yet.
pub fn place(path: &Path) -> Option<PathBuf> {
    fs::canonicalize(path).ok().or_else(|| {
        let path = std::path::absolute(path).ok()?;
        Some(fs::canonicalize(path.parent()?).ok()?.join(path.file_name()?))
    })
}
