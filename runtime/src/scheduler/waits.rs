//! Blocking: futexes, which all locks, channels and parking come down to, and sleep.
//!
//! What a thread did before it woke another happens before what that one does next. A wait orders
//! nothing else.
//!
//! No real time passes. A wait with a deadline runs out when nothing else can run, or earlier as a
//! deviation. The object's clock then jumps to the deadline.

use std::time::Duration;

use super::choose::Offer;
use super::hook::Hook;
use super::state::thread::{Futex, Queue, State};
use super::state::world::{Part, World};
use super::wakes;
use super::wakes::holds;
use crate::record::members;
use crate::{Cut, Event, Kind, Slot, Stop};

/// A longer timeout is taken for a guard against hangs, and never runs out while others can run.
const SHORT_TIMEOUT: Duration = Duration::from_millis(100);
/// How many waits may run out after the callers are done. A thread that sleeps on is left for later.
const TIMEOUTS_IN_WIND_DOWN: u32 = 8;

/// How a wait ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Waited {
    Woken,
    TimedOut,
    /// The futex did not hold the value, so there was no wait.
    Changed,
    /// The scheduler has ended, and the thread is on its own.
    Dismissed,
}

impl Hook {
    pub fn wait(&mut self, futex: Futex, deadline: Option<Duration>) -> Waited {
        let Futex { queue: Queue { address, .. }, value, .. } = futex;
        let event = Event { read: value.unwrap_or(0).into(), ..self.event(Kind::Wait, address) };
        self.before_system_call(&event);
        self.use_queue(address);
        let is_long = self.test.is_none()
            && deadline.is_some_and(|deadline| deadline > self.time.after(SHORT_TIMEOUT));
        let waited = if value.is_some_and(|value| self.read_futex(address) != value) {
            Waited::Changed
        } else if self.wakes_spuriously(address) {
            self.note(Event { kind: Kind::SpuriousWake, ..event });
            Waited::Woken
        } else {
            self.note(event);
            let others_can_run = self.runnable() != 1 << self.current;
            self.record.cuts.add_if(is_long && others_can_run, Cut::LongTimeout);
            self.block(State::Waiting { futex: Some(futex), deadline })
        };
        if waited != Waited::Dismissed {
            if waited == Waited::TimedOut {
                self.note(Event { kind: Kind::TimedOut, ..event });
            }
            self.after(&event);
        }
        waited
    }

    fn wakes_spuriously(&mut self, address: usize) -> bool {
        if !self.plan.is_weak || (self.reducer.is_on && !self.may_wake_in_vain(address)) {
            return false;
        }
        let offer =
            Offer { is_in_spin: self.thread().spin.repeats > 0, ..Offer::paid(Slot::Weak, 0b10) };
        let wakes = self.deviation(offer).is_some();
        if wakes && self.reducer.is_on {
            self.note_wake_in_vain(address);
        }
        wakes
    }

    /// Takes a step that wakes threads, as `wake` does.
    pub fn waking<T>(&mut self, address: usize, wake: impl FnOnce(&mut Self) -> T) -> T {
        let event = self.event(Kind::Wake, address);
        self.before_system_call(&event);
        self.note(event);
        let result = wake(self);
        self.after(&event);
        result
    }

    /// Wakes up to `most` of the threads that wait in `queue`, and says how many.
    pub fn wake(&mut self, queue: Queue, bits: u32, most: usize) -> usize {
        self.announce_wake(queue.address);
        let (waker, woken) = (self.current, self.choose_waiters(queue, bits, most));
        for thread in members(woken).map(usize::from) {
            self.threads[thread].state = State::Runnable;
            self.order(waker, thread);
        }
        woken.count_ones() as usize
    }

    pub fn wake_all_unordered(&mut self, queue: Queue) {
        self.announce_wake(queue.address);
        for thread in members(self.choose_waiters(queue, u32::MAX, usize::MAX)) {
            self.threads[usize::from(thread)].state = State::Runnable;
        }
    }

    /// Has up to `most` of the threads that wait in one queue wait in another, and says how many.
    pub fn requeue(&mut self, from: Queue, to: Queue, most: usize) -> usize {
        self.use_queue(to.address);
        let moved = self.choose_waiters(from, u32::MAX, most);
        for thread in members(moved) {
            if let State::Waiting { futex: Some(futex), .. } =
                &mut self.threads[usize::from(thread)].state
            {
                let (value, wakes) = (Some(holds(to.address)), wakes::wakes(to.address));
                *futex = Futex { queue: to, value, wakes, ..*futex };
            }
        }
        moved.count_ones() as usize
    }

    /// The system promises no order, so each pick is a choice.
    fn choose_waiters(&mut self, queue: Queue, bits: u32, most: usize) -> u64 {
        self.use_queue(queue.address);
        let is_match = |futex: Futex| futex.queue == queue && futex.bits & bits != 0;
        let waiters = self.threads_where(|thread| thread.futex().is_some_and(is_match));
        if waiters.count_ones() as usize <= most {
            return waiters;
        }
        (0..most).fold(0, |chosen, _| {
            let left = waiters & !chosen;
            let first = left.trailing_zeros() as usize;
            let pick = self.deviation(Offer::free(Slot::Woken, left & !(1 << first)));
            // The next pick needs a position of its own.
            self.thread().step += 1;
            chosen | 1 << pick.unwrap_or(first)
        })
    }

    pub fn sleep(&mut self, deadline: Duration) {
        let event = self.event(Kind::Sleep, 0);
        self.before_system_call(&event);
        self.note(event);
        let state = State::Waiting { futex: None, deadline: Some(deadline) };
        if self.block(state) != Waited::Dismissed {
            self.after(&event);
        }
    }

    /// The first yield of a call may let another thread run, at no cost. By default it does not, so
    /// that a loop which backs off gets as far as parking.
    pub fn yield_now(&mut self) {
        let event = self.event(Kind::Yield, 0);
        self.before(&event);
        self.note(event);
        let is_first = !std::mem::replace(&mut self.thread().has_yielded, true);
        let others = if is_first { self.runnable() & !(1 << self.current) } else { 0 };
        if let Some(next) = self.deviation(Offer::free(Slot::Blocked, others)) {
            self.note_bare(Kind::GaveWay);
            self.run(next);
        } else if self.test.is_some() && !self.is_recording() {
            // A long test has shown by now how it parks, and this is quicker.
            self.give_way(Kind::GaveWay);
        }
        self.after(&event);
    }

    /// Puts the running thread in a state in which it cannot run, until it can again.
    pub fn block(&mut self, state: State) -> Waited {
        let thread = self.thread();
        (thread.state, thread.has_timed_out) = (state, false);
        self.stall.idle_turns = 0;
        let is_timed = matches!(state, State::Waiting { deadline: Some(_), .. });
        if is_timed && !self.is_alone() {
            self.cut_reduction(Cut::Clock);
        }
        let is_cut = is_timed && self.test.is_some() && self.record.has_spawned;
        self.record.cuts.add_if(is_cut, Cut::Timing);
        let own = 1 << self.current;
        let next = if self.keeps_running() && self.may_time_out() & own != 0 {
            Some(self.current)
        } else {
            if matches!(state, State::Waiting { .. } | State::Joining(_)) {
                self.note_waiting(own);
                self.note_bare(Kind::GaveWay);
            }
            self.successor()
        };
        next.inspect(|&next| self.time_out(next));
        self.switch_to(next);
        if self.is_dismissed() {
            Waited::Dismissed
        } else if self.thread().has_timed_out {
            Waited::TimedOut
        } else {
            Waited::Woken
        }
    }

    /// Who runs now that this thread cannot. `None` is the driver.
    fn successor(&mut self) -> Option<usize> {
        if self.part == Part::WindDown {
            return self.next_to_wind_down();
        }
        if self.are_callers_done() {
            return None;
        }
        if self.runnable() == 0 {
            self.ask_for_aid();
        }
        if self.runnable() == 0 && self.test.is_none() {
            // With a deadline to fall back on, wait for an outsider only if there is a sign of one.
            let is_patient = self.first_to_time_out().is_none() || self.record.is_disturbed;
            let longest = if is_patient { self.grace() } else { Duration::ZERO };
            self.await_outside_wake(longest);
        }
        let runnable = self.runnable();
        let Some(default) = self.next_among(runnable).or(self.first_to_time_out()) else {
            self.stop(Stop::Deadlock)
        };
        let others = !(1 << default);
        let offer = Offer {
            paid: self.may_time_out() & others,
            is_in_spin: self.thread().spin.repeats > 1,
            ..Offer::free(Slot::Blocked, runnable & others)
        };
        Some(self.deviation(offer).unwrap_or(default))
    }
}

impl World {
    pub fn next_to_wind_down(&mut self) -> Option<usize> {
        self.notice_outside_wakes();
        self.next_among(self.runnable()).or_else(|| {
            self.stall.give_ways += 1;
            self.first_to_time_out().filter(|_| self.stall.give_ways <= TIMEOUTS_IN_WIND_DOWN)
        })
    }

    /// The threads whose wait may run out though others can run.
    pub fn may_time_out(&self) -> u64 {
        self.threads_where(|thread| match thread.state {
            State::Waiting { futex, deadline: Some(deadline) } if self.test.is_some() => {
                deadline <= self.time.after(self.slack(futex.is_none()))
            }
            State::Waiting { futex, deadline: Some(deadline) } => {
                futex.is_none() || deadline <= self.time.after(SHORT_TIMEOUT)
            }
            _ => false,
        })
    }

    pub fn first_to_time_out(&self) -> Option<usize> {
        let deadlines = self.threads.iter().enumerate();
        let deadlines = deadlines.filter_map(|(index, thread)| Some((thread.deadline()?, index)));
        deadlines.min().map(|(_, index)| index)
    }

    /// Ends the wait of `thread`, if it has one.
    pub fn time_out(&mut self, thread: usize) {
        if let Some(deadline) = self.threads[thread].deadline() {
            if self.test.is_some() {
                self.note_time_out(deadline);
            }
            let thread = &mut self.threads[thread];
            (thread.state, thread.has_timed_out) = (State::Runnable, true);
            self.time.now = self.time.now.max(deadline);
            self.stall.idle_turns = 0;
        }
    }
}
