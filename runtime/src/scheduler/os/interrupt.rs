//! Interrupts the carrier, and says where a signal found it.

use std::ffi::c_int;

use libc::SIGURG;

use super::frames::MOST_FRAMES;
use super::real;

/// What the watchdog sends. By default it is ignored.
pub const INTERRUPT: c_int = SIGURG;

/// Where a signal found a thread. It has no heap memory, which a handler cannot allocate.
#[derive(Clone, Copy)]
pub struct Interruption {
    pub cause: Cause,
    /// Return addresses, and then zeros.
    pub addresses: [usize; MOST_FRAMES],
}

#[derive(Clone, Copy)]
pub enum Cause {
    Crashed(&'static str),
    Running,
    InSystemCall,
}

/// The kernel's number for the real thread that runs this.
pub fn kernel_thread() -> usize {
    // SAFETY: it has no arguments and no effect.
    unsafe { real::syscall(libc::SYS_gettid, [0; 6]) as usize }
}

/// Asks a carrier to give up the object's code, if that is what it is running.
pub fn interrupt(kernel_thread: usize) {
    send(kernel_thread, INTERRUPT);
}

/// Stops a debugger here. With none, it ends the process.
pub fn trap() {
    send(kernel_thread(), libc::SIGTRAP);
}

fn send(kernel_thread: usize, signal: c_int) {
    let arguments = [std::process::id() as usize, kernel_thread, signal as usize, 0, 0, 0];
    // SAFETY: the signal goes to this process, which has a handler for it.
    unsafe { real::syscall(libc::SYS_tgkill, arguments) };
}
