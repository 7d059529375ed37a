//! The Cargo command that builds with hooks.
//!
//! Tests inherit Cargo's environment, and may run a Cargo of their own. So all that is ours is given
//! in arguments, and none of it in variables.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io, path};

use crate::error::Fallible;
use crate::settings::Settings;
use crate::toolchain::{Tool, Toolchain};
use crate::{arguments, preflight};

/// `arguments` start with the name of a Cargo command.
pub fn cargo(mut arguments: Vec<OsString>) -> Fallible<Command> {
    let program = env::var_os("CARGO").unwrap_or_else(|| "cargo".into());
    let mut cargo = Command::new(&program);
    if arguments[0] == "run" {
        arguments::set_program_arguments_apart(&mut arguments);
    }
    if arguments::has(&arguments, &["-h", "--help"]) {
        cargo.args(arguments);
        return Ok(cargo);
    }

    let target = target_folder(Command::new(&program), &arguments)?;
    make_target_folder(&target)
        .map_err(|error| format!("cannot make {}: {error}", target.display()))?;
    let output = target.join("histcheck");
    let settings = Settings::ask(Command::new(&program), &arguments, &output)?;
    let folder = Toolchain::install(&settings, output)?;

    arguments::remove(&mut arguments, "--target-dir", |_| true);
    let for_program = arguments.split_off(arguments::options(&arguments).len());
    cargo.args(arguments).arg("--target-dir").arg(&folder);
    cargo.args(arguments::config("build.build-dir", folder.as_os_str())?);
    if !settings.names_target {
        // Only with a target does Cargo build what the host runs apart from the rest.
        cargo.args(["--target", preflight::TARGET]);
    }
    for (tool, key, variable) in [
        (Tool::Wrapper, "build.rustc-wrapper", "RUSTC_WRAPPER"),
        (Tool::Rustdoc, "build.rustdoc", "RUSTDOC"),
    ] {
        cargo.args(arguments::config(key, tool.path_in(&folder).as_os_str())?);
        // The user's variable would win over that. It is hidden from Cargo, but not from the tests.
        if let Some(value) = env::var_os(variable) {
            cargo.env_remove(variable).args(arguments::config(&format!("env.{variable}"), &value)?);
        }
    }
    cargo.args(for_program);
    Ok(cargo)
}

/// Cargo marks a target folder as a cache only if it has made the folder itself.
fn make_target_folder(folder: &Path) -> io::Result<()> {
    if folder.exists() {
        return Ok(());
    }
    fs::create_dir_all(folder)?;
    fs::write(folder.join("CACHEDIR.TAG"), "Signature: 8a477f597d28d172789f06886806bc55\n")
}

/// Where Cargo would build, given these arguments.
fn target_folder(mut cargo: Command, arguments: &[OsString]) -> Fallible<PathBuf> {
    if let Some(folder) = arguments::values(arguments, "--target-dir").pop() {
        return Ok(path::absolute(folder)?);
    }
    cargo.args(["metadata", "--no-deps", "--format-version=1"]);
    cargo.args(arguments::repeat(arguments, &["--manifest-path", "--config", "-Z"]));
    let metadata: serde_json::Value = serde_json::from_str(&preflight::output(&mut cargo)?)?;
    let folder = metadata["target_directory"].as_str();
    Ok(folder.ok_or("`cargo metadata` names no target folder")?.into())
}
