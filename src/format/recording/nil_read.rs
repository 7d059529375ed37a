//! Reads that returned nil, which Knossos takes to say nothing about the state.
//!
//! A read that matches every state fits anywhere in a run, so all that is left of it is that it
//! kept the object busy. That is exactly a failed call. Within a transaction, it is no access.

use super::RawCall;
use crate::format::{Recording, Unpacked, decode};
use crate::{Outcome, Value};
use histcheck_core::internal::{CallParts, EditCall, EditHistory, Tables};

/// What it means when a read returns nil.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum NilRead {
    /// The register or key held nil.
    #[default]
    Value,
    /// Nothing: the read matches every state, as in Knossos.
    Any,
}

#[derive(Clone, Copy)]
enum ReadStyle {
    Read,
    Txn,
    Other,
}

impl Recording {
    /// Whether [`NilRead::Any`] would change this history. It may, if its calls do not fit in memory.
    pub fn has_nil_reads(&self) -> bool {
        self.as_unpacked().ok().is_none_or(|unpacked| unpacked.has_nil_reads())
    }

    /// The same history, as if it had been read with [`NilRead::Any`].
    #[must_use]
    pub fn without_nil_reads(self) -> Self {
        Self { nil_read: NilRead::Any, ..self }
    }
}

impl Unpacked {
    fn has_nil_reads(&self) -> bool {
        let styles = self.styles();
        let has_keys = self.has_evident_keys();
        self.history.calls().iter().any(|call| {
            let Some(Some(result)) = call.result() else { return false };
            let value =
                result.as_array().filter(|_| has_keys).and_then(<[_]>::last).unwrap_or(result);
            match styles[call.op().name as usize] {
                ReadStyle::Read => value.is_null(),
                ReadStyle::Txn => accesses(value).iter().any(is_nil_read),
                ReadStyle::Other => false,
            }
        })
    }

    pub(super) fn without_nil_reads(mut self) -> Self {
        self = self.with_evident_keys();
        let styles = self.styles();
        for call in self.history.parts().calls {
            match (styles[call.op().name as usize], call.result()) {
                (ReadStyle::Read, Some(Some(value))) if value.is_null() => {
                    *call.parts().outcome = Outcome::Failed
                }
                (ReadStyle::Txn, _) => drop_nil_accesses(call),
                _ => {}
            }
        }
        self
    }

    fn styles(&self) -> Vec<ReadStyle> {
        let has_only_transactions = self.has_only_transactions();
        let style = |name: &str| {
            if has_only_transactions || decode::is_txn(name) {
                ReadStyle::Txn
            } else if decode::is_read(name) {
                ReadStyle::Read
            } else {
                ReadStyle::Other
            }
        };
        self.sources.tables().names.iter().map(|name| style(name)).collect()
    }
}

fn accesses(txn: &Value) -> &[Value] {
    txn.as_array().unwrap_or_default()
}

fn is_nil_read(access: &Value) -> bool {
    matches!(access.as_array(), Some([verb, _, value])
        if value.is_null() && verb.as_str().is_some_and(decode::is_read))
}

fn drop_nil_accesses(call: &mut RawCall) {
    let CallParts { op, outcome, .. } = call.parts();
    let (Some(asked), Outcome::Returned(Some(given))) = (&mut op.value, outcome) else {
        return;
    };
    let seen = accesses(given);
    // Lists of different lengths are left for the decoder to refuse.
    if accesses(asked).len() != seen.len() || !seen.iter().any(is_nil_read) {
        return;
    }
    if seen.iter().all(is_nil_read) {
        *call.parts().outcome = Outcome::Failed;
        return;
    }
    let kept = |txn: &[Value]| -> Value {
        let pairs = txn.iter().zip(seen).filter(|(_, seen)| !is_nil_read(seen));
        pairs.map(|(access, _)| access.clone()).collect()
    };
    (*asked, *given) = (kept(accesses(asked)), kept(seen));
}
