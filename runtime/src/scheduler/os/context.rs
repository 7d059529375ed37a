//! Runs many real threads on one of them, the *carrier*.
//!
//! Handing over from thread to thread through the kernel takes microseconds. Coroutines take
//! nanoseconds, but share their thread-locals, which breaks `thread::park` and epoch reclamation.
//! So each thread is a real one that *lends* itself: it saves its registers, and sleeps without
//! touching its stack. The carrier then takes up its stack and its thread pointer, and is that thread
//! for all that its code can tell. The idea is from Luo and Demsky, "C11Tester: a race detector for
//! C/C++ atomics", 2021.

use std::cell::UnsafeCell;
use std::sync::atomic::{AtomicU32, Ordering};

use super::image::IMAGE;
use super::real;
use crate::scheduler::cpu;
pub use crate::scheduler::cpu::{lend, resume, switch};

const OWN: u32 = 0;
pub const LENT: u32 = 1;
const RETURNED: u32 = 2;

pub type Entry = unsafe extern "C" fn(usize) -> !;

/// Where a thread that is not running goes on from. Each thread has one, in its thread-locals.
#[repr(C)]
pub struct Context {
    /// It comes first, where the processor's code finds it.
    stack_pointer: UnsafeCell<usize>,
    pub thread_pointer: UnsafeCell<usize>,
    pub state: AtomicU32,
    /// While lent, the real thread takes no signals, whose frames would land on the borrowed stack.
    pub all_signals: u64,
    pub own_signals: UnsafeCell<u64>,
}

thread_local! {
    static CONTEXT: Context = const { Context::new() };
}

/// This thread's context, which lasts until the thread has exited.
pub fn own() -> *const Context {
    CONTEXT.with(|context| {
        // SAFETY: nobody else has this context yet, or else this thread is the one that runs.
        unsafe { *context.thread_pointer.get() = cpu::thread_pointer() };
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
    /// The stack below `top`, and the thread that has this id, must be used by nothing else.
    pub unsafe fn aim(
        &mut self,
        top: usize,
        thread: libc::pthread_t,
        entry: Entry,
        argument: usize,
    ) {
        let saved = cpu::first_frame(entry, argument);
        let stack_pointer = (top & !15) - size_of_val(&saved);
        // SAFETY: the caller vouches for it.
        unsafe { (stack_pointer as *mut usize).copy_from(saved.as_ptr(), saved.len()) };
        (self.stack_pointer, self.thread_pointer) =
            (stack_pointer.into(), IMAGE.thread_pointer(thread).into());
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
