//! Calls with times: a form of history that is easy to make, change and reason about.

use histcheck::{History, Outcome};

#[derive(Clone, Debug)]
pub struct Timed<Op, Ret> {
    pub thread: u32,
    pub op: Op,
    pub outcome: Outcome<Ret>,
    /// Whether it is pending, and took effect by its end if at all.
    pub is_bounded: bool,
    pub start: u64,
    pub end: u64,
}

/// Each thread's calls are in the order it made them. Events at equal times are simultaneous.
pub type TimedHistory<S> = Vec<Timed<<S as histcheck::Spec>::Op, <S as histcheck::Spec>::Ret>>;

pub fn history_of<Op: Clone, Ret: Clone>(timed: &[Timed<Op, Ret>]) -> History<Op, Ret> {
    let events = timed.iter().enumerate();
    let mut events: Vec<(u64, usize, bool)> = events
        .flat_map(|(index, call)| [(call.start, index, false), (call.end, index, true)])
        .collect();
    events.sort_unstable();
    let mut history = History::new();
    let mut last_time = None;
    for (time, index, is_end) in events {
        let call = &timed[index];
        if is_end && call.is_bounded {
            history.end_bounded(call.thread).unwrap();
        } else if is_end {
            history.end(call.thread, call.outcome.clone()).unwrap();
        } else {
            history.invoke(call.thread, call.op.clone()).unwrap();
        }
        if last_time.replace(time) == Some(time) {
            history.tie();
        }
    }
    history
}
