//! The scheduler, built for tests whose crate does not depend on it.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::error::Fallible;
use crate::flags::{COMMON_FLAGS, RUNTIME_FLAGS};
use crate::output::output;
use crate::settings::Settings;
use crate::{arguments, folder};
use histcheck_runtime::protocol::VERSION;

const SOURCES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/runtime.rs"));
const MANIFEST: &str = concat!(
    r#"package = { name = "histcheck-runtime", edition = "2024", version = ""#,
    env!("CARGO_PKG_VERSION"),
    r#"" }
lib.path = "lib.rs"
dependencies = { fastrand = "2.3", foldhash = "0.2", libc = "0.2", smallvec = "1" }
[workspace]
"#
);

/// Gives its archive and those of its dependencies, which are kept under `parent`.
pub fn build(
    mut cargo: Command,
    arguments: &[OsString],
    Settings { rustc, target, .. }: &Settings,
    parent: &Path,
) -> Fallible<Vec<PathBuf>> {
    let version = output(Command::new(rustc).arg("--version"))?;
    let flags = [&COMMON_FLAGS[..], &RUNTIME_FLAGS].concat().join("\x1f");
    let folder =
        parent.join(folder::named("runtime", (version, target, &flags, MANIFEST, SOURCES)));
    folder::make_once(&folder, |draft| {
        let package = tempfile::tempdir_in(draft)?;
        for (name, text) in SOURCES.iter().chain([&("Cargo.toml", MANIFEST)]) {
            let file = package.path().join(name);
            fs::create_dir_all(file.parent().unwrap_or(draft))?;
            fs::write(file, text)?;
        }
        let built = package.path().join("target");
        cargo.args(["build", "--release", "--target", target, "--target-dir"]).arg(&built);
        cargo.arg("--manifest-path").arg(package.path().join("Cargo.toml"));
        cargo.args(arguments::repeat(arguments, &["--config", "-Z"]));
        cargo.args(arguments::has(arguments, &["--offline", "--frozen"]).then_some("--offline"));
        cargo.args(arguments::config("build.build-dir", built.as_os_str())?);
        cargo.args(arguments::config("profile.release.panic", "unwind".as_ref())?);
        output(cargo.env("CARGO_ENCODED_RUSTFLAGS", &flags).env("HISTCHECK_VERSION", VERSION))
            .map_err(|cause| format!("cannot build the scheduler: {cause}"))?;
        for file in fs::read_dir(built.join(target).join("release/deps"))? {
            let file = file?;
            if file.path().extension().is_some_and(|it| it == "rlib") {
                fs::rename(file.path(), draft.join(file.file_name()))?;
            }
        }
        Ok(())
    })?;
    let mut archives = Vec::from_iter(fs::read_dir(folder)?.flatten().map(|file| file.path()));
    archives.sort();
    Ok(archives)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_manifest_names_the_runtimes_own_dependencies() {
        let own = include_str!("../../runtime/Cargo.toml").split("[dependencies]").nth(1).unwrap();
        let lines = own.split("[lints]").next().unwrap().lines();
        let names = Vec::from_iter(lines.filter(|it| it.contains(" = ") && !it.starts_with('[')));
        assert_eq!(names.len(), 4);
        for line in names {
            let name = line.split([' ', '.']).next().unwrap();
            assert!(super::MANIFEST.contains(&format!("{name} = ")), "{name}");
        }
    }
}
