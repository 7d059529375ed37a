//! The sentences about transactions on lists.

use histcheck::Condition;
use histcheck::spec::{ListAccess, ListAppend};

use super::{Blame, CallOf, Claims, SUPPOSED, form_of, result};

type Txn = CallOf<ListAppend>;

fn appends(txn: &Txn, key: u64) -> Vec<u64> {
    appends_in(&txn.op, key)
}

fn appends_in(accesses: &[ListAccess], key: u64) -> Vec<u64> {
    let appended = accesses.iter().filter_map(|access| match *access {
        ListAccess::Append(own, value) if own == key => Some(value),
        _ => None,
    });
    appended.collect()
}

/// Whether `test` is true of some read of `key`, given its list and the earlier appends of its own.
fn has_read(txn: &Txn, key: u64, test: impl Fn(&[u64], &[u64]) -> bool) -> bool {
    let reads = txn.op.iter().enumerate().filter(|(_, it)| matches!(it, ListAccess::Read(_)));
    reads.zip(result(txn).into_iter().flat_map(|lists| lists.iter())).any(
        |((place, read), list)| {
            *read == ListAccess::Read(key) && test(list, &appends_in(&txn.op[..place], key))
        },
    )
}

fn is_before(list: &[u64], first: u64, second: u64) -> bool {
    list.iter().skip_while(|&&value| value != first).any(|&value| value == second)
}

impl Blame<'_, ListAppend> {
    fn appenders(&self, key: u64, value: u64) -> usize {
        self.live().filter(|(_, txn)| appends(txn, key).contains(&value)).count()
    }

    /// `n` is the reader's number and thread, a value, a key, and another's number and thread. `test` gets
    /// the read's list, and what the other appended to the key.
    fn read_against(&self, n: &[u64], test: impl Fn(&[u64], &[u64]) -> bool) -> bool {
        let appended = appends(&self.timed[self.numbered(n[4])], n[3]);
        self.has_read(n, |list, _| list.contains(&n[2]) && test(list, &appended))
    }

    /// Whether the culprit is the reader that `n` starts with, and has such a read of the key.
    fn has_read(&self, n: &[u64], test: impl Fn(&[u64], &[u64]) -> bool) -> bool {
        (self.numbered(n[0]), u64::from(self.blamed().thread)) == (self.culprit, n[1])
            && has_read(self.blamed(), n[3], test)
    }

    /// Whether the links close up, and so many of them are rw, and whether any is wr.
    fn is_cycle(&self, test: fn(usize, bool) -> bool) -> bool {
        let (head, links) = self.reason.split_once(" form a cycle: ").unwrap();
        let ends = |link: &str| {
            let mut numbers = link.split('#').skip(1).map(|rest| form_of(rest).1[0]);
            (numbers.next().unwrap(), numbers.next().unwrap())
        };
        let (mut from, to): (Vec<u64>, Vec<u64>) = links.split("; ").map(ends).unzip();
        from.rotate_left(1);
        let has_suffix =
            head.contains(if self.condition == Condition::Sc { "-process" } else { "-realtime" });
        from == to
            && has_suffix == links.contains("returned before")
            && test(links.matches(" without ").count(), links.contains("read it"))
    }
}

pub const LISTS: Claims<ListAppend> = &[
    (
        "garbage-read: the txn #N on thread N read N at key N, but no call appended it there",
        |it, n| {
            it.has_read(n, |list, _| list.contains(&n[2]))
                && it.timed.iter().all(|txn| !appends(txn, n[3]).contains(&n[2]))
        },
    ),
    (
        "G1a: the txn #N on thread N read N at key N, but the txn on thread N that appended it failed",
        |it, n| {
            let appended_it =
                |txn: &Txn| u64::from(txn.thread) == n[4] && appends(txn, n[3]).contains(&n[2]);
            it.has_read(n, |list, _| list.contains(&n[2]))
                && it.appenders(n[3], n[2]) == 0
                && it.timed.iter().any(appended_it)
        },
    ),
    (
        "duplicate-elements: the txn #N on thread N read N at key N, but more than once, and it took effect once at most",
        |it, n| {
            it.has_read(n, |list, _| list.iter().filter(|&&value| value == n[2]).count() > 1)
                && it.appenders(n[3], n[2]) <= 1
        },
    ),
    (
        "internal: the txn #N on thread N appended N to key N, but then read the key without it",
        |it, n| it.has_read(n, |list, own| own.contains(&n[2]) && !list.contains(&n[2])),
    ),
    (
        "internal: the txn #N on thread N read N at key N, but only later appended that itself",
        |it, n| {
            it.has_read(n, |list, own| list.contains(&n[2]) && !own.contains(&n[2]))
                && appends(it.blamed(), n[3]).contains(&n[2])
        },
    ),
    (
        "internal: the txn #N on thread N read N at key N, but not at the end, where it had itself just appended it",
        |it, n| {
            it.has_read(n, |list, own| {
                list.contains(&n[2]) && own.contains(&n[2]) && !list.ends_with(own)
            })
        },
    ),
    (
        "incompatible-order: the txn #N on thread N read N at key N, but not after what #N on thread N had appended there before it",
        |it, n| {
            it.read_against(n, |list, theirs| {
                let first = &list[..list.iter().position(|&value| value == n[2]).unwrap()];
                theirs.iter().any(|&earlier| {
                    is_before(theirs, earlier, n[2]) && earlier != n[2] && !first.contains(&earlier)
                })
            })
        },
    ),
    (
        "G1b: the txn #N on thread N read N at key N, but not what #N on thread N appended there next, in the same txn",
        |it, n| {
            it.read_against(n, |list, theirs| {
                theirs.iter().any(|&later| is_before(theirs, n[2], later) && !list.contains(&later))
            })
        },
    ),
    (
        "incompatible-order: the txn #N on thread N read N at key N, but #N on thread N read another value in its place",
        |it, n| {
            let differ =
                |ours: &[u64], theirs: &[u64]| ours.iter().zip(theirs).any(|(a, b)| a != b);
            let other = &it.timed[it.numbered(n[4])];
            it.read_against(n, |ours, _| has_read(other, n[3], |theirs, _| differ(ours, theirs)))
        },
    ),
    ("G0", |it, _| it.is_cycle(|rw, has_wr| rw == 0 && !has_wr)),
    ("G1c", |it, _| it.is_cycle(|rw, has_wr| rw == 0 && has_wr)),
    ("G-single", |it, _| it.is_cycle(|rw, _| rw == 1)),
    ("G-single (lost update)", |it, _| it.is_cycle(|rw, _| rw == 1)),
    ("G2 (write skew)", |it, _| it.is_cycle(|rw, has_wr| rw == 2 && !has_wr)),
    ("G2", |it, _| it.is_cycle(|rw, _| rw > 1)),
    ("#N returned before #N began", |it, n| it.precedes(it.numbered(n[0]), it.numbered(n[1]))),
    ("#N appended N to key N, and #N read it", |it, n| {
        appends(&it.timed[it.numbered(n[0])], n[2]).contains(&n[1])
            && has_read(&it.timed[it.numbered(n[3])], n[2], |list, _| list.contains(&n[1]))
    }),
    ("#N read key N without N, which #N appended", |it, n| {
        appends(&it.timed[it.numbered(n[3])], n[1]).contains(&n[2])
            && has_read(&it.timed[it.numbered(n[0])], n[1], |list, _| !list.contains(&n[2]))
    }),
    ("#N appended N to key N before #N appended N", |it, n| {
        let has_first = |first: u64, second: u64| {
            let is_so = |list: &[u64], _: &[u64]| {
                list.iter().take_while(|&&it| it != second).any(|&it| it == first)
            };
            it.live().any(|(_, txn)| has_read(txn, n[2], is_so))
        };
        [(n[0], n[1]), (n[3], n[4])]
            .iter()
            .all(|&(call, value)| appends(&it.timed[it.numbered(call)], n[2]).contains(&value))
            && (has_first(n[1], n[4]) || it.reason.ends_with(SUPPOSED))
    }),
];
