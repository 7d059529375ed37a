//! Calls that are still running when nothing moves: whether they are rightly blocked, and what to do.
//!
//! Such a *standstill* is *rightful* if the calls that ended have a legal order after which none of
//! the open calls is enabled, alone or as a pair. An open call has no place in that order: had it
//! taken effect, it should have returned.
//!
//! ```text
//! thread 0  |- send(1) -|                      [] after the first recv, so
//! thread 1    |- recv → 1 -|  |- recv ┄┄┄┄     the second is rightly blocked
//!
//! thread 0        |- send(1) -|                [1] in the only order, so
//! thread 1    |- recv ┄┄┄┄┄┄┄┄┄┄┄┄┄┄┄┄┄┄┄┄     this is a lost wake-up
//! ```

pub(crate) mod open;
mod release;
mod settled;
#[cfg(test)]
mod tests;

use histcheck_core::{Checker, Condition, Spec, Verdict};
use histcheck_text::english::listed;

use crate::Finding;
use crate::any::{AnyCall, AnyHistory, Op};
use crate::failure::unchecked;
use crate::generate::LONG_CHECK;
use crate::log::{Event, Log};
use crate::subject::Erased;
use open::open_calls;
use settled::Ruling;

/// After so many calls that released nothing, a round is given up.
const MOST_RELEASES: usize = 64;

/// What a runner is to do about a standstill.
#[derive(Clone)]
pub(crate) enum Aid {
    /// Have this idle thread make this call.
    Release(usize, Op),
    /// Some call should return by itself.
    Wait,
    /// The calls are rightly blocked, and nothing is known to release them.
    GiveUp,
}

/// Judges the standstills of one subject.
pub(crate) struct Standstills<'a> {
    pub subject: &'a Erased,
    pub condition: Condition,
    pub checker: &'a Checker,
}

impl Standstills<'_> {
    /// `is_idle` says, for each thread, whether it has made all its parallel calls.
    ///
    /// A release is only one more call in the history. So it does no harm if the open calls were
    /// merely slow, and this may guess where a check would take long.
    pub fn aid(&self, log: &Log, is_idle: &[bool]) -> Aid {
        let history = self.subject.history(log);
        let busy = is_idle.iter().filter(|&&is_idle| !is_idle).count();
        let open = Vec::from_iter(open_calls(&history));
        if open.len() != busy || !open.iter().all(|call| self.subject.is_blocking(call.op())) {
            return Aid::Wait;
        }
        let hasty = self.checker.clone().timeout(LONG_CHECK);
        let order =
            match settled::judge(&self.subject.spec, &history, &open, self.condition, &hasty) {
                Ruling::Rightful(order) => Some(order),
                Ruling::Wrongful => return Aid::Wait,
                Ruling::Unknown(_) => None,
            };
        let releases = log.iter().filter(|event| matches!(event, Event::Release)).count();
        let is_certain = order.is_some();
        let found = (releases < MOST_RELEASES)
            .then(|| release::find(self.subject, &history, order, is_idle, releases));
        match found.flatten() {
            Some((thread, op)) => Aid::Release(thread, op),
            None if is_certain => Aid::GiveUp,
            None => Aid::Wait,
        }
    }

    /// What it means that an execution ended as `stuck` says: a deadlock, a livelock or a hang.
    /// `Ok(None)` if the open calls are rightly blocked, and an error if that cannot be told.
    pub fn finding(&self, history: &AnyHistory, stuck: Finding) -> Result<Option<Finding>, String> {
        let (spec, open) = (&*self.subject.spec, Vec::from_iter(open_calls(history)));
        if open.is_empty() || !open.iter().all(|call| self.subject.is_blocking(call.op())) {
            return Ok(Some(stuck));
        }
        match settled::judge(spec, history, &open, self.condition, self.checker) {
            Ruling::Rightful(_) => return Ok(None),
            Ruling::Unknown(unknown) => return Err(unchecked(&unknown)),
            Ruling::Wrongful => {}
        }
        Ok(Some(match self.checker.check(spec, history, self.condition) {
            Verdict::Violated(violation) => Finding::Violation(violation),
            Verdict::Unknown(unknown) => return Err(unchecked(&unknown)),
            Verdict::Holds(_) if matches!(stuck, Finding::Livelock) => stuck,
            Verdict::Holds(_) => {
                let (are, one) =
                    if open.len() == 1 { ("is", "it") } else { ("are", "one of them") };
                Finding::LostWakeUp(format!(
                    "{} {are} still blocked, but in every legal order of the calls {one} has taken \
                     effect, or could",
                    self.open_in_words(history),
                ))
            }
        }))
    }

    /// Whether the specification may leave the open calls of a set of threads blocked, whatever the other
    /// open calls have done. It is an error if that cannot be told.
    pub fn may_wait(&self, log: &Log, threads: u64) -> Result<bool, String> {
        let (spec, history) = (&*self.subject.spec, self.subject.history(log));
        let is_stuck = |call: &&AnyCall| {
            history.thread_of(call).as_u64().is_some_and(|thread| threads >> thread & 1 == 1)
        };
        let stuck = Vec::from_iter(open_calls(&history).filter(is_stuck));
        if !stuck.iter().all(|call| self.subject.is_blocking(call.op())) {
            return Ok(false);
        }
        match settled::judge(spec, &history, &stuck, self.condition, self.checker) {
            Ruling::Rightful(_) => Ok(true),
            Ruling::Unknown(unknown) => Err(unchecked(&unknown)),
            // With no legal order at all, the specification says nothing of them.
            Ruling::Wrongful => match self.checker.check(spec, &history, self.condition) {
                Verdict::Unknown(unknown) => Err(unchecked(&unknown)),
                verdict => Ok(verdict.is_violated()),
            },
        }
    }

    /// Why a run cannot go on after a rightful standstill.
    pub fn hopeless(&self, history: &AnyHistory) -> String {
        format!(
            "nothing could release {}, which the specification leaves blocked; add an operation \
             that enables each blocking one, and let a thread call it that is not blocked itself",
            self.open_in_words(history),
        )
    }

    fn open_in_words(&self, history: &AnyHistory) -> String {
        let words = open_calls(history).map(|call| {
            format!(
                "{} on thread {}",
                self.subject.spec.describe(call.op()),
                history.thread_of(call)
            )
        });
        listed(&Vec::from_iter(words), "and")
    }
}
