//! The map and its transactions, as files spell them.

use crate::Value;
use crate::spec::builtin::register::{CAS, WRITE};
use crate::spec::builtin::txn::{self, TXN};
use crate::spec::decode::{
    Build, CLEAR, Decode, Given, IS_EMPTY, LEN, Misfit, Operations, Returned, misfit, no_capacity,
};
use crate::spec::describe::Entries;
use crate::spec::{Access, Header, Map, MapOp, Reply};

impl Decode for Map<Value, Value> {
    const OPERATIONS: Operations<Self::Op> = &[
        (&["get", "read", "load", "r"], |given| given.key().map(MapOp::Get)),
        (&["put", "write", "set", "store", "w"], |given| {
            Ok(MapOp::Put(given.key()?, given.argument()?))
        }),
        (&["append"], |given| match given.argument()?.as_str() {
            Some(suffix) => Ok(MapOp::Append(given.key()?, suffix.into())),
            None => misfit("append takes a string"),
        }),
        (CAS, |given| {
            let (key, (old, new)) = (given.key()?, given.old_and_new()?);
            Ok(MapOp::Cas(key, old, new))
        }),
        (&["swap", "exchange", "get_and_set"], |given| {
            Ok(MapOp::Swap(given.key()?, given.argument()?))
        }),
        (&["remove", "delete", "del", "erase"], |given| given.bare(MapOp::Remove(given.key()?))),
        (&["get_or_insert", "or_insert", "get_or_put", "compute_if_absent"], |given| {
            Ok(MapOp::GetOrInsert(given.key()?, given.argument()?))
        }),
        (&["insert_if_absent", "put_if_absent", "set_if_absent", "try_insert", "setnx"], |given| {
            Ok(MapOp::InsertIfAbsent(given.key()?, given.argument()?))
        }),
        (TXN, transaction),
        (LEN, |given| given.keyless(MapOp::Len)),
        (IS_EMPTY, |given| given.keyless(MapOp::IsEmpty)),
        (CLEAR, |given| given.keyless(MapOp::Clear)),
    ];
    const TAKES_INIT_BY_KEY: bool = true;

    fn from_header(header: &Header) -> Result<Self, Misfit> {
        no_capacity(header)?;
        let entries = header.entries().map(|(key, value)| (key.clone(), value.clone()));
        Ok(Self::holding(entries).missing_reads_as(header.init.clone().unwrap_or_default()))
    }

    fn op(&self, build: Build<Self::Op>, given: Given<'_>) -> Result<Self::Op, Misfit> {
        build(given)
    }

    #[inline]
    fn result(&self, op: &Self::Op, returned: Returned<'_>) -> Result<Self::Ret, Misfit> {
        match op {
            MapOp::Get(_) | MapOp::Swap(..) | MapOp::Remove(_) | MapOp::GetOrInsert(..) => {
                returned.value().map(Reply::Value)
            }
            MapOp::Put(..) => {
                returned.unit_of_write("a put that returns the old value is named swap")
            }
            MapOp::Append(..) | MapOp::Clear => returned.unit(),
            MapOp::Cas(..) | MapOp::InsertIfAbsent(..) | MapOp::IsEmpty => returned.boolean(),
            MapOp::Len => returned.count(),
            MapOp::Txn(_) => {
                Ok(Reply::reads(txn::reads(returned, WRITE)?.into_iter().cloned().map(Some)))
            }
        }
    }
}

fn transaction(given: Given<'_>) -> Result<MapOp<Value, Value>, Misfit> {
    let access = |key, value| match value {
        Some(value) => Access::Write(key, value),
        None => Access::Read(key),
    };
    txn::accesses(given, WRITE, access).map(MapOp::Txn)
}
