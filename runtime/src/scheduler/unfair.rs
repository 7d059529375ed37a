//! Plans that are not [fair](Fairness), by which progress is judged.
//!
//! A thread that does not run might as well have stopped for good. So a call is kept running alone until it
//! returns, waits, or goes round a cycle. It is then noted as stuck, and gives way as under a fair plan,
//! so that the execution still comes to its end.

use std::ops::Range;

use super::hook::Hook;
use super::state::states::found_at;
use super::state::thread::State;
use super::state::world::{Part, World};
use crate::record::{members, mix};
use crate::{Event, Fairness, Kind, Sign, Slot, Stuck};

/// Few calls take so many steps, and so pay for the search for a cycle. One that no plan repeats cannot wait.
const STEPS_BEFORE_A_LOOK: u32 = 64;
const MOST_STEPS: u32 = 200_000;

/// Whether the plan starves a thread that has work left, so that this one is to keep making calls.
pub fn is_starving_another() -> bool {
    let hook = Hook::unwatched();
    matches!(hook.plan.fairness, Fairness::Starving(victim) if (hook.runnable() & !(1 << hook.current)) >> victim & 1 == 1)
}

impl World {
    fn is_unfair(&self) -> bool {
        matches!(self.plan.fairness, Fairness::Alone | Fairness::Together | Fairness::Recurring)
    }

    /// Whether the running thread is not to give way.
    #[inline]
    pub fn keeps_running(&self) -> bool {
        self.is_unfair()
            && self.threads[self.current].is_in_call
            && self.stall.stuck >> self.current & 1 == 0
    }

    /// The thread that the plan's fairness has run here, in place of the running one.
    pub fn unfair_choice(&self, slot: Slot, choices: u64) -> Option<u8> {
        let (thread, choices) = (&self.threads[self.current], choices & self.runnable());
        let next = match (self.plan.fairness, slot) {
            (Fairness::Recurring, _) if self.keeps_running() && self.stall.stuck == 0 => {
                thread.recurring.iter().find(|it| (it.0, it.1) == (thread.site, slot))?.2
            }
            (Fairness::Starving(victim), Slot::Start) => victim,
            (Fairness::Starving(victim), Slot::Before) if self.current == victim.into() => {
                self.next_among(choices).filter(|_| self.turn.steps > 0)? as u8
            }
            (Fairness::Starving(victim), Slot::Before) if !thread.is_in_call => victim,
            _ => return None,
        };
        (choices >> next & 1 == 1).then_some(next)
    }

    /// Comes with each deviation that is taken.
    pub fn let_recur(&mut self, slot: Slot, next: u8) {
        if self.plan.fairness == Fairness::Recurring && matches!(slot, Slot::Before | Slot::After) {
            let thread = self.thread();
            thread.recurring.push((thread.site, slot, next));
        }
    }

    /// Comes when the running thread has begun to wait, and when its call has returned. A call that rightly
    /// waited before may have to go on now.
    pub fn note_waiting(&mut self, threads: u64) {
        let waits = |state| matches!(state, State::Waiting { .. } | State::Joining(_));
        let waiting = self.threads_where(|thread| thread.is_in_call && waits(thread.state));
        for thread in members(threads & waiting & !self.may_time_out())
            .filter(|_| self.is_unfair())
            .collect::<Vec<_>>()
        {
            let is_its_wait = |event: &Event| {
                event.thread == thread && matches!(event.kind, Kind::Wait | Kind::Join)
            };
            let start = self.record.events.iter().rposition(is_its_wait).unwrap_or(0);
            self.note_stuck(1 << thread, Sign::Wait, start);
        }
    }

    /// Comes with whatever may go another way in the next turn of a loop, such as the reading of a clock.
    pub fn forget_states(&mut self) {
        self.stall.states = None;
    }

    fn note_stuck(&mut self, threads: u64, sign: Sign, start: usize) {
        self.record.stuck.push(Stuck { threads, sign, start, end: self.record.events.len() });
        (self.stall.stuck, self.stall.unfair_steps) = (self.stall.stuck | threads, 0);
        self.forget_states();
    }
}

impl Hook {
    /// Comes after each step.
    #[inline]
    pub fn look_for_cycle(&mut self, event: &Event) {
        if self.is_unfair() && self.part != Part::WindDown {
            self.look_after(event);
        }
    }

    fn look_after(&mut self, event: &Event) {
        self.stall.unfair_steps += u32::from(self.keeps_running());
        if !self.keeps_running() || event.is_weak() {
            self.forget_states();
        } else if self.stall.unfair_steps >= MOST_STEPS {
            let (thread, end) = (self.current, self.record.events.len());
            self.note_stuck(1 << thread, Sign::Count(MOST_STEPS.into()), end);
        } else if self.stall.unfair_steps >= STEPS_BEFORE_A_LOOK
            || self.plan.fairness == Fairness::Together
        {
            self.stall.states.get_or_insert_default();
            self.note_arrival(event.read);
        }
    }

    /// Comes before each plain access, while a cycle is looked for.
    #[cold]
    pub fn look_for_cycle_at(&mut self, range: &Range<usize>) {
        match self.keeps_running() {
            true => self.note_arrival(found_at(range)),
            false => self.forget_states(),
        }
    }

    fn note_arrival(&mut self, found: u64) {
        let arrival = self.arrival(mix(found, self.runnable()));
        // SAFETY: it is this hook's.
        let turn = self.stall.states.as_mut().and_then(|states| unsafe { states.note(arrival) });

        if let Some(turn) = turn
            .filter(|turn| self.plan.fairness != Fairness::Alone || turn.threads.is_power_of_two())
        {
            self.note_stuck(turn.threads, Sign::Cycle, turn.first_event);
        }
    }
}
