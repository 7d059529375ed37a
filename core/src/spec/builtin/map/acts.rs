//! What a map's calls do to its cells, for the engines and for explanations.

use super::{Access, Map, MapOp, as_text, from_text, text_to_extend};
use crate::Value;
use crate::deadline::Deadline;
use crate::spec::family::{Family, ObjectKind, typed};
use crate::spec::internals::Internals;
use crate::spec::meaning::{Kept, Meaning, Sees, Touch};
use crate::spec::reply::describe_option;
use crate::spec::shape::{CellAct, Shape, TextAct};
use crate::spec::{CallOf, Data, Reply};

impl<K: Data + Ord, V: Data> Internals<Self> for Map<K, V> {
    fn family(&self) -> Family {
        Family::one(ObjectKind::Map)
    }

    fn meaning(&self, op: &MapOp<K, V>, result: Option<&Reply<V>>) -> Meaning {
        let touch = |(key, act): KeyAct<'_, K, V>| {
            Touch::new(Value::of(key), act.map(|value| value.map_or(Value::NULL, Value::of)))
        };
        let on_key = || cell_act(op, result, self.missing.as_ref()).and_then(touch);
        let meaning = match op {
            MapOp::Txn(accesses) => transaction_acts(accesses, result)
                .and_then(|acts| acts.into_iter().map(touch).collect())
                .map(Meaning::Transaction),
            MapOp::Append(..) => appended(op, result)
                .map(|(key, suffix)| Meaning::Cell(Touch::append(Value::of(key), suffix))),
            MapOp::Remove(_) => on_key().map(|it| Meaning::Cell(Touch { is_removal: true, ..it })),
            MapOp::GetOrInsert(key, value) if result.and_then(Reply::as_value) == Some(value) => {
                let write = touch((key, CellAct::Write(Some(value))));
                write.map(|write| Meaning::Cell(Touch { sees: Sees::OwnOrMissing, ..write }))
            }
            MapOp::Get(_)
            | MapOp::Put(..)
            | MapOp::Cas(..)
            | MapOp::Swap(..)
            | MapOp::GetOrInsert(..)
            | MapOp::InsertIfAbsent(..) => on_key().map(Meaning::Cell),
            MapOp::Len | MapOp::IsEmpty => Some(Meaning::ReadsAllCells),
            MapOp::Clear => Some(Meaning::clear(describe_option(&self.missing), result)),
        };
        meaning.unwrap_or(Meaning::Impossible)
    }

    /// The transaction with only the accesses that write or see a value that is `kept` at their key.
    fn trimmed(
        &self,
        op: &MapOp<K, V>,
        result: Option<&Reply<V>>,
        kept: &Kept,
    ) -> Option<(MapOp<K, V>, Option<Reply<V>>)> {
        let MapOp::Txn(accesses) = op else { return None };
        let (mut left, mut reads) = (Vec::new(), Vec::new());
        for (access, (key, act)) in accesses.iter().zip(transaction_acts(accesses, result)?) {
            if let CellAct::Read(value) | CellAct::Write(value) = act
                && kept.has(Value::of(key), value.map_or(Value::NULL, Value::of))
            {
                left.push(access.clone());
                reads.extend(matches!(act, CellAct::Read(_)).then(|| value.cloned()));
            }
        }
        Some((MapOp::Txn(left), result.map(|_| Reply::reads(reads))))
    }

    fn with_init(&self, init: &Value) -> Option<Self> {
        Some(self.clone().missing_reads_as(typed(init)?))
    }

    fn shape(&self, calls: &[&CallOf<Self>], deadline: Deadline) -> Option<Shape> {
        let missing = self.missing.as_ref();
        let initial = |key: &&K| self.first_value(key);
        Shape::cells(calls, deadline, initial, |op, result| cell_act(op, result, missing))
            .or_else(|| self.text_shape(calls, deadline))
            .or_else(|| self.transaction_shape(calls, deadline))
    }
}

impl<K: Data + Ord, V: Data> Map<K, V> {
    /// The shape of gets, puts and appends of text on a single key.
    fn text_shape<'a>(&'a self, calls: &[&'a CallOf<Self>], deadline: Deadline) -> Option<Shape> {
        let missing = self.missing.as_ref();
        // The inner `None` is a missing key that reads as no text.
        let text = |value: Option<&'a V>| match value.and_then(as_text) {
            None if value == missing && text_to_extend(missing).is_some() => Some(None),
            text => text.map(Some),
        };
        from_text::<V>(String::new())?;
        let mut only_key = None;
        let acts = calls.iter().map(|call| {
            let (op, result) = (call.op(), call.result());
            let (key, act) = match cell_act(op, result, missing) {
                Some((key, CellAct::Idle)) => (key, TextAct::Idle),
                Some((key, CellAct::Read(value))) => (key, TextAct::Read(text(value)?)),
                Some((key, CellAct::Write(value))) => (key, TextAct::Write(text(value)?)),
                Some(_) => return None,
                None => appended(op, result).map(|(key, end)| (key, TextAct::Append(end)))?,
            };
            (*only_key.get_or_insert(key) == key).then_some(act)
        });
        let acts = deadline.collect(acts.map_while(|act| act)).ok()?;
        if acts.len() < calls.len() {
            return None;
        }
        Shape::text(text(self.first_value(only_key?))?, &acts, deadline).ok()
    }

    /// The shape of transactions, among calls that each are a cell's act.
    fn transaction_shape(&self, calls: &[&CallOf<Self>], deadline: Deadline) -> Option<Shape> {
        let missing = self.missing.as_ref();
        Shape::transactions(
            calls,
            deadline,
            |key: &&K| self.first_value(key),
            |op, result| match op {
                MapOp::Txn(accesses) => transaction_acts(accesses, result),
                _ => Some(vec![cell_act(op, result, missing)?]),
            },
        )
    }
}

/// A key, and what a call does to its cell.
type KeyAct<'a, K, V> = (&'a K, CellAct<Option<&'a V>>);

/// What each access does, or `None` unless the result has a value for each read.
fn transaction_acts<'a, K, V>(
    accesses: &'a [Access<K, V>],
    result: Option<&'a Reply<V>>,
) -> Option<Vec<KeyAct<'a, K, V>>> {
    let mut reads = result.map_or(Some(&[][..]), Reply::as_reads)?.iter();
    let acts = accesses.iter().map(|access| match access {
        Access::Write(key, value) => Some((key, CellAct::Write(Some(value)))),
        Access::Read(key) if result.is_none() => Some((key, CellAct::Idle)),
        Access::Read(key) => Some((key, CellAct::Read(reads.next()?.as_ref()))),
    });
    acts.collect::<Option<_>>().filter(|_| reads.len() == 0)
}

/// What a call does to its key's cell, or `None` if it is more than a cell's act.
#[inline(always)]
fn cell_act<'a, K, V: Eq>(
    op: &'a MapOp<K, V>,
    result: Option<&'a Reply<V>>,
    missing: Option<&'a V>,
) -> Option<KeyAct<'a, K, V>> {
    let seen = match result {
        Some(Reply::Value(value)) => Some(Some(value)),
        Some(Reply::Empty) => Some(None),
        _ => None,
    };
    let replace = |new| match (result, seen) {
        (None, _) => CellAct::Write(new),
        (_, Some(old)) => CellAct::Swap(old, new),
        _ => CellAct::Impossible,
    };
    Some(match (op, result) {
        (MapOp::Get(key), None) => (key, CellAct::Idle),
        (MapOp::Get(key), _) => (key, seen.map_or(CellAct::Impossible, CellAct::Read)),
        (MapOp::Put(key, value), None | Some(Reply::Unit)) => (key, CellAct::Write(Some(value))),
        (MapOp::Put(key, _), _) => (key, CellAct::Impossible),
        (MapOp::Cas(key, old, new), _) => (key, CellAct::cas(Some(old), Some(new), result)),
        (MapOp::Swap(key, value), _) => (key, replace(Some(value))),
        (MapOp::Remove(key), _) => (key, replace(missing)),
        (MapOp::InsertIfAbsent(key, value), _) => (key, CellAct::cas(missing, Some(value), result)),
        (MapOp::GetOrInsert(key, value), None) => (key, CellAct::Swap(missing, Some(value))),
        (MapOp::GetOrInsert(key, value), _) => match seen {
            // It may have inserted its value, or found it.
            Some(Some(held)) if held == value => return None,
            Some(held @ Some(_)) if held != missing => (key, CellAct::Read(held)),
            _ => (key, CellAct::Impossible),
        },
        (MapOp::Append(..) | MapOp::Txn(_) | MapOp::Len | MapOp::IsEmpty | MapOp::Clear, _) => {
            return None;
        }
    })
}

/// The key and the suffix, if the call is an append with the result that appends have.
fn appended<'a, K, V>(op: &'a MapOp<K, V>, result: Option<&Reply<V>>) -> Option<(&'a K, &'a str)> {
    match (op, result) {
        (MapOp::Append(key, suffix), None | Some(Reply::Unit)) => Some((key, suffix)),
        _ => None,
    }
}
