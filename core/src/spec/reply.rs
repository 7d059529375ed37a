//! The result type that the built-in specifications share.

use std::sync::Arc;

use super::Data;
use super::items::Items;
use crate::Value;

/// How files spell [`Reply::Closed`].
pub(super) const CLOSED: &str = "closed";

/// What a call to a built-in specification returns.
///
/// `.into()` makes one from `()`, a `bool` or an `Option<T>`, as most objects return them.
///
/// ```
/// use histcheck::spec::Reply;
///
/// assert_eq!(Reply::from(Some(7)).as_value(), Some(&7));
/// assert_eq!(Reply::<u64>::from(true).as_bool(), Some(true));
/// assert_eq!(Reply::reads([Some(7), None]).as_reads(), Some(&[Some(7), None][..]));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reply<T> {
    /// Nothing, as from a push.
    Unit,
    /// Whether the call succeeded.
    Bool(bool),
    /// The value that was read or removed.
    Value(T),
    /// There was no value: the paper's `empty`.
    Empty,
    /// The channel is closed, or its other side has gone.
    Closed,
    /// How many values the object holds.
    Count(usize),
    /// What each read of a transaction saw, in order. Make it with [`Reply::reads`].
    #[non_exhaustive]
    Reads(Arc<Vec<Option<T>>>),
    /// All the values that were read or removed. Make it with [`Reply::items`].
    #[non_exhaustive]
    Items(Items<T>),
}

impl<T> Reply<T> {
    /// The result of a transaction whose reads saw these values.
    pub fn reads(values: impl IntoIterator<Item = Option<T>>) -> Self {
        Self::Reads(Arc::new(values.into_iter().collect()))
    }

    /// The result of a call that read or removed all these values.
    pub fn items(values: impl IntoIterator<Item = T>) -> Self {
        Self::Items(values.into_iter().collect())
    }

    /// The values, if the call read or removed all that there were.
    pub fn as_items(&self) -> Option<impl Iterator<Item = &T>> {
        if let Self::Items(items) = self { Some(items.iter()) } else { None }
    }

    /// Whether the call succeeded, if that is what it returned.
    pub fn as_bool(&self) -> Option<bool> {
        if let Self::Bool(flag) = self { Some(*flag) } else { None }
    }

    /// The value that was read or removed, if there was one.
    pub fn as_value(&self) -> Option<&T> {
        if let Self::Value(value) = self { Some(value) } else { None }
    }

    /// What each read saw, if this is the result of a transaction.
    pub fn as_reads(&self) -> Option<&[Option<T>]> {
        if let Self::Reads(values) = self { Some(values) } else { None }
    }
}

impl<T: Data> Reply<T> {
    pub(super) fn describe(&self) -> Option<Value> {
        match self {
            Self::Unit => None,
            Self::Bool(flag) => Some((*flag).into()),
            Self::Value(value) => Some(Value::of(value)),
            Self::Empty => Some(Value::NULL),
            Self::Closed => Some(CLOSED.into()),
            Self::Count(count) => Some((*count).into()),
            Self::Reads(values) => Some(values.iter().map(describe_option).collect()),
            Self::Items(items) => Some(items.iter().map(Value::of).collect()),
        }
    }
}

pub(super) fn describe_option<T: Data>(value: &Option<T>) -> Value {
    value.as_ref().map_or(Value::NULL, Value::of)
}

impl<T> From<()> for Reply<T> {
    fn from((): ()) -> Self {
        Self::Unit
    }
}

impl<T> From<bool> for Reply<T> {
    fn from(flag: bool) -> Self {
        Self::Bool(flag)
    }
}

impl<T> From<Option<T>> for Reply<T> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Self::Value)
    }
}
