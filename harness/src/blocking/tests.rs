//! Blocked calls, rendezvous, cancelling and giving up, against their definitions by brute force.

use std::collections::BTreeMap;

use fastrand::Rng;
use histcheck_core::spec::{
    ChannelOp::{self, *},
    Reply,
};
use histcheck_core::{Checker, Condition, Outcome, check};

use super::Standstills;
use crate::any::{AnyData, map_outcome};
use crate::log::{Event, Log};
use crate::subject::Erased;
use crate::{Finding, Subject};

const OPEN: usize = usize::MAX;

#[derive(Debug)]
struct Call {
    thread: usize,
    op: ChannelOp,
    start: usize,
    end: usize,
    /// `None` while it is open.
    outcome: Option<Outcome<Reply<u64>>>,
}

/// The definitions. They share no code with the specification or the checker.
struct Plain<'a> {
    calls: &'a [Call],
    capacity: usize,
    condition: Condition,
    may_give_up: bool,
    /// Whether the open calls are blocked, and not just pending.
    is_standstill: bool,
}

impl Plain<'_> {
    /// What call `index` must give, if it must take effect.
    fn owed(&self, index: usize) -> Option<&Reply<u64>> {
        let call = &self.calls[index];
        let Some(Outcome::Returned(result)) = &call.outcome else { return None };
        let meets = |other: &Call| {
            other.start != call.start && other.start < call.end && call.start < other.end
        };
        let gave_up = self.may_give_up && *result == Reply::Empty && self.calls.iter().any(meets);
        (!gave_up).then_some(result)
    }

    fn may_run(&self, index: usize) -> bool {
        match self.calls[index].outcome {
            None => !self.is_standstill,
            Some(Outcome::Pending) => true,
            Some(_) => self.owed(index).is_some(),
        }
    }

    fn precedes(&self, first: usize, second: usize) -> bool {
        let (a, b) = (&self.calls[first], &self.calls[second]);
        let is_quiescent = |time: usize| {
            let is_over = |call: &Call| call.end <= time && call.outcome != Some(Outcome::Pending);
            self.calls.iter().all(|call| call.start > time || is_over(call))
        };
        self.owed(first).is_some()
            && a.end < b.start
            && match self.condition {
                Condition::Lin => true,
                Condition::Sc => a.thread == b.thread,
                _ => (a.end..b.start).any(is_quiescent),
            }
    }

    /// What one call gives by itself, and the values and the closing that it leaves.
    fn alone(
        &self,
        op: &ChannelOp,
        items: &[u64],
        is_closed: bool,
    ) -> Option<(Reply<u64>, Vec<u64>, bool)> {
        let same = |reply| Some((reply, items.to_vec(), is_closed));
        match (op, items) {
            (Send(_), _) | (Recv | TryRecv, []) if is_closed => same(Reply::Closed),
            (Send(value), _) if items.len() < self.capacity => {
                Some((Reply::Unit, [items, &[*value]].concat(), false))
            }
            (Recv | TryRecv, [first, rest @ ..]) => {
                Some((Reply::Value(*first), rest.to_vec(), is_closed))
            }
            (TryRecv, []) => same(Reply::Empty),
            (Close, _) => Some((Reply::Unit, items.to_vec(), true)),
            _ => None,
        }
    }

    fn are_rightly_blocked(&self, items: &[u64], is_closed: bool) -> bool {
        let open =
            Vec::from_iter(self.calls.iter().filter(|call| call.end == OPEN).map(|call| &call.op));
        let can_meet = self.capacity == 0
            && open.contains(&&Recv)
            && open.iter().any(|op| matches!(op, Send(_)));
        !can_meet && open.iter().all(|op| self.alone(op, items, is_closed).is_none())
    }

    fn has_order(&self, left: &[usize], items: &[u64], is_closed: bool) -> bool {
        if left.iter().all(|&call| self.owed(call).is_none())
            && (!self.is_standstill || self.are_rightly_blocked(items, is_closed))
        {
            return true;
        }
        let is_next = |call: &&usize| {
            self.may_run(**call) && !left.iter().any(|&other| self.precedes(other, **call))
        };
        let fits =
            |call: usize, reply: Reply<u64>| self.owed(call).is_none_or(|owed| *owed == reply);
        let without = |gone: [usize; 2]| {
            Vec::from_iter(left.iter().copied().filter(|call| !gone.contains(call)))
        };
        left.iter().filter(is_next).any(|&call| match self.calls[call].op {
            Send(value) if self.capacity == 0 && !is_closed => {
                left.iter().filter(is_next).any(|&other| {
                    matches!(self.calls[other].op, Recv | TryRecv)
                        && fits(call, Reply::Unit)
                        && fits(other, Reply::Value(value))
                        && self.has_order(&without([call, other]), items, is_closed)
                })
            }
            ref op => self.alone(op, items, is_closed).is_some_and(|(reply, items, is_closed)| {
                fits(call, reply) && self.has_order(&without([call; 2]), &items, is_closed)
            }),
        })
    }

    fn holds(&self) -> bool {
        self.has_order(&Vec::from_iter(0..self.calls.len()), &[], false)
    }
}

/// Any events at all, with results that could be right. Only blocking calls are left open.
fn record(rng: &mut Rng) -> (Vec<Call>, Log) {
    let (mut calls, mut log) = (Vec::<Call>::new(), Log::new());
    let steps = rng.usize(1..13);
    let is_running = |call: &Call| call.end == OPEN;
    while log.len() < steps
        || calls.iter().any(|call| is_running(call) && matches!(call.op, TryRecv | Close))
    {
        let thread = rng.usize(..3);
        if let Some(call) = calls.iter_mut().find(|call| call.thread == thread && is_running(call))
        {
            let outcome = match (&call.op, rng.u8(..12)) {
                (Close, _) | (Send(_), 3..) => Outcome::Returned(Reply::Unit),
                (_, 0) => Outcome::Returned(Reply::Closed),
                (TryRecv, ..7) => Outcome::Returned(Reply::Empty),
                (_, 1) => Outcome::Failed,
                (_, 2) => Outcome::Pending,
                _ => Outcome::Returned(Reply::Value(rng.u64(..4) / 3)),
            };
            (call.end, call.outcome) = (log.len(), Some(outcome.clone()));
            log.push(Event::End(thread, map_outcome::<Reply<u64>, _>(outcome, AnyData::new)));
        } else if log.len() < steps {
            let value = rng.u64(..4) / 3;
            let ops = [
                Send(value),
                Send(value),
                Send(value),
                Send(value),
                Recv,
                Recv,
                Recv,
                TryRecv,
                TryRecv,
                Close,
            ];
            let op = rng.choice(ops).unwrap();
            calls.push(Call { thread, op: op.clone(), start: log.len(), end: OPEN, outcome: None });
            log.push(Event::Invoke(thread, AnyData::new(op)));
        }
    }
    (calls, log)
}

fn subject(capacity: usize, may_give_up: bool) -> Erased {
    let subject = Subject::channel(capacity, || ((), ()))
        .send(|(), _| Ok::<_, ()>(()))
        .recv(|()| None)
        .try_recv(|()| Err("Empty"));
    if may_give_up { subject.may_give_up(None::<u64>) } else { subject }.erased()
}

#[test]
fn every_verdict_is_that_of_a_plain_enumeration() {
    let subjects =
        [0, 1, 2].map(|capacity| [false, true].map(|gives_up| subject(capacity, gives_up)));
    let mut seen = BTreeMap::<_, usize>::new();
    for seed in 0..3000 {
        let rng = &mut Rng::with_seed(seed);
        let ((calls, log), capacity, may_give_up) =
            (record(rng), rng.usize(..4) / 2 * rng.usize(1..=2), rng.bool());
        let (subject, condition) =
            (&subjects[capacity][usize::from(may_give_up)], *rng.choice(Condition::ALL).unwrap());
        let plain = Plain { calls: &calls, capacity, condition, may_give_up, is_standstill: false };
        let context =
            || format!("{condition}, capacity {capacity}, giving up {may_give_up}: {calls:#?}");

        let holds = plain.holds();
        assert_eq!(
            check(&*subject.spec, &subject.history(&log), condition).holds(),
            holds,
            "{}",
            context()
        );
        let mut case = if holds { "holds" } else { "violation" };
        if holds && may_give_up && !(Plain { may_give_up: false, ..plain }).holds() {
            case = "holds by giving up";
        }
        if calls.iter().any(|call| call.end == OPEN) {
            let judge = Standstills { subject, condition, checker: &Checker::new() };
            let found = judge.finding(&subject.history(&log), Finding::Deadlock).unwrap();
            case = match (holds, Plain { is_standstill: true, ..plain }.holds()) {
                (_, true) => "rightful",
                (true, false) => "lost-wake-up",
                (false, false) => "violation",
            };
            assert_eq!(found.map_or("rightful", |found| found.name()), case, "{}", context());
        }
        *seen.entry((case, capacity == 0)).or_default() += 1;
    }
    // An open rendezvous may always be found empty, so giving up is seldom needed there.
    seen.remove(&("holds by giving up", true));
    assert_eq!(seen.len(), 9, "{seen:?}");
}
