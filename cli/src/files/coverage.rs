//! How much a verdict covers: the calls by outcome, and a warning where a pass says next to nothing.

use std::fmt;

use histcheck::internal::isolation::Fate;
use histcheck::{Condition, History};

#[derive(Default)]
pub struct Coverage {
    pub returned: usize,
    pub failed: usize,
    pub pending: usize,
    /// Whether any thread makes two calls.
    has_second_call: bool,
    /// Whether sc orders any two calls: one that returned, and a later one that did not fail.
    has_thread_order: bool,
}

impl Coverage {
    pub fn of<Op, Ret>(history: &History<Op, Ret>) -> Self {
        Self::of_fates(history.calls().iter().map(|call| (call.thread(), Fate::of(call))))
    }

    /// Each call is given with the number of its thread.
    pub fn of_fates(calls: impl Iterator<Item = (usize, Fate)>) -> Self {
        let mut coverage = Self::default();
        // For each thread that has made a call, whether any has returned.
        let mut threads: Vec<Option<bool>> = Vec::new();
        for (thread, fate) in calls {
            threads.resize(threads.len().max(thread + 1), None);
            coverage.has_second_call |= threads[thread].is_some();
            let has_returned = threads[thread].get_or_insert(false);
            coverage.has_thread_order |= *has_returned && fate != Fate::Failed;
            *has_returned |= fate == Fate::Returned;
            match fate {
                Fate::Returned => coverage.returned += 1,
                Fate::Failed => coverage.failed += 1,
                Fate::Pending | Fate::Bounded => coverage.pending += 1,
            }
        }
        coverage
    }

    /// That of calls which all returned, and have no threads.
    pub fn of_threadless(returned: usize) -> Self {
        Self { returned, ..Self::default() }
    }

    /// Why it means little that `condition` holds. The reader itself warns of a history with no calls.
    pub fn warning(&self, condition: Condition, format: &str) -> Option<String> {
        if self.returned == 0 {
            return self.without_results();
        }
        if condition != Condition::Sc || self.has_thread_order {
            return None;
        }
        let cause = match (self.has_second_call, format) {
            (false, "violin") => {
                "no thread makes two calls; Violin's numbers name calls, not threads"
            }
            (false, _) => "no thread makes two calls",
            (true, _) => "no thread follows a call that returned with one that did not fail",
        };
        Some(format!("sc orders nothing, as {cause}"))
    }

    /// The same for anything that is checked, if no call returned.
    pub fn without_results(&self) -> Option<String> {
        let warning = "no call returned, so there was no result to check";
        (self.returned == 0 && self.failed + self.pending > 0).then(|| warning.into())
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} returned, {} failed, {} pending", self.returned, self.failed, self.pending)
    }
}
