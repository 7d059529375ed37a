//! The orders in real time that one execution's calls could have had.
//!
//! The earlier calls return, the fewer orders are legal. So only the *strictest* are given: those to which
//! no "returned before that began" can be added.

use histcheck_runtime::members;

use crate::log::{Event, Log};

/// A call of the parallel part, by the indices of its events.
struct Call {
    invocation: usize,
    end: usize,
    /// Its thread's call before it, as a set.
    previous: u64,
}

struct Orders<'a> {
    calls: Vec<Call>,
    invoked_before_return: &'a [u64],
    events: Vec<usize>,
    found: Vec<Vec<usize>>,
}

/// `log` in each strictest order. The parallel part begins at the event `start`, and its calls have ended.
/// For each of them, `invoked_before_return` has the set of those that must begin before it ends.
pub(super) fn strictest(
    log: &Log,
    start: usize,
    invoked_before_return: &[u64],
) -> impl Iterator<Item = Log> {
    let end = start + 2 * invoked_before_return.len();
    let mut calls: Vec<Call> = Vec::new();
    for (index, event) in log.iter().enumerate().take(end).skip(start) {
        let (Event::Invoke(thread, _) | Event::End(thread, _)) = event else { continue };
        let is_own =
            |call: &Call| matches!(log[call.invocation], Event::Invoke(own, _) if own == *thread);
        match (event, calls.iter().rposition(is_own)) {
            (Event::End(..), Some(last)) => calls[last].end = index,
            (_, last) => {
                calls.push(Call { invocation: index, end, previous: last.map_or(0, |it| 1 << it) })
            }
        }
    }
    let mut orders = Orders { calls, invoked_before_return, events: Vec::new(), found: Vec::new() };
    orders.go_on(0, 0);
    orders.found.into_iter().map(move |order| {
        (0..start).chain(order).chain(end..log.len()).map(|index| log[index].clone()).collect()
    })
}

impl Orders<'_> {
    fn members(&self, set: u64) -> impl Iterator<Item = usize> + use<> {
        let calls = self.calls.len();
        members(set).map(usize::from).take_while(move |&call| call < calls)
    }

    /// Invokes the fewest calls that let another return, in each way, and has all return that then can.
    fn go_on(&mut self, invoked: u64, returned: u64) {
        if self.events.len() == 2 * self.calls.len() {
            return self.found.push(self.events.clone());
        }
        let can_begin =
            |set| self.members(set).all(|call| self.calls[call].previous & !returned == 0);
        let wanted =
            self.members(!returned).map(|call| self.invoked_before_return[call] & !invoked);
        let mut sets = Vec::from_iter(wanted.filter(|&set| can_begin(set)));
        sets.sort_unstable();
        sets.dedup();
        for &set in
            sets.iter().filter(|&&set| sets.iter().all(|&other| other == set || other & !set != 0))
        {
            let (length, invoked) = (self.events.len(), invoked | set);
            let can_return = self
                .members(!returned)
                .filter(|&call| self.invoked_before_return[call] & !invoked == 0);
            let ending = can_return.fold(0, |ending, call| ending | 1 << call);
            self.events.extend(self.members(set).map(|call| self.calls[call].invocation));
            self.events.extend(self.members(ending).map(|call| self.calls[call].end));
            self.go_on(invoked, returned | ending);
            self.events.truncate(length);
        }
    }
}
