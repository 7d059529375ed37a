//! Puts a file's records together as a well-formed recording.

use super::entry::{Entry, Interval, Name, Preamble, Row, Sink, Step, Symbols};
use super::error::{already_running, printable};
use super::intervals::Intervals;
use super::limits::make_room;
use super::recording::{KeyTable, RawHistory, RawOp};
use super::{Error, Format, Recording, Sources, names};
use crate::{Malformed, Outcome, Value};

pub(super) struct Assembler {
    format: Format,
    independent: bool,
    /// The lines before the block whose records are arriving.
    pub lines_before: u32,
    pub warnings: Vec<String>,
    symbols: Symbols,
    preamble: Option<Preamble>,
    history: RawHistory,
    intervals: Intervals,
    keys: KeyTable,
    sources: Sources,
}

impl Assembler {
    pub fn new(format: Format, independent: bool) -> Self {
        Self {
            format,
            independent,
            lines_before: 0,
            warnings: Vec::new(),
            symbols: Symbols::default(),
            preamble: None,
            history: RawHistory::new(),
            intervals: Intervals::default(),
            keys: KeyTable::default(),
            sources: Sources::default(),
        }
    }

    /// Whether no record has arrived.
    pub fn is_blank(&self) -> bool {
        self.preamble.is_none() && self.sources.lines.is_empty() && self.intervals.is_empty()
    }

    pub fn finish(self) -> Result<Recording, Error> {
        let is_blank = self.is_blank();
        let Self { format, mut history, keys, mut sources, mut warnings, .. } = self;
        let Preamble { header, threadless, extras } = self.preamble.unwrap_or_default();
        if !self.intervals.is_empty() {
            history = self.intervals.into_history(&mut sources)?;
        }
        for (name, _) in &extras {
            if let Some(meant) = names::nearest(name, ["spec", "init", "capacity"]) {
                warnings.push(format!("the header's {name:?} is ignored; did you mean {meant}?"));
            }
        }
        if history.calls.is_empty() {
            warnings.push("the history has no calls".into());
        }
        sources.names = self.symbols.names().map(Into::into).collect();
        (sources.header_fields, sources.threadless) = (extras, threadless);
        let warnings = warnings.iter().map(|warning| printable(warning)).collect();
        Ok(Recording { history, keys, header, format, sources, warnings, is_blank })
    }

    fn op(&mut self, name: Name, key: Option<Value>, value: Option<Value>) -> Result<RawOp, Error> {
        if !self.independent {
            return Ok(RawOp { name, key: self.keys.intern(key), value });
        }
        let Some([outer, value]) = value.as_ref().and_then(Value::as_array) else {
            return Err(Error::new("with --independent, each call's value must be [key value]"));
        };
        if key.is_some() {
            return Err(Error::new("the call has a key already, so leave out --independent"));
        }
        Ok(RawOp { name, key: self.keys.intern(Some(outer.clone())), value: Some(value.clone()) })
    }

    /// A result without the key that `--independent` pairs it with.
    fn result(&self, op: &RawOp, value: Option<Value>) -> Result<Option<Value>, Error> {
        match value.as_ref().filter(|_| self.independent).and_then(Value::as_array) {
            None => Ok(value),
            Some([key, value]) => self.same_key(op, key).map(|()| Some(value.clone())),
            Some(_) => Err(Error::new("with --independent, a result must be [key value]")),
        }
    }

    fn same_key(&self, op: &RawOp, key: &Value) -> Result<(), Error> {
        match self.keys.get(op.key) {
            Some(invoked) if invoked != key => {
                Err(Error::new(format!("this ends a call on key {key}, but it began on {invoked}")))
            }
            _ => Ok(()),
        }
    }

    fn invoke(&mut self, entry: &mut Entry) -> Result<(), Error> {
        let name = entry.name.ok_or_else(|| Error::new("the call does not name its operation"))?;
        let op = self.op(name, entry.key.take(), entry.value.take())?;
        make_room(&mut self.history.calls)?;
        match self.history.invoke(std::mem::take(&mut entry.thread), op) {
            Ok(_) => Ok(()),
            Err(Malformed::AlreadyRunning { thread, invoked }) => {
                Err(already_running(&thread, self.sources.lines[invoked]))
            }
            Err(error) => Err(error.into()),
        }
    }

    fn end(&mut self, entry: &mut Entry) -> Result<(), Error> {
        let Some(index) = self.history.running_on(&entry.thread) else {
            // Jepsen logs what is no operation as a lone :info.
            if entry.step == Step::Info && self.format.echoes_arguments() {
                let name = entry.name.map_or("", |name| self.symbols.spelling(name));
                let value = entry.value.take().unwrap_or_default();
                self.history.note(format!("{} {name} {value}", entry.thread))?;
                return Ok(());
            }
            return Err(Malformed::NotRunning { thread: entry.thread.clone() }.into());
        };
        let call = &self.history.calls[index];
        if let Some(name) = entry.name.filter(|&name| name != call.op.name) {
            let [ended, began] = [name, call.op.name].map(|name| self.symbols.spelling(name));
            if !names::same(ended, began) {
                return Err(Error::new(format!(
                    "thread {} ends {ended:?}, but its call from line {} is {began:?}",
                    entry.thread,
                    self.sources.lines[call.invoked()]
                )));
            }
        }
        if let Some(key) = entry.key.as_ref().filter(|key| !key.is_null()) {
            self.same_key(&call.op, key)?;
        }
        let outcome = match entry.step {
            Step::Return => Outcome::Returned(self.result(&call.op, entry.value.take())?),
            Step::Fail => Outcome::Failed,
            _ => Outcome::Pending,
        };
        Ok(self.history.end_call(index, outcome)?)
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
        self.preamble = Some(preamble);
        Ok(())
    }

    fn entry(&mut self, mut entry: Entry) -> Result<(), Error> {
        if !self.intervals.is_empty() {
            return Err(mixed());
        }
        match entry.step {
            Step::Invoke => self.invoke(&mut entry)?,
            Step::Return | Step::Fail | Step::Info => self.end(&mut entry)?,
            Step::Note => {
                let text = entry.value.take().unwrap_or_default();
                self.history.note(text.as_str().map_or_else(|| text.to_string(), Into::into))?;
            }
        }
        if entry.tie {
            self.history.tie();
        }
        let event = self.sources.lines.len() as u32;
        make_room(&mut self.sources.lines)?;
        self.sources.lines.push(entry.line.saturating_add(self.lines_before));
        for (name, value) in entry.extras {
            make_room(&mut self.sources.fields)?;
            self.sources.fields.push((event, name, value));
        }
        Ok(())
    }

    fn rows(&mut self, rows: Vec<Row>, names: Vec<Name>) -> Result<(), Error> {
        if self.independent {
            return Err(Error::new(
                "this format has no [key value] pairs, so leave out --independent",
            ));
        }
        self.intervals.extend(&rows, &names, self.lines_before)
    }

    fn interval(&mut self, interval: Interval) -> Result<(), Error> {
        if !self.sources.lines.is_empty() {
            return Err(mixed());
        }
        let Interval { line, name, thread, key, input, output, start, end, extras } = interval;
        let op = self.op(name, key, input)?;
        let outcome = match end {
            Some(_) => Outcome::Returned(self.result(&op, output)?),
            None => Outcome::Pending,
        };
        let line = line.saturating_add(self.lines_before);
        self.intervals.push(line, thread, (op, outcome), (start, end), extras)
    }
}
