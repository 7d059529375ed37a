//! [`std::sync::atomic`] for both runners.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::atomic as real;

use loom::sync::atomic as model;
#[doc(no_inline)]
pub use real::Ordering;

use super::location::Location;
use crate::model::context::{self, modelled};

/// [`std::sync::atomic::fence`].
#[inline]
pub fn fence(order: Ordering) {
    if context::is_exploring() { model::fence(order) } else { real::fence(order) }
}

/// An atomic's value, borrowed exclusively by `get_mut`.
pub struct ValueMut<'a, T: Copy> {
    value: &'a mut T,
    /// Hands the new value to loom.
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

/// Under loom every write goes to the real atomic too, which thus holds the latest value. That is
/// what a destructor reads while a failed execution unwinds.
macro_rules! atomic {
    ($name:ident $(<$generic:ident>)?: $value:ty, $($modify:ident)*) => {
        #[doc = concat!("[`std::sync::atomic::", stringify!($name), "`] for both runners.")]
        pub struct $name $(<$generic>)? {
            real: real::$name $(<$generic>)?,
            model: Option<Box<Location<model::$name $(<$generic>)?>>>,
        }

        impl $(<$generic>)? $name $(<$generic>)? {
            /// An atomic that holds `value`.
            #[inline]
            pub fn new(value: $value) -> Self {
                let model = Location::if_exploring(|| model::$name::new(value));
                Self { real: real::$name::new(value), model }
            }

            /// The value, which no other thread can be using.
            pub fn get_mut(&mut self) -> ValueMut<'_, $value> {
                let write_back = self.model.as_mut().map(|model| {
                    Box::new(|value| model.atomic.store(value, Ordering::Relaxed)) as Box<dyn FnMut(_)>
                });
                ValueMut { value: self.real.get_mut(), write_back }
            }

            /// The last value.
            pub fn into_inner(self) -> $value {
                self.real.into_inner()
            }

            /// Reads the value. Under loom it may be any that `order` allows.
            #[inline]
            pub fn load(&self, order: Ordering) -> $value {
                match modelled(&self.model) {
                    None => self.real.load(order),
                    Some(model) if model.must_read_latest(order) => {
                        // This changes nothing, but reads as a read-modify-write does.
                        let any = real::$name::default().into_inner();
                        let (Ok(latest) | Err(latest)) = self.compare_exchange(any, any, order, order);
                        latest
                    }
                    Some(model) => model.load(|atomic| atomic.load(order)),
                }
            }

            /// Replaces the value.
            #[inline]
            pub fn store(&self, value: $value, order: Ordering) {
                if let Some(model) = modelled(&self.model) {
                    model.write(order, |atomic| atomic.swap(value, order));
                }
                self.real.store(value, order);
            }

            /// Stores `new` if the value is `current`. Either way it gives the value that it found.
            #[inline]
            pub fn compare_exchange(
                &self,
                current: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                if let Some(model) = modelled(&self.model) {
                    model.write(success, |atomic| atomic.compare_exchange(current, new, success, failure))?;
                }
                self.real.compare_exchange(current, new, success, failure)
            }

            /// The same, but on real threads it may fail for no reason.
            #[inline]
            pub fn compare_exchange_weak(
                &self,
                current: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                match self.model {
                    Some(_) => self.compare_exchange(current, new, success, failure),
                    None => self.real.compare_exchange_weak(current, new, success, failure),
                }
            }

            /// Stores what `update` makes of the value, unless that is `None`, and tries again if
            /// the value has changed meanwhile.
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

            $(
                #[doc = concat!("The standard library's `", stringify!($modify), "`. It gives the old value.")]
                #[inline]
                pub fn $modify(&self, value: $value, order: Ordering) -> $value {
                    if let Some(model) = modelled(&self.model) {
                        model.write(order, |atomic| atomic.$modify(value, order));
                    }
                    self.real.$modify(value, order)
                }
            )*
        }

        impl $(<$generic>)? Default for $name $(<$generic>)? {
            fn default() -> Self {
                Self::new(real::$name::default().into_inner())
            }
        }

        impl $(<$generic>)? From<$value> for $name $(<$generic>)? {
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
    )*};
}

atomic!(AtomicBool: bool, swap fetch_and fetch_nand fetch_or fetch_xor);
atomic!(AtomicPtr<T>: *mut T, swap);
integers!(AtomicU8: u8, AtomicU16: u16, AtomicU32: u32, AtomicU64: u64, AtomicUsize: usize);
integers!(AtomicI8: i8, AtomicI16: i16, AtomicI32: i32, AtomicI64: i64, AtomicIsize: isize);
