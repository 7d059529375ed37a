//! What each form of sentence claims of the whole history. In a form, `N` stands for a number.

mod lists;

use histcheck::explain::Explanation;
use histcheck::spec::*;
use histcheck::{Condition, Outcome, Spec, Value};

use crate::oracle::must_precede;
use crate::support::timed::{Timed, TimedHistory};
pub use lists::LISTS;

pub const FIRST_BALANCES: [(u64, i64); 3] = [(0, 20), (1, 20), (2, 20)];

/// A form, and whether it is true with these numbers.
pub type Claims<S> = &'static [(&'static str, fn(&Blame<'_, S>, &[u64]) -> bool)];

type CallOf<S> = Timed<<S as Spec>::Op, <S as Spec>::Ret>;

/// Calls are named by their indices in `timed`.
pub struct Blame<'a, S: Spec> {
    timed: &'a TimedHistory<S>,
    reason: &'a str,
    condition: Condition,
    core: Vec<Option<usize>>,
    culprit: usize,
}

/// The text with `N` for each number, and the numbers. The digit in a name such as G1a is no number.
fn form_of(text: &str) -> (String, Vec<u64>) {
    let (mut form, mut numbers) = (String::new(), Vec::new());
    for run in text.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        let run = str::from_utf8(run).unwrap();
        let number = run.parse::<u64>().ok().filter(|_| !form.ends_with('G'));
        form += if number.is_some() { "N" } else { run };
        numbers.extend(number);
    }
    (form, numbers)
}

impl<'a, S: Spec> Blame<'a, S> {
    pub fn new(timed: &'a TimedHistory<S>, why: &'a Explanation) -> Self {
        let mut by_start: Vec<usize> = (0..timed.len()).collect();
        by_start.sort_by_key(|&call| timed[call].start);
        let core: Vec<_> = why.original_calls().iter().map(|it| Some(by_start[(*it)?])).collect();
        let culprit = core[why.culprit().unwrap()].unwrap();
        Self { timed, reason: why.reason(), condition: why.condition(), core, culprit }
    }

    /// The forms that the reason is made of, if it is true. A dead end speaks only of the core.
    pub fn judge(&self, claims: Claims<S>) -> Option<Vec<&'static str>> {
        if self.reason.contains(", but in the state ") {
            return claims.iter().any(|it| it.0 == DEAD_END).then(|| vec![DEAD_END]);
        }
        // A cycle is named for its links, which follow the name, and an aside follows a semicolon.
        let clauses: Vec<&str> = match self.reason.split_once(" form a cycle: ") {
            Some((head, links)) => head
                .split(':')
                .take(1)
                .chain(links.trim_end_matches(SUPPOSED).split("; "))
                .collect(),
            None => self.reason.split("; ").take(1).collect(),
        };
        let judge = |clause: &str| {
            let clause = clause.split_once("], but ").map_or(clause, |(_, objection)| objection);
            let clause = clause.trim_end_matches(", if at all");
            let (form, numbers) = form_of(&clause.replace("-process", "").replace("-realtime", ""));
            claims.iter().find(|it| it.0 == form && it.1(self, &numbers)).map(|it| it.0)
        };
        clauses.into_iter().map(judge).collect()
    }

    fn blamed(&self) -> &CallOf<S> {
        &self.timed[self.culprit]
    }

    /// The calls that did not fail.
    fn live(&self) -> impl Iterator<Item = (usize, &CallOf<S>)> {
        self.timed.iter().enumerate().filter(|(_, call)| call.outcome != Outcome::Failed)
    }

    fn on_thread(&self, thread: u64) -> impl Iterator<Item = (usize, &CallOf<S>)> {
        self.live().filter(move |(_, call)| u64::from(call.thread) == thread)
    }

    fn precedes(&self, a: usize, b: usize) -> bool {
        result(&self.timed[a]).is_some() && must_precede(self.timed, a, b, self.condition)
    }

    /// Whether no call of `op` can have come before the culprit.
    fn is_unsupplied(&self, op: &S::Op) -> bool {
        self.live().all(|(index, call)| call.op != *op || self.precedes(self.culprit, index))
    }

    /// The call that a sentence names as `#number`.
    fn numbered(&self, number: u64) -> usize {
        self.core[number as usize - 1].unwrap()
    }
}

fn result<Op, Ret>(call: &Timed<Op, Ret>) -> Option<&Ret> {
    if let Outcome::Returned(result) = &call.outcome { Some(result) } else { None }
}

const SUPPOSED: &str = ". That supposes an order of the writes, and each other has a cycle too";
const DEAD_END: &str = "a dead end";

/// Whether a call that returned all the values had this one, or lacked it.
fn had<Op>(call: &Timed<Op, Reply<u64>>, value: u64) -> Option<bool> {
    Some(result(call)?.as_items()?.any(|&item| item == value))
}

pub const SETS: Claims<Set> = &[
    ("read on thread N had N, but N was not in the set", |it, n| {
        had(it.blamed(), n[1]) == Some(true) && it.is_unsupplied(&SetOp::Add(n[2]))
    }),
    ("read on thread N lacked N, but add(N) on thread N had already added N", |it, n| {
        let added_it = |(index, call): (_, &CallOf<Set>)| {
            call.op == SetOp::Add(n[1]) && it.precedes(index, it.culprit)
        };
        had(it.blamed(), n[1]) == Some(false) && it.on_thread(n[3]).any(added_it)
    }),
    ("read on thread N lacked N, but read on thread N had already found N present", |it, n| {
        let found_it =
            |(index, call)| had(call, n[3]) == Some(true) && it.precedes(index, it.culprit);
        had(it.blamed(), n[1]) == Some(false) && it.on_thread(n[2]).any(found_it)
    }),
    (
        "read on thread N had N and lacked N, but read on thread N had N and lacked N, and neither was ever removed",
        |it, n| {
            let has_only = |call, first, second| {
                (had(call, first), had(call, second)) == (Some(true), Some(false))
            };
            has_only(it.blamed(), n[1], n[2])
                && it.on_thread(n[3]).any(|(_, call)| has_only(call, n[2], n[1]))
        },
    ),
    (DEAD_END, |_, _| true),
];

pub const DRAINS: Claims<Queue> = &[
    ("drain on thread N gave N, but N was never enqueued", |it, n| {
        had(it.blamed(), n[1]) == Some(true)
            && it.live().all(|(_, call)| call.op != QueueOp::Enqueue(n[2]))
    }),
    ("drain on thread N gave N, but N was not enqueued until later", |it, n| {
        had(it.blamed(), n[1]) == Some(true) && it.is_unsupplied(&QueueOp::Enqueue(n[2]))
    }),
    ("drain on thread N gave N, but drain on thread N had already taken it", |it, n| {
        let took_it =
            |(index, call)| had(call, n[1]) == Some(true) && it.precedes(index, it.culprit);
        had(it.blamed(), n[1]) == Some(true) && it.on_thread(n[2]).any(took_it)
    }),
    ("N had been enqueued and was still in the queue", |it, n| stays(it, n[0])),
    (DEAD_END, |_, _| true),
];

/// Whether `value` went in before the culprit, and no call can have taken it by the culprit's end.
fn stays(it: &Blame<'_, Queue>, value: u64) -> bool {
    let enqueue = it.live().find(|(_, call)| call.op == QueueOp::Enqueue(value)).unwrap().0;
    let is_taken = it.live().any(|(_, call)| had(call, value) == Some(true));
    let may_take = |call: &CallOf<Queue>| match call.op {
        QueueOp::Enqueue(_) => false,
        _ => had(call, value).unwrap_or(!is_taken),
    };
    let is_in_time = |index| !it.precedes(it.culprit, index) && !it.precedes(index, enqueue);
    it.precedes(enqueue, it.culprit)
        && !it.live().any(|(index, call)| may_take(call) && is_in_time(index))
}

fn balance(call: &CallOf<Bank>, account: u64) -> Option<u64> {
    Some(result(call)?.as_value()?.get(&account).map_or(0, |&balance| balance as u64))
}

fn total(call: &CallOf<Bank>) -> Option<u64> {
    (0..3).map(|account| balance(call, account)).sum()
}

/// Whether the culprit found `n[1]` in account `n[2]`, and every choice of the transfers since the
/// read `first`, or the start, turns `from` into something else within `range`.
fn is_out_of_reach(
    it: &Blame<'_, Bank>,
    n: &[u64],
    first: Option<usize>,
    from: u64,
    range: &[u64],
) -> bool {
    let mut reach = vec![from as i64];
    for (index, call) in it.live() {
        let BankOp::Transfer { from, to, amount } = call.op else { continue };
        let change = amount * (i64::from(to == n[2]) - i64::from(from == n[2]));
        let changed = reach.iter().map(|balance| balance + change).collect();
        if it.precedes(index, it.culprit) && first.is_none_or(|first| it.precedes(first, index)) {
            reach = changed;
        } else if !it.precedes(it.culprit, index)
            && first.is_none_or(|first| !it.precedes(index, first))
        {
            reach.extend::<Vec<_>>(changed);
        }
    }
    let range = range[0] as i64..=range[range.len() - 1] as i64;
    balance(it.blamed(), n[2]) == Some(n[1])
        && !range.contains(&(n[1] as i64))
        && reach.iter().all(|balance| range.contains(balance))
}

fn is_out_of_reach_of_a_read(it: &Blame<'_, Bank>, n: &[u64]) -> bool {
    it.on_thread(n[3]).any(|(first, call)| {
        balance(call, n[2]) == Some(n[4])
            && it.precedes(first, it.culprit)
            && is_out_of_reach(it, n, Some(first), n[4], &n[5..])
    })
}

fn is_out_of_reach_of_the_start(it: &Blame<'_, Bank>, n: &[u64]) -> bool {
    n[3] == 20 && is_out_of_reach(it, n, None, n[3], &n[4..])
}

pub const BANKS: Claims<Bank> = &[
    (
        "read on thread N found a total of N, but read on thread N found a total of N, and no transfer changes that",
        |it, n| {
            total(it.blamed()) == Some(n[1])
                && n[1] != n[3]
                && it.on_thread(n[2]).any(|(_, call)| total(call) == Some(n[3]))
        },
    ),
    (
        "read on thread N found a total of N, but the bank started with a total of N, and no transfer changes that",
        |it, n| total(it.blamed()) == Some(n[1]) && n[1] != n[2] && n[2] == 60,
    ),
    (
        "read on thread N found N in account N, but read on thread N found N there, and the transfers since can only have left N",
        is_out_of_reach_of_a_read,
    ),
    (
        "read on thread N found N in account N, but read on thread N found N there, and the transfers since can only have left from N to N",
        is_out_of_reach_of_a_read,
    ),
    (
        "read on thread N found N in account N, but the bank started with N there, and the transfers since can only have left N",
        is_out_of_reach_of_the_start,
    ),
    (
        "read on thread N found N in account N, but the bank started with N there, and the transfers since can only have left from N to N",
        is_out_of_reach_of_the_start,
    ),
    (DEAD_END, |_, _| true),
];

fn got(call: &CallOf<UniqueIds>, id: u64) -> bool {
    result(call) == Some(&Value::from(id))
}

pub const IDS: Claims<UniqueIds> = &[
    (
        "generate on thread N returned N, but generate on thread N had already been given N",
        |it, n| {
            got(it.blamed(), n[1])
                && it
                    .on_thread(n[2])
                    .any(|(index, call)| got(call, n[3]) && it.precedes(index, it.culprit))
        },
    ),
    (
        "generate on thread N and generate on thread N both returned N, but N was new only once",
        |it, n| {
            let got_it = |thread| it.on_thread(thread).any(|(_, call)| got(call, n[2]));
            got_it(n[0])
                && got_it(n[1])
                && it.live().filter(|(_, call)| got(call, n[3])).count() > 1
        },
    ),
];
