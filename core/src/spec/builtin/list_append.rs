//! Lists by key, which transactions append to and read whole.

use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::sync::Arc;

use foldhash::HashMap;

use super::txn::{self, APPEND, TXN};
use crate::Value;
use crate::deadline::Deadline;
use crate::spec::decode::{
    Build, Decode, Given, Misfit, Operations, Returned, misfit, no_capacity,
};
use crate::spec::family::{Family, ObjectKind};
use crate::spec::internals::Internals;
use crate::spec::meaning::{Kept, Meaning};
use crate::spec::shape::{ListAct, Shape};
use crate::spec::{CallOf, Data, Header, Keys, Operation, Spec};

/// A list of `V`s for each `K`, all empty at first. A call is a transaction: its accesses run as one
/// step, and it returns the list that each of its reads saw.
///
/// For transactions, linearizability is known as strict serializability.
///
/// ```
/// use histcheck::spec::{ListAccess::*, ListAppend};
/// use histcheck::{Condition, History, check};
///
/// // The last read misses an append that had returned on another thread.
/// let mut history = History::new();
/// history.call(1, vec![Append('x', 10), Read('x')], [vec![10]])?;
/// history.call(2, vec![Read('x')], [vec![]])?;
/// assert!(check(&ListAppend::new(), &history, Condition::Lin).is_violated());
/// assert!(check(&ListAppend::new(), &history, Condition::Sc).holds());
/// # Ok::<(), histcheck::Malformed>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ListAppend<K = u64, V = u64>(PhantomData<(K, V)>);

/// One part of a transaction on a [`ListAppend`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ListAccess<K = u64, V = u64> {
    /// Adds a value to the end of the key's list.
    Append(K, V),
    /// Reads the key's list, seeing the transaction's own earlier appends.
    Read(K),
}

impl<K, V> ListAccess<K, V> {
    fn key(&self) -> &K {
        let (Self::Append(key, _) | Self::Read(key)) = self;
        key
    }

    fn is_read(&self) -> bool {
        matches!(self, Self::Read(_))
    }
}

impl<K, V> ListAppend<K, V> {
    /// Lists that are all empty.
    pub fn new() -> Self {
        Self(PhantomData)
    }
}

impl<K, V> Default for ListAppend<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

/// What each access does, without the reads of a pending call. `None` if the result has another
/// number of lists than there are reads.
fn acts<'a, K, V>(
    txn: &'a [ListAccess<K, V>],
    result: Option<&'a Arc<[Vec<V>]>>,
) -> Option<impl Iterator<Item = ListAct<&'a K, &'a V, &'a [V]>>> {
    let reads = txn.iter().filter(|access| access.is_read()).count();
    let mut lists = result.into_iter().flat_map(|lists| lists.iter());
    let acts = txn.iter().filter_map(move |access| match access {
        ListAccess::Append(key, value) => Some(ListAct::Append(key, value)),
        ListAccess::Read(key) => Some(ListAct::Read(key, lists.next()?.as_slice())),
    });
    result.is_none_or(|lists| lists.len() == reads).then_some(acts)
}

/// A transaction as files spell it: with null for each read, unless `lists` has what it saw.
fn to_value<K: Data, V: Data>(txn: &[ListAccess<K, V>], lists: &[Vec<V>]) -> Value {
    let mut lists = lists.iter().map(|list| list.iter().map(Value::of).collect());
    let triples = txn.iter().map(|access| {
        let (verb, value) = match access {
            ListAccess::Append(_, value) => ("append", Value::of(value)),
            ListAccess::Read(_) => ("read", lists.next().unwrap_or_default()),
        };
        Value::from_iter([verb.into(), Value::of(access.key()), value])
    });
    triples.collect()
}

impl<K: Data + Ord, V: Data> Spec for ListAppend<K, V> {
    type Op = Vec<ListAccess<K, V>>;
    type Ret = Arc<[Vec<V>]>;
    /// The lists that are not empty.
    type State = BTreeMap<K, Vec<V>>;

    fn init(&self) -> Self::State {
        BTreeMap::new()
    }

    fn step(
        &self,
        mut lists: Self::State,
        txn: &Self::Op,
    ) -> impl IntoIterator<Item = (Self::Ret, Self::State)> {
        let mut seen = Vec::new();
        for access in txn {
            match access {
                ListAccess::Append(key, value) => {
                    lists.entry(key.clone()).or_default().push(value.clone());
                }
                ListAccess::Read(key) => seen.push(lists.get(key).cloned().unwrap_or_default()),
            }
        }
        [(seen.into(), lists)]
    }

    fn keys(&self, txn: &Self::Op) -> Keys {
        Keys::many(txn.iter().map(ListAccess::key))
    }

    fn is_read_only(&self, txn: &Self::Op, _: &Self::Ret) -> bool {
        txn.iter().all(ListAccess::is_read)
    }

    fn describe(&self, txn: &Self::Op) -> Operation {
        Operation::new("txn").value(to_value(txn, &[]))
    }

    /// A transaction with no reads has nothing to tell.
    fn describe_result(&self, txn: &Self::Op, lists: &Self::Ret) -> Option<Value> {
        txn.iter().any(ListAccess::is_read).then(|| to_value(txn, lists))
    }

    fn header(&self) -> Header {
        Header::new("list-append")
    }

    fn internals(&self) -> &impl Internals<Self> {
        self
    }
}

impl<K: Data + Ord, V: Data> Internals<Self> for ListAppend<K, V> {
    fn family(&self) -> Family {
        Family::one(ObjectKind::Lists)
    }

    fn meaning(&self, txn: &Vec<ListAccess<K, V>>, result: Option<&Arc<[Vec<V>]>>) -> Meaning {
        let written = |act: ListAct<&K, &V, &[V]>| match act {
            ListAct::Append(key, value) => ListAct::Append(Value::of(key), Value::of(value)),
            ListAct::Read(key, list) => {
                ListAct::Read(Value::of(key), list.iter().map(Value::of).collect())
            }
        };
        acts(txn, result)
            .map_or(Meaning::Impossible, |all| Meaning::Lists(all.map(written).collect()))
    }

    /// A read of a key with no kept value goes too, as it would see nothing.
    fn trimmed(
        &self,
        txn: &Vec<ListAccess<K, V>>,
        result: Option<&Arc<[Vec<V>]>>,
        kept: &Kept,
    ) -> Option<(Vec<ListAccess<K, V>>, Option<Arc<[Vec<V>]>>)> {
        let is_kept = |key: &K, value: &V| kept.has(Value::of(key), Value::of(value));
        let is_key_kept = |key: &K| kept.has_key(&Value::of(key));
        let lists = acts(txn, result)?.filter_map(|act| match act {
            ListAct::Read(key, list) if is_key_kept(key) => {
                Some(list.iter().filter(|value| is_kept(key, value)).cloned().collect())
            }
            _ => None,
        });
        let accesses = txn.iter().filter(|access| match access {
            ListAccess::Append(key, value) => is_kept(key, value),
            ListAccess::Read(key) => is_key_kept(key),
        });
        Some((accesses.cloned().collect(), result.map(|_| lists.collect())))
    }

    /// This spares the copy of a list that a step makes for each read.
    fn pending_results(&self, order: &[&CallOf<Self>]) -> Option<Vec<Arc<[Vec<V>]>>> {
        let (mut lists, mut results) = (HashMap::<&K, Vec<V>>::default(), Vec::new());
        for call in order {
            let mut seen = Vec::new();
            for access in call.op() {
                match access {
                    ListAccess::Append(key, value) => {
                        lists.entry(key).or_default().push(value.clone())
                    }
                    ListAccess::Read(key) if call.is_pending() => {
                        seen.push(lists.get(key).cloned().unwrap_or_default());
                    }
                    ListAccess::Read(_) => {}
                }
            }
            results.extend(call.is_pending().then(|| seen.into()));
        }
        Some(results)
    }

    fn shape(&self, calls: &[&CallOf<Self>], deadline: Deadline) -> Option<Shape> {
        Shape::lists(calls, deadline, |txn, result| acts(txn, result))
    }
}

impl Decode for ListAppend<Value, Value> {
    const OPERATIONS: Operations<Self::Op> = &[(TXN, |given| {
        txn::accesses(given, APPEND, |key, value| match value {
            Some(value) => ListAccess::Append(key, value),
            None => ListAccess::Read(key),
        })
    })];

    fn from_header(header: &Header) -> Result<Self, Misfit> {
        no_capacity(header)?;
        match &header.init {
            Some(init) if !init.is_null() => misfit("the lists start empty, and take no init"),
            _ => Ok(Self::new()),
        }
    }

    fn op(&self, build: Build<Self::Op>, given: Given<'_>) -> Result<Self::Op, Misfit> {
        build(given)
    }

    fn result(&self, _: &Self::Op, returned: Returned<'_>) -> Result<Self::Ret, Misfit> {
        let list = |seen: &Value| match seen.as_array() {
            Some(list) => Ok(list.to_vec()),
            None if seen.is_null() => Ok(Vec::new()),
            None => misfit(format!("a read gives a list, or null for none, but one gives {seen}")),
        };
        txn::reads(returned, APPEND)?.into_iter().map(list).collect()
    }
}
