//! Ending as another program does.

use std::io;
use std::process::{Command, ExitCode};

use crate::error::Fallible;

/// What Cargo exits with when it fails.
pub const FAILURE: u8 = 101;

/// Where it can, `command` replaces this process, so that signals reach it.
pub fn replace_with(mut command: Command) -> Fallible<ExitCode> {
    #[cfg(unix)]
    let outcome = Err(std::os::unix::process::CommandExt::exec(&mut command));
    #[cfg(not(unix))]
    let outcome = command.status();
    code_of(&command, outcome)
}

/// Has `command` end when the thread that starts it does, as if it had replaced this process.
#[cfg_attr(not(target_os = "linux"), expect(unused_variables, reason = "only Linux can"))]
pub fn tie(command: &mut Command) {
    #[cfg(target_os = "linux")]
    // SAFETY: between the fork and the exec, it only makes a system call.
    unsafe {
        std::os::unix::process::CommandExt::pre_exec(command, || {
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
            Ok(())
        })
    };
}

pub fn wait_for(mut command: Command) -> Fallible<ExitCode> {
    tie(&mut command);
    let outcome = command.status();
    code_of(&command, outcome)
}

fn code_of(command: &Command, outcome: io::Result<std::process::ExitStatus>) -> Fallible<ExitCode> {
    let program = command.get_program().display();
    let status = outcome.map_err(|error| format!("cannot run {program}: {error}"))?;
    Ok(ExitCode::from(status.code().and_then(|code| code.try_into().ok()).unwrap_or(FAILURE)))
}
