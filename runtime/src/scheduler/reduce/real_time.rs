//! Two equivalent executions may differ in which call returned before which began.
//!
//! In a timed part, an invocation reads what each return writes, so that each order is an execution of its
//! own. In any other, the graph says which orders the execution allows, and the harness checks those
//! (Golovin, Kokologiannakis and Vafeiadis, "RELINCHE: automatically checking linearizability under relaxed
//! memory consistency", POPL 2025).

use std::ops::Range;

use crate::graph::Reading;
use crate::memory::Clock;
use crate::scheduler::state::reducer::Call;
use crate::scheduler::state::world::{Part, World};

/// A place in the first page, which is never mapped.
const REAL_TIME: Range<usize> = 1..2;

impl World {
    pub fn note_invocation(&mut self) {
        let (thread, began) = (self.current, self.reducer.transitions.len());
        self.reducer.thread(thread).run.clear();
        match self.part {
            Part::Parallel { is_timed: true } => {
                self.add_use(REAL_TIME, Reading::Latest, false, None, None)
            }
            Part::Parallel { is_timed: false } => {
                self.reducer.thread(thread).call = Some(self.reducer.calls.len());
                let [follows, knows] = <[Clock; 2]>::default();
                self.reducer.calls.push(Call { thread, began, follows, knows });
            }
            Part::Serial | Part::WindDown => {}
        }
    }

    pub fn note_return(&mut self) {
        self.take_last_step();
        let thread = self.reducer.thread(self.current);
        thread.woken_in_vain.clear();
        if let Some(call) = thread.call.take() {
            self.reducer.calls[call].follows = thread.follows.clone();
            self.reducer.calls[call].knows = self.checks.memory.tick(self.current).clone();
        } else if self.part == (Part::Parallel { is_timed: true }) {
            self.add_use(REAL_TIME, Reading::Nothing, true, None, None);
        }
    }

    /// Comes at the end of the parallel part. A call cannot have returned before another began if it
    /// follows a transition of that one, or knows of a later store than that one came to.
    pub fn note_real_time(&mut self) {
        let (calls, memory) = (&self.reducer.calls, &self.checks.memory);
        if !self.reducer.is_on || calls.len() > u64::BITS as usize {
            return;
        }
        let sets = calls.iter().enumerate().map(|(index, call)| {
            let is_followed = |other: &Call| call.follows.get(other.thread) as usize > other.began;
            let followed = calls.iter().enumerate().filter(|(_, other)| is_followed(other));
            let mut set = followed.fold(1 << index, |set, (other, _)| set | 1 << other);
            for &(other, atomic, store) in &self.reducer.accesses {
                if set >> other & 1 == 0 && memory.is_superseded(atomic, store, &call.knows) {
                    set |= 1 << other;
                }
            }
            set
        });
        self.record.graph.invoked_before_return.extend(sets);
    }
}
