//! The happens-before that comes from the harness and the system, and not from atomics.

use std::ops::Range;
use std::sync::atomic::Ordering;

use crate::Cut;
use crate::memory::Clock;
use crate::scheduler::state::checks::Checks;
use crate::scheduler::state::word_map::WORD;
use crate::scheduler::state::world::{Part, World};

impl World {
    pub fn begin_part(&mut self) {
        if !self.checks.is_on {
            return;
        }
        let is_parallel = matches!(self.part, Part::Parallel { .. });
        if is_parallel {
            // Whatever wrote unseen so far, it comes before all the calls.
            self.checks.contents.catch_up();
        }
        let checks = &mut self.checks;
        checks.memory.set_weak(is_parallel && self.plan.is_weak);
        checks.before_part.clone_from(&checks.after_part);
        checks.returned = Clock::default();
    }

    pub fn join_part(&mut self) {
        if self.checks.is_on {
            self.checks.memory.acquire(self.current, &self.checks.before_part);
        }
    }

    pub fn leave_part(&mut self) {
        if self.checks.is_on {
            self.checks.memory.release(self.current, &mut self.checks.after_part);
        }
    }

    /// Real time orders no accesses, so a race between two calls that do not overlap is still one.
    /// But a call that read from before another's return would break linearizability for nothing.
    fn orders_calls(&self) -> bool {
        self.plan.is_weak && self.part == Part::Parallel { is_timed: true }
    }

    pub fn see_returned_calls(&mut self) {
        if self.orders_calls() {
            self.checks.memory.acquire(self.current, &self.checks.returned);
        }
    }

    pub fn publish_return(&mut self) {
        if self.orders_calls() {
            // Another thread can read a stale value only while the call that replaced it is running.
            self.wake_point_after();
            self.checks.memory.release(self.current, &mut self.checks.returned);
        }
    }

    pub fn synchronise_at_gate(&mut self, gate: usize) {
        let Checks { is_on: true, memory, gates, .. } = &mut self.checks else { return };
        gates.resize_with(gates.len().max(gate + 1), Clock::default);
        memory.acquire(self.current, &gates[gate]);
        memory.release(self.current, &mut gates[gate]);
    }

    /// Puts all that one thread has done before all that another will do.
    pub fn order(&mut self, earlier: usize, later: usize) {
        self.enable(earlier, later);
        if self.checks.is_on {
            let mut clock = Clock::default();
            self.checks.memory.release(earlier, &mut clock);
            self.checks.memory.acquire(later, &clock);
        }
    }

    /// Puts all that any thread has done before all that any will do.
    pub fn synchronise_all(&mut self, cause: Cut) {
        if self.checks.is_on && !self.is_alone() {
            self.record.cuts.add(cause);
            let (mut clock, threads) = (Clock::default(), 0..self.threads.len());
            threads.clone().for_each(|thread| self.checks.memory.release(thread, &mut clock));
            threads.for_each(|thread| self.checks.memory.acquire(thread, &clock));
        }
    }

    /// Those that share a lock are not ordered by it.
    pub fn acquire_lock(&mut self, address: usize, is_exclusive: bool) {
        if self.checks.is_on {
            let (lock, memory) = self.checks.lock_at(address);
            memory.acquire(self.current, &lock.exclusive);
            if is_exclusive {
                memory.acquire(self.current, &lock.shared);
            }
            lock.is_shared = !is_exclusive;
        }
    }

    pub fn release_lock(&mut self, address: usize) {
        if self.checks.is_on {
            let (lock, memory) = self.checks.lock_at(address);
            memory.release(
                self.current,
                if lock.is_shared { &mut lock.shared } else { &mut lock.exclusive },
            );
        }
    }

    /// For code without hooks that may be about to load, store or update anything in `range`.
    pub fn pass_through(&mut self, range: Range<usize>) {
        if self.checks.is_on {
            let Checks { memory, atomics, .. } = &mut self.checks;
            atomics.update(&range, |word, _| memory.acquire_through(self.current, word.all()));
            for word in (range.start & !(WORD - 1)..range.end).step_by(WORD) {
                self.acquire_lock(word, true);
                self.release_lock(word);
            }
            let is_on_stack = self.note_stack_use(&range);
            self.overwrite(range, is_on_stack);
        }
    }

    /// For an atomic operation, which may read what was stored when code [passed through](Self::pass_through).
    pub(super) fn follow_passage(&mut self, atomic: &Range<usize>) {
        let Checks { memory, locks, .. } = &mut self.checks;
        locks.update(atomic, |[first, _], _| memory.acquire(self.current, &first.exclusive));
    }

    pub fn acquire_all_atomics(&mut self) {
        if self.checks.is_on {
            self.checks.memory.acquire_through(self.current, self.checks.memory.all());
        }
    }

    /// Says whether that can make a difference.
    pub fn order_as_fence(&mut self) -> bool {
        let matters = self.checks.is_on && !self.is_alone() && self.checks.memory.is_weak();
        if matters {
            self.checks.memory.tick(self.current);
            self.checks.memory.order_as_fence(self.current);
        }
        matters
    }

    pub fn check_fence(&mut self, ordering: Ordering) {
        if self.checks.is_on && !self.is_alone() {
            self.checks.memory.fence(self.current, ordering);
        }
    }
}
