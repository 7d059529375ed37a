//! A recording with a call for each call of its file, before a specification gives them their types.

use std::borrow::Cow;

use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::long_reads::LongReads;
use crate::format::entry::Name;
use crate::format::syntax::edn::marks::Spelling;
use crate::format::{Error, Format, Sources, SpecName};
use crate::spec::{Header, Operation};
use crate::{Call, History, Outcome, Value};
use histcheck_core::internal::{EditCall, EditHistory, Tables};

/// An operation as a file spells it.
#[derive(Clone, Debug)]
pub(in crate::format) struct RawOp {
    pub name: Name,
    pub key: Key,
    pub value: Option<Value>,
}

/// A result is `None` where the file gives none.
pub(in crate::format) type RawCall = Call<RawOp, Option<Value>>;
pub(in crate::format) type RawHistory = History<RawOp, Option<Value>>;

/// An index into [`KeyTable`]. It keeps a call small, since most have no key.
pub(in crate::format) type Key = u32;

pub(in crate::format) const NO_KEY: Key = Key::MAX;

#[derive(Clone, Debug, Default)]
pub(in crate::format) struct KeyTable(IndexSet<Value, RandomState>);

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

#[derive(Clone, Debug)]
pub struct Unpacked {
    pub(in crate::format) history: RawHistory,
    pub(in crate::format) keys: KeyTable,
    pub(in crate::format) long_reads: LongReads,
    pub(in crate::format) header: Header,
    pub(in crate::format) format: Format,
    pub(in crate::format) sources: Sources,
}

impl Unpacked {
    /// The names of the operations, each with its first call.
    pub(in crate::format) fn operation_names(&self) -> Vec<(Name, &RawCall)> {
        let mut seen = vec![false; self.sources.tables().names.len()];
        let is_first =
            |call: &&RawCall| !std::mem::replace(&mut seen[call.op().name as usize], true);
        self.history.calls().iter().filter(is_first).map(|call| (call.op().name, call)).collect()
    }

    /// Takes EDN's marks off the keys and the values.
    pub(in crate::format) fn unmark(&mut self) {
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

    pub(in crate::format) fn in_file(&self, error: Error) -> Error {
        error.in_file(self.sources.tables().file.as_deref())
    }

    /// Places `error` at the invocation of `call`.
    pub(in crate::format) fn blame(&self, call: &RawCall, error: Error) -> Error {
        blame(&self.sources, &self.keys, call, call.invoked(), error)
    }

    /// The calls, and what it takes to type them.
    pub(in crate::format) fn into_parts(self) -> (RawHistory, Context) {
        let Self { history, keys, long_reads, sources, .. } = self;
        (history, Context { keys, long_reads, sources })
    }
}

/// What a recording's calls refer to.
pub(in crate::format) struct Context {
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

pub(in crate::format) fn try_map_outcome<A, B, E>(
    outcome: &Outcome<A>,
    convert: impl FnOnce(&A) -> Result<B, E>,
) -> Result<Outcome<B>, E> {
    Ok(match outcome {
        Outcome::Returned(result) => Outcome::Returned(convert(result)?),
        Outcome::Failed => Outcome::Failed,
        Outcome::Pending => Outcome::Pending,
    })
}

pub(in crate::format) fn describe(op: &RawOp, sources: &Sources, keys: &KeyTable) -> Operation {
    let name = Cow::Owned(sources.tables().spelling(op.name).into());
    let mut operation = Operation::new(name);
    (operation.key, operation.value) = (keys.get(op.key).cloned(), op.value.clone());
    operation
}

/// The file's text is gone by now, so the call stands in for it.
#[cold]
pub(super) fn blame(
    sources: &Sources,
    keys: &KeyTable,
    call: &RawCall,
    event: usize,
    error: Error,
) -> Error {
    let operation = describe(call.op(), sources, keys);
    let text = match call.result() {
        Some(Some(result)) if Some(event) == call.ended() => {
            format!("{operation} returns {result}")
        }
        _ => operation.to_string(),
    };
    error.at(sources.tables().lines[event]).showing(&text).in_file(sources.tables().file.as_deref())
}
