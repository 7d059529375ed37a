//! 64-bit ARM, under the conventions of AAPCS64.

use std::arch::{asm, naked_asm};
use std::ffi::{CStr, c_int, c_long};
use std::mem::offset_of;

use libc::mcontext_t;

use crate::scheduler::os::context::{Context, Entry, LENT};
use crate::scheduler::os::peek::Attempt;

/// x19 to x29, and d8 to d15.
pub const PRESERVED: &[c_int] =
    &[19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 72, 73, 74, 75, 76, 77, 78, 79];
/// `svc #0`.
pub const SYSTEM_CALL: [u8; 4] = 0xd400_0001_u32.to_le_bytes();
pub const SYS_POLL: Option<c_long> = None;
pub const UPDATE_IS_FENCE: bool = false;

macro_rules! with_caller {
    ($body:ident) => {
        std::arch::naked_asm!("mov x3, x30", "b {}", sym $body)
    };
}
pub(crate) use with_caller;

/// Moves the registers that calls preserve, and the return address, to or from the top of the stack.
macro_rules! preserved {
    ($pair:literal) => {
        concat!(
            $pair,
            " x19, x20, [sp]\n",
            $pair,
            " x21, x22, [sp, #16]\n",
            $pair,
            " x23, x24, [sp, #32]\n",
            $pair,
            " x25, x26, [sp, #48]\n",
            $pair,
            " x27, x28, [sp, #64]\n",
            $pair,
            " x29, x30, [sp, #80]\n",
            $pair,
            " d8, d9, [sp, #96]\n",
            $pair,
            " d10, d11, [sp, #112]\n",
            $pair,
            " d12, d13, [sp, #128]\n",
            $pair,
            " d14, d15, [sp, #144]"
        )
    };
}

/// This port is younger than any second version of the functions that are replaced.
pub fn newest_version(_: &str) -> Option<&'static CStr> {
    None
}

pub fn thread_pointer() -> usize {
    let pointer;
    // SAFETY: it only reads a register.
    unsafe {
        asm!("mrs {}, tpidr_el0", out(reg) pointer, options(nomem, nostack, preserves_flags))
    };
    pointer
}

#[inline(always)]
pub fn frame_pointer() -> usize {
    let frame;
    // SAFETY: it only reads a register.
    unsafe { asm!("mov {}, x29", out(reg) frame, options(nomem, nostack, preserves_flags)) };
    frame
}

pub fn place(saved: &mcontext_t) -> [usize; 3] {
    [saved.pc, saved.regs[29], saved.sp].map(|register| register as usize)
}

pub fn go_to(saved: &mut mcontext_t, code: usize, argument: usize) {
    (saved.pc, saved.regs[0]) = (code as u64, argument as u64);
}

#[unsafe(naked)]
pub unsafe extern "C" fn read(address: usize) -> Attempt {
    naked_asm!("ldr x0, [x0]", "mov x1, #0", "ret")
}

/// # Safety
///
/// As for that system call.
pub unsafe fn syscall(number: c_long, arguments: [usize; 6]) -> c_long {
    let [a, b, c, d, e, f] = arguments;
    let result;
    // SAFETY: the caller vouches for the call, and this is the kernel's convention.
    unsafe {
        asm!(
            "svc #0",
            in("x8") number,
            inlateout("x0") a => result,
            in("x1") b, in("x2") c, in("x3") d, in("x4") e, in("x5") f,
            options(nostack),
        );
    }
    result
}

/// As `resume` takes them: x19 to x30, which is where to return to, and d8 to d15.
pub fn first_frame(entry: Entry, argument: usize) -> [usize; 20] {
    #[unsafe(naked)]
    unsafe extern "C" fn start() {
        naked_asm!("mov x0, x19", "blr x20")
    }
    let mut saved = [0; 20];
    (saved[0], saved[1], saved[11]) = (argument, entry as usize, start as *const () as usize);
    saved
}

/// # Safety
///
/// `context` must be from `context::own` on this thread, which must not have been lent before.
#[unsafe(naked)]
pub unsafe extern "C" fn lend(context: *const Context) {
    naked_asm!(
        "sub sp, sp, #160",
        preserved!("stp"),
        "mov x19, x0; mov x9, sp; str x9, [x19]",
        "mov x8, #{sigprocmask}; mov x0, #{set_mask}; mov x3, #8",
        "add x1, x19, #{all_signals}; add x2, x19, #{own_signals}",
        "svc #0",
        // Release: the carrier sees the saved stack pointer.
        "add x20, x19, #{state}; mov w9, #{lent}; stlr w9, [x20]",
        "mov x8, #{futex}; mov x0, x20; mov x1, #{wake}; mov x2, #1",
        "svc #0",
        // From here on the stack is the carrier's.
        "2:",
        "mov x8, #{futex}; mov x0, x20; mov x1, #{wait}; mov x2, #{lent}; mov x3, #0",
        "svc #0",
        // Acquire: this thread sees all that was done in its name.
        "ldar w9, [x20]; cmp w9, #{lent}",
        "b.eq 2b",
        "ldr x9, [x19]; mov sp, x9",
        "mov x8, #{sigprocmask}; mov x0, #{set_mask}; mov x3, #8",
        "add x1, x19, #{own_signals}; mov x2, #0",
        "svc #0",
        preserved!("ldp"),
        "add sp, sp, #160; ret",
        sigprocmask = const libc::SYS_rt_sigprocmask,
        set_mask = const libc::SIG_SETMASK,
        futex = const libc::SYS_futex,
        wait = const libc::FUTEX_WAIT | libc::FUTEX_PRIVATE_FLAG,
        wake = const libc::FUTEX_WAKE | libc::FUTEX_PRIVATE_FLAG,
        lent = const LENT,
        state = const offset_of!(Context, state),
        all_signals = const offset_of!(Context, all_signals),
        own_signals = const offset_of!(Context, own_signals),
    )
}

/// # Safety
///
/// `from` must be the running thread's context. `to` must be saved, and run by no other carrier.
#[unsafe(naked)]
pub unsafe extern "C" fn switch(from: *const Context, to: *const Context) {
    naked_asm!(
        "sub sp, sp, #160",
        preserved!("stp"),
        "mov x9, sp; str x9, [x0]",
        "mov x0, x1",
        "b {resume}",
        resume = sym resume,
    )
}

/// # Safety
///
/// `to` must be saved, and run by no other carrier.
#[unsafe(naked)]
pub unsafe extern "C" fn resume(to: *const Context) -> ! {
    naked_asm!(
        "ldr x9, [x0]; mov sp, x9",
        "ldr x9, [x0, #{thread_pointer}]; msr tpidr_el0, x9",
        preserved!("ldp"),
        "add sp, sp, #160; ret",
        thread_pointer = const offset_of!(Context, thread_pointer),
    )
}
