//! The waker of a future in an exploration.
//!
//! It is not built on `sync`, as that would make an object which loom cannot see into look modelled.

use std::sync::Mutex;
use std::sync::atomic::Ordering::{Acquire, Release};

use histcheck_interleave::lock;

use super::context;
use super::schedule::{self, Baton, Crossing};

pub(crate) struct Alarm {
    owner: usize,
    crossing: Crossing,
    baton: Baton,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    rung_by: Option<usize>,
    is_awaited: bool,
}

impl Alarm {
    /// For the running thread to wait on. `None` outside an exploration.
    pub fn new() -> Option<Self> {
        context::is_exploring().then(|| {
            let (crossing, baton, state) = Default::default();
            Self { owner: context::thread(), crossing, baton, state }
        })
    }

    pub fn ring(&self) {
        if !context::is_exploring() {
            return;
        }
        let thread = context::thread();
        self.crossing.pass();
        self.baton.pass_quietly(thread, Release);
        let before = std::mem::replace(
            &mut *lock(&self.state),
            State { rung_by: Some(thread), is_awaited: false },
        );
        if before.is_awaited {
            schedule::wake(self.owner);
        }
    }

    pub fn wait(&self) {
        self.crossing.pass();
        let rung_by = lock(&self.state).rung_by;
        match rung_by {
            // The future yields, and may be waiting for another thread.
            Some(thread) if thread == self.owner => context::spin(),
            Some(_) => {}
            None => {
                lock(&self.state).is_awaited = true;
                schedule::sleep(self.owner);
            }
        }
        *lock(&self.state) = State::default();
        self.baton.pass_quietly(self.owner, Acquire);
    }
}
