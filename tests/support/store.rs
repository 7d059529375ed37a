//! A store with revisions, as a user would write its model.

use std::collections::BTreeMap;

use fastrand::Rng;
use histcheck::spec::Sequential;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Put(u8, u64),
    /// Only if the key has a value.
    Delete(u8),
    Range(u8, u8),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Reply {
    Revision(u64),
    Values(BTreeMap<u8, u64>),
    Refused,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Store {
    revision: u64,
    stride: u64,
    values: BTreeMap<u8, u64>,
}

fn apply(store: &mut Store, op: &Op) -> Reply {
    match *op {
        Op::Put(key, value) => _ = store.values.insert(key, value),
        Op::Delete(key) if store.values.remove(&key).is_none() => return Reply::Refused,
        Op::Delete(_) => {}
        Op::Range(from, to) => {
            return Reply::Values(store.values.range(from..=to).map(|(k, v)| (*k, *v)).collect());
        }
    }
    store.revision += store.stride;
    Reply::Revision(store.revision)
}

/// Each change adds `stride` to the revision.
pub fn without_hints(stride: u64) -> Sequential<Store, Op, Reply> {
    Sequential::new(Store { stride, ..Store::default() }, apply)
}

pub fn spec(stride: u64) -> Sequential<Store, Op, Reply> {
    without_hints(stride).with_revisions(|_, reply| match reply {
        Reply::Revision(revision) => Some(*revision),
        _ => None,
    })
}

/// It puts distinct values.
pub fn client(keys: u8) -> impl FnMut(&mut Rng) -> Op {
    let mut value = 0;
    move |rng| {
        let key = rng.u8(..keys);
        value += 1;
        match rng.u8(..6) {
            0..3 => Op::Put(key, value),
            3 => Op::Delete(key),
            _ => Op::Range(key, key + 2),
        }
    }
}
