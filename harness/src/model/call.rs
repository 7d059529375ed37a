//! A model's calls and results, whose types differ from one operation to the next.

use std::any::Any;
use std::fmt::{self, Debug, Write};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use histcheck_core::Value;

/// A call of a [`Model`](crate::Model)'s operation. [`call`] makes one.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Call {
    pub(super) name: &'static str,
    /// The arguments are made again from these each time, so they need not be `Clone` or `Eq`.
    pub(super) numbers: Vec<u64>,
}

/// A call for a [`Scenario`](crate::Scenario): its operation's name, and the numbers that the
/// operation draws, as in `call("insert", [1, 2])`.
pub fn call<const N: usize>(name: &'static str, numbers: [u64; N]) -> Call {
    Call { name, numbers: numbers.into() }
}

/// The code that makes it.
impl Debug for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "call({:?}, {:?})", self.name, self.numbers)
    }
}

/// What a [`Model`](crate::Model)'s operation may return. Equal results must print alike.
pub trait Returnable: Any + Debug + PartialEq + Send + Sync {}

impl<R: Any + Debug + PartialEq + Send + Sync> Returnable for R {}

/// The result of a [`Call`], of whatever type. It prints as that result does.
#[derive(Clone)]
pub struct Answer(Arc<dyn AnyResult>);

trait AnyResult: Any + Debug + Send + Sync {
    fn equals(&self, other: &dyn Any) -> bool;
    fn describe(&self) -> Value;
}

impl<R: Returnable> AnyResult for R {
    fn equals(&self, other: &dyn Any) -> bool {
        other.downcast_ref() == Some(self)
    }

    fn describe(&self) -> Value {
        Value::of(self)
    }
}

impl Answer {
    pub(super) fn new(result: impl Returnable) -> Self {
        Self(Arc::new(result))
    }

    /// The result, if it is an `R`.
    pub fn get<R: Any>(&self) -> Option<&R> {
        (&*self.0 as &dyn Any).downcast_ref()
    }

    pub(super) fn describe(&self) -> Option<Value> {
        let spelled = self.get::<()>().is_none().then(|| AnyResult::describe(&*self.0))?;
        // As a value, `Some(())` would read as `None` does.
        let text = spelled.is_null().then(|| format!("{self:?}")).filter(|text| text != "None");
        Some(text.map_or(spelled, Value::from))
    }
}

impl Debug for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl PartialEq for Answer {
    fn eq(&self, other: &Self) -> bool {
        AnyResult::equals(&*self.0, &*other.0)
    }
}

impl Eq for Answer {}

/// By its text, since many a crate's results are not `Hash`.
impl Hash for Answer {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        struct Hashing<'a, H>(&'a mut H);

        impl<H: Hasher> Write for Hashing<'_, H> {
            fn write_str(&mut self, text: &str) -> fmt::Result {
                self.0.write(text.as_bytes());
                Ok(())
            }
        }

        // Only the result's own `Debug` can fail, and the text so far is hash enough.
        let _ = write!(Hashing(hasher), "{self:?}");
    }
}
