//! Cargo's settings, as Cargo itself resolves them.
//!
//! They may come from variables, from `--config`, and from files that include each other, and stable
//! Cargo has no command that prints them. But it tells them to a build script. So an empty package is
//! checked with the user's options, and its script passes them on.

use std::collections::HashMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use serde::Deserialize;

use crate::error::Fallible;
use crate::{arguments, folder, output, platform};

/// With this variable, the program prints its arguments, with a nul after each.
pub const ECHO: &str = "HISTCHECK_ECHO";

const MANIFEST: &str = r#"package = { name = "histcheck-settings", edition = "2024" }
lib.path = "lib.rs"
[workspace]
"#;
/// It needs no standard library, and passes any lint that the user's flags deny.
const LIBRARY: &str = "//! Empty.\n#![no_std]\n";
/// A path that does not exist makes Cargo run it every time.
const SCRIPT: &str = r#"//! Passes on Cargo's settings.
fn main() {
    println!("cargo::rerun-if-changed=absent");
    for name in ["HOST", "TARGET", "RUSTC", "RUSTDOC", "RUSTC_WRAPPER", "CARGO_ENCODED_RUSTFLAGS"] {
        println!("cargo::rustc-env=ITS_{name}={}", std::env::var(name).unwrap_or_default());
    }
}
"#;

pub struct Settings {
    pub rustc: PathBuf,
    pub rustdoc: PathBuf,
    pub wrapper: Option<PathBuf>,
    pub target: String,
    /// Whether a target is named anywhere. If not, Cargo builds for the host.
    pub names_target: bool,
    pub flags: Vec<String>,
}

/// What `--message-format=json` says of a build script that has run.
#[derive(Deserialize)]
struct ScriptMessage {
    env: Vec<(String, String)>,
    out_dir: PathBuf,
}

impl Settings {
    /// Fails unless there is one target, which can have hooks. The package is kept within `parent`.
    pub fn ask(cargo: Command, arguments: &[OsString], parent: &Path) -> Fallible<Self> {
        let (mut cargo, built) =
            on_empty_package(cargo, "check", &[("build.rs", SCRIPT)], arguments, parent)?;
        cargo.args(["--keep-going", "--message-format=json-render-diagnostics"]);
        let output = cargo.output().map_err(|error| format!("cannot run Cargo: {error}"))?;

        let mut settings = None;
        for line in String::from_utf8_lossy(&output.stdout).lines() {
            let Ok(ScriptMessage { env, out_dir }) = serde_json::from_str(line) else { continue };
            let told = HashMap::<String, String>::from_iter(env);
            let value = |name: &str| told.get(&format!("ITS_{name}")).map_or("", String::as_str);
            platform::check(value("HOST"), value("TARGET"))?;
            if settings.is_some() {
                return Err(
                    "hooks are made for one target at a time; name just one with --target".into()
                );
            }
            let flags = value("CARGO_ENCODED_RUSTFLAGS").split_terminator('\x1f');
            settings = Some(Self {
                rustc: value("RUSTC").into(),
                rustdoc: value("RUSTDOC").into(),
                wrapper: Some(value("RUSTC_WRAPPER")).filter(|it| !it.is_empty()).map(Into::into),
                target: value("TARGET").into(),
                names_target: out_dir.starts_with(built.join(value("TARGET"))),
                flags: flags.map(Into::into).collect(),
            });
        }
        settings.ok_or_else(|| output::complaint(&output))
    }
}

/// The words that Cargo would run a test with. It tells them to `rustdoc`, as which this program only
/// prints its arguments.
pub fn runner(cargo: Command, arguments: &[OsString], parent: &Path) -> Fallible<Vec<String>> {
    let (mut cargo, _) = on_empty_package(cargo, "test", &[], arguments, parent)?;
    cargo.arg("--doc").env("RUSTDOC", env::current_exe()?).env(ECHO, "");
    let told = Vec::from_iter(output::output(&mut cargo)?.split('\0').map(OsString::from));
    let words = ["--test-runtool", "--test-runtool-arg"].map(|name| arguments::values(&told, name));
    Ok(words.concat().iter().map(|word| word.to_string_lossy().into()).collect())
}

/// The option that has `cargo` run tests with these `words`, where it would use the user's `runner`.
#[cfg(target_os = "linux")]
pub fn in_place_of_runner(
    cargo: &Command,
    target: &str,
    runner: &[String],
    words: &[PathBuf],
) -> Fallible<[String; 2]> {
    let key = format!("target.{target}.runner");
    // A list of JSON is one of TOML.
    let as_list = ["--config".into(), format!("{key}={}", serde_json::to_string(words)?)];
    // Cargo lets no list replace a text, nor a text a list.
    let given = Vec::from_iter(cargo.get_args().map(OsString::from));
    let mut trial = Command::new(cargo.get_program());
    trial.arg("version").args(arguments::repeat(&given, &["--config"])).args(&as_list);
    if runner.is_empty() || trial.output()?.status.success() {
        return Ok(as_list);
    }
    let words = Vec::from_iter(words.iter().map(|word| word.to_string_lossy()));
    match words.iter().find(|word| word.contains(char::is_whitespace)) {
        Some(path) => Err(format!("write {key} as a list, since {path:?} has a space").into()),
        None => arguments::config(&key, words.join(" ").as_ref()),
    }
}

/// A Cargo command with the user's options, on a package that has these files too; and where it builds.
fn on_empty_package(
    mut cargo: Command,
    name: &str,
    more: &[(&str, &str)],
    arguments: &[OsString],
    parent: &Path,
) -> Fallible<(Command, PathBuf)> {
    let files = [&[("Cargo.toml", MANIFEST), ("lib.rs", LIBRARY)], more].concat();
    let folder = parent.join(folder::named("settings", &files));
    folder::make_once(&folder, |draft| {
        Ok(files.iter().try_for_each(|(name, text)| fs::write(draft.join(name), text))?)
    })?;
    let built = folder.join("target");
    cargo
        .args([name, "--manifest-path"])
        .arg(folder.join("Cargo.toml"))
        .arg("--target-dir")
        .arg(&built);
    cargo.args(arguments::repeat(arguments, &["--target", "--config", "-Z"]));
    cargo.args(arguments::config("build.build-dir", built.as_os_str())?);
    cargo.args(arguments::has(arguments, &["--offline", "--frozen"]).then_some("--offline"));
    Ok((cargo, built))
}
