//! Holds each access to the memory model: data races, use after free and stale loads.
//!
//! Not all code has hooks. So wherever threads may have synchronised unseen, they are taken to have:
//! see `unseen`. That can hide a fault, and the record says so.
//!
//! While one thread is *alone*, in a serial part with no spawned thread, nothing can race, and only
//! use after free is looked for.

mod order;
mod races;
mod stale;
mod unseen;

use std::ops::Range;

use super::hook::Hook;
use super::os::arena;
use super::os::image::IMAGE;
use super::os::peek::try_read;
use super::state::checks::Atomics;
use super::state::word_map::LONGEST_ACCESS;
use super::state::world::{Part, World};
use crate::memory::Clock;
use crate::{Access, Event, Fault, Kind, Site};

/// A thread that makes so many plain accesses and takes no step may be waiting for another.
const ACCESSES_IN_A_TURN: u32 = 100_000;
const MOST_FAULTS: usize = 64;

impl World {
    pub fn begin_checks(&mut self) {
        let checks = &mut self.checks;
        checks.is_on =
            self.settings.races || self.settings.leaks || self.plan.is_weak || self.reducer.is_on;
        checks.memory.be_patient();
        checks.memory.clear();
        checks.atomics.clear();
        checks.touches.clear();
        checks.contents.clear();
        checks.locks.clear();
        checks.gates.clear();
        checks.after_part = Clock::default();
    }

    pub fn is_alone(&self) -> bool {
        (self.test.is_some() || !matches!(self.part, Part::Parallel { .. }))
            && self.threads.len() == self.callers
    }

    /// Freeing writes the whole block. Without an `access`, that is not checked.
    pub fn note_free(&mut self, block: Range<usize>, access: Option<Access>) {
        self.held_locks.forget(&block);
        self.note_freed_for_reuse(&block);
        if self.checks.is_on {
            if let Some(access) = access.filter(|access| self.can_race(access.site)) {
                self.check_races(&block, access);
            }
            self.checks.forget(block);
        }
    }

    /// A step that is not on an atomic is never taken for a race, but it may follow a free.
    pub fn check_announced(&mut self, range: Range<usize>, event: &Event) {
        let writes = !matches!(event.kind, Kind::VolatileRead | Kind::Assembly);
        self.check_freed(range.start, self.access_of(event, writes));
        self.use_in_order(&range, writes);
        let is_on_stack = self.note_stack_use(&range);
        // Plain accesses are kept only where they can race, and assembly may use more than its address.
        let mut is_beside_plain =
            event.kind == Kind::Assembly || !self.settings.races || self.settings.allows_races;
        self.checks
            .touches
            .update(&range, |word, _| is_beside_plain |= word.has_other_than(self.current));
        if is_beside_plain && !self.record.sites_beside_plain.contains(&event.site) {
            self.record.sites_beside_plain.extend([event.site]);
        }
        if writes {
            self.overwrite(range, is_on_stack);
        }
    }

    fn access_of(&self, event: &Event, writes: bool) -> Access {
        Access {
            moment: self.moment(event.frames),
            site: event.site,
            writes,
            kind: Some(event.kind),
        }
    }

    fn can_race(&self, site: Site) -> bool {
        let racy = &self.checks.racy_sites;
        self.settings.races && !self.is_alone() && (racy.is_empty() || !racy.contains(&site))
    }

    fn is_freed(&self, address: usize) -> bool {
        self.settings.use_after_free && self.heap.freed_block(address).is_some()
    }

    fn check_freed(&mut self, address: usize, access: Access) {
        if let Some(block) = self.heap.freed_block(address).filter(|_| self.settings.use_after_free)
        {
            self.note_fault(Fault::UseAfterFree { address, block, access });
        }
    }

    /// Comes before each write that a hook sees, so that it can be undone, and counts in a cycle.
    #[inline]
    pub fn remember(&mut self, range: &Range<usize>) {
        if let Some(states) = &mut self.stall.states {
            states.note_write(range);
        }
        let start = range.start;
        match &mut self.test {
            Some(_) if arena::holds(start) || IMAGE.statics.contains(&start) => {}
            Some(test) => {
                test.journal.remember(range);
                test.is_spoiled |= range.len() > LONGEST_ACCESS;
            }
            None => {
                let mut callers = self.threads[..self.callers].iter_mut();
                let owner = callers.find(|caller| caller.thread_locals.contains(&start));
                owner.into_iter().for_each(|caller| caller.journal.remember(range));
            }
        }
    }

    /// Notes a write that is about to be made, and is not atomic.
    fn overwrite(&mut self, range: Range<usize>, is_on_stack: bool) {
        self.remember(&range);
        let is_tests_set_up = self.test.is_some() && self.is_alone() && !self.settings.leaks;
        if self.checks.is_on && !is_tests_set_up {
            self.checks.atomics.update(&range, Atomics::remove);
            // A stack is written without hooks all the time, once a frame is dead.
            match self.thread().process_lock {
                _ if is_on_stack => {}
                Some(_) => self.checks.contents.note_shared(&range),
                None => self.checks.contents.note_write(range),
            }
        }
    }

    /// Records a fault, unless the same code has had the same before.
    pub fn note_fault(&mut self, fault: Fault) {
        let record = &self.record;
        let stacks = |fault: &Fault| match fault {
            Fault::Race { earlier, later, .. } => {
                [earlier, later].map(|access| record.stack(access.moment.frames))
            }
            Fault::UseAfterFree { access, .. } => [&[], record.stack(access.moment.frames)],
            Fault::Leak { .. } | Fault::Stuck(_) => [&[][..]; 2],
        };
        let is_new = record.faults.iter().all(|other| stacks(other) != stacks(&fault));
        if is_new && record.faults.len() < MOST_FAULTS {
            self.record.faults.push(fault);
            self.trap();
        }
    }
}

impl Hook {
    /// Checks an access that is about to be made, and is neither atomic nor volatile.
    #[inline]
    pub fn plain(&mut self, range: Range<usize>, writes: bool) {
        if range.is_empty() || (self.test.is_some() && !self.pass_access(writes)) {
            return;
        }
        self.turn.accesses += 1;
        if self.turn.accesses >= ACCESSES_IN_A_TURN {
            self.checks.contents.settle_if_due();
            self.give_way(Kind::Preempted);
        }
        if writes && self.stall.cycle.is_some() {
            self.note_for_cycle(range.start, try_read(range.start).unwrap_or(0), false);
        }
        if self.reducer.is_on {
            self.look_for_turn_at(&range, writes);
        }
        if self.stall.states.is_some() {
            self.look_for_cycle_at(&range);
        }
        if !self.settings.races || self.settings.allows_races {
            // Only an access that cannot race may be taken for a part of the step before it.
            self.wake_point_after();
        }
        self.check_plain(range, writes);
    }

    /// The same for a write that a function of the C library is about to make.
    pub fn plain_by_system(&mut self, range: Range<usize>) {
        let own = self.thread().stack.clone();
        let is_private =
            own.contains(&range.start) && !self.shared_depths.overlaps(&range, own.end);
        if !range.is_empty() && !is_private && !self.is_unchecked() {
            self.check_plain(range, true);
        }
    }

    #[inline]
    fn check_plain(&mut self, range: Range<usize>, writes: bool) {
        let is_on_stack = self.note_stack_use(&range);
        if (self.settings.races && !self.is_alone()) || self.is_freed(range.start) {
            let (frames, site) = self.capture();
            let access = Access { moment: self.moment(frames), site, writes, kind: None };
            self.check_freed(range.start, access);
            if self.can_race(site) {
                let thread = self.current;
                self.checks.memory.tick(thread);
                self.touch(&range, access);
            }
        }
        if writes {
            self.overwrite(range, is_on_stack);
        }
    }
}
