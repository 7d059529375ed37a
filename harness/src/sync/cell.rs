//! Plain memory whose accesses are checked for data races.

use std::panic::Location;

use histcheck_interleave::trace::Step;

use super::shadow::{Shadow, Use};
use crate::loom_driver::context::{self, Modelled};

/// [`std::cell::UnsafeCell`] for every runner, with the methods of loom's, which must know where an
/// access ends. In an exploration, two unordered accesses of which one writes are a
/// [data race](crate::Finding::DataRace).
#[derive(Debug)]
pub struct UnsafeCell<T> {
    real: std::cell::UnsafeCell<T>,
    model: Modelled<Cell>,
}

#[derive(Debug)]
struct Cell {
    checker: Checker,
    address: usize,
}

#[derive(Debug)]
enum Checker {
    Own(Shadow),
    /// For an object that also calls loom, which alone knows what its types have synchronised.
    Loom(loom::cell::UnsafeCell<()>),
}

impl<T> UnsafeCell<T> {
    /// A cell that holds `value`.
    #[inline]
    #[track_caller]
    pub fn new(value: T) -> Self {
        let site = Location::caller();
        let model = Modelled::new(|| {
            let checker = match context::with(|execution| execution.calls_loom) {
                true => Checker::Loom(loom::cell::UnsafeCell::new(())),
                false => Checker::Own(Shadow::new(site)),
            };
            Cell { checker, address: context::new_address() }
        });
        Self { real: value.into(), model }
    }

    /// Reads through the pointer, for as long as `read` runs.
    #[inline]
    #[track_caller]
    pub fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        self.track(false, || read(self.real.get()))
    }

    /// Writes through the pointer, for as long as `write` runs.
    #[inline]
    #[track_caller]
    pub fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
        self.track(true, || write(self.real.get()))
    }

    /// The value, which no other thread can be using.
    pub fn get_mut(&mut self) -> &mut T {
        self.real.get_mut()
    }

    /// The last value.
    pub fn into_inner(self) -> T {
        self.real.into_inner()
    }

    /// Checks both ends of an access. One of loom's guards, held throughout, would abort the process
    /// if the access were unwound.
    #[inline]
    #[track_caller]
    fn track<R>(&self, writes: bool, access: impl FnOnce() -> R) -> R {
        let Some(cell) = self.model.get() else { return access() };
        let (verb, site) = (if writes { "write" } else { "read" }, Location::caller());
        let step = Step { verb, address: Some(cell.address), changes: writes, ..Step::default() };
        let this = Use { verb, site, entry: context::note(step, site) };
        cell.checker.touch(writes, this);
        let result = access();
        cell.checker.touch(writes, this);
        result
    }
}

impl Checker {
    #[cold]
    #[track_caller]
    fn touch(&self, writes: bool, this: Use) {
        match self {
            Self::Own(shadow) => shadow.touch(context::thread(), writes, this),
            Self::Loom(cell) if writes => drop(cell.get_mut()),
            Self::Loom(cell) => drop(cell.get()),
        }
    }
}

impl<T: Default> Default for UnsafeCell<T> {
    #[track_caller]
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T> From<T> for UnsafeCell<T> {
    #[track_caller]
    fn from(value: T) -> Self {
        Self::new(value)
    }
}
