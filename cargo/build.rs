//! Lists the source of `histcheck-runtime`, which the command holds as text. It compiles that for a
//! crate which does not depend on it. `runtime` is a link to that source, which a package has as a copy.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn files_in(path: PathBuf) -> io::Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path]);
    }
    let entries = fs::read_dir(path)?.map(|entry| files_in(entry?.path()));
    Ok(entries.collect::<io::Result<Vec<_>>>()?.concat())
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=runtime");
    let root = Path::new("runtime").canonicalize()?;
    let mut files = files_in(root.clone())?;
    files.sort();
    let entry = |file: &PathBuf| {
        format!("({:?}, include_str!({file:?})),", file.strip_prefix(&root).unwrap_or(file))
    };
    let list = format!("&[{}]", String::from_iter(files.iter().map(entry)));
    fs::write(Path::new(&env::var_os("OUT_DIR").unwrap_or_default()).join("runtime.rs"), list)
}
