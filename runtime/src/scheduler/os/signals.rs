//! Gets the carrier back from a thread that has crashed or will not stop.
//!
//! The handler notes where the thread was, and has the signal return into the driver. The thread is
//! never run again. A signal on any other thread goes to the handler that was there before.

use std::ffi::{c_int, c_void};
use std::sync::OnceLock;

use libc::{SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGTRAP};

use super::frames::MOST_FRAMES;
use super::interrupt::{Cause, INTERRUPT, Interruption};
use super::peek::recovery;
use super::{context, frames};
use crate::scheduler::cpu;
use crate::scheduler::hook::LOCAL;

const SIGNALS: [(c_int, &str); 7] = [
    (SIGSEGV, "SIGSEGV"),
    (SIGBUS, "SIGBUS"),
    (SIGILL, "SIGILL"),
    (SIGFPE, "SIGFPE"),
    (SIGABRT, "SIGABRT"),
    (SIGTRAP, "SIGTRAP"),
    (INTERRUPT, "SIGURG"),
];

static PREVIOUS: OnceLock<[libc::sigaction; SIGNALS.len()]> = OnceLock::new();

pub fn install() {
    PREVIOUS.get_or_init(|| {
        // SAFETY: all zeros is an action, and the handler has the signature that its flags say.
        SIGNALS.map(|(signal, _)| unsafe {
            let (mut action, mut previous): (libc::sigaction, _) = std::mem::zeroed();
            action.sa_sigaction = handle as *const () as usize;
            action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_RESTART;
            libc::sigaction(signal, &raw const action, &raw mut previous);
            previous
        })
    });
}

unsafe extern "C" fn handle(signal: c_int, info: *mut libc::siginfo_t, saved: *mut c_void) {
    // SAFETY: the kernel passes the interrupted registers, and restores them from there.
    let registers = unsafe { &mut (*saved.cast::<libc::ucontext_t>()).uc_mcontext };
    let [at, frame, top] = cpu::place(registers);
    let index = SIGNALS.iter().position(|&(other, _)| other == signal).unwrap_or(0);
    if let Some(recovery) = recovery(at).filter(|_| signal != INTERRUPT) {
        return cpu::go_to(registers, recovery, 0);
    }
    let (world, is_watched, stack) =
        LOCAL.with(|local| (local.world.get(), local.is_watched.get(), local.stack()));
    // SAFETY: the kernel passes it. A trap that was sent, and is no instruction, is for a debugger.
    if world.is_null() || (signal == SIGTRAP && unsafe { (*info).si_code } == libc::SI_TKILL) {
        // SAFETY: these are the arguments that the signal came with.
        return unsafe { pass_on(index, info, saved) };
    }
    let cause = match signal {
        // The scheduler's own code is not to be left half way. The watchdog will ask again.
        INTERRUPT if !is_watched => return,
        INTERRUPT if is_at_system_call(at) => Cause::InSystemCall,
        // SAFETY: as below. A test may compute for as long as it likes.
        INTERRUPT if unsafe { (*world).test.is_some() } => return,
        INTERRUPT => Cause::Running,
        _ => Cause::Crashed(SIGNALS[index].1),
    };
    // The watchdog's next signal may be waiting already, and must not take this one's place.
    LOCAL.with(|local| local.is_watched.set(false));
    let mut addresses = [0; MOST_FRAMES];
    // SAFETY: the part of the thread's stack that is in use is readable.
    let callers = unsafe { frames::walk(frame, top.max(stack.start)..stack.end) };
    // A return address is just past its instruction.
    for (slot, address) in addresses.iter_mut().zip([at + 1].into_iter().chain(callers)) {
        *slot = address;
    }
    // SAFETY: a thread that has a world runs on its carrier, so nothing else is using it now.
    let driver = unsafe {
        (*world).interruption = Some(Interruption { cause, addresses });
        (*world).driver
    };
    cpu::go_to(registers, context::resume as *const () as usize, driver as usize);
}

/// The kernel leaves a thread just after an interrupted system call, or at it if it will be retried.
fn is_at_system_call(at: usize) -> bool {
    // SAFETY: the thread was running this code. An instruction is never the first in its mapping.
    [at, at - cpu::SYSTEM_CALL.len()]
        .iter()
        .any(|&at| cpu::SYSTEM_CALL == unsafe { *(at as *const [u8; cpu::SYSTEM_CALL.len()]) })
}

unsafe fn pass_on(index: usize, info: *mut libc::siginfo_t, saved: *mut c_void) {
    let (signal, _) = SIGNALS[index];
    let previous = PREVIOUS.get().map(|previous| previous[index]);
    let (handler, flags) =
        previous.map_or((libc::SIG_DFL, 0), |old| (old.sa_sigaction, old.sa_flags));
    // SAFETY: the flags say which signature the earlier handler has.
    unsafe {
        match handler {
            libc::SIG_DFL | libc::SIG_IGN if signal == INTERRUPT => {}
            libc::SIG_DFL | libc::SIG_IGN => {
                libc::signal(signal, handler);
                libc::raise(signal);
            }
            _ if flags & libc::SA_SIGINFO == 0 => {
                std::mem::transmute::<usize, extern "C" fn(c_int)>(handler)(signal);
            }
            _ => {
                type Handler = extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);
                std::mem::transmute::<usize, Handler>(handler)(signal, info, saved);
            }
        }
    }
}
