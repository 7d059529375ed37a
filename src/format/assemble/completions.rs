//! Transactions as Elle's users write small cases: with no invocations, or with no processes.
//!
//! What is made up must order nothing. So made-up invocations leave all the events in one instant, and
//! then each transaction that names no process gets a thread of its own.

use histcheck_core::internal::decode::txn::{self, TXN};
use histcheck_core::internal::{EditHistory, Tables};

use super::Assembler;
use crate::Value;
use crate::format::Error;
use crate::format::entry::{Entry, EntryKind};

/// The one thread of transactions that are invoked, and name no process.
const UNNAMED: &str = "unnamed";

impl Assembler {
    #[inline]
    pub(super) fn may_be_elles(&self, entry: &Entry) -> bool {
        (self.has_completions
            || self.preamble.threadless
            || entry.thread.is_null()
            || self.history.calls().is_empty())
            && self.format.echoes_arguments()
    }

    /// Gives `entry` a thread, and adds its invocation if the file has none.
    #[cold]
    pub(super) fn make_up_what_is_missing(&mut self, entry: &mut Entry) -> Result<(), Error> {
        entry.tie |= self.has_completions;
        if entry.step == EntryKind::Note {
            return Ok(());
        }
        // An empty array may be anything, so it starts no file of completions.
        let may_be_txn = |value: &&Value| self.has_completions || value.as_array() != Some(&[]);
        let is_txn = entry.value.as_ref().filter(may_be_txn).is_some_and(txn::is_accesses);
        let is_completion = is_txn && entry.step != EntryKind::Invoke;
        if self.history.calls().is_empty() {
            (self.has_completions, self.preamble.timeless) = (is_completion, is_completion);
            self.preamble.threadless = entry.thread.is_null();
        }
        if self.preamble.threadless != entry.thread.is_null() {
            return Err(Error::new("some operations have a :process and some have none"));
        }
        if self.has_completions {
            return self.invoke_for(entry, is_completion);
        }
        if self.preamble.threadless {
            entry.thread = UNNAMED.into();
            if entry.step == EntryKind::Invoke && self.history.running_on(&entry.thread).is_some() {
                return Err(Error::new(
                    "two transactions run at once, so each needs a :process to match its end",
                ));
            }
        }
        Ok(())
    }

    fn invoke_for(&mut self, entry: &mut Entry, is_completion: bool) -> Result<(), Error> {
        if !is_completion {
            let first = self.sources.tables().lines[self.history.calls()[0].invoked()];
            return Err(Error::new(format!(
                "the transaction that ends on line {first} was never invoked, so each operation must \
                 be the end of a transaction; is the start of the file missing?"
            )));
        }
        if self.preamble.threadless {
            entry.thread = Value::from(self.history.calls().len());
        }
        entry.tie = true;
        let name = entry.name.unwrap_or_else(|| self.symbols.name(TXN[0]));
        self.event(Entry {
            tie: !self.history.calls().is_empty(),
            has_marks: entry.has_marks,
            name: Some(name),
            key: entry.key.clone(),
            value: entry.value.clone(),
            ..Entry::new(entry.line, EntryKind::Invoke, entry.thread.clone())
        })
    }
}
