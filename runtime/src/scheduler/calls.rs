//! Where the harness's code hands over to the object's.
//!
//! An invocation comes as late as it can, just before the call's first step, and a return just after
//! its last. A history with shorter calls has fewer legal orders, so longer ones would show no more.

use super::choose::Offer;
use super::cpu;
use super::hook::{Hook, LOCAL};
use super::state::turn::{Stall, Turn};
use super::state::world::Part;
use crate::{Cut, Fairness, Kind, Slot};

/// The number of the first serial part's call, in a [`Position`](crate::Position).
const FIRST_SERIAL_CALL: u32 = 1_000_000;
const MOST_PANICS: usize = 1000;

/// Makes a call of the object, from the work of a part. It runs `on_invoke` at the invocation and
/// then `work`, which goes through [`enter_object`]. Unless `work` panics, it returns at the call's return.
#[inline(never)]
pub fn call(on_invoke: &mut dyn FnMut(), work: &mut dyn FnMut()) {
    let mut hook = Hook::unwatched();
    hook.begin_call();
    if !hook.thread().is_fresh {
        hook.allow_preemption(Slot::Before, false);
    }
    let thread = hook.thread();
    (thread.is_fresh, thread.is_in_call) = (true, true);
    hook.note_bare(Kind::Invoke);
    if hook.reducer.is_on {
        hook.note_invocation();
    }
    hook.see_returned_calls();
    on_invoke();
    work();
    hook.note_bare(Kind::Return);
    if hook.reducer.is_on {
        hook.note_return();
    }
    hook.publish_return();
    hook.thread().is_in_call = false;
    hook.stall = Stall::default();
    if hook.plan.fairness != Fairness::Fair {
        hook.note_waiting(u64::MAX);
    }
    hook.watch.advance(true);
}

/// Runs the object's own part of a [`call`], so that the harness's way there costs no checks. On a
/// thread that is not in such a call, it only runs `work`.
#[inline(never)]
pub fn enter_object(work: &mut dyn FnMut()) {
    if LOCAL.with(|local| local.world.get().is_null() || local.is_watched.get()) {
        return work();
    }
    Hook::unwatched().watch(work);
}

/// Runs the object's code outside any call, as to make or drop it, from the work of a part.
#[inline(never)]
pub fn watched(work: &mut dyn FnMut()) {
    let mut hook = Hook::unwatched();
    hook.begin_call();
    hook.watch(work);
}

/// Whether the plan has this thread drop the future that it is waiting for.
pub fn cancels() -> bool {
    let Some(mut hook) = Hook::enter() else { return false };
    let thread = hook.thread();
    (thread.step, thread.site) = (thread.step + 1, 0);
    hook.deviation(Offer::free(Slot::Cancel, 0b10)).is_some()
}

/// Puts a panic's message in the record, if the running thread is one that the object has spawned.
/// Says whether it is.
pub fn note_panic(message: &dyn Fn() -> String) -> bool {
    let Some(mut hook) = Hook::enter().filter(|hook| hook.current >= hook.callers) else {
        return false;
    };
    hook.record_panic(message());
    hook.record.cuts.add(Cut::SpawnedPanic);
    true
}

impl Hook {
    pub fn record_panic(&mut self, message: String) {
        let (frames, _) = self.capture();
        let moment = self.moment(frames);
        if self.record.panics.len() < MOST_PANICS {
            self.record.panics.extend([(moment, message)]);
        }
    }

    fn begin_call(&mut self) {
        let call = match self.part {
            Part::Parallel { .. } => self.thread().call + 1,
            Part::Serial | Part::WindDown => FIRST_SERIAL_CALL + self.serial_parts,
        };
        self.thread().begin_call(call);
        self.turn = Turn::default();
    }

    #[inline(never)]
    fn watch(&mut self, work: &mut dyn FnMut()) {
        self.thread().outermost_frame = cpu::frame_pointer();
        let mut watching = Self::unwatched();
        watching.resumes_watched = true;
        drop(watching);
        // If this unwinds, dropping `self` ends the watching.
        work();
        drop(Self::unwatched());
        self.checks.contents.settle_if_due();
        self.thread().is_fresh = false;
    }
}
