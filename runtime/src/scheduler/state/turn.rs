//! What the threads have done since a switch, and since a call last returned.

use std::hash::{BuildHasher, Hash};
use std::time::Duration;

use foldhash::HashSet;
use foldhash::quality::FixedState;

use super::states::States;
use crate::MOST_THREADS;

/// A loop that comes to more than this is taken to be getting somewhere.
pub const MOST_REMEMBERED: usize = 8192;

pub struct Cycle {
    pub seen: HashSet<u64>,
    /// The frame of each thread's shallowest hook.
    pub shallowest: [usize; MOST_THREADS],
    /// Since anything was new: the steps, the threads that ran, and those that came to a known state.
    pub steps: u32,
    pub active: u64,
    pub returned: u64,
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
    pub fn see(&mut self, thing: impl Hash) -> bool {
        let is_new = self.seen.insert(FixedState::default().hash_one(thing));
        if is_new {
            (self.steps, self.active, self.returned) = (0, 0, 0);
        }
        !is_new
    }
}

/// What the running thread has done since it was switched to or began its call.
#[derive(Default)]
pub struct Turn {
    pub steps: u32,
    pub repeats: u32,
    /// Whether it has spun for a whole turn with nobody to give way to, and written nothing since.
    pub spins_alone: bool,
    /// Whether it has read a stale value.
    pub was_stale: bool,
    /// Plain accesses since its last step.
    pub accesses: u32,
}

/// What all threads have done since a call last returned.
#[derive(Default)]
pub struct Stall {
    pub steps: u32,
    pub repeats: u32,
    pub give_ways: u32,
    /// Give-ways since a wait last began or ran out.
    pub idle_turns: u32,
    /// The search for a cycle, while there is one, and the steps at which the last one ended.
    pub cycle: Option<Box<Cycle>>,
    pub last_look: u32,
    /// The real time at which one was found.
    pub suspected: Option<Duration>,
    /// Under an unfair plan: the threads that have been found stuck, the others' steps since then, and the search for a cycle among those.
    pub stuck: u64,
    pub unfair_steps: u32,
    pub states: Option<Box<States>>,
}
