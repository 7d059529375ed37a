//! A *candidate* for a core: which calls of the history it keeps, and how it becomes a history of
//! its own, an *excerpt*.

use crate::history::NEVER;
use crate::{Call, Condition, History, Outcome, Value};

/// One call of a candidate. A candidate lists them in the order they were invoked, and has no
/// failed call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct CallRef {
    /// Its index in the whole history.
    pub index: u32,
    /// False if the call is pending, or if the candidate forgets its return and so makes it
    /// pending.
    pub returns: bool,
}

/// When a call can take effect, on a scale of the condition's own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Lifetime {
    pub start: u32,
    pub end: u32,
}

impl Lifetime {
    pub fn precedes(self, other: Self) -> bool {
        self.end < other.start
    }

    /// From the first start to the last end.
    pub fn hull(self, other: Self) -> Self {
        Self { start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    pub fn meets(self, other: Self) -> bool {
        !self.precedes(other) && !other.precedes(self)
    }
}

/// The whole history, with the order that a condition puts on its calls.
pub(super) struct OrderedHistory<'h, Op, Ret> {
    pub history: &'h History<Op, Ret>,
    pub condition: Condition,
    /// Found under qc only.
    quiescent_points: Vec<usize>,
}

/// A candidate as a history.
#[derive(Clone, Debug)]
pub(crate) struct Excerpt<Op, Ret> {
    pub history: History<Op, Ret>,
    /// For each event, its index in the whole history.
    pub sources: Vec<usize>,
    /// For each call, its index in the whole history, or `None` for a stand-in.
    pub originals: Vec<Option<usize>>,
}

/// One event of an excerpt.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ExcerptEvent {
    /// Its index in the whole history.
    source: u32,
    happening: Happening,
    call: u32,
}

/// What happens at one event of an excerpt. The order breaks ties between equal sources.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Happening {
    StandInStarts,
    Invoke,
    End,
    /// A call whose return is forgotten ends as pending, so that its thread can go on.
    Forget,
    StandInEnds,
}

impl<'h, Op, Ret> OrderedHistory<'h, Op, Ret> {
    pub fn new(history: &'h History<Op, Ret>, condition: Condition) -> Self {
        let is_qc = condition == Condition::Qc;
        let quiescent_points = if is_qc { history.quiescent_points() } else { Vec::new() };
        Self { history, condition, quiescent_points }
    }

    pub fn all_calls(&self) -> Vec<CallRef> {
        let calls = (0..).zip(self.history.calls()).filter(|(_, call)| !call.is_failed());
        calls.map(|(index, call)| CallRef { index, returns: !call.is_pending() }).collect()
    }

    pub fn call(&self, call: CallRef) -> &'h Call<Op, Ret> {
        &self.history.calls()[call.index as usize]
    }

    pub fn result(&self, call: CallRef) -> Option<&'h Ret> {
        self.call(call).result().filter(|_| call.returns)
    }

    /// Lifetimes leave out the order within a thread, which is all that sc has.
    pub fn lifetime(&self, call_ref: CallRef) -> Lifetime {
        let moment = |event: u32| match self.condition {
            Condition::Lin => self.history.instant(event).start,
            Condition::Qc => self.stretch(event as usize) as u32,
            Condition::Sc => 0,
        };
        let call = self.call(call_ref);
        let ends = call_ref.returns && self.condition != Condition::Sc;
        Lifetime { start: moment(call.invoked), end: if ends { moment(call.ended) } else { NEVER } }
    }

    /// The same, but a bounded call's ends at its bound. A step that does not ask for this may take such
    /// a call for any pending one, as long as it lets no call stand in for another.
    pub fn bounded_lifetime(&self, call_ref: CallRef) -> Lifetime {
        self.lifetime(CallRef {
            returns: call_ref.returns || self.call(call_ref).is_bounded,
            ..call_ref
        })
    }

    /// Whether the condition puts `a` before `b`.
    pub fn precedes(&self, a: CallRef, b: CallRef) -> bool {
        let (first, second) = (self.call(a), self.call(b));
        let in_turn = a.returns && first.thread == second.thread && first.ended < second.invoked;
        self.lifetime(a).precedes(self.lifetime(b)) || (in_turn && self.condition != Condition::Qc)
    }

    fn stretch(&self, event: usize) -> usize {
        self.quiescent_points.partition_point(|&point| point < event)
    }

    /// The history of the candidate's calls. It orders two of them exactly when the whole one does.
    /// `result` gives `None` for a pending call.
    pub fn excerpt<O, R>(
        &self,
        candidate: &[CallRef],
        op: impl Fn(&'h Call<Op, Ret>) -> O,
        result: impl Fn(&'h Call<Op, Ret>) -> Option<R>,
    ) -> Excerpt<O, R> {
        let mut excerpt =
            Excerpt { history: History::new(), sources: Vec::new(), originals: Vec::new() };
        let stand_in = self.stand_in_thread();
        let mut last_instant = None;
        for ExcerptEvent { source, happening, call: index } in self.events(candidate) {
            let call = &self.history.calls()[index as usize];
            let is_real = !matches!(happening, Happening::StandInStarts | Happening::StandInEnds);
            let thread = if is_real { self.history.thread_of(call) } else { &stand_in }.clone();
            let added = match happening {
                Happening::StandInStarts | Happening::Invoke => {
                    excerpt.originals.push(is_real.then_some(index as usize));
                    excerpt.history.invoke(thread, op(call))
                }
                Happening::End => match result(call) {
                    Some(given) => excerpt.history.ret(thread, given),
                    None if call.is_bounded => excerpt.history.end_bounded(thread),
                    None => excerpt.history.end(thread, Outcome::Pending),
                },
                Happening::StandInEnds => excerpt.history.end(thread, Outcome::Failed),
                Happening::Forget => excerpt.history.end(thread, Outcome::Pending),
            };
            let history = added.expect("part of a well-formed history is well-formed");
            let instant = is_real.then(|| self.history.instant(source).start);
            if is_real && instant == last_instant {
                history.tie();
            }
            last_instant = instant;
            excerpt.sources.push(source as usize);
        }
        excerpt
    }

    fn events(&self, candidate: &[CallRef]) -> Vec<ExcerptEvent> {
        let mut events = Vec::with_capacity(2 * candidate.len());
        let mut goes_on = foldhash::HashSet::default();
        for &call_ref in candidate.iter().rev() {
            let call = self.call(call_ref);
            let event =
                |source, happening| ExcerptEvent { source, happening, call: call_ref.index };
            let is_threads_last = goes_on.insert(call.thread);
            if call_ref.returns || (call.is_pending() && call.ended != NEVER) {
                events.push(event(call.ended, Happening::End));
            } else if !is_threads_last {
                events.push(event(call.ended, Happening::Forget));
            }
            events.push(event(call.invoked, Happening::Invoke));
        }
        if self.condition == Condition::Qc {
            let stretch = |call_ref: &CallRef| self.stretch(self.call(*call_ref).invoked());
            for together in candidate.chunk_by(|a, b| stretch(a) == stretch(b)) {
                events.extend(self.stand_in(together).into_iter().flatten());
            }
        }
        events.sort_unstable();
        events
    }

    /// Dropped calls may have been all that kept the object busy between the calls of one
    /// quiescent stretch. If so, a failed call over the whole stretch does it for them.
    fn stand_in(&self, together: &[CallRef]) -> Option<[ExcerptEvent; 2]> {
        let first = self.call(together[0]);
        let mut busy_until = first.invoked;
        let has_idle_moment = together.iter().any(|&call_ref| {
            let call = self.call(call_ref);
            let is_idle = busy_until < self.history.instant(call.invoked).start;
            busy_until = busy_until.max(call.runs_until());
            is_idle
        });
        if !has_idle_moment {
            return None;
        }
        let calls = self.history.calls();
        let stretch = self.stretch(first.invoked());
        let opener = calls.partition_point(|call| self.stretch(call.invoked()) < stretch);
        let last = self.quiescent_points.get(stretch).copied();
        let last = last.unwrap_or(self.history.event_count() - 1);
        let event = |source, happening| ExcerptEvent { source, happening, call: opener as u32 };
        Some([
            event(calls[opener].invoked, Happening::StandInStarts),
            event(last as u32, Happening::StandInEnds),
        ])
    }

    fn stand_in_thread(&self) -> Value {
        let mut name = String::from("others");
        while self.history.threads.contains(&Value::from(name.as_str())) {
            name.push('\'');
        }
        name.into()
    }
}
