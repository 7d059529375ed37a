//! Values that are `[key value]` pairs, as `jepsen.independent` writes them.

use super::catalog;
use crate::format::Unpacked;
use crate::format::recording::{NO_KEY, RawCall};
use crate::{Outcome, Value};
use histcheck_core::internal::decode::txn;
use histcheck_core::internal::{EditCall, EditHistory, Tables};

fn pair(value: Option<&Value>) -> Option<&[Value; 2]> {
    value?.as_array()?.try_into().ok()
}

/// The key and the value. Some tests write a cas flat, as `[key old new]`.
pub(in crate::format) fn unpair(value: &Value, is_cas: bool) -> Option<[Value; 2]> {
    match value.as_array()? {
        [key, value] => Some([key.clone(), value.clone()]),
        [key, old, new] if is_cas => {
            Some([key.clone(), Value::from_iter([old.clone(), new.clone()])])
        }
        _ => None,
    }
}

/// Whether `--independent` could read the call.
fn is_paired(call: &RawCall, is_cas: bool) -> bool {
    let Some([key, _]) = call.op().value.as_ref().and_then(|it| unpair(it, is_cas)) else {
        return false;
    };
    let result = call.result().and_then(Option::as_ref).and_then(Value::as_array);
    call.op().key == NO_KEY
        && result.is_none_or(|result| matches!(result, [same, _] if *same == key))
}

impl Unpacked {
    fn cas_names(&self) -> Vec<bool> {
        self.sources.tables().names.iter().map(|name| super::is_cas(name)).collect()
    }

    /// The first call that `--independent` would refuse.
    fn first_unpaired(&self) -> Option<&RawCall> {
        let is_cas = self.cas_names();
        self.history.calls().iter().find(|call| !is_paired(call, is_cas[call.op().name as usize]))
    }

    pub(super) fn first_unpaired_line(&self) -> Option<u32> {
        Some(self.sources.tables().lines[self.first_unpaired()?.invoked()])
    }

    /// Whether the values can only be pairs of a key and a value.
    ///
    /// That every value is a pair leaves doubt, since an object may hold pairs. So some call must
    /// also make no sense on a single object: `[key nil]` given to an operation that takes nothing,
    /// `[key [old new]]` to a cas, or `[key [accesses]]` to a transaction.
    pub(in crate::format) fn has_evident_keys(&self) -> bool {
        if self.first_unpaired().is_some() {
            return false;
        }
        let kind = |name: &str| {
            (catalog::takes_no_argument(name), super::is_cas(name) || super::is_txn(name))
        };
        let kinds: Vec<_> = self.sources.tables().names.iter().map(|name| kind(name)).collect();
        self.history.calls().iter().any(|call| {
            let Some([key, value]) = pair(call.op().value.as_ref()) else { return false };
            let (takes_nothing, takes_array) = kinds[call.op().name as usize];
            // A single register that holds pairs has the cas `[[a b] [c d]]`, or `[nil [c d]]`.
            let is_nested = key.as_array().is_none() && value.as_array().is_some();
            let takes_array = takes_array
                || value.as_array().is_some_and(|it| !it.is_empty()) && txn::is_accesses(value);
            !key.is_null() && (takes_nothing && value.is_null() || takes_array && is_nested)
        })
    }

    /// The recording as `--independent` reads it, if its values leave no doubt.
    pub(in crate::format) fn with_evident_keys(mut self) -> Self {
        if !self.has_evident_keys() {
            return self;
        }
        let is_cas = self.cas_names();
        for call in self.history.parts().calls {
            let is_cas = is_cas[call.op().name as usize];
            let take_key = |value: &mut Option<Value>| {
                let [key, inner] = unpair(value.as_ref()?, is_cas)?;
                *value = Some(inner);
                Some(key)
            };
            call.parts().op.key = self.keys.intern(take_key(&mut call.parts().op.value));
            if let Outcome::Returned(result) = call.parts().outcome {
                take_key(result);
            }
        }
        self
    }
}
