//! x86-64, under the System V conventions.

#[path = "x86_64_wide.rs"]
mod wide;

use std::arch::{asm, naked_asm};
use std::ffi::{CStr, c_int, c_long};
use std::mem::offset_of;
use std::sync::atomic::{AtomicBool, Ordering};

use libc::{REG_RBP, REG_RDI, REG_RIP, REG_RSP, mcontext_t};

use crate::scheduler::os::context::{Context, Entry, LENT};
use crate::scheduler::os::peek::Attempt;

/// rbx, rbp and r12 to r15.
pub const PRESERVED: &[c_int] = &[3, 6, 12, 13, 14, 15];
pub const SYSTEM_CALL: [u8; 2] = [0x0f, 0x05];
pub const SYS_POLL: Option<c_long> = Some(libc::SYS_poll);
pub const UPDATE_IS_FENCE: bool = true;

const ARCH_SET_FS: u32 = 0x1002;

/// Whether the kernel lets a program set its thread pointer without a system call.
static HAS_WRFSBASE: AtomicBool = AtomicBool::new(false);

macro_rules! with_caller {
    ($body:ident) => {
        std::arch::naked_asm!("mov rcx, [rsp]", "jmp {}", sym $body)
    };
}
pub(crate) use with_caller;

pub fn newest_version(function: &str) -> Option<&'static CStr> {
    match function {
        "posix_spawn" | "posix_spawnp" => Some(c"GLIBC_2.15"),
        "sched_getaffinity" => Some(c"GLIBC_2.3.4"),
        _ if function.starts_with("pthread_cond_") && !function.contains("clock") => {
            Some(c"GLIBC_2.3.2")
        }
        _ => None,
    }
}

/// It also learns how to set one, which nothing does before one has been read.
pub fn thread_pointer() -> usize {
    // SAFETY: `getauxval` only reads.
    let has_wrfsbase = unsafe { libc::getauxval(libc::AT_HWCAP2) } & 2 != 0;
    // Relaxed: every thread stores the same, before it first switches.
    HAS_WRFSBASE.store(has_wrfsbase, Ordering::Relaxed);
    let pointer;
    // SAFETY: the first word of a thread's control block is its address.
    unsafe { asm!("mov {}, fs:0", out(reg) pointer, options(nostack)) };
    pointer
}

#[inline(always)]
pub fn frame_pointer() -> usize {
    let frame;
    // SAFETY: it only reads a register.
    unsafe { asm!("mov {}, rbp", out(reg) frame, options(nomem, nostack, preserves_flags)) };
    frame
}

pub fn place(saved: &mcontext_t) -> [usize; 3] {
    [REG_RIP, REG_RBP, REG_RSP].map(|name| saved.gregs[name as usize] as usize)
}

pub fn go_to(saved: &mut mcontext_t, code: usize, argument: usize) {
    (saved.gregs[REG_RIP as usize], saved.gregs[REG_RDI as usize]) = (code as i64, argument as i64);
}

#[unsafe(naked)]
pub unsafe extern "C" fn read(address: usize) -> Attempt {
    naked_asm!("mov rax, [rdi]", "xor edx, edx", "ret")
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
            "syscall",
            inlateout("rax") number => result,
            in("rdi") a, in("rsi") b, in("rdx") c, in("r10") d, in("r8") e, in("r9") f,
            lateout("rcx") _, lateout("r11") _,
            options(nostack),
        );
    }
    result
}

/// As `resume` pops them: r15 to r12, rbx, rbp and where to return to.
pub fn first_frame(entry: Entry, argument: usize) -> [usize; 7] {
    #[unsafe(naked)]
    unsafe extern "C" fn start() {
        naked_asm!("mov rdi, rbx", "call r12")
    }
    [0, 0, 0, entry as usize, argument, 0, start as *const () as usize]
}

/// # Safety
///
/// `context` must be from `context::own` on this thread, which must not have been lent before.
#[unsafe(naked)]
pub unsafe extern "C" fn lend(context: *const Context) {
    naked_asm!(
        "push rbp; push rbx; push r12; push r13; push r14; push r15",
        "mov rbx, rdi",
        "mov [rbx], rsp",
        "mov eax, {sigprocmask}; mov edi, {set_mask}; mov r10d, 8",
        "lea rsi, [rbx + {all_signals}]; lea rdx, [rbx + {own_signals}]",
        "syscall",
        "lea rdi, [rbx + {state}]",
        "mov dword ptr [rdi], {lent}",
        "mov eax, {futex}; mov esi, {wake}; mov edx, 1",
        "syscall",
        // From here on the stack is the carrier's.
        "2:",
        "mov eax, {futex}; mov esi, {wait}; mov edx, {lent}; xor r10d, r10d",
        "syscall",
        "cmp dword ptr [rdi], {lent}",
        "je 2b",
        "mov rsp, [rbx]",
        "mov eax, {sigprocmask}; mov edi, {set_mask}; mov r10d, 8",
        "lea rsi, [rbx + {own_signals}]; xor edx, edx",
        "syscall",
        "pop r15; pop r14; pop r13; pop r12; pop rbx; pop rbp",
        "ret",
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
        "push rbp; push rbx; push r12; push r13; push r14; push r15",
        "mov [rdi], rsp",
        "mov rdi, rsi",
        "jmp {resume}",
        resume = sym resume,
    )
}

/// # Safety
///
/// `to` must be saved, and run by no other carrier.
#[unsafe(naked)]
pub unsafe extern "C" fn resume(to: *const Context) -> ! {
    naked_asm!(
        "mov rsp, [rdi]",
        "mov rsi, [rdi + {thread_pointer}]",
        "cmp byte ptr [rip + {has_wrfsbase}], 0",
        "je 3f",
        "wrfsbase rsi",
        "2:",
        "pop r15; pop r14; pop r13; pop r12; pop rbx; pop rbp",
        "ret",
        "3:",
        "mov eax, {arch_prctl}; mov edi, {set_fs}",
        "syscall",
        "jmp 2b",
        thread_pointer = const offset_of!(Context, thread_pointer),
        has_wrfsbase = sym HAS_WRFSBASE,
        arch_prctl = const libc::SYS_arch_prctl,
        set_fs = const ARCH_SET_FS,
    )
}
