//! The inside of a history, for the readers, which build one in other ways than event by event.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use indexmap::IndexSet;

use super::{Call, History, Malformed, Outcome};
use crate::{Value, deadline, parallel};

/// The fields of a [`History`]. Whoever changes them must leave it well-formed.
#[derive(Debug)]
#[expect(missing_docs, reason = "`History` explains them")]
pub struct HistoryParts<'a, Op, Ret> {
    pub calls: &'a mut Vec<Call<Op, Ret>>,
    pub threads: &'a mut IndexSet<Value, foldhash::fast::RandomState>,
    pub running: &'a mut Vec<Option<u32>>,
    pub ties: &'a mut Vec<Range<u32>>,
    pub event_count: &'a mut u32,
    pub omitted_results: &'a mut Vec<u32>,
}

/// The same for a [`Call`].
#[derive(Debug)]
#[expect(missing_docs, reason = "`Call` explains them")]
pub struct CallParts<'a, Op, Ret> {
    pub thread: &'a mut u32,
    pub invoked: &'a mut u32,
    pub ended: &'a mut u32,
    pub is_bounded: &'a mut bool,
    pub op: &'a mut Op,
    pub outcome: &'a mut Outcome<Ret>,
}

/// A call that is invoked and ends at these events. Either may be `NEVER`.
pub fn new_call<Op, Ret>(
    thread: u32,
    [invoked, ended]: [u32; 2],
    op: Op,
    outcome: Outcome<Ret>,
) -> Call<Op, Ret> {
    Call { thread, invoked, ended, is_bounded: false, op, outcome }
}

/// Opens a [`Call`].
pub trait EditCall<Op, Ret> {
    /// Its fields.
    fn parts(&mut self) -> CallParts<'_, Op, Ret>;

    /// A call at the same events, of another operation.
    fn with<NewOp, NewRet>(&self, op: NewOp, outcome: Outcome<NewRet>) -> Call<NewOp, NewRet>;
}

impl<Op, Ret> EditCall<Op, Ret> for Call<Op, Ret> {
    fn parts(&mut self) -> CallParts<'_, Op, Ret> {
        let Self { thread, invoked, ended, is_bounded, op, outcome } = self;
        CallParts { thread, invoked, ended, is_bounded, op, outcome }
    }

    fn with<NewOp, NewRet>(&self, op: NewOp, outcome: Outcome<NewRet>) -> Call<NewOp, NewRet> {
        let is_bounded = self.is_bounded && matches!(outcome, Outcome::Pending);
        Call { is_bounded, ..new_call(self.thread, [self.invoked, self.ended], op, outcome) }
    }
}

/// Opens a [`History`].
pub trait EditHistory<Op, Ret> {
    /// Its fields.
    fn parts(&mut self) -> HistoryParts<'_, Op, Ret>;

    /// The index of the call that `thread` is running.
    fn running_on(&self, thread: &Value) -> Option<usize>;

    /// Ends the running call with this index.
    fn end_call(&mut self, call: usize, outcome: Outcome<Ret>) -> Result<(), Malformed>;

    /// The same events with other operations and results. `convert` must keep each outcome's kind.
    fn try_map<NewOp, NewRet, E>(
        self,
        convert: impl FnMut(&Call<Op, Ret>) -> Result<(NewOp, Outcome<NewRet>), E>,
    ) -> Result<History<NewOp, NewRet>, E>;

    /// The same, on every thread if the new calls are larger, and so need fresh memory anyway.
    fn try_map_in_parallel<NewOp: Clone + Send + Sync, NewRet: Clone + Send + Sync, E>(
        self,
        convert: impl Fn(&Call<Op, Ret>) -> Result<(NewOp, Outcome<NewRet>), E> + Sync,
    ) -> Result<History<NewOp, NewRet>, E>
    where
        Op: Send + Sync + 'static,
        Ret: Send + Sync + 'static;
}

impl<Op, Ret> EditHistory<Op, Ret> for History<Op, Ret> {
    fn parts(&mut self) -> HistoryParts<'_, Op, Ret> {
        let Self { calls, threads, running, ties, event_count, omitted_results, .. } = self;
        HistoryParts { calls, threads, running, ties, event_count, omitted_results }
    }

    fn running_on(&self, thread: &Value) -> Option<usize> {
        self.running[self.threads.get_index_of(thread)?].map(|call| call as usize)
    }

    fn end_call(&mut self, call: usize, outcome: Outcome<Ret>) -> Result<(), Malformed> {
        let ended = self.next_event()?;
        let call = &mut self.calls[call];
        self.running[call.thread()] = None;
        (call.ended, call.outcome) = (ended, outcome);
        Ok(())
    }

    fn try_map<NewOp, NewRet, E>(
        self,
        mut convert: impl FnMut(&Call<Op, Ret>) -> Result<(NewOp, Outcome<NewRet>), E>,
    ) -> Result<History<NewOp, NewRet>, E> {
        let Self { calls, threads, running, notes, ties, event_count, omitted_results } = self;
        // Collecting from `into_iter` reuses the allocation, if the new calls are no larger.
        let calls = calls
            .into_iter()
            .map(|call| convert(&call).map(|(op, outcome)| call.with(op, outcome)));
        let mut calls: Vec<_> = calls.collect::<Result<_, E>>()?;
        calls.shrink_to_fit();
        Ok(History { calls, threads, running, notes, ties, event_count, omitted_results })
    }

    fn try_map_in_parallel<NewOp: Clone + Send + Sync, NewRet: Clone + Send + Sync, E>(
        self,
        convert: impl Fn(&Call<Op, Ret>) -> Result<(NewOp, Outcome<NewRet>), E> + Sync,
    ) -> Result<History<NewOp, NewRet>, E>
    where
        Op: Send + Sync + 'static,
        Ret: Send + Sync + 'static,
    {
        if const { size_of::<Call<NewOp, NewRet>>() <= size_of::<Call<Op, Ret>>() } {
            return self.try_map(convert);
        }
        let Self { calls: old, threads, running, notes, ties, event_count, omitted_results } = self;
        let stand_in = old.first().map(&convert).transpose()?;
        let first_fault = AtomicUsize::new(usize::MAX);
        let calls = parallel::collect(old.len(), &|index| {
            let call = &old[index];
            // Relaxed: it only spares work here, and is exact once every thread has finished.
            let is_of_use = index < first_fault.load(Relaxed);
            let converted = if is_of_use { convert(call).ok() } else { None };
            let (op, outcome) = converted.unwrap_or_else(|| {
                first_fault.fetch_min(index, Relaxed);
                stand_in.clone().expect("there is a first call")
            });
            call.with(op, outcome)
        });
        old.get(first_fault.into_inner()).map(&convert).transpose()?;
        deadline::free(old.len(), old);
        Ok(History { calls, threads, running, notes, ties, event_count, omitted_results })
    }
}
