//! `cargo histcheck`: Cargo, on a build with hooks.
//!
//! This one program plays several parts. Cargo runs it as a subcommand (`subcommand`). That has Cargo
//! run it in place of `rustc` and `rustdoc` (`compiler`), and for `interleave` in place of each test
//! program (`interleave`). And a test runs it to turn addresses into lines (`symbolize`).

mod arguments;
mod compiler;
mod error;
mod flags;
mod folder;
mod handover;
#[cfg(target_os = "linux")]
mod interleave;
mod libraries;
mod output;
#[cfg(clippy)]
mod pass;
#[cfg(clippy)]
mod plain_hooks;
mod platform;
mod runtime;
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
Runs Cargo on a build with hooks, in which a scheduler controls every crate's threads.

Usage: cargo histcheck interleave [OPTIONS] [ARGS]...
       cargo histcheck <test|nextest run|bench|run> [ARGS]...

`interleave` runs each test that `cargo test ARGS` would, again and again under the scheduler. It
exits with 0 if all hold, 1 if any is violated, and 3 if any is unknown or none ran.

      --duration <TIME>        How long to search each test [default: 1s to 10s]
      --seed <N>               The seed of every random choice [default: 0]
      --leaks                  Report memory that nothing reaches when a test ends
      --stall <TIME>           How long threads may be kept from running while a sleep or a timeout
                               runs out [default: 20ms, for timeouts alone]
      --allow-races-in <NAME>  Pass over the data races in this crate or file
      --report <FILE>          Write a line of JSON for each test
      --junit <FILE>           Write the results as JUnit XML
      --keep                   Add each failing schedule to the package's histcheck-regressions.txt,
                               whose schedules are always tried first
      --replay <TEXT>          Make one execution again, as a finding's last line says
      --debugger <COMMAND>     With --replay: stop in gdb or lldb where it goes wrong

HISTCHECK_DURATION, HISTCHECK_SEED and HISTCHECK_KEEP=true take the place of those defaults.

The others are for tests that use histcheck-harness, and have the arguments and the exit code of the
Cargo command. The build, and the files of each failure, go in the folder `histcheck` of the target
folder.
";

/// The whole program. `histcheck-cli` has its binary, so that one command installs both.
pub fn main() -> ExitCode {
    let mut arguments = env::args_os();
    let program = PathBuf::from(arguments.next().unwrap_or_default());
    let outcome = match Tool::at(&program) {
        Some(tool @ (Tool::Wrapper | Tool::Rustdoc)) => {
            Toolchain::beside(&program).and_then(|it| it.play(tool, arguments.collect()))
        }
        _ if env::var_os(settings::ECHO).is_some() => {
            Ok(say(&String::from_iter(arguments.map(|it| format!("{}\0", it.display())))))
        }
        _ => run(arguments.collect()),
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
        Some("test" | "bench" | "run" | "nextest") => subcommand::run(arguments),
        Some("interleave") if arguments::has(&arguments, &["-h", "--help"]) => Ok(say(HELP)),
        #[cfg(target_os = "linux")]
        Some("interleave") => interleave::run(arguments),
        #[cfg(target_os = "linux")]
        Some("program") => interleave::run_program(&arguments[1..]),
        #[cfg(target_os = "linux")]
        Some("closure") => interleave::run_closure(&arguments[1..]),
        #[cfg(not(target_os = "linux"))]
        Some("interleave") => platform::check(env::consts::OS, "").map(|()| ExitCode::FAILURE),
        Some("symbolize") => symbolize::run(&arguments[1..]).map(|()| ExitCode::SUCCESS),
        Some("-h" | "--help" | "help") => Ok(say(HELP)),
        Some("-V" | "--version") => {
            Ok(say(concat!("cargo-histcheck ", env!("CARGO_PKG_VERSION"), "\n")))
        }
        _ => {
            Err(format!("expected `interleave`, `test`, `nextest`, `bench` or `run`\n\n{HELP}")
                .into())
        }
    }
}

fn say(text: &str) -> ExitCode {
    print!("{text}");
    ExitCode::SUCCESS
}
