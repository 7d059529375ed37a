//! Atomic operations and fences, as steps.
//!
//! Memory always holds an atomic's latest value, and the real operation is made on it. So code
//! without hooks, and threads outside the scheduler, still work with the same atomics.
//!
//! An operation in the standard library's own code orders what it says, but is no step: that code runs
//! as one piece until it waits, and reads no stale value.

use std::sync::atomic::Ordering;
use std::sync::atomic::Ordering::SeqCst;

use super::cpu;
use super::hook::Hook;
use super::os::image::IMAGE;
use super::request::{Instruction, Request};
use super::state::world::World;
use crate::memory::{at_least, releases};
use crate::{Cut, Event, Kind, Site};

/// The pieces in which a volatile copy can be torn: a word each, and then the rest.
const TORN_WORDS: usize = 3;

/// Each of std's locks looks at the count of panicking threads, which other tests change. It is only a
/// shortcut to whether this thread is one, so the load is given a count of this thread alone.
#[cfg(histcheck)]
fn hide_others_panics(request: &mut Request) {
    use std::sync::atomic::AtomicUsize;
    static OWN_COUNTS: [AtomicUsize; 2] = [AtomicUsize::new(0), AtomicUsize::new(1)];
    // SAFETY: the compiler's pass defines it as an address, and nothing writes it.
    unsafe extern "C" {
        safe static __histcheck_panic_count: usize;
    }
    if request.address == __histcheck_panic_count && matches!(request.operation, Instruction::Load)
    {
        request.address = OWN_COUNTS[usize::from(std::thread::panicking())].as_ptr() as usize;
    }
}

impl Hook {
    /// Gives the value that it finds, and whether it writes.
    ///
    /// # Safety
    ///
    /// As for [`Request::perform`].
    pub unsafe fn atomic(&mut self, mut request: Request) -> (u64, bool) {
        let is_in_standard = std::mem::take(&mut self.thread().is_in_standard);
        #[cfg(histcheck)]
        hide_others_panics(&mut request);
        // SAFETY: the caller vouches for it.
        if let Some(found) = unsafe { self.try_allocator_lock(&request) } {
            return (found, request.access(found).written().is_some());
        }
        if self.is_unchecked() {
            // SAFETY: the caller vouches for it.
            let found = unsafe { request.perform() };
            let event = Event { read: found, ..self.event(request.kind(found), request.address) };
            if !is_in_standard {
                self.count_step(&event);
            }
            return (found, matches!(event.kind, Kind::Update(_)));
        }
        if is_in_standard {
            // SAFETY: the caller vouches for it.
            return (unsafe { self.standard_atomic(request) }, true);
        }
        let mut event = self.event(Kind::Load, request.address);
        request.ordering = self.strengthened(event.site, request.ordering);
        if let Instruction::Cas { failure, .. } = &mut request.operation {
            *failure = self.strengthened(event.site, *failure);
        }
        self.before(&event);
        // SAFETY: the caller vouches for it.
        let found = unsafe { self.atomic_within_step(request, &mut event) };
        let is_update = matches!(event.kind, Kind::Update(_));
        self.thread().follows_seq_cst_update = is_update && event.ordering == Some(SeqCst);
        self.after(&event);
        (found, is_update)
    }

    /// Makes and records an operation, with no switch.
    ///
    /// # Safety
    ///
    /// As for [`Request::perform`].
    pub unsafe fn atomic_within_step(&mut self, mut request: Request, event: &mut Event) -> u64 {
        // SAFETY: the caller vouches for it.
        let found = unsafe { self.perform_checked(&mut request, event) };
        let access = request.access(found);
        (event.size, event.ordering) = (request.size, Some(access.order()));
        (event.read, event.written) = (found, access.written().unwrap_or(found));
        self.held_locks.note(&request, found);
        let lock = &mut self.thread().process_lock;
        if event.is_standard
            && request.takes_lock(found)
            && IMAGE.statics.contains(&request.address)
        {
            lock.get_or_insert(request.address);
        } else if releases(access.order()) && access.written().is_some() {
            lock.take_if(|lock| *lock == request.address);
        }
        self.note(*event);
        found
    }

    unsafe fn standard_atomic(&mut self, request: Request) -> u64 {
        if self.reducer.is_on {
            self.skip_wait_for_mutex(request.address);
        }
        let thread = self.current as u8;
        if let (Instruction::Load, Some(last)) = (request.operation, self.record.events.last())
            && (last.is_standard, last.kind, last.thread) == (true, Kind::Load, thread)
            && (last.address, last.ordering) == (request.address, Some(request.ordering))
            // SAFETY: the caller vouches for it.
            && unsafe { request.perform() } == last.read
        {
            // A lock spins a hundred times before it waits.
            return last.read;
        }
        if !matches!(request.operation, Instruction::Load) {
            self.wake_point_after();
        }
        self.checks.contents.settle_if_due();
        let mut event = Event { is_standard: true, ..self.event(Kind::Load, request.address) };
        // SAFETY: the caller vouches for it.
        let found = unsafe { self.atomic_within_step(request, &mut event) };
        self.look_for_cycle(&event);
        found
    }

    /// A fence is no place to switch: what it does depends only on its own thread's steps.
    pub fn fence(&mut self, ordering: Ordering) {
        let is_standard = std::mem::take(&mut self.thread().is_in_standard);
        let event = self.event(Kind::Fence, 0);
        let ordering = self.strengthened(event.site, ordering);
        self.note(Event { ordering: Some(ordering), is_standard, ..event });
        self.check_fence(ordering);
    }

    /// Code that relies on [`cpu::UPDATE_IS_FENCE`], as crossbeam-epoch does where it holds,
    /// says so with a compiler fence after it. Nothing is acquired or released by that.
    pub fn compiler_fence(&mut self, ordering: Ordering) {
        let thread = self.thread();
        thread.is_in_standard = false;
        let is_relied_on = ordering == SeqCst && thread.follows_seq_cst_update;
        if cpu::UPDATE_IS_FENCE && is_relied_on && self.order_as_fence() {
            self.record.cuts.add(Cut::CompilerFence);
        }
    }

    /// Seqlocks and the like race through volatile accesses on purpose, so those are steps too.
    pub fn volatile(&mut self, address: usize, size: usize, writes: bool) {
        let event =
            self.event(if writes { Kind::VolatileWrite } else { Kind::VolatileRead }, address);
        self.announce(event, size);
    }

    /// # Safety
    ///
    /// As for `memcpy`.
    pub unsafe fn volatile_copy(&mut self, to: *mut u8, from: *const u8, size: usize) {
        let mut done = 0;
        while done < size {
            let piece = if done < 8 * TORN_WORDS { 8.min(size - done) } else { size - done };
            self.volatile(to as usize + done, piece, true);
            // SAFETY: the caller vouches for the whole.
            unsafe { to.add(done).copy_from(from.add(done), piece) };
            done += piece;
        }
    }

    /// A step that is made after its hook returns, so that any switch must come first.
    pub fn announce(&mut self, event: Event, size: usize) {
        self.before(&event);
        self.count_step(&event);
        self.thread().point_after = None;
        self.check_announced(event.address..event.address + size, &event);
        self.note(event);
    }
}

impl World {
    pub fn strengthened(&self, site: Site, ordering: Ordering) -> Ordering {
        let added = self.plan.strengthened.iter().find(|(other, _)| *other == site);
        added.map_or(ordering, |&(_, added)| at_least(ordering, added))
    }
}
