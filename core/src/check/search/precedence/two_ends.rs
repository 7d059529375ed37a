//! Real-time order for a queue, with each end on its own clock.
//!
//! **Idea.** A plain search guesses the order of overlapping enqueues, and learns that it was wrong
//! only when the values reach the front, a queue's length later. This one searches for the run's
//! [visits](crate::check::queue_visits) instead: an enqueue is chosen only when its value is
//! wanted at the front. The queue then holds one value at a time, and what remains of its contents
//! is the gap between two frontiers, one for the enqueues and one for the other calls.
//!
//! ```text
//! slot            0         1         2         3
//! a: enq 1    |-----------------|
//! b: enq 2    |-------|
//! c: enq 1              |-------|
//! d: deq → 2                      |-------|
//! e: deq → 1                                |-------|
//! ```
//!
//! The visits are `b d a e`, with `c` left over. Starting with `a` fails at the very next step,
//! however many enqueues lie between it and `d`. Starting with `c` is not allowed, as `b` ends
//! before it starts. [`TwoEnds::linearize`] turns the visits into the run `b a c d e`.
//!
//! **Why it is right.** Every run has visits, and visits give a run exactly if [`to_run`] puts no
//! call past its end. It makes a call at the front, or an empty result, wait for all earlier
//! visits. It makes an enqueue wait for the earlier enqueues, and for all up to the last empty
//! result. Seen from the call that is taken next, that asks three things:
//!
//! 1. It starts no later than any peek, dequeue or empty result still to come ends.
//! 2. If it is an enqueue, it starts no later than any enqueue still to come ends.
//! 3. If it is an empty result, neither it nor any call taken so far starts later than any enqueue
//!    still to come ends.
//!
//! [`TwoEnds::admits`] tests just these. So the search takes the visits of every run, which makes a
//! refutation sound, and no others, which makes its run legal. Once the front is finished, the
//! enqueues that are left go in the order they were invoked, where nothing sees them.
//!
//! **Cost.** Without pending calls, both ends have passed the same number of values. So at bounded
//! concurrency the number of frontiers is linear in the history.
//!
//! **Source.** Our own.

use super::{Freedom, Precedence, RealTime};
use crate::check::queue_visits::{QueueEnd, to_run};
use crate::check::timeline::Timeline;
use crate::deadline::{Deadline, Late};
use crate::spec::shape::Act;

/// The frontier is the latest start of any call taken, then the back's frontier, then the front's.
pub(in crate::check) struct TwoEnds<'a> {
    timeline: &'a Timeline,
    acts: &'a [Act],
    back: RealTime<'a>,
    front: RealTime<'a>,
    front_at: usize,
}

impl<'a> TwoEnds<'a> {
    pub fn new(timeline: &'a Timeline, acts: &'a [Act], deadline: Deadline) -> Result<Self, Late> {
        let at_back = |call: u32| end(acts[call as usize]) == QueueEnd::Back;
        let back = RealTime::among(timeline, at_back, deadline)?;
        let front = RealTime::among(timeline, |call| !at_back(call), deadline)?;
        Ok(Self { timeline, acts, front_at: 1 + back.start().len(), back, front })
    }

    /// The order in real time of the calls that a search took, and of the enqueues that it left.
    pub fn linearize(&self, mut taken: Vec<u32>) -> Vec<u32> {
        let mut is_left: Vec<bool> =
            self.timeline.spans.iter().map(|span| !span.is_pending()).collect();
        taken.iter().for_each(|&call| is_left[call as usize] = false);
        taken.extend(self.timeline.calls().filter(|&call| is_left[call as usize]));
        to_run(self.timeline, taken.into_iter().map(|call| (call, self.end(call))))
    }

    fn end(&self, call: u32) -> QueueEnd {
        end(self.acts[call as usize])
    }
}

impl Precedence for TwoEnds<'_> {
    fn start(&self) -> Vec<u64> {
        [vec![0], self.back.start(), self.front.start()].concat()
    }

    fn is_finished(&self, frontier: &[u64]) -> bool {
        self.front.is_finished(&frontier[self.front_at..])
    }

    fn enabled(&self, frontier: &[u64], calls: &mut Vec<u32>) {
        self.front.enabled(&frontier[self.front_at..], calls);
        self.back.enabled(&frontier[1..], calls);
        calls.retain(|&call| self.admits(frontier, call));
    }

    fn admits(&self, frontier: &[u64], call: u32) -> bool {
        // For each end, the first slot in which a call still to come there ends.
        let (back, front) =
            (RealTime::slot(&frontier[1..]), RealTime::slot(&frontier[self.front_at..]));
        let lo = self.timeline.span(call).lo;
        lo <= front
            && match self.end(call) {
                QueueEnd::Back => lo <= back,
                QueueEnd::Both => lo.max(frontier[0] as u32) <= back,
                QueueEnd::Front => true,
            }
    }

    fn take(&self, frontier: &mut [u64], call: u32) {
        // An empty result waits for every call taken before it.
        frontier[0] = frontier[0].max(self.timeline.span(call).lo.into());
        match self.end(call) {
            QueueEnd::Back => self.back.take(&mut frontier[1..], call),
            _ => self.front.take(&mut frontier[self.front_at..], call),
        }
    }

    /// An enqueue or an empty result that is admitted starts by the time any call still to come
    /// ends, so it holds none back. A call at the front that starts late can leave no time for an
    /// empty result after it, by rule 3.
    fn freedom(&self, call: u32) -> Freedom {
        if self.end(call) == QueueEnd::Front {
            Freedom::None
        } else {
            Freedom::SoonerAndFirstOfEquals
        }
    }

    fn bytes(&self) -> usize {
        self.back.bytes() + self.front.bytes()
    }
}

fn end(act: Act) -> QueueEnd {
    match act {
        Act::Add(_) => QueueEnd::Back,
        Act::Empty => QueueEnd::Both,
        _ => QueueEnd::Front,
    }
}
