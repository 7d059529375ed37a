//! Where a failed test leaves its history and its page.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{env, fs, thread};

/// Well within what file systems allow.
const LONGEST_NAME: usize = 150;

/// Writes both files, named after the running test and `label`, and says where they are.
/// Unless `folder` is given, they go in `histcheck` within Cargo's target folder.
pub fn save(
    folder: Option<&str>,
    label: &str,
    history: &dyn Fn(&mut dyn Write) -> io::Result<()>,
    page: &dyn Fn(&str, &mut dyn Write) -> io::Result<()>,
) -> String {
    let program = env::current_exe().unwrap_or_default();
    let (folder, name) =
        (folder.map_or_else(|| usual_folder(&program), PathBuf::from), name(&program, label));
    let [history_path, page_path] =
        ["jsonl", "html"].map(|kind| folder.join(format!("{name}.{kind}")));
    let written = fs::create_dir_all(&folder)
        .and_then(|()| history(&mut fs::File::create(&history_path)?))
        .and_then(|()| page(&name, &mut fs::File::create(&page_path)?));
    match written {
        Ok(()) => format!("history: {}\npage:    {}", history_path.display(), page_path.display()),
        Err(error) => format!("the history was not saved in {}: {error}", folder.display()),
    }
}

/// Cargo marks its target folder with a tag. A program that was copied out of it uses `./target`.
fn usual_folder(program: &Path) -> PathBuf {
    let target = program.ancestors().find(|folder| folder.join("CACHEDIR.TAG").is_file());
    target.unwrap_or(Path::new("target")).join("histcheck")
}

/// The test harness names a test's thread after it. Cargo ends a test program's name with a hash.
fn name(program: &Path, label: &str) -> String {
    let program = program.file_stem().unwrap_or_default().to_string_lossy();
    let is_hash = |end: &str| end.len() == 16 && end.bytes().all(|byte| byte.is_ascii_hexdigit());
    let program =
        program.rsplit_once('-').filter(|(_, end)| is_hash(end)).map_or(&*program, |split| split.0);
    let thread = thread::current();
    let whole = match thread.name() {
        None | Some("main") => program.into(),
        Some(test) => format!("{program}-{}", test.replace("::", "-")),
    };
    let safe = whole.chars().map(|c| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' });
    format!("{}-{label}", safe.take(LONGEST_NAME).collect::<String>())
}
