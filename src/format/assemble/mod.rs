//! Puts a file's records together as a well-formed recording.

mod completions;
mod intervals;
mod rows;
mod skipped;
mod sweep;

use std::ops::Range;
use std::sync::Arc;

use super::entry::{
    Entry, EntryKind, IntegerRow, Interval, Name, Preamble, Remark, Sink, Stray, Symbols,
};
use super::error::{already_running, printable};
use super::limits::{MAX_VALUE_BYTES, make_room, make_room_for};
use super::packed::tapes::Tapes;
use super::packed::{Form, Packed};
use super::recording::long_reads::LongReads;
use super::recording::{KeyTable, RawHistory, RawOp};
use super::syntax::edn::marks;
use super::tape::View;
use super::{Error, Format, NilRead, Recording, Sources, Unpacked, decode, names};
use crate::spec::Header;
use crate::{Malformed, Outcome, Value};
use histcheck_core::internal::decode::without_kind;
use histcheck_core::internal::{EditCall, EditHistory, NEVER, READ_ALL, Tables, new_call};
use intervals::Intervals;
use rows::TimedRows;
use skipped::SkippedRows;
use std::mem::take;

pub(super) struct Assembler {
    format: Format,
    independent: bool,
    /// The lines before the block whose records are arriving.
    pub lines_before: u32,
    symbols: Symbols,
    preamble: Preamble,
    has_header: bool,
    has_marks: bool,
    /// Whether the calls so far were only completions.
    has_completions: bool,
    /// Whether the last event ended in free text, and the later lines of that text so far.
    may_run_on: bool,
    run_on: String,
    skipped: SkippedRows,
    /// While there is this, all events so far are in it, and none in the history.
    held: Option<Tapes>,
    history: RawHistory,
    intervals: Intervals,
    rows: TimedRows,
    keys: KeyTable,
    long_reads: LongReads,
    sources: Sources,
}

impl Assembler {
    pub fn new(format: Format, independent: bool, preamble: Preamble) -> Self {
        Self {
            format,
            independent,
            lines_before: 0,
            symbols: Symbols::default(),
            has_header: preamble.header.spec.is_some(),
            preamble,
            has_marks: false,
            has_completions: false,
            may_run_on: false,
            run_on: String::new(),
            skipped: SkippedRows::default(),
            held: (!independent).then(Tapes::default),
            history: RawHistory::new(),
            intervals: Intervals::default(),
            rows: TimedRows::default(),
            keys: KeyTable::default(),
            long_reads: LongReads::default(),
            sources: Sources::default(),
        }
    }

    /// Whether no record has arrived.
    pub fn is_blank(&self) -> bool {
        !self.has_header
            && self.sources.tables().lines.is_empty()
            && self.intervals.is_empty()
            && self.rows.is_empty()
            && self.held.as_ref().is_none_or(|held| held.blocks.is_empty())
    }

    pub fn wants_flat_arrays(&self) -> bool {
        self.held.as_ref().is_some_and(Tapes::wants_flat_arrays)
    }

    /// Keeps a block's events packed, if they and all before them can be.
    pub fn hold(&mut self, tape: View<'_>, names: &[Name]) -> bool {
        self.held
            .as_mut()
            .is_some_and(|held| held.add(tape, names, self.lines_before, &self.symbols))
    }

    /// Assembles the events that were held, and holds no more.
    pub fn release(&mut self) -> Result<(), Error> {
        let Some(held) = self.held.take() else { return Ok(()) };
        let lines_before = self.lines_before;
        self.replay_all(&held)?;
        self.lines_before = lines_before;
        Ok(())
    }

    fn replay_all(&mut self, tapes: &Tapes) -> Result<(), Error> {
        tapes.blocks.iter().zip(tapes.views()).try_for_each(|(block, tape)| {
            self.lines_before = block.lines_before;
            self.replay(tape, 0..tape.rows.len(), &block.names)
        })
    }

    /// Assembles the events that a recording has kept packed. `rest` is all else that it has.
    pub fn unpack(tapes: &Tapes, rest: Unpacked) -> Result<Unpacked, Error> {
        let mut assembler = Self::new(rest.format, false, Preamble::default());
        rest.sources.tables().names.iter().for_each(|name| _ = assembler.symbols.name(name));
        assembler.sources = rest.sources;
        let replayed = make_room_for(tapes.calls.len(), assembler.history.parts().calls)
            .and_then(|()| {
                make_room_for(tapes.event_count(), &mut assembler.sources.tables_mut().lines)
            })
            .and_then(|()| assembler.replay_all(tapes));
        replayed.map_err(|error| error.in_file(assembler.sources.tables().file.as_deref()))?;
        Ok(assembler.into_unpacked(rest.header))
    }

    fn into_unpacked(self, header: Header) -> Unpacked {
        let Self { format, history, keys, long_reads, mut sources, .. } = self;
        sources.tables_mut().names = self.symbols.names().map(Into::into).collect();
        let mut unpacked = Unpacked { history, keys, long_reads, header, format, sources };
        if self.has_marks {
            unpacked.unmark();
        }
        unpacked
    }

    pub fn replay(
        &mut self,
        tape: View<'_>,
        mut rows: Range<usize>,
        names: &[Name],
    ) -> Result<(), Error> {
        rows.try_for_each(|row| {
            self.entry(tape.entry(row, names)).map_err(|error| error.at(tape.rows[row].line))
        })
    }

    fn header(&self, overrides: &Header) -> Header {
        let (mut header, given) = (self.preamble.header.clone(), overrides.clone());
        header.spec = given.spec.or(header.spec);
        header.init = given.init.or(header.init);
        header.init_by_key = given.init_by_key.or(header.init_by_key);
        header.capacity = given.capacity.or(header.capacity);
        header.negative_balances |= given.negative_balances;
        header
    }

    /// What `overrides` has takes the place of the file's own header.
    pub fn finish(mut self, overrides: &Header, may_skip_rows: bool) -> Result<Recording, Error> {
        // Packed events are checked by their threads and their times, so those must be real.
        let is_made_up = self.preamble.threadless || self.preamble.timeless;
        if self.held.as_ref().is_some_and(|held| is_made_up || held.calls.is_empty()) {
            self.release()?;
        }
        self.end_run_on();
        let (is_blank, header) = (self.is_blank(), self.header(overrides));
        let Preamble { threadless, timeless, ties_overlap, extras, .. } = take(&mut self.preamble);
        if !self.intervals.is_empty() {
            self.history = take(&mut self.intervals).into_history(&mut self.sources)?;
        }
        let rows = (!self.rows.is_empty()).then(|| take(&mut self.rows).into_rows(ties_overlap));
        let form = rows.map(Form::Rows).or(self.held.take().map(Form::Tapes));
        let mut warnings: Vec<String> = self.skipped.warnings().collect();
        for (name, _) in &extras {
            if let Some(meant) = names::nearest(
                name,
                ["spec", "init", "init_by_key", "capacity", "negative_balances"],
            ) {
                warnings.push(format!("the header's {name:?} is ignored; did you mean {meant}?"));
            }
        }
        if form.is_none() && self.history.calls().is_empty() {
            self.skipped.error_without_calls().map_or(Ok(()), Err)?;
            warnings.push("the history has no calls".into());
        }
        self.skipped.error().filter(|_| !may_skip_rows).map_or(Ok(()), Err)?;
        let tables = self.sources.tables_mut();
        (tables.header_fields, tables.threadless, tables.timeless) = (extras, threadless, timeless);
        Ok(Recording {
            unpacked: self.into_unpacked(header),
            packed: form.map(|form| Arc::new(Packed::new(form))),
            nil_read: NilRead::Value,
            warnings: warnings.iter().map(|warning| printable(warning)).collect(),
            is_blank,
        })
    }

    fn stray(&mut self, line: u32, stray: Stray) -> Result<(), Error> {
        if !self.may_run_on {
            return self.entry(stray.as_row?);
        }
        if stray.resembles_call {
            self.skipped.add(line.saturating_add(self.lines_before), &stray.text);
        }
        // Half the limit leaves room for escapes, so that what is written can be read again.
        if self.run_on.len() + stray.text.len() < MAX_VALUE_BYTES / 2 {
            self.run_on.extend(["\n", &stray.text]);
        }
        Ok(())
    }

    /// Adds the later lines of the last event's error to its first.
    fn end_run_on(&mut self) {
        if self.run_on.is_empty() {
            return;
        }
        let (event, name) =
            (self.sources.tables().lines.len() as u32 - 1, self.symbols.name("error"));
        let first =
            self.sources.tables_mut().fields.pop_if(|field| (field.0, field.1) == (event, name));
        let first = first.as_ref().and_then(|field| field.2.as_str()).unwrap_or_default();
        let text = format!("{first}{}", take(&mut self.run_on));
        self.sources.tables_mut().fields.push((event, name, text.trim_start().into()));
    }

    fn op(&mut self, name: Name, key: Option<Value>, value: Option<Value>) -> Result<RawOp, Error> {
        if !self.independent {
            return Ok(RawOp { name, key: self.keys.intern(key), value });
        }
        let is_cas = decode::is_cas(self.symbols.spelling(name));
        let Some([outer, value]) = value.as_ref().and_then(|value| decode::unpair(value, is_cas))
        else {
            return Err(Error::new("with --independent, each call's value must be [key value]"));
        };
        if key.is_some() {
            return Err(Error::new("the call has a key already, so leave out --independent"));
        }
        Ok(RawOp { name, key: self.keys.intern(Some(outer)), value: Some(value) })
    }

    /// A result without the key that `--independent` pairs it with.
    fn result(&self, op: &RawOp, value: Option<Value>) -> Result<Option<Value>, Error> {
        let Some(paired) = value.as_ref().filter(|it| self.independent && it.as_array().is_some())
        else {
            return Ok(value);
        };
        match decode::unpair(paired, decode::is_cas(self.symbols.spelling(op.name))) {
            Some([key, value]) => self.same_key(op, &key).map(|()| Some(value)),
            None => Err(Error::new("with --independent, a result must be [key value]")),
        }
    }

    /// The result that a call is to hold, which is a stand-in if it is a long read of a set.
    fn set_aside(&mut self, call: usize, result: Option<Value>) -> Option<Value> {
        let call = &self.history.calls()[call];
        let items = result.as_ref().and_then(|result| without_kind(result).as_array());
        let is_of_set = |_: &&[Value]| {
            names::is_among(self.symbols.spelling(call.op().name), READ_ALL)
                && self.symbols.names().any(decode::adds_to_a_set)
        };
        items
            .filter(is_of_set)
            .and_then(|items| self.long_reads.keep(call.invoked() as u32, items))
            .or(result)
    }

    fn same_key(&self, op: &RawOp, key: &Value) -> Result<(), Error> {
        match self.keys.get(op.key) {
            Some(invoked) if invoked != key => {
                let [key, invoked] = [key, invoked].map(marks::plain);
                Err(Error::new(format!("this ends a call on key {key}, but it began on {invoked}")))
            }
            _ => Ok(()),
        }
    }

    #[inline]
    fn event(&mut self, mut entry: Entry) -> Result<(), Error> {
        if self.may_run_on {
            self.end_run_on();
        }
        self.may_run_on = entry.may_run_on;
        self.has_marks |= entry.has_marks;
        match entry.step {
            EntryKind::Invoke => self.invoke(&mut entry)?,
            EntryKind::Return | EntryKind::Fail | EntryKind::Info | EntryKind::BoundedInfo => {
                self.end(&mut entry)?
            }
            EntryKind::Note => {
                let text = entry.value.take().unwrap_or_default();
                self.history.note(text.as_str().map_or_else(|| text.to_string(), Into::into))?;
            }
        }
        if entry.tie {
            self.history.tie();
        }
        let event = self.sources.tables().lines.len() as u32;
        make_room(&mut self.sources.tables_mut().lines)?;
        self.sources.tables_mut().lines.push(entry.line.saturating_add(self.lines_before));
        for (name, value) in entry.extras {
            make_room(&mut self.sources.tables_mut().fields)?;
            self.sources.tables_mut().fields.push((event, name, value));
        }
        Ok(())
    }

    fn invoke(&mut self, entry: &mut Entry) -> Result<(), Error> {
        let name = entry.name.ok_or_else(|| Error::new("the call does not name its operation"))?;
        let op = self.op(name, entry.key.take(), entry.value.take())?;
        make_room(self.history.parts().calls)?;
        match self.history.invoke(take(&mut entry.thread), op) {
            Ok(_) => Ok(()),
            Err(Malformed::AlreadyRunning { thread, invoked, .. }) => {
                Err(already_running(&thread, self.sources.tables().lines[invoked]))
            }
            Err(error) => Err(error.into()),
        }
    }

    fn end(&mut self, entry: &mut Entry) -> Result<(), Error> {
        let Some(index) = self.history.running_on(&entry.thread) else {
            // Jepsen logs what is no operation as a lone :info.
            if entry.step == EntryKind::Info && self.format.echoes_arguments() {
                let name = entry.name.map_or("", |name| self.symbols.spelling(name));
                let value = marks::plain(&entry.value.take().unwrap_or_default());
                self.history.note(format!("{} {name} {value}", entry.thread))?;
                return Ok(());
            }
            // It fails, with the words that any history has for this.
            return Ok(self.history.end(entry.thread.clone(), Outcome::Pending).map(drop)?);
        };
        let call = &self.history.calls()[index];
        if let Some(name) = entry.name.filter(|&name| name != call.op().name) {
            let [ended, began] = [name, call.op().name].map(|name| self.symbols.spelling(name));
            if !names::same(ended, began) {
                return Err(Error::new(format!(
                    "thread {} ends {ended:?}, but its call from line {} is {began:?}",
                    entry.thread,
                    self.sources.tables().lines[call.invoked()]
                )));
            }
        }
        if let Some(key) = entry.key.as_ref().filter(|key| !key.is_null()) {
            self.same_key(call.op(), key)?;
        }
        let is_cas = || decode::is_cas(self.symbols.spelling(call.op().name));
        let outcome = match entry.step {
            EntryKind::Return if self.format.echoes_arguments() && is_cas() => {
                Outcome::Returned(Some(self.end_cas(index, entry.value.take())))
            }
            EntryKind::Return => {
                let result = self.result(call.op(), entry.value.take())?;
                Outcome::Returned(self.set_aside(index, result))
            }
            EntryKind::Fail => Outcome::Failed,
            _ => Outcome::Pending,
        };
        *self.history.parts().calls[index].parts().is_bounded =
            entry.step == EntryKind::BoundedInfo;
        Ok(self.history.end_call(index, outcome)?)
    }

    /// The result of a Jepsen cas that ended `:ok`, which is true unless it says otherwise. If it
    /// gives `[old new]` instead, Knossos takes that for the call's own.
    fn end_cas(&mut self, call: usize, given: Option<Value>) -> Value {
        let given = self.result(self.history.calls()[call].op(), given).ok().flatten();
        let (Some(given), Some(asked)) =
            (given, &mut self.history.parts().calls[call].parts().op.value)
        else {
            return true.into();
        };
        let is_keyed_answer = matches!(
            (given.as_array(), asked.as_array()),
            (Some([_, answer]), Some([_, pair])) if answer.as_bool().is_some() && pair.as_array().is_some()
        );
        if given.as_bool().is_some() || is_keyed_answer {
            return given;
        }
        if given != *asked && given.as_array().is_some() && has_shape_of(&given, asked) {
            *asked = given;
        }
        true.into()
    }
}

/// Whether `given` has arrays where `asked` does, and of the same lengths. Nil stands for any.
fn has_shape_of(given: &Value, asked: &Value) -> bool {
    match (given.as_array(), asked.as_array()) {
        (Some(given), Some(asked)) => {
            given.len() == asked.len() && given.iter().zip(asked).all(|(a, b)| has_shape_of(a, b))
        }
        (None, None) => true,
        _ => asked.is_null(),
    }
}

fn mixed() -> Error {
    Error::new("a history has either events or operations with times, but this one has both")
}

impl Sink for Assembler {
    fn symbols(&mut self) -> &mut Symbols {
        &mut self.symbols
    }

    fn preamble(&mut self, _line: u32, preamble: Preamble) -> Result<(), Error> {
        if !self.is_blank() {
            return Err(Error::new("a header may only come first; are these two histories?"));
        }
        (self.preamble, self.has_header) = (preamble, true);
        Ok(())
    }

    fn remark(&mut self, line: u32, remark: Remark) -> Result<(), Error> {
        match remark {
            Remark::Spec(name) => {
                self.preamble.header.spec.get_or_insert(name.into());
                self.has_header = true;
            }
            Remark::SkippedRow(text) => {
                self.skipped.add(line.saturating_add(self.lines_before), &text)
            }
            Remark::Stray(stray) => self.stray(line, *stray)?,
        }
        Ok(())
    }

    fn entry(&mut self, mut entry: Entry) -> Result<(), Error> {
        if !self.intervals.is_empty() {
            return Err(mixed());
        }
        if self.may_be_elles(&entry) {
            self.make_up_what_is_missing(&mut entry)?;
        }
        self.event(entry)
    }

    fn rows(&mut self, rows: Vec<IntegerRow>, names: Vec<Name>) -> Result<(), Error> {
        if self.independent {
            return Err(Error::new(
                "this format has no [key value] pairs, so leave out --independent",
            ));
        }
        self.rows.extend(&rows, &names, self.lines_before)
    }

    fn interval(&mut self, interval: Interval) -> Result<(), Error> {
        if !self.sources.tables().lines.is_empty() {
            return Err(mixed());
        }
        let Interval { line, name, thread, key, input, output, start, end, ending, extras } =
            interval;
        let op = self.op(name, key, input)?;
        let outcome = match ending {
            EntryKind::Return => Outcome::Returned(self.result(&op, output)?),
            EntryKind::Fail => Outcome::Failed,
            _ => Outcome::Pending,
        };
        let mut call = new_call(0, [NEVER; 2], op, outcome);
        *call.parts().is_bounded = ending == EntryKind::BoundedInfo;
        let line = line.saturating_add(self.lines_before);
        self.intervals.push(line, thread, call, (start, end), extras)
    }
}
