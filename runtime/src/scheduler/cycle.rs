//! Tells a loop that never ends from one that is only long.
//!
//! Ten million polls of a flag take the same steps as a spin that nothing ends. They differ in a
//! counter, which is in a register, on the stack or on the heap. So for a while all that the threads
//! come to is remembered: each step with its value, each value that is overwritten, and each thread's
//! registers and stack. If they then go on and on, and come to nothing new, they are in a cycle.
//!
//! A thread's stack is looked at only from its shallowest hook. Any frame below that one is made
//! afresh in each turn of the loop, and its gaps hold whatever the scheduler left there.

use std::hash::{BuildHasher, Hash};

use foldhash::HashSet;
use foldhash::quality::FixedState;

use super::hook::Hook;
use super::os::frames;
use crate::MOST_THREADS;

/// A loop that comes to more than this is taken to be getting somewhere.
const MOST_REMEMBERED: usize = 8192;

pub struct Cycle {
    seen: HashSet<u64>,
    /// The frame of each thread's shallowest hook.
    shallowest: [usize; MOST_THREADS],
    /// Since anything was new: the steps, the threads that ran, and those that came to a known state.
    steps: u32,
    active: u64,
    returned: u64,
}

impl Cycle {
    pub fn new() -> Box<Self> {
        let (seen, shallowest) = (HashSet::default(), [0; MOST_THREADS]);
        Box::new(Self { seen, shallowest, steps: 0, active: 0, returned: 0 })
    }

    /// Whether the threads are in a cycle, if that can be told yet. It takes so many `steps` with
    /// nothing new, in which each thread must have had its turn.
    pub fn verdict(&self, steps: u32) -> Option<bool> {
        if self.seen.len() > MOST_REMEMBERED {
            return Some(false);
        }
        (self.steps >= steps).then_some(self.active == self.returned)
    }

    /// Says whether it was known.
    fn see(&mut self, thing: impl Hash) -> bool {
        let is_new = self.seen.insert(FixedState::default().hash_one(thing));
        if is_new {
            (self.steps, self.active, self.returned) = (0, 0, 0);
        }
        !is_new
    }
}

impl Hook {
    /// Notes what the running thread has found at an address, while a cycle is looked for.
    #[cold]
    pub fn note_for_cycle(&mut self, address: usize, value: u64, is_step: bool) {
        let (frame, number, end) = (self.frame, self.current, self.thread().stack.end);
        let Some(cycle) = self.stall.cycle.as_mut().filter(|it| it.seen.len() <= MOST_REMEMBERED)
        else {
            return;
        };
        cycle.see((address, value));
        cycle.steps += u32::from(is_step);
        cycle.active |= 1 << number;
        if frame >= cycle.shallowest[number] {
            cycle.shallowest[number] = frame;
            // SAFETY: the frame is this hook's, on the running thread's stack.
            let state = unsafe { frames::state_outside(frame, end) };
            if state.is_some_and(|state| cycle.see(state)) {
                cycle.returned |= 1 << number;
            }
        }
    }
}
