//! A history as it was read, before a specification gives its calls their types.

pub(super) mod column;
mod confirm;
mod deserialize;
pub(super) mod long_reads;
pub(super) mod nil_read;
mod omitted;
pub(super) mod rows;

use std::borrow::Cow;
use std::io::{self, Write};

use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::entry::Name;
use super::syntax::edn::marks::Spelling;
use super::{AnyBuiltin, Error, Format, Sources, SpecName};
use crate::spec::{Header, Operation};
use crate::{Call, History, Outcome, Value};
use histcheck_core::internal::{EditCall, EditHistory, NativeWriter, Tables};
use long_reads::LongReads;
use rows::Rows;

/// An operation as a file spells it.
#[derive(Clone, Debug)]
pub(super) struct RawOp {
    pub name: Name,
    pub key: Key,
    pub value: Option<Value>,
}

/// A result is `None` where the file gives none.
pub(super) type RawCall = Call<RawOp, Option<Value>>;
pub(super) type RawHistory = History<RawOp, Option<Value>>;

/// An index into [`KeyTable`]. It keeps a call small, since most have no key.
pub(super) type Key = u32;

pub(super) const NO_KEY: Key = Key::MAX;

#[derive(Clone, Debug, Default)]
pub(super) struct KeyTable(IndexSet<Value, RandomState>);

impl KeyTable {
    #[inline]
    pub fn intern(&mut self, key: Option<Value>) -> Key {
        key.map_or(NO_KEY, |key| self.0.insert_full(key).0 as Key)
    }

    #[inline]
    pub fn get(&self, key: Key) -> Option<&Value> {
        self.0.get_index(key as usize)
    }

    /// A recorder that writes every field gives `null` where there is no key.
    pub fn has_any(&self) -> bool {
        self.0.iter().any(|key| !key.is_null())
    }
}

/// A well-formed history whose operations are still names and JSON values.
#[derive(Clone, Debug)]
pub struct Recording {
    /// While there are `rows` this is only their [sample](Rows::sample), and `sources` has no lines.
    /// Whatever needs the calls themselves starts with [`unpacked`](Self::unpacked).
    pub(super) history: RawHistory,
    pub(super) rows: Option<Box<Rows>>,
    pub(super) keys: KeyTable,
    pub(super) long_reads: LongReads,
    pub(super) header: Header,
    pub(super) format: Format,
    pub(super) sources: Sources,
    pub(super) warnings: Vec<String>,
    pub(super) is_blank: bool,
}

impl Recording {
    /// Writes the recording in the native format, with its operations spelt as they were read.
    ///
    /// # Errors
    ///
    /// If `out` fails.
    pub fn write_native(&self, mut out: impl Write) -> io::Result<()> {
        if self.rows.is_some() || !self.long_reads.is_empty() {
            return self.clone().unpacked().with_whole_reads().write_native(out);
        }
        let writer = NativeWriter { origins: None, sources: Some(&self.sources) };
        let describe = |op: &RawOp| describe(op, &self.sources, &self.keys);
        writer.write_described(&self.header, &self.history, describe, &mut out)
    }

    /// The format that the input had.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The file's header, with the reader's overrides.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The number of calls.
    pub fn call_count(&self) -> usize {
        self.rows.as_ref().map_or(self.history.calls().len(), |rows| rows.events.len())
    }

    /// Whether the input was an empty list, with no event and no header.
    pub fn is_blank(&self) -> bool {
        self.is_blank
    }

    /// Where the events came from.
    pub fn sources(&self) -> &Sources {
        self.rows.as_ref().map_or(&self.sources, |rows| rows.sources(&self.sources))
    }

    /// What was odd about the input, though not wrong.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }

    /// The names of the operations, each with its first call.
    pub(super) fn operation_names(&self) -> Vec<(Name, &RawCall)> {
        let mut seen = vec![false; self.sources.tables().names.len()];
        let is_first =
            |call: &&RawCall| !std::mem::replace(&mut seen[call.op().name as usize], true);
        self.history.calls().iter().filter(is_first).map(|call| (call.op().name, call)).collect()
    }

    /// Takes EDN's marks off the keys and the values.
    pub(super) fn unmark(&mut self) {
        let marked = std::mem::take(&mut self.keys).0;
        let mut spelling = Spelling::apart(marked.iter(), false);
        let unmark_key = |mut key| {
            spelling.unmark(&mut key);
            self.keys.intern(Some(key))
        };
        let keys: Vec<Key> = marked.into_iter().map(unmark_key).collect();

        let numbers_by_size = self.spec_name().is_ok_and(SpecName::takes_numbers_by_size);
        // A pair of a key and a value is itself never compared.
        let is_paired = self.has_evident_keys();
        let values =
            self.history.calls().iter().flat_map(|call| {
                call.op().value.iter().chain(call.result().and_then(Option::as_ref))
            });
        let parts = values.flat_map(|value| {
            value.as_array().filter(|_| is_paired).unwrap_or(std::slice::from_ref(value))
        });
        let mut spelling = Spelling::apart(parts.chain(self.long_reads.values()), numbers_by_size);
        self.long_reads.change_values(|value| spelling.unmark(value));
        for call in self.history.parts().calls {
            call.parts().op.key = keys.get(call.op().key as usize).copied().unwrap_or(NO_KEY);
            call.parts().op.value.iter_mut().for_each(|value| spelling.unmark(value));
            if let Outcome::Returned(Some(result)) = call.parts().outcome {
                spelling.unmark(result);
            }
        }
    }

    pub(super) fn in_file(&self, error: Error) -> Error {
        error.in_file(self.sources.tables().file.as_deref())
    }

    /// Places `error` at the invocation of `call`.
    pub(super) fn blame(&self, call: &RawCall, error: Error) -> Error {
        blame(&self.sources, &self.keys, call, call.invoked(), error)
    }

    /// The calls, and what it takes to type them.
    pub(super) fn into_parts(self) -> (RawHistory, Context) {
        let Self { history, keys, long_reads, sources, .. } = self;
        (history, Context { keys, long_reads, sources })
    }
}

/// What a recording's calls refer to.
pub(super) struct Context {
    pub keys: KeyTable,
    pub long_reads: LongReads,
    pub sources: Sources,
}

impl Context {
    /// Types one call. `op` is given its key, and `result` what it returned.
    #[inline]
    pub fn typed<'a, Op, Ret>(
        &'a self,
        call: &RawCall,
        op: impl FnOnce(Option<&'a Value>) -> Result<Op, Error>,
        result: impl FnOnce(&Op, Option<&Value>) -> Result<Ret, Error>,
    ) -> Result<(Op, Outcome<Ret>), Error> {
        let fault = |event, error| blame(&self.sources, &self.keys, call, event, error);
        let op = op(self.keys.get(call.op().key)).map_err(|error| fault(call.invoked(), error))?;
        let outcome = try_map_outcome(call.outcome(), |given| result(&op, given.as_ref()));
        Ok((op, outcome.map_err(|error| fault(call.ended().unwrap_or_default(), error))?))
    }
}

pub(super) fn try_map_outcome<A, B, E>(
    outcome: &Outcome<A>,
    convert: impl FnOnce(&A) -> Result<B, E>,
) -> Result<Outcome<B>, E> {
    Ok(match outcome {
        Outcome::Returned(result) => Outcome::Returned(convert(result)?),
        Outcome::Failed => Outcome::Failed,
        Outcome::Pending => Outcome::Pending,
    })
}

pub(super) fn describe(op: &RawOp, sources: &Sources, keys: &KeyTable) -> Operation {
    let name = Cow::Owned(sources.tables().spelling(op.name).into());
    let mut operation = Operation::new(name);
    (operation.key, operation.value) = (keys.get(op.key).cloned(), op.value.clone());
    operation
}

/// The file's text is gone by now, so the call stands in for it.
#[cold]
fn blame(sources: &Sources, keys: &KeyTable, call: &RawCall, event: usize, error: Error) -> Error {
    let operation = describe(call.op(), sources, keys);
    let text = match call.result() {
        Some(Some(result)) if Some(event) == call.ended() => {
            format!("{operation} returns {result}")
        }
        _ => operation.to_string(),
    };
    error.at(sources.tables().lines[event]).showing(&text).in_file(sources.tables().file.as_deref())
}
