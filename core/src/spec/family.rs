//! What a built-in specification says of itself, so that its violations get cores, reasons and hints.

use std::any::Any;
use std::fmt::Debug;

use super::Data;
use crate::Value;

/// Which built-in type a specification is. No other crate can make one, so a specification
/// that borrows a built-in's name cannot claim its behaviour.
#[derive(Clone, Copy, Debug)]
pub struct Family {
    pub(crate) kind: ObjectKind,
    /// Whether there is one such object for each key.
    pub(crate) is_per_key: bool,
    /// Whether `step` lists only a sample of the results, so that no reason may quote it.
    pub(crate) has_endless_results: bool,
}

impl Family {
    pub(crate) fn one(kind: ObjectKind) -> Self {
        Self { kind, is_per_key: false, has_endless_results: false }
    }

    /// See [`ObjectKind::Collection`].
    pub(crate) fn collection(serves: Serves, added: &'static str, inside: &'static str) -> Self {
        Self::one(ObjectKind::Collection { serves, added, inside })
    }

    /// See [`ObjectKind::Set`].
    pub(crate) fn set(added: &'static str, absent: &'static str) -> Self {
        Self::one(ObjectKind::Set { added, absent })
    }

    pub(crate) fn with_endless_results(self) -> Self {
        Self { has_endless_results: true, ..self }
    }

    /// Whether more is known of it than the public methods of `Spec` say.
    pub(crate) fn is_built_in(self) -> bool {
        self.kind != ObjectKind::Other
    }

    /// Whether this is one map or one set, whose calls name the cells that they touch.
    pub(crate) fn has_named_cells(self) -> bool {
        matches!(self.kind, ObjectKind::Map | ObjectKind::Set { .. }) && !self.is_per_key
    }

    /// Whether it is one stack or one queue, whose values can be renamed in any way.
    pub fn ignores_values(self) -> bool {
        matches!(self.kind, ObjectKind::Collection { serves: Serves::Newest | Serves::Oldest, .. })
            && !self.is_per_key
    }

    /// The same, with one such object for each key.
    pub fn for_each_key(self) -> Self {
        Self { is_per_key: true, ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ObjectKind {
    /// Values go in and come out, and a legal run stays legal when all calls on one value are
    /// struck out of it. `init` lists the values, and so does a state that is a list.
    Collection {
        serves: Serves,
        /// How a reason says that a value went in, such as "pushed".
        added: &'static str,
        /// How a reason says where a value is, such as "on the stack".
        inside: &'static str,
    },
    Register,
    Map,
    /// Each value is a cell that holds whether it is present. `init` lists those that are.
    Set {
        /// How a reason says that a call put a value in, as in "had already added 1".
        added: &'static str,
        /// How it says that a value is not there, as in "1 was absent only once".
        absent: &'static str,
    },
    Mutex,
    Counter,
    /// Lists by key, which transactions append to and read.
    Lists,
    Bank,
    /// Nothing is known beyond what the public methods of `Spec` say.
    Other,
}

/// Which of its values a collection gives first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Serves {
    Newest,
    Oldest,
    Greatest,
    Least,
    /// It depends on the call, or the collection has a choice.
    Other,
}

impl ObjectKind {
    pub fn is_collection(self) -> bool {
        matches!(self, Self::Collection { .. })
    }

    /// Whether the state is made of cells, each of which holds one value at a time.
    pub fn has_cells(self) -> bool {
        matches!(self, Self::Register | Self::Map | Self::Set { .. } | Self::Mutex)
    }
}

/// A state of whatever type.
pub trait AnyState: Any + Debug {}

impl<T: Any + Debug> AnyState for T {}

/// The `T` that is written as `value`. Only values, strings and the usual integers can be told.
pub(super) fn typed<T: Data>(value: &Value) -> Option<T> {
    fn integer<I: TryFrom<i128>>(value: &Value) -> Option<I> {
        value.as_i64().map(i128::from).or(value.as_u64().map(i128::from))?.try_into().ok()
    }
    // Each is an `Option` of one of the types.
    let readings: [&dyn Any; 7] = [
        &Some(value.clone()),
        &value.as_str().map(String::from),
        &integer::<u64>(value),
        &integer::<i64>(value),
        &integer::<u32>(value),
        &integer::<i32>(value),
        &integer::<usize>(value),
    ];
    readings.iter().find_map(|reading| reading.downcast_ref::<Option<T>>())?.clone()
}

/// The items of an array, each [`typed`].
pub(super) fn typed_items<T: Data>(array: &Value) -> Option<Vec<T>> {
    array.as_array()?.iter().map(typed).collect()
}
