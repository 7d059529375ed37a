//! Locks for both runners. The data is always in the real lock. Under loom, loom's lock is taken
//! first, so the real one is never contended.

use std::collections::VecDeque;
use std::ops::{Deref, DerefMut};
use std::sync::{self as real, LockResult, PoisonError, TryLockError, TryLockResult};

use loom::sync as model;

use crate::log;
use crate::model::context::{Crossing, is_exploring, modelled};

/// One of loom's guards. It is leaked while a failed execution unwinds.
#[derive(Debug)]
struct Held<G>(Option<G>);

impl<G> Held<G> {
    fn new(locked: Option<LockResult<G>>) -> Self {
        Self(locked.map(|locked| locked.unwrap_or_else(PoisonError::into_inner)))
    }
}

impl<G> Drop for Held<G> {
    fn drop(&mut self) {
        if self.0.is_some() && !is_exploring() {
            std::mem::forget(self.0.take());
        }
    }
}

fn map_guard<A, B>(locked: LockResult<A>, wrap: impl FnOnce(A) -> B) -> LockResult<B> {
    match locked {
        Ok(guard) => Ok(wrap(guard)),
        Err(poisoned) => Err(PoisonError::new(wrap(poisoned.into_inner()))),
    }
}

macro_rules! lock {
    ($name:ident) => {
        #[doc = concat!("[`std::sync::", stringify!($name), "`] for both runners.")]
        #[derive(Debug)]
        pub struct $name<T> {
            real: real::$name<T>,
            model: Option<Box<model::$name<()>>>,
        }

        impl<T> $name<T> {
            /// An unlocked lock around `value`.
            pub fn new(value: T) -> Self {
                let model = is_exploring().then(|| Box::new(model::$name::new(())));
                Self { real: real::$name::new(value), model }
            }

            /// The value, which no other thread can be using.
            pub fn get_mut(&mut self) -> LockResult<&mut T> {
                self.real.get_mut()
            }

            /// The last value.
            pub fn into_inner(self) -> LockResult<T> {
                self.real.into_inner()
            }
        }

        impl<T: Default> Default for $name<T> {
            fn default() -> Self {
                Self::new(T::default())
            }
        }
    };
}

/// The real guard comes first, so that it is dropped before loom lets another thread in.
macro_rules! guard {
    ($name:ident $(, $field:ident: $type:ty)?) => {
        #[doc = concat!("[`std::sync::", stringify!($name), "`] for both runners.")]
        #[derive(Debug)]
        #[must_use = "the lock is released when this is dropped"]
        pub struct $name<'a, T> {
            real: real::$name<'a, T>,
            _model: Held<model::$name<'a, ()>>,
            $($field: $type,)?
        }

        impl<T> Deref for $name<'_, T> {
            type Target = T;

            fn deref(&self) -> &T {
                &self.real
            }
        }
    };
}

lock!(Mutex);
lock!(RwLock);
guard!(MutexGuard, mutex: &'a Mutex<T>);
guard!(RwLockReadGuard);
guard!(RwLockWriteGuard);

impl<T> DerefMut for MutexGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.real
    }
}

impl<T> DerefMut for RwLockWriteGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.real
    }
}

impl<T> Mutex<T> {
    /// Waits for the lock, and takes it.
    pub fn lock(&self) -> LockResult<MutexGuard<'_, T>> {
        let _model = Held::new(modelled(&self.model).map(|model| model.lock()));
        map_guard(self.real.lock(), |real| MutexGuard { real, _model, mutex: self })
    }

    /// Takes the lock if it is free.
    pub fn try_lock(&self) -> TryLockResult<MutexGuard<'_, T>> {
        let locked = modelled(&self.model).map(|model| model.try_lock());
        let _model = Held(locked.transpose().map_err(|_| TryLockError::WouldBlock)?);
        let locked = match self.real.try_lock() {
            Ok(guard) => Ok(guard),
            Err(TryLockError::Poisoned(poisoned)) => Err(poisoned),
            Err(TryLockError::WouldBlock) => return Err(TryLockError::WouldBlock),
        };
        Ok(map_guard(locked, |real| MutexGuard { real, _model, mutex: self })?)
    }
}

impl<T> RwLock<T> {
    /// Waits until no thread writes, and takes the lock for reading.
    pub fn read(&self) -> LockResult<RwLockReadGuard<'_, T>> {
        let _model = Held::new(modelled(&self.model).map(|model| model.read()));
        map_guard(self.real.read(), |real| RwLockReadGuard { real, _model })
    }

    /// Waits until no thread reads or writes, and takes the lock for writing.
    pub fn write(&self) -> LockResult<RwLockWriteGuard<'_, T>> {
        let _model = Held::new(modelled(&self.model).map(|model| model.write()));
        map_guard(self.real.write(), |real| RwLockWriteGuard { real, _model })
    }
}

/// [`std::sync::Condvar`] for both runners.
#[derive(Debug)]
pub struct Condvar {
    real: real::Condvar,
    model: Option<Box<Waiters>>,
}

/// Loom's own condition variable holds a guard while it waits, and a deadlock would then abort.
#[derive(Debug, Default)]
struct Waiters {
    crossing: Crossing,
    parked: real::Mutex<VecDeque<loom::thread::Thread>>,
}

impl Waiters {
    fn wake(&self, most: usize) {
        self.crossing.pass();
        let mut parked = log::lock(&self.parked);
        std::iter::from_fn(|| parked.pop_front()).take(most).for_each(|thread| thread.unpark());
    }
}

impl Condvar {
    /// A condition variable that no thread waits on.
    pub fn new() -> Self {
        Self { real: real::Condvar::new(), model: is_exploring().then(Box::default) }
    }

    /// Releases the lock, waits to be notified, and takes the lock again.
    pub fn wait<'a, T>(&self, guard: MutexGuard<'a, T>) -> LockResult<MutexGuard<'a, T>> {
        let Some(waiters) = modelled(&self.model) else {
            let MutexGuard { real, _model, mutex } = guard;
            return map_guard(self.real.wait(real), |real| MutexGuard { real, _model, mutex });
        };
        waiters.crossing.pass();
        // Loom does not switch from here to the parking, so no notification is lost.
        log::lock(&waiters.parked).push_back(loom::thread::current());
        let mutex = guard.mutex;
        drop(guard);
        loom::thread::park();
        mutex.lock()
    }

    /// Wakes one waiting thread.
    pub fn notify_one(&self) {
        modelled(&self.model).map_or_else(|| self.real.notify_one(), |waiters| waiters.wake(1));
    }

    /// Wakes every waiting thread.
    pub fn notify_all(&self) {
        modelled(&self.model)
            .map_or_else(|| self.real.notify_all(), |waiters| waiters.wake(usize::MAX));
    }
}

impl Default for Condvar {
    fn default() -> Self {
        Self::new()
    }
}
