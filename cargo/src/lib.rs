//! `cargo histcheck`: Cargo, on a build with hooks.
//!
//! This one program plays four parts. Cargo runs it as a subcommand (`subcommand`). That has Cargo
//! run it in place of `rustc` and `rustdoc` (`compiler`). And a test runs it to turn addresses into
//! lines (`symbolize`).

mod arguments;
mod compiler;
mod error;
mod flags;
mod folder;
mod handover;
mod libraries;
#[cfg(clippy)]
mod pass;
#[cfg(any(clippy, test))]
mod plain_hooks;
mod preflight;
mod settings;
mod subcommand;
mod symbolize;
mod toolchain;

use std::env;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use error::Fallible;
use handover::FAILURE;
use toolchain::{Tool, Toolchain};

const HELP: &str = "\
Runs Cargo on a build with hooks, in which `Subject::interleave` controls every crate's threads.

Usage: cargo histcheck <test|bench|run> [ARGS]...

The arguments and the exit code are those of the Cargo command. The build, and the history and the
page of each failure, go in the folder `histcheck` of the target folder.
";

/// The whole program. `histcheck-cli` has its binary, so that one command installs both.
pub fn main() -> ExitCode {
    let mut arguments = env::args_os();
    let program = PathBuf::from(arguments.next().unwrap_or_default());
    let outcome = match Tool::at(&program) {
        Some(tool) => Toolchain::beside(&program).and_then(|it| it.play(tool, arguments.collect())),
        None => run(arguments.collect()),
    };
    outcome.unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::from(FAILURE)
    })
}

fn run(mut arguments: Vec<OsString>) -> Fallible<ExitCode> {
    // Cargo passes a subcommand its own name first.
    let is_subcommand = arguments.first().is_some_and(|first| first == "histcheck");
    arguments.drain(..usize::from(is_subcommand));
    match arguments.first().and_then(|first| first.to_str()) {
        Some("test" | "bench" | "run") => handover::replace_with(subcommand::cargo(arguments)?),
        Some("symbolize") => symbolize::run(&arguments[1..]).map(|()| ExitCode::SUCCESS),
        Some("-h" | "--help" | "help") => Ok(say(HELP)),
        Some("-V" | "--version") => {
            Ok(say(concat!("cargo-histcheck ", env!("CARGO_PKG_VERSION"), "\n")))
        }
        _ => Err(format!("expected `test`, `bench` or `run`\n\n{HELP}").into()),
    }
}

fn say(text: &str) -> ExitCode {
    print!("{text}");
    ExitCode::SUCCESS
}
