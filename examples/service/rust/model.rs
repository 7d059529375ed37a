//! How the store behaves when one call runs at a time.

use std::collections::BTreeMap;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Put(char, u64),
    Range(char, char),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Reply {
    Revision(u64),
    Values(BTreeMap<char, u64>),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Store {
    revision: u64,
    values: BTreeMap<char, u64>,
}

impl Store {
    pub fn apply(&mut self, op: &Op) -> Reply {
        match *op {
            Op::Put(key, value) => {
                self.values.insert(key, value);
                self.revision += 1;
                Reply::Revision(self.revision)
            }
            Op::Range(from, to) => {
                Reply::Values(self.values.range(from..=to).map(|(k, v)| (*k, *v)).collect())
            }
        }
    }
}

pub fn revision(_: &Op, reply: &Reply) -> Option<u64> {
    if let Reply::Revision(revision) = reply { Some(*revision) } else { None }
}
