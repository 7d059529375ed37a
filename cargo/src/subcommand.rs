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
use crate::{arguments, handover, output, runtime, settings};
use histcheck_interleave::SCHEDULED;
use std::process::ExitCode;
use std::{panic, thread};

/// A Cargo command that builds with hooks, without the arguments for what it runs.
pub struct Build {
    pub cargo: Command,
    pub for_program: Vec<OsString>,
    #[cfg_attr(not(target_os = "linux"), expect(dead_code, reason = "only `interleave` reads it"))]
    pub target: String,
    pub toolchain: Toolchain,
}

/// Runs `test`, `bench`, `run` or `nextest`, with which `arguments` start.
pub fn run(mut arguments: Vec<OsString>) -> Fallible<ExitCode> {
    if arguments[0] == "run" {
        arguments::set_program_arguments_apart(&mut arguments);
    }
    if arguments::has(&arguments, &["-h", "--help"]) {
        let mut cargo = Command::new(program());
        cargo.args(arguments);
        return handover::replace_with(cargo);
    }
    let is_nextest = arguments[0] == "nextest";
    if is_nextest && !arguments::has(&arguments, &["run", "r", "list"]) {
        return Err("expected `nextest run` or `nextest list`".into());
    }
    let is_test = arguments[0] == "test" || (is_nextest && arguments[1] != "list");
    let runs_tests = is_test && !arguments.iter().any(|it| it == "--no-run" || it == "--list");
    let Build { mut cargo, for_program, toolchain, .. } = build(arguments, false)?;
    cargo.args(for_program);
    if !runs_tests {
        return handover::replace_with(cargo);
    }
    let mark = toolchain.output.join(SCHEDULED);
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
    let mut cargo = Command::new(program());
    let target = target_folder(Command::new(program()), &arguments)?;
    make_target_folder(&target)
        .map_err(|error| format!("cannot make {}: {error}", target.display()))?;
    let output = target.join("histcheck");
    let (settings, toolchain) = prepare(&arguments, output, schedules_all)?;
    let folder = toolchain.folder();
    arguments::remove(&mut arguments, "--target-dir", |_| true);
    let for_program = arguments.split_off(arguments::options(&arguments).len());
    cargo.args(arguments).arg("--target-dir").arg(&folder);
    cargo.args(arguments::config("build.build-dir", folder.as_os_str())?);
    if !settings.names_target {
        // Only with a target does Cargo build what the host runs apart from the rest.
        cargo.args(["--target", &settings.target]);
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
    Ok(Build { cargo, for_program, target: settings.target, toolchain })
}

/// Each part waits for other programs, so they are made side by side.
fn prepare(
    arguments: &[OsString],
    output: PathBuf,
    schedules_all: bool,
) -> Fallible<(Settings, Toolchain)> {
    fn beside<A, B: Send>(
        own: impl FnOnce() -> Fallible<A>,
        other: impl FnOnce() -> Fallible<B> + Send,
    ) -> Fallible<(A, B)> {
        thread::scope(|scope| {
            let other = scope.spawn(|| other().map_err(|error| error.to_string()));
            Ok((own()?, other.join().unwrap_or_else(|payload| panic::resume_unwind(payload))?))
        })
    }
    let cargo = || Command::new(program());
    let build = || {
        let settings = Settings::ask(cargo(), arguments, &output)?;
        let runtime = || {
            schedules_all
                .then(|| runtime::build(cargo(), arguments, &settings, &output))
                .transpose()
        };
        let built =
            beside(|| Libraries::build(&settings.rustc, &settings.target, &output), runtime)?;
        Ok((settings, built))
    };
    let ((settings, (libraries, runtime)), runner) =
        beside(build, || settings::runner(cargo(), arguments, &output))?;
    let toolchain =
        Toolchain::new(&settings, libraries, runtime.unwrap_or_default(), runner, output)?;
    toolchain.install()?;
    Ok((settings, toolchain))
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
    let metadata: serde_json::Value = serde_json::from_str(&output::output(&mut cargo)?)?;
    let folder = metadata["target_directory"].as_str();
    Ok(folder.ok_or("`cargo metadata` names no target folder")?.into())
}
