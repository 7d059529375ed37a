//! Changes to a whole history that keep its events as they are.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::{Call, History, NEVER, Outcome};
use crate::{deadline, parallel};

impl<Op, Ret> History<Op, Ret> {
    /// The same events with other operations and results. `convert` must keep each outcome's kind.
    pub(crate) fn try_map<NewOp, NewRet, E>(
        self,
        mut convert: impl FnMut(&Call<Op, Ret>) -> Result<(NewOp, Outcome<NewRet>), E>,
    ) -> Result<History<NewOp, NewRet>, E> {
        let Self { calls, threads, running, notes, ties, event_count } = self;
        // Collecting from `into_iter` reuses the allocation, if the new calls are no larger.
        let calls = calls.into_iter().map(|call| {
            let (op, outcome) = convert(&call)?;
            Ok(Call { thread: call.thread, invoked: call.invoked, ended: call.ended, op, outcome })
        });
        let mut calls: Vec<_> = calls.collect::<Result<_, E>>()?;
        calls.shrink_to_fit();
        Ok(History { calls, threads, running, notes, ties, event_count })
    }

    /// The same, on every thread if the new calls are larger, and so need fresh memory anyway.
    pub(crate) fn try_map_in_parallel<NewOp, NewRet, E>(
        self,
        convert: impl Fn(&Call<Op, Ret>) -> Result<(NewOp, Outcome<NewRet>), E> + Sync,
    ) -> Result<History<NewOp, NewRet>, E>
    where
        Op: Send + Sync + 'static,
        Ret: Send + Sync + 'static,
        NewOp: Clone + Send + Sync,
        NewRet: Clone + Send + Sync,
    {
        if const { size_of::<Call<NewOp, NewRet>>() <= size_of::<Call<Op, Ret>>() } {
            return self.try_map(convert);
        }
        let Self { calls: old, threads, running, notes, ties, event_count } = self;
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
            Call { thread: call.thread, invoked: call.invoked, ended: call.ended, op, outcome }
        });
        old.get(first_fault.into_inner()).map(&convert).transpose()?;
        deadline::free(old.len(), old);
        Ok(History { calls, threads, running, notes, ties, event_count })
    }

    /// After the calls were reordered, lists the threads by first appearance again.
    pub(crate) fn renumber_threads(&mut self) {
        let names = std::mem::take(&mut self.threads);
        let mut numbers = vec![NEVER; names.len()];
        self.running = vec![None; names.len()];
        for (index, call) in (0..).zip(&mut self.calls) {
            let number = &mut numbers[call.thread()];
            if *number == NEVER {
                *number = self.threads.insert_full(names[call.thread()].clone()).0 as u32;
            }
            call.thread = *number;
            self.running[call.thread()] = (call.ended == NEVER).then_some(index);
        }
    }
}
