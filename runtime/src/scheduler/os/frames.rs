//! Call stacks, by frame pointers, which a build with hooks keeps.

use std::ffi::{c_int, c_void};
use std::mem::MaybeUninit;
use std::ops::Range;

use crate::record::mix;
use crate::scheduler::cpu;

/// Enough for an unoptimised build to get from an atomic out to the test.
pub const MOST_FRAMES: usize = 48;

/// The return addresses from `frame` outwards, while the frames are `within` the stack.
///
/// # Safety
///
/// All of `within` must be readable.
pub unsafe fn walk(mut frame: usize, mut within: Range<usize>) -> impl Iterator<Item = usize> {
    let next = move || {
        // The C library uses the register for other things, so it may hold anything.
        if frame < within.start
            || frame >= within.end.saturating_sub(16)
            || !frame.is_multiple_of(8)
        {
            return None;
        }
        // SAFETY: both words are `within`.
        let [outer, address] = unsafe { (frame as *const [usize; 2]).read() };
        (within.start, frame) = (frame + 16, outer);
        Some(address)
    };
    std::iter::from_fn(next).take(MOST_FRAMES)
}

/// A hash of all that the caller of `frame` will go on with: its place in the code, the registers that
/// calls preserve, and its stack up to `end`. `None` if the unwinder does not get there.
///
/// # Safety
///
/// `frame` must be one of this thread's, and `end` the end of its stack.
pub unsafe fn state_outside(frame: usize, end: usize) -> Option<u64> {
    const GO_ON: c_int = 0;
    const STOP: c_int = 4;
    type Visit = unsafe extern "C" fn(*mut c_void, *mut c_void) -> c_int;
    unsafe extern "C" {
        fn _Unwind_Backtrace(visit: Visit, argument: *mut c_void) -> c_int;
        fn _Unwind_GetCFA(context: *mut c_void) -> usize;
        fn _Unwind_GetIP(context: *mut c_void) -> u64;
        fn _Unwind_GetGR(context: *mut c_void, register: c_int) -> u64;
    }
    unsafe extern "C" fn visit(context: *mut c_void, search: *mut c_void) -> c_int {
        // SAFETY: the unwinder passes a context, and `search` is the pair below.
        unsafe {
            let (frame, state) = &mut *search.cast::<(usize, Option<(usize, u64)>)>();
            // For a context, that is the stack pointer at its call.
            if _Unwind_GetCFA(context) <= *frame {
                return GO_ON;
            }
            let registers = cpu::PRESERVED.iter().map(|&register| _Unwind_GetGR(context, register));
            *state = Some((_Unwind_GetCFA(context), registers.fold(_Unwind_GetIP(context), mix)));
        }
        STOP
    }
    let mut search = (frame, None::<(usize, u64)>);
    // SAFETY: `visit` takes just this argument.
    unsafe { _Unwind_Backtrace(visit, (&raw mut search).cast()) };
    let (top, registers) = search.1?;
    // SAFETY: all from the caller's stack pointer up is in use. Volatile: some of it was never written.
    let words = (top..end).step_by(8).map(|word| unsafe { (word as *const u64).read_volatile() });
    Some(words.fold(registers, mix))
}

/// This thread's stack, with its thread-locals.
pub fn own_stack() -> Range<usize> {
    let (mut attributes, mut low, mut size) = (MaybeUninit::uninit(), std::ptr::null_mut(), 0);
    // SAFETY: the attributes are used only once they have been filled in.
    unsafe {
        if libc::pthread_getattr_np(libc::pthread_self(), attributes.as_mut_ptr()) == 0 {
            libc::pthread_attr_getstack(attributes.as_ptr(), &raw mut low, &raw mut size);
            libc::pthread_attr_destroy(attributes.as_mut_ptr());
        }
    }
    low as usize..low as usize + size
}
