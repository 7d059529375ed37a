//! JSON values that are small, cheap to clone, ordered and hashable.

mod debug;
mod number;
mod serde;

use std::any::Any;
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use number::Float;

/// An argument or a result in a recorded history: any JSON value.
///
/// Values are equal by structure. `1` equals `1.0` and differs from `"1"`, and 64-bit integers stay
/// exact. The order is null, booleans, numbers by size, strings, arrays, objects.
///
/// ```
/// use histcheck::Value;
///
/// assert_eq!(Value::from(1), Value::from(1.0));
/// assert_ne!(Value::from(1), Value::from("1"));
/// assert_eq!(Value::from_iter([1, 2]).to_string(), "[1,2]");
/// ```
#[derive(Clone, Default, Eq)]
pub struct Value(Repr);

/// Each number has exactly one form, so that equality can be derived. Thin pointers keep a value at
/// sixteen bytes, and since every payload is one word it travels in two registers.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
enum Repr {
    #[default]
    Null,
    Bool(Flag),
    Int(i64),
    /// Above `i64::MAX`.
    Large(u64),
    /// Finite, and equal to no 64-bit integer.
    Float(Float),
    Text(Arc<String>),
    Array(Arc<Vec<Value>>),
    Object(Arc<BTreeMap<String, Value>>),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(u64)]
enum Flag {
    False,
    True,
}

/// Lets `change` at each item of an array, or at each field's value.
pub fn for_each_item_mut(value: &mut Value, change: impl FnMut(&mut Value)) {
    match &mut value.0 {
        Repr::Array(items) => Arc::make_mut(items).iter_mut().for_each(change),
        Repr::Object(fields) => Arc::make_mut(fields).values_mut().for_each(change),
        _ => {}
    }
}

impl Value {
    /// JSON's `null`, which is also the paper's `empty`.
    pub const NULL: Self = Self(Repr::Null);

    /// The value that stands for `item` in files and reports, told from its `Debug` text.
    ///
    /// Enums and structs take the form that serde would give them. Text that no derived `Debug`
    /// prints becomes a string.
    pub fn of<T: fmt::Debug + 'static>(item: &T) -> Self {
        let any: &dyn Any = item;
        if let Some(value) = any.downcast_ref::<Self>() {
            value.clone()
        } else if let Some(&number) = any.downcast_ref::<u64>() {
            number.into()
        } else {
            debug::parse(&format!("{item:?}"))
        }
    }

    /// Whether this is `null`.
    #[inline]
    pub fn is_null(&self) -> bool {
        matches!(self.0, Repr::Null)
    }

    /// The boolean, if this is one.
    #[inline]
    pub fn as_bool(&self) -> Option<bool> {
        if let Repr::Bool(flag) = self.0 { Some(flag == Flag::True) } else { None }
    }

    /// The integer, if this is one that fits.
    #[inline]
    pub fn as_i64(&self) -> Option<i64> {
        if let Repr::Int(number) = self.0 { Some(number) } else { None }
    }

    /// The integer, if this is one that fits.
    pub fn as_u64(&self) -> Option<u64> {
        self.as_integer()?.try_into().ok()
    }

    /// The nearest float, if this is a number.
    pub fn as_f64(&self) -> Option<f64> {
        match self.0 {
            Repr::Float(number) => Some(number.get()),
            _ => self.as_integer().map(|number| number as f64),
        }
    }

    /// The string, if this is one.
    #[inline]
    pub fn as_str(&self) -> Option<&str> {
        if let Repr::Text(text) = &self.0 { Some(text) } else { None }
    }

    /// The items, if this is an array.
    #[inline]
    pub fn as_array(&self) -> Option<&[Value]> {
        if let Repr::Array(items) = &self.0 { Some(items) } else { None }
    }

    /// The fields, if this is an object.
    pub fn as_object(&self) -> Option<&BTreeMap<String, Value>> {
        if let Repr::Object(fields) = &self.0 { Some(fields) } else { None }
    }

    fn as_integer(&self) -> Option<i128> {
        match self.0 {
            Repr::Int(number) => Some(number.into()),
            Repr::Large(number) => Some(number.into()),
            _ => None,
        }
    }

    fn kind_rank(&self) -> u8 {
        match self.0 {
            Repr::Null => 0,
            Repr::Bool(_) => 1,
            Repr::Int(_) | Repr::Large(_) | Repr::Float(_) => 2,
            Repr::Text(_) => 3,
            Repr::Array(_) => 4,
            Repr::Object(_) => 5,
        }
    }
}

// What is derived for `Repr` is recursive, and so is never inlined. Integers take a shortcut.
impl PartialEq for Value {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Repr::Int(a), Repr::Int(b)) => a == b,
            (a, b) => a == b,
        }
    }
}

impl Hash for Value {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self.0 {
            Repr::Int(number) => (std::mem::discriminant(&self.0), number).hash(state),
            _ => self.0.hash(state),
        }
    }
}

impl Ord for Value {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.0, &other.0) {
            (Repr::Int(a), Repr::Int(b)) => a.cmp(b),
            _ => compare(self, other),
        }
    }
}

/// Kept apart so that a comparison of integers can be inlined.
#[inline(never)]
fn compare(first: &Value, second: &Value) -> Ordering {
    match (&first.0, &second.0) {
        (Repr::Bool(a), Repr::Bool(b)) => a.cmp(b),
        (Repr::Text(a), Repr::Text(b)) => a.cmp(b),
        (Repr::Array(a), Repr::Array(b)) => a.cmp(b),
        (Repr::Object(a), Repr::Object(b)) => a.cmp(b),
        _ => number::compare(first, second)
            .unwrap_or_else(|| first.kind_rank().cmp(&second.kind_rank())),
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&serde_json::to_string(self).map_err(|_| fmt::Error)?)
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl From<bool> for Value {
    #[inline]
    fn from(flag: bool) -> Self {
        Self(Repr::Bool(if flag { Flag::True } else { Flag::False }))
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self(Repr::Text(Arc::new(text)))
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<BTreeMap<String, Value>> for Value {
    fn from(fields: BTreeMap<String, Value>) -> Self {
        Self(Repr::Object(Arc::new(fields)))
    }
}

impl<T: Into<Value>> FromIterator<T> for Value {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self(Repr::Array(Arc::new(items.into_iter().map(Into::into).collect())))
    }
}
