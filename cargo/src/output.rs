//! What other programs print.

use std::error::Error;
use std::process::{Command, Output};

use crate::error::Fallible;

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
