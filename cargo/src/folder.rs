//! Folders that are made once, and are named after what they are made from.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

use crate::error::Fallible;

pub fn named(kind: &str, contents: impl Hash) -> String {
    let mut hasher = DefaultHasher::new();
    contents.hash(&mut hasher);
    format!("{kind}-{:08x}", hasher.finish() as u32)
}

/// Unless `folder` is there, has `fill` make it in another place, so that it appears whole.
pub fn make_once(folder: &Path, fill: impl FnOnce(&Path) -> Fallible<()>) -> Fallible<()> {
    if folder.is_dir() {
        return Ok(());
    }
    let cannot_make = |error| format!("cannot make {}: {error}", folder.display());
    let parent = folder.parent().unwrap_or(folder);
    let draft = fs::create_dir_all(parent).and_then(|()| tempfile::tempdir_in(parent));
    let draft = draft.map_err(cannot_make)?;
    fill(draft.path())?;
    match fs::rename(draft.path(), folder) {
        // Another run may be doing the same, and may be the first to finish.
        Err(error) if !folder.is_dir() => Err(cannot_make(error).into()),
        _ => Ok(()),
    }
}
