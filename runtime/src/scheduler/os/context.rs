//! Runs many real threads on one of them, the *carrier*.
//!
//! Handing over from thread to thread through the kernel takes microseconds. Coroutines take
//! nanoseconds, but share their thread-locals, which breaks `thread::park` and epoch reclamation.
//! So each thread is a real one that *lends* itself: it saves its registers, and sleeps without
//! touching its stack. The carrier then takes up its stack and its thread pointer, and is that thread
//! for all that its code can tell. The idea is from Luo and Demsky, "C11Tester: a race detector for
//! C/C++ atomics", 2021.

use std::arch::{asm, naked_asm};
use std::cell::UnsafeCell;
use std::mem::offset_of;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

use super::real;

const OWN: u32 = 0;
const LENT: u32 = 1;
const RETURNED: u32 = 2;
const ARCH_SET_FS: u32 = 0x1002;

/// Whether the kernel lets a program set its thread pointer without a system call.
static HAS_WRFSBASE: AtomicBool = AtomicBool::new(false);

pub type Entry = unsafe extern "C" fn(usize) -> !;

/// Where a thread that is not running goes on from. Each thread has one, in its thread-locals.
#[repr(C)]
pub struct Context {
    stack_pointer: UnsafeCell<usize>,
    thread_pointer: UnsafeCell<usize>,
    state: AtomicU32,
    /// While lent, the real thread takes no signals, whose frames would land on the borrowed stack.
    all_signals: u64,
    own_signals: UnsafeCell<u64>,
}

thread_local! {
    static CONTEXT: Context = const { Context::new() };
}

/// This thread's context, which lasts until the thread has exited.
pub fn own() -> *const Context {
    // SAFETY: `getauxval` only reads.
    let has_wrfsbase = unsafe { libc::getauxval(libc::AT_HWCAP2) } & 2 != 0;
    // Relaxed: every thread stores the same, before it first switches.
    HAS_WRFSBASE.store(has_wrfsbase, Ordering::Relaxed);
    CONTEXT.with(|context| {
        // SAFETY: the first word of the thread's control block is its address. Nobody else has this
        // context yet, or else this thread is the one that runs.
        unsafe {
            asm!("mov {}, fs:0", out(reg) * context.thread_pointer.get(), options(nostack));
        }
        std::ptr::from_ref(context)
    })
}

/// Whether the running thread has been given back to its real thread.
pub fn is_returned() -> bool {
    // Relaxed: only this thread's own waking can have come between.
    CONTEXT.with(|context| context.state.load(Ordering::Relaxed) == RETURNED)
}

impl Context {
    pub const fn new() -> Self {
        Self {
            stack_pointer: UnsafeCell::new(0),
            thread_pointer: UnsafeCell::new(0),
            state: AtomicU32::new(OWN),
            all_signals: u64::MAX,
            own_signals: UnsafeCell::new(0),
        }
    }

    /// Has the next switch to this context call `entry` with `argument`, below `top`.
    ///
    /// # Safety
    ///
    /// The stack below `top`, and the thread that has this pointer, must be used by nothing else.
    pub unsafe fn aim(
        &mut self,
        top: usize,
        thread: libc::pthread_t,
        entry: Entry,
        argument: usize,
    ) {
        #[unsafe(naked)]
        unsafe extern "C" fn start() {
            naked_asm!("mov rdi, rbx", "call r12")
        }
        // As `resume` pops them: r15 to r12, rbx, rbp and where to return to.
        let saved = [0, 0, 0, entry as usize, argument, 0, start as *const () as usize];
        let stack_pointer = (top & !15) - size_of_val(&saved);
        // SAFETY: the caller vouches for it.
        unsafe { (stack_pointer as *mut [usize; 7]).write(saved) };
        (self.stack_pointer, self.thread_pointer) =
            (stack_pointer.into(), (thread as usize).into());
    }

    /// Where the part of its stack that is in use begins, while it is not running.
    pub fn stack_pointer(&self) -> usize {
        // SAFETY: only its own thread writes it.
        unsafe { *self.stack_pointer.get() }
    }

    /// Waits until the thread is in [`lend`].
    pub fn wait_until_lent(&self) {
        // Acquire: pairs with the store in `lend`, after the stack pointer is saved.
        while self.state.load(Ordering::Acquire) == OWN {
            real::futex(self.state.as_ptr(), libc::FUTEX_WAIT, OWN);
        }
    }

    /// Lets the real thread go on from where the context was last saved.
    ///
    /// # Safety
    ///
    /// The context must be lent and not running, and must not be used again.
    pub unsafe fn give_back(context: *const Self) {
        // SAFETY: the thread cannot exit before the store. After it, only the address is used.
        let state = unsafe { (*context).state.as_ptr() };
        // SAFETY: as above. Release: the real thread sees all that was done in its name.
        unsafe { AtomicU32::from_ptr(state) }.store(RETURNED, Ordering::Release);
        real::futex(state, libc::FUTEX_WAKE, 1);
    }
}

/// Saves this thread in `context`, and returns when a carrier [`switch`]es to it.
///
/// # Safety
///
/// `context` must be from [`own`] on this thread, which must not have been lent before.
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

/// Saves the running thread in `from`, and runs `to`. Returns when `from` is run again.
///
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

/// Runs `to`, and forgets the running thread.
///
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
