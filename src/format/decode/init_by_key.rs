//! The header's `init_by_key`, as pairs of the very keys that the calls use.
//!
//! It may be written as an object, whose names are strings even where the keys are integers. And
//! under `--independent` a transaction's key is `[outer, inner]`, where the user knows just `inner`.

use std::collections::BTreeMap;

use foldhash::HashSet;

use crate::Value;
use crate::format::{Error, Unpacked};
use histcheck_core::internal::Entries;
use histcheck_core::internal::decode::key_named;
use histcheck_core::internal::decode::txn;

/// A key that some call names, with the key of that call's own map if it has one.
type UsedKey<'a> = (Option<&'a Value>, &'a Value);

impl Unpacked {
    pub(super) fn resolve_init_by_key(&mut self) -> Result<(), Error> {
        let Some(given) = self.header.init_by_key.take().filter(|given| !given.is_null()) else {
            return Ok(());
        };
        let used = self.used_keys();
        let inner_keys: HashSet<&Value> = used.iter().map(|&(_, key)| key).collect();
        let mut inits = entries(&given, &inner_keys).map_err(|error| self.in_file(error))?;
        let nested = used.iter().filter_map(|&(outer, key)| {
            Some((Value::from_iter([outer?.clone(), key.clone()]), inits.get(key)?.clone()))
        });
        for (key, init) in nested.collect::<Vec<_>>() {
            inits.entry(key).or_insert(init);
        }
        self.header = std::mem::take(&mut self.header).with_entries(inits.into_iter());
        Ok(())
    }

    fn used_keys(&self) -> HashSet<UsedKey<'_>> {
        let mut used = HashSet::default();
        for call in self.history.calls() {
            let own = self.keys.get(call.op().key).filter(|key| !key.is_null());
            let accesses = call.op().value.iter().filter(|value| txn::is_accesses(value));
            let accesses = accesses.filter_map(Value::as_array).flatten().filter_map(txn::parts);
            used.extend(accesses.map(|(_, key, _)| (own, key)).chain(own.map(|key| (None, key))));
        }
        used
    }
}

fn entries(given: &Value, used: &HashSet<&Value>) -> Result<BTreeMap<Value, Value>, Error> {
    if let Some(fields) = given.as_object() {
        let key = |name: &str| {
            Some(Value::from(name))
                .filter(|it| used.contains(it))
                .unwrap_or_else(|| key_named(name))
        };
        return Ok(fields.iter().map(|(name, init)| (key(name), init.clone())).collect());
    }
    let refuse = |part: &Value| {
        Error::new(format!("init_by_key is an object, or an array of [key, init], but has {part}"))
    };
    let mut inits = BTreeMap::new();
    for pair in given.as_array().ok_or_else(|| refuse(given))? {
        let Some([key, init]) = pair.as_array() else { return Err(refuse(pair)) };
        if inits.insert(key.clone(), init.clone()).is_some() {
            return Err(Error::new(format!("init_by_key has the key {key} twice")));
        }
    }
    Ok(inits)
}
