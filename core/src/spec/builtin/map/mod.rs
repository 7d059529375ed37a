//! Registers by key, with appends and transactions.

mod acts;
mod decode;

use std::any::Any;
use std::collections::BTreeMap;

use crate::Value;
use crate::spec::describe::Entries;
use crate::spec::internals::Internals;
use crate::spec::reply::describe_option;
use crate::spec::{Data, Header, Keys, Operation, Reply, Spec};

/// A map from `K` to `V`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Map<K = u64, V = u64> {
    missing: Option<V>,
    /// Ascending by key.
    initial: Vec<(K, V)>,
}

/// A call to a [`Map`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MapOp<K = u64, V = u64> {
    /// Returns the key's value, or empty.
    Get(K),
    /// Sets the key's value.
    Put(K, V),
    /// Adds text to the end of the key's value, or of the empty string if it has none or null.
    /// Enabled only on strings, held as a [`String`] or a [`Value`].
    Append(K, String),
    /// Replaces the first value by the second, and returns whether the first was there.
    Cas(K, V, V),
    /// Sets the key's value, and returns the old one or empty.
    Swap(K, V),
    /// Removes the key, and returns the old value or empty.
    Remove(K),
    /// Sets the key's value if it has none, and returns the value that it then has.
    GetOrInsert(K, V),
    /// Sets the key's value if it has none, and returns whether it did.
    InsertIfAbsent(K, V),
    /// Runs its accesses as one step, and returns [`Reply::reads`].
    Txn(Vec<Access<K, V>>),
    /// Returns how many keys there are, as a [`Reply::Count`].
    Len,
    /// Returns whether there are none.
    IsEmpty,
    /// Removes them all.
    Clear,
}

/// One part of a transaction.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Access<K = u64, V = u64> {
    /// Reads the key, seeing the transaction's own earlier writes.
    Read(K),
    /// Sets the key's value.
    Write(K, V),
}

impl<K, V> Access<K, V> {
    /// The key that is read or written.
    pub fn key(&self) -> &K {
        let (Self::Read(key) | Self::Write(key, _)) = self;
        key
    }
}

impl<K, V> Map<K, V> {
    /// A map that starts with no keys, and in which a missing key reads as empty.
    pub fn new() -> Self {
        Self { missing: None, initial: Vec::new() }
    }

    /// A map that starts with `entries`.
    pub fn holding(entries: impl IntoIterator<Item = (K, V)>) -> Self
    where
        K: Ord,
    {
        Self { missing: None, initial: BTreeMap::from_iter(entries).into_iter().collect() }
    }

    /// Makes a missing key read as `value`. A key that holds that value then counts as missing.
    #[must_use]
    pub fn missing_reads_as(self, value: V) -> Self {
        Self { missing: Some(value), ..self }
    }
}

impl<K, V> Default for Map<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K: Data + Ord, V: Data> Map<K, V> {
    fn get(&self, entries: &BTreeMap<K, V>, key: &K) -> Option<V> {
        entries.get(key).or(self.missing.as_ref()).cloned()
    }

    /// What `key` reads as before any call.
    fn first_value(&self, key: &K) -> Option<&V> {
        let place = self.initial.binary_search_by_key(&key, |(key, _)| key);
        place.map_or(self.missing.as_ref(), |place| Some(&self.initial[place].1))
    }

    /// Returns the old value. A value that reads as missing is not stored, so states are canonical.
    fn set(&self, entries: &mut BTreeMap<K, V>, key: &K, value: Option<&V>) -> Option<V> {
        let old = match value.filter(|&value| Some(value) != self.missing.as_ref()) {
            Some(value) => entries.insert(key.clone(), value.clone()),
            None => entries.remove(key),
        };
        old.or_else(|| self.missing.clone())
    }

    fn insert_if_absent(&self, entries: &mut BTreeMap<K, V>, key: &K, value: &V) -> bool {
        let is_absent = !entries.contains_key(key);
        if is_absent {
            self.set(entries, key, Some(value));
        }
        is_absent
    }

    fn apply(&self, entries: &mut BTreeMap<K, V>, op: &MapOp<K, V>) -> Option<Reply<V>> {
        Some(match op {
            MapOp::Get(key) => self.get(entries, key).into(),
            MapOp::Put(key, value) => {
                self.set(entries, key, Some(value));
                Reply::Unit
            }
            MapOp::Append(key, suffix) => {
                let old = self.get(entries, key);
                let longer = from_text([text_to_extend(old.as_ref())?, suffix].concat())?;
                self.set(entries, key, Some(&longer));
                Reply::Unit
            }
            MapOp::Cas(key, old, new) => {
                let found = self.get(entries, key).as_ref() == Some(old);
                if found {
                    self.set(entries, key, Some(new));
                }
                found.into()
            }
            MapOp::Swap(key, value) => self.set(entries, key, Some(value)).into(),
            MapOp::Remove(key) => self.set(entries, key, None).into(),
            MapOp::GetOrInsert(key, value) => {
                self.insert_if_absent(entries, key, value);
                self.get(entries, key).into()
            }
            MapOp::InsertIfAbsent(key, value) => self.insert_if_absent(entries, key, value).into(),
            MapOp::Len => Reply::Count(entries.len()),
            MapOp::IsEmpty => entries.is_empty().into(),
            MapOp::Clear => {
                entries.clear();
                Reply::Unit
            }
            MapOp::Txn(accesses) => {
                Reply::reads(accesses.iter().filter_map(|access| match access {
                    Access::Read(key) => Some(self.get(entries, key)),
                    Access::Write(key, value) => {
                        self.set(entries, key, Some(value));
                        None
                    }
                }))
            }
        })
    }

    /// A transaction as files spell it: with null for each read, unless `reads` has what it saw.
    fn describe_txn(accesses: &[Access<K, V>], reads: &[Option<V>]) -> Value {
        let mut reads = reads.iter().map(describe_option);
        let triples = accesses.iter().map(|access| {
            let (verb, value) = match access {
                Access::Read(_) => ("read", reads.next().unwrap_or_default()),
                Access::Write(_, value) => ("write", Value::of(value)),
            };
            Value::from_iter([verb.into(), Value::of(access.key()), value])
        });
        triples.collect()
    }
}

impl<K: Data + Ord, V: Data> Spec for Map<K, V> {
    type Op = MapOp<K, V>;
    type Ret = Reply<V>;
    type State = BTreeMap<K, V>;

    fn init(&self) -> BTreeMap<K, V> {
        let is_present = |(_, value): &&(K, V)| Some(value) != self.missing.as_ref();
        self.initial.iter().filter(is_present).cloned().collect()
    }

    fn step(
        &self,
        mut entries: BTreeMap<K, V>,
        op: &MapOp<K, V>,
    ) -> impl IntoIterator<Item = (Reply<V>, BTreeMap<K, V>)> {
        self.apply(&mut entries, op).map(|reply| (reply, entries))
    }

    fn keys(&self, op: &MapOp<K, V>) -> Keys {
        match op {
            MapOp::Get(key)
            | MapOp::Put(key, _)
            | MapOp::Append(key, _)
            | MapOp::Cas(key, ..)
            | MapOp::Swap(key, _)
            | MapOp::Remove(key)
            | MapOp::GetOrInsert(key, _)
            | MapOp::InsertIfAbsent(key, _) => Keys::one(key),
            MapOp::Len | MapOp::IsEmpty | MapOp::Clear => Keys::all(),
            MapOp::Txn(accesses) => Keys::many(accesses.iter().map(Access::key)),
        }
    }

    fn is_read_only(&self, op: &MapOp<K, V>, result: &Reply<V>) -> bool {
        match op {
            MapOp::Get(_) | MapOp::Len | MapOp::IsEmpty => true,
            MapOp::GetOrInsert(_, value) => result.as_value() != Some(value),
            MapOp::Txn(accesses) => accesses.iter().all(|access| matches!(access, Access::Read(_))),
            _ => matches!((op, result), (_, Reply::Bool(false)) | (MapOp::Remove(_), Reply::Empty)),
        }
    }

    fn describe(&self, op: &MapOp<K, V>) -> Operation {
        let on = |name: &'static str, key: &K| Operation::new(name).key(Value::of(key));
        match op {
            MapOp::Get(key) => on("get", key),
            MapOp::Put(key, value) => on("put", key).value(Value::of(value)),
            MapOp::Append(key, suffix) => on("append", key).value(suffix.as_str()),
            MapOp::Cas(key, old, new) => {
                on("cas", key).value(Value::from_iter([old, new].map(Value::of)))
            }
            MapOp::Swap(key, value) => on("swap", key).value(Value::of(value)),
            MapOp::Remove(key) => on("remove", key),
            MapOp::GetOrInsert(key, value) => on("get_or_insert", key).value(Value::of(value)),
            MapOp::InsertIfAbsent(key, value) => {
                on("insert_if_absent", key).value(Value::of(value))
            }
            MapOp::Txn(accesses) => Operation::new("txn").value(Self::describe_txn(accesses, &[])),
            MapOp::Len => Operation::new("len"),
            MapOp::IsEmpty => Operation::new("is_empty"),
            MapOp::Clear => Operation::new("clear"),
        }
    }

    fn describe_result(&self, op: &MapOp<K, V>, result: &Reply<V>) -> Option<Value> {
        match (op, result) {
            (MapOp::Txn(accesses), Reply::Reads(reads)) => {
                Some(Self::describe_txn(accesses, reads))
            }
            _ => result.describe(),
        }
    }

    fn header(&self) -> Header {
        let init = Some(describe_option(&self.missing)).filter(|init| !init.is_null());
        let entries = self.initial.iter().map(|(key, value)| (Value::of(key), Value::of(value)));
        Header { init, ..Header::new("map") }.with_entries(entries)
    }

    fn internals(&self) -> &impl Internals<Self> {
        self
    }
}

fn as_text<V: Data>(value: &V) -> Option<&str> {
    let any: &dyn Any = value;
    any.downcast_ref::<String>()
        .map(String::as_str)
        .or_else(|| any.downcast_ref::<Value>()?.as_str())
}

fn text_to_extend<V: Data>(value: Option<&V>) -> Option<&str> {
    let is_null = |value: &V| (value as &dyn Any).downcast_ref().is_some_and(Value::is_null);
    value.filter(|value| !is_null(value)).map_or(Some(""), as_text)
}

fn from_text<V: Data>(text: String) -> Option<V> {
    let is_string = std::any::TypeId::of::<V>() == std::any::TypeId::of::<String>();
    let boxed: Box<dyn Any> = if is_string { Box::new(text) } else { Box::new(Value::from(text)) };
    boxed.downcast().ok().map(|value| *value)
}
