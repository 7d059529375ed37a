//! The parts of a state that an operation touches.

use std::hash::{BuildHasher, Hash};

use foldhash::quality::FixedState;

/// The keys that an operation touches. See [`Spec::keys`](super::Spec::keys).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Keys(Hashes);

/// Only hashes are kept. A collision checks two keys together, which is slower but still right.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Hashes {
    All,
    One(u64),
    Many(Vec<u64>),
}

impl Keys {
    /// The whole state.
    pub fn all() -> Self {
        Self(Hashes::All)
    }

    /// One key. Use the same type for a key in every operation.
    pub fn one(key: impl Hash) -> Self {
        Self(Hashes::One(hash(key)))
    }

    /// Several keys at once, as in a transaction.
    pub fn many(keys: impl IntoIterator<Item = impl Hash>) -> Self {
        Self(Hashes::Many(keys.into_iter().map(hash).collect()))
    }

    /// Whether the two are known to share no key, so that their calls may be checked apart.
    pub fn is_disjoint(&self, other: &Self) -> bool {
        let both = self.hashes().zip(other.hashes());
        both.is_some_and(|(own, others)| !own.iter().any(|key| others.contains(key)))
    }

    /// The keys' hashes, or `None` for the whole state.
    pub(crate) fn hashes(&self) -> Option<&[u64]> {
        match &self.0 {
            Hashes::All => None,
            Hashes::One(hash) => Some(std::slice::from_ref(hash)),
            Hashes::Many(hashes) => Some(hashes),
        }
    }
}

/// The whole state, which is always right.
impl Default for Keys {
    fn default() -> Self {
        Self::all()
    }
}

fn hash(key: impl Hash) -> u64 {
    FixedState::default().hash_one(key)
}
