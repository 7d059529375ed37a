//! The most general client: scenarios in which any thread makes any call that it may.

mod edges;
mod every;
mod random;

use std::time::Duration;

use histcheck_core::Condition;

use crate::any::Op;
use crate::subject::{Erased, Operation, Role};
use crate::{Draw, Scenario};
pub(crate) use edges::Extent;

/// A long generated history that takes more than this to check is set aside.
pub(crate) const LONG_CHECK: Duration = Duration::from_millis(250);

/// Builds scenarios from a subject's operations, which must suit its number of threads.
#[derive(Clone)]
pub(crate) struct Generator {
    subject: Erased,
    threads: usize,
    condition: Condition,
}

impl Generator {
    pub fn new(subject: &Erased, threads: usize, condition: Condition) -> Self {
        Self { subject: subject.clone(), threads, condition }
    }

    /// Adds the calls that show what the object is left with.
    fn close(&self, scenario: &mut Scenario<Op>, draw: &mut Draw) {
        let with_role = |role| self.subject.operations.iter().filter(move |op| op.role == role);
        if let Some(drain) = with_role(Role::Drains).next() {
            let calls = self.closers(drain).map(|thread| (thread, (drain.generate)(draw)));
            scenario.drains.extend(calls);
        }
        let looks = if scenario.drains.is_empty() {
            &mut scenario.closing
        } else {
            &mut scenario.last_looks
        };
        for observer in with_role(Role::Observes) {
            for thread in self.closers(observer) {
                let mut calls = draw.for_each_key(&*observer.generate);
                calls.dedup();
                looks.extend(calls.into_iter().map(|op| (thread, op)));
            }
        }
    }

    /// The threads that close with `operation`. Under sc one thread's last call may be placed
    /// before all that another did, so each must look for itself.
    fn closers(&self, operation: &Operation<Op>) -> impl Iterator<Item = usize> {
        let wanted = if self.condition == Condition::Sc { self.threads } else { 1 };
        (0..self.threads).filter(|&thread| operation.runs_on(thread)).take(wanted)
    }

    /// The operations that a set-up is made of.
    fn changers(&self) -> impl Iterator<Item = &Operation<Op>> {
        self.subject.operations.iter().filter(|operation| operation.role == Role::Changes)
    }

    fn allowed_on(&self, thread: usize) -> impl Iterator<Item = &Operation<Op>> {
        self.subject.operations.iter().filter(move |operation| operation.runs_on(thread))
    }
}
