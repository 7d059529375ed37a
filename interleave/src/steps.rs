//! Turns the scheduler's record into what a trace is made from.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use histcheck_runtime::{Access, Event, Fault, Kind, Moment, Record, Rmw, Site};

use super::symbols::{Internals, Symbols};
use crate::trace::{Entry, OVERTAKEN_STORE, Recording, Stale, Step, Word};

/// Where Linux puts programs, heaps and stacks, given 47 or 48 bits for an address.
const USUAL_ADDRESSES: Range<u64> = 0x5000_0000_0000..1 << 48;
/// A word this close below its greatest value reads better as a negative number.
const MOST_NEGATIVE: i64 = -0xffff;

/// What the finding says about one step.
pub(crate) struct Mark {
    pub at: Marked,
    pub text: String,
}

pub(crate) enum Marked {
    Event(usize),
    /// Something that is no event: when it was, its verb, and its address.
    Moment(Moment, &'static str, Option<usize>),
}

impl Marked {
    pub fn access(access: Access, address: usize) -> Self {
        match access.kind {
            Some(_) => Self::Event(access.moment.event as usize),
            None => Self::Moment(
                access.moment,
                if access.writes { "write" } else { "read" },
                Some(address),
            ),
        }
    }
}

/// The values that are taken for pointers. An emulator, or a kernel with fewer bits, has them lower.
pub(crate) fn addresses(record: &Record) -> Range<u64> {
    let regions = record.events.iter().map(|event| event.address as u64 >> 38 << 38);
    regions.filter(|&start| start > 0).fold(USUAL_ADDRESSES.start, u64::min)..USUAL_ADDRESSES.end
}

pub(crate) fn recording(
    record: &Record,
    callers: usize,
    marks: &[Mark],
    end: Option<usize>,
    symbols: &mut Symbols,
) -> Recording {
    let addresses = addresses(record);
    let holds_pointer = |event: &&Event| event.size == 8 && addresses.contains(&event.written);
    let pointers = || record.events.iter().filter(holds_pointer);
    let mut writer = EntryWriter {
        record,
        symbols,
        addresses: addresses.clone(),
        pointer_atomics: pointers().map(|event| event.address).collect(),
        pointer_sites: pointers().map(|event| event.site).collect(),
        entries: Vec::new(),
        entry_of: HashMap::new(),
    };
    let (mut shown, mut parallel) = (shown(record, marks), 0..0);
    shown.end = end.unwrap_or(shown.end);
    for index in 0..=record.events.len() {
        if index == record.parallel.start {
            parallel.start = writer.entries.len();
        }
        let mut fault = Vec::new();
        for Mark { at, text } in marks {
            match *at {
                Marked::Event(event) if event == index => fault.push(text.as_str()),
                Marked::Moment(moment, verb, address) if moment.event as usize == index => {
                    writer.moment(
                        moment,
                        Step { verb, address, fault: Some(text.clone()), ..Step::default() },
                    );
                }
                _ => {}
            }
        }
        if index == record.parallel.end {
            parallel.end = writer.entries.len();
        }
        let is_shown =
            |event: &Event| !fault.is_empty() || (shown.contains(&index) && !event.is_standard);
        if record.events.get(index).is_some_and(is_shown) {
            writer.event(index, (!fault.is_empty()).then(|| fault.join("; ")));
        }
    }
    let blocks = record.blocks.iter().map(|block| block.range.clone()).collect();
    Recording { callers, entries: writer.entries, parallel, blocks }
}

/// The making and the dropping of the object are left out, unless the execution stopped there.
/// A whole test has no calls, and is shown up to the last step that the finding is about.
fn shown(record: &Record, marks: &[Mark]) -> Range<usize> {
    let events = &record.events;
    let Some(first) = events.iter().position(|event| event.kind == Kind::Invoke) else {
        let ends = marks.iter().map(|mark| match mark.at {
            Marked::Event(event) => event + 1,
            Marked::Moment(moment, ..) => moment.event as usize,
        });
        let is_at_a_mark = record.faults.iter().any(|fault| !matches!(fault, Fault::Leak { .. }))
            || (record.stop.is_none() && !record.panics.is_empty());
        return 0..ends.max().filter(|_| is_at_a_mark).unwrap_or(events.len());
    };
    let last = events
        .iter()
        .rposition(|event| event.kind == Kind::Return)
        .filter(|_| record.stop.is_none());
    first
        ..last
            .map_or(events.len(), |last| record.parallel.end.max(last + 1))
            .max(last_invocation(events))
}

/// Past the steps of a last call that panicked.
fn last_invocation(events: &[Event]) -> usize {
    let last = events.iter().rfind(|event| matches!(event.kind, Kind::Invoke | Kind::Return));
    if last.is_some_and(|event| event.kind == Kind::Invoke) { events.len() } else { 0 }
}

struct EntryWriter<'a> {
    record: &'a Record,
    symbols: &'a mut Symbols,
    addresses: Range<u64>,
    /// The atomics that ever hold a pointer, and the code that ever leaves one.
    pointer_atomics: HashSet<usize>,
    pointer_sites: HashSet<Site>,
    entries: Vec<(usize, Entry)>,
    entry_of: HashMap<usize, usize>,
}

impl EntryWriter<'_> {
    fn moment(&mut self, moment: Moment, step: Step) {
        let place = self.symbols.place(self.record.stack(moment.frames));
        let step = Step { source: place.source, origin: place.origin, depth: place.depth, ..step };
        let is_plain = step.fault.is_none() && step.stale.is_none();
        let step = match (place.within, step.verb) {
            (Some(Internals::Poisoning), "load") if is_plain => return,
            (Some(Internals::Bookkeeping), _) if is_plain && step.ordering.is_some() => return,
            (Some(Internals::Mutex), "cas") => as_lock_step("lock", step),
            (Some(Internals::Mutex), "swap") => as_lock_step("unlock", step),
            _ => step,
        };
        self.entries.push((moment.thread.into(), Entry::Step(step)));
    }

    fn event(&mut self, index: usize, fault: Option<String>) {
        let event = &self.record.events[index];
        let place = self.entries.len();
        let entry = match event.kind {
            Kind::Invoke => Entry::Invoke,
            Kind::Return => Entry::Return,
            Kind::Preempted => Entry::Preempted,
            Kind::GaveWay => Entry::Waits,
            _ => {
                let moment =
                    Moment { thread: event.thread, event: index as u32, frames: event.frames };
                self.moment(moment, Step { fault, ..self.step(index) });
                self.entry_of.extend((place < self.entries.len()).then_some((index, place)));
                return;
            }
        };
        self.entries.push((event.thread.into(), entry));
    }

    fn step(&self, index: usize) -> Step {
        let event = &self.record.events[index];
        let reads = matches!(event.kind, Kind::Load | Kind::Update(_) | Kind::FailedCas);
        let fails = matches!(event.kind, Kind::FailedCas | Kind::SpuriousCas | Kind::FailedLock);
        let writes = matches!(event.kind, Kind::Store | Kind::Update(_));
        let is_overtaken = event.is_stale && event.kind == Kind::Store;
        Step {
            verb: if is_overtaken { OVERTAKEN_STORE } else { verb(event.kind) },
            address: (event.address != 0).then_some(event.address),
            ordering: event.ordering,
            read: reads.then(|| self.word(event, event.read)),
            written: writes.then(|| self.word(event, event.written)),
            changes: writes
                || matches!(
                    event.kind,
                    Kind::Assembly
                        | Kind::Lock
                        | Kind::Unlock
                        | Kind::VolatileWrite
                        | Kind::Wait
                        | Kind::Wake
                ),
            failed: fails,
            stale: (event.is_stale && !is_overtaken).then(|| self.store_read_by(index)),
            ..Step::default()
        }
    }

    /// The memory model does not keep the stores of the set-up, so one of those is found by its value.
    fn store_read_by(&self, index: usize) -> Stale {
        let (earlier, load) = (&self.record.events[..index], &self.record.events[index]);
        let is_it = |store: &Event| {
            matches!(store.kind, Kind::Store | Kind::Update(_))
                && (store.address, store.written) == (load.address, load.read)
        };
        let set_up = || earlier[..self.record.parallel.start.min(index)].iter().rposition(is_it);
        let store = load.reads_from.map(|store| store as usize).or_else(set_up);
        let entry = store.and_then(|store| self.entry_of.get(&store));
        entry.map_or(Stale::Initial, |&entry| Stale::Entry(entry))
    }

    fn word(&self, event: &Event, value: u64) -> Word {
        match value.cast_signed() {
            _ if self.addresses.contains(&value) => Word::Pointer(value as usize),
            0 if self.pointer_atomics.contains(&event.address) => Word::Pointer(0),
            0 if self.pointer_sites.contains(&event.site) => Word::Pointer(0),
            negative @ MOST_NEGATIVE..0 => Word::Number(negative.into()),
            _ => Word::Number(value.into()),
        }
    }
}

/// How the standard library makes its mutex is of no interest.
fn as_lock_step(verb: &'static str, step: Step) -> Step {
    Step { verb, ordering: None, read: None, written: None, ..step }
}

pub(crate) fn verb(kind: Kind) -> &'static str {
    match kind {
        Kind::Load => "load",
        Kind::Store => "store",
        Kind::Update(Rmw::Swap) => "swap",
        Kind::Update(Rmw::Add) => "fetch_add",
        Kind::Update(Rmw::Sub) => "fetch_sub",
        Kind::Update(Rmw::And) => "fetch_and",
        Kind::Update(Rmw::Or) => "fetch_or",
        Kind::Update(Rmw::Xor) => "fetch_xor",
        Kind::Update(Rmw::Nand) => "fetch_nand",
        Kind::Update(Rmw::Cas) | Kind::FailedCas => "cas",
        Kind::SpuriousCas => "spuriously, cas",
        Kind::Update(Rmw::Max { .. }) => "fetch_max",
        Kind::Update(Rmw::Min { .. }) => "fetch_min",
        Kind::Assembly => "inline assembly on",
        Kind::Lock | Kind::FailedLock => "lock",
        Kind::Unlock => "unlock",
        Kind::Fence => "fence",
        Kind::VolatileRead => "volatile read",
        Kind::VolatileWrite => "volatile write",
        Kind::Wait => "wait on",
        Kind::SpuriousWake => "wake spuriously from",
        Kind::TimedOut => "time out on",
        Kind::Wake => "wake",
        Kind::Sleep => "sleep",
        Kind::Yield => "yield",
        Kind::Spawn => "spawn",
        Kind::Join => "join",
        Kind::Alloc => "alloc",
        Kind::Free => "free",
        Kind::Invoke | Kind::Return | Kind::Preempted | Kind::GaveWay => "",
    }
}
