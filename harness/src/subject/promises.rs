//! What an operation may do besides giving the specification's result: block, or give up.

use std::fmt::Debug;

use fastrand::Rng;
use histcheck_core::{History, Outcome, Spec, Value};

use super::{Erased, Name, Subject};
use crate::Draw;
use crate::any::{AnyHistory, Op, Ret};
use crate::log::{Event, Log};

/// How many calls of an operation are drawn to learn the names that it goes by.
const SAMPLES: usize = 64;

impl<S: Spec, H> Subject<S, H> {
    /// Lets the operation that was added last block while the specification does not enable it.
    ///
    /// A call that is still blocked at the end is then right if some legal order of the other calls
    /// leaves it not enabled. Otherwise it is a [lost wake-up](crate::Finding::LostWakeUp).
    ///
    /// # Panics
    ///
    /// Panics if no operation has been added.
    #[track_caller]
    pub fn blocks(mut self) -> Self {
        let names = self.last_names("blocks");
        self.traits.promises.blocking.extend(names);
        self
    }

    /// Lets the operation that was added last return `result`, and do nothing, while another call is
    /// in flight. A call that overlaps no other is held to the specification as ever.
    ///
    /// `result` is what your closure returns then, such as `false`, `None::<u64>` or
    /// `Steal::<u64>::Retry`. It is told by its `Debug` text.
    ///
    /// # Panics
    ///
    /// Panics if no operation has been added.
    #[track_caller]
    pub fn may_give_up(mut self, result: impl Debug + 'static) -> Self {
        let names = self.last_names("may_give_up").into_iter();
        self.traits
            .promises
            .giving_up
            .extend(names.map(|name| (name, Value::of(&result), format!("{result:?}"))));
        self
    }

    /// Makes the operation that was added last one after which its thread calls nothing.
    pub(super) fn retires(mut self) -> Self {
        let names = self.last_names("retires");
        self.last_operation("retires").role = super::Role::Retires;
        self.traits.promises.retiring.extend(names);
        self
    }

    #[track_caller]
    fn last_names(&mut self, method: &str) -> Vec<Name> {
        let generate = self.last_operation(method).generate.clone();
        let mut draw = Draw::random(Rng::with_seed(0), SAMPLES, 3);
        let mut names =
            Vec::from_iter((0..SAMPLES).map(|_| self.spec.describe(&generate(&mut draw)).name));
        names.sort_unstable();
        names.dedup();
        names
    }
}

impl Erased {
    fn is_among(&self, names: &[Name], op: &Op) -> bool {
        !names.is_empty() && names.contains(&self.spec.describe(op).name)
    }

    /// Whether any operation blocks.
    pub(crate) fn may_block(&self) -> bool {
        !self.traits.promises.blocking.is_empty()
    }

    pub(crate) fn is_blocking(&self, op: &Op) -> bool {
        self.is_among(&self.traits.promises.blocking, op)
    }

    pub(crate) fn is_retiring(&self, op: &Op) -> bool {
        self.is_among(&self.traits.promises.retiring, op)
    }

    fn is_giving_up(&self, op: &Op, result: &Ret) -> bool {
        self.traits.promises.giving_up.iter().any(|(name, allowed, text)| {
            let spelled = || self.spec.describe_result(op, result);
            *name == self.spec.describe(op).name
                && (spelled().as_ref() == Some(allowed) || format!("{result:?}") == *text)
        })
    }

    /// The history that is checked. A call that gave up, as it may, is in it as one that failed.
    pub(crate) fn history(&self, log: &Log) -> AnyHistory {
        let mut history: AnyHistory = History::new();
        // For each thread, its last call, and whether another was running when that began.
        let mut last_calls: Vec<(usize, bool)> = Vec::new();
        let mut running = 0_usize;
        for event in log.iter().cloned() {
            let added = match event {
                Event::Invoke(thread, op) => {
                    last_calls.resize(last_calls.len().max(thread + 1), (0, false));
                    last_calls[thread] = (history.calls().len(), running > 0);
                    running += 1;
                    history.invoke(thread as u64, op)
                }
                Event::End(thread, outcome) => {
                    let (call, began_in_company) = last_calls[thread];
                    let had_company = began_in_company || call + 1 < history.calls().len();
                    let gave_up = matches!(&outcome, Outcome::Returned(result)
                        if had_company && self.is_giving_up(history.calls()[call].op(), result));
                    running -= 1;
                    history.end(thread as u64, if gave_up { Outcome::Failed } else { outcome })
                }
                Event::Release | Event::Drain => continue,
            };
            added.expect("each thread's invocations and returns are logged in turn");
        }
        history
    }
}
