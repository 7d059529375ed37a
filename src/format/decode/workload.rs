//! What the values of a recording say of its workload, where the names of its operations do not.

use crate::Value;
use crate::format::recording::RawCall;
use crate::format::{Error, Unpacked, names};
use histcheck_core::internal::decode::txn::{self, APPEND};
use histcheck_core::internal::decode::without_kind;
use histcheck_core::internal::{EditCall, EditHistory, READ_ALL, Tables};

/// What lies under the key that `jepsen.independent` may have paired a value with.
fn unpaired(value: &Value) -> &Value {
    match value.as_array() {
        Some([key, inner]) if key.as_array().is_none() && inner.as_array().is_some() => inner,
        _ => value,
    }
}

/// The verbs of a call whose value is an array of accesses, such as `[[:r 1 nil]]`.
fn verbs(call: &RawCall) -> impl Iterator<Item = &str> {
    let accesses = call.op().value.iter().filter_map(|value| unpaired(value).as_array()).flatten();
    accesses.filter_map(|access| txn::verb(access.as_array()?))
}

impl Unpacked {
    pub(super) fn used_names(&self) -> Vec<&str> {
        self.operation_names()
            .iter()
            .map(|&(name, _)| self.sources.tables().spelling(name))
            .collect()
    }

    /// Whether every call is a transaction, by its name or else by its value.
    pub(in crate::format) fn has_only_transactions(&self) -> bool {
        let (calls, spellings) = (self.history.calls(), &self.sources.tables().names);
        let is_txn: Vec<bool> = spellings.iter().map(|name| super::is_txn(name)).collect();
        let is_one = |call: &RawCall| {
            is_txn[call.op().name as usize]
                || call.op().value.as_ref().is_some_and(|value| txn::is_accesses(unpaired(value)))
        };
        let shows_it =
            |call: &RawCall| is_txn[call.op().name as usize] || verbs(call).next().is_some();
        calls.iter().all(is_one) && calls.iter().any(shows_it)
    }

    /// Calls them all `txn`, if they are all transactions.
    pub(super) fn name_transactions(&mut self) {
        if self.has_only_transactions() {
            let name = self.sources.tables().names.len() as u32;
            self.sources.tables_mut().names.push(txn::TXN[0].into());
            self.history.parts().calls.iter_mut().for_each(|call| call.parts().op.name = name);
        }
    }

    pub(super) fn appends_to_lists(&self) -> bool {
        let appends = |call| verbs(call).any(|verb| names::is_among(verb, APPEND));
        self.has_only_transactions() && self.history.calls().iter().any(appends)
    }

    /// Whether values are added, and a read gives an array. A counter has the same names.
    pub(super) fn reads_a_set_whole(&self) -> bool {
        let spellings = &self.sources.tables().names;
        let is_read: Vec<bool> = spellings.iter().map(|it| names::is_among(it, READ_ALL)).collect();
        let gives_array = |call: &RawCall| {
            let Some(Some(result)) = call.result().filter(|_| is_read[call.op().name as usize])
            else {
                return false;
            };
            // Only a read that was given a key returns one.
            let is_paired = call.op().value.as_ref().is_some_and(|it| it.as_array().is_some());
            let result =
                result.as_array().filter(|_| is_paired).and_then(<[_]>::last).unwrap_or(result);
            without_kind(result).as_array().is_some()
        };
        is_read.contains(&true)
            && self.used_names().into_iter().any(super::adds_to_a_set)
            && (!self.long_reads.is_empty() || self.history.calls().iter().any(gives_array))
    }

    /// Whether all calls are reads without keys, and each gives a map of integers. A register has the
    /// same name for that.
    pub(super) fn only_reads_balances(&self) -> bool {
        let mut results = self.history.calls().iter().filter_map(RawCall::result).peekable();
        let is_balances = |result: &Option<Value>| {
            let accounts = result.as_ref().and_then(|result| without_kind(result).as_object());
            accounts
                .is_some_and(|all| !all.is_empty() && all.values().all(|it| it.as_i64().is_some()))
        };
        matches!(self.used_names()[..], [only] if names::same(only, "read"))
            && !self.keys.has_any()
            && results.peek().is_some()
            && results.all(is_balances)
    }

    /// Refuses a workload that is known, and that no specification here can judge.
    pub(super) fn refuse_other_workloads(&self) -> Result<(), Error> {
        // Only Jepsen and Maelstrom have these.
        if !self.format.echoes_arguments() {
            return Ok(());
        }
        let uses_a_log = |call| verbs(call).any(|verb| names::is_among(verb, &["send", "poll"]));
        let mut first_calls = self.operation_names().into_iter().map(|(_, call)| call);
        if first_calls.any(uses_a_log) {
            return Err(Error::new(
                "this is the Kafka workload, which is not checked here: its polls may lag and its \
                 offsets may skip, so it is no question of linearizability; its verdict is in the \
                 run's results.edn",
            ));
        }
        if matches!(self.used_names()[..], [only] if names::same(only, "echo")) {
            return Err(Error::new(
                "this is the echo workload, which is not checked here: its calls share no state, so \
                 their order cannot matter; its verdict is in the run's results.edn",
            ));
        }
        Ok(())
    }
}
