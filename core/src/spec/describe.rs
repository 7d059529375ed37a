//! How a specification and its operations are written in files and reports.

use std::any::Any;
use std::borrow::Cow;
use std::fmt;

use super::Data;
use crate::Value;

/// An operation as a native file spells it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Operation {
    /// The `op` field.
    pub name: Cow<'static, str>,
    /// The `key` field.
    pub key: Option<Value>,
    /// The `value` field: the argument.
    pub value: Option<Value>,
}

impl Operation {
    /// An operation with no key and no argument.
    pub fn new(name: impl Into<Cow<'static, str>>) -> Self {
        Self { name: name.into(), key: None, value: None }
    }

    /// Sets the key.
    #[must_use]
    pub fn key(self, key: impl Into<Value>) -> Self {
        Self { key: Some(key.into()), ..self }
    }

    /// Sets the argument.
    #[must_use]
    pub fn value(self, value: impl Into<Value>) -> Self {
        Self { value: Some(value.into()), ..self }
    }

    /// Names the operation after its enum variant or struct, or `call` if it is neither.
    pub(super) fn of(op: &impl Data) -> Self {
        let value = Value::of(op);
        let variant = value.as_object().filter(|fields| fields.len() == 1);
        match (value.as_str(), variant.and_then(|fields| fields.first_key_value())) {
            (Some(name), _) => Self::new(snake_case(name)),
            (_, Some((name, argument))) => Self::new(snake_case(name)).value(argument.clone()),
            _ if value.is_null() => Self::new("call"),
            _ => Self::new("call").value(value),
        }
    }
}

/// Reads as a call: `put("x", 1)`, or `pop` where there is no argument.
impl fmt::Display for Operation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.key, &self.value) {
            (Some(key), Some(value)) => write!(f, "{}({key}, {value})", self.name),
            (Some(only), None) | (None, Some(only)) => write!(f, "{}({only})", self.name),
            (None, None) => f.write_str(&self.name),
        }
    }
}

/// A specification as a native file's header spells it.
///
/// ```
/// use histcheck::spec::{Header, Queue};
/// use histcheck::{Spec, Value};
///
/// let header = Header::new("queue").init(Value::from_iter([7])).capacity(2);
/// assert_eq!(Queue::holding([7_u64]).capacity(2).header(), header);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Header {
    /// The `spec` field.
    pub spec: Option<Cow<'static, str>>,
    /// The `init` field.
    pub init: Option<Value>,
    /// The `capacity` field.
    pub capacity: Option<usize>,
    /// The `init_by_key` field.
    pub init_by_key: Option<Value>,
    /// The `negative_balances` field: whether a bank's read may find one.
    pub negative_balances: bool,
}

/// A header's `init_by_key`, once that is an array of pairs.
pub trait Entries {
    /// Sets it, unless there are no entries.
    #[must_use]
    fn with_entries(self, entries: impl Iterator<Item = (Value, Value)>) -> Self;

    /// Its keys and values.
    fn entries(&self) -> impl Iterator<Item = (&Value, &Value)>;
}

impl Entries for Header {
    fn with_entries(self, entries: impl Iterator<Item = (Value, Value)>) -> Self {
        let pairs: Vec<Value> =
            entries.map(|entry| Value::from_iter(<[_; 2]>::from(entry))).collect();
        Self { init_by_key: (!pairs.is_empty()).then(|| pairs.into_iter().collect()), ..self }
    }

    fn entries(&self) -> impl Iterator<Item = (&Value, &Value)> {
        let pairs = self.init_by_key.iter().filter_map(Value::as_array).flatten();
        pairs.filter_map(|pair| match pair.as_array()? {
            [key, value] => Some((key, value)),
            _ => None,
        })
    }
}

impl Header {
    /// A header that names a specification and no more.
    pub fn new(spec: impl Into<Cow<'static, str>>) -> Self {
        Self { spec: Some(spec.into()), ..Self::default() }
    }

    /// Sets what the object starts with.
    #[must_use]
    pub fn init(self, init: impl Into<Value>) -> Self {
        Self { init: Some(init.into()), ..self }
    }

    /// Sets the capacity.
    #[must_use]
    pub fn capacity(self, capacity: usize) -> Self {
        Self { capacity: Some(capacity), ..self }
    }

    /// What the cell or the object at `key` starts with.
    pub(crate) fn init_at(&self, key: Option<&Value>) -> Option<&Value> {
        let own = self.entries().find(|entry| Some(entry.0) == key);
        own.map(|(_, init)| init).or(self.init.as_ref())
    }

    /// The header of a collection that starts with `items`.
    pub(super) fn holding<'a, T: Data>(
        spec: &'static str,
        items: impl ExactSizeIterator<Item = &'a T>,
    ) -> Self {
        Self { init: (items.len() > 0).then(|| items.map(Value::of).collect()), ..Self::new(spec) }
    }
}

pub(super) fn result(result: &impl Data) -> Option<Value> {
    (!(result as &dyn Any).is::<()>()).then(|| Value::of(result))
}

fn snake_case(name: &str) -> String {
    let mut snake = String::new();
    let mut after_lowercase = false;
    for c in name.chars() {
        if c.is_uppercase() && after_lowercase {
            snake.push('_');
        }
        after_lowercase = c.is_lowercase();
        snake.extend(c.to_lowercase());
    }
    snake
}
