//! Releases blocked calls on real threads, where nothing shows that a call is blocked and not slow.
//!
//! The leader takes no part in such a round. When nothing has moved for a moment, it may ask a thread
//! that has finished to make one more call.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use histcheck_interleave::lock;

use crate::any::Op;
use crate::log::Event;

#[derive(Default)]
enum Duty {
    #[default]
    Busy,
    Idle,
    Asked(Op),
}

/// An event, with the number that the round's clock gave it.
type Stamped = (u32, Event);

pub(super) struct Releases {
    /// For each thread. Only the leader ends an `Idle`.
    duties: Vec<Mutex<Duty>>,
    /// After the first release, the threads make no more of their parallel calls. Relaxed: it carries
    /// no data, and a late call is harmless.
    have_begun: AtomicBool,
    pub events: Mutex<Vec<Stamped>>,
}

impl Releases {
    pub fn new(threads: usize) -> Self {
        let duties = (0..threads).map(|_| Mutex::default()).collect();
        Self { duties, have_begun: AtomicBool::new(false), events: Mutex::default() }
    }

    pub fn have_begun(&self) -> bool {
        self.have_begun.load(Relaxed)
    }

    pub fn set_idle(&self, thread: usize) {
        *lock(&self.duties[thread]) = Duty::Idle;
    }

    pub fn idle(&self) -> Vec<bool> {
        self.duties.iter().map(|duty| matches!(*lock(duty), Duty::Idle)).collect()
    }

    pub fn ask(&self, thread: usize, op: Op) {
        self.have_begun.store(true, Relaxed);
        *lock(&self.duties[thread]) = Duty::Asked(op);
    }

    /// The call that `thread` has been asked to make.
    pub fn asked(&self, thread: usize) -> Option<Op> {
        if let Duty::Asked(op) = &*lock(&self.duties[thread]) { Some(op.clone()) } else { None }
    }
}
