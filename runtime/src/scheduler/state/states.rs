//! Proves a cycle: a state of some threads, and of all that they wrote, that comes again.
//!
//! A thread's registers and stack are looked at only from its shallowest hook. Any frame below that one is
//! made afresh in each turn of a loop, and its gaps hold whatever the scheduler left there. At a deeper
//! hook, its state is the one that it last had there, with all that it has found since.

use std::ops::Range;

use foldhash::{HashMap, HashSet};

use super::word_map::WORD;
use crate::record::mix;
use crate::scheduler::os::frames;
use crate::scheduler::os::peek::try_read;

/// Past either of these it starts afresh, so a cycle with more is not recognised.
const MOST_STATES: usize = 8192;
const MOST_WRITTEN: usize = 512;

#[derive(Default)]
pub struct States {
    /// The hash of each, with when it was.
    seen: HashMap<u64, When>,
    /// The words that have been written since the first.
    written: HashSet<usize>,
    threads: Vec<Own>,
    hooks: u32,
}

#[derive(Clone, Copy)]
struct When {
    hook: u32,
    event: usize,
}

#[derive(Clone, Copy, Default)]
struct Own {
    shallowest: usize,
    state: u64,
    last_hook: u32,
}

/// The running thread, at a hook.
pub struct Arrival {
    pub thread: usize,
    /// From the hook's frame to the end.
    pub stack: Range<usize>,
    /// A hash of what the hook has found, which is in no register yet.
    pub found: u64,
    /// How many events have been recorded.
    pub event: usize,
}

/// What has happened since the state was last the same.
pub struct Turn {
    /// Those that ran, as a set.
    pub threads: u64,
    pub first_event: usize,
}

fn words(range: &Range<usize>) -> impl Iterator<Item = usize> + use<> {
    (range.start & !(WORD - 1)..range.end).step_by(WORD)
}

/// A hash of what a plain access is about to find.
pub fn found_at(range: &Range<usize>) -> u64 {
    words(range).map(|word| try_read(word).unwrap_or(0)).fold(range.start as u64, mix)
}

impl States {
    pub fn is_empty(&self) -> bool {
        self.seen.is_empty()
    }

    pub fn has_writes(&self) -> bool {
        !self.written.is_empty()
    }

    #[inline]
    pub fn clear(&mut self) {
        if self.hooks > 0 {
            *self = Self::default();
        }
    }

    pub fn note_write(&mut self, range: &Range<usize>) {
        if !self.is_empty() {
            self.written.extend(words(range).take(MOST_WRITTEN + 1));
        }
        if self.written.len() > MOST_WRITTEN {
            self.clear();
        }
    }

    /// # Safety
    ///
    /// The arrival's stack must be the running thread's, and start at a frame.
    pub unsafe fn note(
        &mut self,
        Arrival { thread, stack, found, event }: Arrival,
    ) -> Option<Turn> {
        if self.seen.len() == MOST_STATES {
            self.clear();
        }
        self.hooks += 1;
        self.threads.resize(self.threads.len().max(thread + 1), Own::default());
        let own = &mut self.threads[thread];
        (own.shallowest, own.last_hook) = (own.shallowest.max(stack.start), self.hooks);
        // SAFETY: the caller vouches for it.
        let whole = (stack.start == own.shallowest)
            .then(|| unsafe { frames::state_outside(stack.start, stack.end) })
            .flatten();
        own.state = mix(whole.unwrap_or(own.state), found);
        whole?;
        let memory =
            self.written.iter().map(|&word| mix(mix(0, word as u64), try_read(word).unwrap_or(0)));
        let state =
            self.threads.iter().map(|own| own.state).fold(memory.fold(0, u64::wrapping_add), mix);
        let earlier = self.seen.insert(state, When { hook: self.hooks, event })?;
        let has_run = self.threads.iter().map(|own| u64::from(own.last_hook > earlier.hook));
        Some(Turn {
            threads: has_run.rfold(0, |set, bit| set << 1 | bit),
            first_event: earlier.event,
        })
    }
}
