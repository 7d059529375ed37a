//! Help for callers that are blocked, and rightly.
//!
//! A blocked thread cannot be unwound, and giving it up costs a real thread. So at a standstill the
//! running thread asks the driver, which may have an idle caller make a call that releases the others.

use super::hook::Hook;
use super::state::thread::State;
use super::state::world::World;
use crate::{Aid, Aide, Stop};

impl Hook {
    /// Returns once the aide, if there is one, has decided. No other thread has run by then.
    pub fn ask_for_aid(&mut self) {
        if self.has_aide {
            // The calls that release the others are no part of the client.
            self.end_reduction();
            self.wants_aid = true;
            self.switch_to(None);
        }
    }
}

impl World {
    /// For the driver. Says whether the current thread has asked for aid, and is to go on.
    pub fn give_aid(&mut self, aide: Aide<'_>) -> bool {
        if !std::mem::take(&mut self.wants_aid) {
            return false;
        }
        let idle = self.threads_where(|thread| thread.state == State::Idle);
        // It is within the scheduler's code. If it never goes on, nobody may take it for idle.
        let state = std::mem::replace(&mut self.thread().state, State::Runnable);
        let aid = aide(idle);
        if matches!(aid, Aid::GiveUp) {
            self.record.stop = Some(Stop::Deadlock);
            return false;
        }
        self.thread().state = state;
        if let Aid::Run(caller) = aid {
            self.threads[caller].state = State::Runnable;
        }
        true
    }
}
