//! Drops an execution in which a loop comes round with nothing changed, as in a spin or a retry.
//!
//! The same execution without that turn is searched too, and shows as much (Kokologiannakis, Ren and
//! Vafeiadis, "Dynamic partial order reductions for spinloops", FMCAD 2021). That is certain if the thread's
//! registers, its stack and the words that it wrote are as they were. After a failed exchange they seldom
//! are, for dead values and a back-off's counter, and so a plan may ask for it to be assumed.

use std::ops::Range;

use crate::record::mix;
use crate::scheduler::hook::Hook;
use crate::scheduler::state::states::found_at;
use crate::scheduler::state::world::World;
use crate::{Cut, Event, Kind};

/// A turn with more steps than this is not recognised.
const LONGEST_TURN: usize = 256;

fn place(event: &Event) -> u64 {
    mix(event.site, event.address as u64)
}

impl Hook {
    /// Comes before a step.
    pub fn skip_retry(&mut self, event: &Event) {
        let skips = self.plan.reduction.as_ref().is_some_and(|reduction| reduction.skips_retries);
        let current = self.current;
        let run = &self.reducer.thread(current).run;
        if skips && event.kind != Kind::Yield && run.steps.iter().any(|step| step.0 == place(event))
        {
            self.cut_reduction(Cut::Retry);
            self.drop_execution();
        }
    }

    /// Comes after a step.
    pub fn look_for_turn(&mut self, event: &Event) {
        let current = self.current;
        let run = &mut self.reducer.thread(current).run;
        let changes_nothing = match event.kind {
            Kind::Load | Kind::FailedCas | Kind::SpuriousCas | Kind::VolatileRead | Kind::Yield => {
                true
            }
            // It could release what the turn has written.
            Kind::Update(_) => event.written == event.read && !run.states.has_writes(),
            _ => false,
        };
        run.failed_lock.take_if(|_| event.kind != Kind::FailedCas);
        let woken_on = run.woken_on.take().filter(|_| event.kind == Kind::Wait);
        if !changes_nothing || run.steps.len() == LONGEST_TURN {
            run.clear();
            run.woken_on = woken_on;
            return;
        }
        let step = (place(event), event.read);
        if run.steps.contains(&step) {
            self.reducer.spinning_sites.insert(event.site);
        } else {
            run.steps.push(step);
        }
        if self.reducer.spinning_sites.contains(&event.site) {
            self.note_state(mix(mix(step.0, step.1), u64::from(event.kind == Kind::SpuriousCas)));
        }
    }

    /// Comes before a plain access.
    pub fn look_for_turn_at(&mut self, range: &Range<usize>, writes: bool) {
        let current = self.current;
        if self.reducer.thread(current).run.states.is_empty() {
            return;
        }
        self.note_state(found_at(range));
        if writes {
            self.reducer.thread(current).run.states.note_write(range);
        }
    }

    fn note_state(&mut self, found: u64) {
        let (arrival, current) = (self.arrival(found), self.current);
        // SAFETY: it is this hook's.
        let turn = unsafe { self.reducer.thread(current).run.states.note(arrival) };
        // Dead values may differ between executions, so an earlier one need not have been dropped.
        if turn.is_some() && self.is_past_plan() {
            self.drop_execution();
        }
    }
}

impl World {
    /// Comes before an operation in the standard library's own code. Its `Mutex::lock` tries an exchange from
    /// 0 to 1, and goes there if that fails. It returns as it would had the exchange been made later.
    pub fn skip_wait_for_mutex(&mut self, address: usize) {
        if self.reducer.thread(self.current).run.failed_lock.take() == Some(address) {
            self.drop_execution();
        }
    }

    /// Whether a wait on the futex at this address is to have the choice of ending for no reason.
    pub fn may_wake_in_vain(&mut self, address: usize) -> bool {
        let thread = self.reducer.thread(self.current);
        if thread.run.woken_on == Some(address) {
            // With no step between, this is one of the standard library's loops, which count nothing.
            self.drop_execution();
        } else if thread.woken_in_vain.contains(&address) {
            self.cut_reduction(Cut::Wakes);
            return false;
        }
        true
    }

    pub fn note_wake_in_vain(&mut self, address: usize) {
        let thread = self.reducer.thread(self.current);
        thread.run.woken_on = Some(address);
        thread.woken_in_vain.extend([address]);
    }
}
