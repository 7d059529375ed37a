//! When one thread's turn ends and another's begins.
//!
//! A thread can be preempted before and after each step. The two are the same point unless something
//! that is no step lies between, such as the standard library's own code. So the one after is idle
//! until that shows.
//!
//! A thread that spins, or takes very many steps, gives way to the next by itself. So a schedule
//! is fair, unless its plan says otherwise, and if the threads go round in a cycle under it, that is a livelock.

use std::time::Duration;

use fastrand::Rng;

use super::choose::Offer;
use super::hook::Hook;
use super::os::real;
use super::state::spin::Novelty;
use super::state::thread::State;
use super::state::turn::{Cycle, Stall, Turn};
use super::state::world::{Part, World};
use crate::protocol::IS_OUT_OF_TIME;
use crate::{Cut, Event, Kind, Moment, Slot, Stop};

/// After this many repeats in a row, the points of a loop are idle.
const EXPLORED_REPEATS: u32 = 4;
/// After this many, the thread gives way. Most back-off loops have parked by then.
const REPEATS_IN_A_TURN: u32 = 64;
/// Up to this many more are added at random. A thread that always stopped at the same point of its loop
/// could keep another out for ever, where any jitter would let it in.
const JITTER: u32 = 16;
/// Both are this many times fewer once a long test is only being run to its end.
const UNCHECKED_HASTE: u32 = 8;
const STEPS_IN_A_TURN: u32 = 5_000;
/// The times that it is explored whom a spinning thread gives way to, until a call returns.
const EXPLORED_GIVE_WAYS: u32 = 2;
/// The steps with no return after which a cycle is looked for, and between two looks.
const STEPS_IN_A_LIVELOCK: u32 = 1_000_000;
/// In haste, so many steps that mostly repeat are taken for one.
const STEPS_IN_A_HASTY_LIVELOCK: u32 = 10_000;
/// Steps are far slower here than on their own. So for threads that keep taking them, a second of
/// patience stands for this many, however long they take.
const STEPS_IN_A_SECOND: f64 = 4e6;
/// How long a thread outside the scheduler gets to end what looks like a deadlock or a livelock.
const GRACE: Duration = Duration::from_millis(500);

impl Hook {
    /// Begins a step, before which another thread may run.
    pub fn before(&mut self, event: &Event) {
        let thread = self.thread();
        (thread.step, thread.site) = (thread.step + 1, event.site);
        let is_in_spin = thread.spin.goes_on_at(event.site, event.address, EXPLORED_REPEATS);
        // A call that starts later, or a thread that is switched to later, does the same.
        let is_idle = std::mem::take(&mut thread.is_fresh);
        self.preempt_if_planned(Offer { is_idle, is_in_spin, ..Offer::paid(Slot::Before, 0) });
        self.thread().is_fresh = false;
        if self.reducer.is_on {
            self.skip_retry(event);
        }
    }

    /// Begins a step that waits, wakes or spawns. A switch before it is one after the last step, so
    /// that no thread is preempted within the standard library, where it may hold a global lock.
    pub fn before_system_call(&mut self, event: &Event) {
        self.wake_point_after();
        let thread = self.thread();
        (thread.step, thread.site, thread.is_fresh) = (thread.step + 1, event.site, false);
        self.checks.contents.settle_if_due();
    }

    /// Ends a step that has been recorded, after which another thread may run.
    pub fn after(&mut self, event: &Event) {
        self.count_step(event);
        self.offer_point_after();
    }

    pub fn offer_point_after(&mut self) {
        let points = self.record.points.len();
        let is_preempted = self.allow_preemption(Slot::After, true);
        let is_recorded = !is_preempted && self.record.points.len() > points;
        self.thread().point_after = is_recorded.then_some(points);
    }

    /// Says whether another thread ran.
    pub fn allow_preemption(&mut self, slot: Slot, is_idle: bool) -> bool {
        self.preempt_if_planned(Offer { is_idle, ..Offer::paid(slot, 0) })
    }

    fn preempt_if_planned(&mut self, offer: Offer) -> bool {
        if self.is_unchecked() {
            return false;
        }
        self.checks.contents.settle_if_due();
        let others = (self.runnable() | self.may_time_out()) & !(1 << self.current);
        let Some(next) = self.deviation(Offer { paid: others, ..offer }) else {
            return false;
        };
        self.note_bare(Kind::Preempted);
        self.run(next);
        true
    }

    /// Switches to a thread that can run, or whose wait can run out.
    pub fn run(&mut self, thread: usize) {
        self.time_out(thread);
        self.switch_to(Some(thread));
    }

    /// Counts a step, and gives way if the turn has lasted long enough.
    pub fn count_step(&mut self, event: &Event) {
        if self.stall.cycle.is_some() {
            self.note_for_cycle(event.address, event.read, true);
        }
        if self.reducer.is_on {
            self.look_for_turn(event);
        }
        self.look_for_cycle(event);
        let spin = &mut self.thread().spin;
        let novelty = spin.note(event.site, event.address, event.read);
        if event.kind == Kind::SpuriousCas {
            // The turn that follows waits for nobody.
            spin.clear();
        }
        let is_repeat = u32::from(novelty == Novelty::Repeat);
        let is_load = matches!(event.kind, Kind::Load | Kind::FailedCas);
        let World { turn, stall, record, .. } = &mut **self;
        // Nobody under the scheduler can have written that value.
        record.is_disturbed |= turn.spins_alone && is_load && novelty == Novelty::NewValue;
        turn.spins_alone &= novelty == Novelty::Repeat;
        turn.was_stale |= event.is_stale;
        (turn.steps, turn.accesses) = (turn.steps + 1, 0);
        turn.repeats = (turn.repeats + 1) * is_repeat;
        stall.steps = stall.steps.saturating_add(1);
        stall.repeats = stall.repeats.saturating_add(is_repeat);
        if self.test.is_some() {
            self.pass_step(novelty == Novelty::Repeat);
        }
        let World { turn, stall, .. } = &**self;
        let haste = if self.is_unchecked() { UNCHECKED_HASTE } else { 1 };
        let jitter = || Rng::with_seed(stall.give_ways.into()).u32(..JITTER / haste);
        if turn.repeats.checked_sub(REPEATS_IN_A_TURN / haste).is_some_and(|more| more >= jitter())
        {
            self.give_way(Kind::GaveWay);
        } else if turn.steps >= STEPS_IN_A_TURN {
            self.give_way(Kind::Preempted);
        } else if stall.steps.is_multiple_of(STEPS_IN_A_TURN) {
            self.stop_if_endless();
        }
    }

    /// Lets the next thread run, though this one is not blocked. `kind` is what the record says.
    pub fn give_way(&mut self, kind: Kind) {
        self.stop_if_endless();
        if self.keeps_running() {
            self.turn = Turn::default();
            return;
        }
        self.stall.give_ways += 1;
        self.stall.idle_turns += 1;
        if self.test.is_some() && kind == Kind::Preempted {
            // It has been busy, and may have taken no step by which time passes.
            self.stall.idle_turns = 0;
            self.tick();
        }
        self.notice_outside_wakes();
        // A blocked call may spin. Asking ever more seldom keeps a real livelock cheap.
        if self.stall.give_ways > EXPLORED_GIVE_WAYS && self.stall.give_ways.is_power_of_two() {
            self.ask_for_aid();
        }
        let runnable = self.runnable();
        let others = runnable & !(1 << self.current);
        if others != 0 || self.turn.was_stale {
            self.cut_reduction(Cut::Spin);
            self.drop_execution();
        }
        // Once all have had a turn in vain, they may be waiting for one that sleeps.
        let sleeper = self.first_to_time_out().filter(|_| self.test.is_none());
        let sleeper = sleeper.filter(|_| self.stall.idle_turns >= runnable.count_ones());
        let Some(default) = sleeper.or(self.next_among(others)) else {
            self.turn = Turn {
                spins_alone: kind == Kind::GaveWay && !self.turn.was_stale,
                ..Turn::default()
            };
            return;
        };
        let is_in_spin = self.stall.give_ways > EXPLORED_GIVE_WAYS;
        let offer = Offer { is_in_spin, ..Offer::free(Slot::Blocked, others & !(1 << default)) };
        let next = self.deviation(offer).unwrap_or(default);
        self.note_bare(kind);
        self.run(next);
    }

    fn stop_if_endless(&mut self) {
        let patient_steps = self.settings.patience.as_secs_f64() * STEPS_IN_A_SECOND;
        let is_overdue = self.watch.is_overdue() || f64::from(self.stall.last_look) > patient_steps;
        if is_overdue && self.test.is_none() {
            let (frames, _) = self.capture();
            let stop = self.out_of_patience(self.moment(frames));
            self.stop(stop);
        }
        let Stall { steps, repeats, .. } = self.stall;
        if self.test.as_ref().is_some_and(|test| test.is_late) {
            self.give_up(IS_OUT_OF_TIME);
        }
        if self.part == Part::WindDown || self.is_hasty {
            match self.part {
                _ if steps < STEPS_IN_A_HASTY_LIVELOCK => {}
                Part::WindDown => self.switch_to(None),
                _ if repeats > steps / 8 => self.stop(Stop::Livelock),
                _ => self.give_up("a call takes very many steps"),
            }
        } else if self.is_in_cycle() {
            self.stop(Stop::Livelock);
        }
    }

    /// Whether the threads have been seen in a cycle, and no outsider has ended it in good time.
    fn is_in_cycle(&mut self) -> bool {
        let (turns, grace) = (self.threads.len() as u32 + 1, self.grace());
        let sleepers = self.threads_where(|thread| thread.deadline().is_some());
        let World { stall: Stall { steps, cycle, last_look, suspected, .. }, watch, .. } =
            &mut **self;
        let now = || real::now(libc::CLOCK_MONOTONIC);
        match cycle.as_ref().map(|cycle| (cycle.verdict(turns * STEPS_IN_A_TURN), cycle.active)) {
            None if suspected.is_none() && *steps - *last_look >= STEPS_IN_A_LIVELOCK => {
                *cycle = Some(Cycle::new());
                watch.advance(true);
            }
            Some((Some(is_cycle), active)) => {
                // A thread that has slept through it may yet end it.
                let is_endless = is_cycle && sleepers & !active == 0;
                (*cycle, *last_look, *suspected) = (None, *steps, is_endless.then(now));
            }
            _ => {}
        }
        suspected.is_some_and(|since| now() - since >= grace)
    }

    /// Gives the execution up, as one that the scheduler cannot control.
    pub fn give_up(&mut self, cause: &'static str) -> ! {
        let (frames, _) = self.capture();
        self.stop(Stop::Uncontrolled(cause, Some(self.moment(frames))))
    }

    /// Gives the execution up.
    pub fn stop(&mut self, stop: Stop) -> ! {
        let stop = match stop {
            Stop::Deadlock | Stop::Livelock if self.may_wait_for_outsider() => {
                let cause = "it waits for a thread that was not spawned under the scheduler";
                Stop::Uncontrolled(cause, None)
            }
            Stop::Deadlock | Stop::Livelock if self.record.cuts.has(Cut::SystemCall) => {
                Stop::Uncontrolled("it waits, and may have been woken from inline assembly", None)
            }
            stop => stop,
        };
        self.record.stop = Some(stop);
        self.trap();
        // Its context is not saved. So whatever it was about to become, it must never run again.
        self.thread().state = State::Runnable;
        self.abandon()
    }
}

impl World {
    /// Threads that take step after step, in no cycle, may only be slowed by the scheduler.
    pub fn out_of_patience(&self, moment: Moment) -> Stop {
        if self.stall.suspected.is_some() {
            Stop::Livelock
        } else if self.stall.steps < STEPS_IN_A_HASTY_LIVELOCK {
            Stop::Hang(moment)
        } else {
            let cause = "a call took steps for all of its `patience` and was not seen to repeat itself, \
                         so it may be a livelock or a long loop";
            Stop::Uncontrolled(cause, Some(moment))
        }
    }

    pub fn grace(&self) -> Duration {
        if self.is_hasty || self.test.is_some() { Duration::ZERO } else { GRACE }
    }

    /// Says that the point after the thread's last step is not idle after all.
    pub fn wake_point_after(&mut self) {
        let is_spinning = self.thread().spin.repeats >= EXPLORED_REPEATS;
        if let Some(point) = self.thread().point_after.take().filter(|_| !is_spinning) {
            self.record.points[point].is_idle = false;
        }
    }

    /// Whether every caller has done its work in this part.
    pub fn are_callers_done(&self) -> bool {
        self.threads[..self.callers].iter().all(|thread| thread.state == State::Idle)
    }
}
