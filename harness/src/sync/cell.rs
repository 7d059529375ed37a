//! Plain memory whose accesses loom checks for data races.

use crate::model::context::{is_exploring, modelled};

/// [`std::cell::UnsafeCell`] for both runners, with the methods of loom's, which must know where an
/// access ends. Under loom, two unordered accesses of which one writes are a
/// [data race](crate::Finding::DataRace).
#[derive(Debug)]
pub struct UnsafeCell<T> {
    real: std::cell::UnsafeCell<T>,
    model: Option<loom::cell::UnsafeCell<()>>,
}

impl<T> UnsafeCell<T> {
    /// A cell that holds `value`.
    #[inline]
    pub fn new(value: T) -> Self {
        Self { real: value.into(), model: is_exploring().then(|| loom::cell::UnsafeCell::new(())) }
    }

    /// Reads through the pointer, for as long as `read` runs.
    #[inline]
    #[track_caller]
    pub fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        self.track(|model| drop(model.get()), || read(self.real.get()))
    }

    /// Writes through the pointer, for as long as `write` runs.
    #[inline]
    #[track_caller]
    pub fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
        self.track(|model| drop(model.get_mut()), || write(self.real.get()))
    }

    /// The last value.
    pub fn into_inner(self) -> T {
        self.real.into_inner()
    }

    /// Tells loom of both ends of an access. One of its guards, held throughout, would abort the
    /// process if the access were unwound.
    #[inline]
    fn track<R>(&self, touch: fn(&loom::cell::UnsafeCell<()>), access: impl FnOnce() -> R) -> R {
        modelled(&self.model).inspect(|model| touch(model));
        let result = access();
        modelled(&self.model).inspect(|model| touch(model));
        result
    }
}

impl<T: Default> Default for UnsafeCell<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}
