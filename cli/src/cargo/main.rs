//! `cargo histcheck`: Cargo, on a build with hooks.
//!
//! This one program plays four parts. Cargo runs it as a subcommand (`subcommand`). That has Cargo
//! run it in place of `rustc` and `rustdoc` (`compiler`). And a test runs it to turn addresses into
//! lines (`symbolize`).

mod arguments;
mod compiler;
mod libraries;
#[cfg(clippy)]
mod pass;
#[cfg(any(clippy, test))]
mod plain_hooks;
mod preflight;
mod subcommand;
mod symbolize;

use std::env;
use std::error::Error;
use std::ffi::OsString;
use std::process::{Command, ExitCode};

/// What Cargo exits with when it fails.
const FAILURE: u8 = 101;

const HELP: &str = "\
Runs Cargo on a build with hooks, in which `Subject::interleave` controls every crate's threads.

Usage: cargo histcheck <test|bench|run> [ARGS]...

The arguments and the exit code are those of the Cargo command. The build, and the history and the
page of each failure, go in the folder `histcheck` of the target folder.
";

type Fallible<T> = Result<T, Box<dyn Error>>;

fn main() -> ExitCode {
    let mut arguments: Vec<OsString> = env::args_os().skip(1).collect();
    // Cargo passes a subcommand its own name first.
    let is_subcommand = arguments.first().is_some_and(|first| first == "histcheck");
    arguments.drain(..usize::from(is_subcommand));
    let build = compiler::Toolchain::from_environment().filter(|_| !is_subcommand);
    let outcome = match (arguments.first().and_then(|first| first.to_str()), build) {
        (Some("test" | "bench" | "run"), _) => subcommand::cargo(&arguments).and_then(hand_over),
        (Some("symbolize"), _) => symbolize::run(&arguments[1..]).map(|()| ExitCode::SUCCESS),
        (_, Some(build)) => hand_over(build.compiler(arguments)),
        (Some("-h" | "--help" | "help"), None) => Ok(say(HELP)),
        (Some("-V" | "--version"), None) => {
            Ok(say(concat!("cargo-histcheck ", env!("CARGO_PKG_VERSION"), "\n")))
        }
        (_, None) => Err(format!("expected `test`, `bench` or `run`\n\n{HELP}").into()),
    };
    outcome.unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::from(FAILURE)
    })
}

fn say(text: &str) -> ExitCode {
    print!("{text}");
    ExitCode::SUCCESS
}

/// Ends as `command` does. Where it can, it replaces this process, so that signals reach it.
fn hand_over(mut command: Command) -> Fallible<ExitCode> {
    #[cfg(unix)]
    let status: std::io::Result<std::process::ExitStatus> =
        Err(std::os::unix::process::CommandExt::exec(&mut command));
    #[cfg(not(unix))]
    let status = command.status();
    let program = command.get_program().display();
    let status = status.map_err(|error| format!("cannot run {program}: {error}"))?;
    Ok(ExitCode::from(status.code().and_then(|code| code.try_into().ok()).unwrap_or(FAILURE)))
}
