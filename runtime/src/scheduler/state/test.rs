//! What is kept only while a whole test is run, and no object.

use std::ffi::c_void;
use std::ops::Range;
use std::time::Duration;

use foldhash::HashMap;

use super::journal::Journal;
use super::thread::Ids;
use crate::scheduler::os::context::Context;
use crate::scheduler::os::real::StartRoutine;

#[derive(Default)]
pub struct Test {
    /// One for each number that a thread can have. It never grows, as threads point into it.
    pub seats: Vec<Seat>,
    /// Whether the process has been changed in a way that cannot be undone.
    pub is_spoiled: bool,
    /// Whether to stop in the debugger at what goes wrong.
    pub traps: bool,
    /// As in a [`Run`](crate::protocol::Run).
    pub stall: Option<Duration>,
    /// When the execution is given up, on the real monotonic clock.
    pub deadline: Option<Duration>,
    pub is_late: bool,
    /// The plain accesses since the first thread was spawned.
    pub accesses: u32,
    /// Whether the execution has gone on for so long that it is now only run to its end.
    pub is_unchecked: bool,
    /// What the test has overwritten of the memory that was there before it, statics aside.
    pub journal: Journal,
    /// What each thread's routine gave, unless that was null.
    pub results: HashMap<libc::pthread_t, *mut c_void>,
}

/// The stack and the thread pointer that a thread of one number has in every execution.
pub struct Seat {
    pub stack: Range<usize>,
    /// Above this are the frames of the real thread that it was made for.
    pub top: usize,
    pub ids: Ids,
    pub context: Context,
    /// What the thread is to call, or `None` for the test's own.
    pub start: Option<(StartRoutine, *mut c_void)>,
    /// How many threads have had it in this execution.
    pub uses: u64,
}

// SAFETY: its pointers are used only by the carrier.
unsafe impl Send for Seat {}
