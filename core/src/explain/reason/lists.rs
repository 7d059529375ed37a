//! The faults of transactions on lists, under the names that Elle gives them.
//!
//! First come the reads that are wrong whatever the order. If there is none, the transactions form a
//! [`cycle`](super::cycle). A sentence says which values a read had or lacked, and in what order. That
//! is the same in the core and in the whole history, so the core's short reads are enough to go by.
//!
//! **Source.** The names are those of Kingsbury and Alvaro, "Elle: Inferring Isolation Anomalies
//! from Experimental Observations", 2020, who have most of them from Adya, Liskov and O'Neil.

use foldhash::HashMap;

use super::{Basis, Case, Reason};
use crate::Value;
use crate::explain::candidate::CallRef;
use crate::explain::phrase::{self, brief};
use crate::spec::meaning::Meaning;
use crate::spec::shape::ListAct;

/// The patterns compare each value of the core's reads with each other.
const MAX_VALUES_READ: usize = 400;

/// One append of the whole history.
#[derive(Clone, Copy)]
pub(super) struct Append {
    pub call: CallRef,
    /// Its place among its transaction's appends.
    pub nth: usize,
}

/// One read of the core.
pub(super) struct Read {
    pub call: CallRef,
    pub key: Value,
    pub list: Vec<Value>,
    /// The values that its transaction had appended to the key before it.
    own: Vec<Value>,
}

pub(super) struct Lists<'a> {
    pub case: &'a Case<'a>,
    pub reads: Vec<Read>,
    /// The core's appends: each one's call, key and value.
    pub appended: Vec<(CallRef, Value, Value)>,
    /// For each key and value that the core names, the appends of it, even in calls that failed.
    appends: HashMap<(Value, Value), Vec<Append>>,
}

/// A read that is wrong whatever the order.
pub(super) fn find(lists: &Lists<'_>) -> Option<Reason> {
    let among_reads = |pattern: fn(&Lists<'_>, &Read) -> Option<Reason>| {
        lists.reads.iter().find_map(|read| pattern(lists, read))
    };
    among_reads(unappended).or_else(|| {
        let patterns = [internal, out_of_turn, intermediate, incompatible];
        lists.has_distinct_appends().then(|| patterns.into_iter().find_map(among_reads))?
    })
}

impl<'a> Lists<'a> {
    pub fn new(case: &'a Case<'a>) -> Option<Self> {
        let (mut reads, mut appended) = (Vec::new(), Vec::<(CallRef, Value, Value)>::new());
        for &kept in case.core {
            let call = case.whole.call_at(kept.index);
            let Meaning::Lists(acts) = case.in_core(call) else { return None };
            for act in acts {
                match act {
                    ListAct::Append(key, value) => appended.push((call, key, value)),
                    ListAct::Read(key, list) => {
                        let own = appended.iter().filter(|it| it.0 == call && it.1 == key);
                        let own = own.map(|(.., value)| value.clone()).collect();
                        reads.push(Read { call, key, list, own });
                    }
                }
            }
        }
        let seen = reads.iter().flat_map(|read| read.list.iter().map(|value| (&read.key, value)));
        if seen.clone().count() > MAX_VALUES_READ {
            return None;
        }
        let named = seen.chain(appended.iter().map(|(_, key, value)| (key, value)));
        let mut appends: HashMap<_, Vec<Append>> =
            named.map(|(key, value)| ((key.clone(), value.clone()), Vec::new())).collect();
        for call in case.whole.calls() {
            let Meaning::Lists(acts) = case.whole.intent(call) else { return None };
            for (nth, act) in acts.into_iter().enumerate() {
                let ListAct::Append(key, value) = act else { continue };
                appends
                    .get_mut(&(key, value))
                    .into_iter()
                    .for_each(|it| it.push(Append { call, nth }));
            }
        }
        Some(Self { case, reads, appended, appends })
    }

    fn all_appends(&self, key: &Value, value: &Value) -> &[Append] {
        self.appends.get(&(key.clone(), value.clone())).map_or(&[], Vec::as_slice)
    }

    fn live_appends(&self, key: &Value, value: &Value) -> impl Iterator<Item = Append> {
        self.all_appends(key, value)
            .iter()
            .copied()
            .filter(|it| !self.case.whole.is_failed(it.call))
    }

    /// Whether it is known which call each value came from.
    pub fn has_distinct_appends(&self) -> bool {
        self.appends.keys().all(|(key, value)| self.live_appends(key, value).count() <= 1)
    }

    /// The one append of a value.
    pub fn append_of(&self, key: &Value, value: &Value) -> Option<Append> {
        self.live_appends(key, value).next()
    }

    /// The other values that the core has `append`'s transaction add to the key, each with its append.
    fn siblings(&self, key: &Value, append: Append) -> impl Iterator<Item = (&Value, Append)> {
        let same = self.appended.iter().filter(move |it| it.0 == append.call && it.1 == *key);
        same.filter_map(|(_, key, value)| Some((value, self.append_of(key, value)?)))
    }

    /// Such as "the txn on thread 2".
    fn name(&self, call: CallRef) -> String {
        format!("the txn on thread {}", phrase::thread(self.case.whole.thread(call)))
    }

    /// Such as `G1b: the txn on thread 2 read 7 at key 1, but …`.
    fn blame(&self, anomaly: &str, read: &Read, what: &str, objection: &str) -> Reason {
        let (name, key) = (self.name(read.call), brief(&read.key));
        let sentence = format!("{anomaly}: {name} read {what} at key {key}, but {objection}");
        Reason::new(sentence, read.call, Basis::Conflict)
    }
}

impl Read {
    pub fn place_of(&self, value: &Value) -> Option<usize> {
        self.list.iter().position(|other| other == value)
    }

    /// Such as "1 before 2", or "1 without 2".
    fn relation(&self, first: &Value, other: &Value) -> String {
        let how = if self.place_of(other).is_some() { "before" } else { "without" };
        format!("{} {how} {}", brief(first), brief(other))
    }
}

/// A read has a value more often than it was appended.
fn unappended(lists: &Lists<'_>, read: &Read) -> Option<Reason> {
    read.list.iter().find_map(|value| {
        let copies = read.list.iter().filter(|other| *other == value).count();
        let (shown, live) = (brief(value), lists.live_appends(&read.key, value).count());
        let reason = match (live, lists.all_appends(&read.key, value).first()) {
            (0, None) => lists.blame("garbage read", read, &shown, "no call appended it there"),
            (0, Some(failed)) => {
                let objection = format!("{} that appended it failed", lists.name(failed.call));
                lists.blame("G1a", read, &shown, &objection)
            }
            (1, _) if copies > 1 => {
                let what = format!("{shown} more than once");
                lists.blame("duplicate-elements", read, &what, "it was appended only once")
            }
            _ => return None,
        };
        Some(Reason { basis: Basis::Unsupplied { is_supplied_later: false }, ..reason })
    })
}

/// A read is at odds with its own transaction's other accesses.
fn internal(lists: &Lists<'_>, read: &Read) -> Option<Reason> {
    let blame =
        |what: String, objection: &str| Some(lists.blame("internal", read, &what, objection));
    let is_own =
        |value: &&Value| lists.append_of(&read.key, value).is_some_and(|it| it.call == read.call);
    if let Some(lost) = read.own.iter().find(|value| read.place_of(value).is_none()) {
        return blame(format!("a list without {}", brief(lost)), "had itself appended that");
    }
    if let Some(early) = read.list.iter().filter(is_own).find(|value| !read.own.contains(value)) {
        return blame(brief(early), "only later appended that itself");
    }
    let mut from_own = read.list.iter().skip_while(|value| !is_own(value));
    if let (Some(own), Some(other)) = (from_own.next(), from_own.find(|value| !is_own(value))) {
        return blame(
            read.relation(own, other),
            &format!("had itself only just appended {}", brief(own)),
        );
    }
    let mut rereads = lists.reads.iter().filter(|it| it.call == read.call && it.key == read.key);
    let foreign = || read.list.iter().filter(|value| !is_own(value));
    let fleeting =
        rereads.find_map(|again| foreign().find(|value| again.place_of(value).is_none()))?;
    blame(brief(fleeting), "also read the key without it, and did not append it")
}

/// A read has a transaction's append without, or before, an earlier one of the same.
fn out_of_turn(lists: &Lists<'_>, read: &Read) -> Option<Reason> {
    read.list.iter().enumerate().find_map(|(place, value)| {
        let append = lists.append_of(&read.key, value)?;
        let (earlier, _) = lists.siblings(&read.key, append).find(|(other, its)| {
            its.nth < append.nth && read.place_of(other).is_none_or(|found| found > place)
        })?;
        let name = lists.name(append.call);
        let objection = format!("{name} appended {} and then {}", brief(earlier), brief(value));
        Some(lists.blame("incompatible-order", read, &read.relation(value, earlier), &objection))
    })
}

/// A read has only the first of another transaction's appends.
fn intermediate(lists: &Lists<'_>, read: &Read) -> Option<Reason> {
    read.list.iter().find_map(|value| {
        let append = lists.append_of(&read.key, value).filter(|it| it.call != read.call)?;
        let (later, _) =
            lists.siblings(&read.key, append).find(|it| read.place_of(it.0).is_none())?;
        let objection = format!("{} appended both in one step", lists.name(append.call));
        Some(lists.blame("G1b", read, &read.relation(value, later), &objection))
    })
}

/// Neither of two reads is a prefix of the other.
fn incompatible(lists: &Lists<'_>, read: &Read) -> Option<Reason> {
    let earlier = lists.reads.iter().take_while(|&other| !std::ptr::eq(other, read));
    earlier.filter(|other| other.key == read.key).find_map(|other| {
        let (ours, theirs) = read.list.iter().zip(&other.list).find(|(a, b)| a != b)?;
        let objection = format!("{} read {}", lists.name(other.call), other.relation(theirs, ours));
        Some(lists.blame("incompatible-order", read, &read.relation(ours, theirs), &objection))
    })
}
