//! The Cargo command that builds with hooks.
//!
//! Tests inherit Cargo's environment, and may run a Cargo of their own. So all that is ours is given
//! in arguments, and none of it in variables.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io, path};

use crate::error::Fallible;
use crate::libraries::Libraries;
use crate::settings::Settings;
use crate::toolchain::{Tool, Toolchain};
use crate::{arguments, preflight};
use crate::{handover, runtime};
use histcheck_interleave::SCHEDULED;
use std::process::ExitCode;
use std::{panic, thread};

/// A Cargo command, and the folder for what we make.
pub struct Build {
    pub cargo: Command,
    pub output: PathBuf,
}

/// Runs `test`, `bench` or `run`, with which `arguments` start.
pub fn run(mut arguments: Vec<OsString>) -> Fallible<ExitCode> {
    if arguments[0] == "run" {
        arguments::set_program_arguments_apart(&mut arguments);
    }
    if arguments::has(&arguments, &["-h", "--help"]) {
        let mut cargo = Command::new(program());
        cargo.args(arguments);
        return handover::replace_with(cargo);
    }
    let runs_tests =
        arguments[0] == "test" && !arguments.iter().any(|it| it == "--no-run" || it == "--list");
    let Build { cargo, output } = build(arguments, false)?;
    if !runs_tests {
        return handover::replace_with(cargo);
    }
    let mark = output.join(SCHEDULED);
    let _ = fs::remove_file(&mark);
    let code = handover::wait_for(cargo)?;
    if code == ExitCode::SUCCESS && !mark.exists() {
        eprintln!(
            "note: no test used the scheduler; `cargo histcheck interleave` runs them all under it"
        );
    }
    Ok(code)
}

fn program() -> OsString {
    env::var_os("CARGO").unwrap_or_else(|| "cargo".into())
}

/// `arguments` start with the name of a Cargo command. With `schedules_all`, each test gets the scheduler.
pub fn build(mut arguments: Vec<OsString>, schedules_all: bool) -> Fallible<Build> {
    let program = program();
    let mut cargo = Command::new(&program);
    let target = target_folder(Command::new(&program), &arguments)?;
    make_target_folder(&target)
        .map_err(|error| format!("cannot make {}: {error}", target.display()))?;
    let output = target.join("histcheck");
    let settings = Settings::ask(Command::new(&program), &arguments, &output)?;
    let build_runtime = || match schedules_all {
        true => runtime::build(Command::new(&program), &arguments, &settings.rustc, &output)
            .map_err(|error| error.to_string()),
        false => Ok(Vec::new()),
    };
    let (runtime, libraries) = thread::scope(|scope| {
        let runtime = scope.spawn(build_runtime);
        let libraries = Libraries::build(&settings.rustc, &output);
        (runtime.join().unwrap_or_else(|payload| panic::resume_unwind(payload)), libraries)
    });
    let folder = Toolchain::install(&settings, libraries?, runtime?, output.clone())?;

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
    Ok(Build { cargo, output })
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
