//! Puts a failure in words, and gives it its trace.

use histcheck_runtime::memory::acquires;
use histcheck_runtime::{Access, Event, Fault, Frames, Kind, Moment, Record, Rmw, Stop, Style};
use histcheck_text::english::count;

use crate::steps::{self, Mark, Marked};
use crate::symbols::Symbols;
use crate::trace::{Recording, thread_name};
use crate::{Executor, Failed, Finding, Found, Program, Session, advice, stuck};

pub struct Explained<V> {
    /// With its lines.
    pub finding: Finding<V>,
    /// Sentences that help to understand it.
    pub notes: Vec<String>,
    pub recording: Recording,
}

/// `callers` is the number of threads that the program runs, apart from those that it spawns.
pub fn explain<P: Program>(
    executor: &mut Executor<'_, P>,
    found: &Found<P::Failure>,
    callers: usize,
) -> Explained<<P::Failure as Failed>::Violation> {
    let advice = advice::stronger_orderings(executor, found);
    let symbols = &mut executor.session.symbols;
    let mut words = Words::new(&found.record, callers, symbols);
    let finding = words.with_lines(found.failure.finding().clone(), found.fault);
    words.weakness();
    if words.end.is_none() {
        words.aba();
    }
    let Words { marks, mut notes, end, .. } = words;
    notes.extend(advice);
    if let (Finding::Livelock, Style::LockStep(steps)) = (&finding, found.plan.style) {
        let steps = count(steps, "step");
        notes.push(format!(
            "It was seen while the threads kept in step, with {steps} in each turn."
        ));
    }
    Explained {
        finding,
        notes,
        recording: steps::recording(&found.record, callers, &marks, end, symbols),
    }
}

impl Session<'_> {
    /// The finding of the last execution, with its lines if it has any.
    pub fn with_lines<V>(&mut self, finding: Finding<V>, callers: usize) -> Finding<V> {
        Words::new(self.host.record(), callers, &mut self.symbols).with_lines(finding, self.fault)
    }
}

pub(crate) struct Words<'a> {
    pub record: &'a Record,
    pub callers: usize,
    /// The event at which the trace is to end, if the execution went on past its finding.
    pub end: Option<usize>,
    symbols: &'a mut Symbols,
    marks: Vec<Mark>,
    notes: Vec<String>,
}

impl<'a> Words<'a> {
    pub fn new(record: &'a Record, callers: usize, symbols: &'a mut Symbols) -> Self {
        Self { record, callers, end: None, symbols, marks: Vec::new(), notes: Vec::new() }
    }

    fn with_lines<V>(&mut self, finding: Finding<V>, fault: Option<Fault>) -> Finding<V> {
        let finding = self.finding(fault).unwrap_or(finding);
        self.with_spawned_panics(finding)
    }

    /// The finding, if it has lines to name.
    fn finding<V>(&mut self, fault: Option<Fault>) -> Option<Finding<V>> {
        match (fault, &self.record.stop) {
            (Some(Fault::Race { address, earlier, later }), _) => {
                Some(Finding::DataRace(self.race(address, earlier, later)))
            }
            (Some(Fault::UseAfterFree { address, block, access }), _) => {
                Some(Finding::UseAfterFree(self.use_after_free(address, block, access)))
            }
            (Some(Fault::Leak { block, blocks, bytes_in_all }), _) => {
                Some(Finding::Leak(self.leak(block, blocks, bytes_in_all)))
            }
            (Some(Fault::Stuck(calls)), _) => Some(stuck::finding(calls, self.stuck(calls))),
            (None, &Some(Stop::Crash(signal, moment))) => {
                self.mark(Marked::Moment(moment, "crash", None), signal);
                Some(Finding::Crash(format!(
                    "{} got {signal}{}",
                    self.thread(moment),
                    self.at(moment.frames)
                )))
            }
            (None, &Some(Stop::Hang(moment))) => {
                self.mark(Marked::Moment(moment, "still running", None), "it was stopped here");
                None
            }
            _ => None,
        }
    }

    /// A call that panics after a spawned thread has, as a scope or a `join` does, seldom says why.
    fn with_spawned_panics<V>(&mut self, finding: Finding<V>) -> Finding<V> {
        let (panics, callers) = (self.record.panics.iter(), self.callers);
        let is_spawned = |(moment, _): &&(Moment, String)| usize::from(moment.thread) >= callers;
        let own = panics
            .clone()
            .rfind(|panic| !is_spawned(panic))
            .filter(|_| matches!(finding, Finding::Panic(_)));
        let spawned = panics.clone().find(is_spawned);
        for (moment, _) in spawned.into_iter().chain(own) {
            self.mark(Marked::Moment(*moment, "panic", None), "");
        }
        let Some((moment, first)) = spawned else { return finding };
        let thread = self.thread(*moment);
        let Finding::Panic(own) = finding else {
            self.notes.push(format!("The thread {thread} panicked: {first}."));
            return finding;
        };
        let message = first.rsplit_once(", at ").map_or(&**first, |(message, _)| message);
        let then = if own.contains(message) { String::new() } else { format!("; and then: {own}") };
        Finding::Panic(format!("{first}, on {thread}{then}"))
    }

    fn race(&mut self, address: usize, earlier: Access, later: Access) -> String {
        self.mark(Marked::access(earlier, address), "data race: the earlier access");
        self.mark(Marked::access(later, address), "data race: the later access");
        self.missing_order(earlier.moment, later);
        let (earlier, later) = (self.access(earlier), self.access(later));
        format!("nothing orders {earlier} before {later}")
    }

    /// Finds the last step by which the later thread learnt of something after the earlier access. One
    /// that acquires comes first: it is meant to bring the order.
    fn missing_order(&mut self, earlier: Moment, Access { moment: later, kind, .. }: Access) {
        let events = &self.record.events;
        // A read-modify-write passes on what it read.
        let chain = |index: usize| {
            std::iter::successors(events[index].reads_from, |&store| {
                let store = &events[store as usize];
                store.reads_from.filter(|_| store.kind != Kind::Store)
            })
        };
        let is_after = |&store: &u32| {
            store >= earlier.event && events[store as usize].thread == earlier.thread
        };
        let end = events.len().min(later.event as usize + usize::from(kind.is_some()));
        let reads = (earlier.event as usize..end).filter(|&index| {
            events[index].thread == later.thread && events[index].kind != Kind::Store
        });
        let pairs = reads.filter_map(|read| Some([chain(read).find(is_after)? as usize, read]));
        let Some(pair) = pairs.max_by_key(|&[_, read]| events[read].ordering.is_some_and(acquires))
        else {
            let note = "No atomic step of the later thread reads from one that follows the earlier access.";
            return self.notes.push(note.into());
        };
        self.mark(Marked::Event(pair[0]), "the order should start here");
        self.mark(Marked::Event(pair[1]), "the order should arrive here");
        let [store, read] = pair.map(|index| {
            let event = &events[index];
            let ordering =
                event.ordering.map_or(String::new(), |ordering| format!("{ordering:?} "));
            format!("the {ordering}{}{}", steps::verb(event.kind), self.at(event.frames))
        });
        self.notes
            .push(format!("The order should come from {store}, through {read}, which saw it."));
    }

    fn use_after_free(&mut self, address: usize, block: usize, access: Access) -> String {
        let block = &self.record.blocks[block];
        let is_second_free = access.kind == Some(Kind::Free);
        self.mark(
            Marked::access(access, address),
            if is_second_free { "double free" } else { "use after free" },
        );
        let mut text = self.access(access)
            + if is_second_free { " is a double free" } else { " is" }
            + " of a block";
        for (moment, verb) in [(block.freed, "freed"), (block.allocated, "allocated")] {
            let Some(moment) = moment else { continue };
            self.mark(Marked::Event(moment.event as usize), &format!("the block is {verb} here"));
            let joint = if verb == "freed" { " that" } else { ", and" };
            text += &format!("{joint} {} {verb}{}", self.thread(moment), self.at(moment.frames));
        }
        text
    }

    fn leak(&mut self, block: usize, blocks: usize, bytes: usize) -> String {
        let moment = self.record.blocks[block].allocated.unwrap_or_default();
        self.mark(Marked::Event(moment.event as usize), "nothing reaches this block at the end");
        let which = if blocks == 1 { "it" } else { "the first" };
        let (blocks, bytes) = (count(blocks, "block"), count(bytes, "byte"));
        format!(
            "nothing reaches {blocks} of {bytes}; {} allocated {which}{}",
            self.thread(moment),
            self.at(moment.frames)
        )
    }

    fn weakness(&mut self) {
        if !self.record.stalled.is_zero() {
            self.notes.push(format!("This is a matter of timing: a wait runs out while another thread is kept from running, for {:.1?}.", self.record.stalled));
        }
        let events = &self.record.events[..self.end.unwrap_or(self.record.events.len())];
        if events.iter().any(|event| event.is_stale) {
            self.notes.push(
                "This needs weak memory: C++20 allows the stale step, and no schedule without one was \
                 seen to fail."
                    .into(),
            );
        }
        if events.iter().any(|event| event.kind == Kind::SpuriousWake) {
            self.notes.push(
                "This needs a spurious wake-up: a wait may end though nothing woke it.".into(),
            );
        }
        if let Some(failed) = events.iter().position(|event| event.kind == Kind::SpuriousCas) {
            self.mark(Marked::Event(failed), "it found the value that it expected");
            let at = self.at(events[failed].frames);
            let note = format!(
                "This needs the `compare_exchange_weak`{at} to fail for no reason, as it may."
            );
            self.notes.push(note);
        }
    }

    /// Marks each CAS that finds the pointer which its call read, though others have replaced it and
    /// put it back meanwhile.
    fn aba(&mut self) {
        let (events, addresses) = (&self.record.events, steps::addresses(self.record));
        for (index, cas) in events.iter().enumerate() {
            if cas.kind != Kind::Update(Rmw::Cas) || !addresses.contains(&cas.read) {
                continue;
            }
            let is_invocation =
                |event: &Event| (event.thread, event.kind) == (cas.thread, Kind::Invoke);
            let in_call = events[..index].iter().rev().take_while(|event| !is_invocation(event));
            let mut has_differed = false;
            let own_last = in_call
                .filter(|event| event.kind.is_atomic() && event.address == cas.address)
                .inspect(|event| has_differed |= event.written != cas.read && !event.is_stale)
                .find(|event| event.thread == cas.thread);
            if own_last.is_some_and(|event| event.written == cas.read) && has_differed {
                let text = "ABA: it changed and changed back since this thread read it";
                self.mark(Marked::Event(index), text);
            }
        }
    }

    pub fn mark(&mut self, at: Marked, text: &str) {
        self.marks.push(Mark { at, text: text.into() });
    }

    /// Such as `thread 1's read at src/ring.rs:30`.
    fn access(&mut self, access: Access) -> String {
        let verb = access.kind.map_or(if access.writes { "write" } else { "read" }, steps::verb);
        format!("{}'s {verb}{}", self.thread(access.moment), self.at(access.moment.frames))
    }

    fn thread(&self, moment: Moment) -> String {
        thread_name(self.callers, moment.thread.into())
    }

    pub fn at(&mut self, frames: Frames) -> String {
        let place = self.symbols.place(self.record.stack(frames));
        let caller =
            place.caller.map_or(String::new(), |caller| format!(" (called from {caller})"));
        place.source.map_or(String::new(), |source| format!(" at {source}{caller}"))
    }
}
