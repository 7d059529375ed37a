//! Makes sure that there can be hooks on this platform.

use std::error::Error;
use std::process::{Command, Output};

use crate::error::Fallible;

/// The one platform that the runtime has a scheduler for.
pub const TARGET: &str = "x86_64-unknown-linux-gnu";

pub fn check_target(target: &str) -> Fallible<()> {
    if target == TARGET {
        return Ok(());
    }
    Err(format!(
        "hooks work only on {TARGET}, and not on {target}; `stress` and `explore` need none"
    )
    .into())
}

/// What a command prints, if it succeeds.
pub fn output(command: &mut Command) -> Fallible<String> {
    let program = command.get_program().display().to_string();
    let output = command.output().map_err(|error| format!("cannot run {program}: {error}"))?;
    if !output.status.success() {
        return Err(complaint(&output));
    }
    Ok(String::from_utf8(output.stdout)?)
}

/// What a command that has failed said of it.
pub fn complaint(output: &Output) -> Box<dyn Error> {
    String::from_utf8_lossy(&output.stderr).trim().trim_start_matches("error: ").into()
}
