//! Makes an atomic operation in the memory model too, where it may read a stale value.
//!
//! Real memory holds each atomic's latest value. An operation that goes to an earlier place in the
//! modification order is made in the model alone.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use crate::memory::{AtomicId, Effect, Place};
use crate::scheduler::choose::Offer;
use crate::scheduler::request::{Instruction, Request};
use crate::scheduler::state::checks::Atomics;
use crate::scheduler::state::word_map::{WORD, bytes};
use crate::scheduler::state::world::World;
use crate::scheduler::wakes::holds;
use crate::{Cut, Event, Kind, Slot};

/// After so many events the model stops keeping old stores, whose cost grows with their number.
const WEAK_EVENTS: usize = 4096;
/// The stalest store that is offered is this far from the latest.
const STALEST: usize = 15;
/// The choice by which a weak compare-and-swap fails, though it finds what it expects.
const FAILS: usize = STALEST + 1;
/// After so many of those in one call, its loop counts as a spin.
const EXPLORED_FAILURES: u32 = 3;
/// The complete search tries so many. The counter of a back-off has stopped growing by then.
const MOST_FAILURES: u32 = 16;

/// An atomic, and a place in it that is not the latest.
type Stale = (AtomicId, Place<Option<u32>>);

impl World {
    /// Makes the operation of `event`, and gives the value that it finds. One that fails for no reason
    /// becomes a load.
    ///
    /// # Safety
    ///
    /// As for [`Request::perform`].
    pub unsafe fn perform_checked(&mut self, request: &mut Request, event: &mut Event) -> u64 {
        let range = request.address..request.address + usize::from(request.size);
        let is_on_stack = self.note_stack_use(&range);
        if !matches!(request.operation, Instruction::Load) {
            self.remember(&range);
        }
        let mut stale = None;
        if self.plan.is_weak && !event.is_standard {
            // SAFETY: the caller vouches for the atomic.
            let latest = unsafe { Request { operation: Instruction::Load, ..*request }.perform() };
            stale = self.choose_weakly(&range, latest, is_on_stack, request, event);
        }
        // SAFETY: the caller vouches for it.
        let found = stale.map_or_else(|| unsafe { request.perform() }, |(_, place)| place.value);
        if event.kind != Kind::SpuriousCas {
            event.kind = request.kind(found);
        }
        let atomic = self.check(range, is_on_stack, found, request.access(found), stale, event);
        if let Some(atomic) = atomic.filter(|_| self.reducer.is_on) {
            let may_be_stale = self.checks.memory.is_weak() && !event.is_standard;
            self.use_atomic(atomic, request, &Event { read: found, ..*event }, may_be_stale);
        }
        found
    }

    /// For an operation that has been made on real memory, and found `found`.
    #[allow(dead_code, reason = "not every processor has such an operation")]
    pub fn check_performed(
        &mut self,
        range: Range<usize>,
        found: u64,
        effect: Effect,
        event: &mut Event,
    ) {
        let is_on_stack = self.note_stack_use(&range);
        self.use_in_order(&range, true);
        self.check(range, is_on_stack, found, effect, None, event);
    }

    /// Reads a futex as the kernel does. The thread never reads an older value afterwards.
    pub fn read_futex(&mut self, address: usize) -> u32 {
        let (value, range) = (holds(address), address..address + 4);
        self.use_in_order(&range, false);
        if self.checks.is_on && !self.is_alone() {
            let is_on_stack = self.note_stack_use(&range);
            let atomic = self.atomic_at(&range, value.into(), is_on_stack, true);
            let latest = self.checks.memory.latest(atomic);
            self.checks.memory.perform(self.current, atomic, latest, Effect::Load(Relaxed), None);
        }
        value
    }

    /// Gives the model's atomic, if it keeps one.
    #[inline]
    fn check(
        &mut self,
        range: Range<usize>,
        is_on_stack: bool,
        found: u64,
        effect: Effect,
        stale: Option<Stale>,
        event: &mut Event,
    ) -> Option<AtomicId> {
        let mut modelled = None;
        if self.checks.is_on {
            let left = if self.is_alone() {
                self.checks.atomics.update(&range, Atomics::remove);
                effect.written().unwrap_or(found)
            } else {
                let (atomic, place) = stale.unwrap_or_else(|| {
                    let atomic = self.atomic_at(&range, found, is_on_stack, event.is_standard);
                    (atomic, self.checks.memory.latest(atomic))
                });
                (event.reads_from, event.is_stale) = (place.tag, place.is_stale);
                let tag = self.is_recording().then_some(self.record.events.len() as u32);
                self.checks.memory.perform(self.current, atomic, place, effect, tag);
                modelled = Some(atomic);
                self.checks.memory.latest(atomic).value
            };
            match event.is_standard {
                _ if is_on_stack => {}
                true => self.checks.contents.note_shared(&range),
                false => _ = self.checks.contents.note_atomic(&range, [left; 2]),
            }
        }
        let access = self.access_of(event, effect.written().is_some());
        self.check_freed(range.start, access);
        if self.can_race(event.site) {
            self.touch(&range, access);
        }
        modelled
    }

    /// The model's atomic for one that really holds `value`. If it `is_shared` with the whole process,
    /// a value that no hook has stored is another test's, and orders nothing here.
    fn atomic_at(
        &mut self,
        range: &Range<usize>,
        value: u64,
        is_on_stack: bool,
        is_shared: bool,
    ) -> AtomicId {
        self.follow_passage(range);
        let bytes = bytes(range.start & !(WORD - 1), range);
        let is_other_size = |&(own, _): &(u8, AtomicId)| own != bytes && own & bytes != 0;
        if !is_on_stack && self.checks.atomics.at(range.start).0.iter().any(is_other_size) {
            // What was released through that one must not be lost with it.
            self.record.cuts.add(Cut::MixedSizes);
            self.pass_through(range.clone());
        }
        let mut is_seen =
            is_on_stack || is_shared || self.checks.contents.note_atomic(range, [value; 2]);
        let (memory, word) = (&mut self.checks.memory, self.checks.atomics.at(range.start));
        let atomic = match word.0.iter().find(|(own, _)| *own == bytes) {
            Some(&(_, atomic)) => atomic,
            None => {
                word.remove(bytes);
                word.0.push((bytes, memory.atomic(value, None)));
                word.0[word.0.len() - 1].1
            }
        };
        if memory.latest(atomic).value != value {
            memory.overtake(atomic, value, None);
            // On a stack it is a new variable, whose making had no hook.
            is_seen &= is_on_stack;
        }
        if !is_seen && !is_shared {
            self.synchronise_all(Cut::UnseenWrite);
        }
        atomic
    }

    /// Offers the stale places, and a failure for no reason. Gives the place if one is chosen.
    fn choose_weakly(
        &mut self,
        range: &Range<usize>,
        latest: u64,
        is_on_stack: bool,
        request: &mut Request,
        event: &mut Event,
    ) -> Option<Stale> {
        let (mut places, mut atomic) = (Vec::new(), None);
        if self.checks.memory.is_weak() && !self.is_alone() {
            if self.record.events.len() > WEAK_EVENTS {
                self.checks.memory.set_weak(false);
                self.record.cuts.add(Cut::OldStore);
            } else {
                let atomic = *atomic.insert(self.atomic_at(range, latest, is_on_stack, false));
                let memory = &self.checks.memory;
                places = memory.places(self.current, atomic, |value| request.access(value));
                self.record.cuts.add_if(places.len() > STALEST + 1, Cut::OldStore);
            }
        }
        let failure = match request.operation {
            Instruction::Cas { expected, failure, is_weak: true, .. } if expected == latest => {
                Some(failure)
            }
            _ => None,
        };
        let mut choices = ((1_u64 << places.len().min(STALEST + 1)) - 1) & !1
            | u64::from(failure.is_some()) << FAILS;
        if self.reducer.is_on {
            if failure.is_some() && self.thread().spurious_failures >= MOST_FAILURES {
                self.cut_reduction(Cut::Spin);
                choices &= !(1 << FAILS);
            }
            choices =
                self.gainful(choices, &places, !matches!(request.operation, Instruction::Store(_)));
        }
        let thread = self.thread();
        let is_in_spin = thread.spin.goes_on_at(event.site, event.address, 1)
            || thread.spurious_failures >= EXPLORED_FAILURES;
        match (self.deviation(Offer { is_in_spin, ..Offer::paid(Slot::Weak, choices) })?, failure) {
            (FAILS, Some(ordering)) => {
                (request.operation, request.ordering) = (Instruction::Load, ordering);
                event.kind = Kind::SpuriousCas;
                self.thread().spurious_failures += 1;
                None
            }
            _ if self.notice_unseen_writes() => None,
            (choice, _) => Some((atomic?, places[choice])),
        }
    }
}
