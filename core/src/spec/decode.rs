//! What a built-in specification must say to be read from files, and helpers for saying it.

use super::items::Items;
use super::shape::Verb;
use super::{Header, Reply};
use crate::{Spec, Value};

/// Why a header or a call does not fit a specification. The reader adds the file and the line.
#[derive(Debug)]
#[allow(clippy::box_collection, reason = "a thin pointer keeps the result of each call small")]
pub struct Misfit(pub Box<String>);

/// Builds an operation from its key and argument.
pub type Build<Op> = fn(Given<'_>) -> Result<Op, Misfit>;

/// An operation's name and its synonyms, and how to build it.
pub type Operations<Op> = &'static [(&'static [&'static str], Build<Op>)];

/// The names of the operations that collections, sets and maps share.
pub(crate) const LEN: &[&str] = &["len", "size", "length", "count"];
pub(crate) const IS_EMPTY: &[&str] = &["is_empty", "empty", "empty?"];
pub(crate) const CLEAR: &[&str] = &["clear"];

/// How a specification's header, operations and results are read.
pub trait Decode: Spec + Sized + 'static {
    /// A collection lists first the operations that add.
    const OPERATIONS: Operations<Self::Op>;
    /// Whether a format's own names for `add` and `remove` apply, as Violin's do.
    const TAKES_FORMAT_SYNONYMS: bool = false;
    /// Whether the object compares numbers, or adds them, so that `1.0` must be `1`.
    const TAKES_NUMBERS_BY_SIZE: bool = false;

    /// Whether each key may have an initial value of its own.
    const TAKES_INIT_BY_KEY: bool = false;
    /// Whether long results may come as [`Returned::chunks`].
    const TAKES_CHUNKS: bool = false;

    /// The specification with the header's `init` and `capacity`.
    fn from_header(header: &Header) -> Result<Self, Misfit>;

    /// Another way to build the calls of a name, if what the first of them returned calls for one.
    fn build_by_result<'a>(
        _name: &str,
        _first: impl FnOnce() -> Option<Returned<'a>>,
    ) -> Option<Build<Self::Op>> {
        None
    }

    /// Builds an operation. By default, one that has a key is refused.
    #[inline]
    fn op(&self, build: Build<Self::Op>, given: Given<'_>) -> Result<Self::Op, Misfit> {
        match given.key {
            Some(key) if !key.is_null() => misfit("this specification's calls have no keys"),
            _ => build(given),
        }
    }

    /// Reads what `op` returned.
    fn result(&self, op: &Self::Op, returned: Returned<'_>) -> Result<Self::Ret, Misfit>;
}

/// Refuses a header or a call.
#[cold]
pub fn misfit<T>(cause: impl Into<String>) -> Result<T, Misfit> {
    Err(Misfit(Box::new(cause.into())))
}

/// A name in lower case, without what separates its words.
pub fn letters(name: &str) -> impl Iterator<Item = char> {
    name.chars().filter(|c| !matches!(c, '_' | '-' | ' ' | ':')).flat_map(char::to_lowercase)
}

/// Whether two names are one, as `pushFront`, `PUSH_FRONT` and `:push-front` are.
pub fn same(a: &str, b: &str) -> bool {
    // Nearly all names that differ do so in their first letters, and this runs for each access of a txn.
    let first = |name: &str| name.bytes().next().filter(u8::is_ascii_alphabetic);
    if first(a).zip(first(b)).is_some_and(|(a, b)| !a.eq_ignore_ascii_case(&b)) {
        return false;
    }
    a == b || letters(a).eq(letters(b))
}

/// Whether `name` is the [`same`] as one that is `known`.
pub fn is_among(name: &str, known: &[&str]) -> bool {
    known.contains(&name) || known.iter().any(|known| same(name, known))
}

/// The values that a collection starts with.
pub(crate) fn initial_items(header: &Header) -> Result<Vec<Value>, Misfit> {
    let Some(init) = header.init.as_ref().filter(|init| !init.is_null()) else {
        return Ok(Vec::new());
    };
    match init.as_array() {
        Some(items) if !items.iter().any(Value::is_null) => Ok(items.into()),
        Some(_) => misfit("init holds null, which stands for empty and cannot be in a collection"),
        None => misfit(format!("a collection's init is an array of values, but this is {init}")),
    }
}

pub(crate) fn no_capacity(header: &Header) -> Result<(), Misfit> {
    header.capacity.map_or(Ok(()), |_| misfit("only a queue or a channel has a capacity"))
}

/// What an invocation came with.
#[derive(Clone, Copy, Debug)]
pub struct Given<'a> {
    /// Its key.
    pub key: Option<&'a Value>,
    /// Its argument.
    pub value: Option<&'a Value>,
    /// Whether the format fills in values that mean nothing, as Jepsen does.
    pub echoed: bool,
    /// The line of the history's first call that is no `[key value]` pair.
    pub unpaired_line: Option<u32>,
}

impl Given<'_> {
    #[inline]
    pub(crate) fn argument(self) -> Result<Value, Misfit> {
        self.value.cloned().map_or_else(|| misfit("this operation needs a value"), Ok)
    }

    #[inline]
    pub(crate) fn element(self) -> Result<Value, Misfit> {
        match self.argument()? {
            value if value.is_null() => {
                misfit("null stands for empty, and cannot be in a collection")
            }
            value => Ok(value),
        }
    }

    /// `op`, which takes no argument.
    #[inline]
    pub(crate) fn bare<Op>(self, op: Op) -> Result<Op, Misfit> {
        match self.value {
            Some(value) if !self.echoed && !value.is_null() => {
                misfit(format!("this operation takes no value, but is given {value}"))
            }
            _ => Ok(op),
        }
    }

    /// `op`, which is about every key.
    pub(crate) fn keyless<Op>(self, op: Op) -> Result<Op, Misfit> {
        match self.key {
            Some(key) if !key.is_null() => {
                misfit(format!("this operation is on the whole map, but is given the key {key}"))
            }
            _ => self.bare(op),
        }
    }

    pub(crate) fn old_and_new(self) -> Result<(Value, Value), Misfit> {
        match self.value.and_then(Value::as_array) {
            Some([old, new]) => Ok((old.clone(), new.clone())),
            _ => misfit("the value of a cas is [old, new]"),
        }
    }

    #[inline]
    pub(crate) fn key(self) -> Result<Value, Misfit> {
        match (self.key, self.value.and_then(Value::as_array)) {
            (Some(key), _) => Ok(key.clone()),
            (None, Some([_, _])) => {
                misfit(format!("this operation needs a key{}", self.about_pairs()))
            }
            (None, _) => misfit("this operation needs a key"),
        }
    }

    /// Ends a sentence about a value that looks like `[key value]`.
    #[cold]
    pub(crate) fn about_pairs(self) -> String {
        match self.unpaired_line {
            None => "; for [key value], use --independent".into(),
            Some(line) => format!(", but the call on line {line} does not keep to [key value]"),
        }
    }
}

/// What a return came with.
#[derive(Clone, Copy, Debug)]
pub struct Returned<'a> {
    /// The result.
    pub value: Option<&'a Value>,
    /// What the call was invoked with.
    pub argument: Option<&'a Value>,
    /// See [`Given::echoed`].
    pub echoed: bool,
    /// Whether the object has a capacity.
    pub bounded: bool,
    /// A long array, which then takes the place of `value`.
    pub chunks: Option<&'a Items<Value>>,
}

/// What is inside a set or a map of EDN, even where its kind had to be spelt out, as in
/// `{"#set":[1]}`.
pub fn without_kind(value: &Value) -> &Value {
    let only = value.as_object().filter(|fields| fields.len() == 1).and_then(|it| it.iter().next());
    // The null character is the mark that the reader has yet to take off.
    let is_kind = |name: &str| {
        let name = name.trim_start_matches('\0');
        name == "#set" || name.starts_with("#keys ")
    };
    only.filter(|(name, _)| is_kind(name)).map_or(value, |(_, inner)| inner)
}

/// The key that a field's name stands for. JSON writes the key 1 as the name "1".
pub fn key_named(name: &str) -> Value {
    let number = name.parse::<i64>().ok().filter(|number| number.to_string() == name);
    number.map_or_else(|| name.into(), Value::from)
}

#[cold]
fn unwanted_result(value: &Value, advice: Option<&str>) -> Result<(), Misfit> {
    let is_refusal = value.as_bool() == Some(false);
    let advice = if is_refusal { Some("a call that had no effect ends with fail") } else { advice };
    let advice = advice.map(|advice| format!("; {advice}")).unwrap_or_default();
    misfit(format!("this operation returns nothing, but here returns {value}{advice}"))
}

impl Returned<'_> {
    /// Accepts the ways of saying "done". Any other result would be lost, so it is refused.
    #[inline]
    pub(crate) fn nothing(self) -> Result<(), Misfit> {
        self.nothing_or_advise(None)
    }

    /// The same for a write, with advice for one whose result may be the value that it replaced.
    #[inline]
    pub(crate) fn unit_of_write<T>(self, advice: &str) -> Result<Reply<T>, Misfit> {
        self.nothing_or_advise(Some(advice)).map(|()| Reply::Unit)
    }

    #[inline]
    fn nothing_or_advise(self, advice: Option<&str>) -> Result<(), Misfit> {
        let says_done = |value: &Value| {
            value.is_null()
                || self.argument == Some(value)
                || value.as_bool() == Some(true)
                || value
                    .as_str()
                    .is_some_and(|text| text.is_empty() || text.eq_ignore_ascii_case("ok"))
                || self.echoed && self.argument.is_none_or(Value::is_null)
        };
        match self.value {
            Some(value) if !says_done(value) => unwanted_result(value, advice),
            _ => Ok(()),
        }
    }

    #[inline]
    pub(crate) fn unit<T>(self) -> Result<Reply<T>, Misfit> {
        self.nothing().map(|()| Reply::Unit)
    }

    #[inline]
    pub(crate) fn value(self) -> Result<Value, Misfit> {
        self.value
            .cloned()
            .map_or_else(|| misfit("the result is missing; for none, write null"), Ok)
    }

    #[inline]
    pub(crate) fn element_or_empty(self) -> Result<Reply<Value>, Misfit> {
        self.value().map(|value| if value.is_null() { Reply::Empty } else { Reply::Value(value) })
    }

    /// The result of a call to a collection.
    #[inline]
    pub(crate) fn of_collection(self, verb: Verb<'_, Value>) -> Result<Reply<Value>, Misfit> {
        match verb {
            Verb::Add(_) | Verb::Clear => self.unit(),
            Verb::Remove | Verb::Peek => self.element_or_empty(),
            Verb::Offer(_) | Verb::IsEmpty => self.boolean(),
            Verb::Len => self.count(),
            Verb::Drain => self.items(),
        }
    }

    /// An array of values. Null is an empty one.
    pub(crate) fn items(self) -> Result<Reply<Value>, Misfit> {
        if let Some(chunks) = self.chunks {
            return Ok(Reply::Items(chunks.clone()));
        }
        match self.value.map(without_kind).map(|value| (value.is_null(), value.as_array())) {
            Some((true, _)) => Ok(Reply::items([])),
            Some((_, Some(items))) => Ok(Reply::items(items.to_vec())),
            _ => misfit("this operation returns an array of values"),
        }
    }

    pub(crate) fn count<T>(self) -> Result<Reply<T>, Misfit> {
        let count = self.value.and_then(Value::as_u64).and_then(|count| count.try_into().ok());
        let refuse = || misfit("this operation returns a whole number, 0 or more");
        count.map(Reply::Count).map_or_else(refuse, Ok)
    }

    pub(crate) fn boolean<T>(self) -> Result<Reply<T>, Misfit> {
        let answer = self.value.and_then(Value::as_bool).map(Reply::Bool);
        answer.map_or_else(|| misfit("this operation returns true or false"), Ok)
    }
}
