//! Puts a recording in words, a row at a time.

use std::collections::{BTreeSet, HashMap};

use histcheck_text::english::count;
use histcheck_text::sheet::{Row, RowKind, Sheet};

use super::fold::{self, Fate};
use super::names::Names;
use super::source::Files;
use super::{Entry, Recording, Source, Stale, Step};

/// Of more calls in a row than this, with no step shown, only the first and last few are.
const PLAIN_CALLS: usize = 6;
/// Of more rows than this, the middle ones are left out.
const MOST_ROWS: usize = 400;

pub struct CallWords {
    pub op: String,
    pub result: Option<String>,
    /// How it ended, if that was without a result.
    pub ending: Option<String>,
}

pub(super) fn sheet(recording: &Recording, calls: &[CallWords]) -> Sheet {
    let mut files = Files::default();
    let names = Names::new(recording, &mut files);
    let mut fates = fold::fates(recording, &names);
    fold_unbroken_bursts(recording, calls, &mut fates);
    let threads = BTreeSet::from_iter(recording.entries.iter().map(|(thread, _)| *thread));
    let mut writer = RowWriter {
        recording,
        calls,
        files,
        names,
        threads: Vec::from_iter(threads),
        open_calls: HashMap::new(),
        invoked: 0,
        unshown: Vec::new(),
        rows: Vec::new(),
    };
    for (index, &fate) in fates.iter().enumerate() {
        writer.entry(index, fate);
    }
    writer.flush();
    let preemptions = count(recording.preemptions(), "preemption");
    Sheet {
        caption: format!("The trace, with {preemptions}:"),
        threads: writer
            .threads
            .iter()
            .map(|&thread| thread_name(recording.callers, thread))
            .collect(),
        rows: shortened(fold_calls(writer.rows)),
    }
}

pub fn thread_name(callers: usize, thread: usize) -> String {
    match thread.checked_sub(callers) {
        None => format!("thread {thread}"),
        Some(spawned) => format!("spawned {}", spawned + 1),
    }
}

struct RowWriter<'a> {
    recording: &'a Recording,
    calls: &'a [CallWords],
    files: Files,
    names: Names<'a>,
    /// The thread of each column.
    threads: Vec<usize>,
    open_calls: HashMap<usize, usize>,
    invoked: usize,
    /// The entries since the last row, each with its fate.
    unshown: Vec<(usize, Fate)>,
    rows: Vec<Row>,
}

impl RowWriter<'_> {
    fn entry(&mut self, index: usize, fate: Fate) {
        let (thread, entry) = &self.recording.entries[index];
        match entry {
            Entry::Step(_) | Entry::Waits | Entry::Preempted if fate == Fate::Repeated => {
                self.unshown.push((index, fate));
            }
            Entry::Step(_) if fate == Fate::Folded => self.unshown.push((index, fate)),
            Entry::Step(step) => self.step(*thread, step),
            Entry::Invoke => {
                self.flush();
                self.open_calls.insert(*thread, self.invoked);
                self.push(*thread, RowKind::Call, self.calls[self.invoked].op.clone());
                self.invoked += 1;
            }
            Entry::Return => self.ret(*thread),
            Entry::Preempted => match self.recording.next_step(index) {
                Some(next) => self.switch(*thread, "preempted before", Some(next)),
                None => match self.recording.last_step(index) {
                    Some(last) => self.switch(*thread, "preempted after", Some(last)),
                    None => self.switch(*thread, "preempted", None),
                },
            },
            Entry::Waits => match self.recording.last_step(index) {
                Some(last) => self.switch(*thread, "waits at", Some(last)),
                None => self.switch(*thread, "waits", None),
            },
        }
    }

    fn ret(&mut self, thread: usize) {
        let Some(&call) = self.open_calls.get(&thread) else { return };
        let CallWords { op, result, ending } = &self.calls[call];
        let ending = ending.as_ref().map(|ending| format!("{op} {ending}"));
        let is_alone = |(index, _): &(usize, Fate)| self.recording.entries[*index].0 == thread;
        let invocation = self.rows.last_mut().filter(|row| row.kind == RowKind::Call);
        match invocation.filter(|row| row.call == Some(call)) {
            Some(row) if self.unshown.iter().all(is_alone) => {
                let whole = result.as_ref().map_or(op.clone(), |result| format!("{op} → {result}"));
                row.text = ending.unwrap_or(whole);
                self.unshown.clear();
            }
            _ => {
                self.flush();
                let result = result.as_ref().map_or(String::new(), |result| format!(" {result}"));
                self.push(thread, RowKind::Call, ending.unwrap_or(format!("{op} returns{result}")));
            }
        }
        self.open_calls.remove(&thread);
    }

    fn step(&mut self, thread: usize, step: &Step) {
        self.flush();
        let kind = if step.fault.is_some() { RowKind::Fault } else { RowKind::Step };
        let text = self.words(step);
        let stale = step.stale.map(|stale| self.staleness(stale));
        let row = self.push(thread, kind, text);
        row.place = step.source.as_ref().map(Source::to_string).unwrap_or_default();
        row.note = Vec::from_iter(stale.into_iter().chain(step.fault.clone())).join("; ");
    }

    /// Such as `cas head: p1 → p2  (Release)`.
    fn words(&mut self, step: &Step) -> String {
        let mut text = String::from(step.verb);
        if let Some(address) = step.address {
            let name = if is_of_the_heap(step) {
                self.names.block(address)
            } else {
                self.names.address(address)
            };
            text += &format!(" {name}");
        }
        let read = step.read.map(|word| self.names.word(word));
        let written = step.written.map(|word| self.names.word(word));
        text += &match (read, written) {
            (Some(read), _) if step.failed => format!(" fails: it is {read}"),
            _ if step.failed => " fails".into(),
            (Some(read), Some(written)) => format!(": {read} → {written}"),
            (Some(word), None) | (None, Some(word)) => format!(" = {word}"),
            (None, None) => String::new(),
        };
        step.ordering.map_or(text.clone(), |ordering| format!("{text}  ({ordering:?})"))
    }

    fn staleness(&self, stale: Stale) -> String {
        let Stale::Entry(store) = stale else { return "stale: it reads the initial value".into() };
        let thread = thread_name(self.recording.callers, self.recording.entries[store].0);
        let source = self.recording.step(store).and_then(|step| step.source.as_ref());
        let place = source.map_or(String::new(), |source| format!(" at {source}"));
        format!("stale: it reads the store of {thread}{place}")
    }

    fn switch(&mut self, thread: usize, words: &str, step: Option<usize>) {
        self.flush();
        let source = step.and_then(|step| self.recording.step(step)?.source.as_ref());
        let quote = source.map(|source| self.files.quote(source)).unwrap_or_default();
        let text = if source.is_some() { format!("{words} this line") } else { words.into() };
        let row = self.push(thread, RowKind::Switch, text);
        row.place = source.map(Source::to_string).unwrap_or_default();
        row.note = quote;
    }

    /// Sums up the entries since the last row, in a row for each thread that has any.
    fn flush(&mut self) {
        let unshown = std::mem::take(&mut self.unshown);
        let thread_of = |&(index, _): &(usize, Fate)| self.recording.entries[index].0;
        for thread in BTreeSet::from_iter(unshown.iter().map(thread_of)) {
            let own = unshown.iter().filter(|entry| thread_of(entry) == thread);
            let own: Vec<_> = own.filter(|(at, _)| self.recording.step(*at).is_some()).collect();
            let steps = count(own.len(), "step");
            let repeats = own.iter().filter(|(_, fate)| *fate == Fate::Repeated).count();
            let mut worth_a_row = own.iter().filter_map(|(at, _)| self.recording.step(*at));
            match worth_a_row.find(|step| !is_of_the_heap(step)) {
                _ if 2 * repeats > own.len() => {
                    let mostly = if repeats < own.len() { "mostly " } else { "" };
                    self.push(
                        thread,
                        RowKind::Fold,
                        format!("{mostly}the same again, for {steps}"),
                    );
                }
                Some(lone) if own.len() == 1 => self.step(thread, lone),
                Some(_) => _ = self.push(thread, RowKind::Fold, steps),
                None => {}
            }
        }
    }

    fn push(&mut self, thread: usize, kind: RowKind, text: String) -> &mut Row {
        let column = self.threads.partition_point(|&other| other < thread);
        let call = self.open_calls.get(&thread).copied();
        let (place, note) = (String::new(), String::new());
        self.rows.push(Row { kind, thread: column, call, text, place, note });
        self.rows.last_mut().expect("a row was just added")
    }
}

/// Such steps alone are not worth a row that says that they were left out.
fn is_of_the_heap(step: &Step) -> bool {
    matches!(step.verb, "alloc" | "free")
}

/// In a long run of one thread's calls that no other thread breaks into, the calls say enough. So
/// this folds the steps of all but the first and the last, unless the finding is about them.
fn fold_unbroken_bursts(recording: &Recording, calls: &[CallWords], fates: &mut [Fate]) {
    if calls.len() <= PLAIN_CALLS {
        return;
    }
    let mut start = 0;
    for run in recording.entries.chunk_by(|one, next| one.0 == next.0) {
        let is_invocation = |index: &usize| matches!(recording.entries[*index].1, Entry::Invoke);
        let invocations: Vec<_> = (start..start + run.len()).filter(is_invocation).collect();
        if invocations.len() > PLAIN_CALLS {
            let middle = invocations[1]..invocations[invocations.len() - 1];
            for (index, fate) in middle.clone().zip(&mut fates[middle]) {
                let is_plain = |step: &Step| step.fault.is_none() && step.stale.is_none();
                if recording.step(index).is_some_and(is_plain) {
                    *fate = Fate::Folded;
                }
            }
        }
        start += run.len();
    }
}

fn fold_calls(rows: Vec<Row>) -> Vec<Row> {
    let is_call = |row: &Row| row.kind == RowKind::Call;
    let runs =
        rows.chunk_by(|one, next| is_call(one) && is_call(next) && one.thread == next.thread);
    runs.flat_map(|run| without_middle(run, PLAIN_CALLS, "more call")).collect()
}

fn shortened(rows: Vec<Row>) -> Vec<Row> {
    without_middle(&rows, MOST_ROWS, "more row")
}

fn without_middle(rows: &[Row], most: usize, noun: &str) -> Vec<Row> {
    if rows.len() <= most + 1 {
        return rows.to_vec();
    }
    let (first, last) = (&rows[..most / 2], &rows[rows.len() - most / 2..]);
    let text = count((rows.len() - first.len() - last.len()) as u64, noun);
    let (place, note) = (String::new(), String::new());
    let fold = Row { kind: RowKind::Fold, thread: last[0].thread, call: None, text, place, note };
    [first, &[fold], last].concat()
}
