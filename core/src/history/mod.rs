//! Histories: the invocations and returns of an object's calls, in the order they happened.

mod call;
pub(crate) mod parts;
mod record;
mod recorder;

use std::ops::Range;

use indexmap::IndexSet;

pub use call::{Call, NEVER, Outcome};
pub use record::{MAX_EVENTS, Malformed};
pub use recorder::{OpenCall, Recorder};

use crate::Value;

/// A well-formed history of calls to one object.
///
/// Events are numbered from 0 in the order they were added. Calls are numbered from 0 in the order
/// they were invoked.
///
/// ```
/// use histcheck::History;
/// use histcheck::spec::{Reply, StackOp::*};
///
/// let mut history = History::<_, Reply<u32>>::new();
/// history.invoke(1, Push(7))?.invoke(2, Pop)?.ret(2, Some(7))?.ret(1, ())?;
/// assert_eq!(history.calls().len(), 2);
/// assert_eq!(history.quiescent_points(), [3]);
/// # Ok::<(), histcheck::Malformed>(())
/// ```
#[derive(Clone, Debug)]
pub struct History<Op, Ret> {
    pub(crate) calls: Vec<Call<Op, Ret>>,
    pub(crate) threads: IndexSet<Value, foldhash::fast::RandomState>,
    /// For each thread, the call that it is running.
    pub(crate) running: Vec<Option<u32>>,
    /// Event indices and texts, ascending.
    pub(crate) notes: Vec<(u32, String)>,
    /// Ascending, disjoint runs of events that happened at one instant. Within a run, only the
    /// events of one thread are ordered, and there is no quiescent point before its last event.
    pub(crate) ties: Vec<Range<u32>>,
    pub(crate) event_count: u32,
    /// The calls whose file gave no result, so that theirs stands for nothing. They are ascending.
    pub(crate) omitted_results: Vec<u32>,
}

/// One step of a history.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Event<'a> {
    /// The call with this index starts.
    Invoke(usize),
    /// The call with this index returns, fails or is abandoned.
    End(usize),
    /// Text to show beside the history.
    Note(&'a str),
}

/// Histories are equal if they have the same events, on threads of the same names.
impl<Op: PartialEq, Ret: PartialEq> PartialEq for History<Op, Ret> {
    fn eq(&self, other: &Self) -> bool {
        // Calls name their threads by index, and the sets' own equality would ignore the order.
        self.threads.iter().eq(&other.threads)
            && self.calls == other.calls
            && self.notes == other.notes
            && self.ties == other.ties
    }
}

impl<Op: Eq, Ret: Eq> Eq for History<Op, Ret> {}

impl<Op, Ret> Default for History<Op, Ret> {
    fn default() -> Self {
        Self::new()
    }
}

impl<Op, Ret> History<Op, Ret> {
    /// A history with no events.
    pub fn new() -> Self {
        Self {
            calls: Vec::new(),
            threads: IndexSet::default(),
            running: Vec::new(),
            notes: Vec::new(),
            ties: Vec::new(),
            event_count: 0,
            omitted_results: Vec::new(),
        }
    }

    /// The calls, in the order they were invoked.
    pub fn calls(&self) -> &[Call<Op, Ret>] {
        &self.calls
    }

    /// The names of the threads, in the order they first appear.
    pub fn threads(&self) -> impl ExactSizeIterator<Item = &Value> {
        self.threads.iter()
    }

    /// The name of the thread that made `call`.
    ///
    /// # Panics
    ///
    /// May panic if `call` belongs to another history.
    pub fn thread_of(&self, call: &Call<Op, Ret>) -> &Value {
        &self.threads[call.thread()]
    }

    /// The number of events, notes included.
    pub fn event_count(&self) -> usize {
        self.event_count as usize
    }

    /// The events in order.
    pub fn events(&self) -> impl Iterator<Item = Event<'_>> {
        let mut owners = vec![NEVER; self.event_count()];
        for (index, call) in (0..).zip(&self.calls) {
            owners[call.invoked()] = index;
            if let Some(ended) = call.ended() {
                owners[ended] = index;
            }
        }
        let mut notes = self.notes.iter();
        owners.into_iter().enumerate().filter_map(move |(event, owner)| {
            match self.calls.get(owner as usize) {
                Some(call) if call.invoked() == event => Some(Event::Invoke(owner as usize)),
                Some(_) => Some(Event::End(owner as usize)),
                None => notes.next().map(|(_, text)| Event::Note(text)),
            }
        })
    }

    /// The ending events after which no call is running, ascending.
    pub fn quiescent_points(&self) -> Vec<usize> {
        let mut points = Vec::new();
        let mut busy_until = None;
        for call in &self.calls {
            points.extend(busy_until.filter(|&end| end < self.instant(call.invoked).start));
            busy_until = busy_until.max(Some(call.runs_until()));
        }
        points.extend(busy_until.filter(|&end| end != NEVER));
        points.into_iter().map(|point| point as usize).collect()
    }

    /// The share of calls that ran at the same time as another, from 0 to 1.
    pub fn overlap(&self) -> f64 {
        let mut busy_until = 0;
        let mut overlapping = 0_usize;
        for (index, call) in self.calls.iter().enumerate() {
            let next = self.calls.get(index + 1);
            let meets_next = next.is_some_and(|next| next.invoked < call.runs_until());
            overlapping += usize::from(call.invoked < busy_until || meets_next);
            busy_until = busy_until.max(call.runs_until());
        }
        overlapping as f64 / self.calls.len().max(1) as f64
    }

    /// The same, with a bound on each pending call that its thread gave up on. It has fewer runs.
    pub(crate) fn with_timeouts_bounded(&self) -> Self
    where
        Self: Clone,
    {
        let mut history = self.clone();
        history.calls.iter_mut().for_each(|call| call.is_bounded |= call.is_abandoned());
        history
    }

    /// The events that happened at the same instant as `event`, itself included.
    pub(crate) fn instant(&self, event: u32) -> Range<u32> {
        let tie = self.ties.get(self.ties.partition_point(|tie| tie.end <= event));
        tie.filter(|tie| tie.start <= event).cloned().unwrap_or(event..event.saturating_add(1))
    }
}
