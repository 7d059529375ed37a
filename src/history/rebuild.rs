//! Changes to a whole history that keep its events as they are.

use super::{Call, History, NEVER, Outcome};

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
