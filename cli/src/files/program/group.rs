//! Starting a model's process so that neither it nor its children outlive this one.

use std::io;
use std::process::{Child, Command};

pub use system::{kill, spawn};

/// A wrapper such as `go run` leaves its child running when it is killed. So each model gets a process
/// group, which is killed whole. A terminal's Ctrl-C does not reach that, and is passed on from here.
#[cfg(unix)]
mod system {
    use std::os::unix::process::CommandExt;
    use std::sync::{Mutex, MutexGuard, PoisonError};

    use rustix::process::{Pid, Signal, kill_process_group};
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    use signal_hook::iterator::Signals;

    use super::{Child, Command, io};

    /// `None` until signals are watched.
    fn groups() -> MutexGuard<'static, Option<Vec<Pid>>> {
        static GROUPS: Mutex<Option<Vec<Pid>>> = Mutex::new(None);
        GROUPS.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn spawn(command: &mut Command) -> io::Result<Child> {
        let mut groups = groups();
        if groups.is_none() {
            let mut signals = Signals::new([SIGHUP, SIGINT, SIGTERM])?;
            std::thread::Builder::new().spawn(move || signals.forever().for_each(end_by))?;
        }
        let groups = groups.get_or_insert_default();
        let child = command.process_group(0).spawn()?;
        groups.push(Pid::from_child(&child));
        Ok(child)
    }

    pub fn kill(child: &mut Child) {
        let group = Pid::from_child(child);
        for group in groups().iter_mut().flat_map(|groups| groups.extract_if(.., |it| *it == group))
        {
            // It may have ended by itself.
            let _ = kill_process_group(group, Signal::KILL);
        }
    }

    fn end_by(signal: i32) {
        // The lock is held to the end, so that no model starts meanwhile.
        let groups = groups();
        groups.iter().flatten().for_each(|&group| _ = kill_process_group(group, Signal::KILL));
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    }
}

#[cfg(not(unix))]
mod system {
    use super::{Child, Command, io};

    pub fn spawn(command: &mut Command) -> io::Result<Child> {
        command.spawn()
    }

    pub fn kill(child: &mut Child) {
        // It may have ended by itself.
        let _ = child.kill();
    }
}
