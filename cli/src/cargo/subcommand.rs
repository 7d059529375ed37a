//! The Cargo command that builds with hooks.

use std::ffi::OsString;
use std::path::{self, Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

use cargo_config2::Config;

use crate::compiler::{self, Toolchain};
use crate::libraries::Libraries;
use crate::{Fallible, arguments, preflight};

/// `arguments` start with the name of a Cargo command.
pub fn cargo(arguments: &[OsString]) -> Fallible<Command> {
    let program = env::var_os("CARGO").unwrap_or_else(|| "cargo".into());
    let mut cargo = Command::new(&program);
    let mut options = arguments.iter().take_while(|argument| *argument != "--");
    if options.any(|option| option == "-h" || option == "--help") {
        cargo.args(arguments);
        return Ok(cargo);
    }

    let config = Config::load()?;
    let named = arguments::values(arguments, "--target");
    let targets = config
        .build_target_for_config(named.iter().map(|name| name.to_string_lossy().into_owned()))?;
    targets.iter().try_for_each(|target| preflight::check_target(target.triple()))?;

    let target = target_folder(Command::new(&program), arguments)?;
    make_target_folder(&target)
        .map_err(|error| format!("cannot make {}: {error}", target.display()))?;
    let output = target.join("histcheck");
    let folder = output.join(compiler::build_folder());
    let rustc = config.build.rustc.clone().unwrap_or_else(|| "rustc".into());
    let libraries = Libraries::build(&rustc, &folder)?;
    // Within a test that this command runs, Cargo's settings name this program.
    let (wrapper, rustdoc) = match Toolchain::from_environment() {
        Some(outer) => (outer.wrapper, outer.rustdoc),
        None => (
            config.build.rustc_wrapper.clone().filter(|path| !path.as_os_str().is_empty()),
            config.build.rustdoc.clone().unwrap_or_else(|| "rustdoc".into()),
        ),
    };
    Toolchain { libraries, wrapper, rustdoc }.pass_to(&mut cargo);

    let this = env::current_exe()?;
    cargo.envs(["RUSTC_WRAPPER", "RUSTDOC", "HISTCHECK_COMMAND"].map(|name| (name, &this)));
    cargo.envs(["CARGO_TARGET_DIR", "CARGO_BUILD_BUILD_DIR"].map(|name| (name, &folder)));
    cargo.env("HISTCHECK_OUTPUT", output);
    let mut passed = arguments[1..].to_vec();
    arguments::remove(&mut passed, "--target-dir", |_| true);
    cargo.arg(&arguments[0]);
    if named.is_empty() {
        // Only with a target does Cargo build what the host runs apart from the rest.
        cargo.args(targets.iter().flat_map(|target| ["--target", target.triple()]));
    }
    cargo.args(passed);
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
    for option in ["--manifest-path", "--config"] {
        for value in arguments::values(arguments, option) {
            cargo.arg(option).arg(value);
        }
    }
    let metadata: serde_json::Value = serde_json::from_str(&preflight::output(&mut cargo)?)?;
    let folder = metadata["target_directory"].as_str();
    Ok(folder.ok_or("`cargo metadata` names no target folder")?.into())
}
