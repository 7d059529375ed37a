//! What the scheduler knows of one thread.

use std::ops::Range;
use std::time::Duration;

use super::journal::Journal;
use super::spin::Spin;
use crate::scheduler::os::context::Context;
use crate::scheduler::os::image::IMAGE;
use crate::scheduler::wakes;
use crate::{Site, Slot};
use std::ffi::c_void;

/// What the C library and the kernel call a thread.
pub type Ids = (libc::pthread_t, libc::pid_t);

pub type Destructor = unsafe extern "C" fn(*mut c_void);

pub struct Thread {
    pub context: *const Context,
    pub id: libc::pthread_t,
    pub kernel_id: libc::pid_t,
    pub stack: Range<usize>,
    /// The frame at which the object's code was entered. Call stacks end there.
    pub outermost_frame: usize,
    pub state: State,
    /// Its place in the execution, as in a [`Position`](crate::Position).
    pub call: u32,
    pub step: u32,
    /// The site of that step, or 0 if it is not in the object's code.
    pub site: Site,
    pub spin: Spin,
    /// Whether it is between an invocation and its return.
    pub is_in_call: bool,
    /// The preemptions of this call that are to recur, each with the thread that then runs.
    pub recurring: Vec<(Site, Slot, u8)>,
    /// Whether it has taken no step since it began its call or was switched to.
    pub is_fresh: bool,
    /// The choice point after its last step, as an index into the record's.
    pub point_after: Option<usize>,
    /// Whether it has done so in this call.
    pub has_yielded: bool,
    pub has_spawned: bool,
    /// How often a weak compare-and-swap of this call has failed for no reason.
    pub spurious_failures: u32,
    pub has_timed_out: bool,
    /// Whether its last step was a SeqCst read-modify-write.
    pub follows_seq_cst_update: bool,
    /// Whether its next atomic operation is in the standard library's own code.
    pub is_in_standard: bool,
    /// The static lock that such code has taken, as it does to list the threads of the whole process.
    pub process_lock: Option<usize>,
    /// What the monotonic clock showed when it last looked.
    pub last_reading: Duration,
    /// Those of its thread-locals, where the scheduler is to run them.
    pub destructors: Vec<(Destructor, *mut c_void)>,
    /// Where a caller's are, and what the object has overwritten there.
    pub thread_locals: Range<usize>,
    pub journal: Journal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// A caller that has no work.
    Idle,
    Runnable,
    /// Asleep, or waiting on a futex.
    Waiting {
        futex: Option<Futex>,
        deadline: Option<Duration>,
    },
    /// Waiting for the thread of this index to finish.
    Joining(usize),
    /// A spawned thread that has run to its end.
    Finished,
    /// Such a thread that has been given back, to exit.
    Gone,
}

/// Where threads wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Queue {
    pub address: usize,
    /// The kernel keeps two for each address.
    pub is_private: bool,
}

/// A wait on a futex, or on one of the C library's locks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Futex {
    pub queue: Queue,
    /// What a futex held when the wait began.
    pub value: Option<u32>,
    /// A wake must share one of these bits.
    pub bits: u32,
    /// The count of [`outsiders::wakes`] before the wait began.
    pub wakes: u32,
}

impl Queue {
    pub fn of_lock(address: usize) -> Self {
        Self { address, is_private: true }
    }
}

impl Futex {
    /// To be made before the lock is tried, so that no outsider's unlocking is missed.
    pub fn on_lock(address: usize) -> Self {
        let wakes = wakes::wakes(address);
        Self { queue: Queue::of_lock(address), value: None, bits: u32::MAX, wakes }
    }
}

impl Thread {
    pub fn new(context: *const Context, (id, kernel_id): Ids, stack: Range<usize>) -> Self {
        Self {
            context,
            id,
            kernel_id,
            outermost_frame: stack.end,
            stack,
            state: State::Idle,
            call: 0,
            step: 0,
            site: 0,
            spin: Spin::default(),
            is_in_call: false,
            recurring: Vec::new(),
            is_fresh: true,
            point_after: None,
            has_yielded: false,
            has_spawned: false,
            spurious_failures: 0,
            has_timed_out: false,
            follows_seq_cst_update: false,
            is_in_standard: false,
            process_lock: None,
            last_reading: Duration::ZERO,
            destructors: Vec::new(),
            thread_locals: IMAGE.thread_locals(id),
            journal: Journal::default(),
        }
    }

    pub fn begin_call(&mut self, call: u32) {
        (self.call, self.step, self.site) = (call, 0, 0);
        (self.point_after, self.process_lock, self.spurious_failures) = (None, None, 0);
        (self.is_in_call, self.has_yielded, self.has_spawned) = (false, false, false);
        self.recurring.clear();
        self.spin.clear();
    }

    pub fn futex(&self) -> Option<Futex> {
        if let State::Waiting { futex, .. } = self.state { futex } else { None }
    }

    pub fn deadline(&self) -> Option<Duration> {
        if let State::Waiting { deadline, .. } = self.state { deadline } else { None }
    }
}
