//! Follows a plan of the [complete search](crate::search::Complete), and records the graph.
//!
//! | module | job |
//! |---|---|
//! | This one | Transitions, and which thread makes the next |
//! | `uses` | What a transition follows, and which it contests |
//! | `loops` | Turns of a loop that change nothing |
//! | `real_time` | Which calls could have returned before which began |

mod loops;
mod real_time;
mod uses;

use super::state::reducer::{Open, Wait};
use super::state::thread::State;
use super::state::world::World;
use crate::graph::{Pick, Postponement, Transition};
use crate::record::members;
use crate::{Cut, Position};

impl World {
    fn postponements(&self) -> &[Postponement] {
        self.plan.reduction.as_ref().map_or(&[], |reduction| &reduction.postponements)
    }

    /// Whether the execution has left the way that an earlier one took.
    fn is_past_plan(&self) -> bool {
        self.reached == self.plan.deviations.len()
            && self.reducer.postponed == self.postponements().len()
    }

    /// Notes something that keeps the search from being complete.
    pub fn cut_reduction(&mut self, cut: Cut) {
        self.record.graph.cuts.add_if(self.reducer.is_on, cut);
    }

    /// The thread to run, wherever threads may be switched. `None` leaves it to the default schedule.
    pub fn steer(&mut self) -> Option<usize> {
        let can_go_on = self.threads[self.current].state == State::Runnable;
        if can_go_on && self.reducer.open.as_ref().is_some_and(|open| !open.is_ending) {
            return Some(self.current);
        }
        self.end_transition();
        // In a serial part, one may seem due that is meant for the start of the parallel part.
        if self.runnable().count_ones() > 1 {
            self.begin_postponements();
        }
        let (ready, woken) =
            (self.runnable() & !self.reducer.waiting(false), self.reducer.waiting(true));
        // A test ends with its own thread. One that has waited finds more that is new if it waits on.
        let next = members(ready).map(usize::from).min_by_key(|&thread| {
            (thread < self.callers, woken >> thread & 1, thread != self.current)
        });
        if next.is_none() && self.runnable() != 0 {
            self.reducer.is_on = false;
        }
        next.filter(|_| self.reducer.is_on)
    }

    fn begin_postponements(&mut self) {
        while let Some(&Postponement { transition, thread, .. }) =
            self.postponements().get(self.reducer.postponed)
            && transition == self.reducer.transitions.len()
        {
            let wait = Wait {
                postponement: self.reducer.postponed,
                uses: self.reducer.uses.len(),
                is_over: false,
            };
            for thread in members(self.with_twins(thread.into())) {
                self.reducer.thread(thread.into()).wait = Some(wait);
            }
            self.reducer.postponed += 1;
        }
    }

    /// The thread, and those that would do just what it does next.
    fn with_twins(&self, thread: usize) -> u64 {
        let has_started =
            |thread: usize| self.reducer.threads.get(thread).is_some_and(|it| it.has_started);
        let mut sets = self.plan.reduction.iter().flat_map(|reduction| &reduction.twins);
        let twins = sets.find(|&&set| set >> thread & 1 == 1 && !has_started(thread));
        let unstarted =
            members(twins.copied().unwrap_or(0)).filter(|&twin| !has_started(twin.into()));
        unstarted.fold(1 << thread, |set, twin| set | 1 << twin)
    }

    /// The running thread's transition, which is begun if there is none.
    fn transition(&mut self) -> &mut Transition {
        if self.reducer.open.is_none() {
            let others =
                self.runnable() & !self.reducer.waiting(false) & !self.with_twins(self.current);
            let (graph, number) = (&mut self.record.graph, self.reducer.transitions.len() + 1);
            let thread = self.reducer.thread(self.current);
            thread.follows.set(self.current, number as u32);
            thread.has_started = true;
            let (follows, waited) =
                (thread.follows.clone(), thread.wait.map(|wait| wait.postponement));
            graph.transitions.push(Transition {
                thread: self.current as u8,
                site: self.threads[self.current].site,
                uses: graph.uses.len()..graph.uses.len(),
                picks: graph.picks.len()..graph.picks.len(),
                waited,
                can_wait: others != 0,
                is_contested: false,
            });
            self.reducer.transitions.push((self.record.events.len(), follows.clone()));
            self.reducer.open =
                Some(Open { follows, is_ending: false, is_in_vain: waited.is_some() });
        }
        self.record.graph.transitions.last_mut().expect("one is open")
    }

    /// Has the transition end where threads may next be switched.
    pub fn take_last_step(&mut self) {
        self.reducer.open.iter_mut().for_each(|open| open.is_ending = true);
    }

    pub fn end_transition(&mut self) {
        let (Some(open), Some(transition)) =
            (self.reducer.open.take(), self.record.graph.transitions.last_mut())
        else {
            return;
        };
        let thread = self.reducer.thread(transition.thread.into());
        thread.wait = None;
        let follows = thread.follows.clone();
        self.reducer
            .transitions
            .last_mut()
            .into_iter()
            .for_each(|last| last.1.clone_from(&follows));
        if open.is_in_vain {
            (transition.is_contested, self.reducer.is_on) = (true, false);
        }
    }

    /// Runs on by the default schedule, as another execution shows all that this one could.
    pub fn drop_execution(&mut self) {
        if self.reducer.is_on {
            self.transition().is_contested = true;
            (self.reducer.is_on, self.reducer.open) = (false, None);
        }
    }

    /// Comes after the last step whose order matters.
    pub fn end_reduction(&mut self) {
        self.end_transition();
        if self.reducer.is_on {
            self.record.graph.is_whole =
                self.reducer.waiting(false) | self.reducer.waiting(true) == 0;
            if self.runnable() & !self.reducer.waiting(false) != 0 && self.record.stop.is_none() {
                self.cut_reduction(Cut::Background);
            }
            self.reducer.is_on = false;
        }
    }

    /// Records a choice of anything but the thread to run.
    pub fn note_pick(&mut self, at: Position, choices: u64) {
        self.transition().picks.end += 1;
        self.record.graph.picks.push(Pick { at, choices });
    }

    /// Notes that `later` cannot go on before `earlier` has come this far.
    pub fn enable(&mut self, earlier: usize, later: usize) {
        if self.reducer.is_on {
            // A later postponement must not keep the thread from getting here.
            self.transition();
            let follows = self.reducer.thread(earlier).follows.clone();
            self.reducer.thread(later).follows.join(&follows);
            self.reducer.thread(self.current).run.clear();
            self.take_last_step();
        }
    }
}
