//! Code whose accesses have no hooks, but which is known to run: inline assembly and C.
//!
//! It is taken to synchronise as much as it could, which can hide a fault, and never invents one.

use std::sync::atomic::Ordering::SeqCst;

use super::hook::Hook;
use super::os::code::Code;
use super::os::peek::try_read;
use super::state::word_map::WORD;
use crate::{Cut, Event, Kind};

/// The widest operand of an atomic instruction.
const WIDEST: usize = 16;
/// An operand below this is a number, since the first page is never mapped.
const LOWEST_ADDRESS: usize = 4096;
/// All C code counts as taking and leaving one lock, which has this address.
const FOREIGN_LOCK: usize = 0;

impl Hook {
    /// Comes before inline assembly, which may use memory at any of `operands`.
    pub fn assembly(&mut self, is_fence: bool, operands: [usize; 3]) {
        let shared = operands.map(|address| self.may_be_shared(address).then_some(address));
        let mut shared = shared.into_iter().flatten().peekable();
        if let Some(&first) = shared.peek() {
            self.record.cuts.add(Cut::Assembly);
            let event = self.event(Kind::Assembly, first);
            self.announce(Event { read: try_read(first).unwrap_or(0), ..event }, 1);
        }
        for address in shared {
            // Only an aligned operand can be so wide.
            let size = if address.is_multiple_of(WIDEST) { WIDEST } else { WORD - address % WORD };
            self.pass_through(address..address + size);
        }
        if is_fence {
            self.fence(SeqCst);
        }
    }

    fn may_be_shared(&mut self, address: usize) -> bool {
        let own = self.thread().stack.clone();
        match own.contains(&address) {
            true => self.shared_depths.overlaps(&(address..address + 1), own.end),
            false => address >= LOWEST_ADDRESS && try_read(address).is_some(),
        }
    }

    /// Comes before a call that may be of C code, with the pointers that it is given, and after it.
    pub fn call_of(&mut self, callee: usize, pointers: [usize; 3]) {
        if Code::has_hooks(callee) {
            return;
        }
        match *self.callees.entry(callee).or_insert_with(|| Code::at(callee)) {
            Code::Replaced => {}
            Code::System => {
                let is_unseen = pointers
                    .into_iter()
                    .any(|it| self.may_be_shared(it) && self.checks.contents.has(it));
                self.record.cuts.add_if(is_unseen, Cut::SystemRead);
            }
            Code::Foreign => self.foreign(),
        }
    }

    fn foreign(&mut self) {
        self.record.cuts.add(Cut::ForeignCode);
        self.forget_states();
        self.wake_point_after();
        self.acquire_all_atomics();
        self.acquire_lock(FOREIGN_LOCK, true);
        self.release_lock(FOREIGN_LOCK);
        self.check_fence(SeqCst);
    }
}
