//! A list of values that may share most of its memory with others.

use std::any::Any;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::Data;
use crate::Value;

/// What a read of a whole set, or a drain, returns. It is kept in *chunks*, so that reads which
/// differ little can share the rest. Lists are equal if their values are, however they are cut.
pub struct Items<T>(Arc<Vec<Arc<[T]>>>);

impl<T> Items<T> {
    /// The values of these chunks, one after another.
    pub fn of_chunks(chunks: Vec<Arc<[T]>>) -> Self {
        Self(Arc::new(chunks))
    }

    pub(crate) fn chunks(&self) -> &[Arc<[T]>] {
        &self.0
    }

    /// The values in order.
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter().flat_map(|chunk| chunk.iter())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.iter().next().is_none()
    }
}

impl<T: Data> Items<T> {
    /// The values as files write them. Those that were read from a file are not copied.
    pub(crate) fn to_values(&self) -> Items<Value> {
        let as_read = (self as &dyn Any).downcast_ref().cloned();
        as_read.unwrap_or_else(|| self.iter().map(Value::of).collect())
    }
}

impl<T> FromIterator<T> for Items<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self::of_chunks(vec![items.into_iter().collect()])
    }
}

impl<T> Clone for Items<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: PartialEq> PartialEq for Items<T> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl<T: Eq> Eq for Items<T> {}

impl<T: Hash> Hash for Items<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.iter().for_each(|item| item.hash(state));
    }
}

impl<T: fmt::Debug> fmt::Debug for Items<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}
