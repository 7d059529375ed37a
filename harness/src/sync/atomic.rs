//! [`std::sync::atomic`] for every runner.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::panic::Location as Caller;
use std::sync::atomic as real;

#[doc(no_inline)]
pub use real::{Ordering, compiler_fence};

use super::location::{Location, Request};
use crate::loom_driver::context::{self, Modelled};
use histcheck_interleave::trace::{Step, Word};
use histcheck_runtime::memory::Effect;

/// [`std::sync::atomic::fence`].
#[inline]
#[track_caller]
pub fn fence(order: Ordering) {
    real::fence(order);
    if context::is_exploring() {
        modelled_fence(order);
    }
}

/// Threads need not switch here: the order of fences is not the order in which they run.
#[cold]
#[track_caller]
fn modelled_fence(order: Ordering) {
    context::note(
        Step { verb: "fence", ordering: Some(order), ..Step::default() },
        Caller::caller(),
    );
    let thread = context::thread();
    context::with(|execution| {
        execution.had_seq_cst_fence |= order == Ordering::SeqCst;
        if execution.calls_loom {
            loom::sync::atomic::fence(order);
        } else {
            execution.memory.fence(thread, order);
        }
    });
}

/// A value as the memory model keeps it.
trait Value: Copy {
    fn to_bits(self) -> u64;
    fn from_bits(bits: u64) -> Self;
    /// How a trace shows the value with these bits.
    fn show(bits: u64) -> Word;
}

impl Value for bool {
    fn to_bits(self) -> u64 {
        self.into()
    }

    fn from_bits(bits: u64) -> Self {
        bits != 0
    }

    fn show(bits: u64) -> Word {
        Word::Bool(bits != 0)
    }
}

impl<T> Value for *mut T {
    fn to_bits(self) -> u64 {
        self.expose_provenance() as u64
    }

    fn from_bits(bits: u64) -> Self {
        std::ptr::with_exposed_provenance_mut(bits as usize)
    }

    fn show(bits: u64) -> Word {
        Word::Pointer(bits as usize)
    }
}

/// An atomic's value, borrowed exclusively by `get_mut`.
pub struct ValueMut<'a, T: Copy> {
    value: &'a mut T,
    /// Hands the new value to the exploration.
    write_back: Option<Box<dyn FnMut(T) + 'a>>,
}

impl<T: Copy> Deref for ValueMut<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.value
    }
}

impl<T: Copy> DerefMut for ValueMut<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        self.value
    }
}

impl<T: Copy> Drop for ValueMut<'_, T> {
    fn drop(&mut self) {
        if let Some(write_back) = self.write_back.as_mut().filter(|_| context::is_exploring()) {
            write_back(*self.value);
        }
    }
}

impl<T: Copy + fmt::Debug> fmt::Debug for ValueMut<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(f)
    }
}

/// In an exploration the real atomic follows the latest value. That is what a destructor reads while
/// a failed execution unwinds. It also rejects the orderings that an access cannot have.
macro_rules! atomic {
    ($name:ident $(<$generic:ident>)?: $value:ty, $($modify:ident)*) => {
        #[doc = concat!("[`std::sync::atomic::", stringify!($name), "`] for every runner.")]
        pub struct $name $(<$generic>)? {
            real: real::$name $(<$generic>)?,
            model: Modelled<Location>,
        }

        impl $(<$generic>)? $name $(<$generic>)? {
            /// An atomic that holds `value`.
            #[inline]
            #[track_caller]
            pub fn new(value: $value) -> Self {
                let site = Caller::caller();
                let model = Modelled::new(|| Location::new(value.to_bits(), <$value>::show, site));
                Self { real: real::$name::new(value), model }
            }

            /// The value, which no other thread can be using.
            pub fn get_mut(&mut self) -> ValueMut<'_, $value> {
                let write_back = self.model.get().map(|model| {
                    Box::new(|value: $value| model.reset(value.to_bits())) as Box<dyn FnMut(_)>
                });
                ValueMut { value: self.real.get_mut(), write_back }
            }

            /// The last value.
            pub fn into_inner(self) -> $value {
                self.real.into_inner()
            }

            /// Reads the value. In an exploration it may be any that `order` allows.
            #[inline]
            #[track_caller]
            pub fn load(&self, order: Ordering) -> $value {
                let latest = self.real.load(order);
                match self.model.get() {
                    Some(model) => Value::from_bits(model.load(order)),
                    None => latest,
                }
            }

            /// Replaces the value.
            #[inline]
            #[track_caller]
            pub fn store(&self, value: $value, order: Ordering) {
                let Some(model) = self.model.get() else { return self.real.store(value, order) };
                let access = |_| Effect::Store(value.to_bits(), order);
                let latest = Value::from_bits(model.write(&Request::new("store", &access)).latest);
                self.real.store(latest, order);
            }

            /// Stores `new` if the value is `current`. Either way it gives the value that it found.
            #[inline]
            #[track_caller]
            pub fn compare_exchange(
                &self,
                current: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                match self.model.get() {
                    Some(model) => self.exchange(model, None, current, new, success, failure),
                    None => self.real.compare_exchange(current, new, success, failure),
                }
            }

            /// The same, but it may fail for no reason.
            #[inline]
            #[track_caller]
            pub fn compare_exchange_weak(
                &self,
                current: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                let Some(model) = self.model.get() else {
                    return self.real.compare_exchange_weak(current, new, success, failure);
                };
                self.exchange(model, Some(failure), current, new, success, failure)
            }

            #[track_caller]
            fn exchange(
                &self,
                model: &Location,
                weak_failure: Option<Ordering>,
                current: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                self.real.load(failure);
                let access = &|found| match found == current.to_bits() {
                    true => Effect::Update(new.to_bits(), success),
                    false => Effect::Load(failure),
                };
                self.write(model, &Request { verb: "cas", access, weak_failure })
            }

            /// Gives the value that the access found, as an error if it did not write.
            #[track_caller]
            fn write(&self, model: &Location, operation: &Request<'_>) -> Result<$value, $value> {
                let accessed = model.write(operation);
                // Relaxed: an exploration has one system thread.
                self.real.store(Value::from_bits(accessed.latest), Ordering::Relaxed);
                let found = Value::from_bits(accessed.found);
                if accessed.access.written().is_some() { Ok(found) } else { Err(found) }
            }

            /// Stores what `update` makes of the value, unless that is `None`, and tries again if
            /// the value has changed meanwhile.
            #[track_caller]
            pub fn fetch_update(
                &self,
                success: Ordering,
                failure: Ordering,
                mut update: impl FnMut($value) -> Option<$value>,
            ) -> Result<$value, $value> {
                let mut current = self.load(failure);
                while let Some(new) = update(current) {
                    match self.compare_exchange_weak(current, new, success, failure) {
                        Ok(old) => return Ok(old),
                        Err(found) => current = found,
                    }
                }
                Err(current)
            }

            /// Another name for [`fetch_update`](Self::fetch_update).
            #[track_caller]
            pub fn try_update(
                &self,
                success: Ordering,
                failure: Ordering,
                update: impl FnMut($value) -> Option<$value>,
            ) -> Result<$value, $value> {
                self.fetch_update(success, failure, update)
            }

            /// The same for an `update` that always gives a value. It gives the old one.
            #[track_caller]
            pub fn update(
                &self,
                success: Ordering,
                failure: Ordering,
                mut update: impl FnMut($value) -> $value,
            ) -> $value {
                let (Ok(old) | Err(old)) = self.fetch_update(success, failure, |old| Some(update(old)));
                old
            }

            $(
                #[doc = concat!("The standard library's `", stringify!($modify), "`. It gives the old value.")]
                #[inline]
                #[track_caller]
                pub fn $modify(&self, value: $value, order: Ordering) -> $value {
                    let Some(model) = self.model.get() else {
                        return self.real.$modify(value, order);
                    };
                    let access = |found| {
                        let scratch = real::$name::new(Value::from_bits(found));
                        scratch.$modify(value, order);
                        Effect::Update(scratch.into_inner().to_bits(), order)
                    };
                    let operation = Request::new(stringify!($modify), &access);
                    let (Ok(old) | Err(old)) = self.write(model, &operation);
                    old
                }
            )*
        }

        impl $(<$generic>)? Default for $name $(<$generic>)? {
            #[track_caller]
            fn default() -> Self {
                Self::new(real::$name::default().into_inner())
            }
        }

        impl $(<$generic>)? From<$value> for $name $(<$generic>)? {
            #[track_caller]
            fn from(value: $value) -> Self {
                Self::new(value)
            }
        }

        impl $(<$generic>)? fmt::Debug for $name $(<$generic>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.real.fmt(f)
            }
        }
    };
}

macro_rules! integers {
    ($($name:ident: $value:ty),*) => {$(
        atomic!($name: $value, swap fetch_add fetch_sub fetch_and fetch_nand fetch_or fetch_xor fetch_max fetch_min);

        impl Value for $value {
            fn to_bits(self) -> u64 {
                self as u64
            }

            fn from_bits(bits: u64) -> Self {
                bits as Self
            }

            fn show(bits: u64) -> Word {
                Word::Number(Self::from_bits(bits) as i128)
            }
        }
    )*};
}

atomic!(AtomicBool: bool, swap fetch_and fetch_nand fetch_or fetch_xor);
atomic!(AtomicPtr<T>: *mut T, swap);
integers!(AtomicU8: u8, AtomicU16: u16, AtomicU32: u32, AtomicU64: u64, AtomicUsize: usize);
integers!(AtomicI8: i8, AtomicI16: i16, AtomicI32: i32, AtomicI64: i64, AtomicIsize: isize);

impl AtomicBool {
    /// Negates the value, and gives the old one.
    #[inline]
    #[track_caller]
    pub fn fetch_not(&self, order: Ordering) -> bool {
        self.fetch_xor(true, order)
    }
}
