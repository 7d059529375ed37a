//! An anomaly of a core, in words.
//!
//! A sentence says which values a read had or lacked, which is the same in the core and in its history.

use histcheck_text::english::listed;

use super::anomaly::{Anomaly, Evidence};
use super::level::Level;
use crate::phrase::{self, brief};
use crate::spec::shape::{BadRead, Fate, Link, Objection, Read, Transactions, Versions};

/// What there is to say about a core, whose calls it names by their indices.
pub(crate) struct Verbal {
    pub reason: String,
    pub culprit: Option<usize>,
    pub cycle: Vec<WordedLink>,
}

impl Verbal {
    /// For a core that shows no one anomaly.
    pub fn without_order(level: Level) -> Self {
        let reason = format!("no order of the core's transactions satisfies {level}");
        Self { reason, culprit: None, cycle: Vec::new() }
    }
}

/// Why one call of a cycle must come before the next.
#[derive(Clone, Debug)]
pub(crate) struct WordedLink {
    /// The call's index in the core.
    pub from: usize,
    /// Such as "rw".
    pub kind: &'static str,
    /// Such as "#2 read key 1 without 7, which #1 appended".
    pub words: String,
}

pub(crate) struct Words<'a> {
    pub core: &'a Transactions,
    pub versions: &'a Versions,
    pub level: Level,
    pub overwritten: &'a [(u32, Read)],
}

impl Words<'_> {
    pub fn of(&self, anomaly: &Anomaly) -> Verbal {
        let mut title = anomaly.name().unwrap_or_default();
        title.extend(anomaly.common_name.map(|name| format!(" ({})", name.replace('-', " "))));
        match &anomaly.evidence {
            &Evidence::Read(read) => Verbal {
                reason: format!("{title}: the txn {}", self.bad_read(read)),
                culprit: Some(read.txn as usize),
                cycle: Vec::new(),
            },
            Evidence::Cycle(cycle) => self.cycle(&title, cycle),
            Evidence::Suspects(_) => Verbal::without_order(self.level),
        }
    }

    fn bad_read(&self, BadRead { txn, key, value, objection }: BadRead) -> String {
        let (name, wrote, value, key) =
            (self.name(txn), self.wrote(), self.value(value), self.key(key));
        let but = match objection {
            Objection::LacksOwn => {
                return format!(
                    "{name} {wrote} {value} to key {key}, but then read the key without it"
                );
            }
            Objection::Unwritten => format!("no call {wrote} it there"),
            Objection::Repeated => "more than once, and it took effect once at most".into(),
            Objection::OwnNotLast => "not at the end, where it had itself just appended it".into(),
            Objection::OwnFuture => format!("only later {wrote} that itself"),
            // The core of a condition has no failed call, so that one gets no number.
            Objection::Failed(other) => {
                format!("the txn on thread {} that {wrote} it failed", self.thread(other))
            }
            Objection::Intermediate(other) => {
                format!("not what {} {wrote} there next, in the same txn", self.name(other))
            }
            Objection::OutOfTurn(other) => {
                format!("not after what {} had appended there before it", self.name(other))
            }
            Objection::Disagrees(other) => {
                format!("{} read another value in its place", self.name(other))
            }
        };
        format!("{name} read {value} at key {key}, but {but}")
    }

    fn cycle(&self, title: &str, cycle: &[(u32, Link)]) -> Verbal {
        let link = |(&(from, link), &(to, _)): (&(u32, Link), &(u32, Link))| {
            let kind = match link {
                Link::WriteWrite | Link::Seen => "ww",
                Link::WriteRead => "wr",
                Link::ReadWrite | Link::Onward => "rw",
                Link::Order if self.level.needs_times() => "realtime",
                Link::Order => "process",
            };
            let plain = || format!("#{} must come before #{}", from + 1, to + 1);
            let words = self.link(from, to, link).unwrap_or_else(plain);
            WordedLink { from: from as usize, kind, words }
        };
        let links = Vec::from_iter(cycle.iter().zip(cycle.iter().cycle().skip(1)).map(link));
        let names = listed(&Vec::from_iter(cycle.iter().map(|it| self.name(it.0))), "and");
        let words = Vec::from_iter(links.iter().map(|link| &*link.words)).join("; ");
        // A read that missed something is the likeliest to be at fault.
        let culprit = cycle.iter().find(|it| it.1 == Link::ReadWrite).unwrap_or(&cycle[0]).0;
        Verbal {
            reason: format!("{title}: the txns {names} form a cycle: {words}"),
            culprit: Some(culprit as usize),
            cycle: links,
        }
    }

    fn link(&self, from: u32, to: u32, link: Link) -> Option<String> {
        let (versions, wrote, first, second) = (self.versions, self.wrote(), from + 1, to + 1);
        let mut reads = versions.reads.iter().copied();
        Some(match link {
            Link::Order if self.core.txn(from).fate == Fate::Bounded => {
                format!("#{first} had passed its bound before #{second} began")
            }
            Link::Order => format!("#{first} returned before #{second} began"),
            Link::WriteRead => {
                let key =
                    reads.find(|&it| it.txn == to && versions.supplier(it) == Some(from))?.key;
                let (value, key) = (self.written(from, key)?, self.key(key));
                format!("#{first} {wrote} {value} to key {key}, and #{second} read it")
            }
            Link::WriteWrite => {
                let (key, earlier, later) = self.writes_in_order(from, to)?;
                let (key, earlier, later) = (self.key(key), self.value(earlier), self.value(later));
                format!("#{first} {wrote} {earlier} to key {key} before #{second} {wrote} {later}")
            }
            Link::ReadWrite | Link::Onward => {
                let read = reads.find(|&it| it.txn == from && self.is_overwritten(it, to))?;
                let (key, value) = (self.key(read.key), self.written(to, read.key)?);
                match versions.supplier(read) {
                    _ if self.core.has_lists => {
                        format!("#{first} read key {key} without {value}, which #{second} appended")
                    }
                    None => format!("#{first} read key {key} before #{second} wrote {value} to it"),
                    Some(supplier) => format!(
                        "#{first} read {} at key {key}, which #{second} overwrote with {value}",
                        self.written(supplier, read.key)?
                    ),
                }
            }
            Link::Seen => {
                let is_it = |it: &&(u32, Read)| it.0 == from && versions.supplier(it.1) == Some(to);
                let Read { txn, key, .. } = self.overwritten.iter().find(is_it)?.1;
                let (earlier, later, key) =
                    (self.written(from, key)?, self.written(to, key)?, self.key(key));
                format!(
                    "#{first} wrote {earlier} to key {key} before #{second} wrote {later}, as #{} read \
                     {later} there though it had seen #{first}",
                    txn + 1
                )
            }
        })
    }

    /// Whether `writer` is known to come after the version that was read.
    fn is_overwritten(&self, read: Read, writer: u32) -> bool {
        let (versions, version) = (self.versions, read.version as usize);
        if version <= versions.known(read.key).len() {
            return versions.writers(read.key)[version..].contains(&writer);
        }
        versions.reads_of(read.key).contains(&Read { txn: writer, overwrites: true, ..read })
    }

    /// A key, and a value of each of two transactions that came to it in this order.
    fn writes_in_order(&self, first: u32, second: u32) -> Option<(u32, u32, u32)> {
        let core = self.core;
        let pairs = || {
            self.writes(first).flat_map(move |(key, earlier)| {
                self.writes(second)
                    .filter(move |it| it.0 == key)
                    .map(move |it| (key, earlier, it.1))
            })
        };
        let is_read_so = |&(key, earlier, later): &(u32, u32, u32)| {
            let on_key = (0..core.accesses.len() as u32).filter(|&it| core.access(it).key == key);
            on_key.map(|it| core.values(it)).any(|list| {
                list.iter().skip_while(|&&value| value != earlier).any(|&value| value == later)
            })
        };
        let is_known_so = |&(key, ..): &(u32, u32, u32)| {
            let place = self.versions.known(key).iter().position(|&txn| txn == first);
            place.is_some_and(|place| self.versions.writers(key)[place..].contains(&second))
        };
        // A read may have its own transaction's append straight after values that did not precede it.
        let is_dirty = self.versions.keys().is_empty();
        let is_shown = |pair: &(u32, u32, u32)| is_dirty || is_known_so(pair);
        pairs().filter(is_shown).find(is_read_so).or_else(|| pairs().find(is_shown))
    }

    fn writes(&self, txn: u32) -> impl DoubleEndedIterator<Item = (u32, u32)> {
        let writes = self.core.accesses_of(txn).filter(|&it| self.core.access(it).is_write());
        writes.map(|it| (self.core.access(it).key, self.core.values(it)[0]))
    }

    /// The last value that a transaction wrote to a key.
    fn written(&self, txn: u32, key: u32) -> Option<String> {
        self.writes(txn).rfind(|it| it.0 == key).map(|(_, value)| self.value(value))
    }

    fn wrote(&self) -> &'static str {
        if self.core.has_lists { "appended" } else { "wrote" }
    }

    /// Such as "#2 on thread 0", as the core's calls are listed.
    fn name(&self, txn: u32) -> String {
        format!("#{} on thread {}", txn + 1, self.thread(txn))
    }

    fn thread(&self, txn: u32) -> String {
        phrase::thread(&self.core.names.threads[self.core.txn(txn).thread as usize])
    }

    fn key(&self, key: u32) -> String {
        brief(&self.core.key(key))
    }

    fn value(&self, value: u32) -> String {
        brief(&self.core.names.value(value))
    }
}
