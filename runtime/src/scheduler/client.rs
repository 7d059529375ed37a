//! The steps that a client takes between its calls. Each is for the work of a parallel part.

use super::hook::Hook;
use super::state::thread::State;
use super::state::turn::Stall;
use crate::Slot;

/// Orders this thread after all that passed the gate of this number before. Another thread may run
/// first, but none runs between this and the thread's next call of the scheduler.
pub fn pass_gate(gate: usize) {
    let mut hook = Hook::unwatched();
    let thread = hook.thread();
    (thread.step, thread.site) = (thread.step + 1, 0);
    if !std::mem::take(&mut hook.thread().is_fresh) {
        hook.allow_preemption(Slot::Before, false);
    }
    hook.thread().is_fresh = false;
    hook.synchronise_at_gate(gate);
    hook.stall = Stall::default();
}

/// Blocks this thread until another calls [`rouse`]. That orders nothing.
pub fn rest() {
    let mut hook = Hook::unwatched();
    hook.thread().step += 1;
    hook.block(State::Waiting { futex: None, deadline: None });
}

/// Lets a caller that is in [`rest`] go on.
pub fn rouse(caller: usize) {
    Hook::unwatched().threads[caller].state = State::Runnable;
}
